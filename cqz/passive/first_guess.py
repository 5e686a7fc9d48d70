"""A start for the fit: poles from Loewner's rational interpolant, and residues by a linear fit.

The interpolant is not passive, so only its poles and their directions are kept.
"""

from itertools import combinations, combinations_with_replacement

import numpy as np
from scipy.linalg import eig

from cqz.arrays import Array, Complex
from cqz.passive.least_squares import Samples, triangular
from cqz.passive.terms import FosterTerm, Kind

#: A singular value of Loewner's matrix counts if it is this many times the median, which is noise,
#: and this share of the largest.
ABOVE_NOISE, ABOVE_ROUNDING = 30.0, 1e-11
#: Poles are kept from this share of the lowest frequency to this multiple of the highest, if their
#: damping is below this share. The others are inductors and capacitors, or fit only noise.
LOWEST, HIGHEST, MOST_DAMPED = 0.1, 30.0, 0.5
#: An inductor or capacitor that the linear fit makes negative starts at this share of the largest.
SEED = 1e-6


def loewner_poles(samples: Samples) -> list[FosterTerm]:
    """The zeros of M = (1 + S) / 2 = C (s E - A)^-1 B are the poles of y."""
    ports, rng = samples.ports, np.random.default_rng(0)
    M = (np.eye(ports) + samples.S) / 2
    directions = rng.standard_normal((len(M), ports, 2)) @ [1, 1j] / (2 * ports) ** 0.5

    def mirrored(values: Array) -> Complex:
        return np.concatenate([values, values.conj()])

    left, right = mirrored(1j * samples.omega[::2]), mirrored(1j * samples.omega[1::2])
    rows, columns = mirrored(directions[::2]), mirrored(directions[1::2])
    V = np.einsum("ki,kij->kj", rows, mirrored(M[::2]))
    W = np.einsum("kij,kj->ik", mirrored(M[1::2]), columns)
    gaps, first, second = left[:, None] - right, V @ columns.T, rows @ W
    L, shifted = (first - second) / gaps, (left[:, None] * first - second * right) / gaps
    Y, sizes, X = np.linalg.svd(L - shifted, full_matrices=False)
    noise = ABOVE_NOISE * np.quantile(sizes, 0.3)
    rank = int(np.count_nonzero(sizes > max(noise, ABOVE_ROUNDING * sizes[0])))
    Y, X = Y[:, :rank].conj().T, X[:rank].conj().T
    pencil = np.block([[-Y @ shifted @ X, Y @ V], [W @ X, np.zeros((ports, ports))]])
    poles, vectors = eig(pencil, np.pad(-Y @ L @ X, (0, ports)))
    terms = []
    for pole, u in zip(poles.tolist(), vectors[rank:].T, strict=True):
        is_near = LOWEST * samples.omega[0] < pole.imag < HIGHEST
        if is_near and abs(pole.real) < MOST_DAMPED * pole.imag and u.any():
            tangent = max(-pole.real / pole.imag, 0.0) if samples.is_lossy else None
            terms.append(FosterTerm(Kind.POLE, unit_direction(u, samples), pole.imag, tangent))
    return terms


def unit_direction(u: Array, samples: Samples) -> Array:
    u = u * np.exp(-0.5j * np.angle(u @ u))
    u = u.real if samples.is_reciprocal else u
    return np.asarray(u / np.linalg.norm(u))


def gyrators(samples: Samples) -> list[FosterTerm]:
    one = np.eye(samples.ports)
    pairs = () if samples.is_reciprocal else combinations(one, 2)
    return [FosterTerm(Kind.GYRATOR, first + 1j * second, 1.0) for first, second in pairs]


def with_residues(samples: Samples, poles: list[FosterTerm]) -> list[FosterTerm]:
    """The poles that get a positive residue, and the terms at zero and at infinity."""
    one, tangent = np.eye(samples.ports), 0.0 if samples.is_lossy else None
    # These u u^T span the symmetric matrices.
    spanning = [a + b for a, b in combinations_with_replacement(one, 2)]
    static = [FosterTerm(kind, u) for kind in (Kind.INDUCTOR, Kind.CAPACITOR) for u in spanning]
    turning = gyrators(samples)
    errors, M = samples.errors([], linear=True)
    every = [*static, *turning, *poles]
    columns = np.array([samples.flat(term.effect(samples.omega, M)) for term in every])
    norms = np.linalg.norm(columns, axis=1).clip(min=np.finfo(float).tiny ** 0.25)
    R = triangular(columns / norms[:, None], -samples.flat(errors))
    kept, free = np.arange(len(every)), len(static) + len(turning)
    while True:
        weights = np.asarray(np.linalg.lstsq(R[:, kept], R[:, -1], rcond=1e-13)[0], float)
        if weights[free:].min(initial=1.0) > 0:
            break
        kept = np.delete(kept, free + weights[free:].argmin())
    weights /= norms[kept]
    terms = [every[k].scaled(w) for k, w in zip(kept, weights, strict=True) if k >= len(static)]
    for kind, own in zip(
        (Kind.INDUCTOR, Kind.CAPACITOR), np.split(weights[: len(static)], 2), strict=True
    ):
        values, axes = np.linalg.eigh(np.einsum("k,ki,kj->ij", own, spanning, spanning))
        values = np.maximum(values, SEED * np.abs(values))
        terms += [FosterTerm(kind, u, tangent=tangent) for u in (axes * np.sqrt(values)).T]
    return terms
