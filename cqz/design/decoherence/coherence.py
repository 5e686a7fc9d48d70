"""The budgets of all of a circuit's modes."""

from cqz.circuit import Circuit
from cqz.defaults import DEFAULT_MEMORY, DEFAULT_QUANTITY_TOLERANCE
from cqz.design.data_sheet import HIGHEST_MODE, listed_ladders
from cqz.design.decoherence.budgets import Decoherence
from cqz.design.decoherence.results import Budget, Coherence, loose_times
from cqz.design.estimates import Effort
from cqz.design.evaluation import MOST_LEVELS_UNASKED
from cqz.design.exact_levels import LEVEL_SHARE
from cqz.quantum.labels.ladders import Quantized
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
    in_order = [(ladder.name, found[ladder.name]) for ladder in ladders]
    modes = tuple(each for _, each in in_order if isinstance(each, Budget))
    warnings = [*system.notices, *dict.fromkeys(decoherence.notices)]
    if loose := [each for each in modes if not each.converged]:
        names = [f"the times of {each.label}" for each in loose]
        warnings.append(loose_times(names, max(max(each.errors) for each in loose)))
    withheld = tuple((name, each) for name, each in in_order if isinstance(each, str))
    return Coherence(circuit.name, circuit.source, modes, withheld, tuple(warnings))
