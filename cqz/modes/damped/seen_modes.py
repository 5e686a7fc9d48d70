"""The modes that some branches take part in, at a cost that suits a whole chip.

A chip has thousands of coordinates, most of them inside its lines, yet a qubit sees a handful of
modes. The response at its junction is sampled, and the modes that are known are taken out of it.
The poles of a rational fit to what is left (AAA: Nakatsukasa, Sete and Trefethen, SIAM J. Sci.
Comput. 40, A1494) are guesses at further modes, and inverse iteration makes each one exact.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigvals

from cqz.arrays import Complex
from cqz.modes.damped.damped_shapes import damped_shapes
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.inverse_iteration import Roots
from cqz.modes.damped.ports import PER_HERTZ, Poles, PortEquations
from cqz.modes.damped.solver import WIDEST_MODE, stand_ins
from cqz.modes.shapes import Shapes

#: The samples are this share of the frequency apart, and half as far above the real axis.
SPACING = 0.12
#: Modes are sought in rounds, down to these shares of a branch's motion. Each qubit's own mode is
#: thus found from its own junction. A mode below the last has a dispersive shift under a kilohertz.
WEIGHTS = (0.1, 1e-6)
#: A fit is good enough at this share of the largest sample, which is rounding.
FIT_ERROR = 1e-12
#: A search starts this share of the frequency above a guess, where a sample is not yet singular.
OFF_AXIS = 3e-4
#: A pole has settled once it lies within this share of where the equations were factored. Each step
#: of inverse iteration then shrinks a mode that is a megahertz away by a thousand.
SETTLED = 2e-7
MOST_STEPS = 8
#: Poles this share apart may be one, and are if the new vector keeps less than this of itself.
SAME_POLE, NEW_PART = 1e-7, 0.1
#: A branch that sees more modes than this is no qubit's, and the search there ends.
MOST_GUESSES = 40


def seen_modes(
    equations: DampedEquations, branches: Sequence[int], low: float, high: float
) -> Shapes:
    """Those between two frequencies, in hertz."""
    search = _Search(PortEquations(equations, np.array(branches)[:, None]), low, high)
    for weight in WEIGHTS:
        for port in range(len(branches)):
            search.at(port, weight)
    f, z = np.array(search.f), np.hstack([each.z for each in search.poles])
    return damped_shapes(equations, Roots(PER_HERTZ * f, z), stand_ins(equations), None)


class _Search:
    def __init__(self, equations: PortEquations, low: float, high: float) -> None:
        self._equations, self._low, self._high = equations, low, high
        shared = np.exp(np.arange(math.log(low), math.log(high) + SPACING, SPACING))
        shared = shared * (1 + 0.5j * SPACING)
        samples = np.array([equations.response(f).diagonal() for f in shared]).T
        #: For each port, its samples by frequency.
        self._samples = [dict(zip(shared, own, strict=True)) for own in samples]
        #: About the residue of the mode that each port sees best.
        self._sizes = np.abs(samples * shared.imag).max(axis=1)
        self.poles: list[Poles] = []
        self.f: list[complex] = []
        self._residues = np.empty((len(samples), 0), dtype=complex)

    def at(self, port: int, weight: float) -> None:
        tried: list[complex] = []
        for _ in range(MOST_GUESSES):
            x, y = (np.array(each) for each in zip(*self._samples[port].items(), strict=True))
            rest = y - (self._residues[port] / (np.array(self.f) - x[:, None])).sum(axis=1)
            f, residues = _fitted_poles(x, rest, FIT_ERROR * np.abs(y).max())
            weights = np.abs(residues) / self._sizes[port] * self._are_wanted(f)
            for each in tried:
                weights[np.abs(f / each - 1) < OFF_AXIS] = 0
            if weights.max(initial=0.0) < weight:
                return
            guess = complex(f[weights.argmax()])
            if not self._add(self._pole_near(port, guess)):
                tried.append(guess)

    def _are_wanted(self, f: Complex) -> Complex:
        is_narrow = 2 * np.abs(f.imag) < WIDEST_MODE * f.real
        return np.asarray((f.real > self._low) & (f.real < self._high) & is_narrow)

    def _pole_near(self, port: int, guess: complex) -> Poles | None:
        equations, f = self._equations, guess + 1j * OFF_AXIS * abs(guess)
        force, factor = equations.forces([port]), equations.factor(f)
        z = factor.right(force)
        w = z if equations.equations.is_reciprocal else factor.left(force)
        self._samples[port][f] = equations.phases(z)[port, 0, 0]
        for _ in range(MOST_STEPS):
            pole, _ = equations.settled(np.array([guess]), *equations.purified(f, z, w, factor))
            guess, z, w = complex(pole.f[0]), pole.z, pole.w
            if not self._are_wanted(pole.f):
                break
            if abs(guess - f) < SETTLED * abs(f):
                return pole
            f, factor = guess, equations.factor(guess)
        return None

    def _add(self, pole: Poles | None) -> bool:
        """Whether it is new. Modes of one frequency are made independent of one another."""
        if pole is None:
            return False
        equations, (f, z, w) = self._equations, pole
        for k in np.flatnonzero(np.abs(np.array(self.f) / f - 1) < SAME_POLE):
            other = self.poles[k]
            z = z + other.z * (other.w * equations.slope(f, z)).sum()
            w = w + other.w * (w * equations.slope(f, other.z)).sum()
        if abs(kept := -(w * equations.slope(f, z)).sum()) < NEW_PART:
            return False
        self.poles.append(Poles(f, z, w / kept))
        self.f.append(complex(f[0]))
        residues = equations.phases(z)[:, 0] * equations.phases(w / kept)[:, 0]
        self._residues = np.hstack([self._residues, residues])
        return True


def _fitted_poles(x: Complex, y: Complex, tolerance: float) -> tuple[Complex, Complex]:
    """The poles p and residues r of a fit to y(x), as r / (p - x)."""
    unit, is_free = np.abs(x).mean(), np.ones(len(x), dtype=bool)
    x, misses = x / unit, np.abs(y - y.mean())
    weights = np.empty(0, dtype=complex)
    while misses.max() > tolerance and 2 * len(weights) + 3 < len(x):
        is_free[np.flatnonzero(is_free)[misses.argmax()]] = False
        cauchy = 1 / (x[is_free, None] - x[~is_free])
        loewner = (y[is_free, None] - y[~is_free]) * cauchy
        weights = np.linalg.svd(loewner, full_matrices=False)[2][-1].conj()
        misses = np.abs(loewner @ weights / (cauchy @ weights))
    if len(weights) < 2:
        return weights[:0], weights[:0]
    pencil = np.diag(np.append(0, x[~is_free]))
    pencil[0, 1:], pencil[1:, 0] = weights, 1
    poles = eigvals(pencil, np.diag(np.arange(len(pencil)) > 0))
    poles = poles[np.isfinite(poles) & ~np.isin(poles, x)]
    cauchy = 1 / (poles[:, None] - x[~is_free])
    return unit * poles, unit * (cauchy @ (weights * y[~is_free])) / (cauchy**2 @ weights)
