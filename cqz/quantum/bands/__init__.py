"""The bands of a conjugate pair of loops, as of two junctions on a gyrator."""
