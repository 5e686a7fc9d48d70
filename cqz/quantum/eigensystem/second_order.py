"""The curvature of levels along a static bias x, by perturbation theory of the second order:

    d2 E_k / dx2 = <k| d2H/dx2 |k> + 2 sum_n |<n| dH/dx |k>|^2 / (E_k - E_n).

The sum runs over every other state. Beyond the levels that were solved for it is one linear system
(Sternheimer, Phys. Rev. 96, 951), which is positive definite, and is solved by conjugate gradients.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum.levels import Levels
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.selected_basis.space import SelectedSpace
from cqz.quantum.site_bases import GROWTH, LARGEST_PRIMITIVE, Basis, Primitive, SiteBasis
from cqz.quantum.subsystems import Subsystem, Term
from cqz.quantum.term_matrices import term_matrices

#: Levels within this share of f01 are one to the solvers, and a bias splits them at first order.
EQUAL = 1e-8
#: The iteration ends once its last steps together add less than this share of a curvature, or than
#: the second share of the terms that cancel in it. What they added is its error.
SETTLED, ROUNDING = 1e-6, 1e-13
STEPS_TOGETHER, MOST_STEPS = 3, 2000
#: A transmon's curvature by its charge is a millionth of the terms that cancel in it, and those err
#: as the states do, not as their energies. So the states first get this many more steps.
POLISHING_STEPS = 6
#: In a selected basis, couplings that move a level by less than this many hertz are dropped. So are
#: the states outside it that are reached with less than this share of the size of dH/dx.
WEAKEST_COUPLING, FAINTEST = 1e-3, 1e-6


class Curvatures(NamedTuple):
    """d2 f01 / dx2 of some transitions, and the errors that coarser levels would not show."""

    values: Real
    errors: Real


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
        self._subsystem, self._space, self._solved = subsystem, levels.space, levels
        self._energies, self._states = levels.energies, states
        self._levels = [0, *np.abs(states).argmax(axis=0).tolist()]

    def curvatures(self, first: Sequence[Term], second: Sequence[Term]) -> Curvatures:
        """From the terms of dH/dx and of d2H/dx2."""
        space, none = self._space, np.zeros(len(self._levels) - 1)
        if not (first or second):
            return Curvatures(none, none)
        if (basis := _lone_site(self._subsystem, space.bases)) is not None:
            found = [site_derivatives(basis, first, second, k)[1] for k in self._levels[1:]]
            return Curvatures(np.array(found), none)
        known, own = self._known, self._energies[self._levels]
        vectors = np.column_stack([known[:, 0], known[:, : len(self._states)] @ self._states])
        total, errors = np.zeros((2, len(own)))
        if second:
            total += _products(vectors, space.image(second, vectors))
        if first:
            driven, gaps = space.image(first, vectors), own - self._energies[:, None]
            gaps[np.abs(gaps) <= EQUAL * np.ptp(own)] = np.inf
            elements = known.conj().T @ driven
            total += 2 * (np.abs(elements) ** 2 / gaps).sum(axis=0)
            higher, lowering, errors = self._higher_states(vectors, driven, total)
            outside = self._outside(first, vectors, known @ (elements / gaps) - higher)
            total, errors = total - lowering + outside, errors + np.abs(outside)
        # A state that is off by a share d errs in its energy by d^2 f01, and here by d.
        shares = np.sqrt(self._solved.errors[self._levels[1:]] / (own[1:] - own[0]))
        values = total[1:] - total[0]
        return Curvatures(values, errors[1:] + errors[0] + shares * np.abs(values))

    @cached_property
    def _hamiltonian(self) -> tuple[Callable[[Array], Array], Real]:
        """H in the space of the levels, and its diagonal."""
        if isinstance(space := self._space, ProductSpace):
            return space.apply, space.diagonal()
        assert isinstance(space, SelectedSpace)
        terms, own = term_matrices(self._subsystem.terms, space.bases), space.own
        H, _ = space.couple(terms, WEAKEST_COUPLING, math.inf, math.inf)
        return lambda vectors: H @ vectors + own[:, None] * vectors, own + H.diagonal().real

    @cached_property
    def _known(self) -> Array:
        """The levels' states, after a step of Newton's method."""
        known = self._solved.vectors[:, : len(self._energies)]
        image = self._hamiltonian[0](known)
        steps = self._steps(known, _products(known, image), image)
        return np.asarray(known - sum(step for step, _ in islice(steps, POLISHING_STEPS)))

    def _higher_states(self, vectors: Array, driven: Array, rest: Real) -> tuple[Array, Real, Real]:
        """y = (H - E)^-1 `driven` beyond the known levels; 2 `driven`^+ y; and the error of that.

        `rest` is each level's curvature without it.
        """
        own = _products(vectors, self._hamiltonian[0](vectors))
        floor = ROUNDING * _products(driven, driven).max() / np.ptp(own)
        solution, lowering, gains = np.zeros_like(driven), np.zeros(len(own)), []
        for step, gain in islice(self._steps(self._known, own, driven), MOST_STEPS):
            solution, lowering = solution + step, lowering + 2 * gain
            gains.append(2 * gain)
            recent, total = np.abs(gains[-STEPS_TOGETHER:]).sum(axis=0), rest - lowering
            if (recent[1:] + recent[0] <= SETTLED * np.abs(total[1:] - total[0]) + floor).all():
                break
        return solution, lowering, recent + floor

    def _steps(self, known: Array, own: Real, right: Array) -> Iterator[tuple[Array, Real]]:
        """The steps of conjugate gradients on (H - `own`) y = `right`, apart from the `known`
        states, each with what it adds to `right`^+ y.
        """
        apply, diagonal = self._hamiltonian

        def apart(vectors: Array) -> Array:
            return np.asarray(vectors - known @ (known.conj().T @ vectors))

        heights = np.maximum(diagonal[:, None] - own, 0) + np.ptp(own) / 4
        # Twice, since the first pass may cancel nearly all.
        residual = apart(apart(right))
        direction = apart(residual / heights)
        size = _products(residual, direction)
        rounding = np.finfo(float).eps ** 2 * _products(right, right / heights)
        while True:
            image = apart(apply(direction) - own * direction)
            length = _ratio(size, _products(direction, image)) * (size > rounding)
            yield length * direction, length * size
            residual = residual - length * image
            smoothed, before = apart(residual / heights), size
            size = _products(residual, smoothed)
            direction = smoothed + _ratio(size, before) * direction

    def _outside(self, first: Sequence[Term], vectors: Array, slopes: Array) -> Real:
        """The part of the states a that a selected basis lacks: 2 |d <a|H|k> / dx|^2 / (E_k - E_a).

        `slopes` are d|k> / dx within the basis.
        """
        if not isinstance(space := self._space, SelectedSpace):
            return np.zeros(len(self._levels))
        # At a size of one hertz, the terms of dH/dx add nothing to the energies E_a.
        size, bases = max(abs(term.coefficient) for term in first), space.bases
        unit = [Term(c / size, factors) for c, factors in first]
        states, amplitudes = [], []
        for terms, on in ((unit, vectors), (self._subsystem.terms, slopes / size)):
            weights = np.abs(on).max(axis=1).clip(min=np.finfo(float).tiny ** 0.25)
            weighted = SelectedSpace(bases, space.states, weights)
            _, outside = weighted.couple(term_matrices(terms, bases), math.inf, FAINTEST, math.inf)
            states.append(outside.states)
            amplitudes.append(size * (outside.couplings @ on))
        reached = SelectedSpace(bases, np.vstack(states), np.ones(0))
        _, firsts, rows = np.unique(reached.codes, return_index=True, return_inverse=True)
        joined = np.zeros((len(firsts), len(self._levels)), dtype=complex)
        np.add.at(joined, rows, np.vstack(amplitudes))
        heights = np.maximum(reached.own[firsts, None], self._energies[-1] + space.gap / 10)
        return np.asarray(
            2 * (np.abs(joined) ** 2 / (self._energies[self._levels] - heights)).sum(0)
        )


def _lone_site(subsystem: Subsystem, bases: Sequence[Basis]) -> SiteBasis | None:
    is_lone = len(bases) == 1 and subsystem.potential is None
    return bases[0] if is_lone and isinstance(bases[0], SiteBasis) else None


def _products(left: Array, right: Array) -> Real:
    return np.asarray((left.conj() * right).sum(axis=0).real)


def _ratio(above: Real, below: Real) -> Real:
    """Zero for a column that is solved already."""
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below != 0))
