"""The Hamiltonian as sites, and products of operators that couple them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cqz.arrays import Array
from cqz.graphs import linked_sets
from cqz.quantum.hamiltonian.canonical import Canonical, Harmonic
from cqz.quantum.hamiltonian.two_tier import NEGLIGIBLE
from cqz.quantum.sites import Site, SiteCosine

#: Up to this many sites, the full product of their bases is the quicker space.
MOST_PRODUCT_SITES = 3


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

    @property
    def variables(self) -> list[Site]:
        return [v for s in self.sites for v in (s.variables if isinstance(s, Subsystem) else [s])]

    @property
    def by_member(self) -> dict[int, Site]:
        """The variables under their numbers in the whole circuit."""
        members = (member for sites in self.members for member in sites)
        return dict(zip(members, self.variables, strict=True))

    @property
    def shares_cosine(self) -> bool:
        return any(isinstance(site, Site) and site.shares_cosine for site in self.sites)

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


def split(form: Canonical) -> list[Subsystem]:
    sites, terms = _sites_and_terms(form)

    def subsystem(members: list[list[int]]) -> Subsystem:
        inner = [sites[ms[0]] if len(ms) == 1 else subsystem([[m] for m in ms]) for ms in members]
        made = Subsystem(members, list(inner), [])
        # What acts within one group is that group's own affair.
        made.terms.extend(
            term
            for term in made.own_terms(terms)
            if len(term.factors) > 1 or len(members[term.factors[0][0]]) == 1
        )
        return made

    shared = (harmonic.sites() for harmonic in form.harmonics)
    groups = linked_sets(
        form.size, (link for link in shared if any(sites[member].shares_cosine for member in link))
    )
    subsystems = []
    for part in linked_sets(form.size, ([member for member, _ in term.factors] for term in terms)):
        members = [group for group in groups if group[0] in part]
        if len(part) > MOST_PRODUCT_SITES and len(members) > 1:
            subsystems.append(subsystem(members))
            continue
        group = next((subsystem([[m] for m in ms]) for ms in members if len(ms) > 1), None)
        subsystems.append(replace(subsystem([[member] for member in part]), group=group))
    return subsystems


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
    relaxed = _relaxed_shares(form).tolist()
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


def _relaxed_shares(form: Canonical) -> Array:
    """The share of each variable's stiffness that is left when all the others give way."""
    shares = np.ones(2 * form.size)
    block = form.Q[form.periodic :, form.periodic :]
    scale = np.sqrt(block.diagonal())
    scaled = block / np.outer(scale, scale) + NEGLIGIBLE * np.eye(len(block))
    shares[form.periodic :] = 1 / np.linalg.inv(scaled).diagonal()
    return np.asarray(shares.clip(NEGLIGIBLE, 1.0))
