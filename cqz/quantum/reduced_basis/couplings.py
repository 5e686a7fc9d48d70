"""The g between two bare states in a reduced basis, and a bound on its error.

g comes from the overlaps A = <b|psi> of bare states b with levels psi. Unlike an energy, an overlap
is wrong to first order in the level's residual r. Let z solve (H - E) z = b within the span, with
psi itself left out, and let rho be the part of H z outside the span. Then

    |dA| <= (|rho| / gap + |b outside the span|) |r| / gap,

where the gap runs from E up to the least energy outside the span.
"""

from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Index, Real
from cqz.quantum.eigensystem.mixing import PAIR_HELD, exchange

#: A residual is a difference of squares, and is known to this share of them.
ROUNDING = 1e-14


class InSpan(NamedTuple):
    """Every eigenpair of H within the span, and H^2 there. Each has a row for each circuit."""

    energies: Real
    states: Array
    squares: Array
    #: The least energy outside the span.
    floors: Real

    def residuals(self, amplitudes: Array) -> Real:
        """|H v outside the span|^2, for the columns v with these amplitudes on the eigenvectors."""
        vectors = self.states @ amplitudes
        whole = (vectors.conj() * (self.squares @ vectors)).sum(axis=1).real
        inside = (np.abs(self.energies[:, :, None] * amplitudes) ** 2).sum(axis=1)
        return np.asarray(np.maximum(whole - inside, 0) + ROUNDING * whole)


class Coupling(NamedTuple):
    """With a row for each circuit."""

    g: Real
    error: Real
    #: The two levels that hold most of the bare states, the lower first.
    levels: Index


def coupling(span: InSpan, bare: Array, count: int) -> Coupling:
    """`bare` has two states, as amplitudes on the span. They lie in the lowest `count` levels."""
    b, rows = bare @ span.states.conj(), np.arange(len(bare))[:, None]
    levels = np.sort(np.argsort(-(np.abs(b[:, :, :count]) ** 2).sum(axis=1))[:, :2])
    A, E = np.take_along_axis(b, levels[:, None], axis=2), span.energies[rows, levels]
    # From here on the axes are the circuit, the bare state and the level.
    steps = span.energies[:, :, None] - E[:, None]
    z = b.swapaxes(1, 2)[..., None] / np.where(steps == 0, np.inf, steps)[:, :, None]
    rho = np.sqrt(span.residuals(z.reshape(*z.shape[:2], 4))).reshape(-1, 2, 2)
    r = np.sqrt(span.residuals(np.eye(b.shape[2])[levels].swapaxes(1, 2)))[:, None]
    outside = np.sqrt((1 - (np.abs(b) ** 2).sum(axis=2)).clip(min=0))[..., None]
    gaps = span.floors[:, None, None] - E[:, None]
    gaps[gaps <= 0] = np.nan
    dA = (rho / gaps + outside) * r / gaps
    # A is about a rotation by theta, and g = (E2 - E1) sin(2 theta) / 2.
    dtheta = (np.abs(A[:, :, ::-1]) * dA).sum(axis=(1, 2)) / (2 * PAIR_HELD)
    error = np.nan_to_num((E[:, 1] - E[:, 0]) * dtheta, nan=np.inf)
    return Coupling(exchange(A, E), error, levels)
