"""The views of what is found in measurements, with no circuit."""
