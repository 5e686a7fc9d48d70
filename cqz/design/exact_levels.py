"""Answers from a subsystem's lowest levels, of which as many are found as the questions need."""

import math
from collections.abc import Sequence

import numpy as np

from cqz.arrays import Real
from cqz.design.bare_states import bare_amplitudes, no_bare_states
from cqz.design.estimates import (
    Effort,
    Estimate,
    Question,
    combined,
    exchange,
    pair_of_levels,
    unless_mixed,
    withheld,
)
from cqz.quantum.labels.climb import DOMINANT, Labelled, Quanta, as_text
from cqz.quantum.labels.ladders import Ladder, Quantized
from cqz.quantum.levels import Request, lowest_sums
from cqz.quantum.site_bases import first_primitive, site_basis
from cqz.quantum.solver_choice import WarmStarts

#: A ZZ is a sum of four levels, so each gets this share of the tolerance.
LEVEL_SHARE = 0.25
#: The first count of levels reaches this multiple of the highest state's uncoupled energy.
REACH = 1.03
#: A count that is too small grows by this factor.
MORE_LEVELS = 1.5
#: A state is found once the levels hold this much of it.
FOUND = 0.9
#: States converge more slowly than levels, so g is found again this much finer, up to twice. Its
#: error is its move.
REFINEMENTS = (100, 10_000)
#: A site's own levels are solved up to this many, and continued evenly.
OWN_LEVELS = 6


def rung_energies(system: Quantized, ladder: Ladder, count: int) -> Real:
    """About where a ladder's lowest rungs lie before coupling."""
    if len(ladder.sites) == 1:
        site = system.sites[ladder.sites[0]]
        basis = site_basis(first_primitive(site, OWN_LEVELS), OWN_LEVELS, site.frequency * 1e-4)
        own = basis.energies[basis.rungs][:OWN_LEVELS] - basis.energies[0]
        step = max(np.diff(own).max(initial=0.0), site.frequency * (len(own) < 3))
        return np.concatenate([own, own[-1] + step * np.arange(1, count)])[:count]
    if ladder.modes and system.linear:
        return np.asarray(system.linear.bare.shapes.frequencies[ladder.modes[0]] * np.arange(count))
    return min(system.sites[site].frequency for site in ladder.sites) * np.arange(float(count))


def levels_needed(
    system: Quantized, index: int, questions: Sequence[Question], most: int
) -> list[int]:
    """For each question, about how many levels reach up to its states: beyond `most`, one more."""
    asked = {ladder.name: ladder for question in questions for ladder in question.ladders}
    own = {ladder.name: ladder for ladder in system.ladders if ladder.subsystem == index}
    rungs = {name: rung_energies(system, each, most + 2) for name, each in (own | asked).items()}

    def height(question: Question) -> float:
        names = [ladder.name for ladder in question.ladders]
        heights = [rungs[name][names.count(name)] for name in set(names)]
        return REACH * float(max(heights) if question.kind == "g" else sum(heights))

    heights = [height(question) for question in questions]
    ladders = [rungs[name][rungs[name] <= max(heights)] for name in own]
    sums = lowest_sums(ladders, most + 1)[0]
    return [max(int(count), 2) for count in np.searchsorted(sums, heights, side="right")]


class ExactLevels:
    """`starts` holds the solutions of the circuit before, under their tolerances."""

    def __init__(
        self, system: Quantized, index: int, effort: Effort, starts: dict[float, WarmStarts]
    ) -> None:
        self._system, self._index, self._effort, self._starts = system, index, effort, starts

    def answers(self, questions: Sequence[Question], counts: Sequence[int]) -> list[Estimate]:
        """`counts` are from `levels_needed`."""
        ladders = {
            each.name: each for each in self._system.ladders if each.subsystem == self._index
        }
        # A normal mode that is a mixture of bare ones cannot be climbed beside them.
        apart = [any(each.name not in ladders for each in q.ladders) for q in questions]
        count, is_last = max(counts), False
        while True:
            bare = self._solved(count, LEVEL_SHARE * self._effort.tolerance)
            views = [
                self._view(bare, q) if alone else bare
                for q, alone in zip(questions, apart, strict=True)
            ]
            held = min(map(_held, views, questions))
            if held > FOUND or is_last or count >= self._effort.most_levels:
                break
            # What is missing can then make no level dominant, and only names the other states.
            is_last = held > 1 - DOMINANT
            count = min(math.ceil(MORE_LEVELS * count) + 1, self._effort.most_levels)
        answers = [self._answer(view, q) for view, q in zip(views, questions, strict=True)]
        exchanges = [
            k for k, q in enumerate(questions) if q.kind == "g" and answers[k].value is not None
        ]
        if exchanges:
            self._refine(answers, {k: (views[k], questions[k]) for k in exchanges})
        return answers

    def _solved(self, count: int, tolerance: float) -> Labelled:
        system, effort = self._system, self._effort
        request = Request(count, tolerance, effort.memory, effort.progress)
        starts = self._starts.setdefault(tolerance, WarmStarts())
        levels = starts.solve(system.subsystems[self._index], system.form.names, request)
        return Labelled(system, self._index, levels)

    def _view(self, labelled: Labelled, question: Question) -> Labelled:
        ladders = {ladder.name: ladder for ladder in question.ladders}
        return Labelled(self._system, self._index, labelled.levels, list(ladders.values()))

    def _answer(self, view: Labelled, question: Question) -> Estimate:
        places = _places(view, question)
        if question.kind == "g":
            return self._exchange(view, question)
        singles = [self._energy(view, (place,)) for place in places]
        if question.kind == "f01":
            return singles[0]
        both = tuple(sorted(places))
        shift = combined([*((-1, single) for single in singles), (1, self._energy(view, both))])
        if shift.value is not None and places[0] == places[1]:
            rungs = (int(view.weights[quanta].argmax()) for quanta in (both[:1], both))
            if reason := view.undriven(places[0], *rungs):
                return withheld(reason)
        return shift

    def _energy(self, view: Labelled, quanta: Quanta) -> Estimate:
        state, energies, errors = as_text(view.named(quanta)), view.energies, view.levels.errors
        if quanta not in view.weights:
            return withheld(f"none of the lowest {len(energies)} levels holds {state}")
        weights = view.weights[quanta]
        best = int(weights.argmax())
        # Levels that the tolerance cannot tell apart may be mixed in any way.
        distances = np.abs(energies - energies[best])
        equal = distances <= LEVEL_SHARE * self._effort.tolerance / 2
        blur = distances[equal] @ weights[equal] / weights[equal].sum()
        rivals = [
            (as_text(view.named(other)), weight)
            for other, weight in view.components[best]
            if other != quanta and equal.sum() == 1
        ]
        estimate = Estimate(float(energies[best]), float(max(errors[best], errors[0]) + blur))
        return unless_mixed(estimate, state, float(weights[equal].sum()), (*rivals, ("", 0.0))[0])

    def _exchange(self, view: Labelled, question: Question) -> Estimate:
        singles = [(place,) for place in _places(view, question)]
        if any(single not in view.weights for single in singles):
            return combined((1, self._energy(view, single)) for single in singles)
        levels, lacking = pair_of_levels(np.array([view.weights[single] for single in singles]))
        if lacking is not None:
            return self._energy(view, singles[lacking])
        amplitudes = bare_amplitudes(view, question, levels)
        if amplitudes is None:
            return no_bare_states(question)
        return Estimate(exchange(amplitudes, view.energies[levels]), math.inf)

    def _refine(self, answers: list[Estimate], asked: dict[int, tuple[Labelled, Question]]) -> None:
        singles = ((view, (p,)) for view, q in asked.values() for p in _places(view, q))
        count = 1 + max(int(np.flatnonzero(v.weights[s] > 1 - FOUND).max()) for v, s in singles)
        for factor in REFINEMENTS:
            tolerance = LEVEL_SHARE * self._effort.tolerance / factor
            finer = self._solved(max(count, 3), tolerance)
            for k, (_, question) in asked.items():
                found, earlier = (
                    self._exchange(self._view(finer, question), question),
                    answers[k].value,
                )
                if found.value is not None and earlier is not None:
                    floor = 2 * max(tolerance, float(finer.levels.errors.max()))
                    answers[k] = found._replace(error=abs(found.value - earlier) + floor)
            if max(answers[k].error for k in asked) <= self._effort.tolerance:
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
