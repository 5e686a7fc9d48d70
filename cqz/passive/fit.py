"""From data to a passive admittance: the order, the error, and the refusals."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cqz.arrays import Complex, Index, Real
from cqz.errors import InputError, RefusalError
from cqz.passive.data import FOR_TRACES, NetworkData
from cqz.passive.first_guess import loewner_poles, with_residues
from cqz.passive.least_squares import MOST_WORK, Fitted, Samples, refined
from cqz.passive.selection import (
    STEPS,
    candidates,
    is_no_worse,
    pruned,
    with_whole_directions,
    without_faint_loops,
    without_fillers,
)
from cqz.passive.terms import FosterTerm, Kind, total, transmission

#: The work grows as the fourth power of the ports, and the third of the poles.
MOST_PORTS, MOST_POLES = 12, 80
#: With fewer frequencies, no fit can be told from an interpolation.
FEWEST_POINTS = 10
#: The terms are chosen on about this many numbers, from between so many frequencies, and are then
#: fitted to up to this many.
CHOSEN_ON, FEWEST_CHOSEN, MOST_CHOSEN, FITTED_ON = 6000, 120, 300, 100_000
#: An error below this leaves a frequency good to 1e-8.
FINEST = 2e-9
#: A fit is refused if it misses a point by more than this, and by this many times the noise.
LARGEST_ERROR, NOISE_PEAK = 3e-3, 8.0
#: A point is a stray if it is missed by this many times more than its neighbours, and by more than
#: `SLIGHT`. With more of them than `MOST_STRAYS`, it is the fit that is wrong.
STRAY, SLIGHT, MOST_STRAYS = 4.0, 1e-5, 5
#: Above this error in each number, the linear error is the better guide.
FAR = 0.03
#: Below this error, the search needs no second start. Once it has spent the share `PATIENCE` of its
#: work, it then ends at a term that leaves the share `SLOW` of the cost, unless that is noise.
FAIR, PATIENCE, SLOW = 3e-5, 0.03, 0.5
#: So many of the best candidates are tried before the search ends.
TRIES = 3
#: A point joins those that terms are chosen on if it is missed by more than any of them, and by
#: this many times the goal. So many join at a time.
OUTLYING, MOST_JOINING = 2.0, 24


class FosterFit(NamedTuple):
    data: NetworkData
    #: In units of the highest frequency, and of the references.
    terms: list[FosterTerm]
    #: The largest of any entry of S.
    error: float
    #: The frequencies that were left out, as off the curve of their neighbours.
    strays: tuple[float, ...] = ()

    def S(self, frequencies: Real) -> Complex:
        M = transmission(self.terms, frequencies / self.data.frequencies[-1], self.data.ports)
        return 2 * M - np.eye(self.data.ports)

    def admittance(self) -> dict[str, Any]:
        """The keys of an `admittance` element, in SI units, without those that are zero."""
        top, ports = 2 * math.pi * float(self.data.frequencies[-1]), self.data.ports
        siemens = 1 / np.sqrt(np.outer(self.data.references, self.data.references))
        constant, poles, losses = total(self.terms, Kind.RESISTOR, ports)[0], [], []
        for term in sorted(self.terms, key=lambda term: term.size):
            U, w = np.outer(term.u, term.u.conj()), term.size
            U = (U + U.conj().T) / 2
            if term.kind is Kind.GYRATOR:
                constant = constant - w * U.imag
            elif term.kind is Kind.POLE:
                U = 2 * (1 + w * w) * U
                constant = constant + U.imag / w
                parts = {"A": U.real * top * siemens, "B": -U.imag * w * top**2 * siemens}
                losses.append(2 * (term.tangent or 0.0))
                poles.append({"frequency": w * top / (2 * math.pi)} | _present(parts))
        matrices = {"constant": constant * siemens, "pole_loss": np.array([losses])}
        for key, kind, power in (
            ("at_zero", Kind.INDUCTOR, 1),
            ("at_infinity", Kind.CAPACITOR, -1),
        ):
            size, loss = (each * top**power * siemens for each in total(self.terms, kind, ports))
            matrices |= {key: size, f"{key}_loss": loss}
        return _present(matrices) | ({"poles": poles} if poles else {})


def _present(matrices: dict[str, Real]) -> dict[str, Any]:
    return {k: tuple(map(tuple, (m + 0.0).tolist())) for k, m in matrices.items() if m.any()}


def passive_fit(data: NetworkData) -> FosterFit:
    if data.ports > MOST_PORTS:
        cause = f"the data has {data.ports} ports, and cqz fits up to {MOST_PORTS}."
        raise InputError(
            "too-large", cause, "Export the chip in parts, or end unused ports in loads."
        )
    if len(data.frequencies):
        data.refuse_gain()
    data = data.within(np.finfo(float).tiny, math.inf)
    if (count := len(data.frequencies)) < FEWEST_POINTS:
        cause = f"the data has {count} frequencies above zero, and a fit needs {FEWEST_POINTS}."
        raise InputError("too-few-points", cause, "Export more of them, or widen band.")
    strays: list[float] = []
    fit, missed = _fitted(data)
    if len(stray := _stray_points(missed, data.noise)):
        strays = data.frequencies[stray].tolist()
        kept = np.delete(np.arange(count), stray)
        fit, missed = _fitted(replace(data, frequencies=data.frequencies[kept], S=data.S[kept]))
    if not fit.error <= max(LARGEST_ERROR, excused_error(data)):
        worst = fit.data.frequencies[missed.argmax()]
        raise _poor(f"is off by {fit.error:.2g} in S at {worst:.7g} Hz")
    return fit._replace(strays=tuple(strays))


def excused_error(data: NetworkData) -> float:
    """By how much the data's own noise and rounding may make a fit miss a point."""
    return NOISE_PEAK * data.noise + 2 * data.rounding


def _poor(fault: str) -> RefusalError:
    return RefusalError(
        "poor-fit",
        f"the best passive fit {fault}.",
        "Choose a narrower band, or export more points. The data must be of a linear circuit with "
        f"little loss, for signals exp(+j omega t). {FOR_TRACES}",
    )


def _fitted(data: NetworkData) -> tuple[FosterFit, Real]:
    """The fit, and its error at each frequency."""
    omega, kinds = data.frequencies / data.frequencies[-1], (data.is_reciprocal, data.is_lossy)
    S = (data.S + data.S.transpose(0, 2, 1)) / 2 if kinds[0] else data.S
    # What shows as gain is an error of the data, and a closer fit would only follow that.
    goal = max(FINEST, data.rounding / 4, min(data.gain / 10, data.gain - 10 * data.noise))
    every = Samples(omega, S, *kinds, goal)
    with np.errstate(all="ignore"):
        fit = FosterFit(data, _Search(every, data.noise).best(), 0.0)
        missed = np.abs(fit.S(data.frequencies) - data.S).max(axis=(1, 2))
    if 2 * sum(term.count for term in fit.terms) > every.size:
        raise _poor("needs more points than the data has")
    return fit._replace(error=float(missed.max())), missed


def _stray_points(missed: Real, noise: float) -> Index:
    """A few single points that are missed by far more than their neighbours."""
    around = np.pad(missed, 1, mode="reflect")
    usual = np.maximum(around[:-2], around[2:]).clip(min=max(NOISE_PEAK * noise, SLIGHT) / STRAY)
    stray = np.flatnonzero(missed > STRAY * np.maximum(usual, np.median(missed)))
    return stray if len(stray) <= MOST_STRAYS else stray[:0]


class _Search:
    """Terms are chosen on some of the frequencies, which the worst fitted ones join."""

    def __init__(self, every: Samples, noise: float) -> None:
        self._every, self._noise = every, noise
        wanted = CHOSEN_ON * len(every.omega) // every.size
        self._chosen = _spread_out(every, min(max(wanted, FEWEST_CHOSEN), MOST_CHOSEN))

    @property
    def _samples(self) -> Samples:
        return self._every.some(self._chosen)

    def best(self) -> list[FosterTerm]:
        every, found = self._every, []
        final = every.some(_spread_out(every, FITTED_ON * len(every.omega) // every.size))
        for poles in (loewner_poles(self._samples)[:MOST_POLES], []):
            fitted = self._grown(with_residues(self._samples, poles))
            found.append(refined(final, fitted.terms, 0))
            if found[-1].cost < max(final.size * max(2 * self._noise, FAIR) ** 2, final.enough):
                break
        simple = pruned(
            self._samples, refined(self._samples, min(found, key=lambda e: e.cost).terms, 0)
        )
        simple = without_fillers(self._samples, simple, self._noise)
        simple = without_faint_loops(self._samples, simple)
        for kind in (Kind.INDUCTOR, Kind.CAPACITOR):
            simple = with_whole_directions(self._samples, simple, kind)
        # The last steps are not the search's to spend.
        final.work.left = math.inf
        return refined(final, simple.terms, 4).terms

    def _refined(self, terms: list[FosterTerm]) -> Fitted:
        samples = self._samples
        if refined(samples, terms, 0).cost > samples.size * FAR**2:
            terms = refined(samples, terms, STEPS, linear=True).terms
        return refined(samples, terms, STEPS)

    def _grown(self, terms: list[FosterTerm]) -> Fitted:
        fitted = pruned(self._samples, self._refined(terms))
        for _ in range(2 * MOST_POLES):
            if self._take_in_outliers(fitted):
                fitted = self._refined(fitted.terms)
            samples = self._samples
            is_full = sum(term.kind is Kind.POLE for term in fitted.terms) >= MOST_POLES
            if fitted.cost < samples.enough or is_full or samples.work.left < 0:
                break
            is_far = fitted.cost > samples.size * FAR**2
            for term in candidates(samples, fitted, linear=is_far)[:TRIES]:
                trial = self._refined([*fitted.terms, term])
                if trial.cost < fitted.cost:
                    trial = pruned(samples, trial) if trial.cost < samples.size * FAR**2 else trial
                if trial.cost < fitted.cost and not is_no_worse(samples, fitted, trial):
                    break
            else:
                break
            is_slow, fitted = trial.cost > SLOW * fitted.cost, trial
            is_fair = self._noise < FAIR / 10 and fitted.cost < samples.size * FAIR**2
            if is_slow and is_fair and samples.work.left < (1 - PATIENCE) * MOST_WORK:
                break
        return fitted

    def _take_in_outliers(self, fitted: Fitted) -> bool:
        missed = np.abs(self._every.errors(fitted.terms)[0]).max(axis=(1, 2))
        worst = np.argsort(-missed, kind="stable")[: MOST_JOINING // 3]
        usual = missed[self._chosen].max()
        if self._noise > FAIR / 10:
            # A point that stands out of the noise brings its neighbours, though it be chosen.
            usual = min(usual, NOISE_PEAK * np.median(missed))
        worst = worst[missed[worst] > max(usual, OUTLYING * self._every.goal)]
        joining = np.setdiff1d(
            np.add.outer(worst, [-1, 0, 1]).clip(0, len(missed) - 1), self._chosen
        )
        if not len(joining) or len(self._chosen) > 3 * MOST_CHOSEN:
            return False
        self._chosen = np.union1d(self._chosen, joining)
        return True


def _spread_out(samples: Samples, count: int) -> Index:
    """About that many frequencies: some evenly, and the others where S bends most."""
    omega, S = samples.omega, samples.S
    if len(omega) <= count:
        return np.arange(len(omega))
    shares = ((omega[1:-1] - omega[:-2]) / (omega[2:] - omega[:-2]))[:, None, None]
    bends = np.abs(S[1:-1] - (1 - shares) * S[:-2] - shares * S[2:]).max(axis=(1, 2))
    weights = np.sqrt(np.pad(bends, 1, mode="edge")) + np.finfo(float).tiny
    by_bends = np.searchsorted(np.cumsum(weights), np.linspace(0, weights.sum(), count // 2))
    by_frequency = np.searchsorted(omega, np.linspace(omega[0], omega[-1], count // 4))
    by_index = np.linspace(0, len(omega) - 1, count // 4).round().astype(np.intp)
    sharpest = 1 + np.argsort(-bends, kind="stable")[: count // 8]
    return np.unique(
        np.concatenate([by_bends, by_frequency, by_index, sharpest]).clip(0, len(omega) - 1)
    )
