"""Sparse factors: to solve with, to count negative eigenvalues, and to invert small blocks."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from cqz.errors import RefusalError

#: The inverse of this many coupled inductors, which is dense, takes about a second.
MOST_COUPLED = 3000
#: A frequency at which a pivot vanishes exactly is moved by this share, a few times at most.
NUDGE = 3e-13
MOST_NUDGES = 4


def factorise(matrix: Any, pivot_threshold: float) -> Any:
    return splu(
        sparse.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=pivot_threshold,
        # A circuit's supernodes are small, and SuperLU's default padding doubles the time.
        relax=1,
        panel_size=4,
        options={"SymmetricMode": True},
    )


def negative_eigenvalues(hermitian: Any) -> int | None:
    """The count from the pivots of L D L^+, or None if a pivot was zero."""
    try:
        factor = factorise(hermitian, pivot_threshold=0.0)
    except RuntimeError:
        return None
    if (factor.perm_r != factor.perm_c).any():
        return None
    return int(np.count_nonzero(factor.U.diagonal().real < 0))


def block_inverse(M: Any) -> Any:
    """The inverse of a matrix whose coupled groups are small."""
    count, labels = connected_components(abs(M), directed=False)
    if count == M.shape[0]:
        return sparse.diags_array(1 / M.diagonal(), format="csr")
    sizes = np.bincount(labels)
    if (sizes**2).sum() > MOST_COUPLED**2:
        raise RefusalError(
            "too-large",
            f"mutuals join {sizes.max():,} inductors into one group, whose inverse is dense; the "
            f"limit is {MOST_COUPLED:,}.",
            "Write a long chain of mutuals as its equivalent T networks, or drop the weakest.",
        )
    order = np.argsort(labels, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    inverse = sparse.csr_array(M.shape)
    entries = M.tocoo()
    for size in np.unique(sizes).tolist():
        members = order[sizes[labels[order]] == size].reshape(-1, size)
        slot = np.cumsum(sizes == size) - 1
        inside = sizes[labels[entries.row]] == size
        row, column = entries.row[inside], entries.col[inside]
        blocks = np.zeros((len(members), size, size), dtype=M.dtype)
        blocks[slot[labels[row]], place[row], place[column]] = entries.data[inside]
        positions = np.repeat(members, size, axis=1).ravel(), np.tile(members, size).ravel()
        inverse = inverse + sparse.csr_array((np.linalg.inv(blocks).ravel(), positions), M.shape)
    return inverse
