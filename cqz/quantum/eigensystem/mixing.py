"""When two states are too mixed to have levels of their own, and the coupling between them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum.eigensystem.labels import DISTORTION, DOMINANT
from cqz.quantum.estimates import Estimate

#: States collide if one has this weight in the other's level. A qubit has up to 4% in its coupler.
COLLISION = 0.1
#: Two levels must hold this much of both states of a g. In a row of equal qubits they hold 3/4, and
#: g would be mostly the spectators'.
PAIR_HELD = 0.8


def unless_mixed(
    estimate: Estimate, state: str, weight: float, rival: tuple[str, float]
) -> Estimate:
    """`state` has `weight` in its best level, where `rival` is the next state and its weight."""
    share = rival[1]
    collision = _mixture(state, weight, rival) if share > COLLISION else None
    if weight > max(DOMINANT, 2 * share):
        return replace(estimate, collision=collision)
    spread = f"{state} is spread over several levels, of which none holds more than {weight:.0%}"
    return Estimate(None, {}, estimate.method, collision or spread, collision)


def exchange(amplitudes: Array, energies: Real) -> Real:
    """|g| from two levels, the columns, and their amplitudes on two bare states, the rows.

    The unitary matrix W closest to the amplitudes gives des Cloizeaux's effective Hamiltonian,
    W diag(energies) W^+, which has the exact levels and turns the bare states least. A factor
    that all the amplitudes share does not count. Leading axes run over the points of a sweep.
    """
    left, _, right = np.linalg.svd(amplitudes)
    W = left @ right
    return np.asarray(np.abs(W[..., 0, 0] * W[..., 1, 0] * (energies[..., 0] - energies[..., 1])))


def pair_of_levels(weights: Real) -> tuple[list[int], int, float]:
    """The two levels that hold most of two states (the rows); the state held less, and how much."""
    levels = np.argsort(-weights.sum(axis=0), kind="stable")[:2]
    held = weights[:, levels].sum(axis=1)
    return levels.tolist(), int(held.argmin()), float(held.min())


def unless_leaking(
    estimate: Estimate, state: str, held: float, rival: tuple[str, float]
) -> Estimate:
    """The same for a g whose two levels hold `held` of `state`, and have `rival` in its place."""
    collision = (
        _mixture(state, held, rival) if rival[1] > DISTORTION and held < 1 - COLLISION else None
    )
    if held > PAIR_HELD:
        return replace(estimate, collision=collision)
    reason = collision or f"two levels hold only {held:.0%} of {state}"
    return Estimate(None, {}, estimate.method, reason, collision)


class Susceptibility(NamedTuple):
    """How a matrix element depends on what the Hamiltonian leaves out."""

    #: The most that it changes for each hertz of a term that mixes its two levels with others.
    slope: float
    #: The largest matrix element from either of those levels to another.
    size: float


def susceptibility(matrix: Array, energies: Real, first: int, second: int) -> Susceptibility:
    """A term V turns level k towards level j by V / (E_k - E_j), which adds that share of M_jl."""
    slope, size = 0.0, 0.0
    for k, other in ((first, second), (second, first)):
        column = matrix[:, other] - matrix[k, k] * (np.arange(len(matrix)) == other)
        sizes, gaps = np.abs(np.delete(column, k)), np.abs(np.delete(energies, k) - energies[k])
        slope += float((sizes / gaps.clip(min=np.finfo(float).tiny ** 0.5)).max(initial=0.0))
        size = max(size, float(np.abs(np.delete(matrix[k], k)).max(initial=0.0)))
    return Susceptibility(slope, size)


def _mixture(state: str, weight: float, rival: tuple[str, float]) -> str:
    return f"{state} ({weight:.0%}) is mixed with {rival[0]} ({rival[1]:.0%})"
