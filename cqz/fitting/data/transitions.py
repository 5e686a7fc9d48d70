"""The values whose transitions pass through measured points."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Index, Real
from cqz.errors import CqzError, RefusalError
from cqz.fitting.data.descent import TYPICAL, PointFit, by_setting, own_scatter, sample_of
from cqz.fitting.levels import LevelModel, ModeModel, SettingLevels, between
from cqz.fitting.parameters import Setting
from cqz.fitting.quality import Quality, judged
from cqz.fitting.search import Outcome
from cqz.fitting.to_targets import TargetFit
from cqz.netlist.tables.measurements import Measurement
from cqz.netlist.tables.transitions import Transition

#: Points with no name are matched among at least and at most this many levels.
FEWEST_LEVELS, MOST_LEVELS = 4, 24
#: Slopes are used again while no coordinate has moved by more than this.
SAME_SLOPES = 2e-3
#: Points lie along one curve if most steps between them are below this share of their range.
SMOOTH = 0.15
#: Points that spread by less than this share of their frequency are those of one mode, such as a
#: resonator that a qubit pulls. The linear modes give that pull to about the second share.
NARROW, ROUGH_MODES = 0.02, 0.05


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

    def trust(self, x: Real) -> float:
        """Levels have no poles."""
        return 1.0

    def cost(self, x: Real) -> float:
        """A mean miss that strays hardly raise. Dense levels get no credit for being near."""
        if (match := self.match(x)) is None:
            return math.inf
        sizes = np.abs(self.residuals(x)) + self.typical(x) / 3
        highest = self.frequencies[self._unnamed].max(initial=0.0)
        choices = (match.levels.energies[self.rows] < highest).sum(axis=1)
        return float(np.exp(np.log(sizes * np.where(self._unnamed, choices, 1)).mean()))

    def is_solved(self, x: Real) -> bool:
        return self.match(x) is not None

    def require_solved(self, x: Real) -> None:
        if self.match(x) is None:
            # This raises the reason.
            SettingLevels(self._model, x, self.settings, self.count)
            raise no_levels()

    def errors(self, x: Real) -> Real:
        match = self.match(x)
        assert match is not None
        errors = match.levels.errors[self.rows[:, None], match.transitions[:, :2]].sum(axis=1)
        return np.asarray(errors / self.sigmas)

    @cached_property
    def is_one_mode(self) -> bool:
        """Whether the points have no names, and all lie close to one frequency."""
        f = self.frequencies
        has_names = any(each.transition for each in self.points)
        return bool(not has_names and 0 < f.std() < NARROW * f.mean())

    @cached_property
    def _scatter(self) -> Real:
        return own_scatter(self.points)

    def quality(self, x: Real, fitted: float | None = None) -> Quality:
        match = self.match(x)
        assert match is not None
        # One mode's curve goes on, whichever number its level has.
        curves = match.transitions * (not self.is_one_mode)
        order = np.lexsort([self.rows, *curves.T])
        is_alike = (np.diff(curves[order], axis=0) == 0).all(axis=1)
        neighbours = np.column_stack([order[:-1], order[1:]])[is_alike]
        sigmas = self.sigmas if self.points[0].sigma else None
        fitted, tolerance, scatter = (
            len(x) if fitted is None else fitted,
            self._model.tolerance,
            self._scatter,
        )
        return judged(
            match.misses, sigmas, self.frequencies, neighbours, fitted, tolerance, scatter
        )


class DataFit(PointFit[Quality]):
    whole: Points
    _sample: Points

    def __init__(
        self,
        model: LevelModel,
        points: Sequence[Measurement],
        settings: dict[tuple[float, ...], Setting],
        targets: TargetFit | None,
    ) -> None:
        super().__init__(model, targets, all(each.transition for each in points))
        self._settings, self.whole = settings, Points(model, points, settings)
        sample = sample_of(points, len(model.space.varied))
        self._sample = self.whole if len(sample) == len(points) else Points(model, sample, settings)

    def solve(self) -> tuple[Real, Quality]:
        best = self._outcome(self._space.start)
        points = self.whole.points
        if self.whole.is_one_mode:
            rough = ModeModel(self._model, ROUGH_MODES * self.whole.frequencies.std())
            best = self._helped_by(DataFit(rough, points, self._settings, None), best)
        # One mode's curve is the lowest transition only if that mode is the lowest.
        is_above = self.whole.is_one_mode and 1 not in self._upper_levels(best.x)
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

    def _judged(self, x: Real) -> Quality | None:
        self.whole.count = max(self.whole.count, self._sample.count)
        return super()._judged(x)

    def _upper_levels(self, x: Real) -> set[int]:
        match = self.whole.match(x)
        return set(match.transitions[:, 1].tolist()) if match else set()


def no_levels() -> CqzError:
    cause = "the circuit has fewer levels than the transitions need."
    return RefusalError("withheld", cause, "Check the netlist with cqz spectrum.")


def _by_rank(points: Sequence[Measurement]) -> list[Measurement]:
    """With each setting's lowest point taken for 0-1, the next for 0-2, and so on.

    Empty unless some need a name, and the lowest then lie along one curve.
    """
    groups = [sorted(group, key=lambda each: each.frequency) for group in by_setting(points)]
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
