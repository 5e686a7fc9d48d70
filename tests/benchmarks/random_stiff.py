"""Whether the stated errors cover the truth, for junctions from soft to very stiff, and arrays.

python -m tests.benchmarks.random_stiff networks|arrays FIRST STOP
"""

import sys
import time
from collections import Counter

import numpy as np

import cqz
from tests.circuits import circuit
from tests.quantum.plane_waves import FourierModel, converged_levels, random_network
from tests.quantum.symmetric_array import random_array, symmetric_levels

#: In hertz: how far a reference's iteration may have stopped short.
ITERATION_ERROR = 3


def networks(seed):
    """A circuit, its six lowest levels or None, and their error."""
    wiring = random_network(seed)
    model = FourierModel(wiring)
    slowest = 1e9 * np.linalg.eigvals(model.charging @ model.stiffness).real.min() ** 0.5
    return wiring, *converged_levels(wiring, 6, 3 * slowest)


def arrays(seed):
    """Of the same levels, those below the array's own modes."""
    lines, (N, (EJ, EC), *rest) = random_array(seed)
    coarse, fine = (symmetric_levels(N, (EJ, EC), *rest, 5, size=size) for size in (1, 1.2))
    below = fine < 0.9 * (8 * EJ * EC) ** 0.5
    return (
        circuit(*lines),
        1e9 * np.append(0, fine[below]),
        1e9 * np.abs(fine - coarse)[below].max(),
    )


def main(make, first, stop):
    outcomes, times, misses = Counter(), [], []
    for seed in range(first, stop):
        wiring, expected, slack = make(seed)
        started = time.perf_counter()
        found = cqz.spectrum(wiring, 6 if expected is None else len(expected))
        times.append(time.perf_counter() - started)
        outcomes.update(["in wells"] * bool(found.stiff) + ["converged"] * found.converged)
        if expected is None:
            outcomes["no converged reference"] += 1
            continue
        missed = np.abs(found.energies - expected)
        misses.append(missed.max())
        is_covered = (missed <= found.errors + slack + ITERATION_ERROR).all()
        outcomes["covered" if is_covered else "NOT COVERED"] += 1
        if not is_covered:
            print(
                f"seed {seed}: off by {missed.round()}, stated {found.errors.round()}", flush=True
            )
    print(dict(outcomes), f"off by: median {np.median(misses):.3g} Hz, most {max(misses):.3g} Hz")
    print(f"seconds: median {np.median(times):.3f}, longest {np.sort(times)[-5:].round(1)}")


if __name__ == "__main__":
    main({"networks": networks, "arrays": arrays}[sys.argv[1]], *map(int, sys.argv[2:]))
