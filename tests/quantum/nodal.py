"""Random circuits of a few nodes, and their levels by textbook node quantization.

Nothing here uses cqz's method: the variables are node phases, on a sinc grid or in charge states,
the bases are fixed and large, and ARPACK finds the levels. Energies are in gigahertz.
"""

import math
import random
from itertools import combinations

import numpy as np
from scipy.constants import e, h, hbar
from scipy.sparse.linalg import LinearOperator, eigsh

import cqz

EC_TIMES_C = e**2 / (2 * h) / 1e9
EL_TIMES_L = (hbar / (2 * e)) ** 2 / h / 1e9
GYRATION = hbar / (2 * e) ** 2


def random_circuit(seed, most_nodes=3):
    """From charge qubits to heavy fluxonium, with random bias and every kind of coupling."""
    rng = random.Random(seed)

    def spread(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    def bias():
        return rng.choice([0.0, 0.5, rng.uniform(-1, 1), rng.uniform(-1, 1)])

    nodes = [str(k + 1) for k in range(rng.randint(1, most_nodes))]
    elements, C, inductive = [], {}, []
    for node in nodes:
        kind = rng.choice(["charge", "transmon", "fluxonium", "heavy", "linear", "squid", "series"])
        EC, EJ, EL = {
            "charge": (spread(1, 8), spread(0.5, 8), None),
            "transmon": (spread(0.15, 0.5), spread(6, 30), None),
            "fluxonium": (spread(0.7, 3), spread(2, 10), spread(0.3, 2)),
            "heavy": (spread(0.3, 0.7), spread(3, 12), spread(0.12, 0.5)),
            "linear": (spread(0.05, 1), None, spread(2, 60)),
            "squid": (spread(0.1, 1), spread(10, 40), spread(10, 50)),
            "series": (spread(0.5, 5), spread(3, 20), spread(1, 100)),
        }[kind]
        C[node] = EC_TIMES_C / EC
        elements.append(cqz.Capacitor(f"C{node}", (node, "0"), C[node], ng=bias()))
        if EJ:
            harmonics = [EJ * rng.uniform(-0.3, 0.3) * 1e9] * (rng.random() < 0.1)
            elements.append(cqz.Junction(f"J{node}", (node, "0"), EJ * 1e9, 0, harmonics, bias()))
        if EL:
            anchor = nodes[0] if kind == "series" and node != nodes[0] else "0"
            elements.append(cqz.Inductor(f"L{node}", (node, anchor), EL_TIMES_L / EL, bias()))
            inductive += [node] * (anchor == "0")
    for a, b in combinations(nodes, 2):
        if rng.random() < 0.8:
            elements.append(cqz.Capacitor(f"C{a}{b}", (a, b), min(C[a], C[b]) * spread(0.02, 1)))
        if rng.random() < 0.2:
            elements.append(cqz.Junction(f"J{a}{b}", (a, b), spread(0.5, 10) * 1e9, flux=bias()))
        if a in inductive and b in inductive and rng.random() < 0.4:
            elements.append(cqz.Inductor(f"M{a}{b}", (a, b), EL_TIMES_L / spread(0.05, 1), bias()))
        if a in inductive and b in inductive and rng.random() < 0.3:
            elements.append(cqz.Gyrator(f"G{a}{b}", [(a, "0"), (b, "0")], spread(2e3, 2e4)))
    return cqz.Circuit(elements)


class NodeModel:
    """H = sum of products of one-variable matrices. A node with an inductor of its own has that
    inductor's phase as its variable, and any other has its own phase, which is periodic.
    """

    def __init__(self, circuit):
        by_name = {element.name: element for element in circuit.elements}
        nodes = sorted(name[1] for name in by_name if name[0] == "C" and len(name) == 2)
        unit = dict(zip(nodes, np.eye(len(nodes)), strict=True))
        phase = {"0": np.zeros(len(nodes))}
        self.phase = phase
        self.extended = [f"L{node}" in by_name for node in nodes]
        for node, extended in zip(nodes, self.extended, strict=True):
            phase[node] = unit[node] + (phase[by_name[f"L{node}"].nodes[1]] if extended else 0)
        C, self.K, self.gyration = np.zeros((3, len(nodes), len(nodes)))
        self.ng, force = np.zeros((2, len(nodes)))
        self.cosines = []
        for element in circuit.elements:
            if isinstance(element, cqz.Gyrator):
                first, second = (phase[a] - phase[b] for a, b in element.ports)
                half = np.outer(first, second) * GYRATION / element.R / 2
                self.gyration += half - half.T
                continue
            across = phase[element.nodes[0]] - phase[element.nodes[1]]
            if isinstance(element, cqz.Capacitor):
                C += element.C * np.outer(across, across)
                self.ng += element.ng * across
            elif isinstance(element, cqz.Inductor):
                self.K += EL_TIMES_L / element.L * np.outer(across, across)
                force += EL_TIMES_L / element.L * 2 * math.pi * element.flux * across
            else:
                for k, EJ in enumerate([element.EJ, *element.harmonics], start=1):
                    self.cosines.append((EJ / 1e9, k * across, k * 2 * math.pi * element.flux))
        # Measure each extended variable from the minimum of the inductive energy.
        centre = -np.linalg.pinv(self.K) @ force
        self.cosines = [(EJ, rates, shift + rates @ centre) for EJ, rates, shift in self.cosines]
        self.charging = 8 * EC_TIMES_C * np.linalg.inv(C)

    def _variable(self, k, scale):
        """The phase, the charge, its square, and exp(i rate phase) as a function of the rate."""
        EJ = sum(abs(EJ) * rates[k] ** 2 for EJ, rates, _ in self.cosines)
        spread = ((EJ + self.K[k, k]) / self.charging[k, k]) ** 0.25
        reach = scale * (6 * spread + 4 * bool(EJ))
        if not self.extended[k]:
            n = np.diag(np.arange(-int(reach), int(reach) + 1) - math.remainder(self.ng[k], 1))
            return 0 * n, n, n @ n, lambda rate: np.eye(len(n), k=-round(rate))
        stiffness = 1 / np.linalg.pinv(self.K)[k, k]
        width = 6 * (self.charging[k, k] / stiffness) ** 0.25 + min(EJ / stiffness, 14)
        step = math.pi / reach
        x = step * np.arange(-int(scale * width / step), int(scale * width / step) + 1)
        offset = np.subtract.outer(range(len(x)), range(len(x)))
        ratio = (-1.0) ** offset / np.where(offset, offset, np.inf)
        square = (2 * ratio**2 * (-1.0) ** offset + np.eye(len(x)) * math.pi**2 / 3) / step**2
        return np.diag(x), -1j * ratio / step, square, lambda rate: np.diag(np.exp(1j * rate * x))

    def levels(self, count, kept, scale=1.0):
        """The lowest levels, with at most `kept` of each variable's own eigenstates."""
        return self.states(count, kept, scale)[0]

    def states(self, count, kept, scale=1.0, one_well=False):
        """The levels, their states with an axis for each variable, and each variable's charge.

        With `one_well`, a variable's own states feel the shared cosines too, with the others at 0.
        """
        size = len(self.K)
        x, n, n2, wave = zip(*(self._variable(k, scale) for k in range(size)), strict=True)
        # With the gyrators, the kinetic charge is n + gyration phase.
        xx = self.K + self.gyration.T @ self.charging @ self.gyration
        nx = self.charging @ self.gyration
        own = [
            (self.charging[k, k] * n2[k] + xx[k, k] * x[k] @ x[k]) / 2
            + nx[k, k] * (n[k] @ x[k] + x[k] @ n[k]) / 2
            for k in range(size)
        ]
        terms, shared = [], [0 * matrix for matrix in own]
        for a, b in combinations(range(size), 2):
            terms.append({a: n[a], b: self.charging[a, b] * n[b] + nx[a, b] * x[b]})
            terms.append({a: x[a], b: xx[a, b] * x[b] + nx[b, a] * n[b]})
        for EJ, rates, shift in self.cosines:
            for sign in (1, -1):
                term = {k: wave[k](sign * rates[k]) for k in np.flatnonzero(rates)}
                first = min(term)
                term[first] = term[first] * (-EJ / 2 * np.exp(1j * sign * shift))
                if len(term) == 1:
                    own[first] = own[first] + term[first]
                    continue
                terms.append(term)
                for k in term if one_well else ():
                    alone = wave[k](sign * rates[k]) * (-EJ / 2 * np.exp(1j * sign * shift))
                    own[k], shared[k] = own[k] + alone, shared[k] - alone
        terms += [{k: matrix} for k, matrix in enumerate(shared)]
        energies, vectors = zip(*map(np.linalg.eigh, own), strict=True)
        if size == 1:
            return energies[0][:count] - energies[0][0], vectors[0].T[:count], n
        vectors = [v[:, :kept] for v in vectors]
        terms = [t for t in terms if all(matrix.any() for matrix in t.values())]
        terms = [{k: vectors[k].conj().T @ m @ vectors[k] for k, m in t.items()} for t in terms]
        diagonal = sum(np.ix_(*(values[:kept] for values in energies)))

        def apply(flat):
            state = flat.reshape(diagonal.shape)
            total = diagonal * state
            for term in terms:
                image = state
                for k, matrix in term.items():
                    image = np.moveaxis(np.tensordot(matrix, image, (1, k)), 0, k)
                total = total + image
            return total.ravel()

        operator = LinearOperator((diagonal.size,) * 2, apply, dtype=complex)
        start = np.random.default_rng(0).standard_normal(diagonal.size)
        found, states = eigsh(
            operator, count + 4, which="SA", v0=start, ncv=3 * count + 30, tol=1e-9
        )
        order = np.argsort(found)[:count]
        charges = [v.conj().T @ charge @ v for v, charge in zip(vectors, n, strict=True)]
        return found[order] - found.min(), states.T[order].reshape(-1, *diagonal.shape), charges
