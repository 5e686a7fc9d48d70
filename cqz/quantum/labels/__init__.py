"""Which mode each level belongs to, and how many quanta it has."""
