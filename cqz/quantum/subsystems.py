"""The Hamiltonian as sites, and products of operators that couple them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.graphs import linked_sets
from cqz.quantum.hamiltonian.canonical import Canonical, Harmonic
from cqz.quantum.hamiltonian.remainders import Potential, Tunnelling
from cqz.quantum.sites import Site, SiteCosine
from cqz.quantum.stiff.dark_modes import DarkModes, dark_modes

#: Up to this many sites, the full product of their bases is the quicker space.
MOST_PRODUCT_SITES = 3
#: The same with stiff cosines, whose modes need few states each.
MOST_STIFF_SITES = 6


class Term(NamedTuple):
    """A coefficient times one operator on each of some sites, named as in `Basis.operator`."""

    coefficient: complex
    factors: tuple[tuple[int, Any], ...]


@dataclass(frozen=True)
class Subsystem:
    """Sites that are coupled to one another and to no others.

    A site may be a subsystem itself: a group of variables that share a cosine. `members` lists the
    variables of the whole circuit in each site, and `terms` refer to places in that list.
    """

    members: list[list[int]]
    sites: list["Site | Subsystem"]
    terms: list[Term]
    #: A group whose variables are sites of this subsystem, since it is small enough to solve whole.
    group: "Subsystem | None" = None
    #: What the stiff cosines add to the terms, and what their wells leave out.
    potential: Potential | None = None
    tunnelling: tuple[Tunnelling, ...] = ()
    dark: DarkModes | None = None
    #: What the fast modes' series leaves out is as large as the mean of each of these sums of
    #: terms, and as `dropped` hertz more.
    doubts: tuple[list[Term], ...] = ()
    dropped: float = 0.0
    has_fast_modes: bool = False
    #: For a group, the least share of its stiffness that is left when the other sites give way.
    relaxed: float = 1.0

    @property
    def variables(self) -> list[Site]:
        return [v for s in self.sites for v in (s.variables if isinstance(s, Subsystem) else [s])]

    @property
    def slowest(self) -> float:
        """The lowest of its variables' own frequencies: a scale even where levels coincide."""
        return min(site.frequency for site in self.variables)

    @property
    def by_member(self) -> dict[int, Site]:
        """The variables under their numbers in the whole circuit."""
        members = (member for sites in self.members for member in sites)
        return dict(zip(members, self.variables, strict=True))

    @property
    def shares_cosine(self) -> bool:
        return any(isinstance(site, Site) and site.shares_cosine for site in self.sites)

    def slips(self, energies: Real) -> Real:
        """How far the tunnelling that the wells leave out could move each of these levels."""
        return sum((each(energies - energies[0]) for each in self.tunnelling), 0 * energies)

    def own_terms(self, terms: Iterable[Term]) -> list[Term]:
        """Those of the whole circuit's terms that act here alone, renumbered."""
        place = {m: (k, inner) for k, ms in enumerate(self.members) for inner, m in enumerate(ms)}
        own = []
        for coefficient, factors in terms:
            if factors and all(member in place for member, _ in factors):
                keys: dict[int, Any] = {}
                for member, key in factors:
                    k, inner = place[member]
                    grouped = isinstance(self.sites[k], Subsystem)
                    keys[k] = (*keys.get(k, ()), (inner, key)) if grouped else key
                own.append(Term(coefficient, tuple(keys.items())))
        return own


def harmonic_terms(harmonic: Harmonic) -> list[Term]:
    """The two exponentials of a cosine."""
    return [
        Term(
            -amplitude / 2,
            tuple((s, (sign * harmonic.x[s], sign * harmonic.p[s])) for s in harmonic.sites()),
        )
        for sign, amplitude in ((1, harmonic.amplitude), (-1, harmonic.amplitude.conjugate()))
    ]


def split(form: Canonical, together: Sequence[int] = ()) -> list[Subsystem]:
    """The sites `together` are in one subsystem, however weakly they are coupled."""
    sites, terms = _sites_and_terms(form)
    wells = form.wells
    rates = form.arguments[wells.elements if wells else [], : form.size]
    dark = set(wells.dark.tolist() if wells else ())

    def subsystem(members: list[list[int]], is_flat: bool) -> Subsystem:
        inner = [
            sites[ms[0]]
            if is_flat or (len(ms) == 1 and not rates[:, ms].any())
            else replace(subsystem([[m] for m in ms], True), relaxed=form.relaxed_together(ms))
            for ms in members
        ]
        made = Subsystem(members, list(inner), [])
        # What acts within one group is that group's own affair.
        made.terms.extend(
            term
            for term in made.own_terms(terms)
            if len(term.factors) > 1 or isinstance(inner[term.factors[0][0]], Site)
        )
        own = rates[:, [ms[0] for ms in members]]
        if wells is None or not (is_flat and own.any()):
            return made
        rows = np.flatnonzero(own.any(axis=1))
        return replace(made, potential=Potential(wells.remainders.only(rows), own[rows]))

    stiff = [np.flatnonzero(row).tolist() for row in rates]
    shared = (harmonic.sites() for harmonic in form.harmonics)
    shared = (link for link in shared if any(sites[member].shares_cosine for member in link))
    soft_groups = linked_sets(form.size, shared)
    groups = linked_sets(form.size, [*soft_groups, *stiff]) if stiff else soft_groups
    links = [*([member for member, _ in term.factors] for term in terms), *stiff]
    links += [list(together)] * bool(together)
    subsystems = []
    doubts = list(_doubts(form))
    for part in (each for each in linked_sets(form.size, links) if each[0] < form.slow):
        members = [group for group in groups if group[0] in part]
        most = MOST_STIFF_SITES if rates[:, part].any() else MOST_PRODUCT_SITES
        solved = [member for member in part if member not in dark]
        if len(solved) == len(part) > most and len(members) > 1:
            made = subsystem(members, False)
        else:
            shares = (ms for ms in soft_groups if len(ms) > 1 and ms[0] in part)
            group = next((subsystem([[m] for m in ms], True) for ms in shares), None)
            made = replace(subsystem([[member] for member in solved], True), group=group)
        if wells is not None:
            own = (each for site, each in wells.tunnelling.items() if site in part)
            made = replace(made, tunnelling=tuple(own))
        if len(solved) < len(part):
            potential, modes = dark_modes(form, solved, sorted(dark.intersection(part)))
            made = replace(made, potential=potential, dark=modes)
        if form.fast is not None:
            own_doubts = tuple(filter(None, map(made.own_terms, doubts)))
            dropped = float(form.fast.dropped[part].max())
            made = replace(made, doubts=own_doubts, dropped=dropped, has_fast_modes=True)
        subsystems.append(made)
    return subsystems


def _doubts(form: Canonical) -> Iterator[list[Term]]:
    if form.fast is None:
        return
    for harmonic in form.fast.doubts:
        yield harmonic_terms(harmonic)
        yield harmonic_terms(harmonic._replace(amplitude=1j * harmonic.amplitude))
    for rates in form.fast.velocities:
        # The keys "xx" and "pp" stand for half the squares.
        keys = {v: (v % form.size, "xp"[v // form.size]) for v in np.flatnonzero(rates).tolist()}
        yield [Term(2 * rates[v] ** 2, ((site, 2 * key),)) for v, (site, key) in keys.items()] + [
            Term(2 * rates[v] * rates[w], (keys[v], keys[w]))
            for v, w in combinations(keys, 2)
            if keys[v][0] != keys[w][0]
        ]


def sites_of(form: Canonical) -> list[Site]:
    return _sites_and_terms(form)[0]


def _sites_and_terms(form: Canonical) -> tuple[list[Site], list[Term]]:
    size, Q = form.size, form.Q
    terms = [
        Term(Q[a, b], ((a % size, "xp"[a // size]), (b % size, "xp"[b // size])))
        for a, b in np.argwhere(np.triu(Q, 1)).tolist()
        if a % size != b % size
    ]
    own: list[list[SiteCosine]] = [[] for _ in range(size)]
    all_cosines: list[list[SiteCosine]] = [[] for _ in range(size)]
    shares_cosine: set[int] = set()
    for harmonic in form.harmonics:
        sites = harmonic.sites()
        for site in sites:
            all_cosines[site].append(
                SiteCosine(harmonic.amplitude, harmonic.x[site], harmonic.p[site])
            )
        soft = sites if len(sites) == 1 else [site for site in sites if not form.is_stiff(site)]
        if len(sites) > 1:
            terms += harmonic_terms(harmonic)
        if len(soft) > 1:
            shares_cosine.update(soft)
        elif soft:
            # Stiff sites only blur the cosine, so the soft one takes its average as its own.
            average = math.prod(
                _ground_state_average(form, harmonic, site) for site in sites if site not in soft
            )
            own[soft[0]].append(
                all_cosines[soft[0]][-1]._replace(amplitude=harmonic.amplitude * average)
            )
            if len(sites) > 1:
                x, p = np.where(np.arange(size) == soft[0], [harmonic.x, harmonic.p], 0.0)
                terms += harmonic_terms(Harmonic(-harmonic.amplitude * average, x, p))
    # What fast modes induce is too small to make any sites share a cosine.
    for harmonic in form.fast.induced if form.fast else ():
        site, *others = harmonic.sites()
        if others:
            terms += harmonic_terms(harmonic)
        else:
            own[site].append(SiteCosine(harmonic.amplitude, harmonic.x[site], harmonic.p[site]))
            all_cosines[site].append(own[site][-1])
    for harmonic, v in form.fast.drives if form.fast else ():
        factor = v % size, "xp"[v // size]
        terms += (Term(c, (factor, *factors)) for c, factors in harmonic_terms(harmonic))
    relaxed = form.relaxed.tolist()
    return [
        Site(
            offset_charge=float(form.offset_charges[s]) if s < form.periodic else None,
            xx=float(Q[s, s]),
            xp=float(Q[s, size + s]),
            pp=float(Q[size + s, size + s]),
            own_cosines=tuple(own[s]),
            all_cosines=tuple(all_cosines[s]),
            shares_cosine=s in shares_cosine,
            relaxed=(relaxed[s], relaxed[size + s]),
        )
        for s in range(size)
    ], terms


def _ground_state_average(form: Canonical, harmonic: Harmonic, site: int) -> float:
    """<exp(i ...)> in the ground state of a stiff site."""
    ratio = math.sqrt(form.Q[site + form.size, site + form.size] / form.Q[site, site])
    return math.exp(-(harmonic.x[site] ** 2 * ratio + harmonic.p[site] ** 2 / ratio) / 4)
