"""Tables of measured points, as people save them."""

import pytest

from cqz import InputError
from cqz.netlist import Quantity
from cqz.netlist.decoding import Text
from cqz.netlist.tables.measurements import read_measurements
from cqz.netlist.tables.transitions import read_transition

PARAMETERS = {"flux": Quantity(0.0, ""), "cg": Quantity(5e-15, "F")}
POINTS = [((0.1,), 5.25e9), ((0.25,), 1.5e9)]


def read(text, parameters=PARAMETERS):
    return read_measurements(Text(text, "data.csv"), lambda name: parameters.get(name.casefold()))


@pytest.mark.parametrize(
    "text",
    [
        "flux,frequency\n0.1,5.25e9\n0.25,1500000000\n",
        "Flux (Phi0), Frequency (GHz)\r\n0.1, 5.25\r\n\r\n0.25, 1.5\r\n,\r\n",
        "\ufeffsep=;\nflux;freq [MHz]\n0,1;5.250,0\n0,25;1.500,0\n",
        '"flux","f/GHz"\n"0,1","5,25"\n"0,25","1,5"\n',
        ",flux,frequency_ghz\n0,0.1,5.25\n1,0.25,1.5\n",
        "# the frequency against the flux\n# flux, frequency (GHz)\n1e-1 5.25\n2.5e-1 1.5\n",
        "flux frequency (GHz)\n# the frequency is that of a peak\n0.1 5.25 # faint\n0.25 1.5\n",
        "Qubit 3\nfrequency,6 GHz\n\nflux\tfrequency\nPhi0\tGHz\n0.1\t5.25\n0.2\tNaN\n0.25\t1.5\n",
        "frequency,flux\n5.25 GHz,0.1\nfrequency,flux\n1500mhz,0.25,\n",
        "| flux | frequency in GHz |\n|---|---|\n| 0.1 | 5.25 |\n| 0.25 | 1.5 |\n",
        "flux,frequency (GHz)\n0.1,5.25\n0.25,1.5\n".encode("utf-16"),
    ],
)
def test_one_table_in_many_forms(text):
    found = read(text)
    assert [point[:2] for point in found.points] == POINTS
    assert found.warnings == ()


def test_an_underscore_does_not_make_f_a_level():
    found = read("flux,f_01 (GHz),f_12 (GHz),f_02 (GHz)\n0.1,5.25,5,10.25\n")
    assert [point.transition for point in found.points] == [(0, 1, 1), (1, 2, 1), (0, 2, 1)]


def test_each_transition_may_have_a_column():
    found = read("Cg (fF),f01 (GHz),1-2 (MHz),error\n2,5.25,,0.5\n3,5.5,4900,0.25\n")
    assert [point[:5] for point in found.points] == [
        ((2e-15,), 5.25e9, (0, 1, 1), 0.5e9, 2),
        ((3e-15,), 5.5e9, (0, 1, 1), 0.25e9, 3),
        ((3e-15,), 4.9e9, (1, 2, 1), 0.25e6, 3),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Cg_fF,f01_GHz,f01_err (MHz),f12_GHz,f12_err (MHz)\n2,5.25,1,5,3\n",
        "Cg (fF),f_01 (GHz),error,f_12 (GHz),error\n2,5.25,0.001,5,0.003\n",
        "Cg / fF,f01 (GHz),error,f12 (GHz),error\n2,5.25,0.001,5,0.003\n",
        "Cg in fF,f01 (GHz),f12 (GHz)\n2,5.25+/-0.001,5 \u00b1 0.003\n",
    ],
)
def test_each_transition_may_have_its_own_sigma(text):
    assert [(p.setting, p.sigma) for p in read(text).points] == [((2e-15,), 1e6), ((2e-15,), 3e6)]


def test_a_parameter_may_be_called_f():
    found = read("f,frequency (GHz),power\n0.1,5.25,-20\n0.25,1.5,-30\n", {"f": Quantity(0.0, "")})
    assert [point[:2] for point in found.points] == POINTS
    assert [each.code for each in found.warnings] == ["ignored-columns"]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        (
            "0-1",
            [
                "0-1",
                "01",
                "1",
                "1.0",
                "f01",
                "0 -> 1",
                "0\u21921",
                "1-0",
                "(0, 1)",
                "ge",
                "|0>-|1>",
            ],
        ),
        ("1-2", ["12", "1_2", "e-f", "2-Jan", "01-Feb", "f12"]),
        ("0-2/2", ["0-2/2", "f02/2", "gf/2"]),
        ("0-11", ["0-11"]),
        ("None", ["1-1", "qubit", "0", "0-1-2", "123"]),
    ],
)
def test_names_of_transitions(name, cells):
    assert {str(read_transition(cell)) for cell in cells} == {name}


@pytest.mark.parametrize(
    ("text", "code", "line"),
    [
        ("0.1,5.25\n0.25,1.5\n", "bad-data", 1),
        ("flux,frequency (GHz)\n", "bad-data", 1),
        ("flux,frequency\n0.1,5.25\n", "missing-unit", 1),
        ("flux,frequency (GHz)\n0.1,5.25\n,1.5\n", "bad-data", 3),
        ("flux,frequency (GHz)\n0.1,5.25\n0.2,5,1\n", "bad-data", 3),
        ("flux,frequency (GHz)\n0.1,-5.25\n", "bad-data", 2),
        ("flux,frequency (nH)\n0.1,5.25\n", "bad-data", 2),
        ("flux,frequency (GHz)\n0.1,=A1\n", "bad-data", 2),
        ("flux (deg),frequency (GHz)\n10,5\n", "unknown-unit", 2),
        ("flux,frequency (GHz),transition\n0.1,5,plasmon\n", "bad-data", 2),
        ("flux,frequency (GHz),sigma\n0.1,5,0\n", "bad-data", 2),
        ("flux,Flux,frequency (GHz)\n0.1,0.2,5\n", "bad-data", 1),
        ("flux f01(GHz) f02(GHz)\n0.1 5 9\n0.2      8\n", "bad-data", 3),
        ("phi,frequency (GHz)\n0.1,5\n0.2,4\n", "unknown-parameter", 1),
    ],
)
def test_faults_name_their_line(text, code, line):
    with pytest.raises(InputError) as caught:
        read(text)
    assert (caught.value.code, caught.value.location.line) == (code, line)
