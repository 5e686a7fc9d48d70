"""Coherence times and their errors, from the lossy linear network and what a solver tells of each
mode. No Hamiltonian enters, and a qubit costs two sparse factors of the network.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cqz.accuracy import NAMED, NO_MODE, collision_notices, nothing_found
from cqz.assembly import Network
from cqz.circuit import Circuit, Noise
from cqz.circuit.noise import CHANNELS
from cqz.defaults import TIME_TOLERANCE
from cqz.design.decoherence.dephasing import Dephasing
from cqz.design.decoherence.photons import Photons
from cqz.design.decoherence.relaxation import Environment, quasiparticle_rate, thermal_factor
from cqz.design.decoherence.results import (
    Budget,
    Channel,
    Coherence,
    loose_times,
    total_rates,
    with_echo_error,
)
from cqz.design.decoherence.transitions import ModeTransition, SolvedMode
from cqz.errors import Notice, name_list
from cqz.quantum.estimates import Estimate

#: For a netlist that states no channel: a good aluminium chip.
TYPICAL = {"Q_cap": "1e6", "Q_ind": "5e8", "x_qp": "1e-7"}
TYPICAL |= {"A_flux": "1e-6", "A_ng": "1e-4", "A_cc": "1e-7"}
#: Rounding, as a share of 2 pi f01: a dark mode's decay, and a sweet spot's dephasing.
NO_DECAY, NO_DEPHASING = 1e-20, 1e-14
#: A rate that finer levels divide by this much is on its way to zero.
SHRUNK = 5
#: A channel is listed if it has this share of the largest of its kind.
LISTED = 1e-6


class Times(NamedTuple):
    """One mode's times. Where they are withheld, it has no budget."""

    T1: Estimate
    T2: Estimate
    T2echo: Estimate
    budget: Budget | None = None

    @classmethod
    def lacking(cls, withheld: Estimate) -> "Times":
        return cls(withheld, withheld, withheld)

    def of(self, kind: str) -> Estimate:
        return {"T1": self.T1, "T2": self.T2, "T2echo": self.T2echo}[kind]


class Rates(NamedTuple):
    """A mode's channels but for photons, and the errors of their `total_rates`."""

    channels: list[Channel]
    errors: list[float]


class NoisyNetwork:
    """The noise of a circuit, given its `network` with all its loss and all its junctions.

    Without `dephasing`, only T1 is worked out, and the other times mean nothing.
    """

    def __init__(self, network: Network, *, dephasing: bool = True) -> None:
        self._notices: list[Notice] = []
        self._missed: dict[str, None] = {}
        noise = network.noise
        if not network.is_lossy and all(getattr(noise, key) is None for key in CHANNELS):
            noise = replace(noise, **{key: float(text) for key, text in TYPICAL.items()})
            network = replace(network, noise=noise)
            self._notices.append(_assumed(noise))
        #: With typical noise, if the circuit states none.
        self.network = network
        self.photons = Photons(network)
        self._environment = Environment(network)
        self._dephasing = Dephasing(network) if dephasing else None
        self._places = {each.name: k for k, each in enumerate(network.nonlinear)}

    @property
    def notices(self) -> list[Notice]:
        """What the times so far assume or leave out."""
        text = (
            f"Quasiparticles in {name_list([*self._missed])} are left out: they change the charge "
            "parity of a qubit of several variables, which is coupled to too many others."
        )
        return self._notices + [Notice("channel-left-out", text)] * bool(self._missed)

    def dephasing_notices(self, times: Iterable[Times]) -> list[Notice]:
        """Of the sources whose place was assumed, if they count towards T2."""
        guesses = (
            self._dephasing.guess(channel)
            for *_, budget in times
            if budget and self._dephasing
            for channel in budget.channels
            if channel.rate * budget.T2 > TIME_TOLERANCE
        )
        return [Notice("assumed-noise-source", each) for each in dict.fromkeys(guesses) if each]

    def rates(self, mode: SolvedMode) -> Rates:
        """The costly part of `times`, which does not depend on the modes that are `pulled`."""
        best, rough = (self._channels(each) if each else [] for each in (mode.best, mode.rough))
        totals, coarser, highest = (
            np.array(
                total_rates(
                    [e._replace(rate=e.rate + off) if up and off else e for e, off in found]
                )
            )
            for found, up in ((best, False), (rough, False), (best, True))
        )
        # What symmetry forbids is left as the error of the states, which shrinks with them.
        before = {each[:2]: each.rate for each, _ in rough}
        best = [(e, off) for e, off in best if before.get(e[:2], 0.0) <= SHRUNK * e.rate]
        # A rate that may as well be zero is left out, unless the times would then pass for exact.
        slight = TIME_TOLERANCE * (totals[0] / 2 + totals[2])
        known = [each for each, off in best if not each.rate <= min(off, slight)]
        dropped = totals - total_rates(known)
        return Rates(known, (np.abs(totals - coarser) + highest - totals + dropped).tolist())

    def times(self, mode: SolvedMode, rates: Rates | None = None) -> Times:
        """1 / T2 = 1 / 2 T1 + 1 / Tphi, and the same for an echo."""
        (channels, errors), f01 = rates or self.rates(mode), mode.best.f01
        shot = [(each.name, *self.photons.rate(each)) for each in mode.pulled if self._dephasing]
        # A rate that may as well be zero counts in the error alone.
        photons = [Channel("photon", name, rate) for name, rate, error in shot if rate > error]
        unsure = sum(error + rate * (rate <= error) for _, rate, error in shot)
        channels = _listed([*channels, *photons], 2 * math.pi * f01)
        level, term = mode.level, mode.term
        relaxation, dephasing, echo = (
            Estimate(rate, method=level.method, collision=level.collision).with_error(term, error)
            for rate, error in zip(
                total_rates(channels), np.add(errors, [0, unsure, unsure]).tolist(), strict=True
            )
        )
        radiated = sum(each.rate for each in channels if each.kind == "resistor")
        further = mode.rate_errors(relaxation.value, radiated) if mode.rate_errors else {}
        for name, error in further.items():
            relaxation = relaxation.with_error(name, error)
        T1, Tphi, T2, T2echo = (
            _time(rate.with_error(term, mode.least_error * rate.value))
            for rate in (relaxation, dephasing, *(0.5 * relaxation + r for r in (dephasing, echo)))
        )
        of_T1, of_T2, of_echo = (float(each.error / each.value) for each in (T1, T2, T2echo))
        budget = Budget(
            mode.name, f01, T1.value, Tphi.value, T2.value, (*channels,), (of_T1, of_T2)
        )
        return Times(T1, T2, T2echo, with_echo_error(budget, of_echo))

    def coherence(
        self, circuit: Circuit, times: Mapping[str, Times], notices: Sequence[Notice] = ()
    ) -> Coherence:
        """The result for these modes by name, in their order. `notices` are the solver's."""
        modes = tuple(each.budget for each in times.values() if each.budget)
        collisions = collision_notices(each.T1.collision for each in times.values() if each.budget)
        warnings = [*notices, *self.notices, *collisions, *self.dephasing_notices(times.values())]
        if loose := [each for each in modes if not each.converged]:
            names = [f"the times of {each.label}" for each in loose]
            warnings.append(loose_times(names, max(each.largest_error for each in loose)))
        withheld = tuple((name, each.T1.reason) for name, each in times.items() if each.T1.reason)
        beyond = tuple(name for name, each in times.items() if each.T1.is_out_of_reach)
        if not modes:
            warnings.append(nothing_found(withheld[0][1] if withheld else NO_MODE))
        elif beyond:
            lacking, reason = name_list(beyond, NAMED, "or"), times[beyond[0]].T1.reason
            text = f"NOT converged: no times for {lacking}: {reason}."
            warnings.append(Notice("not-converged", text))
        return Coherence(circuit.name, circuit.source, modes, withheld, tuple(warnings), beyond)

    def _channels(self, transition: ModeTransition) -> list[tuple[Channel, float]]:
        """Each with the error that the solver states for it, if any."""
        found = [(each, 0.0) for each in self._relaxation(transition)]
        return [*found, *self._dephasing.channels(transition)] if self._dephasing else found

    def _relaxation(self, transition: ModeTransition) -> Iterator[Channel]:
        if transition.decay is not None:
            yield from transition.decay
        elif self.network.is_lossy:
            phases = np.zeros(len(self._places), dtype=complex)
            phases[[self._places[name] for name in transition.phases]] = [
                *transition.phases.values()
            ]
            yield from self._environment.channels(transition.f01, phases)
        if self.network.noise.x_qp:
            yield from self._quasiparticles(transition)

    def _quasiparticles(self, transition: ModeTransition) -> Iterator[Channel]:
        noise, f01 = self.network.noise, transition.f01
        rate = quasiparticle_rate(noise, f01)
        rate *= thermal_factor(f01, noise.temperature) if transition.decay is None else 1.0
        elements = (self.network.nonlinear[self._places[name]] for name in transition.phases)
        for junction in (each for each in elements if each.tunnels):
            if (half := transition.half_phase(junction.name)) is None:
                self._missed[junction.name] = None
            else:
                yield Channel("quasiparticle", junction.name, rate * junction.energies[0] * half**2)


def _time(rate: Estimate) -> Estimate:
    """T = 1 / rate, with dT = T^2 d(rate). An infinite time has no error."""
    if not rate.value:
        return replace(rate, value=math.inf, sources={})
    return replace(float(rate.value) ** -2 * rate, value=1 / rate.value)


def _listed(channels: list[Channel], omega: float) -> list[Channel]:
    """The largest first, without those that are rounding, or nothing beside the rest of a kind."""
    channels = [e for e in channels if e.rate > omega * (NO_DECAY if e.relaxes else NO_DEPHASING)]
    largest: dict[str, float] = {}
    for kind, _, rate in channels:
        largest[kind] = max(rate, largest.get(kind, 0.0))
    kept = (each for each in channels if each.rate > LISTED * largest[each.kind])
    # Rounding must not decide the order of equal rates, such as those of a feedline's two ends.
    return sorted(kept, key=lambda each: (-float(f"{each.rate:.6e}"), each.element))


def _assumed(noise: Noise) -> Notice:
    values = {"temperature": f"{noise.temperature * 1e3:g} mK", **TYPICAL}
    block = ", ".join(f"{key}: {value}" for key, value in values.items())
    return Notice(
        "assumed-noise",
        "The netlist states no loss or noise, so these times are for typical values. Paste this, "
        f"and put in your own: noise: {{{block}}}",
    )
