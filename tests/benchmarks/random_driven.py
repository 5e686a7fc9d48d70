"""The rates and shifts of random driven circuits, against the Schroedinger equation in time.

python -m tests.benchmarks.random_driven FIRST_SEED LAST_SEED [FAMILY...]

Each seed gives one circuit of each family in `tests/quantum/driven_circuits.py`. It is solved as
drawn, and with a faint loss, which brings in the method for chips.
"""

import sys
import warnings
from collections import defaultdict
from itertools import product

import cqz
from tests.benchmarks.summary import print_summary
from tests.quantum.driven_circuits import FAMILIES, random_driven, with_faint_loss


def comparisons(family, seed):
    sketch = random_driven(family, seed)
    try:
        expected = sketch.expected()
    except ArithmeticError as error:
        # A symmetry forbids the transition, or the drive mixes in a third state.
        print(f"{family} {seed} has no reference: {error}")
        return
    for kind, text in (("as drawn", sketch.text), ("with loss", with_faint_loss(sketch.text))):
        found = cqz.quantities(cqz.loads(text), list(expected)).values
        for own, other in zip(found, expected.values(), strict=True):
            yield f"{family} {seed} {kind}: {own.name} = {other.value:.1f}", own, other


def main(first, last, *families):
    warnings.simplefilter("ignore", cqz.CqzWarning)
    rows, withheld = defaultdict(list), 0
    for family, seed in product(families or FAMILIES, range(int(first), int(last))):
        for title, own, other in comparisons(family, seed):
            if own.value is None:
                withheld += 1
                print(f"{title}, withheld: {own.reason}")
                continue
            off = abs(own.value - other.value)
            excess = off / (own.error + other.error)
            rows[own.kind, own.method].append((off, own.error, excess, not own.converged))
            if excess > 1:
                print(f"{title}, off {off:.1f} of {own.error:.1f}")
    print_summary(rows)
    print(f"{withheld} withheld")


if __name__ == "__main__":
    main(*sys.argv[1:])
