"""From a start to the best fit of some points, whatever was measured at them.

A sample of the points finds the valley, with weights that let stray ones count for little. Then
all points but the stray ones are fitted by plain least squares.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import islice
from typing import Generic, Protocol, TypeVar

import numpy as np

from cqz.arrays import Mask, Real
from cqz.fitting.levels import LevelModel
from cqz.fitting.parameters import Setting, biases
from cqz.fitting.quality import STRAY, roughness
from cqz.fitting.search import MOST_TRIALS, Outcome, descend, search
from cqz.fitting.targets import Target
from cqz.fitting.to_targets import TargetFit
from cqz.netlist.tables.measurements import Measurement

#: The sample has at least this many settings and points, and the last number for each parameter.
SAMPLE_SETTINGS, SAMPLE_POINTS, POINTS_PER_PARAMETER = 16, 40, 10
#: On the way down, a point has half its weight at the miss that this share of them stay below.
TYPICAL = 0.75
#: The way down has at most this many steps, and ends at one that moves the curves by less than the
#: second number of typical misses. The last fit ends at the third number of standard errors.
MOST_STEPS, SETTLED, CONVERGED = 25, 0.05, 0.05
#: What the data leave open stays near the netlist's value, as if that were known to this much.
PRIOR = 1.0
#: A rival lies this many uncertainties away, and its chi squared is worse by less than the second
#: number, which is three standard deviations.
APART, AS_GOOD = 4.0, 9.0
#: So many valleys are followed to their bottom, of those whose cost is within the second factor.
MOST_RIVALS, AS_LOW = 3, 2.0
#: In quanta: two fits whose biases differ by less, but for whole quanta, are one.
SAME_BIAS = 0.02


class Judged(Protocol):
    """What a descent needs of a `Quality`."""

    @property
    def is_stray(self) -> Mask: ...

    @property
    def noise(self) -> float | Real: ...

    @property
    def is_close(self) -> bool: ...

    @property
    def rules_out_other_valleys(self) -> bool: ...


Judged_co = TypeVar("Judged_co", bound=Judged, covariant=True)


class Compared(Protocol[Judged_co]):
    """Measured points beside a model. Misses and errors are over each point's sigma."""

    settings: list[Setting]

    def is_solved(self, x: Real) -> bool: ...

    def require_solved(self, x: Real) -> None:
        """Raise the reason why it is not."""

    def residuals(self, x: Real) -> Real:
        """NaN for a point at which the model has no value."""

    def jacobian(self, x: Real) -> Real: ...

    def errors(self, x: Real) -> Real: ...

    def typical(self, x: Real) -> float | Real: ...

    def trust(self, x: Real) -> float | Real:
        """A factor on each point's weight on the way down."""

    def cost(self, x: Real) -> float: ...

    def quality(self, x: Real) -> Judged_co: ...


class PointFit(ABC, Generic[Judged_co]):
    whole: Compared[Judged_co]
    _sample: Compared[Judged_co]
    #: A descent has at most this many trials before its weights are chosen again.
    _most_trials = MOST_TRIALS
    #: On the way down, a step starts with weighted misses below 1. None counts for more than this.
    _largest_miss = math.inf

    def __init__(self, model: LevelModel, targets: TargetFit | None, are_named: bool) -> None:
        self._model, self._space, self._targets = model, model.space, targets
        self._least_cost = math.inf
        #: Where each descent ended.
        self._valleys: list[Outcome] = []
        # A bias comes round again, and any level may pass near a point with no name.
        self._has_many_valleys = not are_named or any(e.is_bias for e in model.space.varied)

    @abstractmethod
    def solve(self) -> tuple[Real, Judged_co]: ...

    def _judged(self, x: Real) -> Judged_co | None:
        """Of all the points, at the best place that the sample has led to so far."""
        return self.whole.quality(x) if self.whole.is_solved(x) else None

    def rival(self, x: Real, quality: Judged, uncertainties: Real) -> Real | None:
        """The bottom of another valley that the search met, if it fits the points as well."""
        own = self.whole.residuals(x) / quality.noise
        is_bias = np.array([each.is_bias for each in self._space.varied])

        def is_apart(other: Real) -> Mask:
            return np.asarray(np.abs(other - x) > APART * uncertainties)

        def is_a_copy(other: Real) -> bool:
            """A flux that is the same whole number of quanta on at every setting."""
            before, after = (
                np.array([*map(biases, self._model.circuits(each, self.whole.settings))])
                for each in (x, other)
            )
            moves = after - before - np.round(after[0] - before[0])
            return bool(is_bias[is_apart(other)].all() and np.abs(moves).max() < SAME_BIAS)

        cost = AS_LOW * self._sample.cost(x)
        near = sorted((e for e in self._valleys if e.cost < cost), key=lambda each: each.cost)
        apart = (each.x for each in near if is_apart(each.x).any() and self.whole.is_solved(each.x))
        for start in islice((each for each in apart if not is_a_copy(each)), MOST_RIVALS):
            other = self.polished(start)[0]
            theirs = self.whole.residuals(other) / quality.noise
            # A point with no value counts as a stray one.
            worse = (np.fmin(theirs**2, STRAY**2) - np.fmin(own**2, STRAY**2)).sum()
            if worse < AS_GOOD and is_apart(other).any() and not is_a_copy(other):
                return other
        return None

    def _searched(self, first: Outcome) -> Real:
        return search(self._space, first, self._costs, self._outcome, nearest_first=False).x

    def _costs(self, places: Sequence[Real]) -> list[float]:
        return list(map(self._sample.cost, places))

    def _outcome(self, start: Real) -> Outcome:
        x = self._robustly(self._sample, start)
        cost, is_good = self._sample.cost(x), False
        if cost < self._least_cost:
            self._least_cost, quality = cost, self._judged(x)
            is_good = quality is not None and self._is_beyond_doubt(quality)
        self._valleys.append(Outcome(x, cost, is_good))
        return self._valleys[-1]

    def _is_beyond_doubt(self, quality: Judged) -> bool:
        return quality.is_close and (quality.rules_out_other_valleys or not self._has_many_valleys)

    def _robustly(self, points: Compared[Judged_co], x: Real) -> Real:
        for _ in range(MOST_STEPS):
            if not points.is_solved(x):
                break
            before, typical = points.residuals(x), points.typical(x)
            weights = np.nan_to_num(points.trust(x) / np.hypot(before, typical))
            x = self._step(points, x, weights, None, self._largest_miss)
            moves = np.nan_to_num(weights * (points.residuals(x) - before))
            if not np.sqrt(np.mean(moves**2)) > SETTLED:
                break
        return x

    def polished(self, x: Real) -> tuple[Real, Judged_co]:
        whole = self.whole
        whole.require_solved(x)
        for _ in range(MOST_STEPS):
            before, quality = whole.residuals(x), whole.quality(x)
            weights = ~quality.is_stray / quality.noise
            x = self._step(whole, x, weights, self._targets)
            after = whole.quality(x)
            moved = np.linalg.norm(np.nan_to_num(weights * (whole.residuals(x) - before)))
            if moved < CONVERGED and (after.is_stray == quality.is_stray).all():
                break
        return x, whole.quality(x)

    def _step(
        self,
        points: Compared[Judged_co],
        start: Real,
        weights: Real,
        targets: TargetFit | None,
        largest: float = math.inf,
    ) -> Real:
        first = np.nan_to_num(points.residuals(start))

        def residuals(x: Real) -> Real:
            own = points.residuals(x)
            if points.is_solved(x):
                # A point that loses its value keeps its miss, so that hiding it gains nothing.
                own = np.where(np.isnan(own), first, own)
            wanted = targets.residuals(_in_tolerances, x) if targets else np.empty(0)
            return np.concatenate([(weights * own).clip(-largest, largest), wanted, x / PRIOR])

        def jacobian(x: Real) -> Real:
            wanted = [targets.jacobian(_in_tolerances, x)] if targets else []
            own = weights[:, None] * points.jacobian(x)
            return np.vstack([own, *wanted, np.eye(len(x)) / PRIOR])

        # What is left to gain may be less than the levels' own noise, and is not worth a trial.
        J = np.nan_to_num(jacobian(start))
        if np.linalg.norm(J @ np.linalg.lstsq(J, np.nan_to_num(residuals(start)))[0]) < CONVERGED:
            return start
        return descend(residuals, jacobian, self._space, start, lambda _: True, self._most_trials)

    def slopes(self, x: Real, is_used: Mask, noise: float | Real) -> tuple[Real, Real]:
        """The Jacobian of the points that count, in standard errors; and the model's own errors."""
        J, errors = (self.whole.jacobian(x).T / noise).T[is_used], self.whole.errors(x) / noise
        errors = errors[is_used]
        if self._targets is None:
            return J, errors
        wanted = np.nan_to_num(self._targets.jacobian(_in_tolerances, x))
        return np.vstack([J, wanted]), np.pad(errors, (0, len(wanted)))


def _in_tolerances(target: Target, found: float) -> float:
    return target.miss(found) / target.tolerance


def by_setting(points: Sequence[Measurement]) -> list[list[Measurement]]:
    groups: dict[tuple[float, ...], list[Measurement]] = {}
    for point in points:
        groups.setdefault(point.setting, []).append(point)
    return [groups[setting] for setting in sorted(groups)]


def sample_of(points: Sequence[Measurement], parameters: int) -> list[Measurement]:
    """All the points of some settings, in steps of the golden ratio, which fit no pattern."""
    groups = by_setting(points)
    ranks = np.argsort(np.argsort(np.arange(len(groups)) * (math.sqrt(5) - 1) / 2 % 1))
    sample: list[Measurement] = []
    for count, place in enumerate(ranks.tolist(), start=1):
        sample += groups[place]
        if count >= SAMPLE_SETTINGS and len(sample) >= max(
            SAMPLE_POINTS, POINTS_PER_PARAMETER * parameters
        ):
            break
    return sample


def own_scatter(points: Sequence[Measurement]) -> Real:
    """The roughness of the lowest points of all settings, of the next lowest, and so on."""
    groups = by_setting(points)
    steps = np.linalg.norm(np.diff([group[0].setting for group in groups], axis=0), axis=1)
    places = np.concatenate([[0.0], np.cumsum(steps / steps.max(initial=0.0))])
    curves: dict[int, list[tuple[float, float]]] = {}
    for place, group in zip(places, groups, strict=True):
        for rank, frequency in enumerate(sorted(each.frequency for each in group)):
            curves.setdefault(rank, []).append((place, frequency))
    return np.concatenate([roughness(*np.transpose(curve)) for curve in curves.values()])
