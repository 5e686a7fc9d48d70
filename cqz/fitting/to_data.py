"""The values whose transitions pass through measured points.

A sample of the points finds the valley, with weights that let stray ones count for little. Then
all points but the stray ones are fitted by plain least squares.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from cqz.arrays import Index, Mask, Real
from cqz.errors import CqzError, RefusalError
from cqz.fitting.levels import LevelModel, ModeModel, SettingLevels, between
from cqz.fitting.parameters import Setting, biases
from cqz.fitting.quality import STRAY, Quality, judged, roughness
from cqz.fitting.search import Outcome, descend, search
from cqz.fitting.targets import Target
from cqz.fitting.to_targets import TargetFit
from cqz.netlist.tables.measurements import Measurement
from cqz.netlist.tables.transitions import Transition

#: The sample has at least this many settings and points, and the last number for each parameter.
SAMPLE_SETTINGS, SAMPLE_POINTS, POINTS_PER_PARAMETER = 16, 40, 10
#: Points with no name are matched among at least and at most this many levels.
FEWEST_LEVELS, MOST_LEVELS = 4, 24
#: On the way down, a point has half its weight at the miss that this share of them stay below.
TYPICAL = 0.75
#: The way down has at most this many steps, and ends at one that moves the curves by less than the
#: second number of typical misses. The last fit ends at the third number of standard errors.
MOST_STEPS, SETTLED, CONVERGED = 25, 0.05, 0.05
#: Slopes are used again while no coordinate has moved by more than this.
SAME_SLOPES = 2e-3
#: Points lie along one curve if most steps between them are below this share of their range.
SMOOTH = 0.15
#: What the data leave open stays near the netlist's value, as if that were known to this much.
PRIOR = 1.0
#: Points that spread by less than this share of their frequency are those of one mode, such as a
#: resonator that a qubit pulls. The linear modes give that pull to about the second share.
NARROW, ROUGH_MODES = 0.02, 0.05
#: A rival lies this many uncertainties away, and its chi squared is worse by less than the second
#: number, which is three standard deviations.
APART, AS_GOOD = 4.0, 9.0
#: So many valleys are followed to their bottom, of those whose cost is within the second factor.
MOST_RIVALS, AS_LOW = 3, 2.0
#: In quanta: two fits whose biases differ by less, but for whole quanta, are one.
SAME_BIAS = 0.02


class Match(NamedTuple):
    """For each point: a transition as in `between`, and how far above the point it lies."""

    transitions: Index
    misses: Real
    levels: SettingLevels


class Points:
    """Some of the measured points, and the model's answer to them."""

    def __init__(
        self,
        model: LevelModel,
        points: Sequence[Measurement],
        settings: dict[tuple[float, ...], Setting],
    ) -> None:
        self._model, self.points = model, points
        places = {place: k for k, place in enumerate(sorted({each.setting for each in points}))}
        self.settings = [settings[place] for place in places]
        self.rows = np.array([places[each.setting] for each in points])
        self.frequencies = np.array([each.frequency for each in points])
        self.sigmas = np.array([each.sigma or 1.0 for each in points])
        self._named = np.array([each.transition or (0, 0, 1) for each in points])
        self._unnamed = self._named[:, 1] == 0
        self.count = max(
            int(self._named[:, 1].max()) + 1, FEWEST_LEVELS * bool(self._unnamed.any())
        )
        self._matches: dict[bytes, Match | None] = {}
        self._sloped: SettingLevels | None = None

    def match(self, x: Real) -> Match | None:
        """None where the circuit cannot be solved."""
        if (key := x.tobytes()) not in self._matches:
            # A descent comes back only to the point before.
            self._matches = dict(list(self._matches.items())[-3:])
            try:
                self._matches[key] = self._match(x)
            except CqzError:
                self._matches[key] = None
        return self._matches[key]

    def _match(self, x: Real) -> Match | None:
        count = self.count
        while True:
            levels = SettingLevels(self._model, x, self.settings, count)
            above = levels.energies[self.rows] - self.frequencies[:, None]
            if count >= MOST_LEVELS or not (above[self._unnamed, -1] < 0).any():
                break
            count = min(2 * count, MOST_LEVELS)
        transitions = self._named.copy()
        nearest = np.nan_to_num(np.abs(above[:, 1:]), nan=np.inf).argmin(axis=1) + 1
        transitions[self._unnamed, 1] = nearest[self._unnamed]
        if self._unnamed.any():
            self.count = max(
                min(int(transitions[:, 1].max()) + 2, MOST_LEVELS),
                int(transitions[:, 1].max()) + 1,
                FEWEST_LEVELS,
            )
        misses = between(levels.energies, self.rows, transitions) - self.frequencies
        return Match(transitions, misses, levels) if np.isfinite(misses).all() else None

    def residuals(self, x: Real) -> Real:
        match = self.match(x)
        return np.asarray((np.nan if match is None else match.misses) / self.sigmas)

    def jacobian(self, x: Real) -> Real:
        match, known = self.match(x), self._sloped
        assert match is not None
        is_near = known is not None and np.abs(known.x - x).max() <= SAME_SLOPES
        if known is None or not is_near or known.energies.shape[1] <= match.transitions[:, 1].max():
            known = match.levels
        try:
            slopes = between(known.slopes, self.rows, match.transitions)
        except CqzError:
            return np.zeros((len(self.points), len(x)))
        self._sloped = known
        return np.asarray(np.nan_to_num(slopes) / self.sigmas[:, None])

    def typical(self, x: Real) -> float:
        """A miss over its sigma that most points stay below; at least the model's error."""
        sizes = np.sort(np.abs(self.residuals(x)))
        place = min(max(int(TYPICAL * len(sizes)), len(x) + 1), len(sizes) - 1)
        return max(float(sizes[place]), self._model.tolerance / float(self.sigmas.max()))

    def cost(self, x: Real) -> float:
        """A mean miss that strays hardly raise. Dense levels get no credit for being near."""
        if (match := self.match(x)) is None:
            return math.inf
        sizes = np.abs(self.residuals(x)) + self.typical(x) / 3
        highest = self.frequencies[self._unnamed].max(initial=0.0)
        choices = (match.levels.energies[self.rows] < highest).sum(axis=1)
        return float(np.exp(np.log(sizes * np.where(self._unnamed, choices, 1)).mean()))


class DataFit:
    def __init__(
        self,
        model: LevelModel,
        points: Sequence[Measurement],
        settings: dict[tuple[float, ...], Setting],
        targets: TargetFit | None,
    ) -> None:
        self._model, self._space, self._targets = model, model.space, targets
        self._settings, self.whole = settings, Points(model, points, settings)
        sample = _sample(points, len(model.space.varied))
        self._sample = self.whole if len(sample) == len(points) else Points(model, sample, settings)
        self._least_cost = math.inf
        #: Where each descent ended.
        self._valleys: list[Outcome] = []
        are_named = all(each.transition for each in points)
        # A bias comes round again, and any level may pass near a point with no name.
        self._has_many_valleys = not are_named or any(e.is_bias for e in model.space.varied)

    def solve(self) -> tuple[Real, Quality]:
        best = self._outcome(self._space.start)
        points = self.whole.points
        if self._is_one_mode:
            rough = ModeModel(self._model, ROUGH_MODES * self.whole.frequencies.std())
            best = self._helped_by(DataFit(rough, points, self._settings, None), best)
        # One mode's curve is the lowest transition only if that mode is the lowest.
        is_above = self._is_one_mode and 1 not in self._upper_levels(best.x)
        if not is_above and (ranked := _by_rank(points)):
            best = self._helped_by(DataFit(self._model, ranked, self._settings, None), best)
        return self.polished(self._searched(best))

    def _helped_by(self, simpler: "DataFit", best: Outcome) -> Outcome:
        """A simpler fit has fewer false valleys, and gives good starts for points with no name."""
        levels = self._upper_levels(best.x)
        is_one_curve = len(self.whole.settings) == len(self.whole.points)
        # A curve that is pieced together from several transitions may fit by chance.
        if not best.is_good or (is_one_curve and len(levels) > 1 and 1 in levels):
            start = simpler._searched(simpler._outcome(self._space.start))
        elif 1 not in levels:
            # Points that were all taken for higher transitions may have been caught by them.
            start = simpler._outcome(self._space.start).x
        else:
            return best
        other = self._outcome(start)
        return other if other.is_good or other.cost < best.cost else best

    def _upper_levels(self, x: Real) -> set[int]:
        match = self.whole.match(x)
        return set(match.transitions[:, 1].tolist()) if match else set()

    @cached_property
    def _is_one_mode(self) -> bool:
        """Whether the points have no names, and all lie close to one frequency."""
        f = self.whole.frequencies
        has_names = any(each.transition for each in self.whole.points)
        return bool(not has_names and 0 < f.std() < NARROW * f.mean())

    def rival(self, x: Real, quality: Quality, uncertainties: Real) -> Real | None:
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
        apart = (each.x for each in near if is_apart(each.x).any() and self.whole.match(each.x))
        for start in islice((each for each in apart if not is_a_copy(each)), MOST_RIVALS):
            other = self.polished(start)[0]
            theirs = self.whole.residuals(other) / quality.noise
            worse = (np.minimum(theirs**2, STRAY**2) - np.minimum(own**2, STRAY**2)).sum()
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
            self._least_cost, self.whole.count = cost, max(self.whole.count, self._sample.count)
            is_good = self.whole.match(x) is not None and self._is_beyond_doubt(self._quality(x))
        self._valleys.append(Outcome(x, cost, is_good))
        return self._valleys[-1]

    def _is_beyond_doubt(self, quality: Quality) -> bool:
        return quality.is_close and (quality.rules_out_other_valleys or not self._has_many_valleys)

    def _quality(self, x: Real) -> Quality:
        whole, match = self.whole, self.whole.match(x)
        assert match is not None
        # One mode's curve goes on, whichever number its level has.
        curves = match.transitions * (not self._is_one_mode)
        order = np.lexsort([whole.rows, *curves.T])
        is_alike = (np.diff(curves[order], axis=0) == 0).all(axis=1)
        neighbours = np.column_stack([order[:-1], order[1:]])[is_alike]
        sigmas = whole.sigmas if whole.points[0].sigma else None
        fitted, tolerance, scatter = len(x), self._model.tolerance, self._own_scatter
        return judged(
            match.misses, sigmas, whole.frequencies, neighbours, fitted, tolerance, scatter
        )

    @cached_property
    def _own_scatter(self) -> Real:
        """The roughness of the lowest points of all settings, of the next lowest, and so on."""
        groups = _by_setting(self.whole.points)
        steps = np.linalg.norm(np.diff([group[0].setting for group in groups], axis=0), axis=1)
        places = np.concatenate([[0.0], np.cumsum(steps / steps.max(initial=0.0))])
        curves: dict[int, list[tuple[float, float]]] = {}
        for place, group in zip(places, groups, strict=True):
            for rank, frequency in enumerate(sorted(each.frequency for each in group)):
                curves.setdefault(rank, []).append((place, frequency))
        return np.concatenate([roughness(*np.transpose(curve)) for curve in curves.values()])

    def _robustly(self, points: Points, x: Real) -> Real:
        for _ in range(MOST_STEPS):
            if points.match(x) is None:
                break
            before, typical = points.residuals(x), points.typical(x)
            weights = 1 / np.hypot(before, typical)
            x = self._step(points, x, weights, None)
            moves = weights * (points.residuals(x) - before)
            if not np.sqrt(np.mean(moves**2)) > SETTLED:
                break
        return x

    def polished(self, x: Real) -> tuple[Real, Quality]:
        whole = self.whole
        if whole.match(x) is None:
            # This raises the reason.
            SettingLevels(self._model, x, whole.settings, whole.count)
            raise no_levels()
        for _ in range(MOST_STEPS):
            before, quality = whole.residuals(x), self._quality(x)
            weights = ~quality.is_stray / quality.noise
            x = self._step(whole, x, weights, self._targets)
            after = self._quality(x)
            moved = np.linalg.norm(weights * (whole.residuals(x) - before))
            if moved < CONVERGED and (after.is_stray == quality.is_stray).all():
                break
        return x, self._quality(x)

    def _step(self, points: Points, start: Real, weights: Real, targets: TargetFit | None) -> Real:
        def residuals(x: Real) -> Real:
            wanted = targets.residuals(_in_tolerances, x) if targets else np.empty(0)
            return np.concatenate([weights * points.residuals(x), wanted, x / PRIOR])

        def jacobian(x: Real) -> Real:
            wanted = [targets.jacobian(_in_tolerances, x)] if targets else []
            own = weights[:, None] * points.jacobian(x)
            return np.vstack([own, *wanted, np.eye(len(x)) / PRIOR])

        # What is left to gain may be less than the levels' own noise, and is not worth a trial.
        J = np.nan_to_num(jacobian(start))
        if np.linalg.norm(J @ np.linalg.lstsq(J, np.nan_to_num(residuals(start)))[0]) < CONVERGED:
            return start
        return descend(residuals, jacobian, self._space, start, lambda _: True)

    def slopes(self, x: Real, is_used: Mask, noise: float) -> tuple[Real, Real]:
        """The Jacobian of the points that count, in standard errors; and the model's own errors."""
        whole, match = self.whole, self.whole.match(x)
        assert match is not None
        errors = match.levels.errors[whole.rows[:, None], match.transitions[:, :2]].sum(axis=1)
        J, errors = whole.jacobian(x)[is_used] / noise, (errors / whole.sigmas)[is_used] / noise
        if self._targets is None:
            return J, errors
        wanted = np.nan_to_num(self._targets.jacobian(_in_tolerances, x))
        return np.vstack([J, wanted]), np.pad(errors, (0, len(wanted)))


def no_levels() -> CqzError:
    cause = "the circuit has fewer levels than the transitions need."
    return RefusalError("withheld", cause, "Check the netlist with cqz spectrum.")


def _in_tolerances(target: Target, found: float) -> float:
    return target.miss(found) / target.tolerance


def _by_setting(points: Sequence[Measurement]) -> list[list[Measurement]]:
    groups: dict[tuple[float, ...], list[Measurement]] = {}
    for point in points:
        groups.setdefault(point.setting, []).append(point)
    return [groups[setting] for setting in sorted(groups)]


def _by_rank(points: Sequence[Measurement]) -> list[Measurement]:
    """With each setting's lowest point taken for 0-1, the next for 0-2, and so on.

    Empty unless some need a name, and the lowest then lie along one curve.
    """
    groups = [sorted(group, key=lambda each: each.frequency) for group in _by_setting(points)]
    lowest = [group[0].frequency for group in groups]
    if all(each.transition for each in points) or len(groups) < 2:
        return []
    if np.quantile(np.abs(np.diff(lowest)), TYPICAL) > np.ptp(lowest) * (SMOOTH + 4 / len(groups)):
        return []
    return [
        each._replace(transition=each.transition or Transition(0, rank))
        for group in groups
        for rank, each in enumerate(group[: FEWEST_LEVELS - 1], start=1)
    ]


def _sample(points: Sequence[Measurement], parameters: int) -> list[Measurement]:
    """All the points of some settings, in steps of the golden ratio, which fit no pattern."""
    groups = _by_setting(points)
    ranks = np.argsort(np.argsort(np.arange(len(groups)) * (math.sqrt(5) - 1) / 2 % 1))
    sample: list[Measurement] = []
    for count, place in enumerate(ranks.tolist(), start=1):
        sample += groups[place]
        if count >= SAMPLE_SETTINGS and len(sample) >= max(
            SAMPLE_POINTS, POINTS_PER_PARAMETER * parameters
        ):
            break
    return sample
