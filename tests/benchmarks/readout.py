"""The critical photon number, beside branch analysis by dense diagonalisation.

python -m tests.benchmarks.readout FIRST LAST

compares the two on the random circuits of those seeds.
"""

import sys
import warnings
from functools import partial

import cqz
from tests.benchmarks.timing import best_time, row
from tests.quantum import dense_branches as dense

#: That of tests/reference/drives/critical_photons.yaml, and one that is coupled as readouts are.
CIRCUITS = {
    "strong": {"EJ": 15e9, "ng": 0.25, "C": 75e-15, "Cg": 16e-15, "Cr": 400e-15, "L": 1.45e-9},
    "usual": {"EJ": 15e9, "ng": 0.25, "C": 75e-15, "Cg": 5e-15, "Cr": 400e-15, "L": 1.2e-9},
}
#: The dense matrix has this many levels, and this many photons beyond the answer, which it is told.
LEVELS, SPARE = 20, 20


def critical(text, *names):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cqz.CqzWarning)
        return [each.value for each in cqz.quantities(cqz.loads(text), list(names)).values]


def critical_photons(_):
    for name, values in CIRCUITS.items():
        ours, (found,) = best_time(partial(critical, dense.netlist(**values), "n_crit(J1, Lr)"))
        texts = []
        for photons in (int(found) + SPARE, max(150, int(found) + SPARE)):
            solve = partial(dense.critical_photons, **values, levels=LEVELS, photons=photons)
            theirs, expected = best_time(solve, 2)
            assert found == min(filter(None, expected))
            texts.append(f"{theirs / ours:.0f} x faster than {photons} photons' {theirs:.2f} s")
        row(f"n_crit of {found:.0f}, {name}", f"{ours:.3f} s, {'; '.join(dict.fromkeys(texts))}")


def compare(seeds, most=80):
    """A branch that leaves beyond `most` photons must only stay that long in the dense matrix."""
    equal = beyond = 0
    for seed in seeds:
        values = dense.random_readout(seed)
        found = critical(dense.netlist(**values), "n_crit(J1:0, Lr)", "n_crit(J1:1, Lr)")
        found = [each if each is not None and each <= most else None for each in found]
        photons = int(max(each or most for each in found))
        expected = dense.critical_photons(**values, levels=26, photons=photons + 36)
        expected = [each if each is not None and each <= photons else None for each in expected]
        for ours, theirs in zip(found, expected, strict=True):
            equal += ours == theirs is not None
            beyond += ours is None and theirs is None
        if found != expected:
            print(f"seed {seed}: {found}, but dense {expected}", flush=True)
    print(
        f"of {2 * len(seeds)} branches, {equal} are equal and {beyond} stay beyond {most} photons"
    )


if __name__ == "__main__":
    compare(range(*map(int, sys.argv[1:3])))
