"""Random lumped chips against the same chips given by their modes, with all or only the lowest.

    python -m tests.benchmarks.random_eigenmodes --count 60

It prints each value that misses by more than the two stated errors, and the largest such ratios.
"""

import argparse
import time
import warnings
from collections import defaultdict

import numpy as np

import cqz
from tests.netlist.eigenmodes.lumped import names_of, random_chip


def trial(seed):
    """For each quantity: its kind, whether modes were dropped, and its miss over its error."""
    rng = np.random.default_rng([seed, 1])
    qubits, resonators = int(rng.integers(1, 4)), int(rng.integers(2, 6))
    chip = random_chip(seed, qubits, resonators, rng.choice([10e9, 20e9, 38e9]))
    kept = None if rng.random() < 0.25 else qubits + int(rng.integers(1, resonators))
    scale = rng.choice([1.0, rng.uniform(0.8, 1.3)])
    names = [*names_of(chip), "frequency(J1)"]
    true = cqz.quantities(chip.circuit(scale), names).values
    found = cqz.quantities(chip.eigenmodes(kept, scale), names).values
    for own, other in zip(found, true, strict=True):
        if own.value is not None and other.value is not None:
            ratio = abs(own.value - other.value) / (own.error + other.error + 1e-3)
            if ratio > 1:
                print(f"seed {seed}: {own.name} is {own.value} +- {own.error}, not {other.value}")
            yield own.kind, kept is not None, ratio


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    ratios, start = defaultdict(list), time.process_time()
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        for kind, is_cut, ratio in trial(seed):
            ratios["lowest modes" if is_cut else "all modes", kind].append(ratio)
    for (modes, kind), own in sorted(ratios.items()):
        print(f"{modes:13}{kind:14}{len(own):4}  median {np.median(own):.2g}, most {max(own):.2g}")
    print(f"{time.process_time() - start:.0f} s")


if __name__ == "__main__":
    main()
