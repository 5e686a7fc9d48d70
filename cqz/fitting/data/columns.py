"""The values whose quantities pass through columns of measured points.

Each column has its own noise, which its misses show, and counts by that. This is the estimation of
variance components: a column's squared misses are divided by its number of points, less the share
of the parameters that it decides, which is the sum of its leverages.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from cqz.arrays import Index, Mask, Real
from cqz.circuit.formulas import traits_of
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE
from cqz.errors import RefusalError
from cqz.fitting.data.descent import PRIOR, TYPICAL, PointFit, own_scatter, sample_of
from cqz.fitting.data.quantities import Modelled, QuantityModel, spread_of
from cqz.fitting.data.transitions import SAME_SLOPES, DataFit, Points
from cqz.fitting.levels import LevelModel
from cqz.fitting.quality import STRAY, Quality, judged
from cqz.fitting.to_targets import TargetFit
from cqz.netlist.tables.measurements import Measurement

#: A column shows its own noise if it has this many more points than there are parameters.
SPARE = 2
#: Beside others, a shorter one with no sigma is taken as known to this share: if it is of levels,
#: and if not. Both are more than such a measurement is usually off.
ASSUMED_OF_A_LEVEL, ASSUMED = 1e-3, 0.05
#: Shifts, rates and times are measured to a share that is this many times larger than a level's.
LAXER = 40.0
#: No miss is told from zero below this share of a column's spread, or the usual tolerance.
LEAST_NOISE = 1e-4
#: Misses beyond their sigmas are systematic only if chance gives them less often than this.
BY_CHANCE = 1e-3
#: The curves explain no column of which more than this share has no value.
MOST_WITHHELD = 0.5
#: Noises and leverages depend on one another, and settle in this many rounds.
ROUNDS = 3
#: Slopes cost a solution for each parameter, so a descent soon returns to judge its progress.
MOST_TRIALS = 5
#: A point that a step takes onto a pole must not forbid that step, so its weighted miss ends here.
LARGEST_MISS = 1.5
#: A point lies beside a pole if it is this many times steeper than most of its column. Slopes below
#: the second share of the column's largest are too slight to tell that by.
STEEP, SLIGHT = 3.0, 1e-3


def assumed_share(quantity: str) -> float:
    return ASSUMED_OF_A_LEVEL if not quantity or traits_of(quantity).is_level else ASSUMED


class QuantityColumn:
    """The points of one quantity. Times and rates with no sigma are compared by logarithms."""

    def __init__(self, points: Sequence[Measurement], is_logarithmic: bool) -> None:
        self.points, self._is_logarithmic = points, is_logarithmic
        self._traits = traits_of(points[0].quantity)
        self._measured = self._scaled(np.array([each.frequency for each in points]))
        self._sigmas = np.array([each.sigma or 1.0 for each in points])
        self._least = LEAST_NOISE * spread_of(self._measured)
        if self._traits.unit == "Hz" and not is_logarithmic:
            self._least = min(self._least, DEFAULT_QUANTITY_TOLERANCE)
        if points[0].sigma:
            self._least = min(self._least, self._sigmas.min())
        self._size = 1.0 if is_logarithmic else math.sqrt(np.mean(self._measured**2)) or 1.0

    def _scaled(self, values: Real) -> Real:
        return np.log(np.where(values > 0, values, np.nan)) if self._is_logarithmic else values

    def residuals(self, values: Real) -> Real:
        return np.asarray((self._scaled(values) - self._measured) / self._sigmas)

    def rates(self, values: Real) -> Real:
        """How fast each residual moves with its value."""
        sizes = np.where(values > 0, values, np.inf) if self._is_logarithmic else self._sigmas
        return np.asarray(1 / sizes)

    def typical(self, residuals: Real, fitted: int) -> float:
        """As for transitions. A column with no value misses by all of its size."""
        sizes = np.sort(np.abs(residuals[np.isfinite(residuals)]))
        if not len(sizes):
            return self._size / float(self._sigmas.min())
        place = min(max(int(TYPICAL * len(sizes)), fitted + 1), len(sizes) - 1)
        return max(float(sizes[place]), 1.0 if self.points[0].sigma else self._least)

    def quality(self, residuals: Real, errors: Real, fitted: float) -> Quality:
        """Points with no value are stray, but are not held against the fit unless they are many."""
        known = np.isfinite(residuals)
        if not known.any():
            return Quality(~known, 1.0, 1.0, math.nan, math.inf, False, math.inf, 0, True)
        points = [each for each, has in zip(self.points, known.tolist(), strict=True) if has]
        sigmas, measured = self._sigmas[known], self._measured[known]
        order = np.array(sorted(range(len(points)), key=lambda k: points[k].setting))
        scaled = [e._replace(frequency=v) for e, v in zip(points, measured.tolist(), strict=True)]
        found = judged(
            residuals[known] * sigmas,
            sigmas if points[0].sigma else None,
            measured,
            np.column_stack([order[:-1], order[1:]]),
            fitted,
            max(self._least, float(np.median(errors[known] * sigmas))),
            own_scatter(scaled),
            self._size * (1.0 if self._traits.is_level else LAXER),
        )
        if points[0].sigma:
            spare = max(found.spare, 1.0)
            if chdtrc(spare, spare * found.noise**2) > BY_CHANCE:
                # Misses that their sigmas explain are no fault, however large.
                found = found._replace(is_systematic=False, share=0.0)
        return found._replace(share=math.inf) if (~known).mean() > MOST_WITHHELD else found


class Qualities(NamedTuple):
    """Of several columns together. The arrays have an entry for each point."""

    #: Under each quantity, and under "" for the transitions.
    columns: dict[str, Quality]
    #: Whether it is left out, as far off or for having no value.
    is_stray: Mask
    noise: Real
    #: The place of its column among `columns`.
    column_of: Index

    @property
    def is_close(self) -> bool:
        return all(each.is_close for each in self.columns.values())

    @property
    def rules_out_other_valleys(self) -> bool:
        return any(each.rules_out_other_valleys for each in self.columns.values())


class MeasuredColumns:
    """Some of the points, with the transitions first, and the model's answer to them."""

    def __init__(
        self,
        levels: LevelModel,
        model: QuantityModel,
        points: Sequence[Measurement],
        logarithmic: set[str],
    ) -> None:
        self._model = model
        groups = {name: [*own] for name, own in _by_quantity(points)}
        self.points = [each for own in groups.values() for each in own]
        self.settings = [model.settings[e] for e in sorted({each.setting for each in points})]
        ends = np.cumsum([0, *map(len, groups.values())]).tolist()
        self._rows = {name: slice(*ends[k : k + 2]) for k, name in enumerate(groups)}
        plain = groups.pop("", [])
        self.transitions = Points(levels, plain, dict(model.settings)) if plain else None
        self._columns = {
            name: QuantityColumn(own, name in logarithmic) for name, own in groups.items()
        }
        self.named = self.points[len(plain) :]
        self._answers: dict[bytes, list[Modelled]] = {}
        #: A place, the slopes of the quantities there, and whether they were taken both ways.
        self._sloped: tuple[Real, Real, bool] | None = None
        self.wants_exact_slopes = False

    def answers(self, x: Real) -> list[Modelled]:
        """For each point of a quantity."""
        if (key := x.tobytes()) not in self._answers:
            self._answers = dict(list(self._answers.items())[-MOST_TRIALS:])
            (self._answers[key],) = self._model.answers([x], self.named)
        return self._answers[key]

    def _values(self, x: Real) -> Iterator[tuple[QuantityColumn, Real]]:
        values = np.array([each.value for each in self.answers(x)])
        ends = np.cumsum([len(each.points) for each in self._columns.values()])
        return zip(self._columns.values(), np.split(values, ends[:-1]), strict=True)

    def _rates(self, x: Real) -> Real:
        return np.concatenate([column.rates(values) for column, values in self._values(x)])

    def is_solved(self, x: Real) -> bool:
        if self.transitions and not self.transitions.is_solved(x):
            return False
        return bool(np.isfinite(self.residuals(x)).any())

    def require_solved(self, x: Real) -> None:
        if self.transitions:
            self.transitions.require_solved(x)
        if not self.is_solved(x):
            reason = self.answers(x)[0].reason.rstrip(".") or "it is not positive"
            cause = f"there is no {self.named[0].quantity} at any point: {reason}."
            remedy = "Name another quantity, or start elsewhere with -p."
            raise RefusalError("withheld", cause, remedy)

    def residuals(self, x: Real) -> Real:
        own = [column.residuals(values) for column, values in self._values(x)]
        if (plain := self.transitions) is None:
            return np.concatenate(own)
        return np.concatenate([plain.residuals(x), *own])

    def jacobian(self, x: Real) -> Real:
        known, exact = self._sloped, self.wants_exact_slopes
        if known is None or np.abs(known[0] - x).max() > SAME_SLOPES or exact > known[2]:
            slopes = self._model.slopes(x, self.answers(x), self.named, both_ways=exact)
            known = self._sloped = x, slopes, exact
        has_value = np.isfinite([each.value for each in self.answers(x)])
        own = known[1] * (self._rates(x) * has_value)[:, None]
        return np.vstack([self.transitions.jacobian(x), own]) if self.transitions else own

    def errors(self, x: Real) -> Real:
        own = np.array([each.error for each in self.answers(x)]) * self._rates(x)
        return np.concatenate([self.transitions.errors(x), own]) if self.transitions else own

    def typical(self, x: Real) -> Real:
        residuals, found = self.residuals(x), np.empty(len(self.points))
        if self.transitions:
            found[self._rows[""]] = self.transitions.typical(x)
        for name, column in self._columns.items():
            found[self._rows[name]] = column.typical(residuals[self._rows[name]], len(x))
        return found

    def trust(self, x: Real) -> Real:
        """A slope beside a pole holds only for a tiny step, and would pin the descent down."""
        slopes, found = np.abs(self.jacobian(x)), np.ones(len(self.points))
        for rows in map(self._rows.__getitem__, self._columns):
            usual = np.quantile(slopes[rows], TYPICAL, axis=0)
            if usual.any():
                excess = (slopes[rows] / (STEEP * (usual + SLIGHT * usual.max()))).max(axis=1)
                found[rows] = excess.clip(min=1.0) ** -2.0
        return found

    def cost(self, x: Real) -> float:
        """A geometric mean, in which units do not matter. A point with no value counts as stray."""
        if not self.is_solved(x):
            return math.inf
        sizes, typical = np.abs(self.residuals(x)), self.typical(x)
        logs = np.log(np.where(np.isnan(sizes), STRAY * typical, sizes) + typical / 3)
        if self.transitions:
            logs[self._rows[""]] = math.log(self.transitions.cost(x))
        return float(np.exp(logs.mean()))

    def quality(self, x: Real) -> Qualities:
        if len(self._rows) == 1:
            return self._quality(x, dict.fromkeys(self._rows, float(len(x))))
        found = self._quality(x, dict.fromkeys(self._rows, 0.0))
        J = self.jacobian(x)
        for _ in range(ROUNDS):
            weighted = np.vstack([(J.T * ~found.is_stray / found.noise).T, np.eye(len(x)) / PRIOR])
            leverages = (np.linalg.qr(weighted)[0] ** 2).sum(axis=1)
            found = self._quality(x, {n: float(leverages[e].sum()) for n, e in self._rows.items()})
        return found

    def _quality(self, x: Real, fitted: dict[str, float]) -> Qualities:
        residuals, errors = self.residuals(x), self.errors(x)
        columns = {"": self.transitions.quality(x, fitted[""])} if self.transitions else {}
        for name, column in self._columns.items():
            rows = self._rows[name]
            columns[name] = column.quality(residuals[rows], errors[rows], fitted[name])
        is_stray, column_of = np.isnan(residuals), np.empty(len(residuals), dtype=np.intp)
        for k, (name, own) in enumerate(columns.items()):
            rows = self._rows[name]
            if not is_stray[rows].all():
                is_stray[rows][~is_stray[rows]] = own.is_stray
            column_of[rows] = k
        noise = np.array([each.noise for each in columns.values()])[column_of]
        return Qualities(columns, is_stray, noise, column_of)


def _by_quantity(points: Sequence[Measurement]) -> list[tuple[str, list[Measurement]]]:
    groups: dict[str, list[Measurement]] = {}
    for point in points:
        groups.setdefault(point.quantity, []).append(point)
    return sorted(groups.items())


class ColumnFit(PointFit[Qualities]):
    whole: MeasuredColumns
    _sample: MeasuredColumns
    _most_trials, _largest_miss = MOST_TRIALS, LARGEST_MISS

    def __init__(
        self,
        levels: LevelModel,
        model: QuantityModel,
        points: Sequence[Measurement],
        targets: TargetFit | None,
    ) -> None:
        super().__init__(levels, targets, all(e.transition or e.quantity for e in points))
        self._settings, count = dict(model.settings), len(levels.space.varied)
        groups = dict(_by_quantity(points))
        bare = [name for name, own in groups.items() if not own[0].sigma]
        #: The columns whose sigmas were assumed.
        self.short = [e for e in bare if len(groups[e]) < count + SPARE and len(groups) > 1]
        for name in self.short:
            sigma = assumed_share(name) * (max(abs(e.frequency) for e in groups[name]) or 1.0)
            groups[name] = [each._replace(sigma=sigma) for each in groups[name]]
        logarithmic = {name for name in bare if name not in self.short and _is_rate(groups[name])}
        points = [each for own in groups.values() for each in own]
        sample = [each for own in groups.values() for each in sample_of(own, count)]
        self.whole = self._sample = MeasuredColumns(levels, model, points, logarithmic)
        if len(sample) < len(points):
            self._sample = MeasuredColumns(levels, model, sample, logarithmic)

    def solve(self) -> tuple[Real, Qualities]:
        best, plain = self._outcome(self._space.start), self.whole.transitions
        if not best.is_good and plain and len(plain.points) > len(best.x) + SPARE:
            # Transitions alone have their own ways out of false valleys, and are cheaper.
            alone = DataFit(self._model, plain.points, self._settings, None)
            other = self._outcome(alone.solve()[0] if plain.is_solved(best.x) else best.x)
            best = other if other.is_good or other.cost < best.cost else best
        return self.polished(self._searched(best))

    def slopes(self, x: Real, is_used: Mask, noise: float | Real) -> tuple[Real, Real]:
        self.whole.wants_exact_slopes = True
        found = super().slopes(x, is_used, noise)
        self.whole.wants_exact_slopes = False
        return found


def _is_rate(points: Sequence[Measurement]) -> bool:
    """Times and rates span decades, and their noise grows with them."""
    if not (name := points[0].quantity) or min(each.frequency for each in points) <= 0:
        return False
    return traits_of(name).is_positive and (traits_of(name).is_rate or traits_of(name).unit == "s")
