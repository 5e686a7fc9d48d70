"""The curvature of levels along a static bias x, by perturbation theory of the second order:

    d2 E_k / dx2 = <k| d2H/dx2 |k> + 2 sum_n |<n| dH/dx |k>|^2 / (E_k - E_n).

The sum runs over every other state. Beyond the levels that were solved for it is one linear system
(Sternheimer, Phys. Rev. 96, 951), which is positive definite, and is solved by conjugate gradients.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum.levels import Levels
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.site_bases import GROWTH, LARGEST_PRIMITIVE, Basis, Primitive, SiteBasis
from cqz.quantum.subsystems import Subsystem, Term
from cqz.quantum.term_matrices import term_matrices

#: Levels within this share of f01 are one to the solvers, and a bias splits them at first order.
EQUAL = 1e-8
#: The iteration ends once some steps together add less than this share of a curvature, or than the
#: second share of the terms that cancel in it.
SETTLED, ROUNDING = 1e-7, 1e-13
STEPS_TOGETHER, MOST_STEPS = 3, 2000
#: In a selected basis, couplings that move a level by less than this many hertz are dropped. So are
#: the states outside it that dH/dx reaches with less than this share of its size.
WEAKEST_COUPLING, FAINTEST = 1e-3, 1e-6


def site_derivatives(
    basis: SiteBasis, first: Sequence[Term], second: Sequence[Term], level: int = 1
) -> tuple[float, float]:
    """The slope and the curvature of E(level) - E(0) of a lone site, from dH/dx and d2H/dx2.

    The sum reaches higher than the levels do, so it is taken in a larger basis.
    """
    old = basis.primitive
    size = min(math.ceil(GROWTH * old.size + 4) | 1, LARGEST_PRIMITIVE)
    whole = SiteBasis(Primitive(old.site, size, old.length), size, basis.target)
    slope, bend = (
        sum((c * whole.operator(key) for c, ((_, key),) in terms), np.zeros((size, size)))
        for terms in (first, second)
    )
    ends, energies = [0, level], whole.energies
    gaps = energies[ends] - energies[:, None]
    gaps[np.abs(gaps) <= EQUAL * (energies[level] - energies[0])] = np.inf
    curvatures = bend[ends, ends].real + 2 * (np.abs(slope[:, ends]) ** 2 / gaps).sum(axis=0)
    return float(np.diff(slope[ends, ends].real)[0]), float(np.diff(curvatures)[0])


class SecondOrder:
    """For the transitions from the ground state to each column of `states`, which holds amplitudes
    on the lowest of the `levels`.
    """

    def __init__(self, subsystem: Subsystem, levels: Levels, states: Array) -> None:
        self._subsystem, self._space = subsystem, levels.space
        self._energies, self._known = levels.energies, levels.vectors[:, : len(levels.energies)]
        self._levels = [0, *np.abs(states).argmax(axis=0).tolist()]
        self._vectors = np.column_stack([self._known[:, 0], self._known[:, : len(states)] @ states])
        self._hamiltonian: tuple[Callable[[Array], Array], Real] | None = None

    def curvatures(self, first: Sequence[Term], second: Sequence[Term]) -> Real:
        """d2 f01 / dx2, from the terms of dH/dx and of d2H/dx2."""
        space, vectors, known = self._space, self._vectors, self._known
        if not (first or second):
            return np.zeros(len(self._levels) - 1)
        if (basis := _lone_site(self._subsystem, space.bases)) is not None:
            return np.array(
                [site_derivatives(basis, first, second, k)[1] for k in self._levels[1:]]
            )
        total = np.zeros(len(self._levels))
        if second:
            total += _products(vectors, space.image(second, vectors))
        if first:
            driven, own = space.image(first, vectors), self._energies[self._levels]
            gaps = own - self._energies[:, None]
            gaps[np.abs(gaps) <= EQUAL * np.ptp(own)] = np.inf
            total += 2 * (np.abs(known.conj().T @ driven) ** 2 / gaps).sum(axis=0)
            total = self._with_higher_states(total + 2 * self._outside(first), driven)
        return np.asarray(total[1:] - total[0])

    def _outside(self, first: Sequence[Term]) -> Real:
        """The part of the states that a selected basis lacks, each at its uncoupled energy."""
        space = self._space
        if isinstance(space, ProductSpace):
            return np.zeros(len(self._levels))
        from cqz.quantum.selected_basis.space import SelectedSpace

        assert isinstance(space, SelectedSpace)
        # At a size of one hertz, the terms add nothing to those energies.
        size = max(abs(term.coefficient) for term in first)
        unit = term_matrices([Term(c / size, factors) for c, factors in first], space.bases)
        _, outside = space.couple(unit, math.inf, FAINTEST, math.inf)
        gaps = np.maximum(outside.heights[:, None], self._energies[-1] + space.gap / 10)
        gaps = self._energies[self._levels] - gaps
        return np.asarray((np.abs(size * outside.couplings @ self._vectors) ** 2 / gaps).sum(0))

    def _operator(self) -> tuple[Callable[[Array], Array], Real]:
        """H in the space of the levels, and its diagonal."""
        space = self._space
        if self._hamiltonian is None and isinstance(space, ProductSpace):
            self._hamiltonian = space.apply, space.diagonal()
        elif self._hamiltonian is None:
            from cqz.quantum.selected_basis.space import SelectedSpace

            assert isinstance(space, SelectedSpace)
            terms, own = term_matrices(self._subsystem.terms, space.bases), space.own
            H, _ = space.couple(terms, WEAKEST_COUPLING, math.inf, math.inf)
            self._hamiltonian = lambda v: H @ v + own[:, None] * v, own + H.diagonal().real
        return self._hamiltonian

    def _with_higher_states(self, total: Real, driven: Array) -> Real:
        """Each level's curvature so far, less 2 b^+ (H - E)^-1 b for the rest b of `driven`."""
        (apply, diagonal), known = self._operator(), self._known

        def rest(vectors: Array) -> Array:
            return np.asarray(vectors - known @ (known.conj().T @ vectors))

        own = _products(self._vectors, apply(self._vectors))
        heights = np.maximum(diagonal[:, None] - own, 0) + np.ptp(own) / 4
        floor = ROUNDING * _products(driven, driven / heights).max()
        residual, gains = rest(driven), []
        direction = rest(residual / heights)
        size = _products(residual, direction)
        for _ in range(MOST_STEPS):
            image = rest(apply(direction) - own * direction)
            step = _ratio(size, _products(direction, image))
            gains.append(2 * step * size)
            total = total - gains[-1]
            recent = np.abs(gains[-STEPS_TOGETHER:]).sum(axis=0)
            if (recent[1:] + recent[0] <= SETTLED * np.abs(total[1:] - total[0]) + floor).all():
                break
            residual = residual - step * image
            smoothed, before = rest(residual / heights), size
            size = _products(residual, smoothed)
            direction = smoothed + _ratio(size, before) * direction
        return total


def _lone_site(subsystem: Subsystem, bases: Sequence[Basis]) -> SiteBasis | None:
    is_lone = len(bases) == 1 and subsystem.potential is None
    return bases[0] if is_lone and isinstance(bases[0], SiteBasis) else None


def _products(left: Array, right: Array) -> Real:
    return np.asarray((left.conj() * right).sum(axis=0).real)


def _ratio(above: Real, below: Real) -> Real:
    """Zero for a column that is solved already."""
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below != 0))
