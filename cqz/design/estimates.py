"""What is asked of a subsystem's levels, and what comes back, whichever way they are found."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum.labels.climb import DISTORTION, DOMINANT
from cqz.quantum.labels.ladders import Ladder

#: States collide if one has this weight in the other's level. A qubit has up to 4% in its coupler.
COLLISION = 0.1
#: Two levels must hold this much of both states of a g. In a row of equal qubits they hold 3/4, and
#: g would be mostly the spectators'.
PAIR_HELD = 0.8

#: Runs independent tasks, perhaps elsewhere, and gives their results in order.
Spread = Callable[[Iterable[Callable[[], Any]], int], Iterator[Any]]


def one_by_one(tasks: Iterable[Callable[[], Any]], _count: int) -> Iterator[Any]:
    return (task() for task in tasks)


@dataclass(frozen=True)
class Effort:
    tolerance: float
    #: In bytes.
    memory: float
    most_levels: int
    #: The same for four or more variables that are strongly coupled, whose levels cost far more.
    most_strong_levels: int
    progress: Callable[[int, float], None] | None = None
    spread: Spread = one_by_one


class Question(NamedTuple):
    """The "f01" of one ladder, or the "shift" or "g" of two. A ladder's shift with itself is its
    anharmonicity.
    """

    kind: str
    ladders: tuple[Ladder, ...]
    #: For a g between two elements that share both modes, the branches of each.
    branches: tuple[list[int], ...] = ()


class LevelTerm(NamedTuple):
    subsystem: int
    level: int
    factor: float = 1.0


class Estimate(NamedTuple):
    value: float | None
    error: float = 0.0
    reason: str | None = None
    collision: str | None = None
    #: The part of the error that comes from loss, and that no larger basis removes.
    loss_error: float = 0.0
    #: The levels whose sum it is, if it is no more than that.
    terms: tuple[LevelTerm, ...] | None = None
    #: Whether it is withheld for the solvers' limits, and not for a physical reason.
    is_out_of_reach: bool = False


def withheld(reason: str) -> Estimate:
    return Estimate(None, reason=reason)


def unless_mixed(
    estimate: Estimate, state: str, weight: float, rival: tuple[str, float]
) -> Estimate:
    """`state` has `weight` in its best level, where `rival` is the next state and its weight."""
    share = rival[1]
    collision = _mixture(state, weight, rival) if share > COLLISION else None
    if weight > max(DOMINANT, 2 * share):
        return estimate._replace(collision=collision)
    spread = f"{state} is spread over several levels, of which none holds more than {weight:.0%}"
    return Estimate(None, 0.0, collision or spread, collision)


def combined(terms: Iterable[tuple[float, Estimate]]) -> Estimate:
    """A sum of estimates, each with a factor. It is withheld if any of them is."""
    value, error, collision = 0.0, 0.0, None
    levels: tuple[LevelTerm, ...] | None = ()
    for factor, term in terms:
        if term.value is None:
            return term
        value, error = value + factor * term.value, error + abs(factor) * term.error
        collision = collision or term.collision
        if levels is None or term.terms is None:
            levels = None
        else:
            levels += tuple(each._replace(factor=factor * each.factor) for each in term.terms)
    return Estimate(value, error, None, collision, terms=levels)


def exchange(amplitudes: Array, energies: Real) -> float:
    """|g| from two levels, the columns, and their amplitudes on two bare states, the rows.

    The unitary matrix W closest to the amplitudes gives des Cloizeaux's effective Hamiltonian,
    W diag(energies) W^+, which has the exact levels and turns the bare states least. A factor
    that all the amplitudes share does not count.
    """
    left, _, right = np.linalg.svd(amplitudes)
    W = left @ right
    return float(abs(W[0, 0] * W[1, 0] * (energies[0] - energies[1])))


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
        return estimate._replace(collision=collision)
    return Estimate(
        None, 0.0, collision or f"two levels hold only {held:.0%} of {state}", collision
    )


def _mixture(state: str, weight: float, rival: tuple[str, float]) -> str:
    return f"{state} ({weight:.0%}) is mixed with {rival[0]} ({rival[1]:.0%})"
