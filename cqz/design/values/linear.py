"""The quantities of the linearised circuit, which need no quantization."""

from cqz.accuracy import BASIS, FITTED_DATA
from cqz.design.mode_names import NoMeaningError
from cqz.design.values.found import Found
from cqz.modes.bare import BareModes
from cqz.modes.distributed.bands import linewidth_errors, listed
from cqz.modes.shapes import Shapes
from cqz.quantum.estimates import Estimate
from cqz.quantum.solver_choice import NORMAL_MODES

#: A linear frequency is good to its residual, and to no better than this share.
ROUNDING = 1e-14
#: The same for a linewidth, which may come from a mode's faintest parts.
LINEWIDTH_ROUNDING = 1e-9


def linear_value(kind: str, bare: BareModes, mode: int) -> Found:
    """The frequency or the linewidth of that normal mode."""
    if mode not in listed(bare.normal):
        raise NoMeaningError(f"{bare.labels[mode]} lies outside the band that is listed")
    estimate = _frequency if kind == "frequency" else _linewidth
    return Found((bare.labels[mode],), estimate(bare.normal, mode))


def _frequency(modes: Shapes, mode: int) -> Estimate:
    f, band = float(modes.frequencies[mode]), modes.network.band
    found = Estimate(f, method=NORMAL_MODES).with_error(BASIS, f * max(modes.residual, ROUNDING))
    return found.with_error(FITTED_DATA, f * band.frequency_error if band else 0.0)


def _linewidth(modes: Shapes, mode: int) -> Estimate:
    width = 0.0 if modes.damping is None else float(modes.damping.linewidths[mode])
    found = Estimate(width, method=NORMAL_MODES).with_error(BASIS, width * LINEWIDTH_ROUNDING)
    is_fitted = modes.network.band is not None and modes.network.band.data is not None
    return found.with_error(FITTED_DATA, float(linewidth_errors(modes)[mode]) if is_fitted else 0.0)
