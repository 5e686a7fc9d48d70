"""A map of a chip, with modes as dots and the g and ZZ of pairs as links; and its readout."""

from __future__ import annotations

import importlib
import math
from collections.abc import Collection, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.arrays import Index, Real
from cqz.report import text
from cqz.report.data_sheet import Rows, arranged, resonance
from cqz.report.plots.canvas import axis_label, caption, log_scale
from cqz.report.plots.labels import DIRECTIONS, Labels
from cqz.report.views.quantities import unit_for

if TYPE_CHECKING:
    from cqz.design import Quantities, Value

#: Up to this many modes have their couplers shown, and up to the second their names written.
_MOST_WITH_COUPLERS, _MOST_NAMED = 30, 200
#: Up to this many links have their values written, at the first free one of these places.
_MOST_NUMBERED, _ALONG = 30, (0.5, 0.4, 0.6, 0.3, 0.7)
#: In inches: a link on a small map and on a large one, and the longest side of a map.
_ROOMY, _TIGHT, _LONGEST_SIDE = 2.3, 0.9, 10.0
#: In inches: the readout's panel, and the room for each qubit in it. Then a dot's width in points.
_READOUT_HEIGHT, _TICK, _DOT = 2.6, 0.15, 8.0
_READOUT_MARKS = {"chi": ("|chi|", "C0o"), "linewidth": ("linewidth", "C1s")}
#: Colours span at most this factor, since a ZZ can pass through zero.
_COLOUR_SPAN = 1e4
#: Rounds of the layout's stress majorization; a lattice is straight after a few dozen.
_ROUNDS = 60


def draw_chip(result: Quantities, unit: str | None, figure: Any) -> None:
    unit, sheet = unit_for(result, unit), arranged(result.values)
    # The readout of several qubits has a panel of its own, and leaves the map to their pairs.
    readout = sheet.readout if len(sheet.qubits) > 1 else {}
    read_out = {qubit for qubit, _ in readout}
    apart = {resonator for _, resonator in readout}
    values = [each for each in result.values if each.modes and apart.isdisjoint(each.modes)]
    panels = {
        kinds[0]: pairs
        for kinds in (("g",), ("zz", "chi"))
        if (pairs := [each for each in values if each.kind in kinds])
    }
    if not (panels or readout):
        _draw_list(result, unit, figure)
        return
    places, panels = _mapped(values, panels, read_out) if panels else ({}, {})
    inches = _ROOMY if len(places) <= _MOST_WITH_COUPLERS else _TIGHT
    span = np.ptp(np.array([*places.values(), np.zeros(2)]), axis=0) + 1
    inches = min(inches, _LONGEST_SIDE / span.max())
    across, up = np.maximum(inches * span, (3.5, 2.5)) if panels else (0.0, 0.0)
    qubits = len(read_out)
    heights = [up + 0.5] * bool(panels) + [_READOUT_HEIGHT] * bool(readout)
    width = max((across + 1.2) * len(panels), 2.5 + min(_TICK * qubits, 2 * _LONGEST_SIDE), 7)
    figure.set_size_inches(width, sum(heights) + 0.3)
    grid = figure.add_gridspec(len(heights), len(panels) or 1, height_ratios=heights)
    maps = [figure.add_subplot(grid[0, k]) for k in range(len(panels))]
    if readout:
        _draw_readout(figure.add_subplot(grid[-1, :]), readout, unit)
    for axes, pairs in zip(maps, panels.values(), strict=True):
        kinds = dict.fromkeys(each.kind for each in pairs)
        title = " or ".join(kind if kind == "g" else f"|{kind}|" for kind in kinds)
        _draw_links(axes, title, pairs, _ends(pairs, places), unit)
        dots = np.array(list(places.values()))
        axes.scatter(*dots.T, s=(_DOT * max(inches / _ROOMY, 0.5)) ** 2, color="0.15", zorder=3)
        axes.update_datalim([dots.min(axis=0) - 0.4, dots.max(axis=0) + 0.4])
        axes.set(title=title, aspect="equal", adjustable="datalim")
        axes.margins(0.02)
        axes.set_axis_off()
    # Labels can avoid each other only once the axes have their final size.
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    rows = sheet.qubits | sheet.resonators | sheet.readout
    own = {key[-1]: resonance(row) for key, row in rows.items()}
    for axes, pairs in zip(maps, panels.values(), strict=True):
        _label(axes, places, own, pairs, unit)


def _mapped(
    values: list[Value], panels: dict[str, list[Value]], read_out: set[str]
) -> tuple[dict[str, Real], dict[str, list[Value]]]:
    """The places of the modes that are shown, and each panel's pairs among those."""
    names = list(dict.fromkeys(mode for each in values for mode in each.modes))
    number = {name: k for k, name in enumerate(names)}
    links = [[number[mode] for mode in each.modes] for pairs in panels.values() for each in pairs]
    places, couplers = layout(len(names), np.array(links), {number[e] for e in read_out & {*names}})
    if len(names) > _MOST_WITH_COUPLERS:
        # The links to couplers would hide those between qubits, and take up all the colours.
        hidden = {names[mode] for mode in couplers}
        panels = {
            kind: [each for each in pairs if hidden.isdisjoint(each.modes)] or pairs
            for kind, pairs in panels.items()
        }
        hidden -= {mode for pairs in panels.values() for each in pairs for mode in each.modes}
        names = [name for name in names if name not in hidden]
    return {name: places[number[name]] for name in names}, panels


def _ends(pairs: list[Value], places: Mapping[str, Real]) -> Real:
    return np.array([[places[mode] for mode in each.modes] for each in pairs])


def _label(
    axes: Any,
    places: Mapping[str, Real],
    resonances: Mapping[str, Value | None],
    pairs: list[Value],
    unit: str | None,
) -> None:
    """Each mode's name goes where its links leave the most room, and each value on its link."""
    labels, ends = Labels(axes, np.array(list(places.values())), _DOT), _ends(pairs, places)
    for name, place in places.items() if len(places) <= _MOST_NAMED else ():
        steps = ends[[name in each.modes for each in pairs]].sum(axis=1) - 2 * place
        links = steps / np.linalg.norm(steps, axis=1, keepdims=True).clip(min=np.finfo(float).eps)
        crowding = (DIRECTIONS @ links.T).max(axis=1, initial=-1.0).round(1)
        directions = DIRECTIONS[np.argsort(crowding, kind="stable")]
        found = resonances.get(name)
        below = [f"\n{text.frequency(found.value, unit, 4)}"] if found and found.value else []
        labels.beside(place, [caption(name) + more for more in (*below, "")], directions)
    for each, (start, end) in zip(pairs, ends, strict=True):
        if each.value is not None and len(pairs) <= _MOST_NUMBERED:
            digits = min(text.standing_digits(each.value, each.error or 0.0), 3)
            words = text.frequency(each.value if digits else 0.0, unit, digits)
            labels.on([start + share * (end - start) for share in _ALONG], words)


def _draw_readout(axes: Any, readout: Rows, unit: str | None) -> None:
    """For each qubit, the chi and the linewidth of its resonator, and hollow those of any other."""
    qubits = {qubit: k for k, qubit in enumerate(dict.fromkeys(key[0] for key in readout))}
    first = {key[0]: key for key in reversed(readout)}
    sizes = {
        (kind, key): abs(value)
        for key, row in readout.items()
        for kind in _READOUT_MARKS
        if kind in row and (value := row[kind].value)
    }
    scale, name = text.frequency_unit(max(sizes.values(), default=0.0), unit)
    for (kind, (words, style)), is_first in product(_READOUT_MARKS.items(), (True, False)):
        points = [
            (qubits[key[0]], size / scale)
            for (own, key), size in sizes.items()
            if own == kind and (first[key[0]] == key) == is_first
        ]
        if points:
            marks = (
                {"label": words} if is_first else {"label": f"{words}, other mode", "mfc": "none"}
            )
            axes.plot(*zip(*points, strict=True), style, markersize=4, **marks)
    shown = list(qubits)[:: math.ceil(_TICK * len(qubits) / (2 * _LONGEST_SIDE))]
    axes.set_xticks([qubits[each] for each in shown], map(caption, shown), rotation=90, size=7)
    axes.set(xlim=(-1, len(qubits)), ylabel=name)
    axes.set_title("readout", loc="left")
    if sizes:
        log_scale(axes, "y")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)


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


def _draw_list(result: Quantities, unit: str | None, figure: Any) -> None:
    """With no pair there is no map."""
    lines = [
        f"{caption(name)} = "
        + ("none" if value is None else text.measure(name, value, unit, text.digits_for(name)))
        for name, value, *_ in result.values[:_MOST_WITH_COUPLERS]
    ]
    figure.set_size_inches(5, 1 + 0.2 * len(lines))
    figure.text(0.1, 0.45, "\n".join(lines) or "The circuit has no mode.", va="center")


def layout(count: int, links: Index, read_out: Collection[int] = ()) -> tuple[Real, list[int]]:
    """Places in the plane whose distances follow those along the links: a netlist has no others.

    A mode that sits between two linked ones, as a coupler does, is drawn beside their link. Those
    modes are returned too. None of the qubits that are `read_out` is such a mode.
    """
    from scipy.sparse.csgraph import shortest_path

    joined = np.zeros((count, count), dtype=bool)
    joined[tuple(links.T)] = joined[tuple(links.T[::-1])] = True
    between: dict[int, Index] = {}
    for mode in (mode for mode in reversed(range(count)) if mode not in read_out):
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
        middle, aside = places[first] + along / 2, np.array([-along[1], along[0]]) / 4
        # Outwards, where there is more room.
        places[mode] = middle + np.copysign(1, aside @ middle) * aside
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
