"""The mode table: choose a solver, then add the labels and the warnings."""

import math
from numbers import Integral
from numbers import Real as Number

import numpy as np

from cqz.arrays import Array, Real
from cqz.circuit import Circuit
from cqz.errors import InputError, Notice, RefusalError
from cqz.modes import validity
from cqz.modes.dense.solver import AllModes, all_modes, dense_solution
from cqz.modes.linearise import Linearised, linearise
from cqz.modes.naming import name_modes
from cqz.modes.results import Analysis
from cqz.modes.shapes import Shapes
from cqz.modes.solution import Solution

#: How many modes `near` selects if `modes` does not say.
DEFAULT_NEAR_MODES = 10
#: Up to this many branches, all modes take under a second, and a selection is made from them.
MOST_DENSE_BRANCHES = 2500


def analyze(
    circuit: Circuit,
    *,
    modes: int | None = None,
    near: float | None = None,
    open_junctions: bool = False,
) -> Analysis:
    """The normal modes of the circuit, linearised at its lowest minimum, with their Kerr terms
    and their linewidths.

    `modes` keeps only that many: the lowest, or those closest to the frequency `near`, in hertz.
    Either lets a large circuit be solved sparsely. `open_junctions` sets U = 0, so that junctions
    are open and phase slips shorted.
    """
    if modes is not None and not (isinstance(modes, Integral) and modes >= 1):
        raise InputError("bad-argument", f"modes is {modes!r}.", "Give a whole number, 1 or more.")
    if near is not None and not (isinstance(near, Number) and 0 < near < math.inf):
        raise InputError("bad-argument", f"near is {near!r}.", "Give a positive frequency in Hz.")
    if modes is None and near is not None:
        modes = DEFAULT_NEAR_MODES
    linear = linearise(circuit, open_junctions=open_junctions)
    if modes is None:
        return tabulate(circuit, linear, dense_solution(linear, every_mode(linear)))
    return tabulate(circuit, linear, _some_modes(linear, int(modes), near))


def every_mode(linear: Linearised) -> AllModes:
    if not linear.network.is_lossy:
        return all_modes(linear)
    from cqz.modes.damped.solver import all_damped_modes

    return all_damped_modes(linear)


def _some_modes(linear: Linearised, count: int, near: float | None) -> Solution:
    if linear.network.stored <= MOST_DENSE_BRANCHES:
        return dense_solution(linear, every_mode(linear), count, near)
    from cqz.modes.sparse.solver import sparse_solution

    try:
        return sparse_solution(linear, count, near)
    except RefusalError as refusal:
        # The dense path's coordinates cope with a wider range of values than node fluxes do.
        try:
            return dense_solution(linear, every_mode(linear), count, near)
        except RefusalError:
            raise refusal from None


def tabulate(circuit: Circuit, linear: Linearised, solution: Solution) -> Analysis:
    shapes = solution.shapes
    shares = shapes.shares()
    anharmonicities = solution.chi.diagonal() / 2
    cross_kerr = solution.chi.copy()
    np.fill_diagonal(cross_kerr, 0)
    spread: Array = np.abs(solution.coefficients)
    damping, lossy, losses = shapes.damping, *_losses(shapes)
    return Analysis(
        name=circuit.name,
        source=circuit.source,
        sectors=solution.sectors,
        free_particles=tuple(solution.free_particles),
        labels=solution.labels or name_modes(shapes, shares).labels,
        frequencies=shapes.frequencies,
        dressed_frequencies=shapes.frequencies + solution.shifts,
        anharmonicities=anharmonicities,
        cross_kerr=cross_kerr,
        elements=shapes.elements,
        participation=shapes.by_element(shares).T,
        nonlinear_elements=tuple(element.name for element in linear.network.nonlinear),
        phase_zpf=spread.T,
        equilibrium_phases=linear.equilibrium.phases,
        residual=shapes.residual,
        method=solution.method,
        warnings=(*linear.notices, *_validity_notices(linear, solution, anharmonicities, spread)),
        linewidths=np.zeros(len(spread.T)) if damping is None else damping.linewidths,
        lossy_elements=lossy,
        loss=losses.T,
        overdamped=solution.sectors and (0 if damping is None else damping.overdamped),
    )


def _losses(shapes: Shapes) -> tuple[tuple[str, ...], Real]:
    """The elements that have loss, and a row of shares for each."""
    if shapes.damping is None:
        return (), np.empty((0, len(shapes.frequencies)))
    network, losses = shapes.network, shapes.damping.losses
    stored = shapes.by_element(losses[: network.stored])
    lossy = np.flatnonzero(stored.any(axis=1))
    elements = shapes.elements
    names = [*(elements[k] for k in lossy), *(network.owners[b].name for b in network.resistors)]
    return tuple(names), np.vstack([stored[lossy].clip(min=0), losses[network.stored :]])


def _validity_notices(
    linear: Linearised, solution: Solution, alphas: Real, spread: Real
) -> list[Notice]:
    network, frequencies = linear.network, solution.shapes.frequencies
    if not spread.size:
        return solution.notices
    notices = validity.large_phases(network, solution.variances)
    if linear.equilibrium.wells:
        weights = spread[[group.leader for group in network.parallel]] ** 2
        low = validity.wells_in_reach(linear.equilibrium.wells, frequencies, weights)
        notices += validity.low_wells(network, low)
    notices += validity.overlapping_modes(solution.shapes)
    return notices + validity.close_modes(frequencies, alphas, solution.chi) + solution.notices
