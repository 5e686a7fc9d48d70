"""Stiff junctions: solved in their wells, with the modes of a long array as perturbations."""
