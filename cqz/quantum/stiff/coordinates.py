"""New positions for a cluster of sites: the soft cosines' arguments, and normal modes.

A stiff cosine is solved in one well, and a soft one keeps its period. Each stiff cosine gives a
parabola to the quadratic terms, so that the stiffness of the positions is

    K = (that of the inductors) + sum_j curvature_j rates_j rates_j^T,

where cosine j has the argument rates_j . x. The modes are those of that linear circuit with the
soft arguments held, and are measured from where they then rest.
"""

import math
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Index, Mask, Real
from cqz.modes.well_search import cosine_derivative
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.hamiltonian.lattice import reduced
from cqz.quantum.hamiltonian.remainders import smoothed
from cqz.quantum.hamiltonian.two_tier import DEPENDENT
from cqz.quantum.levels import LEAST_RELAXED
from cqz.quantum.stiff.array_modes import Split, split_modes
from cqz.quantum.stiff.choice import MOST_PERIODIC, StiffSet

#: Up to this many variables, every mode of a cluster is solved for.
MOST_SOLVED = 5
#: Of a larger one up to the first number of modes are, and with all that is coupled to it, there
#: may be the second number of variables.
MOST_ARRAY_MODES, MOST_BESIDE_DARK_MODES = 4, 6
#: The fluctuations shift the mean phases by up to some tenths of a radian. Newton's method follows
#: that in so many steps, and stops at one above this size.
NEWTON_STEPS, LARGEST_STEP = 3, 0.5


class Coordinates(NamedTuple):
    """Old positions = `transform` @ new ones, which are periodic, soft, and then `modes`."""

    transform: Real
    #: For each periodic or soft position, the place in the cluster of a cosine to name it after.
    named_after: list[int]
    periodic: int
    modes: Split
    frequencies: Real
    #: For each stiff cosine: where its parabola touches it, and the slope and curvature there.
    parabolas: Real


def coordinates(
    form: Canonical, cluster: StiffSet, at_rest: Real, others: int, window: float, tolerance: float
) -> Coordinates | None:
    """`at_rest` holds the cosines' arguments at the equilibrium, and `others` counts the sites that
    are coupled to the cluster. None if the soft cosines hold it up, or it is too large even so.
    """
    sites, stiff = cluster.sites, cluster.stiff
    rates = form.arguments[np.ix_(cluster.elements, sites)]
    by_height = np.argsort(-np.abs(cluster.amplitudes).sum(axis=1), kind="stable")
    soft = by_height[~stiff[by_height]]
    T, named_after = _unwrapped(rates, int(np.count_nonzero(sites < form.periodic)), stiff, soft)
    periodic = len(named_after)
    rates, linear = rates @ T, T.T @ form.Q[np.ix_(sites, sites)] @ T
    moving, linear = rates[:, periodic:], linear[periodic:, periodic:]
    parabolas = _parabolas(cluster, moving, linear, at_rest)
    K = linear + (moving[stiff].T * parabolas[2]) @ moving[stiff]
    held = independent(moving, [k for k in soft.tolist() if not rates[k, :periodic].any()])
    try:
        T[:, periodic:] = T[:, periodic:] @ _held_and_resting(moving[held], K)
    except np.linalg.LinAlgError:
        return None
    if (
        2 < len(held) <= len(sites) <= MOST_PERIODIC
        and _least_relaxed(moving[held], K) < LEAST_RELAXED
    ):
        # Arguments that can only move together are poor sites, and `decoupled` unlocks only pairs.
        return None
    first = periodic + len(held)
    # The momenta turn the other way.
    to_old = np.zeros((form.size, len(sites)))
    to_old[sites] = np.linalg.inv(T).T
    Q = form.Q[form.size :, form.size :]
    squares, axes = np.linalg.eigh(to_old[:, first:].T @ Q @ to_old[:, first:])
    modes: Split | None = Split(np.eye(len(squares)), len(squares), 0)
    if len(sites) > MOST_SOLVED:
        outside = np.hstack([to_old[:, :first], np.delete(np.eye(form.size), sites, axis=1)])
        drives = (to_old[:, first:] @ axes).T @ Q @ outside
        drives /= np.sqrt((outside * (Q @ outside)).sum(axis=0))
        needed = (form.arguments[np.ix_(cluster.elements[soft], sites)] @ T)[:, first:] @ axes
        needed[np.abs(needed) * squares**0.25 < DEPENDENT] = 0
        room = min(MOST_ARRAY_MODES, MOST_BESIDE_DARK_MODES - first - others)
        # With no soft variable the lowest mode must be listed, however low the levels wanted.
        window = window if first else max(window, math.sqrt(squares[0]))
        modes = split_modes(np.sqrt(squares), drives, needed.T, window, tolerance, room)
    if modes is None or not (first or modes.listed):
        return None
    f = np.sqrt(squares @ modes.rotation**2)
    shapes = T[:, first:] @ axes @ modes.rotation * np.sqrt(f)
    # A fixed sign lets a sweep start each point from the one before.
    T[:, first:] = shapes * np.where(np.sqrt(np.arange(len(sites)) + 2) @ shapes < 0, -1, 1)
    return Coordinates(T, named_after + held, periodic, modes, f, parabolas)


def _unwrapped(rates: Real, periodic: int, stiff: Mask, soft: Index) -> tuple[Real, list[int]]:
    """Positions of which the first stay periodic, since no stiff cosine winds with them.

    Euclid's algorithm finds them without harm to the lattice. Each is then made the argument of a
    soft cosine, whose place is returned.
    """
    windings = rates[stiff, :periodic].round().astype(np.intp)
    events, _, wound, _ = reduced(windings.T.copy(), [None] * len(windings))
    T = np.eye(rates.shape[1])
    T[:periodic, :periodic] = np.vstack([events[wound:], events[:wound]]).T
    count, named_after = periodic - wound, []
    for k in range(count):
        now = rates[soft] @ T
        own = np.flatnonzero((now[:, k] != 0) & (np.count_nonzero(now[:, :count], axis=1) == 1))
        named_after.append(int(soft[own[0] if len(own) else np.abs(now[:, k]).argmax()]))
        if len(own):
            T[:, count:] -= np.outer(T[:, k], now[own[0], count:] / now[own[0], k])
    return T, named_after


def _parabolas(cluster: StiffSet, rates: Real, linear: Real, at_rest: Real) -> Real:
    """Rows of the point u, the slope and the curvature of each stiff cosine's parabola.

    They are those of the averaged cosine, exp(-<u^2> / 2) times the bare one, at the minimum of the
    averaged potential. If there are other low wells, they are fitted through all of those.
    """
    stiff = cluster.stiff
    averaged = smoothed(cluster.amplitudes, cluster.slips.spreads * stiff)
    balance = cosine_derivative(cluster.amplitudes, at_rest, 1)
    shift = np.zeros(len(linear))
    for _ in range(NEWTON_STEPS):
        slopes, bends = (cosine_derivative(averaged, at_rest + rates @ shift, n) for n in (1, 2))
        gradient = linear @ shift + (slopes - balance) @ rates
        step = np.linalg.lstsq(linear + (rates.T * bends) @ rates, -gradient, rcond=None)[0]
        if np.abs(rates @ step).max() > LARGEST_STEP:
            break
        shift += step
    u = at_rest + rates @ shift
    if len(cluster.rivals):
        return np.array([u, *_through_wells(cluster, averaged, u)])[:, stiff]
    return np.array([u, *(cosine_derivative(averaged, u, n) for n in (1, 2))])[:, stiff]


def _through_wells(cluster: StiffSet, amplitudes: Complex, u: Real) -> Real:
    """The slopes at u and the curvatures that fit the cosines best across all the low wells.

    The sites' bases are chosen from the parabolas. One that touched a single well would raise the
    others out of those bases, and their levels would be missed.
    """
    wells = np.vstack([0 * u, cluster.rivals])
    steps = np.vstack([wells + side * np.sqrt(cluster.slips.spreads) for side in (-1, 0, 1)])
    values = cosine_derivative(amplitudes, u + steps, 0)
    fits = [
        np.polynomial.polynomial.polyfit(*each, 2) for each in zip(steps.T, values.T, strict=True)
    ]
    return np.asarray(np.transpose(fits)[1:] * [[1], [2]])


def independent(forms: Array, order: list[int]) -> list[int]:
    """Those of the rows in `order` that the ones before them do not span."""
    chosen: list[int] = []
    for row in order:
        if np.linalg.matrix_rank(forms[[*chosen, row]], DEPENDENT) > len(chosen):
            chosen.append(row)
    return chosen


def _least_relaxed(forms: Real, K: Real) -> float:
    """The least share of a form's stiffness that is left when the other forms are free to follow:
    1 / (X_ii (X^-1)_ii), with the compliance X = forms K^-1 forms^T.
    """
    compliance = forms @ np.linalg.solve(K, forms.T)
    return float(1 / (compliance.diagonal() * np.linalg.inv(compliance).diagonal()).max())


def _held_and_resting(forms: Real, K: Real) -> Real:
    """Columns that move one form each at the least cost, then columns of unit stiffness that move
    none. Raises unless the stiffness K is positive.
    """
    from_unit = np.linalg.inv(np.linalg.cholesky(K)).T
    axes, sizes = np.linalg.qr((forms @ from_unit).T, mode="complete")
    count = len(forms)
    axes[:, :count] = axes[:, :count] @ np.linalg.inv(sizes[:count]).T
    return np.asarray(from_unit @ axes)


def lowest_hidden(found: Coordinates) -> float:
    return float(found.frequencies[found.modes.listed :].min(initial=math.inf))
