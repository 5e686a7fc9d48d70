"""Decay into resistors, and into capacitors and inductors that have a Q.

The linear elements obey their classical equations in any state. So with every cosine's phase held
to its <0|phi|1>, one solution of the lossy circuit at f01 has each element's matrix element,
through any filter. By Fermi's golden rule an element then causes decay at the rate, in 1/s,

    G0 = 2 P / (hbar w),    with P = R |I01|^2, w C |V01|^2 / Q or w L |I01|^2 / Q.
"""

import math
from functools import cached_property

import numpy as np

from cqz.arrays import Complex, Real
from cqz.assembly import Network
from cqz.circuit import Resistor
from cqz.circuit.constants import BOLTZMANN, PLANCK
from cqz.design.decoherence.results import Channel
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.inverse_iteration import polished
from cqz.modes.damped.resolvent import roots_near
from cqz.modes.linearise import LEAST_STIFFNESS
from cqz.modes.shapes import Shapes

#: A cosine is held by a source behind this share of its own inductance or capacitance: 1e-18 H.
HELD = 1e-10
#: A cosine with less than this share of a resonator's largest phase keeps its linear stiffness.
FAINT_PHASE = 1e-2
#: In radians. A phase below this is the error of the states.
NO_PHASE = 1e-7


def thermal_factor(frequency: float, temperature: float) -> float:
    """coth(h f / 2 k T), for the rates down and up together."""
    return 1 / math.tanh(PLANCK * frequency / (2 * BOLTZMANN * temperature)) if temperature else 1.0


class Environment:
    """The lossy `network` as a qubit sees it: linear, and driven by the cosines' phases."""

    def __init__(self, network: Network) -> None:
        self._network, self._branches = network, [each.branch for each in network.nonlinear]
        self._units = np.array([each.unit for each in network.nonlinear])

    @cached_property
    def _held(self) -> DampedEquations:
        masses = np.array(self._network.values)
        masses[self._branches] *= HELD
        return DampedEquations(self._network, masses)

    def channels(self, f01: float, phases: Complex) -> list[Channel]:
        """G0 coth(h f01 / 2 k T) of each lossy element, from each cosine's <0|phi|1>."""
        s, equations = np.array([-2j * math.pi * f01]), self._held
        sources = self._units * phases / equations.masses[self._branches]
        powers = equations.energy_balance(s, equations.driven(s, sources[:, None])[0])[2]
        return _channels(equations, 2 * powers[:, 0] / (PLANCK * f01), f01)


class Resonators:
    """A harmonic mode decays at its linewidth, which no golden rule gives where it is broad.

    Each cosine takes the stiffness <0|dU/dphi|1> / <0|phi|1> that it has in that transition, so
    that what the resonator loses through a qubit goes by the qubit's true frequency.
    """

    def __init__(self, network: Network, shapes: Shapes, names: list[str]) -> None:
        """`shapes` are the linear modes, and `names` the cosines that matrix elements go by."""
        self._shapes, self._nonlinear = shapes, network.nonlinear
        self._rows = [names.index(each.name) for each in network.nonlinear]
        self._linear = DampedEquations(network, shapes.values / shapes.stiffness)

    def channels(self, mode: int, f01: float, phases: Complex, slopes: Complex) -> list[Channel]:
        """Each element's part of kappa, which is its loss of power over the mode's energy.

        `phases` and `slopes` are each cosine's <0|phi|1> and <0|dU/dphi|1>.
        """
        equations, shapes = self._linear, self._shapes
        sizes, masses = np.abs(phases[self._rows]), equations.masses.copy()
        for k in np.flatnonzero(sizes > max(FAINT_PHASE * sizes.max(initial=0.0), NO_PHASE)):
            element, row = self._nonlinear[k], self._rows[k]
            curvature = (slopes[row] / phases[row]).real
            masses[element.branch] = element.linear_value(
                curvature or LEAST_STIFFNESS * element.height
            )
        if (masses != equations.masses).any():
            equations = DampedEquations(equations.network, masses, equations.basis)
        width = 0.0 if shapes.damping is None else shapes.damping.linewidths[mode]
        s = np.array([-math.pi * (2j * f01 + width)])
        root = polished(equations, roots_near(equations, s, shapes.true_efforts([mode])))
        _, energy, powers = equations.energy_balance(*root)
        return _channels(equations, 2 * powers[:, 0] / energy[0], None)


def _channels(equations: DampedEquations, rates: Real, f01: float | None) -> list[Channel]:
    """`rates` are G0 for each stored branch and resistor. With an f01, the bath excites too."""
    network, (fixed, scaled, _) = equations.network, equations.tangents
    temperature = network.noise.temperature
    stored: dict[tuple[str, str], float] = {}
    for branch in np.flatnonzero(fixed + scaled).tolist():
        key = "inductive" if network.inductive[branch] else "capacitive", network.names[branch]
        stored[key] = stored.get(key, 0.0) + rates[branch]
    found = [(*key, max(rate, 0.0), temperature) for key, rate in stored.items()]
    for branch, rate in zip(network.resistors, rates[network.stored :], strict=True):
        owner = network.owners[branch]
        assert isinstance(owner, Resistor)
        own = temperature if owner.temperature is None else owner.temperature
        found.append(("resistor", owner.name, rate, own))
    return [
        Channel(kind, name, float(rate) * (1.0 if f01 is None else thermal_factor(f01, bath)))
        for kind, name, rate, bath in found
    ]
