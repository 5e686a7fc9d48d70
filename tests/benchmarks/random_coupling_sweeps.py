"""g along sweeps of random pairs of qubits and resonators, against each point alone and finer.

python -m tests.benchmarks.random_coupling_sweeps FIRST STOP
"""

import random
import sys
import warnings

import numpy as np

import cqz
from cqz.design.evaluation import QuantitySeries
from tests.circuits import circuit

POINTS, EVERY = 40, 5


def part(rng, k):
    """The lines of a qubit or a resonator on node k, with {x} where it may be swept from 0 to 1."""
    u = rng.uniform
    return rng.choice(
        [
            [f"J{k} {k} 0 EJ={{({u(10, 20)} + {u(0, 6)} * x) * 1GHz}} C={u(60, 100)}fF"],
            [
                f"J{k} {k} 0 EJ=12GHz C={u(60, 100)}fF",
                f"Js{k} {k} 0 EJ=9GHz flux={{{u(0, 0.4)} * x}}",
            ],
            [f"J{k} {k} 0 EJ={u(4, 8)}GHz EC={u(0.5, 1)}GHz ng={{{u(0, 0.3)} * x}}"],
            [
                f"J{k} {k} 0 EJ={{({u(2, 6)} + {u(0, 4)} * x) * 1GHz}} EC={u(0.8, 1.5)}GHz",
                f"Lq{k} {k} 0 EL={u(0.6, 1.5)}GHz flux={{0.5 - {rng.choice([0, 0.2])} * x}}",
            ],
            [f"L{k} {k} 0 {{({u(1, 2)} + {u(0, 2)} * x) * 1nH}}", f"C{k} {k} 0 300fF"],
        ][: 5 if k > 1 else 4]
    )


def shares(seed):
    """For each point that is compared, how far off it is over its stated error."""
    rng = random.Random(seed)
    parts = [part(rng, k) for k in range(1, rng.choice([3, 3, 4]))]
    lines = [line for each in parts for line in each]
    lines += [f"Cc{k} 1 {k} {rng.uniform(0.2, 3)}fF" for k in range(2, len(parts) + 1)]
    names = [f"g(J1, {parts[1][0].split()[0]})"]
    steps = np.linspace(0, 1, POINTS).tolist()
    circuits = [circuit(*(each.replace("* x", f"* {x!r}") for each in lines)) for x in steps]
    together = QuantitySeries(names, rng.choice([1e3, 1e3, 1e5]), lenient=True).solve_all(circuits)
    pairs = ((each, found.values[0]) for each, found in zip(circuits, together, strict=True))
    for each, mine in [pair for pair in pairs if pair[1].method == "reduced-basis"][::EVERY]:
        (fine,) = cqz.quantities(each, names, 1.0).values
        yield (
            np.inf
            if fine.value is None
            else abs(mine.value - fine.value) / (mine.error + fine.error)
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cqz.CqzWarning)
    found = {seed: list(shares(seed)) for seed in range(*map(int, sys.argv[1:]))}
    every = [share for each in found.values() for share in each]
    print(
        f"{len(every)} points of {sum(map(bool, found.values()))} sweeps, off by at most", end=" "
    )
    print(
        f"{max(every):.2f} of their errors; beyond:",
        [s for s, e in found.items() if e and max(e) > 1],
    )
