"""Embedded atoms against two independent methods, on random circuits.

Without loss that is the exact levels of the whole circuit, and with it `complex_levels.py`. Each
comparison is a quantity's name, its estimate, the reference value and that value's own error.
"""

import random
import warnings
from itertools import combinations

import cqz
from cqz.circuit.quantity_names import parse_quantity
from cqz.design.values.choice import chip_values
from cqz.design.values.exact import ModelValues
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.stiff.choice import LevelsWanted
from tests.circuits import circuit
from tests.quantum.complex_levels import Reference
from tests.quantum.readout_circuits import random_pair, random_readout


def drawn_chip(seed):
    """Two or three qubits of the kinds that are drawn, a resonator, and at times a gyrator."""
    rng, lines = random.Random(seed), []
    count = rng.choice([2, 2, 3])
    for k in range(count):
        kind = rng.choice(["grounded", "floating", "squid", "loop", "harmonics"])
        EJ, C = rng.uniform(22, 30) if k == 2 else rng.uniform(11, 17), rng.uniform(65, 100)
        far = f"m{k}" if kind == "floating" else "0"
        lines.append(f"Cq{k} n{k} {far} {C}fF ng={rng.choice([0, rng.random()])}")
        if kind in ("squid", "loop"):
            end, flux = f"s{k}" if kind == "loop" else "0", rng.uniform(0, 0.3)
            lines += [f"J{k} n{k} 0 EJ={0.7 * EJ}GHz C=2fF"]
            lines += [f"Jb{k} {end} n{k} EJ={0.45 * EJ}GHz C=2fF flux={flux}"]
            lines += [f"Ls{k} {end} 0 {rng.uniform(5, 40)}pH"] * (kind == "loop")
        else:
            more = f"EJ2={-0.02 * EJ}GHz" * (kind == "harmonics")
            lines.append(f"J{k} n{k} {far} EJ={EJ}GHz ng={rng.choice([0, 0.1])} {more}")
        if kind == "floating":
            lines += [
                f"Ca{k} n{k} 0 {rng.uniform(10, 40)}fF",
                f"Cb{k} m{k} 0 {rng.uniform(10, 40)}fF",
            ]
    for a, b in combinations(range(count), 2):
        lines.append(
            f"Cc{a}{b} n{a} n{b} {rng.uniform(2, 5) if b == 2 else rng.uniform(0.1, 0.5)}fF"
        )
    lines += [f"Cg n0 r {rng.uniform(2, 8)}fF", "Cr r 0 400fF", f"Lr r 0 {rng.uniform(1, 1.4)}nH"]
    if rng.random() < 0.3:
        lines += ["Cy n0 y 2fF", "Cz n1 z 2fF", "Cy0 y 0 300fF", "Cz0 z 0 300fF", "G1 y 0 z 0 62"]
    return circuit(*lines)


def _estimates(chip, names):
    parsed = [parse_quantity(each) for each in names]
    values = chip_values(chip, parsed)
    found = {str(name): values and values.find(name) for name in parsed}
    return {name: each.estimate for name, each in found.items() if each}


def against_exact_levels(chip, tolerance=30.0):
    names = [
        each.name for each in chip.elements if each.name[0] in "JL" and each.name[1:].isdigit()
    ]
    qubits = [each for each in names if each[0] == "J"]
    modes = qubits + [each for each in names if each[0] == "L" and f"J{each[1:]}" not in qubits]
    modes += [each.name for each in chip.elements if each.name == "Lr"]
    asked = [f"{kind}({X})" for X in modes for kind in ("f01", "anharmonicity")]
    # In a SQUID with an inductor, the two methods have bare states that differ a little.
    kinds = ["zz", *["g"] * (not any(each.name.startswith("Ls") for each in chip.elements))]
    asked += [f"{kind}({X}, {Y})" for X, Y in combinations(modes, 2) for kind in kinds]
    # Of more modes, the exact dispersion takes minutes.
    found = _estimates(chip, asked + [f"charge_dispersion({qubits[0]})"] * (len(modes) < 4))
    found = {name: each for name, each in found.items() if each.value is not None}
    exact = ModelValues(chip, ("ambiguous-mode",), LevelsWanted(tolerance))
    exact.take_names([parse_quantity(each) for each in found])
    exact.solve(Effort(tolerance, 2e9, 100, 100))
    pairs = zip(found.items(), exact.found, strict=True)
    return [(*own, e.value, e.error) for own, (_, e) in pairs if e.value is not None]


def against_complex_levels(seed, kind="lumped"):
    """By the public function, so whichever method is the better gives each value."""
    text, _ = random_pair(seed) if kind == "pair" else random_readout(seed, stubs=kind == "lines")
    reference, chip, expected = Reference(text), cqz.loads(text), {}
    qubits = list(reference.qubits)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cqz.CqzWarning)
        numbers = _numbers(chip, reference)
        for q, X in enumerate(qubits):
            expected |= {
                f"f01({X})": reference.f01(q),
                f"anharmonicity({X})": reference.anharmonicity(q),
            }
            expected |= {f"chi({X}, {Y})": reference.chi(mode, q) for mode, Y in numbers.items()}
        for state in reference.states:
            written = " ".join(f"{X}:{k}" for X, k in zip(qubits, state, strict=True))
            for mode, Y in numbers.items():
                expected[f"linewidth({Y}, {written})"] = reference.linewidth(mode, state)
        if len(qubits) == 2:
            expected["zz({}, {})".format(*qubits)] = reference.zz()
        found = cqz.quantities(chip, list(expected)).values
    return [(e.name, e, *expected[e.name]) for e in found if e.value is not None]


def _numbers(chip, reference):
    """cqz's number for each of the reference's modes, which are matched by their complex poles."""
    poles = {}
    for Y in range(len(cqz.analyze(chip).frequencies)):
        f, width = cqz.quantities(chip, [f"f01({Y})", f"linewidth({Y}, ground)"]).values
        if f.value is not None and width.value is not None:
            poles[Y] = complex(f.value, -width.value / 2)
    calm, numbers = (0,) * len(reference.qubits), {}
    for mode in range(len(reference.modes)):
        pole = reference.pole(mode, calm)[0]
        near = [Y for Y in poles if abs(poles[Y] - pole) < 1e-3 * abs(pole)]
        if near:
            numbers[mode] = min(near, key=lambda Y: abs(poles[Y] - pole))
    return numbers


def excess(estimate, expected, error):
    """The distance from the reference, over the stated error."""
    return max(abs(estimate.value - expected) - error, 0.0) / estimate.error
