"""Dephasing by the shot noise of a mode's thermal photons.

With kappa and chi in radians per second, and n photons in the mean, the rate in 1/s is (Clerk and
Utami, Phys. Rev. A 75, 042302)

    (kappa / 2) Re(sqrt((1 + i chi / kappa)^2 + 4 i chi n / kappa) - 1).
"""

import cmath
import math

from cqz.assembly import Network
from cqz.circuit import Resistor
from cqz.circuit.constants import BOLTZMANN, PLANCK
from cqz.design.decoherence.transitions import PulledMode


def thermal_photons(frequency: float, temperature: float) -> float:
    """1 / (exp(h f / k T) - 1), in a form that does not overflow."""
    if not temperature:
        return 0.0
    quantum = PLANCK * frequency / (BOLTZMANN * temperature)
    return math.exp(-quantum) / -math.expm1(-quantum)


def shot_noise(chi: float, linewidth: float, photons: float) -> float:
    """The rate in 1/s, from chi and the linewidth in hertz."""
    if not (chi and linewidth):
        return 0.0
    # The root less its value at n = 0, as a quotient, keeps its digits however few the photons.
    empty, added = complex(linewidth, chi), 4j * chi * linewidth * photons
    return math.pi * (added / (cmath.sqrt(empty**2 + added) + empty)).real


class Photons:
    def __init__(self, network: Network) -> None:
        self._temperature = network.noise.temperature
        owners = (network.owners[branch] for branch in network.resistors)
        self._own_temperatures = {
            each.name: each.temperature
            for each in owners
            if isinstance(each, Resistor) and each.temperature is not None
        }

    def number(self, mode: PulledMode) -> float:
        """The mean of its baths' numbers of photons, by their shares of its linewidth."""
        baths = [(mode.losses.get(name, 0.0), own) for name, own in self._own_temperatures.items()]
        baths.append((max(1 - sum(share for share, _ in baths), 0.0), self._temperature))
        return sum(share * thermal_photons(mode.frequency, kelvins) for share, kelvins in baths)

    def rate(self, mode: PulledMode) -> tuple[float, float]:
        """The rate and its error, which is the sum of the moves that each of its inputs allows."""
        chi, width, n = abs(mode.chi), mode.linewidth, self.number(mode)
        rate = shot_noise(chi, width, n)
        # The mode has two frequencies, one for each state of the qubit.
        other = self.number(mode._replace(frequency=mode.frequency + chi))
        error = abs(shot_noise(chi, width, other) - rate)
        for chi_step, width_step in ((mode.chi_error, 0.0), (0.0, mode.linewidth_error)):
            edges = ((chi + sign * chi_step, width + sign * width_step) for sign in (1, -1))
            error += max(abs(shot_noise(max(x, 0.0), max(k, 0.0), n) - rate) for x, k in edges)
        return rate, error
