"""From ladders to budgets: the levels that are needed, the channels, and the errors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cqz.assembly import build_network
from cqz.circuit import Circuit, Noise
from cqz.circuit.noise import CHANNELS
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE, TIME_TOLERANCE
from cqz.design.answers.answering import MOST_EXACT_SITES, whole_chip
from cqz.design.answers.exact_levels import ExactLevels
from cqz.design.answers.level_counts import levels_needed
from cqz.design.decoherence.dephasing import Dephasing
from cqz.design.decoherence.excitations import ExactExcitations, Excitations, FoldedExcitations
from cqz.design.decoherence.left_out import LeftOut
from cqz.design.decoherence.quasiparticles import HalfPhases, tunnelling_rate
from cqz.design.decoherence.relaxation import Environment, Resonators, thermal_factor
from cqz.design.decoherence.results import Budget, Channel, total_rates
from cqz.design.estimates import Effort, Question
from cqz.errors import Notice, name_list
from cqz.quantum.labels.ladders import Ladder, Quantized
from cqz.quantum.levels import Request
from cqz.quantum.loss_shifts import Move, with_loss
from cqz.quantum.solver_choice import WarmStarts

#: For a netlist that states no channel: a good aluminium chip.
TYPICAL = {"Q_cap": "1e6", "Q_ind": "5e8", "x_qp": "1e-7"}
TYPICAL |= {"A_flux": "1e-6", "A_ng": "1e-4", "A_cc": "1e-7"}
#: The rates are found again with levels this much coarser, and their error is their move.
COARSER = 30
#: The method for whole chips misses a mode's own matrix elements by up to half this share.
FOLDED_ERROR = 2e-3
#: No rate is stated as better than this share: that of the sources that hold the cosines.
LEAST_ERROR = 1e-6
#: Rounding, as a share of 2 pi f01: a dark mode's decay, and a sweet spot's dephasing.
NO_DECAY, NO_DEPHASING = 1e-20, 1e-14
#: A rate that finer levels divide by this much is on its way to zero.
SHRUNK = 5
#: A channel is listed if it has this share of the largest of its kind.
LISTED = 1e-6


class Decoherence:
    def __init__(self, system: Quantized, effort: Effort, starts: dict[int, WarmStarts]) -> None:
        # Coarser levels leave whole states out of the basis, and no comparison shows what they add.
        effort = replace(effort, tolerance=min(effort.tolerance, DEFAULT_QUANTITY_TOLERANCE))
        self._system, self._effort, self._starts = system, effort, starts
        self._notices: list[Notice] = []
        self._guesses: list[Notice] = []
        self._left_out = LeftOut(system)
        #: For each ladder by name, a rough rate of its dephasing at second order.
        self._second_order: dict[str, float] = {}
        #: The ladders, by name, that have no budget for the solvers' limits alone.
        self.out_of_reach: set[str] = set()
        self._circuit = system.circuit
        self._network = build_network(self._circuit)
        noise = self._circuit.noise
        if not self._network.is_lossy and all(getattr(noise, key) is None for key in CHANNELS):
            typical = replace(noise, **{key: float(text) for key, text in TYPICAL.items()})
            self._circuit = replace(self._circuit, noise=typical)
            self._network = replace(self._network, noise=self._circuit.noise)
            self._notices.append(_assumed(self._circuit))
        self._noise: Noise = self._circuit.noise
        self._dephasing = Dephasing(system, self._noise)
        self._environment = Environment(self._network)

    @property
    def notices(self) -> list[Notice]:
        return [*dict.fromkeys(self._notices)]

    @property
    def dephasing_notices(self) -> list[Notice]:
        """What T2 assumes or leaves out. None of it bears on T1."""
        return [*dict.fromkeys(self._guesses), *self._left_out.notices()]

    def budgets(self, ladders: Sequence[Ladder]) -> dict[str, Budget | str]:
        """For each ladder by name, its budget or the reason why it has none."""
        found: dict[str, Budget | str] = {}
        by_subsystem: dict[int, dict[str, Ladder]] = {}
        for ladder in ladders:
            by_subsystem.setdefault(ladder.subsystem, {})[ladder.name] = ladder
        for index, own in by_subsystem.items():
            found |= self._in_subsystem(index, list(own.values()))
        for ladder in ladders:
            if isinstance(budget := found[ladder.name], Budget):
                self._left_out.consider(ladder, budget, self._second_order[ladder.name])
                self._guesses += self._guessed(budget)
        return found

    def _guessed(self, budget: Budget) -> Iterator[Notice]:
        """Of the sources whose place was assumed, if they count towards T2."""
        for kind, element, rate in budget.channels:
            guess = self._dephasing.guesses.get((kind, element))
            if guess and rate and rate * budget.T2 > TIME_TOLERANCE:
                yield Notice("assumed-noise-source", guess)

    def _in_subsystem(self, index: int, ladders: list[Ladder]) -> dict[str, Budget | str]:
        system, most = self._system, self._effort.most_levels
        found = self._from_folding(index, ladders)
        left = [
            Question("f01", (each,))
            for each in ladders
            if not (isinstance(budget := found.get(each.name), Budget) and budget.converged)
        ]
        sites = len(system.subsystems[index].variables)
        reason = f"the exact levels of its {sites} coupled variables are out of reach"
        if left and sites <= MOST_EXACT_SITES:
            reason = f"more than {most} levels lie below it"
            counts = zip(left, levels_needed(system, index, left, most), strict=True)
            # A mixed state stays so, however it is solved.
            asked = [
                (question, count)
                for question, count in counts
                if count <= most and not isinstance(found.get(question.ladders[0].name), str)
            ]
            found |= self._from_levels(index, *zip(*asked, strict=True)) if asked else {}
        if sites > MOST_EXACT_SITES:
            self.out_of_reach.update(each.name for each in ladders if each.name not in found)
        return {each.name: found.get(each.name, reason) for each in ladders}

    def _from_folding(self, index: int, ladders: list[Ladder]) -> dict[str, Budget | str]:
        covered = [each for each in ladders if each.sites]
        if not covered or (chip := whole_chip(self._system, index, self._effort)) is None:
            return {}
        answers = chip.answers([Question("f01", (each,)) for each in covered])
        reasons = {
            e.name: f01.reason for e, f01 in zip(covered, answers, strict=True) if f01.reason
        }
        kept = [each for each in covered if each.name not in reasons]
        modes = list(map(chip.mode_of, kept))
        if not kept:
            return dict(reasons)
        spoilt, best = (
            self._channels(
                FoldedExcitations(self._system, kept, chip.folded, modes, rough), is_rough=rough
            )
            for rough in (True, False)
        )
        pairs = zip(best, spoilt, strict=True)
        return reasons | {b[0].name: self._budget(*b, s[2], FOLDED_ERROR) for b, s in pairs}

    def _from_levels(
        self, index: int, questions: Sequence[Question], counts: Sequence[int]
    ) -> dict[str, Budget | str]:
        rounds: list[dict[str, tuple[Ladder, float, list[Channel]]]] = []
        for factor in (COARSER, 1):
            effort = replace(self._effort, tolerance=factor * self._effort.tolerance)
            starts = {1: self._starts.setdefault(-factor, WarmStarts())}
            solver = ExactLevels(self._system, index, effort, starts)
            levels, firsts = solver.first_levels(questions, counts)
            rounds.append({})
            collisions = dict.fromkeys(
                e.f01.collision for e in firsts if e.f01.value and factor == 1
            )
            self._notices += (
                Notice("frequency-collision", f"States collide in frequency: {each}.")
                for each in filter(None, collisions)
            )
            if kept := [each for each in firsts if not each.f01.reason]:
                ladders, f01 = [e.ladder for e in kept], np.array([e.f01.value for e in kept])
                states = np.column_stack([each.state for each in kept])
                exact = ExactExcitations(self._system, ladders, f01, levels, states)
                rounds[-1] = {
                    each[0].name: each for each in self._channels(exact, is_rough=factor > 1)
                }
        coarse, fine = rounds
        return {each.ladder.name: each.f01.reason for each in firsts if each.f01.reason} | {
            name: self._budget(*found, coarse[name][2] if name in coarse else [], LEAST_ERROR)
            for name, found in fine.items()
        }

    def _move(self, ladder: Ladder, f01: float) -> Move:
        return self._system.loss.of_quantum(ladder, f01) if self._system.loss else Move()

    @cached_property
    def _resonators(self) -> Resonators:
        linear, loss = self._system.linear, self._system.loss
        assert linear is not None
        names = [each.name for each in self._network.nonlinear]
        network = with_loss(linear.linearised, self._circuit).network
        return Resonators(network, loss.shapes if loss else linear.bare.normal, names)

    def _harmonic_mode(self, ladder: Ladder) -> int | None:
        linear, loss = self._system.linear, self._system.loss
        if linear is None or not (ladder.is_resonator and ladder.modes):
            return None
        if loss:
            return loss.partner(ladder)
        return linear.bare.closest_normal(ladder.modes[0])

    def _channels(
        self, excitations: Excitations, *, is_rough: bool
    ) -> Iterator[tuple[Ladder, float, list[Channel]]]:
        """Each ladder with its f01 in the twin. Rough rates are taken at the edge of its error."""
        dephasing = list(self._dephasing.rates(excitations))
        if not is_rough:
            rough_rates = self._dephasing.second_order(excitations).tolist()
            self._second_order |= zip(
                (e.name for e in excitations.ladders), rough_rates, strict=True
            )
        tunnelling = list(self._half_phases(excitations)) if self._noise.x_qp else []
        for k, ladder in enumerate(excitations.ladders):
            change, doubt = self._move(ladder, excitations.f01[k])
            f01 = excitations.f01[k] + change + is_rough * doubt
            mode, phases = self._harmonic_mode(ladder), excitations.phases[:, k]
            channels = [Channel(kind, name, float(rates[k])) for kind, name, rates in dephasing]
            if self._network.is_lossy and mode is None:
                channels += self._environment.channels(f01, phases)
            elif self._network.is_lossy and mode is not None:
                slopes = excitations.slopes[:, k]
                linear = self._resonators.channels(mode, f01, phases, slopes)
                channels += [e._replace(rate=e.rate * excitations.strengths[k]) for e in linear]
            rate = tunnelling_rate(self._noise, f01)
            rate *= thermal_factor(f01, self._noise.temperature) if mode is None else 1.0
            channels += [Channel("quasiparticle", name, rate * w[k]) for name, w in tunnelling]
            yield ladder, float(excitations.f01[k]), channels

    def _half_phases(self, excitations: Excitations) -> Iterator[tuple[str, list[float]]]:
        """For each junction, EJ |<0|sin(phi/2)|1>|^2 of each ladder."""
        half = HalfPhases(excitations, Request(1, self._effort.tolerance, self._effort.memory))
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

    def _budget(
        self,
        ladder: Ladder,
        f01: float,
        channels: list[Channel],
        rough: list[Channel],
        least: float,
    ) -> Budget:
        """The errors are the moves from the `rough` channels, and the share `least`."""
        moves = np.abs(np.subtract(total_rates(channels), total_rates(rough)))
        # What symmetry forbids is left as the error of the states, which shrinks with them.
        before = {each[:2]: each.rate for each in rough}
        channels = [
            each._replace(rate=0.0) if before.get(each[:2], 0.0) > SHRUNK * each.rate else each
            for each in channels
        ]
        move, omega = self._move(ladder, f01), 2 * math.pi * f01
        channels = _listed(
            [
                each._replace(rate=0.0)
                if each.rate < omega * (NO_DECAY if each.relaxes else NO_DEPHASING)
                else each
                for each in channels
            ]
        )
        relaxation, dephasing = total_rates(channels)
        if self._system.loss is not None:
            moves[0] += relaxation * self._system.loss.amplitude_error(ladder, f01)
        if (band := self._system.band) is not None:
            radiated = sum(each.rate for each in channels if each.kind == "resistor") / (
                2 * math.pi
            )
            moves[0] += 2 * math.pi * band.linewidth_doubt(f01, radiated, not ladder.is_resonator)
        if (data := self._system.data_doubt) is not None:
            moves[0] += relaxation * data.of_level(ladder.modes, f01) / f01
        totals = relaxation, dephasing, relaxation / 2 + dephasing
        T1, Tphi, T2 = (1 / rate if rate else math.inf for rate in totals)
        pairs = (moves[0], relaxation), (moves[0] / 2 + moves[1], totals[2])
        first, second = (float(least + moved / rate) if rate else 0.0 for moved, rate in pairs)
        return Budget(ladder.name, f01 + move.change, T1, Tphi, T2, (*channels,), (first, second))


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
