"""Palace's port-S.csv: a table in GHz, decibels and degrees."""

import re
from collections.abc import Sequence

import numpy as np

from cqz.errors import InputError
from cqz.netlist.decoding import Text
from cqz.netlist.tables.cells import with_decimal_point
from cqz.netlist.tables.columns import Heading, read_columns
from cqz.netlist.touchstone.numbers import MOST_POINTS, Numbers
from cqz.passive.data import USUAL_REFERENCE, NetworkData

#: The headings start within this many characters.
_TOP = 2000
_COLUMN = re.compile(r"(?i)(\||arg\()S\[([0-9]{1,4})\]\[([0-9]{1,4})\]")


def is_palace(text: Text) -> bool:
    """Whether a line at the top, and no comment of Touchstone's, heads a column of frequencies."""
    heading = r'(?im)^(?:[^!\n]*?[,;\t])?[ "]*+f \(GHz\)[ "]*+(?:[,;\t]|$)'
    return bool(re.search(heading, text.content[:_TOP]))


def _is_frequency(column: Heading) -> bool:
    return (column.name.casefold(), column.unit.casefold()) == ("f", "ghz")


def read_palace(text: Text, given: Sequence[float] = ()) -> NetworkData:
    """The file does not state its ports' impedances. Unless they are `given`, they are 50 ohm."""
    remedy = "Give Palace's port-S.csv as it wrote it."
    heads, rows, top, mark, _ = read_columns(text, _is_frequency, MOST_POINTS, remedy)
    places = {}
    for column, head in enumerate(heads):
        if match := _COLUMN.search(head.name):
            places[int(match[2]), int(match[3]), match[1] == "|"] = column
    ports = sorted({port for key in places for port in key[:2]})
    wanted = [
        (i, j, is_size) for i in ports[:100] for j in ports[:100] for is_size in (True, False)
    ]
    if not ports or (lacking := [key for key in wanted if key not in places]):
        which = f"S[{lacking[0][0]}][{lacking[0][1]}]" if ports else "S"
        cause, remedy = f"the table has no {which}.", "Run Palace with an excitation for each port."
        raise InputError("bad-data", cause, remedy, top)
    numbers, columns = (
        Numbers(text),
        [[*map(_is_frequency, heads)].index(True), *(places[key] for key in wanted)],
    )
    for where, cells in rows:
        if len(cells) < max(columns) + 1:
            cause = f"this row has {len(cells)} cells, and the head has {len(heads)}."
            raise InputError("bad-data", cause, "Check that the file is whole.", where)
        numbers.add(
            [with_decimal_point(cells[column], mark) for column in columns], where.line or 0
        )
    if not numbers.values:
        raise InputError("bad-data", "the table has no rows.", "Run Palace again.", top)
    table = numbers.table(len(columns), len(numbers.lines))
    entries, rounding = numbers.pairs(table, "db")
    kept, count = np.diff(table[:, 0], prepend=-1.0) > 0, min(len(ports), 100)
    if len(given) not in (0, 1, count):
        cause = f"there are {len(given)} reference impedances for {count} ports."
        raise InputError("bad-data", cause, "Give one for each.", top)
    S, references = (
        entries.reshape(-1, count, count)[kept],
        np.full(count, given or USUAL_REFERENCE),
    )
    return NetworkData(
        1e9 * table[kept, 0], S, references, float(rounding.max()), is_assumed=not given
    )
