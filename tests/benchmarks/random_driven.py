"""The rates and shifts of random driven circuits, against the Schroedinger equation in time.

python -m tests.benchmarks.random_driven FIRST_SEED LAST_SEED [FAMILY...]

Each seed gives one circuit of each family in `tests/quantum/driven_circuits.py`.
"""

import sys
import warnings
from collections import defaultdict
from statistics import median

import cqz
from tests.quantum.driven_circuits import FAMILIES, random_driven


def main(first, last, *families):
    warnings.simplefilter("ignore", cqz.CqzWarning)
    rows, withheld = defaultdict(list), 0
    for family in families or FAMILIES:
        for seed in range(int(first), int(last)):
            sketch = random_driven(family, seed)
            expected = sketch.expected()
            found = cqz.quantities(cqz.loads(sketch.text), list(expected)).values
            for own, (name, other) in zip(found, expected.items(), strict=True):
                if own.value is None:
                    withheld += 1
                    print(f"{family} {seed} {name}: {other.value:.1f}, withheld: {own.reason}")
                    continue
                off = abs(own.value - other.value)
                excess = off / (own.error + other.error)
                rows[name.partition("(")[0]].append((off, own.error, excess, not own.converged))
                if excess > 1:
                    print(f"{family} {seed} {name}: off {off:.1f} of {own.error:.1f}")
    for quantity, each in sorted(rows.items()):
        offs, errors, excesses, are_loose = zip(*each, strict=True)
        print(
            f"{quantity}: {len(each)} values, off by {median(offs):.2g} Hz (median); "
            f"stated {median(errors):.2g} Hz; at most {max(excesses):.2f} x the stated; "
            f"{sum(are_loose)} not converged"
        )
    print(f"{withheld} withheld")


if __name__ == "__main__":
    main(*sys.argv[1:])
