"""Sweeps of random circuits, solved together, against each point alone at a finer tolerance.

python -m tests.benchmarks.random_sweeps FIRST LAST
"""

import random
import sys
from collections import Counter
from dataclasses import replace

import numpy as np

import cqz
from cqz.design.spectrum import SpectrumSeries
from tests.quantum.nodal import random_circuit

POINTS, TOLERANCE = 60, 1e4
#: The keys that are swept, and whether by steps or by ratios.
KEYS = {"flux": True, "ng": True, "EJ": False, "C": False, "L": False}


def random_sweep(seed, most_nodes=3):
    rng, base = random.Random(seed), random_circuit(seed, most_nodes)
    choices = [
        (k, key)
        for k, element in enumerate(base.elements)
        for key, is_bias in KEYS.items()
        for _ in range(1 + 2 * is_bias)
        if hasattr(element, key) and (is_bias or getattr(element, key))
    ]
    (place, key), width = rng.choice(choices), rng.choice([0.05, 0.3, 1.0])
    elements, circuits = list(base.elements), []
    start = getattr(elements[place], key)
    for step in np.linspace(0, width, POINTS).tolist():
        value = start + step if KEYS[key] else start * (1 + step)
        elements[place] = replace(elements[place], **{key: value})
        circuits.append(cqz.Circuit(elements))
    return circuits


def compare(seed, every=7, most_nodes=3):
    """Counts of the points that were compared, and of those that differ in each way."""
    circuits, series, counts = random_sweep(seed, most_nodes), SpectrumSeries(), Counter()
    in_full = []

    def lending(circuit, own=series.lending):
        in_full.append(id(circuit))
        return own(circuit)

    series.lending = lending
    together = series.solve_all(circuits)
    counts.update(points=len(circuits), in_full=len(in_full))
    borrowed = [pair for pair in zip(circuits, together, strict=True) if id(pair[0]) not in in_full]
    for circuit, found in borrowed[::every]:
        alone = cqz.spectrum(circuit, tol=TOLERANCE / 30)
        is_within = np.abs(found.energies - alone.energies) <= found.errors + alone.errors
        counts.update(
            compared=1,
            beyond_error=int(not is_within.all()),
            labels=int(found.labels != alone.labels),
            withheld=int(found.withheld != alone.withheld),
            words=int((found.variables, found.warnings) != (alone.variables, alone.warnings)),
        )
    return counts


if __name__ == "__main__":
    total = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        total.update(counts := compare(seed))
        if any(counts[key] for key in ("beyond_error", "labels", "withheld", "words")):
            print(seed, dict(counts), flush=True)
    print(dict(total))
