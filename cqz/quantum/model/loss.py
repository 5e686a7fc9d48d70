"""From the levels of the lossless approximation to those of the lossy circuit.

In the lossless approximation each resistor is a short or an open, and no element has a Q. Both
circuits' linear modes are known exactly. A level with n_m quanta in mode m is taken to shift as
those modes' frequencies f_m and Kerr terms chi_mn do between the two:

    dE = sum_m n_m df_m + sum_(m<n) n_m n_n dchi_mn + sum_m n_m (n_m - 1) dchi_mm / 4.

That holds at the linear frequencies, and a qubit's true f01 lies an anharmonicity away. The
difference is the error, which no larger basis removes.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from cqz.accuracy import LOSS
from cqz.arrays import Array, Real
from cqz.assembly import Network, build_network
from cqz.assembly.mistakes.idle_elements import idle_biases
from cqz.circuit import Circuit, Line
from cqz.modes.analysis import every_mode
from cqz.modes.damped.equations import loss_tangents
from cqz.modes.dense.solver import dense_solution
from cqz.modes.linearise import Linearised, linearise
from cqz.modes.shapes import Shapes, overlaps
from cqz.quantum.model.correction import Correction, Shift
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.linear_modes import Linearisation

#: A Q moves a frequency by about 1 / Q^2 of itself: up to this 1 / Q, by less than a hertz.
LEAST_TANGENT = 1e-5
#: A damped mode is what a lossless mode became if it has this much of it.
LEAST_OVERLAP = 0.2
#: Two equilibria are one if their curvatures agree to this share, as the search finds them.
SAME_CURVATURE = 1e-9
#: Estimates of what is left open are of the first order, and are raised by this factor.
MARGIN = 2.0
#: A mode counts as distant from a qubit beyond this multiple of its frequency.
DISTANT = 2.0
#: A qubit that has less than this of the lossless mode is no longer that qubit.
MIXED = 0.99
#: Up to this relative change, a Kerr term's change is taken as a factor on the exact shift.
LARGEST_FACTOR = 3.0


def with_loss(lossless: Linearised, circuit: Circuit) -> Linearised:
    """The lossy circuit, at its own equilibrium. But a flux whose only loop has a resistor in it is
    meant to be held, as it is without the loss, however it decays in L / R.
    """
    network = build_network(circuit)
    present = {element.name for element in lossless.network.nonlinear}
    if cancelled := {element.name for element in network.nonlinear} - present:
        network = build_network(circuit, without=cancelled)
    elif network.resistances and lossless.equilibrium.phases.any() and not holds_a_flux(network):
        own = linearise(circuit, network)
        # Wells of one depth are as good as one another.
        if not np.allclose(
            own.derivatives[2], lossless.derivatives[2], rtol=SAME_CURVATURE, atol=0
        ):
            return own
    return replace(lossless, network=network, known_statics=None)


def holds_a_flux(network: Network) -> bool:
    return any(notice.code == "idle-flux" for notice in idle_biases(network))


def is_slight(network: Network) -> bool:
    """Whether its loss, if it has any, moves no level by a hertz."""
    return not network.resistances and loss_tangents(network).largest <= LEAST_TANGENT


class LossCorrection(Correction):
    """`partners[m]` is the damped mode that the lossless normal mode m becomes, or -1 for none."""

    term = LOSS

    def __init__(self, circuit: Circuit, linear: Linearisation) -> None:
        modes, bare = linear.modes, linear.bare
        self._lossless, self._modes, self._bare = linear.circuit, modes, bare
        self._lossy = with_loss(linear.circuit, circuit)
        self.is_slight = is_slight(self._lossy.network)
        self._damped = modes if self.is_slight else every_mode(self._lossy)
        self.shapes: Shapes = self._damped.shapes
        count = len(modes.shapes.frequencies)
        self.partners, self._overlaps = list(range(count)), np.ones(count)
        if not self.is_slight:
            shared = _shared(bare.normal, self.shapes)
            self.partners = _partners(shared, bare.normal.frequencies, self.shapes.frequencies)
            self._overlaps = shared.max(axis=1, initial=0.0)

    def partner(self, ladder: Ladder) -> int | None:
        """The damped mode of a ladder, if it has one."""
        if not ladder.modes:
            return None
        found = self.partners[self._bare.closest_normal(ladder.modes[0])]
        return found if found >= 0 else None

    @cached_property
    def _changes(self) -> tuple[Real, Real, Real, Real]:
        """By lossless mode: the changes of f, of the vacuum's shift and of chi; and chi itself."""
        partners = np.array(self.partners, dtype=np.intp)
        kept, count = np.flatnonzero(partners >= 0), len(partners)
        f, shifts, (chi, before) = np.zeros(count), np.zeros(count), np.zeros((2, count, count))
        if not self.is_slight and len(kept):
            lossless = dense_solution(self._lossless, self._modes)
            damped, theirs = dense_solution(self._lossy, self._damped), partners[kept]
            f[kept] = self.shapes.frequencies[theirs] - lossless.shapes.frequencies[kept]
            shifts[kept] = damped.shifts[theirs] - lossless.shifts[kept]
            pairs, before = np.ix_(kept, kept), lossless.chi
            chi[pairs] = damped.chi[np.ix_(theirs, theirs)] - before[pairs]
        return f, shifts, chi, before

    def _weights(self, mode: int) -> Real:
        return np.asarray(np.abs(self._bare.rotation[mode]) ** 2)

    def of_quantum(self, ladder: Ladder, f01: float) -> Shift:
        changes, shifts, _, _ = self._changes
        if not ladder.modes:
            return self.of_level(f01)
        weights = sum(map(self._weights, ladder.modes), np.zeros(len(changes)))
        change = float(self._weights(ladder.modes[0]) @ changes)
        # With lines, the lossless cosines have been averaged to make up for that. But a resonator's
        # shift also goes with its share of the cosines, which changes as the loss moves it.
        is_made_up = self._lossless.network.band and not ladder.is_resonator
        error = 0.0 if is_made_up else float(weights @ np.abs(shifts))
        if not ladder.is_resonator:
            error += MARGIN * (float(weights @ np.abs(changes)) + self._pulls(ladder, f01)[0].sum())
        return Shift(change, float(error))

    def _pulls(self, ladder: Ladder, f01: float) -> tuple[Real, Real]:
        """How much more each mode's pull on a qubit, g^2 / distance, changes with the loss at the
        true f01 than at the linear frequency; and that distance.
        """
        own, f = ladder.modes[0], self._bare.normal.frequencies
        if self.is_slight or self.shapes.damping is None:
            return np.zeros(0), np.ones(0)
        phases, mine = self._phases[0], self._phases[1][:, own]
        linear = self._bare.shapes.frequencies[own]
        squares = np.abs(mine.conj() @ phases / (np.vdot(mine, mine) or 1.0) * (f - linear)) ** 2
        squares[list(ladder.modes)] = 0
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

    def absence(self, ladder: Ladder) -> str | None:
        is_lost = ladder.modes and self.partner(ladder) is None
        return f"the loss overdamps {ladder.name}" if is_lost else None

    def rate_error(self, ladder: Ladder, f01: float, rate: float, radiated: float) -> float:
        """A qubit's rate is from the lossless matrix elements, which the loss would change."""
        if ladder.is_resonator or not ladder.modes:
            return 0.0
        pulls, distances = self._pulls(ladder, f01)
        mode = self._bare.closest_normal(ladder.modes[0])
        # A shared load mixes equal qubits into a bright and a dark state, unlike a short.
        mixed = 1 - self._overlaps[mode] if self._overlaps[mode] < MIXED else 0.0
        share = (pulls / distances).sum() + self.of_quantum(ladder, f01).error / f01
        return float(rate * (MARGIN * share + mixed))

    def of_level(self, energy: float) -> Shift:
        shares = np.abs(self._changes[0]) / self._bare.normal.frequencies
        return Shift(0.0, energy * float(shares.max(initial=0.0)))

    def _kerr(self, first: Ladder, second: Ladder) -> tuple[float, float]:
        if not (first.modes and second.modes):
            return 0.0, 0.0
        a, b = self._weights(first.modes[0]), self._weights(second.modes[0])
        share = 0.5 if first.modes == second.modes else 1.0
        return share * float(a @ self._changes[2] @ b), share * float(a @ self._changes[3] @ b)

    def of_interaction(self, first: Ladder, second: Ladder, interaction: float | None) -> Shift:
        """The exact value changes by the same factor as the Kerr term. The error is all of that."""
        change, before = self._kerr(first, second)
        if interaction is not None and abs(change) < LARGEST_FACTOR * abs(before):
            change *= interaction / before
        return Shift(change, abs(change))

    def of_coupling(self, first: Ladder, second: Ladder, g: float) -> Shift:
        """A qubit's chi goes as g squared. Between two of a kind, g moves by less than they do."""
        change, before = self._kerr(first, second)
        if first.is_resonator != second.is_resonator and abs(change) < LARGEST_FACTOR * abs(before):
            change = g * (math.sqrt(abs(1 + change / before)) - 1)
            return Shift(change, abs(change))
        own = [self._weights(m) @ self._changes[0] for r in (first, second) for m in r.modes[:1]]
        return Shift(0.0, math.sqrt(abs(own[0] * own[1])) if len(own) == 2 else 0.0)


def _shared(lossless: Shapes, damped: Shapes) -> Real:
    if lossless.network.stored < damped.network.stored:
        # The lines that became loads have no part in the lossless modes.
        present = set(_parts(lossless.network))
        kept = [part in present for part in _parts(damped.network)]
        efforts = np.zeros((len(kept), len(lossless.frequencies)), dtype=complex)
        efforts[kept] = lossless.true_efforts()
        lossless = replace(
            lossless, network=damped.network, efforts=efforts, stiffness=np.ones(len(kept))
        )
    return overlaps(lossless, damped)


def _parts(network: Network) -> list[tuple[str, object]]:
    """What each stored branch belongs to. Coupled lines share a name, and differ in their ends."""
    owned = zip(network.names, network.owners, strict=False)
    return [(name, isinstance(owner, Line) and owner.nodes) for name, owner in owned]


def _partners(shared: Real, lossless: Real, damped: Real) -> list[int]:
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
            distances = np.abs(damped[free] - lossless[mode])
            partners[mode] = free.pop(int(distances.argmin()))
    return partners
