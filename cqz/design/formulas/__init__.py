"""The values and errors of formulas, from those of the quantities in them."""
