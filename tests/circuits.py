"""Small helpers that several test modules share."""

import random
from dataclasses import replace
from pathlib import Path

import cqz
from cqz.circuit.constants import EC_TIMES_C, EL_TIMES_L

REFERENCE = sorted((Path(__file__).parent / "reference").glob("*.yaml"))


def circuit(*lines):
    return cqz.loads("elements:\n" + "".join(f"  - {line}\n" for line in lines))


def reference(name, **params):
    return cqz.load(Path(__file__).parent / "reference" / f"{name}.yaml", **params)


def codes(result):
    return {warning.code for warning in result.warnings}


def dual_value(value):
    """Duality swaps 2e and Phi_0, so L and C turn into each other through (Phi_0 / 2e)^2."""
    return value * EL_TIMES_L / EC_TIMES_C * (2 * 3.141592653589793) ** 2 / 8


def renamed(element, rename):
    """The element with each node passed through `rename`."""
    changes = {}
    for key in ("ports", "left", "right"):
        if hasattr(element, key):
            changes[key] = [tuple(map(rename, port)) for port in getattr(element, key)]
    if hasattr(element, "nodes"):
        changes["nodes"] = tuple(map(rename, element.nodes))
    return replace(element, **changes)


def coupler_lattice(rows, columns, seed=0, readout=False):
    """Transmons near 4.8 GHz, with a coupler near 7 GHz and a small capacitor on every link."""
    rng = random.Random(seed)
    places = [(i, j) for i in range(rows) for j in range(columns)]
    lines = []
    for i, j in places:
        # Five frequencies, laid out so that no qubit has two neighbours alike.
        EJ = 13 + 0.28 * ((i + 2 * j) % 5) + rng.gauss(0, 0.04)
        # A qubit at the edge makes up for the links that it lacks.
        lacking = (i == 0) + (i == rows - 1) + (j == 0) + (j == columns - 1)
        lines.append(f"Jq{i}_{j} q{i}_{j} 0 EJ={EJ:.4f}GHz C={74 + 3 * lacking}fF")
        if readout:
            lines.append(f"Lr{i}_{j} r{i}_{j} 0 {rng.uniform(0.85, 1):.4f}nH")
            lines += [f"Cr{i}_{j} r{i}_{j} 0 400fF", f"Cg{i}_{j} q{i}_{j} r{i}_{j} 4fF"]
    for i, j in places:
        for k, m in ((i + 1, j), (i, j + 1)):
            if k < rows and m < columns:
                link = f"{i}_{j}_{k}_{m}"
                lines.append(f"Jc{link} c{link} 0 EJ={rng.uniform(26, 29.5):.4f}GHz C=90fF")
                lines += [f"Ca{link} q{i}_{j} c{link} 3fF", f"Cb{link} q{k}_{m} c{link} 3fF"]
                lines.append(f"Cd{link} q{i}_{j} q{k}_{m} 0.13fF")
    return "elements:\n" + "".join(f"  - {line}\n" for line in lines)
