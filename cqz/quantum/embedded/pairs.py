"""Levels of two quanta, among weakly anharmonic atoms and the network's complex modes.

Mode m has the amplitude u_am in atom a, in units of that atom's x_01. Two quanta interact only
where both are in one atom:

    H = sum (f_m + f_n) |mn><mn| + sum_a U_a(E) |aa><aa|,      |aa> = sum_mn u_am u_an |mn>.

For a Kerr oscillator U is the anharmonicity. Here U_a(E) is what makes this exact for the atom by
itself, with one quantum in its own mode and a probe at any frequency, so that no rotating-wave
approximation is made. States far from the level are summed in closed form, as a T matrix.

Two small terms of second order in the anharmonicities alpha complete this. In both, the quanta
scatter by making a virtual pair. Within one atom that makes U depend on half their difference d, as
1 - (alpha / f01) d^2 / (f01^2 - d^2). Between two atoms it needs their x to be correlated.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Index, Mask, Real

#: An atom is left out if neither quantum has this amplitude in it. Its part is then of the fourth
#: order in that, and below a hertz.
LEAST_AMPLITUDE = 1e-4
#: A mode is left out if it has less than this amplitude in each atom that is kept.
LEAST_OF_A_MODE = 2e-5
#: A state of two quanta is left out if it has less than this amplitude in the atoms, where an atom
#: counts by the root of the level's own amplitude there.
LEAST_OF_A_STATE = 1e-5
#: Atoms share virtual pairs notably if the quanta have this amplitude in them.
PAIRING = 1e-2
#: U's change with d^2 / f01^2 is followed up to here, well short of its resonance.
MOST_UNEVEN = 0.5
#: So many states are kept in a matrix, those that could mix most with the level.
NEAR_STATES = 20
#: In hertz. The energy at which U is taken has settled to this.
SETTLED = 0.05
MOST_STEPS = 12
#: In hertz. U is differentiated over this step.
STEP = 1e6


class PairState(NamedTuple):
    """The amplitudes of a level of unit length, on states with a quantum in the modes m and n."""

    m: Index
    n: Index
    amplitudes: Complex

    def onto(self, first: Complex, second: Complex) -> Complex:
        """<0| b b' |level>, for two operators that are given by their parts in each mode."""
        return np.asarray(_products(first, second, self.m, self.n) @ self.amplitudes)

    def leading(self, apart_from: Sequence[tuple[int, ...]]) -> tuple[float, tuple[int, int]]:
        """The largest amplitude on any other state than those, and that state's modes."""
        sizes = np.abs(self.amplitudes)
        for m, n in apart_from:
            sizes[(self.m == m) & (self.n == n)] = 0
        k = sizes.argmax()
        return float(sizes[k]), (int(self.m[k]), int(self.n[k]))


class PairLevel(NamedTuple):
    #: E less the energies of its two quanta, in hertz.
    interaction: complex
    #: The weight of the state that was asked for; and the next state's modes and weight.
    weight: float
    rival: tuple[tuple[int, int], float]
    #: The atoms that were kept, their U, its logarithmic slope, and dE / d ln U of each.
    atoms: Index
    U: Complex
    steepness: Complex
    parts: Complex
    #: The modes that were kept, and how many more quanta than the bare state the level has in each.
    modes: Index
    quanta: Complex
    #: The sum of the sizes of the terms in which two atoms share a virtual pair.
    virtual: float
    #: What the last step left open.
    step: float
    #: Its state, and for each of the `atoms` U <aa|state>.
    state: PairState
    sources: Complex


@dataclass(frozen=True)
class QuantumPairs:
    f: Complex
    #: u_am, for the right and for the left eigenvectors, which differ only through gyrators.
    right: Complex
    left: Complex
    #: The mode of each atom.
    own: Index
    alpha: Real
    #: 1 / U of some atoms, at an energy.
    inverse_U: Callable[[Index, complex], Complex]

    @cached_property
    def _sizes(self) -> Real:
        return np.asarray(np.sqrt(np.abs(self.right * self.left)))

    def level(
        self, first: int, second: int, partner: Sequence[int] = (), rank: int = 0
    ) -> PairLevel:
        """With a quantum in each of these modes, which may be one.

        Given the two modes of a `partner` state, it is one of the two levels that hold most of both
        states: the lower for `rank` 0, and the upper for 1.
        """
        sizes, named = self._sizes, [first, second, *partner]
        wanted = list(zip(named[::2], named[1::2], strict=True))
        seen = sizes[:, named].max(axis=1)
        atoms = np.flatnonzero(seen >= min(LEAST_AMPLITUDE, seen.max()))
        modes = np.flatnonzero((sizes[atoms] > LEAST_OF_A_MODE).any(axis=0))
        modes = np.union1d(modes, named)
        within = sizes[atoms][:, modes]
        is_kept = (within.T * np.sqrt(seen[atoms] / seen.max())) @ within > LEAST_OF_A_STATE
        is_kept[np.ix_(*[np.isin(modes, named)] * 2)] = True
        m, n = (modes[each] for each in np.nonzero(np.triu(is_kept)))
        factors = np.where(m == n, 1.0, math.sqrt(2))
        start = self.f[first] + self.f[second]
        factors = factors * self._form_factors(atoms, m, n, start.real)
        right, left = (u[:, m] * u[:, n] * factors for u in (self.right[atoms], self.left[atoms]))
        energies = (self.f[m] - self.f[first]) + (self.f[n] - self.f[second])
        targets = [int(np.flatnonzero((m == min(each)) & (n == max(each)))[0]) for each in wanted]
        target = targets[0]
        U = 1 / self.inverse_U(atoms, start)
        steepness = (1 - U * self.inverse_U(atoms, start + STEP)) / STEP
        is_near = _near_states(energies, right, left, U, targets)
        near_right, near_left, far = right[:, is_near], left[:, is_near], ~is_near
        far_right, far_left = right[:, far], left[:, far].T
        rows = [[self._bare(side, m, n, *each) for each in wanted] for side in (0, 1)]
        whole, bare = rows[0][0] @ rows[1][0], np.array(rows)[..., is_near]
        E, step = complex((U * right[:, target] * left[:, target]).sum()), math.inf
        for _ in range(MOST_STEPS):
            inverse, gaps = self.inverse_U(atoms, start + E), E - energies[far]
            T = np.linalg.inv(np.diag(inverse) - far_right / gaps @ far_left)
            values, vectors = np.linalg.eig(
                np.diag(energies[is_near]) + near_left.T @ T @ near_right
            )
            duals = np.linalg.inv(vectors)
            shares = np.abs((bare[0] @ vectors) * (bare[1] @ duals.T)).sum(axis=0)
            best = np.argsort(-shares, kind="stable")[: len(wanted)]
            k = int(best[np.argsort(values[best].real)[rank]])
            onto, back = T @ near_right @ vectors[:, k], duals[k] @ near_left.T @ T
            far_weights = (far_left @ onto) * (back @ far_right) / gaps**2
            # Newton's step, since the far states' weight is minus the slope of the eigenvalue.
            move = (values[k] - E) / (1 + far_weights.sum())
            E, step = E + move, abs(move)
            if step < SETTLED:
                break
        weights = np.empty(len(m), dtype=complex)
        weights[is_near], weights[far] = vectors[:, k] * duals[k], far_weights
        weights /= weights.sum()
        held = float(shares[k] / max(shares.sum(), abs(whole)) / (1 + np.abs(far_weights).sum()))
        weights[target] -= 1
        quanta = np.zeros(len(self.f), dtype=complex)
        np.add.at(quanta, np.append(m, n), np.tile(weights, 2))
        others = np.where(np.arange(len(m)) == target, 0.0, np.abs(weights))
        next_ = int(others.argmax())
        rival = (int(m[next_]), int(n[next_])), min(float(others[next_]), 1 - held)
        parts = onto * back * inverse / (1 + far_weights.sum())
        virtual = self._between_atoms(
            atoms[seen[atoms] > PAIRING * seen.max()], modes, first, second
        )
        size, E = float(np.abs(virtual).sum()), E + virtual.sum()
        amplitudes = np.empty(len(m), dtype=complex)
        amplitudes[is_near], amplitudes[far] = vectors[:, k], far_left @ onto / gaps
        # What U's change with the energy stands for has a part of the level too.
        ends = [self.inverse_U(atoms, start + E + side * STEP) for side in (1, -1)]
        hidden = (ends[0] - ends[1]).real / (2 * STEP) @ np.abs(onto) ** 2
        length = math.sqrt(abs(np.vdot(amplitudes, amplitudes).real + hidden))
        found = E, held, rival, atoms, U, steepness, parts, modes, quanta[modes], size, step
        return PairLevel(*found, PairState(m, n, amplitudes / complex(length)), onto / length)

    def _form_factors(self, atoms: Index, m: Index, n: Index, E: float) -> Real:
        """By atom and state, the root of U's change from that with a quantum at the atom's f01.

        The quantum that lies more in the atom is taken to have its mode's frequency.
        """
        sizes, f = self._sizes[atoms], self.f.real
        own = f[self.own[atoms], None]
        found = (np.where(sizes[:, m] >= sizes[:, n], f[m], f[n]), own)
        x, x0 = (np.minimum(((each - E / 2) / own) ** 2, MOST_UNEVEN) for each in found)
        return np.asarray(1 - self.alpha[atoms, None] / own * (x / (1 - x) - x0 / (1 - x0)) / 2)

    def _between_atoms(self, atoms: Index, modes: Index, first: int, second: int) -> Complex:
        """The shifts by each channel and each two atoms.

        The pair m, n has the energy F = f_m + f_n, and takes up the frequency t. Its term is
        -alpha_a alpha_b u_am u_bm u_an u_bn 2 F / (F^2 - t^2). Where t is the whole energy,
        the half of that which can resonate is already in H.
        """
        right, left, f = self.right[atoms], self.left[atoms], self.f.real
        F, t = f[modes, None] + f[modes], abs(f[first] - f[second])
        kernels = [2 / F, 2 * F / np.maximum(F**2 - t**2, F**2 / 2), 1 / (F + f[first] + f[second])]
        shared = right[:, None, modes] * left[None, :, modes]
        bubbles = np.array([(shared @ each * shared).sum(axis=2).real for each in kernels])
        (X, Y), (x, y) = right[:, [first, second]].T, left[:, [first, second]].T
        legs = [np.outer(x * X, y * Y), np.outer(x * Y, y * X), np.outer(x * y, X * Y)]
        alphas = np.outer(self.alpha[atoms], self.alpha[atoms]) * (1 - np.eye(len(atoms)))
        return np.asarray(-(1 if first == second else 2) * alphas * bubbles * legs)

    def _bare(self, side: int, m: Index, n: Index, first: int, second: int) -> Complex:
        """The state that gives the level its name, as a row for the right vectors or the left.

        A qubit's quantum is in its atom, and a resonator's is in its mode, but in no atom.
        """
        u, other = (self.right, self.left)[:: 1 - 2 * side]
        # The counter-rotating part of an amplitude does not count.
        weights = np.minimum(1, (1 + self.f[self.own, None].real / self.f.real) / 2)
        rows = np.zeros((2, len(self.f)), dtype=complex)
        for row, mode in zip(rows, (first, second), strict=True):
            if mode in self.own:
                a = self.own.tolist().index(mode)
                row[:] = u[a] * weights[a]
            else:
                row[:] = -(other[:, mode] * weights[:, mode]) @ (u * weights)
                row[mode] += 1
        return _products(rows[0], rows[1], m, n)


def _products(first: Complex, second: Complex, m: Index, n: Index) -> Complex:
    both = first[..., m] * second[..., n] + first[..., n] * second[..., m]
    return np.asarray(both * np.where(m == n, math.sqrt(0.5), 1.0))


def _near_states(
    energies: Complex, right: Complex, left: Complex, U: Complex, targets: list[int]
) -> Mask:
    masks = [_near_one(energies, right, left, U, each) for each in targets]
    return np.asarray(np.any(masks, axis=0))


def _near_one(energies: Complex, right: Complex, left: Complex, U: Complex, target: int) -> Mask:
    """The target, and the states with the largest coupling to it over their distance from it.

    That coupling may be direct, or through a state that has both quanta in one atom.
    """
    shifted = energies + U @ (right * left)
    distances: Real = np.abs(shifted - shifted[target]) + np.finfo(float).tiny
    mixing = np.zeros(len(energies))
    mixing[target] = 1
    for _ in range(2):
        couplings = (np.abs(U) * (np.abs(right) @ mixing)) @ np.abs(left)
        mixing = np.maximum(mixing, couplings / np.hypot(couplings, distances))
    is_near = np.zeros(len(energies), dtype=bool)
    is_near[[target, *np.argsort(-mixing)[:NEAR_STATES]]] = True
    is_near[np.abs(right * left).argmax(axis=1)] = True
    return is_near
