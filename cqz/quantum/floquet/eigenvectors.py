"""The eigenvectors that are most like given ones, for many matrices of one family."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from cqz.arrays import Array, Complex, Index, Real

#: Up to this size, finding every eigenvector is as quick as an iteration.
SMALL = 32
#: Inverse iteration factorises so many times at most, and takes so many steps with each factor.
MOST_FACTORS, STEPS = 3, 3
#: An eigenvalue is good to this share of the matrix's largest entry, and a residual to the second.
ROUNDING, RESIDUAL = 1e-15, 1e-11
#: Phases make a matrix real if they leave this share of it, whose effect is of the second order.
REAL = 1e-8
#: The matrices that are held at once have about so many entries.
MOST_ENTRIES = 2_000_000


class Matrices(NamedTuple):
    """Matrix a is diag(`diagonal`) + sum_p weights[a, p] patterns[p]."""

    diagonal: Real
    patterns: Array
    weights: Real
    #: A rank for each row, such that only rows of similar rank are coupled.
    ranks: Index

    def matrices(self, chosen: Index) -> Array:
        return np.tensordot(self.weights[chosen], self.patterns, 1) + np.diag(self.diagonal)


class Likeliest(NamedTuple):
    """By matrix, row and state."""

    values: Real
    vectors: Array
    #: The least weight that a state has in those from which it was sought.
    held: Real


def most_like(family: Matrices, like: Complex, span: Complex | None) -> Likeliest:
    """The columns of `span`, if given, nearly hold each matrix's single vector."""
    if len(family.diagonal) <= SMALL:
        return _dense(family, like, np.arange(len(like)))
    phases = real_gauge(family.patterns)
    patterns = phases.conj()[:, None] * family.patterns * phases
    is_real = np.abs(patterns.imag).max() <= REAL * np.abs(patterns).max()
    family = family._replace(patterns=patterns.real if is_real else patterns)
    like = phases.conj()[:, None] * like
    if span is None:
        found = _dense(family, like, np.arange(len(like)))
    else:
        found = _iterated(family, like, phases.conj()[:, None] * span)
    return found._replace(vectors=phases[:, None] * found.vectors)


def real_gauge(patterns: Array) -> Complex:
    """Phases that make each row's largest entry before the diagonal real. With a symmetry under the
    reversal of time, that makes all of them real, and the work four times less.
    """
    sizes = np.tril(np.abs(patterns).sum(axis=0), -1)
    parents, rows = sizes.argmax(axis=1), np.arange(len(sizes))
    entries = patterns[:, rows, parents]
    angles = np.angle(entries[np.abs(entries).argmax(axis=0), rows]).tolist()
    for row, parent in enumerate(parents.tolist()):
        angles[row] = angles[row] + angles[parent] if row else 0.0
    return np.asarray(np.exp(1j * np.array(angles)))


def _dense(family: Matrices, like: Array, chosen: Index) -> Likeliest:
    parts = []
    for own in np.array_split(chosen, 1 + len(chosen) * like.shape[1] ** 2 // MOST_ENTRIES):
        values, vectors = np.linalg.eigh(family.matrices(own))
        weights = (np.abs(like[own].conj().swapaxes(1, 2) @ vectors) ** 2).sum(axis=1)
        best = np.sort(np.argsort(-weights, axis=1)[:, : like.shape[2]], axis=1)
        rows = np.arange(len(own))[:, None]
        columns = vectors[rows, :, best].swapaxes(1, 2)
        parts.append((values[rows, best], columns, weights[rows, best].min(axis=1)))
    return Likeliest._make(map(np.concatenate, zip(*parts, strict=True)))


def _iterated(family: Matrices, like: Complex, span: Array) -> Likeliest:
    """By Rayleigh's quotient, from Ritz's vectors. A vector that holds over half of the one sought
    is the most like it, and any other is found again among all.
    """
    if not np.iscomplexobj(family.patterns):
        leading = span[np.abs(span).argmax(axis=0), range(span.shape[1])]
        span = (span * leading.conj()).real
    basis = np.linalg.qr(span)[0]
    within = np.concatenate([[basis.conj().T * family.diagonal], basis.conj().T @ family.patterns])
    weights = np.insert(family.weights, 0, 1.0, axis=1)
    small = Matrices(np.zeros(len(basis.T)), within @ basis, weights, family.ranks)
    shifts, parts, _ = _dense(small, basis.conj().T @ like, waiting := np.arange(len(like)))
    values, vectors, bands = shifts[:, 0], parts[..., 0] @ basis.T, _Bands(family)
    limit = RESIDUAL * np.abs(family.diagonal).max()
    for _ in range(MOST_FACTORS):
        residuals = []
        for own in np.array_split(waiting, 1 + len(waiting) * bands.entries // MOST_ENTRIES):
            # At an exact eigenvalue the factor would be singular.
            values[own], vectors[own], left = bands.steps(own, values[own] + limit, vectors[own])
            residuals.append(left)
        if not len(waiting := waiting[~(np.concatenate(residuals) < limit)]):
            break
    held = np.abs((like[..., 0].conj() * vectors).sum(axis=1)) ** 2
    found = Likeliest(values[:, None], vectors[..., None], held)
    if len(again := np.union1d(waiting, np.flatnonzero(held <= 1 / 2))):
        for whole, part in zip(found, _dense(family, like, again), strict=True):
            whole[again] = part
    return found


class _Bands:
    """The family in LAPACK's storage for banded matrices, of which several in a row make one."""

    def __init__(self, family: Matrices) -> None:
        self._family, self._order = family, np.argsort(family.ranks, kind="stable")
        patterns = family.patterns[:, self._order[:, None], self._order]
        rows, columns = np.nonzero(patterns.any(axis=0))
        self._width = width = int(np.abs(rows - columns).max(initial=1))
        self._bands = np.zeros((len(patterns), len(self._order), 3 * width + 1), patterns.dtype)
        self._bands[:, columns, 2 * width + rows - columns] = patterns[:, rows, columns]
        self.entries = self._bands[0].size

    def steps(self, chosen: Index, shifts: Real, vectors: Array) -> tuple[Real, Array, Real]:
        """Inverse iteration: the new values and vectors, and the sizes of their residuals."""
        width, order = self._width, self._order
        bands = np.tensordot(self._family.weights[chosen], self._bands, 1)
        bands[..., 2 * width] += self._family.diagonal[order] - shifts[:, None]
        prefix = "z" if np.iscomplexobj(bands) else "d"
        factorise, solve = (getattr(lapack, prefix + name) for name in ("gbtrf", "gbtrs"))
        stacked = bands.reshape(-1, 3 * width + 1).T
        factor, pivots, _ = factorise(stacked, width, width, overwrite_ab=True)
        x = vectors[:, order]
        for _ in range(STEPS):
            y = solve(factor, width, width, x.reshape(-1, 1), pivots)[0].reshape(x.shape)
            sizes = np.linalg.norm(y, axis=1, keepdims=True)
            x, image = y / sizes, x / sizes
        changes = (x.conj() * image).sum(axis=1).real
        residuals = np.linalg.norm(image - changes[:, None] * x, axis=1)
        return shifts + changes, x[:, np.argsort(order)], residuals
