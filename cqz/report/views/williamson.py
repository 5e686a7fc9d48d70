"""The normal form of a bare matrix, and its conserved quantities."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.errors import Notice
from cqz.report.encodings import Cell, Record
from cqz.report.grids import GRID_COLUMNS, LabelledMatrix, grid_lines, grid_rows, omega_grid
from cqz.report.printer import Style, View
from cqz.report.sectors import normal_coordinates, sector_text
from cqz.report.text import blocks, columns, count, equation, printable
from cqz.symplectic import Invariants, NormalForm

#: A term that adds less than this share to a conserved quantity is a rounding error.
_ROUNDING = 1e-12


class Reduction(NamedTuple):
    source: str
    form: NormalForm
    invariants: Invariants | None
    warnings: tuple[Notice, ...] = ()


def _coordinates(form: NormalForm) -> list[str]:
    return [f"x{index}" for index in range(len(form.S))]


def _transformation(form: NormalForm) -> LabelledMatrix:
    meaning = "x = S (normal coordinates)"
    return LabelledMatrix(
        "S", meaning, _coordinates(form), normal_coordinates(form.sectors), form.S, True
    )


def _table(result: Reduction, style: Style) -> str:
    form = result.form
    rows = [(str(index), f"{omega:.10g}") for index, omega in enumerate(form.omega.tolist())]
    return blocks(
        [printable(result.source), f"{sector_text(form.sectors)}; residual {form.residual:.0e}"],
        columns([("mode", "omega"), *rows], ">>") if rows else [],
        grid_lines(_transformation(form), style.detail),
        *(_invariant_lines(result.invariants, form) if result.invariants else ()),
    )


def _invariant_lines(found: Invariants, form: NormalForm) -> tuple[list[str], list[str]]:
    names = _coordinates(form)
    # Coordinates may differ in unit, so each term is weighed at its coordinates' natural size.
    sizes = np.abs(form.S).max(axis=1)
    linear = [count(len(found.linear_names), "linear invariant")]
    for name, vector in zip(found.linear_names, found.linear, strict=True):
        linear += _sum(name, vector, vector * sizes, names)
    i, j = np.triu_indices(len(names))
    pairs = zip(i.tolist(), j.tolist(), strict=True)
    products = [f"{names[a]}^2" if a == b else f"{names[a]} {names[b]}" for a, b in pairs]
    quadratic = [count(len(found.quadratic_names), "quadratic invariant")]
    for name, matrix in zip(found.quadratic_names, found.quadratic, strict=True):
        factors = matrix[i, j] * np.where(i == j, 0.5, 1.0)
        quadratic += _sum(name, factors, factors * sizes[i] * sizes[j], products)
    return linear, quadratic


def _sum(name: str, factors: Real, weights: Real, symbols: Sequence[str]) -> list[str]:
    kept = np.flatnonzero(np.abs(weights) > _ROUNDING * np.abs(weights).max()).tolist()
    terms = [f"{'-' if factors[k] < 0 else '+'} {abs(factors[k]):.6g} {symbols[k]}" for k in kept]
    return equation(name, terms)


def _record(result: Reduction, _: Style) -> Record:
    form, found = result.form, result.invariants
    record: Record = {
        "format": "cqz.williamson/1",
        "source": result.source,
        "sectors": form.sectors._asdict(),
        "omega": form.omega.tolist(),
        "S": form.S.tolist(),
        "residual": float(form.residual),
    }
    if found:
        linear = zip(found.linear_names, found.linear.tolist(), strict=True)
        quadratic = zip(found.quadratic_names, found.quadratic.tolist(), strict=True)
        record["invariants"] = {
            "linear": [{"name": name, "vector": vector} for name, vector in linear],
            "quadratic": [{"name": name, "matrix": matrix} for name, matrix in quadratic],
        }
    return record


def _rows(result: Reduction, _: Style) -> Iterator[list[Cell]]:
    grids = [omega_grid(result.form.omega), _transformation(result.form)]
    if found := result.invariants:
        names = _coordinates(result.form)
        grids.append(LabelledMatrix("linear", "", found.linear_names, names, found.linear))
        for name, matrix in zip(found.quadratic_names, found.quadratic, strict=True):
            grids.append(LabelledMatrix(f"quadratic {name}", "", names, names, matrix))
    return grid_rows(grids)


def arrays(result: Reduction) -> dict[str, Any]:
    """What an .npz file holds."""
    return {**vars(result.form), **(vars(result.invariants) if result.invariants else {})}


VIEW = View(_table, _record, GRID_COLUMNS, _rows)
#: For a `NormalForm` alone, as Python has it.
FORM_VIEW = VIEW._replace(
    table=lambda form, style: _table(Reduction("<matrix>", form, None), style),
    record=lambda form, style: _record(Reduction("<matrix>", form, None), style),
)
