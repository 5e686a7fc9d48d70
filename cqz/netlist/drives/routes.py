"""The parameter that each drive modulates, which gives its amplitude a unit."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from cqz.circuit.drives.drive import Drive, Route, drive_type
from cqz.circuit.drives.targets import check_amplitude, name_taken, with_unit_of
from cqz.errors import InputError, Location, shorten
from cqz.netlist.description import Description, Entry
from cqz.netlist.error_list import ErrorList
from cqz.netlist.parameters.overrides import find, key_of_name
from cqz.netlist.values.keys import read_scalar


def with_routes(description: Description, errors: ErrorList) -> Description:
    """`description`, with its amplitudes read, and without the drives whose errors are listed."""
    top = description.top
    drives = [entry for entry in top.entries if entry.type == "drive"]
    if not drives:
        return description
    entries = [entry for entry in top.entries if entry.type != "drive"]
    lines = {entry.name.casefold(): entry.location.line for entry in entries}
    # An element that was left out for its own error is no news to the drive that names it.
    is_complete = not errors
    for entry in drives:
        try:
            if (name := entry.name.casefold()) in lines or name == "noise":
                raise name_taken(entry.name, lines.get(name))
            entries.append(_routed(entry, description) if entry.wiring[0] == "parameter" else entry)
        except InputError as error:
            if is_complete or error.code != "unknown-parameter":
                errors.add(error, entry.location, entry.name)
    return replace(description, top=replace(top, entries=tuple(entries)))


def _routed(entry: Entry, description: Description) -> Entry:
    way, parameter, _ = entry.wiring
    route = parameter_route(description, parameter)
    dimension = route.dimension
    values = dict(entry.values)
    try:
        values["amplitude"] = read_scalar(
            drive_type(way, dimension).numbers[0], values["amplitude"]
        )
    except InputError as error:
        raise with_unit_of(error, parameter, dimension) from None
    return entry._replace(wiring=route, values=tuple(values.items()))


def parameter_route(description: Description, parameter: str) -> Route:
    """An element that stands for its main value gains that key, since -p may set another."""
    path, item, key = address = find(description, parameter)
    owner = description.top.entries[item] if not path and isinstance(item, int) else None
    remedy = "Name a parameter, or an element's key such as J1.flux."
    if owner and not owner.is_element:
        what = "a drive" if owner.type == "drive" else "the noise"
        cause = f"{shorten(parameter)} is a key of {what}, and cannot be modulated."
        raise InputError("bad-drive", cause, remedy)
    if key and key.name == "N":
        cause = f"{shorten(parameter)} is a count, and cannot be modulated."
        raise InputError("bad-drive", cause, remedy)
    dimension = key_of_name(description, parameter).dimension
    with suppress(InputError):
        if key and find(description, full := f"{parameter}.{key.name}") == address:
            parameter = full
    return Route("parameter", parameter, dimension)


def with_drives(description: Description, drives: Iterable[Drive], source: str) -> Description:
    """`description`, with drives that were made in Python in place of its own."""
    entries = [entry for entry in description.top.entries if entry.type != "drive"]
    bare = replace(description, top=replace(description.top, entries=tuple(entries)))
    for drive in drives:
        route = drive.route
        if drive.parameter is not None:
            try:
                route = parameter_route(bare, drive.parameter)
                check_amplitude(drive, route.dimension)
            except InputError as error:
                raise drive.error(error.code, error.message, error.remedy) from None
        numbers = ((key.name, getattr(drive, key.name)) for key in drive_type(route.way).numbers)
        values = tuple((name, value) for name, value in numbers if value is not None)
        entries.append(
            Entry(drive.name, "drive", route, values, drive.location or Location(source))
        )
    return replace(description, top=replace(description.top, entries=tuple(entries)))
