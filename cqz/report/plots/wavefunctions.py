"""A spectrum's wavefunctions, over its potential."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.arrays import Real
from cqz.report.plots.canvas import axis_label, caption, frequency_scale
from cqz.report.plots.single import apart

if TYPE_CHECKING:
    from cqz.quantum import Spectrum, Wavefunction

#: More curves, or panels, than these cannot be read. The lowest are drawn.
_MOST_CURVES, _MOST_PANELS = 30, 12
#: A curve's greatest height, as a share of the mean distance between levels.
_HEIGHT = 0.45
#: A picture is cut to where some amplitude reaches this share of its peak, and a margin.
_VISIBLE, _MARGIN = 0.01, 0.12
#: An imaginary part below this share of the peak is not drawn.
_FAINT = 0.005
#: A level that has less than this weight in what is drawn says so.
_WHOLE = 0.95
_CONTOURS = 8


def draw_wavefunctions(result: Spectrum, unit: str | None, figure: Any) -> None:
    is_line = len(result.wavefunction(0).axes) == 1
    count = min(len(result.energies), _MOST_CURVES if is_line else _MOST_PANELS)
    waves = [result.wavefunction(k) for k in range(count)]
    scale, name = frequency_scale(max(waves[-1].energy, -waves[0].potential.min()), unit)
    (_draw_curves if is_line else _draw_panels)(waves, scale, name, figure)
    notes = [f"the lowest {count} of {len(result.energies)} levels"] * (
        count < len(result.energies)
    )
    if notes := notes + ["NOT CONVERGED"] * (not result.converged):
        figure.suptitle(f"{caption(result.name)}: {', '.join(notes)}")


def _title(level: int, wave: Wavefunction) -> str:
    share = f" ({wave.weight:.0%} of it)" * (wave.weight < _WHOLE)
    return f"{level}: {caption(wave.label) or 'mixed'}{share}"


def _axis_label(name: str) -> str:
    """A mode with no inductor of its own has no phase, and is measured in its own length."""
    if name.startswith("mode "):
        return axis_label(f"position of {name}", "")
    return axis_label(f"phase of {name}", "rad")


def _span(waves: Sequence[Wavefunction], axis: int) -> slice:
    """The part of an axis in which there is something to see."""
    sizes = np.max([np.abs(each.amplitudes) / np.abs(each.amplitudes).max() for each in waves], 0)
    seen = np.flatnonzero(np.moveaxis(sizes, axis, 0).reshape(len(sizes), -1).max(1) > _VISIBLE)
    margin = math.ceil(_MARGIN * (seen[-1] - seen[0]))
    return slice(max(seen[0] - margin, 0), seen[-1] + margin + 1)


def _is_complex(wave: Wavefunction) -> bool:
    return bool(np.abs(wave.amplitudes.imag).max() > _FAINT * np.abs(wave.amplitudes).max())


def _draw_curves(waves: Sequence[Wavefunction], scale: float, unit: str, figure: Any) -> None:
    figure.set_size_inches(7.5, 4 + 0.15 * len(waves))
    axes, span = figure.subplots(), _span(waves, 0)
    phases, U = waves[0].phases[span], waves[0].potential[span] / scale
    energies = np.array([each.energy for each in waves]) / scale
    # A doublet has no distance to go by, and then the zero-point energy stands in.
    step = max(energies[-1] / max(len(waves) - 1, 1), -U.min() / 2) or 1.0
    factor = _HEIGHT * step / max(np.abs(each.amplitudes).max() for each in waves)
    axes.plot(phases, U, color="black", linewidth=1.5, label="potential")
    low, high = min(U.min(), -_HEIGHT * step), energies[-1] + 2 * _HEIGHT * step
    heights = apart(energies, (high - low) / (22 + len(waves)))
    for k, (wave, energy) in enumerate(zip(waves, energies, strict=True)):
        colour, curve = f"C{k % 10}", factor * wave.amplitudes[span]
        axes.plot(phases, energy + curve.real, color=colour, linewidth=1.1, label=_title(k, wave))
        axes.fill_between(phases, energy, energy + curve.real, color=colour, alpha=0.2, linewidth=0)
        if _is_complex(wave):
            axes.plot(phases, energy + curve.imag, "--", color=colour, linewidth=0.9)
        place = axes.get_yaxis_transform()
        axes.text(1.01, heights[k], _title(k, wave), color=colour, va="center", transform=place)
    if any(map(_is_complex, waves)):
        axes.set_title("real parts, and imaginary parts dashed", size="medium")
    axes.set(xlabel=_axis_label(waves[0].axes[0]), ylabel=axis_label("energy / h", unit))
    axes.set(xlim=phases[[0, -1]], ylim=(low - 0.1 * step, max(high, heights[-1] + 0.1 * step)))


def _contour_levels(U: Real, highest: float) -> Real:
    """From the bottom to well above the highest level, or to the top of the potential."""
    top = min(float(U.max()), 2 * highest - 3 * float(U.min()))
    return np.linspace(U.min(), top, _CONTOURS + 2)[1:-1]


def _draw_panels(waves: Sequence[Wavefunction], scale: float, unit: str, figure: Any) -> None:
    columns = len(waves) if len(waves) < 4 else 2 if len(waves) == 4 else 3 + (len(waves) > 9)
    rows = math.ceil(len(waves) / columns)
    figure.set_size_inches(1.3 + 2.7 * columns, 0.9 + 2.6 * rows)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    spans = _span(waves, 0), _span(waves, 1)
    x, y = (phases[span] for phases, span in zip(waves[0].phases, spans, strict=True))
    U, is_complex = waves[0].potential[spans] / scale, any(map(_is_complex, waves))
    levels = _contour_levels(U, waves[-1].energy / scale)
    colours = {"cmap": "Purples", "vmin": 0} if is_complex else {"cmap": "RdBu_r", "vmin": -1}
    for k, (wave, panel) in enumerate(zip(waves, panels, strict=False)):
        values = np.abs(wave.amplitudes) if is_complex else wave.amplitudes.real
        shown = values[spans].T / np.abs(values).max()
        image = panel.pcolormesh(x, y, shown, vmax=1, shading="gouraud", rasterized=True, **colours)
        if levels[-1] > levels[0]:
            panel.contour(x, y, U.T, levels, colors="0.35", linewidths=0.5, linestyles="solid")
        panel.set_title(f"{_title(k, wave)}, {wave.energy / scale:.4g} {unit}", size="medium")
        panel.tick_params(labelbottom=k + columns >= len(waves))
    for panel in panels[len(waves) :]:
        panel.remove()
    words = "size of the amplitude" if is_complex else "amplitude"
    figure.colorbar(
        image, ax=panels[: len(waves)], label=f"{words}, over its peak", aspect=15 * rows
    )
    contours = f"contours of the potential every {levels[1] - levels[0]:.3g} {unit}"
    figure.supxlabel(f"{_axis_label(waves[0].axes[0])}\n{contours}", size="medium")
    figure.supylabel(_axis_label(waves[0].axes[1]), size="medium")
