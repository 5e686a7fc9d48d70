"""Network data from field solvers and analysers: Touchstone, and Palace's port-S.csv."""
