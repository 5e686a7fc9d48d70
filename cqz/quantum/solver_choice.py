"""The choice of method and of starting bases, for each set of coupled sites."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cqz.accuracy import PHASE_SLIPS
from cqz.arrays import Array, Real
from cqz.quantum.levels import ITERATION_SHARE, SITE_SHARE, Levels, Request, lowest_sums
from cqz.quantum.product_basis.solver import GROWING, follow, solve_in_product_basis
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.site_bases import (
    Basis,
    Primitive,
    SiteBasis,
    first_primitive,
    ladder_operator,
    site_basis,
    top_states,
)
from cqz.quantum.sites import Site
from cqz.quantum.subsystems import MOST_PRODUCT_SITES, Subsystem, Term

#: The names by which a result tells how it was found. The manual has a table of them.
SINGLE_VARIABLE, PRODUCT_BASIS, SELECTED_BASIS = (
    "single-variable",
    "product-basis",
    "selected-basis",
)
ARRAY_PERTURBATION, EFFECTIVE_HAMILTONIAN = "array-perturbation", "effective-hamiltonian"
REDUCED_BASIS, NORMAL_MODES = "reduced-basis", "normal-modes"
EMBEDDED_ATOMS, NEIGHBOURHOOD = "embedded-atoms", "neighbourhood"
BRANCH_ANALYSIS, STEADY_STATE = "branch-analysis", "steady-state"
MAGNETIC_BANDS = "magnetic-bands"

#: From this many coupled sites on, the exact levels of two quanta take seconds.
FEWEST_SITES_OF_A_CHIP = 7
#: Each site starts with this many states beyond those that the levels need before coupling.
SPARE_IN_PRODUCT, SPARE_IN_SELECTION = 3, 8
#: Where coupling leaves less than this share of a stiffness, second-order shifts are a poor guide,
#: and a full product basis pays for one site more.
STRONGLY_COUPLED = 0.85
#: A first selection then misjudges the levels' order, so this many more are carried along.
SPARE_LEVELS = 12
#: A site that shares a cosine starts a step below its estimated size, since it grows at least once.
FIRST_SHARE = 0.8
#: A group's share of the tolerance.
GROUP_SHARE = 0.1
#: Symmetry decouples many of a group's states, so its edge must be wide to show anything.
GROUP_EDGE = 0.3
#: The most states of a group that are worth finding.
LARGEST_GROUP = 300
#: However loose the tolerance, levels are resolved to this share of the slowest site's frequency.
COARSEST = 1e-3
#: The stated error is the solver's own estimate times these, so the solver works that much finer.
#: In a product basis, the last enlargement may happen to add little, and levels have been off by
#: five times its effect. In a selected one, higher orders add to the shifts of the states left out:
#: of a thousand random solutions, one was off by 1.7 times their sum, and no other by more than it.
PRODUCT_MARGIN, SELECTION_MARGIN = 5.0, 2.0

#: What a solution is for, and then what tells its subsystem from others.
Key = tuple[Hashable, ...]


def resolution(subsystem: Subsystem, tolerance: float) -> float:
    return min(tolerance, COARSEST * subsystem.slowest)


def is_strong(subsystem: Subsystem) -> bool:
    return min(min(site.relaxed) for site in subsystem.variables) < STRONGLY_COUPLED


def methods_for(subsystem: Subsystem) -> tuple[str, ...]:
    """The methods that suit a subsystem, the quickest first. The last gives its exact levels."""
    if subsystem.dark is not None:
        return (ARRAY_PERTURBATION,)
    is_chip = len(subsystem.variables) >= FEWEST_SITES_OF_A_CHIP
    return (*[EFFECTIVE_HAMILTONIAN] * is_chip, _basis_for(subsystem))


def _basis_for(subsystem: Subsystem) -> str:
    if len(subsystem.sites) == 1 and subsystem.potential is None:
        return SINGLE_VARIABLE
    # Under a shared cosine no product state is near a level, so none can be left out.
    is_whole = subsystem.shares_cosine or subsystem.potential is not None
    is_small = len(subsystem.sites) <= MOST_PRODUCT_SITES + is_strong(subsystem)
    return PRODUCT_BASIS if is_whole or is_small else SELECTED_BASIS


class WarmStarts:
    """Solves each subsystem from the last solution for the same sites and purpose, if any."""

    def __init__(self) -> None:
        self._earlier: dict[Key, Levels] = {}
        self._latest: dict[Key, Levels] = {}

    def next_circuit(self) -> None:
        """Forget what the last circuit did not use."""
        self._earlier, self._latest = self._latest, {}

    def begin(self, purpose: Hashable, like: Hashable) -> None:
        """Start one purpose from this circuit's solutions for another, unless it has its own."""
        for key, levels in list(self._latest.items()):
            if key[0] == like and (new := (purpose, *key[1:])) not in self._earlier:
                self._latest.setdefault(new, levels)

    def solve(
        self, subsystem: Subsystem, names: list[str], request: Request, purpose: Hashable
    ) -> Levels:
        """The exact levels. `names` are those of all the circuit's variables."""
        kinds = ((site.shares_cosine, site.offset_charge is None) for site in subsystem.variables)
        members = tuple(tuple(names[m] for m in site) for site in subsystem.members)
        key = (purpose, members, *(isinstance(site, Site) for site in subsystem.sites), *kinds)
        request = replace(request, tolerance=resolution(subsystem, request.tolerance))
        if methods_for(subsystem)[-1] == ARRAY_PERTURBATION:
            from cqz.quantum.stiff.array_levels import array_levels

            found = array_levels(subsystem, request, partial(self._continued, subsystem, key))
        else:
            found = self._continued(subsystem, key, request)
        if not subsystem.tunnelling:
            return found
        return found.with_errors(PHASE_SLIPS, subsystem.slips(found.energies))

    def _continued(self, subsystem: Subsystem, key: Key, request: Request) -> Levels:
        margin = PRODUCT_MARGIN if len(subsystem.sites) > 1 else 1.0
        margin = SELECTION_MARGIN if _basis_for(subsystem) == SELECTED_BASIS else margin
        request = request.finer(margin)
        start = self._latest.get(key) or self._earlier.get(key)
        found = _diagonalised(subsystem, request, start)
        if start is not None and found.errors.max() > request.accepted(found):
            found = _diagonalised(subsystem, request, None)
        self._latest[key] = found
        return found._replace(errors=margin * found.errors)


def _diagonalised(subsystem: Subsystem, request: Request, start: Levels | None) -> Levels:
    """`start` is the solution of a subsystem with the same sites and nearly the same values."""
    if (method := _basis_for(subsystem)) == SINGLE_VARIABLE:
        primitive = first_primitive(subsystem.variables[0], request.levels)
        basis = site_basis(primitive, request.levels, ITERATION_SHARE * request.tolerance)
        errors = basis.primitive.errors(basis.size) + basis.primitive.rounding
        return Levels(basis.energies, errors, np.eye(basis.size), ProductSpace([], [basis]))
    if method == SELECTED_BASIS:
        from cqz.quantum.selected_basis.solver import solve_in_selected_basis

        request = replace(request, spare=SPARE_LEVELS) if is_strong(subsystem) else request
        if start is None or isinstance(start.space, ProductSpace):
            bases = first_bases(subsystem, request, SPARE_IN_SELECTION)
        else:
            bases = _bases_like(subsystem, request, start, [b.size for b in start.space.bases])
        return solve_in_selected_basis(subsystem.terms, request, bases, start)
    if start is None or start.known_error is None:
        return solve_in_product_basis(
            subsystem, request, first_bases(subsystem, request, SPARE_IN_PRODUCT)
        )
    bases = _bases_like(subsystem, request, start, start.known_error.sizes)
    followed = (
        follow(subsystem, request, bases, start) if len(start.energies) == request.levels else None
    )
    return followed or solve_in_product_basis(subsystem, request, bases, start)


def _bases_like(
    subsystem: Subsystem, request: Request, start: Levels, sizes: Sequence[int]
) -> list[Basis]:
    triples = zip(subsystem.sites, sizes, start.space.bases, strict=True)
    return [_basis(site, size, request, like) for site, size, like in triples]


def _basis(site: Site | Subsystem, size: int, request: Request, like: Basis | None = None) -> Basis:
    if isinstance(site, Subsystem):
        share = replace(request.finer(1 / GROUP_SHARE), progress=None)
        return GroupBasis(site, size, share, like.levels if isinstance(like, GroupBasis) else None)
    if isinstance(like, SiteBasis):
        if (like.primitive.site, like.size) == (site, size):
            return like
        primitive = Primitive(site, like.primitive.size, like.primitive.length)
    else:
        primitive = first_primitive(site, size + 4)
    return site_basis(primitive, size, SITE_SHARE * request.tolerance)


def first_bases(subsystem: Subsystem, request: Request, spare: int) -> list[Basis]:
    """Bases with every state that the uncoupled sites' lowest levels need, and `spare` more."""
    bases: list[Basis] = []
    count = min(request.levels, 6) + spare
    for site in subsystem.sites:
        if isinstance(site, Site) and site.shares_cosine:
            primitive = first_primitive(site, 1 + request.levels // len(subsystem.sites))
            bases.append(site_basis(primitive, math.ceil(FIRST_SHARE * primitive.size), 0.0))
        elif isinstance(site, Site) and subsystem.potential and not site.own_cosines:
            bases.append(_basis(site, 2 + spare, request))
        else:
            bases.append(_basis(site, count * (2 if isinstance(site, Subsystem) else 1), request))
    while not subsystem.shares_cosine:
        window = np.ptp(lowest_sums([basis.energies for basis in bases], request.levels)[0])
        grown = [
            basis.resized(GROWING * basis.size)
            if np.ptp(basis.energies[: 1 - spare]) <= window
            else basis
            for basis in bases
        ]
        if all(new.size == old.size for new, old in zip(grown, bases, strict=True)):
            break
        bases = grown
    return bases


class GroupBasis:
    """The lowest eigenstates of variables that share a cosine: one qubit, to its neighbours."""

    def __init__(self, group: Subsystem, size: int, request: Request, start: Levels | None) -> None:
        self._group, self._request = group, replace(request, levels=min(size, LARGEST_GROUP))
        self.levels = _diagonalised(group, self._request, start)
        self.energies: Real = self.levels.energies
        self.size = len(self.energies)
        errors = self.levels.errors
        # States whose errors are within their floors count for what those floors stand for.
        errors = errors * (errors > request.floors(self.levels)) if request.floors else errors
        self.error, self.work = float(errors.max()), self.levels.work
        self.relaxed: float | None = group.relaxed
        self._vectors = self.levels.vectors[:, : self.size]
        self._operators: dict[object, Array] = {}

    def operator(self, key: Any) -> Array:
        if isinstance(key, str):
            return ladder_operator(key, range(self.size), self.size)
        if key not in self._operators:
            is_function = callable(key)
            own = key(self.levels) if is_function else self.levels.between([Term(1.0, key)])
            self._operators[key] = own
        return self._operators[key]

    def edge_form(self) -> Array:
        return top_states(self.energies, GROUP_EDGE)

    def overlap(self, other: "GroupBasis") -> Array:
        mine, theirs = self.levels.space, other.levels.space
        assert isinstance(mine, ProductSpace)
        assert isinstance(theirs, ProductSpace)
        return np.asarray(self._vectors.conj().T @ mine.carried(theirs, other._vectors))

    def resized(self, size: float) -> "GroupBasis":
        is_stuck = self.error > self._request.accepted(self.levels)
        if min(math.ceil(size), LARGEST_GROUP) == self.size or is_stuck:
            return self
        return GroupBasis(self._group, math.ceil(size), self._request, self.levels)
