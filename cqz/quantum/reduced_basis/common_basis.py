"""One product basis for every circuit of a family, in which a few of them are solved in full."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cqz.arrays import Array, Index, Real
from cqz.quantum.davidson import Eigenpairs
from cqz.quantum.levels import MOST_WORK, Request
from cqz.quantum.product_basis.grid import along
from cqz.quantum.product_basis.solver import CONFIRMING, GROWING
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.reduced_basis.family import FamilyPart, VariedOperator
from cqz.quantum.site_bases import Basis, covering, site_basis
from cqz.quantum.sites import Site
from cqz.quantum.solver_choice import SPARE_IN_SELECTION, first_bases
from cqz.quantum.subsystems import Subsystem, Term

#: Beyond this many states or sites, solving each circuit in the states that matter is quicker.
MOST_STATES, MOST_SITES = 60_000, 5
#: Each site starts with this many states beyond those that the levels need before coupling.
SPARE_STATES = SPARE_IN_SELECTION // 2
#: An edge that holds this multiple of what it may is far from enough.
FAR = 100.0


def first_size(subsystem: Subsystem, request: Request) -> float:
    """About how many states the common basis of circuits like this one will have."""
    if not all(isinstance(site, Site) for site in subsystem.sites):
        return math.inf
    return math.prod(basis.size for basis in first_bases(subsystem, request, SPARE_STATES))


class CommonBasis:
    def __init__(self, part: FamilyPart, bases: list[Basis]) -> None:
        self._part, self.bases = part, bases
        self.space = ProductSpace(part.subsystem.terms, bases)

    @classmethod
    def first(cls, part: FamilyPart, request: Request) -> "CommonBasis | None":
        """None if it would be too large."""
        subsystem = part.subsystem
        if len(subsystem.sites) > MOST_SITES:
            return None
        varied = {site for each in part.operators for site in each.sites}
        whole: dict[int, Basis] = {}
        for k, sites in enumerate(part.extremes):
            own = sites[0]
            # One circuit's eigenstates would lack the wells that are low only in another.
            has_wells = not all(site.has_one_well for site in sites)
            if own.shares_cosine or (k in varied and (has_wells or len(part.extremes) == 1)):
                count = 1 + request.levels // len(part.extremes)
                X, P = np.max([site.extent(count) for site in sites], axis=0).tolist()
                primitive = covering(replace(own, shares_cosine=True), X + part.moves[k], P)
                whole[k] = site_basis(primitive, primitive.size, 0.0)
        if math.prod(basis.size for basis in whole.values()) > MOST_STATES:
            return None
        if len(whole) == len(part.extremes):
            return cls._within_limits(part, list(whole.values()))
        bases = first_bases(subsystem, request, SPARE_STATES)
        return cls._within_limits(part, [whole.get(k, basis) for k, basis in enumerate(bases)])

    @classmethod
    def _within_limits(cls, part: FamilyPart, bases: list[Basis]) -> "CommonBasis | None":
        return cls(part, bases) if math.prod(b.size for b in bases) <= MOST_STATES else None

    def grown(self, excess: Real) -> "CommonBasis | None":
        """`excess` is what each site's edge holds, over what it may. None if it cannot grow."""
        factors = np.where(excess > FAR, GROWING, CONFIRMING)
        bases = [
            basis.resized(factor * basis.size + 1) if over > 1 else basis
            for basis, factor, over in zip(self.bases, factors, excess, strict=True)
        ]
        is_larger = math.prod(basis.size for basis in bases) > self.space.size
        return self._within_limits(self._part, bases) if is_larger else None

    @property
    def error(self) -> float:
        return sum(basis.error for basis in self.bases)

    def solve(self, row: int, request: Request, guess: Array | None) -> Eigenpairs:
        """The circuit of one row of the coefficients."""
        sums: dict[Any, complex] = {}
        pairs = zip(self._part.operators, self._part.coefficients[row].tolist(), strict=True)
        for terms, factor in ((self._part.subsystem.terms, 1.0), *((o.terms, c) for o, c in pairs)):
            for coefficient, factors in terms if factor else ():
                sums[factors] = sums.get(factors, 0.0) + factor * coefficient
        space = ProductSpace([Term(c, factors) for factors, c in sums.items() if c], self.bases)
        if guess is not None and np.iscomplexobj(guess) and space.dtype is float:
            guess = None
        return space.solve(
            request, guess if guess is None else guess.astype(space.dtype), MOST_WORK
        )

    def bare_states(self, rows: Index, place: int) -> list[Array]:
        """For each site, a row for each of these circuits: the eigenstate of its own terms.

        That is the first excited one for the site at `place`, and the ground state for the others.
        """
        found, part = [], self._part
        for site, basis in enumerate(self.bases):
            H: Array = np.diag(basis.energies)[None]
            for operator, column in zip(part.operators, part.own_coefficients[rows].T, strict=True):
                if operator.sites == {site} and column.any():
                    matrix = sum(c * basis.operator(key) for c, ((_, key),) in operator.terms)
                    H = H + column[:, None, None] * np.real_if_close(matrix)
            state = np.linalg.eigh(H)[1][:, :, int(site == place)]
            found.append(np.broadcast_to(state, (len(rows), basis.size)))
        return found

    def norm(self, operator: VariedOperator) -> float:
        """No state has a larger mean. A cosine's is 1."""
        return sum(
            abs(coefficient) * math.prod(self._norm(site, key) for site, key in factors)
            for coefficient, factors in operator.terms
        )

    def _norm(self, site: int, key: Any) -> float:
        if isinstance(key, tuple):
            return 1.0
        return float(np.abs(np.linalg.eigvalsh(self.bases[site].operator(key))).max())

    def images(self, vectors: Array) -> list[Array]:
        """H and then each operator, applied to the vectors."""
        own = self.space.apply(vectors.astype(np.result_type(vectors, self.space.dtype)))
        return [own, *(self.space.image(each.terms, vectors) for each in self._part.operators)]

    def edges(self, vectors: Array) -> list[Array]:
        """For each site, the matrix between the vectors of the energy on its basis's edge."""
        vectors, found = np.ascontiguousarray(vectors), []
        for site, basis in enumerate(self.bases):
            rows = along(self.space.shape, site, basis.edge_form(), vectors)
            rows = rows.reshape(-1, vectors.shape[1])
            found.append(rows.conj().T @ rows)
        return found
