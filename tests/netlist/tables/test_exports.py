"""Field solvers' files as they come, and the words around a table."""

import itertools
import random

import numpy as np
import pytest

from cqz import load, loads
from cqz.netlist.decoding import Text
from cqz.netlist.tables.field_solvers import read_export, to_maxwell
from tests.netlist.support import SAMPLES, codes, refusal

PADS = np.array([[80, -30, -1.5], [-30, 90, -15], [-1.5, -15, 56.5]]) * 1e-15
PAIR = np.array([[80, -30], [-30, 90]]) * 1e-15
TABLE = ",a,b\na,80,-30\nb,-30,90\n"
#: The inverse of PAIR, in 1/fF.
INVERSE = f",a,b\na,{9 / 630},{3 / 630}\nb,{3 / 630},{8 / 630}\n"


def read(text, power=None, form=None):
    return read_export(Text(text, "c.txt"), power, form)


def assert_holds(export, matrix, nets=("a", "b")):
    np.testing.assert_allclose(to_maxwell(export.matrix, export.form), matrix, rtol=1e-12)
    assert export.nets == nets


@pytest.mark.parametrize(
    ("name", "nets"),
    [
        ("sections.csv", ("top", "bottom", "claw")),
        ("maxwell.txt", ("top", "bottom", "claw")),
        ("fastcap.log", ("top%GROUP1", "bottom%GROUP1", "claw%GROUP2")),
        ("fastercap.log", ("g1_top", "g2_bottom", "g3_claw")),
        ("notes.csv", ("pad 1", "pad 2", "readout claw")),
    ],
)
def test_each_solvers_file(name, nets):
    circuit = load(SAMPLES / name)
    np.testing.assert_allclose(circuit.elements[0].matrix, PADS, rtol=1e-13)
    assert (circuit.elements[0].nodes, codes(circuit)) == (nets, [])


@pytest.mark.parametrize("count", range(1, 6))
def test_any_of_q3ds_sections_in_any_order(count):
    settings, *sections = (SAMPLES / "sections.csv").read_text().strip().split("\n\n")
    for chosen in itertools.permutations(sections, count):
        text = "\n\n".join([settings, *chosen])
        if "Capacitance Matrix\n" in text:
            assert_holds(read(text), PADS, ("top", "bottom", "claw"))
        else:
            assert "no capacitance matrix" in refusal(read, text).message


@pytest.mark.parametrize(
    "text",
    [
        "Capacitance matrix at 5GHz, in fF:\n" + TABLE,
        "C / fF\n" + TABLE,
        "# unit: 1e-15 F\n" + TABLE,
        "Capacitance (x10^-3 pF)\n" + TABLE,
        TABLE + "All values are in femtofarads.\n",
        "# kinetic inductance not included\n# junction: 12 nH, 2 fF\n# unit: fF\n" + TABLE,
        "# unit: fF\n,a,b\na,80,-30\n# capacitance of the claw\nb,-30,90\n",
        "# inductance (nH)\n,p,q,r\np,1,0,0\nq,0,1,0\nr,0,0,1\n# capacitance (fF)\n" + TABLE,
        ",a,b,unit\na,80,-30,fF\nb,-30,90,fF\n",
        "# inverted design, not the inverse\n# unit: fF\n"
        + TABLE.replace("-", "").replace("80", "50").replace("90", "60"),
        "# EC follows from the inverse\n# unit: fF\n" + TABLE,
        "C_fF =\n\n  1.0e+02 *\n\na 0.8 -0.3\nb -0.3 0.9",
        "1/C (fF)\n" + INVERSE,
        "# per fF\n" + INVERSE,
        "# unit: 1/fF\n" + INVERSE,
        "# unit: fF^-1\n" + INVERSE,
        "Elastance matrix (fF⁻¹)\n" + INVERSE,
        "C Units: fF\nInverse Capacitance Matrix\n" + INVERSE,
        "# unit: 1e15 1/F\n" + INVERSE,
        "C Units: fF\nInverse Capacitance Matrix\n" + INVERSE + "Capacitance Matrix\n" + TABLE,
    ],
)
def test_a_heading_is_applied(text):
    assert_holds(read(text), PAIR)


@pytest.mark.parametrize("power", [None, -15])
@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("# unit: nH", "in nH"),
        ("M (H)", "in H"),
        ("Values in picohenries", "picohenries"),
        ("EC in GHz", "in GHz"),
        ("Z [ohm]", "in ohm"),
        ("Mutual inductance matrix", "no capacitance matrix"),
        ("Capacitive Coupling Coefficient", "no capacitance matrix"),
        ("# unit: fF/um", "per unit length"),
        ("inductance_matrix", "no capacitance matrix"),
        ("C Units: fF\nCoupling factors", "no capacitance matrix"),
        ("C (fF)/mm", "per unit length"),
        ("C (fF / 100 um)", "per unit length"),
        ("Capacitance/length (fF)", "per unit length"),
        ("C p.u.l. (fF)", "per unit length"),
        ("C (fF)\nThe solver gives fF/um", "per unit length"),
        ("C (F/m)", "per unit length"),
        ("Capacitance in fF per mm", "per unit length"),
        ("C [fF m^-1]", "per unit length"),
        ("Capacitance per unit length (fF)", "per unit length"),
    ],
)
def test_another_quantity_is_refused_whatever_the_netlist_says(heading, words, power):
    for text in (f"{heading}\n{TABLE}", f"{heading}\n8e-14 -3e-14\n-3e-14 9e-14"):
        assert words in refusal(read, text, power).message


@pytest.mark.parametrize(
    "heading",
    ["# unit: jar", "C x 1e15 (F)", "Capacitance in fF, divided by 1000", "C Units: pF\nC (fF)"],
)
def test_a_scale_in_doubt_is_refused_until_the_netlist_gives_it(heading):
    assert refusal(read, f"{heading}\n{TABLE}").code == "missing-unit"
    assert_holds(read(f"{heading}\n{TABLE}", -15), PAIR)


@pytest.mark.parametrize(
    "heading", ["L matrix", "ACL =", "M_ij", "L11 L12", "Our inductances, 2 nets"]
)
def test_farads_are_not_assumed_under_another_symbol(heading):
    assert refusal(read, f"{heading}\n3e-10 2e-11\n2e-11 4e-10").code in (
        "missing-unit",
        "bad-matrix",
    )


def test_an_inversion_that_no_unit_asks_for_is_announced():
    assert codes(read("Inverse capacitance (fF)\n" + INVERSE)) == ["inverted-matrix"]
    assert codes(read("Inverse capacitance (1/fF)\n" + INVERSE)) == []


def test_a_unit_below_the_table_counts_against_the_netlists():
    assert refusal(read, TABLE + "(in pF)", -15).code == "wrong-unit"


def test_a_form_that_the_signs_contradict_is_refused():
    text = "Maxwell capacitance matrix (fF)\n" + TABLE.replace("-", "")
    assert refusal(read, text).code == "ambiguous-form"
    assert_holds(read("Mutual capacitances (fF)\n" + TABLE), PAIR)


@pytest.mark.parametrize(
    ("table", "nets"),
    [
        ("pad 1  pad 2\npad 1 80 -30\npad 2 -30 90", ("pad 1", "pad 2")),
        ("Q 2 top  Q 1\nQ 1 -30 80\nQ 2 top 90 -30", ("Q 1", "Q 2 top")),
        ("pad 1\tpad 2\n80\t-30\n-30\t90", ("pad 1", "pad 2")),
        ("a 80\t-30\nb -30\t90", ("a", "b")),
        ("% Terminal  es.C11  es.C21\n1 80 -30\n2 -30 90", ("1", "2")),
        ("left pad 80 -30\nright pad -30 90", ("left pad", "right pad")),
        ("a b note\n80 -30 the first pad\n-30 90 pass 3 of 4", ("a", "b")),
        ("b,a,net\n-30,80,a\n90,-30,b", ("a", "b")),
        ("layer;net;a;b;\nM1;a;80,0;-30,0;ok\nM1;b;-30,0;90,0;", ("a", "b")),
        ("i,C[i][2],C[i][5],who\n2.00e+00,80,-30,me\n5.00e+00,-30,90,you", ("2", "5")),
    ],
)
def test_names_and_notes(table, nets):
    assert_holds(read("# unit: fF\n" + table), PAIR, nets)


@pytest.mark.parametrize(
    "table",
    [
        ",a,b,ground\na,50,30,2\nb,30,60,3",
        "a b c\na 50 30 1\nb 30 60 2",
        ",a,b,c\na,80,-30,n/a\nb,-30,90,n/a\nc,n/a,n/a,n/a",
        ",a,b,c\na,80,-30,-2\nb,,90,-3\nc,,,50",
        ",a,b,,total\na,80,-30,,50\nb,-30,90,,60",
        'net,a,b\n"first\nline",80,-30\nb,-30,90',
        "pads\n1,a,80,-30\n2,,-30,90",
        ",a,b,notes\na,80,-30,x\nc,-30,90,y",
    ],
)
def test_no_number_is_dropped_as_a_note(table):
    assert refusal(read, "# unit: fF\n" + table).code == "bad-matrix"


@pytest.mark.parametrize("seed", range(200))
def test_a_random_layout_is_read_and_a_damaged_one_never_misread(seed):
    rng = random.Random(seed)
    size, delimiter = rng.randint(2, 5), rng.choice([",", ";", "\t", "  "])
    nets = tuple(rng.sample(["pad 1", "pad 2", "Q 1 top", "claw", "bus", "left arm", "r2"], size))
    mutual = np.triu([[rng.randint(1, 400) / 4 for _ in nets] for _ in nets])
    matrix = to_maxwell(mutual + np.triu(mutual, 1).T, "mutual")
    order, numbered = rng.sample(range(size), size), rng.random() < 0.3 and delimiter != "  "
    rows = [
        [
            *([str(k)] if numbered else []),
            net,
            *map(str, matrix[k, order]),
            rng.choice(["", "as drawn"]),
        ]
        for k, net in enumerate(nets)
    ]

    def text():
        lines = [["", *(nets[k] for k in order)], *rows]
        return "# unit: fF\n" + "\n".join(map(delimiter.join, lines))

    assert_holds(read(text()), matrix * 1e-15, nets)
    row = rng.randrange(size)
    if rng.random() < 0.5:
        del rows[row]
    else:
        rows[row][-2 - rng.randrange(size)] = rng.choice(["n/a", "1O", "#REF!"])
    assert refusal(read, text()).code == "bad-matrix"


def test_fastercaps_triangles_are_averaged_with_a_warning():
    log = "Capacitance matrix is:\nDimension 2 x 2\na 8e-14 {}e-14\nb {}e-14 9e-14\n"
    export = read(log.format(-2.9, -3.1))
    assert_holds(export, PAIR)
    assert codes(export) == ["asymmetric-matrix"]
    assert "finer mesh" in refusal(read, log.format(-2, -4)).remedy


def test_fastercaps_lengths_and_dimensions():
    log = "Capacitance matrix is:\nDimension 2 x 2\na 8e-8 -3e-8\nb -3e-8 9e-8\n"
    assert "uF for microns" in refusal(read, log).remedy
    assert "mF for millimetres" in refusal(read, log.replace("e-8", "e-11")).remedy
    assert_holds(read(log, -6), PAIR)
    assert "per unit length" in refusal(read, "2D Solver Engine invoked\n" + log).message
    assert refusal(read, log + log.rpartition("b ")[0], -6).code == "bad-matrix"


def test_fastcap_on_a_layout_in_microns():
    log = "CAPACITANCE MATRIX, nanofarads\n  1 2\na 1 80 -30\nb 2 -30 90\n"
    assert "fF for microns" in refusal(read, log).remedy
    assert_holds(read(log, -15), PAIR)
    assert refusal(read, log.replace("nano", "femto"), -12).code == "wrong-unit"


@pytest.mark.parametrize(
    "text",
    [
        "C (fF)\n| | a | b |\n|-|-|-|\n| a | 80 | -30 |\n| b | -30 | 90 |",
        "top pad 8e-14 -3e-14\nbottom pad -3e-14 9e-14",
        "0.8D-13 -0.3D-13\n-0.3D-13 0.9D-13",
    ],
)
def test_a_table_with_no_suffix_is_known_as_one(text):
    np.testing.assert_allclose(loads(text).elements[0].matrix, PAIR, rtol=1e-13)
