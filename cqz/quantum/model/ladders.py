"""Each mode's ladder of levels: the states 0, 1, 2 and so on by which the exact levels are named.

A mode that lies on one weakly coupled variable, or that tunnels between wells, counts the
eigenstates of its own variables. Any other is spread over strongly correlated variables, and its
states are those that its raising operator a^+ makes from the ground state.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Index, Real
from cqz.assembly import Network
from cqz.modes.naming import clear_maximum
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.model.linear_modes import LinearModes, site_weights
from cqz.quantum.subsystems import Subsystem

#: A site is weakly coupled if it keeps this share of its stiffness when the others give way. A mode
#: is that one site if this share of it lies there.
ONE_SITE = 0.9
#: A mode with less than this weight on a qubit's sites is none of that qubit's.
FOREIGN = 0.1
#: A cosine below this share of its sites' own cosines couples qubits, and does not make them one.
WEAK_COSINE = 0.25


class Ladder(NamedTuple):
    """One named mode, and how its excitations are counted."""

    name: str
    subsystem: int
    #: The sites whose own eigenstates are its states; none if `raising` makes them.
    sites: tuple[int, ...]
    #: The bare modes that it stands for: several for a qubit such as 0-pi, and none for a
    #: variable that has no linear mode.
    modes: tuple[int, ...]
    is_resonator: bool
    #: The mode's a^+ as a form on the sites' positions and momenta.
    raising: Complex | None = None


class Ladders(list[Ladder]):
    """All of a circuit's, in the order of the modes, and then those that have no mode."""

    def __init__(
        self,
        network: Network,
        form: Canonical,
        subsystems: list[Subsystem],
        linear: LinearModes | None,
    ) -> None:
        self.form, self.subsystems, self.linear = form, subsystems, linear
        self.sites = {m: site for each in subsystems for m, site in each.by_member.items()}
        self.subsystem_of: Index = np.zeros(form.size, dtype=np.intp)
        for index, subsystem in enumerate(subsystems):
            self.subsystem_of[list(subsystem.by_member)] = index
        acts = (form.arguments[:, : form.size] != 0) | (form.arguments[:, form.size :] != 0)
        #: The sites on which each junction or phase slip acts.
        self.cosine_sites: dict[str, set[int]] = {
            element.name: set(np.flatnonzero(row).tolist())
            for element, row in zip(network.nonlinear, acts, strict=True)
        }
        super().__init__(self._found())

    def _found(self) -> list[Ladder]:
        qubits = self._qubit_sites
        if (linear := self.linear) is None:
            return [self._without_mode(sites, ()) for sites in qubits]
        weights, labels = site_weights(linear.raising), linear.bare.labels
        found: list[Ladder] = []
        free = np.ones(len(labels), dtype=bool)
        for sites in qubits:
            on_sites = weights[:, sites].sum(axis=1)
            near = np.flatnonzero(free & (on_sites > FOREIGN))
            modes = sorted(near[np.argsort(-on_sites[near])[: len(sites)]].tolist())
            if self.subsystems[self.subsystem_of[sites[0]]].dark is not None:
                found.append(self._beside_an_array(linear, sites, on_sites * free, found))
                free[found[-1].modes[0]] = False
            elif on_sites.sum() < 1 / 2:
                found.append(self._without_mode(sites, labels))
            elif modes and self._has_own_states(linear, modes, sites):
                free[modes], home = False, int(self.subsystem_of[sites[0]])
                is_resonator = bool(linear.is_resonator[modes].all())
                found.append(Ladder(labels[modes[0]], home, (*sites,), (*modes,), is_resonator))
        taken = [site for ladder in found for site in ladder.sites]
        arrays = [m for each in self.subsystems if each.dark is not None for m in each.by_member]
        # A junction and a phase slip on one oscillator give a mode that moves no variable.
        others = np.flatnonzero(free & (np.delete(weights, arrays, 1).sum(axis=1) > 1 / 2)).tolist()
        found += [self.of_operator(mode, linear.raising[mode], taken) for mode in others]
        return sorted(found, key=lambda ladder: ladder.modes or (len(labels),))

    @cached_property
    def _qubit_sites(self) -> list[list[int]]:
        return sorted(sites for each in self.subsystems for sites in self._qubits(each))

    @cached_property
    def weakly_coupled(self) -> set[int]:
        """The sites whose own eigenstates are close to how they move in the whole circuit."""
        alone = (sites[0] for sites in self._qubit_sites if len(sites) == 1)
        return {site for site in alone if min(self.sites[site].relaxed) > ONE_SITE}

    @cached_property
    def bare(self) -> list[Ladder]:
        """The same, but with each one that a resonance has spread over weakly coupled sites put
        back on the site of the element that names it.

        These are the states between which g is the coupling. They do not change at a resonance.
        """
        found = {ladder.name: ladder for ladder in self}
        if self.linear is None:
            return self
        free = self.weakly_coupled.difference(*(ladder.sites for ladder in self))
        owners = np.array([owner.name for owner in self.linear.network.owners])
        names = np.array(self.linear.network.names)
        # A label such as J1#2 has only the second claim on its element.
        for ladder in sorted((e for e in self if not e.sites), key=lambda e: "#" in e.name):
            element = ladder.name.partition("#")[0]
            is_own = names == element if element in names else owners[: len(names)] == element
            if (site := self.site_of(np.flatnonzero(is_own), ladder.modes)) in free:
                assert site is not None
                free.remove(site)
                home, is_linear = int(self.subsystem_of[site]), site >= self.form.nonlinear
                found[ladder.name] = Ladder(ladder.name, home, (site,), ladder.modes, is_linear)
        return list(found.values())

    def site_of(self, branches: Index, modes: Sequence[int]) -> int | None:
        """Of the sites that those modes lie on, the one that clearly moves the branches most.

        That goes by the branches' energy in each site's ground state, taken as an oscillator's:
        <x^2> = pp / 2 f and <p^2> = f / 2 pp.
        """
        assert self.linear is not None
        weights = site_weights(self.linear.raising[list(modes)]).max(axis=0, initial=0.0)
        sites = [site for site in np.flatnonzero(weights > FOREIGN).tolist() if site in self.sites]
        if not (sites and len(branches)):
            return None
        spreads = np.array([self.sites[site].pp / self.sites[site].frequency for site in sites])
        x, p = (part[:, sites] for part in np.split(self.linear.states[branches], 2, axis=1))
        values = np.array(self.linear.network.values)[branches, None]
        leading = int(clear_maximum(((x**2 * spreads + p**2 / spreads) / values).sum(axis=0)))
        return None if leading < 0 else int(sites[leading])

    def of_operator(self, mode: int, raising: Complex, taken: list[int]) -> Ladder:
        """The ladder of a raising operator, in one subsystem and off the sites `taken`."""
        assert self.linear is not None
        weights = site_weights(raising)
        home = int(np.bincount(self.subsystem_of, weights).argmax())
        kept = self.subsystem_of == home
        if weights[taken].sum() < weights[kept].sum() / 2:
            # A qubit's wells may be far apart, so that even a little of its phase would dominate.
            kept[taken] = False
        raising = raising * np.tile(kept, 2) / math.sqrt(weights[kept].sum())
        name, is_resonator = self.linear.bare.labels[mode], bool(self.linear.is_resonator[mode])
        return Ladder(name, home, (), (mode,), is_resonator, raising)

    def _beside_an_array(
        self, linear: LinearModes, sites: list[int], weights: Real, earlier: list[Ladder]
    ) -> Ladder:
        """A qubit's plasma mode may be lost among the array's, so it keeps its junction's name."""
        mode = int(weights.argmax())
        name, is_qubit = linear.bare.labels[mode], sites[0] < self.form.nonlinear
        if is_qubit and not self.cosine_sites.get(name, {-1}).issubset(sites):
            name = self.form.names[sites[0]]
        while any(name == each.name for each in earlier):
            name += "#2"
        is_resonator = bool(linear.is_resonator[mode]) and not is_qubit
        return Ladder(name, int(self.subsystem_of[sites[0]]), (*sites,), (mode,), is_resonator)

    def _without_mode(self, sites: list[int], labels: tuple[str, ...]) -> Ladder:
        name = self.form.names[sites[0]]
        while name in labels:
            name += "#1"
        home = int(self.subsystem_of[sites[0]])
        return Ladder(name, home, (*sites,), (), sites[0] >= self.form.nonlinear)

    def _has_own_states(self, linear: LinearModes, modes: list[int], sites: list[int]) -> bool:
        if sites[0] in self.weakly_coupled:
            elsewhere = np.delete(site_weights(linear.raising[modes[0]]), sites)
            if np.abs(elsewhere).sum() < 1 - ONE_SITE:
                return True
        cosines = {name for name, acts in self.cosine_sites.items() if not acts.isdisjoint(sites)}
        return linear.tunnels(modes, cosines)

    def _qubits(self, subsystem: Subsystem) -> list[list[int]]:
        """Each site alone, but for the groups that a strong cosine makes one qubit."""
        groups = [sites for sites in subsystem.members if len(sites) > 1]
        groups += [list(subsystem.group.by_member)] if subsystem.group else []
        strong = [group for group in groups if self._share_a_strong_cosine(group)]
        within = {site for group in strong for site in group}.union(self.form.hidden.tolist())
        return strong + [[site] for site in subsystem.by_member if site not in within]

    def _share_a_strong_cosine(self, group: list[int]) -> bool:
        own = {s: sum(abs(each.amplitude) for each in self.sites[s].own_cosines) for s in group}
        for harmonic in self.form.harmonics:
            heights = [own[site] for site in harmonic.sites() if site in own]
            if len(heights) > 1 and abs(harmonic.amplitude) > WEAK_COSINE * min(heights):
                return True
        return False
