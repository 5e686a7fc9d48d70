"""Floquet states followed from the undriven levels as the amplitude rises.

A state crosses countless resonances on its way, nearly all of them far too narrow to matter. So it
is followed in steps that are as long as its smooth change allows, and passes over those, as it
would in a real pulse. The steps are set by the drive, and not by the amplitudes that are asked for,
so a point of a map has the value that it has alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Real
from cqz.quantum.floquet.sambe import (
    Couplings,
    FloquetStates,
    Periodic,
    distances,
    padded,
    solve,
)

#: A step is meant to cost a state the first share of its weight, and may cost up to the second.
AIM, MOST_LOST = 0.04, 0.1
#: A step that fails may have ended on a resonance, so these multiples of it are tried in turn.
RETRIES = (1.0, 1.5, 0.5, 0.2)
#: A step is at most this multiple of the one before.
MOST_GROWTH = 3.0
#: The first is at least this share of the whole. A resonance that mixes states sooner is exact.
SHORTEST = 1e-6
MOST_STEPS = 80
#: The steps only tell which state is which, so this multiple of the tolerance does for them.
ROUGH = 1e3

#: From the Hamiltonian of one step and its states, to the Hamiltonian of the next.
Retuning = Callable[[Periodic, float, FloquetStates], Periodic]


class Followed(NamedTuple):
    H: Periodic
    states: FloquetStates
    #: For each amplitude, the states at the last step before it.
    before: Complex


def follow(
    H: Periodic,
    start: FloquetStates,
    amplitudes: Real,
    tolerance: float,
    retuned: Retuning | None = None,
) -> Followed:
    """The states that grow out of `start`, at each of the amplitudes."""
    top = float(amplitudes.max())
    reached, passed, step = [0.0], [start], _first_step(H, start, top)
    while reached[-1] + step < top and len(passed) < MOST_STEPS:
        last = passed[-1]
        for factor in RETRIES:
            at = reached[-1] + factor * step
            found = solve(H, np.array([at]), last.components, last.vectors, ROUGH * tolerance)
            if (lost := 1 - found.held[0]) < MOST_LOST:
                break
        else:
            break
        reached.append(at)
        passed.append(found)
        step *= factor * (AIM / max(lost, AIM / MOST_GROWTH**2)) ** 0.5
        H = retuned(H, at, found) if retuned else H
    steps = np.searchsorted(reached, amplitudes, side="right") - 1
    components, strongest = passed[-1].components, passed[steps.max()].vectors
    found = solve(H, np.array([top]), components, strongest, tolerance)
    before = np.concatenate([padded(each.vectors, found.components) for each in passed])[steps]
    if len(amplitudes) > 1:
        found = solve(H, amplitudes, found.components, before, tolerance)
    return Followed(H, found, padded(before, found.components))


def _first_step(H: Periodic, start: FloquetStates, top: float) -> float:
    """To first order a state loses the weight sum |V / distance|^2 to the other components."""
    components = start.components
    image, orders = Couplings(H, H.harmonics(np.array([top])), components).beyond(start.vectors)
    apart = distances(H, components, orders, components.heights(H)[None])
    pushes = np.abs(image)
    lost = ((pushes / (apart + SHORTEST * pushes + np.finfo(float).tiny)) ** 2).sum(axis=(1, 2))
    return float(top * np.sqrt(AIM / lost.max())) if lost.any() else np.inf
