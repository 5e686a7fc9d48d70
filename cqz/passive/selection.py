"""Which terms the data needs: adding the most useful one, and dropping the needless."""

from dataclasses import replace

import numpy as np

from cqz.arrays import Complex, Real
from cqz.passive.first_guess import gyrators, unit_direction
from cqz.passive.least_squares import Fitted, Samples, apart_from, refined
from cqz.passive.terms import FosterTerm, Kind, merged, total

#: A term must lower the cost by this many times the mean square of the residual. Noise alone gives
#: up to about 40, at the best of some thousand places.
SIGNIFICANT = 100.0
#: And by this share of the cost, unless it is a pole in the band.
WORTHWHILE = 0.05
#: A pole in the band must instead stand this many times above the residual, at two frequencies.
#: One that fits a single stray point, or a smooth error, would be a false mode.
VISIBLE = 4.0
#: A residual this many times the noise is systematic. Poles in the band are then dropped while
#: that raises the largest error by less than the second factor, unless they change S by `PLAIN`.
SYSTEMATIC, ABOVE_THE_ERROR, PLAIN = 3.0, 10.0, 0.1
#: Places for a background pole, as multiples of the band's top and as shares of its bottom.
ABOVE, BELOW = (1.02, 1.1, 1.3, 1.6, 2.2, 3.5, 6.0), (0.98, 0.9, 0.7, 0.4)
#: This many places in the band are looked at closely.
PLACES = 8
#: The steps that a model gets after a term is added or dropped.
STEPS = 25
#: An inductor that changes S by less than these would have hundreds of microhenries, or several.
#: Between them it must stand clear of the fit's error.
FAINT_LOOP = 3e-5, 2e-3
#: Ratios in a term's direction are tried as whole numbers if they are within these of one.
NEARLY_WHOLE = (0.05, 1e-3, 1e-5)


def candidates(samples: Samples, fitted: Fitted, *, linear: bool) -> list[FosterTerm]:
    """Terms that would lower the cost once the others give way, the best first."""
    omega, (errors, M) = samples.omega, samples.errors(fitted.terms, linear=linear)
    tangent, one = 0.0 if samples.is_lossy else None, np.zeros(samples.ports)
    Z = M @ errors.conj().transpose(0, 2, 1) @ M
    outside = [*(omega[-1] * x for x in ABOVE), *(omega[0] * x for x in BELOW)]
    shapes = [FosterTerm(Kind.POLE, one, w, tangent) for w in [*outside, *_places(samples, Z, M)]]
    shapes += [FosterTerm(kind, one, tangent=tangent) for kind in (Kind.INDUCTOR, Kind.CAPACITOR)]
    shapes += [FosterTerm(Kind.RESISTOR, one)] * samples.is_lossy
    terms = [_best_direction(samples, shape, Z) for shape in shapes]
    present = [term.u for term in fitted.terms if term.kind is Kind.GYRATOR]
    absent = [g for g in gyrators(samples) if not any((g.u == u).all() for u in present)]
    terms += [g.scaled(sign) for g in absent for sign in (1, -1)]
    effects = np.array([samples.flat(term.effect(omega, M)) for term in terms])
    new, residual = apart_from(samples.jacobian(fitted.terms, M), effects), samples.flat(errors)
    sizes, whole = np.linalg.norm(new, axis=1), np.linalg.norm(effects, axis=1)
    gains = np.divide(-new @ residual, sizes, out=0 * sizes, where=sizes > 1e-9 * whole)
    # It starts no larger than the error that it is to remove, and grows as the others give way.
    return [
        terms[k].scaled(min(gains[k] / sizes[k], np.linalg.norm(residual) / whole[k]))
        for k in np.argsort(-gains, kind="stable")
        if gains[k] > 0
    ]


def _places(samples: Samples, Z: Complex, M: Complex) -> list[float]:
    """Between which samples the residual looks most like a pole."""
    omega = samples.omega
    middles = (omega[1:] + omega[:-1]) / 2
    shapes = 1 / (1j * (omega - middles[:, None]))
    sums = (shapes @ Z.reshape(len(Z), -1)).reshape(-1, *Z.shape[1:])
    values, vectors = np.linalg.eigh(sums + sums.conj().transpose(0, 2, 1))
    u = vectors[:, :, -1]
    U = (u.conj()[:, :, None] * u[:, None]).reshape(len(u), -1)
    seen = (U @ (M.conj().transpose(0, 2, 1) @ M).reshape(len(M), -1).T).real
    scores = values[:, -1] / np.sqrt(
        (np.abs(shapes * seen) ** 2).sum(axis=1) + np.finfo(float).tiny
    )
    padded = np.pad(scores, 1)
    peaks = np.flatnonzero((scores >= padded[:-2]) & (scores >= padded[2:]))
    return list(middles[peaks[np.argsort(-scores[peaks], kind="stable")[:PLACES]]].tolist())


def _best_direction(samples: Samples, shape: FosterTerm, Z: Complex) -> FosterTerm:
    a, b = shape.factors(samples.omega)[0]
    slope = np.tensordot(a, Z, 1) + np.tensordot(b, Z, 1).T
    slope = slope + slope.conj().T
    if samples.is_reciprocal or shape.kind is not Kind.POLE:
        return replace(shape, u=np.linalg.eigh(slope.real)[1][:, -1])
    return replace(shape, u=unit_direction(np.linalg.eigh(slope)[1][:, -1] + 0j, samples))


def is_no_worse(samples: Samples, simpler: Fitted, fitted: Fitted) -> bool:
    margin = max(SIGNIFICANT / samples.size, WORTHWHILE) * fitted.cost
    return simpler.cost < max(fitted.cost + margin, samples.enough)


def _is_in_band(samples: Samples, term: FosterTerm) -> bool:
    return term.kind is Kind.POLE and samples.omega[0] < term.size < samples.omega[-1]


def _is_needed(samples: Samples, term: FosterTerm, effect: Real, cost: float) -> bool:
    """`effect` is what dropping the term would add to the residual."""
    mean_square = max(cost / samples.size, samples.goal**2)
    if effect @ effect < SIGNIFICANT * mean_square:
        return False
    if _is_in_band(samples, term):
        peaks = np.abs(effect).reshape(len(samples.omega), -1).max(axis=1)
        return bool(np.sort(peaks)[-2] ** 2 > VISIBLE**2 * mean_square)
    return bool(effect @ effect > max(WORTHWHILE * cost, samples.enough - cost))


def _missed_without(samples: Samples, terms: list[FosterTerm]) -> Complex:
    """How S changes if each term is dropped. To first order, a near short seems to do little."""
    parts = np.array([term.admittance(samples.omega) for term in terms])
    whole = np.eye(samples.ports) + parts.sum(axis=0)
    return np.asarray(2 * (np.linalg.inv(whole - parts) - np.linalg.inv(whole)))


def pruned(samples: Samples, fitted: Fitted) -> Fitted:
    """Poles go first: where an inductor or a capacitor will do, that is the simpler network."""
    fitted = fitted._replace(terms=merged(fitted.terms))
    while fitted.terms and samples.work.left > 0:
        terms, M = fitted.terms, samples.errors(fitted.terms)[1]
        effects = np.array([samples.flat(term.effect(samples.omega, M)) for term in terms])
        pairs = zip(terms, samples.flat(_missed_without(samples, terms)), strict=True)
        if len(kept := [t for t, e in pairs if _is_needed(samples, t, e, fitted.cost)]) < len(
            terms
        ):
            fitted = refined(samples, kept, STEPS)
            continue
        for k in _dispensable(samples, fitted, effects, M):
            simpler = refined(samples, terms[:k] + terms[k + 1 :], STEPS)
            if is_no_worse(samples, simpler, fitted):
                fitted = simpler
                break
        else:
            break
    return fitted


def _dispensable(samples: Samples, fitted: Fitted, effects: Real, M: Complex) -> list[int]:
    """The terms that the others could make up for, to first order."""
    terms, J = fitted.terms, samples.jacobian(fitted.terms, M)
    axes, small = np.linalg.qr(np.vstack([J, effects]).T)
    owners, found = np.repeat(range(len(terms)), [term.count for term in terms]), []
    for k, term in enumerate(terms):
        # The data's capacitance stays, however like a high pole: a junction needs one.
        if term.kind is not Kind.CAPACITOR:
            rest = apart_from(small[:, : len(J)].T[owners != k], small[None, :, len(J) + k])[0]
            if not _is_needed(samples, term, axes @ rest, fitted.cost):
                found.append((term.kind is not Kind.POLE, float(rest @ rest), k))
    return [k for *_, k in sorted(found)[:3]]


def without_fillers(samples: Samples, fitted: Fitted, noise: float) -> Fitted:
    """Where the residual is no noise but an error of the data, or a loss of another kind, faint
    poles take it up bit by bit. They would be false modes.
    """
    if fitted.cost < samples.size * (SYSTEMATIC * max(noise, samples.goal)) ** 2:
        return fitted
    allowed = ABOVE_THE_ERROR * np.abs(samples.errors(fitted.terms)[0]).max()
    while inside := [k for k, term in enumerate(fitted.terms) if _is_in_band(samples, term)]:
        sizes = np.abs(_missed_without(samples, fitted.terms)[inside]).max(axis=(1, 2, 3))
        if sizes.min() > PLAIN:
            break
        faintest = inside[int(sizes.argmin())]
        simpler = refined(samples, fitted.terms[:faintest] + fitted.terms[faintest + 1 :], STEPS)
        if np.abs(samples.errors(simpler.terms)[0]).max() > allowed:
            break
        fitted = simpler
    return fitted


def without_faint_loops(samples: Samples, fitted: Fitted) -> Fitted:
    """An inductor that hardly shows in the band only stands in for the tail of a low pole, and yet
    it would turn a transmon's island into a loop.
    """
    terms = merged(fitted.terms)
    if not terms:
        return fitted
    sizes = np.abs(_missed_without(samples, terms)).max(axis=(1, 2, 3))
    least = np.clip(ABOVE_THE_ERROR * np.abs(samples.errors(terms)[0]).max(), *FAINT_LOOP)
    pairs = zip(terms, sizes, strict=True)
    kept = [term for term, size in pairs if term.kind is not Kind.INDUCTOR or size > least]
    return refined(samples, kept, STEPS) if len(kept) < len(terms) else fitted


def with_whole_directions(samples: Samples, fitted: Fitted, kind: Kind) -> Fitted:
    """A port that carries no direct current must have exactly none, or its island would be a loop
    of enormous inductance; and so with a port that has no capacitance. So the directions of the
    inductors, or of the capacitors, are rounded if the data allows it.
    """
    own_terms = [term for term in fitted.terms if term.kind is kind]
    if not 0 < (rank := len(own_terms)) < samples.ports:
        return fitted
    basis = np.linalg.eigh(total(own_terms, kind, samples.ports)[0])[1][:, -rank:]
    for column in range(rank):
        row, pivot = divmod(int(np.abs(basis[:, column:]).argmax()), rank - column)
        basis[:, [column, column + pivot]] = basis[:, [column + pivot, column]]
        own = basis[:, column] / basis[row, column]
        basis -= np.outer(own, basis[row])
        basis[:, column] = own
    others = [term for term in fitted.terms if term.kind is not kind]
    for nearly in NEARLY_WHOLE:
        moves = np.where(np.abs(basis - basis.round()) < nearly, basis.round(), basis) + 0.0
        inverse = np.linalg.pinv(moves)
        rounded = [replace(term, u=moves @ (inverse @ term.u), moves=moves) for term in own_terms]
        if is_no_worse(samples, trial := refined(samples, others + rounded, STEPS), fitted):
            return trial
    return fitted
