"""Which cosines are stiff enough to be solved in their wells, and where that pays."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cqz.accuracy import SHARE_OF_A_LEVEL
from cqz.arrays import Complex, Index, Mask, Real
from cqz.graphs import linked_sets
from cqz.modes.linearise import Linearised
from cqz.modes.shapes import Shapes
from cqz.modes.well_search import SAME_WELL, TWO_PI, lone_minimum
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.hamiltonian.two_tier import DEPENDENT, TwoTier
from cqz.quantum.levels import lowest_sums
from cqz.quantum.stiff.phase_slips import PhaseSlipBound

#: Two sites move together if their correlation, at a given energy, is above this.
TOGETHER = 0.5
#: Two variables are quickly solved with whole periods, unless a phase has a variance below this.
#: That is EJ / EC = 2,000, with 45 charge states.
NARROW = 0.03
#: Up to this many variables can be solved with whole periods. More are put in wells, at whatever
#: cost in accuracy, if the action is at least the second number: EJ / EC = 12.
MOST_PERIODIC, LEAST_ACTION = 4, 10.0
#: Among those, up to this many cosines stay soft if they have below this share of the usual action.
MOST_SOFT, SOFTER = 2, 0.7
#: A variable above this multiple of the highest level needs few states, and is not counted there.
FAST = 10.0
#: Otherwise phase slips may take this share of the tolerance.
SLIP_SHARE = 0.1
#: They may take this multiple of a default tolerance where whole periods would take seconds.
SETTLED_SLIPS = 10.0
#: A cosine that the others hold in place counts as stiff up to the first variance, or the factor
#: times theirs; and where it must, up to the last.
HELD, LIKE_THE_OTHERS, BARELY_HELD = 0.15, 1.3, 0.6
#: Another well counts as low within this multiple of the highest level, and this share of the
#: fastest mode, by which its zero-point energy may be lower.
WELL_MARGIN, ZERO_POINT_MARGIN = 1.3, 0.25


class LevelsWanted(NamedTuple):
    """What is wanted: some lowest `levels`, or two quanta of any mode up to `highest_mode`."""

    tolerance: float
    levels: int = 1
    highest_mode: float = 0.0
    #: In hertz, if an attempt has shown that the levels reach so high.
    window: float = 0.0
    #: Whether the tolerance may be missed where that saves seconds, as a default one may.
    may_settle: bool = True

    def highest_level(self, frequencies: Real) -> float:
        ladders = [f * np.arange(self.levels) for f in frequencies[: self.levels]]
        highest = float(lowest_sums(ladders, self.levels)[0][-1])
        if self.highest_mode:
            highest = 2 * frequencies[frequencies <= self.highest_mode].max(initial=frequencies[0])
        return max(highest, self.window, frequencies[0])


class StiffSet(NamedTuple):
    """Sites that move together, and their cosines, as places in `Canonical.cosines`."""

    sites: Index
    cosines: Index
    #: From here on there is an entry for each of those cosines: first an element that has it.
    elements: Index
    amplitudes: Complex
    slips: PhaseSlipBound
    stiff: Mask
    #: The stiff ones whose periods are given up. They hold the others in place.
    confined: Mask
    #: A row for each other low well: how far the cosine is there, without slipping.
    rivals: Real


def tight_sets(form: Canonical) -> list[list[int]]:
    """The sets of two or more sites that share cosines, or that move together."""
    if form.size < 2:
        return []
    links = [sites for harmonic in form.harmonics if len(sites := harmonic.sites()) > 1]
    links += [*form.correlated(TOGETHER).tolist(), *[list(form.unheld)] * bool(form.unheld)]
    return [each for each in linked_sets(form.size, links) if len(each) > 1] if links else []


class Choice:
    """`modes` are those of the circuit `linear`, at the lowest minimum."""

    def __init__(
        self,
        hamiltonian: TwoTier,
        form: Canonical,
        linear: Linearised,
        modes: Shapes,
        scope: LevelsWanted,
    ) -> None:
        self._hamiltonian, self._form, self._linear, self._scope = hamiltonian, form, linear, scope
        self.window = scope.highest_level(modes.frequencies)
        self._elements = np.array([element for element, _ in form.cosines], dtype=np.intp)
        self._names = [hamiltonian.network.nonlinear[element].name for element in self._elements]
        self._row = {each.name: k for k, each in enumerate(linear.network.nonlinear)}
        self._modes, self._variances = modes, np.abs(modes.phase_coefficients()) ** 2

    def cluster(self, sites: list[int]) -> StiffSet | None:
        """None if these sites are better solved as they are."""
        form = self._form
        x, p = np.split(form.arguments[self._elements], 2, axis=1)
        cosines = np.flatnonzero(x[:, sites].any(axis=1) | p[:, sites].any(axis=1))
        if not len(cosines) or p[cosines].any():
            return None
        amplitudes = _padded([form.cosines[k][1] for k in cosines])
        lone = [lone_minimum(tuple(row)) for row in amplitudes.tolist()]
        slips = self._slips(cosines, np.array([position for position, _, _ in lone]))
        lattice = self._hamiltonian.lattice
        of_pair = lattice.inverse[self._elements[cosines], lattice.pair]
        if len(sites) == 2 and slips.spreads.min() > NARROW and not of_pair.any():
            return None
        # Cosines that cancel have no place in the linearised circuit, and no well.
        free = np.array([self._names[k] in self._row for k in cosines])
        free &= np.array([gap == math.inf and not flat for _, gap, flat in lone])
        wells = np.array(list(self._low_wells(cosines, slips))).reshape(-1, len(cosines))
        free &= ~self._between_wells(cosines, np.abs(amplitudes).sum(axis=1), slips, wells)
        windings = x[cosines][:, [site for site in sites if site < form.periodic]]
        # A conjugate pair has levels only in a well, and so has any period that it shares.
        in_pair = of_pair.any(axis=1) | windings[:, windings[of_pair.any(axis=1)].any(0)].any(1)
        windings = np.hstack([windings, of_pair])
        own = np.sqrt(np.prod(np.split(form.Q.diagonal(), 2), axis=0))[sites]
        count = int(np.count_nonzero(own < FAST * self.window))
        must = count > MOST_PERIODIC
        are_deep = self._are_deep(slips, must, count >= MOST_PERIODIC)
        candidates = np.flatnonzero(free & (are_deep | in_pair & (abs(slips.tilts) < math.pi / 2)))
        order = candidates[np.argsort(-slips.actions[candidates].round(6), kind="stable")]
        confined, is_held = _spanning(windings, order)
        limit = max(HELD, LIKE_THE_OTHERS * slips.spreads[confined].max(initial=0.0))
        stiff = free & is_held & (slips.spreads <= limit)
        if must and np.count_nonzero(~stiff) > MOST_SOFT:
            stiff |= free & is_held & (slips.spreads <= BARELY_HELD)
        if must and self._hamiltonian.network.band:
            # A cosine straight on a line moves all its modes, which only their own basis can take.
            stiff |= free & is_held
        if not (stiff.any() and is_held[in_pair].all()):
            return None
        rivals = wrapped(slips.tilts + wells) - slips.tilts
        elements = self._elements[cosines]
        return StiffSet(
            np.array(sites), cosines, elements, amplitudes, slips, stiff, confined, rivals
        )

    def _slips(self, cosines: Index, minima: Real) -> PhaseSlipBound:
        rows = [self._row.get(self._names[k], 0) for k in cosines]
        offsets = self._form.offsets[self._elements[cosines]]
        tilts = wrapped(self._linear.equilibrium.phases[rows] - offsets - minima)
        return PhaseSlipBound(self._modes.frequencies, self._variances[rows], tilts)

    def _are_deep(self, slips: PhaseSlipBound, must: bool, is_slow: bool) -> Mask:
        actions = slips.actions
        allowed = SLIP_SHARE * self._scope.tolerance
        if is_slow and self._scope.may_settle:
            level = SHARE_OF_A_LEVEL * slips.frequencies[0] / 2
            allowed = max(allowed, min(SETTLED_SLIPS * self._scope.tolerance, level))
        allowed /= len(actions)
        deep: Mask = slips.dispersions(np.array([self.window]))[:, 0] <= allowed
        if must:
            softest = np.argsort(actions, kind="stable")[:MOST_SOFT]
            passable = actions >= LEAST_ACTION
            passable[softest] &= actions[softest] > SOFTER * np.median(actions)
            deep |= passable
        return deep & (np.abs(slips.tilts) < math.pi / 2)

    def _between_wells(
        self, cosines: Index, heights: Real, slips: PhaseSlipBound, wells: Real
    ) -> Mask:
        """The weakest cosines by whose slips every low well is reached. They must stay soft."""
        hamiltonian, soft = self._hamiltonian, np.zeros(len(cosines), dtype=bool)
        loops = hamiltonian.lattice.events[hamiltonian.lattice.periodic :]
        members = (hamiltonian.network.parallel[k].members for k in cosines)
        # The change of each loop's fluxoid when a cosine slips.
        fluxoids = np.array([sum(sign * loops[:, k] for k, sign in each) for each in members])
        for moves in wells:
            change = np.round((slips.tilts + moves) / TWO_PI) @ fluxoids
            moved = np.abs(wrapped(moves)) > SAME_WELL / len(cosines)
            for k in np.argsort(heights, kind="stable")[moved[np.argsort(heights, kind="stable")]]:
                if (soft & moved).any() and _within(change, fluxoids[soft]):
                    break
                soft[k] |= not (soft & moved).any() or not _within(fluxoids[k], fluxoids[soft])
        return soft

    def _low_wells(self, cosines: Index, slips: PhaseSlipBound) -> Iterator[Real]:
        """How far each cosine's argument is from the lowest well, in each of the low ones."""
        network = self._linear.network
        place = {self._names[k]: place for place, k in enumerate(cosines)}
        fastest = (slips.variances @ slips.frequencies / slips.spreads).max()
        for well in self._linear.equilibrium.wells:
            names = [network.nonlinear[network.parallel[g].leader].name for g in well.groups]
            for gap, moves in well.rivals:
                if gap < WELL_MARGIN * self.window + ZERO_POINT_MARGIN * fastest:
                    own = np.zeros(len(cosines))
                    for name, move in zip(names, moves.tolist(), strict=True):
                        if name in place:
                            own[place[name]] = move
                    yield own


def wrapped(angles: Real) -> Real:
    return np.asarray(angles - TWO_PI * np.round(angles / TWO_PI))


def _padded(rows: list[list[complex]]) -> Complex:
    width = max(map(len, rows))
    return np.array([[*row, *[0.0] * (width - len(row))] for row in rows], dtype=complex)


def _within(vector: Real, rows: Real) -> bool:
    rest = vector - np.linalg.lstsq(rows.T, vector, rcond=None)[0] @ rows
    return bool(np.linalg.norm(rest) < DEPENDENT)


def _spanning(windings: Real, order: Index) -> tuple[Mask, Mask]:
    """The first rows in `order` that span those rows, and every row that lies in their span."""
    chosen, rest = np.zeros(len(windings), dtype=bool), windings.copy()
    for row in order.tolist():
        if (size := np.linalg.norm(rest[row])) > DEPENDENT:
            chosen[row], direction = True, rest[row] / size
            rest -= np.outer(rest @ direction, direction)
    return chosen, np.linalg.norm(rest, axis=1) <= DEPENDENT
