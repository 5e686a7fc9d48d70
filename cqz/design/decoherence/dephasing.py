"""How f01 moves with each loop's flux, each island's charge and each junction's EJ.

By Hellmann and Feynman, those are the changes of the loop's current, of the island's potential and
of the junction's energy, from the ground state to the first level.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cqz.arrays import Array, Real
from cqz.assembly import Statics
from cqz.assembly.stamps import one_by_one
from cqz.circuit import Noise
from cqz.circuit.base import states_a_flux
from cqz.circuit.constants import COOPER_PAIR, FLUX_QUANTUM, PLANCK
from cqz.design.decoherence.sources import NoiseSource, islands, loops
from cqz.quantum.eigensystem.excitations import Excitations
from cqz.quantum.model.loss import holds_a_flux
from cqz.quantum.model.model import Model

#: sqrt(2 |ln(w_low t)|) for a Ramsey experiment of t = 10 us, with w_low = 2 pi x 1 Hz.
RAMSEY = math.sqrt(2 * abs(math.log(2 * math.pi * 10e-6)))
#: The same for second order: sqrt(2 ln^2(w_high / w_low) + 4 ln^2(w_low t)), with w_high =
#: 2 pi x 3 GHz (Groszkowski and others, New J. Phys. 20, 043053).
RAMSEY_SECOND_ORDER = math.sqrt(2 * math.log(3e9) ** 2 + RAMSEY**4)


class Dephasing:
    def __init__(self, model: Model, noise: Noise) -> None:
        self._model, self._network, self._noise = model, model.hamiltonian.network, noise

    def rates(self, excitations: Excitations) -> Iterator[tuple[str, str, Real]]:
        """The kind, the element and a rate for each ladder, of each channel that the noise has."""
        noise = self._noise
        if not (noise.A_flux or noise.A_ng or noise.A_cc):
            return
        U, slopes = (each.change.real for each in excitations.potentials)
        found = list(self._energies(excitations, excitations.variables.change.real, slopes))
        if noise.A_cc:
            pairs = zip(self._network.nonlinear, noise.A_cc * U, strict=True)
            found += (("critical_current", e.name, move) for e, move in pairs if e.is_junction)
        for kind, name, move in found:
            yield kind, name, 2 * math.pi * RAMSEY * np.abs(move)

    def second_order(self, excitations: Excitations) -> Real:
        """The rate that each ladder would have as a two-level model, which a noise x moves by
        d2f01 / dx2 = 4 |<0| dH/dx |1>|^2 / f01.
        """
        if not self._sources:
            return np.zeros(len(excitations.ladders))
        moves = self._energies(excitations, excitations.variables.across, excitations.slopes)
        bends = [4 * move**2 / excitations.f01 for _, _, move in moves]
        return np.asarray(2 * math.pi * RAMSEY_SECOND_ORDER * np.linalg.norm(bends, axis=0))

    @cached_property
    def guesses(self) -> dict[tuple[str, str], str]:
        """What was assumed of a channel, under its kind and element, where anything was."""
        return {(kind, each.name): each.guess for kind, _, each in self._sources if each.guess}

    def _energies(
        self, excitations: Excitations, variables: Array, slopes: Array
    ) -> Iterator[tuple[str, str, Real]]:
        """A dH/dx in hertz for each source, from that matrix element of the variables and of each
        cosine's dU / d phi.
        """
        efforts = excitations.effort_forms @ variables
        for element, slope in zip(self._network.nonlinear, slopes, strict=True):
            efforts[element.branch] = PLANCK * slope / element.unit
        for kind, amplitude, source in self._sources:
            sizes = np.linalg.norm(source.forms @ efforts, axis=0)
            yield kind, source.name, amplitude / PLANCK * sizes

    @cached_property
    def _sources(self) -> list[tuple[str, float, NoiseSource]]:
        """Each with its kind, and the amplitude of its noise in webers or coulombs."""
        network, noise = self._network, self._noise
        found: list[tuple[str, float, NoiseSource]] = []
        if noise.A_flux:
            # A loop with a resistor in it keeps no flux, unless the netlist means it to.
            written = self._model.hamiltonian.written
            statics = Statics(network if holds_a_flux(written) else written, slips_shorted=True)
            elements = one_by_one(self._model.circuit.elements)
            biased = {each.name for each in elements if states_a_flux(each)}
            amplitude = noise.A_flux * FLUX_QUANTUM
            found += (("flux", amplitude, each) for each in loops(network, statics, biased))
        if noise.A_ng:
            found += (("charge", noise.A_ng * COOPER_PAIR, each) for each in islands(network))
        return found
