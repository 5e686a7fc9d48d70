"""Results for many circuits, of which few are solved in full.

The others take their levels from the family, and borrow what the levels mean from the two nearest
in the list that were. That needs those two to agree, and each state to lie on the way between
theirs. Where it does not, the circuit in the middle is solved in full as well.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from cqz.arrays import Array, Mask, Real
from cqz.circuit import Circuit
from cqz.errors import CqzError
from cqz.quantum.labels.climb import EVEN
from cqz.quantum.labels.ladders import Quantized
from cqz.quantum.levels import Request
from cqz.quantum.prepared.family import parts_of
from cqz.quantum.prepared.host import MOST_SITES, Host
from cqz.quantum.prepared.members import Member, members_of
from cqz.quantum.prepared.reduced import Solved, solve_parts
from cqz.quantum.stiff.choice import Scope
from cqz.quantum.subsystems import Subsystem

#: Fewer circuits than this do not repay the preparation.
FEWEST_CIRCUITS = 12
#: Where a family was of no use, another is tried on an interval that is this many times shorter.
SHORTER = 3
#: In radians: a state's angles to two others may add up to this much more than their own angle.
#: It then has a weight of about 1% in any third state.
DETOUR = 0.1
#: States at a larger angle are not one state that has changed, but two that have crossed.
WIDEST = 1.2
#: An anharmonicity is withheld where a drive hardly reaches the second level, so the strength of
#: that drive must stay within this factor of the two.
ALIKE = 1.5
#: Levels closer than this multiple of the tolerance may be mixed in any way.
APART = 2.0
#: A circuit is light if no subsystem needs more states than this. Hundreds then take a second.
LIGHT_STATES = 5000
#: No circuit of more elements is worth asking that of.
LIGHT_ELEMENTS = 60

Result_co = TypeVar("Result_co", covariant=True)
Result = TypeVar("Result")


class Point(NamedTuple):
    """One circuit. The lists have an entry for each subsystem, and then for each of its levels."""

    member: Member
    #: Above the ground state, and the errors of those differences.
    energies: Sequence[list[float]]
    errors: Sequence[list[float]]
    #: Whether the level is the same one as in the two circuits that lend to this one.
    is_steady: Sequence[list[bool]]
    #: For each two levels, whether a drive connects them about as well as it does there.
    is_driven_alike: Sequence[Mask]


class Loan(Protocol[Result_co]):
    """What a circuit that was solved in full can lend."""

    @property
    def system(self) -> Quantized: ...

    @property
    def request(self) -> Request | None:
        """What it needs of each subsystem's levels; None if it has nothing to lend."""

    def resembles(self, other: Self) -> bool:
        """Whether the two have the same warnings, and may agree on the points between them."""

    def confirms(self, own: Point) -> bool:
        """Whether the family's levels give its own result, within the errors of both."""

    def between(self, other: Self, point: Point) -> Result_co | None:
        """The result at a point between this circuit and a farther one, if both vouch for it."""


def can_lend(system: Quantized) -> bool:
    """Loss, lines and stiff junctions each move the levels in ways that a family leaves out."""
    is_plain = system.model.network.shorted is None and not (system.band or system.form.wells)
    return is_plain and all(len(each.variables) <= MOST_SITES for each in system.subsystems)


def least_errors(system: Quantized, own: Sequence[float], lent: Sequence[float]) -> list[float]:
    """Where variables are coupled, a borrowed result states no less error than its lender.

    A family judges its bases by their edges alone. Those can belong to other wells than the states
    that the coupling reaches, which only the lender has found out, by enlarging its bases.
    """
    is_coupled = any(len(each.variables) > 1 for each in system.subsystems)
    return list(map(max, own, lent)) if is_coupled else list(own)


def is_light(circuit: Circuit, request: Request) -> bool:
    """Whether many circuits like this one are quickly solved together."""
    members = members_of([circuit]) if len(circuit.elements) <= LIGHT_ELEMENTS else None
    if members is None or (parts := parts_of(members, 0)) is None:
        return False
    try:
        if not can_lend(Quantized(circuit, Scope(request.tolerance, request.levels))):
            return False
    except CqzError:
        return False
    hosts = (Host.first(part, request) for part in parts)
    return all(host and host.space.size <= LIGHT_STATES for host in hosts)


def solve_together(
    circuits: Sequence[Circuit], solve: Callable[[Circuit], tuple[Result, Loan[Result] | None]]
) -> list[Result | Exception]:
    """What `solve` gives for each circuit, or raises, within its errors."""
    return _Together(circuits, solve).results()


class _Stretch:
    """The family of the circuits from `first` to `last`. `solved` is None if it was of no use."""

    def __init__(self, members: list[Member], first: int, last: int, request: Request) -> None:
        self.first, self.length, self.request = first, last - first, request
        self._members = members[first : last + 1]
        self._parts = parts_of(self._members, self.length // 2) or []
        self.solved = solve_parts(self._parts, request, self.length) if self._parts else None

    def serves(self, first: int, last: int, request: Request) -> bool:
        if self.solved is None or self.request.levels < request.levels:
            return False
        rows = slice(first - self.first, last - self.first + 1)
        return all(np.isfinite(part.errors[rows]).mean() > 1 / 2 for part in self.solved)

    def is_confirmed(self, k: int, loan: Loan[Result]) -> bool:
        sites = [part.subsystem.members for part in self._parts]
        is_alike = sites == [each.members for each in loan.system.subsystems]
        return is_alike and loan.confirms(self.points(k, k, [k])[0])

    def points(self, first: int, last: int, wanted: list[int]) -> list[Point]:
        ends, rows = (first - self.first, last - self.first), [k - self.first for k in wanted]
        energies, errors, is_steady, is_alike = [], [], [], []
        for own, part in zip(self._parts, self.solved or (), strict=True):
            above_ground, uncertain = part.transitions(rows)
            energies.append(above_ground.tolist())
            errors.append(uncertain.tolist())
            is_steady.append(_are_steady(part, *ends, rows, self.request.tolerance).tolist())
            is_alike.append(_are_driven_alike(own.subsystem, part, [*ends, *rows]))
        by_circuit = (zip(*each, strict=True) for each in (energies, errors, is_steady, is_alike))
        return list(map(Point, (self._members[k] for k in rows), *by_circuit))


class _Together(Generic[Result]):
    def __init__(
        self,
        circuits: Sequence[Circuit],
        solve: Callable[[Circuit], tuple[Result, Loan[Result] | None]],
    ) -> None:
        self._circuits, self._solve = circuits, solve
        self._results: dict[int, Result | Exception] = {}
        #: Those that have something to lend.
        self._loans: dict[int, tuple[Loan[Result], Request]] = {}

    def results(self) -> list[Result | Exception]:
        last = len(self._circuits) - 1
        for first in (k for k in range(last + 1) if k not in self._results):
            if self._in_full(first) and last - first >= FEWEST_CIRCUITS and self._members:
                self._in_full(last)
                self._fill(first, last, None)
        return [self._results[k] for k in range(last + 1)]

    def _in_full(self, k: int) -> bool:
        """Whether the circuit is of a kind that can lend."""
        try:
            self._results[k], loan = self._solve(self._circuits[k])
        except Exception as exception:
            self._results[k] = exception
            return False
        if loan is not None and loan.request is not None:
            self._loans[k] = loan, loan.request
        return loan is not None

    @cached_property
    def _members(self) -> list[Member]:
        return members_of(self._circuits) or []

    def _fill(self, first: int, last: int, stretch: _Stretch | None) -> None:
        waiting = [k for k in range(first + 1, last) if k not in self._results]
        if waiting and first in self._loans and last in self._loans:
            stretch = self._borrow(first, last, waiting, stretch)
            waiting = [k for k in waiting if k not in self._results]
        has_lender = first in self._loans or last in self._loans
        if len(waiting) < FEWEST_CIRCUITS and not (has_lender and stretch and stretch.solved):
            # In their order, each starts from the one before.
            for k in waiting:
                self._in_full(k)
        elif waiting:
            self._in_full(middle := waiting[len(waiting) // 2])
            self._fill(first, middle, stretch)
            self._fill(middle, last, stretch)

    def _borrow(
        self, first: int, last: int, waiting: list[int], stretch: _Stretch | None
    ) -> _Stretch | None:
        """Returns the family that shorter intervals within this one should try first."""
        (left, request), (right, _) = self._loans[first], self._loans[last]
        if not left.resembles(right):
            return stretch
        if stretch is None or not stretch.serves(first, last, request):
            is_hopeful = stretch is None or SHORTER * (last - first) <= stretch.length
            if len(waiting) < FEWEST_CIRCUITS or not is_hopeful:
                return stretch
            stretch = _Stretch(self._members, first, last, request)
        if (
            stretch.solved
            and stretch.is_confirmed(first, left)
            and stretch.is_confirmed(last, right)
        ):
            ends = self._causes(first), self._causes(last)
            for k, point in zip(waiting, stretch.points(first, last, waiting), strict=True):
                near, far = (left, right) if k - first <= last - k else (right, left)
                if (result := near.between(far, point)) and self._causes(k) in ends:
                    self._results[k] = result
        return stretch

    def _causes(self, k: int) -> object:
        """What could give a circuit a warning that those on both sides of it lack."""
        return self._circuits[k].warnings, self._members[k].biased


def _are_driven_alike(subsystem: Subsystem, part: Solved, rows: list[int]) -> Mask:
    """For all but the first two rows, which are the ends. A drive has a momentum and a position."""
    momenta, energies = part.drives(rows), part.energies[rows, : part.errors.shape[1]]
    steps = (energies[:, :, None] - energies[:, None]) ** 2
    both = np.array([momenta, momenta / np.where(steps > 0, steps, np.inf)])
    least, most = both[:, :2].min(axis=1, keepdims=True), both[:, :2].max(axis=1, keepdims=True)
    is_alike = ((least / ALIKE <= both) & (both <= most * ALIKE)).all(axis=0)
    if not any(site.has_one_well and site.own_cosines for site in subsystem.variables):
        return np.asarray(is_alike[2:])
    # In one well, even steps count as a ladder whatever the drive.
    above = energies - energies[:, :1]
    is_even = np.abs(above[:, None] - 2 * above[:, :, None]) < EVEN * above[:, :, None]
    return np.asarray((is_alike & (is_even == is_even[0]) & (is_even == is_even[1]))[2:])


def _are_steady(part: Solved, first: int, last: int, rows: list[int], tolerance: float) -> Mask:
    def angles(one: Array, other: Array) -> Real:
        return np.asarray(np.arccos(np.abs((one.conj() * other).sum(axis=-2)).clip(max=1.0)))

    states, left, right = part.states[rows], part.states[first], part.states[last]
    across = angles(left, right)
    on_the_way = angles(states, left) + angles(states, right) - across < DETOUR
    gaps = np.diff(part.energies[rows], axis=1, prepend=-np.inf, append=np.inf) > APART * tolerance
    is_alone = (gaps[:, :-1] & gaps[:, 1:])[:, : len(across)]
    return np.asarray(on_the_way & is_alone & (across < WIDEST))
