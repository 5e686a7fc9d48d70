"""Many circuits of one wiring, prepared once and solved together."""
