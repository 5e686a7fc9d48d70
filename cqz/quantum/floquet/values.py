"""What is read from Floquet states, by whichever method they were found."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real


class Rival(NamedTuple):
    """Level `own` is in resonance with level `other`, by absorbing so many quanta of the drive."""

    own: int
    other: int
    quanta: int
    #: Whether the two have changed places since the amplitude was zero.
    is_passed: bool


class FloquetValues(NamedTuple):
    """In hertz, with an entry or a row for each amplitude."""

    values: Real
    errors: Real
    #: The derivatives by each level's energy, and the weight that the states have in each level.
    slopes: Real
    weights: Real
    #: The part that the drive makes, times the power of the amplitude with which that grows.
    growth: Real
    #: The share that a resonance has of its states, and from an entry's number to that resonance.
    mixing: Real
    rival: Callable[[int], Rival]
    #: Whether it is a coupling of two states, which a mere shift of one of them leaves as it is.
    is_rate: bool = False


def lent_beyond(lent: Real) -> Real:
    """From the mean number of quanta that the drive has lent to each of two states (the rows).

    A drive that merely displaces a qubit lends both the same. What one has beyond that shows how
    far it has gone over into a state that is in resonance with it.
    """
    return np.asarray(np.abs(lent - np.clip(0.0, lent.min(axis=0), lent.max(axis=0))))
