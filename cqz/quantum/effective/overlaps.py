"""The overlaps of a chip's levels of one quantum with the product states of its sites.

The counter-rotating terms fill the ground state with virtual pairs, and a level keeps them:

    |ground> = exp(b^+ T b^+ / 2) |0>,     |m> = (A_m . b^+ + Z_m b^+ b^+ b^+ / 6) |ground>.

A_im is the overlap of level m with one quantum on site i, as a share of <0|ground>. The effective
Hamiltonian gives <ground| b_i |m>, and Wick's theorem relates the two:

    A = (1 - T^2) (<ground| b |m> - sum_kl T_kl Z_ikl / 2).

For oscillators T = v u^-1 and Z = 0. The anharmonicity gives Z, which is found at first order.
"""

from itertools import permutations

import numpy as np

from cqz.arrays import Index, Real
from cqz.quantum.effective.oscillators import SIGNS, Bosons, Forms

#: Z is found on this many sites: two, and those with which they share most virtual pairs.
PATCH = 16


class ProductOverlaps:
    """`couplings` and `forms` are as in `one_quantum`, and `lowering` is <ground| b_i |m>."""

    def __init__(
        self, sites: Bosons, couplings: Real, frequencies: Real, forms: Forms, lowering: Real
    ) -> None:
        self._sites, self._couplings, self._frequencies = sites, couplings, frequencies
        self._T = np.linalg.solve(forms.u.T, forms.v.T)
        self._lowering = lowering

    def of_pair(self, sites: list[int], modes: list[int]) -> Real:
        """A, with a row for each of two sites and a column for each of two modes."""
        T = self._T
        closeness = np.abs(T[sites]).sum(axis=0)
        closeness[sites] = np.inf, np.finfo(float).max
        near = np.argsort(-closeness, kind="stable")[:PATCH]
        on_pairs = [np.tensordot(self._Z(near, m)[:2], T[np.ix_(near, near)]) / 2 for m in modes]
        lowering = self._lowering[:, modes]
        return np.asarray(lowering[sites] - T[sites] @ (T @ lowering) - np.transpose(on_pairs))

    def _Z(self, near: Index, mode: int) -> Real:
        """The solution of (H - E) Z = -source among three quanta, with one step of hopping."""
        sites, block = self._sites.some(near), np.ix_(near, near)
        T, A, one = self._T[block], self._lowering[near, mode], np.eye(len(near))
        J = np.array([each[block] for each in self._couplings]) * sites.linear[:, None]
        # The couplings of each term of one site's charge or flux (a row) to another site's b: those
        # that move a quantum, and those that make or remove a pair.
        terms = np.array([sites.linear, sites.bent, sites.triple])[..., None] * J
        hop, bent_hop, triple_hop = terms.sum(axis=1)
        pair, bent_pair, triple_pair = np.tensordot(SIGNS, terms, (0, 1))
        w, alpha = sites.frequency, sites.anharmonicity
        # The ground state also holds leaps of three levels: leaps[k, l] b_k^+ b_k^+ b_k^+ b_l^+.
        leaps, removed = -triple_pair / (sites.leaps[0][:, None] + w), pair @ A
        # The source is sum_k b_k^+ b_k^+ (third[k] . b^+), and one more term from a bent hop.
        third = A[:, None] * (alpha[:, None] * T + bent_pair + bent_hop @ T)
        third += (bent_hop @ A)[:, None] * T + 3 * removed[:, None] * leaps
        third += np.diag(triple_hop @ A + leaps @ removed)
        source = one[:, :, None] * third[:, None]
        source += 2 * A[:, None, None] * bent_hop[:, :, None] * T[:, None]
        source = sum(source.transpose(order) for order in permutations(range(3)))
        two = (w[:, None] + w) / 2 + np.diag(alpha)
        detunings = two[:, :, None] + two[:, None] + two - self._frequencies[mode]
        # At a resonance with three quanta, a state mixes in fully and no more than that.
        detunings = np.copysign(np.maximum(np.abs(detunings), np.abs(hop).max()), detunings)
        Z = -source / detunings
        hopped = np.tensordot(hop, Z, 1)
        hopped = hopped + hopped.transpose(1, 0, 2) + hopped.transpose(1, 2, 0)
        return np.asarray(Z - hopped / detunings)
