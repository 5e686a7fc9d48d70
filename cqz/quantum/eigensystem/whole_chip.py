"""A chip of many transmons and resonators, from an effective Hamiltonian that conserves quanta.

Its cost is linear in the number of questions. It knows the states of one and of two quanta.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cqz.accuracy import HIGHER_ORDERS
from cqz.arrays import Index
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE
from cqz.quantum.effective.chip import EffectiveChip, oscillator_bases
from cqz.quantum.effective.errors import FLOOR
from cqz.quantum.effective.patch import TwoQuanta
from cqz.quantum.eigensystem.bare_states import are_bare_sites
from cqz.quantum.eigensystem.excitations import ChipExcitations
from cqz.quantum.eigensystem.labels import as_text
from cqz.quantum.eigensystem.mixing import exchange, pair_of_levels, unless_leaking, unless_mixed
from cqz.quantum.eigensystem.questions import Effort, Question
from cqz.quantum.estimates import Estimate, withheld
from cqz.quantum.fast.following import FollowedChip
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.solver_choice import EFFECTIVE_HAMILTONIAN, resolution


def suits_a_chip(model: Model, question: Question) -> bool:
    """Whether it is about states of at most two quanta, each on a variable of its own."""
    if len(question.states) == 2:
        return question.is_exchange and are_bare_sites(model, question)
    return len(question.ladders) <= 2 and all(ladder.sites for ladder in question.ladders)


class WholeChip:
    method = EFFECTIVE_HAMILTONIAN

    def __init__(self, model: Model, index: int, chip: EffectiveChip, effort: Effort) -> None:
        self._model, self._chip, self._effort = model, chip, effort
        members = list(model.subsystems[index].by_member)
        self._place = {member: place for place, member in enumerate(members)}
        names = {each.sites[0]: each.name for each in model.ladders.bare if len(each.sites) == 1}
        self._names = [names.get(member, model.form.names[member]) for member in members]
        self._answers: dict[Hashable, Estimate] = {}

    @classmethod
    def of(cls, model: Model, index: int, effort: Effort) -> "WholeChip | None":
        """None unless all the subsystem's variables are weakly anharmonic oscillators."""
        subsystem = model.subsystems[index]
        # The method's floor on errors is in hertz, and would swamp a circuit in natural units.
        if resolution(subsystem, FLOOR) < FLOOR:
            return None
        # A coarser solution would save little time, and its estimates of errors would not hold.
        effort = replace(effort, tolerance=min(effort.tolerance, DEFAULT_QUANTITY_TOLERANCE))
        if (bases := oscillator_bases(subsystem, effort.tolerance)) is None:
            return None
        return cls(
            model, index, EffectiveChip(model.form, subsystem, bases, effort.tolerance), effort
        )

    def prepare(self, questions: Sequence[Question]) -> None:
        """Solve the states of two quanta among the questions, each as a task of its own."""
        pairs = {
            each.key: each
            for each in questions
            if len(each.ladders) == 2 and not each.is_coupling and each.key not in self._answers
            if self._apart(each).value is not None
        }
        nearby: list[Index] = []

        def tasks() -> Iterator[Any]:
            for question in pairs.values():
                near, neighbourhood = self._chip.neighbourhood(*self._sites(question))
                nearby.append(near)
                yield partial(neighbourhood.level, self._effort.tolerance)

        levels = self._effort.spread(tasks(), len(pairs)) if pairs else ()
        for number, (level, (key, question)) in enumerate(zip(levels, pairs.items(), strict=True)):
            self._answers[key] = self._two_quanta(question, nearby[number], level)

    def answer(self, question: Question) -> Estimate:
        if (key := question.key) not in self._answers:
            if question.is_coupling:
                self._answers[key] = self._coupling(self._sites(question))
            elif len(question.ladders) == 1:
                self._answers[key] = self._one_quantum(*self._sites(question))
            else:
                self.prepare([question])
        return self._answers.get(key) or self._apart(question)

    def excitations(self, ladders: Sequence[Ladder]) -> tuple[ChipExcitations | None, ...]:
        """The matrix elements of these modes' transitions 0-1, and the same at their errors' edge.

        A mode is left out where it has no first level.
        """
        kept = [each for each in ladders if self.answer(Question([each])).value is not None]
        modes = [self._mode(site) for site in self._sites(Question(kept))]
        return tuple(
            FollowedChip(self._model, kept, self._chip, modes, is_rough) if kept else None
            for is_rough in (False, True)
        )

    def _sites(self, question: Question) -> list[int]:
        return [self._place[ladder.sites[0]] for ladder in question.ladders]

    def _mode(self, site: int) -> int:
        return int(self._chip.weights[site].argmax())

    def _estimate(self, value: float, error: float) -> Estimate:
        return Estimate(value, method=self.method).with_error(HIGHER_ORDERS, error)

    def _one_quantum(self, site: int) -> Estimate:
        chip, mode = self._chip, self._mode(site)
        weights = chip.weights[:, mode].copy()
        estimate = self._estimate(float(chip.frequencies[mode]), chip.errors.of_modes(mode, mode))
        own, weights[site] = float(weights[site]), 0.0
        rival = (self._text([int(weights.argmax())]), float(weights.max()))
        return unless_mixed(estimate, self._text([site]), own, rival)

    def _coupling(self, sites: list[int]) -> Estimate:
        chip = self._chip
        modes, side, held = pair_of_levels(chip.weights[sites])
        others = chip.weights[:, modes].max(axis=1)
        others[sites] = 0
        g = float(exchange(chip.overlaps.of_pair(sites, modes), chip.frequencies[modes]))
        state, rival = (self._text([site]) for site in (sites[side], int(others.argmax())))
        estimate = self._estimate(g, chip.errors.of_modes(*modes))
        return unless_leaking(estimate, state, held, (rival, others.max()))

    def _apart(self, question: Question) -> Estimate:
        """The energy that two quanta would have if they did not interact."""
        first, second = (self.answer(Question([each])) for each in question.ladders)
        return first + second

    def _two_quanta(self, question: Question, near: Index, level: TwoQuanta | None) -> Estimate:
        """The level has the errors of its two single quanta, and that of their interaction."""
        if level is None:
            return withheld("its worker process died on each try")
        sites, apart = self._sites(question), self._apart(question)
        modes = (self._mode(sites[0]), self._mode(sites[1]))
        error = level.error + self._chip.errors.of_shift(near, level, modes)
        weights = np.triu(level.amplitudes**2 * (2 - np.eye(len(near))))
        weights[0, int(sites[0] != sites[1])] = 0
        rival = near[list(np.unravel_index(weights.argmax(), weights.shape))].tolist()
        estimate = replace(apart, value=float(level.energy)).with_error(HIGHER_ORDERS, error)
        state, other = self._text(sites), (self._text(rival), weights.max())
        return unless_mixed(estimate, state, level.weight, other)

    def _text(self, sites: list[int]) -> str:
        return as_text((self._names[site], sites.count(site)) for site in set(sites))
