"""Answers for a chip of many transmons and resonators, at a cost that is linear in their number."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cqz.arrays import Index
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE
from cqz.design.answers.bare_states import are_bare_sites
from cqz.design.estimates import (
    Effort,
    Estimate,
    Question,
    combined,
    exchange,
    pair_of_levels,
    unless_leaking,
    unless_mixed,
    withheld,
)
from cqz.quantum.folded.chip import FoldedChip, foldable_bases
from cqz.quantum.folded.patch import Level
from cqz.quantum.labels.climb import as_text
from cqz.quantum.labels.ladders import Ladder, Quantized


class WholeChip:
    def __init__(self, system: Quantized, index: int, chip: FoldedChip, effort: Effort) -> None:
        self._system, self.folded, self._effort = system, chip, effort
        members = list(system.subsystems[index].by_member)
        self._place = {member: place for place, member in enumerate(members)}
        names = {each.sites[0]: each.name for each in system.bare_ladders if len(each.sites) == 1}
        self._names = [names.get(member, system.form.names[member]) for member in members]

    @classmethod
    def of(cls, system: Quantized, index: int, effort: Effort) -> "WholeChip | None":
        """None unless the subsystem is of the kind that can be folded."""
        subsystem = system.subsystems[index]
        # A coarser folding would save little time, and its estimates of errors would not hold.
        effort = replace(effort, tolerance=min(effort.tolerance, DEFAULT_QUANTITY_TOLERANCE))
        if (bases := foldable_bases(subsystem, effort.tolerance)) is None:
            return None
        return cls(
            system, index, FoldedChip(system.form, subsystem, bases, effort.tolerance), effort
        )

    def covers(self, question: Question) -> bool:
        if question.kind == "g":
            return are_bare_sites(self._system, question)
        return all(ladder.sites for ladder in question.ladders)

    def answers(self, questions: Sequence[Question]) -> list[Estimate]:
        places = [[self._place[ladder.sites[0]] for ladder in each.ladders] for each in questions]
        answers = [
            self._exchange(*sites)
            if question.kind == "g"
            else combined((1, self._f01(s)) for s in sites)
            for question, sites in zip(questions, places, strict=True)
        ]
        shifts = [
            k for k, q in enumerate(questions) if q.kind == "shift" and answers[k].value is not None
        ]
        nearby: list[Index] = []

        def tasks() -> Iterator[Any]:
            for k in shifts:
                near, neighbourhood = self.folded.neighbourhood(*places[k])
                nearby.append(near)
                yield partial(neighbourhood.level, self._effort.tolerance)

        for number, level in enumerate(self._effort.spread(tasks(), len(shifts))):
            k = shifts[number]
            answers[k] = self._shift(places[k], nearby[number], level, answers[k])
        return answers

    def mode_of(self, ladder: Ladder) -> int:
        return self._mode(self._place[ladder.sites[0]])

    def _mode(self, site: int) -> int:
        return int(self.folded.weights[site].argmax())

    def _f01(self, site: int) -> Estimate:
        chip, mode = self.folded, self._mode(site)
        weights = chip.weights[:, mode].copy()
        estimate = Estimate(float(chip.frequencies[mode]), chip.errors.of_modes(mode, mode))
        own, weights[site] = float(weights[site]), 0.0
        rival = (f"{self._names[weights.argmax()]}:1", float(weights.max()))
        return unless_mixed(estimate, f"{self._names[site]}:1", own, rival)

    def _exchange(self, *sites: int) -> Estimate:
        chip = self.folded
        modes, side, held = pair_of_levels(chip.weights[list(sites)])
        others = chip.weights[:, modes].max(axis=1)
        others[list(sites)] = 0
        g = exchange(chip.overlaps.of_pair(list(sites), modes), chip.frequencies[modes])
        state, rival = (self._text([site]) for site in (sites[side], int(others.argmax())))
        return unless_leaking(
            Estimate(g, chip.errors.of_modes(*modes)), state, held, (rival, others.max())
        )

    def _shift(
        self, sites: list[int], near: Index, level: Level | None, singles: Estimate
    ) -> Estimate:
        if level is None:
            return withheld("its worker process died on each try")
        assert singles.value is not None
        modes = (self._mode(sites[0]), self._mode(sites[1]))
        error = level.error + self.folded.errors.of_shift(near, level, modes)
        weights = np.triu(level.amplitudes**2 * (2 - np.eye(len(near))))
        weights[0, int(sites[0] != sites[1])] = 0
        rival = near[list(np.unravel_index(weights.argmax(), weights.shape))].tolist()
        estimate = Estimate(float(level.energy - singles.value), error)
        found = unless_mixed(
            estimate, self._text(sites), level.weight, (self._text(rival), weights.max())
        )
        return found._replace(collision=found.collision or singles.collision)

    def _text(self, sites: list[int]) -> str:
        return as_text((self._names[site], sites.count(site)) for site in set(sites))
