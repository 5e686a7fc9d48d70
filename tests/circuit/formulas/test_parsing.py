import random
from contextlib import suppress

import pytest

from cqz.circuit.formulas import is_formula, read_quantity
from cqz.circuit.formulas.powers import read_with_power, spell_with_power
from cqz.errors import InputError


@pytest.mark.parametrize(
    ("text", "spelt", "unit"),
    [
        ("F01(J1)-f01( J2 )", "f01(J1) - f01(J2)", "Hz"),
        ("ABS(chi(J1,Lr))/linewidth(Lr)", "abs(chi(J1, Lr)) / linewidth(Lr)", ""),
        ("energy(J1:2)-2*f01(J1)", "energy(J1:2) - 2 * f01(J1)", "Hz"),
        ("1/(2*rabi(xy,ground,J1:1))", "1 / (2 * rabi(xy, ground, J1:1))", "s"),
        ("f01(J1)-5e-3THz", "f01(J1) - 5e-3 THz", "Hz"),
        ("T1(J1)*f01(J1)", "T1(J1) * f01(J1)", ""),
        ("g(A,B)**2-5MHz^2", "g(A, B)^2 - 5 MHz^2", "Hz^2"),
        ("g(A,B)^-2", "g(A, B)^-2", "s^2"),
        ("2*pi*linewidth(A)-1/10us", "2 * pi * linewidth(A) - 1 / 10 us", "Hz"),
        ("f01(A)\u22123Grad/s", "f01(A) - 3 Grad/s", "Hz"),
        ("-f01(J-1)+f01(X.J#2)/2", "-f01(J-1) + f01(X.J#2) / 2", "Hz"),
        ("f01(J(1))-f01(a*b)", "f01(J(1)) - f01(a*b)", "Hz"),
    ],
)
def test_a_formula_has_one_spelling_and_a_unit(text, spelt, unit):
    found = read_quantity(text)
    assert (str(found), found.unit) == (spelt, unit)
    assert read_quantity(spelt) == found


@pytest.mark.parametrize("text", ["f01(J-1)", "f 01 (J(1)) ", "g(a+b, 2*c)", "f01(a)b)", "f01(J1"])
def test_any_letters_may_stand_in_a_plain_name(text):
    assert not is_formula(text)


def test_keys_tell_formulas_apart_but_not_their_spellings():
    same = ["2 * chi(A, B) + 5 GHz", "5000MHz+(zz(b,a)*2.0)"]
    others = ["2 * chi(A, B) - 5 GHz", "5 GHz - 2 * chi(A, B)", "2 * (chi(A, B) + 5 GHz)"]
    others += ["chi(A, B) / 2 + 5 GHz", "2 * abs(chi(A, B)) + 5 GHz", "-2 * chi(A, B) + 5 GHz"]
    assert len({read_quantity(each).key for each in same}) == 1
    assert len({read_quantity(each).key for each in same + others}) == 1 + len(others)


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("f01(A) - 5", "wrong-unit", '"5" is a pure number'),
        ("f01(A) + T1(A)", "wrong-unit", '"T1(A)" is in s'),
        ("g(A, B) - g(A, B)^2", "wrong-unit", "is in Hz^2"),
        ("f01(A) * 5 fF", "wrong-unit", "a capacitance"),
        ("(f01(A)^9)^9", "wrong-unit", "beyond the power 9"),
        ("f01(A) * 5 parsecs", "unknown-unit", "parsecs"),
        ("f01(A) * 1e999", "bad-value", "not a finite number"),
        ("f01(A) f01(B)", "unknown-quantity", 'unexpected "f01(B)"'),
        ("2 g(A, B)", "unknown-quantity", 'unexpected "g(A, B)"'),
        ("f01(A) -", "unknown-quantity", "ends too early"),
        ("f01(A) - f01(B", "unknown-quantity", "never closed"),
        ("f01(A)^0.5", "unknown-quantity", "power"),
        ("abs(3)", "unknown-quantity", "no quantity in it"),
        ("f01(A) - zz(B)", "unknown-quantity", "needs two modes"),
        ("f01(A) + len('text')", "unknown-quantity", "is not a quantity"),
        ("(" * 31 + "f01(A)" + ")" * 31, "unknown-quantity", "nested"),
        ("-" * 900 + "f01(A)", "unknown-quantity", "nested"),
        ("+".join(["f01(A)"] * 200), "unknown-quantity", "longer than"),
    ],
)
def test_a_bad_formula_is_explained(text, code, words):
    with pytest.raises(InputError) as caught:
        read_quantity(text)
    assert (caught.value.code, words in caught.value.message) == (code, True)


def test_any_jumble_is_an_input_error_or_reads_back_as_itself():
    operands = ["f01(A)", "T1(A)", "zz(A, B)", "n_crit(A:0, B)", "2", "3 GHz", "abs(g(A, B))"]
    slips = [*"+-*/^() ,:.e23", "abs(", "pi", "us", "rad/s", "1e300", "dBm"]
    rng, formulas = random.Random(0), 0
    for _ in range(2000):
        words = [rng.choice("+-*/" if k % 2 else operands) for k in range(rng.choice([3, 5, 7]))]
        for _ in range(rng.randint(0, 3)):
            words.insert(rng.randint(0, len(words)), rng.choice(slips))
        with suppress(InputError):
            found = read_quantity("".join(words))
            formulas += is_formula(str(found))
            assert_reads_back(found)
    assert formulas > 100


def assert_reads_back(found):
    try:
        assert read_quantity(str(found)) == found
    except InputError as error:
        raise AssertionError(found) from error


def test_a_power_is_the_units_alone_and_reads_back_exactly():
    assert read_with_power("50 MHz^2").value == 5e13
    assert read_with_power("2 us^-2").value == 2e12
    rng = random.Random(1)
    for _ in range(200):
        value, unit = rng.uniform(-1, 1) * 10 ** rng.randint(-60, 60), rng.choice(["Hz^2", "s^3"])
        assert read_with_power(spell_with_power(value, unit)).value == value
