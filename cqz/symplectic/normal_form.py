"""Williamson's normal form from a factor H = B^T B, by way of the antisymmetric A = B J B^T."""

import numpy as np
import scipy.linalg

from cqz.arrays import Real
from cqz.symplectic.antisymmetric import Rotations, rotations
from cqz.symplectic.results import NormalForm, Sectors

#: Beyond this size the residual is taken on a few random directions: in full it would cost more
#: than the reduction.
FULL_RESIDUAL_SIZE = 200
RESIDUAL_PROBES = 16


def rank_tolerance(size: int) -> float:
    """An eigenvalue of a unit-diagonal matrix below this is rounding, with a margin of 100."""
    return 100 * size * float(np.finfo(float).eps)


def times_j(x: Real) -> Real:
    """J x, with J = [[0, 1], [-1, 0]]."""
    half = len(x) // 2
    return np.concatenate([x[half:], -x[:half]])


def normal_form(B: Real, H: Real, oscillators: int | None = None) -> NormalForm:
    """Reduce H = B^T B, where B has full row rank. A caller who knows the count may give it."""
    half = B.shape[1] // 2
    norms = np.sqrt(np.einsum("ij,ij->j", B, B))
    balance, rate = _balancing(norms)
    B = B * balance
    product = B[:, :half] @ B[:, half:].T
    found = rotations(product - product.T, oscillators)
    found, positions, momenta = _oscillator_vectors(B, norms * balance, found, oscillators)
    free = found.rest.shape[1]
    sectors = Sectors(len(found.omega), free, half - free - len(found.omega))
    if sectors.oscillators < half:
        still_positions, still_momenta = _vectors_at_rest(B, found.rest, sectors)
        positions = np.hstack([still_positions, positions])
        momenta = np.hstack([still_momenta, momenta])
    S = np.hstack([positions, momenta])
    S *= balance[:, None]
    omega = found.omega[::-1].copy()
    return NormalForm(S, omega, sectors, _residual(H, S, omega, sectors, rate))


def _balancing(norms: Real) -> tuple[Real, float]:
    """A symplectic scaling that gives q and p equal weight in H, and H's frequency scale."""
    q, p = np.split(norms, 2)
    rate = float((q * p).max()) or float(norms.max()) ** 2 or 1.0
    q_weight = np.where(q > 0, q, rate / np.where(p > 0, p, np.sqrt(rate)))
    p_weight = np.where(p > 0, p, rate / q_weight)
    scale = np.exp2(np.round(np.log2(p_weight / q_weight) / 2))
    return np.concatenate([scale, 1 / scale]), rate


def _oscillator_vectors(
    B: Real, norms: Real, found: Rotations, known: int | None
) -> tuple[Rotations, Real, Real]:
    """The true rotations, with the columns of S for their positions and momenta, ascending."""
    positions, momenta = times_j(B.T @ found.b), times_j(B.T @ found.a)
    real = np.ones(len(found.omega), dtype=bool)
    if known is None and len(B) < B.shape[1]:
        # Rounding pairs up free particles into slow rotations, whose vectors lie in ker H.
        weights = np.maximum(norms**2 @ positions**2, norms**2 @ momenta**2)
        real = found.omega**2 > rank_tolerance(len(norms)) * weights
        # A coordinate that H lacks has no weight there, so also compare with the rounding of A.
        (a_q, a_p), (b_q, b_p) = (np.split(np.abs(B).T @ np.abs(x), 2) for x in (found.a, found.b))
        real &= found.omega > rank_tolerance(len(norms)) * (a_q * b_p + a_p * b_q).sum(axis=0)
        rest = np.hstack([found.a[:, ~real], found.b[:, ~real], found.rest])
        found = Rotations(found.omega[real], found.a[:, real], found.b[:, real], rest)
    order = np.flatnonzero(real)[::-1]
    root = np.sqrt(found.omega[::-1])
    return found, positions[:, order] / root, momenta[:, order] / root


def _vectors_at_rest(B: Real, kernel: Real, sectors: Sectors) -> tuple[Real, Real]:
    """The columns of S for the nondynamical pairs and the free particles, from ker A and ker B."""
    rank = len(B)
    Q, R = np.linalg.qr(B.T, mode="complete")
    positions = times_j(B.T @ kernel)
    momenta = np.zeros_like(positions)
    if sectors.free:
        momenta = Q[:, :rank] @ scipy.linalg.solve_triangular(R[:rank], kernel, trans="T")
        # Adding positions, which lie in ker H, makes the momenta commute among themselves.
        momenta += positions @ (momenta.T @ times_j(momenta)) / 2
    null = Q[:, rank:]
    overlap, _ = np.linalg.qr(null.T @ times_j(momenta), mode="complete")
    null = null @ overlap[:, sectors.free :]
    pairs = rotations(null.T @ times_j(null), sectors.nondynamical)
    root = np.sqrt(pairs.omega)
    return (
        np.hstack([null @ pairs.b / root, positions]),
        np.hstack([null @ pairs.a / root, momenta]),
    )


def _residual(H: Real, S: Real, omega: Real, sectors: Sectors, rate: float) -> float:
    size = len(S)
    half = size // 2
    free = slice(sectors.nondynamical, half - sectors.oscillators)
    rate = float(omega.max(initial=0.0)) or rate
    # A free particle's unit mass has a dimension, which the frequency scale takes out.
    units, diagonal = np.ones((2, half)), np.zeros((2, half))
    units[0, free], units[1, free] = rate**-0.5, rate**0.5
    diagonal[1, free] = rate
    diagonal[:, free.stop :] = omega
    probes = np.eye(size)
    if size > FULL_RESIDUAL_SIZE:
        probes = np.random.default_rng(0).standard_normal((size, RESIDUAL_PROBES))
    column = units.reshape(-1, 1)
    images = S @ (column * probes)
    symplectic = column * (S.T @ times_j(images)) - times_j(probes)
    energy = column * (S.T @ (H @ images)) - diagonal.reshape(-1, 1) * probes
    return float(max(np.abs(symplectic).max(), np.abs(energy).max() / rate))
