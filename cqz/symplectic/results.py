"""What Williamson's theorem returns."""

from dataclasses import dataclass
from typing import NamedTuple

from cqz.arrays import ReadOnlyArrays, Real


class Sectors(NamedTuple):
    """How many conjugate pairs there are of each kind."""

    oscillators: int
    free: int
    nondynamical: int


@dataclass(frozen=True, eq=False)
class NormalForm(ReadOnlyArrays):
    """S^T J S = J and S^T H S = diag(0, 0, omega, 0, 1, omega).

    Positions and momenta each run nondynamical, free, oscillators. `residual` is the larger of
    the relative errors in the two equations.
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
