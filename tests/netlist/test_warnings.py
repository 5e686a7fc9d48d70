"""Input that is valid but hardly meant, and remedies that must not mislead."""

import pickle
import warnings

import numpy as np
import pytest

import cqz
from cqz import loads
from tests.netlist.support import REFERENCE, codes, netlist, refusal

NESTED = """
params: {EJ: 15 GHz, Cs: 70 fF, Cg: 5 fF, half: "{Cs/2}", spare: 1, feeds: "{spare}", f: 5 GHz,
  passed: 1 fF, lost: 1 fF, Lq: 10 nH}
subcircuits:
  cell:
    ports: [a]
    params: {EJ: 12 GHz, Cg: "{2*Cg}", Cp: 1 fF, idle: 1}
    elements: ["J1 a 0 EJ={EJ} C={half}", "Cg a 0 {Cg}", "Cp a 0 {Cp}"]
elements:
  - X1 a cell Cp={passed} idle={lost}
  - L1 a 0 {Lq}
expect: {frequencies: ["{f}"]}
"""


@pytest.mark.parametrize("name", ["Cs", "Cg", "half", "passed", "X1.EJ", "X1.Cp", "L1", "f"])
def test_a_parameter_that_matters_gets_no_warning(name):
    assert codes(loads(NESTED, **{name: 1e-9})) == []


@pytest.mark.parametrize("name", ["EJ", "spare", "feeds", "lost", "X1.idle"])
def test_a_parameter_that_reaches_no_element_gets_a_warning(name):
    circuit = loads(NESTED, **{name: 1e-9})
    assert circuit.elements == loads(NESTED).elements
    assert codes(circuit) == ["unused-parameter"]
    assert f"on {name}," in circuit.warnings[0].message


def test_an_override_that_another_replaces_gets_a_warning():
    assert codes(loads(NESTED, Lq="5nH", L1="4nH")) == ["unused-parameter"]
    assert codes(loads(NESTED, **{"L1.L": "5nH", "L1.EL": "4GHz"})) == ["unused-parameter"]
    assert codes(loads(NESTED, Lq="5nH", L1="{2*Lq}")) == []


@pytest.mark.parametrize(
    ("line", "warns"),
    [
        ("C1 a 0 {1/(w^2*10nH)}", True),
        ("C1 a 0 {1/(twice*50ohm)}", True),
        ("L1 a 0 {50ohm/(3e10rad/s)}", True),
        ("C1 a 0 {1fF + 1/((w + 1GHz)^2*10nH)}", True),
        ("J1 a 0 EJ={w/(2*pi)}", True),
        ("C1 a 0 {1/((2*pi*w)^2*10nH)}", False),
        ("C1 a 0 {1fF*twice/w}", False),
        ("C1 a 0 {1/((2*pi*5GHz)^2*10nH)}", False),
        ("J1 a 0 EJ={twice - w/3 + 1GHz}", False),
        ("J1 a 0 EJ={w^2/(8*250MHz)}", False),
    ],
)
def test_radians_per_second_warn_where_two_pi_matters(line, warns):
    text = netlist(line, head="params: {w: 3e10 rad/s, twice: {2*w}}")
    assert codes(loads(text)) == ["angular-frequency"] * warns


@pytest.mark.parametrize(
    ("given", "warns"),
    [
        ({"Cg": "5"}, True),
        ({"Cg": 5}, True),
        ({"J1.C": "80"}, True),
        ({"Lr": "1.2"}, True),
        ({"Cg": "5F"}, False),
        ({"Lr": "1 H"}, False),
        ({"Cg": "5e-15"}, False),
    ],
)
def test_a_forgotten_prefix_gets_a_warning(given, warns):
    lines = "J1 q 0 EJ=15GHz C=75fF", "Cg q r {Cg}", "Lr r 0 1.2nH"
    text = netlist(*lines, head="params: {Cg: 5 fF}")
    assert codes(loads(text, **given)) == ["missing-prefix"] * warns


def test_only_a_mixture_of_scales_is_suspect():
    assert codes(loads(netlist("J1 q 0 EJ=15GHz C=80"))) == ["missing-prefix"]
    assert codes(loads(netlist("C1 a 0 1", "L1 a 0 1", "C2 a 0 1e-12"))) == []
    for name in ("black_box", "wide_range"):
        assert codes(cqz.load(REFERENCE / f"{name}.yaml")) == []


@pytest.mark.parametrize(
    ("values", "remedy"),
    [
        ("EJ=1K", "1 K is 20.8366GHz"),
        ("EJ=500M", "Write 500MHz"),
        ("EJ={EJ*GHz}", "write 1GHz"),
        ("EJ={EJ}", "EJ (line 1) a unit. Write 15GHz"),
        ("EJ=1GHz flux=0.5Phi0", "bare number, in flux quanta"),
        ("EJ=1GHz flux={0.5*Phi0}", "bare number, in flux quanta"),
        ("EJ=1GHz ng=0.5e", "bare number, in Cooper pairs"),
    ],
)
def test_remedies_lead_to_what_was_meant(values, remedy):
    assert remedy in refusal(loads, netlist(f"J1 a 0 {values}", head="params: {EJ: 15}")).remedy


@pytest.mark.parametrize("key", ["frequencies", "levels"])
def test_expected_values_must_ascend_within_their_tolerances(key):
    def text(values):
        return netlist("C1 a 0 1fF", head=f"expect:\n  {key}: [{values}]")

    error = refusal(loads, text("7GHz +- 1%, 5GHz +- 1%"))
    assert "must ascend" in error.message
    assert error.location.line == 2
    assert len(getattr(loads(text("5.01GHz +- 1%, 5GHz")).expect, key)) == 2


def test_narrow_floats_and_pickled_results():
    with warnings.catch_warnings(action="error"):
        circuit = loads(NESTED, Lq=np.float32(2**-27))
    assert circuit.elements[-1].L == 2**-27
    copy = pickle.loads(pickle.dumps(cqz.analyze(circuit)))
    assert not copy.frequencies.flags.writeable
