"""Matrices with named rows and columns."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.report.encodings import Cell
from cqz.report.text import GAP, WIDTH, columns, printable, width

#: A larger matrix is read by a program, not from a table.
_LARGEST_SHOWN = 40
_DIGITS = 6
#: A table shows 0 for an entry below this share of the largest in both its row and its column.
_ROUNDING = 1e-13


class LabelledMatrix(NamedTuple):
    name: str
    meaning: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: Real
    #: Set for a solver's output, whose zeros come out as rounding errors.
    noisy: bool = False


def omega_grid(omega: Real) -> LabelledMatrix:
    modes = [str(index) for index in range(len(omega))]
    return LabelledMatrix("omega", "angular frequencies in rad/s", modes, [""], omega[:, None])


def grid_lines(grid: LabelledMatrix, detail: bool) -> list[str]:
    """The matrix under its heading, cut into blocks of columns that fit the page."""
    head = printable(f"{grid.name}: {grid.meaning}")
    size = " x ".join(map(str, grid.values.shape))
    if not grid.values.any():
        return [f"{head} ({size}{', zero' if grid.values.size else ''})"]
    if max(grid.values.shape) > _LARGEST_SHOWN and not detail:
        return [f"{head} ({size})", "  Too large to show: use --detail, or -o FILE.npz."]
    names = ["", *grid.rows]
    margin = max(map(width, names))
    pages: list[list[list[str]]] = []
    used = WIDTH
    for name, values in zip(grid.columns, _shown(grid).T.tolist(), strict=True):
        cells = [name, *(f"{value + 0.0:.{_DIGITS}g}" for value in values)]
        needed = len(GAP) + max(map(width, cells))
        if used + needed > WIDTH:
            pages.append([names])
            used = margin
        pages[-1].append(cells)
        used += needed
    lines = [head]
    for page in pages:
        lines += [*columns(list(zip(*page, strict=True)), "<" + ">" * (len(page) - 1)), ""]
    return lines[:-1]


def _shown(grid: LabelledMatrix) -> Real:
    if not grid.noisy:
        return grid.values
    sizes = np.abs(grid.values)
    floor = _ROUNDING * np.minimum.outer(sizes.max(axis=1), sizes.max(axis=0))
    return np.where(sizes < floor, 0.0, grid.values)


GRID_COLUMNS = ("matrix", "row", "column", "value")


def grid_rows(grids: Sequence[LabelledMatrix]) -> Iterator[list[Cell]]:
    """A CSV row for each entry."""
    for grid in grids:
        for row, values in zip(grid.rows, grid.values, strict=True):
            for column, value in zip(grid.columns, values.tolist(), strict=True):
                yield [grid.name, row, column, value]


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    given: dict[str, Any] = {key: np.asarray(a) for key, a in arrays.items() if a is not None}
    np.savez(buffer, **given)
    return buffer.getvalue()
