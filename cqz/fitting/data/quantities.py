"""The quantities that head columns of the data, at each setting, and their slopes."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.circuit.formulas import read_quantity, traits_of
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE, DefaultTolerance, Tolerance
from cqz.errors import CqzError, Notice
from cqz.fitting.evaluator import Workers
from cqz.fitting.parameters import ParameterSpace, Setting
from cqz.fitting.to_targets import COARSE_STEP, FINE_STEP, STEP
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.tables.measurements import Measurement
from cqz.quantum.solver_choice import EMBEDDED_ATOMS, NORMAL_MODES
from cqz.runs.failures import as_error
from cqz.runs.solvers import QuantitySolver

#: Settings go to a worker in groups of this many: if they share their solutions, and if not.
LIGHT_CHUNK, CHUNK = 250, 8
#: Unless a tolerance is given, values are solved to this share of what a column varies by, and to
#: the second share of its sigmas. A tolerance below the third number of hertz is seldom reached.
OF_A_SPREAD, OF_A_SIGMA, FINEST = 1e-3, 0.1, 1.0
#: Slopes on the two sides of a place that differ by more than this share straddle a resonance.
STRADDLING = 0.5


class Modelled(NamedTuple):
    """The circuit's value for one point, with NaN and the `reason` if it has none."""

    value: float
    error: float = math.nan
    method: str = ""
    reason: str = ""
    warnings: tuple[Notice, ...] = ()


def answers_at(
    design: Adjustable, values: Setting, settings: Sequence[Setting], solver: QuantitySolver
) -> list[list[Modelled]]:
    """A row for each setting. They are solved together, as the points of a sweep are."""
    rows = []
    for found in solver.solve_all(design.build_each(values, settings)):
        if isinstance(found, Exception):
            rows.append([Modelled(math.nan, reason=as_error(found).message)] * len(solver.names))
            continue
        rows.append(
            [
                Modelled(each.value, each.error or 0.0, each.method, "", found.warnings)
                if each.value is not None and math.isfinite(each.value)
                else Modelled(math.nan, reason=each.reason or "it is infinite")
                for each in found.values
            ]
        )
    return rows


def spread_of(values: Real) -> float:
    """What a column varies by, or else its size."""
    return float(values.std() or np.abs(values).max() or 1.0)


def _tolerance(points: Sequence[Measurement]) -> float:
    limits = [float(DEFAULT_QUANTITY_TOLERANCE)]
    for name in {each.quantity for each in points}:
        if traits_of(name).follows_tolerance:
            own = [each for each in points if each.quantity == name]
            limits.append(OF_A_SPREAD * spread_of(np.array([each.frequency for each in own])))
            limits += [OF_A_SIGMA * each.sigma for each in own if each.sigma]
    return DefaultTolerance(max(min(limits), FINEST))


class QuantityModel:
    def __init__(
        self,
        design: Adjustable,
        space: ParameterSpace,
        points: Sequence[Measurement],
        settings: Mapping[tuple[float, ...], Setting],
        tolerance: Tolerance,
        workers: Workers,
    ) -> None:
        self.space, self.settings, self._design, self._workers = space, settings, design, workers
        self._tolerance = (
            _tolerance(points) if isinstance(tolerance, DefaultTolerance) else tolerance
        )
        names = tuple(dict.fromkeys(each.quantity for each in points))
        self._first = design.build({**space.values(space.start), **settings[points[0].setting]})
        QuantitySolver(names).series().check_names(self._first)
        self._is_whole = any(e.traits.is_whole for name in names for e in read_quantity(name).parts)
        self._solvers: dict[tuple[str, ...], tuple[QuantitySolver, int]] = {}

    def _solver(self, names: tuple[str, ...]) -> tuple[QuantitySolver, int]:
        """And how many settings it takes at once."""
        if names not in self._solvers:
            solver = QuantitySolver(names, self._tolerance, self._workers.memory, lenient=True)
            self._solvers[names] = solver, LIGHT_CHUNK if solver.is_light(self._first) else CHUNK
        return self._solvers[names]

    def answers(
        self, places: Sequence[Real], points: Sequence[Measurement]
    ) -> list[list[Modelled]]:
        """A row for each place. Each setting is solved once, and only for what was measured."""
        wanted: dict[tuple[float, ...], set[str]] = {}
        for point in points:
            wanted.setdefault(point.setting, set()).add(point.quantity)
        alike: dict[tuple[str, ...], list[tuple[float, ...]]] = {}
        for setting in sorted(wanted):
            alike.setdefault(tuple(sorted(wanted[setting])), []).append(setting)
        jobs = [
            (k, solver, own[first : first + size])
            for k in range(len(places))
            for names, own in alike.items()
            for solver, size in [self._solver(names)]
            for first in range(0, len(own), size)
        ]
        solve, values = partial(answers_at, self._design), list(map(self.space.values, places))
        tasks = [
            partial(solve, values[k], [self.settings[e] for e in own], s) for k, s, own in jobs
        ]
        found: dict[tuple[int, tuple[float, ...], str], Modelled] = {}
        results = self._workers.run(tasks, self._design.netlist.source)
        for (k, solver, own), rows in zip(jobs, results, strict=True):
            if isinstance(rows, CqzError):
                rows = [[Modelled(math.nan, reason=rows.message)] * len(solver.names)] * len(own)
            for setting, row in zip(own, rows, strict=True):
                found |= {(k, setting, n): e for n, e in zip(solver.names, row, strict=True)}
        return [[found[k, e.setting, e.quantity] for e in points] for k in range(len(places))]

    def slopes(
        self, x: Real, here: Sequence[Modelled], points: Sequence[Measurement], both_ways: bool
    ) -> Real:
        """A row for each point, with zero where there is no value."""
        is_smooth = {each.method for each in here} <= {EMBEDDED_ATOMS, NORMAL_MODES, ""}
        size = COARSE_STEP if self._is_whole else FINE_STEP if is_smooth else STEP
        steps, values = self.space.steps(x, size), np.array([each.value for each in here])

        def differences(moves: Real, rows: Sequence[int]) -> Real:
            found = np.full((len(points), len(x)), np.nan)
            moved = self.answers(list(x + moves), [points[k] for k in rows])
            found[rows] = np.transpose([[each.value for each in row] for row in moved])
            return np.asarray((found - values[:, None]) / moves.diagonal())

        has_value = np.isfinite(values)
        ahead = differences(steps, np.flatnonzero(has_value).tolist())
        again = has_value & (both_ways | np.isnan(ahead).any(axis=1))
        behind = differences(-steps, np.flatnonzero(again).tolist())
        back = x - steps.diagonal()
        behind[:, (back < self.space.lower) | (back > self.space.upper)] = np.nan
        ahead, behind = (np.where(np.isnan(a), b, a) for a, b in ((ahead, behind), (behind, ahead)))
        # A jump is no slope, and would make the point seem to decide everything.
        lesser = np.where(np.abs(ahead) < np.abs(behind), ahead, behind)
        is_smooth_there = np.abs(ahead - behind) <= STRADDLING * np.abs(lesser)
        return np.asarray(np.nan_to_num(np.where(is_smooth_there, (ahead + behind) / 2, lesser)))
