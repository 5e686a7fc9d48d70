"""From wanted or measured numbers back to a circuit's values."""
