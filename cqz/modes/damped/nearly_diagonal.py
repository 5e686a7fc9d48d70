"""Eigenpairs of a matrix that is nearly diagonal, by perturbation theory to all orders."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cqz.arrays import Array, Complex

#: Below this size, LAPACK is as quick.
SMALLEST = 40
#: Two entries are solved together if their coupling is this share of their distance.
STRONG = 0.02
#: Each step is one product of matrices, and LAPACK costs about fifteen.
MOST_STEPS = 8
#: The residual that counts as none, as a share of the largest entry.
SOLVED = 1e-14


def eigenpairs(A: Array) -> tuple[Complex, Complex]:
    """As `numpy.linalg.eig`, to which it leaves any matrix that is far from diagonal."""
    found = _perturbed(A) if len(A) >= SMALLEST else None
    values, vectors = found or np.linalg.eig(A)
    return values + 0j, vectors + 0j


def _perturbed(A: Complex) -> tuple[Complex, Complex] | None:
    """It solves A X = X B, where B joins only entries that are strongly coupled."""
    diagonal = A.diagonal()
    gaps = diagonal - diagonal[:, None]
    _, labels = connected_components(np.abs(A) >= STRONG * np.abs(gaps), directed=False)
    if np.bincount(labels).max() > len(A) / 4:
        return None
    is_within = labels == labels[:, None]
    inverse = ~is_within / np.where(is_within, 1, gaps)
    X = np.eye(len(A)) + A * inverse
    for _ in range(MOST_STEPS):
        image: Complex = A @ X
        residual = image - X @ sparse.csc_array(image * is_within)
        if np.abs(residual).max() < SOLVED * np.abs(diagonal).max():
            values = image.diagonal().copy()
            for label in np.flatnonzero(np.bincount(labels) > 1):
                own = np.flatnonzero(labels == label)
                values[own], axes = np.linalg.eig(image[np.ix_(own, own)])
                X[:, own] = X[:, own] @ axes
            return values, X
        X += residual * inverse
    return None
