"""From a result or an error to what a command prints."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cqz.errors import CqzError, OverwriteError
from cqz.report.diagnostics import error_record, error_text, warning_text
from cqz.report.encodings import Cell, Record, csv_lines, json_line
from cqz.runs.batch import exit_code


class Style(NamedTuple):
    format: str = "table"
    #: Of frequencies in tables and plots; None picks one to suit.
    unit: str | None = None
    detail: bool = False


class View(NamedTuple):
    """The three forms of one kind of result."""

    table: Callable[[Any, Style], str]
    record: Callable[[Any, Style], Record]
    columns: tuple[str, ...]
    rows: Callable[[Any, Style], Iterable[Sequence[Cell]]]


class Printed(NamedTuple):
    """`text` is for standard output and `messages` for standard error."""

    text: str
    messages: str
    exit_code: int
    #: False where there is only an error to show.
    answered: bool
    source: str
    #: The result or error itself, if the printer was asked to keep it or if it ends the run.
    outcome: Any = None


@dataclass(frozen=True)
class Printer:
    view: View
    style: Style
    keep: bool = False

    def header(self) -> str:
        return csv_lines([self.view.columns]) if self.style.format == "csv" else ""

    def __call__(self, source: str, outcome: Any) -> Printed:
        failed = isinstance(outcome, CqzError)
        if failed:
            text = json_line(error_record(source, outcome)) if self.style.format == "json" else ""
            messages = error_text(outcome)
        else:
            text, messages = self._text(outcome), warning_text(source, outcome.warnings)
        kept = outcome if self.keep or isinstance(outcome, OverwriteError) else None
        return Printed(text, messages, exit_code(outcome), not failed, source, kept)

    def _text(self, result: Any) -> str:
        if self.style.format == "json":
            return json_line(self.view.record(result, self.style))
        if self.style.format == "csv":
            return csv_lines(self.view.rows(result, self.style))
        return str(self.view.table(result, self.style))
