"""From the modes of a lossless twin to the damped ones, without solving for overdamped motions.

The resolvent at a shift near a mode keeps that mode's part of a vector and shrinks distant parts.
A few steps leave columns that span the damped modes, and Ritz's method then tells those apart.
"""

import math
from collections.abc import Iterator

import numpy as np

from cqz.arrays import Array, Complex, Index
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.inverse_iteration import OFFSET, Roots
from cqz.modes.damped.resolvent import node_sources
from cqz.modes.shapes import Shapes

#: At first, roots within this share of one another have one shift, and take this many steps. They
#: shrink whatever lies beyond `GAP` by 1e-7.
WINDOW, WINDOW_STEPS = 4e-3, 5
#: The width of the windows and the steps in each round. Later on each root has its own shift.
ROUNDS = [(WINDOW, WINDOW_STEPS)] * 2 + [(OFFSET, 2)] * 6
#: Bands of modes this share apart are told apart by the steps alone.
GAP = 0.08


def followed(equations: DampedEquations, twin: Shapes, tolerance: float) -> Roots | None:
    """None unless the roots come within `tolerance` of spanning an invariant subspace."""
    s: Array = -2j * math.pi * twin.frequencies
    efforts = twin.true_efforts()
    # A Q that depends on frequency differs a little from one window to the next.
    exponent, scaled = equations.tangents.exponent, equations.tangents.scaled.max(initial=0.0)
    for width, steps in ROUNDS:
        charges, currents = node_sources(equations, s, efforts)
        tests = (charges - currents / s).conj().T
        z, rates = np.empty((2, equations.size, len(s)), dtype=complex)
        for shift, own in _windows(s, width):
            z[:, own], rates[:, own] = _smoothed(
                equations, shift, charges[:, own], currents[:, own], steps
            )
        weights, error = 1 / equations.scale(np.array([np.abs(s).mean()])).T, 0.0
        for band in _bands(s):
            try:
                ritz = np.linalg.solve(tests[band] @ z[:, band], tests[band] @ rates[:, band])
            except np.linalg.LinAlgError:
                return None
            s[band], axes = np.linalg.eig(ritz)
            z[:, band] = z[:, band] @ axes
            missed = weights * (rates[:, band] @ axes / s[band] - z[:, band])
            sizes = np.abs(weights * z[:, band]).max(axis=0)
            error = max(error, float((np.abs(missed).max(axis=0) / sizes).max()))
            z[:, band] /= sizes
        if error < tolerance + abs(exponent) * scaled * width:
            return Roots(s, z)
        efforts = equations.efforts(s, z)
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
        voltages = shift * (basis.to_capacitors @ psi)
        charges[: basis.size] = basis.to_capacitors.T @ equations.charges(shift, voltages)
    size = np.abs(z).max(axis=0)
    return z / size, (shift * z - distance * before) / size


def _bands(s: Complex) -> list[Index]:
    order = np.argsort(np.abs(s))
    sizes = np.abs(s[order])
    return np.split(order, np.flatnonzero(np.diff(sizes) > GAP * sizes[1:]) + 1)
