"""The quantities that are read from an eigensystem, each defined once for every command.

A function here whose name is in `circuit/quantity_names.py` works in `quantities`, `sweep`, `fit`,
`sensitivity` and checks. Its errors, and the levels that must be solved for it, follow from what
it asks of the eigensystem.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.estimates import Estimate
from cqz.quantum.model.ladders import Ladder

Definition = TypeVar("Definition", bound=Callable[..., Estimate])

#: Each takes an eigensystem, the ladder of each mode that it names, and the quanta of each state.
DEFINITIONS: dict[str, Callable[..., Estimate]] = {}


def defined(function: Definition) -> Definition:
    DEFINITIONS[function.__name__] = function
    return function


@defined
def f01(eigensystem: Eigensystem, X: Ladder) -> Estimate:
    """E(1) - E(0) of the mode X, with every other mode in its ground state."""
    return eigensystem.energy(X)


@defined
def anharmonicity(eigensystem: Eigensystem, X: Ladder) -> Estimate:
    """E(2) - 2 E(1) + E(0), which is negative for a transmon."""
    return eigensystem.interaction(X, X)


@defined
def zz(eigensystem: Eigensystem, X: Ladder, Y: Ladder) -> Estimate:
    """E(11) - E(10) - E(01) + E(00). For a qubit and a resonator it is called chi."""
    return eigensystem.interaction(X, Y)


@defined
def g(
    eigensystem: Eigensystem, X: Ladder, Y: Ladder, branches: tuple[list[int], ...] = ()
) -> Estimate:
    """The exchange coupling between the states 10 and 01: at resonance, half their splitting."""
    return eigensystem.coupling(X, Y, branches)


DEFINITIONS["chi"] = zz


@defined
def energy(eigensystem: Eigensystem, state: Sequence[Ladder]) -> Estimate:
    """The level of a state above the ground state."""
    return eigensystem.energy(*state)


def g_of_states(
    eigensystem: Eigensystem, first: Sequence[Ladder], second: Sequence[Ladder]
) -> Estimate:
    """The same as g, between any two states."""
    return eigensystem.coupling_of_states(first, second)
