"""What a drive does to a circuit, by name."""
