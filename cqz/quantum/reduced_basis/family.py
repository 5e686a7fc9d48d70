"""The Hamiltonians of many circuits as H + sum_t c_t O_t, with one H and one set of operators.

H is that of the circuit in the middle of the list. Each O_t is a product of two variables, one
variable, or the cosine or sine of an argument. Each circuit's variables are measured from an origin
that keeps its wells where H has them, so that its states change little. Along a flux, that leaves a
fluxonium the one operator x.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Real
from cqz.quantum.hamiltonian.canonical import Canonical, Harmonic
from cqz.quantum.reduced_basis.members import Members, joined
from cqz.quantum.sites import Site
from cqz.quantum.subsystems import Subsystem, Term, harmonic_terms, split

#: A coefficient that moves by less than this share of its natural size only shows rounding.
CONSTANT = 1e-13
#: A coefficient that moves by this share of its size has jumped, with a change of variables.
JUMP = 1e-3
#: Sites whose values differ by less than this share need bases of the same reach.
SAME_REACH = 0.02
#: Turns and charges wrap this far off one half, where rounding would decide on which side they lie.
OFF_HALF = 1e-3


class VariedOperator(NamedTuple):
    """A Hermitian sum of terms. `size` is the natural size of its coefficient, in hertz."""

    terms: tuple[Term, ...]
    size: float

    @property
    def sites(self) -> set[int]:
        return {site for term in self.terms for site, _ in term.factors}

    @property
    def is_force(self) -> bool:
        """Whether it is one position or one momentum."""
        return [key for term in self.terms for _, key in term.factors] in (["x"], ["p"])


class FamilyPart(NamedTuple):
    """One subsystem of H, with its operators and a row of their coefficients for each circuit."""

    subsystem: Subsystem
    operators: list[VariedOperator]
    coefficients: Real
    #: The same, but only for what belongs to one site's own terms, and not to a coupling.
    own_coefficients: Real
    #: For each site, what it is in those circuits that may need the largest bases.
    extremes: list[list[Site]]
    #: For each site, the farthest that its origin moves.
    moves: list[float]


def parts_of(members: Members, middle: int) -> list[FamilyPart] | None:
    """None if the circuits fall into different subsystems."""
    form = members.form(middle)
    subsystems = split(form)
    if any(not isinstance(site, Site) for each in subsystems for site in each.sites):
        return None
    Q = np.array([frame.Q for frame in members.frames])[members.frame_of]
    arguments, amplitudes = _arguments(members), members.amplitudes.reshape(len(members), -1)
    origins = _origins(members, form, amplitudes, arguments[middle], middle)
    amplitudes = (
        amplitudes
        * np.exp(1j * (arguments[:, :, : form.size] @ origins[:, : form.size, None]))[..., 0]
    )
    columns = dict([*_quadratic(Q, middle), *_cosines(amplitudes, arguments, middle)])
    sites_of = np.arange(2 * form.size) % form.size
    own_terms = dict(_forces(Q * (sites_of[:, None] == sites_of), origins, Q[middle]))
    columns |= _forces(Q, origins, Q[middle])
    extremes = [
        {m: site for each in split(members.form(k)) for m, site in each.by_member.items()}
        for k in _extremes(Q, amplitudes)
    ]
    parts = []
    for subsystem in subsystems:
        own = [each for each in columns if each.sites <= subsystem.by_member.keys()]
        coefficients = np.array([columns.pop(each) for each in own]).reshape(-1, len(members)).T
        alone = coefficients * [len(each.sites) == 1 for each in own]
        for k, each in enumerate(own):
            alone[:, k] = own_terms.get(each, 0.0) if each.is_force else alone[:, k]
        operators = [each._replace(terms=(*subsystem.own_terms(each.terms),)) for each in own]
        sites = [[site, *(each[m] for each in extremes)] for m, site in subsystem.by_member.items()]
        moves = np.abs(origins[:, list(subsystem.by_member)]).max(axis=0).tolist()
        parts.append(FamilyPart(subsystem, operators, coefficients, alone, sites, moves))
    return None if columns else parts


def changes_of(members: Members, moved: Members, middle: int) -> list[FamilyPart] | None:
    """dH = sum_t c_t O_t for each member, if it becomes the slightly different one of `moved`.

    That holds for a change of any parameter. None if the two have different variables.
    """
    if (both := joined([members, moved])) is None or (parts := parts_of(both, middle)) is None:
        return None
    changes = []
    for part in parts:
        steps = part.coefficients[len(members) :] - part.coefficients[: len(members)]
        if (np.abs(steps) > [JUMP * each.size for each in part.operators]).any():
            return None
        changes.append(part._replace(coefficients=steps))
    return changes


def _arguments(members: Members) -> Real:
    """For each circuit, a row for each harmonic of each cosine."""
    elements, width = (
        [element for element, _ in members.frames[0].cosines],
        members.amplitudes.shape[2],
    )
    whole = np.array([frame.arguments[elements] for frame in members.frames])
    orders = whole[:, :, None] * np.arange(1, width + 1)[:, None]
    return np.asarray(orders.reshape(len(whole), -1, whole.shape[2])[members.frame_of])


def _wrapped(turns: Real) -> Real:
    return np.asarray(turns - np.floor(turns + 0.5 + OFF_HALF))


def _origins(
    members: Members, form: Canonical, amplitudes: Complex, arguments: Real, middle: int
) -> Real:
    """A row for each circuit: its variables where those of `form` are zero.

    Phases that have wells move with them. A periodic momentum is N less its own offset charge.
    """
    size, origins = form.size, np.zeros((len(members), 2 * form.size))
    charges = members.offset_charges
    origins[:, size : size + form.periodic] = _wrapped(charges[middle] - charges)
    movable = [site for site in range(size) if site < form.periodic or not form.is_stiff(site)]
    first = slice(None, None, members.amplitudes.shape[2])
    turns = np.angle(amplitudes[:, first] * amplitudes[middle, first].conj()) / (2 * math.pi)
    weights = np.sqrt(np.abs(amplitudes[middle, first]))
    rates = weights[:, None] * arguments[first][:, movable]
    origins[:, movable] = -2 * math.pi * (weights * _wrapped(turns)) @ np.linalg.pinv(rates).T
    origins[:, np.abs(origins).max(axis=0) < CONSTANT] = 0
    return origins


def _quadratic(Q: Real, middle: int) -> Iterator[tuple[VariedOperator, Real]]:
    """The operators of v^T Q v / 2 whose coefficients vary, with their changes from the middle."""
    size = Q.shape[1] // 2
    scale, changes = np.sqrt(Q[middle].diagonal()), Q - Q[middle]
    varies = np.abs(changes).max(axis=0) > CONSTANT * np.outer(scale, scale)
    for a, b in np.argwhere(np.triu(varies)).tolist():
        first, second = (a % size, "xp"[a // size]), (b % size, "xp"[b // size])
        is_square = first[0] == second[0]
        factors = ((first[0], first[1] + second[1]),) if is_square else (first, second)
        yield VariedOperator((Term(1.0, factors),), np.abs(Q[:, a, b]).max()), changes[:, a, b]


def _forces(Q: Real, origins: Real, usual: Real) -> Iterator[tuple[VariedOperator, Real]]:
    """The terms v^T Q origin that a move of the origin adds. The Q `usual` sets their size."""
    size = origins.shape[1] // 2
    forces, sizes = (Q @ origins[:, :, None])[:, :, 0], np.abs(usual) @ origins.any(axis=0)
    for a in np.flatnonzero(forces.any(axis=0)).tolist():
        yield VariedOperator((Term(1.0, ((a % size, "xp"[a // size]),)),), sizes[a]), forces[:, a]


def _cosines(
    amplitudes: Complex, arguments: Real, middle: int
) -> Iterator[tuple[VariedOperator, Real]]:
    # Circuits of one linear part have the same arguments.
    firsts = np.append(True, (arguments[1:] != arguments[:-1]).any(axis=(1, 2)))
    rows = arguments[firsts].reshape(-1, arguments.shape[2]).tolist()
    for argument in sorted({tuple(row) for row in rows if any(row)}):
        values = (amplitudes * (arguments == argument).all(axis=2)).sum(axis=1)
        changes, size = values - values[middle], float(np.abs(values).max())
        for unit, column in ((1 + 0j, changes.real), (1j, changes.imag)):
            if np.abs(column).max() > CONSTANT * size:
                terms = harmonic_terms(Harmonic(unit, *np.reshape(argument, (2, -1))))
                yield VariedOperator(tuple(terms), size), column


def _extremes(Q: Real, amplitudes: Complex) -> list[int]:
    """The circuits in which a stiffness or a cosine's height is least or greatest."""
    sizes = np.hstack([Q.diagonal(axis1=1, axis2=2), np.abs(amplitudes)])
    sizes = sizes[:, np.ptp(sizes, axis=0) > SAME_REACH * sizes.max(axis=0)]
    return sorted({*sizes.argmin(axis=0).tolist(), *sizes.argmax(axis=0).tolist()})
