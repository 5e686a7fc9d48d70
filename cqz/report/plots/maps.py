"""Maps of a sweep over two ranges, with the places where states mix."""

import importlib
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cqz.arrays import Mask, Real
from cqz.report.plots.canvas import caption, log_scale

#: The colours leave out this share of the values at each end, if that makes their range narrower
#: by the factor that follows. A few points on a pole would otherwise take the whole scale.
_OUTLIERS, _STRETCH = 0.02, 2.0
#: A value is compared with the cubic through this many neighbours.
NEIGHBOURS = 4
#: The greys of departures run between these shares of the size of the map's large values.
_FAINTEST, _DARKEST = 1e-5, 3e-3
#: For the commonest causes of mixing, and last for all others. None is in the maps' own scales.
_CAUSE_COLOURS = ("red", "darkorange", "magenta", "deepskyblue", "saddlebrown", "pink", "black")
_NO_VALUE = "wheat"
#: A mark's area in points squared lies between these, and is less on a finer grid.
_MARK_AREAS = 10, 40


class MapSide(NamedTuple):
    """One range, in ascending order: as it is shown, and in SI units."""

    shown: Real
    values: Real
    label: str
    logarithmic: bool


class MapPanel(NamedTuple):
    """Each array has a row for each value of the first range."""

    title: str
    label: str
    #: NaN where there is no value.
    heights: Real
    collides: Mask
    #: What mixes the states, by the flat index of each place where that is told.
    causes: Mapping[int, str]
    #: Whether it shows the `departures` of the heights in their place.
    is_departure: bool = False


def draw_maps(
    figure: Any, panels: Sequence[Any], x: MapSide, y: MapSide, maps: Sequence[MapPanel]
) -> None:
    counts = Counter(cause for each in maps for cause in each.causes.values())
    commonest = (cause for cause, _ in counts.most_common(len(_CAUSE_COLOURS) - 1))
    colours = dict(zip(commonest, _CAUSE_COLOURS, strict=False))
    for panel, each in zip(panels, maps, strict=True):
        heights, style = _shading(each, x, y)
        extend = style.pop("extend", "neither")
        cells = np.ma.masked_invalid(heights.T)
        mesh = panel.pcolormesh(
            x.shown, y.shown, cells, shading="nearest", rasterized=True, **style
        )
        figure.colorbar(
            mesh, label=each.label, extend=extend, format="%g" if "norm" in style else None
        )
        panel.set(xlabel=x.label, ylabel=y.label, title=each.title, facecolor=_NO_VALUE)
        _mark(panel, x, y, each, colours)
        for name, side in (("x", x), ("y", y)):
            if side.logarithmic and side.shown[0] > 0:
                panel.set(**{f"{name}lim": (side.shown[0], side.shown[-1])})
                log_scale(panel, name)
    _explain(figure, maps, colours, has_others=len(counts) > len(colours))


def _shading(each: MapPanel, x: MapSide, y: MapSide) -> tuple[Real, dict[str, Any]]:
    known = each.heights[np.isfinite(each.heights)]
    if not len(known):
        return each.heights, {}
    if each.is_departure:
        size = float(np.quantile(np.abs(known), 1 - _OUTLIERS)) or 1.0
        scale = importlib.import_module("matplotlib.colors").LogNorm(
            _FAINTEST * size, _DARKEST * size
        )
        found = np.fmax(departures(x.values, each.heights), departures(y.values, each.heights.T).T)
        shown = np.fmax(found, _FAINTEST * size)
        style = {"cmap": "Greys", "norm": scale, "extend": "max"}
        return np.where(np.isfinite(each.heights), shown, np.nan), style
    low, high = np.quantile(known, [_OUTLIERS, 1 - _OUTLIERS])
    if np.ptp(known) > _STRETCH * (high - low) > 0 and len(known) * _OUTLIERS >= 1:
        return each.heights, {"vmin": low, "vmax": high, "extend": "both"}
    return each.heights, {}


def departures(x: Real, heights: Real) -> Real:
    """How far each value lies from a smooth curve down its column, or NaN if that is not known.

    Each run of five values that holds it gives a cubic through the other four, and the nearest
    counts. So a narrow feature does not smear over its neighbours, as in the choice of stencil of
    essentially non-oscillatory schemes.
    """
    found, run = np.full(heights.shape, np.nan), NEIGHBOURS + 1
    is_new = np.diff(x, prepend=-math.inf) > 0
    for column, own in zip(heights.T, found.T, strict=True):
        if len(known := np.flatnonzero(np.isfinite(column) & is_new)) < run:
            continue
        runs = np.lib.stride_tricks.sliding_window_view(known, run)
        places = x[runs] / np.ptp(x[runs], axis=1, keepdims=True)
        products = (places[:, :, None] - places[:, None, :] + np.eye(run)).prod(axis=2)
        # The error of an interpolation is the divided difference times that product.
        misses = np.abs((column[runs] / products).sum(axis=1, keepdims=True) * products)
        np.fmin.at(own, runs, misses)
    return found


def _mark(panel: Any, x: MapSide, y: MapSide, each: MapPanel, colours: Mapping[str, str]) -> None:
    area = np.clip((400 / max(each.heights.shape)) ** 2, *_MARK_AREAS)
    has_value = np.isfinite(each.heights)
    for marker, size, where in (("o", area, has_value), ("X", 2 * area, ~has_value)):
        if len(places := np.flatnonzero(each.collides & where)):
            across, up = np.unravel_index(places, each.heights.shape)
            causes = (each.causes.get(k) for k in places.tolist())
            own = [colours.get(c, _CAUSE_COLOURS[-1]) if c else _CAUSE_COLOURS[0] for c in causes]
            edge = {"edgecolors": "white", "linewidths": 0.4}
            panel.scatter(x.shown[across], y.shown[up], size, own, marker=marker, **edge)


def _explain(
    figure: Any, maps: Sequence[MapPanel], colours: Mapping[str, str], has_others: bool
) -> None:
    """One legend for all the panels, of what they hold."""
    line = importlib.import_module("matplotlib.lines").Line2D
    ink = "grey" if colours else _CAUSE_COLOURS[0]
    kinds = (
        ("o", ink, "collision: states are partly mixed", True, True),
        ("X", ink, "withheld: states are too mixed", False, True),
        ("s", _NO_VALUE, "no value, or not converged", False, False),
    )
    entries = [
        (marker, colour, label)
        for marker, colour, label, has_value, collides in kinds
        if any(
            ((np.isfinite(m.heights) == has_value) & (m.collides == collides)).any() for m in maps
        )
    ]
    entries += [("s", colour, caption(cause)) for cause, colour in colours.items()]
    entries += [("s", _CAUSE_COLOURS[-1], "other resonances")] * has_others
    if entries:
        handles = [line([], [], ls="", marker=m, color=c, label=text) for m, c, text in entries]
        width, height = figure.get_size_inches()
        columns = max(int(width / 3.4), 1)
        figure.set_size_inches(width, height + 0.2 * math.ceil(len(entries) / columns))
        figure.legend(handles=handles, loc="outside lower center", ncols=columns)
