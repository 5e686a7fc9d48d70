"""The Hamiltonians of many circuits as H + sum_t c_t O_t, with one H and one set of operators.

H is that of the circuit in the middle of the list. Each O_t is a product of two variables, one
variable, or the cosine or sine of an argument. Each circuit's variables are measured from an origin
that keeps its wells where H has them, so that its states change little. Along a flux, that leaves a
fluxonium the one operator x.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Real
from cqz.quantum.hamiltonian.canonical import Canonical, Harmonic
from cqz.quantum.prepared.members import Member
from cqz.quantum.sites import Site
from cqz.quantum.subsystems import Subsystem, Term, harmonic_terms, split

#: A coefficient that moves by less than this share of its natural size only shows rounding.
CONSTANT = 1e-13
#: Sites whose values differ by less than this share need bases of the same reach.
SAME_REACH = 0.02
#: Turns and charges wrap this far off one half, where rounding would decide on which side they lie.
OFF_HALF = 1e-3


class Operator(NamedTuple):
    """A Hermitian sum of terms. `size` is the natural size of its coefficient, in hertz."""

    terms: tuple[Term, ...]
    size: float

    @property
    def sites(self) -> set[int]:
        return {site for term in self.terms for site, _ in term.factors}


class Part(NamedTuple):
    """One subsystem of H, with its operators and a row of their coefficients for each circuit."""

    subsystem: Subsystem
    operators: list[Operator]
    coefficients: Real
    #: For each site, what it is in those circuits that may need the largest bases.
    extremes: list[list[Site]]
    #: For each site, the farthest that its origin moves.
    moves: list[float]


def parts_of(members: Sequence[Member], middle: int) -> list[Part] | None:
    """None if the circuits have different variables, or fall into different subsystems."""
    form = members[middle].form()
    frames = {id(member.frame): member.frame for member in members}.values()
    if any((each.names, each.periodic) != (form.names, form.periodic) for each in frames):
        return None
    subsystems = split(form)
    if any(not isinstance(site, Site) for each in subsystems for site in each.sites):
        return None
    Q = np.array([member.frame.Q for member in members])
    amplitudes = np.array([[z for _, zs in each.cosines for z in zs] for each in members], complex)
    arguments = _arguments(members)
    origins = _origins(members, form, amplitudes, arguments[middle], middle)
    amplitudes *= np.exp(1j * (arguments[:, :, : form.size] @ origins[:, : form.size, None]))[
        ..., 0
    ]
    columns = dict([*_quadratic(Q, origins, middle), *_cosines(amplitudes, arguments, middle)])
    extremes = [
        {m: site for each in split(members[k].form()) for m, site in each.by_member.items()}
        for k in _extremes(Q, amplitudes)
    ]
    parts = []
    for subsystem in subsystems:
        own = [each for each in columns if each.sites <= subsystem.by_member.keys()]
        coefficients = np.array([columns.pop(each) for each in own]).reshape(-1, len(members)).T
        operators = [each._replace(terms=(*subsystem.own_terms(each.terms),)) for each in own]
        sites = [[site, *(each[m] for each in extremes)] for m, site in subsystem.by_member.items()]
        moves = np.abs(origins[:, list(subsystem.by_member)]).max(axis=0).tolist()
        parts.append(Part(subsystem, operators, coefficients, sites, moves))
    return None if columns else parts


def _arguments(members: Sequence[Member]) -> Real:
    """For each circuit, a row for each harmonic of each cosine."""
    orders = [(element, k + 1) for element, zs in members[0].cosines for k in range(len(zs))]
    elements, multiples = np.array(orders, dtype=np.intp).reshape(-1, 2).T
    whole = np.array([member.frame.arguments for member in members])
    return np.asarray(whole[:, elements] * multiples[:, None])


def _wrapped(turns: Real) -> Real:
    return np.asarray(turns - np.floor(turns + 0.5 + OFF_HALF))


def _origins(
    members: Sequence[Member], form: Canonical, amplitudes: Complex, arguments: Real, middle: int
) -> Real:
    """A row for each circuit: its variables where those of `form` are zero.

    Phases that have wells move with them. A periodic momentum is N less its own offset charge.
    """
    size, origins = form.size, np.zeros((len(members), 2 * form.size))
    charges = np.array([member.offset_charges for member in members])
    origins[:, size : size + form.periodic] = _wrapped(charges[middle] - charges)
    movable = [site for site in range(size) if site < form.periodic or not form.is_stiff(site)]
    first = np.cumsum([0, *(len(zs) for _, zs in form.cosines)])[:-1]
    turns = np.angle(amplitudes[:, first] * amplitudes[middle, first].conj()) / (2 * math.pi)
    weights = np.sqrt(np.abs(amplitudes[middle, first]))
    rates = weights[:, None] * arguments[first][:, movable]
    origins[:, movable] = -2 * math.pi * (weights * _wrapped(turns)) @ np.linalg.pinv(rates).T
    origins[:, np.abs(origins).max(axis=0) < CONSTANT] = 0
    return origins


def _quadratic(Q: Real, origins: Real, middle: int) -> Iterator[tuple[Operator, Real]]:
    """Those of (v + origin)^T Q (v + origin) / 2, but for a constant."""
    size = origins.shape[1] // 2
    scale, changes = np.sqrt(Q[middle].diagonal()), Q - Q[middle]
    varies = np.abs(changes).max(axis=0) > CONSTANT * np.outer(scale, scale)
    for a, b in np.argwhere(np.triu(varies)).tolist():
        first, second = (a % size, "xp"[a // size]), (b % size, "xp"[b // size])
        is_square = first[0] == second[0]
        factors = ((first[0], first[1] + second[1]),) if is_square else (first, second)
        yield Operator((Term(1.0, factors),), np.abs(Q[:, a, b]).max()), changes[:, a, b]
    forces, sizes = (Q @ origins[:, :, None])[:, :, 0], np.abs(Q[middle]) @ origins.any(axis=0)
    for a in np.flatnonzero(forces.any(axis=0)).tolist():
        yield Operator((Term(1.0, ((a % size, "xp"[a // size]),)),), sizes[a]), forces[:, a]


def _cosines(amplitudes: Complex, arguments: Real, middle: int) -> Iterator[tuple[Operator, Real]]:
    distinct = {
        tuple(row) for row in arguments.reshape(-1, arguments.shape[2]).tolist() if any(row)
    }
    for argument in sorted(distinct):
        values = (amplitudes * (arguments == argument).all(axis=2)).sum(axis=1)
        changes, size = values - values[middle], float(np.abs(values).max())
        for unit, column in ((1 + 0j, changes.real), (1j, changes.imag)):
            if np.abs(column).max() > CONSTANT * size:
                terms = harmonic_terms(Harmonic(unit, *np.reshape(argument, (2, -1))))
                yield Operator(tuple(terms), size), column


def _extremes(Q: Real, amplitudes: Complex) -> list[int]:
    """The circuits in which a stiffness or a cosine's height is least or greatest."""
    sizes = np.hstack([Q.diagonal(axis1=1, axis2=2), np.abs(amplitudes)])
    sizes = sizes[:, np.ptp(sizes, axis=0) > SAME_REACH * sizes.max(axis=0)]
    return sorted({*sizes.argmin(axis=0).tolist(), *sizes.argmax(axis=0).tolist()})
