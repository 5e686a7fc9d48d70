"""A picture of each passive fit over its data, with the error below."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.report.plots.canvas import axis_label, caption, frequency_scale, log_scale
from cqz.report.views.response import decibels, entry_name

if TYPE_CHECKING:
    from cqz.passive.fit import FosterFit

#: So many fits are drawn, each with so many entries of S, and so many dots on each.
_MOST_FITS, _MOST_CURVES, _MOST_DOTS = 3, 6, 300
#: The fit is drawn through at least this many points, to show what it does between the data's.
_SMOOTH = 4000
#: In decibels: the most that the axis spans.
_DEEPEST = 120


def draw_fits(fits: Sequence[tuple[str, FosterFit]], figure: Any) -> None:
    shown = fits[:_MOST_FITS]
    figure.set_size_inches(1 + 7 * len(shown), 6.5)
    panels = figure.subplots(3, len(shown), sharex="col", squeeze=False, height_ratios=[3, 2, 2])
    for (size, phase, error), (name, fit) in zip(panels.T, shown, strict=True):
        f, data, count = fit.data.frequencies, fit.data.S, fit.data.ports
        scale, unit = frequency_scale(f[-1], None)
        fine = np.union1d(f, np.linspace(f[0], f[-1], _SMOOTH))
        model, dots = fit.S(fine), slice(None, None, -(-len(f) // _MOST_DOTS))
        entries = [(i, j) for j in range(count) for i in range(j, count)][:_MOST_CURVES]
        for k, (i, j) in enumerate(entries):
            for panel, part in ((size, decibels), (phase, lambda S: np.angle(S, deg=True))):
                label = entry_name(i, j, count)
                panel.plot(fine / scale, part(model[:, i, j]), f"C{k}", linewidth=1, label=label)
                panel.plot(f[dots] / scale, part(data[dots, i, j]), f"C{k}.", markersize=3)
        missed = np.abs(fit.S(f) - data).max(axis=(1, 2))
        error.plot(f / scale, missed.clip(min=np.finfo(float).eps), "k.", markersize=2)
        log_scale(error, "y")
        low, high = size.get_ylim()
        size.set(ylim=(max(low, high - _DEEPEST), high), ylabel="|S| (dB)")
        size.set_title(f"{caption(name)}: data as dots, and the fit as lines", size="medium")
        size.legend(loc="upper left", bbox_to_anchor=(1, 1))
        phase.set(ylabel="phase (degrees)", yticks=[-180, 0, 180])
        error.set(xlabel=axis_label("frequency", unit), ylabel="largest error in S")
