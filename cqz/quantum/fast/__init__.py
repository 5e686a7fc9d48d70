"""Modes far above the levels, which are integrated out and need no basis."""
