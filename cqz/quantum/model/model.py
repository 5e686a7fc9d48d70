"""The one description of a circuit that every solver takes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cqz.arrays import Real
from cqz.assembly.network import Band
from cqz.circuit import Circuit
from cqz.errors import Notice
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.hamiltonian.two_tier import TwoTier
from cqz.quantum.model.correction import Correction
from cqz.quantum.model.ladders import Ladder, Ladders
from cqz.quantum.model.linear_modes import Linearisation, LinearModes
from cqz.quantum.sites import Site
from cqz.quantum.subsystems import Subsystem, split

if TYPE_CHECKING:
    from cqz.quantum.bands.pair import ConjugatePair
    from cqz.quantum.model.loss import LossCorrection


@dataclass(frozen=True, eq=False)
class Model:
    """A lossless, lumped Hamiltonian, with corrections for all else that the circuit has.

    `reduce_circuit` makes it. The normal modes and the ladders serve only to name states, and are
    found when they are first read.
    """

    #: With its loss, and with its cosines as the high modes of its lines leave them.
    circuit: Circuit
    hamiltonian: TwoTier
    #: The same in the variables in which it is solved.
    form: Canonical
    linearisation: Linearisation
    notices: tuple[Notice, ...]
    corrections: tuple[Correction, ...] = ()
    #: Where the modes are listed, if the circuit has lines or fitted data.
    band: Band | None = None
    #: The damped modes, if the circuit has loss and modes.
    loss: "LossCorrection | None" = None
    #: In hertz. Stiff cosines stay in their wells in the levels up to here.
    window: float = math.inf
    #: If two of its loops are conjugate, so that its levels are bands.
    pair: "ConjugatePair | None" = None

    @cached_property
    def subsystems(self) -> list[Subsystem]:
        return split(self.form, self._sites_of_pair)

    @cached_property
    def _sites_of_pair(self) -> list[int]:
        rates = self.form.arguments[self.pair.elements if self.pair else [], : self.form.size]
        return list(np.flatnonzero(rates.any(axis=0)).tolist())

    @cached_property
    def sites(self) -> dict[int, Site]:
        """Every variable that is solved for, under its number in `form`."""
        return {m: site for each in self.subsystems for m, site in each.by_member.items()}

    def pair_in(self, index: int) -> "ConjugatePair | None":
        """`pair`, if it is in that subsystem."""
        is_in = self.pair and self._sites_of_pair[0] in self.subsystems[index].by_member
        return self.pair if is_in else None

    @property
    def barrier(self) -> float:
        """How far above the ground state the pair's bands have a level in each well."""
        return self.form.wells.barrier if self.form.wells and not self.form.unheld else 0.0

    @cached_property
    def linear(self) -> LinearModes | None:
        """None for a circuit that cannot be linearised, and `linearisation.refusal` says why."""
        if self.linearisation.refusal is not None:
            return None
        return LinearModes(self.linearisation, self.hamiltonian, self.form)

    @cached_property
    def ladders(self) -> Ladders:
        return Ladders(self.hamiltonian.network, self.form, self.subsystems, self.linear)

    @property
    def is_plain(self) -> bool:
        """Whether it is the circuit's Hamiltonian as it stands, in its junctions' own phases."""
        if self.corrections or self.form.wells or self.form.fast or self.pair:
            return False
        periodic = self.form.periodic
        windings = self.hamiltonian.lattice.inverse[:, :periodic]
        return bool((self.form.phases[:, :periodic] == windings).all())

    def with_offset_charges(self, charges: Real) -> "Model":
        """The Hamiltonian alone and its ladders, with these offsets on its periodic variables."""
        other = replace(self, form=replace(self.form, offset_charges=charges), corrections=())
        vars(other).update(linear=self.linear, ladders=self.ladders)
        return other

    def absence(self, ladder: Ladder) -> str | None:
        """Why a mode of the Hamiltonian is none of the circuit's, if it is not."""
        return next(filter(None, (each.absence(ladder) for each in self.corrections)), None)

    def is_above_the_band(self, ladder: Ladder) -> bool:
        """Whether it is a resonator above `max_frequency`, whose model may be rough."""
        if self.band is None or self.linear is None or not (ladder.is_resonator and ladder.modes):
            return False
        return bool(self.linear.bare.shapes.frequencies[ladder.modes[0]] > self.band.high)

    def is_in_an_array(self, ladder: Ladder) -> bool:
        """Whether it is one of a long array's own modes, low enough to have its levels listed."""
        internal = self.form.wells.internal.tolist() if self.form.wells else []
        return not ladder.is_resonator and not set(ladder.sites).isdisjoint(internal)
