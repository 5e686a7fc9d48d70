"""The one object from which every number of the exact levels is read."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Protocol

import numpy as np

from cqz.quantum.eigensystem.bare_states import linear_amplitudes, no_bare_states, share_held
from cqz.quantum.eigensystem.mixing import exchange, unless_leaking
from cqz.quantum.eigensystem.questions import Question
from cqz.quantum.estimates import ZERO, ErrorSource, Estimate
from cqz.quantum.hamiltonian.two_tier import NEGLIGIBLE
from cqz.quantum.model.correction import Correction, Shift
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.solver_choice import NORMAL_MODES

#: What two parts of a circuit that are not coupled do to one another.
UNCOUPLED = Estimate(0.0, method=NORMAL_MODES)


class SolvedSubsystem(Protocol):
    """The levels of one subsystem of the model's Hamiltonian, by whichever method."""

    def answer(self, question: Question) -> Estimate:
        """It is withheld if the states are too mixed with others to have levels of their own."""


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
        found = self._energy(*quanta)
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
        homes = dict.fromkeys(each.subsystem for each in quanta)
        parts = (Question([each for each in quanta if each.subsystem == home]) for home in homes)
        return sum((self.solutions[each.subsystem].answer(each) for each in parts), ZERO)

    def _interaction(self, first: Ladder, second: Ladder) -> Estimate:
        if first.subsystem != second.subsystem:
            return UNCOUPLED
        return -1 * (self._energy(first) + self._energy(second)) + self._energy(first, second)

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
        held, side, rival = share_held(self.model, question)
        return unless_leaking(found, f"{question.ladders[side].name}:1", held, (rival, 1 - held))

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
