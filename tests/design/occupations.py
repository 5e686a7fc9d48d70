"""Random circuits of two to four modes, and their quantities by node quantization.

States are told apart in a way that owes nothing to cqz's labels. Each level's charges fluctuate
more than the ground state's, and that excess is a sum of one pattern for each quantum. Fluxoniums
have no such patterns, so their circuits are coupled weakly and go by the largest product state.
"""

import math
import random
from itertools import combinations, product

import numpy as np
from scipy.linalg import eigh

import cqz
from tests.quantum.nodal import EC_TIMES_C, EL_TIMES_L, NodeModel

#: States of each variable, by the number of variables: the answer, and a check on it.
KEPT = {2: (34, 28), 3: (20, 17), 4: (11, 9)}


def random_modes(seed, sizes=(2, 2, 2, 3, 3, 4)):
    """A circuit, and the kinds of coupling that it has."""
    rng = random.Random(seed)
    nodes = [str(k + 1) for k in range(rng.choice(sizes))]
    has_fluxonium = rng.random() < 0.2
    elements, C, shunted, kinds = [], {}, [], set()
    for node in nodes:
        kind = rng.choice(["transmon", "transmon", "shunted", "resonator"][: 3 + (node != "1")])
        f, EC = rng.uniform(4.5, 7), rng.uniform(0.15, 0.3)
        stiffness = f**2 / (8 * EC)
        share = {"transmon": 1, "shunted": rng.uniform(0.3, 0.7), "resonator": 0}[kind]
        EJ, EL, flux = share * stiffness, (1 - share) * stiffness, 0.0
        if has_fluxonium and node == "1":
            EC, EJ, EL = rng.uniform(0.8, 1.5), rng.uniform(3, 6), rng.uniform(0.6, 1.2)
            flux = rng.choice([0.5, rng.uniform(0, 0.5)])
            kinds.add("fluxonium")
        C[node] = EC_TIMES_C / EC
        elements.append(cqz.Capacitor(f"C{node}", (node, "0"), C[node]))
        if EJ:
            elements.append(cqz.Junction(f"J{node}", (node, "0"), EJ * 1e9, flux=flux))
        if EL:
            elements.append(cqz.Inductor(f"L{node}", (node, "0"), EL_TIMES_L / EL))
            shunted.append(node)
    for a, b in combinations(nodes, 2):
        if int(b) > int(a) + 1 and rng.random() < 0.6:
            continue
        kind = "capacitor" if has_fluxonium else rng.choice(["capacitor", "junction", "inductor"])
        energy = math.exp(rng.uniform(math.log(0.2), math.log(12 if len(nodes) < 4 else 3)))
        if kind == "junction":
            flux = rng.choice([0.0, 0.0, rng.uniform(0, 0.3)])
            elements.append(cqz.Junction(f"J{a}{b}", (a, b), energy * 1e9, flux=flux))
        elif kind == "inductor" and a in shunted and b in shunted:
            elements.append(cqz.Inductor(f"M{a}{b}", (a, b), EL_TIMES_L / energy))
        elif kind == "inductor" and len(nodes) < 4 and a == "1" and b not in shunted:
            elements.append(cqz.Inductor(f"L{b}", (b, a), EL_TIMES_L / rng.uniform(3, 10)))
        else:
            kind, share = "capacitor", rng.uniform(0.005, 0.06)
            elements.append(cqz.Capacitor(f"C{a}{b}", (a, b), share * math.sqrt(C[a] * C[b])))
        kinds.add(kind)
    return cqz.Circuit(elements), kinds


class Identified:
    """`energy(*labels)` is the level with a quantum in each of the modes named, in hertz."""

    def __init__(self, circuit, kinds, highest):
        self._elements = {element.name: element for element in circuit.elements}
        self._model = model = NodeModel(circuit)
        self._by_product = "fluxonium" in kinds
        stiffness = model.K + sum(EJ * np.outer(rates, rates) for EJ, rates, _ in model.cosines)
        squares, self._shapes = eigh(stiffness, np.linalg.inv(model.charging))
        self._f = np.sqrt(squares)
        ladders = product(range(5), repeat=len(squares))
        count = sum(0.88 * self._f @ n < highest / 1e9 for n in ladders) + 2
        count = (count + 4) * 2 if self._by_product else count
        kept, fewer = KEPT[len(squares)]
        self._levels, self._states, charges = model.states(count, kept, one_well=True)
        self.errors = 1e9 * np.abs(self._levels - model.states(count, fewer, one_well=True)[0])
        moved = [
            np.moveaxis(np.tensordot(charge, self._states, (1, k + 1)), 0, k + 1).reshape(count, -1)
            for k, charge in enumerate(charges)
        ]
        moments = np.einsum("akx,bkx->kab", np.conj(moved), moved).real
        #: Of the rates of the node phases.
        self._excess = model.charging @ (moments - moments[0]) @ model.charging
        on_modes = np.linalg.inv(self._shapes)
        self._quanta = np.einsum("ma,kab,mb->km", on_modes, self._excess, on_modes) / self._f
        total = self._quanta.sum(axis=1)
        self._singles = np.sort(np.argsort(np.abs(total - 1))[: len(squares)])

    def _single(self, label):
        """The level of one quantum in which the named element has the most energy."""
        element = self._elements.get(label)
        if element is None:
            return None
        across = self._model.phase[element.nodes[0]] - self._model.phase[element.nodes[1]]
        power = 1 if isinstance(element, cqz.Capacitor) else 3
        shares = (
            across @ self._excess[self._singles] @ across / self._levels[self._singles] ** power
        )
        return self._singles[shares.argmax()]

    def level(self, *modes):
        """Each mode is a pair of its label and its index among the linear modes."""
        nodes = [int(label[1]) - 1 for label, _ in modes]
        if self._by_product and (len(set(nodes)) == 1 or 0 in nodes):
            quanta = np.bincount(nodes, minlength=len(self._f))
            return int(np.abs(self._states[(slice(None), *quanta)]).argmax())
        if len(modes) == 1:
            ((label, index),) = modes
            return self._single(label) or self._singles[self._quanta[self._singles, index].argmax()]
        singles = [self.level(mode) for mode in modes]
        # The quanta go into the levels' own patterns, or if the nonlinearity wins, onto the nodes.
        scale = 1 / np.sqrt(self._model.charging.diagonal() * self._levels[singles].mean())
        excess = self._excess * np.outer(scale, scale)
        as_levels = np.linalg.norm(excess - excess[singles].sum(axis=0), axis=(1, 2))
        on_nodes = sum(
            np.eye(len(scale))[k] * np.trace(excess[s]) for k, s in zip(nodes, singles, strict=True)
        )
        misfit = np.minimum(
            as_levels, np.linalg.norm(np.einsum("kaa->ka", excess) - on_nodes, axis=1)
        )
        if any(len(label) > 2 for label, _ in modes):
            # A mode that is named after a link lies on no one node.
            misfit = as_levels
        has_two = np.abs(self._levels - self._levels[singles].sum()) < min(self._f) / 2
        return int(np.where(has_two, misfit, np.inf).argmin())

    def energy(self, *modes):
        level = self.level(*modes)
        return 1e9 * self._levels[level], self.errors[level]


def compared(circuit, kinds, tolerance):
    """For each f01, anharmonicity and ZZ of the data sheet: its value, the truth and its error."""
    labels = cqz.analyze(circuit).labels
    names = [f"{kind}({label})" for label in labels for kind in ("f01", "anharmonicity")]
    names += [f"zz({first}, {second})" for first, second in combinations(labels, 2)]
    values = cqz.quantities(circuit, names, tolerance).values
    highest = max((each.value or 0.0 for each in values if each.kind == "f01"), default=0.0)
    second = sum(
        abs(each.value or 0.0)
        for each in values
        if "fluxonium" in kinds and each.name == "anharmonicity(J1)"
    )
    truth = Identified(circuit, kinds, 2 * highest + second)
    for each in values:
        if each.value is None:
            yield each, None, None
            continue
        modes = [(label, labels.index(label)) for label in each.modes]
        modes *= 1 + (each.kind == "anharmonicity")
        singles = np.sum([truth.energy(mode) for mode in modes], axis=0)
        both = truth.energy(*modes)
        yield (
            (each, *both)
            if each.kind == "f01"
            else (each, both[0] - singles[0], both[1] + singles[1])
        )
