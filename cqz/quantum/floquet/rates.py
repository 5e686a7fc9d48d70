"""Stark shifts, resonances and the rates of gates, from quasi-energies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.quantum.eigensystem.labels import DOMINANT
from cqz.quantum.floquet.following import Followed, follow
from cqz.quantum.floquet.sambe import Couplings, FloquetStates, Periodic, solve, undriven

#: The Hamiltonian is differentiated over this share of the drive's frequency.
STEP = 1e-6
#: The search for a resonance ends at this share of the tolerance, which takes three or four steps.
SETTLED, MOST_ITERATIONS = 1e-2, 25
#: A third state takes part in a transition if it lies within this many gaps of it.
NEAR = 2.0
#: Beyond this share of another state a value has no meaning, as for undriven levels.
MIXED = 1 - DOMINANT


class Rival(NamedTuple):
    """Level `own` is in resonance with level `other`, by absorbing so many quanta of the drive."""

    own: int
    other: int
    quanta: int


class Rates(NamedTuple):
    """In hertz, with an entry or a row for each amplitude."""

    values: Real
    errors: Real
    #: The derivatives by each level's energy.
    slopes: Real
    #: The part that the drive makes, times the power of the amplitude with which that grows.
    growth: Real
    #: The share that a resonance has of its states, and from an entry's number to that resonance.
    mixing: Real
    rival: Callable[[int], Rival]


def stark_shifts(H: Periodic, lower: int, upper: int, amplitudes: Real, tolerance: float) -> Rates:
    """The change of E_upper - E_lower.

    A drive that merely displaces a qubit lends both states the same number of its quanta. What one
    has beyond the other's shows how far it has gone over into a state that is in resonance with it.
    """
    pair = [follow(H, undriven([k], [0]), amplitudes, tolerance) for k in (lower, upper)]
    states = [each.states for each in pair]
    weights = [_by_level(H, each)[:, :, 0, 0].real for each in states]
    slopes = weights[1] - weights[0]
    slopes[:, [lower, upper]] += [1, -1]
    lent = np.array([np.abs(e.vectors[..., 0]) ** 2 @ e.components.orders for e in states])
    beyond = np.abs(lent - np.median([*lent, 0 * amplitudes], axis=0))
    mixing = np.maximum(beyond, [1 - each.held for each in states])
    values = states[1].quasi[:, 0] - states[0].quasi[:, 0]
    errors = states[0].errors + states[1].errors

    def rival(k: int) -> Rival:
        return _rival(pair[int(mixing[:, k].argmax())], k)

    return Rates(values, errors, slopes, 2 * np.abs(values), mixing.max(axis=0), rival)


def resonance(
    at: Callable[[float], Periodic],
    lower: int,
    upper: int,
    frequency: float,
    amplitude: float,
    tolerance: float,
) -> tuple[Rates, Rates]:
    """The drive's frequency at which the gap between two states is least, and that gap.

    Between the two, H is a vector h of Pauli matrices whose length is the gap. Near the `frequency`
    of the undriven transition it changes as h + (f - f_0) h', and is shortest at -h . h' / h' . h'.
    """

    def slope(H: Periodic, amplitude: float, states: FloquetStates) -> Real:
        where, psi = np.array([amplitude]), states.vectors[0]
        here, there = (
            Couplings(each, each.harmonics(where), states.components).within()[0]
            for each in (H, at(H.frequency * (1 + STEP)))
        )
        matrix = np.diag(states.components.orders) + (there - here) / (STEP * H.frequency)
        return _pauli(psi.conj().T @ matrix @ psi)

    def move(states: FloquetStates, slope: Real) -> float:
        return float(-np.diff(states.quasi[0])[0] * slope[0] / (slope @ slope))

    def retuned(H: Periodic, amplitude: float, states: FloquetStates) -> Periodic:
        return at(max(H.frequency + move(states, slope(H, amplitude, states)), H.frequency / 2))

    amplitudes, start = np.array([amplitude]), undriven([lower, upper], [0, -1])
    followed = follow(at(frequency), start, amplitudes, tolerance, retuned)
    H, states, _ = followed
    for _ in range(MOST_ITERATIONS):
        tilt = slope(H, amplitude, states)
        if abs(step := move(states, tilt)) < SETTLED * min(tolerance, np.ptp(states.quasi) or 1):
            break
        H = at(max(H.frequency + step, H.frequency / 2))
        states = solve(H, amplitudes, states.components, followed.before, tolerance)
    # What is left of the detuning is taken out of the gap.
    gap = np.diff(states.quasi[0]) * np.linalg.norm(tilt[1:]) / (size := np.linalg.norm(tilt))
    by_level = _pauli(_by_level(H, states))
    mixed = _mixing(Followed(H, states, followed.before), amplitude)
    found = np.array([H.frequency + step])
    # Shifts of the two levels may cancel in the frequency, so the gap stands in for their size.
    shift = 2 * (np.abs(found - frequency) + gap**2 / frequency)
    errors = states.errors + abs(step) * (abs(step) > SETTLED * tolerance)
    across = np.eye(3)[0] - tilt[0] * tilt / size**2
    return (
        Rates(found, errors / size + abs(step), -by_level @ tilt / size**2, shift, *mixed),
        Rates(gap, errors, by_level @ across, gap, *mixed),
    )


def cross_resonance(
    H: Periodic, pairs: list[tuple[int, int]], phases: Complex, amplitude: float, tolerance: float
) -> Rates:
    """Half the difference of the Rabi frequencies within two pairs of levels.

    Each is twice the off-diagonal element of des Cloizeaux's effective Hamiltonian on the undriven
    levels. `phases` are those of the target's raising operator, which give the two their signs.
    The drive is at the frequency of the first pair.
    """
    elements, slopes, errors, mixed = [], [], np.zeros(1), []
    for (lower, upper), phase in zip(pairs, phases, strict=True):
        start = undriven([lower, upper], [0, -1])
        followed = follow(H, start, np.array([amplitude]), tolerance)
        states = followed.states
        left, _, right = np.linalg.svd(states.vectors[0, :2])
        row, column = (left @ right)[1] / phase, (left @ right)[0].conj()
        elements.append(row * states.quasi[0] @ column)
        own, psi = row @ _by_level(H, states)[0] @ column, states.vectors[0]
        by_frequency = row @ (psi.conj().T * states.components.orders @ psi) @ column
        own[list(pairs[0])] += np.array([-1, 1]) * by_frequency
        slopes.append(own)
        errors += states.errors
        mixed.append(_mixing(followed, amplitude))
    value = np.abs([difference := elements[1] - elements[0]])
    slope = ((slopes[1] - slopes[0]) * np.exp(-1j * np.angle(difference))).real
    return Rates(value, errors, slope[None], value, *max(mixed, key=lambda each: each[0][0]))


def _by_level(H: Periodic, states: FloquetStates) -> Complex:
    """Each level's projector between the states, by amplitude, level, state and state."""
    psi = states.vectors
    products = psi.conj()[..., None] * psi[:, :, None]
    is_in = np.arange(len(H.energies))[:, None] == states.components.levels
    return np.asarray(np.tensordot(is_in, products, (1, 1)).swapaxes(0, 1))


def _pauli(matrices: Array) -> Real:
    """The parts of 2 x 2 matrices, the diagonal first, scaled so that their length is the gap."""
    off = 2 * matrices[..., 0, 1]
    return np.stack([(matrices[..., 1, 1] - matrices[..., 0, 0]).real, off.real, off.imag], axis=-1)


def _mixing(followed: Followed, amplitude: float) -> tuple[Real, Callable[[int], Rival]]:
    """The share of a pair of levels that has gone into other states close to their own two."""
    H, states, _ = followed
    couplings = Couplings(H, H.harmonics(np.array([amplitude])), states.components)
    quasi, vectors = np.linalg.eigh(couplings.within()[0] + np.diag(states.components.heights(H)))
    is_near = np.abs(quasi - states.quasi.mean()) <= NEAR * np.ptp(states.quasi)
    own = (np.abs(states.vectors[0, :2]) ** 2).sum(axis=1)
    near = np.maximum((np.abs(vectors[:2, is_near]) ** 2).sum(axis=1), own) + np.finfo(float).tiny
    return np.maximum(1 - (own / near).min(), 1 - states.held), lambda k: _rival(followed, k)


def _rival(followed: Followed, k: int) -> Rival:
    """The component that the states have gained most of: in the last step, if that lost much."""
    H, states, before = followed
    psi, (levels, orders), count = states.vectors[k], states.components, before.shape[2]
    if states.held[k] < 1 - MIXED / 2:
        old = np.pad(before[k], ((0, len(psi) - before.shape[1]), (0, 0)))
        psi = psi - old @ (old.conj().T @ psi)
    weights = (np.abs(psi) ** 2).sum(axis=1) * ~np.isin(levels, levels[:count])
    if count == 1:
        weights[levels == levels[0]] = 0
    other = int(weights.argmax())
    joined = np.abs(H.operators[:, levels[other], levels[:count]]).max(axis=0)
    own = int((joined / (1 + np.abs(np.abs(orders[:count] - orders[other]) - 1))).argmax())
    return Rival(int(levels[own]), int(levels[other]), int(orders[own] - orders[other]))
