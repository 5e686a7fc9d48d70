"""Going downhill from one start, and finding other starts where that was not enough."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from cqz.arrays import Real
from cqz.fitting.parameters import ParameterSpace

#: A descent that has not arrived after this many trials is going nowhere.
MOST_TRIALS = 50
#: It ends at a step or a gain below these shares, which are under the noise of any level.
LEAST_STEP, LEAST_GAIN = 1e-10, 1e-6
#: Beyond a factor of ten from the netlist's values, circuits can be very slow to solve. There a
#: step outwards has a limit, and a long one that gains under this share chases the unreachable.
FAR, LONGEST_FAR_STEP, LONG_FAR_STEP, LEAST_FAR_GAIN = np.log(10), 1.0, 0.2, 0.05
#: This share of the Jacobian's size holds back what it leaves free, so that steps are the shortest.
DAMPING = 1e-7
#: A start on a bound is moved inside by this share of a first step.
INSIDE = 1e-4
#: Starts are sought within these shares of the reach, in turn, so that near ones are found first.
SHELLS = (1 / 8, 1 / 4, 1 / 2, 1)
#: Each shell has this many points for each coordinate, and as many again; but at most the second.
POINTS, MOST_POINTS = 8, 48
#: Of which this many are descended from.
DESCENTS = 4
#: Halton's points are simple fractions, so shells that double in size would repeat them, and waste
#: descents. Shifted by an irrational number, the golden ratio, they do not.
SHIFT = (1 + 5**0.5) / 2


class Outcome(NamedTuple):
    x: Real
    cost: float
    is_good: bool


class _Arrived(Exception):
    pass


def descend(
    residuals: Callable[[Real], Real],
    jacobian: Callable[[Real], Real],
    space: ParameterSpace,
    start: Real,
    is_close: Callable[[Real], bool],
    most_trials: int = MOST_TRIALS,
) -> Real:
    """The least squares near `start`, or the first better point that `is_close`.

    A point where a residual is NaN is avoided.
    """
    size, steps = len(start), space.first_steps
    margin = INSIDE * np.minimum(steps, space.upper - space.lower)
    is_outside = (start <= space.lower) | (start >= space.upper)
    start = np.where(is_outside, start.clip(space.lower + margin, space.upper - margin), start)
    # scipy's first step is as long as the vector that it starts from.
    first = np.full(size, size**-0.5)
    best, rows = Outcome(start, np.inf, False), 0

    def place(z: Real) -> Real:
        return np.asarray(start + (z - first) * steps)

    def padded(z: Real) -> Real:
        nonlocal best, rows
        x, is_first = place(z), np.isinf(best.cost)
        outwards = np.abs(x).max() - max(np.abs(best.x).max(), FAR)
        if outwards > LONGEST_FAR_STEP:
            return np.full(rows + size, np.nan)
        found = residuals(x)
        rows = len(found)
        if (cost := float(found @ found)) < best.cost:
            is_lost = outwards > LONG_FAR_STEP and cost > (1 - LEAST_FAR_GAIN) * best.cost
            best = Outcome(x, cost, False)
            if cost == 0 or is_lost or (not is_first and is_close(x)):
                raise _Arrived
        elif is_first:
            raise _Arrived
        return np.pad(found, (0, size))

    def damped(z: Real) -> Real:
        found = np.nan_to_num(jacobian(place(z))) * steps
        if not found.any():
            raise _Arrived
        return np.vstack([found, DAMPING * np.abs(found).max() * np.eye(size)])

    bounds = first + (space.lower - start) / steps, first + (space.upper - start) / steps
    with suppress(_Arrived), np.errstate(divide="ignore", invalid="ignore"):
        least_squares(
            padded, first, damped, bounds, "trf", LEAST_GAIN, LEAST_STEP, None, max_nfev=most_trials
        )
    return best.x


def search(
    space: ParameterSpace,
    first: Outcome,
    costs_at: Callable[[Sequence[Real]], Sequence[float]],
    descend_from: Callable[[Real], Outcome],
    nearest_first: bool,
) -> Outcome:
    """The first good outcome, or else the best. `first` is that of the netlist's own values.

    Descents start from points that are better than those around them, so seldom twice in a valley.
    """
    best, size = first, len(first.x)
    places, costs = [first.x], [first.cost]
    count = min(POINTS * (size + 1), MOST_POINTS) // 2
    for shell, share in enumerate(SHELLS):
        if best.is_good:
            break
        half = _in_half_a_cube(shell * count, count, size)
        moves = np.stack([half, -half], axis=1).reshape(-1, size) * share
        moves *= np.where(moves < 0, *space.reaches)
        fresh = [space.start + move for move in moves if move.any()]
        places, costs = [*places, *fresh], [*costs, *costs_at(fresh)]
        waiting = list(range(len(places) - len(fresh), len(places)))
        waiting.sort(key=lambda k: round(np.sum(places[k] ** 2), 9) if nearest_first else costs[k])
        for _ in range(DESCENTS):
            scaled = np.array(places) / space.first_steps
            start = next((k for k in waiting if _is_lowest_around(k, scaled, costs)), None)
            if start is None or best.is_good:
                break
            waiting.remove(start)
            found = descend_from(places[start])
            places.append(found.x)
            costs.append(found.cost)
            best = (
                found if found.is_good or found.cost < best.cost * (1 - LEAST_GAIN**0.5) else best
            )
    return best


def _in_half_a_cube(skipped: int, count: int, size: int) -> Real:
    """Halton's points after the first `skipped`, which lie evenly however many are taken.

    The first coordinate is between 0 and 1, and the others are between -1 and 1.
    """
    from scipy.stats import qmc  # It is slow to load, and most fits need no other start.

    shares = (qmc.Halton(size, scramble=False).fast_forward(skipped).random(count) + SHIFT) % 1
    shares[:, 1:] = 2 * shares[:, 1:] - 1
    return np.asarray(shares)


def _is_lowest_around(k: int, places: Real, costs: list[float]) -> bool:
    """Whether a point is no worse than its nearest neighbour, and the nearest on its other side.

    The two nearest could both lie uphill of a point on a slope, whose descent would be wasted.
    """
    offsets = places - places[k]
    others = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")[1:]
    opposite = others[offsets[others] @ offsets[others[0]] < 0]
    around = [others[0], *opposite[:1]]
    return bool(np.isfinite(costs[k]) and costs[k] <= min(costs[other] for other in around))
