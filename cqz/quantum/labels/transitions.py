"""Matrices of linear forms, and of raising operators, between the levels of one subsystem."""

import math

import numpy as np

from cqz.arrays import Array, Complex
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.labels.ladders import Ladder
from cqz.quantum.levels import Levels, Request
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.site_bases import raising_matrix
from cqz.quantum.subsystems import Subsystem, Term

#: Between levels closer than this share of a site's frequency, the quotient that gives a periodic
#: phase would be the error of the states.
SLOWEST_TRANSITION = 1e-3


class Transitions:
    def __init__(self, form: Canonical, subsystem: Subsystem, levels: Levels) -> None:
        self._form, self._subsystem, self._levels = form, subsystem, levels
        self._sites = subsystem.by_member
        self._matrices: dict[int, Array] = {}

    def of_form(self, form: Array) -> Complex:
        """A linear form on all the positions and momenta. What acts elsewhere is left out."""
        size, count = self._form.size, len(self._levels.energies)
        variables = (v for site in self._sites for v in (site, site + size) if form[v])
        return np.asarray(
            sum((form[v] * self._variable(v) for v in variables), np.zeros((count, count), complex))
        )

    def _variable(self, variable: int) -> Array:
        if variable not in self._matrices:
            kind, site = divmod(variable, self._form.size)
            if variable < self._form.periodic:
                self._matrices[variable] = self._periodic_phase(site)
            else:
                self._matrices[variable] = self._of_site(site, "xp"[kind])
        return self._matrices[variable]

    def _periodic_phase(self, site: int) -> Complex:
        """<k| theta |l> = <k| dH/dN |l> / i (E_k - E_l), which needs no cut in the circle."""
        energies = self._levels.energies
        steps = energies[:, None] - energies
        steps[np.abs(steps) < SLOWEST_TRANSITION * self._sites[site].frequency] = math.inf
        return np.asarray(-1j * self.of_form(self._form.Q[self._form.size + site]) / steps)

    def _of_site(self, site: int, key: str) -> Array:
        return self._levels.between(self._subsystem.own_terms([Term(1.0, ((site, key),))]))

    def raising(self, ladder: Ladder) -> Array:
        if ladder.raising is not None:
            return self.of_form(ladder.raising)
        if len(ladder.sites) == 1:
            return self._of_site(ladder.sites[0], "raise")
        members = self._subsystem.members
        if list(ladder.sites) in members:
            return self._levels.between(
                [Term(1.0, ((members.index(list(ladder.sites)), "raise"),))]
            )
        return self._of_inner_group([members.index([site]) for site in ladder.sites])

    def _of_inner_group(self, places: list[int]) -> Array:
        """b^+ on the eigenstates of a group whose variables were solved as separate sites."""
        levels, group = self._levels, self._subsystem.group
        count, bases = len(levels.energies), levels.space.bases
        if len(places) == len(bases):
            return raising_matrix(range(count), count)
        assert group is not None
        space = ProductSpace(group.terms, [bases[k] for k in places])
        request = Request(count, max(levels.errors.max(), 1.0), math.inf)
        own = space.solve(request, None, math.inf).vectors
        amplitudes = levels.vectors[:, :count].reshape(*(basis.size for basis in bases), count)
        on_rungs = np.tensordot(
            own.conj().reshape(*space.shape, -1), amplitudes, (range(len(places)), places)
        )
        step = raising_matrix(range(len(on_rungs)), len(on_rungs))
        raised = np.tensordot(step, on_rungs, 1)
        return np.asarray(on_rungs.reshape(-1, count).conj().T @ raised.reshape(-1, count))
