"""Bands of two ports on a gyrator, on a grid in the Landau gauge. It shares no code with cqz.

With v1 = -R i2 and v2 = R i1, the Lagrangian has the term -Phi1 dPhi2/dt / R. So
H = 4 n . EC n + U, where n1 = -i d/dphi1 and n2 = -i d/dphi2 + F phi1 / 2 pi, with F = h / 4 e^2 R.
A state is sum_m chi_m(x) exp(i (m + k) phi2), where x = phi1 + 2 pi (m + k) / F. If F = p / q,
chi_(m + p) = exp(i K) chi_m, so p functions on one grid of x suffice. A third phase may be an
island's or an oscillator's.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np
from scipy.constants import e, h
from scipy.linalg import expm
from scipy.optimize import minimize

import cqz

#: The resistance at which a cell has one flux quantum.
ONE_QUANTUM = h / (4 * e**2)


@dataclass(frozen=True)
class Cell:
    flux: Fraction
    #: Maxwell's matrix, in farads.
    C: object
    #: Each is (EJ, the multiples of the phases in its argument, the constant there).
    cosines: list
    #: The grid holds the charges of the two ports up to this.
    reach: float = 6.0
    #: Of the third phase: its number of states, and its inductive energy or its offset charge.
    states: int = 1
    EL: float = 0.0
    ng: float = 0.0

    @cached_property
    def _third(self):
        """Its charge, its phase, and its own potential."""
        n = np.arange(self.states)
        if not self.EL:
            return np.diag(n - self.states // 2 - self.ng), np.eye(self.states, k=-1), 0.0
        EC = e**2 / 2 / h * np.linalg.inv(self.C)[2, 2]
        a, spread = np.diag(np.sqrt(n[1:]), 1), (2 * EC / self.EL) ** 0.25
        phase = spread * (a + a.T)
        return 0.5j / spread * (a.T - a), expm(1j * phase), self.EL / 2 * phase @ phase

    def energies(self, K, count):
        F, p = float(self.flux), self.flux.numerator
        per_shift = math.ceil(2 * self.reach / F)
        half = math.ceil(self.reach * per_shift)
        step, steps = math.tau / F / per_shift, np.arange(-half, half + 1)
        x, apart = step * steps, np.subtract.outer(steps, steps)
        safe, signs = np.where(apart, apart, 1), (-1.0) ** apart
        n1 = -1j * np.where(apart, signs / safe, 0) / step
        n1_squared = np.where(apart, 2 * signs / safe**2, math.pi**2 / 3) / step**2
        n2, (n3, wave, own) = np.diag(F * x / math.tau), self._third
        EC = np.zeros((3, 3))
        EC[: len(self.C), : len(self.C)] = e**2 / 2 / h * np.linalg.inv(self.C)
        ports = EC[0, 0] * n1_squared + EC[1, 1] * n2 @ n2 + EC[0, 1] * (n1 @ n2 + n2 @ n1)
        linear = 4 * np.kron(ports, np.eye(self.states))
        linear += np.kron(np.eye(len(x)), 4 * EC[2, 2] * n3 @ n3 + own)
        linear += 8 * np.kron(EC[0, 2] * n1 + EC[1, 2] * n2, n3)
        H = np.kron(np.eye(p), linear)
        phi1 = (
            x - math.tau * (np.arange(p)[:, None] + K[1] / math.tau / self.flux.denominator) / F
        ).ravel()
        ring = np.roll(np.eye(p, dtype=complex), 1, axis=0)
        ring[0] *= np.exp(1j * K[0])
        second = np.kron(ring, np.eye(len(x), k=-per_shift))
        for EJ, multiples, constant in self.cosines:
            a, b, c = (*multiples, 0)[:3]
            term = np.exp(1j * (a * phi1 + constant))[:, None] * _power(second, b)
            term = np.kron(term, _power(wave, c))
            H -= EJ / 2 * (term + term.conj().T)
        return np.linalg.eigvalsh(H.real if np.abs(H.imag).max() < 1e-3 else H)[:count]

    def subbands(self, bands, side=2, polished=False):
        """By band, subband and edge. They are the extremes on a grid of the zone, or near it."""
        count = bands * self.flux.denominator
        points = np.array(list(product(np.arange(side) * math.tau / side, repeat=2)))
        grid = np.array([self.energies(K, count) for K in points])
        edges = np.column_stack([grid.min(axis=0), grid.max(axis=0)])
        for k, sign in product(range(count), (1, -1)) if polished else ():
            start = points[(sign * grid[:, k]).argmin()]
            simplex = start + np.array([[0, 0], [0.3, 0.1], [0.1, 0.3]])
            found = minimize(
                lambda K, k=k, sign=sign: sign * self.energies(K, count)[k],
                start,
                method="Nelder-Mead",
                options={"initial_simplex": simplex, "fatol": 100.0, "xatol": 0.01},
            )
            edges[k, int(sign < 0)] = sign * found.fun
        return (edges - edges[0, 0]).reshape(bands, -1, 2)


def _power(matrix, n):
    return np.linalg.matrix_power(matrix if n >= 0 else matrix.conj().T, abs(n))


def pair(flux, EJ=(3e9, 2e9), C=(10e-15, 10e-15), *more):
    """The netlist of two junctions on a gyrator, and any `more` elements."""
    lines = [
        f"J1 a 0 EJ={EJ[0]}Hz C={C[0]}F",
        f"J2 b 0 EJ={EJ[1]}Hz C={C[1]}F",
        f"G1 a 0 b 0 {ONE_QUANTUM / float(flux)!r}",
        *more,
    ]
    return cqz.loads("elements:\n" + "".join(f"  - {line}\n" for line in lines))


def cell_of(flux, EJ=(3e9, 2e9), C=(10e-15, 10e-15), *, between=0.0, more=(), reach=6.0):
    """The same, with a capacitor `between` the ports and `more` cosines."""
    maxwell = np.diag(C) + between * np.array([[1, -1], [-1, 1]])
    return Cell(Fraction(flux), maxwell, [(EJ[0], (1, 0), 0), (EJ[1], (0, 1), 0), *more], reach)


def edges_of(subbands):
    return np.column_stack([subbands[:, 0, 0], subbands[:, -1, 1]])
