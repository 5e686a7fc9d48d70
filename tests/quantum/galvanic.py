"""A junction between two shorted lines, in the exact normal modes of the lines.

Nothing here uses ladders. The lowest mode that the junction feels has all its states; the next
ones share three quanta, and the rest only average the cosine.
"""

import math
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq

from cqz.circuit.constants import HBAR, REDUCED_FLUX_QUANTUM


def unimon_modes(C, Z0, delay, count):
    """With the junction open, and two equal lines: each f, and the phase's variance in it."""

    def susceptance(x):
        return x / delay * C * np.sin(x) - np.cos(x) / (2 * Z0)

    x = np.array([brentq(susceptance, k * math.pi, (k + 0.5) * math.pi) for k in range(count)])
    slopes = C + delay / (2 * Z0 * np.sin(x) ** 2)
    return x / (2 * math.pi * delay), HBAR * delay / (x * slopes * REDUCED_FLUX_QUANTUM**2)


def unimon_levels(EJ, C, Z0, delay, flux, modes=8, states=16, quanta=3):
    f, variances = unimon_modes(C, Z0, delay, 20_000)
    EJ *= math.exp(-variances[modes:].sum() / 2)
    others = [c for n in range(quanta + 1) for c in combinations_with_replacement(range(1, modes), n)]
    counts = np.array([[n, *map(c.count, range(1, modes))] for n in range(states) for c in others])
    exponential = np.exp(2j * math.pi * flux)
    for mode in range(modes):
        points, axes = eigh(np.diag(np.sqrt(np.arange(1, 80)), -1))
        own = axes * np.exp(1j * math.sqrt(variances[mode]) * points) @ axes.T
        exponential = exponential * own[np.ix_(counts[:, mode], counts[:, mode])]
    levels = eigh(np.diag(counts @ f[:modes]) - EJ * exponential.real, eigvals_only=True)
    return levels[1:4] - levels[0]
