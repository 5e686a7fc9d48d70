"""A netlist with new values differs from its file in those values alone."""

import pytest

from cqz.netlist import parse_netlist, parse_quantity, read_netlist
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.editing.rewriting import rewritten

NETLIST = """\
# A chip, with a comment: EJ=15GHz.
params:
  EJ: 15000 MHz  # as measured
  Cg: {2*Ck}
  Ck: &small 3f
subcircuits:
  tank:
    ports: [a]
    params: {L: 1 nH}
    elements:
      - L1 a 0 {L}
      - C1 a 0 400fF
  lone: {ports: [a], elements: [C1 a 0 7fF]}

elements:
  - J1 q 0 EJ={EJ}, C = 0.075 pF   # the qubit
  - "Cg q r {Cg}"
  - Ck r s 2 fF Q=1e6
  - X1 r tank
  - X2 s tank L=2nH
  - X3 s lone
  - {name: J2, type: junction, nodes: [q, 0], LJ: 90 nH}
  - name: Lq
    type: inductor
    nodes: [q, 0]
    L: 300nH  # an array

# The end.
"""


def edited(text, targets=None, path="new.yaml", **values):
    design = Adjustable(parse_netlist(text, "old.yaml"), {})
    given = {name: parse_quantity(value) for name, value in values.items()}
    content, warnings = rewritten(design, given, targets or {}, path)
    assert parse_netlist(content, path).build().elements == design.build(given).elements
    return content, [each.code for each in warnings]


@pytest.mark.parametrize(
    ("name", "value", "changes"),
    [
        ("EJ", "16.5GHz", {"15000 MHz": "16500 MHz"}),
        ("Cg", "7e-15", {"{2*Ck}": "7e-15"}),
        ("Ck", "4.5e-15", {"&small 3f": "&small 4.5f"}),
        ("J1.C", "80fF", {"0.075 pF": "0.08 pF"}),
        ("J1.EC", "250MHz", {"C = 0.075 pF": "EC=250MHz"}),
        ("J1.EJ", "12GHz", {"EJ={EJ}": "EJ=12GHz"}),
        ("J1.flux", "0.25", {"0.075 pF": "0.075 pF flux=0.25"}),
        ("Cg.C", "5fF", {"r {Cg}": "r 5fF"}),
        ("Cg.ng", "0.5", {"r {Cg}": "r {Cg} ng=0.5"}),
        ("Ck.C", "2.5fF", {"2 fF Q": "2.5 fF Q"}),
        ("Ck.EC", "9GHz", {"2 fF Q": "EC=9GHz Q"}),
        ("X1.L", "1.5nH", {"X1 r tank": "X1 r tank L=1.5nH"}),
        ("X2.L1", "1.5nH", {"L=2nH": "L=1.5nH"}),
        ("X3.C1", "8fF", {"7fF": "8fF"}),
        (
            "X2.C1",
            "410fF",
            {"1 nH}": "1 nH, C1_C: 400fF}", "0 400fF": "0 {C1_C}", "=2nH": "=2nH C1_C=410fF"},
        ),
        ("J2.EJ", "2GHz", {"LJ: 90 nH": "EJ: 2 GHz"}),
        ("J2.C", "2fF", {"90 nH": "90 nH, C: 2 fF"}),
        ("Lq", "250nH", {"300nH": "250nH"}),
        ("Lq.flux", "0.5", {"an array\n": "an array\n    flux: 0.5\n"}),
        ("noise.Q_cap", "2e6", {"an array\n": "an array\nnoise:\n  Q_cap: 2000000\n"}),
    ],
)
def test_only_the_value_changes(name, value, changes):
    expected = NETLIST
    for old, new in changes.items():
        assert expected.count(old) == 1
        expected = expected.replace(old, new)
    assert edited(NETLIST, **{name: value}) == (expected.encode(), [])


def test_line_endings_a_mark_and_odd_bytes_stay():
    saved = b"\xef\xbb\xbf# caf\xe9\r\nelements:\r\n  - C1 a 0 80fF\r\n  - L1 a 0 1nH\r\n"
    assert edited(saved, C1="90fF") == (saved.replace(b"80", b"90"), [])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "expect:\n  quantities:\n    zz(A, B): 0 Hz\n"),
        (
            "expect:\n    rtol: 1e-3\n",
            "expect:\n    rtol: 1e-3\n    quantities:\n      zz(A, B): 0 Hz\n",
        ),
        ("expect: {rtol: 1e-3}\n", 'expect: {rtol: 1e-3, quantities: {"zz(A, B)": 0 Hz}}\n'),
        (
            "expect:\n quantities:\n  chi(b,a): 1 Hz # old\n",
            "expect:\n quantities:\n  chi(b,a): 0 Hz # old\n",
        ),
    ],
)
def test_targets_join_what_is_expected(before, after):
    top = "elements: [C1 a 0 1fF]\n"
    assert edited(top + before, {"zz(A, B)": "0 Hz"}) == ((top + after).encode(), [])


@pytest.mark.parametrize(
    "text",
    [
        "* a deck\nC1 a 0 80f\nL1 a 0 1n\n.end\n",
        "x-size: &size 80fF\nelements:\n"
        "  - {name: C1, type: capacitor, nodes: [a, 0], C: *size}\n"
        "  - {name: C2, type: capacitor, nodes: [a, 0], C: *size}\n",
    ],
)
def test_what_cannot_be_edited_is_written_afresh(text):
    assert edited(text, C1="90fF")[1] == ["layout-lost"]


def test_a_named_file_stays_within_reach_from_another_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "pads.csv").write_text("90,-5\n-5,80\n")
    matrix = "{name: M, type: capacitance_matrix, nodes: [a, b], unit: fF, file: pads.csv}"
    (tmp_path / "chip.yaml").write_text(f"elements: [{matrix}, L1 a b 1nH]  # kept\n")
    design = Adjustable(read_netlist(tmp_path / "chip.yaml"), {"L1": "2nH"})
    content, warnings = rewritten(design, {}, {}, str(tmp_path / "out" / "new.yaml"))
    assert content.endswith(b'file: "../pads.csv"}, L1 a b 2nH]  # kept\n')
    assert warnings == []
