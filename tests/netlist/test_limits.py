"""Each of these inputs would take for ever, or all memory, if it were expanded."""

import os

import pytest

from cqz import load, loads
from cqz.netlist import decoding, limits
from tests.netlist.support import netlist, refusal


def aliases():
    levels = [f"x-{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    return "\n".join(["x-0: &a0 [x]", *levels, "elements: *a11"])


def nested(depth, copies, leaf="C1 a 0 1"):
    lines = ["subcircuits:", f"  s0: {{ports: [a], elements: [{leaf}]}}"]
    for n in range(1, depth):
        calls = ", ".join(f"X{i} a s{n - 1}" for i in range(copies))
        lines.append(f"  s{n}: {{ports: [a], elements: [{calls}]}}")
    return netlist(f"X1 a s{depth - 1}", head="\n".join(lines))


def nested_deck(depth, copies):
    cards = ["* title", ".subckt s0 a", "C1 a 0 1", ".ends", f"X1 a s{depth - 1}"]
    for n in range(1, depth):
        cards += [f".subckt s{n} a", *(f"X{i} a s{n - 1}" for i in range(copies)), ".ends"]
    return "\n".join(cards)


BOMBS = {
    "aliases": (aliases(), "too-large"),
    "an alias of itself": ("elements: &a [*a]", "bad-yaml"),
    "lists": ("elements:\n" + "- " * 100_000 + "x", "too-deep"),
    "subcircuits": (nested(15, 10), "too-large"),
    "empty subcircuits": (nested(40, 2, leaf=""), "too-large"),
    "long names": (nested(7, 10, leaf=f"C{'1' * 1000} a 0 1"), "too-large"),
    "a chain of subcircuits": (nested(2000, 1), "too-deep"),
    "recursion": (nested(3, 1, leaf="X1 a s2"), "recursive-subcircuit"),
    "SPICE subcircuits": (nested_deck(15, 10), "too-large"),
    "a SPICE chain": (nested_deck(2000, 1), "too-deep"),
    "SPICE recursion": ("*\n.subckt s a\nX1 a s\n.ends\nX1 a s", "recursive-subcircuit"),
    "brackets": (netlist("C1 a 0 {" + "(" * 1500 + "1" + ")" * 1500 + "}"), "too-deep"),
    "signs": (netlist("C1 a 0 {" + "-" * 3000 + "1}"), "too-deep"),
    "a long expression": (netlist("C1 a 0 {" + "1+" * 5000 + "1}"), "too-large"),
    "a wide table": ("1," * 5000, "too-large"),
}


@pytest.mark.parametrize("name", BOMBS)
def test_bombs_are_refused(name):
    content, code = BOMBS[name]
    assert refusal(loads, content).code == code


def test_includes_are_counted_before_they_are_expanded(tmp_path):
    for n in range(20):
        (tmp_path / f"{n}.cir").write_text(f".include {n + 1}.cir\n" * 10)
    (tmp_path / "20.cir").write_text("C1 a 0 1\n")
    assert refusal(load, tmp_path / "0.cir").code == "too-large"
    (tmp_path / "20.cir").write_text(".include 0.cir\n")
    assert refusal(load, tmp_path / "0.cir").code == "recursive-include"


def test_a_named_file_must_be_a_regular_one():
    assert "regular" in refusal(loads, f"*\n.include {os.devnull}").message


def test_reading_stops_at_the_size_limit(monkeypatch, tmp_path):
    monkeypatch.setattr(decoding, "MAX_FILE_BYTES", 100)
    (tmp_path / "a.yaml").write_text(netlist("C1 a 0 1") + "#" * 100)
    assert refusal(load, tmp_path / "a.yaml").code == "too-large"


def test_the_element_limit_is_exact(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ELEMENTS", 100)
    leaf = ", ".join(f"C{n} a 0 1" for n in range(10))
    assert len(loads(nested(2, 10, leaf)).elements) == 100
    assert refusal(loads, nested(2, 10, leaf) + "  - C1 a 0 1").code == "too-large"


def test_long_chains_of_parameters_and_terms_need_no_recursion():
    chain = "".join(f"  p{n}: {{p{n + 1} + 1}}\n" for n in range(3000))
    head = f"params:\n{chain}  p3000: {{{'+'.join('1' * 1500)}}}"
    assert loads(netlist("C1 a 0 p0", head=head)).elements[0].C == 4500
