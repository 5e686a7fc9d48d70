"""From a model to its eigensystem: the energies and couplings of labelled states."""
