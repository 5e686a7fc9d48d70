"""The mode table: choose a solver, then add the labels and the warnings."""

import math
from dataclasses import replace
from numbers import Integral
from numbers import Real as Number

import numpy as np

from cqz.arrays import Array, Real
from cqz.assembly.distributed.eigenmodes import with_given_ratios
from cqz.circuit import BlackBox, Circuit
from cqz.circuit.lines.impedances import line_constants
from cqz.errors import InputError, Notice, RefusalError
from cqz.modes import validity
from cqz.modes.dense.solver import AllModes, all_modes, dense_solution
from cqz.modes.distributed.bands import band_notices, listed, with_every_line_mode
from cqz.modes.linearise import Linearised, linearise
from cqz.modes.naming import name_modes
from cqz.modes.results import Analysis
from cqz.modes.shapes import Shapes
from cqz.modes.solution import Solution, nearest_indices

#: How many modes `near` selects if `modes` does not say.
DEFAULT_NEAR_MODES = 10
#: Up to this many branches, all modes take under a second, and a selection is made from them.
MOST_DENSE_BRANCHES = 2500
#: A band that is too narrow for the modes asked for grows to this multiple of what they need.
MARGIN = 1.05
#: It stops growing for modes that never come once a line is this many wavelengths long.
MOST_WAVES = 100


def analyze(
    circuit: Circuit,
    *,
    modes: int | None = None,
    near: float | None = None,
    open_junctions: bool = False,
    max_frequency: float | None = None,
) -> Analysis:
    """The normal modes of the circuit, linearised at its lowest minimum, with their Kerr terms
    and their linewidths.

    `modes` keeps only that many: the lowest, or those closest to the frequency `near`, in hertz.
    Either lets a large circuit be solved sparsely. `open_junctions` sets U = 0, so that junctions
    are open and phase slips shorted. `max_frequency` leaves out the modes above it; for a circuit
    with lines, it is by default the circuit's own, or 20 GHz.
    """
    if modes is not None and not (isinstance(modes, Integral) and modes >= 1):
        raise InputError("bad-argument", f"modes is {modes!r}.", "Give a whole number, 1 or more.")
    for name, value in (("near", near), ("max_frequency", max_frequency)):
        if value is not None and not (isinstance(value, Number) and 0 < value < math.inf):
            cause = f"{name} is {value!r}."
            raise InputError("bad-argument", cause, "Give a positive frequency in Hz.")
    if modes is None and near is not None:
        modes = DEFAULT_NEAR_MODES
    if max_frequency is not None and isinstance(circuit, Circuit):
        circuit = replace(circuit, max_frequency=max_frequency)
    circuit = with_given_ratios(circuit) if isinstance(circuit, Circuit) else circuit
    while True:
        linear = linearise(circuit, open_junctions=open_junctions)
        solution = _solved(linear, modes, near, max_frequency)
        if (band := linear.network.band) is None:
            return tabulate(circuit, linear, solution)
        if modes is None or (higher := _band_needed(linear, solution, modes, near)) is None:
            solution = with_every_line_mode(linear, solution)
            table = tabulate(circuit, linear, solution._replace(sectors=None))
            f, limits = table.frequencies.tolist(), band[:2]
            if modes is not None and f:
                limits = (f[0] if near else band.low), f[-1]
            lines = tuple(line_constants(circuit.elements))
            return replace(table, band=limits, fits=_fits(circuit), lines=lines)
        circuit = replace(circuit, max_frequency=higher)


def _fits(circuit: Circuit) -> tuple[tuple[str, float], ...]:
    boxes = (each for each in circuit.elements if isinstance(each, BlackBox))
    return tuple((box.name, box.fit_error) for box in boxes if box.fit_error is not None)


def _band_needed(
    linear: Linearised, solution: Solution, count: int, near: float | None
) -> float | None:
    """None unless lines may have modes beyond their band that belong among those asked for."""
    band, f, centre = linear.network.band, solution.shapes.frequencies, near or 0.0
    if band is None or band.data or not linear.network.tails:
        return None
    reach = centre + float(np.abs(f - centre).max()) if len(f) == count else 2 * band.high
    shortest, longest = (pick(t.delay for t in linear.network.tails) for pick in (min, max))
    # Where loss leaves a line no mode, the search must end.
    is_exhausted = band.high > centre + (count + 1) / shortest or band.high * longest > MOST_WAVES
    if reach <= band.high or (len(f) < count and is_exhausted and band.high > centre):
        return None
    return max(min(MARGIN * reach, 2 * band.high), MARGIN * centre)


def every_mode(linear: Linearised) -> AllModes:
    if not linear.network.is_lossy:
        return all_modes(linear)
    from cqz.modes.damped.solver import all_damped_modes

    return all_damped_modes(linear)


def _solved(
    linear: Linearised, count: int | None, near: float | None, highest: float | None
) -> Solution:
    band = linear.network.band
    if count is None or linear.network.stored <= MOST_DENSE_BRANCHES or (band and band.data):
        return _densely(linear, count, near, highest)
    from cqz.modes.sparse.solver import sparse_solution

    try:
        return sparse_solution(linear, count, near)
    except RefusalError as refusal:
        # The dense path's coordinates cope with a wider range of values than node fluxes do.
        try:
            return _densely(linear, count, near, highest)
        except RefusalError:
            raise refusal from None


def _densely(
    linear: Linearised, count: int | None, near: float | None, highest: float | None
) -> Solution:
    """`count` modes reach beyond `highest`."""
    modes = every_mode(linear)
    if count is None and highest is None and linear.network.band is None:
        return dense_solution(linear, modes)
    f, chosen = modes.shapes.frequencies, listed(modes.shapes)
    if count is not None:
        chosen = chosen[nearest_indices(f[chosen], count, near)]
    elif highest is not None:
        chosen = chosen[f[chosen] <= highest]
    modes = modes._replace(notices=modes.notices + band_notices(modes.shapes))
    return dense_solution(linear, modes, chosen)


def tabulate(circuit: Circuit, linear: Linearised, solution: Solution) -> Analysis:
    shapes = solution.shapes
    shares = shapes.shares()
    anharmonicities = solution.chi.diagonal() / 2
    cross_kerr = solution.chi.copy()
    np.fill_diagonal(cross_kerr, 0)
    spread: Array = np.abs(solution.coefficients)
    own = [k for k, each in enumerate(linear.network.nonlinear) if not each.is_linear]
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
        nonlinear_elements=tuple(linear.network.nonlinear[k].name for k in own),
        phase_zpf=spread[own].T,
        equilibrium_phases=linear.equilibrium.phases[own],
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
