"""`solve`: from a model and the questions that are asked of it, to the eigensystem that answers.

Each subsystem is solved by the quickest of `methods_for` it. What then misses the tolerance is
solved again from the exact levels, if few enough of those reach it.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from cqz.accuracy import allowed_error
from cqz.defaults import DefaultTolerance
from cqz.errors import RefusalError
from cqz.quantum.eigensystem.eigensystem import Eigensystem, SolvedSubsystem
from cqz.quantum.eigensystem.exact import ExactLevels
from cqz.quantum.eigensystem.level_counts import levels_in_a_well, levels_needed
from cqz.quantum.eigensystem.questions import MOST_LEVELS, Effort, Question
from cqz.quantum.eigensystem.whole_chip import WholeChip, suits_a_chip
from cqz.quantum.estimates import ZERO, Estimate, withheld
from cqz.quantum.model.model import Model
from cqz.quantum.solver_choice import EFFECTIVE_HAMILTONIAN, is_strong, methods_for
from cqz.quantum.subsystems import MOST_PRODUCT_SITES

#: A result that misses the tolerance is sought again among at most this many exact levels.
MOST_LEVELS_AGAIN = 120
#: Under a default tolerance, the levels times the square of the sites are at most the first number
#: for a result that is converged as it is, and else the second. Those take one second and several.
QUICK, PATIENT = 6_000, 20_000
#: Modes of stiff junctions need few states each, so this many times more of their levels are quick
#: than of other variables that fill a product basis.
STIFF_LEVELS = 3
#: Beyond this many coupled sites even the lowest levels are out of reach.
MOST_EXACT_SITES = 40

Result = TypeVar("Result")
#: A number that is read from an eigensystem, such as one pair's ZZ.
QuantityFunction = Callable[[Eigensystem], Estimate]


class Graded(NamedTuple, Generic[Result]):
    """A result, and how good it is."""

    result: Result
    #: Its error over the tolerance.
    excess: float
    #: Whether it counts as converged, which under a default tolerance it may despite an excess.
    is_converged: bool


def solve(
    model: Model,
    questions: Sequence[Sequence[Question]],
    read: Callable[[Eigensystem, list[int]], Sequence[Graded[Result]]],
    effort: Effort,
) -> list[Result | Estimate]:
    """The best result for each list of `questions`, or a withheld estimate if it is out of reach.

    `read` is given an eigensystem and the numbers of the lists that it can answer. It returns a
    graded result for each of those.
    """
    found: dict[int, Graded[Result]] = {}
    lacking: dict[int, Estimate] = {}

    def attempt(wanted: list[int], chips: Mapping[int, WholeChip], effort: Effort) -> None:
        solutions: dict[int, SolvedSubsystem] = dict(chips)
        for index, asked in _by_subsystem(questions, wanted).items():
            if index in chips:
                chips[index].prepare([question for own in asked.values() for question in own])
            elif exact := _exact_levels(model, index, asked, found, lacking, effort):
                solutions[index] = exact
        if wanted := [k for k in wanted if k not in lacking]:
            for k, reading in zip(wanted, read(Eigensystem(model, solutions), wanted), strict=True):
                if k not in found or reading.excess < found[k].excess:
                    found[k] = reading
        # Levels that settled for their own looser limit may not do for a difference of them.
        if any(isinstance(each, ExactLevels) and each.has_settled for each in solutions.values()):
            again = [k for k in wanted if not found[k].is_converged]
            attempt(again, chips, replace(effort, may_settle=False))

    every = list(range(len(questions)))
    chips = {
        index: chip
        for index, asked in _by_subsystem(questions, every).items()
        if EFFECTIVE_HAMILTONIAN in methods_for(model.subsystems[index])
        if any(all(suits_a_chip(model, each) for each in own) for own in asked.values())
        if (chip := WholeChip.of(model, index, effort))
    }

    def is_covered(question: Question) -> bool:
        return question.subsystem not in chips or suits_a_chip(model, question)

    attempt([k for k in every if all(map(is_covered, questions[k]))], chips, effort)
    on_chips = (k for k in every if any(each.subsystem in chips for each in questions[k]))
    attempt([k for k in on_chips if k not in found or found[k].excess > 1], {}, effort)
    return [found[k].result if k in found else lacking[k] for k in every]


def evaluate(
    model: Model, quantities: Sequence[QuantityFunction], effort: Effort
) -> tuple[list[Estimate], Eigensystem | None]:
    """Each quantity's value, and the last eigensystem that was read."""
    questions = [questions_of(model, each) for each in quantities]
    last = None

    def read(eigensystem: Eigensystem, wanted: list[int]) -> list[Graded[Estimate]]:
        nonlocal last
        last, readings = eigensystem, []
        for k in wanted:
            found = quantities[k](eigensystem)
            is_level = all(len(question.ladders) == 1 for question in questions[k])
            allowed = allowed_error(effort.tolerance, found.value or 0.0, is_level=is_level)
            error = found.solver_error
            readings.append(Graded(found, error / effort.tolerance, error <= allowed))
        return readings

    return solve(model, questions, read, effort), last


class _Recorder(list[Question]):
    """Stands in for the solution of every subsystem, and only notes what it is asked."""

    def answer(self, question: Question) -> Estimate:
        self.append(question)
        return ZERO


def questions_of(model: Model, quantity: QuantityFunction) -> list[Question]:
    """What a quantity will ask, so that the solvers can find all its states at once."""
    asked = _Recorder()
    quantity(Eigensystem(model, defaultdict(lambda: asked), is_corrected=False))
    return asked


def _by_subsystem(
    questions: Sequence[Sequence[Question]], wanted: list[int]
) -> dict[int, dict[int, list[Question]]]:
    asked: dict[int, dict[int, list[Question]]] = {}
    for k in wanted:
        for question in questions[k]:
            asked.setdefault(question.subsystem, {}).setdefault(k, []).append(question)
    return asked


def _exact_levels(
    model: Model,
    index: int,
    asked: Mapping[int, list[Question]],
    found: Mapping[int, Graded[Result]],
    lacking: dict[int, Estimate],
    effort: Effort,
) -> ExactLevels | None:
    """For those of the lists `asked` that are within reach. The others are added to `lacking`."""
    subsystem = model.subsystems[index]
    sites = len(subsystem.variables)
    if sites > MOST_EXACT_SITES:
        reason = (
            f"it needs the exact levels of {sites} coupled variables, which are out of reach; the "
            "method for whole chips takes only single transmons and resonators"
        )
        lacking |= dict.fromkeys(asked, Estimate(None, reason=reason, is_out_of_reach=True))
        return None
    is_hard = subsystem.shares_cosine or (is_strong(subsystem) and subsystem.potential is None)
    if sites > MOST_PRODUCT_SITES and is_hard:
        effort = replace(effort, most_levels=effort.most_strong_levels)
    elif sites > MOST_PRODUCT_SITES and subsystem.potential is not None:
        most = STIFF_LEVELS * effort.most_strong_levels
        effort = replace(effort, most_levels=min(most, effort.most_levels))
    if pair := model.pair_in(index):
        effort = replace(effort, most_levels=levels_in_a_well(model, index, effort.most_levels))

    def most_levels(k: int) -> int:
        if k not in found:
            return effort.most_levels
        if not isinstance(effort.tolerance, DefaultTolerance):
            return min(MOST_LEVELS_AGAIN, effort.most_levels) if pair else MOST_LEVELS_AGAIN
        return min((QUICK if found[k].is_converged else PATIENT) // sites**2, MOST_LEVELS_AGAIN)

    every = [question for own in asked.values() for question in own]
    needs = iter(levels_needed(model, index, every, effort.most_levels))
    counts = {k: max([next(needs) for _ in own]) for k, own in asked.items()}
    counts = {k: count for k, count in counts.items() if count <= most_levels(k)}
    reason = f"more than {effort.most_levels} levels lie below its states"
    too_many = withheld(reason + "; ask for it by name" * (effort.most_levels < MOST_LEVELS))
    if pair and levels_in_a_well(model, index, effort.most_levels + 1) <= effort.most_levels:
        too_many = withheld(pair.why_no_level)
    lacking |= dict.fromkeys(asked.keys() - counts.keys(), too_many)
    if not counts:
        return None
    try:
        distinct = {question.key: question for k in counts for question in asked[k]}
        return ExactLevels.holding(model, effort, list(distinct.values()), max(counts.values()))
    except RefusalError:
        if found.keys().isdisjoint(asked):
            raise
        lacking |= dict.fromkeys(asked, too_many)
        return None
