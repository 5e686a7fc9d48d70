"""The levels of a spectrum as functions of one or two phases, and the potential under them."""
