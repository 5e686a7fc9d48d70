"""Spectra of real antisymmetric matrices, accurate for each frequency and not only the largest."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from cqz.arrays import Real

#: LAPACK's error is eps times the largest frequency. Those below this share of it are solved again
#: in their own subspace, where that error enters only squared.
RESOLVED_SHARE = 1e-4
#: Squared rounding errors reach eps^2, so a frequency below this share of the largest is noise.
RESOLVABLE_SHARE = 1e-22
#: Squaring a matrix costs eps (largest / smallest)^2, which is 1e-12 at this share.
SQUARABLE_SHARE = 1e-2
#: Beyond this size, splitting A by the eigenvectors of its square halves the time.
SQUARED_SIZE = 200
#: Frequencies this close, relatively, are one: rounding would otherwise choose their vectors.
DEGENERATE = 1e-9


class Rotations(NamedTuple):
    """A a = omega b and A b = -omega a, column by column, with omega descending.

    The columns of `a`, `b` and `rest` together are an orthonormal basis.
    """

    omega: Real
    a: Real
    b: Real
    rest: Real


def rotations(A: Real, count: int | None = None) -> Rotations:
    """The `count` fastest rotations of A, or all those that rounding leaves distinguishable."""
    omega, a, b, rest = (_squared_rotations if len(A) > SQUARED_SIZE else _tridiagonal_rotations)(A)
    floor = RESOLVABLE_SHARE * omega.max(initial=0.0)
    wanted = len(omega) if count is None else count
    done = 0
    while done < wanted and omega[done] > floor:
        done += int(np.count_nonzero(omega[done:] > RESOLVED_SHARE * omega[done]))
        if done < wanted:
            slow = np.hstack([a[:, done:], b[:, done:], rest])
            inner = _tridiagonal_rotations(slow.T @ (A @ slow))
            omega[done:] = inner.omega
            a[:, done:], b[:, done:], rest = slow @ inner.a, slow @ inner.b, slow @ inner.rest
    kept = min(wanted, done) if count is None else count
    rest = np.hstack([a[:, kept:], b[:, kept:], rest])
    return Rotations(omega[:kept], a[:, :kept], b[:, :kept], rest)


def _squared_rotations(A: Real) -> Rotations:
    """The eigenvectors of A^T A split A into blocks, wherever its eigenvalues leave a clear gap."""
    squares, V = np.linalg.eigh(A.T @ A)
    V = np.ascontiguousarray(V.T[::-1])
    gaps = np.flatnonzero(-np.diff(squares[::-1]) > SQUARABLE_SHARE**2 * squares[-1]) + 1
    starts, stops = np.append(0, gaps), np.append(gaps, len(A))
    half = len(A) // 2
    a, b, rest = V[0 : 2 * half : 2].copy(), V[1::2].copy(), V[2 * half :].T
    omega = np.einsum("ij,ij->i", b @ A, a)
    b *= np.copysign(1.0, omega)[:, None]
    omega = np.abs(omega)
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        if stop - start > 2:
            block, pairs = V[start:stop], slice(start // 2, stop // 2)
            inner = _tridiagonal_rotations(block @ A @ block.T)
            omega[pairs], a[pairs], b[pairs] = inner.omega, inner.a.T @ block, inner.b.T @ block
            rest = block.T @ inner.rest if inner.rest.size else rest
    return Rotations(omega, a.T, b.T, rest)


def _tridiagonal_rotations(A: Real) -> Rotations:
    """A Hessenberg reduction makes A tridiagonal; its odd rows and even columns are bidiagonal."""
    size = len(A)
    half = size // 2
    if half == 0:
        return Rotations(np.empty(0), np.empty((size, 0)), np.empty((size, 0)), np.eye(size))
    workspace = 128 * size
    packed, tau, _ = lapack.dgehrd((A.T - A).T / 2, lwork=workspace, overwrite_a=True)
    below = packed.diagonal(-1).copy()
    Q, _ = lapack.dorghr(packed, tau, lwork=workspace, overwrite_a=True)
    bidiagonal = np.zeros((half, size - half))
    np.fill_diagonal(bidiagonal, below[0::2])
    np.fill_diagonal(bidiagonal[: size - half - 1, 1:], -below[1::2])
    left, omega, right = np.linalg.svd(bidiagonal)
    even = Q[:, 0::2] @ right.T
    return Rotations(omega, even[:, :half], Q[:, 1::2] @ left, even[:, half:])


def singular_triplets(G: Real, count: int) -> tuple[Real, Real, Real]:
    """(omega, a, b) with G a = omega b, for the `count` largest singular values, descending.

    These are the rotations of A = [[0, -G^T], [G, 0]], at half the size.
    """
    if G.shape[0] < G.shape[1]:
        omega, b, a = singular_triplets(G.T, count)
        return omega, a, b
    squares, vectors = np.linalg.eigh(G.T @ G)
    if squares[-count] > SQUARABLE_SHARE**2 * squares[-1]:
        omega = np.sqrt(squares[::-1][:count])
        a = np.ascontiguousarray(vectors[:, ::-1][:, :count])
        return omega, a, G @ a / omega
    b, omega, transposed = np.linalg.svd(G, full_matrices=False)
    a = transposed.T
    done = np.count_nonzero(omega > RESOLVED_SHARE * omega[0])
    while done < count and omega[done] > 0:
        # The thin SVD spans too little of the left space, so project out the fast vectors instead.
        image = G @ a[:, done:]
        for _ in range(2):
            image -= b[:, :done] @ (b[:, :done].T @ image)
        b[:, done:], omega[done:], transposed = np.linalg.svd(image, full_matrices=False)
        a[:, done:] = a[:, done:] @ transposed.T
        done += np.count_nonzero(omega[done:] > RESOLVED_SHARE * omega[done])
    return omega[:count], a[:, :count], b[:, :count]


def degenerate_groups(omega: Real) -> list[slice]:
    """The runs of two or more equal frequencies in an ascending array."""
    same = omega[1:] - omega[:-1] <= DEGENERATE * omega[1:]
    if not same.any():
        return []
    edges = np.flatnonzero(np.diff(same, prepend=False, append=False)).tolist()
    return [slice(start, stop + 1) for start, stop in zip(edges[::2], edges[1::2], strict=True)]
