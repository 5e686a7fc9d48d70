"""A fit from start to end: what is asked, which search finds it, and what is said of the result."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cqz.accuracy import ON_ERRORS, least_allowed, require_positive
from cqz.circuit.formulas.powers import spell_with_power
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE, DEFAULT_TOLERANCE, Tolerance
from cqz.errors import InputError, Notice, name_list
from cqz.fitting.evaluator import Workers
from cqz.fitting.experiment import Experiment
from cqz.fitting.parameters import ParameterSpace, Vary
from cqz.fitting.results import Fit, Reached
from cqz.fitting.sensitivity import sensitivity_of
from cqz.fitting.targets import Target, Wanted, expected, read_targets, to_expect
from cqz.fitting.to_targets import TargetFit
from cqz.netlist import Quantity
from cqz.netlist.adjustable import Adjustable

#: The path of a table, or its columns under their headings.
Data = str | os.PathLike[str] | Mapping[str, Sequence[Any]]


def fit_of(
    design: Adjustable,
    vary: Vary,
    wanted: Wanted,
    data: Data | None,
    tol: Tolerance | None,
    workers: Workers,
) -> Fit:
    usual = DEFAULT_QUANTITY_TOLERANCE if tol is None else tol
    require_positive(tol=least_allowed(usual), memory=workers.memory)
    written = expected(design.build({}).expect, usual)
    targets = read_targets(wanted, usual) or (written if data is None else [])
    if not targets and data is None:
        remedy = 'Give --target "f01(J1)=5GHz" or --data FILE, or list quantities under expect:.'
        raise InputError("bad-fit", "there is nothing to fit to.", remedy)
    experiment = None if data is None else Experiment(design, data)
    space = ParameterSpace(design, vary, experiment.extremes if experiment else ({},))
    idle = design.netlist.idle_warnings(design.fixed, {}, space.names)
    aiming = TargetFit(design, space, targets, usual, workers) if targets else None
    if experiment is not None:
        values, fields, warnings = experiment.fitted(
            space, aiming, tol or DEFAULT_TOLERANCE, workers
        )
    else:
        assert aiming is not None
        x = aiming.solve()
        values, fields, warnings = space.rounded(x, aiming.weights(x)), {}, []
    units = {name: each.unit for name, each in values.items()}
    found = Fit(
        design.netlist.name,
        design.netlist.source,
        params={name: each.value for name, each in values.items()},
        start={each.name: each.start for each in space.varied},
        units=units | (experiment.units if experiment else {}),
        values=(),
        warnings=(*idle, *warnings),
        circuit=design.netlist.circuit(design.overrides(values)),
        _unfitted=design,
        **{"met": True, "uncertainties": {}, **fields},
    )
    if aiming is not None:
        found = _with_targets(found, aiming, values, space.at_bounds(values), written)
    if aiming is not None and experiment is None:
        fitted = Adjustable(design.netlist, design.overrides(values))
        names = [*dict.fromkeys(each.name for each in found.values if each.value is not None)]
        movable = [name for name, (value, unit) in values.items() if value or not unit]
        if names and movable:
            table = sensitivity_of(fitted, names, movable, aiming.tolerance, workers)
            found = replace(found, sensitivity=table)
    return replace(found, warnings=(*dict.fromkeys(found.warnings),))


def _with_targets(
    found: Fit,
    aiming: TargetFit,
    values: dict[str, Quantity],
    at_bounds: list[str],
    written: list[Target],
) -> Fit:
    result, reached, unsure = aiming.result_at(values), [], []
    errors = (each.error or 0.0 for each in result.values)
    targets = [t.widened(e, aiming.usual) for t, e in zip(aiming.targets, errors, strict=True)]
    for target, (name, value, error, unit, *_) in zip(targets, result.values, strict=True):
        met = value is not None and target.is_met(value)
        tolerance = None if target.bound else target.tolerance
        reached.append(
            Reached(name, value, error, unit, target.value, tolerance, target.bound, met)
        )
        # As in a check, a value proves nothing if its error reaches across a limit.
        if met and value and error and not all(map(target.is_met, (value - error, value + error))):
            unsure.append(reached[-1])
    warnings = [*found.warnings, *(each for each in result.warnings if each.code not in ON_ERRORS)]
    if unsure:
        known = name_list([f"{e.name} only to {_short(e.error, e.unit)}" for e in unsure], 3)
        text = f"NOT converged: cqz knows {known}. Give such a target a wider tolerance, with +-."
        warnings.append(Notice("not-converged", text))
    if missed := [each for each in reached if not each.met]:
        warnings.append(_conflict(missed, list(values), at_bounds))
    return replace(
        found,
        met=found.met and not missed,
        values=tuple(reached),
        converged=not unsure,
        warnings=tuple(warnings),
        _new_targets=to_expect(targets, written),
    )


def _conflict(missed: list[Reached], names: list[str], at_bounds: list[str]) -> Notice:
    def miss(each: Reached) -> str:
        if each.value is None or math.isinf(each.value):
            return f"{each.name} has no finite value"
        gap = each.value - each.target
        side = "high" if gap > 0 else "low"
        sign = ", and of the opposite sign" if each.value * each.target < 0 else ""
        return f"{each.name} is {_short(abs(gap), each.unit)} too {side}{sign}"

    what = "These targets conflict" if len(missed) > 1 else "A target is out of reach"
    misses = name_list(list(map(miss, missed)))
    bounds = f"; {name_list(at_bounds)}" if at_bounds else ""
    text = (
        f"{what}. At the best {name_list(names)} found, {misses}{bounds}. "
        f"Vary more parameters, or widen the {'bounds' if at_bounds else 'tolerances'}."
    )
    return Notice("targets-missed", text)


def _short(value: float | None, unit: str) -> str:
    return spell_with_power(float(f"{value or 0.0:.3g}"), unit)
