"""A junction between two shorted lines, in the exact normal modes of the lines.

Nothing here uses ladders. The lowest mode that the junction feels has all its states; the next
ones share three quanta, and the rest average the cosine, and give way to its current.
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
    others = [
        c for n in range(quanta + 1) for c in combinations_with_replacement(range(1, modes), n)
    ]
    counts = np.array([[n, *map(c.count, range(1, modes))] for n in range(states) for c in others])
    points, axes = eigh(np.diag(np.sqrt(np.arange(1, 80)), -1))

    def cosine(order):
        total = np.exp(2j * math.pi * order * flux)
        for mode in range(modes):
            own = axes * np.exp(1j * order * math.sqrt(variances[mode]) * points) @ axes.T
            total = total * own[np.ix_(counts[:, mode], counts[:, mode])]
        return total.real

    # Second order in the rest, with their frequencies taken as far above the levels.
    rest = f[modes:], variances[modes:]
    times = np.exp(np.arange(-25, 3, 0.3)) / f[modes]
    G = np.exp(-np.outer(times, rest[0])) @ rest[1]
    second = EJ**2 / 2 * 0.3 * times @ (1 - np.exp(-G))
    levels = eigh(
        np.diag(counts @ f[:modes]) - EJ * cosine(1) + second * cosine(2), eigvals_only=True
    )
    return levels[1:4] - levels[0]
