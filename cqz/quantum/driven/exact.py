"""A drive in the lowest exact levels of a `Model`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from cqz.accuracy import CORRECTION_TERMS, ERROR_TERMS, HIGHER_ORDERS
from cqz.arrays import Array, Complex, Real
from cqz.assembly import Network
from cqz.modes.damped.equations import DampedEquations
from cqz.quantum.driven.arrival import Arrival, CosinePorts
from cqz.quantum.driven.levels import CosineOperators, DrivenLevels
from cqz.quantum.driven.modulation import Modulation, Sources, same_branches
from cqz.quantum.eigensystem.labels import as_text
from cqz.quantum.eigensystem.level_counts import levels_in_a_well, uncoupled_levels
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.estimates import Estimate
from cqz.quantum.floquet.sambe import OutOfReachError
from cqz.quantum.levels import lowest_sums
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.operators import (
    effort_terms,
    exponential_of_phase,
    observables,
    phase_terms,
    velocity_terms,
)
from cqz.quantum.subsystems import Term, harmonic_terms

#: The levels reach so many quanta above the named states, in one solution after another. A drive
#: that is even in the phase moves by two.
QUANTA = (2.6, 4.6, 7.0, 11.0, 17.0, 26.0)
#: Each solution has at least so many levels, and this multiple of those of the one before.
FEWEST_LEVELS, MORE_LEVELS = 10, 1.4
#: With up to so many coupled variables, so many levels take some seconds.
MOST_LEVELS = {1: 400, 2: 250, 3: 160, 4: 100, 6: 60}
#: This share of the levels is their edge.
EDGE = 0.15
#: A motion of the phases is slow if the levels reach this multiple of its frequency.
ABOVE_SLOW = 1.2
#: A direction of the phases with less than this share of the largest response is none.
NO_DIRECTION = 1e-9
#: This multiple of the circuit's frequencies stands for zero.
STATIC = 1e-4
#: What the stiff directions lack is judged at this share of a quantum, in so many levels. That is
#: of the first order, and is raised by a factor.
SLOW, LOWEST, MARGIN = 0.1, 3, 2.0

Quanta = Sequence[Ladder]


def quantum_size(model: Model, states: Sequence[Quanta]) -> float:
    """About the largest step on the ladders of the named modes."""
    ladders = [ladder for state in states for ladder in state] or list(model.ladders)[:1]
    return max(float(np.diff(uncoupled_levels(model, each, 4)).max()) for each in ladders)


def level_counts(model: Model, states: Sequence[Quanta], quantum: float) -> Iterator[int]:
    """Ever more levels, as far as they are within reach."""
    sites = max(len(each.variables) for each in model.subsystems)
    most = max((levels for n, levels in MOST_LEVELS.items() if sites <= n), default=0)
    own = {each.name: uncoupled_levels(model, each, most + 1) for each in model.ladders}
    sums = lowest_sums(list(own.values()), most + 1)[0]
    counts = (Counter(each.name for each in state).items() for state in states)
    ladders = {each.name: each for state in states for each in state}
    top = max(sum(uncoupled_levels(model, ladders[x], n + 1)[n] for x, n in c) for c in counts)
    count = 0
    for quanta in QUANTA:
        needed = int(np.searchsorted(sums, top + quanta * quantum))
        if (count := max(needed, FEWEST_LEVELS, round(MORE_LEVELS * count))) > most:
            return
        yield count


class ModelLevels(DrivenLevels):
    """`equations` are those of the true network. With a `charge`, the drive is on that element."""

    def __init__(
        self,
        lowest: LowestLevels,
        equations: DampedEquations,
        modulation: Modulation,
        quantum: float,
        charge: str | None = None,
    ) -> None:
        self.lowest, self.modulation, self.method = lowest, modulation, lowest.method
        self.energies = np.array([each.value for each in lowest.levels])
        self.errors, self.named, self.collision = _by_source(lowest.levels), [0], None
        model, every = lowest.model, range(len(equations.network.nonlinear))
        self._true = CosinePorts(equations, equations.solve, every, modulation.sources)
        self.band = equations.network.band
        self._own, network = None, model.hamiltonian.network
        if equations.network.is_lossy or equations.network.band:
            twin = DampedEquations(network, np.array(network.values))
            self._own = CosinePorts(twin, twin.solve, every, Sources.none(network, 0))
        self.directions = _slow_directions(self._true, self.energies[-1] / ABOVE_SLOW)
        count = len(self.energies)
        self.edge = np.where(np.arange(count) < count - max(EDGE * count, 2), 0.0, 1.0)
        # The terms that fast modes induce change with the drive too, and are left as they are.
        self.doubts: dict[str, float] = {
            HIGHER_ORDERS: 2 * model.form.fast.beta if model.form.fast else 0.0
        }
        self._found: list[Array] = []
        self._is_charge = charge is not None
        if charge is not None:
            found = observables(model.hamiltonian, model.form, charge)
            self._added(next(each.terms for each in found if each.quantity == "charge"))
        self._quantum = quantum
        self._take_masses(equations.network, self.energies[-1])
        self._take_cosines()
        self.doubts[HIGHER_ORDERS] += self._unscreened(SLOW * quantum)

    def name_states(self, states: Sequence[Quanta]) -> Estimate | None:
        """It returns the energy of a state that has no level of its own, if there is one."""
        lowest, self.named = self.lowest, []
        labels = [sorted(e.name for e in lowest.quanta(c) or ()) for c in lowest.choices.tolist()]
        for state in states:
            if (energy := lowest.eigensystem.energy(*state)).value is None:
                return energy
            own, nearest = sorted(e.name for e in state), np.abs(self.energies - energy.value)
            self.named.append(labels.index(own) if own in labels else int(nearest.argmin()))
            self.collision = self.collision or energy.collision
            # What moves a level by some share moves its matrix elements by about as much.
            for term in CORRECTION_TERMS:
                share = MARGIN * energy.error_terms.get(term, 0.0) / self._quantum
                self.doubts[term] = max(self.doubts.get(term, 0.0), share)
        return None

    def text(self, level: int) -> str:
        quanta = self.lowest.quanta(self.lowest.choices[level].tolist())
        counts = Counter(each.name for each in quanta or ())
        return f"level {level}" if quanta is None else as_text(counts.items())

    def arrival(self, f: float) -> Arrival:
        return self._true.arrival(f, self.directions, self._kept)

    def lacking(self, f: float) -> Complex:
        if self._own is None:
            return np.zeros([self.directions.shape[1]] * 2, dtype=complex)
        own = self._own.arrival(f, self.directions, self._kept)
        return self.arrival(f).stiffness - own.stiffness

    def other_terms(self, x: Real, factors: Complex) -> Real:
        """The linear energy is u^T (1 + E^T dM E)^-1 u / 2, where E u are the branches' efforts."""
        terms = np.zeros((*x.shape, len(self.operators)))
        terms[..., 0] = x * self._is_charge
        if self.modulation.branches:
            dM = self.modulation.at(self.modulation.masses, x)
            weights = -np.linalg.solve(np.eye(len(self._EE)) + dM @ self._EE, dM)
            i, j = np.triu_indices(len(self._EE))
            terms[..., : len(i)] = weights[..., i, j] * np.where(i == j, 0.5, 1.0) * self._sizes
        return terms

    def _added(self, terms: Sequence[Term]) -> int:
        self._found.append(self.lowest.matrix(terms))
        return len(self._found) - 1

    def _take_masses(self, true: Network, window: float) -> None:
        """The operators are the products of the efforts of the branches that change."""
        if not self.modulation.branches:
            return
        model = self.lowest.model
        network, form = model.hamiltonian.network, model.form
        own = same_branches(true, self.modulation.branches, network)
        rows, terms = effort_terms(model.hamiltonian, form, own)
        self._EE, efforts = rows @ rows.T, list(map(self.lowest.matrix, terms))
        products = [a @ b + b @ a for a, b in combinations_with_replacement(efforts, 2)]
        self._sizes = np.array([np.abs(each).max() / 2 or 1.0 for each in products])
        self._found += [each / (2 * size) for each, size in zip(products, self._sizes, strict=True)]
        if form.fast or form.wells or max(e.frequency for e in model.sites.values()) > window:
            # Modes above the levels give way to the change, which is of the second order in it.
            swing = np.abs(self.modulation.masses).sum(axis=0) @ np.abs(self._EE)
            self.doubts[HIGHER_ORDERS] += float(swing.max())

    @cached_property
    def _curvatures(self) -> Complex:
        """U'' by cosine, from the lowest levels to all that lie below the stiff motions."""
        k = np.arange(1, self.cosines.waves.shape[1] + 1)
        slow = self.operators[:, :LOWEST, self.energies <= self.energies[-1] / ABOVE_SLOW]
        return np.tensordot((k**2 @ self.cosines.waves).real, slow, 1)

    @cached_property
    def _kept(self) -> Real:
        """The stiffness with which each cosine follows the drive: its mean in the ground state."""
        is_known = self.cosines.waves.any(axis=(1, 2))
        return np.where(is_known, self._curvatures[:, 0, 0].real, self._true.placeholders)

    def _unscreened(self, f: float) -> float:
        """The share by which the stiff directions give way further than `arrival` has them do.

        There a cosine is linear, and the force (U'' - <U''>) xi is left to levels not kept.
        """
        if not self.cosines.waves.any() or not (arrival := self.arrival(f)).phases.any():
            return 0.0
        xi, P, curvatures = arrival.phases.sum(axis=1), self._true.placeholders, self._curvatures
        forces = xi[:, None, None] * (
            curvatures - self._kept[:, None, None] * np.eye(*curvatures.shape[1:])
        )
        moves = np.linalg.norm(np.tensordot(arrival.compliance, forces, 1), axis=2).max(axis=1)
        return float(MARGIN * P @ moves / (P @ np.abs(xi) + np.abs(arrival.along).sum()))

    def _take_cosines(self) -> None:
        model, modulation = self.lowest.model, self.modulation
        hamiltonian, form = model.hamiltonian, model.form
        shape = modulation.energies.shape[1:]
        is_moved = modulation.weights.size and self.directions.shape[1] < shape[0]
        waves, positions, velocities = (dict[tuple[int, ...], complex]() for _ in range(3))
        by_site = [self._added(velocity_terms(form, site)) for site in range(form.periodic)]
        for j, element in enumerate(hamiltonian.network.nonlinear):
            velocities |= {(j, o): form.phases[j, site] for site, o in enumerate(by_site)}
            if terms := phase_terms(hamiltonian, form, j):
                positions[j, self._added(terms)] = 1.0
            for k, energy in enumerate(element.energies):
                if is_moved or modulation.energies[:, j, k].any():
                    wave = exponential_of_phase(form, j, k + 1)
                    # A harmonic stands for minus its real part.
                    for factor, part in ((-1, 1), (1j, 1j)):
                        turned = wave._replace(amplitude=factor * wave.amplitude)
                        waves[j, k, self._added(harmonic_terms(turned))] = part * energy
        self.operators = np.array(self._found)
        count = len(self._found)
        self.cosines = CosineOperators(
            _dense(waves, (*shape, count)),
            *(_dense(each, (shape[0], count)).real for each in (positions, velocities)),
        )


def solved(model: Model, count: int, effort: Effort) -> LowestLevels:
    """Levels that stand for bands have their widths in their errors, like any other term."""
    for index in range(len(model.subsystems)):
        if (pair := model.pair_in(index)) and levels_in_a_well(model, index, count) < count:
            raise OutOfReachError(pair.why_no_level)
    effort = replace(effort, purpose=f"{count} driven levels")
    lowest = LowestLevels(model, count, effort, takes_bands=True)
    if len(lowest.levels) < 2:
        raise OutOfReachError("the circuit has no mode")
    return lowest


def _dense(entries: dict[tuple[int, ...], complex], shape: tuple[int, ...]) -> Complex:
    found = np.zeros(shape, dtype=complex)
    for place, entry in entries.items():
        found[place] = entry
    return found


def _by_source(levels: Sequence[Estimate]) -> dict[str, Real]:
    sources = dict.fromkeys(source for each in levels for source in each.sources)
    rows = {t: [s for s in sources if s[0] == t] for t in ERROR_TERMS}
    return {
        term: np.array([[each.sources.get(source, 0.0) for each in levels] for source in own])
        for term, own in rows.items()
        if own
    }


def _slow_directions(ports: CosinePorts, limit: float) -> Real:
    """The motions of the phases whose frequencies lie below `limit`, weighted by stiffness.

    A mode of frequency f responds at i nu with the share f^2 / (f^2 + nu^2) of its static response.
    """
    if not len(roots := np.sqrt(ports.placeholders)[:, None]):
        return np.zeros((0, 0))
    static, dynamic = (
        (G + G.T).real * roots * roots.T / 2
        for G in (ports.solved(1j * nu)[0] for nu in (STATIC * limit, limit))
    )
    sizes, axes = np.linalg.eigh(static)
    is_there = sizes > NO_DIRECTION * sizes.max()
    scaled = axes[:, is_there] / np.sqrt(sizes[is_there])
    shares, forces = np.linalg.eigh(scaled.T @ dynamic @ scaled)
    directions = roots * (static @ scaled @ forces[:, : max(np.count_nonzero(shares < 1 / 2), 1)])
    return np.asarray(directions / np.abs(directions).sum(axis=0))
