"""Pictures of a fit: its curves over the measured points, and the sensitivities of a design."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.fitting.curves import curves, varied_settings
from cqz.report.plots.canvas import axis_label, caption, frequency_scale
from cqz.report.text import frequency_unit, prefix_for, scale_for

if TYPE_CHECKING:
    from cqz.fitting.results import Fit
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
    points, lines = result.points, curves(result)
    name = next(iter(varied_settings(result)), "")
    x = np.array([each.settings[name] if name else each.line for each in points], dtype=float)
    step, prefixed = prefix_for(np.abs(x).max(), result.units.get(name, ""))
    measured, model = np.array([(each.frequency, each.model) for each in points]).T
    is_stray = np.array([each.is_stray for each in points])
    scale, hertz = frequency_scale(measured.max(), unit)
    fine, small = frequency_unit(np.abs(measured - model)[~is_stray].max(), None)
    figure.set_size_inches(7.5, 5.6)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    for k, transition in enumerate(sorted({p.transition for p in points if not p.is_stray})):
        own = np.array([each.transition == transition for each in points]) & ~is_stray
        colour = f"C{k % 10}"
        if lines is not None:
            curve = lines.frequencies[transition] / scale
            top.plot(lines.values / step, curve, color=colour, linewidth=1)
        else:
            top.plot(x[own] / step, model[own] / scale, "_", color=colour, markersize=10)
        top.plot(x[own] / step, measured[own] / scale, ".", color=colour, label=transition)
        bottom.plot(x[own] / step, (measured - model)[own] / fine, ".", color=colour)
    if is_stray.any():
        top.plot(x[is_stray] / step, measured[is_stray] / scale, "kx", label="left out")
    room = _MARGIN * (np.ptp(measured) or measured.max())
    top.set_ylim(max(measured.min() - room, 0) / scale, (measured.max() + room) / scale)
    top.set_ylabel(axis_label("frequency", hertz))
    top.legend(loc="upper left", bbox_to_anchor=(1, 1))
    bottom.axhline(0, color="grey", linewidth=0.8)
    bottom.set(xlabel=axis_label(name or "line", prefixed), ylabel=f"data - fit ({small})")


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
