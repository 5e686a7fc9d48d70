"""Fits to measured points: transitions, and quantities by name."""
