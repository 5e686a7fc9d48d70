"""Floquet states as eigenvectors in Sambe's space (Phys. Rev. A 7, 2203), all in hertz.

With H(t) = diag(E) + sum_n V_n exp(2 pi i n f t), a state exp(-2 pi i eps t) sum_m psi_m
exp(2 pi i m f t) has the quasi-energy eps if

    (E + m f) psi_m + sum_n V_n psi_(m - n) = eps psi_m.

A *component* is one level k in one harmonic m. Few of them matter to any state, so a solution
starts from its own, and adds each one that would move eps at the second order. There is no time
step, and no rotating-wave approximation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Index, Real

#: A component is added if it would move a quasi-energy by the first share of the tolerance, or by
#: the second of the drive's own size. Some hundreds lie just below that.
SHARE_OF_TOLERANCE, SHARE_OF_DRIVE = 1e-3, 1e-7
#: A set of components serves other amplitudes too, unless one is missing by this many times more.
GOOD_ENOUGH = 100
#: A larger matrix takes a second.
MOST_COMPONENTS = 1000
#: Higher orders add to the second, by which the components left out are judged.
MARGIN = 2.0
#: An eigenvalue is good to this share of the matrix's largest entry.
ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Periodic:
    """V_n = sum_o c[n, o] operators[o], each operator being Hermitian, and c[-n] = c[n]*."""

    energies: Real
    operators: Array
    frequency: float
    #: For each of some amplitudes, the c[n, o] of n = 0, 1 and so on.
    harmonics: Callable[[Real], Complex]


class Components(NamedTuple):
    levels: Index
    orders: Index

    def heights(self, H: Periodic) -> Real:
        """E_k + m f, above that of the first."""
        heights = H.energies[self.levels] + H.frequency * self.orders
        return np.asarray(heights - heights[0])


class FloquetStates(NamedTuple):
    """One state, or two that lie close together. The first axis runs over amplitudes."""

    components: Components
    #: By amplitude, component and state.
    vectors: Complex
    #: Above the undriven height of the first component.
    quasi: Real
    #: The least weight that a state has in those from which it was sought.
    held: Real
    #: Of any quasi-energy or gap, from the components that are left out.
    errors: Real


def undriven(levels: list[int], orders: list[int]) -> FloquetStates:
    count = len(levels)
    components, vectors = (
        Components(np.array(levels), np.array(orders)),
        np.eye(count, dtype=complex)[None],
    )
    return FloquetStates(components, vectors, np.zeros((1, count)), np.ones(1), np.zeros(1))


def padded(vectors: Array, components: Components) -> Complex:
    """In a larger set. Components are only ever appended."""
    wide = np.zeros((len(vectors), len(components.levels), vectors.shape[2]), dtype=complex)
    wide[:, : vectors.shape[1]] = vectors
    return wide


class Couplings:
    """The V_n from the levels of some components, for each row of harmonics `c`.

    Adding a periodic number to H changes no quasi-energy. So the first level's own modulation is
    taken away, which spares the many sidebands that all levels would share.
    """

    def __init__(self, H: Periodic, c: Complex, components: Components) -> None:
        self._components, self._top = components, c.shape[1] - 1
        self._own, self._places = np.unique(components.levels, return_inverse=True)
        both = np.concatenate([c[:, :0:-1].conj(), c], axis=1)
        #: By amplitude, n, any level and own level.
        self._V = V = np.tensordot(both, H.operators[:, :, self._own], 1)
        shared = V[:, :, components.levels[0], self._places[0]].copy()
        shared[:, self._top] = 0
        V[:, :, self._own, range(len(self._own))] -= shared[..., None]

    def within(self) -> Complex:
        """The matrix between the components."""
        levels, orders = self._components
        steps = orders[:, None] - orders
        rows, columns = np.nonzero(np.abs(steps) <= self._top)
        matrices = np.zeros((len(self._V), *steps.shape), dtype=complex)
        n = steps[rows, columns] + self._top
        matrices[:, rows, columns] = self._V[:, n, levels[rows], self._places[columns]]
        return matrices

    def beyond(self, vectors: Complex) -> tuple[Complex, Index]:
        """V psi outside the components, by amplitude, level, order and state; and those orders."""
        (levels, orders), top = self._components, self._top
        rows = orders - orders.min()
        count, width, states = len(vectors), rows.max() + 1, vectors.shape[2]
        psi = np.zeros((count, len(self._own), width, states), dtype=complex)
        psi[:, self._places, rows] = vectors
        image = np.zeros((count, self._V.shape[2], width + 2 * top, states), dtype=complex)
        for n in np.flatnonzero(self._V.any(axis=(0, 2, 3))):
            part = self._V[:, n] @ psi.reshape(count, len(self._own), -1)
            image[:, :, n : n + width] += part.reshape(count, -1, width, states)
        image[:, levels, rows + top] = 0
        return image, np.arange(image.shape[2]) + orders.min() - top


def distances(H: Periodic, components: Components, orders: Index, quasi: Real) -> Real:
    """|E_k + m f - eps|, with the axes of `Couplings.beyond`."""
    first = H.energies[components.levels[0]] + H.frequency * components.orders[0]
    heights = H.energies[:, None] + H.frequency * orders - first
    return np.asarray(np.abs(heights[None, :, :, None] - quasi[:, None, None]))


def solve(
    H: Periodic, amplitudes: Real, components: Components, like: Complex, tolerance: float
) -> FloquetStates:
    """At each amplitude, the states that are most like those given for it in `like`."""
    c, slack = H.harmonics(amplitudes), GOOD_ENOUGH if len(amplitudes) > 1 else 1
    sizes = np.abs(c).max(axis=1) @ np.abs(H.operators[:, components.levels[0]]).max(axis=1)
    least = np.minimum(SHARE_OF_TOLERANCE * tolerance, SHARE_OF_DRIVE * sizes)
    while True:
        couplings, heights = Couplings(H, c, components), components.heights(H)
        matrices = couplings.within() + np.diag(heights)
        quasi, vectors, held = _most_like(matrices, padded(like, components))
        image, orders = couplings.beyond(vectors)
        pushes, apart = np.abs(image), distances(H, components, orders, quasi)
        # A component that is closer than its coupling moves the state by about that coupling.
        shifts = (pushes**2 / (apart + pushes + np.finfo(float).tiny)).sum(axis=3)
        levels, places = np.nonzero((shifts > slack * least[:, None, None]).any(axis=0))
        if not len(levels) or len(heights) + len(levels) > MOST_COMPONENTS:
            errors = MARGIN * shifts.sum(axis=(1, 2)) + ROUNDING * np.abs(heights).max()
            return FloquetStates(components, vectors, quasi, held, errors)
        components = Components(
            np.append(components.levels, levels), np.append(components.orders, orders[places])
        )


def _most_like(matrices: Complex, like: Complex) -> tuple[Real, Complex, Real]:
    values, vectors = np.linalg.eigh(matrices)
    weights = (np.abs(like.conj().swapaxes(1, 2) @ vectors) ** 2).sum(axis=1)
    chosen = np.sort(np.argsort(-weights, axis=1)[:, : like.shape[2]], axis=1)
    return (
        np.take_along_axis(values, chosen, axis=1),
        np.take_along_axis(vectors, chosen[:, None], axis=2),
        np.take_along_axis(weights, chosen, axis=1).min(axis=1),
    )
