"""The eigensystems of a whole family at once. Each estimate has an entry for every circuit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.accuracy import BASIS
from cqz.arrays import Array, Complex, Mask, Real
from cqz.circuit import Circuit
from cqz.errors import CqzError
from cqz.quantum.eigensystem.eigensystem import Eigensystem, SolvedSubsystem
from cqz.quantum.eigensystem.exact import place_of
from cqz.quantum.eigensystem.labels import EVEN
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.eigensystem.questions import Question
from cqz.quantum.estimates import ErrorSource, Estimate
from cqz.quantum.levels import Request, lowest_sums
from cqz.quantum.reduced_basis.family import FamilyPart, changes_of, parts_of
from cqz.quantum.reduced_basis.members import Members, member_of, members_of
from cqz.quantum.reduced_basis.snapshots import Pair, Solved, solve_part
from cqz.quantum.solver_choice import REDUCED_BASIS
from cqz.quantum.subsystems import Term

#: In radians: a state's angles to two others may add up to this much more than their own angle.
#: It then has a weight of about 1% in any third state.
DETOUR = 0.1
#: States at a larger angle are not one state that has changed, but two that have crossed.
WIDEST = 1.2
#: An anharmonicity is withheld where a drive hardly reaches the second level, so the strength of
#: that drive must stay within this factor of the two anchors'.
ALIKE = 1.5
#: Levels closer than this multiple of the tolerance may be mixed in any way.
APART = 2.0


class Lowest(NamedTuple):
    """The lowest levels of each whole circuit, and for each its level in every subsystem."""

    energies: Real
    errors: Real
    choices: Array


@dataclass(frozen=True)
class Family:
    """The levels of every member, without their labels and without loss."""

    members: Members
    request: Request
    parts: list[FamilyPart]
    solved: list[Solved]

    @classmethod
    def of(
        cls, members: Members, request: Request, saved: int, coupled: Sequence[Pair] = ()
    ) -> "Family | None":
        """None if they are better solved one by one, which would take `saved` solutions.

        `coupled` are the pairs of variables between which g will be asked for.
        """
        if not (parts := parts_of(members, len(members) // 2)):
            return None
        solved = []
        for part in parts:
            own = list(part.subsystem.by_member)
            places = [tuple(map(own.index, pair)) for pair in coupled if pair[0] in own]
            try:
                found = solve_part(part, request, saved, places)
            except (CqzError, np.linalg.LinAlgError):
                return None
            if found is None:
                return None
            solved.append(found)
        return cls(members, request, parts, solved)

    def lowest(self, rows: slice = slice(None), count: int | None = None) -> Lowest:
        energies, errors = zip(*(each.transitions(rows) for each in self.solved), strict=True)
        sums, choices = lowest_sums(energies, count or self.request.levels)
        return Lowest(sums, _summed(errors, choices), choices)

    def level_changes(self, moved: Members) -> Real | None:
        """How far `lowest` moves with `changes_of` the members: dE_k = <k| dH |k>."""
        if (parts := changes_of(self.members, moved, len(self.members) // 2)) is None:
            return None
        shifts = []
        for part, solved in zip(parts, self.solved, strict=True):
            own = np.zeros(solved.errors.shape)
            for operator, change in zip(part.operators, part.coefficients.T, strict=True):
                own += change[:, None] * solved.means(operator) if change.any() else 0.0
            shifts.append(own - own[:, :1])
        return _summed(shifts, self.lowest().choices)


def hamiltonian_change(lowest: LowestLevels, moved: Circuit) -> Complex | None:
    """<k| dH |l> between one circuit's levels, in their gauge, if it becomes the circuit `moved`.

    To first order, level k then moves by <k| dH |k> (Hellmann and Feynman), and its state by
    sum_l |l> <l| dH |k> / (E_k - E_l). None for a model that is not plain, since all its steps
    change too, and where `changes_of` gives none.
    """
    model = lowest.model
    if not model.is_plain or (other := members_of([moved])) is None:
        return None
    if (parts := changes_of(member_of(model), other, 0)) is None:
        return None
    terms = []
    for part in parts:
        members = list(part.subsystem.by_member)
        for operator, (step,) in zip(part.operators, part.coefficients.T, strict=True):
            for coefficient, factors in operator.terms:
                terms.append(
                    Term(step * coefficient, tuple((members[k], key) for k, key in factors))
                )
    return lowest.matrix(terms)


def _summed(of_parts: Sequence[Real], choices: Array) -> Real:
    chosen = (np.take_along_axis(own, choices[..., k], 1) for k, own in enumerate(of_parts))
    return np.asarray(sum(chosen))


class Stretch:
    """Consecutive `rows` of a family. The first and the last are anchors, and were solved in full.

    A level has the label that it has in both anchors, wherever its state lies on the way between
    theirs. Elsewhere its energy is NaN.
    """

    def __init__(self, family: Family, rows: slice) -> None:
        self.family, self.rows, self.size = family, rows, rows.stop - rows.start

    def eigensystem(self, first: Eigensystem, last: Eigensystem) -> Eigensystem:
        """From those of the two anchors."""
        solutions = {
            index: _Between(self, index, one, last.solutions[index])
            for index, one in first.solutions.items()
        }
        return Eigensystem(first.model, solutions)

    @cached_property
    def are_steady(self) -> list[Mask]:
        """For each subsystem, by circuit and level: whether the state is on that way."""
        tolerance = self.family.request.tolerance
        return [_are_steady(each, self.rows, tolerance) for each in self.family.solved]

    def with_least_error(self, found: Estimate, anchors: float) -> Estimate:
        """Where variables are coupled, no error is less than that of the `anchors`.

        A family judges its bases by their edges alone. Those can belong to other wells than the
        states that the coupling reaches, which only an anchor has found, by enlarging its bases.
        """
        if all(len(part.subsystem.sites) == 1 for part in self.family.parts):
            return found
        return found.with_error(BASIS, np.maximum(anchors - found.error, 0.0))


class _Between:
    """The solution of one subsystem along a stretch."""

    def __init__(
        self, stretch: Stretch, index: int, first: SolvedSubsystem, last: SolvedSubsystem
    ) -> None:
        self._stretch, self._index, self._anchors = stretch, index, (first, last)
        self._part, self._solved = stretch.family.parts[index], stretch.family.solved[index]
        self._energies, self._errors = self._solved.transitions(stretch.rows)

    def answer(self, question: Question) -> Estimate:
        if (levels := self._place(question)) is None:
            return Estimate(np.full(self._stretch.size, np.nan))
        is_known = self._stretch.are_steady[self._index][:, [0, *levels]].all(axis=1)
        sources: dict[ErrorSource, Real] = {
            (BASIS, (self._index, k)): self._errors[:, k] for k in levels
        }
        found = Estimate(self._energies[:, levels[0]], sources, REDUCED_BASIS)
        if question.is_coupling:
            found = self._coupling(question, levels, found)
        elif question.is_shift and len({each.name for each in question.ladders}) == 1:
            lower = self._place(Question(question.ladders[:1]))
            is_known &= lower is not None and self._are_driven_alike(lower[0], levels[0])
        return replace(found, value=np.where(is_known, found.value, np.nan))

    def _place(self, question: Question) -> list[int] | None:
        first, last = (place_of(question, each) for each in self._anchors)
        is_clear = first is not None and first == last and max(first) < self._errors.shape[1]
        return list(first) if first and is_clear else None

    def _coupling(self, question: Question, levels: list[int], energies: Estimate) -> Estimate:
        """It has the errors of its two levels' `energies`, and that of the overlaps."""
        members, rows = list(self._part.subsystem.by_member), self._stretch.rows
        pair = tuple(map(members.index, sorted(each.sites[0] for each in question.ladders)))
        g, error, own = (each[rows] for each in self._solved.couplings[pair])
        g = np.where((own == levels).all(axis=1), g, np.nan)
        return replace(energies, value=g).with_error(BASIS, error)

    def _are_driven_alike(self, lower: int, upper: int) -> Mask:
        """Whether a drive connects two levels about as well as it does in the anchors.

        It may act on a momentum or on a position, and |<k|x|l>| goes as |<k|p|l>| / (E_k - E_l).
        """
        momenta = self._solved.drives(self._stretch.rows, lower, upper)
        first, second = self._energies[:, lower], self._energies[:, upper]
        both = np.array(
            [momenta, momenta / np.where(second > first, (second - first) ** 2, np.inf)]
        )
        ends = both[:, [0, -1], None]
        is_alike = ((ends.min(1) / ALIKE <= both) & (both <= ends.max(1) * ALIKE)).all(axis=0)
        if any(site.has_one_well and site.own_cosines for site in self._part.subsystem.variables):
            # In one well, even steps count as a ladder whatever the drive.
            is_even = np.abs(second - 2 * first) < EVEN * first
            is_alike &= (is_even == is_even[0]) & (is_even == is_even[-1])
        return np.asarray(is_alike)


def _are_steady(part: Solved, rows: slice, tolerance: float) -> Mask:
    def angles(one: Array, other: Array) -> Real:
        return np.asarray(np.arccos(np.abs((one.conj() * other).sum(axis=-2)).clip(max=1.0)))

    states = part.states[rows]
    across = angles(states[0], states[-1])
    on_the_way = angles(states, states[0]) + angles(states, states[-1]) - across < DETOUR
    gaps = np.diff(part.energies[rows], axis=1, prepend=-np.inf, append=np.inf) > APART * tolerance
    is_alone = (gaps[:, :-1] & gaps[:, 1:])[:, : len(across)]
    return np.asarray(on_the_way & is_alone & (across < WIDEST))
