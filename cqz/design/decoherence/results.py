"""Coherence times in seconds, and rates in 1/s with no division by 2 pi."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cqz.circuit.quantity_names import folded
from cqz.defaults import TIME_TOLERANCE
from cqz.errors import InputError, Notice, RefusalError, name_list
from cqz.shown import Shown

RELAXING = ("capacitive", "inductive", "resistor", "quasiparticle")


class Channel(NamedTuple):
    """`kind` is one of `RELAXING`, or else "flux", "charge" or "critical_current"."""

    kind: str
    element: str
    rate: float

    @property
    def relaxes(self) -> bool:
        return self.kind in RELAXING


class Budget(NamedTuple):
    """One mode's times, which may be infinite, and its channels with the largest first."""

    label: str
    f01: float
    T1: float
    Tphi: float
    T2: float
    channels: tuple[Channel, ...]
    #: How far T1 and T2 may be off, each as a share of itself.
    errors: tuple[float, float] = (0.0, 0.0)

    @property
    def converged(self) -> bool:
        return max(self.errors) <= TIME_TOLERANCE


def total_rates(channels: list[Channel]) -> tuple[float, float]:
    """1 / T1 and 1 / Tphi. Decay under 1/f noise is Gaussian, so those rates add in quadrature."""
    relaxation = math.fsum(each.rate for each in channels if each.relaxes)
    return relaxation, math.hypot(*(each.rate for each in channels if not each.relaxes))


@dataclass(frozen=True, repr=False)
class Coherence(Shown):
    """`result["J1"]` is the budget of the mode with that label.

    Attributes:
        modes: Each with its `label`, `f01`, `T1`, `Tphi`, `T2` and `channels`.

    Example:
        >>> cqz.coherence(cqz.example("hanger"))["J1"].channels[0].kind
        'resistor'
    """

    name: str
    source: str
    modes: tuple[Budget, ...]
    #: The label of each mode that has no budget, with the reason.
    withheld: tuple[tuple[str, str], ...]
    warnings: tuple[Notice, ...]
    #: Those of them that have times, but out of cqz's reach.
    out_of_reach: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return self.complete and not self.out_of_reach

    @property
    def complete(self) -> bool:
        """Whether there are times, and all that are given are converged."""
        return bool(self.modes) and all(each.converged for each in self.modes)

    def __getitem__(self, label: str) -> Budget:
        for each in self.modes:
            if folded(each.label) == folded(label):
                return each
        for name, reason in self.withheld:
            if folded(name) == folded(label):
                raise RefusalError("withheld", f"{name} has no coherence times: {reason}.")
        known = name_list([each.label for each in self.modes]) or "none"
        raise InputError("unknown-mode", f"there is no mode {label}.", f"The modes are {known}.")


def loose_times(names: list[str], worst: float) -> Notice:
    return Notice(
        "not-converged",
        f"NOT converged: {name_list(names)} may be off by {worst:.0%}, against a tolerance of "
        f"{TIME_TOLERANCE:.0%}. A finer --tol helps, unless a lossy mode is close to f01.",
    )
