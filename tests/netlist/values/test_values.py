import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cqz.circuit.units import spell
from cqz.netlist import Quantity, parse_frequency, parse_quantity
from tests.netlist.support import E, H, close, element, refusal


@pytest.mark.parametrize(
    "text", ["80fF", "80 fF", "80f", "80e-15", "0.08 pF", "80FF", "80ff", "8e4aF", "+.08P"]
)
def test_spellings_of_one_capacitance_are_the_same_double(text):
    assert element(f"C1 a b {text}").C == 80e-15


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("1F", 1, "F"),
        ("2uH", 2e-6, "H"),
        ("2\xb5H", 2e-6, "H"),
        ("2\u03bcH", 2e-6, "H"),
        ("10NH", 1e-8, "H"),
        ("15ghz", 15e9, "Hz"),
        ("5MHz", 5e6, "Hz"),
        ("5Mhz", 5e6, "Hz"),
        ("5mHz", 5e-3, "Hz"),
        ("1meg", 1e6, ""),
        ("1K\u03a9", 1e3, "ohm"),
        ("50 \u2126", 50, "ohm"),
        ("30NA", 3e-8, "A"),
        ("\u22120.5", -0.5, ""),
        ("2 Grad/s", 1e9 / math.pi, "Hz"),
        ("1e-24J", 1e-24 / H, "Hz"),
        ("40ueV", 40e-6 * E / H, "Hz"),
        ("1eV", E / H, "Hz"),
        ("{-2^2}", -4, ""),
        ("{2**3^2}", 512, ""),
        ("{2^-1 - 3 - 4/2/2}", -3.5, ""),
        ("{sqrt(2nH / 200fF)}", 100, "ohm"),
        ("{1 / sqrt(1nH * 1pF) / (2*PI)}", 1e10 * math.sqrt(10) / (2 * math.pi), "Hz"),
        ("{max(1nH, 3nH, 2nH) + 1e-9}", 4e-9, "H"),
        ("{(8 pF^3 * 1)^(1/3)}", 8e-12, "F"),
        ("1/sqrt(4)", 0.5, ""),
    ],
)
def test_quantities(text, value, unit):
    assert parse_quantity(text) == Quantity(close(value), unit)


@pytest.mark.parametrize(
    ("line", "code", "hint"),
    [
        ("J1 a b EJ=15", "missing-unit", "15GHz"),
        ("J1 a b EJ=15e9", "missing-unit", "15GHz"),
        ("J1 a b EJ={3*5}", "missing-unit", "15GHz"),
        ("J1 a b EJ={15GHz + 1}", "wrong-unit", "pure number"),
        ("J1 a b EJ=500mhz", "ambiguous-unit", "mHz or MHz"),
        ("J1 a b EJ=500MHZ", "ambiguous-unit", "mHz or MHz"),
        ("J1 a b 10nH", "wrong-unit", "LJ=10nH"),
        ("C1 a b 5nH", "wrong-unit", "a capacitor needs farads"),
        ("C1 a b 0.3GHz", "wrong-unit", "EC=0.3GHz"),
        ("K1 a b 5pH", "wrong-unit", "M=5pH"),
        ("C1 a b {1fF * 1fF}", "wrong-unit", "s^2 ohm^-2"),
        ("C1 a b {1fF + 1nH}", "wrong-unit", "inductance"),
        ("C1 a b {sin(1fF)}", "wrong-unit", "pure number"),
        ("C1 a b 5fQ", "unknown-unit", "fQ"),
        ("C1 a b 1,5fF", "bad-value", "decimal point"),
        ("C1 a b 80-15", "bad-value", "not a value"),
        ("C1 a b nan", "bad-value", "finite"),
        ("C1 a b -.inf", "bad-value", "finite"),
        ("C1 a b 1e999", "bad-value", "finite"),
        ("C1 a b {9**9**9**9}", "bad-value", "finite"),
        ("C1 a b {1/0}", "bad-value", "zero"),
        ("C1 a b {(-1)^0.5}", "bad-value", "real"),
        ("C1 a b EC=0GHz", "bad-value", "EC is 0"),
        ("C1 a b {2 f}", "bad-expression", "2 f"),
        ("C1 a b {sqr(2)}", "bad-expression", "sqrt"),
        ("C1 a b {max(2)}", "bad-expression", "2 or more"),
        ("C1 a b {__import__('os')}", "bad-expression", "not a function"),
    ],
)
def test_bad_values_name_their_cause(line, code, hint):
    error = refusal(element, line)
    assert (error.code, error.location.line) == (code, 3)
    assert hint in error.message + error.remedy


def test_a_bare_parameter_stands_for_any_si_value():
    head = "params: {Z: 50, f: 5 GHz}"
    inductance = element("L1 a b {Z/(2*pi*f)}", head).L
    assert inductance == close(50 / (2 * math.pi * 5e9))


def test_a_small_bare_frequency_is_refused():
    assert [parse_frequency(text) for text in ("6GHz", "6e9", "6 Hz")] == [6e9, 6e9, 6]
    assert "6GHz" in refusal(parse_frequency, "6").remedy
    assert refusal(parse_frequency, "6nH").code == "wrong-unit"


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["", "F", "Hz", "ohm"]))
def test_a_spelt_value_reads_back_exactly(value, unit):
    assert parse_quantity(spell(value, unit)) == (value, unit)


TREES = st.recursive(
    st.integers(1, 9).map(lambda n: (str(n), n)),
    lambda inner: st.tuples(inner, st.sampled_from("+-*"), inner).map(
        lambda t: (
            f"({t[0][0]} {t[1]} {t[2][0]})",
            {"+": t[0][1] + t[2][1], "-": t[0][1] - t[2][1], "*": t[0][1] * t[2][1]}[t[1]],
        )
    ),
    max_leaves=12,
)


@settings(derandomize=True, deadline=None)
@given(TREES)
def test_arithmetic_agrees_with_integers(tree):
    assert parse_quantity("{" + tree[0] + "}").value == tree[1]
