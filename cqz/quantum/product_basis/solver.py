"""Growing the sites' bases until the levels stop moving, and reusing them in a series."""

import math

import numpy as np

from cqz.arrays import Array, Mask
from cqz.quantum.levels import MOST_WORK, KnownError, Levels, Request, out_of_reach
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.site_bases import Basis
from cqz.quantum.sites import Site
from cqz.quantum.subsystems import Subsystem

#: A basis grows by one of these factors: the first to confirm, the second while it is too small.
CONFIRMING, GROWING = 1.2, 1.45
#: Joined islands each gain one charge on either side, which divides their error by some tens; and
#: so many states more while they are too small.
MORE_CHARGES = 4
#: A basis is too small if its edge holds more energy than this multiple of the tolerance. The
#: states beyond the edge then hold far less.
TOO_SMALL = 2.0
#: A mode of stiff cosines stops growing once its edge holds less than this share of the tolerance,
#: which then joins the error. Such modes are many, and two more states on each would cost dearly.
SETTLED = 0.03
#: Fewer states than this on a site cannot show whether it has converged.
FEWEST_STATES = 4
#: Under a shared cosine, errors fall like a Gaussian in the number of states. With this share of
#: the states that should suffice, they are no longer far below the levels.
LEAST_SHARE = 0.45
#: The next circuit of a series is close if the levels keep this much of their weight.
CLOSE = 0.9
#: A close circuit's error is taken as this multiple of the one measured, scaled by the edges.
FOLLOWING_MARGIN = 3
#: The levels of this many earlier circuits join the first guess, which then extrapolates them.
HISTORY = 3


def solve_in_product_basis(
    subsystem: Subsystem, request: Request, bases: list[Basis], start: Levels | None = None
) -> Levels:
    """The lowest levels, in bases that grow from `bases` until the tolerance is met.

    A larger basis can only lower a level (Rayleigh and Ritz). Its error estimate is its change when
    every basis was last enlarged, plus the errors of the iteration and of the sites' own states.
    """
    most_states, work = request.most_states(np.dtype(complex).itemsize), MOST_WORK
    room = most_states / math.prod(CONFIRMING + 2 / b.size for b in bases)
    bases = _within(bases, room, 0.0 if request.takes_any_answer else LEAST_SHARE)
    levels, earlier = start, None
    is_mode, settled = _stiff_modes(subsystem), np.zeros(len(bases), dtype=bool)
    while True:
        space = ProductSpace(subsystem.terms, bases, subsystem.potential)
        found = space.solve(request, _carried(levels, space, request.block), work / 2)
        spent = found.applied * space.work_per_vector(request.block)
        spent += sum(basis.work for basis in bases)
        work -= spent
        energies, floor = found.values[: request.levels], sum(basis.error for basis in bases)
        edge_errors = space.edge_errors(energies, found.vectors)
        changes, known_error = np.full(len(energies), edge_errors.sum()), None
        if earlier is not None and levels is not None and len(levels.energies) == len(energies):
            changes = np.abs(energies - levels.energies) + edge_errors[settled].sum()
            # The iteration may stop before it has moved, and then its own error holds the rest.
            known_error = earlier._replace(
                change=float((changes + found.errors[: len(changes)]).max())
            )
        errors = changes + found.errors[: request.levels] + floor
        levels = Levels(energies, errors, found.vectors, space, known_error, work=MOST_WORK - work)
        request.report(space.size, float(errors.max()))
        accepted = request.accepted(levels, MOST_WORK - work)
        too_small = edge_errors > TOO_SMALL * max(accepted, floor)
        if known_error and not too_small.any() and errors.max() <= max(accepted, 3 * floor):
            if accepted == request.tolerance:
                return levels
            # A group's states converge unevenly, and its edge has not been held to the tolerance.
            is_group = [isinstance(site, Subsystem) for site in subsystem.sites]
            of_groups = edge_errors[is_group].sum() / TOO_SMALL
            if (errors := errors + of_groups).max() <= accepted:
                return levels._replace(errors=errors)
        settled = is_mode & (edge_errors < SETTLED * request.tolerance)
        settled &= not settled.all()
        shape = np.array(space.shape)
        boldest = np.where(too_small, GROWING, CONFIRMING)
        if space.is_of_islands:
            boldest = 1 + np.where(too_small, MORE_CHARGES, 0) / shape
        for factors, more in ((boldest, ~is_mode), (CONFIRMING, ~is_mode), (CONFIRMING, 0)):
            sizes = np.where(settled, shape, np.ceil(shape * factors + more))
            if sizes.prod() <= most_states:
                break
        if sizes.prod() <= most_states and spent * sizes.prod() / space.size < work:
            bases = [basis.resized(size) for basis, size in zip(bases, sizes, strict=True)]
        if np.any((shape == [basis.size for basis in bases]) & ~settled):
            # With no second basis to compare with, only the edges tell, and they can miss a well.
            least = 0.0 if known_error else TOO_SMALL * request.tolerance
            return levels._replace(errors=errors + max(edge_errors.sum(), least))
        earlier = KnownError(space.shape, edge_errors, math.inf)


def _stiff_modes(subsystem: Subsystem) -> Mask:
    is_linear = [isinstance(site, Site) and not site.all_cosines for site in subsystem.sites]
    return np.array([linear and subsystem.potential is not None for linear in is_linear])


def follow(
    subsystem: Subsystem, request: Request, bases: list[Basis], start: Levels
) -> Levels | None:
    """The levels in bases that sufficed for a close circuit; None if that is not reliable."""
    known_error, count = start.known_error, request.levels
    if known_error is None or FOLLOWING_MARGIN * known_error.change > request.tolerance:
        return None
    space = ProductSpace(subsystem.terms, bases, subsystem.potential)
    if (guess := _carried(start, space, request.block)) is None:
        return None
    history = guess[:, :count]
    if start.history is not None and isinstance(start.space, ProductSpace):
        earlier = space.carried(start.space, start.history)
        guess, history = np.hstack([guess, earlier]), np.hstack([history, earlier])
    found = space.solve(request, guess, MOST_WORK / 2, explore=False)
    energies = found.values[:count]
    kept = (np.abs(guess[:, : request.block].conj().T @ found.vectors[:, :count]) ** 2).sum(axis=0)
    # An edge that held next to nothing may gain a little without harm.
    growth = (
        space.edge_errors(energies, found.vectors)
        / (known_error.edge_errors + request.tolerance / 10)
    ).max()
    errors = found.errors[:count] + sum(basis.error for basis in bases)
    errors += FOLLOWING_MARGIN * known_error.change * max(growth, 1.0)
    if kept.min() < CLOSE or growth > FOLLOWING_MARGIN or errors.max() > request.tolerance:
        return None
    return Levels(
        energies, errors, found.vectors, space, known_error, history[:, : (HISTORY - 1) * count]
    )


def _carried(levels: Levels | None, space: ProductSpace, block: int) -> Array | None:
    if levels is None or not isinstance(levels.space, ProductSpace):
        return None
    return space.carried(levels.space, levels.vectors[:, :block])


def _within(bases: list[Basis], room: float, least_share: float) -> list[Basis]:
    """The bases, cut down if need be to a product of at most `room` states."""
    sizes = [float(basis.size) for basis in bases]
    if math.prod(sizes) <= room:
        return bases
    if math.log(FEWEST_STATES) * len(sizes) > math.log(max(room, 1)):
        raise out_of_reach(len(sizes))
    while math.prod(sizes) > room:
        sizes = [max(size / CONFIRMING, FEWEST_STATES) for size in sizes]
    shared = (size / b.size for b, size in zip(bases, sizes, strict=True) if b.relaxed is None)
    if min(shared, default=1.0) < least_share:
        raise out_of_reach(len(sizes))
    return [basis.resized(math.floor(size)) for basis, size in zip(bases, sizes, strict=True)]
