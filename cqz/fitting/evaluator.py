"""Quantities of one netlist, for many values of its parameters."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from cqz.defaults import DEFAULT_MEMORY, Tolerance
from cqz.design import Quantities
from cqz.errors import CqzError
from cqz.netlist import Quantity
from cqz.netlist.adjustable import Adjustable
from cqz.quantum.eigensystem.questions import TaskRunner, one_by_one
from cqz.runs.failures import attempt, worker_died
from cqz.runs.solvers import QuantitySolver

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    """Who solves the circuits, and within how many bytes each."""

    memory: float = DEFAULT_MEMORY
    spread: TaskRunner = one_by_one

    def run(self, tasks: Sequence[Callable[[], T]], source: str) -> list[T | CqzError]:
        """No task knows of another, so the results are the same wherever each runs."""
        guarded = [partial(attempt, task, source) for task in tasks]
        found = self.spread(guarded, len(tasks))
        return [worker_died(source) if each is None else each for each in found]


def quantities_at(
    design: Adjustable,
    places: Sequence[Mapping[str, Quantity]],
    names: Sequence[str],
    tolerance: Tolerance,
    workers: Workers,
) -> list[Quantities | CqzError]:
    solver = QuantitySolver(tuple(names), tolerance, workers.memory, lenient=True)
    tasks = [partial(_solved, design, values, solver) for values in places]
    return workers.run(tasks, design.netlist.source)


def _solved(
    design: Adjustable, values: Mapping[str, Quantity], solver: QuantitySolver
) -> Quantities:
    return solver(design.build(values))


def numbers(found: Quantities | CqzError, count: int) -> list[float]:
    """NaN for what is withheld or refused."""
    if isinstance(found, CqzError):
        return [math.nan] * count
    return [math.nan if each.value is None else each.value for each in found.values]
