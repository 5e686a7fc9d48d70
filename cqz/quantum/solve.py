"""The choice of solver for each set of coupled sites."""

import math

import numpy as np

from cqz.quantum import levels as shared
from cqz.quantum.box import CONFIRMING, Box, first_bases, solve_in_box
from cqz.quantum.levels import Levels, Request
from cqz.quantum.problem import Problem
from cqz.quantum.sites import Basis, Primitive, converged_basis, first_primitive

#: Up to this many sites, the full product of their bases is the quicker space.
MOST_BOXED_SITES = 3
#: Each site starts with this many states beyond those that the levels need before coupling.
SPARE_IN_BOX, SPARE_IN_SELECTION = 3, 8


def solve(problem: Problem, request: Request, start: Levels | None = None) -> Levels:
    """`start` is the solution of a problem with the same sites and nearly the same values."""
    if len(problem.sites) == 1:
        return _lone_site(problem, request, start)
    if len(problem.sites) <= MOST_BOXED_SITES or any(site.entangled for site in problem.sites):
        bases = (
            first_bases(problem, request, SPARE_IN_BOX)
            if start is None
            else _reused(problem, request, start, CONFIRMING)
        )
        return solve_in_box(problem, request, bases, start)
    from cqz.quantum.selected import solve_by_selection

    bases = (
        first_bases(problem, request, SPARE_IN_SELECTION)
        if start is None
        else _reused(problem, request, start, 1.0)
    )
    return solve_by_selection(problem, request, bases, start)


def _lone_site(problem: Problem, request: Request, start: Levels | None) -> Levels:
    primitive = first_primitive(problem.sites[0], request.levels)
    basis = converged_basis(primitive, request.levels, shared.ITERATION_SHARE * request.tolerance)
    errors = basis.primitive.errors(basis.size) + basis.primitive.rounding
    return Levels(basis.energies, errors, np.eye(basis.size), Box(problem, [basis]))


def _reused(problem: Problem, request: Request, start: Levels, shrink: float) -> list[Basis]:
    """Bases like those of an earlier solution, but one step of growth smaller."""
    bases = []
    for site, old in zip(problem.sites, start.space.bases, strict=True):
        size = old.size if shrink == 1 else math.floor((old.size - 1) / shrink)
        primitive = Primitive(
            site, size if site.entangled else old.primitive.size, old.primitive.length
        )
        target = shared.SITE_SHARE * request.tolerance
        bases.append(
            Basis(primitive, size) if site.entangled else converged_basis(primitive, size, target)
        )
    return bases
