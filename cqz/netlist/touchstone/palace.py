"""Palace's port-S.csv: a table in GHz, decibels and degrees."""

import re

import numpy as np

from cqz.errors import InputError
from cqz.netlist.decoding import Text
from cqz.netlist.touchstone.numbers import Numbers
from cqz.passive.data import USUAL_REFERENCE, NetworkData

_COLUMN = re.compile(r"(?i)(\||arg\()S\[([0-9]{1,4})\]\[([0-9]{1,4})\]")


def is_palace(text: Text) -> bool:
    return bool(re.match(r'(?i)\s*"?f \(GHz\)"?\s*[,;\t]', text.content))


def read_palace(text: Text) -> NetworkData:
    """The file does not state its ports' impedances, so they are taken as 50 ohm."""
    lines = ((k, line.partition("#")[0]) for k, line in enumerate(text.lines, 1))
    rows = ((k, re.split(r"[,;\t]", line)) for k, line in lines if line.strip(",;\t "))
    first, heads = next(rows)
    places = {}
    for column, head in enumerate(heads):
        if match := _COLUMN.search(head):
            places[int(match[2]), int(match[3]), match[1] == "|"] = column
    ports = sorted({port for key in places for port in key[:2]})
    wanted = [
        (i, j, is_size) for i in ports[:100] for j in ports[:100] for is_size in (True, False)
    ]
    if not ports or (lacking := [key for key in wanted if key not in places]):
        which = f"S[{lacking[0][0]}][{lacking[0][1]}]" if ports else "S"
        cause, remedy = f"the table has no {which}.", "Run Palace with an excitation for each port."
        raise InputError("bad-data", cause, remedy, text.at(first))
    numbers, columns = Numbers(text), [0, *(places[key] for key in wanted)]
    for line, cells in rows:
        if len(cells) < max(columns) + 1:
            cause = f"this row has {len(cells)} cells, and the head has {len(heads)}."
            raise InputError("bad-data", cause, "Check that the file is whole.", text.at(line))
        numbers.add([cells[column].strip(' "') for column in columns], line)
    if not numbers.values:
        raise InputError("bad-data", "the table has no rows.", "Run Palace again.", text.at(first))
    table = numbers.table(len(columns), len(numbers.lines))
    entries, rounding = numbers.pairs(table, "db")
    kept, count = np.diff(table[:, 0], prepend=-1.0) > 0, min(len(ports), 100)
    S, references = entries.reshape(-1, count, count)[kept], np.full(count, USUAL_REFERENCE)
    return NetworkData(1e9 * table[kept, 0], S, references, float(rounding.max()))
