"""Made-up data sheets of square chips, as a solver for lossy chips would fill them."""

import math
import random

from cqz.design import Quantities, Value


def value(kind, modes, size, error, converged=True):
    unit = "s" if kind in ("T1", "T2") else "Hz"
    return Value(
        f"{kind}({', '.join(modes)})", size, error, unit, None, None, kind, modes, converged
    )


def sheet_of(values):
    return Quantities("chip", "chip.yaml", tuple(values), 1e3, True, (), (), {"Rin0": "short"})


def chip_sheet(count, qubit="Ja", filters=True):
    rng, side, values = random.Random(count), math.ceil(count**0.5), []

    def add(kind, modes, size, share):
        size *= rng.uniform(0.9, 1.1)
        values.append(value(kind, modes, size, abs(size) * share * rng.uniform(0.1, 1)))

    for k in range(count):
        X = f"{qubit}{k}"
        add("f01", (X,), 4.9e9, 1e-5)
        add("anharmonicity", (X,), -230e6, 1e-3)
        add("charge_dispersion", (X,), 1e3, 0.1)
        add("T1", (X,), 90e-6, 1e-2)
        add("T2", (X,), 8e-6, 1e-2)
        for Y, chi in [(f"Tp{k}", -0.4e6)] * filters + [(f"Tr{k}", -1.1e6)]:
            add("frequency", (Y,), 7e9, 1e-9)
            add("linewidth", (Y,), 12e6, 1e-6)
            add("chi", (X, Y), chi, 1e-3)
        for other in [k - 1] * (k % side > 0) + [k - side] * (k >= side):
            add("g", (f"{qubit}{other}", X), 3e6, 1e-3)
            add("zz", (f"{qubit}{other}", X), 2e5 * rng.uniform(-3, 3), 1e-3)
    return sheet_of(values)
