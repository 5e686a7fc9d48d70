"""Many circuits of one wiring, solved together in the span of a few of their eigenvectors."""
