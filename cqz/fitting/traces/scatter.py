"""What a fit's residuals say of its uncertainties.

To first order, the error of any fitted value is Re(h^H n), where n is the noise and h, the value's
influence, follows from the model's slopes. For white noise its variance is |h|^2 sigma^2. Two
things widen that. Noise may be larger where h is, which each point's own residual shows (the
sandwich estimate). And residuals may be correlated, by drift, by smoothing or because the model
is wrong; then h is weighted by their power spectrum.
"""

from functools import cached_property

import numpy as np
from scipy.fft import dct
from scipy.special import chdtri

from cqz.arrays import Complex, Real

#: Each band of the spectrum is twice as wide as the last. The first has this many complex degrees
#: of freedom, which give its power to 30%.
_FIRST_BAND = 10
#: White noise is taken for correlated with this probability in each band.
_FALSE_ALARM = 1e-3
#: Directions in which the slopes are smaller than this share of the largest are rounding.
_RANK = 1e-12
#: A point that the fit passes through shows nothing of its noise. This limits the correction.
_MOST_LEVERAGE = 0.9


class Scatter:
    def __init__(self, slopes: Complex, residuals: Complex) -> None:
        self.residuals = residuals
        norms = np.linalg.norm(slopes, axis=0) + np.finfo(float).tiny
        basis, sizes, directions = np.linalg.svd(slopes / norms, full_matrices=False)
        self._basis = basis
        self._to_basis = directions / norms / sizes.clip(min=_RANK * sizes[0])[:, None]
        self._freedom = len(residuals) - slopes.shape[1]
        #: Of each real and imaginary part.
        self.variance = float(np.sum(np.abs(residuals) ** 2)) / (2 * self._freedom)

    def influence(self, gradient: Complex) -> Complex:
        """The h of a value that changes by Re(gradient . d parameters)."""
        return np.asarray(self._basis @ (self._to_basis @ gradient.conj()))

    @cached_property
    def _bands(self) -> tuple[list[int], Real, Real]:
        """Where each starts, its degrees of freedom, and its power over the mean.

        The fit has taken up the slowest part of the noise, so a band counts only what is left.
        """
        free = 1 - np.sum(np.abs(dct(self._basis, axis=0, norm="ortho")) ** 2, axis=1)
        running, starts, wanted = np.cumsum(free), [0], _FIRST_BAND
        while 2 * wanted <= running[-1]:
            starts.append(int(np.searchsorted(running, wanted)) + 1)
            wanted *= 2
        freedom = np.add.reduceat(free, starts)
        power = np.add.reduceat(np.abs(dct(self.residuals, norm="ortho")) ** 2, starts)
        return starts, freedom, power / (2 * freedom * self.variance + np.finfo(float).tiny)

    @cached_property
    def is_white(self) -> bool:
        """Whether no band, nor all those up to it together, has more power than chance gives."""
        _, freedom, power = self._bands
        tests = ((freedom, freedom * power), (np.cumsum(freedom), np.cumsum(freedom * power)))
        return all((2 * sums <= chdtri(2 * n, _FALSE_ALARM))[:-1].all() for n, sums in tests)

    def widening(self, influence: Complex) -> float:
        """The factor by which correlations raise the variance of a value."""
        if self.is_white:
            return 1.0
        starts, _, power = self._bands
        weights = np.add.reduceat(np.abs(dct(influence, norm="ortho")) ** 2, starts)
        return max(float(weights @ power / (weights.sum() + np.finfo(float).tiny)), 1.0)

    def deviation(self, influence: Complex) -> float:
        """The standard deviation of the value with that influence."""
        leverage = np.sum(np.abs(self._basis) ** 2, axis=1).clip(max=_MOST_LEVERAGE)
        pointwise = np.sum((influence.conj() * self.residuals).real ** 2 / (1 - leverage))
        pooled = self.variance * np.sum(np.abs(influence) ** 2)
        return float(np.sqrt(max(pointwise, pooled) * self.widening(influence)))
