"""Capacitance matrices as field solvers export them: Q3D, Maxwell, Palace, FastCap and others."""

from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.circuit.base import LARGEST_VALUE, with_unit_diagonal
from cqz.circuit.elements import EXPORT_ASYMMETRY
from cqz.circuit.units import PREFIX_OF
from cqz.errors import InputError, Location, Notice, quote
from cqz.netlist.decoding import Text
from cqz.netlist.tables.headings import Unit, says_inverse, stated_form, stated_units, unread_scale
from cqz.netlist.tables.sections import capacitance_section
from cqz.netlist.tables.square_table import read_table, shifted_entries

FORMS = ("maxwell", "mutual")
#: With no unit given, a matrix whose entries are all below this can only be in farads: in any
#: other unit it would be far below an attofarad.
_SURELY_FARADS = 1e-9
#: An inverse that is worse conditioned than this has lost the twelve digits that Palace prints.
_WORST_CONDITION = 1e10
#: FasterCap's triangles differ by a few percent on an ordinary mesh. Beyond this share of
#: sqrt(Cii Cjj), their mean is not worth having.
_FASTERCAP_ASYMMETRY = 0.1
NO_UNIT = "the file names no unit for these capacitances."
_STATE_THE_UNIT = (
    "State the solver's unit: on a line such as '# unit: fF' above the table, or as unit: fF "
    "beside file:."
)
#: Some net of any chip has less capacitance than this.
_BEYOND_A_CHIP = 1e-11


class Export(NamedTuple):
    """`matrix` is in farads. `nets` is empty if the file names none."""

    matrix: Real
    nets: tuple[str, ...]
    form: str
    location: Location
    warnings: tuple[Notice, ...]


def read_export(text: Text, power: int | None = None, form: str | None = None) -> Export:
    """Read a file. `power` (of the unit) and `form` are what the netlist says, if anything."""
    section = capacitance_section(text, form)
    table = read_table(text, section.first, section.last)
    location = text.at(table.line)
    words = "\n".join([*text.lines[section.heading - 1 : section.first - 1], *table.remarks])
    try:
        _check_nets(table.names)
        values = table.values
        if np.abs(values).max() > LARGEST_VALUE:
            raise InputError("bad-value", "an entry is absurdly large.", "Check the exponents.")
        words += f"\n({table.unit})"
        stated = stated_units(words, section.settings)
        unit = _unit_for_layout(values, stated, power, section.solver) if section.solver else None
        unit = unit or _find_unit(values, stated, words, section.settings, power)
        values, warnings = _averaged(values) if section.solver == "FasterCap" else (values, ())
        if unit.inverse:
            values, form = _inverse(values), "maxwell"
            if not any(each.inverse for each in stated):
                warnings += (_inverted_by_title(text.source),)
        if unit.power:
            values = shifted_entries(values, unit.power)
        return Export(values, table.names, form or _find_form(values, words), location, warnings)
    except InputError as error:
        error.location = location
        raise


def _check_nets(nets: tuple[str, ...]) -> None:
    seen = set()
    for net in nets:
        if net.casefold() in seen:
            cause = f"two nets are named {quote(net)} (names ignore case)."
            raise InputError("duplicate-name", cause, "Rename one of them.")
        seen.add(net.casefold())


def _unit_for_layout(
    values: Real, stated: dict[Unit, str], given: int | None, solver: str
) -> Unit | None:
    """The true unit, if the printed one is off because the solver took microns for metres."""
    printed = min((unit.power for unit in stated), default=0)
    if np.diag(values).min() * 10.0**printed < _BEYOND_A_CHIP:
        return None
    if given is not None:
        return Unit(given)
    layouts = {"microns": printed - 6, "millimetres": printed - 3, "metres": printed}
    choices = [f"{PREFIX_OF[n]}F for {length}" for length, n in layouts.items() if n in PREFIX_OF]
    raise InputError(
        "missing-unit",
        f"these capacitances are too large for a chip, as {solver} takes lengths to be in metres.",
        f"Give unit: beside file:, by the layout's unit of length: {', '.join(choices)}.",
    )


def _find_unit(
    values: Real, stated: dict[Unit, str], words: str, settings: str, given: int | None
) -> Unit:
    # The inverse of a Maxwell matrix has no negative entry.
    titled_inverse = says_inverse(words) and -values.min() <= EXPORT_ASYMMETRY * values.max()
    unit_inverse = any(unit.inverse for unit in stated)
    inverse = unit_inverse or bool(titled_inverse)
    powers = {unit.power: spelling for unit, spelling in stated.items()}
    unread = unread_scale(words, settings, stated)
    # The netlist's unit is that of capacitances, so it cannot contradict that of their inverse.
    if given is not None and not (unit_inverse and len(powers) == 1 and not unread):
        if powers and given not in powers and not unread:
            spelling = next(iter(powers.values()))
            cause = f"the file is in {spelling}, but the netlist says {PREFIX_OF[given]}F."
            raise InputError("wrong-unit", cause, "Leave out unit:, or correct it.")
        return Unit(given, inverse)
    if unread:
        cause = f"cqz cannot tell what {quote(unread)} means for these numbers."
        remedy = "If they are capacitances, give their unit beside file:, as in unit: fF."
        raise InputError("missing-unit", cause, remedy)
    if len(powers) == 1:
        return Unit(next(iter(powers)), inverse)
    largest = float(np.abs(values).max())
    if not powers and (largest * _SURELY_FARADS > 1 if inverse else largest < _SURELY_FARADS):
        return Unit(0, inverse)
    if powers:
        cause = (
            f"the file names several units for these capacitances: {', '.join(powers.values())}."
        )
        raise InputError("missing-unit", cause, "Give the right one beside file:, as in unit: fF.")
    raise InputError("missing-unit", NO_UNIT, _STATE_THE_UNIT)


def _inverted_by_title(source: str) -> Notice:
    message = (
        f"{source} is inverted, since its heading speaks of an inverse. If it is one, say so in "
        "its unit, as in 1/fF; if not, reword the heading."
    )
    return Notice("inverted-matrix", message)


def _averaged(values: Real) -> tuple[Real, tuple[Notice, ...]]:
    asymmetry = float(np.abs(with_unit_diagonal(values) - with_unit_diagonal(values).T).max())
    if asymmetry <= EXPORT_ASYMMETRY:
        return values, ()
    cause = f"the two triangles of the matrix differ by {asymmetry:.1%} of its diagonal."
    remedy = "Solve it again on a finer mesh."
    if asymmetry > _FASTERCAP_ASYMMETRY:
        raise InputError("bad-matrix", cause, remedy)
    message = f"{cause.capitalize()} Their mean is used, and is no more accurate. {remedy}"
    return (values + values.T) / 2, (Notice("asymmetric-matrix", message),)


def _inverse(values: Real) -> Real:
    singular = np.linalg.svd(values, compute_uv=False)
    if singular[-1] <= max(singular[0] / _WORST_CONDITION, 1 / LARGEST_VALUE):
        cause = "this inverse capacitance matrix is singular."
        raise InputError("bad-matrix", cause, "Export the capacitance matrix itself.")
    return np.linalg.inv(values).astype(np.float64)


def couplings(matrix: Real) -> Real:
    return matrix - np.diag(np.diag(matrix))


def _find_form(matrix: Real, words: str) -> str:
    off = couplings(matrix)
    positive, negative = off.max(), -off.min()
    remedy = "Check the signs, or state form: maxwell or form: mutual beside file:."
    stated = stated_form(words)
    # A solver's noise can give a tiny coupling the wrong sign.
    if not stated and min(positive, negative) > EXPORT_ASYMMETRY * max(positive, negative):
        cause = (
            "the couplings have both signs, so this is neither Maxwell form (all negative) nor "
            "mutual form (all positive)."
        )
        raise InputError("ambiguous-form", cause, remedy)
    form = "mutual" if positive > negative else "maxwell"
    if stated not in (None, form) and positive != negative:
        sign = "positive" if positive > negative else "negative"
        cause = f"the heading says {stated} form, but the couplings are {sign}, as in {form} form."
        remedy = "In Maxwell form they are negative, and the diagonal holds each net's total. "
        remedy += "Correct the signs, or else the heading."
        raise InputError("ambiguous-form", cause, remedy)
    return form


def to_maxwell(matrix: Real, form: str) -> Real:
    return matrix if form == "maxwell" else np.diag(matrix.sum(axis=1)) - couplings(matrix)
