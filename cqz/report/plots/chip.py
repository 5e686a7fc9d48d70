"""A map of a chip: its modes as dots, and the g and ZZ of its pairs as links between them."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.arrays import Index, Real
from cqz.report import text
from cqz.report.plots.canvas import axis_label, caption
from cqz.report.views.quantities import unit_for

if TYPE_CHECKING:
    from cqz.design import Quantities, Value

#: Up to this many modes have their names written, and up to this many links their values.
_MOST_NAMED, _MOST_NUMBERED = 30, 20
#: Colours span at most this factor, since a ZZ can pass through zero.
_COLOUR_SPAN = 1e4
#: Rounds of the layout's stress majorization; a lattice is straight after a few dozen.
_ROUNDS = 60
_PANELS = {"g": ("g",), "|zz| or |chi|": ("zz", "chi")}


def draw_chip(result: Quantities, unit: str | None, figure: Any) -> None:
    unit = unit_for(result, unit)
    names = list(dict.fromkeys(mode for each in result.values for mode in each.modes))
    panels = {
        title: pairs
        for title, kinds in _PANELS.items()
        if (pairs := [each for each in result.values if each.kind in kinds and each.modes])
    }
    if not panels:
        _draw_list(result, unit, figure)
        return
    number = {name: k for k, name in enumerate(names)}
    links = [[number[mode] for mode in each.modes] for pairs in panels.values() for each in pairs]
    places, couplers = layout(len(names), np.array(links))
    dots = places
    if len(names) > _MOST_NAMED:
        dots = np.delete(places, couplers, axis=0)
        # The links to couplers would hide those between qubits, and take up all the colours.
        hidden = {names[mode] for mode in couplers}
        panels = {
            title: [p for p in pairs if hidden.isdisjoint(p.modes)] or pairs
            for title, pairs in panels.items()
        }
    f01 = {each.modes[0]: each.value for each in result.values if each.kind == "f01" and each.modes}
    side = float(np.clip((2.2 if len(names) <= _MOST_NAMED else 0.45) * np.sqrt(len(names)), 4, 12))
    figure.set_size_inches((side + 1.2) * len(panels), side + 0.8)
    for axes, (title, pairs) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        ends = places[[[number[mode] for mode in each.modes] for each in pairs]]
        _draw_links(axes, title, pairs, ends, unit)
        axes.scatter(*dots.T, s=60 if len(names) <= _MOST_NAMED else 6, color="0.15", zorder=3)
        for name, place in zip(names, places, strict=True) if len(names) <= _MOST_NAMED else ():
            below = f"\n{text.frequency(f, unit, 4)}" if (f := f01.get(name)) else ""
            offset = {"xytext": (0, 7), "textcoords": "offset points"}
            axes.annotate(caption(name) + below, place, ha="center", size=7, zorder=4, **offset)
        axes.set(title=title, aspect="equal", adjustable="datalim")
        axes.margins(0.15 if len(names) <= _MOST_NAMED else 0.03)
        axes.set_axis_off()


def _draw_links(axes: Any, title: str, pairs: list[Value], ends: Real, unit: str | None) -> None:
    collections, colors = (
        importlib.import_module(f"matplotlib.{m}") for m in ("collections", "colors")
    )
    sizes = np.array([np.nan if each.value is None else abs(each.value) for each in pairs])
    known, highest = np.isfinite(sizes), np.nanmax(sizes, initial=0.0) or 1.0
    scale, name = text.frequency_unit(highest, unit)
    sizes = sizes.clip(min=highest / _COLOUR_SPAN) / scale
    colliding = np.array([each.value is None or bool(each.collision) for each in pairs])
    if colliding.any():
        halo = {
            "colors": "tab:red",
            "linewidths": 6,
            "alpha": 0.5,
            "label": "collision",
        }
        axes.add_collection(collections.LineCollection(ends[colliding], **halo))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0))
    if known.any():
        norm = colors.LogNorm(min(sizes[known].min(), highest / scale / 10), highest / scale)
        lines = collections.LineCollection(
            ends[known], array=sizes[known], norm=norm, linewidths=2.5
        )
        axes.add_collection(lines)
        bar = axes.figure.colorbar(
            lines, ax=axes, label=axis_label(title, name), shrink=0.7, format="%g"
        )
        # A bar of one or two decades would have a single number.
        steps = (1, 2, 5) if norm.vmax < 1e3 * norm.vmin else (1,)
        bar.locator = importlib.import_module("matplotlib.ticker").LogLocator(subs=steps)
        bar.ax.yaxis.set_minor_formatter("")
    for each, middle in zip(pairs, ends.mean(axis=1), strict=True):
        if each.value is not None and len(pairs) <= _MOST_NUMBERED:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(*middle, text.frequency(each.value, unit, 3), ha="center", size=7, bbox=box)


def _draw_list(result: Quantities, unit: str | None, figure: Any) -> None:
    """With no pair there is no map."""
    lines = [
        f"{caption(name)} = "
        + ("none" if value is None else text.measure(name, value, unit, text.digits_for(name)))
        for name, value, *_ in result.values[:_MOST_NAMED]
    ]
    figure.set_size_inches(5, 1 + 0.2 * len(lines))
    figure.text(0.1, 0.45, "\n".join(lines) or "The circuit has no mode.", va="center")


def layout(count: int, links: Index) -> tuple[Real, list[int]]:
    """Places in the plane whose distances follow those along the links: a netlist has no others.

    A mode that sits between two linked ones, as a coupler does, is drawn beside their link. Those
    modes are returned too.
    """
    from scipy.sparse.csgraph import shortest_path

    joined = np.zeros((count, count), dtype=bool)
    joined[tuple(links.T)] = joined[tuple(links.T[::-1])] = True
    between: dict[int, Index] = {}
    for mode in reversed(range(count)):
        ends = np.flatnonzero(joined[mode])
        if len(ends) == 2 and joined[ends[0], ends[1]] and ends.max() < mode:
            between[mode] = ends
    kept = [mode for mode in range(count) if mode not in between]
    distances = shortest_path(joined[np.ix_(kept, kept)].astype(float), unweighted=True)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 1
    places = np.zeros((count, 2))
    places[kept] = _least_stress(distances)
    for mode, (first, second) in sorted(between.items()):
        along = places[second] - places[first]
        places[mode] = places[first] + along / 2 + np.array([-along[1], along[0]]) / 4
    return places, list(between)


def _least_stress(distances: Real) -> Real:
    """Classical scaling, then stress majorization, turned so that links run along the axes."""
    centring = np.eye(len(distances)) - 1 / len(distances)
    squares, axes = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    places = axes[:, -1:-3:-1] * np.sqrt(squares[-1:-3:-1].clip(min=0))
    # Modes that are linked alike would otherwise start, and stay, on one spot.
    places += np.random.default_rng(0).normal(0, 1e-3, places.shape)
    weights = (distances > 0) / distances.clip(min=1) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_ROUNDS):
        lengths = np.linalg.norm(places[:, None] - places, axis=2)
        pulls = weights * distances / lengths.clip(min=np.finfo(float).eps)
        places = inverse @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    points = places @ np.array([1, 1j])
    steps = (points[:, None] - points)[distances == 1]
    turned = points * np.exp(-1j * np.angle((steps**4).sum()) / 4)
    return np.column_stack([turned.real, turned.imag])
