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

from cqz.arrays import Array, Real
from cqz.assembly import Network, build_network
from cqz.assembly.slips.idle_elements import idle_biases
from cqz.circuit import Circuit
from cqz.errors import Notice, RefusalError, name_list
from cqz.modes.analysis import every_mode
from cqz.modes.bare import BareModes
from cqz.modes.damped.equations import loss_tangents
from cqz.modes.dense.solver import AllModes, dense_solution
from cqz.modes.linearise import Linearised, linearise
from cqz.modes.shapes import Shapes, overlaps

#: A Q moves a frequency by about 1 / Q^2 of itself: below this 1 / Q, by less than a hertz.
LEAST_TANGENT = 1e-5
#: A damped mode is what a mode of the twin became if it has this much of it.
LEAST_OVERLAP = 0.2
#: Two equilibria are one if their curvatures agree to this share, as the search finds them.
SAME_CURVATURE = 1e-9
#: Estimates of what is left in doubt are of the first order, and are raised by this factor.
MARGIN = 2.0
#: A mode counts as distant from a qubit beyond this multiple of its frequency.
DISTANT = 2.0
#: A qubit that has less than this of the twin's mode is no longer that qubit.
MIXED = 0.99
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


def with_loss(twin: Linearised, circuit: Circuit) -> Linearised:
    """The lossy circuit, at its own equilibrium. But a flux whose only loop has a resistor in it is
    meant to be held, as the twin holds it, however it decays in L / R.
    """
    network = build_network(circuit)
    present = {element.name for element in twin.network.nonlinear}
    if cancelled := {element.name for element in network.nonlinear} - present:
        network = build_network(circuit, without=cancelled)
    elif network.resistances and twin.equilibrium.phases.any() and not holds_a_flux(network):
        own = linearise(circuit, network)
        # Wells of one depth are as good as one another.
        if not np.allclose(own.derivatives[2], twin.derivatives[2], rtol=SAME_CURVATURE, atol=0):
            return own
    return replace(twin, network=network, known_statics=None)


def holds_a_flux(network: Network) -> bool:
    return any(notice.code == "idle-flux" for notice in idle_biases(network))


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
        self.partners, self._overlaps = list(range(count)), np.ones(count)
        if not self._is_slight:
            shared = _shared(bare.normal, self.shapes)
            self.partners = _partners(shared, bare.normal.frequencies, self.shapes.frequencies)
            self._overlaps = shared.max(axis=1, initial=0.0)

    def partner(self, rung: Rung) -> int | None:
        """The damped mode of a ladder, if it has one."""
        if not rung.modes:
            return None
        found = self.partners[self._bare.closest_normal(rung.modes[0])]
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
        # With lines, the twin's cosines have been averaged to make up for that.
        doubt = 0.0 if self._twin.network.band else float(weights @ np.abs(shifts))
        if not rung.is_resonator:
            doubt += MARGIN * (float(weights @ np.abs(changes)) + self._pulls(rung, f01)[0].sum())
        return Move(change, float(doubt))

    def _pulls(self, rung: Rung, f01: float) -> tuple[Real, Real]:
        """How much more each mode's pull on a qubit, g^2 / distance, differs from the twin's at the
        true f01 than at the linear frequency; and that distance.
        """
        own, f = rung.modes[0], self._bare.normal.frequencies
        if self._is_slight or self.shapes.damping is None:
            return np.zeros(0), np.ones(0)
        phases, mine = self._phases[0], self._phases[1][:, own]
        linear = self._bare.shapes.frequencies[own]
        squares = np.abs(mine.conj() @ phases / (np.vdot(mine, mine) or 1.0) * (f - linear)) ** 2
        squares[list(rung.modes)] = 0
        # What distant modes do changes slowly with frequency, and is in the linear move.
        squares[f > DISTANT * max(linear, f01)] = 0
        poles = self.shapes.frequencies - 0.5j * self.shapes.damping.linewidths
        poles = np.append(poles, -1j / np.finfo(float).eps * linear)[self.partners]

        def mismatch(at: float) -> Real:
            is_apart = (at != f) & (at != poles)
            pulls = squares[is_apart] * (1 / (at - f[is_apart]) - 1 / (at - poles[is_apart]))
            return np.bincount(np.flatnonzero(is_apart), pulls.real, len(f)).astype(float)

        return np.abs(mismatch(f01) - mismatch(linear)), np.maximum(np.abs(f01 - f), 1e-9 * f)

    @cached_property
    def _phases(self) -> tuple[Array, Array]:
        return self._bare.normal.phase_coefficients(), self._bare.shapes.phase_coefficients()

    def amplitude_error(self, rung: Rung, f01: float) -> float:
        """How far the squares of a qubit's matrix elements may be from the twin's, as a share."""
        if rung.is_resonator or not rung.modes:
            return 0.0
        pulls, distances = self._pulls(rung, f01)
        mode = self._bare.closest_normal(rung.modes[0])
        # A shared load mixes equal qubits into a bright and a dark state, which the twin lacks.
        mixed = 1 - self._overlaps[mode] if self._overlaps[mode] < MIXED else 0.0
        return float(
            MARGIN * ((pulls / distances).sum() + self.of_quantum(rung, f01).doubt / f01) + mixed
        )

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


def _shared(twin: Shapes, damped: Shapes) -> Real:
    if twin.network.stored < damped.network.stored:
        # The lines that are loads in the twin have no part in its modes.
        present = set(twin.network.names)
        kept = [name in present for name in damped.network.names]
        efforts = np.zeros((len(kept), len(twin.frequencies)), dtype=complex)
        efforts[kept] = twin.true_efforts()
        twin = replace(twin, network=damped.network, efforts=efforts, stiffness=np.ones(len(kept)))
    return overlaps(twin, damped)


def _partners(shared: Real, twin: Real, damped: Real) -> list[int]:
    """The closest pair first, then the closest of the rest, and so on, given their frequencies."""
    partners, taken = [-1] * len(shared), set()
    rows, columns = np.nonzero(shared > LEAST_OVERLAP)
    for k in np.argsort(-shared[rows, columns], kind="stable").tolist():
        if partners[rows[k]] < 0 and columns[k] not in taken:
            partners[rows[k]] = int(columns[k])
            taken.add(columns[k])
    # A set of equal modes may be mixed beyond recognition, and goes by frequency.
    free = [mode for mode in range(len(damped)) if mode not in taken]
    for mode in (m for m, partner in enumerate(partners) if partner < 0):
        if shared[mode, free].sum() > LEAST_OVERLAP:
            distances = np.abs(damped[free] - twin[mode])
            partners[mode] = free.pop(int(distances.argmin()))
    return partners


def mismatch_notice(names: Sequence[str], doubt: float, is_fitted: bool) -> Notice:
    code, cause = "loss-mismatch", "The loss is too strong"
    if is_fitted:
        code, cause = "beyond-band", "The data says too little beyond its band, or is too rough,"
    return Notice(
        code,
        f"{cause} to pin down {name_list(names, 3)} to the tolerance. That leaves up to "
        f"{doubt:.2g} Hz in doubt, which is part of the stated errors.",
    )


def unchecked_notice(refusal: RefusalError) -> Notice:
    return Notice(
        "loss-mismatch",
        "These are the levels without the loss. How far it moves them is not known, since there "
        f"are no damped modes to go by: {refusal.message}",
    )
