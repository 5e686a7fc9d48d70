"""From the levels of a lossless twin to those of the lossy circuit.

Each level moves as the linear modes and their Kerr terms do between the two. What that leaves in
doubt is an error that no larger basis removes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from cqz.arrays import Real
from cqz.assembly import build_network
from cqz.circuit import Circuit
from cqz.errors import Notice, RefusalError, name_list
from cqz.modes.analysis import every_mode
from cqz.modes.bare import BareModes
from cqz.modes.damped.equations import loss_tangents
from cqz.modes.dense.solver import AllModes, dense_solution
from cqz.modes.linearise import Linearised
from cqz.modes.shapes import Shapes, overlaps

#: A Q moves a frequency by about 1 / Q^2 of itself: below this 1 / Q, by less than a hertz.
LEAST_TANGENT = 1e-5
#: A damped mode is what a mode of the twin became if it has this much of it.
LEAST_OVERLAP = 0.2
#: A mode whose linewidth is this share of its frequency is one through which others lose energy.
BROAD = 1e-4
#: Up to this relative change, a Kerr term's change is taken as a factor on the exact shift.
LARGEST_FACTOR = 3.0


class Move(NamedTuple):
    """In hertz."""

    change: float = 0.0
    doubt: float = 0.0


class Rung(Protocol):
    """What is needed of a ladder."""

    @property
    def modes(self) -> tuple[int, ...]: ...

    @property
    def is_resonator(self) -> bool: ...


def with_loss(linear: Linearised, circuit: Circuit) -> Linearised:
    """The lossy circuit at the twin's equilibrium: a flux that takes L / R to decay is held."""
    network = build_network(circuit)
    present = {element.name for element in linear.network.nonlinear}
    if cancelled := {element.name for element in network.nonlinear} - present:
        network = build_network(circuit, without=cancelled)
    return replace(linear, network=network, known_statics=None)


class LossShifts:
    """`partners[m]` is the damped mode that normal mode m of the twin becomes, or -1 for none."""

    def __init__(
        self, circuit: Circuit, twin: Linearised, modes: AllModes, bare: BareModes
    ) -> None:
        self._twin, self._modes, self._bare = twin, modes, bare
        self._lossy = with_loss(twin, circuit)
        network = self._lossy.network
        self._is_slight = not network.resistances and loss_tangents(network).largest < LEAST_TANGENT
        self._damped = modes if self._is_slight else every_mode(self._lossy)
        self.shapes: Shapes = self._damped.shapes
        count = len(modes.shapes.frequencies)
        self.partners = (
            list(range(count)) if self._is_slight else _partners(bare.normal, self.shapes)
        )

    def partner(self, rung: Rung) -> int | None:
        """The damped mode of a ladder, if it has one."""
        if not rung.modes:
            return None
        found = self.partners[int(np.abs(self._bare.rotation[rung.modes[0]]).argmax())]
        return found if found >= 0 else None

    @cached_property
    def _changes(self) -> tuple[Real, Real, Real, Real]:
        """In the twin's normal modes: those of f, of the vacuum's shift and of chi, and chi."""
        partners = np.array(self.partners, dtype=np.intp)
        kept, count = np.flatnonzero(partners >= 0), len(partners)
        f, shifts, (chi, before) = np.zeros(count), np.zeros(count), np.zeros((2, count, count))
        if not self._is_slight and len(kept):
            twin = dense_solution(self._twin, self._modes)
            damped, theirs = dense_solution(self._lossy, self._damped), partners[kept]
            f[kept] = self.shapes.frequencies[theirs] - twin.shapes.frequencies[kept]
            shifts[kept] = damped.shifts[theirs] - twin.shifts[kept]
            pairs, before = np.ix_(kept, kept), twin.chi
            chi[pairs] = damped.chi[np.ix_(theirs, theirs)] - before[pairs]
        return f, shifts, chi, before

    def _weights(self, mode: int) -> Real:
        return np.asarray(np.abs(self._bare.rotation[mode]) ** 2)

    def of_quantum(self, rung: Rung, f01: float) -> Move:
        changes, shifts, _, _ = self._changes
        if not rung.modes:
            return self.of_energy(f01)
        weights = sum(map(self._weights, rung.modes), np.zeros(len(changes)))
        change = float(self._weights(rung.modes[0]) @ changes)
        doubt = float(weights @ np.abs(shifts))
        if not rung.is_resonator:
            # The mismatch goes as 1 / d^3 in the distance d from f01, not the linear frequency.
            linear = self.distances(rung, self._bare.shapes.frequencies[rung.modes[0]])
            nearer = (linear / self.distances(rung, f01)).max(initial=1.0)
            doubt += float(weights @ np.abs(changes)) * nearer**3
        return Move(change, doubt)

    def distances(self, rung: Rung, frequency: float) -> Real:
        """To each other mode of the twin that loss makes broad."""
        if self.shapes.damping is None:
            return np.empty(0)
        is_broad = np.append(self.shapes.damping.linewidths > BROAD * self.shapes.frequencies, True)
        others = np.delete(np.arange(len(self.partners)), list(rung.modes))
        f = self._bare.normal.frequencies[others[is_broad[self.partners][others]]]
        return np.asarray(np.maximum(np.abs(f - frequency), BROAD * f))

    def of_energy(self, energy: float) -> Move:
        """For a level whose quanta are not known."""
        shares = np.abs(self._changes[0]) / self._bare.normal.frequencies
        return Move(0.0, energy * float(shares.max(initial=0.0)))

    def _kerr(self, first: Rung, second: Rung) -> tuple[float, float]:
        if not (first.modes and second.modes):
            return 0.0, 0.0
        a, b = self._weights(first.modes[0]), self._weights(second.modes[0])
        share = 0.5 if first.modes == second.modes else 1.0
        return share * float(a @ self._changes[2] @ b), share * float(a @ self._changes[3] @ b)

    def of_shift(self, first: Rung, second: Rung, exact: float | None) -> Move:
        """For an anharmonicity, a chi or a ZZ, whose value in the twin may be known."""
        change, before = self._kerr(first, second)
        if exact is not None and abs(change) < LARGEST_FACTOR * abs(before):
            change *= exact / before
        return Move(change, abs(change))

    def of_exchange(self, first: Rung, second: Rung, g: float) -> Move:
        """A qubit's chi goes as g squared. Between two of a kind, g moves by less than they do."""
        change, before = self._kerr(first, second)
        if first.is_resonator != second.is_resonator and abs(change) < LARGEST_FACTOR * abs(before):
            change = g * (math.sqrt(abs(1 + change / before)) - 1)
            return Move(change, abs(change))
        own = [self._weights(m) @ self._changes[0] for r in (first, second) for m in r.modes[:1]]
        return Move(0.0, math.sqrt(abs(own[0] * own[1])) if len(own) == 2 else 0.0)


def _partners(twin: Shapes, damped: Shapes) -> list[int]:
    """The closest pair first, then the closest of the rest, and so on."""
    if twin.network.stored < damped.network.stored:
        # The lines that are loads in the twin have no part in its modes.
        present = set(twin.network.names)
        kept = [name in present for name in damped.network.names]
        efforts = np.zeros((len(kept), len(twin.frequencies)), dtype=complex)
        efforts[kept] = twin.true_efforts()
        twin = replace(twin, network=damped.network, efforts=efforts, stiffness=np.ones(len(kept)))
    shared = overlaps(twin, damped)
    partners, taken = [-1] * len(shared), set()
    rows, columns = np.nonzero(shared > LEAST_OVERLAP)
    for k in np.argsort(-shared[rows, columns], kind="stable").tolist():
        if partners[rows[k]] < 0 and columns[k] not in taken:
            partners[rows[k]] = int(columns[k])
            taken.add(columns[k])
    # A set of equal modes may be mixed beyond recognition, and goes by frequency.
    free = [mode for mode in range(len(damped.frequencies)) if mode not in taken]
    for mode in (m for m, partner in enumerate(partners) if partner < 0):
        if shared[mode, free].sum() > LEAST_OVERLAP:
            distances = np.abs(damped.frequencies[free] - twin.frequencies[mode])
            partners[mode] = free.pop(int(distances.argmin()))
    return partners


def mismatch_notice(names: Sequence[str], doubt: float) -> Notice:
    return Notice(
        "loss-mismatch",
        f"The loss is too strong to pin down {name_list(names, 3)} to the tolerance. It leaves up "
        f"to {doubt:.2g} Hz in doubt, which is part of the stated errors.",
    )


def unchecked_notice(refusal: RefusalError) -> Notice:
    return Notice(
        "loss-mismatch",
        "These are the levels without the loss. How far it moves them is not known, since there "
        f"are no damped modes to go by: {refusal.message}",
    )
