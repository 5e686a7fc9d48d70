"""The ways in: from a file, from text, and from a value on the command line."""

import os
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cqz.circuit.dimensions import HERTZ
from cqz.circuit.units import Measure, Quantity, as_kind, symbol
from cqz.errors import InputError, Location, quote
from cqz.netlist.decoding import Text, keep_mentioned, plain, read_bytes, source_name
from cqz.netlist.description import Block, Entry
from cqz.netlist.drives.routes import with_routes
from cqz.netlist.error_list import ErrorList
from cqz.netlist.expansion import expand
from cqz.netlist.formats import describe
from cqz.netlist.hierarchy import checked
from cqz.netlist.netlist import Netlist, bulk_allocation
from cqz.netlist.parameters.scope import Scope
from cqz.netlist.values.expressions import Expression, read_value
from cqz.netlist.without_resistors import without_resistors

#: A bare frequency below this many hertz was more likely meant in gigahertz or kilohertz.
_LOWEST_BARE_FREQUENCY = 1e3
#: In bytes. A larger file was written by a program, and nobody will miss its layout.
_LARGEST_KEPT = 1_000_000


def read_netlist(
    path: str | os.PathLike[str], *, format: str | None = None, resistors: str | None = None
) -> Netlist:
    """Read a file, or standard input for "-"."""
    return parse_netlist(read_bytes(path), source_name(path), format=format, resistors=resistors)


def parse_netlist(
    data: bytes | str, source: str, *, format: str | None = None, resistors: str | None = None
) -> Netlist:
    """Read `data`. Messages name `source`, and the files that it names lie beside `source`."""
    errors = ErrorList()
    with bulk_allocation(source):
        text = Text(data, source)
        original = data if len(data) <= _LARGEST_KEPT else None
        del data  # A large file is not held twice.
        try:
            description = checked(describe(text, format, resistors, errors), source, errors)
            top = _with_noise(description.top, Location(source))
            description = with_routes(replace(description, top=top), errors)
        except InputError as error:
            errors.add(error, Location(source))
            description = None
        if errors or description is None:
            for code, message in text.notices:
                errors.add(InputError(code, message, "That may be the cause.", Location(source)))
            if description is not None:
                # Expanding finds the errors in the rest of the file.
                expand(description, "", source, errors)
            failure = errors.all()
            keep_mentioned(text, failure)
            raise failure
        if resistors is not None:
            description = without_resistors(description, resistors)
    name = description.name or os.path.splitext(os.path.basename(source))[0].strip("<>")
    warnings = (*text.notices, *description.warnings)
    return Netlist(name, source, replace(description, warnings=warnings), original)


def _with_noise(top: Block, location: Location) -> Block:
    """An empty `noise:` block stands in for none, so that `-p noise.Q_cap=1e6` suits any file."""
    if any(each.name.casefold() == "noise" for each in top.entries):
        return top
    return replace(top, entries=(*top.entries, Entry("noise", "noise", (), (), location)))


def read_matrix(path: str | os.PathLike[str]) -> NDArray[np.float64]:
    """A real square matrix from a .npy, CSV or text file, or from standard input for "-"."""
    from cqz.netlist.tables.bare_matrix import parse_matrix

    with bulk_allocation(source_name(path)):
        return parse_matrix(read_bytes(path), source_name(path))


def _constant(text: str) -> Measure:
    value = read_value(plain(text))
    if isinstance(value, Expression):
        try:
            return Scope({}, ErrorList()).measure(value)
        except InputError as error:
            if error.code == "unknown-parameter":
                cause, remedy = f"{quote(text)} is not a value.", "Write it like 0.3, 5fF or 6GHz."
                raise InputError("bad-value", cause, remedy) from None
            raise
    return value


def parse_quantity(text: str) -> Quantity:
    """A value such as "5fF", "0.3" or "6 GHz"."""
    measure = _constant(text)
    return Quantity(measure.value, symbol(measure.dimension))


def parse_frequency(text: str) -> float:
    """A frequency or energy such as "6GHz" or "1e4", in hertz."""
    measure = _constant(text)
    needs_unit = abs(measure.value) < _LOWEST_BARE_FREQUENCY
    return as_kind(measure, HERTZ, text.strip(), "this value", needs_unit)
