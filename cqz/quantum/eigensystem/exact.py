"""A subsystem's lowest levels by diagonalisation, with as many of them as the questions need."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cqz.accuracy import ARRAY_MODES, BAND_WIDTH, BASIS, DEGENERACY, HIGHER_ORDERS, allowed_error
from cqz.arrays import Array, Complex, Mask, Real
from cqz.circuit.quantity_names import KINDS
from cqz.quantum.eigensystem.bare_states import (
    are_bare_sites,
    bare_amplitudes,
    no_bare_states,
    share_held,
)
from cqz.quantum.eigensystem.eigensystem import SolvedSubsystem
from cqz.quantum.eigensystem.excitations import ExactExcitations
from cqz.quantum.eigensystem.labels import DOMINANT, Labelled, Quanta, as_text
from cqz.quantum.eigensystem.level_counts import heights
from cqz.quantum.eigensystem.mixing import (
    Susceptibility,
    exchange,
    pair_of_levels,
    susceptibility,
    unless_leaking,
    unless_mixed,
)
from cqz.quantum.eigensystem.questions import Effort, Question
from cqz.quantum.eigensystem.transitions import Transitions
from cqz.quantum.estimates import ErrorSource, Estimate, withheld
from cqz.quantum.fast.following import FollowedExact
from cqz.quantum.levels import ITERATION_SHARE, Levels, Request
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.solver_choice import MAGNETIC_BANDS, SINGLE_VARIABLE, methods_for, resolution
from cqz.quantum.subsystems import Term

if TYPE_CHECKING:
    from cqz.quantum.bands.edges import Bands

#: A ZZ is a sum of four levels, so each gets this share of the tolerance.
LEVEL_SHARE = 0.25
#: A count that is too small grows by the first factor, until the levels reach the second times the
#: energy that the states have before coupling.
MORE_LEVELS, HIGHEST = 1.5, 2.0
#: A state is found once the levels hold this much of it.
FOUND = 0.9
#: States converge more slowly than levels, so g is found again this much finer, up to twice. Its
#: error is the change. A matrix element may be zero, and then needs a third round.
REFINEMENTS = (100, 10_000, 1_000_000)
#: A matrix element is refined until its error is this share of it, a tenth of what is allowed.
ELEMENT_SHARE = 1e-4
#: The matrix elements of rates are compared with those of levels this much coarser.
COARSER = 30

DEGENERATE_GROUND = withheld("the ground state is degenerate")


class ExactLevels:
    """The lowest `count` levels of subsystem `index`, each solved to `tolerance` hertz.

    Their labels are found when the first question is asked.
    """

    def __init__(
        self, model: Model, index: int, effort: Effort, count: int, tolerance: float, step: int = 0
    ) -> None:
        """`step` tells the solutions of one circuit apart, so that each has its own warm start."""
        self._model, self._index, self._effort, self._tolerance = model, index, effort, tolerance
        subsystem = model.subsystems[index]
        # What a level settles for shrinks with its share of the tolerance.
        share = effort.settled_share * min(tolerance / (LEVEL_SHARE * effort.tolerance), 1.0)
        request = Request(count, tolerance, effort.memory, effort.progress, settled_share=share)
        purpose = effort.purpose, step
        self.method = methods_for(subsystem)[-1]
        #: If the levels stand for bands: for each, its subbands above it, where those are known.
        self.subbands: Sequence[Real | None] = ()
        self.bands: Bands | None = None

        def solved(request: Request) -> Levels:
            return effort.starts.solve(subsystem, model.form.names, request, purpose)

        if pair := model.pair_in(index):
            from cqz.quantum.bands.one_well import in_bands

            enough = LEVEL_SHARE * effort.tolerance
            found = in_bands(pair, subsystem, solved, request, effort.tolerance, enough)
            self.levels, self.bands, self.subbands, self.has_settled = found
            self.method = f"{MAGNETIC_BANDS}+{self.method}" if self.bands else self.method
        else:
            self.levels = solved(request)
            self.has_settled = bool(share and self.levels.errors.max() > tolerance)
        self._transitions = Transitions(model.form, subsystem, self.levels)
        #: Levels that are closer than this may be mixed in any way, and count as one.
        self._resolution = LEVEL_SHARE * resolution(subsystem, effort.tolerance) / 2
        self._labelled: dict[Hashable, Labelled] = {}
        self._answers: dict[Hashable, Estimate] = {}
        #: For the questions that were answered from single levels, those levels.
        self.places: dict[Hashable, tuple[int, ...]] = {}
        self._susceptibilities: dict[Hashable, Susceptibility] = {}
        self._identity = object()

    @classmethod
    def holding(
        cls, model: Model, effort: Effort, questions: Sequence[Question], count: int, step: int = 0
    ) -> "ExactLevels":
        """Enough levels to hold the questions' states, starting from `count` of them."""
        index, is_last = questions[0].subsystem, False
        tolerance = LEVEL_SHARE * resolution(model.subsystems[index], effort.tolerance)
        ceiling = HIGHEST * max(heights(model, questions))
        while True:
            found = cls(model, index, effort, count, tolerance, step)
            held = min(map(found.share_found, questions))
            is_last |= count >= effort.most_levels or bool(np.ptp(found.levels.energies) > ceiling)
            if held > FOUND or is_last:
                found._refine([each for each in questions if len(each.states) == 2])
                return found
            # What is missing can then make no level dominant, and only names the other states.
            is_last = held > 1 - DOMINANT
            count = min(math.ceil(MORE_LEVELS * count) + 1, effort.most_levels)

    def level(self, k: int) -> Estimate:
        """E_k - E_0. Both err upwards, so the difference errs by less than the larger error."""
        levels = self.levels
        if k == 0:
            return Estimate(0.0, method=self.method)
        terms = {term: float(errors[k]) for term, errors in levels.other_errors.items()}
        terms[BASIS] = max(
            float(max(levels.errors[k], levels.errors[0])) - sum(terms.values()), 0.0
        )
        sources: dict[ErrorSource, float] = {
            (term, (self._identity, k)): size for term, size in terms.items()
        }
        found = Estimate(float(levels.energies[k] - levels.energies[0]), sources, self.method)
        return found + self._doubt(k) if self._model.form.fast else found

    def _doubt(self, k: int) -> Estimate:
        """What the fast modes' series leaves out. Levels share it, so it mostly cancels in a ZZ."""
        changes = (self._means[:, k] - self._means[:, 0]).tolist()
        sources: dict[ErrorSource, float] = {
            (HIGHER_ORDERS, (self._identity, "doubt", n)): size for n, size in enumerate(changes)
        }
        dropped = self._model.subsystems[self._index].dropped
        return Estimate(0.0, sources | {(HIGHER_ORDERS, (self._identity, k)): 2 * dropped})

    @cached_property
    def _means(self) -> Real:
        """Each of the subsystem's doubts (a row) in each level."""
        doubts = self._model.subsystems[self._index].doubts
        means = [self.levels.between(terms).diagonal().real for terms in doubts]
        return np.reshape(means, (len(doubts), len(self.levels.energies)))

    @property
    def gauge(self) -> Complex:
        """The phase factor that turns each level's vector into its state in the fixed gauge."""
        return self._transitions.gauge

    def matrix(self, terms: Sequence[Term]) -> Array:
        """<k| O |l> for a sum of terms on the subsystem's sites, in the fixed gauge."""
        gauge = self.gauge
        return np.asarray(gauge.conj()[:, None] * self.levels.between(terms) * gauge)

    @cached_property
    def labelled(self) -> Labelled:
        """With the model's own ladders."""
        return self._with([each for each in self._model.ladders if each.subsystem == self._index])

    def answer(self, question: Question) -> Estimate:
        if (key := question.key) not in self._answers:
            if question.operator:
                self._answers[key] = self._element(question)
            else:
                find = self._coupling if question.is_coupling else self._energy
                self._answers[key] = find(self._view(question), question)
        if question.is_shift and self._answers[key].value is not None:
            view = self._view(question)
            if reason := view.ambiguity(view.quanta_of(question.ladders)):
                return withheld(reason)
        return self._answers[key]

    def excitations(self, ladders: Sequence[Ladder]) -> tuple[ExactExcitations | None, ...]:
        """The matrix elements of these modes' transitions 0-1, and the same from coarser levels.

        A mode is left out where it has no first level, or the ground state is degenerate.
        """
        reached = self.levels.errors.max() / LEVEL_SHARE if self.has_settled else 0.0
        coarser = replace(self._effort, tolerance=COARSER * max(self._effort.tolerance, reached))
        questions, count = [Question([each]) for each in ladders], len(self.levels.energies)
        subsystem, rough = self._model.subsystems[self._index], self
        # In natural units the tolerance is not what sets the resolution.
        if resolution(subsystem, coarser.tolerance) > resolution(subsystem, self._effort.tolerance):
            rough = ExactLevels.holding(self._model, coarser, questions, count, step=-1)
        return self._excitations(questions), rough._excitations(questions)

    def _excitations(self, questions: Sequence[Question]) -> ExactExcitations | None:
        ladders, f01, states = list[Ladder](), [], []
        for question in questions:
            view, found = self._view(question), self.answer(question)
            if found.value is not None and np.count_nonzero(view.weights[()]) == 1:
                (place,) = view.quanta_of(question.ladders)
                # Where several levels are equal, the state is a mixture of them.
                state = view.raising[place][:, 0] * self._equal_to(view, found.value)
                ladders += question.ladders
                f01.append(found.value)
                states.append(state / (np.linalg.norm(state) or 1))
        if not ladders:
            return None
        columns = np.column_stack(states)
        return FollowedExact(self._model, ladders, np.array(f01), self.levels, columns)

    def _with(self, ladders: Sequence[Ladder]) -> Labelled:
        if (key := Question(ladders).key) not in self._labelled:
            self._labelled[key] = Labelled(self._model, self._transitions, ladders)
        return self._labelled[key]

    def _view(self, question: Question) -> Labelled:
        """The levels, labelled with ladders among which the question's are."""
        if question.is_coupling and are_bare_sites(self._model, question):
            return self._with([e for e in self._model.ladders.bare if e.subsystem == self._index])
        own = {each.name: each for each in question.ladders}
        if own.keys() <= {each.name for each in self.labelled.ladders}:
            return self.labelled
        # A normal mode that is a mixture of bare ones cannot be raised beside them.
        return self._with(list(own.values()))

    def _equal_to(self, view: Labelled, energy: float) -> Mask:
        return np.asarray(np.abs(view.energies - energy) <= self._resolution)

    def share_found(self, question: Question) -> float:
        """How much the levels hold of the question's state that they hold least of."""
        if question.operator:
            return min((self.share_found(Question(e)) for e in question.states if e), default=1.0)
        view, none = self._view(question), np.zeros(1)
        singles = [view.weights.get(view.quanta_of([each]), none) for each in question.ladders]
        least = min(each.sum() for each in singles)
        # Two quanta have no meaning if one has none, and are then not worth more levels.
        if not question.is_coupling and min(each.max() for each in singles) < DOMINANT:
            return float(least)
        states = (view.weights.get(view.quanta_of(each), none) for each in question.states)
        return float(min(least, *(each.sum() for each in states)))

    def _lacking(self, view: Labelled, quanta: Quanta) -> Estimate:
        state = as_text(view.named(quanta))
        return withheld(f"none of the lowest {len(view.energies)} levels holds {state}")

    def _energy(self, view: Labelled, question: Question) -> Estimate:
        """That of the level which holds most of the state, if it holds enough."""
        if (quanta := view.quanta_of(question.ladders)) not in view.weights:
            return self._lacking(view, quanta)
        weights = view.weights[quanta]
        best = int(weights.argmax())
        found, equal = self.level(best), self._equal_to(view, view.energies[best])
        rivals = [(as_text(view.named(q)), w) for q, w in view.components[best] if q != quanta]
        if equal.sum() == 1:
            self.places[question.key] = (best,)
        else:
            spread = np.average(np.abs(view.energies - found.value)[equal], weights=weights[equal])
            found, rivals = found.with_error(DEGENERACY, float(spread)), []
        state, rival = as_text(view.named(quanta)), (*rivals, ("", 0.0))[0]
        return unless_mixed(found, state, float(weights[equal].sum()), rival)

    def _coupling(self, view: Labelled, question: Question) -> Estimate:
        """With an infinite error, until `_refine` has measured it."""
        states = [view.quanta_of(each) for each in question.states]
        if lacking := [state for state in states if state not in view.weights]:
            return self._lacking(view, lacking[0])
        if np.count_nonzero(view.weights[()]) > 1:
            return DEGENERATE_GROUND
        levels, side, held = pair_of_levels(np.array([view.weights[each] for each in states]))
        others = {each: w[levels].max() for each, w in view.weights.items() if each not in states}
        rival = max(others, key=others.__getitem__, default=())
        if (amplitudes := bare_amplitudes(view, question, levels)) is None:
            return no_bare_states(question)
        state, rival_text = (as_text(view.named(each)) for each in (states[side], rival))
        rival_weight = others.get(rival, 0.0)
        if (linear := share_held(self._model, question)).share < held:
            (held, state, rival_text), rival_weight = linear, 1 - linear.share
        self.places[question.key] = tuple(sorted(levels))
        g = Estimate(float(exchange(amplitudes, view.energies[levels])), method=self.method)
        return unless_leaking(
            g.with_error(BASIS, math.inf), state, held, (rival_text, rival_weight)
        )

    def _element(self, question: Question) -> Estimate:
        """Its size, or the mean with its sign if the two states are one. It has an infinite error,
        until `_refine` has measured it.
        """
        assert question.operator is not None
        levels, collision = list[int](), None
        for state in map(Question, question.states):
            if not state.ladders:
                if self._equal_to(self.labelled, 0.0).sum() > 1:
                    return DEGENERATE_GROUND
            elif (found := self.answer(state)).value is None:
                return found
            elif state.key not in self.places:
                text = as_text(Counter(each.name for each in state.ladders).items())
                return withheld(f"{text} is degenerate with another level")
            else:
                collision = collision or found.collision
            levels += self.places[state.key] if state.ladders else [0]
        self.places[question.key] = tuple(levels)
        element = self.levels.between(question.operator.terms)[*levels]
        value = float(element.real if levels[0] == levels[1] else abs(element))
        return Estimate(value, {}, self.method, None, collision).with_error(BASIS, math.inf)

    def susceptibility(self, question: Question) -> Susceptibility:
        """That of a matrix element that has been answered."""
        return self._susceptibilities[question.key]

    def _measured_element(self, question: Question) -> Estimate:
        """With the errors that two solutions may share, and so do not show in their difference.

        What a basis lacks changes a matrix element at second order, as it does a level. An
        iteration that stops early changes it at first order, and so do an array's own modes.
        """
        assert question.operator is not None
        matrix, (k, m) = self.levels.between(question.operator.terms), self.places[question.key]
        self._susceptibilities[question.key] = own = susceptibility(
            matrix, self.levels.energies, k, m
        )
        found, slowest = self.answer(question), self._model.subsystems[self._index].slowest
        terms = {BASIS: 2 * float(self.levels.errors[0])}
        for level in map(self.level, (k, m)):
            for term, size in level.error_terms.items():
                terms[term] = terms.get(term, 0.0) + size
        sizes = {term: size * own.slope for term, size in terms.items()}
        if self.method != SINGLE_VARIABLE:
            unsettled = ITERATION_SHARE * max(self._tolerance, self.has_settled * terms[BASIS])
            sizes[BASIS] += own.size * math.sqrt(unsettled / slowest)
        if ARRAY_MODES in terms:
            sizes[ARRAY_MODES] += abs(found.value) * math.sqrt(terms[ARRAY_MODES] / slowest)
        return replace(found, sources={(term, object()): size for term, size in sizes.items()})

    def _doubt_of_g(self, question: Question, g: float) -> float:
        """A term that moves a level by some share moves its matrix elements by no more."""
        levels = (self.level(k).value for k in self.places[question.key])
        errors = (self._doubt(k).error for k in self.places[question.key])
        share = sum(error / max(f, g, error) for f, error in zip(levels, errors, strict=True) if f)
        return float(g * share + self._model.subsystems[self._index].dropped)

    def _refine(self, questions: Sequence[Question]) -> None:
        """Measure the errors of couplings and matrix elements, by solving more finely."""
        if not (questions := [each for each in questions if self.answer(each).value is not None]):
            return
        count = max(3, *map(self._levels_for, questions))
        for step, factor in enumerate(REFINEMENTS, start=1):
            tolerance, purpose = self._tolerance / factor, self._effort.purpose
            self._effort.starts.begin((purpose, step), like=(purpose, step - 1))
            finer = ExactLevels(self._model, self._index, self._effort, count, tolerance, step)
            widths = finer.levels.other_errors.get(BAND_WIDTH, np.zeros(count))
            worst = float((finer.levels.errors - widths).max())
            for question in (each for each in questions if finer.answer(each).value is not None):
                before, value = self.answer(question), finer.answer(question).value
                if question.operator:
                    after = finer._measured_element(question)
                    self._susceptibilities[question.key] = finer.susceptibility(question)
                else:
                    after = replace(before, value=value, sources={})
                    after = after.with_error(BASIS, 2 * max(tolerance, worst))
                    if finer.subbands:
                        width = widths[list(finer.places[question.key])].max()
                        after = after.with_error(BAND_WIDTH, width)
                    if self._model.form.fast:
                        after = after.with_error(HIGHER_ORDERS, self._doubt_of_g(question, value))
                self._answers[question.key] = after.with_error(BASIS, abs(value - before.value))
            # Levels that missed this tolerance would gain nothing by a finer one.
            is_stuck = worst > self._tolerance and not finer.has_settled
            waiting = [each for each in questions if not self._is_enough(each, finer)]
            if is_stuck or not waiting or (step > 1 and not any(e.operator for e in waiting)):
                return

    def _levels_for(self, question: Question) -> int:
        """The number of levels that hold its states, and for a matrix element the next one too."""
        if question.operator:
            return 2 + max(self.places[question.key])
        view = self._view(question)
        weights = (view.weights[view.quanta_of(each)] for each in question.states)
        return 1 + max(int(np.flatnonzero(each > 1 - FOUND).max()) for each in weights)

    def _is_enough(self, question: Question, finer: "ExactLevels") -> bool:
        """A default tolerance is not pursued further once that has become slow."""
        found, tolerance = self.answer(question), self._effort.tolerance
        if question.operator:
            aim = max(ELEMENT_SHARE * abs(found.value), KINDS["phase"].least_error / 2)
            return finer.has_settled or found.error_terms.get(BASIS, 0.0) <= aim
        allowed = allowed_error(tolerance, found.value, is_level=False)
        return bool(found.error <= (allowed if finer.has_settled else tolerance))


def place_of(question: Question, solution: SolvedSubsystem) -> tuple[int, ...] | None:
    """The level that answers a question, or the two of a coupling. None if that is not clear."""
    if isinstance(solution, ExactLevels) and solution.answer(question).value is not None:
        return solution.places.get(question.key)
    return None
