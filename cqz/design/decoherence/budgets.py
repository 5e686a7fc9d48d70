"""From ladders to budgets: the levels that are needed, the channels, and the errors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cqz.assembly import build_network
from cqz.circuit import Circuit, Noise
from cqz.circuit.noise import CHANNELS
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE, TIME_TOLERANCE
from cqz.design.decoherence.dephasing import Dephasing
from cqz.design.decoherence.left_out import LeftOut
from cqz.design.decoherence.quasiparticles import QuasiparticleElements, quasiparticle_rate
from cqz.design.decoherence.relaxation import Environment, Resonators, thermal_factor
from cqz.design.decoherence.results import Budget, Channel, total_rates
from cqz.errors import Notice, name_list
from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.eigensystem.exact import DEGENERATE_GROUND, ExactLevels
from cqz.quantum.eigensystem.excitations import Excitations
from cqz.quantum.eigensystem.questions import Effort, Question
from cqz.quantum.eigensystem.solve import Graded, solve
from cqz.quantum.eigensystem.whole_chip import WholeChip
from cqz.quantum.estimates import Estimate
from cqz.quantum.levels import Request
from cqz.quantum.model.correction import Shift
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.loss import with_loss
from cqz.quantum.model.model import Model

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
    """One mode's T1 and T2. Where they are withheld, it has no budget."""

    T1: Estimate
    T2: Estimate
    budget: Budget | None = None

    def of(self, kind: str) -> Estimate:
        return self.T1 if kind == "T1" else self.T2


class Decoherence:
    def __init__(self, model: Model, effort: Effort) -> None:
        # Coarser levels leave whole states out of the basis, and no comparison shows what they add.
        tolerance = min(effort.tolerance, DEFAULT_QUANTITY_TOLERANCE)
        effort = replace(effort, tolerance=tolerance, most_strong_levels=effort.most_levels)
        self._model, self._effort = model, replace(effort, purpose="times")
        self._notices: list[Notice] = []
        self._guesses: list[Notice] = []
        self._left_out = LeftOut(model)
        #: For each ladder by name, a rough rate of its dephasing at second order.
        self._second_order: dict[str, float] = {}
        self._circuit = model.circuit
        self._network = build_network(self._circuit)
        noise = self._circuit.noise
        if not self._network.is_lossy and all(getattr(noise, key) is None for key in CHANNELS):
            typical = replace(noise, **{key: float(text) for key, text in TYPICAL.items()})
            self._circuit = replace(self._circuit, noise=typical)
            self._network = replace(self._network, noise=self._circuit.noise)
            self._notices.append(_assumed(self._circuit))
        self._noise: Noise = self._circuit.noise
        self._dephasing = Dephasing(model, self._noise)
        self._environment = Environment(self._network)

    @property
    def notices(self) -> list[Notice]:
        return [*dict.fromkeys(self._notices)]

    @property
    def dephasing_notices(self) -> list[Notice]:
        """What T2 assumes or leaves out. None of it bears on T1."""
        return [*dict.fromkeys(self._guesses), *self._left_out.notices()]

    def times(self, ladders: Sequence[Ladder]) -> dict[str, Times]:
        """Those of each ladder, under its name."""
        ladders = list({each.name: each for each in ladders}.values())
        questions = [[Question([each])] for each in ladders]
        solved = solve(self._model, questions, partial(self._read, ladders), self._effort)
        found = [each if isinstance(each, Times) else Times(each, each) for each in solved]
        for ladder, (*_, budget) in zip(ladders, found, strict=True):
            if budget is not None:
                self._left_out.consider(ladder, budget, self._second_order[ladder.name])
                self._guesses += self._guessed(budget)
        return {ladder.name: each for ladder, each in zip(ladders, found, strict=True)}

    def _guessed(self, budget: Budget) -> Iterator[Notice]:
        """Of the sources whose place was assumed, if they count towards T2."""
        for kind, element, rate in budget.channels:
            guess = self._dephasing.guesses.get((kind, element))
            if guess and rate and rate * budget.T2 > TIME_TOLERANCE:
                yield Notice("assumed-noise-source", guess)

    def _read(
        self, ladders: list[Ladder], eigensystem: Eigensystem, wanted: list[int]
    ) -> list[Graded[Times]]:
        asked, found = [ladders[k] for k in wanted], {}
        for index in dict.fromkeys(each.subsystem for each in asked):
            solution = eigensystem.solutions[index]
            assert isinstance(solution, ExactLevels | WholeChip)
            own = [each for each in asked if each.subsystem == index]
            best, rough = solution.excitations(own)
            channels = dict(self._channels(best, is_rough=False)) if best else {}
            before = dict(self._channels(rough, is_rough=True)) if rough else {}
            for ladder in own:
                f01, name = solution.answer(Question([ladder])), ladder.name
                if best and name in channels:
                    found[name] = self._times(
                        ladder, f01, channels[name], before.get(name, []), best
                    )
                else:
                    lacking = f01 if f01.value is None else DEGENERATE_GROUND
                    found[name] = Times(lacking, lacking)
        times = [found[each.name] for each in asked]
        excess = [
            max(each.budget.errors) / TIME_TOLERANCE if each.budget else 0.0 for each in times
        ]
        return [Graded(each, over, over <= 1) for each, over in zip(times, excess, strict=True)]

    def _loss_shift(self, ladder: Ladder, f01: float) -> Shift:
        return self._model.loss.of_quantum(ladder, f01) if self._model.loss else Shift()

    @cached_property
    def _resonators(self) -> Resonators:
        linear, loss = self._model.linear, self._model.loss
        assert linear is not None
        names = [each.name for each in self._network.nonlinear]
        network = with_loss(linear.linearised, self._circuit).network
        return Resonators(network, loss.shapes if loss else linear.bare.normal, names)

    def _harmonic_mode(self, ladder: Ladder) -> int | None:
        linear, loss = self._model.linear, self._model.loss
        if linear is None or not (ladder.is_resonator and ladder.modes):
            return None
        if loss:
            return loss.partner(ladder)
        return linear.bare.closest_normal(ladder.modes[0])

    def _channels(
        self, excitations: Excitations, *, is_rough: bool
    ) -> Iterator[tuple[str, list[Channel]]]:
        """Those of each ladder by name. Rough rates are taken at the edge of the error of f01."""
        dephasing = list(self._dephasing.rates(excitations))
        if not is_rough:
            rough_rates = self._dephasing.second_order(excitations).tolist()
            self._second_order |= zip(
                (e.name for e in excitations.ladders), rough_rates, strict=True
            )
        tunnelling = list(self._half_phases(excitations)) if self._noise.x_qp else []
        for k, ladder in enumerate(excitations.ladders):
            change, error = self._loss_shift(ladder, excitations.f01[k])
            f01 = excitations.f01[k] + change + is_rough * error
            mode, phases = self._harmonic_mode(ladder), excitations.phases[:, k]
            channels = [Channel(kind, name, float(rates[k])) for kind, name, rates in dephasing]
            if self._network.is_lossy and mode is None:
                channels += self._environment.channels(f01, phases)
            elif self._network.is_lossy and mode is not None:
                slopes = excitations.slopes[:, k]
                linear = self._resonators.channels(mode, f01, phases, slopes)
                channels += [e._replace(rate=e.rate * excitations.strengths[k]) for e in linear]
            rate = quasiparticle_rate(self._noise, f01)
            rate *= thermal_factor(f01, self._noise.temperature) if mode is None else 1.0
            channels += [Channel("quasiparticle", name, rate * w[k]) for name, w in tunnelling]
            yield ladder.name, channels

    def _half_phases(self, excitations: Excitations) -> Iterator[tuple[str, list[float]]]:
        """For each junction, EJ |<0|sin(phi/2)|1>|^2 of each ladder."""
        half = QuasiparticleElements(
            excitations, Request(1, self._effort.tolerance, self._effort.memory)
        )
        missed = []
        for j, element in enumerate(self._network.nonlinear):
            if element.is_junction and excitations.acts_on(j):
                if (across := half.of(j)) is None:
                    missed.append(element.name)
                else:
                    yield element.name, (element.energies[0] * np.abs(across) ** 2).tolist()
        if missed:
            text = (
                f"Quasiparticles in {name_list(missed)} are left out: they change the charge "
                "parity of a qubit of several variables, which is coupled to too many others."
            )
            self._notices.append(Notice("channel-left-out", text))

    def _times(
        self,
        ladder: Ladder,
        level: Estimate,
        channels: list[Channel],
        rough: list[Channel],
        excitations: Excitations,
    ) -> Times:
        """1 / T2 = 1 / 2 T1 + 1 / Tphi. The solver's error is the change from the `rough` rates."""
        f01, term = level.value, excitations.term
        changes = np.abs(np.subtract(total_rates(channels), total_rates(rough))).tolist()
        # What symmetry forbids is left as the error of the states, which shrinks with them.
        before = {each[:2]: each.rate for each in rough}
        channels = [
            each._replace(rate=0.0) if before.get(each[:2], 0.0) > SHRUNK * each.rate else each
            for each in channels
        ]
        omega = 2 * math.pi * f01
        channels = _listed(
            [
                each._replace(rate=0.0)
                if each.rate < omega * (NO_DECAY if each.relaxes else NO_DEPHASING)
                else each
                for each in channels
            ]
        )
        relaxation, dephasing = (
            Estimate(rate, method=level.method, collision=level.collision).with_error(term, change)
            for rate, change in zip(total_rates(channels), changes, strict=True)
        )
        radiated = sum(each.rate for each in channels if each.kind == "resistor")
        for correction in self._model.corrections:
            error = correction.rate_error(ladder, f01, relaxation.value, radiated)
            relaxation = relaxation.with_error(correction.term, error)
        T1, Tphi, T2 = (
            _time(rate.with_error(term, excitations.least_error * rate.value))
            for rate in (relaxation, dephasing, 0.5 * relaxation + dephasing)
        )
        errors = float(T1.error / T1.value), float(T2.error / T2.value)
        f01 += self._loss_shift(ladder, f01).value
        budget = Budget(ladder.name, f01, T1.value, Tphi.value, T2.value, (*channels,), errors)
        return Times(T1, T2, budget)


def _time(rate: Estimate) -> Estimate:
    """T = 1 / rate, with dT = T^2 d(rate). An infinite time has no error."""
    if not rate.value:
        return replace(rate, value=math.inf, sources={})
    return replace(float(rate.value) ** -2 * rate, value=1 / rate.value)


def _listed(channels: list[Channel]) -> list[Channel]:
    """The largest first. A kind whose rates are all zero keeps one row, which says so."""
    largest: dict[str, float] = {}
    kept = []
    # Rounding must not decide the order of equal rates, such as those of a feedline's two ends.
    for each in sorted(
        channels, key=lambda channel: (-float(f"{channel.rate:.6e}"), channel.element)
    ):
        if each.kind not in largest or each.rate > LISTED * largest[each.kind]:
            largest.setdefault(each.kind, each.rate)
            kept.append(each)
    return kept


def _assumed(circuit: Circuit) -> Notice:
    values = {"temperature": f"{circuit.noise.temperature * 1e3:g} mK", **TYPICAL}
    block = ", ".join(f"{key}: {value}" for key, value in values.items())
    return Notice(
        "assumed-noise",
        "The netlist states no loss or noise, so these times are for typical values. Paste this, "
        f"and put in your own: noise: {{{block}}}",
    )
