"""The terms' parameters by Levenberg and Marquardt's method, with the error measured in S.

scipy's own solver cannot be told that a tangent rests at zero, and stalls in the long, curved
valleys of the background, which the geodesic correction follows.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Index, Mask, Real
from cqz.passive.terms import FosterTerm, transmission

#: Floating-point operations for one fit: under a minute. A count gives the same answer everywhere.
MOST_WORK = 6e11
#: Making one entry of the Jacobian costs as much as this many of them.
WORK_PER_ENTRY = 400
#: The iteration has stalled if two steps in a row each gain less than this share of the cost.
STALLED = 0.01
#: The damping, as a share of the largest singular value: its first value, and its limits.
FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING = 1e-5, 1e-12, 10.0
#: The curvature along a step is taken over this share of it, and is used up to this share of it.
PROBE, LARGEST_BEND = 0.1, 0.75


@dataclass
class Work:
    left: float = MOST_WORK


class Fitted(NamedTuple):
    terms: list[FosterTerm]
    #: The sum of the residual's squares.
    cost: float


@dataclass(frozen=True, eq=False)
class Samples:
    """Data in the terms' units. `goal` is an error in each number that is good enough."""

    omega: Real
    S: Complex
    is_reciprocal: bool
    is_lossy: bool
    goal: float
    work: Work = field(default_factory=Work)

    @property
    def ports(self) -> int:
        return int(self.S.shape[1])

    @property
    def size(self) -> int:
        """How many real numbers the residual has."""
        return (
            len(self.omega)
            * self.ports
            * (self.ports + 1 if self.is_reciprocal else 2 * self.ports)
        )

    @property
    def enough(self) -> float:
        return self.size * self.goal**2

    def some(self, kept: Index) -> "Samples":
        kinds = self.is_reciprocal, self.is_lossy
        return Samples(self.omega[kept], self.S[kept], *kinds, self.goal, self.work)

    def flat(self, matrices: Array) -> Real:
        """The last three axes as one of real numbers, frequency by frequency."""
        if self.is_reciprocal:
            rows, columns = np.triu_indices(self.ports)
            matrices = matrices[..., rows, columns]
        lead = matrices.shape[: -2 if self.is_reciprocal else -3]
        return np.ascontiguousarray(matrices, dtype=complex).view(float).reshape(*lead, self.size)

    def errors(self, terms: list[FosterTerm], *, linear: bool = False) -> tuple[Complex, Complex]:
        """The model's S less the data, and the M that weighs a change of y.

        The `linear` error weighs y by the data's own M. It is the same near the solution, and far
        from it has no false minima in the residues.
        """
        one = np.eye(self.ports)
        if not linear:
            M = transmission(terms, self.omega, self.ports)
            return 2 * M - one - self.S, M
        M = (one + self.S) / 2
        return sum((term.effect(self.omega, M) for term in terms), 2 * (one - M) @ M), M

    def jacobian(self, terms: list[FosterTerm], M: Complex) -> Real:
        """A row for each parameter."""
        rows = [self.flat(term.derivatives(self.omega, M)) for term in terms]
        J = np.vstack([np.empty((0, self.size)), *rows])
        self.work.left -= J.size * (WORK_PER_ENTRY + 2 * len(J))
        return J


def triangular(rows: Real, last: Real) -> Real:
    """R of the QR decomposition of these columns: a least-squares problem, made small."""
    return np.asarray(np.linalg.qr(np.vstack([rows, last]).T, mode="r"))


def refined(
    samples: Samples, terms: list[FosterTerm], steps: int, *, linear: bool = False
) -> Fitted:
    errors, M = samples.errors(terms, linear=linear)
    residual, damping, stalls = samples.flat(errors), FIRST_DAMPING, 0
    for _ in range(steps):
        cost = float(residual @ residual)
        if not terms or stalls == 2 or cost < samples.enough / 100 or samples.work.left < 0:
            break
        J = samples.jacobian(terms, M)
        J[_resting(terms, J @ residual)] = 0
        scale = np.linalg.norm(J, axis=1)
        scale = 1 / np.where(scale > 0, scale, 1.0)
        R = triangular(J * scale[:, None], residual)
        left, sizes, right = np.linalg.svd(R[:, :-1], full_matrices=False)
        while damping < MOST_DAMPING:
            inverse = 1 / (sizes**2 + (damping * sizes[0]) ** 2)
            step = -scale * (right.T @ (inverse * sizes * (left.T @ R[:, -1])))
            probe = samples.flat(samples.errors(_moved(terms, PROBE * step), linear=linear)[0])
            bend = ((probe - residual) / PROBE - step @ J) / PROBE
            turn = -scale * (right.T @ (inverse * (right @ (scale * (J @ bend)))))
            is_gentle = np.linalg.norm(turn / scale) < LARGEST_BEND * np.linalg.norm(step / scale)
            trial = _moved(terms, step + is_gentle * turn)
            errors, trial_M = samples.errors(trial, linear=linear)
            if (new := samples.flat(errors)) @ new < cost:
                terms, residual, M = trial, new, trial_M
                damping = max(damping / 10, LEAST_DAMPING)
                stalls = stalls + 1 if new @ new > (1 - STALLED) * cost else 0
                break
            damping *= 5
        else:
            break
    return Fitted(terms, float(residual @ residual))


def _resting(terms: list[FosterTerm], gradient: Real) -> Mask:
    """The tangents that are zero, and would go below."""
    is_zero = np.zeros(len(gradient), dtype=bool)
    is_zero[np.cumsum([term.count for term in terms]) - 1] = [term.tangent == 0 for term in terms]
    return is_zero & (gradient >= 0)


def _moved(terms: list[FosterTerm], step: Real) -> list[FosterTerm]:
    parts = np.split(step, np.cumsum([term.count for term in terms])[:-1])
    return [term.moved(part) for term, part in zip(terms, parts, strict=True)]


def apart_from(J: Real, vectors: Real) -> Real:
    """Each row of `vectors`, less what the rows of J can make of it."""
    if not len(J):
        return vectors
    norms = np.linalg.norm(J, axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd((J / np.where(norms > 0, norms, 1.0)).T, full_matrices=False)
    axes = axes[:, sizes > LEAST_DAMPING * sizes[0]]
    return np.asarray(vectors - (vectors @ axes) @ axes.T)
