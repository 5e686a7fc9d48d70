"""Matrices of linear forms, and of raising operators, between the levels of one subsystem."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from cqz.arrays import Array, Complex
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.levels import Levels, Request
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.site_bases import ladder_operator, raising_matrix
from cqz.quantum.subsystems import Subsystem, Term

#: Between levels closer than this share of a site's frequency, the quotient that gives a periodic
#: phase would be the error of the states.
SLOWEST_TRANSITION = 1e-3
#: Of the matrix elements that reach this share of the largest, the first sets a level's phase. So
#: rounding does not choose between those that a symmetry makes equal.
AS_STRONG = 0.9
#: In that choice p^2 has this weight against p. It is well above the errors of the states.
SQUARE_WEIGHT = 0.05


class Transitions:
    def __init__(self, form: Canonical, subsystem: Subsystem, levels: Levels) -> None:
        self._form, self.subsystem, self.levels = form, subsystem, levels
        self._sites = subsystem.by_member
        self._matrices: dict[int, Array] = {}

    @cached_property
    def gauge(self) -> Complex:
        """A phase factor for each level, which makes its state the same in any basis.

        Take the lower level j and the variable whose momentum p joins it most strongly to level k.
        Then -i <k| p |j> is made real and positive, as it is for an oscillator's |k> ~ a^+ |k - 1>.
        Where a parity forbids all of those, <k| p^2 |j> takes their place.
        """
        # In an oscillator's ground state, <p^2> = f / 2 pp.
        variances = {k: site.frequency / site.pp for k, site in self._sites.items()}
        joins = [-1j * self._variable(self._form.size + k) / v**0.5 for k, v in variances.items()]
        joins += [SQUARE_WEIGHT * self._of_site(k, "pp") / v for k, v in variances.items()]
        matrices, phases = np.array(joins), np.ones(len(joins[0]), dtype=complex)
        for k in range(1, len(phases)):
            elements = (matrices[:, k, :k] * phases[:k]).ravel()
            sizes = np.abs(elements)
            phases[k] = np.exp(1j * np.angle(elements[(sizes >= AS_STRONG * sizes.max()).argmax()]))
        return phases

    def of_form(self, form: Array) -> Complex:
        """A linear form on all the positions and momenta. What acts elsewhere is left out."""
        size, count = self._form.size, len(self.levels.energies)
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
        energies = self.levels.energies
        steps = energies[:, None] - energies
        steps[np.abs(steps) < SLOWEST_TRANSITION * self._sites[site].frequency] = math.inf
        return np.asarray(-1j * self.of_form(self._form.Q[self._form.size + site]) / steps)

    def _of_site(self, site: int, key: str) -> Array:
        return self.levels.between(self.subsystem.own_terms([Term(1.0, ((site, key),))]))

    def raising(self, ladder: Ladder) -> Array:
        if ladder.raising is not None:
            return self.of_form(ladder.raising)
        if len(ladder.sites) == 1:
            return self._of_site(ladder.sites[0], "raise")
        members, count = self.subsystem.members, len(self.levels.energies)
        if self._is_inner_group(ladder.sites) and len(ladder.sites) == len(members):
            return raising_matrix(range(count), count)
        vectors = self.levels.vectors[:, :count]
        return np.asarray(vectors.conj().T @ self._applied({ladder.sites: "raise"}, vectors))

    def overlaps(self, quanta: Sequence[Ladder], others: Iterable[tuple[int, ...]]) -> Array:
        """<bare state | k> for each level k, up to a factor whose size the `quanta` do not change.

        In the bare state, the ladders of the `quanta` are in levels of their own Hamiltonians, and
        each set of sites in `others` is in its own ground state. Any remaining sites are as the
        ground state of the whole circuit has them then.
        """
        counts = Counter(each.sites for each in quanta)
        keys = dict.fromkeys(others, "ground") | dict.fromkeys(counts, "first")
        vectors = self.levels.vectors[:, : len(self.levels.energies)]
        state = self._applied(keys, vectors[:, :1])
        for sites, count in counts.items():
            for level in range(2, count + 1):
                state = self._applied({sites: "raise"}, state) / math.sqrt(level)
        return np.asarray(state[:, 0].conj() @ vectors)

    def _is_inner_group(self, sites: tuple[int, ...]) -> bool:
        """Whether they make one qubit, but were solved as separate sites."""
        return len(sites) > 1 and list(sites) not in self.subsystem.members

    def _applied(self, keys: Mapping[tuple[int, ...], str], vectors: Array) -> Array:
        """The product of a `ladder_operator` on each site or group, applied to the vectors."""
        members, space = self.subsystem.members, self.levels.space
        lone = tuple((sites[0], key) for sites, key in keys.items() if len(sites) == 1)
        factors = [f for term in self.subsystem.own_terms([Term(1.0, lone)]) for f in term.factors]
        for sites, key in keys.items():
            if self._is_inner_group(sites):
                vectors = self._on_inner_group(key, vectors)
            elif len(sites) > 1:
                factors.append((members.index(list(sites)), key))
        # A selected basis holds an excited state only beside few others, so those go first.
        for factor in sorted(factors, key=lambda factor: factor[1] != "ground"):
            vectors = space.image([Term(1.0, (factor,))], vectors)
        return vectors

    @cached_property
    def _inner_group(self) -> tuple[list[int], Array]:
        """Its places among the sites, and its own eigenstates with an axis for each of those."""
        levels, group = self.levels, self.subsystem.group
        assert group is not None
        places = [self.subsystem.members.index([site]) for site in group.by_member]
        space = ProductSpace(group.terms, [levels.space.bases[k] for k in places])
        request = Request(len(levels.energies), max(levels.errors.max(), 1.0), math.inf)
        return places, space.solve(request, None, math.inf).vectors.reshape(*space.shape, -1)

    def _on_inner_group(self, key: str, vectors: Array) -> Array:
        places, own = self._inner_group
        axes, count = range(len(places)), own.shape[-1]
        amplitudes = vectors.reshape(*(basis.size for basis in self.levels.space.bases), -1)
        on_levels = np.tensordot(own.conj(), amplitudes, (axes, places))
        image = np.tensordot(own @ ladder_operator(key, range(count), count), on_levels, 1)
        return np.moveaxis(image, axes, places).reshape(vectors.shape)
