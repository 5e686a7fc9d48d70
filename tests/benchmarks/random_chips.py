"""The method for whole chips against the exact levels, on random chips of five to seven modes.

python -m tests.benchmarks.random_chips FIRST_SEED LAST_SEED [shallow]

With `shallow`, they are four transmons with EJ / EC down to 17.
"""

import sys
from collections import defaultdict

from tests.design.chips import effective_and_exact, random_chip, shallow_chip


def main(first, last, kind=""):
    make = shallow_chip if kind == "shallow" else random_chip
    offsets, ratios, errors = defaultdict(list), defaultdict(list), defaultdict(list)
    for seed in range(int(first), int(last)):
        for name, effective, exact in effective_and_exact(make(seed)):
            kind = name.partition("(")[0]
            if effective.value is None or exact.value is None:
                continue
            offset = abs(effective.value - exact.value)
            offsets[kind].append(offset)
            errors[kind].append(effective.error)
            ratios[kind].append(max(offset - exact.error, 0) / effective.error)
            if ratios[kind][-1] > 1:
                print(
                    f"{seed} {name}: {exact.value:.0f}, off {offset:.0f} of {effective.error:.0f}"
                )
    for kind, each in offsets.items():
        median, stated = (sorted(values)[len(each) // 2] for values in (each, errors[kind]))
        print(
            f"{kind}: {len(each)} values, off by {median:.0f} Hz (median) and {max(each):.0f} Hz "
            f"(most); stated {stated:.0f} Hz (median); at most {max(ratios[kind]):.2f} x the stated"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
