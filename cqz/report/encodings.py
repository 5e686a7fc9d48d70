"""JSON and CSV that any reader takes, whatever the names and numbers in them."""

import json
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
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
    # A sweep asks for one row at a time, and setting up a csv.writer costs half as much again.
    return "".join([",".join(map(_cell, row)) + "\n" for row in rows])


def _cell(value: Cell) -> str:
    if isinstance(value, float):
        return float.__repr__(value) if math.isfinite(value) else ""
    if isinstance(value, str):
        return _text_cell(value)
    return "" if value is None else str(value).lower()


@lru_cache
def _text_cell(value: str) -> str:
    """The text on one line, safe in a spreadsheet, and quoted as RFC 4180 asks."""
    text = printable(value)
    text = "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def warning_records(warnings: Sequence[Notice]) -> list[Record]:
    return [notice._asdict() for notice in warnings]


def warning_codes(warnings: Sequence[Notice]) -> str:
    return " ".join(dict.fromkeys(notice.code for notice in warnings))
