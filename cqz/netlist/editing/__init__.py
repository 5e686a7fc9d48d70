"""A netlist written again with new values."""
