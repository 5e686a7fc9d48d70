"""Answers from a subsystem's lowest levels, of which as many are found as the questions need."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array
from cqz.design.answers.bare_states import (
    are_bare_sites,
    bare_amplitudes,
    no_bare_states,
    share_held,
)
from cqz.design.answers.level_counts import heights
from cqz.design.estimates import (
    Effort,
    Estimate,
    LevelTerm,
    Question,
    combined,
    exchange,
    pair_of_levels,
    unless_leaking,
    unless_mixed,
    withheld,
)
from cqz.quantum.labels.climb import DOMINANT, Labelled, Quanta, as_text
from cqz.quantum.labels.ladders import Ladder, Quantized
from cqz.quantum.levels import Levels, Request
from cqz.quantum.solver_choice import WarmStarts, resolution

#: A ZZ is a sum of four levels, so each gets this share of the tolerance.
LEVEL_SHARE = 0.25
#: A count that is too small grows by the first factor, until the levels reach the second times the
#: energy that the states have before coupling.
MORE_LEVELS, HIGHEST = 1.5, 2.0
#: A state is found once the levels hold this much of it.
FOUND = 0.9
#: States converge more slowly than levels, so g is found again this much finer, up to twice. Its
#: error is its move.
REFINEMENTS = (100, 10_000)


class FirstLevel(NamedTuple):
    ladder: Ladder
    f01: Estimate
    #: Its amplitudes on the levels, of which several may be equal.
    state: Array


class ExactLevels:
    """`starts` holds the solutions of the circuit before, under their refinements."""

    def __init__(
        self, system: Quantized, index: int, effort: Effort, starts: dict[int, WarmStarts]
    ) -> None:
        self._system, self._index, self._effort, self._starts = system, index, effort, starts
        self._tolerance = LEVEL_SHARE * resolution(system.subsystems[index], effort.tolerance)

    def answers(self, questions: Sequence[Question], counts: Sequence[int]) -> list[Estimate]:
        """`counts` are from `levels_needed`."""
        views = self._views(questions, counts)
        answers = [self._answer(view, q) for view, q in zip(views, questions, strict=True)]
        exchanges = [
            k for k, q in enumerate(questions) if q.kind == "g" and answers[k].value is not None
        ]
        if exchanges:
            self._refine(answers, {k: (views[k], questions[k]) for k in exchanges})
        return answers

    def first_levels(
        self, questions: Sequence[Question], counts: Sequence[int]
    ) -> tuple[Levels, list[FirstLevel]]:
        """For questions after an f01, the states too."""
        views, found = self._views(questions, counts), []
        for view, question in zip(views, questions, strict=True):
            f01, (place,) = self._answer(view, question), _places(view, question)
            if np.count_nonzero(view.weights[()]) > 1:
                f01 = withheld("the ground state is degenerate")
            is_level = np.abs(view.energies - (f01.value or 0.0)) <= self._tolerance / 2
            state = view.raising[place][:, 0] * is_level
            found.append(FirstLevel(question.ladders[0], f01, state / (np.linalg.norm(state) or 1)))
        return views[0].levels, found

    def _views(self, questions: Sequence[Question], counts: Sequence[int]) -> list[Labelled]:
        """For each question, levels that hold its states, labelled with its ladders."""
        count, is_last = max(counts), False
        ceiling = HIGHEST * max(heights(self._system, questions))
        while True:
            solved = self._solved(count, 1)
            views = self._labelled(solved, questions)
            held = min(map(_held, views, questions))
            is_last |= count >= self._effort.most_levels or solved.energies[-1] > ceiling
            if held > FOUND or is_last:
                return views
            # What is missing can then make no level dominant, and only names the other states.
            is_last = held > 1 - DOMINANT
            count = min(math.ceil(MORE_LEVELS * count) + 1, self._effort.most_levels)

    def _solved(self, count: int, refinement: int) -> Labelled:
        system, effort = self._system, self._effort
        request = Request(count, self._tolerance / refinement, effort.memory, effort.progress)
        starts = self._starts.setdefault(refinement, WarmStarts())
        levels = starts.solve(system.subsystems[self._index], system.form.names, request)
        return Labelled(system, self._index, levels)

    def _labelled(self, solved: Labelled, questions: Sequence[Question]) -> list[Labelled]:
        """The same levels, with the ladders that each question is about."""
        system = self._system
        bare = self._relabelled(solved, system.bare_ladders)
        names = {each.name for each in solved.ladders}

        def view(question: Question) -> Labelled:
            if question.kind == "g" and are_bare_sites(system, question):
                return bare
            if all(each.name in names for each in question.ladders):
                return solved
            # A normal mode that is a mixture of bare ones cannot be climbed beside them.
            return self._relabelled(solved, [*{e.name: e for e in question.ladders}.values()])

        return list(map(view, questions))

    def _relabelled(self, solved: Labelled, ladders: Sequence[Ladder]) -> Labelled:
        other = Labelled(self._system, self._index, solved.levels, ladders)
        other.transitions = solved.transitions
        return other

    def _answer(self, view: Labelled, question: Question) -> Estimate:
        places = _places(view, question)
        if question.kind == "g":
            return self._exchange(view, question)
        singles = [self._energy(view, (place,)) for place in places]
        if question.kind == "f01":
            return singles[0]
        both = tuple(sorted(places))
        shift = combined([*((-1, single) for single in singles), (1, self._energy(view, both))])
        reason = None if shift.value is None else view.doubt(both)
        return withheld(reason) if reason else shift

    def _energy(self, view: Labelled, quanta: Quanta) -> Estimate:
        state, energies, errors = as_text(view.named(quanta)), view.energies, view.levels.errors
        if quanta not in view.weights:
            return withheld(f"none of the lowest {len(energies)} levels holds {state}")
        weights = view.weights[quanta]
        best = int(weights.argmax())
        # Levels that the tolerance cannot tell apart may be mixed in any way.
        distances = np.abs(energies - energies[best])
        equal = distances <= self._tolerance / 2
        blur = distances[equal] @ weights[equal] / weights[equal].sum()
        rivals = [
            (as_text(view.named(other)), weight)
            for other, weight in view.components[best]
            if other != quanta and equal.sum() == 1
        ]
        error = max(errors[best], errors[0])
        terms = (LevelTerm(self._index, best),) if equal.sum() == 1 else None
        estimate = Estimate(float(energies[best]), float(error + blur), terms=terms)
        return unless_mixed(estimate, state, float(weights[equal].sum()), (*rivals, ("", 0.0))[0])

    def _exchange(self, view: Labelled, question: Question) -> Estimate:
        singles = [(place,) for place in _places(view, question)]
        if lacking := [single for single in singles if single not in view.weights]:
            return self._energy(view, lacking[0])
        if np.count_nonzero(view.weights[()]) > 1:
            return withheld("the ground state is degenerate")
        levels, side, held = pair_of_levels(np.array([view.weights[each] for each in singles]))
        others = {each: w[levels].max() for each, w in view.weights.items() if each not in singles}
        rival = max(others, key=others.__getitem__)
        if (amplitudes := bare_amplitudes(view, question, levels)) is None:
            return no_bare_states(question)
        rival_text, rival_weight = as_text(view.named(rival)), others[rival]
        if (linear := share_held(self._system, question)).share < held:
            (held, side, rival_text), rival_weight = linear, 1 - linear.share
        return unless_leaking(
            Estimate(exchange(amplitudes, view.energies[levels]), math.inf),
            as_text(view.named(singles[side])),
            held,
            (rival_text, rival_weight),
        )

    def _refine(self, answers: list[Estimate], asked: dict[int, tuple[Labelled, Question]]) -> None:
        singles = ((view, (p,)) for view, q in asked.values() for p in _places(view, q))
        count = 1 + max(int(np.flatnonzero(v.weights[s] > 1 - FOUND).max()) for v, s in singles)
        for factor in REFINEMENTS:
            finer = self._solved(max(count, 3), factor)
            questions = [question for _, question in asked.values()]
            for k, view in zip(asked, self._labelled(finer, questions), strict=True):
                found = self._exchange(view, asked[k][1]).value
                if found is not None and (earlier := answers[k].value) is not None:
                    floor = 2 * max(self._tolerance / factor, float(finer.levels.errors.max()))
                    answers[k] = answers[k]._replace(
                        value=found, error=abs(found - earlier) + floor
                    )
            # Levels that missed this tolerance would gain nothing by a finer one.
            is_at_limit = finer.levels.errors.max() > self._tolerance
            if is_at_limit or max(answers[k].error for k in asked) <= self._effort.tolerance:
                return


def _places(view: Labelled, question: Question) -> list[int]:
    names = [ladder.name for ladder in view.ladders]
    return [names.index(ladder.name) for ladder in question.ladders]


def _held(view: Labelled, question: Question) -> float:
    """How much the levels hold of the question's state that they hold least of."""
    places = _places(view, question)
    states = [(place,) for place in places]
    least = min(view.weights[state].sum() if state in view.weights else 0.0 for state in states)
    if (
        question.kind != "shift"
        or min(view.weights.get(s, np.zeros(1)).max() for s in states) < DOMINANT
    ):
        return float(least)
    return float(min(least, view.weights.get(tuple(sorted(places)), np.zeros(1)).sum()))
