"""From the lossless modes to the damped ones, without solving for overdamped motions.

The resolvent at a shift near a mode keeps that mode's part of a vector and shrinks distant parts.
A few steps leave columns that span the damped modes, and Ritz's method then tells those apart.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cqz.arrays import Array, Complex, Index
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.inverse_iteration import OFFSET, Roots
from cqz.modes.damped.nearly_diagonal import eigenpairs
from cqz.modes.damped.resolvent import node_sources
from cqz.modes.shapes import Shapes

#: At first, roots within this share of one another have one shift, and take this many steps. They
#: shrink whatever lies beyond `GAP` by 1e-5, and the other bands of a chip by 1e-7.
WINDOW, WINDOW_STEPS = 4e-3, 4
#: The width of the windows and the steps in each round. Later on each root has its own shift.
ROUNDS = [(WINDOW, WINDOW_STEPS)] * 2 + [(OFFSET, 2)] * 6
#: Bands of modes this share apart are told apart by the steps alone.
GAP = 0.08
#: A residual's size is told from this many random mixtures of its rows, to about a fifth.
MIXTURES = 12


def followed(equations: DampedEquations, lossless: Shapes, tolerance: float) -> Roots | None:
    """None unless the roots come within `tolerance` of spanning an invariant subspace."""
    s: Array = -2j * math.pi * lossless.frequencies
    efforts = lossless.true_efforts()
    # A Q that depends on frequency differs a little from one window to the next.
    exponent, scaled = equations.tangents.exponent, equations.tangents.scaled.max(initial=0.0)
    nodes = equations.basis.size
    mixtures = np.random.default_rng(0).standard_normal((MIXTURES, equations.size))
    for width, steps in ROUNDS:
        order = np.argsort(np.abs(s), kind="stable")
        s, efforts = s[order], efforts if (np.diff(order) == 1).all() else efforts[:, order]
        charges, currents = node_sources(equations, s, efforts)
        tests = (charges[:nodes] - currents[:nodes] / s).conj().T
        z, rates = np.empty((2, len(s), equations.size), dtype=complex).transpose(0, 2, 1)
        for shift, own in _windows(s, width):
            z[:, own], rates[:, own] = _smoothed(
                equations, shift, charges[:, own], currents[:, own], steps
            )
        found = np.empty(z.shape, dtype=complex)
        probes, error = mixtures / equations.scale(np.array([np.abs(s).mean()])), 0.0
        for band in _bands(s):
            try:
                ritz = np.linalg.solve(*(tests[band] @ each[:nodes, band] for each in (z, rates)))
            except np.linalg.LinAlgError:
                return None
            s[band], axes = eigenpairs(ritz)
            seen, moving = (probes @ each[:, band] @ axes for each in (z, rates))
            sizes = np.linalg.norm(seen, axis=0)
            error = max(
                error, float((np.linalg.norm(moving / s[band] - seen, axis=0) / sizes).max())
            )
            found[:, band] = z[:, band] @ (axes / sizes)
        if error < tolerance + abs(exponent) * scaled * width:
            return Roots(s, found)
        efforts = equations.efforts(s, found)
    return None


def _windows(s: Complex, width: float) -> Iterator[tuple[Complex, Index]]:
    cells = np.round(np.log(1j * s) / width)
    for cell in np.unique(cells):
        own = np.flatnonzero(cells == cell)
        centre = s[own].mean(keepdims=True)
        yield centre + width / 2 * np.abs(centre), own


def _smoothed(
    equations: DampedEquations, shift: Complex, charges: Array, currents: Array, steps: int
) -> tuple[Complex, Complex]:
    """The node voltages and resistor currents after the steps, and their rates of change."""
    solve, basis = equations.solver(shift), equations.basis
    distance = WINDOW * np.abs(shift)
    z = before = np.zeros_like(charges)
    for _ in range(steps):
        before, z = z, distance * solve(charges - currents / shift)
        psi = z[: basis.size]
        currents = distance * currents / shift
        currents[: basis.size] += basis.to_inductors.T @ (
            equations.reluctances @ (basis.to_inductors @ psi)
        )
        charges[: basis.size] = shift * equations.node_charges(shift, psi)
    size = np.abs(z).max(axis=0)
    return z / size, (shift * z - distance * before) / size


def _bands(s: Complex) -> list[slice]:
    """`s` ascends in size."""
    cuts = np.flatnonzero(np.diff(np.abs(s)) > GAP * np.abs(s[1:])) + 1
    return [slice(*ends) for ends in pairwise([0, *cuts.tolist(), len(s)])]
