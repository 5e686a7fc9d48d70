"""Solving the points of a sweep, a chunk at a time."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

from cqz.circuit import Circuit
from cqz.circuit.formulas import read_quantity
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE, Tolerance
from cqz.errors import CqzError
from cqz.netlist.variants import Variants
from cqz.runs.batch import exit_code
from cqz.runs.checks.compare import Comparison
from cqz.runs.checks.expect import judge_sample, judged_keys
from cqz.runs.executors.interface import Executor
from cqz.runs.failures import as_error, attempt, refuse_warnings, worker_died
from cqz.runs.solvers import QuantitySolver, Solver, SpectrumSolver, drives_in
from cqz.runs.sweeps.driven import DrivenCuts, driven_cuts
from cqz.runs.sweeps.points import Overrides, Plan, Point

#: Enough to spread the cost of a message, or of a spectrum's cold start, over its points.
_LONGEST_CHUNK = 25
#: A short sweep is still cut into this many chunks, so that it can use several workers.
_FEWEST_CHUNKS = 8
#: The points of a light circuit share one preparation, and then cost next to nothing.
_LIGHT_CHUNK = 250
#: The points of a large circuit take long and print much, so a chunk holds this many elements.
_ELEMENTS_PER_CHUNK = 5000


class PointResult(NamedTuple):
    """All that is kept of one point, in types that JSON holds."""

    number: int
    params: dict[str, float]
    #: For standard output.
    text: str
    exit_code: int
    #: The text for standard error under the code of each warning, or of the error.
    problems: dict[str, str]
    #: A list by mode or level under each JSON key, such as "frequency_hz", or one value under a
    #: quantity's name, NaN if it is withheld. Empty after an error.
    values: dict[str, list[float]]
    #: Whether it meets `expect:`, where that is asked and known.
    passed: bool | None
    #: Of the modes or levels.
    labels: Sequence[str] = ()
    #: Of the quantities by name, or of the levels, in their order.
    errors: Sequence[float] = ()
    #: Under each quantity whose states collide with others, how they do.
    collisions: Mapping[str, str] = {}
    #: False if it is not converged because a basis fell short.
    is_usable: bool = True
    #: If its levels are bands: for each, the two edges of each of its subbands.
    bands: Sequence[Sequence[Sequence[float]]] = ()

    @property
    def is_sound(self) -> bool:
        """Whether its values can be used, although some may be withheld."""
        return bool(self.values) and self.is_usable


def is_named(quantity: str) -> bool:
    """Whether a key of `PointResult.values` is one such as "f01(J1)", or a formula."""
    return "(" in quantity


def first_index(quantity: str) -> int:
    """The first entry of `PointResult.values` worth showing: the ground level is always zero."""
    return 1 if quantity == "energy_hz" else 0


class Outline(NamedTuple):
    """What is known of a sweep before its first point is solved."""

    #: Values with which the netlist builds, and the circuit that they give.
    overrides: Overrides
    example: Circuit
    #: The keys of `expect:` against which each sample of a spread is judged.
    judged: tuple[str, ...]
    #: The number of points in a chunk, or for drives how they are cut.
    cuts: int | DrivenCuts
    #: It sets how many digits a table shows.
    tolerance: Tolerance


@dataclass(frozen=True)
class SweepJob:
    plan: Plan
    solver: Solver
    #: A row's text and problems, from its point, result or error, and verdict.
    present: Callable[[Point, Any, bool | None], tuple[str, dict[str, str]]]
    strict: bool = False

    def outline(self) -> Outline:
        """Raises if no circuit can be built, or if a quantity names no mode of it."""
        overrides, example = self.plan.example()
        self._check_names(self.plan.with_swept_drives(example))
        judged = judged_keys(example.expect, self.solver)
        tolerance = getattr(self.solver, "tol", DEFAULT_QUANTITY_TOLERANCE)
        return Outline(overrides, example, judged, self._cuts(example), tolerance)

    def _check_names(self, example: Circuit) -> None:
        """A misspelt name is one error here, and not a value withheld at every point."""
        names = tuple(self.solver.names) if isinstance(self.solver, QuantitySolver) else ()
        if self.plan.spreads and example.expect:
            names += tuple(each.name for each in example.expect.quantities or ())
        if names:
            QuantitySolver(names).series().check_names(example)

    def _cuts(self, example: Circuit) -> int | DrivenCuts:
        """A spectrum's last digits depend on the other points of its chunk. So the cuts depend on
        the sweep and on its circuit, never on the executor.
        """
        is_driven = drives_in(getattr(self.solver, "names", ()))
        if is_driven and (cuts := driven_cuts(self.plan, len(example.elements))):
            return cuts._replace(most_circuits=self._chunk_length(example, cuts.circuits))
        return self._chunk_length(example, self.plan.size)

    def _chunk_length(self, example: Circuit, circuits: int) -> int:
        if circuits >= _LONGEST_CHUNK and self.solver.is_light(example):
            return math.ceil(circuits / math.ceil(circuits / _LIGHT_CHUNK))
        by_size = _ELEMENTS_PER_CHUNK // len(example.elements)
        return max(1, min(_LONGEST_CHUNK, circuits // _FEWEST_CHUNKS, by_size))

    def chunks(
        self, executor: Executor, cuts: int | DrivenCuts, start: int = 0
    ) -> Iterator[list[PointResult]]:
        """The rows from `start` on, which is 0 or the end of an earlier chunk."""
        points = self.plan.points(start)
        size = cuts if isinstance(cuts, int) else cuts.chunk_length
        groups = iter(lambda: list(islice(points, size)), [])
        if not isinstance(cuts, int):
            groups = chain.from_iterable(map(cuts.tasks, groups))
        tasks = ((group, partial(self._solve, group)) for group in groups)
        chunk: list[PointResult] = []
        for group, rows in executor.in_order(tasks):
            chunk += rows or self._one_by_one(executor, group)
            if len(chunk) == min(size, self.plan.size - start):
                yield sorted(chunk, key=lambda row: row.number)
                chunk, start = [], start + size

    def _one_by_one(self, executor: Executor, group: list[Point]) -> list[PointResult]:
        """For a chunk that kills its workers: only the points that do so alone are lost."""
        tasks = ((point, partial(self._solve, [point])) for point in group)
        lost = worker_died(self.plan.netlist.source)
        return [
            rows[0] if rows else self._row(point, lost, None)
            for point, rows in executor.in_order(tasks)
        ]

    def _solve(self, group: list[Point]) -> list[PointResult]:
        plan, source = self.plan, self.plan.netlist.source
        build = Variants(plan.netlist, plan.fixed, plan.idle).build
        built = [attempt(partial(build, plan.setting(point.params)), source) for point in group]
        solved = iter(self.solver.solve_all([each for each in built if isinstance(each, Circuit)]))
        return [
            self._judged(point, circuit, next(solved))
            if isinstance(circuit, Circuit)
            else self._row(point, circuit, None)
            for point, circuit in zip(group, built, strict=True)
        ]

    def _judged(self, point: Point, circuit: Circuit, result: Any) -> PointResult:
        source = self.plan.netlist.source
        try:
            if isinstance(result, Exception):
                raise result
            if self.strict:
                refuse_warnings(result.warnings)
            judged = None
            if self.plan.spreads and _is_usable(result):
                judged = judge_sample(circuit, self.solver, result)
            return self._row(point, result, judged)
        except Exception as exception:
            return self._row(point, as_error(exception, source), None)

    def _row(self, point: Point, outcome: Any, judged: list[Comparison] | None) -> PointResult:
        passed = None if judged is None else all(each.holds for each in judged)
        text, problems = self.present(point, outcome, passed)
        values = self._values(outcome)
        if judged:
            # What the yield is about belongs in the statistics, asked for or not.
            shown = {read_quantity(name).key for name in values if is_named(name)}
            for name, found in ((each.quantity, each.found) for each in judged):
                if is_named(name) and read_quantity(name).key not in shown:
                    values[name] = _listed(found)
        code, labels = exit_code(outcome), list(getattr(outcome, "labels", ()))
        fields = point.number, point.params, text, code, problems, values, passed, labels
        collisions = {e.name: e.collision for e in getattr(outcome, "values", ()) if e.collision}
        bands = [each.subbands for each in getattr(outcome, "bands", ())]
        return PointResult(*fields, _errors(outcome), collisions, _is_usable(outcome), bands)

    def _values(self, outcome: Any) -> dict[str, list[float]]:
        if isinstance(outcome, CqzError):
            return {}
        if isinstance(self.solver, QuantitySolver):
            return {each.name: _listed(each.value) for each in outcome.values}
        if isinstance(self.solver, SpectrumSolver):
            return {"energy_hz": outcome.energies.tolist()}
        values = {"frequency_hz": outcome.frequencies.tolist()}
        if outcome.nonlinear_elements:
            values["dressed_frequency_hz"] = outcome.dressed_frequencies.tolist()
            values["anharmonicity_hz"] = outcome.anharmonicities.tolist()
        if outcome.lossy_elements:
            values["linewidth_hz"] = outcome.linewidths.tolist()
        return values


def _is_usable(outcome: Any) -> bool:
    """What loss leaves in doubt is much the same at every point, and spoils no curve."""
    if hasattr(outcome, "unresolved"):
        # Nor does a formula that passes through zero, where it misses its share.
        return all(each.converged for each in outcome.unresolved)
    return bool(getattr(outcome, "converged", True) or outcome.basis_converged)


def _errors(outcome: Any) -> list[float]:
    if hasattr(outcome, "errors"):
        return list(outcome.errors.tolist())
    values = getattr(outcome, "values", ())
    return [math.nan if each.error is None else each.error for each in values]


def _listed(value: float | None) -> list[float]:
    return [math.nan if value is None else value]
