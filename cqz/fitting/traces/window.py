"""The fit of one stretch of a trace, with as many poles and as bent a background as it needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.optimize import linear_sum_assignment

from cqz.arrays import Complex, Real
from cqz.fitting.traces.line_shape import LineShape, refined, single_circle
from cqz.fitting.traces.scan import FAINTEST, MEDIAN_CHI_SQUARED, guesses
from cqz.fitting.traces.scatter import Scatter

#: A pole must lower chi^2 by this. White noise does so at one place in exp(this / 2), or 7e7, and
#: a trace has some ten places for each point.
SIGNIFICANT = 36.0
#: Two more degrees of the background, which are four numbers, must lower chi^2 by this. Noise does
#: so once in a hundred times.
_BENT = 13.3
#: A window that needs more than these is better made narrower.
_MOST_POLES, _HIGHEST_DEGREE, _MOST_JOINTS = 8, 9, 6
#: A step in the gain is sought between the means of this many points to either side.
_BESIDE_JOINT = 4
#: A polynomial of this degree follows six periods of a ripple.
_RIVAL_DEGREE = 25
#: There are at least this many points for each complex parameter.
_POINTS_PER_PARAMETER = 3
#: A feature that rests on this many points may be a glitch, and its width cannot be known.
_GLITCH = 2


@dataclass(frozen=True, eq=False)
class WindowFit:
    """`shape` is a function of x = (f - centre) / reach, and fits S / `scale`."""

    frequencies: Real
    S: Complex
    scale: float
    shape: LineShape

    @property
    def centre(self) -> float:
        return float(self.frequencies[-1] + self.frequencies[0]) / 2

    @property
    def reach(self) -> float:
        return float(self.frequencies[-1] - self.frequencies[0]) / 2

    @cached_property
    def x(self) -> Real:
        return (self.frequencies - self.centre) / self.reach

    @property
    def poles(self) -> Complex:
        """In hertz. The imaginary part is half the linewidth, with the sign of the convention."""
        return self.centre + self.reach * self.shape.poles

    def model(self, frequencies: Real) -> Complex:
        return self.scale * self.shape((frequencies - self.centre) / self.reach)

    def cable(self, frequencies: Real) -> Complex:
        return self.shape.cable((frequencies - self.centre) / self.reach)

    @cached_property
    def scatter(self) -> Scatter:
        return Scatter(self.shape.slopes(self.x), self.S / self.scale - self.shape(self.x))

    def circle(self, k: int) -> Complex:
        """What pole k adds to S / `scale` at each point."""
        shape = self.shape
        return np.asarray(shape.cable(self.x) * shape.residues[k] / (self.x - shape.poles[k]))

    def _rivals(self, k: int, degree: int) -> Complex:
        """An orthonormal basis: for the other poles, and then for each degree of a background."""
        inverse = 1 / (self.x[:, None] - np.delete(self.shape.poles, k))
        others = np.hstack([inverse, inverse**2, chebvander(self.x, degree)])
        return np.asarray(np.linalg.qr(others * self.shape.cable(self.x)[:, None])[0])

    def distinct_part(self, k: int) -> Complex:
        """That, without what the other poles or a somewhat more bent background could give."""
        basis, circle = self._rivals(k, self.shape.degree + 1), self.circle(k)
        return np.asarray(circle - basis @ (basis.conj().T @ circle))

    def _variance_along(self, part: Complex) -> float:
        """That of a white noise which would look as much like `part` as the residuals' does."""
        size = float(np.linalg.norm(part)) + np.finfo(float).tiny
        return max(self.scatter.deviation(part / size), FAINTEST) ** 2

    def _significance(self, k: int) -> float:
        """By how much chi^2 rises without the pole, if a polynomial of any degree takes its place.

        Each further degree costs what it does in the fit. A ripple needs few, and a pole many.
        """
        own = self.shape.degree
        highest = max(own, min(_RIVAL_DEGREE, len(self.x) // _POINTS_PER_PARAMETER))
        basis, wanted = self._rivals(k, highest), self.circle(k) + self.scatter.residuals
        shares = basis.conj().T @ wanted
        beyond = np.sum(np.abs(wanted - basis @ shares) ** 2)
        lost = np.cumsum([0, *np.abs(shares[::-1][: highest - own]) ** 2])[::-1]
        rises = (beyond + lost - self.cost) / self._variance_along(self.distinct_part(k))
        return float(np.min(rises + _BENT / 2 * np.arange(len(rises))))

    @cached_property
    def significances(self) -> Real:
        return np.array([self._significance(k) for k in range(len(self.poles))])

    def is_resolved(self, k: int) -> bool:
        """Whether the pole still shows without the few points where it is largest."""
        part = self.distinct_part(k)
        part[np.argsort(np.abs(part))[-_GLITCH:]] = 0
        return bool(np.sum(np.abs(part) ** 2) > SIGNIFICANT / 2 * self._variance_along(part))

    def pole_gradient(self, k: int) -> Complex:
        """The derivative of pole k, in hertz, by the parameters."""
        count = len(self.shape.parameters)
        return np.asarray(self.reach * np.eye(count, dtype=complex)[count - len(self.poles) + k])

    def zero(self, k: int) -> tuple[complex, Complex]:
        """The zero of S that goes with pole k, in hertz, and its derivative by the parameters.

        The zeros of c + sum_k r_k / (x - p_k) are the eigenvalues of diag(p) - r 1^T / c.
        """
        shape = self.shape
        constant = shape.constant or complex(np.finfo(float).eps)
        zeros = np.linalg.eigvals(np.diag(shape.poles) - shape.residues[:, None] / constant)
        # A notch's zero is on the real axis, so distances are best measured along it.
        apart = (shape.poles.real[:, None] - zeros.real) ** 2 + np.abs(
            shape.poles[:, None] - zeros
        ) ** 2
        zero = zeros[linear_sum_assignment(apart)[1][k]]
        inverse = 1 / (zero - shape.poles)
        by_poles = shape.residues * inverse**2
        slopes = np.concatenate([np.zeros(len(shape.background)), [1], inverse, by_poles])
        return self.centre + self.reach * zero, self.reach * slopes / by_poles.sum()

    def deviation(self, gradient: Complex) -> float:
        """Of a frequency that changes by Re(gradient . d parameters), and never below rounding."""
        rounding = float(np.spacing(self.frequencies[-1]))
        return max(self.scatter.deviation(self.scatter.influence(gradient)), rounding)

    def refitted(self, start: LineShape) -> "WindowFit":
        shape = refined(start, self.x, self.S / self.scale)
        return WindowFit(self.frequencies, self.S, self.scale, shape)

    @cached_property
    def cost(self) -> float:
        return self.shape.cost(self.x, self.S / self.scale)


def one_circle(frequencies: Real, S: Complex, pole: complex) -> WindowFit:
    """With a straight background, from a guess at the pole in hertz."""
    centre, reach = (frequencies[-1] + frequencies[0]) / 2, np.ptp(frequencies) / 2
    scale = float(np.abs(S).max()) or 1.0
    shape = single_circle((frequencies - centre) / reach, S / scale, (pole - centre) / reach)
    return WindowFit(frequencies, S, scale, shape)


def completed(fit: WindowFit) -> WindowFit:
    """With the further poles and bends that the data shows, and without those that it does not."""
    while (richer := _richer(fit, with_poles=True)) is not None:
        fit = richer
    while (k := _spurious(fit)) is not None:
        fit = fit.refitted(fit.shape.without_pole(k))
        while len(fit.poles) and (richer := _richer(fit, with_poles=False)) is not None:
            fit = richer
    return fit


def _richer(fit: WindowFit, with_poles: bool) -> WindowFit | None:
    """The best of one more pole, one more joint and two more degrees, if it is worthwhile."""
    shape, count = fit.shape, len(fit.x)
    if _POINTS_PER_PARAMETER * (len(shape.parameters) + 2) > count:
        return None
    starts = []
    if shape.degree < _HIGHEST_DEGREE:
        starts.append((shape.with_degree(shape.degree + 2), _BENT))
    if with_poles and len(shape.poles) < _MOST_POLES:
        cable = shape.cable(fit.x)
        left = (fit.S / fit.scale - shape(fit.x)) * np.abs(cable) / cable
        found = guesses(fit.x, left, FAINTEST**2)
        starts += [(shape.with_pole(guess.pole), SIGNIFICANT) for guess in found[:1]]
        starts += [(shape.with_joint(x), SIGNIFICANT) for x in _joint(fit, left)]
    worthy = []
    for start, needed in starts:
        trial = fit.refitted(start)
        variance = max(trial.cost / (2 * (count - len(start.parameters))), FAINTEST**2)
        if fit.cost - trial.cost > needed * variance:
            worthy.append(trial)
    return min(worthy, key=lambda trial: trial.cost, default=None)


def _joint(fit: WindowFit, left: Complex) -> list[float]:
    """The place where the residuals `left` jump most, if that is far more than elsewhere.

    A jump within a line is not taken for a joint, since too much power gives one there.
    """
    if len(fit.shape.joints) >= _MOST_JOINTS:
        return []
    x, edge = fit.x, np.repeat([1.0, -1.0], _BESIDE_JOINT)
    jumps = np.abs(np.convolve(left, edge, "valid")) ** 2
    places = ((x[1:] + x[:-1]) / 2)[_BESIDE_JOINT - 1 : -_BESIDE_JOINT + 1]
    usual = np.median(jumps) / MEDIAN_CHI_SQUARED
    for pole in fit.shape.poles:
        jumps[np.abs(places - pole.real) < 2 * abs(pole.imag)] = 0
    return [float(places[jumps.argmax()])] if jumps.max() > SIGNIFICANT * usual else []


def overlap(first: complex, second: complex) -> bool:
    """Whether two lines of like widths lie within their mean linewidth of each other."""
    widths = sorted([abs(first.imag), abs(second.imag)])
    return abs(first.real - second.real) < sum(widths) and widths[1] < 10 * widths[0]


def _spurious(fit: WindowFit) -> int | None:
    """A pole that stands for noise, or that only patches the shape of a stronger one.

    A line that is no circle, as at a high power, is fitted better by several poles. Those of a true
    doublet run the same way round, and leave nothing but noise.
    """
    poles = fit.poles
    if not len(poles):
        return None
    if fit.significances.min() < SIGNIFICANT:
        return int(fit.significances.argmin())
    powers = [np.linalg.norm(fit.circle(k)) for k in range(len(poles))]
    order = np.argsort(powers).tolist()
    is_exact = fit.scatter.is_white or fit.scatter.variance < FAINTEST**2
    for place, k in enumerate(order):
        for stronger in poles[order[place + 1 :]]:
            if overlap(poles[k], stronger) and not (is_exact and poles[k].imag * stronger.imag > 0):
                return int(k)
    return None
