"""The Hamiltonian as sites, and products of operators that couple them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array
from cqz.assembly.forest import components
from cqz.quantum.canonical import NEGLIGIBLE, Canonical, Wave
from cqz.quantum.sites import Basis, Kick, Site

#: "x", "p", or (x, p) for exp(i (x position + p momentum)).
Key = str | tuple[float, float]
#: A real or imaginary part below this share of a matrix's largest entry is rounding.
ROUNDING = 1e-13


class Term(NamedTuple):
    """A coefficient times one operator on each of some sites."""

    coefficient: complex
    factors: tuple[tuple[int, Key], ...]


class Product(NamedTuple):
    """A `Term` in given bases: a matrix for each site, with the coefficient in the first."""

    sites: tuple[int, ...]
    matrices: tuple[Array, ...]


@dataclass(frozen=True)
class Problem:
    """Sites that are coupled to one another and to no others. `members` are their indices in the
    whole circuit, and `terms` refer to places in that list.
    """

    members: list[int]
    sites: list[Site]
    terms: list[Term]

    def own_terms(self, terms: Iterable[Term]) -> list[Term]:
        """Those of the whole circuit's terms that act here, renumbered."""
        place = {site: k for k, site in enumerate(self.members)}
        return [
            Term(coefficient, tuple((place[site], key) for site, key in factors))
            for coefficient, factors in terms
            if factors and factors[0][0] in place
        ]


def wave_terms(wave: Wave) -> list[Term]:
    """The two exponentials of a wave."""
    return [
        Term(-amplitude / 2, tuple((s, (sign * wave.x[s], sign * wave.p[s])) for s in wave.sites()))
        for sign, amplitude in ((1, wave.amplitude), (-1, wave.amplitude.conjugate()))
    ]


def split(form: Canonical) -> list[Problem]:
    size, Q = form.size, form.Q
    terms = [
        Term(Q[a, b], ((a % size, "xp"[a // size]), (b % size, "xp"[b // size])))
        for a, b in np.argwhere(np.triu(Q, 1)).tolist()
        if a % size != b % size
    ]
    stiff = [form.is_stiff(site) for site in range(size)]
    own: list[list[Kick]] = [[] for _ in range(size)]
    felt: list[list[Kick]] = [[] for _ in range(size)]
    entangled: set[int] = set()
    for wave in form.waves:
        sites = wave.sites()
        for site in sites:
            felt[site].append(Kick(wave.amplitude, wave.x[site], wave.p[site]))
        soft = sites if len(sites) == 1 else [site for site in sites if not stiff[site]]
        if len(sites) > 1:
            terms += wave_terms(wave)
        if len(soft) > 1:
            entangled.update(soft)
        elif soft:
            # Stiff sites only blur the cosine, so the soft one takes its average as its own.
            blur = math.prod(_blur(form, wave, site) for site in sites if site not in soft)
            own[soft[0]].append(felt[soft[0]][-1]._replace(amplitude=wave.amplitude * blur))
            if len(sites) > 1:
                alone = np.arange(size) == soft[0]
                terms += wave_terms(Wave(-wave.amplitude * blur, wave.x * alone, wave.p * alone))
    relaxed = _relaxed_shares(form)
    sites_ = [
        Site(
            float(form.offset_charges[s]) if s < form.periodic else None,
            *(float(entry) for entry in (Q[s, s], Q[s, size + s], Q[size + s, size + s])),
            tuple(own[s]),
            tuple(felt[s]),
            s in entangled,
            (float(relaxed[s]), float(relaxed[size + s])),
        )
        for s in range(size)
    ]
    links = [*((site,) for site in range(size)), *([s for s, _ in t.factors] for t in terms)]
    problems = []
    for part in components(links):
        members = [member for member in part if member < size]
        problem = Problem(members, [sites_[member] for member in members], [])
        problem.terms.extend(problem.own_terms(terms))
        problems.append(problem)
    return problems


def _blur(form: Canonical, wave: Wave, site: int) -> float:
    """<exp(i ...)> in the ground state of a stiff site."""
    ratio = math.sqrt(form.Q[site + form.size, site + form.size] / form.Q[site, site])
    return math.exp(-(wave.x[site] ** 2 * ratio + wave.p[site] ** 2 / ratio) / 4)


def _relaxed_shares(form: Canonical) -> Array:
    """The share of each variable's stiffness that is left when all the others give way."""
    shares = np.ones(2 * form.size)
    block = form.Q[form.periodic :, form.periodic :]
    scale = np.sqrt(block.diagonal())
    scaled = block / np.outer(scale, scale) + NEGLIGIBLE * np.eye(len(block))
    shares[form.periodic :] = 1 / np.linalg.inv(scaled).diagonal()
    return np.asarray(shares.clip(NEGLIGIBLE, 1.0))


def products(terms: Iterable[Term], bases: Sequence[Basis]) -> list[Product]:
    """The terms as matrices, each of them real where a phase can make it so."""
    result = []
    for coefficient, factors in terms:
        matrices = []
        for site, key in factors:
            phase, matrix = _real_if_possible(bases[site].operator(key))
            coefficient *= phase
            matrices.append(matrix)
        is_real = abs(coefficient.imag) <= ROUNDING * abs(coefficient)
        matrices[0] = matrices[0] * (coefficient.real if is_real else coefficient)
        result.append(Product(tuple(site for site, _ in factors), tuple(matrices)))
    return result


def _real_if_possible(matrix: Array) -> tuple[complex, Array]:
    if np.isrealobj(matrix):
        return 1, matrix
    real, imaginary = np.abs(matrix.real).max(), np.abs(matrix.imag).max()
    if imaginary <= ROUNDING * real:
        return 1, np.ascontiguousarray(matrix.real)
    return (1j, np.ascontiguousarray(matrix.imag)) if real <= ROUNDING * imaginary else (1, matrix)


def entry_type(terms: Iterable[Product]) -> type:
    return complex if any(np.iscomplexobj(m) for term in terms for m in term.matrices) else float


def dense_matrix(terms: Sequence[Product], occupations: Array) -> Array:
    """The terms between a few product states, a row of `occupations` each."""
    differs = [np.not_equal.outer(column, column) for column in occupations.T]
    differences = np.sum(differs, axis=0, dtype=np.int16)
    matrix: Array = np.zeros(differences.shape, dtype=entry_type(terms))
    for sites, matrices in terms:
        rows, columns = np.nonzero(differences == sum(differs[s].astype(np.int16) for s in sites))
        entries = 1.0
        for site, factor in zip(sites, matrices, strict=True):
            entries = entries * factor[occupations[rows, site], occupations[columns, site]]
        matrix[rows, columns] += entries
    return matrix
