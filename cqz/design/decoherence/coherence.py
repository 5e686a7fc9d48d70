"""The budgets of all of a circuit's modes."""

from contextlib import suppress

from cqz.accuracy import NAMED, NO_MODE, nothing_found
from cqz.circuit import Circuit
from cqz.defaults import DEFAULT_MEMORY, DEFAULT_QUANTITY_TOLERANCE
from cqz.design.answers.exact_levels import LEVEL_SHARE
from cqz.design.data_sheet import HIGHEST_MODE, listed_ladders
from cqz.design.decoherence.budgets import Decoherence
from cqz.design.decoherence.results import Budget, Coherence, loose_times
from cqz.design.estimates import Effort
from cqz.design.evaluation import MOST_LEVELS_UNASKED
from cqz.design.mode_names import LadderNames, NoMeaningError
from cqz.errors import Notice, name_list
from cqz.quantum.labels.ladders import Ladder, Quantized
from cqz.quantum.spectrum import require_positive
from cqz.quantum.stiff.choice import Scope


def coherence(
    circuit: Circuit, tol: float = DEFAULT_QUANTITY_TOLERANCE, *, memory: float = DEFAULT_MEMORY
) -> Coherence:
    """T1, Tphi and T2 of each qubit and resonator, channel by channel.

    The channels are the circuit's resistors, its Qs and its `noise`; a circuit with none gets
    typical values, and a warning. The levels are solved to `tol` hertz, within `memory` bytes.
    """
    require_positive(tol=tol, memory=memory)
    system = Quantized(circuit, Scope(LEVEL_SHARE * float(tol), highest_mode=HIGHEST_MODE))
    decoherence = Decoherence(system, Effort(float(tol), memory, *MOST_LEVELS_UNASKED), {})
    ladders = listed_ladders(system)
    found = decoherence.budgets(ladders)
    # Where two qubits are mixed, their levels may be those of the normal modes.
    normal = {k: _normal(system, each) for k, each in enumerate(ladders) if _lacks(found, each)}
    found |= decoherence.budgets([each for each in normal.values() if each.name not in found])
    ladders = [
        normal[k] if k in normal and not _lacks(found, normal[k]) else each
        for k, each in enumerate(ladders)
    ]
    in_order = list({ladder.name: found[ladder.name] for ladder in ladders}.items())
    modes = tuple(each for _, each in in_order if isinstance(each, Budget))
    warnings = [*system.notices, *decoherence.notices, *decoherence.dephasing_notices]
    if loose := [each for each in modes if not each.converged]:
        names = [f"the times of {each.label}" for each in loose]
        warnings.append(loose_times(names, max(max(each.errors) for each in loose)))
    withheld = tuple((name, each) for name, each in in_order if isinstance(each, str))
    beyond = tuple(name for name, _ in withheld if name in decoherence.out_of_reach)
    if not modes:
        warnings.append(nothing_found(withheld[0][1] if withheld else NO_MODE))
    elif beyond:
        text = f"NOT converged: no times for {name_list(beyond, NAMED, 'or')}: {found[beyond[0]]}."
        warnings.append(Notice("not-converged", text))
    return Coherence(circuit.name, circuit.source, modes, withheld, tuple(warnings), beyond)


def _lacks(found: dict[str, Budget | str], ladder: Ladder) -> bool:
    return isinstance(found[ladder.name], str)


def _normal(system: Quantized, ladder: Ladder) -> Ladder:
    """The ladder of the normal mode that has this one's place."""
    with suppress(NoMeaningError):
        if len(ladder.modes) == 1:
            return LadderNames(system).of_normal_mode(ladder.modes[0])
    return ladder
