"""The circuits that a drive passes through as it modulates a parameter."""

from collections.abc import Iterable
from dataclasses import replace

from cqz.circuit import Circuit, Drive
from cqz.circuit.circuit import with_values
from cqz.circuit.units import Quantity, spell
from cqz.errors import InputError, shorten
from cqz.netlist.adjustable import Adjustable, netlist_of
from cqz.netlist.drives.routes import with_drives
from cqz.netlist.netlist import Netlist
from cqz.netlist.parameters.overrides import find
from cqz.netlist.parameters.unused_overrides import is_used
from cqz.netlist.variants import Variants


def modulated(circuit: Circuit, drive: Drive, changes: Iterable[float]) -> list[Circuit]:
    """The circuits in which the drive's parameter is its value plus each of the `changes`.

    These are in SI units. Only the elements that depend on the parameter are new objects, and all
    keep their order. One call for many changes is much quicker than many calls.
    """
    if drive.parameter is None:
        raise drive.error("bad-drive", "it modulates no parameter.", "Give it one.")
    netlist, name = _undriven(circuit, drive)
    value, unit = netlist.value_of(name)
    if not is_used(netlist.description, find(netlist.description, name)):
        cause = f"no element depends on {shorten(name)}, so modulating it does nothing."
        remedy = (
            "Name a subcircuit's own parameter as X1.NAME, and see that no -p replaces its use."
        )
        raise drive.error("bad-drive", cause, remedy)
    variants = Variants(netlist, {})
    rest = variants.build({name: Quantity(value, unit)}).elements
    position = {element.name: k for k, element in enumerate(circuit.elements)}
    circuits = []
    for change in changes:
        try:
            moved = variants.build({name: Quantity(value + float(change), unit)}).elements
        except InputError as error:
            reached = spell(float(f"{value + float(change):.6g}"), unit, " ")
            cause = (
                f"it takes {shorten(name)} to {reached}, where the circuit fails. {error.message}"
            )
            raise drive.error(error.code, cause, "Lower its amplitude.") from None
        new = (
            each for each, old in zip(moved, rest, strict=True) if each is not old and each != old
        )
        circuits.append(with_values(circuit, {position[each.name]: each for each in new}))
    return circuits


def _undriven(circuit: Circuit, drive: Drive) -> tuple[Netlist, str]:
    """A netlist of the circuit's elements alone, and a name in it for what the drive modulates."""
    design = Adjustable.behind(circuit) or Adjustable(netlist_of(circuit, drives=()), {})
    *_, entry = with_drives(design.netlist.description, [drive], circuit.source).top.entries
    written = design.netlist.overridden(design.fixed)
    entries = tuple(each for each in written.top.entries if each.is_element)
    bare = replace(
        written, top=replace(written.top, entries=entries), expect=None, max_frequency=None
    )
    return replace(design.netlist, description=bare), entry.wiring[1]
