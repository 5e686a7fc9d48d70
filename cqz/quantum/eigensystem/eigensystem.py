"""The one object from which every number of the exact levels is read."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, product
from operator import methodcaller
from typing import Protocol, runtime_checkable

import numpy as np

from cqz.accuracy import LOSS
from cqz.quantum.eigensystem.bare_states import (
    linear_amplitudes,
    no_bare_states,
    share_held,
    surplus,
)
from cqz.quantum.eigensystem.mixing import Susceptibility, exchange, unless_leaking
from cqz.quantum.eigensystem.questions import OperatorPart, Question
from cqz.quantum.estimates import ZERO, ErrorSource, Estimate, withheld
from cqz.quantum.hamiltonian.two_tier import NEGLIGIBLE
from cqz.quantum.model.correction import Correction, Shift
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.solver_choice import NORMAL_MODES
from cqz.quantum.subsystems import Term

#: What two parts of a circuit that are not coupled do to one another.
UNCOUPLED = Estimate(0.0, method=NORMAL_MODES)


class SolvedSubsystem(Protocol):
    """The levels of one subsystem of the model's Hamiltonian, by whichever method."""

    def answer(self, question: Question) -> Estimate:
        """It is withheld if the states are too mixed with others to have levels of their own."""


@runtime_checkable
class _HasStates(Protocol):
    def susceptibility(self, question: Question) -> Susceptibility:
        """That of a matrix element that it has answered."""


class Eigensystem:
    """The energies and couplings of a circuit's labelled states, in hertz, with their errors.

    `solutions` has one for each subsystem that will be asked about. The model's corrections are
    added to what they give, unless `is_corrected` is false.
    """

    def __init__(
        self, model: Model, solutions: Mapping[int, SolvedSubsystem], *, is_corrected: bool = True
    ) -> None:
        self.model, self.solutions = model, solutions
        self._corrections = model.corrections if is_corrected else ()

    def energy(self, *quanta: Ladder) -> Estimate:
        """E - E(ground) of the level with a quantum in each of these modes, which may repeat."""
        found = self._energy(*quanta) if quanta else UNCOUPLED
        return found if found.value is None else self.corrected(found, quanta)

    def interaction(self, first: Ladder, second: Ladder) -> Estimate:
        """E(11) - E(10) - E(01) + E(00), which for one mode taken twice is E(2) - 2 E(1) + E(0)."""
        found = self._interaction(first, second)
        return found if found.value is None else found + self._of_pair(first, second, found.value)

    def coupling(
        self, first: Ladder, second: Ladder, branches: tuple[list[int], ...] = ()
    ) -> Estimate:
        """|g| between the bare states 10 and 01, as `exchange` defines it."""
        question = Question((first, second), True, branches)
        if first.subsystem == second.subsystem:
            found = self.solutions[first.subsystem].answer(question)
        else:
            found = self._linear_coupling(question)
        if found.value is None:
            return found
        return found + self._shift(
            question.key, lambda c: c.of_coupling(first, second, found.value)
        )

    def coupling_of_states(self, first: Sequence[Ladder], second: Sequence[Ladder]) -> Estimate:
        """The same between any two bare states, each given by its quanta."""
        lost, gained = surplus(first, second), surplus(second, first)
        is_hop, (home, *others) = len(lost) == len(gained) == 1, _homes([*lost, *gained])
        # One quantum that hops between oscillators has the factor sqrt(n m).
        ends = zip((first, second), (lost, gained), strict=True)
        factor = math.prod(_count(own[0], state) for state, own in ends) ** 0.5 if is_hop else 1.0
        if others and is_hop:
            return factor * self.coupling(lost[0], gained[0])
        if others:
            return self._across_subsystems([*lost, *gained])
        question = Question.between(_within(first, home), _within(second, home))
        if (found := self.solutions[home].answer(question)).value is None:
            return found
        # For more than one hop a correction is known only in size, which its error holds.
        g = found.value / factor
        for a, b in product(lost or gained, gained or lost):
            shift = self._shift(question.key, methodcaller("of_coupling", a, b, g))
            found += factor * shift if is_hop else replace(shift, value=0.0)
        return found

    def _across_subsystems(self, quanta: Sequence[Ladder]) -> Estimate:
        """Subsystems are coupled only where their variables are normal modes of shared elements."""
        for a, b in product(quanta, repeat=2):
            if (
                a.subsystem < b.subsystem
                and self._linear_coupling(Question((a, b), True)) is not UNCOUPLED
            ):
                return withheld(
                    f"{a.name} and {b.name} are linear, and exchange single quanta only"
                )
        return UNCOUPLED

    def matrix_element(
        self, name: str, terms: Sequence[Term], first: Sequence[Ladder], second: Sequence[Ladder]
    ) -> Estimate:
        """|<first| O |second>|, for a sum of terms each of which acts within one subsystem."""
        changed = _homes([*surplus(first, second), *surplus(second, first)])
        constant = 0.0 if changed else sum(each.coefficient for each in terms if not each.factors)
        found, unseen = Estimate(float(np.real(constant))), _homes([*first, *second])
        for home, subsystem in enumerate(self.model.subsystems):
            if changed in ([], [home]) and (own := subsystem.own_terms(terms)):
                states = _within(first, home), _within(second, home)
                found += self._element(Question.between(*states, OperatorPart(name, home, own)))
                unseen = [each for each in unseen if each != home]
        # The states must have levels in the other subsystems too.
        for home, state in product(unseen, (first, second)):
            found += replace(0.0 * self._energy(*_within(state, home)), sources={})
        return abs(found if found.method else found + UNCOUPLED)

    def _element(self, question: Question) -> Estimate:
        """What the Hamiltonian leaves out moves a level by V, and is taken to mix it as V would.

        That changes the square of a matrix element, so one that is small through a detuning changes
        by a larger share than the others: but by no more than itself.
        """
        found = (solution := self.solutions[question.subsystem]).answer(question)
        if found.value is None or not (self._corrections and isinstance(solution, _HasStates)):
            return found
        slope, size = solution.susceptibility(question)
        value = abs(found.value)
        for state in filter(None, question.states):
            level = replace(self._energy(*state), sources={})
            moved = self.corrected(level, state)
            moved = moved.with_error(LOSS, moved.value - level.value)
            for term, shift in moved.error_terms.items():
                error = slope * shift
                found = found.with_error(term, error + min(error * size / (value or 1.0), value))
        return found

    def corrected(self, level: Estimate, quanta: Sequence[Ladder] | None) -> Estimate:
        """A level of the Hamiltonian, with the corrections of its quanta and of each pair of them.

        `quanta` is None for a level that has no label.
        """
        if not self._corrections:
            return level
        ladders = {each.name: each for each in quanta or ()}
        f01 = {name: self._energy(ladder).value for name, ladder in ladders.items()}
        if quanta is None or None in f01.values():
            return level + self._shift(object(), lambda c: c.of_level(level.value))
        counts = Counter(each.name for each in quanta)
        for name, count in counts.items():
            level += count * self._of_quantum(ladders[name], f01[name])
        for a, b in combinations_with_replacement(counts, 2):
            if pairs := counts[a] * (counts[a] - 1) // 2 if a == b else counts[a] * counts[b]:
                known = self._interaction(ladders[a], ladders[b]).value
                level += pairs * self._of_pair(ladders[a], ladders[b], known)
        return level

    def _energy(self, *quanta: Ladder) -> Estimate:
        """In the Hamiltonian alone, whose subsystems' energies add."""
        parts = (Question(_within(quanta, home)) for home in _homes(quanta))
        return sum((self.solutions[each.subsystem].answer(each) for each in parts), ZERO)

    def _interaction(self, first: Ladder, second: Ladder) -> Estimate:
        if first.subsystem != second.subsystem:
            return UNCOUPLED
        both = Question((first, second), is_shift=True)
        apart = self._energy(first) + self._energy(second)
        return -1 * apart + self.solutions[first.subsystem].answer(both)

    def _linear_coupling(self, question: Question) -> Estimate:
        """Two coupled resonators are two subsystems, since the variables are their normal modes.

        Their g is then the splitting of the two levels, times a share that the mode shapes give.
        """
        if (amplitudes := linear_amplitudes(self.model, question)) is None:
            return no_bare_states(question)
        if (share := float(exchange(amplitudes, np.array([0.0, 1.0])))) < NEGLIGIBLE:
            return UNCOUPLED
        first, second = map(self._energy, question.ladders)
        if (found := abs(share * (first - second))).value is None:
            return found
        held, state, rival = share_held(self.model, question)
        return unless_leaking(found, state, held, (rival, 1 - held))

    def _of_quantum(self, ladder: Ladder, f01: float) -> Estimate:
        return self._shift(ladder.name, lambda c: c.of_quantum(ladder, f01))

    def _of_pair(self, first: Ladder, second: Ladder, known: float | None) -> Estimate:
        key = frozenset([first.name, second.name])
        return self._shift(key, lambda c: c.of_interaction(first, second, known))

    def _shift(self, key: Hashable, of: Callable[[Correction], Shift]) -> Estimate:
        """The sum over the corrections. Errors under one `key` are one and the same."""
        shifts = [of(each) for each in self._corrections]
        sources: dict[ErrorSource, float] = {
            (each.term, (key, k)): shift.error
            for k, (each, shift) in enumerate(zip(self._corrections, shifts, strict=True))
        }
        return Estimate(sum(shift.value for shift in shifts), sources)


def _homes(quanta: Sequence[Ladder]) -> list[int]:
    return list(dict.fromkeys(each.subsystem for each in quanta))


def _within(quanta: Sequence[Ladder], home: int) -> list[Ladder]:
    return [each for each in quanta if each.subsystem == home]


def _count(ladder: Ladder, quanta: Sequence[Ladder]) -> int:
    return sum(each.name == ladder.name for each in quanta)
