"""Error estimates: what the effective Hamiltonian still misses once its bonds are corrected.

Each is the size of a term of the next order, made from what was missed on single bonds. Their
factors are set against exact levels by `tests.benchmarks.random_chips`. A leap is a transition of
one site by three levels.
"""

import numpy as np

from cqz.arrays import Index, Real
from cqz.quantum.effective.bonds import Corrections
from cqz.quantum.effective.oscillators import Bosons, exchanges, response_mismatch
from cqz.quantum.effective.patch import TwoQuanta
from cqz.quantum.effective.weak_terms import WeakTerms

#: In hertz: what a bond's own truncated levels leave.
FLOOR = 30.0
#: Sites on which two modes have less than this amplitude add nothing to their errors.
FAINTEST = 1e-4
#: A bond that is not corrected may be off by this multiple of `missed_on_bonds`.
UNCORRECTED = 3.0
#: The factors of the terms for one quantum: a site's frequency, with a third site pulling on each
#: of its bonds; a hop along one bond or two; and the turn that two bonds give to the bare states.
SITE, HOP, TURN = 0.3, 0.07, 0.7
#: For two quanta: a third site's pull on a bond; the terms between a bond's own levels, which its
#: correction leaves out; and a neighbour's level 4, which two quanta can reach.
BOND, BETWEEN, LEAP = 1.0, 1.3, 0.3
#: A triangle's coupling acts before the leap or after it.
TRIANGLE = 2.0
#: Modes beyond this multiple of a site's frequency, as a line has many, are above its leaps.
FAR_ABOVE = 3.0
#: Against exact levels, the error that they cause together is these multiples of its estimate: in
#: f01, and in the anharmonicity.
SCREENED_FIRST, SCREENED_SECOND = 0.5, 2.5


def _leap_couplings(sites: Bosons, g: Real, level: int) -> Real:
    """g_ij |<level + 3|p|level> / <1|p|0>|: site i leaps by absorbing the quantum of site j."""
    ratios = np.abs(sites.triple[1] / sites.linear[1]) * np.sqrt(sites.leap_strengths[level])
    return np.asarray(g * ratios[:, None])


def missed_on_bonds(sites: Bosons, couplings: Real) -> Real:
    """About what the effective Hamiltonian misses on each bond ij, before its correction.

    That is the counter-rotating shift g^2 / (w_i + w_j) times the sum of (alpha / w)^2 of the two
    sites; or, if it is larger, the shift of one site's quantum by the other's level 3.
    """
    w, g = sites.frequency, exchanges(sites, couplings)
    bend = (sites.anharmonicity / w) ** 2
    leap = _leap_couplings(sites, g, 0)
    resonant = leap**2 / (np.abs(sites.leaps[0][:, None] - w) + leap + FLOOR)
    return np.asarray(
        np.maximum(
            g**2 / (w[:, None] + w) * (bend[:, None] + bend), np.maximum(resonant, resonant.T)
        )
    )


def _in_triangles(bonds: Corrections, g: Real, detunings: Real) -> Real:
    """For two quanta on each site i: sum_jk g_jk sqrt(c_ij c_ik / D_ij D_ik).

    A bond's correction c_ij comes mostly from a leap of three levels that absorbs a quantum of the
    neighbour j, at the detuning D_ij. If j is coupled to another neighbour k, it may return there.
    """
    roots, (i, j) = np.zeros(g.shape), bonds.ends.T
    roots[i, j], roots[j, i] = np.sqrt(np.abs(bonds.two[:, [0, 2], [0, 2]])).T
    roots /= np.sqrt(detunings + FLOOR)
    return np.asarray(((roots @ g) * roots).sum(axis=1))


class HigherOrderErrors:
    """Error estimates of a chip's values, in hertz. `u[i, m]` is mode m's amplitude on site i."""

    def __init__(
        self,
        sites: Bosons,
        couplings: Real,
        bonds: Corrections,
        frequencies: Real,
        u: Real,
        weak: WeakTerms,
    ) -> None:
        self._weak = weak
        self._sites, self._bonds, self._frequencies, self._u = sites, bonds, frequencies, np.abs(u)
        w, g = sites.frequency, exchanges(sites, couplings)
        self._missed, self._leaps = missed_on_bonds(sites, couplings), _leap_couplings(sites, g, 1)
        virtual = (g / (w[:, None] + w)).sum(axis=1)
        i, j = bonds.ends.T

        def sizes(blocks: Real) -> tuple[Real, Real]:
            """What each bond had missing, and what is left of that."""
            before, after = self._missed.copy(), UNCORRECTED * self._missed
            largest = np.maximum(np.abs(blocks).max(axis=(1, 2), initial=0.0), before[i, j])
            before[i, j] = before[j, i] = largest
            after[i, j] = after[j, i] = largest * (virtual[i] + virtual[j])
            return before, after

        self._one_hop, left = sizes(bonds.one)
        self._of_sites = left.sum(axis=1)
        self._two_hops = np.sqrt(self._one_hop) @ np.sqrt(self._one_hop)
        np.fill_diagonal(self._two_hops, 0)
        self._of_pairs = sizes(bonds.two)[1]
        # High modes take a share x of a site's charging energy. Each bond is right alone, but all
        # together miss about alpha x^2 alpha / w of a level, and x (alpha / w)^2 of a coupling.
        shares, bend = 4 * g**2 / np.outer(w, w), np.abs(sites.anharmonicity) / w
        is_far = w > FAR_ABOVE * w[:, None]
        x = (shares * is_far).sum(axis=1)
        self._screened = np.abs(sites.anharmonicity) * bend * x * shares.sum(axis=1)
        self._screened_hops = g * np.add.outer(*[x * bend**2] * 2) * ~(is_far | is_far.T)
        self._mismatch = response_mismatch(sites, couplings)
        self._triples = g * np.abs(sites.triple[1] / sites.linear[1])[:, None]
        self._triangles = _in_triangles(bonds, g, np.abs(sites.leaps[1][:, None] - w) + self._leaps)
        np.fill_diagonal(self._of_pairs, self._of_pairs.sum(axis=1) / 2)

    def of_modes(self, first: int, second: int) -> float:
        """The error of a mode's frequency if `first` is `second`, and else of the two modes' g."""
        a, b = self._u[:, first], self._u[:, second]
        near = np.flatnonzero(a + b > FAINTEST)
        a, b, block = a[near], b[near], np.ix_(near, near)
        own = np.sqrt((a**2 @ self._of_sites[near]) * (b**2 @ self._of_sites[near]))
        one_hop, two_hops = (a @ matrix[block] @ b for matrix in (self._one_hop, self._two_hops))
        detuning = abs(np.log(self._frequencies[first] / self._frequencies[second]))
        on_bonds = SITE * own + HOP * (one_hop + two_hops) + TURN * detuning * two_hops
        screened = a @ (SCREENED_FIRST * self._screened[near] * b + self._screened_hops[block] @ b)
        return float(FLOOR + on_bonds + screened + a @ self._weak.one[block] @ b)

    def of_shift(self, near: Index, level: TwoQuanta, modes: tuple[int, int]) -> float:
        """The error of a ZZ or an anharmonicity: `level`, on the sites `near`, less two `modes`."""
        C, block = np.abs(level.amplitudes), np.ix_(near, near)
        gained = 2 * (C**2).sum(axis=1) - (self._u[near[:, None], modes] ** 2).sum(axis=1)
        # Amplitudes count once, not squared, for the terms that lead out of the bare state.
        return FLOOR + float(
            BOND * (C * self._of_pairs[block]).sum()
            + SITE * np.abs(gained) @ self._of_pairs[near, near]
            + BETWEEN * self._between_levels(near, level.amplitudes)
            + self._across_bonds(near, C)
            + TRIANGLE * C.diagonal() ** 2 @ self._triangles[near]
            + SCREENED_SECOND * C.diagonal() ** 2 @ self._screened[near]
            + LEAP * self._to_fourth_levels(near, level)
            + np.abs(gained) @ self._weak.one[near, near]
            + (C**2 * self._weak.two[block]).sum()
            + 2 * np.sqrt(2) * C.diagonal() @ (C * self._weak.joining[block]).sum(axis=1)
        )

    def _across_bonds(self, near: Index, C: Real) -> float:
        """H_eff gives a site's leap one response for all its neighbours. Each bond corrects its own
        part of that, but not the interference between two bonds, whose size this is.
        """
        block = np.ix_(near, near)
        paths = np.sqrt(2) * C * self._triples[block]
        others = paths.sum(axis=1, keepdims=True) - paths
        return float(2 * (paths * self._mismatch[block] * others).sum())

    def _between_levels(self, near: Index, C: Real) -> float:
        """sum over bonds of missed sum_(k != l) |c_k c_l|, for amplitudes c on a bond's levels."""
        inside, (i, j) = self._bonds.among(near, len(self._u))
        products = np.sqrt(2) * np.column_stack([C[i, i], C[i, j], C[j, j]])
        on_levels = np.abs(np.einsum("bkr,br->bk", self._bonds.states[inside], products))
        crossed = on_levels.sum(axis=1) ** 2 - (on_levels**2).sum(axis=1)
        return float(crossed @ self._missed[near[i], near[j]])

    def _to_fourth_levels(self, near: Index, level: TwoQuanta) -> float:
        """H_eff takes the shift by a site's level 4 at the bond's energy, not at the level's."""
        w = self._sites.frequency[near]
        fourth = (w + self._sites.leaps[1, near])[:, None]
        couplings = np.sqrt(2) * np.abs(level.amplitudes) * self._leaps[np.ix_(near, near)]
        mismatch = np.abs(1 / (level.energy - fourth) - 1 / (w[:, None] + w - fourth))
        return float(couplings.sum(axis=1) @ (couplings * mismatch).sum(axis=1))
