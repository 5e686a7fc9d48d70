"""The rows of a sweep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cqz.accuracy import allowed_error
from cqz.defaults import RelativeTolerance, Tolerance
from cqz.errors import CqzError, Notice
from cqz.report import text
from cqz.report.diagnostics import error_record, error_text, warning_text
from cqz.report.encodings import Cell, csv_lines, json_line, warning_codes
from cqz.report.printer import Style, View
from cqz.report.views.spectrum import operator_lines
from cqz.runs.sweeps.chunks import PointResult, first_index, is_named
from cqz.runs.sweeps.points import Point

#: A column holds seven digits with a sign and a point, or a head such as "f10 (GHz)".
_NARROWEST = 10
_SYMBOLS = {"frequency_hz": "f", "linewidth_hz": "width", "anharmonicity_hz": "alpha"}
_SYMBOLS |= {"energy_hz": "E", "top_hz": "top"}


def param_columns(names: Mapping[str, Any]) -> list[str]:
    """Prefixed, so that a parameter called `name` or `index` takes no column's place."""
    return [f"params.{name}" for name in names]


def place_text(params: Mapping[str, float], units: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {text.quantity(v, units[name])}" for name, v in params.items())


def notices_of(result: Any) -> list[Notice]:
    """A point's warnings, with the first of its values that is withheld."""
    lacking = (each for each in getattr(result, "values", ()) if each.reason)
    withheld = [Notice("withheld", f"No {each.name}: {each.reason}.") for each in lacking]
    return [*result.warnings, *withheld[:1]]


@dataclass(frozen=True)
class PointPrinter:
    """Makes JSON and CSV where the point is solved. Tables need the rows before, and come later."""

    view: View
    style: Style
    name: str
    source: str
    units: Mapping[str, str]
    sampled: bool
    #: Whether points are printed at all, and not just their summary.
    wanted: bool

    def header(self) -> str:
        if self.style.format != "csv" or not self.wanted:
            return ""
        before = ["point", *self._if_sampled("sample"), *param_columns(self.units)]
        after = [*self._if_sampled("passed"), "error"]
        return csv_lines([self._joined(before, self.view.columns, after)])

    def _joined(self, before: list[Cell], own: Sequence[Cell], after: list[Cell]) -> list[Cell]:
        """Columns that a view has gained after its warnings go last here too."""
        end = self.view.columns.index("warnings") + 1
        return [*before, *own[:end], *after, *own[end:]]

    def _if_sampled(self, cell: Cell) -> list[Cell]:
        return [cell] if self.sampled else []

    def __call__(
        self, point: Point, outcome: Any, passed: bool | None
    ) -> tuple[str, dict[str, str]]:
        if isinstance(outcome, CqzError):
            problems = {outcome.code: error_text(outcome)}
        else:
            problems = {
                each.code: warning_text(self.source, [each]) for each in notices_of(outcome)
            }
        if not self.wanted:
            return "", problems
        if self.style.format == "table":
            return self._matrices(point, outcome), problems
        encode = self._json if self.style.format == "json" else self._csv
        return encode(point, outcome, passed), problems

    def _matrices(self, point: Point, outcome: Any) -> str:
        """A table has no room for matrices in its rows, so these come after it."""
        grids = [operator_lines(each, self.style) for each in getattr(outcome, "operators", ())]
        if not grids:
            return ""
        return "\n" + text.blocks(
            text.paragraph(f"at {place_text(point.params, self.units)}"), *grids
        )

    def _json(self, point: Point, outcome: Any, passed: bool | None) -> str:
        if isinstance(outcome, CqzError):
            record = error_record(self.source, outcome)
        else:
            record = self.view.record(outcome, self.style)
        record.update(point=point.number, params=point.params)
        if self.sampled:
            record.update(sample=point.sample, passed=passed)
        return json_line(record)

    def _csv(self, point: Point, outcome: Any, passed: bool | None) -> str:
        failed = isinstance(outcome, CqzError)
        rows = [] if failed else list(self.view.rows(outcome, self.style))
        if not rows:
            codes = None if failed else warning_codes(outcome.warnings)
            known = {"source": self.source, "name": self.name, "warnings": codes}
            rows = [list(map(known.get, self.view.columns))]
        before = [point.number, *self._if_sampled(point.sample), *point.params.values()]
        after = [*self._if_sampled(passed), outcome.code if failed else None]
        return csv_lines(self._joined(before, row, after) for row in rows)


def _with_tops(row: PointResult) -> PointResult:
    """The levels of bands are their lower edges, and a table has the upper ones if they fit."""
    tops = {"top_hz": [band[-1][1] for band in row.bands]}
    return row._replace(values=row.values | tops) if row.bands else row


class SweepTable:
    """One line for each point, and a new head whenever the number of modes changes."""

    def __init__(
        self,
        units: Mapping[str, str],
        sizes: Mapping[str, float],
        style: Style,
        tolerance: Tolerance,
    ) -> None:
        """Quantities by name are given to the decimal place of `tolerance`, and one beyond."""
        self._style, self._tolerance = style, tolerance
        self._held_to_tolerance: set[str] = set()
        self._params = [
            self._column(name, *text.prefix_for(sizes[name], unit)) for name, unit in units.items()
        ]
        self._units = list(units.values())
        self._values: list[tuple[str, int, tuple[str, float]]] = []
        self._shape: list[int] | None = None

    def lines(self, row: PointResult) -> str:
        row = _with_tops(row)
        gap = "" if self._shape is None else "\n"
        head = self._new_head(row)
        return (gap + self._line(head) if head else "") + self._line(self._cells(row))

    def whole(self, rows: Sequence[PointResult]) -> list[list[str]]:
        """All at once, as one table for each head."""
        tables: list[list[list[str]]] = []
        for row in map(_with_tops, rows):
            if head := self._new_head(row):
                tables.append([[*head, ""]])
            cells, count = self._cells(row), len(tables[-1][0])
            tables[-1].append([*cells, *[""] * count][:count])
        return [text.columns(each, ">" * (len(each[0]) - 1) + "<") for each in tables]

    def _new_head(self, row: PointResult) -> list[str]:
        shape = list(map(len, row.values.values()))
        if self._shape is not None and shape in ([], self._shape):
            return []
        self._choose_columns(row)
        self._shape = shape
        return [title for title, _ in self._params + [each[2] for each in self._values]]

    def _cells(self, row: PointResult) -> list[str]:
        params = map(text.as_shown, row.params.values(), self._units)
        cells = [
            f"{value / scale:.{text.FREQUENCY_DIGITS}g}".rjust(text.width(title))
            for (title, scale), value in zip(self._params, params, strict=True)
        ]
        if not row.values:
            return [*cells, f"failed: {' '.join(row.problems)}"]
        errors = dict(zip(row.values, row.errors, strict=False))
        for quantity, index, (title, scale) in self._values:
            value, digits = row.values[quantity][index] / scale, text.digits_for(quantity)
            if text.traits(quantity).unit != "Hz" and text.traits(quantity).is_refinable:
                digits = min(digits, text.standing_digits(value, errors.get(quantity, 0.0) / scale))
            shown = text.number(value, digits) if digits else "-" if math.isnan(value) else "0"
            shown = "inf" if math.isinf(value) else shown
            if quantity in self._held_to_tolerance and math.isfinite(value):
                decimals = self._decimals(value, scale)
                shown = f"{round(value, decimals) + 0:.{decimals}f}"
            elif text.traits(quantity).is_whole and math.isfinite(value):
                shown = f"{value:.0f}"
            cells.append(shown.rjust(text.width(title)))
        mark = ["not converged"] if not row.is_sound else ["!"] if row.problems else []
        return cells + mark

    def _decimals(self, value: float, scale: float) -> int:
        """For a value in units of `scale` hertz."""
        limit = self._tolerance
        if isinstance(limit, RelativeTolerance):
            limit = allowed_error(limit, value * scale, is_level=False)
        return max(1 - math.floor(math.log10(limit / scale)), 0)

    def _choose_columns(self, row: PointResult) -> None:
        sizes = (
            each for key, values in row.values.items() if text.is_level(key) for each in values
        )
        unit = text.table_unit(self._style.unit, max(filter(math.isfinite, sizes), default=0.0))
        self._values = []
        for name in filter(is_named, row.values):
            traits = text.traits(name)
            scale, prefixed = text.scale_for(traits.usual_size, traits.unit, unit)
            self._values.append((name, 0, self._column(name, scale, prefixed)))
            if unit != "rad/s" and traits.follows_tolerance:
                self._held_to_tolerance.add(name)
        for quantity, symbol in _SYMBOLS.items():
            values = row.values.get(quantity, [])
            shared = max(map(abs, values), default=0.0)
            added = [
                (quantity, k, self._column(f"{symbol}{k}", *text.frequency_unit(shared, unit)))
                for k in range(first_index(quantity), len(values))
            ]
            titles = [title for title, _ in self._params + [c[2] for c in self._values + added]]
            fits = len(text.GAP.join([*titles, "!"])) <= text.WIDTH
            if text.is_level(quantity) or fits or self._style.detail:
                self._values += added

    @staticmethod
    def _column(name: str, scale: float, unit: str) -> tuple[str, float]:
        return text.printable(f"{name} ({unit})" if unit else name).rjust(_NARROWEST), scale

    @staticmethod
    def _line(cells: list[str]) -> str:
        return text.printable(text.GAP.join(cells)) + "\n"
