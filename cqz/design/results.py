"""Quantities by name. Frequencies and energies are in hertz."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

from cqz.circuit.formulas import read_quantity, traits_of
from cqz.circuit.quantity_names import Kind
from cqz.deferred import deferrable
from cqz.errors import InputError, Notice, RefusalError, name_list
from cqz.shown import Shown


class _ValueFields(NamedTuple):
    #: Such as "zz(J1, J2)", which has the `kind` "zz" and the `modes` ("J1", "J2"). A formula is
    #: its own kind, and has no modes.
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
    #: Whether the error is within the tolerance, which for a time is 1%. False too where the value
    #: exists, but is out of cqz's reach.
    converged: bool = True


class Value(_ValueFields):
    """`value` and `error` are None where the quantity has no meaning, and `reason` says why.

    `method` and `error_terms` are no part of the tuple, whose length programs may rely on.
    """

    #: The name of the solver that gave it.
    method: str = ""
    #: The named terms of which `error` is the sum.
    error_terms: Mapping[str, float] = MappingProxyType({})
    #: If it is withheld because its bands are too wide: what a looser tolerance would give.
    _in_bands: "Value | None" = None

    @property
    def traits(self) -> Kind:
        return traits_of(self.kind)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"can't set attribute {name!r}")

    def _replace(self, **changes: Any) -> "Value":
        changed = super()._replace(**changes)
        vars(changed).update(vars(self))
        return explained(changed, self.method, dict(self.error_terms))


def explained(value: Value, method: str, error_terms: Mapping[str, float]) -> Value:
    vars(value).update(method=method, error_terms=error_terms)
    return value


def withheld_for_bands(found: Value, reason: str) -> Value:
    lacking = Value(found.name, None, None, found.unit, reason, None, found.kind, found.modes)
    vars(lacking).update(_in_bands=found)
    return lacking


def despite_bands(found: Value) -> Value:
    """It undoes `withheld_for_bands`."""
    return found._in_bands or found


@deferrable("resistors")
@dataclass(frozen=True, repr=False)
class Quantities(Shown):
    """`result["f01(J1)"]` is a value in SI units, or raises a `RefusalError`.

    Attributes:
        values: Each with its `name`, `value`, `error` and `unit`, or the `reason` why it has none.
        converged: Whether there are values, and each is within `tolerance`.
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
    #: What the basis was grown to. With no tolerance given, `tolerance` may be wider.
    basis_tolerance: float = math.inf
    #: The values that miss that, whatever loss and fitted data add to their errors.
    unresolved: tuple[Value, ...] = ()
    #: The share of each value that was asked for, if one was. `tolerance` then bounds all errors.
    relative_tolerance: float | None = None

    @property
    def converged(self) -> bool:
        return not self._is_empty and all(each.converged for each in self.values)

    @property
    def basis_converged(self) -> bool:
        return not self.unresolved

    @property
    def complete(self) -> bool:
        """Whether there are values, and each that was asked for by name is within `tolerance`."""
        if self.is_data_sheet:
            return not self._is_empty
        return self.converged and all(each.value is not None for each in self.values)

    @property
    def _is_empty(self) -> bool:
        return all(each.value is None for each in self.values)

    def __getitem__(self, name: str) -> float:
        key = read_quantity(name).key
        for each in self.values:
            if read_quantity(each.name).key == key:
                if each.value is None:
                    raise RefusalError("withheld", f"there is no {each.name}: {each.reason}.")
                return each.value
        held = name_list([each.name for each in self.values]) or "nothing"
        remedy = "Name it in quantities(circuit, [...])."
        raise InputError("unknown-quantity", f"{name} was not computed, but {held}.", remedy)
