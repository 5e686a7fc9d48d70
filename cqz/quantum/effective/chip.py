"""The modes of a whole chip, from its effective Hamiltonian with the bonds' corrections."""

import numpy as np

from cqz.arrays import Index, Real
from cqz.quantum.effective.bonds import Corrections, corrections
from cqz.quantum.effective.errors import HigherOrderErrors, missed_on_bonds
from cqz.quantum.effective.oscillators import Forms, as_bosons, one_quantum, self_terms
from cqz.quantum.effective.overlaps import ProductOverlaps
from cqz.quantum.effective.patch import SIZES, Neighbourhood
from cqz.quantum.effective.weak_terms import WeakTerms, are_bilinear_or_weak
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.levels import SITE_SHARE
from cqz.quantum.site_bases import SiteBasis, first_primitive, site_basis
from cqz.quantum.sites import Site
from cqz.quantum.subsystems import Subsystem

#: A bond's two sites are solved with this many states each: a transmon's second level
#: feels states above the barrier, and is 170 Hz off with seven.
BOND_STATES = 11
#: The effective Hamiltonian is a series in anharmonicity / frequency, which may reach this.
MOST_ANHARMONIC = 0.12
#: It takes each site to have a parity. Matrix elements that break it may be this share of <0|p|1>.
PARITY_BREAKING = 0.01
#: A bond is corrected if `missed_on_bonds` may reach this share of the tolerance.
BOND_SHARE = 3e-3
#: A mode goes with a neighbourhood if it has this weight there.
FAINTEST_MODE = 1e-7


def oscillator_bases(subsystem: Subsystem, tolerance: float) -> list[SiteBasis] | None:
    """The sites' bases, if they are oscillators like transmons and are coupled reciprocally."""
    if subsystem.potential is not None or not are_bilinear_or_weak(subsystem):
        return None
    bases = []
    for site in subsystem.sites:
        if not isinstance(site, Site) or site.xp:
            return None
        basis = site_basis(first_primitive(site, BOND_STATES), BOND_STATES, SITE_SHARE * tolerance)
        first, second = np.diff(basis.energies[:3])
        p = np.abs(basis.operator("p"))
        has_parity = max(p[0, 0], p[1, 1], p[0, 2]) < PARITY_BREAKING * p[0, 1]
        if not has_parity or abs(second - first) > MOST_ANHARMONIC * first:
            return None
        bases.append(basis)
    return bases


class EffectiveChip:
    """The levels of one quantum of coupled sites: `frequencies` are the eigenvalues of h in
    H_eff = sum_mn h_mn B_m^+ B_n. `weights[i, m]` is the share of site i's quantum in mode m.
    """

    def __init__(
        self, form: Canonical, subsystem: Subsystem, bases: list[SiteBasis], tolerance: float
    ) -> None:
        members = np.array(list(subsystem.by_member))
        couplings = np.array([form.Q[np.ix_(k, k)] for k in (members, members + form.size)])
        couplings *= 1 - np.eye(len(members))
        weak = WeakTerms(subsystem, bases)
        couplings[0] += weak.couplings
        sites = as_bosons(bases)
        self._own = self_terms(sites, couplings)
        missed = missed_on_bonds(sites, couplings)
        ends = np.argwhere(np.triu(missed > BOND_SHARE * tolerance))
        self._bonds = corrections(bases, sites, self._own, couplings, ends)
        H, forms = one_quantum(sites, couplings)
        H += forms.u.T @ self._on_sites(self._bonds.one) @ forms.u
        self.frequencies, axes = np.linalg.eigh(H)
        self._forms = forms.turned(axes)
        u = self._forms.u
        self.weights: Real = u**2 / (u**2).sum(axis=1, keepdims=True)
        #: <0| b_i |m>.
        self.lowering: Real = u + self._on_sites(self._bonds.lowering) @ u
        #: <0| b_i^+ |m>.
        self.raising: Real = self._forms.v
        self.overlaps = ProductOverlaps(
            sites, couplings, self.frequencies, self._forms, self.lowering
        )
        self.bases = bases
        self.errors = HigherOrderErrors(sites, couplings, self._bonds, self.frequencies, u, weak)

    def _on_sites(self, blocks: Real) -> Real:
        ends, matrix = self._bonds.ends, np.zeros((self._own.shape[1],) * 2)
        np.add.at(matrix, (ends[:, :, None], ends[:, None]), blocks)
        return matrix

    def neighbourhood(self, first: int, second: int) -> tuple[Index, Neighbourhood]:
        """The sites nearest to a quantum on `first` and one on `second`, which may be one site:
        their numbers, and the part of the effective Hamiltonian that acts on them.
        """
        # From the sites to their modes and back, so that no cancellation hides a neighbour.
        closeness = self.weights @ (self.weights[first] + self.weights[second])
        closeness[[second, first]] = np.finfo(float).max, np.inf
        near = np.argsort(-closeness, kind="stable")[: SIZES[-1]]
        modes = np.flatnonzero(self.weights[near].sum(axis=0) > FAINTEST_MODE)
        inside, ends = self._bonds.among(near, len(closeness))
        return near, Neighbourhood(
            excited=(0, int(first != second)),
            frequencies=self.frequencies[modes],
            own=self._own[:, near],
            forms=Forms._make(part[np.ix_(near, modes)] for part in self._forms),
            bonds=Corrections(ends.T, *(part[inside] for part in self._bonds[1:])),
            is_whole=len(near) == len(closeness),
        )
