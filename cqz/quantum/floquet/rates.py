"""Stark shifts, resonances and the rates of gates, from quasi-energies."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.quantum.eigensystem.labels import DOMINANT
from cqz.quantum.floquet.following import Grown, follow
from cqz.quantum.floquet.propagator import stark_by_propagator
from cqz.quantum.floquet.sambe import (
    Components,
    FloquetStates,
    Harmonics,
    Periodic,
    solve,
    undriven,
)
from cqz.quantum.floquet.values import FloquetValues, Rival, lent_beyond

#: The Hamiltonian is differentiated over this share of the drive's frequency.
STEP = 1e-6
#: The search for a resonance ends at this share of the tolerance, which takes three or four steps.
SETTLED, MOST_ITERATIONS = 1e-2, 25
#: A third state takes part in a transition if it lies within this many gaps of it.
NEAR = 2.0
#: Beyond this share of another state a value has no meaning, as for undriven levels.
MIXED = 1 - DOMINANT
#: Each frequency of a map adds components of its own, so after this many the set is found anew.
FRESH_START = 15


def stark_shifts(
    every: Iterable[tuple[Periodic, Real]],
    lower: int,
    upper: int,
    tolerance: float,
    *,
    is_map: bool,
) -> Iterator[FloquetValues]:
    """The change of E_upper - E_lower, for each Hamiltonian of a series at its own amplitudes.

    A map takes the propagator where it can. Its errors are about 1e-4, whatever the tolerance.
    """
    known: list[Components | None] = [None, None]
    for count, (H, amplitudes) in enumerate(every, start=1):
        if is_map and (found := stark_by_propagator(H, [lower, upper], amplitudes)):
            yield found
            continue
        starts = (undriven([k], [0]) for k in (lower, upper))
        both = zip(starts, known, strict=True)
        pair = [follow(H, start, amplitudes, tolerance, known=own) for start, own in both]
        known = [each.states.components if count % FRESH_START else None for each in pair]
        yield _stark_shifts(H, pair, [lower, upper])


def _stark_shifts(H: Periodic, pair: list[Grown], levels: list[int]) -> FloquetValues:
    states = [each.states for each in pair]
    weights = [_weights(H, each) for each in states]
    slopes = weights[1] - weights[0]
    slopes[:, levels] += [1, -1]
    lent = np.array([np.abs(e.vectors[..., 0]) ** 2 @ e.components.orders for e in states])
    mixing = np.maximum(lent_beyond(lent), [1 - each.held for each in states])
    values = states[1].quasi[:, 0] - states[0].quasi[:, 0]
    errors = states[0].errors + states[1].errors

    def rival(k: int) -> Rival:
        return _rival(pair[int(mixing[:, k].argmax())], k)

    return FloquetValues(
        values,
        errors,
        slopes,
        weights[0] + weights[1],
        2 * np.abs(values),
        mixing.max(axis=0),
        rival,
    )


def resonance(
    at: Callable[[float], Periodic],
    lower: int,
    upper: int,
    frequency: float,
    amplitude: float,
    tolerance: float,
) -> tuple[FloquetValues, FloquetValues]:
    """The drive's frequency at which the gap between two states is least, and that gap.

    Between the two, H is a vector h of Pauli matrices whose length is the gap. Near the `frequency`
    of the undriven transition it changes as h + (f - f_0) h', and is shortest at -h . h' / h' . h'.
    """

    def slope(H: Periodic, amplitude: float, states: FloquetStates) -> Real:
        where, psi = np.array([amplitude]), states.vectors[0]
        here, there = (
            Harmonics(each, where).acting_on(states.components).within()[0]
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
    H, states = followed.H, followed.states
    for _ in range(MOST_ITERATIONS):
        tilt = slope(H, amplitude, states)
        if abs(step := move(states, tilt)) < SETTLED * min(tolerance, np.ptp(states.quasi) or 1):
            break
        H = at(max(H.frequency + step, H.frequency / 2))
        states = solve(H, amplitudes, states.components, followed.before, tolerance)
    # What is left of the detuning is taken out of the gap.
    gap = np.diff(states.quasi[0]) * np.linalg.norm(tilt[1:]) / (size := np.linalg.norm(tilt))
    by_level, weights = _pauli(_by_level(H, states)), _weights(H, states)
    mixed = _mixing(followed._replace(H=H, states=states))
    found = np.array([H.frequency + step])
    # Shifts of the two levels may cancel in the frequency, so the gap stands in for their size.
    shift = 2 * (np.abs(found - frequency) + gap**2 / frequency)
    errors = states.errors + abs(step) * (abs(step) > SETTLED * tolerance)
    # Where the gap is least depends on its slope too.
    unsure = (errors + gap * states.slope_errors / size) / size + abs(step)
    across = np.eye(3)[0] - tilt[0] * tilt / size**2
    return (
        FloquetValues(found, unsure, -by_level @ tilt / size**2, weights, shift, *mixed),
        FloquetValues(gap, errors, by_level @ across, weights, gap, *mixed, is_rate=True),
    )


def cross_resonance(
    H: Periodic, pairs: list[tuple[int, int]], phases: Complex, amplitude: float, tolerance: float
) -> FloquetValues:
    """Half the difference of the Rabi frequencies within two pairs of levels.

    Each is twice the off-diagonal element of des Cloizeaux's effective Hamiltonian on the undriven
    levels. `phases` are those of the target's raising operator, which give the two their signs.
    The drive is at the frequency of the first pair.
    """
    elements, slopes, errors, weights, mixed = [], [], np.zeros(1), [], []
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
        weights.append(_weights(H, states))
        mixed.append(_mixing(followed))
    value = np.abs([difference := elements[1] - elements[0]])
    slope = ((slopes[1] - slopes[0]) * np.exp(-1j * np.angle(difference))).real
    worst, weight = max(mixed, key=lambda each: each[0][0]), np.sum(weights, axis=0)
    return FloquetValues(value, errors, slope[None], weight, value, *worst, is_rate=True)


def _by_level(H: Periodic, states: FloquetStates) -> Complex:
    """Each level's projector between the states, by amplitude, level, state and state."""
    psi = states.vectors
    products = psi.conj()[..., None] * psi[:, :, None]
    is_in = np.arange(len(H.energies))[:, None] == states.components.levels
    return np.asarray(np.tensordot(is_in, products, (1, 1)).swapaxes(0, 1))


def _weights(H: Periodic, states: FloquetStates) -> Real:
    """Of all the states together, by amplitude and level."""
    return np.asarray(np.einsum("akss->ak", _by_level(H, states)).real)


def _pauli(matrices: Array) -> Real:
    """The parts of 2 x 2 matrices, the diagonal first, scaled so that their length is the gap."""
    off = 2 * matrices[..., 0, 1]
    return np.stack([(matrices[..., 1, 1] - matrices[..., 0, 0]).real, off.real, off.imag], axis=-1)


def _every_state(followed: Grown, k: int) -> tuple[Real, Complex]:
    """All the quasi-energies and vectors in the components, at amplitude k."""
    H, components = followed.H, followed.states.components
    matrix = Harmonics(H, followed.amplitudes[[k]]).acting_on(components).within()[0]
    return np.linalg.eigh(matrix + np.diag(components.heights(H)))


def _mixing(followed: Grown) -> tuple[Real, Callable[[int], Rival]]:
    """The share of a pair of levels that has gone into other states close to their own two."""
    states, (quasi, vectors) = followed.states, _every_state(followed, 0)
    is_near = np.abs(quasi - states.quasi.mean()) <= NEAR * np.ptp(states.quasi)
    own = (np.abs(states.vectors[0, :2]) ** 2).sum(axis=1)
    near = np.maximum((np.abs(vectors[:2, is_near]) ** 2).sum(axis=1), own) + np.finfo(float).tiny
    return np.maximum(1 - (own / near).min(), 1 - states.held), partial(_rival, followed)


def _rival(followed: Grown, k: int) -> Rival:
    """The partner in a resonance shares the undriven levels with these states, and lies close.

    The mixture of them all that holds none of those levels is the other state as it was unmixed.
    """
    (levels, orders), psi = followed.states.components, followed.states.vectors[k]
    (quasi, vectors), count = _every_state(followed, k), psi.shape[1]
    others = np.argsort(-(np.abs(psi.conj().T @ vectors) ** 2).sum(axis=0))[count:]
    shares = np.abs(vectors[:count, others]) ** 2
    apart = np.abs(quasi[others, None] - followed.states.quasi[k]).min(axis=1)
    own, partner = np.unravel_index((shares / (apart + np.finfo(float).eps)).argmax(), shares.shape)
    mixed = np.column_stack([psi, vectors[:, others[partner]]])
    other = np.abs(mixed @ np.linalg.svd(mixed[:count])[2][-1].conj()).argmax()
    heights = followed.states.components.heights(followed.H)
    side = (heights[other] - heights[own]) * (
        quasi[others[partner]] - followed.states.quasi[k].mean()
    )
    return Rival(int(levels[own]), int(levels[other]), int(orders[own] - orders[other]), side < 0)
