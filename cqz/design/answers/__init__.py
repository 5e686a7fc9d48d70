"""Answers to questions about ladders: from the exact levels, or by the method for whole chips."""
