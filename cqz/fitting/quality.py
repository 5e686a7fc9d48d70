"""What a fit's misses say: which points are stray, how noisy the others are, and what is known."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from cqz.arrays import Index, Mask, Real
from cqz.graphs import linked_sets

#: The median size of a normal variable, in standard deviations.
MEDIAN_SIZE = 0.6745
#: A point is stray beyond this many standard deviations, as one in 150,000 sound ones is.
STRAY = 4.5
#: A fit is beyond doubt with up to the first share of strays, and poor with more than the second.
FEW_STRAYS, MOST_STRAYS = 0.15, 0.25
#: Misses are systematic at this multiple of the scatter between neighbours, or of the sigmas.
SYSTEMATIC = 2.0
#: So are misses that neighbours share with this correlation, which would make the uncertainties
#: 1.7 times too small, if it lies the second number of standard errors from zero.
CORRELATED, SIGNIFICANT = 0.5, 3.0
#: As shares of the points' own spread, which for a resonator is far below its frequency. Systematic
#: misses up to the first leave no doubt of the valley. Beyond the second they are no fit, and even
#: noise leaves a doubt.
FOLLOWS, IGNORES = 0.01, 0.25
#: A valley is surely the right one if a wrong one would come as close once in so many tries.
ODDS = 1e6
#: As shares of the frequency. No wrong valley comes as close as the first. Misses up to the second
#: leave no doubt if they are mere noise, and no measurement is as noisy as the third.
CLOSE, NOISY, FAR = 1e-3, 5e-3, 2e-2
#: As a share of the frequency: less than any instrument resolves, and more than rounding leaves.
ROUNDING = 1e-12
#: Parameters are hardly told apart if each alone would be known this many times better.
INSEPARABLE = 50.0
#: Beyond this multiple, the slopes' own errors decide, and nothing is known.
UNKNOWN = 1e4


class Quality(NamedTuple):
    is_stray: Mask
    #: The standard deviation of a miss: as a multiple of its sigma, or in hertz if it has none.
    noise: float
    #: The factor on uncertainties for a noise that few points tell; infinite if none is spare.
    widening: float
    #: In hertz and as a share of the frequency, without the stray points.
    rms: float
    share: float
    #: Whether the curves miss the points by more than their noise.
    is_systematic: bool
    #: `rms` as a share of the standard deviation of the frequencies.
    unexplained: float
    #: How many more points count than there are parameters.
    spare: float
    #: Whether they may be systematic. Few points cannot prove it, but it is worth a search.
    is_suspect: bool

    @property
    def is_close(self) -> bool:
        is_near = self.share <= (CLOSE if self.is_systematic else NOISY)
        return bool(is_near and self.is_stray.mean() <= FEW_STRAYS)

    @property
    def rules_out_other_valleys(self) -> bool:
        """By chance, each spare point is met this closely with a probability of `unexplained`."""
        is_unlikely: bool = min(self.unexplained, 1.0) ** max(self.spare, 0) < 1 / ODDS
        return is_unlikely and self.unexplained <= (FOLLOWS if self.is_suspect else IGNORES)

    @property
    def is_poor(self) -> bool:
        is_far = self.share > (CLOSE if self.is_systematic else FAR)
        is_far |= self.is_systematic and self.unexplained > IGNORES
        return bool(is_far or self.is_stray.mean() > MOST_STRAYS)


def judged(
    misses: Real,
    sigmas: Real | None,
    frequencies: Real,
    neighbours: Index,
    fitted: float,
    tolerance: float,
    own_scatter: Real,
    size: float | None = None,
) -> Quality:
    """`neighbours` are pairs of points that follow one another on a curve.

    `own_scatter` is the points' `roughness`, which no choice of their transitions changes.
    `fitted` is the number of parameters, or the share of them that these points decide.
    Misses count as shares of `size`, which by default is the usual frequency.
    """
    weights = np.ones(len(misses)) if sigmas is None else 1 / sigmas
    residuals, spare = misses * weights, len(misses) - fitted
    least = max(tolerance * float(weights.min()), 0.0 if sigmas is None else 1.0)
    # The fit can pass through as many points as it has parameters, so the median leaves them out.
    middle = np.sort(np.abs(residuals))[min(int(len(misses) + fitted) // 2, len(misses) - 1)]
    usual = max(middle / MEDIAN_SIZE * (1 + 5 / max(spare, 1)), least)
    is_stray = np.abs(residuals) > STRAY * usual
    kept = residuals[~is_stray]
    noise = max(math.sqrt(kept @ kept / max(len(kept) - fitted, 1)), least)
    pairs = residuals[neighbours[~is_stray[neighbours].any(axis=1)]]
    samples = [np.diff(pairs)[:, 0] / math.sqrt(2), own_scatter]
    scatters: list[tuple[float, float]]
    scatters = [(np.median(np.abs(e)) / MEDIAN_SIZE, len(e)) for e in samples if len(e)]
    if sigmas is not None:
        scatters = [(1.0, math.inf)]
    is_suspect = any(noise > SYSTEMATIC * max(scatter, least) for scatter, _ in scatters)
    # A few samples give the scatter only roughly.
    is_systematic = any(noise > SYSTEMATIC * max(s * (1 + 30 / n), least) for s, n in scatters)
    if sigmas is None and noise > SYSTEMATIC * least:
        is_systematic |= _are_correlated(pairs)
    rms = math.sqrt(np.mean(misses[~is_stray] ** 2))
    widening = 1.0 if sigmas is not None else _student(len(kept) - fitted)
    share = rms / (size or float(np.median(frequencies)))
    spread = float(np.std(frequencies[~is_stray]))
    unexplained = rms / spread if spread else math.inf
    spare, is_suspect = len(kept) - fitted, is_suspect or is_systematic
    return Quality(
        is_stray, noise, widening, rms, share, is_systematic, unexplained, spare, is_suspect
    )


def roughness(places: Real, values: Real) -> Real:
    """Third divided differences along a curve, scaled so that noise keeps its size in them.

    A parabola has none, so they are the noise and what little is left of a smooth curve. Those
    that vanish are left out: points that were read off a coarse grid hide their noise so.
    """
    if len(places) < 4:
        return np.empty(0)
    x, y = (np.lib.stride_tricks.sliding_window_view(each, 4) for each in (places, values))
    weights = 1 / (x[:, :, None] - x[:, None, :] + np.eye(4)).prod(axis=2)
    differences = (weights * y).sum(axis=1) / np.linalg.norm(weights, axis=1)
    return np.asarray(differences[np.abs(differences) > ROUNDING * np.abs(values).max()])


def _are_correlated(pairs: Real) -> bool:
    """Of noise, Fisher's z = atanh(r) has a standard error of about 1 / sqrt(pairs - 3)."""
    if len(pairs) <= 3 or not pairs.any():
        return False
    r = 2 * float(pairs[:, 0] @ pairs[:, 1]) / float((pairs**2).sum())
    return r > max(CORRELATED, math.tanh(SIGNIFICANT / math.sqrt(len(pairs) - 3)))


def _student(spare: float) -> float:
    """Two uncertainties so widened cover the truth as often as two standard deviations do."""
    return float(stdtrit(spare, float(ndtr(2.0)))) / 2 if spare > 0 else math.inf


def widenings(J: Real, column_of: Index, columns: Sequence[Quality]) -> Real:
    """The factor on each coordinate's uncertainty, where each column has shown its own noise.

    If a column gives the share w of a variance, its widening counts by w. The weights are unsure
    too, which multiplies the variance by 1 + 4 sum(w (1 - w) / spare), as in Meier's formula for
    a weighted mean. Rows of `J` beyond those of `column_of` have a known noise.
    """
    sizes = np.linalg.norm(J, axis=0)
    parts = np.linalg.pinv(J / np.where(sizes > 0, sizes, 1.0), 1 / UNKNOWN) ** 2
    parts /= parts.sum(axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
    variance, of_weights = np.ones((2, len(sizes)))
    for k, column in enumerate(columns):
        share = parts[:, np.flatnonzero(column_of == k)].sum(axis=1)
        if math.isinf(column.widening):
            variance[share > 1 / UNKNOWN] = np.inf
        elif column.widening > 1:
            variance += share * (column.widening**2 - 1)
            of_weights += 4 * share * (1 - share) / column.spare
    return np.asarray(np.sqrt(variance * of_weights))


class Knowledge(NamedTuple):
    """Of the coordinates. An uncertainty is infinite where the data say nothing."""

    uncertainties: Real
    correlations: Real
    #: Sets of coordinates that can stand in for one another, and how much that costs the worst.
    inseparable: list[tuple[Sequence[int], float]]


def knowledge(J: Real, model_errors: Real) -> Knowledge:
    """`J` and the model's errors are in standard errors of the points."""
    sizes = np.linalg.norm(J, axis=0)
    is_idle = sizes <= np.finfo(float).eps ** 0.5 * sizes.max()
    sizes = np.where(is_idle, np.inf, sizes)
    unit = J / sizes
    weights, axes = np.linalg.eigh(unit.T @ unit + np.diag(is_idle * 1.0))
    is_flat = weights < UNKNOWN**-2
    is_unknown = (axes[:, is_flat] ** 2).sum(axis=1) > 1 / UNKNOWN
    covariance = (axes[:, ~is_flat] / weights[~is_flat]) @ axes[:, ~is_flat].T
    inflation = np.where(is_unknown, np.inf, np.sqrt(covariance.diagonal()))
    # The model's errors may all push one way.
    bias = np.abs(covariance @ unit.T) @ model_errors
    with np.errstate(invalid="ignore"):
        uncertainties = np.where(is_idle, np.inf, np.hypot(inflation, bias) / sizes)
    is_known = np.isfinite(uncertainties)
    scale = np.where(is_known, inflation, np.nan)
    is_tied = inflation > INSEPARABLE
    soft = axes[:, weights < INSEPARABLE**-2]
    links = np.argwhere((np.abs(soft @ soft.T) > UNKNOWN**-1) & np.outer(is_tied, is_tied))
    sets = (each for each in linked_sets(len(sizes), links.tolist()) if len(each) > 1)
    inseparable: list[tuple[Sequence[int], float]] = [(s, float(inflation[s].max())) for s in sets]
    return Knowledge(uncertainties, covariance / np.outer(scale, scale), inseparable)
