"""Random networks of junctions from soft to very stiff, and their levels on a Fourier grid.

Nothing here uses cqz's method. The variables are the phases across a spanning tree, each over its
whole period or a long stretch of the line, so every well and every phase slip is there. Energies
are in gigahertz.
"""

import math
import random
from itertools import combinations, pairwise

import numpy as np
from scipy import fft

import cqz
from tests.quantum.nodal import EC_TIMES_C, EL_TIMES_L


def random_network(seed, sizes=(2, 3)):
    """Junctions with EJ / EC from 1 to 10,000, in chains and rings, with some inductors."""
    rng = random.Random(seed)

    def spread(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    def bias():
        return rng.choice([0.0, 0.5, rng.uniform(-0.5, 0.5), rng.uniform(-0.5, 0.5)])

    nodes = [str(k) for k in range(rng.choice(sizes) + 1)]
    ratio, plasma = spread(1, 1e4), spread(8, 40)
    chain = list(pairwise(nodes))
    others = [pair for pair in combinations(nodes, 2) if pair not in chain and rng.random() < 0.6]
    inductive, elements = rng.choice([None, None, *chain, *others]), []
    for a, b in chain + others:
        own = spread(1, 1e4) if rng.random() < 0.2 else max(ratio * spread(0.3, 1), 1)
        EC = plasma * spread(0.8, 1.25) / math.sqrt(8 * own)
        ng = rng.choice([0.0, rng.uniform(-0.5, 0.5)])
        elements.append(cqz.Capacitor(f"C{a}{b}", (a, b), EC_TIMES_C / EC, ng=ng))
        flux = bias() if (a, b) in others else 0.0
        if (a, b) == inductive:
            L = EL_TIMES_L / (own * EC * spread(0.1, 2))
            elements.append(cqz.Inductor(f"L{a}{b}", (a, b), L, flux))
        else:
            elements.append(cqz.Junction(f"J{a}{b}", (a, b), own * EC * 1e9, flux=flux))
    if rng.random() < 0.5:
        elements.append(cqz.Capacitor("Cs", (nodes[-1], "0"), elements[0].C * spread(0.3, 10)))
    return cqz.Circuit(elements)


class FourierModel:
    """For capacitors, junctions, and inductors that close no loop among themselves."""

    def __init__(self, circuit):
        inductors = [e for e in circuit.elements if isinstance(e, cqz.Inductor)]
        junctions = [e for e in circuit.elements if isinstance(e, cqz.Junction)]
        nodes = sorted({node for e in circuit.elements for node in e.nodes} - {"0"})

        def incidence(element):
            return np.array([(n == element.nodes[0]) - (n == element.nodes[1]) for n in nodes])

        tree = []
        for element in inductors + sorted(junctions, key=lambda e: -e.EJ):
            if np.linalg.matrix_rank([*tree, incidence(element)]) > len(tree):
                tree.append(incidence(element))
        to_nodes = np.linalg.inv(tree).round()
        C, self.ng = np.zeros((len(tree),) * 2), np.zeros(len(tree))
        for element in circuit.elements:
            if not isinstance(element, cqz.Inductor):
                across = incidence(element) @ to_nodes
                C += element.C * np.outer(across, across)
                self.ng += element.ng * across
        self.charging = 8 * EC_TIMES_C * np.linalg.inv(C)
        self.inductors = [(EL_TIMES_L / e.L, 2 * math.pi * e.flux) for e in inductors]
        self.cosines = [
            (e.EJ / 1e9, incidence(e) @ to_nodes, 2 * math.pi * e.flux) for e in junctions
        ]
        self.stiffness = sum(EJ * np.outer(rates, rates) for EJ, rates, _ in self.cosines)
        for k, (EL, _) in enumerate(self.inductors):
            self.stiffness[k, k] += EL
        self.fastest = math.sqrt(np.linalg.eigvals(self.charging @ self.stiffness).real.max())

    def _potential(self, axes):
        x = np.ix_(*axes)
        V = sum(EL * (x[k] + shift) ** 2 / 2 for k, (EL, shift) in enumerate(self.inductors))
        for EJ, rates, shift in self.cosines:
            V = V - EJ * np.cos(sum(rate * xk for rate, xk in zip(rates, x, strict=True)) + shift)
        return V - V.min()

    def axes(self, ceiling):
        """Grids with every phase and charge whose own energy is below the ceiling."""
        reaches = np.sqrt(2 * ceiling * np.linalg.inv(self.charging).diagonal()) + 2
        wide = [np.linspace(-math.pi, math.pi, 48)] * len(reaches)
        depth = 2 * sum(EJ for EJ, _, _ in self.cosines)
        for k, (EL, shift) in enumerate(self.inductors):
            wide[k] = np.linspace(-1, 1, 400) * math.sqrt(2 * (ceiling + depth) / EL) - shift
        allowed, axes = np.nonzero(self._potential(wide) < ceiling), []
        for k, reach in enumerate(reaches):
            low, high = wide[k][[allowed[k].min(), allowed[k].max()]] + [-0.1, 0.1]
            low, high = (low, high) if k < len(self.inductors) else (-math.pi, math.pi)
            count = fft.next_fast_len(math.ceil((high - low) * reach / math.pi))
            axes.append(np.linspace(low, high, count, endpoint=False))
        return axes

    def levels(self, count, ceiling, accuracy=3e-9):
        """By subspace iteration with a Chebyshev filter, or None if that stalls. Both energies are
        cut off at twice the ceiling, which shortens the filter.
        """
        axes = self.axes(ceiling)
        waves = [2 * math.pi * fft.fftfreq(len(x), x[1] - x[0]) for x in axes]
        n = np.ix_(*(k - math.remainder(ng, 1) for k, ng in zip(waves, self.ng, strict=True)))
        T = sum(value * n[a] * n[b] / 2 for (a, b), value in np.ndenumerate(self.charging))
        T, V = T.clip(max=2 * ceiling), self._potential(axes).clip(max=2 * ceiling)
        grid, block = range(1, 1 + V.ndim), count + 5

        def H(states):
            return fft.ifftn(T * fft.fftn(states, axes=grid), axes=grid) + V * states

        states = np.random.default_rng(0).standard_normal((block, *V.shape)) + 0j
        states = fft.ifftn(fft.fftn(states, axes=grid) * np.exp(-8 * T / ceiling), axes=grid)
        states *= np.exp(-8 * V / ceiling)
        earlier = np.inf
        for _ in range(40):
            rows = np.linalg.qr(states.reshape(block, -1).T)[0].T
            images = H(rows.reshape(states.shape)).reshape(block, -1)
            energies, mixing = np.linalg.eigh(rows.conj() @ images.T)
            if np.abs(energies[:count] - earlier).max() < accuracy:
                return energies[:count] - energies[0]
            earlier, states = energies[:count], (mixing.T @ rows).reshape(states.shape)
            middle, half = (4 * ceiling + energies[-1]) / 2, (4 * ceiling - energies[-1]) / 2
            before, states = states, (H(states) - middle * states) / half
            for _ in range(24):
                before, states = states, 2 * (H(states) - middle * states) / half - before
        return None


def converged_levels(circuit, count, highest, most_points=400_000):
    """Levels up to about `highest`, and their move when the grid last grew, both in hertz."""
    model, found, moves = FourierModel(circuit), None, None
    for quanta in (6, 8, 11, 15, 21, 30, 45, 70):
        ceiling = 1.5 * highest / 1e9 + quanta * model.fastest
        if math.prod(map(len, model.axes(ceiling))) > most_points:
            break
        earlier, found = found, model.levels(count, ceiling)
        if found is None:
            return None, None
        if earlier is not None and (moves := 1e9 * np.abs(found - earlier).max()) < 5:
            break
    return (None, None) if moves is None else (1e9 * found, moves)
