"""The lowest eigenvalues of a large Hermitian operator, by a block Davidson iteration.

scipy's eigsh takes no preconditioner and can miss equal eigenvalues, and its lobpcg takes one
that cannot depend on the eigenvalue. Here a block of low states is inverted exactly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Index, Real
from cqz.symplectic.gram import orthonormal_combinations

MOST_ITERATIONS = 400
#: The search space holds this many blocks, and more where the block is small.
BLOCKS = 3
SMALL_SPACE = 48
#: Vectors worse conditioned than this are orthonormalised twice, to keep 13 digits.
WELL_CONDITIONED = 1e3
#: Two passes suffice unless the vectors are dependent to within rounding.
MOST_PASSES = 4


class Seed(NamedTuple):
    """The operator's eigenpairs among the states `indices`."""

    indices: Index
    values: Real
    vectors: Array


class Eigenpairs(NamedTuple):
    """`errors` bound how far each value is above its eigenvalue; `applied` counts vectors."""

    values: Real
    vectors: Array
    errors: Real
    applied: int


def space_size(block: int) -> int:
    return max(BLOCKS * block, SMALL_SPACE)


def lowest_eigenpairs(
    apply: Callable[[Array], Array],
    diagonal: Real,
    seed: Seed,
    guess: Array,
    counts: tuple[int, int],
    target: float,
    most_applied: float,
) -> Eigenpairs:
    """Iterate from `guess` on a block of counts[1] vectors, until counts[0] are within `target`."""
    wanted, block = counts
    room = min(space_size(block), len(diagonal))
    V = np.empty((room, len(diagonal)), dtype=guess.dtype).T
    HV = np.empty_like(V)
    projected = np.empty((room, room), dtype=guess.dtype)
    fresh, used, applied = _with_missing_seeds(_orthonormal(guess), seed, block)[:, :room], 0, 0
    previous = np.empty((0, 0))
    for _ in range(MOST_ITERATIONS):
        new = slice(used, used + fresh.shape[1])
        V[:, new], HV[:, new] = fresh, apply(fresh)
        used, applied = new.stop, applied + fresh.shape[1]
        projected[new, :used] = HV[:, new].conj().T @ V[:, :used]
        projected[: new.start, new] = projected[new, : new.start].conj().T
        spectrum, axes = np.linalg.eigh(projected[:used, :used])
        values, current = spectrum[:block], axes[:, :block]
        vectors = V[:, :used] @ current
        residuals = HV[:, :used] @ current
        residuals -= vectors * values
        norms = np.sqrt(np.einsum("ik,ik->k", residuals.conj(), residuals).real)
        # The last value stands for all that lies outside the block, and may still fall by its norm.
        gaps = np.maximum(values[-1] - norms[-1] - values, norms).clip(min=np.finfo(float).tiny)
        errors = norms**2 / gaps
        if errors[:wanted].max() <= target or applied > most_applied:
            break
        # The spare vectors go on as long as they might yet drop among the wanted ones.
        active = np.where(np.arange(len(values)) < wanted, errors > target / 2, norms > target)
        active[wanted:] &= norms[wanted:] > (values[wanted:] - values[wanted - 1]) / 20
        spacing = (values[-1] - values[0]) / 4 + target
        fresh = _corrections(residuals[:, active], values[active], diagonal, seed, spacing)
        del residuals
        if used + fresh.shape[1] > room:
            earlier = np.zeros((used, previous.shape[1]), dtype=V.dtype)
            earlier[: len(previous)] = previous
            kept = np.linalg.qr(np.hstack([current, earlier]))[0][:, : max(room - block, block)]
            for array in (V, HV):
                array[:, : kept.shape[1]] = array[:, :used] @ kept
            projected[: kept.shape[1], : kept.shape[1]] = (
                kept.conj().T @ projected[:used, :used] @ kept
            )
            used, current = kept.shape[1], kept.conj().T @ current
        previous = current
        fresh = _orthonormal(fresh, V[:, :used])[:, : room - used]
        if not fresh.size:
            break
    return Eigenpairs(values, vectors, errors, applied)


def _with_missing_seeds(guess: Array, seed: Seed, block: int) -> Array:
    """Add the seed's low states that the guess lacks; symmetry could hide them from iteration."""
    lowest = seed.vectors[:, :block]
    missing = (np.abs(lowest.conj().T @ guess[seed.indices]) ** 2).sum(axis=1) < 1 / 2
    if not missing.any():
        return guess
    added = np.zeros((len(guess), np.count_nonzero(missing)), dtype=guess.dtype)
    added[seed.indices] = lowest[:, missing]
    return _orthonormal(np.hstack([guess[:, : space_size(block) - block], added]))


def _corrections(
    residuals: Array, values: Real, diagonal: Real, seed: Seed, spacing: float
) -> Array:
    """(H - value)^-1 on the residuals, kept positive, and smooth on the scale `spacing`."""
    inside = seed.vectors.conj().T @ residuals[seed.indices]
    residuals /= np.maximum(diagonal[:, None] - values, 0) + spacing
    residuals[seed.indices] = seed.vectors @ (
        inside / (np.abs(seed.values[:, None] - values) + spacing)
    )
    return residuals


def _orthonormal(vectors: Array, others: Array | None = None) -> Array:
    """Also to the orthonormal `others`. A pass that cancels many digits is followed by another."""
    for _ in range(MOST_PASSES):
        removed = np.zeros(vectors.shape[1])
        if others is not None:
            overlaps = others.conj().T @ vectors
            vectors, removed = vectors - others @ overlaps, (np.abs(overlaps) ** 2).sum(axis=0)
        gram = vectors.conj().T @ vectors
        transform, condition = orthonormal_combinations(gram)
        vectors, left = vectors @ transform, gram.diagonal().real
        if (condition * (left + removed) <= WELL_CONDITIONED * left).all():
            break
    return vectors
