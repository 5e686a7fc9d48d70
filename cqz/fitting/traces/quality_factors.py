"""From a pole and its zero to quality factors, in each geometry.

Behind the cable, and with y = 2 Q_loaded (f - f0) / f0,

    notch         S21 = 1 -     (Q_loaded / Qc) / (1 + i y)
    reflection    S11 = 1 - 2   (Q_loaded / Qc) / (1 + i y)
    transmission  S21 = leak + a / (1 + i y)

where Qc is complex, and 1 / Q_loaded = 1 / Q_internal + Re(1 / Qc) (Probst and others, Rev. Sci.
Instrum. 86, 024706). The first two are (f - z) / (f - p), with the pole p = f0 + i f0 / 2 Q_loaded
and a zero z, so that the circle's diameter is (p - z) / (i Im p). Resonances on one line multiply.
In transmission, a cannot be told from the gain of the cables, and only Q_loaded is known.
"""

import cmath
import math

import numpy as np

from cqz.arrays import Complex
from cqz.errors import Notice
from cqz.fitting.traces.results import VALUES, MeasuredResonance
from cqz.fitting.traces.scan import point_variance
from cqz.fitting.traces.search import FittedPole

#: The circle's diameter when there is no internal loss.
_FULL_DIAMETER = {"notch": 1.0, "reflection": 2.0}
#: A peak is this many times higher than S at three half widths to either side. A Lorentzian has
#: 3.2, and a notch has less unless its asymmetry is beyond 70 degrees.
_PEAK = 1.5
#: A mismatched line can make a notch's circle look this much too large.
_MISMATCH = 0.1
#: A loss that is this many deviations below zero is not noise.
_NEGATIVE = 4.0
#: A fit is called rough if it misses by this share of the circle's diameter, beyond the noise.
_ROUGH = 0.02
#: Correlations are mentioned if they double the variance, and are above this share of the diameter.
_WIDENED, _SLIGHT = 2.0, 1e-4


def _diameter(found: FittedPole) -> complex:
    """Over the background, and for signals exp(+i omega t) whichever the trace has."""
    diameter = (found.pole - found.fit.zero(found.k)[0]) / (1j * found.pole.imag)
    return diameter if found.pole.imag > 0 else diameter.conjugate()


def geometry_of(poles: list[FittedPole], is_reflection: bool) -> str:
    """A peak is transmission, and a circle around the origin is reflection. A dip may be a notch or
    a reflection, and is the first unless the file calls it the second."""
    strongest = max(poles, key=lambda each: each.power)
    pole, largest = strongest.pole, _FULL_DIAMETER["reflection"] * (1 + _MISMATCH)
    beside = (pole.real + abs(pole.imag) * np.array([-3.0, 0.0, 3.0])).clip(
        *strongest.fit.frequencies[[0, -1]]
    )
    below, at, above = np.abs(strongest.fit.model(beside))
    if at > _PEAK * max(below, above) or not 0 < _diameter(strongest).real < largest:
        return "transmission"
    for each in poles:
        spread = each.fit.deviation(-1j * each.fit.zero(each.k)[1]) / abs(each.pole.imag)
        is_reflection |= _diameter(each).real > 1 + _MISMATCH + 2 * spread
    return "reflection" if is_reflection else "notch"


def _quality(f0: float, half_width: float, deviation: float) -> tuple[float | None, float | None]:
    """Q = f0 / 2 half_width and its uncertainty, or None if the width may be zero.

    It is the width whose errors are normal. So the uncertainty is half the way to the Q of a width
    that is two deviations less, which is the usual Q deviation / half_width when that is small.
    """
    if not half_width > 2 * deviation:
        return None, None
    Q = f0 / (2 * half_width)
    return Q, Q * deviation / (half_width - 2 * deviation)


def measured(found: FittedPole, geometry: str) -> tuple[MeasuredResonance, list[Notice]]:
    fit, pole = found.fit, found.pole
    f0, half_width, way = pole.real, abs(pole.imag), math.copysign(1, pole.imag)
    by_pole = fit.pole_gradient(found.k)

    def deviation(gradient: Complex) -> float:
        """Of an imaginary part, over that of the pole's own sign."""
        return fit.deviation(-1j * gradient)

    spread = deviation(by_pole)
    pairs = [(f0, fit.deviation(by_pole)), (2 * half_width, 2 * spread)]
    qualities = [_quality(f0, half_width, spread), (None, None), (None, None)]
    at_least = asymmetry = None
    notices = _misfit_notices(found)
    if full := _FULL_DIAMETER.get(geometry):
        zero, by_zero = fit.zero(found.k)
        coupling = way * (pole - zero).imag / full
        internal, by_coupling = half_width - coupling, (by_pole - by_zero) / full
        unsure, coupling_spread = deviation(by_pole - by_coupling), deviation(by_coupling)
        if internal < -max(_NEGATIVE * unsure, _SLIGHT * half_width) or (
            coupling < 2 * coupling_spread
        ):
            notices.append(_wrong_geometry(found, geometry))
            # A slight excess is a mismatch, which leaves the coupling as the whole linewidth.
            if -_MISMATCH * half_width < internal < 0:
                qualities[2] = _quality(f0, coupling, math.hypot(coupling_spread, internal))
        else:
            qualities[1:] = _quality(f0, internal, unsure), _quality(f0, coupling, coupling_spread)
            at_least = f0 / (2 * (max(internal, 0) + 2 * unsure))
            asymmetry = cmath.phase(_diameter(found))
            if qualities[1][0] is None:
                text = (
                    f"At {_place(f0)} the internal loss is too small to show beside the coupling: "
                    f"Q_internal is above {at_least:.2g}. Average longer, or couple more weakly."
                )
                notices.append(Notice("unresolved-loss", text))
    noise = math.sqrt(fit.scatter.variance) + np.finfo(float).eps
    resonance = MeasuredResonance(
        f0,
        2 * half_width,
        f0 / (2 * half_width),
        qualities[1][0],
        qualities[2][0],
        {name: pair[1] for name, pair in zip(VALUES, [*pairs, *qualities], strict=True)},
        at_least,
        asymmetry,
        float(_size(found) / 2 / noise),
        fit,
    )
    return resonance, notices


def _place(frequency: float) -> str:
    return f"{frequency / 1e9:.7g} GHz"


def _size(found: FittedPole) -> float:
    """The circle's diameter, in the units of the fit's residuals."""
    shape = found.fit.shape
    pole = shape.poles[found.k]
    return float(abs(shape.cable(np.array([pole.real]))[0] * shape.residues[found.k] / pole.imag))


def _wrong_geometry(found: FittedPole, geometry: str) -> Notice:
    text = (
        f"At {_place(found.pole.real)} the circle's diameter is {_diameter(found).real:.3g} of the "
        f"background, and in a passive {geometry} it lies between 0 and "
        f"{_FULL_DIAMETER[geometry]:g}. So the internal loss is not known. Check the geometry, and "
        "whether a signal leaks past the resonator."
    )
    return Notice("wrong-geometry", text)


def _misfit_notices(found: FittedPole) -> list[Notice]:
    fit, where = found.fit, _place(found.pole.real)
    scatter = fit.scatter
    if scatter.is_white:
        return []
    near = np.argsort(np.abs(fit.frequencies - found.pole.real))
    count = np.count_nonzero(np.abs(fit.frequencies - found.pole.real) < 2 * abs(found.pole.imag))
    residuals = scatter.residuals[np.sort(near[: max(count, 12)])]
    excess = np.mean(np.abs(residuals) ** 2) - 2 * point_variance(residuals)
    misfit = math.sqrt(max(excess, 0)) / _size(found)
    widening = scatter.widening(scatter.influence(-1j * fit.pole_gradient(found.k)))
    if misfit > _ROUGH and widening > _WIDENED:
        text = (
            f"At {where} the trace is off the fitted circle by {misfit:.0%} of its diameter, "
            f"beyond the noise. The uncertainties are {widening**0.5:.2g} times wider for it, but "
            "the values may mean little. Too much power, drift or a second mode can do this: look "
            "at the plot."
        )
        return [Notice("rough-fit", text)]
    if widening > _WIDENED and math.sqrt(scatter.variance) > _SLIGHT * _size(found):
        text = (
            f"At {where} the residuals are correlated, as from ripple, drift or smoothing. The "
            f"uncertainties are {widening**0.5:.2g} times wider for it."
        )
        return [Notice("correlated-residuals", text)]
    return []
