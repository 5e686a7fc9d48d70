"""Pictures of one circuit: its modes, and its levels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.arrays import Real
from cqz.report.plots.canvas import axis_label, caption, frequency_scale, log_scale
from cqz.report.ranking import largest_columns

if TYPE_CHECKING:
    from cqz.modes import Analysis
    from cqz.quantum import Spectrum

#: More names than this do not fit along an axis.
_MOST_NAMES = 30
#: Frequencies that span more than this factor are drawn on a logarithmic axis.
_LINEAR_SPAN = 50
#: Numbers fit into the cells of a map with this many columns.
_MOST_NUMBERED = 16


def draw_modes(result: Analysis, unit: str | None, figure: Any) -> None:
    count = len(result.frequencies)
    if not count:
        figure.set_size_inches(5, 1.5)
        figure.text(0.5, 0.4, "The circuit has no oscillator.", ha="center")
        return
    figure.set_size_inches(9, 2.2 + 0.25 * min(count, _MOST_NAMES))
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[2, 3])
    scale, name = frequency_scale(result.frequencies[-1], unit)
    left.plot(result.frequencies / scale, range(count), "o" if count <= _MOST_NAMES else ".")
    left.set(xlabel=axis_label("frequency", name), ylabel="mode")
    left.margins(x=0.1)
    left.grid(alpha=0.3)
    if result.frequencies[-1] > _LINEAR_SPAN * result.frequencies[0]:
        log_scale(left, "x")
    if count <= _MOST_NAMES:
        labels = [f"{index}: {caption(label)}" for index, label in enumerate(result.labels)]
        left.set_yticks(range(count), labels)
    _draw_participation(result, right, figure)


def _draw_participation(result: Analysis, axes: Any, figure: Any) -> None:
    strongest = result.participation.max(axis=0, keepdims=True)
    chosen = np.sort(largest_columns(strongest, _MOST_NAMES)[0])
    shares = result.participation[:, chosen]
    image = axes.imshow(
        shares, cmap="Blues", vmin=0, vmax=shares.max(), aspect="auto", origin="lower"
    )
    names = [caption(result.elements[column]) for column in chosen]
    axes.set_xticks(range(len(chosen)), names, rotation=45, ha="right", rotation_mode="anchor")
    hidden = len(result.elements) > len(chosen)
    axes.set_xlabel(f"the {len(chosen)} elements that take most part" if hidden else "element")
    figure.colorbar(image, label="participation")
    if len(chosen) <= _MOST_NUMBERED and len(shares) <= _MOST_NAMES:
        for row, column in np.argwhere(shares.round(2) > 0):
            share = shares[row, column]
            colour = "white" if share > shares.max() / 2 else "black"
            axes.text(column, row, f"{share:.2f}", ha="center", va="center", color=colour, size=8)


def draw_levels(result: Spectrum, unit: str | None, figure: Any) -> None:
    count = len(result.energies)
    figure.set_size_inches(5.5, 3 + 0.15 * min(count, _MOST_NAMES))
    axes = figure.subplots()
    scale, name = frequency_scale(result.energies[-1], unit)
    energies = result.energies / scale
    styles = np.where(result.converged_levels, "solid", "dashed").tolist()
    axes.hlines(energies, 0, 1, linestyles=styles)
    axes.set(ylabel=axis_label("energy / h", name), xlim=(-0.05, 3), xticks=[])
    axes.spines["bottom"].set_visible(False)
    if not result.converged:
        axes.set_title("NOT CONVERGED (dashed levels)", color="tab:red")
    if count <= _MOST_NAMES:
        for index, height in enumerate(_apart(energies)):
            axes.plot([1, 1.15], [energies[index], height], color="0.6", linewidth=0.6)
            words = f"{index}:  {energies[index]:.4f}   {caption(result.labels[index])}"
            axes.text(1.18, height, words, va="center")


def _apart(heights: Real) -> Real:
    """Heights for the labels of ascending levels, pushed up until they do not overlap."""
    gap = (heights[-1] or 1.0) / (_MOST_NAMES / 2 + len(heights) / 2)
    steps = gap * np.arange(len(heights))
    return np.asarray(np.maximum.accumulate(heights - steps) + steps)
