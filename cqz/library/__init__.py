"""The functions that `cqz` offers in Python. Each does what the command of its name does."""
