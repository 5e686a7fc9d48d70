"""What can be asked of a model's levels, and how much work may go into the answer."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cqz.accuracy import SHARE_OF_A_LEVEL
from cqz.defaults import DefaultTolerance
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.solver_choice import WarmStarts
from cqz.quantum.subsystems import Term

#: The iteration's dense part grows as the cube of this.
MOST_LEVELS = 1000

#: Runs independent tasks, perhaps elsewhere, and gives their results in order.
TaskRunner = Callable[[Iterable[Callable[[], Any]], int], Iterator[Any]]


def one_by_one(tasks: Iterable[Callable[[], Any]], _count: int) -> Iterator[Any]:
    return (task() for task in tasks)


class OperatorPart(NamedTuple):
    """What an operator does within one subsystem, as terms on that one's own places."""

    name: str
    subsystem: int
    terms: list[Term]


class Question(NamedTuple):
    """The energy of the state with a quantum in each of the `ladders`. Or those are the quanta of
    two states, and it asks for their coupling, or for the matrix element of an `operator`.
    """

    ladders: Sequence[Ladder]
    is_coupling: bool = False
    #: For a coupling between two elements that share both modes, the branches of each.
    branches: tuple[list[int], ...] = ()
    #: Of two states, the number of quanta in the first.
    cut: int = 1
    operator: OperatorPart | None = None
    #: Whether two quanta are wanted for an anharmonicity or a ZZ, which need more than a label.
    is_shift: bool = False

    @classmethod
    def between(
        cls, first: Sequence[Ladder], second: Sequence[Ladder], operator: OperatorPart | None = None
    ) -> "Question":
        return cls([*first, *second], operator is None, (), len(first), operator)

    @property
    def subsystem(self) -> int:
        return (self.operator or self.ladders[0]).subsystem

    @property
    def states(self) -> tuple[Sequence[Ladder], ...]:
        """The quanta of its one state, or of its two."""
        if self.is_coupling or self.operator:
            return self.ladders[: self.cut], self.ladders[self.cut :]
        return (self.ladders,)

    @property
    def is_exchange(self) -> bool:
        """Whether it is the coupling between one quantum and another."""
        return self.is_coupling and len(self.ladders) == 2 and self.cut == 1

    @property
    def key(self) -> Hashable:
        """Equal for two ways to ask the same, of one circuit or of two with the same wiring."""
        states = sorted(tuple(sorted((e.name, e.sites) for e in state)) for state in self.states)
        return *states, self.operator and self.operator.name, *map(tuple, self.branches)


@dataclass(frozen=True)
class Effort:
    #: In hertz, and in bytes.
    tolerance: float
    memory: float
    most_levels: int = MOST_LEVELS
    #: The same for four or more variables that are strongly coupled, whose levels cost far more.
    most_strong_levels: int = MOST_LEVELS
    progress: Callable[[int, float], None] | None = None
    spread: TaskRunner = one_by_one
    #: The solutions of the circuit before. Only one that had the same `purpose` is used.
    starts: WarmStarts = field(default_factory=WarmStarts)
    purpose: str = ""
    #: Whether a default tolerance may be missed, where reaching it would take seconds more.
    may_settle: bool = True

    @property
    def settled_share(self) -> float:
        """Of a level, for the solver. The rest of what is allowed is left to the corrections."""
        return (
            SHARE_OF_A_LEVEL
            / 2
            * (self.may_settle and isinstance(self.tolerance, DefaultTolerance))
        )
