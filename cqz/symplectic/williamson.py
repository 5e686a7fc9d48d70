"""Williamson's theorem for a bare matrix: check it, factor it, reduce it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from cqz.arrays import Real
from cqz.errors import InputError, RefusalError
from cqz.symplectic.normal_form import normal_form, rank_tolerance
from cqz.symplectic.results import NormalForm

#: The reduction holds about twelve matrices of the input's size, which is 3.5 GB here.
LARGEST_MATRIX = 6000
#: H_ij and H_ji may differ by this share of sqrt(H_ii H_jj): rounding in the products that made H.
ASYMMETRY = 1e-10
#: What the factor leaves over may exceed the last pivot by the growth of rounding errors.
REMAINDER_GROWTH = 100
#: A normal form that misses its own equations by more than this is not returned.
LARGEST_RESIDUAL = 1e-6
#: Entries beyond this, or its inverse, would overflow in the products that follow.
LARGEST_ENTRY = 1e100


def williamson(H: ArrayLike) -> NormalForm:
    """Find S with S^T J S = J and S^T H S = diag(0, 0, omega, 0, 1, omega).

    H is positive semidefinite on x = (q, p), and J = [[0, 1], [-1, 0]]. Positions and momenta
    each run nondynamical, free, oscillators, and omega ascends.

    Args:
        H: A real symmetric matrix of even size.

    Example:
        >>> cqz.williamson([[4, 0], [0, 1]]).omega
        array([2.])
    """
    matrix = _as_even_square(H)
    B = semidefinite_factor(matrix)
    try:
        form = normal_form(B, matrix)
        trusted = form.residual <= LARGEST_RESIDUAL
    except (ValueError, np.linalg.LinAlgError):
        # The ranks of H and of B J B^T contradict each other.
        trusted = False
    if not trusted:
        raise RefusalError(
            "ill-conditioned",
            "the matrix is so close to one of lower rank that rounding decides its normal form.",
            "Give it at full precision, or in coordinates that separate its soft directions.",
        )
    return form


def _as_even_square(H: ArrayLike) -> Real:
    try:
        given = np.asarray(H)
        if np.iscomplexobj(given) and given.imag.any():
            raise TypeError
        matrix = np.asarray(given.real, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "bad-matrix", "the matrix must hold real numbers.", "Give rows of equal length."
        ) from None
    size = len(matrix) if matrix.ndim else 0
    if matrix.shape != (size, size) or size == 0 or size % 2:
        raise InputError(
            "bad-matrix",
            f"the matrix is {' x '.join(map(str, matrix.shape)) or 'a single number'}, but must be "
            "square and of even size, not odd.",
            "Give 2n rows and 2n columns, in the order q1..qn, p1..pn.",
        )
    if size > LARGEST_MATRIX:
        raise RefusalError(
            "too-large",
            f"the matrix has {size} rows, and the limit is {LARGEST_MATRIX}.",
            "Split it into its uncoupled blocks.",
        )
    largest = max(matrix.max(), -matrix.min())
    if not (largest == 0 or 1 / LARGEST_ENTRY <= largest <= LARGEST_ENTRY):
        raise InputError(
            "bad-matrix",
            f"the matrix has an entry of {largest:g}.",
            f"Give finite numbers, the largest from {1 / LARGEST_ENTRY:g} to {LARGEST_ENTRY:g}.",
        )
    return matrix


def semidefinite_factor(H: Real) -> Real:
    """B of full row rank with H = B^T B, by pivoted Cholesky on H scaled to a unit diagonal."""
    diagonal = H.diagonal()
    scale = np.sqrt(np.abs(diagonal))
    empty = scale == 0
    scale[empty] = 1.0
    scaled = H / scale / scale[:, None]
    asymmetry = np.abs(scaled - scaled.T)
    if asymmetry.max() > ASYMMETRY:
        i, j = np.unravel_index(asymmetry.argmax(), H.shape)
        raise InputError(
            "bad-matrix",
            f"the matrix is not symmetric: row {i + 1}, column {j + 1} holds {H[i, j]:.12g}, and "
            f"row {j + 1}, column {i + 1} holds {H[j, i]:.12g}.",
            "Only the symmetric part enters the energy: give (H + H^T) / 2.",
        )
    tolerance = rank_tolerance(len(H))
    upper, pivots, rank, _ = lapack.dpstrf(scaled.T, tol=tolerance)
    order = pivots - 1
    factor = np.triu(upper[:rank])
    tail = order[rank:]
    remainder = scaled[np.ix_(tail, tail)] - factor[:, rank:].T @ factor[:, rank:]
    if np.abs(remainder).max(initial=0.0) > REMAINDER_GROWTH * tolerance or H[empty].any():
        raise InputError(
            "not-semidefinite",
            "the matrix is indefinite, not positive semidefinite: scaled to a unit diagonal, it "
            f"has the eigenvalue {np.linalg.eigvalsh(scaled)[0]:.3g}.",
            "Williamson's theorem needs an energy that is bounded below. Check the signs; a "
            "singular matrix needs its entries at full precision.",
        )
    return np.asarray(factor[:, np.argsort(order)] * scale)
