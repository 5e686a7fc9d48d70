"""Results for many circuits, of which only a few, the anchors, are solved in full.

The others take their levels from the family, and the labels of those from the nearest anchor on
each side. Where the two anchors do not vouch for a circuit, the middle one becomes an anchor.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from cqz.circuit import Circuit
from cqz.errors import CqzError
from cqz.quantum.hamiltonian.two_tier import TwoTier
from cqz.quantum.levels import Request
from cqz.quantum.model.model import Model
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.reduced_basis.common_basis import MOST_SITES, first_size
from cqz.quantum.reduced_basis.eigensystems import Family, Stretch
from cqz.quantum.reduced_basis.members import Members, members_of
from cqz.quantum.reduced_basis.snapshots import Pair
from cqz.quantum.stiff.choice import LevelsWanted

#: Fewer circuits than this do not repay a family.
FEWEST_CIRCUITS = 12
#: Where a family was of no use, another is tried on an interval that is this many times shorter.
SHORTER = 3
#: A circuit is light if no subsystem needs more states than this. Hundreds then take a second.
LIGHT_STATES = 5000
#: No circuit of more elements is worth asking that of.
LIGHT_ELEMENTS = 60

Result_co = TypeVar("Result_co", covariant=True)
Result = TypeVar("Result")


class Anchor(Protocol[Result_co]):
    """A circuit that was solved in full."""

    @property
    def model(self) -> Model: ...

    @property
    def request(self) -> Request | None:
        """What it needs of each subsystem's levels; None if its own result is not clear enough."""

    @property
    def coupled(self) -> Sequence[Pair]:
        """The pairs of variables between which it needs a g."""

    def resembles(self, other: Self) -> bool:
        """Whether the two have the same warnings, and may agree on the points between them."""

    def between(
        self, last: Self, stretch: Stretch, circuits: Sequence[Circuit]
    ) -> Sequence[Result_co | None]:
        """For each circuit from this one to `last`, its result if the two vouch for it.

        They vouch for none unless the family gives their own results, within the errors of both.
        """


def suits_a_family(model: Model) -> bool:
    """A family knows nothing of corrections, of stiff junctions' wells or of fast modes."""
    is_plain = model.is_plain and _has_slight_loss(model.hamiltonian)
    return is_plain and all(len(each.variables) <= MOST_SITES for each in model.subsystems)


def _has_slight_loss(hamiltonian: TwoTier) -> bool:
    if not hamiltonian.written.is_lossy:
        return True
    from cqz.quantum.model.loss import is_slight

    return is_slight(hamiltonian.written)


def is_light(circuit: Circuit, request: Request) -> bool:
    """Whether many circuits like this one are quickly solved together."""
    if len(circuit.elements) > LIGHT_ELEMENTS:
        return False
    try:
        model = reduce_circuit(circuit, LevelsWanted(request.tolerance, request.levels))
    except CqzError:
        return False
    sizes = (first_size(each, request) for each in model.subsystems)
    return suits_a_family(model) and all(size <= LIGHT_STATES for size in sizes)


def solve_together(
    circuits: Sequence[Circuit], solve: Callable[[Circuit], tuple[Result, Anchor[Result] | None]]
) -> list[Result | Exception]:
    """What `solve` gives for each circuit, or raises, within its errors."""
    return _Together(circuits, solve).results()


class _Interval(NamedTuple):
    """The family of `length` + 1 circuits from `first` on. It is None if it was of no use."""

    first: int
    length: int
    family: Family | None

    def stretch(self, first: int, last: int, request: Request) -> Stretch | None:
        """None unless the family has found enough levels, for most of these circuits."""
        rows, family = slice(first - self.first, last - self.first + 1), self.family
        if family is None or family.request.levels < request.levels:
            return None
        is_useful = all(np.isfinite(part.errors[rows]).mean() > 1 / 2 for part in family.solved)
        return Stretch(family, rows) if is_useful else None


class _Together(Generic[Result]):
    def __init__(
        self,
        circuits: Sequence[Circuit],
        solve: Callable[[Circuit], tuple[Result, Anchor[Result] | None]],
    ) -> None:
        self._circuits, self._solve = circuits, solve
        self._results: dict[int, Result | Exception] = {}
        #: Those whose results are clear.
        self._anchors: dict[int, tuple[Anchor[Result], Request]] = {}

    def results(self) -> list[Result | Exception]:
        last = len(self._circuits) - 1
        for first in (k for k in range(last + 1) if k not in self._results):
            if self._in_full(first) and last - first >= FEWEST_CIRCUITS and self._members:
                self._in_full(last)
                self._fill(first, last, None)
        return [self._results[k] for k in range(last + 1)]

    def _in_full(self, k: int) -> bool:
        """Whether the circuit is of a kind that suits a family."""
        try:
            self._results[k], anchor = self._solve(self._circuits[k])
        except Exception as exception:
            self._results[k] = exception
            return False
        if anchor is not None and anchor.request is not None:
            self._anchors[k] = anchor, anchor.request
        return anchor is not None

    @cached_property
    def _members(self) -> Members | None:
        return members_of(self._circuits)

    @cached_property
    def _causes(self) -> list[object]:
        """What could give a circuit a warning or a shift that those on both sides of it lack."""
        assert self._members is not None
        members, is_slight = self._members, list(map(_has_slight_loss, self._members.hamiltonians))
        rows = zip(self._circuits, members.biased.tolist(), members.frame_of.tolist(), strict=True)
        return [(circuit.warnings, biased, is_slight[frame]) for circuit, biased, frame in rows]

    def _fill(self, first: int, last: int, interval: _Interval | None) -> None:
        waiting = [k for k in range(first + 1, last) if k not in self._results]
        if waiting and first in self._anchors and last in self._anchors:
            interval = self._between(first, last, waiting, interval)
            waiting = [k for k in waiting if k not in self._results]
        has_anchor = first in self._anchors or last in self._anchors
        if len(waiting) < FEWEST_CIRCUITS and not (has_anchor and interval and interval.family):
            # In their order, each starts from the one before.
            for k in waiting:
                self._in_full(k)
        elif waiting:
            self._in_full(middle := waiting[len(waiting) // 2])
            self._fill(first, middle, interval)
            self._fill(middle, last, interval)

    def _between(
        self, first: int, last: int, waiting: list[int], interval: _Interval | None
    ) -> _Interval | None:
        """Returns the interval whose family those within this one should try first."""
        (left, request), (right, _) = self._anchors[first], self._anchors[last]
        if self._members is None or not left.resembles(right):
            return interval
        stretch = interval.stretch(first, last, request) if interval else None
        if stretch is None:
            is_hopeful = interval is None or SHORTER * (last - first) <= interval.length
            if len(waiting) < FEWEST_CIRCUITS or not is_hopeful:
                return interval
            family = Family.of(self._members[first : last + 1], request, last - first, left.coupled)
            interval = _Interval(first, last - first, family)
            stretch = Stretch(family, slice(0, last - first + 1)) if family else None
        if stretch and all(_has_its_subsystems(stretch.family, each) for each in (left, right)):
            found = left.between(right, stretch, self._circuits[first : last + 1])
            causes = self._causes
            for k in waiting:
                if (result := found[k - first]) and causes[k] in (causes[first], causes[last]):
                    self._results[k] = result
        return interval


def _has_its_subsystems(family: Family, anchor: Anchor[Result]) -> bool:
    own = [each.members for each in anchor.model.subsystems]
    return [part.subsystem.members for part in family.parts] == own
