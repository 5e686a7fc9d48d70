import io

import numpy as np
import pytest

from cqz import load, loads
from cqz.netlist import read_matrix
from cqz.netlist.tables.bare_matrix import parse_matrix
from tests.netlist.support import SAMPLES, codes, element, netlist, refusal

MAXWELL = np.array([[80.0, -30.0], [-30.0, 90.0]]) * 1e-15


@pytest.fixture
def from_file(tmp_path):
    def read(text, keys=""):
        (tmp_path / "c.csv").write_text(text, encoding="utf-8")
        mapping = f"{{name: m, type: capacitance_matrix, file: c.csv, {keys}}}"
        (tmp_path / "a.yaml").write_text(netlist(mapping))
        return load(tmp_path / "a.yaml").elements[0]

    return read


def test_bare_files_are_circuits():
    q3d, palace = (load(SAMPLES / name).elements[0] for name in ("pads.txt", "terminal-C.csv"))
    assert q3d.nodes == ("plane", "top", "bottom")
    assert q3d.matrix[1] == (-45.25e-15, 80e-15, -30.125e-15)
    assert (palace.nodes, palace.matrix) == (("2", "5"), ((80e-15, -30e-15), (-30e-15, 90e-15)))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("80,-30\n-30,90", "unit: fF, nodes: [a, b]"),
        ("8e-14 -3e-14\n-3e-14 9e-14", "nodes: [a, b]"),
        ("# unit: pF\na,b\n0.05,0.03\n0.03,0.06", ""),
        ("net,b (fF),a (fF)\na,-30,80\nb,90,-30", ""),
        (",a,b\na,80fF,-30 fF\nb,-30fF,90fF", ""),
        ("Net (F F),x,y\nx,80,-30.01\ny,-29.99,90", "unit: femtofarad, nodes: {X: a, y: b}"),
        ("C Units:farad\nCapacitance Matrix\n a b\na 8E-14 -3E-14\nb -3E-14 9E-14", ""),
        ("i,C_m[i][1] (F),C_m[i][2] (F)\n1.0,5e-14,3e-14\n2.0,3e-14,6e-14", "nodes: {1: a, 2: b}"),
        (
            f"i,C⁻¹[i][1] (1/F),C⁻¹[i][2] (1/F)\n1,{9e15 / 630},{3e15 / 630}\n"
            f"2,{3e15 / 630},{8e15 / 630}",
            "nodes: [a, b]",
        ),
    ],
)
def test_forms_units_and_layouts(from_file, text, keys):
    found = from_file(text, keys)
    assert found.nodes == ("a", "b")
    np.testing.assert_allclose(found.matrix, MAXWELL, rtol=1e-13)


@pytest.mark.parametrize(
    ("text", "keys", "code", "hint"),
    [
        ("a,b\n80,-30\n-30,90", "", "missing-unit", "unit: fF"),
        ("# in pF\na,b\n80,-30\n-30,90", "unit: fF", "wrong-unit", "pF"),
        ("80,-30\n-30,90", "unit: fF", "bad-nodes", "does not name"),
        ("80,-30\n-30,90", "unit: fF, nodes: [a]", "bad-nodes", "2 nets"),
        (",0,1\n0,80,-30\n1,-30,90", "unit: fF", "bad-nodes", "ground"),
        ("top,b\n80,-30\n-30,90", "unit: fF, nodes: {tpo: 0}", "bad-nodes", "top?"),
        ("a,A\n80,-30\n-30,90", "unit: fF", "duplicate-name", "two nets"),
        (",a,b\na,80,-30\nc,-30,90", "unit: fF", "bad-matrix", "do not match"),
        ("a,b\n80,-30\n-20,90", "unit: fF", "bad-matrix", "not symmetric"),
        ("a,b,c\n9,-3,2\n-3,9,0\n2,0,9", "unit: fF", "ambiguous-form", "both signs"),
        ("p,q,r\n1,-3,0\n-3,1,0\n0,0,9", "unit: fF, nodes: [a, b, c]", "not-passive", "p and q"),
        ("Capacitance Matrix\na 1\nCapacitance Matrix\na 2", "unit: fF", "bad-matrix", "second"),
        ("Inductance Matrix\na 1", "unit: fF", "bad-matrix", "no capacitance"),
    ],
)
def test_faulty_exports(from_file, text, keys, code, hint):
    error = refusal(from_file, text, keys)
    assert error.code == code
    assert hint in error.message + error.remedy


def test_inline_matrices():
    start = "{name: m, type: capacitance_matrix, nodes: [a, b], unit: fF, "
    mixed = element(start + "matrix: [[0.08pF, {-x}], [-30, y]]}", "params: {x: 30, y: 90fF}")
    np.testing.assert_allclose(mixed.matrix, MAXWELL, rtol=1e-15)
    mutual = loads(netlist(start + "matrix: [[50, 30], [30, 60]]}"))
    np.testing.assert_allclose(mutual.elements[0].matrix, MAXWELL, rtol=1e-15)
    assert codes(mutual) == ["mutual-form"]
    assert element(start + "form: maxwell, matrix: [[5, 3], [3, 6]]}").matrix[0] == (5e-15, 3e-15)


@pytest.mark.parametrize(
    "text",
    [
        "1200.5 -2\n-2 0.25",
        "# H\n\n1200.5,\t-2, # first\n,,\n-2,0.25,\n",
        "My matrix, run 3\n1200,5;\u22122\n-2;0,25\nEnd of table",
        "1.200,5\t-2\n-2\t0,25",
        '"1,200.5",-2\n-2,"0.25"',
        "1200,5 -2\n-2 0,25",
        "[[1200.5 -2. ]\n [-2. 0.25]]",
        ",0,1\n0,1200.5,-2\n1,-2,0.25",
        "0,1\n1200.5,-2\n-2,0.25",
        "| | q | p |\n|---|---|---|\n| q | 1.2005D3 | -2 |\n| p | -2 | .25 |",
    ],
)
def test_tables_as_typed(text):
    assert parse_matrix(text.encode(), "h.txt").tolist() == [[1200.5, -2], [-2, 0.25]]


@pytest.mark.parametrize(
    ("text", "line", "hint"),
    [
        ("1,2,3\n4,5,6", 1, "not square"),
        ("1,2\n3,4\n5,6", 1, "not square"),
        ("1,0,0\n0,1\n0,0,1", 2, "2 numbers"),
        ("1,0,0\n0,,1\n0,0,1", 2, "empty"),
        ("1,x,0\n0,1,0\n0,0,1", 1, '"x"'),
        ("5,x,2\n1,5,0\n2,0,5", 2, "mistyped"),
        ("1,0\n0,1j", 2, '"1j"'),
        ("1,0\n0,nan", 2, "NaN"),
        ("1,200\t0\n0\t1", 1, "thousands"),
        ("0,5;0\n0;0.5", 2, "decimal mark"),
        ("1 0\n0 1\n\n1 0 0\n0 1 0\n0 0 1", 1, "2 numbers"),
        ("n/a,0,0\n0,1,0\n0,0,1", 1, '"n/a"'),
        ("no numbers", None, "no table"),
    ],
)
def test_faulty_tables(text, line, hint):
    error = refusal(parse_matrix, text.encode(), "h.txt")
    assert error.location.line == line
    assert hint in error.message + error.remedy


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "i2", "c16"])
@pytest.mark.parametrize("order", "CF")
def test_numpy_files(tmp_path, dtype, order):
    (tmp_path / "h.npy").write_bytes(saved(np.array([[1, 2], [3, 4]], dtype=dtype, order=order)))
    assert read_matrix(tmp_path / "h.npy").tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("data", "hint"),
    [
        (saved(np.array([[{}]], dtype=object)), "pickles"),
        (saved(np.eye(2) * 1j), "complex"),
        (saved(np.ones(4)), "square"),
        (saved(np.eye(2))[:-1], "ends before"),
        (saved(np.eye(2))[:20], "damaged"),
        (saved(np.eye(2)).replace(b"(2, 2), }        ", b"(99999, 99999), }"), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_numpy_files(data, hint):
    assert hint in refusal(parse_matrix, data, "h.npy").message


def test_an_inline_entry_in_whole_farads():
    written = "{name: m, type: capacitance_matrix, nodes: [a, b], matrix: [[2F, -1F], [-1F, 3]]}"
    assert element(written).matrix == ((2, -1), (-1, 3))
