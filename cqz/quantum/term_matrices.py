"""Terms as matrices, in whatever bases their sites have."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum.site_bases import Basis
from cqz.quantum.subsystems import Term

#: A real or imaginary part below this share of a matrix's largest entry is rounding.
ROUNDING = 1e-13
#: A complex product of k matrices is 2^(k - 1) real ones, which pays up to this k.
MOST_EXPANDED = 4


class TermMatrices(NamedTuple):
    """A `Term` in given bases: a matrix for each site, with the coefficient multiplied in."""

    sites: tuple[int, ...]
    matrices: tuple[Array, ...]


def term_matrices(terms: Iterable[Term], bases: Sequence[Basis]) -> list[TermMatrices]:
    """The terms as matrices, each of them real where a phase can make it so."""
    result = []
    for coefficient, factors in terms:
        matrices = []
        for site, key in factors:
            phase, matrix = real_if_possible(bases[site].operator(key))
            coefficient *= phase
            matrices.append(matrix)
        is_real = abs(coefficient.imag) <= ROUNDING * abs(coefficient)
        matrices[-1] = matrices[-1] * (coefficient.real if is_real else coefficient)
        result.append(TermMatrices(tuple(site for site, _ in factors), tuple(matrices)))
    return _in_real_terms(result) or result


def _in_real_terms(terms: list[TermMatrices]) -> list[TermMatrices] | None:
    """The same sum with real matrices, if each complex term is followed by its conjugate."""
    real, waiting = [], iter(terms)
    for term in waiting:
        if entry_type([term]) is float:
            real.append(term)
            continue
        partner = next(waiting, None)
        if partner is None or partner.sites != term.sites or len(term.sites) > MOST_EXPANDED:
            return None
        for first, second in zip(term.matrices, partner.matrices, strict=True):
            if np.abs(first.conj() - second).max() > ROUNDING * np.abs(first).max():
                return None
        for picks in product((0, 1), repeat=len(term.sites)):
            if sum(picks) % 2 == 0:
                parts = [
                    (m.imag if pick else m.real).copy()
                    for m, pick in zip(term.matrices, picks, strict=True)
                ]
                parts[0] *= 2 * (-1) ** (sum(picks) // 2)
                real.append(TermMatrices(term.sites, tuple(parts)))
    return _merged(real)


def _merged(terms: list[TermMatrices]) -> list[TermMatrices]:
    """Add up terms that differ in their last matrix alone, up to a factor."""
    merged: dict[tuple[int, ...], list[TermMatrices]] = {}
    for term in (term for term in terms if all(matrix.any() for matrix in term.matrices)):
        alike = merged.setdefault(term.sites, [])
        for k, other in enumerate(alike):
            ratio = _ratio(term.matrices[:-1], other.matrices[:-1])
            if ratio is not None:
                last = other.matrices[-1] + ratio * term.matrices[-1]
                alike[k] = TermMatrices(term.sites, (*other.matrices[:-1], last))
                break
        else:
            alike.append(term)
    return [term for alike in merged.values() for term in alike]


def _ratio(first: Sequence[Array], second: Sequence[Array]) -> float | None:
    """r such that one tensor product is r times the other, if there is one."""
    total = 1.0
    for a, b in zip(first, second, strict=True):
        ratio = float(np.vdot(b, a) / np.vdot(b, b))
        if np.abs(a - ratio * b).max() > ROUNDING * np.abs(a).max():
            return None
        total *= ratio
    return total


def real_if_possible(matrix: Array) -> tuple[complex, Array]:
    if np.isrealobj(matrix):
        return 1, matrix
    real, imaginary = np.abs(matrix.real).max(), np.abs(matrix.imag).max()
    if imaginary <= ROUNDING * real:
        return 1, np.ascontiguousarray(matrix.real)
    return (1j, np.ascontiguousarray(matrix.imag)) if real <= ROUNDING * imaginary else (1, matrix)


def entry_type(terms: Iterable[TermMatrices]) -> type:
    return complex if any(np.iscomplexobj(m) for term in terms for m in term.matrices) else float


def dense_matrix(terms: Sequence[TermMatrices], occupations: Array) -> Array:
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


def diagonal_entries(terms: Iterable[TermMatrices], occupations: Array) -> Real:
    """The terms' mean value in each product state."""
    total = np.zeros(len(occupations))
    for sites, matrices in terms:
        diagonals = [matrix.diagonal() for matrix in matrices]
        # Parity makes most of these vanish.
        if all(
            np.abs(d).max() > ROUNDING * np.abs(m).max()
            for d, m in zip(diagonals, matrices, strict=True)
        ):
            pairs = zip(sites, diagonals, strict=True)
            total += np.prod([diagonal[occupations[:, s]] for s, diagonal in pairs], axis=0).real
    return total
