"""The two-tier Hamiltonian, and its levels with the full cosines."""

from cqz.quantum.hamiltonian.variables import two_tier_hamiltonian
from cqz.quantum.results import (
    DressedMode,
    Operator,
    PairShift,
    Spectrum,
    TwoTierHamiltonian,
    Variable,
    Wavefunction,
    Withheld,
)

__all__ = [
    "DressedMode",
    "Operator",
    "PairShift",
    "Spectrum",
    "TwoTierHamiltonian",
    "Variable",
    "Wavefunction",
    "Withheld",
    "two_tier_hamiltonian",
]
