"""Setting up a sweep, for the command and for the library alike."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral

from cqz.accuracy import no_share
from cqz.defaults import (
    DEFAULT_QUANTITY_TOLERANCE,
    DEFAULT_SAMPLES,
    DEFAULT_TOLERANCE,
    RelativeTolerance,
    Tolerance,
)
from cqz.errors import InputError
from cqz.netlist import Netlist
from cqz.netlist.parameters.overrides import Override
from cqz.runs.solvers import ModeSolver, QuantitySolver, Solver, SpectrumSolver, quantity_names
from cqz.runs.sweeps.points import Plan
from cqz.runs.sweeps.ranges import parse_ranges


def sweep_solver(
    quantities: Sequence[str],
    levels: int | None,
    tol: Tolerance | None,
    memory: float,
    matrix_elements: tuple[str, ...] = (),
    modes: ModeSolver | None = None,
) -> Solver:
    """The solver for the quantities, or else for that many levels, or else for the modes.

    Options that it refuses are one error here, and not one at every point.
    """
    names = tuple(dict.fromkeys(quantity_names(quantities)))
    if names and levels is not None:
        cause = "there are both quantities and levels."
        raise InputError("bad-argument", cause, 'Ask for "level(1)" by name.')
    if tol is None:
        tol = DEFAULT_QUANTITY_TOLERANCE if names else DEFAULT_TOLERANCE
    solver: Solver = modes or ModeSolver()
    if names:
        solver = QuantitySolver(names, tol, memory, lenient=True)
    elif isinstance(tol, RelativeTolerance):
        raise no_share("the tolerance")
    elif levels is not None:
        solver = SpectrumSolver(levels, tol, memory, matrix_elements)
    solver.check()
    return solver


def sweep_plan(
    netlist: Netlist,
    fixed: Mapping[str, Override],
    ranges: Sequence[str],
    samples: int | None,
    seed: int,
) -> Plan:
    """The points of ranges such as "flux=0:0.5:51" and "EJ~2%". Only a spread has samples."""
    axes, spreads = parse_ranges(ranges, netlist, fixed)
    samples = DEFAULT_SAMPLES if samples is None else samples
    require_whole("samples", samples, least=1)
    require_whole("seed", seed)
    return Plan(netlist, fixed, axes, spreads, samples if spreads else 1, seed)


def require_whole(name: str, number: object, least: float = -math.inf) -> None:
    if not (isinstance(number, Integral) and int(number) >= least):
        remedy = "Give a whole number" + (f", {least} or more." if least >= 0 else ".")
        raise InputError("bad-argument", f"{name} is {number!r}.", remedy)
