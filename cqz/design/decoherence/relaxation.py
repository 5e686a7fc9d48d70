"""Decay into resistors, into capacitors and inductors that have a Q, and by quasiparticles.

The linear elements obey their classical equations in any state. So with every cosine's phase held
to its <0|phi|1>, one solution of the lossy circuit at f01 has each element's matrix element,
through any filter. By Fermi's golden rule an element then causes decay at the rate, in 1/s,

    G0 = 2 P / (hbar w),    with P = R |I01|^2, w C |V01|^2 / Q or w L |I01|^2 / Q.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import k0e

from cqz.arrays import Complex, Real
from cqz.assembly import Network
from cqz.circuit import Noise, Resistor
from cqz.circuit.constants import BOLTZMANN, PLANCK
from cqz.design.decoherence.results import Channel
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.inverse_iteration import Roots, polished
from cqz.modes.damped.resolvent import roots_near
from cqz.modes.linearise import LEAST_STIFFNESS
from cqz.modes.shapes import Shapes

#: A cosine is held by a source behind this share of its own inductance or capacitance: 1e-18 H.
HELD = 1e-10
#: A cosine with less than this share of a resonator's largest phase keeps its linear stiffness.
FAINT_PHASE = 1e-2
#: In radians. A phase below this is the error of the states.
NO_PHASE = 1e-7
#: An element's rate below this share of the largest is rounding. A chip has thousands of them.
FAINTEST = 1e-16


def thermal_factor(frequency: float, temperature: float) -> float:
    """coth(h f / 2 k T), for the rates down and up together."""
    return 1 / math.tanh(PLANCK * frequency / (2 * BOLTZMANN * temperature)) if temperature else 1.0


def quasiparticle_rate(noise: Noise, f01: float) -> float:
    """G0 over EJ |<0|sin(phi/2)|1>|^2. EJ and f01 are in hertz.

    With Y the quasiparticles' admittance, the rate in 1/s is
    (Catelani et al., Phys. Rev. B 84, 064517)

        G0 = |<0|sin(phi/2)|1>|^2 2 hbar w Re Y / e^2,
        Re Y = sqrt(2 / pi) (8 EJ e^2 / (h gap)) (2 gap / hbar w)^1.5 x_qp sqrt(y) K0(y) sinh(y),

    where y = hbar w / 2 k T, and EJ and the gap are energies.
    """
    # sqrt(y) K0(y) sinh(y), which overflows as it stands when the chip is cold.
    thermal = math.sqrt(math.pi / 8)
    if noise.temperature:
        y = PLANCK * f01 / (2 * BOLTZMANN * noise.temperature)
        thermal = math.sqrt(y) * float(k0e(y)) * -math.expm1(-2 * y) / 2
    admittance = math.sqrt(2 / math.pi) * 8 / noise.gap * (2 * noise.gap / f01) ** 1.5
    # That is in units of e^2 / h, which leaves 2 hbar w / h.
    return float(2 * f01 * admittance * (noise.x_qp or 0.0) * thermal)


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

    @cached_property
    def _losses(self) -> "Losses":
        return Losses(self._held)

    def channels(self, f01: float, phases: Complex) -> list[Channel]:
        """G0 coth(h f01 / 2 k T) of each lossy element, from each cosine's <0|phi|1>."""
        s, equations = np.array([-2j * math.pi * f01]), self._held
        sources = self._units * phases / equations.masses[self._branches]
        powers = equations.energy_balance(s, equations.driven(s, sources[:, None])[0])[2]
        return self._losses.channels(2 * powers[:, 0] / (PLANCK * f01), f01)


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
        self._losses = Losses(self._linear)

    def channels(self, mode: int, f01: float, phases: Complex, slopes: Complex) -> list[Channel]:
        """`phases` and `slopes` are each cosine's <0|phi|1> and <0|dU/dphi|1>."""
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
        return self._losses.of_mode(equations, root)


class Losses:
    """The lossy elements of a network. A line or a matrix is one, however many its branches."""

    def __init__(self, equations: DampedEquations) -> None:
        network, (fixed, scaled, _) = equations.network, equations.tangents
        stored, chip = np.flatnonzero(fixed + scaled).tolist(), network.noise.temperature
        keys = [
            ("inductive" if network.inductive[b] else "capacitive", network.names[b], chip)
            for b in stored
        ]
        for owner in (network.owners[branch] for branch in network.resistors):
            assert isinstance(owner, Resistor)
            keys.append(
                ("resistor", owner.name, chip if owner.temperature is None else owner.temperature)
            )
        #: The kind, the name and the temperature of each.
        self._elements = list(dict.fromkeys(keys))
        places = {key: k for k, key in enumerate(self._elements)}
        self._places = np.array([places[key] for key in keys], dtype=np.intp)
        self._rows = [*stored, *range(network.stored, network.stored + len(network.resistors))]

    def channels(self, rates: Real, f01: float | None) -> list[Channel]:
        """`rates` are G0 for each stored branch and resistor. With an f01, the bath excites too."""
        totals = np.bincount(self._places, rates[self._rows])
        kept = np.flatnonzero(totals > FAINTEST * totals.max(initial=0.0))
        elements = [self._elements[k] for k in kept.tolist()]
        baths = {bath for *_, bath in elements}
        factors = {bath: 1.0 if f01 is None else thermal_factor(f01, bath) for bath in baths}
        return [
            Channel(kind, name, rate * factors[bath])
            for (kind, name, bath), rate in zip(elements, totals[kept].tolist(), strict=True)
        ]

    def of_mode(self, equations: DampedEquations, root: Roots) -> list[Channel]:
        """Each element's part of the kappa of one root: its loss of power over the energy."""
        _, energy, powers = equations.energy_balance(*root)
        return self.channels(2 * powers[:, 0] / energy[0], None)
