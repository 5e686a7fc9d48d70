"""Pictures of a fit: its curves over the measured points, and the sensitivities of a design."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.circuit.units import in_dbm
from cqz.fitting.curves import Curves, curves, varied_settings
from cqz.report.plots.canvas import axis_label, caption, frequency_scale
from cqz.report.text import prefix_for, scale_for

if TYPE_CHECKING:
    from cqz.fitting.results import Fit, FittedPoint
    from cqz.fitting.sensitivity import Sensitivity

#: More panels, or more bars in each, could not be read.
_MOST_PANELS, _MOST_BARS, _COLUMNS = 12, 12, 3
#: The frequency axis goes this share of the points' range beyond them.
_MARGIN = 0.06


def draw_fit(result: Fit, unit: str | None, figure: Any) -> None:
    if result.points:
        _draw_points(result, unit, figure)
    elif result.sensitivity is not None:
        draw_sensitivity(result.sensitivity, unit, figure)


def _draw_points(result: Fit, unit: str | None, figure: Any) -> None:
    """A panel for the transitions and one for each quantity, each with its misses below it."""
    groups: dict[str | None, list[FittedPoint]] = {}
    for point in result.points:
        groups.setdefault(point.quantity, []).append(point)
    panels, lines = list(groups.values())[:_MOST_PANELS], curves(result)
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    figure.set_size_inches(*((7.5, 5.6) if len(panels) == 1 else (12.0, 4.4 * rows)))
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows)
    for k, points in enumerate(panels):
        row, column = divmod(k, columns)
        top = figure.add_subplot(grid[2 * row, column])
        bottom = figure.add_subplot(grid[2 * row + 1, column], sharex=top)
        top.tick_params(labelbottom=False)
        _draw_panel(result, points, lines, unit, (top, bottom))


def _draw_panel(
    result: Fit,
    points: list[FittedPoint],
    lines: Curves | None,
    unit: str | None,
    axes: tuple[Any, Any],
) -> None:
    (top, bottom), name = axes, next(iter(varied_settings(result)), "")
    x = np.array([each.settings[name] if name else each.line for each in points], dtype=float)
    step, prefixed = prefix_for(np.abs(x).max(), result.units.get(name, ""))
    x, along = x / step, lines.values / step if lines else x
    if result.units.get(name) == "W" and min(x.min(), along.min()) > 0:
        x, along, prefixed = *(np.vectorize(in_dbm)(each * step) for each in (x, along)), "dBm"
    measured, model = np.array([(each.frequency, each.model) for each in points]).T
    is_stray, quantity = np.array([each.is_stray for each in points]), points[0].quantity
    scale, shown = frequency_scale(measured.max(), unit)
    if quantity:
        scale, shown = scale_for(np.abs(measured).max(), points[0].unit, unit)
    largest = np.abs(measured - model)[~is_stray].max(initial=0.0)
    fine, small = scale_for(largest, points[0].unit, None)
    for k, transition in enumerate(sorted({p.transition for p in points if not p.is_stray})):
        own = np.array([each.transition == transition for each in points]) & ~is_stray
        colour, label = f"C{k % 10}", "measured" if quantity else transition
        if lines is not None:
            top.plot(along, lines.frequencies[transition] / scale, color=colour, linewidth=1)
        else:
            top.plot(x[own], model[own] / scale, "_", color=colour, markersize=10)
        top.plot(x[own], measured[own] / scale, ".", color=colour, label=label)
        bottom.plot(x[own], (measured - model)[own] / fine, ".", color=colour)
    if is_stray.any():
        top.plot(x[is_stray], measured[is_stray] / scale, "kx", label="left out")
    room = _MARGIN * (np.ptp(measured) or np.abs(measured).max() or 1.0)
    lowest = measured.min() - room if quantity else max(measured.min() - room, 0)
    top.set_ylim(lowest / scale, (measured.max() + room) / scale)
    top.set_ylabel(axis_label(quantity or "frequency", shown))
    top.legend(loc="upper left", bbox_to_anchor=(1, 1))
    bottom.axhline(0, color="grey", linewidth=0.8)
    bottom.set(xlabel=axis_label(name or "line", prefixed), ylabel=axis_label("data - fit", small))


def draw_sensitivity(result: Sensitivity, unit: str | None, figure: Any) -> None:
    """A panel for each quantity, with the parameters that move it most at the top."""
    values, names = result.values[:_MOST_PANELS], list(result.params)
    columns = min(len(values), _COLUMNS) or 1
    rows, bars = math.ceil(len(values) / columns), min(len(names), _MOST_BARS)
    figure.set_size_inches(0.8 + 3.2 * columns, 0.4 + rows * (1.0 + 0.22 * bars))
    for k, (value, changes) in enumerate(zip(values, np.nan_to_num(result.changes), strict=False)):
        shown = np.argsort(-np.abs(changes), kind="stable")[:bars][::-1]
        largest = np.abs(changes).max(initial=0.0)
        scale, name = scale_for(largest, value.unit, unit)
        axes = figure.add_subplot(rows, columns, k + 1)
        axes.barh(
            range(bars), changes[shown] / scale, tick_label=[caption(names[j]) for j in shown]
        )
        axes.axvline(0, color="grey", linewidth=0.8)
        axes.set(title=caption(value.name), xlabel=axis_label("change for +1%", name))
