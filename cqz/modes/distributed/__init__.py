"""The modes of circuits with lines or fitted data, of which only some are listed."""
