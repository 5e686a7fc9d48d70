"""What the modes of the linearised circuit become with atoms in place of its junctions.

The linear modes give a first guess, as the eigenvalues f^2 of diag(f_m^2) + 2 f_m l_m dSigma r_n,
where dSigma is the change of the junctions' stiffness and G = sum_m r_m l_m / (f_m - f). Inverse
iteration in the network itself then adds all that those modes lack.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from cqz.arrays import Array, Complex, Index, Real
from cqz.modes.damped.ports import PER_HERTZ, Poles, PortEquations
from cqz.modes.damped.resolvent import node_sources
from cqz.modes.shapes import Shapes
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.embedding import Embedding

#: Guesses within this share of one another are told apart together, by Ritz's method. It is many
#: times the error of a guess.
CLUSTER = 3e-4
#: Inverse iteration is done this share above a guess, so that it favours no pole of a cluster.
OFF_AXIS = 2e-5
#: A pole that moves by more than that in a round gets another.
MOST_ROUNDS = 5
#: A mode with less than this share of an atom's motion does not matter to a guess.
FAINT = 1e-7
#: The qubits' modes hold at least this share of each atom, unless its own lies outside the band.
LEAST_HELD = 0.2


class Followed(NamedTuple):
    """Poles with their amplitudes at the ports, by atom, port and pole."""

    f: Complex
    #: The nodal unknowns.
    z: Complex
    right: Complex
    left: Complex
    #: The last step that each took, which bounds its error.
    steps: Real


class LinearPoles:
    """Those `modes` of `shapes`, as the poles of the response at the atoms' ports."""

    def __init__(self, embedding: Embedding, shapes: Shapes, modes: Index) -> None:
        self._embedding, self._efforts = embedding, shapes.true_efforts(modes.tolist()) + 0j
        right = shapes.phase_coefficients()[:, modes] + 0j
        self.f, residues = shapes.frequencies[modes] + 0j, np.abs(right) ** 2 + 0j
        if (damping := shapes.damping) is not None:
            self.f, residues = self.f - 0.5j * damping.linewidths[modes], damping.residues[:, modes]
        left = np.divide(residues, right, out=np.zeros_like(right), where=right != 0)
        self.right, self.left = embedding.by_atom(right), embedding.by_atom(left)
        sizes = np.abs(self.right * self.left).sum(axis=1) * self.f.real
        #: Each mode's share of each atom's motion.
        self.weights: Real = sizes / np.maximum(
            sizes.sum(axis=1, keepdims=True), np.finfo(float).tiny
        )
        atoms, own = linear_sum_assignment(self.weights, maximize=True)
        if len(atoms) < len(self.weights) or self.weights[:, own].sum(axis=1).min() < LEAST_HELD:
            raise UnsuitedError
        #: The mode of each atom.
        self.own: Index = own

    @cached_property
    def stiffness(self) -> Real:
        return self._embedding.diagonal(self._embedding.linear.derivatives[2])

    def guesses(self, stiffness: Complex, modes: Index) -> tuple[Complex, Complex, Real]:
        """For each of `modes`: a frequency, a column of its parts in them, and its own share."""
        left, right, f = self.left[..., modes], self.right[..., modes], self.f[modes]
        forces = ((stiffness - self.stiffness) @ right).reshape(-1, len(modes))
        matrix = np.diag(f**2) + 2 * f[:, None] * (left.reshape(-1, len(modes)).T @ forces)
        squares, parts, shares = _eigenpairs_in_place(matrix)
        return np.sqrt(squares), parts, shares

    def near(self, mode: int, atoms: Sequence[int] = ()) -> Index:
        """The modes that matter to a guess at this one, when those atoms change too."""
        own = self.weights[:, mode]
        is_near = own > np.sqrt(FAINT) * own.max()
        is_near[list(atoms)] |= own[list(atoms)] > 0
        return np.union1d(np.flatnonzero((self.weights[is_near] > FAINT).any(axis=0)), [mode])

    @staticmethod
    def cluster_of(k: int, f: Complex) -> Index:
        """The guesses that must be followed together with guess k."""
        return next(each for each in _clusters(f) if k in each)

    def followed(
        self, network: PortEquations, modes: Index, f: Complex, parts: Complex
    ) -> Followed:
        """The poles of `network` near guesses, whose `parts` are in `modes`."""
        equations, s = network.equations, PER_HERTZ * f
        charges, currents = node_sources(equations, s, self._efforts[:, modes] @ parts)
        sources, f = charges - currents / s, f.copy()
        z, w = np.empty((2, *sources.shape), dtype=complex)
        steps, moving = np.zeros(len(f)), np.arange(len(f))
        for round_ in range(MOST_ROUNDS):
            for k in moving:
                at, own = f[k] + 1j * OFF_AXIS * abs(f[k]), slice(k, k + 1)
                factor = network.factor(at)
                if not round_:
                    z[:, own] = w[:, own] = factor.right(sources[:, own])
                    if not equations.is_reciprocal:
                        w[:, own] = factor.left(sources[:, own].conj())
                z[:, own], w[:, own] = network.purified(at, z[:, own], w[:, own], factor)
            before = f[moving]
            for cluster in (moving[each] for each in _clusters(before) if len(each) > 1):
                f[cluster], z[:, cluster], w[:, cluster] = _told_apart(
                    network, Poles(f[cluster], z[:, cluster], w[:, cluster])
                )
            poles, _ = network.settled(f[moving], z[:, moving], w[:, moving])
            poles, steps[moving] = network.settled(*poles)
            f[moving], z[:, moving], w[:, moving] = poles
            moves = np.abs(poles.f - before)
            unsettled = [
                c for c in _clusters(poles.f) if (moves[c] > OFF_AXIS * abs(poles.f[c])).any()
            ]
            if not unsettled:
                break
            steps[moving] = np.maximum(steps[moving], moves * (round_ == MOST_ROUNDS - 1))
            moving = moving[np.concatenate(unsettled)]
        return Followed(f, z, network.phases(z), network.phases(w), steps)


def _clusters(f: Complex) -> list[Index]:
    order = np.argsort(f.real)
    return np.split(order, np.flatnonzero(np.diff(f.real[order]) > CLUSTER * f.real[order[1:]]) + 1)


def _told_apart(network: PortEquations, poles: Poles) -> Poles:
    """Within the span of the vectors, with A taken as linear in f^2, as it is but for the loss."""
    f, z, w = poles
    centre = np.full(len(f), f.mean())
    slopes = w.T @ network.slope(centre, z)
    matrix = -np.linalg.solve(slopes, w.T @ network.apply(centre, z))
    changes, right, _ = _eigenpairs_in_place(matrix)
    duals = np.linalg.inv(slopes @ right).T
    return Poles(np.sqrt(centre**2 + 2 * centre * changes), z @ right, w @ duals)


def _eigenpairs_in_place(matrix: Array) -> tuple[Complex, Complex, Real]:
    """Each in the place of the basis vector that it is most like, with its share of that."""
    values, vectors = np.linalg.eig(matrix)
    shares = np.abs(vectors * np.linalg.inv(vectors).T)
    shares /= shares.sum(axis=0)
    chosen = linear_sum_assignment(shares, maximize=True)[1]
    return values[chosen], vectors[:, chosen], shares[:, chosen].diagonal()
