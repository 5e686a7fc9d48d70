"""What all pictures share."""

import importlib
import importlib.util
import io
import logging
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from cqz.errors import InputError, Notice, missing_extra, name_list, shorten
from cqz.report.text import frequency_unit, printable, table_unit

#: Without a date, the same result gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_SETTINGS = {
    # Or a name between dollar signs would be typeset as a formula.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "legend.frameon": False,
    "savefig.dpi": 130,
    "svg.hashsalt": "cqz",
}
#: A longer name would squeeze the axes out of the picture.
_LONGEST_NAME = 60


def picture_format(path: str) -> str:
    """Raises if the picture cannot be made, so that this is known before anything is solved."""
    suffix = os.path.splitext(path)[1].lower().removeprefix(".")
    if suffix not in _METADATA:
        cause = f'"{path}" does not name a kind of picture.'
        raise InputError("bad-usage", cause, "End the name in .png, .svg or .pdf.")
    if importlib.util.find_spec("matplotlib") is None:
        raise missing_extra("a plot", "plot", "matplotlib")
    return suffix


@contextmanager
def styled() -> Iterator[None]:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with importlib.import_module("matplotlib").rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@cache
def figure_class() -> Any:
    class Figure(importlib.import_module("matplotlib.figure").Figure):  # type: ignore[misc]
        def _repr_png_(self) -> bytes:
            """A notebook shows it, whether or not pyplot has been set up."""
            return figure_bytes(self, "png")

    return Figure


def figure_of(title: str, draw: Callable[[Any], None], blank: Any = None) -> Any:
    """What `draw` puts on a figure, which may be given."""
    with styled():
        figure = figure_class()() if blank is None else blank
        figure.set_layout_engine("constrained")
        figure.suptitle(caption(title))
        draw(figure)
    return figure


def figure_bytes(figure: Any, kind: str) -> bytes:
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format=kind, metadata=_METADATA[kind])
    return buffer.getvalue()


def font_notices(figure: Any) -> list[Notice]:
    """The warning for letters that a picture shows as boxes."""
    fonts, text = (importlib.import_module(f"matplotlib.{m}") for m in ("font_manager", "text"))
    letters = {c for each in figure.findobj(text.Text) for c in each.get_text() if not c.isascii()}
    with styled():
        for family in fonts.FontProperties().get_family() if letters else ():
            known = fonts.get_font(
                fonts.findfont(fonts.FontProperties(family=[family]))
            ).get_charmap()
            letters = {letter for letter in letters if ord(letter) not in known}
    message = (
        f"The font lacks {name_list(sorted(letters))}, so the picture has boxes for them. Use "
        "other names, or add a font that has them to font.family in matplotlibrc."
    )
    return [Notice("missing-glyph", message)] if letters else []


def caption(name: str) -> str:
    return shorten(printable(name), _LONGEST_NAME)


def axis_label(name: str, unit: str) -> str:
    return caption(name) + (f" ({unit})" if unit else "")


def frequency_scale(highest: float, chosen: str | None) -> tuple[float, str]:
    return frequency_unit(highest, table_unit(chosen, highest))


def log_scale(axes: Any, side: str) -> None:
    """The default labels of a logarithmic axis are formulas, which are switched off."""
    ticker = importlib.import_module("matplotlib.ticker")
    getattr(axes, f"set_{side}scale")("log")
    axis = getattr(axes, f"{side}axis")
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_formatter(ticker.LogFormatter(minor_thresholds=(1, 0.4)))
