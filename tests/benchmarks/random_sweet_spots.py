"""T2 at a sweet spot, which the curvature of f01 alone limits, against differences of f01.

python -m tests.benchmarks.random_sweet_spots FIRST STOP [embedded]
"""

import math
import random
import sys
from contextlib import nullcontext
from dataclasses import replace
from unittest import mock

import numpy as np

import cqz
from cqz.design.values import answers
from cqz.quantum import solver_choice
from cqz.quantum.eigensystem import solve
from tests.circuits import circuit

SECOND_ORDER = math.sqrt(2 * math.log(3e9) ** 2 + 4 * math.log(2 * math.pi * 10e-6) ** 2)
AMPLITUDE = 1e-4
#: The lines of each kind of qubit, the bias that J0 carries, and a step for its differences.
QUBITS = {
    "fluxonium": (["J0 n0 0 EJ={4}GHz C={20}fF", "L0 n0 0 EL={1}GHz"], "flux", 0.5, 1e-3),
    "squid": (["J0 n0 0 EJ={9}GHz C={80}fF", "Jb n0 0 EJ={6}GHz"], "flux", 0.0, 4e-3),
    "arm": (
        ["J0 n0 0 EJ={9}GHz C={80}fF", "Jb n0 s EJ={6}GHz C=2fF", "Ls s 0 {15}pH"],
        *("flux", 0.0, 4e-3),
    ),
    "box": (["J0 n0 0 EJ={8}GHz C={30}fF"], "ng", 0.5, 1e-2),
    "transmon": (["J0 n0 0 EJ={10}GHz C={60}fF"], "ng", 0.0, 4e-2),
}


def random_sweet_spot(seed):
    """A qubit with up to four neighbours, and its bias with the value and a step."""
    rng = random.Random(seed)
    lines, *bias = QUBITS[rng.choice(list(QUBITS))]
    values = {k: k * rng.uniform(0.8, 1.25) for k in range(100)}
    lines = [line.format(*values.values()) for line in lines]
    for k in range(1, rng.randint(1, 5)):
        lines += [f"L{k} n{k} 0 {rng.uniform(1.2, 4)}nH", f"C{k} n{k} 0 300fF"]
        lines.append(f"Cg{k} n{k} n{rng.randrange(k)} {rng.uniform(0.5, 5)}fF")
    return circuit(*lines), *bias


def against_differences(seed, embedded=False):
    """For each method, how far off the rate is, and that over its stated error.

    The methods are the exact levels and the one for whole chips, or else the `embedded` atoms.
    """
    wiring, key, at, step = random_sweet_spot(seed)

    def biased(value):
        elements = [replace(e, **{key: value}) if e.name == "J0" else e for e in wiring.elements]
        return cqz.Circuit(elements, noise=cqz.Noise(**{f"A_{key}": AMPLITUDE}))

    f01 = [cqz.quantities(biased(at + k * step), "f01(J0)", 0.1).values[0].value for k in range(4)]
    if None in f01:
        return {}
    # f01 is even about the sweet spot. The differences of sixth and of fourth order:
    curvature, rougher = np.dot([[-490, 540, -54, 4], [-450, 480, -30, 0]], f01) / 180 / step**2
    expected = 2 * math.pi * SECOND_ORDER * AMPLITUDE**2 * abs(curvature)
    unsure = (abs(curvature - rougher) + 0.5 / step**2) / abs(curvature)
    found = {}
    for fewest, most in [(100, 0)] if embedded else [(100, 100), (2, 0)]:
        with (
            mock.patch.object(solver_choice, "FEWEST_SITES_OF_A_CHIP", fewest),
            mock.patch.object(solve, "MOST_EXACT_SITES", most),
            nullcontext()
            if embedded
            else mock.patch.object(answers, "chip_values", lambda *_: None),
        ):
            T2 = cqz.quantities(biased(at), "T2(J0)").values[0]
        if T2.value is not None:
            off = abs(1 / (T2.value * expected) - 1)
            found[T2.method] = off, off / (T2.error / T2.value + unsure)
    return found


if __name__ == "__main__":
    results = {}
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        for method, result in against_differences(seed, "embedded" in sys.argv).items():
            results.setdefault(method, []).append(result)
            if result[1] > 1:
                print(f"seed {seed}, {method}: off by {result[0]:.1e}, {result[1]:.1f} errors")
    for method, rows in results.items():
        offs, shares = np.array(rows).T
        print(
            f"{method}: {len(offs)} times, off by {np.median(offs):.0e} in the median and "
            f"{offs.max():.0e} at most; {(shares > 1).sum()} exceed their error"
        )
