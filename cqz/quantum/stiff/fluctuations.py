"""What the dark modes of an array add to the levels, at second order and beyond.

The dark modes are those left out of the basis. A junction's phase is u + z, where z is their part,
and R is its cosine less the parabola in the quadratic terms. In normal order in z, R(u + z) is
sum_n R^(n)(u) :z^n: / n!, with each derivative averaged over z. The term n = 0 is in the levels
already. At second order the others lower level k by

    sum_n integral dt sum_ij G_ij(t)^n / n! <k| R_i^(n) exp(-(H - E_k) t) R_j^(n) |k>,

where G_ij(t) = <z_i(t) z_j(0)> in imaginary time. With H - E_k left out this is a potential: the
static part. The rest, the dynamic part, is small. It is summed over the transitions that a few
functions of the positions make.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Real
from cqz.modes.well_search import cosine_derivative
from cqz.quantum.hamiltonian.remainders import Potential
from cqz.quantum.levels import Levels
from cqz.quantum.stiff.dark_modes import DarkModes
from cqz.quantum.stiff.higher_orders import higher_orders
from cqz.quantum.stiff.sampled import SampledLevels

#: Dark quanta made at once. Beyond three, each adds a factor of about <z^2> / n.
MOST_QUANTA = 6
#: The trapezoid rule in log time errs by about exp(-pi^2 / step). The first time is this share of
#: the fastest mode's, and the last this multiple of the slowest one's.
LOG_STEP, FIRST_TIME, LAST_TIME = 0.7, 1e-6, 20.0
#: The functions come from so many random combinations, and are kept down to this share of the
#: tolerance in the energy that they carry.
PROBES, FUNCTION_SHARE = 32, 0.01
#: Errors, as multiples of their estimates. They were set against exact levels; see the benchmarks.
NONLOCAL_MARGIN, DYNAMIC_MARGIN, MIXING_MARGIN = 1.0, 2.0, 2.0
#: Dark modes within this factor of the lowest form one band, and may stand for one another.
BAND = 4.0


class DarkChannel(NamedTuple):
    """R^(n) at the samples, a column per junction; the integrals of G^n / n! and of t G^n / n!."""

    values: Real
    static: Real
    delayed: Real


def with_fluctuations(
    levels: Levels, potential: Potential, dark: DarkModes, tolerance: float
) -> Levels:
    """The `levels` of `potential`, with the dark modes' shifts and their error estimates added.

    The errors are those of the differences from the ground state.
    """
    sampled = SampledLevels(levels)
    u = sampled.positions @ potential.rates.T
    channels = list(_channels(potential, dark, u))
    second = -sum(((each.values @ each.static) * each.values).sum(axis=1) for each in channels)
    higher, last = higher_orders(dark, u)
    sampled = sampled.under(second + higher.sum(axis=1))
    functions, dropped = _functions(sampled, channels, dark, tolerance)
    dynamic = _Dynamic(dark, channels, sampled, functions)
    single, several, resonant = np.array([dynamic.of(k) for k in range(sampled.count)]).T

    def above_ground(values: Real) -> Real:
        return np.asarray(np.abs(values - values[0]))

    variance = float((dark.phases**2).sum(axis=1).max())
    errors = resonant + dropped + above_ground(sampled.means(last)).sum(axis=1)
    errors += NONLOCAL_MARGIN * above_ground(sampled.means(higher)) @ _nonlocality(dark)
    errors += DYNAMIC_MARGIN * variance * above_ground(several)
    errors += MIXING_MARGIN * (dark.mixing + variance**2) * above_ground(single)
    errors[0] = 0
    found = sampled.levels
    # The higher orders raise the static part by the share <z^2>, and so they do the rest.
    shifts = single + (1 + variance) * several
    return found._replace(energies=found.energies + shifts, errors=found.errors + errors)


def _channels(potential: Potential, dark: DarkModes, u: Real) -> Iterator[DarkChannel]:
    """One for each n from 1 up, with G_ij(t) = sum_m phases_im phases_jm exp(-f_m t)."""
    f, remainders = dark.frequencies, potential.remainders
    times = np.exp(
        np.arange(math.log(FIRST_TIME / f.max()), math.log(LAST_TIME / f.min()), LOG_STEP)
    )
    count = len(remainders)
    static, delayed = np.zeros((2, MOST_QUANTA, count, count))
    for t in times.tolist():
        G, term = (dark.phases * np.exp(-f * t)) @ dark.phases.T, LOG_STEP * t
        for n in range(MOST_QUANTA):
            term = term * G / (n + 1)
            static[n] += term
            delayed[n] += t * term
    static[0] = (dark.phases / f) @ dark.phases.T
    parabola = [remainders.curvatures * u + remainders.slopes, remainders.curvatures]
    for n in range(MOST_QUANTA):
        values = cosine_derivative(remainders.amplitudes, u, n + 1)
        yield DarkChannel(values - parabola[n] if n < 2 else values, static[n], delayed[n])


def _nonlocality(dark: DarkModes) -> Real:
    """For each junction, the share of its higher orders that one oscillator of its own misses.

    That is its squared correlation with the other junctions, and the spread of its frequencies.
    """
    G, weights, f = dark.phases @ dark.phases.T, dark.phases**2, dark.frequencies
    variances = G.diagonal().clip(min=np.finfo(float).tiny ** 0.25)
    shared = (G**2 / np.outer(variances, variances)).sum(axis=1) - 1
    spread = (weights @ f) * (weights @ (1 / f)) / variances**2 - 1
    return np.asarray((shared + spread).clip(min=0.0))


def _functions(
    sampled: SampledLevels, channels: list[DarkChannel], dark: DarkModes, tolerance: float
) -> tuple[Real, float]:
    """Orthonormal functions, the constant first, that span most of the channels; and the energy
    that the rest carries.
    """
    rng, root = np.random.default_rng(0), np.sqrt(sampled.density)[:, None]
    probes = np.zeros((len(root), PROBES))
    for each in channels:
        sizes, axes = np.linalg.eigh(each.static)
        combinations = (axes * np.sqrt(sizes.clip(min=0.0))) @ rng.standard_normal(
            (len(axes), PROBES)
        )
        probes += each.values @ combinations / math.sqrt(PROBES)
    # These interfere with the linear couplings, so they count however small they are.
    partners = [
        dark.phases @ (c.real + c.imag) / dark.frequencies.min() for c in dark.couplings.values()
    ]
    needed = np.column_stack(
        [np.ones(len(root)), *(channels[0].values @ each for each in partners)]
    )
    first = np.linalg.qr(root * needed)[0]
    probes = root * probes
    for _ in range(2):
        probes -= first @ (first.T @ probes)
    axes, sizes, _ = np.linalg.svd(probes, full_matrices=False)
    energies = sizes**2 * sampled.count
    kept = energies > FUNCTION_SHARE * tolerance
    kept[PROBES * 3 // 4 :] = False
    return np.hstack([first, axes[:, kept]]) / root, float(energies[~kept].sum())


class _Dynamic:
    """The second order less its static part.

    A transition by the energy d that excites a dark mode f, with the matrix element M, shifts a
    level by -|M|^2 / (f + d). Of a cosine's M, the static part has counted -|M|^2 / f already.
    """

    def __init__(
        self, dark: DarkModes, channels: list[DarkChannel], sampled: SampledLevels, functions: Real
    ) -> None:
        self._dark, self._sampled, self._functions = dark, sampled, functions
        weighted = functions.T * sampled.density
        forces, *others = (weighted @ each.values for each in channels)
        #: The force on each dark mode, from each function and then from each linear coupling.
        self._forces = np.vstack([forces @ dark.phases, *dark.couplings.values()])
        self._kernels = [
            (c @ each.static @ c.T, c @ each.delayed @ c.T)
            for c, each in zip(others, channels[1:], strict=True)
        ]
        # The modes' frequencies hold to first order, and at the mean curvature.
        variances, f = (dark.phases**2).sum(axis=1), dark.frequencies
        bends = np.sqrt(sampled.density @ channels[1].values ** 2)
        widths = bends @ dark.phases**2 + f * variances.max() ** 2 / 8
        #: The poles' relative error. A line's modes span decades, so each is set against its band.
        self._pole_error = float((widths / np.maximum(f.min(), f / BAND)).max())

    def of(self, level: int) -> tuple[float, float, float]:
        """The shifts by one dark quantum and by several, and the error that resonances add."""
        steps, amplitudes = self._sampled.transitions(level, self._functions, self._dark.couplings)
        own, f = amplitudes[:, : self._functions.shape[1]], self._dark.frequencies
        strengths = np.abs(amplitudes @ self._forces) ** 2
        single, total_error = self._second_order(strengths, steps[:, None], f)
        single += (np.abs(own @ self._forces[: own.shape[1]]) ** 2 / f).sum()
        several = 0.0
        for static, delayed in self._kernels:
            # Several quanta count as one mode, with the same two integrals.
            size, time = (
                (own.conj() * (own @ each)).real.sum(axis=1) for each in (static, delayed)
            )
            some = (size > 0) & (time > 0)
            pole = size[some] / time[some]
            shift, error = self._second_order(size[some] * pole, steps[some], pole)
            several, total_error = several + shift + size[some].sum(), total_error + error
        return single, several, total_error

    def _second_order(self, strengths: Real, steps: Array, poles: Real) -> tuple[float, float]:
        """-sum strengths / (poles + steps), and its error from steps down, which may resonate."""
        detunings, sizes = poles + steps, np.sqrt(strengths)
        apart = np.maximum(np.abs(detunings), sizes).clip(min=np.finfo(float).tiny ** 0.25)
        widths = self._pole_error * poles * (steps < 0)
        close = apart < 2 * (widths + sizes) * (steps < 0)
        far = (2 * strengths * widths * np.abs(apart**-2.0 - poles**-2.0))[~close].sum()
        shift = -(strengths / np.copysign(apart, detunings)).sum()
        return float(shift), float(far + 2 * math.sqrt(strengths[close].sum()))
