"""The potential that the fast modes leave to the slow variables, to third order in the cosines.

Write the cosines as V = sum_a A_a exp(i k_a (u_a + z_a)), where u is the slow part of a junction's
phase, z the fast part, and k = +-1, +-2 and so on. The fast modes stay in their ground state (Born
and Oppenheimer). Its energy follows from the cumulants of V in imaginary time (Kubo, J. Phys. Soc.
Jpn. 17, 1100). With G_ab(t) = <z_a(t) z_b(0)>, m_ab(t) = exp(-k_a k_b G_ab(t)) - 1 and
B_a = A_a exp(i k_a u_a - k_a^2 G_aa(0) / 2), the three orders are

    sum_a B_a,
    -sum_ab B_a B_b integral dt m_ab(t) (1 + k_a k_b K_ab t / 2),
    sum_abc B_a B_b B_c integral dt ds (m_ab m_bc + m_ab m_ac + m_bc m_ac + m_ab m_bc m_ac),

with m_ab, m_bc and m_ac at t, s and t + s. K is the inverse mass of the u, and its term allows for
their motion while a fast mode is excited. For one junction behind an inductor, the classical part
of the second order is -EJ^2 sin^2 u / 2 EL.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Index, Real
from cqz.graphs import linked_sets
from cqz.quantum.fast.separation import Separated

#: The trapezoid rule in log time errs by about exp(-pi^2 / step). The first time is this share of
#: the fastest mode's, and the last this multiple of the slowest one's.
LOG_STEP, FIRST_TIME, LAST_TIME = 0.6, 1e-6, 25.0
#: The third order is summed over the exponentials of one qubit, if it has at most so many.
MOST_EXPONENTIALS = 16
#: Each order is about beta = EJ / EL times the one before. Kepler's equation gives the classical
#: series, whose fourth order moves a level by up to beta times the third. This allows for that.
MARGIN = 2.0


class Product(NamedTuple):
    """amplitude x exp(i sum k u_j), over the `orders` (j, k); and how far that may be off."""

    orders: tuple[tuple[int, int], ...]
    amplitude: complex
    doubt: float


class InducedSeries:
    """The orders beyond the first, for the junctions that the fast modes move."""

    def __init__(self, parts: Separated) -> None:
        form, fast = parts.averaged(), parts.fast
        self._f, variances = fast.frequencies, fast.variances
        rows = [
            (element, sign * k, -(z if sign > 0 else z.conjugate()) / 2)
            for element, amplitudes in form.cosines
            for (k, z), sign in product(enumerate(amplitudes, start=1), (1, -1))
            if z and variances[element]
        ]
        #: For each exponential a: its junction, k_a and B_a.
        self._elements: Index = np.array([row[0] for row in rows], dtype=np.intp)
        self._orders: Index = np.array([row[1] for row in rows], dtype=np.intp)
        self._B: Complex = np.array([row[2] for row in rows], dtype=complex)
        self._c = self._orders[:, None] * fast.phases[self._elements]
        x, p = np.split(self._orders[:, None] * form.arguments[self._elements], 2, axis=1)
        self._K = np.hstack([-p, x]) @ form.Q @ np.hstack([-p, x]).T
        slow = [np.flatnonzero(column).tolist() for column in ((x != 0) | (p != 0)).T]
        own = [np.flatnonzero(self._elements == each).tolist() for each in set(self._elements)]
        self._qubits = linked_sets(len(rows), [link for link in (*slow, *own) if link])
        first, last = math.log(FIRST_TIME / self._f.max()), math.log(LAST_TIME / self._f.min())
        self._times = np.exp(np.arange(first, last, LOG_STEP))
        self._moments = self._integrals()
        sizes = np.abs(self._B)
        #: For each exponential, the share by which the others' currents could bend it.
        self.betas: Real = 2 * np.abs(self._moments[0]) @ sizes
        # The plasma frequency, or where the charging energy is larger, about that.
        own_K = self._K.diagonal().clip(min=np.finfo(float).tiny)
        plasma = np.sqrt(self._K**2 @ sizes / own_K) + 2 * own_K
        self._lag = own_K * plasma

    def _integrals(self) -> Real:
        """Of m_ab, of t m_ab and of t^2 m_ab / 2. The parts that are linear in G are exact."""
        c, f = self._c, self._f
        moments = np.array([-(c / f ** (n + 1)) @ c.T for n in range(3)])
        for t in self._times.tolist():
            G = (c * np.exp(-f * t)) @ c.T
            moments += np.multiply.outer([t, t**2, t**3 / 2], LOG_STEP * (np.expm1(-G) + G))
        return moments

    def inertias(self) -> Iterator[tuple[int, float]]:
        """For each junction, about the w in the term -w (du/dt)^2 that is left out.

        It is the next in the slow variables' motion: B_a B_b k_a k_b u_a' u_b' t^2 m_ab / 2.
        """
        sizes = np.abs(self._B * self._orders)
        weights = sizes * (np.abs(self._moments[2]) @ sizes)
        for element in dict.fromkeys(self._elements.tolist()):
            yield element, float(weights[self._elements == element].sum())

    def products(self, least: float) -> Iterator[Product]:
        """The terms of the second and third orders. One below `least` hertz is only a doubt."""
        static, delayed, later = self._moments
        pairs = np.outer(self._B, self._B)
        second = -pairs * (static + self._K * delayed / 2)
        is_complete = np.zeros(static.shape, dtype=bool)
        for qubit in (each for each in self._qubits if len(each) <= MOST_EXPONENTIALS):
            is_complete[np.ix_(qubit, qubit)] = True
            yield from self._third_order(np.array(qubit))
        beta = np.maximum.outer(self.betas, self.betas)
        doubts = np.abs(pairs * static) * np.where(is_complete, beta**2, 2 * MARGIN * beta)
        doubts += np.abs(pairs * later) * np.maximum.outer(self._lag, self._lag)
        is_kept = np.abs(second) > least
        for a, b in np.argwhere(is_kept).tolist():
            yield Product(self._of(a, b), second[a, b], doubts[a, b])
        for a, dropped in enumerate((np.abs(second) * ~is_kept).sum(axis=1).tolist()):
            yield Product(self._of(a), 0.0, dropped)

    def _third_order(self, own: Index) -> Iterator[Product]:
        c, B, t = self._c[own], self._B[own], self._times
        pairs, decays = c[:, None] * c, np.exp(-np.outer(self._f, t))
        m, weights = np.expm1(-pairs @ decays), LOG_STEP * t
        across = np.expm1(-(pairs[:, :, None] * decays.T) @ decays)
        m = m * weights
        # The indices are those of the formula above, and `ones` stands for a factor that is absent.
        ones = np.broadcast_to(weights, m.shape)
        total = np.einsum("ab,bc->abc", m.sum(axis=2), m.sum(axis=2))
        for first, second in ((m, ones + m), (ones, m)):
            total += np.einsum("abcs,bcs->abc", np.einsum("abt,acts->abcs", first, across), second)
        amplitudes = total * B[:, None, None] * B[:, None] * B
        # The slow variables' motion changes this order by about K / f.
        share = MARGIN * self.betas[own].max() + 3 * self._K[own, own].max() / self._f.min()
        for three, amplitude in zip(product(own.tolist(), repeat=3), amplitudes.flat, strict=True):
            yield Product(self._of(*three), amplitude, share * abs(amplitude))

    def _of(self, *exponentials: int) -> tuple[tuple[int, int], ...]:
        return tuple((int(self._elements[a]), int(self._orders[a])) for a in exponentials)
