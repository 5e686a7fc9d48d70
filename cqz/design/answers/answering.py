"""The choice between a subsystem's lowest levels and the method for whole chips."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cqz.accuracy import allowed_error
from cqz.design.answers.bare_states import linear_amplitudes, no_bare_states, share_held
from cqz.design.answers.exact_levels import ExactLevels
from cqz.design.answers.level_counts import levels_needed
from cqz.design.answers.whole_chip import WholeChip
from cqz.design.estimates import (
    Effort,
    Estimate,
    Question,
    combined,
    exchange,
    unless_leaking,
    withheld,
)
from cqz.errors import RefusalError
from cqz.quantum.folded.errors import FLOOR
from cqz.quantum.hamiltonian.two_tier import NEGLIGIBLE
from cqz.quantum.labels.ladders import Quantized
from cqz.quantum.solver_choice import WarmStarts, is_strong, resolution
from cqz.quantum.spectrum import MOST_LEVELS
from cqz.quantum.subsystems import MOST_PRODUCT_SITES

#: From this many coupled sites on, the exact levels of two quanta take seconds.
FEWEST_FOLDED_SITES = 7
#: An answer that misses the tolerance is sought again among at most this many exact levels.
MOST_LEVELS_AGAIN = 120
#: One that only misses a default, and is converged as it is, is sought again if the levels times
#: the sites are at most this. More take many seconds.
QUICK = 800
#: Beyond this many coupled sites even the lowest levels are out of reach.
MOST_EXACT_SITES = 40


def answer(
    system: Quantized,
    questions: Sequence[Question],
    effort: Effort,
    starts: dict[int, WarmStarts],
) -> list[Estimate]:
    # Ladders of different subsystems do not shift one another.
    answers = [Estimate(0.0, terms=())] * len(questions)
    asked: dict[int, list[int]] = {}
    for k, question in enumerate(questions):
        if len(homes := {ladder.subsystem for ladder in question.ladders}) == 1:
            asked.setdefault(homes.pop(), []).append(k)
        elif question.kind == "g":
            answers[k] = _linear_exchange(system, question, effort)
    for index, numbers in asked.items():
        own = {k: questions[k] for k in numbers}
        for k, estimate in _in_subsystem(system, index, own, effort, starts).items():
            answers[k] = estimate
    return answers


def _linear_exchange(system: Quantized, question: Question, effort: Effort) -> Estimate:
    """Two coupled resonators are two subsystems, since the sites are their normal modes."""
    if (amplitudes := linear_amplitudes(system, question)) is None:
        return no_bare_states(question)
    share = exchange(amplitudes, np.array([0.0, 1.0]))
    if share < NEGLIGIBLE:
        return Estimate(0.0)
    first, second = answer(
        system, [Question("f01", (each,)) for each in question.ladders], effort, {}
    )
    found = combined([(share, first), (-share, second)])
    if found.value is None:
        return found
    held, side, rival = share_held(system, question)
    found = found._replace(value=abs(found.value), terms=None)
    return unless_leaking(found, f"{question.ladders[side].name}:1", held, (rival, 1 - held))


def whole_chip(system: Quantized, index: int, effort: Effort) -> WholeChip | None:
    """None unless a subsystem is large, and of the kind that can be folded."""
    subsystem = system.subsystems[index]
    # The folding's floor on errors is in hertz, and would swamp a circuit in natural units.
    if len(subsystem.variables) < FEWEST_FOLDED_SITES or resolution(subsystem, FLOOR) < FLOOR:
        return None
    return WholeChip.of(system, index, effort)


def _in_subsystem(
    system: Quantized,
    index: int,
    questions: dict[int, Question],
    effort: Effort,
    starts: dict[int, WarmStarts],
) -> dict[int, Estimate]:
    subsystem = system.subsystems[index]
    sites = len(subsystem.variables)
    is_hard = subsystem.shares_cosine or (is_strong(subsystem) and subsystem.potential is None)
    if sites > MOST_PRODUCT_SITES and is_hard:
        effort = replace(effort, most_levels=effort.most_strong_levels)
    found: dict[int, Estimate] = {}
    if chip := whole_chip(system, index, effort):
        covered = {k: question for k, question in questions.items() if chip.covers(question)}
        found = dict(zip(covered, chip.answers(list(covered.values())), strict=True))

    def most_levels(k: int) -> int:
        if k not in found:
            return effort.most_levels
        is_level = questions[k].kind == "f01"
        allowed = allowed_error(effort.tolerance, found[k].value or 0.0, is_level=is_level)
        is_converged = found[k].error <= allowed
        return min(QUICK // sites, MOST_LEVELS_AGAIN) if is_converged else MOST_LEVELS_AGAIN

    left = {
        k: q for k, q in questions.items() if k not in found or found[k].error > effort.tolerance
    }
    lacking = withheld(
        f"it needs the exact levels of {sites} coupled variables, which are out of reach; the "
        "method for whole chips takes only single transmons and resonators"
    )._replace(is_out_of_reach=True)
    if left and sites <= MOST_EXACT_SITES:
        needs = levels_needed(system, index, list(left.values()), effort.most_levels)
        counts = {k: count for k, count in zip(left, needs, strict=True) if count <= most_levels(k)}
        reason = f"more than {effort.most_levels} levels lie below its states"
        lacking = withheld(reason + "; ask for it by name" * (effort.most_levels < MOST_LEVELS))
        try:
            solver = ExactLevels(system, index, effort, starts)
            exact = (
                solver.answers([left[k] for k in counts], list(counts.values())) if counts else []
            )
        except RefusalError:
            if not found:
                raise
        else:
            better = zip(counts, exact, strict=True)
            found |= {
                k: each for k, each in better if k not in found or each.error < found[k].error
            }
    return {k: found.get(k) or lacking for k in questions}
