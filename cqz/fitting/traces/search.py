"""From a whole trace to the fit about each of its resonances.

A cable's ripple over gigahertz fits no model, so each resonance is fitted in a window of its own,
together with the neighbours that lie in it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Real
from cqz.fitting.traces.line_shape import phase_slope
from cqz.fitting.traces.scan import FAINTEST, PoleGuess, guesses, point_variance, strays
from cqz.fitting.traces.window import WindowFit, completed, one_circle, overlap

#: A window reaches this many half widths to each side. The next is tried if the residuals are not
#: white. The last still holds seven eighths of the circle.
_REACHES = (40.0, 14.0, 5.0)
#: A guess that lowers chi^2 by `_PLAIN` would show within this many half widths, if it were true.
_FIRST_REACH, _PLAIN = 8.0, 300.0
#: Noise reaches this chi^2 at a given place with a probability of 3e-5, for a pole's four numbers.
_SIGNIFICANT_AT_ONE_PLACE = 26.0
#: A pole that stands for a ripple saves a few degrees of the background, and stays well below this.
_SURE = 150.0
#: A window has at least this many points to each side, where the trace has them.
_LEAST_POINTS = 20
#: A first guess at a width is good to a factor of two or so. Beyond this, the window is cut again.
_WRONG_WIDTH = 2.5
#: The search ends after this many guesses in a row have come to nothing.
_MOST_FAILURES = 8
#: A linewidth that is less than this many of its deviations is no measurement.
_LEAST_DEVIATIONS = 3.0
#: A field solver that joins two sweeps leaves single points off by less than this share of S.
_NOTABLE = 1e-3
#: A line that is wider than this allows is not the circle of the formulas.
_LOWEST_Q = 3.0


class FittedPole(NamedTuple):
    fit: WindowFit
    k: int

    @property
    def pole(self) -> complex:
        return complex(self.fit.poles[self.k])

    @property
    def width_deviation(self) -> float:
        """Of the half width, in hertz."""
        return self.fit.deviation(-1j * self.fit.pole_gradient(self.k))

    @property
    def significance(self) -> float:
        return float(self.fit.significances[self.k])

    @property
    def power(self) -> float:
        """The sum of the squares of what it adds to S."""
        return float(np.sum(np.abs(self.fit.scale * self.fit.circle(self.k)) ** 2))


class PoleSearch(NamedTuple):
    #: In ascending order of frequency.
    poles: list[FittedPole]
    #: The frequencies of features that are too narrow for the steps.
    unresolved: list[float]


def _without_delay(f: Real, S: Complex) -> Complex:
    return np.asarray(S * np.exp(-1j * phase_slope(f, S) * (f - f[0])))


def _guesses(f: Real, straightened: Complex) -> list[PoleGuess]:
    return guesses(f, straightened, (FAINTEST * float(np.abs(straightened).max())) ** 2)


def _window(f: Real, pole: complex, reach: float) -> slice:
    half = reach * abs(pole.imag)
    low, middle, high = np.searchsorted(f, [pole.real - half, pole.real, pole.real + half]).tolist()
    low, high = max(min(low, middle - _LEAST_POINTS), 0), max(high, middle + _LEAST_POINTS)
    # Repeated frequencies stay together, and a window has more than one frequency.
    low = max(int(np.searchsorted(f, f[low])) - 1, 0)
    return slice(low, int(np.searchsorted(f, f[min(high, len(f) - 1)], side="right")))


def _nearest(fit: WindowFit, pole: complex) -> FittedPole | None:
    """The fit's pole that a guess meant, if it has kept one."""
    widths = np.abs(fit.poles.imag)
    apart = np.abs(fit.poles.real - pole.real) + np.abs(widths - abs(pole.imag))
    if not len(apart) or apart.min() > _REACHES[-1] * max(abs(pole.imag), widths[apart.argmin()]):
        return None
    return FittedPole(fit, int(apart.argmin()))


def _fit_about(f: Real, S: Complex, pole: complex) -> FittedPole | None:
    """In the widest window that leaves white residuals, or else the one that tells most."""
    tried: list[slice] = []
    found: list[FittedPole] = []
    reaches, may_start_again = list(_REACHES), True
    while reaches:
        if (window := _window(f, pole, reaches.pop(0))) in tried:
            continue
        tried.append(window)
        fit = completed(one_circle(f[window], S[window], pole))
        own = _nearest(fit, pole)
        if (
            own
            and may_start_again
            and not 1 / _WRONG_WIDTH < abs(own.pole.imag / pole.imag) < _WRONG_WIDTH
        ):
            pole, may_start_again = own.pole, False
            if _window(f, pole, _REACHES[0]) != window:
                reaches, found = list(_REACHES), [own]
                continue
        if fit.scatter.is_white or fit.scatter.variance < FAINTEST**2:
            return own
        found += [own] if own else []
    return min(found, key=lambda each: each.width_deviation / abs(each.pole.imag), default=None)


def _holds(fit: WindowFit, f: Real, pole: complex) -> bool:
    """Whether the fit has seen as much of that line as the narrowest window would."""
    half = _REACHES[-1] * abs(pole.imag)
    low, high = max(pole.real - half, f[0]), min(pole.real + half, f[-1])
    return bool(fit.frequencies[0] <= low and high <= fit.frequencies[-1])


def _is_same(first: complex, second: complex) -> bool:
    """Two windows give a pole to much better than its width."""
    return abs(first - second) < max(abs(first.imag), abs(second.imag)) / 2


def _is_explained(guess: PoleGuess, known: list[tuple[complex, float]]) -> bool:
    """A line shows at many widths, but cannot lower a sum of squares by more than its own."""
    centre, width = guess.pole.real, abs(guess.pole.imag)
    near = [power for p, power in known if abs(p.real - centre) < 3 * (width + abs(p.imag))]
    return guess.gain < 2 * sum(near)


def _first_look(f: Real, S: Complex, guess: PoleGuess, variance: float) -> complex | None:
    """A better guess, or None for a ripple's. A narrow window tells those apart at little cost."""
    window, widest = (_window(f, guess.pole, each) for each in (_FIRST_REACH, _REACHES[0]))
    if guess.gain < _PLAIN * variance or len(f[widest]) < 3 * len(f[window]):
        return guess.pole
    fit = completed(one_circle(f[window], S[window], guess.pole))
    if own := _nearest(fit, guess.pole):
        return own.pole
    return None if fit.scatter.is_white else guess.pole


def _held_poles(f: Real, S: Complex, own: FittedPole) -> Iterator[FittedPole]:
    """That pole, and its neighbours in the same fit. A faint one must show in its own window."""
    yield own
    for each in (FittedPole(own.fit, k) for k in range(len(own.fit.poles)) if k != own.k):
        if not _holds(own.fit, f, each.pole):
            continue
        if each.significance > _SURE:
            yield each
        elif (again := _fit_about(f, S, each.pole)) and _is_same(again.pole, each.pole):
            yield again


def _is_resonance(found: FittedPole, points: int, variance: float) -> bool:
    """A longer trace has more places at which noise can look like a circle.

    A short window cannot show that noise is correlated, so a faint pole must also stand out of
    `variance`, which is the whole trace's at its width.
    """
    pole = found.pole
    widest = min(found.fit.reach, pole.real / (2 * _LOWEST_Q))
    is_measured = _LEAST_DEVIATIONS * found.width_deviation < abs(pole.imag) < widest
    significance, fit = found.significance, found.fit
    if significance < _SURE:
        distinct = float(np.sum(np.abs(fit.scale * fit.distinct_part(found.k)) ** 2))
        significance = min(significance, distinct / variance)
    return is_measured and significance > _SIGNIFICANT_AT_ONE_PLACE + 2 * math.log(points)


def _with_spare_degrees(found: FittedPole) -> FittedPole:
    """A background that is seen to bend also bends in ways that do not quite show. Those would
    shift the values by more than their uncertainty, unless they are fitted too. Residuals that are
    correlated have widened it already."""
    fit, degree = found.fit, found.fit.shape.degree
    if degree == 1 or not fit.scatter.is_white:
        return found
    freer = FittedPole(fit.refitted(fit.shape.with_degree(degree + 2)), found.k)
    is_measured = _LEAST_DEVIATIONS * freer.width_deviation < abs(freer.pole.imag)
    return freer if is_measured and _is_same(found.pole, freer.pole) else found


def find_poles(f: Real, S: Complex) -> PoleSearch:
    """`f` ascends, and may repeat."""
    straightened = _without_delay(f, S)
    is_stray, variance = strays(straightened), point_variance(straightened)
    unresolved: list[float] = f[is_stray].tolist()
    f, S = f[~is_stray], S[~is_stray]
    poles: list[FittedPole] = []
    known: list[tuple[complex, float]] = []
    clean: list[WindowFit] = []
    waiting, failures = _guesses(f, straightened[~is_stray])[::-1], 0
    while waiting and failures < _MOST_FAILURES:
        guess = waiting.pop()
        if _is_explained(guess, known) or any(_holds(fit, f, guess.pole) for fit in clean):
            continue
        start, failures = _first_look(f, S, guess, variance), failures + 1
        is_new = start is not None and not any(_is_same(start, each.pole) for each in poles)
        if start is not None and is_new and (own := _fit_about(f, S, start)):
            earlier = [*poles]
            clean += [own.fit] if own.fit.scatter.is_white else []
            for each in _held_poles(f, S, own):
                pole, (low, high) = each.pole, each.fit.frequencies[[0, -1]]
                known.append((pole, each.power))
                # A second line so close to an earlier one would have shown in that one's fit.
                if not low < pole.real < high or any(overlap(pole, e.pole) for e in earlier):
                    continue
                if not each.fit.is_resolved(each.k):
                    is_notable = np.abs(each.fit.circle(each.k)).max() > _NOTABLE
                    unresolved += [pole.real] if is_notable else []
                elif _is_resonance(each, len(f), guess.variance):
                    poles.append(each)
                    failures = 0
        known += [] if _is_explained(guess, known) else [(guess.pole, guess.gain)]
    # Every passive resonance runs the same way round, so one that does not is no resonance.
    way = np.sign(sum(each.pole.imag / each.width_deviation for each in poles))
    poles = [_with_spare_degrees(each) for each in poles if each.pole.imag * way > 0]
    return PoleSearch(sorted(poles, key=lambda each: each.pole.real), sorted(unresolved))


def circle_misfit(f: Real, S: Complex) -> float:
    """How far the strongest feature is from a circle: what a fit leaves, over what it explains."""
    misfits = [np.inf]
    for guess in _guesses(f, _without_delay(f, S))[:1]:
        window = _window(f, guess.pole, _REACHES[-1])
        fit = one_circle(f[window], S[window], guess.pole)
        explained = float(np.sum(np.abs(fit.distinct_part(0)) ** 2))
        misfits += [fit.cost / explained] if explained else []
    return min(misfits)
