"""Roots of A(s) z = 0 to full precision, by Neumaier's residual inverse iteration."""

from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Mask, Real
from cqz.modes.damped.equations import DampedEquations

#: The factor is taken this share of |s| away from the root, on the side of gain. Each step then
#: divides other modes by their distance over this, and equal roots are not favoured by rounding.
OFFSET = 1e-7
#: A root that moves by less than this share has settled. The frequency is promised to 1e-8.
SETTLED = 1e-12
#: Two steps are usual. A low Q that depends on frequency gains only a factor Q in each.
MOST_STEPS = 40


class Roots(NamedTuple):
    """Values of s, with a column of z for each."""

    s: Complex
    z: Complex

    def some(self, kept: Array) -> "Roots":
        return Roots(self.s[kept], self.z[:, kept])

    def within(self, widest: float) -> Mask:
        """Which have a positive frequency, and a linewidth of at most `widest` times that."""
        return np.asarray((self.s.imag < 0) & (2 * self.s.real >= widest * self.s.imag))


def polished(equations: DampedEquations, roots: Roots) -> Roots:
    s, z = roots.s.copy(), roots.z.copy()
    moving = np.arange(len(s))
    for step in range(MOST_STEPS):
        z[:, moving] = _purified(equations, s[moving], z[:, moving])
        move = _newton_step(equations, s[moving], z[:, moving])
        s[moving] += move
        if step:
            moving = moving[np.abs(move) > SETTLED * np.abs(s[moving])]
        if not len(moving):
            break
    return Roots(s, z)


def left_vectors(equations: DampedEquations, roots: Roots) -> Complex:
    """w with w^T A(s) = 0. Without loss it would be the conjugate of z."""
    if equations.is_reciprocal:
        return roots.z
    reversed_, w = equations.transposed(), roots.z.conj()
    for _ in range(3):
        w = _purified(reversed_, roots.s, w)
    return w


def _purified(equations: DampedEquations, s: Complex, z: Complex) -> Complex:
    residual = equations.apply(s, z)
    shifts = s + OFFSET * np.abs(s)
    for batch in equations.batches(len(s)):
        residual[:, batch] = equations.solver(shifts[batch])(residual[:, batch])
    z = z - residual
    return np.asarray(z / np.abs(z / equations.scale(s).T).max(axis=0, initial=0.0))


def _newton_step(equations: DampedEquations, s: Complex, z: Complex) -> Complex:
    """Towards the root of psi^+ (K + s G + s^2 C) psi + s j^+ R j, each term summed by branch."""
    basis = equations.basis
    psi, j = z[: basis.size], z[basis.size :]
    on_L, on_C = basis.to_inductors @ psi, basis.to_capacitors @ psi
    K = (on_L.conj() * (equations.reluctances @ on_L)).sum(axis=0)
    C = (on_C.conj() * equations.charges(s, on_C)).sum(axis=0)
    G = 1j * (psi.conj() * (equations.G @ psi)).sum(axis=0).imag
    G += equations.resistances @ np.abs(j) ** 2
    return np.asarray(-(K + s * G + s**2 * C) / (G + 2 * s * C))


def backward_errors(equations: DampedEquations, roots: Roots) -> Real:
    """|A(s) z|, with A scaled to entries of at most 1 and z to a largest entry of 1."""
    scale = equations.scale(roots.s).T
    error = np.abs(scale * equations.apply(*roots)).max(axis=0, initial=0.0)
    return np.asarray(error / np.abs(roots.z / scale).max(axis=0, initial=0.0))
