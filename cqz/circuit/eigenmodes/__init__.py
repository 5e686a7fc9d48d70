"""What an eigenmode solver found, as an element, and the checks of its participation ratios."""
