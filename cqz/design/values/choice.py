"""Whether a circuit is one for embedded atoms. Their code loads only if it is."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cqz.assembly.distributed.band import is_fitted
from cqz.circuit import Circuit, Line, Resistor
from cqz.circuit.quantity_names import QuantityName
from cqz.errors import RefusalError
from cqz.modes.linearise import linearise

if TYPE_CHECKING:
    from cqz.design.values.embedded import ChipValues


def is_first_choice(circuit: Circuit) -> bool:
    """The exact levels are those of a lossless, lumped circuit, and only such a one needs no
    correction. They are then the first choice, and embedded atoms are for all others.
    """
    if any(isinstance(each, Resistor | Line) for each in circuit.elements):
        return True
    qualities = [circuit.noise.Q_cap, circuit.noise.Q_ind]
    qualities += [getattr(each, "Q", None) for each in circuit.elements]
    if not any(qualities):
        return False
    from cqz.quantum.model.loss import LEAST_TANGENT

    return any(Q and Q * LEAST_TANGENT < 1 for Q in qualities)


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
