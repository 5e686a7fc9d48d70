"""Drives: what each states, and what it may name in its circuit."""
