"""Coherence times in seconds, and rates in 1/s with no division by 2 pi."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cqz.circuit.quantity_names import folded
from cqz.defaults import TIME_TOLERANCE
from cqz.errors import InputError, Notice, RefusalError, name_list
from cqz.shown import Shown

RELAXING = ("capacitive", "inductive", "resistor", "quasiparticle")

#: 1/f noise of amplitude A in x dephases at A |dw/dx| times these. The first is sqrt(2 |ln(w_low
#: t)|) for a Ramsey experiment of t = 10 us, with w_low = 2 pi x 1 Hz. An echo has ln 2 instead.
RAMSEY, ECHO = math.sqrt(2 * abs(math.log(2 * math.pi * 10e-6))), math.sqrt(2 * math.log(2))
#: The factor of A^2 |d2w/dx2| is sqrt(2 ln^2(w_high / w_low) + 4 ln^2(w_low t)), with w_high =
#: 2 pi x 3 GHz (Groszkowski and others, New J. Phys. 20, 043053).
RAMSEY_SECOND_ORDER = math.sqrt(2 * math.log(3e9) ** 2 + RAMSEY**4)
#: An echo removes the square of the slow noise. But that noise also leaves the qubit on a slope, of
#: sqrt(2) RAMSEY A d2w/dx2 in the convention above, where the fast noise acts at first order.
ECHO_SECOND_ORDER = math.sqrt(2) * RAMSEY * ECHO
#: The kinds of 1/f noise, each with the share of its Ramsey rate that an echo leaves.
LEFT_BY_ECHO = dict.fromkeys(("flux", "charge", "critical_current"), ECHO / RAMSEY)
LEFT_BY_ECHO |= dict.fromkeys(
    ("flux_second_order", "charge_second_order"), ECHO_SECOND_ORDER / RAMSEY_SECOND_ORDER
)


class Channel(NamedTuple):
    """`kind` is one of `RELAXING` or of `LEFT_BY_ECHO`, or "photon" with a mode as the `element`.

    The rate of a channel that dephases is that of a Ramsey experiment.
    """

    kind: str
    element: str
    rate: float

    @property
    def relaxes(self) -> bool:
        return self.kind in RELAXING


class _BudgetFields(NamedTuple):
    label: str
    f01: float
    T1: float
    Tphi: float
    T2: float
    channels: tuple[Channel, ...]
    #: How far T1 and T2 may be off, each as a share of itself.
    errors: tuple[float, float] = (0.0, 0.0)


class Budget(_BudgetFields):
    """One mode's times, which may be infinite, and its channels with the largest first.

    What is added here is no part of the tuple, whose length programs may rely on.
    """

    #: How far T2echo may be off, as a share of itself.
    echo_error: float = 0.0

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"can't set attribute {name!r}")

    def _replace(self, **changes: Any) -> "Budget":
        return with_echo_error(super()._replace(**changes), self.echo_error)

    @property
    def T2echo(self) -> float:
        rate = 0.5 / self.T1 + total_rates(self.channels)[2]
        return 1 / rate if rate else math.inf

    @property
    def totals(self) -> dict[str, float]:
        """The rate of each kind of channel, with the largest first."""
        kinds = dict.fromkeys(each.kind for each in self.channels)
        rates = {kind: joint_rate(e for e in self.channels if e.kind == kind) for kind in kinds}
        return dict(sorted(rates.items(), key=lambda item: -item[1]))

    @property
    def shares(self) -> dict[Channel, float]:
        """Each channel's share of 1 / T1, or of 1 / Tphi. Those of 1/f noise go by squares."""
        gaussian = joint_rate(each for each in self.channels if each.kind in LEFT_BY_ECHO)
        return {
            each: each.rate
            * (self.T1 if each.relaxes else self.Tphi)
            * (each.rate / gaussian if each.kind in LEFT_BY_ECHO else 1.0)
            for each in self.channels
        }

    @property
    def largest_error(self) -> float:
        return max(*self.errors, self.echo_error)

    @property
    def converged(self) -> bool:
        return self.largest_error <= TIME_TOLERANCE


def with_echo_error(budget: Budget, error: float) -> Budget:
    vars(budget).update(echo_error=error)
    return budget


def joint_rate(channels: Iterable[Channel], *, echo: bool = False) -> float:
    """Decay under 1/f noise is Gaussian, so those rates add in quadrature. The others add."""
    gaussian, exponential = [], []
    for kind, _, rate in channels:
        if kind in LEFT_BY_ECHO:
            gaussian.append(rate * LEFT_BY_ECHO[kind] if echo else rate)
        else:
            exponential.append(rate)
    return math.hypot(*gaussian) + math.fsum(exponential)


def total_rates(channels: Sequence[Channel]) -> tuple[float, float, float]:
    """1 / T1, and 1 / Tphi in a Ramsey experiment and in an echo."""
    dephasing = [each for each in channels if not each.relaxes]
    relaxation = joint_rate(each for each in channels if each.relaxes)
    return relaxation, joint_rate(dephasing), joint_rate(dephasing, echo=True)


@dataclass(frozen=True, repr=False)
class Coherence(Shown):
    """`result["J1"]` is the budget of the mode with that label.

    Attributes:
        modes: Each with its `label`, `f01`, `T1`, `Tphi`, `T2`, `T2echo`, `channels` and `totals`.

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
        f"{TIME_TOLERANCE:.0%}. A finer --tol helps, unless a lossy mode is close to f01, or "
        "some of a junction's energy is in eigenmodes that were not solved for.",
    )
