"""The budgets of all of a circuit's modes."""

from contextlib import suppress

from cqz.accuracy import require_positive
from cqz.circuit import Circuit
from cqz.defaults import DEFAULT_MEMORY, DEFAULT_QUANTITY_TOLERANCE, DefaultTolerance
from cqz.design.data_sheet import HIGHEST_MODE, listed_ladders
from cqz.design.decoherence.budgets import Decoherence
from cqz.design.decoherence.results import Coherence
from cqz.design.evaluation import MOST_LEVELS_UNASKED
from cqz.design.mode_names import LadderNames, NoMeaningError
from cqz.design.values.choice import chip_values, is_first_choice
from cqz.errors import RefusalError
from cqz.quantum.eigensystem.exact import LEVEL_SHARE
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.stiff.choice import LevelsWanted


def coherence(
    circuit: Circuit, tol: float = DEFAULT_QUANTITY_TOLERANCE, *, memory: float = DEFAULT_MEMORY
) -> Coherence:
    """T1, Tphi, T2 and T2echo of each qubit and resonator, channel by channel.

    The channels are the circuit's resistors, its Qs and its `noise`; a circuit with none gets
    typical values, and a warning. The levels are solved to `tol` hertz, within `memory` bytes.
    """
    require_positive(tol=tol, memory=memory)
    chip = chip_values(circuit) if is_first_choice(circuit) else None
    if chip is None or (embedded := chip.coherence()) is None:
        return _from_exact_levels(circuit, tol, memory)
    if chip.is_small and (embedded.withheld or not embedded.converged):
        with suppress(RefusalError):
            if (exact := _from_exact_levels(circuit, tol, memory)).converged:
                return exact
    return embedded


def _from_exact_levels(circuit: Circuit, tol: float, memory: float) -> Coherence:
    model = reduce_circuit(
        circuit,
        LevelsWanted(
            LEVEL_SHARE * float(tol),
            highest_mode=HIGHEST_MODE,
            may_settle=isinstance(tol, DefaultTolerance),
        ),
    )
    decoherence = Decoherence(model, Effort(float(tol), memory, *MOST_LEVELS_UNASKED))
    ladders = listed_ladders(model)
    found = decoherence.times(ladders)
    # Where two qubits are mixed, their levels may be those of the normal modes.
    normal = {
        k: _normal(model, each) for k, each in enumerate(ladders) if not found[each.name].budget
    }
    found |= decoherence.times([each for each in normal.values() if each.name not in found])
    ladders = [
        normal[k] if k in normal and found[normal[k].name].budget else each
        for k, each in enumerate(ladders)
    ]
    in_order = {ladder.name: found[ladder.name] for ladder in ladders}
    notices = [*model.notices, *decoherence.harmonic.notices]
    return decoherence.noisy.coherence(circuit, in_order, notices)


def _normal(model: Model, ladder: Ladder) -> Ladder:
    """The ladder of the normal mode that has this one's place."""
    with suppress(NoMeaningError):
        if len(ladder.modes) == 1:
            return LadderNames(model).of_normal_mode(ladder.modes[0])
    return ladder
