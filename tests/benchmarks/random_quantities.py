"""f01, anharmonicity and ZZ of random circuits, against node quantization.

python -m tests.benchmarks.random_quantities FIRST_SEED LAST_SEED
"""

import sys
import time
from collections import Counter

from tests.design.occupations import compared, random_modes

TOLERANCE = 1e4
#: The reference's error is this times its move from a smaller basis, plus its rounding in hertz.
MARGIN, ROUNDING = 2, 50


def main(first, last):
    counts = Counter()
    for seed in range(first, last):
        (circuit, kinds), started = random_modes(seed), time.perf_counter()
        counts.update(f"circuits with a {kind}" for kind in kinds)
        for found, truth, error in compared(circuit, kinds, TOLERANCE):
            if found.value is None:
                outcome = "withheld"
            elif abs(found.value - truth) > found.error + MARGIN * error + ROUNDING:
                outcome = "DISAGREE"
            else:
                outcome = (
                    "agree" if error < TOLERANCE else "agree, within a reference error over 10 kHz"
                )
            counts[outcome] += 1
            if outcome != "agree":
                print(
                    seed,
                    outcome,
                    found.name,
                    found.value,
                    found.error,
                    truth,
                    error,
                    found.reason or found.collision or "",
                )
        print(f"{seed}: {time.perf_counter() - started:.1f} s", file=sys.stderr)
    print(dict(counts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
