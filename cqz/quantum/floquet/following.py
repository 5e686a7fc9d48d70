"""Floquet states followed from the undriven levels as the amplitude rises.

A state crosses countless resonances on its way, nearly all of them far too narrow to matter. So it
is followed in steps that are as long as its smooth change allows, and passes over those, as it
would in a real pulse. The steps are set by the drive, and not by the amplitudes that are asked for,
so a point of a map does not depend on the map's grid.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cqz.arrays import Complex, Real
from cqz.quantum.floquet.sambe import (
    Components,
    FloquetStates,
    Harmonics,
    OutOfReachError,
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
#: The sum over the steps of the cubes of their sizes, which takes about ten seconds.
MOST_WORK = 3e10
#: A level follows a drive adiabatically if the others lie so many of its quanta away.
FAR = 10.0
#: No state survives a coupling of this many times the spacing of the levels.
STRONGEST = 3.0
#: The steps only tell which state is which, so this multiple of the tolerance does for them.
ROUGH = 1e3

SPREAD = "the drive spreads its states over too many levels and sidebands"

End = TypeVar("End")
#: From the Hamiltonian of one step and its states, to the Hamiltonian of the next.
Retuning = Callable[[Periodic, float, FloquetStates], Periodic]


class Grown(NamedTuple):
    H: Periodic
    amplitudes: Real
    states: FloquetStates
    #: For each amplitude, the states at the last step before it.
    before: Complex


def steps_up_to(
    top: float, step: float, start: End, attempt: Callable[[End, float], tuple[End, float]]
) -> tuple[list[float], list[End]]:
    """The amplitudes at which the steps end, from zero on, and what was found there.

    `attempt` goes from the last end to an amplitude, and tells the weight that was held on the way.
    """
    reached, ends = [0.0], [start]
    while reached[-1] + step < top and len(ends) < MOST_STEPS:
        for factor in RETRIES:
            found, held = attempt(ends[-1], reached[-1] + factor * step)
            if held > 1 - MOST_LOST:
                break
        else:
            break
        reached.append(reached[-1] + factor * step)
        ends.append(found)
        step *= factor * (AIM / max(1 - held, AIM / MOST_GROWTH**2)) ** 0.5
    return reached, ends


def follow(
    H: Periodic,
    start: FloquetStates,
    amplitudes: Real,
    tolerance: float,
    retuned: Retuning | None = None,
    known: Components | None = None,
) -> Grown:
    """The states that grow out of `start`, at each of the amplitudes.

    It saves time to begin with the components that are `known` to matter at a similar frequency.
    """
    top, work = float(amplitudes.max()), list[int]()

    def attempt(last: tuple[Periodic, FloquetStates], at: float) -> tuple[Any, float]:
        H, states = last
        work.append(len(states.components.levels) ** 3 * states.vectors.shape[2] ** 3)
        if sum(work) > MOST_WORK:
            raise OutOfReachError(SPREAD)
        found = solve(H, np.array([at]), states.components, states.vectors, ROUGH * tolerance)
        return (retuned(H, at, found) if retuned else H, found), found.held[0]

    first = H, start._replace(components=known or start.components)
    reached, ends = steps_up_to(top, _first_step(H, start, top), first, attempt)
    H, passed = ends[-1][0], [states for _, states in ends]
    steps = np.searchsorted(reached, amplitudes, side="right") - 1
    components, strongest = passed[-1].components, passed[steps.max()].vectors
    found = solve(H, np.array([top]), components, strongest, tolerance)
    before = np.concatenate([padded(each.vectors, found.components) for each in passed])[steps]
    if len(amplitudes) > 1:
        span = np.concatenate([padded(each.vectors, found.components) for each in (*passed, found)])
        found = solve(H, amplitudes, found.components, before, tolerance, span)
    return Grown(H, amplitudes, found, padded(before, found.components))


def _first_step(H: Periodic, start: FloquetStates, top: float) -> float:
    """To first order a state loses the weight sum |V / distance|^2 to the other components.

    A slow drive also modulates its shift of the second order, which gives it sidebands.
    """
    components = start.components
    pushes, orders = Harmonics(H, np.array([top])).acting_on(components).beyond(start.vectors)
    apart = distances(H, components, orders, components.heights(H)[None])
    if not pushes.any():
        return np.inf
    if pushes.max() > STRONGEST * max(H.frequency, np.diff(H.energies[:4]).max()):
        raise OutOfReachError(
            f"the drive's matrix element of {pushes.max():.2g} Hz is far above the levels' spacing"
        )
    parts = pushes / (apart + SHORTEST * pushes + np.finfo(float).tiny)
    lost = (parts**2).sum(axis=(0, 1)).max()
    is_far = apart > pushes + FAR * H.frequency
    index = (is_far * parts * pushes).sum(axis=(0, 1)).max() / (2 * H.frequency)
    if index > MOST_STEPS * AIM**0.5:
        raise OutOfReachError(
            "the drive is too slow to be followed through all its sidebands; its shift is then the "
            "mean of a static sweep over its swing"
        )
    return float(top * np.sqrt(AIM / max(lost, index * AIM**0.5)))
