import io
import math
import sys

import pytest
import yaml

import cqz
from cqz import load, loads
from cqz.circuit import Expectations, Expected
from cqz.netlist import read_netlist
from cqz.netlist.native import yaml_tree
from tests.netlist.support import (
    PHI,
    REFERENCE,
    SAMPLES,
    E,
    H,
    by_name,
    close,
    element,
    netlist,
    refusal,
)

CELL = """
params: {C0: 10 fF}
subcircuits:
  cell:
    ports: [a, b]
    params: {C0: {2*C0}, L: 1 nH}
    elements: [C1 a mid C0, L1 mid b L, L2 mid GND L, K1 L1 L2 0.5]
  pair:
    ports: [a]
    params: {L: 3 nH}
    elements: [X1 a m cell L=L, X2 m 0 cell]
"""


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("*.yaml")), ids=lambda path: path.stem)
def test_reference_netlists_load(path):
    circuit = load(path)
    assert len(circuit.elements) == len(yaml.safe_load(path.read_text())["elements"])
    assert (circuit.name, circuit.source) == (path.stem, str(path))


@pytest.mark.parametrize(
    ("line", "field", "value"),
    [
        ("C1 a b EC=250MHz", "C", E**2 / (2 * H * 250e6)),
        ("L1 a b el = 1 GHz, flux = 0.5", "L", PHI**2 / (H * 1e9)),
        ("J1 a b LJ=10nH", "EJ", PHI**2 / (H * 1e-8)),
        ("j1 a b Ic=30nA", "EJ", PHI * 3e-8 / H),
        ("J1 a b EJ=1GHz EJ4=-2MHz", "harmonics", (0, 0, -2e6)),
        ("P1 a b Vc=10uV", "ES", 2 * E * 1e-5 / (2 * math.pi * H)),
        ("G1 a b c d -50", "R", -50),
    ],
)
def test_keys_convert_to_si(line, field, value):
    assert getattr(element(line), field) == close(value)


def test_a_mapping_equals_its_line():
    mapping = "{Name: G1, TYPE: Gyrator, ports: [[a, b], [c, 0]], r: 50 ohm}"
    gyrator = cqz.Gyrator("G1", (("a", "b"), ("c", "0")), 50)
    assert element(mapping) == element("G1 a b c 0 50") == gyrator


@pytest.mark.parametrize("pair", [("no", "on"), ("010", "1e3"), ("null", "~"), ("1.0", "1:30")])
def test_node_names_are_text(pair):
    nodes = ", ".join(pair)
    assert element(f"{{name: C1, type: capacitor, nodes: [{nodes}], C: 1}}").nodes == pair


@pytest.mark.parametrize(
    ("text", "value"),
    [("{2*a}", 4), ("{a * b}", 6), ("{-a}", -2), ("{max(a, b, b, 1)}", 3), ("A", 2), ("'{b}'", 3)],
)
def test_expressions_need_no_quotes(text, value):
    mapping = f"{{name: L1, type: inductor, nodes: [x, y], L: 1, flux: {text}}}"
    assert element(mapping, "params: {a: {b - 1}, b: 3}").flux == value


def test_any_key_may_hold_anchors_that_are_used():
    head = "defaults:\n  shunt: &c {type: capacitor, C: 1, nodes: [a, b]}"
    assert element("{<<: *c, name: C1, C: 2}", head) == cqz.Capacitor("C1", ("a", "b"), 2)


def test_subcircuits_flatten():
    elements = by_name(loads(netlist("Xa n pair", head=CELL)))
    assert len(elements) == 8
    assert elements["Xa.X1.C1"] == cqz.Capacitor("Xa.X1.C1", ("n", "Xa.X1.mid"), 2e-14)
    assert elements["Xa.X1.L1"] == cqz.Inductor("Xa.X1.L1", ("Xa.X1.mid", "Xa.m"), 3e-9)
    assert elements["Xa.X2.L1"] == cqz.Inductor("Xa.X2.L1", ("Xa.X2.mid", "0"), 1e-9)
    assert elements["Xa.X2.L2"].nodes == ("Xa.X2.mid", "GND")
    assert elements["Xa.X2.K1"].inductors == ("Xa.X2.L1", "Xa.X2.L2")


def test_black_boxes_merge_keys_and_expectations():
    circuit = load(SAMPLES / "every_element.yaml")
    elements = by_name(circuit)
    inductance = 1 / ((2 * math.pi * 7e9) ** 2 * 400e-15)
    assert elements["Ls"] == cqz.Inductor("Ls", ("s", "gnd"), elements["Lr"].L)
    assert elements["box"].at_zero[0][0] == close(1 / inductance)
    assert elements["box"].at_infinity == ((5e-15, 0), (0, 5e-15))
    assert elements["box"].poles == ((5e9, ((2e9, 1e9), (1e9, 1e9)), ((0, 1e18), (-1e18, 0))),)
    assert elements["T1"].turns == ((2,),)
    assert elements["J2"].location.text == "  - J2 q 0 Ic=20 nA EC=10GHz"
    assert circuit.expect == Expectations(
        sectors=(("oscillators", 2), ("free", 0)),
        frequencies=(Expected(5.39e9, 2e7), Expected(7.2257e9, 7.2257e6)),
        cross_kerr=((0, 1, Expected(-1.4e6)),),
        rtol=1e-4,
    )


@pytest.mark.parametrize(
    ("head", "line", "code", "hint"),
    [
        ("", "R1 a b -50", "bad-value", "positive"),
        ("", "C1 a b 1pF Q=-1e6", "bad-value", "positive"),
        ("", "L1 a b 1nH Q=0", "bad-value", "positive"),
        ("", "T1 a b Z0=50", "missing-key", "coplanar"),
        ("", "Q1 a b 1", "unknown-type", "first letter"),
        ("", "C1 a 80fF", "bad-line", "2 nodes"),
        ("", "C1 a 80 fF", "unknown-parameter", "node is missing"),
        ("", "C1 a b c 80fF", "bad-value", "node too many"),
        ("", "C1 a b 1f\n      - L1 a b 1n", "bad-value", "indent"),
        ("expct: {levels: &x [1], frequencies: *x}", "C1 a b 1", "unknown-key", "expect?"),
        ("", "J1 a EJ=1GHz C=1fF", "bad-line", "2 nodes"),
        ("", "J1 a b EJ: 1GHz", "missing-key", "no colon"),
        ("", "J1 a b C=1fF", "missing-key", "EJ or LJ or Ic"),
        ("", "J1 a b EJ=1GHz LJ=1nH", "duplicate-key", "EJ and LJ"),
        ("", "J1 a b EJ=1GHz flx=1", "unknown-key", "flux?"),
        ("", "{name: C1, type: capacitor, node: [a, b], C: 1}", "unknown-key", "nodes?"),
        ("", "{name: C1, type: capaciter}", "unknown-type", "capacitor?"),
        ("", "{name: C1, type: capacitor, nodes: a, C: 1}", "bad-structure", "a list"),
        ("", "{name: C1, type: capacitor, nodes: [a, b], C: 1, c: 2}", "duplicate-key", "line 3"),
        ("", "{name: Z, type: impedance, ports: [a, b], at_infinity: 1fF}", "wrong-unit", "henr"),
        ("", "!!python/object/apply:os.getcwd []", "bad-yaml", "tag"),
        ("", "[C1 a b", "bad-yaml", "brackets"),
        ("params: {Cg: 1}", "C1 a b Cgg", "unknown-parameter", "Cg?"),
        ("params: {a: b, b: {2*a}}", "C1 x y a", "circular-parameter", "through b"),
        ("param: {a: 1}", "C1 a b 1", "unknown-key", "params?"),
        ("version: 2", "what is this", "unsupported-version", "Upgrade"),
        ("expect: {level: [1GHz]}", "C1 a b 1", "unknown-key", "levels?"),
        ("expect: {levels: [5 +- 1 MHz]}", "C1 a b 1", "missing-unit", "5GHz"),
        ("name: a\n---", "C1 a b 1", "bad-yaml", "second"),
        (CELL, "X1 a b cel", "unknown-subcircuit", "cell?"),
        (CELL, "X1 a cell", "bad-nodes", "2 ports"),
        (CELL, "X1 a b cell C00=1", "unknown-parameter", "C0?"),
    ],
)
def test_errors_give_place_cause_and_remedy(head, line, code, hint):
    error = refusal(loads, netlist(line, head=head))
    assert (error.code, error.others) == (code, ())
    assert error.location.line and error.location.text
    assert hint in error.message + error.remedy


def test_errors_of_every_stage_come_at_once_and_do_not_cascade():
    lines = ["C1 a b bad", "L1 a b 1fF", "K1 L1 L2 1", "L2 a b -1", "C2 a b 1", "c2 a b 1"]
    error = refusal(loads, netlist(*lines, head="params: {bad: 5 fX}"))
    assert [(each.location.line, each.code) for each in (error, *error.others)] == [
        (1, "unknown-unit"),
        (4, "wrong-unit"),
        (6, "bad-value"),
        (8, "duplicate-name"),
    ]


def test_the_list_of_errors_is_capped():
    error = refusal(loads, netlist(*(f"Z{n} a b 1" for n in range(500))))
    assert (len(error.others), error.others[-1].code) == (50, "too-many-errors")


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"elements: [C1 a b 1]")))
    assert read_netlist("-").build().source == "<stdin>"


def test_unreadable_paths(tmp_path):
    assert refusal(load, tmp_path / "absent.yaml").code == "unreadable-file"
    assert refusal(load, tmp_path).code == "unreadable-file"


def test_the_pure_python_parser_gives_the_same(monkeypatch):
    fast = load(SAMPLES / "every_element.yaml")
    monkeypatch.setattr(yaml_tree, "_LOADER", yaml.SafeLoader)
    assert load(SAMPLES / "every_element.yaml") == fast
