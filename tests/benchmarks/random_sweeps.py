"""Sweeps of random circuits, solved together, against each point alone at a finer tolerance.

python -m tests.benchmarks.random_sweeps FIRST LAST
"""

import random
import sys
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np

import cqz
from cqz.design.definitions import DEFINITIONS
from cqz.design.evaluation import QuantitySeries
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


def compare_quantities(circuits, every):
    """The same for f01, anharmonicity, g and ZZ of the modes that the first point has."""
    sheet = QuantitySeries()(circuits[0]).values
    names = [e.name for e in sheet if e.value and not e.collision and e.kind in DEFINITIONS]
    counts = Counter()
    for kinds in (["g"], ["f01", "anharmonicity", "zz", "chi"]):
        if not (asked := [name for name in names if name.partition("(")[0] in kinds][:4]):
            continue
        series = QuantitySeries(asked, lenient=True)
        # Otherwise every point would be solved in full, for nothing.
        if not all(getattr(series._anchored(circuits[k])[1], "request", None) for k in (0, -1)):
            continue
        pairs = zip(circuits, series.solve_all(circuits), strict=True)
        between = [pair for pair in pairs if "reduced-basis" in {e.method for e in pair[1].values}]
        for circuit, found in between[::every]:
            alone = QuantitySeries(asked, 30, lenient=True)(circuit)
            for mine, theirs in zip(found.values, alone.values, strict=True):
                counts[f"{kinds[0]} compared"] += 1
                if theirs.value is None:
                    counts["withheld"] += 1
                else:
                    counts["beyond_error"] += (
                        abs(mine.value - theirs.value) > mine.error + theirs.error
                    )
    return counts


def compare(seed, every=7, most_nodes=3):
    """Counts of the points that were compared, and of those that differ in each way."""
    circuits, counts = random_sweep(seed, most_nodes), Counter()
    pairs = zip(circuits, SpectrumSeries().solve_all(circuits), strict=True)
    between = [(circuit, found) for circuit, found in pairs if found.method == "reduced-basis"]
    counts.update(points=len(circuits), in_full=len(circuits) - len(between))
    counts.update(compare_quantities(circuits, every) if 2 * len(between) > POINTS else {})
    for circuit, found in between[::every]:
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
    warnings.simplefilter("ignore", cqz.CqzWarning)
    total = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        total.update(counts := compare(seed))
        if any(counts[key] for key in ("beyond_error", "labels", "withheld", "words")):
            print(seed, dict(counts), flush=True)
    print(dict(total))
