"""A layout on a matplotlib figure, with schemdraw's symbols."""

import importlib.util
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cqz.errors import missing_extra
from cqz.netlist.adjustable import Adjustable
from cqz.report.diagram.layout import LINE, Label, Layout, Point, Symbol
from cqz.report.diagram.page import extent, page_of
from cqz.report.diagram.parts import MOST_PARTS, parts_of
from cqz.report.plots.canvas import figure_of

#: The layout's unit in inches, and the size in points of the text that it has left room for.
INCHES, FONT = 0.42, 8
#: A notebook draws a circuit by itself up to this many parts, which take a second or two.
MOST_UNASKED = 200
#: In inches: the room for the title and for a note under it, and the margin above them.
TITLE, NOTE, _TOP = 0.35, 0.25, 0.08
#: Beyond this many square inches, all is drawn smaller, but at no less than this share of its size.
#: A .png of a hundred qubits is then still legible, and fits in memory.
LARGEST_PAGE, SMALLEST_SIZE = 2000.0, 0.65
_STROKE, _NODE_COLOUR = 1.2, "#1f5fa8"
_FRAME = {"boxstyle": "round,pad=0.12", "facecolor": "#dbe9fa", "edgecolor": "none"}
_JOINED = "Shaded nodes of one name are joined."

#: A matplotlib path, and whether it is filled.
Stroke = tuple[Any, bool]


def can_draw() -> bool:
    return all(map(importlib.util.find_spec, ("matplotlib", "schemdraw")))


def require_schemdraw() -> None:
    if not can_draw():
        raise missing_extra("a diagram", "plot", "schemdraw[matplotlib]>=0.20")


def diagram(design: Adjustable, blank: Any = None, most: int = MOST_PARTS) -> Any:
    """A matplotlib figure, which may be given. A circuit of more than `most` parts is refused."""
    require_schemdraw()
    return figure_of(design.netlist.name, partial(_draw, page_of(*parts_of(design, most))), blank)


def _draw(layout: Layout, figure: Any) -> None:
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    low, high = extent(layout)
    across, up = (high - low) * INCHES
    size = float(np.clip(np.sqrt(LARGEST_PAGE / (across * up)), SMALLEST_SIZE, 1))
    across, up = size * across, size * up
    is_shared = any(each.kind == "shared" for each in layout.labels)
    height = up + TITLE + NOTE * is_shared
    figure.set_layout_engine(None)
    figure.set_size_inches(max(across, 2.5), height)
    figure.suptitle(figure.get_suptitle(), y=1 - _TOP / height)
    if is_shared:
        figure.text(0.5, up / height, _JOINED, ha="center", va="bottom", color=_NODE_COLOUR)
    axes = figure.add_axes((0, 0, 1, up / height))
    outlines = [
        [(x, y), (x + w, y), (x + w, y + h), (x, y + h), (x, y)] for (x, y), w, h in layout.boxes
    ]
    strokes = [(Path(corners), False) for corners in (*layout.wires, *outlines)]
    strokes += _symbol_strokes(layout, axes)
    style: dict[str, Any] = {
        "edgecolors": "black",
        "linewidths": _STROKE * size,
        "capstyle": "round",
    }
    fills = ["black" if is_filled else "none" for _, is_filled in strokes]
    axes.add_collection(PathCollection([path for path, _ in strokes], facecolors=fills, **style))
    axes.plot(*zip(*layout.dots, strict=True), "o", color="black", markersize=3.5 * size)
    for label in layout.labels:
        _write(axes, label, size)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()


def _symbol_strokes(layout: Layout, axes: Any) -> Iterator[Stroke]:
    """Each shape is drawn once and then copied, since a chip has thousands of a few."""
    from matplotlib.path import Path
    from schemdraw.elements import Ground

    def copies(strokes: list[Stroke], place: Point) -> Iterator[Stroke]:
        return ((Path(path.vertices + place, path.codes), filled) for path, filled in strokes)

    shapes: dict[object, list[Stroke]] = {}
    for symbol in layout.symbols:
        step = tuple(np.subtract(symbol.end, symbol.start).round(6).tolist())
        if (key := (symbol.part.kind, symbol.part.is_marked, step)) not in shapes:
            shapes[key] = _traced(_symbol(symbol).endpoints((0, 0), step), axes)
        yield from copies(shapes[key], symbol.start)
    ground = _traced(Ground().at((0, 0)).theta(0), axes) if layout.grounds else []
    for place in layout.grounds:
        yield from copies(ground, place)


def _traced(element: Any, axes: Any) -> list[Stroke]:
    """What schemdraw draws for an element. The axes must be empty, and are left so."""
    import schemdraw

    drawing = schemdraw.Drawing(canvas=axes, show=False)
    drawing.add(element)
    drawing.draw(show=False)
    strokes = [(line.get_path(), False) for line in axes.lines]
    for patch in axes.patches:
        strokes.append(
            (patch.get_path().transformed(patch.get_patch_transform()), patch.get_fill())
        )
    for artist in (*axes.lines, *axes.patches):
        artist.remove()
    return strokes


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


def _write(axes: Any, label: Label, size: float) -> None:
    (x, y), lines, side, kind = label
    is_node = kind in ("node", "shared")
    for k, line in enumerate(lines):
        style = {
            "color": _NODE_COLOUR if is_node else "black",
            "style": "italic" if is_node else "normal",
            "weight": "bold" if (kind, k) == ("part", 0) else "normal",
            "size": size * (FONT - 2 * (kind == "pin")),
            "bbox": _FRAME if kind == "shared" else None,
        }
        axes.text(x, y + LINE * ((len(lines) - 1) / 2 - k), line, ha=side, va="center", **style)
