"""Results in Python and in notebooks: their short tables, their HTML and their figures."""

import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from importlib import import_module
from typing import Any, NamedTuple

from cqz.circuit import Circuit
from cqz.errors import CqzError, CqzWarning, InputError
from cqz.netlist.adjustable import Adjustable
from cqz.report import text
from cqz.report.encodings import Record, json_line
from cqz.report.plots.canvas import (
    figure_bytes,
    figure_class,
    figure_of,
    font_notices,
    picture_format,
)
from cqz.report.printer import Style, View
from cqz.runs.files import AtomicFile

#: A longer group of lines shows its ends alone, until the result is printed.
MOST_LINES = 14
_ELLIPSIS = "..."
_SIDES = {"<": "left", ">": "right"}


class _Kind(NamedTuple):
    """The module of `views` and its view, and the module of `plots` and its function."""

    views: str
    view: str
    plots: str
    drawing: str


#: By name, so that showing one result loads no other's solver.
_KINDS = {
    "Analysis": _Kind("analysis", "VIEW", "single", "draw_modes"),
    "BlackBoxHamiltonian": _Kind("hamiltonian", "BLACK_BOX_VIEW", "single", "draw_cosines"),
    "Coherence": _Kind("coherence", "VIEW", "single", "draw_budgets"),
    "DrawnSpectrum": _Kind("spectrum", "SHORT_VIEW", "wavefunctions", "draw_wavefunctions"),
    "Fit": _Kind("fit", "VIEW", "fit", "draw_fit"),
    "NormalForm": _Kind("williamson", "FORM_VIEW", "single", "draw_normal_form"),
    "Quantities": _Kind("quantities", "VIEW", "chip", "draw_chip"),
    "Resonances": _Kind("measured.resonances", "VIEW", "traces", "draw_resonances"),
    "Response": _Kind("response", "SUMMARY_VIEW", "response", "draw_resolved"),
    "Sensitivity": _Kind("sensitivity", "VIEW", "fit", "draw_sensitivity"),
    "Spectrum": _Kind("spectrum", "SHORT_VIEW", "single", "draw_levels"),
    "Sweep": _Kind("spread", "SWEEP_VIEW", "sweep", "draw_sweep"),
    "TwoTierHamiltonian": _Kind("hamiltonian", "TWO_TIER_VIEW", "single", "draw_cosines"),
}


def _kind(result: object) -> _Kind:
    return next(_KINDS[each.__name__] for each in type(result).__mro__ if each.__name__ in _KINDS)


def _view(result: object) -> View:
    kind = _kind(result)
    found: View = getattr(import_module(f"cqz.report.views.{kind.views}"), kind.view)
    return found


def table(result: Any) -> str:
    return text.blocks(*_parts(result))


def _parts(result: Any) -> list[Sequence[str]]:
    page = _view(result).table(result, Style())
    codes = dict.fromkeys(each.code for each in getattr(result, "warnings", ()))
    warnings = text.paragraph(f"warnings: {', '.join(codes)}") if codes else []
    return [*getattr(page, "parts", [page.splitlines()]), warnings]


def _ends(lines: Sequence[Any], gap: Any) -> list[Any]:
    half = MOST_LINES // 2
    return list(lines) if len(lines) <= MOST_LINES else [*lines[:half], gap, *lines[2 - half :]]


def short_text(result: Any) -> str:
    return str(text.blocks(*(_ends(lines, _ELLIPSIS) for lines in _parts(result)))).rstrip("\n")


def html(result: Any) -> str:
    # MathJax would typeset a name between dollar signs.
    parts = "\n".join(_html_of(lines) for lines in _parts(result) if lines)
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{parts}\n</div>'


def _html_of(lines: Sequence[str]) -> str:
    if not isinstance(lines, text.Table):
        return "<pre>" + escape("\n".join(_ends(lines, _ELLIPSIS))) + "</pre>"
    rows = []
    for k, cells in enumerate(_ends(lines.rows, [_ELLIPSIS] * len(lines.align))):
        tag = "td" if k else "th"
        own = (
            f'<{tag} style="text-align: {_SIDES[side]}">{escape(text.printable(cell))}</{tag}>'
            for cell, side in zip(cells, lines.align, strict=True)
        )
        rows.append(f"<tr>{''.join(own)}</tr>")
    return "\n".join(["<table>", *rows, "</table>"])


def record(result: Any) -> Record:
    found: Record = json.loads(json_line(_view(result).record(result, Style())))
    return found


def plot(result: Any, path: str | os.PathLike[str] | None, unit: str | None) -> Any:
    if unit is not None and unit not in text.HERTZ_PER_UNIT:
        remedy = f"Choose among {', '.join(text.HERTZ_PER_UNIT)}."
        raise InputError("bad-argument", f"unit is {unit!r}.", remedy)
    title = getattr(result, "name", "")
    return figure_for(path, partial(figure_of, title, drawing(result, unit)))


def drawing(result: Any, unit: str | None) -> Callable[[Any], None]:
    """What draws the result on a figure, for `.plot()` and for `--plot`."""
    kind = _kind(result)
    draw = getattr(import_module(f"cqz.report.plots.{kind.plots}"), kind.drawing)
    return partial(draw, result, unit)


def figure_for(path: str | os.PathLike[str] | None, fill: Callable[[Any], Any]) -> Any:
    """The figure that `fill` makes of a blank one, saved if there is a path."""
    kind = picture_format(os.fspath(path or "-.png"))
    # pyplot's own figures would appear twice in a notebook. A script needs one for pyplot.show().
    is_shown = path is None and "ipykernel" not in sys.modules
    figure = fill(
        import_module("matplotlib.pyplot").figure(FigureClass=figure_class()) if is_shown else None
    )
    for notice in font_notices(figure):
        warnings.warn(CqzWarning(*notice), stacklevel=3)
    if path is not None:
        with AtomicFile(os.fspath(path)) as file:
            file.save(figure_bytes(figure, kind))
    return figure


def diagram_svg(circuit: Circuit) -> str | None:
    """None if there can be no diagram, and then a notebook shows the text."""
    from cqz.report.diagram.drawing import MOST_UNASKED, diagram

    try:
        return figure_bytes(diagram(Adjustable.of(circuit), most=MOST_UNASKED), "svg").decode()
    except CqzError:
        return None
