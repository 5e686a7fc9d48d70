"""Narrow bands, as the labelled levels of one well with the bands' widths in their errors.

The stiff solver gives the levels at the circuit's own flux, and their tails beyond the barriers
bound the widths. Where that leaves more than the tolerance, the band solver is asked too. It knows
the widths better, and often the edges.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cqz.accuracy import BAND_WIDTH, FLUX_FRACTION, PHASE_SLIPS
from cqz.arrays import Real
from cqz.quantum.bands.edges import Bands
from cqz.quantum.bands.pair import ConjugatePair
from cqz.quantum.bands.spill import Spill, spill
from cqz.quantum.levels import Levels, Request
from cqz.quantum.subsystems import Subsystem

#: The basis need hold a level only to this share of how far the band may lie from it.
SPILL_SHARE = 0.1
#: The bands of a pair with no other variable are quickly found.
PAIR_ALONE = 2


class InBands(NamedTuple):
    """`levels` has the vectors of the well, and for each level the better known energy."""

    levels: Levels
    bands: Bands | None
    #: For a level that is its band's lower edge, the subbands above that. None for the others.
    subbands: list[Real | None]
    #: Whether the band solver was spared, since a default tolerance allows it.
    has_settled: bool


def in_bands(
    pair: ConjugatePair,
    subsystem: Subsystem,
    solved: Callable[[Request], Levels],
    request: Request,
    tolerance: float,
    enough: float,
) -> InBands:
    """`solved` gives the levels of the well. `tolerance` is the one that the user asked for, and a
    level whose error is within `enough` needs no bands.
    """
    levels, count = solved(replace(request, floors=_floors)), request.levels
    others = dict(levels.other_errors)
    bound = others.pop(PHASE_SLIPS)
    tails = None if subsystem.dark else spill(levels)
    widths, shifts = np.minimum(tails or Spill(bound, 0 * bound), bound)
    own, heights = levels.errors - bound + shifts, levels.energies - levels.energies[0]
    errors, variables = own + widths, len(subsystem.variables)
    is_needed = errors.max() > max(request.tolerance, enough)
    allowed = np.maximum(request.settled_share * heights, tolerance)
    has_settled = is_needed and variables > PAIR_ALONE and bool((errors <= allowed).all())
    bands = None
    if is_needed and not has_settled and variables == pair.crystal.variables:
        bands = pair.bands(count, tolerance, request.memory)
    energies, is_moved, flux_errors = levels.energies, np.zeros(count, dtype=bool), 0 * own
    if bands is not None:
        low, of_edges = bands.low[:count], bands.errors[:count]
        narrow = np.minimum(widths, bands.widest[:count])
        is_moved = of_edges < own + narrow
        # Two levels that the well has in the wrong order would take each other's labels.
        steps = np.abs(heights - low)
        is_close = np.diff(heights) < steps[1:] + steps[:-1]
        unsure = steps * (np.append(is_close, False) | np.append(False, is_close))
        widths = np.where(is_moved, np.maximum(bands.high[:count] - low, unsure), narrow)
        energies = np.where(is_moved, energies[0] + low, energies)
        own, flux_errors = np.where(is_moved, of_edges, own), bands.flux_errors[:count] * is_moved
    # A level is measured from the lowest band, which has a width too.
    widths = np.maximum(widths, widths[0])
    others = {term: each * ~is_moved for term, each in (others | {PHASE_SLIPS: shifts}).items()}
    others |= {BAND_WIDTH: widths, FLUX_FRACTION: flux_errors}
    levels = levels._replace(energies=energies, errors=own + widths, other_errors=others)
    subbands = [
        bands.subbands[k] - bands.low[k] if bands and is_moved[k] else None for k in range(count)
    ]
    return InBands(levels, bands, subbands, has_settled)


def _floors(levels: Levels) -> Real:
    return SPILL_SHARE * tails.shifts if (tails := spill(levels)) else 0 * levels.errors
