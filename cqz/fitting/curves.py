"""A fitted circuit's transitions and quantities between the measured points, for a picture."""

from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.fitting.data.quantities import answers_at
from cqz.fitting.results import Fit
from cqz.netlist import Quantity
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.tables.transitions import read_transition
from cqz.runs.solvers import QuantitySolver, SpectrumSolver

#: Enough for a smooth line, and in hertz finer than its width.
POINTS, TOLERANCE = 240, 1e5
#: Of quantities that are solved point by point, which on a chip takes a tenth of a second each.
FEW_POINTS = 60


class Curves(NamedTuple):
    #: The setting that was varied, and its values.
    name: str
    values: Real
    #: Under the name of each transition and quantity. NaN where there is no value.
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
    solver = QuantitySolver(tuple(fit.rms_by_quantity), lenient=True)
    is_slow = solver.names and not solver.is_light(fit.circuit)
    # A power is swept in decibels.
    spaced = np.geomspace if fit.units[name] == "W" and min(measured) > 0 else np.linspace
    values = spaced(min(measured), max(measured), FEW_POINTS if is_slow else POINTS)
    fixed = {n: Quantity(value, fit.units[n]) for n, value in fit.points[0].settings.items()}
    settings = [{name: Quantity(value, fit.units[name])} for value in values.tolist()]
    rows = answers_at(design, fixed, settings, solver) if solver.names else []
    named = {n: np.array([row[k].value for row in rows]) for k, n in enumerate(solver.names)}
    plain = {read_transition(each.transition) for each in fit.points if not each.quantity}
    if not (transitions := sorted(filter(None, plain))):
        return Curves(name, values, named)
    circuits = design.build_each(fixed, settings)
    count = max(each.upper for each in transitions) + 1
    levels = np.full((len(values), count), np.nan)
    for row, found in zip(
        levels, SpectrumSolver(count, TOLERANCE).solve_all(circuits), strict=True
    ):
        if not isinstance(found, Exception):
            row[: len(found.energies)] = found.energies
    frequencies = {
        str(t): (levels[:, t.upper] - levels[:, t.lower]) / t.photons for t in transitions
    }
    return Curves(name, values, frequencies | named)
