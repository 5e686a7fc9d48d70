"""Stark shifts at many amplitudes at once, from the propagator over one period.

For H = diag(E) + a V cos(2 pi f t) in few levels, this is several times quicker than Sambe's space.
With a real V, time reversal gives U(T) = U(T / 2)^T U(T / 2), whose eigenvectors are real. U is a
smooth function of a, so it is found at a few amplitudes and interpolated.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from cqz.arrays import Array, Complex, Real
from cqz.quantum.floquet.eigenvectors import REAL, real_gauge
from cqz.quantum.floquet.following import AIM, steps_up_to
from cqz.quantum.floquet.sambe import Periodic
from cqz.quantum.floquet.values import FloquetValues, Rival, lent_beyond

#: The first half of a symmetric splitting of the fourth order: the shares of a step under diag(E),
#: and those under V between them (Blanes and Moan, J. Comput. Appl. Math. 142, 313, table 2).
FREE = (0.0792036964311957, 0.353172906049774, -0.0420650803577195)
KICKS = (0.209515106613362, -0.143851773179818)
#: In radians: how far the fastest of the main terms turns in a step. That leaves about 1e-5.
TURN = 2.0
#: The error is the change from one step less, and two steps are too coarse to show it.
FEWEST_STEPS = 4
#: With more levels or steps than these, Sambe's space is as quick.
MOST_LEVELS, MOST_STEPS = 40, 12
#: The interpolation takes so many amplitudes beyond the phase that the drive gives any level.
SPARE_NODES = 11
#: Eigenvectors of U are those of Re(U exp(-i angle)), for an angle that no symmetry favours.
ANGLE = 1.0


class _States(NamedTuple):
    """By amplitude and state, for the vectors with the level between."""

    vectors: Real
    #: The shifts of the quasi-energies, in turns of a period.
    turns: Real
    held: Real


def stark_by_propagator(H: Periodic, levels: list[int], amplitudes: Real) -> FloquetValues | None:
    """None unless the Hamiltonian is of that form, and its levels and steps are few."""
    steps = math.ceil(math.pi * (1 + np.ptp(H.energies[levels]) / H.frequency) / TURN)
    if len(H.energies) > MOST_LEVELS or steps > MOST_STEPS or not amplitudes.any():
        return None
    V = _real_drive(H, top := float(amplitudes.max()))
    if V is None:
        return None
    period = _Period(H.energies / H.frequency, V / H.frequency, max(steps, FEWEST_STEPS), levels)
    return period.shifts(amplitudes / top, H.frequency)


def _real_drive(H: Periodic, amplitude: float) -> Real | None:
    """a V, if some origin of time and some phases of the levels make it real."""
    half, c = H.harmonics(np.array([amplitude / 2, amplitude]))
    size = np.abs(c).max()
    if len(c) != 2 or not size or max(np.abs(c[0]).max(), np.abs(c - 2 * half).max()) > REAL * size:
        return None
    turned = c[1] * np.exp(-1j * np.angle(c[1, np.abs(c[1]).argmax()]))
    V = 2 * np.tensordot(turned, H.operators, 1)
    phases = real_gauge(V[None])
    V = phases.conj()[:, None] * V * phases
    is_real = max(np.abs(V.imag).max(), np.abs(V - V.T).max()) <= REAL * np.abs(V).max()
    return np.asarray(V.real) if is_real else None


class _Period:
    """Energies are in units of f, and amplitudes in units of the largest."""

    def __init__(self, E: Real, V: Real, steps: int, levels: list[int]) -> None:
        self._E, self._V, self._levels = E, V, levels
        self._strengths, self._axes = np.linalg.eigh(V)
        count = math.ceil(np.abs(self._strengths).max()) + SPARE_NODES
        nodes = chebyshev.chebpts1(count)
        self._to_series = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
        #: By the end of each step and by node.
        self._U = self._propagated((nodes + 1) / 2, steps)
        self._rough = self._propagated((nodes + 1) / 2, steps - 1)[-1]

    def _propagated(self, amplitudes: Real, steps: int) -> Complex:
        h, W = 1 / (2 * steps), self._axes
        free = [*FREE, 1 - 2 * sum(FREE), *FREE[::-1]]
        kicks = np.array([*KICKS, *[1 / 2 - sum(KICKS)] * 2, *KICKS[::-1]])
        # In the eigenvectors of V, a kick is a phase on each row.
        flights = {x: W.T * np.exp(-2j * math.pi * h * x * self._E) @ W for x in set(free)}
        pushes = -2j * math.pi * h * np.outer(self._strengths, amplitudes)[..., None]
        U, found = np.repeat(W.T[:, None], len(amplitudes), axis=1) + 0j, []
        for step in range(steps):
            times = 2 * math.pi * h * (step + np.cumsum(free[:-1]))
            for share, kick in zip(free, [*kicks * np.cos(times), 0.0], strict=True):
                U = (flights[share] @ U.reshape(len(W), -1)).reshape(U.shape)
                U *= np.exp(kick * pushes)
            found.append(U.swapaxes(0, 1))
        return np.asarray(W @ np.array(found))

    def _weights(self, amplitudes: Real) -> Real:
        """Of each node, in the interpolation."""
        vander = chebyshev.chebvander(2 * amplitudes - 1, len(self._to_series) - 1)
        return np.asarray(vander @ self._to_series)

    def _every(self, amplitudes: Real) -> tuple[Complex, Real]:
        """U(T / 2), and all the eigenvectors."""
        half = _combined(self._weights(amplitudes), self._U[-1])
        turned = half * np.exp(-0.5j * ANGLE)
        real, imaginary = turned.real.copy(), turned.imag.copy()
        matrices = real.swapaxes(1, 2) @ real - imaginary.swapaxes(1, 2) @ imaginary
        return half, np.linalg.eigh(matrices)[1]

    def _like(self, before: _States, amplitudes: Real) -> _States:
        half, vectors = self._every(amplitudes)
        weights = (before.vectors.swapaxes(1, 2) @ vectors) ** 2
        own = np.take_along_axis(vectors, weights.argmax(axis=2)[:, None], axis=2)
        turns = -np.angle(((half @ own) ** 2).sum(axis=1)) / (2 * math.pi) - self._E[self._levels]
        return _States(own, turns - np.round(turns - before.turns), weights.max(axis=2))

    def _followed(self, amplitudes: Real) -> _States:
        E, levels = self._E, self._levels
        start = _States(np.eye(len(E))[None, :, levels], np.zeros((1, 2)), np.ones((1, 2)))
        apart = np.abs(E[:, None, None] - E[levels, None] + [-1, 1]) + np.finfo(float).eps
        lost = ((np.abs(self._V[:, levels, None]) / (2 * apart)).sum(axis=2) ** 2).sum(axis=0).max()

        def attempt(last: _States, at: float) -> tuple[_States, float]:
            found = self._like(last, np.array([min(at, 1.0)]))
            return found, float(found.held.min())

        reached, passed = steps_up_to(1.0, math.sqrt(AIM / lost), start, attempt)
        steps = np.searchsorted(reached, amplitudes, side="right") - 1
        before = _States._make(np.concatenate(each)[steps] for each in zip(*passed, strict=True))
        return self._like(before, amplitudes)

    def shifts(self, amplitudes: Real, f: float) -> FloquetValues:
        states, weights, E = self._followed(amplitudes), self._weights(amplitudes), self._E
        later = [_combined(weights, U) @ states.vectors for U in self._U]
        psi, steps = np.array([states.vectors, *later]), len(later)
        # The second half of the period mirrors the first.
        shares = np.array([1 / 2, *[1] * (steps - 1), 1 / 2]) / steps
        in_levels = np.tensordot(shares, np.abs(psi) ** 2, 1)
        drives = (psi.conj() * (self._V @ psi)).real.sum(axis=2) * amplitudes[:, None]
        cosines = np.cos(np.linspace(0, math.pi, steps + 1))
        mean = E @ in_levels + np.tensordot(shares * cosines, drives, 1)
        lent = (E[self._levels] + states.turns - mean).T
        mixing = np.maximum(lent_beyond(lent), 1 - states.held.T)
        fine, rough = (
            (each**2).sum(axis=1)
            for each in (later[-1], _combined(weights, self._rough) @ states.vectors)
        )
        # The size of U's mean falls short of 1 if the vector is wrong.
        errors = np.abs(np.diff(np.angle(fine / rough))[:, 0]) + np.abs(np.abs(fine) - 1).sum(
            axis=1
        )
        last = _combined(self._to_series[-1:], self._U[-1]) @ states.vectors
        errors += 2 * np.linalg.norm(last, axis=1).sum(axis=1)
        errors *= f / (2 * math.pi)
        slopes = in_levels[..., 1] - in_levels[..., 0]
        slopes[:, self._levels] += [1, -1]
        values = f * np.diff(states.turns)[:, 0] * (amplitudes > 0)
        rival = partial(self._rival, amplitudes, states.vectors, mixing.argmax(axis=0))
        return FloquetValues(
            values,
            errors,
            slopes,
            in_levels.sum(axis=2),
            2 * np.abs(values),
            mixing.max(axis=0),
            rival,
        )

    def _rival(self, amplitudes: Real, vectors: Real, sides: Array, k: int) -> Rival:
        """As in Sambe's space. The number of quanta is that which bridges the two levels."""
        own, psi = self._levels[sides[k]], vectors[k, :, sides[k]]
        (half,), (every,) = self._every(amplitudes[[k]])
        values, itself = ((half @ every) ** 2).sum(axis=0), np.abs(psi @ every).argmax()
        apart = np.abs(values - values[itself]) + np.finfo(float).eps
        apart[itself] = np.inf
        partner = every[:, place := (every[own] ** 2 / apart).argmax()]
        unmixed = partner[own] * psi - psi[own] * partner
        other = int((np.abs(unmixed) ** 2 + np.abs(half @ unmixed) ** 2).argmax())
        quanta = round(height := self._E[other] - self._E[own])
        side = (height - quanta) * np.angle(values[itself] / values[place])
        return Rival(own, other, quanta, bool(side < 0))


def _combined(weights: Array, matrices: Complex) -> Complex:
    """A sum of the matrices for each row of weights."""
    flat = matrices.reshape(len(matrices), -1).view(float)
    return np.asarray((weights @ flat).view(complex).reshape(-1, *matrices.shape[1:]))
