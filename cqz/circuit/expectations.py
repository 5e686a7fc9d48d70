"""What a netlist's `expect:` block asks for."""

from dataclasses import dataclass, field
from typing import NamedTuple

from cqz.errors import Location

DEFAULT_RTOL = 1e-6
#: The counts that can be expected, or stored in a baseline.
SECTORS = ("oscillators", "free", "nondynamical")


class Expected(NamedTuple):
    """A value in hertz, with its own absolute tolerance in hertz if it has one."""

    value: float
    tolerance: float | None = None


@dataclass(frozen=True)
class ExpectedQuantity:
    """A quantity by name: within `tolerance` of `value`, or on the side that `bound` says.

    They are in the quantity's unit: hertz, or seconds.
    """

    name: str
    value: float
    tolerance: float | None = None
    #: ">" or "<", or empty.
    bound: str = ""
    location: Location | None = field(default=None, compare=False)

    @property
    def limits(self) -> tuple[float, ...]:
        margin = self.tolerance or 0.0
        return (self.value,) if self.bound else (self.value - margin, self.value + margin)


@dataclass(frozen=True)
class Expectations:
    """None stands for a key that the block does not have."""

    #: Pairs such as ("oscillators", 2), for the counts that are given.
    sectors: tuple[tuple[str, int], ...] | None = None
    frequencies: tuple[Expected, ...] | None = None
    anharmonicities: tuple[Expected, ...] | None = None
    cross_kerr: tuple[tuple[int, int, Expected], ...] | None = None
    levels: tuple[Expected, ...] | None = None
    rtol: float = DEFAULT_RTOL
    quantities: tuple[ExpectedQuantity, ...] | None = None
    linewidths: tuple[Expected, ...] | None = None
