"""Whole chips: states of up to two quanta, with the counter-rotating terms folded in."""
