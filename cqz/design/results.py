"""Quantities by name. Frequencies and energies are in hertz."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from cqz.circuit.quantity_names import parse_quantity
from cqz.errors import InputError, Notice, RefusalError, name_list
from cqz.shown import Shown


class Value(NamedTuple):
    """`value` and `error` are None where the quantity has no meaning, and `reason` says why."""

    #: Such as "zz(J1, J2)", which has the `kind` "zz" and the `modes` ("J1", "J2").
    name: str
    value: float | None
    error: float | None
    unit: str
    reason: str | None
    #: The state that one of its states is mixed with, if that is much.
    collision: str | None
    kind: str
    #: Each mode's own label, whatever it was called in `name`.
    modes: tuple[str, ...]
    #: Whether the error is within the tolerance, but for what loss adds. For a time, that is 1%.
    converged: bool = True


@dataclass(frozen=True, repr=False)
class Quantities(Shown):
    """`result["f01(J1)"]` is a value in hertz or seconds, or raises a `RefusalError`.

    Attributes:
        values: Each with its `name`, `value`, `error` and `unit`, or the `reason` why it has none.
        complete: Whether all that was asked for has a value, within the tolerance.

    Example:
        >>> round(cqz.quantities(cqz.example("transmon_readout"))["g(J1, Lr)"] / 1e6)
        85
    """

    name: str
    source: str
    values: tuple[Value, ...]
    tolerance: float
    #: Whether cqz chose the quantities.
    is_data_sheet: bool
    #: The modes that a data sheet leaves out, as too high or an array's own. They are solved for.
    unlisted: tuple[str, ...]
    warnings: tuple[Notice, ...]
    #: "short" or "open" for each resistor: what it was in the circuit that was quantized.
    resistors: Mapping[str, str] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        return all(each.converged for each in self.values)

    @property
    def complete(self) -> bool:
        """Whether each quantity that was asked for by name has a value, within `tolerance`."""
        has_values = all(each.value is not None for each in self.values)
        return self.is_data_sheet or (has_values and self.converged)

    def __getitem__(self, name: str) -> float:
        key = parse_quantity(name).key
        for each in self.values:
            if parse_quantity(each.name).key == key:
                if each.value is None:
                    raise RefusalError("withheld", f"there is no {each.name}: {each.reason}.")
                return each.value
        held = name_list([each.name for each in self.values]) or "nothing"
        remedy = "Name it in quantities(circuit, [...])."
        raise InputError("unknown-quantity", f"{name} was not computed, but {held}.", remedy)
