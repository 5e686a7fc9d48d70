"""Quasi-energies of a periodic Hamiltonian, with no notion of a circuit."""
