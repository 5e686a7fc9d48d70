import math

import pytest

from cqz import load, loads
from tests.netlist.support import PHI, SAMPLES, H, by_name, close, codes, refusal


def deck(*cards, format=None, resistors=None, **params):
    return loads("\n".join(["* title", *cards, ".end"]), format, resistors, **params)


def current(junction):
    return junction.EJ * H / PHI


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1M", 1e-3),
        ("1MEG", 1e6),
        ("1F", 1e-15),
        ("10pFarad", 1e-11),
        ("50aF", 5e-17),
        ("2\xb5", 2e-6),
        ("2n2", 2.2e-9),
        ("1X", 1e6),
        ("2mil", 50.8e-6),
        ("C = 3p", 3e-12),
        ("3p m=2 ic=0", 6e-12),
        ("{2 * late}", 8e-15),
        ("'{late}/2M'", 2e-12),
        ("late + 1f $ comment", 5e-15),
        ("PHI_ZERO/PI // comment", 2 * PHI),
        ("\n* between\n+ 1p ; comment", 1e-12),
    ],
)
def test_values(text, value):
    capacitance = deck(f"C1 a 0 {text}", ".PARAM Late=early*2 early = 2f").elements[0].C
    assert capacitance == close(value)


def test_a_josim_deck():
    circuit = load(SAMPLES / "qubits_josim.cir", None, "open", scale=2)
    elements = by_name(circuit)
    big, small = elements["X2.B1"], elements["X2.B2"]
    assert [current(big), big.C, current(small), small.C] == close([66e-9, 2.2e-15, 30e-9, 1e-15])
    assert big.harmonics == close((-0.01 * big.EJ,))
    assert (elements["X1.Cs"].C, elements["X2.Cs"].C) == (70e-15, 75e-15)
    assert (elements["X1.Cg"].nodes, elements["Lbus"].nodes) == (("X1.top", "bus"), ("bus", "0"))
    said = " ".join(warning.message for warning in circuit.warnings)
    assert all(name in said for name in ("Vprobe", "Ibias", "Rload", "rtype", "vg"))


def test_a_parameter_with_a_unit_can_replace_a_bare_one():
    path = SAMPLES / "qubits_josim.cir"
    assert load(path, None, "open", ic0="40nA") == load(path, None, "open", ic0=4e-8)


def test_a_wrspice_deck():
    elements = by_name(load(SAMPLES / "tank_wrspice.sp"))
    junction = elements["B1"]
    assert [current(junction), junction.C, junction.flux] == close([50e-6, 35e-15, 0.5])
    assert (junction.nodes, elements["LB1_ser"].nodes) == (("1", "B1_ser"), ("B1_ser", "0"))
    assert close([2e-12, 1e-12]) == [elements["X1.C1"].C, elements["X1.LC1_ser"].L]
    assert elements["X1.CL1_par"].nodes == ("1", "bus")
    # The source inside the subcircuit grounds node 2 outside it.
    assert elements["L2"].nodes == ("0", "1")


@pytest.mark.parametrize(
    ("format", "settings", "model", "expected"),
    [
        ("josim", "", "", [1e-3, 2.5e-12, 0]),
        ("wrspice", "area=2", "", [2e-3, 1.4e-12, 0]),
        ("josim", "ic=0.5m", "phi=pi", [5e-4, 1.25e-12, -0.5]),
        ("wrspice", "ic=0.5m", "cap=1p", [1e-3, 1e-12, 0]),
        (None, "pijj=0", "pijj=1 icrit=1e-4A", [1e-4, 7e-14, 0]),
    ],
)
def test_junction_conventions(format, settings, model, expected):
    junction = deck(f"B1 a 0 j {settings}", f".model j jj({model})", format=format).elements[0]
    assert [current(junction), junction.C, junction.flux] == close(expected)


def test_resistors_are_kept_or_removed():
    cards = "C1 a 0 1p Q=1e5", "L1 a b 1n", "R1 b 0 5meg"
    capacitor, _, resistor = deck(*cards).elements
    assert (capacitor.Q, resistor.nodes, resistor.R) == (1e5, ("b", "0"), 5e6)
    assert deck(*cards, resistors="open").elements[1].nodes == ("a", "b")
    assert deck(*cards, resistors="short").elements[1].nodes == ("a", "0")


def test_zero_values_are_opens_and_shorts():
    circuit = deck("C1 a b 1p", "C2 a 0 0", "L1 b 0 0")
    assert [each.nodes for each in circuit.elements] == [("a", "0")]
    assert codes(circuit) == ["zero-value"]


def test_one_card_couples_several_inductors():
    circuit = deck("K1 L1 L2 L3 0.5", "L1 a 0 1n", "L2 b 0 1n", "L3 c 0 1n")
    pairs = [each.inductors for each in circuit.elements[:3]]
    assert pairs == [("L1", "L2"), ("L1", "L3"), ("L2", "L3")]


@pytest.mark.parametrize(("format", "value"), [("spice", 2), ("josim", 1)])
def test_a_free_name_comes_from_the_caller_except_in_josim(format, value):
    cards = [".param c=1", ".subckt inner a", "C1 a 0 c", ".ends", "X1 n outer", "X2 n inner"]
    cards += [".subckt outer a", ".param c=2", "X1 a inner", ".ends"]
    assert [each.C for each in deck(*cards, format=format).elements] == [value, 1]


def test_a_model_keeps_the_parameters_of_its_own_place():
    cards = [".param i=1u", ".model j jj(icrit=i, cap=0)", ".subckt s a i=5u", "B1 a 0 j", ".ends"]
    assert current(deck(*cards, "X1 n s").elements[0]) == close(1e-6)


def test_what_the_circuit_does_not_use_cannot_be_at_fault():
    cards = [".subckt amp a", "M1 a a 0 0 nmos", "R1 a 0 1", ".ends", ".param t={a>b?1:2}"]
    circuit = deck(*cards, ".model nmos nmos(vto=1)", "C1 a 0 1p")
    assert (len(circuit.elements), codes(circuit)) == (1, [])


@pytest.mark.parametrize(
    ("first", "format", "count", "warnings"),
    [
        ("LC tank", None, 1, []),
        ("Coupled resonators on chip", None, 1, []),
        ("C1 a 0 1p", None, 2, ["title-line"]),
        ("C1 a 0 1p", "josim", 2, []),
        ("C1 a 0 1p", "spice", 1, ["title-line"]),
    ],
)
def test_the_first_line(first, format, count, warnings):
    circuit = loads(f"{first}\nL1 a 0 1n\n", format)
    assert (len(circuit.elements), codes(circuit)) == (count, warnings)


def test_cards_after_the_end_are_reported():
    assert codes(deck("C1 a 0 1p", ".end", "L1 a 0 1n")) == ["after-end"]


def test_library_sections_and_nested_includes(tmp_path):
    (tmp_path / "my lib").mkdir()
    library = ".lib slow\n.param c=1p\n.endl\n.lib fast\n.inc more.inc\n.endl\n"
    (tmp_path / "my lib" / "corners.lib").write_text(library)
    (tmp_path / "my lib" / "more.inc").write_text(".param c={2*pi}\n")
    (tmp_path / "a.cir").write_text('*\n.lib "my lib\\corners.lib" FAST\nC1 a 0 c\n')
    assert 2 * math.pi == load(tmp_path / "a.cir").elements[0].C


@pytest.mark.parametrize(
    ("card", "code"),
    [
        ("T1 a 0 b 0 z0=50", "missing-key"),
        ("T1 a b z0=50 td=35p", "bad-line"),
        ("D1 a 0 d", "unsupported-element"),
        ("B2 a 0 V=1", "unsupported-element"),
        ("B2 a 0 k", "unknown-model"),
        ("B2 a 0 j", "ambiguous-dialect"),
        ("C2 a 0 1 pF", "bad-value"),
        ("C2 a 0 1,5p", "bad-value"),
        ("C2 a 0 Q=1p*x", "bad-line"),
        ("C2 a 0 1p vc1=2", "unknown-key"),
        ("C2 a 0", "bad-line"),
        ("C2 a 0 {c}", "unknown-parameter"),
        ("c1 a 0 1p", "duplicate-name"),
        ("X1 a s", "unknown-subcircuit"),
        (".if (1)", "unsupported-command"),
        (".include absent.inc", "unreadable-file"),
        (".subckt s a", "bad-line"),
        (".control", "bad-line"),
    ],
)
def test_errors(card, code):
    error = refusal(deck, ".model j jj(icrit=1u)", "C1 a 0 1p", card)
    line = 2 if code == "ambiguous-dialect" else 4
    assert (error.code, error.location.line, error.others) == (code, line, ())
