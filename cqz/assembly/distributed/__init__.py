"""Lines as ladders, a field solver's modes as a network, and the band in which these are known."""
