"""The model of a stretch of a trace, and its least-squares fit.

    S(x) = exp(q(x)) (c + sum_k r_k / (x - p_k))

Here x is the frequency, scaled to run from -1 to 1. Each pole p_k draws a circle in the complex
plane (Probst and others, Rev. Sci. Instrum. 86, 024706), and the phase of r_k / c makes its line
asymmetric. The complex polynomial q has no constant term. Its linear term holds the cable's delay
and the slope of the gain, and any higher ones hold a background that bends. Where two
segments of a sweep were joined, q may also take a step.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander

from cqz.arrays import Complex, Real

#: No background changes by more than exp(this). A trial step that says so must not overflow.
_LARGEST_EXPONENT = 40.0
#: A fit ends when a step changes the sum of squares by less than this over the number of points,
#: which is about that share of one point's variance.
_SETTLED = 1e-3
#: The square of a change in S that is rounding, where S is scaled to 1.
_ROUNDING = 1e-26
#: Steps begin near Gauss and Newton's. The least damping is the rounding of J^H J, and with the
#: most a step is too short to matter.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-5, 1e-14, 1e6
#: A good start needs some ten steps. One that needs more than this is chasing noise.
_MOST_STEPS = 50
#: A resonance turns the phase once at most, so a first guess at the delay is off by about a turn
#: across the stretch. These changes of it are tried, in radians at x = 1.
_DELAY_TRIALS = np.pi * np.linspace(-2, 2, 33)
#: The delay is sought on a grid of between so many frequencies.
_FEWEST_CELLS, _MOST_CELLS = 2**13, 2**19
#: Even steps cannot tell a delay from its aliases. Peaks within this share count as equal.
_ALIAS = 0.02


@dataclass(frozen=True, eq=False)
class LineShape:
    """`background` has the coefficients of q, for the Chebyshev polynomials from degree 1 up,
    and then the step at each of the `joints`."""

    background: Complex
    constant: complex
    residues: Complex
    poles: Complex
    joints: tuple[float, ...] = ()

    @property
    def degree(self) -> int:
        return len(self.background) - len(self.joints)

    @property
    def parameters(self) -> Complex:
        return np.concatenate([self.background, [self.constant], self.residues, self.poles])

    def with_parameters(self, values: Complex) -> "LineShape":
        count, last = len(self.background), len(values) - len(self.poles)
        linear = values[count], values[count + 1 : last]
        return LineShape(values[:count], *linear, values[last:], self.joints)

    def with_degree(self, degree: int) -> "LineShape":
        added = np.zeros(degree - self.degree)
        return replace(self, background=np.insert(self.background, self.degree, added))

    def with_joint(self, x: float) -> "LineShape":
        return replace(self, background=np.append(self.background, 0), joints=(*self.joints, x))

    def with_pole(self, pole: complex) -> "LineShape":
        return replace(self, poles=np.append(self.poles, pole))

    def without_pole(self, k: int) -> "LineShape":
        return replace(self, poles=np.delete(self.poles, k))

    def cable(self, x: Real) -> Complex:
        """exp(q(x))."""
        q = chebval(x, [0, *self.background[: self.degree]])
        for joint, step in zip(self.joints, self.background[self.degree :], strict=True):
            q = q + step * (x > joint)
        size = q.real.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        return np.asarray(np.exp(size + 1j * q.imag))

    def __call__(self, x: Real) -> Complex:
        circles = (1 / (x[:, None] - self.poles)) @ self.residues
        return np.asarray(self.cable(x) * (self.constant + circles))

    def slopes(self, x: Real) -> Complex:
        """The derivative of S by each of `parameters`, in which S is analytic."""
        cable, inverse = self.cable(x)[:, None], 1 / (x[:, None] - self.poles)
        S = cable * (self.constant + inverse @ self.residues)[:, None]
        by_background = S * np.hstack([chebvander(x, self.degree)[:, 1:], x[:, None] > self.joints])
        return np.hstack(
            [by_background, cable, cable * inverse, cable * inverse**2 * self.residues]
        )

    def cost(self, x: Real, S: Complex) -> float:
        return float(np.sum(np.abs(self(x) - S) ** 2))

    def with_best_residues(self, x: Real, S: Complex) -> "LineShape":
        """The constant and the residues enter linearly, so they need no first guess."""
        terms = np.hstack([np.ones((len(x), 1)), 1 / (x[:, None] - self.poles)])
        linear = np.linalg.lstsq(terms * self.cable(x)[:, None], S, rcond=None)[0]
        return replace(self, constant=linear[0], residues=linear[1:].astype(complex))


def refined(start: LineShape, x: Real, S: Complex) -> LineShape:
    """All the parameters fitted together, from the poles and the background of `start`.

    This is Levenberg and Marquardt's method. As S is analytic in the parameters, each step solves
    the complex (J^H J + damping diag(J^H J)) step = J^H residuals, which is several times quicker
    than a general solver for real and imaginary parts.
    """
    shape, damping = start.with_best_residues(x, S), _FIRST_DAMPING
    residuals = S - shape(x)
    cost = np.vdot(residuals, residuals).real
    for _ in range(_MOST_STEPS):
        slopes = shape.slopes(x)
        adjoint = slopes.conj().T
        normal = adjoint @ slopes
        norms = np.sqrt(normal.diagonal().real) + np.finfo(float).eps
        if not np.isfinite(normal).all():
            break
        curvatures, directions = np.linalg.eigh(normal / np.outer(norms, norms))
        pull = directions.conj().T @ (adjoint @ residuals / norms)
        while damping < _MOST_DAMPING:
            step = directions @ (pull / (curvatures.clip(min=0) + damping)) / norms
            trial = shape.with_parameters(shape.parameters + step)
            left = S - trial(x)
            if (gain := cost - np.vdot(left, left).real) > 0:
                break
            damping *= 10
        else:
            break
        shape, residuals, cost = trial, left, np.vdot(left, left).real
        damping = max(damping / 10, _LEAST_DAMPING)
        if gain < _SETTLED * cost / len(x) + _ROUNDING * len(x):
            break
    return shape


def phase_slope(x: Real, S: Complex) -> float:
    """The t for which S is most like exp(i t x): the peak of its Fourier transform.

    No phase is unwrapped, so noise, gaps and deep dips do no harm. Each point counts by the
    stretch that it stands for, or a densely swept resonance would outweigh its background.
    """
    steps = np.gradient(x)
    weights = steps.clip(max=np.quantile(steps[steps > 0], 0.9))
    cells = int(np.clip(2 ** np.ceil(np.log2(4 * len(x))), _FEWEST_CELLS, _MOST_CELLS))
    grid = np.zeros(8 * cells, dtype=complex)
    np.add.at(grid, np.rint((x - x[0]) / np.ptp(x) * cells).astype(np.intp), S * weights)
    heights = np.abs(np.fft.fft(grid))
    slopes = 2 * np.pi * np.fft.fftfreq(len(grid), np.ptp(x) / cells)
    is_peak = (heights >= np.roll(heights, 1)) & (heights >= np.roll(heights, -1))
    best = slopes[is_peak & (heights >= (1 - _ALIAS) * heights.max())]
    return float(best[np.abs(best).argmin()])


def single_circle(x: Real, S: Complex, pole: complex) -> LineShape:
    """The best fit with one pole, from a guess at it. The circle may run either way round."""
    slopes = phase_slope(x, S) + _DELAY_TRIALS
    straightened = S[:, None] * np.exp(-1j * np.outer(x, slopes))
    starts = []
    for guess in (pole, pole.conjugate()):
        basis = np.linalg.qr(np.stack([np.ones(len(x)), 1 / (x - guess)], axis=1))[0]
        explained = np.sum(np.abs(basis.conj().T @ straightened) ** 2, axis=0)
        background = np.array([1j * slopes[explained.argmax()]])
        starts.append(LineShape(background, 0j, np.zeros(1, complex), np.array([guess])))
    return min((refined(each, x, S) for each in starts), key=lambda shape: shape.cost(x, S))
