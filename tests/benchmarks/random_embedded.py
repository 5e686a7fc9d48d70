"""Embedded atoms against independent methods, on random circuits.

python -m tests.benchmarks.random_embedded FIRST_SEED LAST_SEED KIND

The kinds `lumped`, `lines` and `pair` are lossy readout circuits, and are held to complex scaling.
The kinds `drawn`, `tree` and `shallow` are lossless chips, which are held to their exact levels.
"""

import sys
from collections import defaultdict

from tests.benchmarks.summary import print_summary
from tests.design.chips import random_chip, shallow_chip
from tests.quantum.embedded import comparisons

LOSSLESS = {
    "drawn": comparisons.drawn_chip,
    "tree": lambda seed: random_chip(seed, (3, 5)),
    "shallow": shallow_chip,
}


def main(first, last, kind):
    rows = defaultdict(list)
    for seed in range(int(first), int(last)):
        if kind in LOSSLESS:
            found = comparisons.against_exact_levels(LOSSLESS[kind](seed))
        else:
            found = comparisons.against_complex_levels(seed, kind)
        for name, own, expected, error in found:
            off, excess = abs(own.value - expected), comparisons.excess(own, expected, error)
            is_loose = not getattr(own, "converged", True)
            rows[name.partition("(")[0], own.method].append((off, own.error, excess, is_loose))
            if excess > 1:
                print(f"{seed} {name}: {expected:.1f}, off {off:.1f} of {own.error:.1f}")
    print_summary(rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
