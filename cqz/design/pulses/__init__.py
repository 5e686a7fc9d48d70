"""A driven circuit in time: its Hamiltonian and its collapse operators, for QuTiP."""
