"""From a circuit and a drive to a periodic Hamiltonian in its exact levels."""
