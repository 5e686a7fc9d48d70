"""The modes of circuits with lines or a solver's data, of which only some are known or listed."""
