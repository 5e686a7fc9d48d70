"""Where a trace may have resonances: a matched filter at every place and every width.

The points are averaged in bins of 1, 2, 4 and so on. About each bin, a parabola is fitted to its
neighbours, with and without a circle 1 / (x - p). A place is a candidate if the circle explains
much of what the parabola leaves. The work is proportional to the number of points.
"""

import math
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Mask, Real

#: The bins about each place, and the fewest that can show a circle beside a parabola.
_NEIGHBOURHOOD, FEWEST_POINTS = 24, 12
#: The half widths that are tried, in bins. The next size of bin lies between and beyond them.
_HALF_WIDTHS = (0.6, 1.5, 4.0)
#: The circle must remove this many variances of the noise. White noise does so at one place in
#: exp(this / 2), or 60,000.
_LEAST_GAIN = 22.0
#: It must also remove this much for each part that it leaves, which a ripple's bends do not.
_LEAST_SHARE = 0.6
#: With this many bins, most are away from any one resonance, and their median shows the noise.
_ENOUGH_BINS = 64
#: Of chi^2 with two degrees of freedom.
MEDIAN_CHI_SQUARED = 2 * math.log(2)
#: A stray is off by this many times the way through its neighbours, which a resonance does only
#: if it is under a quarter of a step wide; and by this many deviations, which noise does not.
_STRAY, _BEYOND_NOISE = 3.0, 9.0
#: Details below this share of the signal are the rounding of a file or a solver's, not resonances.
FAINTEST = 1e-6


class PoleGuess(NamedTuple):
    pole: complex
    #: By how much it lowers the sum of squares.
    gain: float
    #: That of a white noise which would give the usual gain at this width, all along the trace.
    variance: float


def point_variance(S: Complex) -> float:
    """Of each real and imaginary part, from the median of the second differences.

    These have six times the noise's variance. A resonance is smooth or narrow, and moves the
    median little.
    """
    return float(np.median(np.abs(np.diff(S, 2)) ** 2) / (6 * MEDIAN_CHI_SQUARED))


def strays(S: Complex) -> Mask:
    """Single points that are far off the curve of their four neighbours, as after a glitch."""
    off = np.abs(S[2:-2] - (S[1:-3] + S[3:-1]) / 2)
    others = np.abs(np.diff([S[:-4], S[1:-3], S[3:-1], S[4:]], axis=0)).sum(axis=0)
    noise = max(math.sqrt(point_variance(S)), FAINTEST * float(np.abs(S).max()))
    return np.pad((off > _STRAY * others) & (off > _BEYOND_NOISE * noise), 2)


def guesses(x: Real, S: Complex, least_variance: float) -> list[PoleGuess]:
    """The strongest first. `S` must be free of the cable's delay."""
    least_variance = max(point_variance(S), least_variance)
    variances = np.full(len(_HALF_WIDTHS), least_variance)
    found: list[PoleGuess] = []
    size = 1
    while (count := len(x) // size) >= FEWEST_POINTS:
        start = (len(x) - count * size) // 2
        centres, means = (
            each[start : start + count * size].reshape(count, size).mean(axis=1) for each in (x, S)
        )
        poles, gains, total = _in_bins(centres, means * np.sqrt(size))
        if count >= _ENOUGH_BINS:
            # Noise that is correlated, or a ripple, looks a little like a circle everywhere.
            usual = np.median(gains, axis=(1, 2)) / MEDIAN_CHI_SQUARED
            variances = usual.clip(min=least_variance)
        stands_out = gains > _LEAST_GAIN * variances[:, None, None]
        gains = (gains * stands_out * (gains > _LEAST_SHARE * (total - gains))).reshape(-1, count)
        best, beside = gains.argmax(axis=0), np.pad(gains.max(axis=0), 1)
        peaks = np.flatnonzero((beside[1:-1] >= beside[:-2]) & (beside[1:-1] > beside[2:]))
        poles = poles.reshape(-1, count)
        found += [
            PoleGuess(complex(poles[best[k], k]), float(gains[best[k], k]), variances[best[k] // 2])
            for k in peaks
        ]
        size *= 2
    return sorted(found, key=lambda guess: -guess.gain)


def _in_bins(x: Real, S: Complex) -> tuple[Complex, Real, Real]:
    """The poles and their gains, by width, sense and place; and what the parabolas leave."""
    count, span = len(x), min(_NEIGHBOURHOOD, len(x))
    places = np.arange(count)
    around = (places - span // 2).clip(0, count - span)[:, None] + np.arange(span)
    # The smaller of the steps to either side, since the other may be a gap between segments.
    steps = np.pad(np.diff(x), 1, mode="edge")
    steps = np.where(steps > 0, steps, np.ptp(x))
    step = np.minimum(steps[1:], steps[:-1])
    offsets = (x[around] - x[:, None]) / step[:, None]
    parabolas = np.linalg.qr(np.stack([offsets**0, offsets, offsets**2], axis=2))[0]

    def beyond_parabola(values: Complex) -> Complex:
        parts = np.stack([values.real, values.imag], axis=2)
        parts -= parabolas @ (parabolas.transpose(0, 2, 1) @ parts)
        return np.asarray(parts.view(complex)[:, :, 0])

    left = beyond_parabola(S[around])
    poles, gains = [], []
    for width in _HALF_WIDTHS:
        circle = beyond_parabola(1 / (offsets - 1j * width))
        norms = np.sum(np.abs(circle) ** 2, axis=1) + np.finfo(float).tiny
        poles.append([x + 1j * width * step, x - 1j * width * step])
        overlaps = [np.sum(each * left, axis=1) for each in (circle.conj(), circle)]
        gains.append(np.abs(overlaps) ** 2 / norms)
    return np.array(poles), np.array(gains), np.sum(np.abs(left) ** 2, axis=1)
