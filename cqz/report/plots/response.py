"""A picture of a scattering matrix: the whole range, and each narrow resonance close up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.modes.damped.resonances import resolved
from cqz.report.plots.canvas import axis_label, caption, frequency_scale
from cqz.report.text import frequency, frequency_unit
from cqz.report.views.response import decibels, entry_name

if TYPE_CHECKING:
    from cqz.modes.damped.resonances import Resonance
    from cqz.modes.damped.response import Response

#: More curves than this cannot be told apart. Then only the waves into port 1 are drawn.
_MOST_CURVES = 9
#: A resonance gets a panel if it is narrower than this share of the range; the narrowest do first.
_NARROW, _MOST_PANELS = 0.01, 4
#: The resonances that a state moves get a panel if they take less than this share of the range.
_WORTH_A_PANEL = 0.4
#: In decibels: the least and the most that an axis spans.
_FLAT, _DEEPEST = 0.1, 120
#: S is symmetric if it is so to this much, and then half of it is drawn.
_SYMMETRIC = 1e-9
#: Ticks of the phase fall on multiples of 45, 90, 180 or 360 degrees, times a power of ten.
_ANGLE_STEPS = (1.8, 3.6, 4.5, 9)


def draw_resolved(result: Response, unit: str | None, figure: Any) -> None:
    """With the resonances that lie between its frequencies."""
    assert result._circuit is not None
    if result.state is None:
        draw_response(*resolved(result._circuit, result), unit, figure)
    else:
        draw_states([result], unit, figure)


def draw_states(results: Sequence[Response], unit: str | None, figure: Any) -> None:
    """A curve for each state, of the entry of S that tells them apart, with a close-up of that."""
    from cqz.design.chips.readout import readout_curves

    curves = readout_curves(results)
    f, (into, out) = curves.frequencies, curves.ports
    is_close = curves.window is not None and np.ptp(curves.window) < _WORTH_A_PANEL * np.ptp(f)
    figure.set_size_inches(10 if is_close else 8, 4.6)
    panels = figure.subplots(2, 1 + is_close, sharex="col", squeeze=False)
    scale, name = frequency_scale(f.max(), unit)
    for column, (size, phase) in enumerate(panels.T):
        low, high = curves.window if column and curves.window else (f.min(), f.max())
        shown = (f >= low) & (f <= high)
        for result, S in zip(results, curves.S[:, shown], strict=True):
            size.plot(f[shown] / scale, decibels(S), label=caption(str(result.state)))
            phase.plot(f[shown] / scale, np.unwrap(np.angle(S, deg=True), period=360))
        _tidy(size, phase)
        phase.set_xlabel(axis_label("frequency", name))
        phase.ticklabel_format(axis="x", useOffset=False)
        phase.locator_params(axis="x", nbins=6)
    panels[0, 0].set(ylabel="|S| (dB)", title=caption(f"{into} to {out}"))
    panels[1, 0].set_ylabel("phase (degrees)")
    panels[0, -1].legend(loc="upper left", bbox_to_anchor=(1, 1))


def draw_response(
    result: Response, resonances: list[Resonance], unit: str | None, figure: Any
) -> None:
    f, count = result.frequencies, len(result.ports)
    is_symmetric = np.abs(result.S - result.S.transpose(0, 2, 1)).max() < _SYMMETRIC
    entries = [(i, j) for j in range(count) for i in range(j if is_symmetric else 0, count)]
    entries = entries if len(entries) <= _MOST_CURVES else entries[: min(count, _MOST_CURVES)]
    narrow = [each for each in resonances if each.linewidth < _NARROW * np.ptp(f)]
    narrow = sorted(narrow, key=lambda each: each.linewidth)[:_MOST_PANELS]
    figure.set_size_inches(8, 7.6 if narrow else 4.6)
    whole, close = figure.subfigures(2, height_ratios=[4, 3]) if narrow else (figure, None)
    size, phase = whole.subplots(2, sharex=True)
    scale, name = frequency_scale(f.max(), unit)
    _draw_curves(size, phase, f / scale, result, entries)
    size.set_ylabel("|S| (dB)")
    phase.set(xlabel=axis_label("frequency", name), ylabel="phase (degrees)")
    size.legend(loc="upper left", bbox_to_anchor=(1, 1))
    if close is not None:
        panels = close.subplots(2, len(narrow), sharex="col", squeeze=False)
        in_order = sorted(narrow, key=lambda each: each.frequency)
        for (size, phase), (label, centre, width, around) in zip(panels.T, in_order, strict=True):
            scale, name = frequency_unit(width, None)
            _draw_curves(size, phase, (around.frequencies - centre) / scale, around, entries)
            size.set_title(f"{caption(label)}, {frequency(centre, unit)}", size="medium")
            phase.set_xlabel(axis_label("detuning", name))
        panels[0, 0].set_ylabel("|S| (dB)")
        panels[1, 0].set_ylabel("phase (degrees)")


def _draw_curves(
    size: Any, phase: Any, x: Any, result: Response, entries: list[tuple[int, int]]
) -> None:
    for out, into in entries:
        S, ends = result.S[:, out, into], f"{result.ports[into]} to {result.ports[out]}"
        # A symmetric device's reflections would hide one another.
        style = "--" if out == into > 0 else "-"
        name = entry_name(out, into, len(result.ports))
        size.plot(x, decibels(S), style, label=caption(f"{name}: {ends}"))
        # A reflection turns by a whole circle at each resonance, and is drawn as one curve.
        phase.plot(x, np.unwrap(np.angle(S, deg=True), period=360), style)
    _tidy(size, phase)


def _tidy(size: Any, phase: Any) -> None:
    low, high = size.get_ylim()
    size.set_ylim(max(min(low, high - _FLAT), high - _DEEPEST), max(high, low + _FLAT / 10))
    phase.locator_params(axis="y", nbins=5, steps=_ANGLE_STEPS)
    for panel in (size, phase):
        panel.grid(alpha=0.3)
