"""What Williamson's theorem returns."""

from dataclasses import dataclass
from typing import NamedTuple

from cqz.arrays import ReadOnlyArrays, Real
from cqz.shown import Shown


class Sectors(NamedTuple):
    """How many conjugate pairs there are of each kind."""

    oscillators: int
    free: int
    nondynamical: int


@dataclass(frozen=True, eq=False, repr=False)
class NormalForm(ReadOnlyArrays, Shown):
    """S^T J S = J and S^T H S = diag(0, 0, omega, 0, 1, omega).

    Positions and momenta each run nondynamical, free, oscillators. `residual` is the larger of
    the relative errors in the two equations.

    Example:
        >>> cqz.williamson([[0, 0], [0, 1]]).sectors
        Sectors(oscillators=0, free=1, nondynamical=0)
    """

    S: Real
    omega: Real
    sectors: Sectors
    residual: float


@dataclass(frozen=True, eq=False)
class Invariants(ReadOnlyArrays):
    """Conserved quantities: `linear[k] @ x` and `x @ quadratic[k] @ x / 2`, each with a name."""

    linear: Real
    linear_names: tuple[str, ...]
    quadratic: Real
    quadratic_names: tuple[str, ...]
