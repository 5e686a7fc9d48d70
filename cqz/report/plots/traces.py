"""A measured trace, and the fit to each of its resonances."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.report import text
from cqz.report.plots.canvas import axis_label, frequency_scale
from cqz.report.views.response import decibels

if TYPE_CHECKING:
    from cqz.fitting.traces.results import MeasuredResonance, Resonances

#: So many resonances get a row of their own, and all are marked on the whole trace.
_MOST_ROWS = 8
#: A row shows this many linewidths to each side, and draws the fit through this many points.
_SHOWN, _SMOOTH = 6, 800
_DATA = {"color": "C0", "marker": ".", "markersize": 3, "linestyle": "", "rasterized": True}
_FIT = {"color": "C3", "linewidth": 1}


def draw_resonances(result: Resonances, unit: str | None, figure: Any) -> None:
    shown = result.resonances[:_MOST_ROWS]
    figure.set_size_inches(12, 3 + 2.7 * len(shown))
    grid = figure.add_gridspec(1 + len(shown), 4)
    whole, f = figure.add_subplot(grid[0, :]), result.frequencies
    scale, name = frequency_scale(f[-1], unit)
    whole.plot(f / scale, decibels(result.S), label="measured", **_DATA)
    for k, each in enumerate(result.resonances):
        fine = np.union1d(each.window.frequencies, _about(each))
        model = decibels(each.window.model(fine))
        whole.plot(fine / scale, model, label=None if k else "fit", **_FIT)
        place = each.frequency_hz / scale
        whole.text(place, 1, str(k), ha="center", transform=whole.get_xaxis_transform())
    measured = decibels(result.S)
    margin = 0.15 * np.ptp(measured) + 1e-3
    whole.set(xlabel=axis_label("frequency", name), ylabel=f"|{result.entry or 'S'}| (dB)")
    whole.set_ylim(measured.min() - margin, measured.max() + margin)
    whole.legend(loc="upper left", bbox_to_anchor=(1, 1))
    if not shown:
        whole.set_title("no resonance", size="medium")
    for k, each in enumerate(shown):
        _draw_row([figure.add_subplot(grid[k + 1, column]) for column in range(4)], k, each, unit)


def _about(resonance: MeasuredResonance) -> Any:
    """Frequencies that are evenly spread around the circle, within the fit's window."""
    angles = np.linspace(-1, 1, _SMOOTH) * np.arctan(2 * _SHOWN)
    f = resonance.frequency_hz + resonance.linewidth_hz / 2 * np.tan(angles)
    return f.clip(*resonance.window.frequencies[[0, -1]])


def _draw_row(panels: list[Any], k: int, resonance: MeasuredResonance, unit: str | None) -> None:
    """Size, phase, circle and residuals, all with the cable and the background divided out."""
    size, phase, circle, misses = panels
    window, fine, f0 = resonance.window, _about(resonance), resonance.frequency_hz
    near = (window.frequencies >= fine[0]) & (window.frequencies <= fine[-1])
    f = window.frequencies[near]
    # A peak has no background to divide by, so it is shown over its own height.
    height = window.model(np.array([f0]))[0] / window.cable(np.array([f0]))[0]
    level = window.scale * window.shape.constant if resonance.asymmetry_rad is not None else height
    data, fit = (
        window.S[near] / window.cable(f) / level,
        window.model(fine) / window.cable(fine) / level,
    )
    scale, name = frequency_scale(_SHOWN * resonance.linewidth_hz, unit)
    for offsets, S, style in (((f - f0) / scale, data, _DATA), ((fine - f0) / scale, fit, _FIT)):
        size.plot(offsets, np.abs(S), **style)
        phase.plot(offsets, np.angle(S, deg=True), **style)
        circle.plot(S.real, S.imag, **style)
    left = data - window.model(f) / window.cable(f) / level
    for part, label, colour in ((left.real, "real", "C0"), (left.imag, "imaginary", "C1")):
        misses.plot((f - f0) / scale, part, label=label, **(_DATA | {"color": colour}))
    misses.axhline(0, **_FIT)
    misses.legend(loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0)
    for panel, label in ((size, "magnitude"), (phase, "phase (degrees)"), (misses, "residual")):
        panel.set(xlabel=axis_label("detuning", name), ylabel=label)
    size.set_title(f"{k}: {text.frequency(f0, unit)}", size="medium")
    phase.set_title(f"loaded Q {resonance.Q_loaded:.0f}", size="medium")
    circle.set_title("without the cable", size="medium")
    circle.set(xlabel="real part", ylabel="imaginary part")
    circle.set_aspect("equal", adjustable="datalim")
