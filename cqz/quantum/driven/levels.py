"""Some exact levels of a circuit, and a drive as a periodic sum of operators between them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.assembly.network import Band
from cqz.circuit.constants import PLANCK
from cqz.quantum.driven.arrival import Arrival
from cqz.quantum.driven.modulation import Modulation
from cqz.quantum.floquet.sambe import OutOfReachError, Periodic

#: A period is sampled at so many times, until half of its harmonics are below this share.
SAMPLES, FAINTEST = (16, 64, 256), 1e-7
#: A static source is taken at this share of the drive's frequency.
STATIC = 1e-4
#: Between levels closer than this share of the drive's frequency, a periodic phase is left out.
SLOWEST = 1e-3
#: Of all frequencies of a drive, about this share bring a given level this close to resonance.
UNLUCKY = 0.01
#: In root watts: a wave that is far too weak to be anything but linear.
LEAST_WAVE = 1e-10
#: Responses are differentiated over this share of the frequency.
STEP = 1e-5


class CosineOperators(NamedTuple):
    """For each cosine, the coefficients of the operators in some functions of its phase."""

    #: Each of its harmonics, E_k exp(i k phi).
    waves: Complex
    #: The part of phi that is extended, and i [H, phi] for the part that is periodic.
    positions: Real
    velocities: Real


class Feedback(NamedTuple):
    """The factor on a force from what the Hamiltonian lacks of the network, and its slope."""

    factor: complex
    slope: float


class DrivenLevels(ABC):
    """A method sets these attributes, and says how the network and its levels are to be read."""

    #: The method's name, and the energies above the ground state.
    method: str
    energies: Real
    #: For each term of the error, a row for each of its sources, with an entry for each level.
    errors: Mapping[str, Real]
    #: The relative error of the drive's strength, by term.
    doubts: Mapping[str, float]
    #: The levels of the states that were named, and any collision of theirs.
    named: list[int]
    collision: str | None
    #: For each level, the share by which it lies at the edge of those that are kept.
    edge: Real
    operators: Array
    cosines: CosineOperators
    #: A column of weights on the cosines for each slow direction.
    directions: Real
    #: Its cosines are those that have operators here, in their order.
    modulation: Modulation
    #: Where the network's lines or data hold.
    band: Band | None
    #: False if the resonators were left to the true network on purpose.
    has_modes: bool = True

    @abstractmethod
    def text(self, level: int) -> str:
        """Its state, as `cqz spectrum` prints it."""

    @abstractmethod
    def arrival(self, f: float) -> Arrival: ...

    @abstractmethod
    def lacking(self, f: float) -> Complex:
        """The true network's stiffness along the slow directions, less the Hamiltonian's."""

    @abstractmethod
    def other_terms(self, x: Real, factors: Complex) -> Real:
        """What else the drive adds to the operators' coefficients, when it has the values x, and
        each of the `waves` is multiplied by its entry of `factors`.
        """

    def at(self, frequency: float) -> Periodic:
        self._require_in_band(frequency)
        harmonics, modulation = partial(self._fourier, frequency), self.modulation
        if self.cosines.waves.any() or modulation.branches or len(modulation.weights) > 2:
            return Periodic(self.energies, self.operators, frequency, harmonics)
        # What is linear is proportional to the amplitude.
        unit = harmonics(np.array([modulation.reach]))[0] / modulation.reach
        return Periodic(self.energies, self.operators, frequency, lambda a: a[:, None, None] * unit)

    def _require_in_band(self, f: float) -> None:
        """Below its data a network acts as it does when static, but what it passes is not known."""
        if self.band is None:
            return
        if self.band.data is None and f > self.band.high:
            raise OutOfReachError(f"a drive at {f:.4g} Hz needs a max_frequency above that")
        low, high = self.band.data or (0.0, math.inf)
        if f > high or (f < low and self.modulation.sources.voltages.any()):
            raise OutOfReachError(
                f"the drive is at {f:.4g} Hz, but the data runs from {low:.4g} to {high:.4g} Hz"
            )

    def doubt_of_the_data(self, H: Periodic) -> float:
        """The share by which fitted data leaves a port's drive open.

        A wave of power P drives a transition that decays through the port at the rate G with the
        Rabi frequency sqrt(G P / h f) / pi, so that has half the relative error of G.
        """
        if (
            self.band is None
            or self.band.data is None
            or not self.modulation.sources.voltages.any()
        ):
            return 0.0
        f, slope = H.frequency, H.harmonics(np.array([LEAST_WAVE]))[0, 1] / LEAST_WAVE
        rabi = 2 * np.abs(slope @ self.operators[:, 0, 1:]).max()
        linewidth = math.pi / 2 * PLANCK * f * rabi**2
        return float(self.band.frequency_error * math.sqrt(f / linewidth) / 2) if rabi else 0.0

    def _fourier(self, f: float, amplitudes: Real) -> Complex:
        for count in SAMPLES:
            c = np.fft.rfft(self._in_time(f, amplitudes, count), axis=1) / count
            sizes = (np.abs(c) * np.abs(self.operators[:, self.named]).max(axis=(1, 2))).max(axis=2)
            is_there = (sizes > FAINTEST * sizes.max(axis=1, keepdims=True)).any(axis=0)
            if not is_there[count // 4 :].any():
                c[:, ~is_there] = 0
                return c[:, : 1 + np.flatnonzero(is_there).max(initial=1)]
        raise OutOfReachError(f"the drive has more than {SAMPLES[-1] // 4} harmonics")

    def _in_time(self, f: float, amplitudes: Real, count: int) -> Real:
        """The operators' coefficients, by amplitude and time."""
        modulation, (waves, positions, velocities) = self.modulation, self.cosines
        angles = 2 * math.pi * np.arange(count) / count
        x = amplitudes[:, None] * np.cos(angles)
        weights = np.fft.rfft(modulation.at(modulation.weights, x), axis=1).real / count
        xi, terms = np.zeros((*x.shape, len(waves))), np.zeros((*x.shape, len(self.operators)))
        sizes = np.abs(weights).max(axis=(0, 2), initial=0.0)
        for n in np.flatnonzero(sizes > FAINTEST * sizes.max()).tolist():
            arrival = self.arrival(own := f * (n or STATIC))
            turning = (2 if n else 1) * np.exp(-1j * n * angles)[:, None] * weights[:, n, None]
            turning *= modulation.arriving(own)
            xi += (turning @ arrival.phases.T).real
            # A force on a periodic phase is the rate of change of an offset charge.
            terms += (turning @ arrival.forces.T @ (1j * velocities / own - positions)).real
        k = np.arange(1, waves.shape[1] + 1)
        changes = modulation.at(modulation.energies, x)
        # A weak drive would be lost in exp(i xi) - 1.
        turns = np.expm1(1j * k * xi[..., None])
        excess: Array = changes + turns + changes * turns
        terms -= np.tensordot(excess, waves, 2).real
        return terms + self.other_terms(x, 1 + excess)

    @cached_property
    def _at_the_edge(self) -> Real:
        """By operator and level: the largest matrix element to another level, if it is there."""
        sizes = np.abs(self.operators) * (1 - np.eye(len(self.energies)))
        return np.asarray(sizes.max(axis=2) * np.sqrt(self.edge))

    def beyond_the_edge(self, H: Periodic, amplitudes: Real, weights: Real) -> tuple[Real, Real]:
        """The shift by a level that is not kept, if that were nearly in resonance; and the share
        of the states that it would take.

        Two sets of levels may agree although both lack it. So the states must hardly reach the
        edge, from where the drive would take them there.
        """
        pushes = np.abs(H.harmonics(amplitudes)[:, 1:]).max(axis=1) @ self._at_the_edge
        distance = UNLUCKY * max(H.frequency, np.diff(self.energies[:4]).max())
        shifts = (weights * pushes**2).sum(axis=1) / distance
        return shifts, shifts / distance

    def phases(self, level: int, f: float) -> Complex:
        """<level| phi |k>, by cosine and k."""
        rows, steps = self.operators[:, level], self.energies[level] - self.energies
        steps[np.abs(steps) < SLOWEST * f] = np.inf
        _, positions, velocities = self.cosines
        return np.asarray(positions @ rows - 1j * velocities @ rows / steps)

    def feedback(self, level: int, f: float, resonant: Sequence[int] = ()) -> Feedback:
        """The circuit's response chi acts back through the network, and F becomes F / (1 + dK chi).

        chi is Kubo's, in that level, without the transitions to the `resonant` ones.
        """
        lacking = self.lacking(f)
        if not (lacking.any() and (force := self.arrival(f).along.sum(axis=1)).any()):
            return Feedback(1.0, 0.0)
        X, steps = self.directions.T @ self.phases(level, f), self.energies - self.energies[level]
        X[:, [level, *resonant]], steps[list(resonant)] = 0, 0

        def factor(at: float) -> complex:
            chi = X / (steps - at) @ X.conj().T + X.conj() / (steps + at) @ X.T
            moved = np.linalg.solve(np.eye(len(X)) + lacking @ chi, force)
            return complex(np.vdot(force, moved) / np.vdot(force, force))

        here = factor(f)
        return Feedback(here, abs(factor(f * (1 + STEP)) / here - 1) / (f * STEP))

    def lost_share(self, lower: int, upper: int, f: float) -> float:
        """How much of that transition would go into modes that the Hamiltonian lacks."""
        X = self.directions.T @ self.phases(lower, f)[:, upper]
        return float(abs(X @ (self.lacking(f * (1 + STEP)) - self.lacking(f)) @ X.conj())) / (
            f * STEP
        )
