"""A model's resonators: how each decays, and how far each qubit pulls it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from cqz.arrays import Real
from cqz.assembly import Network
from cqz.defaults import TIME_TOLERANCE
from cqz.design.decoherence.photons import shot_noise
from cqz.design.decoherence.relaxation import Resonators
from cqz.design.decoherence.results import Channel
from cqz.design.decoherence.times import NoisyNetwork
from cqz.design.decoherence.transitions import PulledMode
from cqz.design.definitions import zz
from cqz.errors import Notice
from cqz.modes.damped.equations import loss_tangents
from cqz.modes.naming import name_modes
from cqz.modes.shapes import Shapes
from cqz.quantum.eigensystem.excitations import Excitations
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.eigensystem.solve import evaluate
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.loss import with_loss
from cqz.quantum.model.model import Model
from cqz.quantum.solver_choice import EFFECTIVE_HAMILTONIAN, methods_for
from cqz.quantum.subsystems import MOST_PRODUCT_SITES

#: Modes whose photons together cannot cause this share of 1 / T2echo count in the error alone, and
#: their chi is not solved for. The second figure is for many sites, where that takes seconds.
NOT_WORTH_SOLVING = TIME_TOLERANCE / 100, TIME_TOLERANCE / 10
#: On a chip of transmons, chi is taken to be within this factor of the cosines' first order. The
#: ratio is detuning / (detuning + anharmonicity), so a larger one takes a collision of levels.
KERR_MARGIN = 10.0


class HarmonicModes:
    """The modes go by their numbers among the damped ones, or the normal ones if loss is slight."""

    def __init__(self, model: Model, noisy: NoisyNetwork, effort: Effort) -> None:
        self._model, self._noisy, self._effort = model, noisy, effort

    @property
    def notices(self) -> list[Notice]:
        """A warning if the linewidths are not known, and so neither are the photons."""
        model, network = self._model, self._noisy.network
        is_known = model.loss or (model.linear and not network.resistances)
        if is_known or not network.is_lossy or not any(e.is_resonator for e in model.ladders):
            return []
        text = "T2 may be too long: thermal photons are left out, for lack of the damped modes."
        return [Notice("channel-left-out", text)]

    def decay(self, excitations: Excitations, place: int, f01: float) -> list[Channel] | None:
        """The parts of kappa of the ladder at that place, or None if it is a qubit."""
        ladder = excitations.ladders[place]
        if not ladder.is_resonator or (mode := self._number(ladder)) is None:
            return None
        if not self._noisy.network.is_lossy:
            return []
        phases, slopes = excitations.phases[:, place], excitations.slopes[:, place]
        channels = self._resonators.channels(mode, f01, phases, slopes)
        return [each._replace(rate=each.rate * excitations.strengths[place]) for each in channels]

    def pulled_by(self, qubits: Sequence[tuple[Ladder, float]]) -> dict[str, list[PulledMode]]:
        """For each qubit by name, each lossy resonator with its chi, linewidth and baths.

        A qubit comes with its T2echo so far, which tells whose photons could matter.
        """
        if not qubits or self._model.linear is None or not self._noisy.network.is_lossy:
            return {}
        found: dict[str, list[PulledMode]] = {qubit.name: [] for qubit, _ in qubits}
        pairs = []
        for qubit, time in qubits:
            sites = len(self._model.subsystems[qubit.subsystem].variables)
            allowed, unsolved = NOT_WORTH_SOLVING[sites > MOST_PRODUCT_SITES] / time, 0.0
            bounded = [
                (shot_noise(mode.chi_error, mode.linewidth, self._photons[number]), number, mode)
                for number, mode in self._bounded(qubit)
            ]
            for most, number, mode in sorted(each for each in bounded if each[0]):
                if unsolved + most > allowed and number in self._ladders:
                    pairs.append((qubit, self._ladders[number], mode))
                else:
                    unsolved += most
                    found[qubit.name].append(mode)
        asked = [partial(zz, X=qubit, Y=resonator) for qubit, resonator, _ in pairs]
        chis = evaluate(self._model, asked, self._effort)[0] if asked else []
        for (qubit, _, mode), chi in zip(pairs, chis, strict=True):
            if chi.value is not None:
                # The qubit's state changes its share of the mode by about chi over their detuning.
                share = abs(chi.value) / max(self._detuning(qubit, mode), abs(chi.value), 1.0)
                errors = {"chi_error": chi.error, "linewidth_error": share * mode.linewidth}
                mode = mode._replace(chi=chi.value, **errors)
            found[qubit.name].append(mode)
        return found

    def _bounded(self, qubit: Ladder) -> Iterator[tuple[int, PulledMode]]:
        """The resonators, each with no chi, but a bound on it as its error."""
        own, subsystem = self._number(qubit), self._model.subsystems[qubit.subsystem]
        is_chip = EFFECTIVE_HAMILTONIAN in methods_for(subsystem)
        heights = np.array([each.height for each in self._shapes.network.nonlinear])
        variances = 1.0 if own is None else self._variances[:, own]
        bounds = KERR_MARGIN * (heights * variances) @ self._variances
        for number, mode in self._modes.items():
            bound = bounds[number]
            # A resonance with a high level can give a chi as large as the qubit's own nonlinearity.
            if not is_chip and number in self._ladders:
                bound = max(bound, mode.frequency if own is None else bounds[own])
            if number != own:
                yield number, mode._replace(chi_error=float(bound))

    def _detuning(self, qubit: Ladder, mode: PulledMode) -> float:
        own = self._number(qubit)
        return abs(mode.frequency - (0.0 if own is None else float(self._shapes.frequencies[own])))

    def _number(self, ladder: Ladder) -> int | None:
        linear, loss = self._model.linear, self._model.loss
        if linear is None or not ladder.modes:
            return None
        return loss.partner(ladder) if loss else linear.bare.closest_normal(ladder.modes[0])

    @cached_property
    def _shapes(self) -> Shapes:
        assert self._model.linear is not None
        return self._model.loss.shapes if self._model.loss else self._model.linear.bare.normal

    @cached_property
    def _network(self) -> Network:
        """The lossy one that has the branches of `_shapes`."""
        assert self._model.linear is not None
        circuit = replace(self._model.circuit, noise=self._noisy.network.noise)
        return with_loss(self._model.linear.linearised, circuit).network

    @cached_property
    def _resonators(self) -> Resonators:
        names = [each.name for each in self._noisy.network.nonlinear]
        return Resonators(self._network, self._shapes, names)

    @cached_property
    def _variances(self) -> Real:
        return np.asarray(np.abs(self._shapes.phase_amplitudes()) ** 2)

    @cached_property
    def _ladders(self) -> dict[int, Ladder]:
        """The resonators whose levels are solved for, under their numbers."""
        model = self._model
        solved = (
            each
            for each in model.ladders
            if each.is_resonator and not model.is_above_the_band(each)
        )
        return {number: each for each in solved if (number := self._number(each)) is not None}

    @cached_property
    def _modes(self) -> dict[int, PulledMode]:
        """Every mode but the qubits' own, as yet with no chi."""
        shapes, network = self._shapes, self._network
        f, labels = shapes.frequencies, name_modes(shapes).labels
        if shapes.damping is None:
            fixed, scaled, _ = tangents = loss_tangents(network)
            shares = shapes.shares()
            widths = f * (fixed @ shares + tangents.factor(2 * math.pi * f) * (scaled @ shares))
            losses = np.zeros((0, len(f)))
        else:
            widths, losses = shapes.damping.linewidths, shapes.damping.losses[network.stored :]
        resistors = [network.owners[branch].name for branch in network.resistors]
        qubits = {
            self._number(ladder._replace(modes=(mode,)))
            for ladder in self._model.ladders
            for mode in ladder.modes
            if not ladder.is_resonator
        }
        return {
            m: PulledMode(
                self._ladders[m].name if m in self._ladders else labels[m],
                0.0,
                float(f[m]),
                float(widths[m]),
                losses=dict(zip(resistors, losses[:, m].tolist(), strict=False)),
            )
            for m in range(len(f))
            if m not in qubits and shapes.are_known()[m]
        }

    @cached_property
    def _photons(self) -> dict[int, float]:
        return {number: self._noisy.photons.number(mode) for number, mode in self._modes.items()}
