"""Bands and their subbands: of one circuit, and along a sweep, which is Hofstadter's butterfly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.arrays import Real
from cqz.report.plots.canvas import axis_label, caption, frequency_scale

if TYPE_CHECKING:
    from cqz.quantum import Spectrum

#: For each band, the two edges of each of its subbands, in hertz.
EdgesByBand = Sequence[Sequence[Sequence[float]]]

#: In points. A subband that is thinner than this is still drawn so thick.
_THINNEST = 0.6
#: The colours repeat after so many bands, and a legend names no more.
_COLOURS = 10


def draw_bands(result: Spectrum, unit: str | None, figure: Any) -> None:
    """A column for each band, since bands may overlap in energy."""
    figure.set_size_inches(5.5, 4)
    axes, count = figure.subplots(), len(result.bands)
    scale, name = frequency_scale(max(each.high for each in result.bands), unit)
    for k, band in enumerate(result.bands):
        _bars(axes, [(k - 0.4, 0.8, *each) for each in band.subbands], scale, k)
    axes.set(xlabel="band", ylabel=axis_label("energy / h", name))
    if count <= _COLOURS:
        names = [
            caption(f"{k} {label}").replace(" ", "\n") for k, label in enumerate(result.labels)
        ]
        axes.set_xticks(range(count), names if any(result.labels[1:]) else range(count))
    axes.grid(axis="y", alpha=0.3)
    if not result.converged:
        errors = result.errors / scale
        for edges in zip(
            *((each.low / scale, each.high / scale) for each in result.bands), strict=True
        ):
            axes.errorbar(range(count), edges, errors, fmt="none", color="black", capsize=3)
        axes.set_title("NOT CONVERGED (errors of the edges)", color="tab:red")


def draw_butterfly(figure: Any, x: Real, points: Sequence[EdgesByBand], unit: str | None) -> Any:
    """Each point's subbands, as wide as its part of the ascending `x`. It returns the axes."""
    figure.set_size_inches(7, 5)
    axes = figure.subplots()
    scale, name = frequency_scale(max(band[-1][1] for each in points for band in each), unit)
    middles = (x[1:] + x[:-1]) / 2
    ends = np.array([x[0], *middles, x[-1]]) if np.ptp(x) else x[0] + np.arange(len(x) + 1) - 0.5
    count = max(map(len, points))
    for k in range(count):
        places = zip(ends, np.diff(ends), points, strict=False)
        bars = [(at, step, *part) for at, step, each in places if k < len(each) for part in each[k]]
        _bars(axes, bars, scale, k)
    axes.set_ylabel(axis_label("energy / h", name))
    if 1 < count <= _COLOURS:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
    return axes


def _bars(axes: Any, bars: Sequence[Sequence[float]], scale: float, band: int) -> None:
    """Each bar is its left end, its width, and its two edges in hertz."""
    from matplotlib.collections import PolyCollection

    left, width, low, high = np.transpose(bars)
    x = np.column_stack([left, left + width, left + width, left])
    corners = np.stack([x, np.column_stack([low, low, high, high]) / scale], axis=-1)
    style: dict[str, Any] = {
        "color": f"C{band % _COLOURS}",
        "linewidth": _THINNEST,
        "label": f"band {band}",
    }
    axes.add_collection(PolyCollection(list(corners), **style))
    axes.autoscale_view()
