"""Many values of a circuit's parameters."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from cqz.defaults import DEFAULT_MEMORY
from cqz.errors import CqzError, InputError
from cqz.library.arguments import Frequency, Size, meant_in_gigahertz, size, tolerance, warn, warned
from cqz.netlist.adjustable import Adjustable, CircuitOrPath
from cqz.report.views.sweep import notices_of
from cqz.runs.executors.choice import open_executor
from cqz.runs.sweeps.chunks import SweepJob
from cqz.runs.sweeps.points import Plan, Point
from cqz.runs.sweeps.preparation import require_whole, sweep_plan, sweep_solver
from cqz.runs.sweeps.results import Sweep, collected

#: A result keeps about a kilobyte for each point.
MOST_POINTS = 10_000_000


def sweep(
    circuit: CircuitOrPath,
    ranges: Mapping[str, Any] | Sequence[str] | str,
    quantities: Sequence[str] = (),
    *,
    levels: int | None = None,
    tol: Frequency | None = None,
    samples: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    memory: Size = DEFAULT_MEMORY,
) -> Sweep:
    """Quantities, levels or modes over a grid or a fabrication spread.

    Args:
        circuit: A `Circuit`, or the path of a netlist.
        ranges: Under each parameter or key, a list or array of values, a range such as "0:0.5:51",
            or a spread such as "~2%". Texts as for the command, such as "flux=0:0.5:51", do too.
        quantities: Such as "zz(J1, J2)". With none, it gives the levels or the linear modes.
        levels: Solve for this many levels, with the ground state.
        tol: The largest error of each level (10 kHz) or quantity (1 kHz, or a share: "0.1%").
        samples: The number of draws of a spread, by default 1000.
        seed: It picks the draws.
        jobs: The number of worker processes; 0 is one for each core.
        memory: As for `spectrum`.

    Example:
        >>> coupler = cqz.example("tunable_coupler")
        >>> found = cqz.sweep(coupler, {"flux": "0:0.2:5"}, ["zz(X1, X2)"])
        >>> (found["zz(X1, X2)"] / 1e3)[:3].round()
        array([-2., -4., -8.])
    """
    design = Adjustable.of(circuit)
    plan = _plan(design, ranges, samples, seed)
    require_whole("jobs", jobs, least=0)
    if samples is not None and not plan.spreads:
        cause = "samples applies only to a spread."
        raise InputError("bad-argument", cause, 'Add one, as "EJ~2%".')
    solver = sweep_solver(quantities, levels, tolerance(tol), size(memory))
    if plan.size > MOST_POINTS:
        cause = f"this sweep has {plan.size:,} points, and its result can hold {MOST_POINTS:,}."
        raise InputError("too-large", cause, "Take fewer, or write them to a file with cqz sweep.")
    job = SweepJob(plan, solver, _problems)
    outline = job.outline()
    warn(meant_in_gigahertz(design.netlist, {axis.name: max(axis.given) for axis in plan.axes}))
    with closing(open_executor(jobs, None, lambda _: None)) as executor:
        rows = [row for chunk in job.chunks(executor, outline.cuts) for row in chunk]
    names = getattr(solver, "names", ())
    return warned(collected(plan, rows, names, outline.judged, outline.tolerance))


def _plan(design: Adjustable, ranges: Any, samples: int | None, seed: int) -> Plan:
    if not isinstance(ranges, Mapping):
        texts = [ranges] if isinstance(ranges, str) else list(map(str, ranges))
    else:
        texts = [_as_text(design, name, values) for name, values in ranges.items()]
    if not texts:
        raise InputError("bad-sweep", "there is no range.", 'Give one, as {"flux": "0:0.5:51"}.')
    # A value that was set on loading gives way to a range.
    swept = {text.partition("=")[0].strip().casefold() for text in texts}
    fixed = {name: value for name, value in design.fixed.items() if name.casefold() not in swept}
    return sweep_plan(design.netlist, fixed, texts, samples, seed)


def _as_text(design: Adjustable, name: str, values: Any) -> str:
    if isinstance(values, str):
        return name + values.strip() if values.lstrip().startswith("~") else f"{name}={values}"
    listed = np.asarray(values, dtype=object)
    if listed.ndim > 1 or not listed.size:
        raise InputError(
            "bad-sweep", f"the values of {name} are no list.", "Give a flat list or array."
        )
    unit = design.netlist.unit_of(name, design.fixed)
    try:
        cells = [v if isinstance(v, str) else f"{float(v)!r} {unit}" for v in listed.reshape(-1)]
    except (TypeError, ValueError):
        raise InputError(
            "bad-sweep", f"the values of {name} are not numbers.", "Give them in SI units."
        ) from None
    return f"{name}={','.join(cells)}"


def _problems(_point: Point, outcome: Any, _passed: bool | None) -> tuple[str, dict[str, str]]:
    if isinstance(outcome, CqzError):
        return "", {outcome.code: f"{outcome.message} {outcome.remedy}".rstrip()}
    return "", dict(notices_of(outcome))
