"""An array's dark modes, which are left out of the basis, and their couplings to the sites in it.

The array's modes that are in the basis, because the rest of the circuit drives them, are bright.
"""

import math
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Real
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.hamiltonian.remainders import Potential, Remainders


class DarkModes(NamedTuple):
    """Stiff cosine j has u_j = (its part on the sites) + sum_m phases[j, m] (a_m + a_m^+)."""

    frequencies: Real
    phases: Real
    #: Unlike the potential's, these are not averaged over the dark modes.
    remainders: Remainders
    #: For a site's place and "x" or "p", each mode's c in the term c a_m^+ x + h.c.
    couplings: dict[tuple[int, str], Complex]
    #: The places of the bright modes, and the largest share of one's stiffness that goes to these.
    bright: list[int]
    mixing: float


def dark_modes(form: Canonical, solved: list[int], dark: list[int]) -> tuple[Potential, DarkModes]:
    """The stiff cosines averaged over the ground state of the `dark` sites, and those sites.

    With z the dark part of a phase, <cos(u + z)> = exp(-<z^2> / 2) cos u.
    """
    wells, size, Q = form.wells, form.size, form.Q
    assert wells is not None
    rates = form.arguments[wells.elements, :size]
    rows = np.flatnonzero(rates[:, [*solved, *dark]].any(axis=1))
    rates, remainders = rates[rows], wells.remainders.only(rows)
    bright = [site for site in solved if site in wells.hidden]
    couplings = {}
    for place, site in enumerate(solved):
        for key, column in (("x", Q[site]), ("p", Q[site + size])):
            if (c := column[dark] + 1j * column[np.add(dark, size)]).any():
                couplings[place, key] = c / math.sqrt(2)
    hidden = np.array([*bright, *dark])
    f, kinetic = Q.diagonal()[hidden], Q[np.ix_(hidden + size, hidden + size)]
    count = len(bright)
    across = kinetic[:count, count:] / np.sqrt(np.outer(f[:count], f[count:]))
    mixing = float((across**2).sum(axis=1).max(initial=0.0))
    variances = _variances(rates[:, hidden], f, kinetic, count)
    modes = DarkModes(
        f[count:],
        rates[:, dark] / math.sqrt(2),
        remainders,
        couplings,
        [solved.index(site) for site in bright],
        mixing,
    )
    return Potential(remainders.smoothed(variances), rates[:, solved]), modes


def _variances(rates: Real, f: Real, kinetic: Real, bright: int) -> Real:
    """<u^2> in the ground state of the bright and dark modes, less what is counted elsewhere.

    That is the part of the `bright` ones alone, and the first order in their coupling to the rest.
    Here u = rates x, and H = (sum_m f_m x_m^2 + p^T kinetic p) / 2.
    """
    root = np.sqrt(f)
    squares, axes = np.linalg.eigh(kinetic * np.outer(root, root))
    total = ((rates / root) @ axes) ** 2 @ np.sqrt(squares) / 2
    own, others = rates[:, :bright], rates[:, bright:]
    first_order = kinetic[:bright, bright:] / np.add.outer(f[:bright], f[bright:])
    return np.asarray(total - (own**2).sum(axis=1) / 2 - (own @ first_order * others).sum(axis=1))
