"""`rabi`, `resonance`, `stark` and `zx` in one set of driven levels, each with its errors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cqz.accuracy import BASIS, FITTED_DATA, HIGHER_ORDERS
from cqz.arrays import Array, Real
from cqz.design.mode_names import NoMeaningError
from cqz.quantum.driven.levels import DrivenLevels
from cqz.quantum.estimates import Estimate
from cqz.quantum.floquet.following import SPREAD
from cqz.quantum.floquet.rates import MIXED, cross_resonance, resonance, stark_shifts
from cqz.quantum.floquet.sambe import Periodic
from cqz.quantum.floquet.values import FloquetValues

#: States collide where a resonance has this share. A step of their following takes up to a tenth.
COLLISION = 0.2
#: Estimates of what the Hamiltonian lacks are of the first order, and are raised by this factor.
MARGIN = 2.0
#: Levels without the resonators lack their sidebands. They serve only for a drive so near to one
#: that it changes the force by this share.
ON_A_RESONATOR = 0.02
#: Two levels closer than this share of a qubit's frequency have no transition to drive.
DEGENERATE = 1e-9


def stark(
    levels: DrivenLevels, amplitudes: Mapping[float, Real], tolerance: float, is_map: bool
) -> Iterator[list[Estimate]]:
    """For each frequency in turn, at its own amplitudes.

    The network acts back on each of the two states in its own way, by the factors r_0 and r_1.
    To second order the shift is then that of a drive whose power has the factor Re(r_0 r_1*). Near
    a lossy resonator that is the result of Gambetta and others, Phys. Rev. A 74, 042318.
    """
    lower, upper = levels.named
    feedback = np.array([[levels.feedback(k, f) for k in levels.named] for f in amplitudes])
    r, slopes = feedback[..., 0], feedback[..., 1].real.sum(axis=1)
    powers = (r[:, 0] * r[:, 1].conj()).real
    scaled = zip(amplitudes.items(), np.sqrt(np.abs(powers)), strict=True)
    every = [(levels.at(f), own * factor) for (f, own), factor in scaled]
    for k, found in enumerate(stark_shifts(every, lower, upper, tolerance, is_map=is_map)):
        if not levels.has_modes and np.abs(1 - r[k]).max() < ON_A_RESONATOR:
            yield [Estimate(None, reason=SPREAD, is_out_of_reach=True)] * len(found.values)
            continue
        # The drive moves the transitions, and with them the response that acts back.
        moves = np.abs(found.values) * np.abs(r[k]).max() ** 2 / (abs(powers[k]) or 1.0)
        doubt = MARGIN * slopes[k] * moves + np.abs(1 - r[k]).mean() * sum(levels.doubts.values())
        yield _estimates(
            levels, *every[k], found._replace(values=np.sign(powers[k]) * found.values), doubt
        )


def transition(levels: DrivenLevels, amplitude: float, tolerance: float) -> dict[str, Estimate]:
    """The resonance and the Rabi frequency."""
    lower, upper = sorted(levels.named)
    f = levels.energies[upper] - levels.energies[lower]
    if f <= DEGENERATE * levels.energies[-1]:
        raise NoMeaningError(f"{levels.text(lower)} and {levels.text(upper)} are degenerate")
    both = resonance(levels.at, lower, upper, f, amplitude, tolerance)
    H = levels.at(float(both[0].values[0]))
    doubt = _doubt(levels, [(lower, upper)], H.frequency)
    found = (_estimates(levels, H, np.array([amplitude]), each, doubt)[0] for each in both)
    return dict(zip(("resonance", "rabi"), found, strict=True))


def zx(levels: DrivenLevels, amplitude: float, tolerance: float) -> Estimate:
    ground, target, control, both = levels.named
    pairs, f = [(ground, target), (control, both)], levels.energies[target]
    elements = np.array([levels.phases(upper, f)[:, lower] for lower, upper in pairs])
    # The phase across the target's own junction stands for its raising operator.
    phases = np.exp(1j * np.angle(elements[:, np.abs(elements[0]).argmax()]))
    rates = cross_resonance(H := levels.at(f), pairs, phases, amplitude, tolerance)
    return _estimates(levels, H, np.array([amplitude]), rates, _doubt(levels, pairs, f))[0]


def _doubt(levels: DrivenLevels, pairs: Sequence[tuple[int, int]], f: float) -> float:
    """The relative error of the amplitude, from what the Hamiltonian lacks at that frequency."""
    feedback = max(abs(levels.feedback(k, f, pair).factor - 1) for pair in pairs for k in pair)
    return MARGIN * (feedback + max(levels.lost_share(*pair, f) for pair in pairs) / 2)


def _estimates(
    levels: DrivenLevels, H: Periodic, amplitudes: Real, rates: FloquetValues, doubt: Array | float
) -> list[Estimate]:
    """`doubt` is a relative error of the drive's amplitude."""
    errors = {term: np.abs(rates.slopes @ e.T).sum(axis=1) for term, e in levels.errors.items()}
    others = [(term, share * rates.growth) for term, share in levels.doubts.items()]
    others.append((FITTED_DATA, levels.doubt_of_the_data(H) * rates.growth))
    shifts, shares = levels.beyond_the_edge(H, amplitudes, rates.weights)
    basis = rates.errors + (shares * rates.growth if rates.is_rate else shifts)
    for term, sizes in (*others, (HIGHER_ORDERS, doubt * rates.growth), (BASIS, basis)):
        errors[term] = errors.get(term, 0.0) + sizes
    keys, rows = [(term, object()) for term in errors], np.transpose(list(errors.values())).tolist()
    found = [
        Estimate(value, dict(zip(keys, row, strict=True)), levels.method, None, levels.collision)
        for value, row in zip(rates.values.tolist(), rows, strict=True)
    ]
    for k in np.flatnonzero(rates.mixing > COLLISION).tolist():
        own, other, quanta, is_passed = rates.rival(k)
        if own == other:
            found[k] = Estimate(None, reason=SPREAD, is_out_of_reach=True)
            continue
        count = "one quantum" if abs(quanta) == 1 else f"{abs(quanta)} quanta"
        text = f"the drive mixes {levels.text(own)} with {levels.text(other)}"
        text += f", by {count}" if quanta else ""
        found[k] = replace(found[k], collision=text)
        # Just past a wide resonance, a slow ramp and a fast one end in different states.
        if rates.mixing[k] > MIXED or is_passed:
            found[k] = Estimate(None, {}, levels.method, text, text)
    return found
