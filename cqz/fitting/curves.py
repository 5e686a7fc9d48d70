"""A fitted circuit's transitions between the measured points, for a picture."""

from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.fitting.results import Fit
from cqz.netlist import Quantity
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.tables.transitions import read_transition
from cqz.runs.solvers import SpectrumSolver

#: Enough for a smooth line, and in hertz finer than its width.
POINTS, TOLERANCE = 240, 1e5


class Curves(NamedTuple):
    #: The setting that was varied, and its values.
    name: str
    values: Real
    #: Under each transition's name. NaN where the circuit cannot be solved.
    frequencies: dict[str, Real]


def varied_settings(fit: Fit) -> list[str]:
    """Those that take several values, with the finest first."""
    counts = {n: len({p.settings[n] for p in fit.points}) for n in fit.points[0].settings}
    return sorted((name for name in counts if counts[name] > 1), key=lambda name: -counts[name])


def curves(fit: Fit) -> Curves | None:
    """None unless exactly one setting was varied."""
    if len(varied := varied_settings(fit)) != 1:
        return None
    name, design = varied[0], Adjustable.of(fit.circuit)
    measured = [point.settings[name] for point in fit.points]
    values = np.linspace(min(measured), max(measured), POINTS)
    fixed = {n: Quantity(value, fit.units[n]) for n, value in fit.points[0].settings.items()}
    settings = [{name: Quantity(value, fit.units[name])} for value in values.tolist()]
    circuits = design.build_each(fixed, settings)
    transitions = sorted(filter(None, {read_transition(each.transition) for each in fit.points}))
    count = max(each.upper for each in transitions) + 1
    levels = np.full((POINTS, count), np.nan)
    for row, found in zip(
        levels, SpectrumSolver(count, TOLERANCE).solve_all(circuits), strict=True
    ):
        if not isinstance(found, Exception):
            row[: len(found.energies)] = found.energies
    frequencies = {
        str(t): (levels[:, t.upper] - levels[:, t.lower]) / t.photons for t in transitions
    }
    return Curves(name, values, frequencies)
