"""Whether a circuit is one for embedded atoms. Their code loads only if it is."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cqz.assembly.distributed.band import is_fitted
from cqz.circuit import Circuit, Resistor, lines_in, node_key
from cqz.circuit.quantity_names import QuantityName, parse_state
from cqz.design.mode_names import as_two_modes
from cqz.errors import RefusalError
from cqz.modes.linearise import linearise
from cqz.quantum.solver_choice import FEWEST_SITES_OF_A_CHIP

if TYPE_CHECKING:
    from cqz.design.values.embedded import ChipValues


def is_first_choice(circuit: Circuit) -> bool:
    """The exact levels are those of a lossless, lumped circuit, and only such a one needs no
    correction. They are then the first choice, and embedded atoms are for all others.
    """
    if any(lines_in(circuit.elements)) or any(isinstance(e, Resistor) for e in circuit.elements):
        return True
    qualities = [circuit.noise.Q_cap, circuit.noise.Q_ind]
    qualities += [getattr(each, "Q", None) for each in circuit.elements]
    if not any(qualities):
        return False
    from cqz.quantum.model.loss import LEAST_TANGENT

    return any(Q and Q * LEAST_TANGENT < 1 for Q in qualities)


def is_costly(circuit: Circuit, name: QuantityName) -> bool:
    """Whether it is one that the method for whole chips lacks, of a circuit large enough for that
    method. Its exact levels would take long, so embedded atoms go first even without loss.
    """
    if not as_two_modes(name).states:
        return False
    if name.kind == "energy" and sum(level for _, level in parse_state(name.states[0])) <= 2:
        return False
    nodes = {node_key(node) for each in circuit.elements for node in getattr(each, "nodes", ())}
    return len(nodes - {"0"}) >= FEWEST_SITES_OF_A_CHIP


def chip_values(circuit: Circuit, names: Sequence[QuantityName] = ()) -> "ChipValues | None":
    """None if the method does not suit the circuit. `names` are those that will be asked for.

    The exact levels know better what fitted data leaves open, so only states are then asked here.
    """
    if is_fitted(circuit) and all(name.state is None for name in names):
        return None
    from cqz.design.values.embedded import ChipValues
    from cqz.quantum.embedded.atom import UnsuitedError

    try:
        return ChipValues(circuit, linearise(circuit), names)
    except (UnsuitedError, RefusalError):
        return None
