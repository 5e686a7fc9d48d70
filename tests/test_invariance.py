"""No quantity or coherence time depends on names or on order, with or without a node 0."""

import math
from itertools import combinations

import pytest

import cqz
from cqz.design.evaluation import QuantitySeries
from tests.assorted import assorted

KINDS = ("f01", "anharmonicity", "charge_dispersion", "frequency", "linewidth", "T1", "T2")
#: As a share of a value: what rounding may add to the stated errors.
ROUNDING = 1e-9


def numbers(chip):
    """Every value with its error, in an order that owes nothing to names."""
    circuit, modes = chip.circuit(), [*map(chip.name, chip.modes)]
    names = ["level(1)", *(f"{kind}({mode})" for mode in modes for kind in KINDS)]
    names += [f"{kind}({a}, {b})" for a, b in combinations(modes, 2) for kind in ("g", "zz")]
    if "with hanger" in chip.kinds and "Lq" in "".join(chip.lines):
        # A fluxonium's second level lies above hundreds of a line's, and takes minutes.
        names = [each for each in names if not each.startswith(("anharmonicity", "zz"))]
    if "chip" in chip.kinds:
        names = [each for each in names if not each.startswith(("charge", "level"))]
    found = [each[:3] for each in QuantitySeries(names, lenient=True)(circuit).values]
    sheet = sorted(cqz.quantities(circuit).values, key=lambda e: (e.kind, e.value or 0.0))
    found += [(f"{each.name} in the sheet", each.value, each.error) for each in sheet]
    for mode in sorted(cqz.coherence(circuit).modes, key=lambda each: each.f01):
        for name, time, share in zip(("T1", "T2"), (mode.T1, mode.T2), mode.errors, strict=True):
            found.append((f"{name} of {mode.label}", time, share * time if share else 0.0))
        # The error of Tphi is that of T2, as a rate.
        found.append((f"1 / Tphi of {mode.label}", 1 / mode.Tphi, mode.errors[1] / mode.T2))
    return found


def differences(seed):
    chip = assorted(seed)
    plain, other = numbers(chip), numbers(chip.disguised(seed))
    if len(plain) != len(other):
        return [(chip.kinds, plain, other)]
    return [
        (chip.kinds, first, second)
        for first, second in zip(plain, other, strict=True)
        if first[1] != second[1] and not _agree(first[1:], second[1:])
    ]


def _agree(first, second):
    (a, error), (b, other) = first, second
    return None not in (a, b) and math.isclose(a, b, rel_tol=ROUNDING, abs_tol=error + other)


@pytest.mark.parametrize("seed", [*range(16, 21), 22, *range(24, 32), 53, 103])
def test_a_circuit_in_disguise_has_the_same_numbers(seed):
    assert differences(seed) == []
