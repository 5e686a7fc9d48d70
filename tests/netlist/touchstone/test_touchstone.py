"""One network that is neither reciprocal nor lossless, in each way that a file may hold it."""

import numpy as np
import pytest

import cqz
from cqz.netlist.decoding import Text
from cqz.netlist.touchstone.palace import read_palace
from cqz.netlist.touchstone.reader import read_touchstone
from tests.benchmarks.fuzz_readers import SAMPLES
from tests.netlist.support import refusal

Z = np.array([[40 + 10j, 5 - 20j, 3j], [12 + 8j, 70 - 30j, 4], [1, 2 - 6j, 25 + 50j]])
Z2 = Z[:2, :2]
V2 = "[Version] 2.0\n# GHz {} RI R 50\n[Number of Ports] {}\n{}[Network Data]\n"


def S_of(Z, references=50.0):
    roots, one = np.sqrt(np.ones(len(Z)) * references), np.eye(len(Z))
    z = Z / np.outer(roots, roots)
    return (z - one) @ np.linalg.inv(z + one)


def words(entries, form="RI"):
    z = np.ravel(entries)
    first = {"RI": z.real, "MA": np.abs(z), "DB": 20 * np.log10(np.abs(z))}[form]
    second = z.imag if form == "RI" else np.angle(z, deg=True)
    return " ".join(f"{a:.12e} {b:.12e}" for a, b in zip(first, second, strict=True))


def read(text, name="x.s2p"):
    return read_touchstone(Text(text, name))


def assert_holds(data, Z):
    assert data.frequencies.tolist() == [5e9]
    np.testing.assert_allclose(data.S[0], S_of(Z, data.references), atol=1e-10)


TWO_PORTS = {
    "by columns": f"# GHz S RI R 50\n5 {words(S_of(Z2).T)}",
    "defaults": f"#\n5 {words(S_of(Z2).T, 'MA')}",
    "no option line": f"5 {words(S_of(Z2).T, 'MA')} ! a remark",
    "any order and case": f"# r 75 db s mhz\n5000\t{words(S_of(Z2, 75).T, 'DB')}\r\n",
    "scaled Z": f"# Hz Z RI R 75\n5e9 {words(Z2.T / 75)}",
    "scaled Y": f"# kHz Y RI R 75\n5e6 {words(np.linalg.inv(Z2).T * 75)}",
    "noise follows": f"# S RI\n5 {words(S_of(Z2).T)}\n4 .7 .64 69 .38\n6 2.7 .46 -33 .4\n",
    "HFSS": f"# S MA\n5 {words(S_of(Z2, [30, 80]).T, 'MA')}\n! Port Impedance30 0 80 0\n",
    "version 2 by rows": V2.format("Z", 2, "[Two-Port Data Order] 12_21\n") + f"5 {words(Z2)}",
    "version 2 references": V2.format("S", 2, "[Two-Port Data Order] 21_12\n[Reference] 30\n80\n")
    + f"5 {words(S_of(Z2, [30, 80]).T)}\n[End]\nanything",
}


@pytest.mark.parametrize("name", ["x.s2p", "no_suffix"])
@pytest.mark.parametrize("text", TWO_PORTS.values(), ids=TWO_PORTS)
def test_two_ports(text, name):
    assert_holds(read(text, name), Z2)


@pytest.mark.parametrize("name", ["x.S3P", "no_suffix"])
def test_three_ports_go_by_rows(name):
    assert_holds(read("# S RI\n5 " + "\n".join(map(words, S_of(Z))), name), Z)


@pytest.mark.parametrize(
    ("shape", "half"), [("Lower", np.tril_indices), ("Upper", np.triu_indices)]
)
def test_half_a_matrix(shape, half):
    head = V2.format("Z", 3, f"[Matrix Format] {shape}\n")
    assert_holds(read(f"{head}5 {words((Z + Z.T)[half(3)])}", "x.ts"), Z + Z.T)


def test_palace():
    heads = [f"|S[{i}][{j}]| (dB),arg(S[{i}][{j}]) (deg.)" for j in (1, 2) for i in (1, 2)]
    row = "5," + words(S_of(Z2).T, "DB").replace(" ", " , ")
    assert_holds(read_palace(Text(f"f (GHz),{','.join(heads)}\n{row}\n", "port-S.csv")), Z2)
    error = refusal(read_palace, Text(f"f (GHz),{','.join(heads[:2])}\n{row}\n", "port-S.csv"))
    assert "S[1][2]" in error.message and "excitation" in error.remedy


@pytest.mark.parametrize(
    ("text", "line", "said"),
    [
        ("# GHz H RI\n5 0 0 0 0 0 0 0 0", 1, "not an option"),
        ("# S RI\n5 0 0 0 0 0 0 0 0\n6 0 0 0 0\n", 3, "9 numbers"),
        ("# S RI\n5 0 0 0 0 0 0 0 0\n6 0 0 0 x 0 0 0 0\n", 3, '"x"'),
        ("# S RI R 0\n5 0 0 0 0 0 0 0 0", 1, "positive"),
        (V2.format("S", 1, "[Number of Frequencies] 2\n") + "5 0 0", 4, "not 2"),
        (V2.format("S", 1, "[Mixed-Mode Order] D1,2\n") + "5 0 0", 4, "keyword"),
    ],
)
def test_errors_give_their_line(text, line, said):
    error = refusal(read, text)
    assert (error.code, error.location.line) == ("bad-data", line) and said in error.message


@pytest.mark.parametrize("name", ["pads.s2p", "pads.ts", "port-S.csv"])
def test_a_file_becomes_the_pads_that_it_was_made_from(name):
    box = cqz.load(SAMPLES / name).elements[0]
    np.testing.assert_allclose(box.at_infinity, np.array([[85, -5], [-5, 55]]) * 1e-15, rtol=1e-5)
    assert not box.poles and box.at_zero is None
