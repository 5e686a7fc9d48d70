"""How each mode is excited.

If a mode is one site, or tunnels between wells, its rungs are the eigenstates of that site or
group. Any other is spread over sites that are strongly correlated, and its rungs are what its own
a^+ reaches.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cqz.arrays import Complex, Index, Real
from cqz.assembly.distributed.band import band_of
from cqz.circuit import Circuit
from cqz.errors import Notice, RefusalError
from cqz.modes.dense.solver import AllModes, all_modes
from cqz.modes.distributed.bands import band_notices
from cqz.modes.linearise import linearise
from cqz.modes.naming import clear_maximum
from cqz.quantum.hamiltonian.canonical import Canonical, canonical_form
from cqz.quantum.hamiltonian.decouple import decoupled
from cqz.quantum.hamiltonian.two_tier import two_tier
from cqz.quantum.labels.linear_modes import LinearModes, site_weights
from cqz.quantum.stiff.choice import Scope
from cqz.quantum.stiff.confinement import confined
from cqz.quantum.subsystems import Subsystem, split

if TYPE_CHECKING:
    from cqz.quantum.labels.data_doubt import DataDoubt
    from cqz.quantum.loss_shifts import LossShifts

#: A site is weakly coupled if it keeps this share of its stiffness when the others give way. A mode
#: is that one site if this share of it lies there.
ONE_SITE = 0.9
#: A mode with less than this weight on a qubit's sites is none of that qubit's.
FOREIGN = 0.1
#: A cosine below this share of its sites' own cosines couples qubits, and does not make them one.
WEAK_COSINE = 0.25


class Ladder(NamedTuple):
    """One named way to excite the circuit."""

    name: str
    subsystem: int
    #: The sites whose own eigenstates are the rungs; none if `raising` climbs them.
    sites: tuple[int, ...]
    #: The bare modes that it stands for: several for a qubit such as 0-pi, and none for a
    #: variable that has no linear mode.
    modes: tuple[int, ...]
    is_resonator: bool
    #: The mode's a^+ as a form on the sites' positions and momenta.
    raising: Complex | None = None


class Quantized:
    """A circuit as sites and subsystems, with its modes as ladders."""

    def __init__(self, circuit: Circuit, scope: Scope) -> None:
        #: Where the modes are listed, if the circuit has lines or fitted data.
        self.band = band_of(circuit) if isinstance(circuit, Circuit) else None
        #: The circuit with its loss, and with its cosines as the lines' high modes leave them.
        self.circuit = circuit
        self.model_error: Callable[[float], float] = lambda _: 0.0
        notices: list[Notice] = []
        if self.band is not None:
            from cqz.quantum.line_models import line_model

            highest = max(self.band.high, scope.window)
            self.circuit, circuit, error, notices = line_model(circuit, highest, scope.tolerance)
            self.model_error = error.of
        self.model = model = two_tier(circuit)
        #: None, and the reason in `refusal`, for a circuit that cannot be linearised.
        self.linear: LinearModes | None = None
        self.refusal: RefusalError | None = None
        #: In hertz. Stiff cosines stay in their wells in the levels up to here.
        self.window = math.inf
        form = canonical_form(model)
        try:
            linearised = linearise(circuit, model.network)
            solved = all_modes(linearised)
        except RefusalError as refusal:
            self.refusal = refusal
            self._take(decoupled(form))
        else:
            modes = solved.shapes
            form = confined(model, form, linearised, modes, scope)
            self.window = scope.highest_level(modes.frequencies) if form.wells else math.inf
            self._take(decoupled(form))
            self.linear = LinearModes(linearised, modes, model, self.form)
        self.notices = [*model.notices, *notices]
        #: None for a lossless circuit, and where there are no damped modes.
        self.loss: LossShifts | None = None
        if model.network.shorted is not None:
            self._compare_with_loss(None if self.linear is None else solved)
        if self.linear is not None:
            self.notices += band_notices(self.loss.shapes if self.loss else modes)
        self.subsystem_of: Index = np.zeros(self.form.size, dtype=np.intp)
        for index, subsystem in enumerate(self.subsystems):
            self.subsystem_of[list(subsystem.by_member)] = index

    def _compare_with_loss(self, modes: AllModes | None) -> None:
        from cqz.quantum.loss_shifts import LossShifts, unchecked_notice

        refusal, linear = self.refusal, self.linear
        if linear is not None and modes is not None:
            try:
                self.loss = LossShifts(self.circuit, linear.linearised, modes, linear.bare)
            except RefusalError as error:
                refusal = error
        self.notices += [unchecked_notice(refusal)] if refusal else []

    def _take(self, form: Canonical) -> None:
        self.form, self.subsystems = form, split(form)
        self.sites = {m: site for each in self.subsystems for m, site in each.by_member.items()}

    def with_offset_charges(self, charges: Real) -> "Quantized":
        """The same circuit and ladders, with these offsets on its periodic sites."""
        other = copy(self)
        other.ladders = self.ladders
        other._take(replace(self.form, offset_charges=charges))
        return other

    @cached_property
    def cosine_sites(self) -> dict[str, set[int]]:
        """The sites on which each junction or phase slip acts."""
        x, p = np.split(self.form.arguments, 2, axis=1)
        pairs = zip(self.model.network.nonlinear, (x != 0) | (p != 0), strict=True)
        return {element.name: set(np.flatnonzero(acts).tolist()) for element, acts in pairs}

    @cached_property
    def ladders(self) -> list[Ladder]:
        """In the order of the modes, and then those that have no mode."""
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
            elif modes and self._has_own_rungs(linear, modes, sites):
                free[modes], home = False, int(self.subsystem_of[sites[0]])
                is_resonator = bool(linear.is_resonator[modes].all())
                found.append(Ladder(labels[modes[0]], home, (*sites,), (*modes,), is_resonator))
        taken = [site for ladder in found for site in ladder.sites]
        arrays = [m for each in self.subsystems if each.dark is not None for m in each.by_member]
        # A junction and a phase slip on one oscillator give a mode that moves no variable.
        others = np.flatnonzero(free & (np.delete(weights, arrays, 1).sum(axis=1) > 1 / 2)).tolist()
        found += [self.climbing(mode, linear.raising[mode], taken) for mode in others]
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
    def bare_ladders(self) -> list[Ladder]:
        """`ladders`, but with each one that a resonance has spread over weakly coupled sites put
        back on the site of the element that names it.

        These are the states between which g is the coupling. They do not change at a resonance.
        """
        found = {ladder.name: ladder for ladder in self.ladders}
        if self.linear is None:
            return self.ladders
        free = self.weakly_coupled.difference(*(ladder.sites for ladder in self.ladders))
        owners = np.array([owner.name for owner in self.linear.network.owners])
        names = np.array(self.linear.network.names)
        # A label such as J1#2 has only the second claim on its element.
        for ladder in sorted((e for e in self.ladders if not e.sites), key=lambda e: "#" in e.name):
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

    def absence(self, ladder: Ladder) -> str | None:
        """Why a ladder of the model is none of the circuit's, if it is not."""
        mode = self.loss.partner(ladder) if self.loss else None
        if self.loss and ladder.modes and mode is None:
            return f"the loss overdamps {ladder.name}"
        if self.band is None or self.band.data is None or self.linear is None or not ladder.modes:
            return None
        shapes = self.loss.shapes if self.loss else self.linear.bare.shapes
        is_known = shapes.are_known()[ladder.modes[0] if mode is None else mode]
        return None if is_known else f"{ladder.name} lies outside the data's band"

    @cached_property
    def data_doubt(self) -> "DataDoubt | None":
        if self.band is None or self.band.data is None or self.linear is None:
            return None
        from cqz.quantum.labels.data_doubt import DataDoubt

        return DataDoubt(self.band, self.linear.bare)

    def is_above_the_band(self, ladder: Ladder) -> bool:
        """Whether it is a resonator above `max_frequency`, whose model may be rough."""
        if self.band is None or self.linear is None or not (ladder.is_resonator and ladder.modes):
            return False
        return bool(self.linear.bare.shapes.frequencies[ladder.modes[0]] > self.band.high)

    def is_in_an_array(self, ladder: Ladder) -> bool:
        """Whether it is one of a long array's own modes, low enough to have its levels listed."""
        internal = self.form.wells.internal.tolist() if self.form.wells else []
        return not ladder.is_resonator and not set(ladder.sites).isdisjoint(internal)

    def climbing(self, mode: int, raising: Complex, taken: list[int]) -> Ladder:
        """The ladder that a^+ climbs, within one subsystem and off the sites that are `taken`."""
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

    def _has_own_rungs(self, linear: LinearModes, modes: list[int], sites: list[int]) -> bool:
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
