"""g by the manual's definition, from a dense matrix in the products of each variable's own states.

The circuits have a transmon, a fluxonium or an LC resonator from each node to ground, and
capacitors between the nodes. Nothing of cqz is used but its classes of elements.
"""

import math
import random
from itertools import combinations, product

import numpy as np
from scipy.linalg import eigh, polar

import cqz
from cqz.design.evaluation import QuantitySeries
from tests.quantum.nodal import EC_TIMES_C, EL_TIMES_L

#: Product states are kept up to these energies in GHz: for the answer, and for a check on it.
CUTOFFS = (85, 70)
OSCILLATOR_STATES, CHARGE_STATES, LEVELS = 140, 61, 60


def random_three_modes(seed):
    """Half of the circuits have two modes within some 150 MHz, so that mixed states are common."""
    rng = random.Random(seed)
    kinds = [rng.choice(["transmon", "transmon", "fluxonium"])]
    kinds += rng.choices(["transmon", "resonator", "fluxonium"], [6, 3, 1], k=2)
    frequencies = [rng.uniform(4.5, 7) for _ in kinds]
    if rng.random() < 0.5:
        first, second = rng.sample(range(3), 2)
        frequencies[first] = frequencies[second] + rng.gauss(0, 0.15)
    elements, C = [], []
    for k, (kind, f) in enumerate(zip(kinds, frequencies, strict=True)):
        EC = rng.uniform(*{"transmon": (0.17, 0.3), "resonator": (0.04, 0.1)}.get(kind, (0.7, 1.3)))
        nodes = (str(k + 1), "0")
        C.append(EC_TIMES_C / EC)
        elements.append(cqz.Capacitor(f"C{k}", nodes, C[k]))
        if kind == "transmon":
            elements.append(cqz.Junction(f"J{k}", nodes, 1e9 * (f + EC) ** 2 / (8 * EC)))
        elif kind == "resonator":
            elements.append(cqz.Inductor(f"L{k}", nodes, EL_TIMES_L * 8 * EC / f**2))
        else:
            flux = rng.choice([0.5, 0.0, rng.uniform(0, 0.5)])
            elements.append(cqz.Junction(f"J{k}", nodes, 1e9 * rng.uniform(3, 8)))
            elements.append(cqz.Inductor(f"L{k}", nodes, EL_TIMES_L / rng.uniform(0.45, 1.2), flux))
    for a, b in combinations(range(3), 2):
        if b == a + 1 or rng.random() < 0.7:
            share = math.exp(rng.uniform(math.log(0.002), math.log(0.06)))
            nodes = (str(a + 1), str(b + 1))
            elements.append(cqz.Capacitor(f"C{a}{b}", nodes, share * math.sqrt(C[a] * C[b])))
    return cqz.Circuit(elements)


def _oscillator(EC, EL):
    """The energies, the phase, and i times the charge, which is real."""
    a = np.diag(np.sqrt(np.arange(1, OSCILLATOR_STATES)), 1)
    length = (8 * EC / EL) ** 0.25
    energies = math.sqrt(8 * EC * EL) * np.arange(OSCILLATOR_STATES)
    return energies, length * (a + a.T) / math.sqrt(2), (a - a.T) / length / math.sqrt(2)


def _qubit(EC, junctions, inductor):
    """Its own energies, and i times its charge between those states."""
    if inductor is None:
        EJ = abs(sum(each.EJ * np.exp(2j * math.pi * each.flux) for each in junctions)) / 1e9
        # On a grid of phases the states are real.
        k = np.arange(CHARGE_STATES)
        steps = np.subtract.outer(k, k)
        sines = np.where(steps, np.sin(math.pi * steps / CHARGE_STATES), np.inf)
        slope = (-1.0) ** steps / (2 * sines)
        H = -4 * EC * slope @ slope - np.diag(EJ * np.cos(2 * math.pi * k / CHARGE_STATES))
    else:
        energies, phase, slope = _oscillator(EC, EL_TIMES_L / inductor.L)
        points, axes = np.linalg.eigh(phase)
        U = sum(each.EJ / 1e9 for each in junctions) * np.cos(points + 2 * math.pi * inductor.flux)
        H = np.diag(energies) - (axes * U) @ axes.T
    energies, states = np.linalg.eigh(H)
    return energies - energies[0], states.T @ slope @ states


class ProductStates:
    """`g(first, second)` takes the names of junctions, and of resonators' inductors."""

    def __init__(self, circuit, cutoff=CUTOFFS[0]):
        nodes = sorted({node for each in circuit.elements for node in each.nodes} - {"0"})
        C = np.zeros((len(nodes),) * 2)
        for each in circuit.elements:
            across = np.array([(n == each.nodes[0]) - (n == each.nodes[1]) for n in nodes])
            C += (getattr(each, "C", None) or 0.0) * np.outer(across, across)
        EC = EC_TIMES_C * np.linalg.inv(C)
        junctions, inductors = (
            [[e for e in circuit.elements if isinstance(e, kind) and n in e.nodes] for n in nodes]
            for kind in (cqz.Junction, cqz.Inductor)
        )
        # The linear nodes are replaced by their normal modes: phases = turn @ variables.
        linear = [k for k in range(len(nodes)) if not junctions[k]]
        EL = np.array([EL_TIMES_L / inductors[k][0].L for k in linear])
        block, turn = np.ix_(linear, linear), np.eye(len(nodes))
        axes = np.linalg.eigh(np.sqrt(EL)[:, None] * EC[block] * np.sqrt(EL))[1]
        turn[block] = axes / np.sqrt(EL)[:, None]
        EC = np.linalg.solve(turn, np.linalg.solve(turn, EC).T)
        self._place = {each.name: k for k, own in enumerate(junctions) for each in own}
        self._place |= {
            inductors[k][0].name: linear[abs(row).argmax()]
            for k, row in zip(linear, axes, strict=True)
        }
        self._phases = {inductors[k][0].name: turn[k] for k in linear}
        own = [
            _qubit(EC[k, k], junctions[k], (*inductors[k], None)[0])
            if junctions[k]
            else _oscillator(EC[k, k], 1.0)[::2]
            for k in range(len(nodes))
        ]
        self._positions = {k: _oscillator(EC[k, k], 1.0)[1] for k in linear}
        ranges = [range(np.count_nonzero(energies < cutoff)) for energies, _ in own]
        self._states = np.array(list(product(*ranges)))
        bare = sum(energies[n] for (energies, _), n in zip(own, self._states.T, strict=True))
        self._states = self._states[bare < cutoff]
        H = np.diag(bare[bare < cutoff])
        for a, b in combinations(range(len(nodes)), 2):
            H -= 8 * EC[a, b] * self._matrix({a: own[a][1], b: own[b][1]})
        self._levels, self._vectors = eigh(H, subset_by_index=(0, LEVELS))

    def _matrix(self, factors):
        return math.prod(
            factors[k][np.ix_(n, n)] if k in factors else n[:, None] == n
            for k, n in enumerate(self._states.T)
        )

    def _amplitudes(self, name, by_flux):
        if by_flux:
            terms = self._positions.items()
            flux = sum(self._phases[name][k] * self._matrix({k: x}) for k, x in terms)
            return self._vectors[:, 0] @ flux @ self._vectors
        single = np.eye(self._states.shape[1])[self._place[name]]
        return self._vectors[(self._states == single).all(axis=1)][0]

    def g(self, *names):
        """In hertz, and the least share of either state that the two levels hold."""
        by_flux = all(name in self._phases for name in names)
        amplitudes = np.array([self._amplitudes(name, by_flux) for name in names])
        weights = amplitudes**2 / (amplitudes**2).sum(axis=1, keepdims=True)
        pair = np.argsort(-weights.sum(axis=0))[:2]
        block = amplitudes[:, pair]
        W = polar(block / np.linalg.norm(block, axis=1, keepdims=True) if by_flux else block)[0]
        effective = W @ np.diag(self._levels[pair]) @ W.T
        return 1e9 * abs(effective[0, 1]), weights[:, pair].sum(axis=1).min()


def compared(circuit):
    """For each pair of modes: cqz's g, the true one, its error, and the share that is held."""
    names = {each.name for each in circuit.elements}
    pairs = list(combinations([f"J{k}" if f"J{k}" in names else f"L{k}" for k in range(3)], 2))
    asked = [f"g({a}, {b})" for a, b in pairs]
    fine, coarse = (ProductStates(circuit, cutoff) for cutoff in CUTOFFS)
    for pair, found in zip(pairs, QuantitySeries(asked, lenient=True)(circuit).values, strict=True):
        g, held = fine.g(*pair)
        yield found, g, abs(g - coarse.g(*pair)[0]), held
