"""Levels of a fluxonium whose array is N equal junctions with no capacitance to ground.

Write the array's phases as theta_i = phi / N + xi_i, where the xi_i sum to zero. The kinetic energy
then separates, and the array's potential is exactly -EJ Re(exp(i phi / N) sum_i exp(i xi_i)). The
permutation-symmetric states of xi are Schwinger bosons over the oscillator states of one well, so
the cosines are whole but the array has no phase slips. Nothing here uses cqz.
"""

import random
from collections import Counter
from functools import cache

import numpy as np
import scipy.linalg
import scipy.sparse


def oscillator(width, size):
    """Return n^2, i n, and a map from f to the matrix of f(phase), for a given r.m.s. phase."""
    # Products are formed in a larger basis and then cut, which keeps the levels variational.
    lower = np.diag(np.sqrt(np.arange(1.0, 2 * size + 20)), 1)
    slope = (lower - lower.T) / (2 * width)
    points, vectors = np.linalg.eigh(width * (lower + lower.T))
    kept = vectors[:size]
    return (slope.T @ slope)[:size, :size], slope[:size, :size], lambda f: kept * f(points) @ kept.T


def partitions(total, largest, parts):
    """Yield the ways to share `total` quanta among at most `parts` junctions."""
    if total == 0:
        yield ()
    elif parts:
        for first in range(min(total, largest), 0, -1):
            for rest in partitions(total - first, first, parts - 1):
                yield (first, *rest)


@cache
def bosons(N, quanta):
    """Return the nonzero elements of every b_to^+ b_from, and each state's number of quanta."""
    states = [state for total in range(quanta + 1) for state in partitions(total, total, N)]
    totals = np.array([sum(state) for state in states])
    # States that differ in one junction share the state of the other N - 1.
    families = {}
    for index, state in enumerate(states):
        for level, filled in (Counter(state) + Counter({0: N - len(state)})).items():
            at = state.index(level) if level else len(state)
            families.setdefault(state[:at] + state[at + 1 :], []).append((index, level, filled))
    elements = []
    for family in families.values():
        index, level, filled = np.array(family).T
        i, j = np.indices((len(family), len(family))).reshape(2, -1)
        elements.append((index[i], index[j], level[i], level[j], np.sqrt(filled[i] * filled[j])))
    return *map(np.concatenate, zip(*elements, strict=True)), totals


def relative_motion(N, EJ, EC, quanta, kept):
    """Return the kinetic energy, sum cos(xi) and sum sin(xi) in the lowest `kept` states of xi."""
    rows, columns, to, source, weights, totals = bosons(N, quanta)

    def summed(matrix):
        entries = (weights * matrix[to, source], (rows, columns))
        return scipy.sparse.csr_array(entries, shape=(len(totals), len(totals)))

    # The self-consistent width leaves no pair creation to grow with N.
    variance = 0.0
    for _ in range(20):
        variance = np.sqrt(2 * EC / EJ * np.exp(variance * (1 - 1 / N) / 2))
    charge_squared, _, of_phase = oscillator(np.sqrt(variance), quanta + 1)

    # With the mean phase in its vacuum, only xi is left, and the vacuum's factor divides out.
    lower = summed(np.diag(np.sqrt(np.arange(1.0, quanta + 1)), 1))
    number = lower.T @ lower / N
    blocks = []
    for total in range(quanta + 1):
        shell = np.flatnonzero(totals == total)
        values, vectors = np.linalg.eigh(number[shell][:, shell].toarray())
        blocks.append(vectors[:, values < 0.5])
    basis = scipy.linalg.block_diag(*blocks)
    kinetic, cos, sin = (
        basis.T @ (summed(matrix) @ basis)
        for matrix in (
            4 * EC * charge_squared,
            of_phase(np.cos) * np.exp(variance / (2 * N)),
            of_phase(np.sin) * np.exp(variance / (2 * N)),
        )
    )
    lowest = np.linalg.eigh(kinetic - EJ * cos)[1][:, :kept]
    return [lowest.T @ matrix @ lowest for matrix in (kinetic, cos, sin)]


def symmetric_levels(N, array, small, flux, count, resonator=None, size=1.0):
    """Return the lowest `count` excited levels above the ground state. All energies are in GHz.

    `array` and `small` are the (EJ, EC) of one junction. `resonator` is (EL, EC, EC of the
    capacitor that joins it to the qubit node). `size` scales every cutoff: compare 1 with 1.3 to
    judge convergence. States that are not symmetric are absent, so the list is the circuit's whole
    spectrum only below the array's plasma frequency.
    """
    (EJ, EC), (small_EJ, small_EC) = array, small
    quanta, relative, phases, dressed, photons = (round(size * n) for n in (16, 14, 90, 60, 8))
    capacitance = np.array([[1 / small_EC + 1 / (N * EC)]])
    if resonator:
        EL, resonator_EC, coupler_EC = resonator
        capacitance = np.diag([capacitance[0, 0], 1 / resonator_EC])
        capacitance += np.array([[1, -1], [-1, 1]]) / coupler_EC
    charging = np.linalg.inv(capacitance)

    kinetic, cos, sin = relative_motion(N, EJ, EC, quanta, relative)
    # Narrower than the bare inductor's state, to resolve the small junction's wells too.
    stiffness = np.sqrt(EJ / N * (EJ / N + small_EJ))
    charge_squared, slope, of_phase = oscillator((2 * charging[0, 0] / stiffness) ** 0.25, phases)
    qubit = 4 * charging[0, 0] * charge_squared
    qubit -= small_EJ * of_phase(lambda phi: np.cos(phi + 2 * np.pi * flux))
    hamiltonian = (
        np.kron(np.eye(len(cos)), qubit)
        + np.kron(kinetic, np.eye(phases))
        - EJ * np.kron(cos, of_phase(lambda phi: np.cos(phi / N)))
        + EJ * np.kron(sin, of_phase(lambda phi: np.sin(phi / N)))
    )
    last = max(dressed, 2 * count) if resonator else count
    levels, states = scipy.linalg.eigh(hamiltonian, subset_by_index=(0, last))
    if resonator:
        _, photon_slope, _ = oscillator((2 * charging[1, 1] / EL) ** 0.25, photons)
        bare = levels[:, None] + np.sqrt(8 * charging[1, 1] * EL) * np.arange(photons)
        slope = states.T @ np.kron(np.eye(len(cos)), slope) @ states
        coupling = -8 * charging[0, 1] * np.kron(slope, photon_slope)
        levels = np.linalg.eigvalsh(np.diag(bare.ravel()) + coupling)
    return levels[1 : count + 1] - levels[0]


def random_array(seed):
    """Netlist lines with 10 to 300 array junctions, and the arguments of `symmetric_levels`."""
    rng = random.Random(seed)
    N, ratio = round(10 * 30 ** rng.random()), rng.uniform(80, 300)
    EJ = max(N * rng.uniform(0.4, 1.5), 20 * (ratio / 8) ** 0.5)
    small, flux = (rng.uniform(3, 8), rng.uniform(0.8, 2)), rng.choice([0.5, rng.random()])
    lines = [
        f"Jq q 0 EJ={small[0]}GHz EC={small[1]}GHz flux={flux}",
        f"Ja q 0 EJ={EJ}GHz EC={EJ / ratio}GHz N={N}",
    ]
    return lines, (N, (EJ, EJ / ratio), small, flux)
