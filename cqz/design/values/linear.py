"""The quantities of the linearised circuit, which need no quantization."""

import numpy as np

from cqz.accuracy import BASIS, FITTED_DATA, MISSING_MODES
from cqz.design.mode_names import NoMeaningError
from cqz.design.values.found import Found
from cqz.modes.bare import BareModes
from cqz.modes.distributed.bands import linewidth_errors, listed
from cqz.modes.distributed.missing import MissingEffects
from cqz.modes.linearise import Linearised
from cqz.modes.shapes import Shapes
from cqz.quantum.estimates import Estimate
from cqz.quantum.solver_choice import NORMAL_MODES

#: A linear frequency is good to its residual, and to no better than this share.
ROUNDING = 1e-14
#: The same for a linewidth, which may come from a mode's faintest parts.
LINEWIDTH_ROUNDING = 1e-9
#: The same for the equilibrium's phases, in radians, and for the shape of a mode.
SHAPE_ROUNDING = 1e-9
#: The kinds that are found here.
LINEAR = ("frequency", "linewidth", "g3")


def linear_value(kind: str, bare: BareModes, mode: int) -> Found:
    """The frequency or the linewidth of that normal mode."""
    _require_listed(bare, mode)
    estimate = _frequency if kind == "frequency" else _linewidth
    found = estimate(bare.normal, mode)
    if bare.normal.network.missing:
        effects = MissingEffects(bare.normal)
        error = effects.linear[mode]
        if kind == "linewidth":
            error = effects.of_linewidth(mode, found.value or 0.0, effects.linear)
        found = found.with_error(MISSING_MODES, float(error))
    return Found((bare.labels[mode],), found)


def cubic_value(linear: Linearised, bare: BareModes, mode: int) -> Found:
    """g3 of that normal mode. With phi_j = c_j (a + a^+), the cosines' cubic terms are
    (a + a^+)^3 sum_j U_j''' c_j^3 / 6.
    """
    _require_listed(bare, mode)
    if not linear.network.nonlinear:
        return Found((bare.labels[mode],), Estimate(0.0, method=NORMAL_MODES))
    c, band = bare.normal.phase_amplitudes()[:, mode], linear.network.band
    g3 = float(abs(linear.derivatives[3] @ c**3)) / 6
    # An error of the equilibrium's phases enters through the fourth derivatives.
    scale = float(np.hypot(linear.derivatives[3], linear.derivatives[4]) @ np.abs(c) ** 3) / 6
    found = Estimate(g3, method=NORMAL_MODES)
    found = found.with_error(BASIS, scale * max(bare.normal.residual, SHAPE_ROUNDING))
    share = 3 * band.frequency_error if band else 0.0
    terms = float(np.abs(linear.derivatives[3]) @ np.abs(c) ** 3) / 6
    if linear.network.missing:
        moved = MissingEffects(bare.normal).linear[mode] / bare.normal.frequencies[mode]
        found = found.with_error(MISSING_MODES, float(3 * moved * terms))
    return Found((bare.labels[mode],), found.with_error(FITTED_DATA, share * terms))


def _require_listed(bare: BareModes, mode: int) -> None:
    if mode not in listed(bare.normal):
        raise NoMeaningError(f"{bare.labels[mode]} lies outside the band that is listed")


def _frequency(modes: Shapes, mode: int) -> Estimate:
    f, band = float(modes.frequencies[mode]), modes.network.band
    found = Estimate(f, method=NORMAL_MODES).with_error(BASIS, f * max(modes.residual, ROUNDING))
    return found.with_error(FITTED_DATA, f * band.frequency_error if band else 0.0)


def _linewidth(modes: Shapes, mode: int) -> Estimate:
    width = 0.0 if modes.damping is None else float(modes.damping.linewidths[mode])
    found = Estimate(width, method=NORMAL_MODES).with_error(BASIS, width * LINEWIDTH_ROUNDING)
    is_fitted = modes.network.band is not None and modes.network.band.data is not None
    return found.with_error(FITTED_DATA, float(linewidth_errors(modes)[mode]) if is_fitted else 0.0)
