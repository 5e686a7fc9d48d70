"""Random circuits of every kind: whether each verdict is true, and whether names or order count.

python -m tests.benchmarks.random_verdicts FIRST STOP
"""

import sys
import time
from collections import Counter

from tests.assorted import assorted
from tests.test_invariance import differences
from tests.test_verdicts import verdicts

#: In seconds, for the ten solutions of one circuit.
SLOW = 30


def main(first, stop):
    tally = Counter()
    for seed in range(first, stop):
        began = time.perf_counter()
        try:
            tally.update(verdicts(seed))
        except AssertionError as failure:
            tally["false"] += 1
            print(f"{seed}: a false verdict: {failure}")
        for kinds, *values in differences(seed):
            tally["depends on names or order"] += 1
            print(f"{seed} {kinds}: {values}")
        if (seconds := time.perf_counter() - began) > SLOW:
            print(f"{seed} {assorted(seed).kinds} took {seconds:.0f} s")
    print(dict(tally))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
