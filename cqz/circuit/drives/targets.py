"""Checking what drives name against the elements of their circuit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cqz.circuit.arguments import number_of
from cqz.circuit.base import Element
from cqz.circuit.declaration import CLASS_OF_TYPE, ELEMENT_TYPES, ElementType, Key
from cqz.circuit.dimensions import HERTZ, NUMBER, Dimension
from cqz.circuit.drives.drive import Drive
from cqz.circuit.elements import Capacitor, Junction, PhaseSlip, Resistor
from cqz.circuit.units import KINDS, symbol
from cqz.errors import InputError, name_list, quote, shorten

_TAKES: dict[str, tuple[tuple[type[Element], ...], str]] = {
    "port": ((Resistor,), "a resistor"),
    "charge": ((Junction, Capacitor, PhaseSlip), "a junction, a capacitor or a phase slip"),
}
_IF_NONE = {
    "port": "Add the line's resistance, such as Rd d 0 50, and name that.",
    "charge": "Add one, or drive the circuit by a port or a parameter.",
}


class CheckedDrives(tuple[Drive, ...]):
    """Drives that suited their circuit. Solvers copy circuits with other elements in them, and a
    drive must not stop a result that does not name it. So these are checked again only when used.
    """

    __slots__ = ()


def drive_errors(
    drives: Iterable[Any], by_name: Mapping[str, Element], has_parameters: bool
) -> Iterator[InputError]:
    """`by_name` has the elements in lower case. A netlist checks its own parameters."""
    taken: dict[str, Drive] = {}
    for drive in drives:
        if not isinstance(drive, Drive):
            remedy = 'Write it like cqz.Drive("xy", port="Rd", power="-90 dBm").'
            yield InputError("bad-argument", f"{quote(repr(drive))} is not a drive.", remedy)
            return
        key = drive.name.casefold()
        try:
            if (other := by_name.get(key) or taken.get(key)) or key == "noise":
                raise name_taken(drive.name, other.location.line if other and other.location else 0)
            taken[key] = drive
            if drive.parameter is None:
                check_target(drive, by_name)
            elif not has_parameters:
                check_amplitude(drive, _modulated_key(drive.parameter, by_name).dimension)
        except InputError as error:
            yield drive.error(error.code, error.message, error.remedy)


def name_taken(name: str, line: int | None) -> InputError:
    where = f" on line {line}" if line else ""
    cause = f"this name is already used{where}, and -p must tell them apart (names ignore case)."
    return InputError("duplicate-name", cause, f"Give the drive its own, such as {name}_drive.")


def spelt_as_elements(drives: Iterable[Drive], by_name: Mapping[str, Element]) -> CheckedDrives:
    """Each port and charge in the case of its element's own name."""

    def spelt(drive: Drive) -> Drive:
        way, target, _ = drive.route
        name = target if way == "parameter" else by_name[target.strip().casefold()].name
        changes: dict[str, Any] = {way: name}
        return drive if name == target else replace(drive, **changes)

    return CheckedDrives(map(spelt, drives))


def check_target(drive: Drive, by_name: Mapping[str, Element]) -> None:
    """Of a drive by a port or a charge."""
    way, name, _ = drive.route
    classes, wanted = _TAKES[way]
    element = by_name.get(name.strip().casefold())
    if isinstance(element, classes):
        return
    cause = f"there is no element {quote(name)}, and {way} takes the name of {wanted}."
    if element is not None:
        found = _type_of(element)
        kind = f"of type {found.name}" if found else "another element"
        cause = f"{shorten(element.name)} is {kind}, but {way} takes the name of {wanted}."
    suitable = [each.name for each in by_name.values() if isinstance(each, classes)]
    raise InputError("bad-drive", cause, choose_among(name, suitable) or _IF_NONE[way])


def choose_among(name: str, choices: Sequence[str]) -> str:
    """A remedy that lists the choices, those that end as `name` does first; empty for none."""
    ending = f".{name.casefold()}"
    ranked = sorted(choices, key=lambda each: not each.casefold().endswith(ending))
    return f"Name {name_list([shorten(each) for each in ranked], word='or')}." if ranked else ""


def _type_of(element: Element) -> ElementType | None:
    names = (name for name, made in CLASS_OF_TYPE.items() if made is type(element))
    return ELEMENT_TYPES.get(next(names, ""))


def _modulated_key(parameter: str, by_name: Mapping[str, Element]) -> Key:
    """In a circuit with no netlist, and so with no parameters but its elements' keys."""
    folded = parameter.strip().casefold()
    for name, key_name in ((folded, ""), folded.rpartition(".")[::2]):
        if name in by_name and (kind := _type_of(by_name[name])):
            stated = (
                key for key in kind.main if getattr(by_name[name], key.name, None) is not None
            )
            if key := kind.number_keys.get(key_name) if key_name else next(stated, None):
                return key
    cause = f"there is no element key {quote(parameter)}."
    remedy = "Name one such as J1.flux. Only a circuit from a netlist has other parameters."
    raise InputError("unknown-parameter", cause, remedy)


def check_amplitude(drive: Drive, dimension: Dimension) -> None:
    """Raises unless the amplitude was typed in the unit of its parameter, or in none."""
    try:
        number_of(drive.typed_amplitude, Key("amplitude", dimension, energy=dimension == HERTZ))
    except InputError as error:
        raise with_unit_of(error, str(drive.parameter), dimension) from None


def with_unit_of(error: InputError, parameter: str, dimension: Dimension) -> InputError:
    """`error` about an amplitude, with the reason why that needs the unit that it does."""
    if error.code in ("wrong-unit", "missing-unit"):
        unit = "has none" if dimension == NUMBER else f"is in {symbol(dimension)}"
        reason = f"An amplitude has the unit of its parameter, and {shorten(parameter)} {unit}."
        error.remedy = f"{reason} {error.remedy}" if dimension in KINDS else reason
    return error
