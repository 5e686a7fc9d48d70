"""Branch analysis by dense diagonalisation, as in Dumas and others, Phys. Rev. X 14, 041023.

It starts from the capacitance matrix of a transmon and LC resonators, and shares no code with cqz.
"""

import math
from functools import reduce

import numpy as np
from scipy.constants import e, h, hbar

CHARGES = 40


def transmon(EC, harmonics, ng, count):
    """The lowest levels of 4 EC (n - ng)^2 - sum_k EJ_k cos(k x), and n - ng between them."""
    n = np.arange(-CHARGES, CHARGES + 1) - ng
    H = np.diag(4 * EC * n**2)
    for k, EJ in enumerate(harmonics, start=1):
        H = H - EJ / 2 * (np.eye(len(n), k=k) + np.eye(len(n), k=-k))
    energies, states = np.linalg.eigh(H)
    return energies[:count] - energies[0], (states.T * n @ states)[:count, :count]


def hamiltonian(harmonics, ng, C, inductances, sizes):
    """Node 0 has the junction, and each other node an inductor. It gives H in hertz."""
    inverse = np.linalg.inv(C)
    energies, charge = transmon(e**2 * inverse[0, 0] / (2 * h), harmonics, ng, sizes[0])
    own, charges = [np.diag(energies)], [2 * e * charge]
    for k, (L, size) in enumerate(zip(inductances, sizes[1:], strict=True), start=1):
        omega, a = math.sqrt(inverse[k, k] / L), np.diag(np.sqrt(np.arange(1.0, size)), 1)
        own.append(omega / (2 * math.pi) * a.T @ a)
        charges.append(math.sqrt(hbar * omega / (2 * inverse[k, k])) * (a + a.T))

    def product(factors):
        return reduce(np.kron, [factors.get(k, np.eye(size)) for k, size in enumerate(sizes)])

    H = sum(product({k: each}) for k, each in enumerate(own))
    for k in range(len(sizes)):
        for m in range(k):
            H += inverse[k, m] / h * product({k: charges[k], m: charges[m]})
    return H


def mean_levels(H, sizes, starts=(0, 1)):
    """For each branch, the transmon's mean level by the number of photons in the first mode."""
    states = np.linalg.eigh(H)[1]
    shape, found = (sizes[0], sizes[1], -1), []
    levels = np.arange(sizes[0]) @ (np.abs(states.reshape(sizes[0], -1, len(H))) ** 2).sum(axis=1)
    for start in starts:
        branch = [np.abs(states.reshape(*shape, len(H))[start, 0, 0]).argmax()]
        for _ in range(sizes[1] - 1):
            last = states[:, branch[-1]].reshape(shape)
            raised = np.roll(last, 1, axis=1) * np.sqrt(np.arange(sizes[1]))[:, None]
            branch.append(np.abs(raised.ravel().conj() @ states).argmax())
        found.append(levels[branch])
    return found


def first_to_leave(means, starts=(0, 1), spare=15):
    """None for a branch that stays until the last `spare` photons, which the cutoff spoils."""
    left = [np.flatnonzero(own[:-spare] >= k + 2) for k, own in zip(starts, means, strict=True)]
    return [int(each[0]) if len(each) else None for each in left]


def critical_photons(EJ, ng, C, Cg, Cr, L, levels, photons):
    """Of the branches from levels 0 and 1, for a transmon that Cg joins to one resonator."""
    matrix, sizes = [[C + Cg, -Cg], [-Cg, Cr + Cg]], (levels, photons)
    H = hamiltonian(np.atleast_1d(EJ), ng, matrix, [L], sizes)
    return first_to_leave(mean_levels(H, sizes))


def netlist(EJ, ng, C, Cg, Cr, L):
    parts = f"J1 q 0 EJ={EJ!r}Hz C={C!r} ng={ng!r}, Cg q r {Cg!r}, Cr r 0 {Cr!r}, Lr r 0 {L!r}"
    return f"elements: [{parts}]"


def random_readout(seed, couplings=(14e-15, 30e-15)):
    """The resonator lies above the qubit for even seeds, and below it for odd ones."""
    random = np.random.default_rng(seed)
    C, Cg, Cr = random.uniform(55e-15, 90e-15), random.uniform(*couplings), 400e-15
    EC = e**2 / (2 * h * (C + Cg))
    EJ = EC * random.uniform(30, 110)
    ratio = random.uniform(0.55, 0.85) if seed % 2 else random.uniform(1.15, 1.7)
    omega = 2 * math.pi * ratio * (math.sqrt(8 * EJ * EC) - EC)
    ng = random.choice([0.0, 0.5, random.uniform(), random.uniform()])
    values = {"EJ": EJ, "ng": ng, "C": C, "Cg": Cg, "Cr": Cr, "L": 1 / (omega**2 * (Cr + Cg))}
    return {key: float(value) for key, value in values.items()}
