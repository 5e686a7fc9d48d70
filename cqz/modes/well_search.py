"""The lowest minima of |soft x - target|^2 / 2 - Re sum_jk Z_jk e^(ikx_j), with hard x = 0."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Real

TWO_PI = 2 * math.pi
#: Newton's method stops at this step, in radians; the next would be its square.
SETTLED_STEP = 1e-10
MOST_NEWTON_STEPS = 200
#: Cheap descent steps that sort the starts into their basins before Newton's method takes over.
DESCENT_STEPS = 30
#: Points closer than this in every phase are in the same well.
SAME_WELL = 0.03
#: Wells whose energies differ by less than this share of the cosines' height are equally deep.
EQUAL_DEPTH = 1e-11
#: A curvature below this share of the greatest possible one is none. Newton's method comes no
#: closer than its square root to a quartic minimum.
FLAT = 1e-9
#: Fluxoid states next to the best one that are tried, and the lowest starts that are relaxed.
MOST_NEIGHBOURS, MOST_RELAXED = 24, 6
#: Random starts in each round, for each free direction, and their limit.
STARTS_PER_DIRECTION = 16
MOST_STARTS = 160
#: The search ends after one fruitless round for every so many free directions, up to a limit.
DIRECTIONS_PER_ROUND, MOST_FRUITLESS_ROUNDS = 3, 4
#: Relaxing a well costs the cube of its phases; this much in all bounds how many are relaxed.
RELAXATION_WORK = 3e6
#: Above this many phases a relaxation costs seconds, and only the nearest wells are tried.
MOST_SEARCHED_PHASES = 300


class Minimum(NamedTuple):
    """`flat` is a vanishing curvature."""

    x: Real
    #: The other distinct wells found, ascending: each one's height above this, and its x less this.
    rivals: list[tuple[float, Real]]
    flat: bool

    @property
    def gap(self) -> float:
        return self.rivals[0][0] if self.rivals else math.inf


def cosine_derivative(amplitudes: Complex, x: Real, order: int) -> Real:
    """That derivative of -Re sum_k Z_k e^(ikx), for each cosine along the last axis of x."""
    k = np.arange(1, amplitudes.shape[1] + 1)
    waves = np.exp(1j * x[..., None] * k) * (amplitudes * (1j * k) ** order)
    return np.asarray(-waves.real.sum(axis=-1))


@lru_cache(maxsize=4096)
def lone_minimum(amplitudes: tuple[complex, ...]) -> tuple[float, float, bool]:
    """The x, gap and flat of `Minimum` for one periodic potential that lies in no loop."""
    if not any(amplitudes[1:]):
        return -math.atan2(amplitudes[0].imag, amplitudes[0].real), math.inf, False
    none = np.empty((0, 1))
    found = Landscape(np.array([amplitudes]), none, np.empty(0), none, np.zeros(1)).lowest()
    return float(found.x[0]), found.gap, found.flat


class Landscape:
    """`rest` is where each cosine alone is lowest.

    With a parabola about rest + 2 pi m in place of each cosine, the energy is quadratic in the
    integers m. That model proposes wells, and the true energy judges them.
    """

    def __init__(self, amplitudes: Complex, soft: Real, target: Real, hard: Real, rest: Real):
        self.amplitudes, self.soft, self.target, self.rest = amplitudes, soft, target, rest
        self.stiffest = np.abs(amplitudes) @ np.arange(1, amplitudes.shape[1] + 1) ** 2
        self.depth = float(np.abs(amplitudes).sum())
        free = np.eye(len(rest))
        if len(hard):
            _, singular, right = np.linalg.svd(hard)
            free = right[np.count_nonzero(singular > FLAT * singular[0]) :].T
        # In x = basis y, the model's Hessian is the identity, and the true one is no larger.
        factor = np.vstack([soft @ free, np.sqrt(self.stiffest)[:, None] * free])
        self.basis = free @ np.linalg.inv(np.linalg.qr(factor, mode="r"))
        self.compliance = self.basis @ self.basis.T

    def energy(self, x: Real) -> Real:
        strain = x @ self.soft.T - self.target
        cosines = cosine_derivative(self.amplitudes, x, 0)
        return np.asarray((strain**2).sum(axis=-1) / 2 + cosines.sum(axis=-1))

    def _gradient(self, x: Real) -> Real:
        strain = x @ self.soft.T - self.target
        return np.asarray(strain @ self.soft + cosine_derivative(self.amplitudes, x, 1))

    def _model_minimum(self, centres: Real) -> Real:
        return np.asarray((self.target @ self.soft + self.stiffest * centres) @ self.compliance)

    def _slip_costs(self, centres: Real) -> Real:
        """The model's change in energy if one centre moves up (row 0) or down by 2 pi."""
        slope = TWO_PI * self.stiffest * (centres - self._model_minimum(centres))
        held = self.stiffest * (1 - self.stiffest * self.compliance.diagonal())
        costs = np.array([slope, -slope]) + TWO_PI**2 * held / 2
        # A cosine in no loop just follows its centre.
        costs[:, held < FLAT * self.stiffest] = np.inf
        return np.asarray(costs)

    def _best_centres(self) -> Real:
        unpinned = np.linalg.lstsq(self.soft @ self.basis, self.target, rcond=None)[0]
        centres = self._centres_near(self.basis @ unpinned)
        while True:
            costs = self._slip_costs(centres)
            down, index = np.unravel_index(costs.argmin(), costs.shape)
            if costs[down, index] > -FLAT * self.depth:
                return centres
            centres[index] += -TWO_PI if down else TWO_PI

    def _centres_near(self, x: Real) -> Real:
        return np.asarray(self.rest + TWO_PI * np.round((x - self.rest) / TWO_PI))

    def _neighbours(self, centres: Real, most: int) -> Real:
        """Starts in the cheapest distinct wells one slip away."""
        costs = self._slip_costs(centres)
        starts, strains = [self._model_minimum(centres)], np.empty((0, len(centres)))
        for flat_index in np.argsort(costs, axis=None)[: np.isfinite(costs).sum()]:
            down, index = divmod(int(flat_index), len(centres))
            moved = centres.copy()
            moved[index] += -TWO_PI if down else TWO_PI
            start = self._model_minimum(moved)
            if (np.abs(strains - (start - moved)).max(axis=1) > FLAT).all():
                starts.append(start)
                strains = np.vstack([strains, start - moved])
            if len(starts) > most:
                break
        return np.array(starts)

    def _scattered(self, x: Real, rng: "np.random.Generator") -> Real:
        """Starts about x, for wells that the model misjudges, and slips that only pay together.

        Half of them move every phase, and the others two or three on average.
        """
        count = min(
            STARTS_PER_DIRECTION * self.basis.shape[1] * self.amplitudes.shape[1], MOST_STARTS
        )
        jumps = rng.uniform(-1.5 * TWO_PI, 1.5 * TWO_PI, (count, len(x)))
        moved = rng.random(jumps[::2].shape) < 2.5 / len(x)
        jumps[::2] = np.where(moved, jumps[::2], 0.0)
        return np.asarray(x + (self.stiffest * jumps) @ self.compliance)

    def _distinct(self, x: Real, most: int) -> Real:
        """A point in each of the lowest wells; shifting a cosine by 2 pi makes no new well."""
        x = x[np.argsort(self.energy(x), kind="stable")]
        stretch = x @ self.soft.T / np.maximum(np.abs(self.soft).max(axis=1, initial=0.0), FLAT)
        marks = np.hstack([np.cos(x), np.sin(x), stretch])
        kept: list[int] = []
        for index, mark in enumerate(marks):
            if not kept or np.abs(marks[kept] - mark).max(axis=1).min() > SAME_WELL:
                kept.append(index)
                if len(kept) == most:
                    break
        return x[kept]

    def _relax(self, x: Real) -> tuple[Real, float]:
        """Descend to a minimum, leaving any saddle. Returns it with its lowest curvature."""
        stretch = self.soft @ self.basis
        linear = stretch.T @ stretch
        noise = EQUAL_DEPTH * self.depth
        for _ in range(MOST_NEWTON_STEPS):
            bend = cosine_derivative(self.amplitudes, x, 2)
            curvatures, axes = np.linalg.eigh(linear + (self.basis.T * bend) @ self.basis)
            directions = self.basis @ axes
            slopes = self._gradient(x) @ directions
            step = directions @ (-slopes / np.maximum(np.abs(curvatures), FLAT / 10))
            if curvatures[0] < -FLAT:
                downhill = directions[:, 0] * (-1 if slopes[0] > 0 else 1)
                step = step + downhill / np.abs(downhill).max() / 4
            step /= max(1.0, np.abs(step).max())
            if np.abs(step).max() > SAME_WELL or curvatures[0] < -FLAT:
                start = self.energy(x)
                while self.energy(x + step) > start + noise:
                    step /= 2
            x = x + step
            if np.abs(step).max() < SETTLED_STEP:
                break
        return x, float(curvatures[0])

    def _wells_from(self, starts: Real) -> list[tuple[Real, float]]:
        for _ in range(DESCENT_STEPS):
            steps = self._gradient(starts) @ self.compliance
            starts = starts - steps
            if np.abs(steps).max() < SAME_WELL / DESCENT_STEPS:
                break
        most = min(max(int(RELAXATION_WORK / len(self.rest) ** 3), 2), MOST_RELAXED)
        return [self._relax(start) for start in self._distinct(starts, most)]

    def lowest(self, *, known: bool = False) -> Minimum:
        """Hop from the best well so far. If that is `known` to be `rest`, only look next door."""
        if not self.basis.size:
            return Minimum(np.zeros(len(self.rest)), [], False)
        # The model ranks the wells of one plain cosine rightly.
        thorough = self.amplitudes.size > 1 and len(self.rest) <= MOST_SEARCHED_PHASES
        rounds = min(self.basis.shape[1] // DIRECTIONS_PER_ROUND, MOST_FRUITLESS_ROUNDS)
        if not thorough:
            rounds = 0
        rng = np.random.default_rng(0)
        centres, best, fruitless = self._best_centres(), math.inf, 0
        wells: list[tuple[Real, float]] = []
        while True:
            starts = self._neighbours(centres, MOST_NEIGHBOURS if thorough else 1)
            if thorough:
                starts = np.vstack([starts, self._scattered(starts[0], rng)])
            wells += self._wells_from(starts)
            energies = self.energy(np.array([x for x, _ in wells]))
            nearest = self._centres_near(wells[energies.argmin()][0])
            improved = (
                energies.min() < best - EQUAL_DEPTH * self.depth and (nearest != centres).any()
            )
            centres, best = nearest, float(energies.min())
            fruitless = 0 if improved else fruitless + 1
            if known or fruitless > rounds:
                break
        # Of equally deep wells, take the same one on every machine.
        deepest = np.flatnonzero(energies <= energies.min() + EQUAL_DEPTH * self.depth)
        x, curvature = max(
            (wells[index] for index in deepest),
            key=lambda well: np.round([*np.sin(well[0]), *np.cos(well[0])], 4).tolist(),
        )
        distinct = self._distinct(np.array([x for x, _ in wells]), len(wells))
        gaps = self.energy(distinct) - energies.min()
        # One of these is the well of x itself.
        own = np.cos(distinct - x).sum(axis=1) - np.abs((distinct - x) @ self.soft.T).sum(axis=1)
        rivals = [(float(gaps[k]), distinct[k] - x) for k in range(len(gaps)) if k != own.argmax()]
        return Minimum(x, rivals, curvature < FLAT)
