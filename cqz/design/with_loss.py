"""What loss and lines add to the quantities: small moves and errors, and the times."""

import math
from collections.abc import Mapping

from cqz.design.decoherence.budgets import Decoherence
from cqz.design.estimates import Effort, Estimate, Question, withheld
from cqz.errors import Notice
from cqz.quantum.labels.ladders import Ladder, Quantized
from cqz.quantum.solver_choice import WarmStarts


def moved(
    system: Quantized, questions: Mapping[int, Question], answers: Mapping[int, Estimate]
) -> dict[int, Estimate]:
    loss, found = system.loss, {}
    for k, (kind, ladders, _) in questions.items():
        if (value := answers[k].value) is None:
            continue
        # A difference of levels may lose none of their errors' shares.
        error = answers[k].error + system.model_error(value if kind == "f01" else 4 * value)
        if loss is None:
            change, doubt = 0.0, 0.0
        elif kind == "f01":
            change, doubt = loss.of_quantum(ladders[0], value)
        else:
            move = loss.of_exchange if kind == "g" else loss.of_shift
            change, doubt = move(ladders[0], ladders[1], value)
        if (data := system.data_doubt) is not None:
            modes = [mode for ladder in ladders for mode in ladder.modes]
            doubt += (data.of_level if kind == "f01" else data.of_shift)(modes, value)
            if len({each.name for each in ladders if not each.is_resonator}) == 2:
                doubt += data.of_exchange(modes) if kind == "g" else data.of_zz(modes, value)
        found[k] = answers[k]._replace(value=value + change, error=error + doubt, loss_error=doubt)
    return found


def times(
    system: Quantized,
    asked: Mapping[int, tuple[str, Ladder]],
    effort: Effort,
    starts: dict[int, WarmStarts],
) -> tuple[dict[int, Estimate], list[Notice]]:
    """`asked` has "T1" or "T2", and a ladder."""
    if not asked:
        return {}, []
    decoherence, found = Decoherence(system, effort, starts), {}
    budgets = decoherence.budgets([ladder for _, ladder in asked.values()])
    for k, (kind, ladder) in asked.items():
        if isinstance(budget := budgets[ladder.name], str):
            is_out_of_reach = ladder.name in decoherence.out_of_reach
            found[k] = withheld(budget)._replace(is_out_of_reach=is_out_of_reach)
            continue
        time, share = (
            (budget.T1, budget.errors[0]) if kind == "T1" else (budget.T2, budget.errors[1])
        )
        found[k] = Estimate(time, 0.0 if math.isinf(time) else share * time)
    has_T2 = any(kind == "T2" for kind, _ in asked.values())
    return found, decoherence.notices + decoherence.dephasing_notices * has_T2
