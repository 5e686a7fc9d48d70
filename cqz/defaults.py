"""Defaults that the library and the command line share. `cqz --help` must not load numpy."""

from dataclasses import dataclass


class DefaultTolerance(float):
    """A tolerance that the user did not choose, which `accuracy.py` may therefore widen."""


@dataclass(frozen=True)
class RelativeTolerance:
    """This share of each value, or `LEAST_ERROR` if that is more."""

    share: float

    def __str__(self) -> str:
        return f"{100 * self.share:g}% or {LEAST_ERROR:g} Hz"


#: In hertz, or relative.
Tolerance = float | RelativeTolerance
#: In hertz. A ZZ can pass through zero, where no share of it can be reached.
LEAST_ERROR = 10.0
#: The ground state and five more: enough for a qubit's anharmonicity and its dispersive shift.
DEFAULT_LEVELS = 6
#: In hertz. Finer than any chip is built, and cheap to reach.
DEFAULT_TOLERANCE: float = DefaultTolerance(1e4)
#: In hertz, for quantities by name. A ZZ is designed to a few kilohertz.
DEFAULT_QUANTITY_TOLERANCE: float = DefaultTolerance(1e3)
#: The same where small changes of them are wanted.
DEFAULT_SENSITIVITY_TOLERANCE: float = DefaultTolerance(1e2)
#: In bytes, for one spectrum. Several workers fit on a laptop.
DEFAULT_MEMORY = 2e9
#: A coherence time counts as converged within this share of itself. No noise is known so well.
TIME_TOLERANCE = 0.01
#: Checks hold a time or a pure number to this share at least. Such values rest on states, which
#: converge more slowly than their energies.
FINEST_SHARE = 1e-3
#: In hertz. A circuit with lines lists its modes up to here, well above what is driven or read out.
DEFAULT_MAX_FREQUENCY = 20e9
#: Draws of a fabrication spread: enough for a yield to within two percent.
DEFAULT_SAMPLES = 1000
