"""Lumped chips, and the frequencies and participations that a field solver would find of them.

The modes come from the nodal matrices and scipy alone.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

import cqz


class Chip(NamedTuple):
    """The first nodes have a junction to ground, and the others an inductor."""

    C: np.ndarray
    L: np.ndarray
    qubits: int

    def circuit(self, scale=1.0, **keys):
        """With the first junction's inductance scaled."""
        nodes = [f"n{k}" for k in range(len(self.L))]
        elements = [cqz.CapacitanceMatrix("pads", nodes, self.C.tolist())]
        for k, L in enumerate(self.L.tolist()):
            ends, LJ = (nodes[k], "0"), L * (1.0 if k else scale)
            is_qubit = k < self.qubits
            own = (
                cqz.Junction(f"J{k + 1}", ends, LJ=LJ)
                if is_qubit
                else cqz.Inductor(f"L{k}", ends, L)
            )
            elements.append(own)
        return cqz.Circuit(elements, **keys)

    def modes(self):
        """The frequencies, and the signed participations with a column for each junction."""
        squares, fluxes = eigh(np.diag(1 / self.L), self.C)
        energies = fluxes**2 / self.L[:, None]
        signed = np.sign(fluxes) * energies / energies.sum(axis=0)
        return np.sqrt(squares) / (2 * np.pi), signed[: self.qubits].T

    def eigenmodes(self, kept=None, scale=1.0, Q=None, **keys):
        """By its lowest `kept` modes."""
        f, p = self.modes()
        junctions = {
            f"J{j + 1}": {"LJ": L * (1.0 if j else scale), "LJ_simulated": L, "participations": own}
            for j, (L, own) in enumerate(zip(self.L.tolist(), p[:kept].T, strict=False))
        }
        return cqz.Circuit([cqz.Eigenmodes("chip", junctions, f[:kept], Q)], **keys)


def random_chip(seed, qubits, resonators, highest=20e9):
    """Transmons from 4 GHz on, and resonators from 7 GHz on that couple to each of them."""
    rng = np.random.default_rng(seed)
    of_qubits = 4.2e9 + 0.55e9 * np.arange(qubits) + rng.uniform(0, 0.2e9, qubits)
    others = np.sort([rng.uniform(7e9, 8e9), *rng.uniform(8e9, highest, resonators - 1)])
    f = np.concatenate([of_qubits, others + max(qubits - 4, 0) * 0.55e9])
    own = np.concatenate([rng.uniform(75e-15, 100e-15, qubits), np.full(resonators, 400e-15)])
    k = np.triu(rng.uniform(0, 0.05 / max(1, resonators / 4) ** 0.5, (len(f), len(f))), 1)
    k[:, :qubits] *= 0.1
    k[qubits:] *= 0.1
    k *= rng.choice([-1, 1], k.shape)
    C = (np.eye(len(f)) + k + k.T) * np.sqrt(np.outer(own, own))
    return Chip(C, 1 / ((2 * np.pi * f) ** 2 * own), qubits)


def names_of(chip):
    """By index, since the resonators have other names in the two circuits."""
    names = ["f01(J1)", "anharmonicity(J1)"]
    if chip.qubits > 1:
        names += ["f01(J2)", "zz(J1, J2)"]
    return [*names, f"chi(J1, {chip.qubits})", f"f01({chip.qubits})"]
