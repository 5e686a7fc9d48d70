"""A layout on a matplotlib figure, with schemdraw's symbols."""

import importlib.util
from functools import partial
from typing import Any

import numpy as np

from cqz.netlist.adjustable import Adjustable
from cqz.report.diagram.layout import LINE, MARGIN, Label, Layout, Symbol, laid_out, text_width
from cqz.report.diagram.parts import parts_of
from cqz.report.plots.canvas import figure_of
from cqz.runs.failures import missing_extra

#: The layout's unit in inches, and the size in points of the text that it has left room for.
INCHES, FONT = 0.42, 8
#: The length of a ground symbol, and in inches the room for the title.
GROUND, TITLE = 0.65, 0.35
_STROKE, _NODE_COLOUR = 1.2, "#1f5fa8"


def can_draw() -> bool:
    return all(map(importlib.util.find_spec, ("matplotlib", "schemdraw")))


def require_schemdraw() -> None:
    if not can_draw():
        raise missing_extra("a diagram", "plot", "schemdraw[matplotlib]>=0.20")


def diagram(design: Adjustable, blank: Any = None) -> Any:
    """A matplotlib figure, which may be given."""
    require_schemdraw()
    return figure_of(design.netlist.name, partial(_draw, laid_out(*parts_of(design))), blank)


def _draw(layout: Layout, figure: Any) -> None:
    import schemdraw

    low, high = _extent(layout)
    across, up = (high - low) * INCHES
    figure.set_layout_engine("none")
    figure.set_size_inches(max(across, 2.5), up + TITLE)
    axes = figure.add_axes((0, 0, 1, up / (up + TITLE)))
    drawing = schemdraw.Drawing(canvas=axes, show=False, lw=_STROKE)
    for symbol in layout.symbols:
        drawing.add(_symbol(symbol).endpoints(symbol.start, symbol.end))
    for place in layout.grounds:
        drawing.add(schemdraw.elements.Ground().at(place).theta(0))
    drawing.draw(show=False)
    outlines = [
        [(x, y), (x + w, y), (x + w, y + h), (x, y + h), (x, y)] for (x, y), w, h in layout.boxes
    ]
    for corners in (*layout.wires, *outlines):
        axes.plot(*zip(*corners, strict=True), color="black", linewidth=_STROKE)
    axes.plot(*zip(*layout.dots, strict=True), "o", color="black", markersize=3.5)
    for label in layout.labels:
        _write(axes, label)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()


def _symbol(symbol: Symbol) -> Any:
    from schemdraw import elements, segments

    kind, is_marked = symbol.part.kind, symbol.part.is_marked
    if kind == "junction":
        return elements.Josephson(box=is_marked)
    if kind == "line":
        return elements.Coax(length=1.5, radius=0.2, leadlen=0.25)
    if kind == "phase_slip":
        made: Any = elements.Element2Term()
        gap, diamond = (np.nan, np.nan), [(0, 0), (0.4, 0.28), (0.8, 0), (0.4, -0.28), (0, 0)]
        made.segments.append(
            segments.Segment([*diamond, gap, (0.4, 0.28), (0.4, -0.28), gap, (0.8, 0)])
        )
    else:
        plain = {"capacitor": elements.Capacitor, "resistor": elements.Resistor}
        made = plain.get(kind, elements.Inductor)()
    if is_marked:
        # The dot of a mutual inductance lies at the first node.
        made.segments.append(segments.SegmentCircle((-0.15, 0.2), 0.05, fill="black"))
    return made


def _write(axes: Any, label: Label) -> None:
    (x, y), lines, side, kind = label
    for k, line in enumerate(lines):
        style = {
            "color": _NODE_COLOUR if kind == "node" else "black",
            "style": "italic" if kind == "node" else "normal",
            "weight": "bold" if (kind, k) == ("part", 0) else "normal",
            "size": FONT - 2 * (kind == "pin"),
        }
        axes.text(x, y + LINE * ((len(lines) - 1) / 2 - k), line, ha=side, va="center", **style)


def _extent(layout: Layout) -> tuple[Any, Any]:
    points = [corner for wire in layout.wires for corner in wire]
    points += [(x + side, y - GROUND) for x, y in layout.grounds for side in (-MARGIN, MARGIN)]
    points += [(x + k * w, y + k * h) for (x, y), w, h in layout.boxes for k in (0, 1)]
    for (x, y), lines, side, _ in layout.labels:
        across, up = text_width(lines), LINE * len(lines) / 2
        left = x - across * ("left", "center", "right").index(side) / 2
        points += [(left, y - up), (left + across, y + up)]
    return np.min(points, axis=0) - MARGIN, np.max(points, axis=0) + MARGIN
