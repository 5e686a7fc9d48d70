"""Williamson's theorem and conserved quantities. This layer knows nothing of circuits."""

from cqz.symplectic.invariants import invariants
from cqz.symplectic.results import Invariants, NormalForm, Sectors
from cqz.symplectic.williamson import williamson

__all__ = ["Invariants", "NormalForm", "Sectors", "invariants", "williamson"]
