"""Whatever could change a deck's circuit is applied or refused."""

import pytest

from cqz import load
from tests.netlist.spice.test_reader import current, deck
from tests.netlist.support import PHI, SAMPLES, by_name, close, codes, refusal

CELL = ".subckt cell a", "L1 a 0 10n", "L2 a 0 20n", "K1 L1 L2 0.1", "R1 a 0 {r}", ".ends"


def capacitances(circuit):
    return sorted((each.nodes, each.C) for each in circuit.elements if hasattr(each, "C"))


def test_a_deck_with_one_of_each():
    elements = by_name(load(SAMPLES / "options_josim.cir"))
    assert (elements["X1.L1"].L, elements["X2.L1"].L) == (5e-9, 10e-9)
    assert elements["X1.L1"].nodes == ("$N_0001", "X1.q(1)")
    assert close([PHI / 1e-6, 80e-15]) == [elements["X2.L2"].L, elements["X2.C1"].C]
    assert (elements["Cc"].nodes, elements["Cc"].C) == (("$N_0001", "b"), 2e-15)
    shunts = {e.nodes[0]: e.C for name, e in elements.items() if "Cshunt" in name}
    assert shunts == dict.fromkeys(["$N_0001", "b", "X1.q(1)", "X2.q(1)"], close(2e-15))


def test_cshunt_goes_once_on_each_node_that_is_written():
    cards = [".global g", ".subckt s p", "L1 p in 1n", "L2 in g 1n", ".ends", "X1 a s", "X2 a s"]
    cards += ["V1 a a2 0", "V2 dead 0 0", "L3 dead a 1n", ".option cshunt=1f"]
    nodes = [node for (node, _), _ in capacitances(deck(*cards))]
    assert nodes == ["X1.in", "X2.in", "a", "a", "g"]
    assert capacitances(deck("L1 a 0 1n", ".options cshunt=0")) == []


@pytest.mark.parametrize(
    ("cards", "warnings"),
    [
        ([".options reltol = 1e-4 noacct, itl4=50 method=gear plotwinsize 0"], []),
        (["C2 a 0 1p tc1=0.1"], ["ignored-parameters"]),
        (["C2 a 0 1p tc=0,0", ".temp 4"], ["ignored-parameters"]),
        ([".options rshunt=1e12"], ["ignored-parameters"]),
        ([".step param x list 1 2"], ["variations-ignored"]),
        ([".control", "alter C1 2p", "let x = 1", "+ 2", ".endc"], ["variations-ignored"]),
        ([".control", "option cshunt=1f", ".endc"], ["ignored-parameters"]),
        ([".func twice(x) {2*x}"], []),
    ],
)
def test_what_is_known_to_be_harmless(cards, warnings):
    circuit = deck("C1 a 0 1p", *cards)
    assert ({each.C for each in circuit.elements}, codes(circuit)) == ({1e-12}, warnings)


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ([".options cshuntintern=1f"], "cshuntintern"),
        ([".options cshunt=1f", ".options cshunt=2f"], "twice"),
        ([".option kcutoff=0.01"], "kcutoff"),
        ([".control", "option frobnicate", ".endc"], "frobnicate"),
        (["C2 a 0 1p tc1=0.1", ".temp 4"], "temperature"),
        (["C2 a 0 1p tc=0,1m", ".options tnom=4"], "temperature"),
        (["L2 a 0 1n tc2=0.1 dtemp=5"], "temperature"),
        (["C2 a 0 80q"], "neither a scale nor a unit"),
        (["C2 a 0 80e"], "neither a scale nor a unit"),
        (["L2 a 0 1micro"], "neither a scale nor a unit"),
        (["L2 a 0 {2pi*1n}"], "neither a scale nor a unit"),
        (["C2 a 0 {2 * $c}"], "shell variable"),
        (["C2 a 0 c", ".param c = $c"], "shell variable"),
        ([".func sqrt(x) {x}"], "redefines sqrt"),
        ([".if (1)"], "branch that applies"),
        (["B1 a 0 j", ".model j jj(icrit=1u, ic=2u, cap=1f)"], "same quantity"),
        ([*CELL, "X1 a cell LL=5n"], "no use for"),
        ([*CELL, "X1 a cell m=2"], "multiplier"),
    ],
)
def test_the_rest_is_refused(cards, words):
    error = refusal(deck, "C1 a 0 1p", *cards, resistors="open")
    assert words in error.message + error.remedy


@pytest.mark.parametrize("text", ["80d-15", "8.0D-14", "{2*40d-15}", "80femtofarad", "0.08picoF"])
def test_spellings_of_a_number(text):
    assert close(80e-15) == deck(f"C1 a 0 {text}").elements[0].C


def test_josim_passes_over_a_word_but_cqz_not_over_a_scale():
    assert deck("C1 a 0 c remark", ".param c=1p", format="josim").elements[0].C == 1e-12
    assert refusal(deck, "C1 a 0 80 fF", format="josim").code == "bad-value"


def test_an_instance_sets_its_own_components():
    calls = "X1 a cell L1=5n K1=0.3 R1=7", "X2 a cell r=3", "X3 a cell l2=1n"
    found = by_name(deck(*CELL, *calls, resistors="open"))
    values = [
        (found[f"{x}.L1"].L, found[f"{x}.L2"].L, found[f"{x}.K1"].k) for x in ("X1", "X2", "X3")
    ]
    assert values == [(5e-9, 20e-9, 0.3), (10e-9, 20e-9, 0.1), (10e-9, 1e-9, 0.1)]
    assert (
        refusal(deck, *CELL, calls[0], format="spice", resistors="open").code == "ambiguous-dialect"
    )


def test_an_instance_sets_a_junctions_size():
    cards = ".model j jj(icrit=1u, cap=0)", ".subckt s a", "B1 a 0 j area=2", "B2 a 0 j", ".ends"
    assert current(deck(*cards, "X1 s n B1=3").elements[0]) == close(3e-6)
    assert "no value" in refusal(deck, *cards, "X1 s n B2=3").message


@pytest.mark.parametrize(
    ("format", "option", "value"),
    [
        ("spice", "", 3),
        ("wrspice", "", 1),
        ("wrspice", "parhier=local", 3),
        ("spice", "parhier=global", 1),
    ],
)
def test_in_wrspice_an_outer_parameter_wins(format, option, value):
    cards = [".param c=1", ".subckt inner a c=2", "C1 a 0 c", ".ends", f".options {option}"]
    cards += [".subckt outer a", "X1 a inner c=3", ".ends", "X1 n outer"]
    assert value == deck(*cards, format=format).elements[0].C


@pytest.mark.parametrize(
    ("cards", "nodes"),
    [
        (["C1 (a b) 1p"], ("a", "b")),
        (["C1 a,b 1p"], ("a", "b")),
        (["C1 (q(1) q(2)) 1p"], ("q(1)", "q(2)")),
        (["C1 $N_0001 $3 1p $comment"], ("$N_0001", "$3")),
        (
            [".subckt s(p(0), n)", "C1 p(0) n 1p", ".ends", "X1 (q(1) $N_2) s $ why"],
            ("q(1)", "$N_2"),
        ),
    ],
)
def test_names_of_nodes(cards, nodes):
    assert capacitances(deck(*cards)) == [(nodes, 1e-12)]


def test_a_backslash_continues_a_comment_only_in_wrspice():
    cards = "C1 a 0 1p ; see C:\\", "* ---\\", "C2 a 0 1p", "C3 a \\", "0 1p"
    assert [each.name for each in deck(*cards).elements] == ["C1", "C2", "C3"]
    told = deck(*cards, ".model j jj(pijj=1)")
    assert [each.name for each in told.elements] == ["C1", "C3"]


def test_the_speed_of_light_is_josims_alone():
    assert close(1 / 299792458**2) == deck("C1 a 0 1/c^2", format="josim").elements[0].C
    assert close(1 / 299792458**2) == deck("C1 a 0 MU0*EPS0").elements[0].C
    assert refusal(deck, "C1 a 0 1/c^2").code == "unknown-parameter"
