"""Compare `spectrum` with node quantization on random circuits.

python -m tests.benchmarks.random_spectra FIRST STOP
"""

import sys
import time
from collections import Counter

import numpy as np

import cqz
from tests.quantum.nodal import NodeModel, random_circuit

LEVELS, TOLERANCE = 6, 1e4


def reference(circuit):
    """Levels that moved by under a fifth of the tolerance in the last enlargement, or None."""
    model = NodeModel(circuit)
    earlier = None
    for step, kept in enumerate([60, 90, 140, 220] if len(model.K) < 3 else [20, 28, 38, 50]):
        levels = 1e9 * model.levels(LEVELS, kept, 1 + step / 10)
        if earlier is not None and np.abs(levels - earlier).max() < TOLERANCE / 5:
            return levels
        earlier = levels
    return None


def main(first, stop):
    outcomes, worst, times = Counter(), 0.0, []
    for seed in range(first, stop):
        circuit = random_circuit(seed)
        started = time.perf_counter()
        try:
            found = cqz.spectrum(circuit, LEVELS, TOLERANCE)
            outcome = "agrees" if found.converged else "not converged"
        except cqz.RefusalError:
            outcome = "refused"
        times.append(time.perf_counter() - started)
        expected = reference(circuit) if outcome == "agrees" else None
        if outcome == "agrees" and expected is None:
            outcome = "no converged reference"
        elif outcome == "agrees":
            error = np.abs(found.energies - expected).max()
            worst = max(worst, error)
            outcome = outcome if error <= TOLERANCE else f"WRONG by {error:.3g} Hz"
        if outcome != "agrees":
            print(f"seed {seed}: {outcome}", flush=True)
        outcomes[outcome] += 1
    print(dict(outcomes), f"largest error {worst:.3g} Hz")
    print(f"seconds: median {np.median(times):.3f}, longest {max(times):.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
