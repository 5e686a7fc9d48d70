"""Sampled S parameters to a Foster network that is passive by construction."""
