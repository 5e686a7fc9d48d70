"""Palace's eig.csv and port-EPR.csv: a row for each mode, whose number is in the column m."""

import re
from collections.abc import Callable
from typing import NamedTuple

from cqz.circuit.eigenmodes.network import MOST_MODES
from cqz.errors import InputError, Location, name_list, quote
from cqz.netlist.decoding import Text
from cqz.netlist.tables.cells import with_decimal_point
from cqz.netlist.tables.columns import Columns, Heading, read_columns
from cqz.netlist.touchstone.numbers import HERTZ_IN, read_numbers

RATIOS_FILE = "port-EPR.csv"
#: An eigensolver leaves a lossless mode a Q above this, with either sign of its imaginary part.
NO_LOSS = 1e12
_AS_WRITTEN = "Give the file as Palace wrote it."


class PalaceModes(NamedTuple):
    frequencies: tuple[float, ...]
    #: 0 for a mode without loss.
    qualities: tuple[float, ...]
    #: By the number of the port. The sign is that of the junction's current.
    participations: dict[int, tuple[float, ...]]

    def of_port(self, junction: str, port: object) -> tuple[float, ...]:
        text = str(port).strip()
        if not re.fullmatch("[0-9]{1,9}", text) or int(text) not in self.participations:
            ports = name_list([*map(str, self.participations)], word="or")
            cause = f"{junction} is at port {quote(text)}, which is no column of {RATIOS_FILE}."
            remedy = f"Give the Index of its LumpedPort in Palace: {ports}."
            raise InputError("bad-value", cause, remedy)
        return self.participations[int(text)]


def read_modes(eig: Text, ratios: Callable[[], Text]) -> PalaceModes:
    """`ratios` reads the second file, once the first is known to be the right one."""
    table = _table(eig, lambda head: _is_part(head, "re"), "Re{f} (GHz)", "eig.csv")
    columns = [_column(table, part) for part in ("re", "im")]
    units = [HERTZ_IN[table.headings[column].unit.casefold()] for column in columns]
    modes = {
        m: (real * units[0], imaginary * units[1])
        for m, (real, imaginary) in _rows(eig, table, columns).items()
    }
    text = ratios()
    table = _table(text, lambda head: _port_of(head) is not None, "p[1]", RATIOS_FILE)
    ports = {k: port for k, head in enumerate(table.headings) if (port := _port_of(head))}
    if len(set(ports.values())) < len(ports):
        raise InputError("bad-data", "two columns are of one port.", _AS_WRITTEN, table.top)
    rows = _rows(text, table, [*ports])
    if odd := sorted(rows.keys() ^ modes.keys()):
        cause = f"mode {odd[0]:g} is in only one of {RATIOS_FILE} and the file of frequencies."
        raise InputError("bad-data", cause, "Take both files from one run.", table.top)
    return PalaceModes(
        tuple(real for real, _ in modes.values()),
        tuple(_quality(*each) for each in modes.values()),
        {int(port): tuple(rows[m][k] for m in modes) for k, port in enumerate(ports.values())},
    )


def _quality(real: float, imaginary: float) -> float:
    """The frequency over the linewidth. Palace's own Q has the complex frequency's size."""
    return real / abs(2 * imaginary) if abs(2 * imaginary) * NO_LOSS > abs(real) else 0.0


def _is_part(head: Heading, part: str) -> bool:
    return head.name.casefold() == part + "{f}" and head.unit.casefold() in HERTZ_IN


def _port_of(head: Heading) -> str | None:
    is_port = head.name.casefold() == "p" and re.fullmatch("[0-9]{1,9}", head.unit)
    return str(int(head.unit)) if is_port else None


def _table(text: Text, is_wanted: Callable[[Heading], bool], example: str, file: str) -> Columns:
    try:
        return read_columns(text, is_wanted, MOST_MODES, f"Give Palace's {file} as it wrote it.")
    except InputError as error:
        error.message = error.message.replace("headed frequency", f"headed like {example}")
        error.location = error.location or Location(text.source)
        raise


def _column(table: Columns, part: str) -> int:
    found = [k for k, head in enumerate(table.headings) if _is_part(head, part)]
    if len(found) != 1:
        cause = f"{len(found)} columns are headed {part.title()}{{f}} (GHz), but one must be."
        raise InputError("bad-data", cause, _AS_WRITTEN, table.top)
    return found[0]


def _rows(text: Text, table: Columns, columns: list[int]) -> dict[float, list[float]]:
    """The numbers in those columns, by the number of the mode."""
    names = [head.name.casefold() for head in table.headings]
    if "m" not in names or not table.rows:
        cause = "the table has no column m." if table.rows else "the table has no rows."
        raise InputError("bad-data", cause, _AS_WRITTEN, table.top)
    width, rows = max(k for k, name in enumerate(names, start=1) if name), {}
    for where, cells in table.rows:
        if len(cells) < width or any(cells[len(names) :]):
            cause = f"this row has {len(cells)} cells, and the head has {width}."
            raise InputError("bad-data", cause, "Check that the file is whole.", where)
        words = [cells[k] for k in (names.index("m"), *columns)]
        words = [with_decimal_point(word, table.decimal_mark) for word in words]
        try:
            m, *numbers = read_numbers(words, text, where.line or 0)
        except InputError as error:
            error.message = error.message if all(words) else "a cell of this row is empty."
            error.remedy = _AS_WRITTEN
            raise
        if m in rows:
            raise InputError("bad-data", f"mode {m:g} is listed twice.", _AS_WRITTEN, where)
        rows[m] = numbers
    return rows
