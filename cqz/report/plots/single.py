"""Pictures of one circuit: its modes, its levels, its loss and its Hamiltonian."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.arrays import Real
from cqz.report.plots.bands import draw_bands
from cqz.report.plots.canvas import axis_label, caption, frequency_scale, log_scale
from cqz.report.ranking import largest_columns
from cqz.report.sectors import normal_coordinates
from cqz.report.text import duration

if TYPE_CHECKING:
    from cqz.design.decoherence.results import Coherence
    from cqz.modes import Analysis
    from cqz.quantum import Spectrum
    from cqz.report.views.hamiltonian import Hamiltonian
    from cqz.symplectic import NormalForm

#: More names than this do not fit along an axis.
_MOST_NAMES = 30
#: Frequencies that span more than this factor are drawn on a logarithmic axis.
_LINEAR_SPAN = 50
#: Numbers fit into the cells of a map with this many columns.
_MOST_NUMBERED = 16
#: Panels of a coherence budget, and the bars in each.
_MOST_BUDGETS, _MOST_CHANNELS = 6, 8


def draw_modes(result: Analysis, unit: str | None, figure: Any) -> None:
    count = len(result.frequencies)
    if not count:
        _say(figure, "The circuit has no oscillator.")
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
    if result.bands:
        draw_bands(result, unit, figure)
        return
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
        gap = (energies[-1] or 1.0) / (_MOST_NAMES / 2 + count / 2)
        for index, height in enumerate(apart(energies, gap)):
            axes.plot([1, 1.15], [energies[index], height], color="0.6", linewidth=0.6)
            words = f"{index}:  {energies[index]:.4f}   {caption(result.labels[index])}"
            axes.text(1.18, height, words, va="center")


def apart(heights: Real, gap: float) -> Real:
    """Heights for the labels of ascending levels, pushed up until they do not overlap."""
    steps = gap * np.arange(len(heights))
    return np.asarray(np.maximum.accumulate(heights - steps) + steps)


def draw_budgets(result: Coherence, _unit: str | None, figure: Any) -> None:
    """For each mode, the time that each channel alone would leave it."""
    modes = [each for each in result.modes if each.channels][:_MOST_BUDGETS]
    if not modes:
        _say(figure, "No mode has any loss.")
        return
    shown = [mode.channels[:_MOST_CHANNELS] for mode in modes]
    heights = [len(each) + 2 for each in shown]
    figure.set_size_inches(6.4, 0.8 + 0.26 * sum(heights))
    panels = figure.subplots(len(modes), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for panel, mode, channels in zip(panels, modes, shown, strict=True):
        names = [caption(f"{each.element}, {each.kind.replace('_', ' ')}") for each in channels]
        colours = ["C0" if each.relaxes else "C1" for each in channels]
        panel.barh(
            range(len(names)), [each.rate for each in channels], tick_label=names, color=colours
        )
        panel.set_title(
            f"{caption(mode.label)}: T1 {duration(mode.T1)}, T2 {duration(mode.T2)}", size="medium"
        )
        panel.invert_yaxis()
        log_scale(panel, "x")
    panels[-1].set_xlabel("rate (1/s): decay in blue, dephasing in orange")


def draw_cosines(result: Hamiltonian, _unit: str | None, figure: Any) -> None:
    sizes = np.abs([each.coefficients for each in result.cosines])
    if not sizes.size:
        _say(figure, "No cosine acts on an oscillator.")
        return
    rows = [each.name for each in result.cosines]
    _draw_matrix(figure, sizes, rows, result.labels, "zero-point phase (rad)")


def draw_normal_form(result: NormalForm, _unit: str | None, figure: Any) -> None:
    rows = [f"x{k}" for k in range(len(result.S))]
    _draw_matrix(figure, np.abs(result.S), rows, normal_coordinates(result.sectors), "|S|")


def _draw_matrix(
    figure: Any, sizes: Real, rows: Sequence[str], columns: Sequence[str], label: str
) -> None:
    figure.set_size_inches(6, 1.6 + 0.25 * min(len(rows), _MOST_NAMES))
    axes = figure.subplots()
    figure.colorbar(axes.imshow(sizes, cmap="Blues", vmin=0, aspect="auto"), label=label)
    if max(sizes.shape) <= _MOST_NAMES:
        axes.set_xticks(range(len(columns)), list(map(caption, columns)), rotation=90)
        axes.set_yticks(range(len(rows)), list(map(caption, rows)))


def _say(figure: Any, words: str) -> None:
    figure.set_size_inches(5, 1.5)
    figure.text(0.5, 0.4, words, ha="center")
