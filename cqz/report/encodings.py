"""JSON and CSV that any reader takes, whatever the names and numbers in them."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from cqz.errors import Notice
from cqz.report.text import printable

Record = dict[str, Any]
Cell = str | int | float | bool | None

_ENCODER = json.JSONEncoder(allow_nan=False, check_circular=False)
#: A spreadsheet runs a cell that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@")


def json_line(record: Record) -> str:
    try:
        return _ENCODER.encode(record) + "\n"
    except ValueError:
        return _ENCODER.encode(_with_nulls(record)) + "\n"


def _with_nulls(value: Any) -> Any:
    """JSON has no infinity, which is the error of a level that has not begun to converge."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def csv_lines(rows: Iterable[Sequence[Cell]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: Cell) -> Cell:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str):
        text = printable(value)
        return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text
    return str(value).lower() if isinstance(value, bool) else value


def warning_records(warnings: Sequence[Notice]) -> list[Record]:
    return [notice._asdict() for notice in warnings]


def warning_codes(warnings: Sequence[Notice]) -> str:
    return " ".join(dict.fromkeys(notice.code for notice in warnings))
