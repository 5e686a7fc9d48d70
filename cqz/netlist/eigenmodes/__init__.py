"""The element `eigenmodes` in a netlist and in Python, and Palace's files of modes."""
