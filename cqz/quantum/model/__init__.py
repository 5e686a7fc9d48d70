"""From a circuit to its model: a lossless Hamiltonian, and corrections for what that leaves out."""
