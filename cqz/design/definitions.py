"""The quantities that are read from an eigensystem, each defined once for every command.

A function here, under its name in `DEFINITIONS` and in `circuit/quantity_names.py`, works in
`quantities`, `sweep`, `fit`, `sensitivity` and checks. Its errors, and the levels that must be
solved for it, follow from what it asks of the eigensystem.
"""

from collections.abc import Callable

from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.estimates import Estimate
from cqz.quantum.model.ladders import Ladder


def f01(eigensystem: Eigensystem, X: Ladder) -> Estimate:
    """E(1) - E(0) of the mode X, with every other mode in its ground state."""
    return eigensystem.energy(X)


def anharmonicity(eigensystem: Eigensystem, X: Ladder) -> Estimate:
    """E(2) - 2 E(1) + E(0), which is negative for a transmon."""
    return eigensystem.interaction(X, X)


def zz(eigensystem: Eigensystem, X: Ladder, Y: Ladder) -> Estimate:
    """E(11) - E(10) - E(01) + E(00). For a qubit and a resonator it is called chi."""
    return eigensystem.interaction(X, Y)


def g(
    eigensystem: Eigensystem, X: Ladder, Y: Ladder, branches: tuple[list[int], ...] = ()
) -> Estimate:
    """The exchange coupling between the states 10 and 01: at resonance, half their splitting."""
    return eigensystem.coupling(X, Y, branches)


DEFINITIONS: dict[str, Callable[..., Estimate]] = {
    "f01": f01,
    "anharmonicity": anharmonicity,
    "zz": zz,
    "chi": zz,
    "g": g,
}
