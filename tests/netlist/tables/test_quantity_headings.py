"""Columns of measured points that are headed by quantities."""

import pytest
from pytest import approx

from cqz import InputError
from cqz.netlist import Quantity
from tests.netlist.tables.test_measurements import read

CHI, DETUNING = "chi(J1, Lr)", "f01(Lr) - f01(J1)"


def found(text, **options):
    return [(e.quantity, approx(e.frequency), e.sigma) for e in read(text, **options).points]


@pytest.mark.parametrize(
    "text",
    [
        "flux,chi(J1, Lr) (MHz),T1(J1) (us)\n0.1,-1.5,50\n",
        'flux,"chi(J1, Lr) (MHz)","T1(J1) (us)"\n0.1,-1.5,50\n',
        "flux;CHI(J1,Lr) [MHz];t1(J1)/µs\n0,1;-1,5;50\n",
        'flux;"chi(J1";" Lr) (MHz)";T1(J1) in ms\n0.1;-1.5;0.05\n',
        "flux\tchi(J1, Lr)\tT1(J1)\n\tMHz\tus\n0.1\t-1.5\t50\n",
        "# the frequency shift\n# flux chi(J1, Lr) (kHz) T1(J1)_us\n0.1 -1500 50\n",
        "flux,chi(J1, Lr),T1(J1)\n0.1,-1.5e6,5e-5\nflux,chi(J1, Lr),T1(J1)\n0.2,,nan\n",
        "| flux | chi(J1, Lr) | T1(J1) |\n|--|--|--|\n| 0.1 | -1.5 MHz | 50 us |\n",
    ],
)
def test_one_table_in_many_forms(text):
    assert found(text) == [(CHI, -1.5e6, None), ("T1(J1)", 5e-5, None)]
    assert (read(text).warnings, read(text).points[0].setting) == ((), (0.1,))


@pytest.mark.parametrize(
    ("heading", "quantity", "value"),
    [
        ("f01(Lr) - f01(J1) (GHz)", DETUNING, 2e9),
        ("f01(Lr)-f01(J1)/GHz", DETUNING, 2e9),
        ("chi(J1, Lr) / linewidth(Lr)", "chi(J1, Lr) / linewidth(Lr)", 2.0),
        ("g(J1, Lr)^2 (MHz^2)", "g(J1, Lr)^2", 2e12),
        ("1/T1(J1) (kHz)", "1 / T1(J1)", 2e3),
        ("f01(GHz)", "", 2e9),
        ("frequency (GHz)", "", 2e9),
        ("frequency(Lr) (GHz)", "frequency(Lr)", 2e9),
    ],
)
@pytest.mark.parametrize("delimiter", ",; \t")
def test_formulas_and_units(heading, quantity, value, delimiter):
    assert found(f"flux{delimiter}{heading}\n0{delimiter}2\n") == [(quantity, value, None)]


def test_a_remark_in_brackets_is_no_mode():
    text = "flux,f01 (Lr),T1 (fit),T1(us)\n0,5 GHz,3,4\n"
    assert found(text) == [("", 5e9, None)]
    names = {"flux": Quantity(0.0, ""), "lr": Quantity(1e-9, "H")}
    assert found(text, parameters=names) == [("f01(Lr)", 5e9, None)]


def test_each_sigma_finds_its_column():
    head = "flux,f01 (GHz),error,chi(J1, Lr) (MHz),T1(J1) (us),sigma,f01(Lr) (GHz),T2(J1)"
    text = f"{head},sigma f01(Lr) (kHz),sigma\n0,5,0.001,-1,50,4,7,30 us,20,2\n"
    sigmas = [(e.quantity, e.sigma) for e in read(text).points]
    assert sigmas == [("", 1e6), (CHI, None), ("T1(J1)", 4e-6), ("f01(Lr)", 2e4), ("T2(J1)", 2e-6)]
    assert found("chi(J1, Lr) (MHz)\n-1+/-0.25\n") == [(CHI, -1e6, 2.5e5)]


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("flux,chi(J1, Lr)\n0,-1080\n", "missing-unit", "chi(J1, Lr) (MHz)"),
        ("flux,T1(J1)\n0,50\n", "missing-unit", "T1(J1) (us)"),
        ("flux,f01(Lr)\n0,7100\n", "missing-unit", "f01(Lr) has no unit"),
        ("flux,T1(J1) (MHz)\n0,50\n", "wrong-unit", "T1(J1) is in s"),
        ("flux,T1(J1) (us)\n0,-5\n", "bad-data", "not a positive T1(J1)"),
        ("flux,kappa(Lr) (MHz)\n0,2\n", "unknown-quantity", "Write linewidth(Lr)"),
        ("flux,chi(J1) (MHz)\n0,2\n", "unknown-quantity", "two modes"),
        ("flux,T1(J1) (us),t1(J1) (us)\n0,2,3\n", "bad-data", "two columns"),
        ("flux,T1(J1) (us)\n0,2+-1\n1,2\n", "bad-data", "only some"),
        ("flux T1(J1) (us) T2(J1) (us)\n0 1 2\n1 2\n", "bad-data", "gap"),
        ("flux;f01(Lr) (GHz)\n0,3;7.220342\n", "ambiguous-number", "7.220342"),
    ],
)
def test_mistakes(text, code, words):
    with pytest.raises(InputError) as error:
        read(text)
    assert error.value.code == code and words in str(error.value) and "data.csv" in str(error.value)


def test_a_mistaken_quantity_beside_others_is_explained():
    (warning,) = read("flux,f01(Lr) (GHz),kappa(Lr) (MHz)\n0,7,2\n").warnings
    assert warning.code == "ignored-columns" and "Write linewidth(Lr)" in warning.message
