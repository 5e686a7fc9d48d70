"""The zero-point spread of each cosine's argument, with every mode of the lines.

The variance is (hbar / pi) times the integral of the response X(s) over real s > 0. There the exact
line is its ladder with one change: the last term (2n - 1) / x gains the rest of the continued
fraction, I_(n + 1/2)(x) / I_(n - 1/2)(x).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ive

from cqz.arrays import Real
from cqz.assembly import Network
from cqz.circuit.constants import HBAR
from cqz.modes.damped.equations import DampedEquations

#: The integral goes over ln s in this step, which is exact to exp(-pi^2 / step).
STEP = 0.5
#: Its range, in multiples of the circuit's typical frequency: from 500 kHz to 5 PHz, say.
LOWEST, HIGHEST = 1e-4, 1e6
#: An integrand that is still this share of its peak at the end has no finite integral.
UNENDING = 0.04
#: Beyond this x, the Bessel functions' ratio is 1 and their library gives up.
LARGEST_ARGUMENT = 1e8


class Variances(NamedTuple):
    """For each junction and phase slip. They are infinite for a junction with no capacitance."""

    exact: Real
    #: The part of that which the ladders lack.
    missing: Real
    #: The same, with each s weighted by how far the cosine's own stiffness still matters there.
    uncertain: Real


def line_variances(network: Network, masses: Real) -> Variances:
    """`masses` are as for `DampedEquations`."""
    equations = DampedEquations(network, masses)
    s = equations.typical * np.exp(np.arange(math.log(LOWEST), math.log(HIGHEST), STEP))
    cosines, tails = ([each.branch for each in some] for some in (network.nonlinear, network.tails))
    across, count = equations.across([*cosines, *tails]), len(cosines)
    forces = np.pad(across.T.toarray(), ((0, len(equations.resistances)), (0, 0)))
    model, change = np.empty((2, len(s), count))
    for batch in equations.batches(len(s), len(forces.T)):
        z = equations.solver(s[batch] + 0j)(np.tile(forces, len(s[batch])))
        X = np.asarray(across @ z[: equations.basis.size]).real.reshape(
            len(forces.T), -1, len(forces.T)
        )
        X, added = X.transpose(1, 0, 2), rest_of_the_lines(network, s[batch])[:, :, None]
        # Woodbury's identity, for an admittance added to each tail.
        fed = np.linalg.solve(
            np.eye(len(tails)) + added * X[:, count:, count:], added * X[:, count:, :count]
        )
        model[batch] = X[:, range(count), range(count)]
        change[batch] = -np.einsum("sjt,stj->sj", X[:, :count, count:], fed)
    # A phase slip responds with its charge.
    is_junction, C = network.is_inductive[cosines], equations.masses[cosines]
    factors = np.where(is_junction, 1.0, -((s[:, None] * C) ** 2))
    exact, change = (model + change) * factors + np.where(is_junction, 0.0, C), change * factors
    weights = STEP * s * HBAR / math.pi
    # Below the range the response is constant, and above it falls as 1 / s^2.
    weights[[0, -1]] /= 1 - math.exp(-STEP)
    squares = np.array([element.unit**2 for element in network.nonlinear])
    matters = np.minimum(np.abs(exact) / np.array(network.values)[cosines], 1.0)
    found = (
        np.array([weights @ each for each in (exact, change, np.abs(change) * matters)]) / squares
    )
    integrand = np.abs(weights[:, None] * change)
    peaks = (weights[:, None] * exact).max(axis=0)
    found[
        :, (integrand[-1] > UNENDING * integrand.max(axis=0)) & (integrand[-1] > 1e-6 * peaks)
    ] = np.inf
    return Variances(*found)


def rest_of_the_lines(network: Network, s: Real) -> Real:
    """s times the admittance that makes each tail exact, with a row for each s."""
    if not network.tails:
        return np.empty((len(s), 0))
    branches, terms, delays = map(np.array, zip(*network.tails, strict=True))
    x, values = s[:, None] * delays / 2, np.array(network.values)[branches]
    above, below = (ive(terms + half, np.minimum(x, LARGEST_ARGUMENT)) for half in (0.5, -0.5))
    # Where those underflow, the ratio is about the next term.
    ratio = np.divide(above, below, out=x / (2 * terms + 1), where=above > 0)
    gain = x * ratio / (2 * terms - 1)
    in_series = -(s[:, None] ** 2) * values * gain / (1 + gain)
    return np.asarray(np.where(network.is_inductive[branches], gain / values, in_series))
