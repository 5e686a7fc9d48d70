"""g of random circuits of three modes, against a dense diagonalisation.

python -m tests.benchmarks.random_couplings FIRST STOP
"""

import sys
from collections import Counter

from tests.design.product_states import compared, random_three_modes


def main(first, stop):
    tally, worst = Counter(), 0.0
    for seed in range(first, stop):
        for found, truth, error, held in compared(random_three_modes(seed)):
            if found.value is None:
                tally["withheld"] += 1
                if held > 0.85:
                    print(f"{seed}: {found.name} is withheld at {held:.0%}: {found.reason}")
                continue
            off = abs(found.value - truth)
            worst = max(worst, off)
            tally["marked as a collision"] += bool(found.collision)
            tally["agree" if off <= found.error + error else "differ"] += 1
            if off > found.error + error:
                print(f"{seed}: {found.name} is {found.value:.1f} +- {found.error:.1f}", end=", ")
                print(f"not {truth:.1f} +- {error:.1f}; {held:.0%} is held")
    print(dict(tally), f"off by at most {worst:.0f} Hz")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
