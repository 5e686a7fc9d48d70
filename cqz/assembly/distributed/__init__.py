"""Lines as ladders, and the band in which a circuit with lines or fitted data is known."""
