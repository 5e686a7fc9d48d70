"""Drives: the parameters that they modulate, and the circuits that those give."""
