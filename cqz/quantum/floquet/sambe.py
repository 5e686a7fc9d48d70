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
from cqz.quantum.floquet.eigenvectors import RESIDUAL, ROUNDING, SMALL, Matrices, most_like

#: A component is added if it would move a quasi-energy by the first share of the tolerance, or by
#: the second of the drive's own size. Some hundreds lie just below that.
SHARE_OF_TOLERANCE, SHARE_OF_DRIVE = 1e-3, 1e-7
#: A slow drive's sidebands lie close together, so this share of its frequency is a limit too.
SHARE_OF_FREQUENCY = 1e-5
#: A set of components serves other amplitudes too, unless one is missing by this many times more.
GOOD_ENOUGH = 100
#: A larger matrix takes a second.
MOST_COMPONENTS = 1000
#: Higher orders add to the second, by which the components left out are judged.
MARGIN = 2.0
#: A pattern of the harmonics below this share of the largest is rounding.
NO_PATTERN = 1e-12


class OutOfReachError(Exception):
    """A drive that cqz cannot follow in this circuit. Its text is the reason."""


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
    #: The same for its derivative by the drive's frequency, which is its mean order.
    slope_errors: Real


def undriven(levels: list[int], orders: list[int]) -> FloquetStates:
    count = len(levels)
    components, vectors = (
        Components(np.array(levels), np.array(orders)),
        np.eye(count, dtype=complex)[None],
    )
    return FloquetStates(components, vectors, np.zeros((1, count)), np.ones(1), *np.zeros((2, 1)))


def padded(vectors: Array, components: Components) -> Complex:
    """In a larger set. Components are only ever appended."""
    wide = np.zeros((len(vectors), len(components.levels), vectors.shape[2]), dtype=complex)
    wide[:, : vectors.shape[1]] = vectors
    return wide


class Harmonics:
    """The V_n of some amplitudes, as sums of few patterns. A linear drive has only one."""

    def __init__(self, H: Periodic, amplitudes: Real) -> None:
        self._H, c = H, H.harmonics(amplitudes)
        #: By amplitude and pattern.
        self.weights: Real = np.ones((1, 1))
        self._sizes = np.abs(c).max(axis=1)
        if len(c) > 1:
            rows = np.ascontiguousarray(c).reshape(len(c), -1).view(float)
            left, sizes, right = np.linalg.svd(rows, full_matrices=False)
            count = max(int(np.count_nonzero(sizes > NO_PATTERN * sizes[0])), 1)
            self.weights, patterns = left[:, :count], sizes[:count, None] * right[:count]
            c = np.ascontiguousarray(patterns).view(complex).reshape(count, *c.shape[1:])
        self._c, self._top = np.concatenate([c[:, :0:-1].conj(), c], axis=1), c.shape[1] - 1

    def sizes(self, level: int) -> Real:
        """For each amplitude, about the largest matrix element from that level."""
        return np.asarray(self._sizes @ np.abs(self._H.operators[:, level]).max(axis=1))

    def acting_on(self, components: Components) -> "Action":
        """Adding a periodic number to H changes no quasi-energy. So the first level's own
        modulation is taken away, which spares the many sidebands that all levels would share.
        """
        own, places = np.unique(components.levels, return_inverse=True)
        V = np.tensordot(self._c, self._H.operators[:, :, own], 1)
        shared = V[:, :, components.levels[0], places[0]].copy()
        shared[:, self._top] = 0
        V[:, :, own, range(len(own))] -= shared[..., None]
        return Action(components, places, V, self.weights)


class Action(NamedTuple):
    """What the V_n do to some components."""

    components: Components
    #: Of each component's level, among the columns of V.
    places: Index
    #: By pattern, n, level and column.
    V: Complex
    weights: Real

    def within(self) -> Complex:
        """Each pattern's matrix between the components."""
        (levels, orders), top = self.components, self.V.shape[1] // 2
        steps = orders[:, None] - orders
        rows, columns = np.nonzero(np.abs(steps) <= top)
        matrices = np.zeros((len(self.V), *steps.shape), dtype=complex)
        n = steps[rows, columns] + top
        matrices[:, rows, columns] = self.V[:, n, levels[rows], self.places[columns]]
        return matrices

    def beyond(self, vectors: Complex) -> tuple[Real, Index]:
        """|V psi| outside the components, by level, order, amplitude and state; and the orders."""
        (levels, orders), (patterns, harmonics, count, own) = self.components, self.V.shape
        rows = orders - orders.min()
        width, top = rows.max() + 1, harmonics // 2
        psi = np.zeros((own, width, patterns, *vectors.shape[::2]), dtype=complex)
        psi[self.places, rows] = vectors.swapaxes(0, 1)[:, None] * self.weights.T[..., None]
        columns = psi.transpose(2, 0, 1, 3, 4).reshape(patterns * own, -1)
        image = np.zeros((count, width + 2 * top, *vectors.shape[::2]), dtype=complex)
        for n in np.flatnonzero(self.V.any(axis=(0, 2, 3))):
            part = self.V[:, n].swapaxes(0, 1).reshape(count, -1) @ columns
            image[:, n : n + width] += part.reshape(count, width, *image.shape[2:])
        image[levels, rows + top] = 0
        return np.abs(image), np.arange(image.shape[1]) + orders.min() - top


def distances(H: Periodic, components: Components, orders: Index, quasi: Real) -> Real:
    """|E_k + m f - eps|, with the axes of `Action.beyond`."""
    first = H.energies[components.levels[0]] + H.frequency * components.orders[0]
    heights = H.energies[:, None] + H.frequency * orders - first
    return np.asarray(np.abs(heights[:, :, None, None] - quasi))


def solve(
    H: Periodic,
    amplitudes: Real,
    components: Components,
    like: Complex,
    tolerance: float,
    span: Complex | None = None,
) -> FloquetStates:
    """At each amplitude, the states that are most like those given for it in `like`.

    A single state is found sooner if the vectors of `span` nearly hold it at every amplitude.
    """
    harmonics, slack = Harmonics(H, amplitudes), GOOD_ENOUGH if len(amplitudes) > 1 else 1
    sizes = harmonics.sizes(components.levels[0])
    least = slack * np.minimum(SHARE_OF_TOLERANCE * tolerance, SHARE_OF_DRIVE * sizes)
    least = np.minimum(least, SHARE_OF_FREQUENCY * H.frequency)
    span = like if span is None else span
    while True:
        action, heights = harmonics.acting_on(components), components.heights(H)
        family = Matrices(heights, action.within(), harmonics.weights, components.orders)
        columns = padded(span, components)[..., 0].T if like.shape[2] == 1 else None
        quasi, vectors, held = most_like(family, padded(like, components), columns)
        pushes, orders = action.beyond(vectors)
        apart = distances(H, components, orders, quasi)
        # A component that is closer than its coupling moves the state by about that coupling.
        shifts = (pushes**2 / (apart + pushes + np.finfo(float).tiny)).sum(axis=3)
        levels, places = np.nonzero((shifts > least).any(axis=2))
        if not len(levels) or len(heights) + len(levels) > MOST_COMPONENTS:
            rounding = (RESIDUAL if len(heights) > SMALL else ROUNDING) * np.abs(heights).max()
            errors = MARGIN * shifts.sum(axis=(0, 1)) + rounding
            weights = ((pushes / (apart + pushes + np.finfo(float).tiny)) ** 2).sum(axis=(0, 3))
            of_slopes = MARGIN * (1 + np.abs(orders)) @ weights
            return FloquetStates(components, vectors, quasi, held, errors, of_slopes)
        span = vectors if len(vectors) == 1 else span
        components = Components(
            np.append(components.levels, levels), np.append(components.orders, orders[places])
        )
