"""The subbands of a crystal at one fraction p / q: each energy's extremes over the Bloch phases.

The magnetic cell is q cells, so q subbands make a band. Their edges lie at the corners of the zone,
where each Bloch phase is 0 or pi, unless subbands come close or the potential is not even. So the
corners come first, then a finer grid, and then a search from any point that could beat them.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from cqz.arrays import Mask, Real
from cqz.quantum.bands.bloch import COMPLEX, EIGENVECTORS, BlochHamiltonian, Phases, work_of
from cqz.quantum.bands.crystal import Crystal

#: A basis that is too small grows by this factor along each axis that lacks states.
GROWTH = 1.15
#: Its error is measured at two corners. Elsewhere in the zone it may be this multiple.
BASIS_MARGIN = 2.0
#: The grid has up to this many points on a side. The more subbands a band has beyond the second
#: number, the closer each is to a sum of two cosines of K, and the coarser the grid.
FINEST_GRID, MANY_SUBBANDS = 8, 3
#: A point counts as an extreme if no step of this size in K improves on it.
PROBE = math.pi / 32
#: A search takes about this many energies at most.
MOST_STEPS = 200
#: A Hall number is known if both halves of the grid give it within this share of its quantum q.
HALL_ROUNDING = 0.4
#: Where a fraction only stands for another flux, its basis and its search may each leave this share
#: of what that does.
BASIS_SHARE, SEARCH_SHARE = 0.02, 0.25

_NEIGHBOURS = [step for step in product((-1, 0, 1), repeat=2) if any(step)]


class Subbands(NamedTuple):
    """Those of some bands, and the first one above them. Energies are in hertz."""

    flux: Fraction
    #: A row of lower edges and one of upper edges, and the errors of both.
    edges: Real
    errors: Real
    #: That of each one's width. What a basis lacks of other modes moves both edges alike.
    width_errors: Real
    #: For the gap above each band, its Hall number over q; NaN where that is not known.
    hall: Real
    #: The frequency of the Landau levels.
    cyclotron: float
    #: The states along each axis of the basis, and in all.
    sizes: tuple[int, ...]
    size: int


class Limits(NamedTuple):
    #: In hertz, the error to aim at.
    tolerance: float
    #: The size of the matrix beyond which a basis grows only to be of any use, and the largest.
    ample: int
    most_states: int
    #: The operations that may go into points beyond the corners.
    work: float


def subbands(
    crystal: Crystal, flux: Fraction, bands: int, sizes: Sequence[int], limits: Limits
) -> Subbands | None:
    """The basis grows from `sizes`. None if no useful one is within the limits."""
    tolerance, ample, most_states, most_work = limits
    zone = _Zone(crystal, BlochHamiltonian(crystal, flux, sizes), bands, tolerance)
    basis_errors = None
    while zone.H.size <= most_states:
        if zone.H.size > zone.count:
            basis_errors = zone.basis_errors()
            excess = (basis_errors / zone.targets(BASIS_SHARE)).max(axis=1)
        else:
            excess = np.full(len(sizes), np.inf)
        if excess.sum() <= 1:
            break
        # While the energies mean nothing, they cannot tell which other axes lack states.
        worst, is_useful = np.arange(len(excess)) == excess.argmax(), excess.max() < np.inf
        choices = [excess * len(excess) > 1, worst] if is_useful else [worst]
        grown = (_grown(crystal, zone.H, lacks) for lacks in choices)
        room = ample if is_useful else most_states
        if (larger := next((each for each in grown if each.size <= room), None)) is None:
            break
        zone = _Zone(crystal, larger, bands, tolerance)
    if basis_errors is None or not np.isfinite(basis_errors).all():
        return None
    edges, unsure = zone.extremes(zone.H.work + most_work)
    errors = unsure + basis_errors.sum(axis=0) + zone.H.rounding
    cyclotron = float(zone.H.modes.frequencies[0]) if flux else 0.0
    of_widths = unsure.sum(axis=0) + (basis_errors[0] if flux else basis_errors[-2:].sum(axis=0))
    basis = zone.H.sizes, zone.H.size
    return Subbands(flux, edges, errors, of_widths, zone.hall(), cyclotron, *basis)


def _grown(crystal: Crystal, H: BlochHamiltonian, axes: Mask) -> BlochHamiltonian:
    sizes = np.where(axes, np.ceil(GROWTH * np.array(H.sizes)), H.sizes).astype(int)
    # An island has as many charges below zero as above.
    sizes[len(H.modes.frequencies) :] |= 1
    return BlochHamiltonian(crystal, H.flux, sizes.tolist())


class _Zone:
    """The energies of one Bloch Hamiltonian, which are kept for each K that has been solved."""

    def __init__(self, crystal: Crystal, H: BlochHamiltonian, bands: int, tolerance: float) -> None:
        self.H, self._bands, self._tolerance, self._is_even = H, bands, tolerance, crystal.is_even
        q = H.flux.denominator
        self.count, self._side = bands * q + 1, 2
        #: How far the true flux splits each subband into Landau levels, as a share of its width.
        self._mismatch = min(math.pi * q**2 * abs(crystal.flux - float(H.flux)), 1.0)
        self._energies: dict[Phases, Real] = {}
        self._curvatures: dict[Phases, Real] = {}

    def basis_errors(self) -> Real:
        errors = []
        for K in ((0.0, 0.0), (math.pi, math.pi)):
            sample = self.H.sample(K, self._bands)
            self._energies[K], self._curvatures[K] = sample.energies, sample.hall
            errors.append(self.H.errors(K, sample))
        return np.asarray(BASIS_MARGIN * np.max(errors, axis=0))

    def targets(self, share: float) -> Real:
        """For each subband. Those inside a band are held no tighter than the band's own edges."""
        q, widths = self.H.flux.denominator, np.ptp(list(self._energies.values()), axis=0)
        outer = np.minimum(widths[:-1:q], widths[q - 1 : -1 : q])
        least = np.maximum(widths, np.append(np.repeat(outer, q), outer[-1]))
        return np.asarray(np.maximum(share * self._mismatch * least, self._tolerance))

    def _folded(self, K: Phases) -> Phases:
        signs = (1, -1) if self._is_even else (1,)
        first, second = min([sign * each % math.tau for each in K] for sign in signs)
        return first, second

    def _at(self, K: Phases) -> Real:
        if (K := self._folded(K)) not in self._energies:
            self._energies[K] = self.H.energies(K, self.count)
        return self._energies[K]

    def _points(self, side: int) -> list[Phases]:
        return [(math.tau * i / side, math.tau * j / side) for i, j in np.ndindex(side, side)]

    def _grid(self) -> Real:
        for K in map(self._folded, self._points(self._side)):
            if self._mismatch and K not in self._curvatures:
                self._energies[K], _, self._curvatures[K] = self.H.sample(K, self._bands)
        rows = [self._at(K) for K in self._points(self._side)]
        return np.reshape(rows, (self._side, self._side, self.count))

    def hall(self) -> Real:
        q, side = self.H.flux.denominator, self._side
        if not self._mismatch:
            return np.full(self._bands, np.nan)
        grid = np.array([self._curvatures[self._folded(K)] for K in self._points(side)]) / q
        is_black = np.add.outer(range(side), range(side)).ravel() % 2 == 0
        halves = np.array([grid[is_black].mean(axis=0), grid[~is_black].mean(axis=0)])
        whole = halves.mean(axis=0).round()
        return np.where(np.abs(halves - whole).max(axis=0) < HALL_ROUNDING, whole, np.nan)

    def extremes(self, most_work: float) -> tuple[Real, Real]:
        """The lower and the upper edges, and how far the true ones may lie beyond them."""
        q, grid = self.H.flux.denominator, self._grid()
        cost = work_of(self.H.size, COMPLEX * (EIGENVECTORS if self._mismatch else 1))
        finest = max(FINEST_GRID * MANY_SUBBANDS // q, FINEST_GRID // 2 * (self._mismatch < 1))
        while 2 * self._side <= min(finest, FINEST_GRID):
            points = 3 * self._side**2 / (1 + self._is_even)
            is_flat = np.ptp(grid, axis=(0, 1)).max() <= self._tolerance
            if self.H.work + points * cost > most_work or (is_flat and self._side > 2):
                break
            self._side *= 2
            grid = self._grid()
        targets, found = self.targets(SEARCH_SHARE), np.zeros((2, 2, self.count))
        # The edges of whole bands come first, in case the work runs out.
        for row, k in sorted(np.ndindex(2, self.count), key=lambda each: sum(each) % q > 0):
            is_wanted = k < self.count - 1 or (self._mismatch and not row)
            target = float(targets[k]) if is_wanted else math.inf
            found[:, row, k] = self._extreme(grid[..., k], k, 2 * row - 1, target, most_work)
        return found[0], found[1]

    def _extreme(
        self, energies: Real, k: int, sign: int, target: float, most_work: float
    ) -> tuple[float, float]:
        """A smooth top lies within half a step of a point of the grid, and so above that by up to a
        quarter of the drop to its neighbours.
        """
        heights = sign * energies
        around = np.array([np.roll(heights, step, (0, 1)) for step in _NEIGHBOURS])
        hopes = np.where(heights >= around.max(axis=0), (heights - around.min(axis=0)) / 4, 0.0)
        best = limit = float(heights.max())
        for i, j in np.argwhere(hopes > 0).tolist():
            top, hope = heights[i, j], hopes[i, j]
            if top + hope > best + target and self.H.work < most_work:
                K = math.tau * i / self._side, math.tau * j / self._side
                top, hope = self._climb(K, k, sign, target, most_work) or (top, hope)
            best, limit = max(best, top), max(limit, top + hope)
        return sign * best, limit - best

    def _climb(
        self, K: Phases, k: int, sign: int, target: float, most_work: float
    ) -> tuple[float, float] | None:
        """The top near K, and how much higher it may be. None if the work does not suffice."""

        def depth(at: Real) -> float:
            return -sign * float(self._at((at[0], at[1]))[k])

        if self._is_even and all(each % math.pi == 0 for each in K):
            # A corner is stationary by symmetry, but may be a saddle or the middle of a ring.
            probes = (np.add(K, np.multiply(PROBE, step)) for step in _NEIGHBOURS[:4])
            if min(map(depth, probes)) >= (own := depth(np.array(K))) - self.H.rounding:
                return -own, 0.0
        if self.H.work + MOST_STEPS / 4 * work_of(self.H.size, COMPLEX) > most_work:
            return None
        from scipy.optimize import minimize

        # The search is by simplex since two subbands may touch in a cone, which has no gradient.
        simplex = np.add(K, math.pi / self._side * np.array([[0, 0], [1, 1 / 3], [1 / 3, 1]]))
        found = minimize(
            depth,
            simplex[0],
            method="Nelder-Mead",
            options={
                "initial_simplex": simplex,
                "fatol": target / 4,
                "xatol": PROBE,
                "maxfev": MOST_STEPS,
            },
        )
        return -found.fun, 4 * float(np.ptp(found.final_simplex[1]))
