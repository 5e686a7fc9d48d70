"""Normal modes of the linearised circuit, dense or sparse, with their Kerr terms."""

from cqz.modes.analysis import analyze
from cqz.modes.black_box import black_box_hamiltonian
from cqz.modes.matrices import circuit_matrices
from cqz.modes.results import Analysis, BlackBoxHamiltonian, CircuitMatrices, Cosine

__all__ = [
    "Analysis",
    "BlackBoxHamiltonian",
    "CircuitMatrices",
    "Cosine",
    "analyze",
    "black_box_hamiltonian",
    "circuit_matrices",
]
