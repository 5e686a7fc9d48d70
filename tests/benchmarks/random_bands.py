"""The bands of random pairs of junctions on a gyrator, against a grid in the Landau gauge.

python -m tests.benchmarks.random_bands FIRST_SEED LAST_SEED simple|any|deep

`simple` takes fractions of flux with a denominator of up to 3, and searches the whole zone. `any`
takes larger ones, and lowers cqz's memory until it must interpolate. `deep` does so in deep wells.
"""

import math
import sys
import time
import warnings
from collections import defaultdict
from fractions import Fraction
from statistics import median

import numpy as np

import cqz
from tests.benchmarks.summary import print_summary
from tests.quantum.magnetic_cell import cell_of, edges_of, pair

BANDS = 4
#: In hertz: what the reference's own grid may leave.
REFERENCE_ERROR = 500.0
#: The range of EJ / EC, the denominators, the most flux quanta, and the reference's charges.
KINDS = {
    "simple": ((0.1, 8), (1, 2, 3), 6, 6.5),
    "any": ((0.1, 3), (23,), 3, 4.5),
    "deep": ((25, 70), (5,), 16, 8.5),
}


def random_pair(kind, seed):
    rng = np.random.default_rng(seed)
    ratios, denominators, most, reach = KINDS[kind]
    q = int(rng.choice(denominators))
    flux = Fraction(int(rng.choice([p for p in range(1, most * q) if math.gcd(p, q) == 1])), q)
    C = (10e-15 * rng.uniform(1, 1.5, 2)).tolist()
    EJ = (1.5e9 * math.exp(rng.uniform(*np.log(ratios))) * rng.uniform(0.7, 1, 2)).tolist()
    if rng.random() < 0.3:
        C, EJ = [C[0]] * 2, [EJ[0]] * 2
    between = rng.uniform(0, 5e-15) * (rng.random() < 0.4)
    lines, more = [f"C3 a b {between}F"] * bool(between), []
    if kind == "simple" and rng.random() < 0.3:
        third, bias = EJ[0] * rng.uniform(0.1, 0.6), rng.uniform(0, 0.5)
        lines.append(f"J3 a b EJ={third}Hz flux={bias}")
        more.append((third, (1, -1), math.tau * bias))
    # A resistance of seven digits is not taken for the fraction itself.
    typed = flux if kind == "simple" else float(flux) * (1 + 2e-8)
    reach = max(reach, 2.2 * math.sqrt(flux))
    return pair(typed, EJ, C, *lines), cell_of(flux, EJ, C, between=between, more=more, reach=reach)


def main(first, last, kind):
    warnings.simplefilter("ignore", cqz.CqzWarning)
    rows, times = defaultdict(list), []
    for seed in range(int(first), int(last)):
        circuit, cell = random_pair(kind, seed)
        start = time.perf_counter()
        found = cqz.spectrum(circuit, BANDS)
        times.append(time.perf_counter() - start)
        memory = 1e8
        while kind != "simple" and found.flux_fraction == cell.flux.as_integer_ratio():
            found = cqz.spectrum(circuit, BANDS, memory=(memory := memory / 2))
        expected = cell.subbands(BANDS, 8 if kind == "simple" else 2)
        # The search between the points of the grid is slow, and is made only where it may matter.
        misses = np.abs(edges_of(expected) - [each[:2] for each in found.bands]).max(axis=1)
        if kind == "simple" and (misses > found.errors + REFERENCE_ERROR).any():
            expected = cell.subbands(BANDS, 8, polished=True)
        for k, (band, edges) in enumerate(zip(found.bands, edges_of(expected), strict=True)):
            off = np.abs(edges - band[:2]).max()
            excess = off / (band.error + REFERENCE_ERROR)
            rows["edges", found.method].append(
                (off, band.error, excess, not found.converged_levels[k])
            )
            if excess > 1:
                print(f"seed {seed}, flux {cell.flux}, band {k}: off {off:.3g} of {band.error:.3g}")
    print_summary(rows)
    print(f"{median(times):.2f} s in the median, and {max(times):.2f} s at most")


if __name__ == "__main__":
    main(*sys.argv[1:])
