"""Random formulas, against the same arithmetic in exact fractions."""

import math
import operator
import random
from fractions import Fraction

import pytest

from cqz.circuit.formulas import read_quantity
from cqz.design.formulas.propagation import NearZeroError, part_estimate, propagated

NAMES = [f"photons(D, {mode})" for mode in "ABC"]
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
#: How tightly each binds. Brackets are written only where these ask for them.
RANKS = {"+": 0, "-": 0, "*": 1, "/": 1, "negate": 2, "^": 3, "atom": 4}


def random_formula(rng, depth):
    """Its text, its rank, and the function of the three values that it stands for."""
    if not depth:
        k, number = rng.randrange(4), rng.randint(1, 5)
        return [*NAMES, str(number)][k], 4, lambda x: [*x, Fraction(number)][k]

    def operand(least):
        text, rank, function = random_formula(rng, rng.randrange(depth))
        return text if rank >= least else f"({text})", function

    choice = rng.choice([*OPERATORS, *OPERATORS, "negate", "^", "abs"])
    text, f = operand({"abs": 0, "^": 4}.get(choice, RANKS.get(choice)))
    if choice == "abs":
        return f"abs({text})", 4, lambda x: abs(f(x))
    if choice == "negate":
        return f"-{text}", 2, lambda x: -f(x)
    if choice == "^":
        n = rng.choice([-2, -1, 2, 3])
        return f"{text}^{n}", 3, lambda x: f(x) ** n
    right, g = operand(RANKS[choice] + 1)
    return f"{text}{choice}{right}", RANKS[choice], lambda x: OPERATORS[choice](f(x), g(x))


def found_for(text, values, errors):
    keys = [read_quantity(name).key for name in NAMES]
    parts = zip(keys, values, errors, strict=False)
    estimates = {k: part_estimate(k, v, {"basis": e / 4, "loss": 3 * e / 4}) for k, v, e in parts}
    return propagated(read_quantity(text), estimates)


def cases(seed, share):
    rng = random.Random(seed)
    for _ in range(200):
        text, _, function = random_formula(rng, 5)
        values = [rng.uniform(-3, 3) for _ in NAMES]
        errors = [share * rng.random() for _ in NAMES]
        if "photons" not in text:
            continue
        try:
            found = found_for(text, values, errors)
        except NearZeroError:
            continue

        def exact(moves, function=function, values=values, errors=errors):
            points = zip(values, moves, errors, strict=True)
            return function([Fraction(v) + Fraction(m) * Fraction(e) for v, m, e in points])

        yield found, exact


CORNERS = [(a, b, c) for a in (-1, 1) for b in (-1, 1) for c in (-1, 1)]


@pytest.mark.parametrize("share", [1e-3, 0.3, 2.0])
def test_the_error_covers_all_that_the_parts_allow(share):
    rng, tried = random.Random(0), 0
    for found, exact in cases(1, share):
        tried += 1
        assert found.value == pytest.approx(float(exact([0, 0, 0])), rel=1e-9, abs=1e-12)
        assert sum(found.error_terms.values()) == pytest.approx(found.error)
        for moves in [*CORNERS, *([rng.uniform(-1, 1) for _ in NAMES] for _ in range(4))]:
            assert abs(exact(moves) - exact([0, 0, 0])) <= found.error * (1 + 1e-9) + 1e-12
    assert tried > 100


def test_a_small_error_is_no_larger_than_it_must_be():
    ratios = [
        found.error / worst
        for found, exact in cases(2, 1e-7)
        if (worst := max(abs(exact(moves) - exact([0, 0, 0])) for moves in CORNERS)) > 1e-11
    ]
    assert len(ratios) > 100
    assert ratios == pytest.approx([1.0] * len(ratios), rel=1e-3)


def test_a_quantity_that_comes_twice_cancels():
    found = found_for("photons(D, A) + photons(D, B) - Photons(d, a)", [2.0, 3.0], [1.0, 0.01])
    assert (found.value, found.error) == pytest.approx((3.0, 0.01))


@pytest.mark.parametrize("text", ["1 / (photons(D, A) - 2)", "(photons(D, A) - 2)^-2"])
def test_a_denominator_within_its_error_of_zero_has_no_inverse(text):
    assert found_for(text, [2.11], [0.1]).value > 0
    with pytest.raises(NearZeroError, match=r"photons\(D, A\) - 2"):
        found_for(text, [2.09], [0.1])


def test_an_infinite_part_gives_infinity_or_zero_or_nothing():
    def found(text):
        return found_for(text, [math.inf, 2.0], [0.0, 0.1])

    assert found("photons(D, A) * photons(D, B)").value == math.inf
    assert found("1 / photons(D, A) + 1 / photons(D, B)").value == 0.5
    assert found("photons(D, A) / photons(D, A)").value is None
    assert found("1e300 * photons(D, B) * 1e300 - photons(D, B)").value is None
