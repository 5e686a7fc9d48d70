"""`cqz quantities`, and its names in sweeps, checks and yields."""

import json
from statistics import NormalDist

import pytest
from scipy.optimize import brentq
from scipy.special import mathieu_a, mathieu_b

from tests.circuits import coupler_lattice
from tests.cli.running import TRANSMON, cqz, objects, output_of, rows, write

EQUAL = "elements: [J1 a 0 EJ=15GHz C=80fF, J2 b 0 EJ=15GHz C=80fF, Cc a b 0.2fF]\n"
READOUT = "elements: [J1 q 0 EJ=15GHz C=75fF, Cg q r 5fF, Cr r 0 400fF, Lr r 0 1.2nH]\n"


def f01(EJ=15e9, EC=250e6):
    return EC * (mathieu_b(2, EJ / EC / 2) - mathieu_a(0, EJ / EC / 2))


def expecting(*lines):
    return TRANSMON + "expect:\n  quantities:\n" + "".join(f"    {line}\n" for line in lines)


def test_json_keeps_the_order_of_the_options():
    (found,) = objects("quantities", "-", "-q", "level(1)", "-q", "F01( J1 )", stdin=TRANSMON)
    assert (found["format"], found["warnings"]) == ("cqz.quantities/1", [])
    assert [each["name"] for each in found["values"]] == ["level(1)", "f01(J1)"]
    for each in found["values"]:
        assert (list(each)[:4], each["unit"]) == (["name", "value", "error", "unit"], "Hz")
        assert each["value"] == pytest.approx(f01(), abs=1)


def test_a_withheld_value_fails_only_if_it_was_asked_for():
    (found,) = objects("quantities", "-", "-q", "f01(J1)", stdin=EQUAL, code=3)
    assert (found["values"][0]["value"], "mixed" in found["values"][0]["reason"]) == (None, True)
    assert (
        "No f01(J1), anharmonicity(J1) or zz(J1, J2): J1:1 (50%)"
        in cqz("quantities", "-", stdin=EQUAL).stdout
    )
    first = rows("quantities", "-", stdin=EQUAL)[0]
    assert (first["quantity"], first["value"], "mixed" in first["reason"]) == ("f01(J1)", "", True)


def test_the_data_sheet_fits_80_columns():
    lines = cqz("quantities", "-", stdin=coupler_lattice(2, 2)).stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert sum(line.startswith("J") for line in lines) == 8 + 12


def test_workers_share_a_chip_and_change_nothing():
    path = write("chip.yaml", coupler_lattice(2, 2))
    alone, shared = (output_of("quantities", path, "--format=json", "-j", n) for n in (1, 2))
    assert alone == shared
    assert len(json.loads(alone)["values"]) == 2 * (8 + 12)


def test_a_sweep_follows_each_mode_through_a_crossing():
    arguments = ("sweep", "-", "J1.EJ=20GHz,40GHz", "-q", "f01(J1)", "-q", "f01(Lr)")
    found = rows(*arguments, stdin=READOUT)
    charging = 1.602176634e-19**2 / (2 * 6.62607015e-34 * 79.94e-15)
    for row, EJ in zip(found, (20e9, 40e9), strict=True):
        assert float(row["f01(J1)"]) == pytest.approx(f01(EJ, charging), abs=2e7)
        assert float(row["f01(Lr)"]) == pytest.approx(7.22e9, abs=2e7)
        assert float(row["error.f01(J1)"]) < 1e3
    assert [each["params"] for each in objects(*arguments, stdin=READOUT)] == [
        {"J1.EJ": 20e9},
        {"J1.EJ": 40e9},
    ]


def test_a_sweep_goes_on_past_a_withheld_value_but_not_past_a_misspelt_name():
    arguments = ("sweep", "-", "J2.EJ=14GHz:16GHz:3", "-q", "g(J1, J2)", "-q")
    result = cqz(*arguments, "f01(J1)", stdin=EQUAL, code=3)
    assert [line.split()[2] == "-" for line in result.stdout.splitlines()[1:]] == [
        False,
        True,
        False,
    ]
    assert "No f01(J1)" in result.stderr
    assert not cqz(*arguments, "f01(J3)", stdin=EQUAL, code=2).stdout


def test_a_sweeps_row_is_one_line_and_matrices_follow():
    arguments = ("sweep", "-", "EJ=10GHz,15GHz", "--spectrum", "--levels", 12)
    assert [len(line.split()) for line in cqz(*arguments, stdin=TRANSMON).stdout.splitlines()] == [
        24,
        12,
        12,
    ]
    _, second = objects(*arguments, "--matrix-elements", "J1", stdin=TRANSMON)
    charge = complex(*second["matrix_elements"][0]["matrix"][0][1])
    # The sum rule, which one transition nearly fills.
    assert abs(charge) ** 2 == pytest.approx(f01() / (16 * 250e6), rel=2e-3)
    assert (
        cqz(*arguments, "--matrix-elements", "J1", stdin=TRANSMON).stdout.count("|<k| charge |l>|")
        == 2
    )


@pytest.mark.parametrize(
    ("entry", "code"),
    [
        (f"f01(J1): {f01()} Hz +- 10 Hz", 0),
        (f"f01(J1): {f01() + 20} Hz +- 10 Hz", 1),
        (f"f01(J1): {f01() + 1000} Hz", 0),
        (f"f01(J1): {f01() * 1.02} Hz +- 1%", 1),
        ('f01(J1): "> 5.2 GHz"', 0),
        ('f01(J1): "< 5.2 GHz"', 1),
        ('anharmonicity(J1): "<= -250 MHz"', 0),
        ('f01(J1): "{EJ / 3} +- 10%"', 0),
        ('f01(J1): "> 5 GHz +- 1 MHz"', 2),
        ("f01(J2): 5 GHz", 2),
        ("f02(J1): 5 GHz", 2),
    ],
)
def test_expected_quantities(entry, code):
    result = cqz("check", "-", stdin=expecting(entry), code=code)
    if code == 2:
        assert ":6:" in result.stderr
    else:
        converted = cqz("convert", "-", stdin=expecting(entry)).stdout
        assert cqz("check", "-", stdin=converted, code=code).stdout == result.stdout


def test_a_withheld_quantity_fails_its_check():
    netlist = EQUAL + "expect: {quantities: {f01(J1): 5.13 GHz +- 5%}}"
    (verdict,) = objects("check", "-", stdin=netlist, code=1)
    (failure,) = verdict["failures"]
    assert (failure["quantity"], failure["kind"], failure["found"]) == ("f01(J1)", "withheld", None)


@pytest.mark.parametrize(("target", "is_hinted"), [(f01(), True), (f01() + 1e8, False)])
def test_a_linearised_key_that_fails_points_to_the_exact_quantity(target, is_hinted):
    netlist = TRANSMON + f"expect: {{frequencies: [{target} Hz +- 20 MHz]}}"
    assert ("exact f01(J1)" in cqz("check", "-", stdin=netlist, code=1).stdout) == is_hinted
    spread = cqz("sweep", "-", "EJ~1%", "--samples", 4, stdin=netlist)
    assert ("exact f01(J1)" in spread.stderr) == is_hinted


def test_a_baseline_keeps_its_quantities():
    path = write("q.yaml", TRANSMON)
    cqz("check", "--update", path, "-q", "f01(J1)", "--rtol", "1e-8", "--tol", "10Hz")
    assert "unchanged" in cqz("check", "--update", path).stdout
    with open("q.baseline.json") as file:
        assert json.load(file)["quantities"] == [{"name": "f01(J1)", "hz": pytest.approx(f01())}]
    # Only the exact level feels the offset charge.
    write("q.yaml", TRANSMON.replace("EC=250MHz", "EC=250MHz ng=0.5"))
    (verdict,) = objects("check", path, code=1)
    assert [each["quantity"] for each in verdict["failures"]] == ["f01(J1)"]


def test_the_yield_is_of_the_exact_quantity():
    netlist = expecting(f"f01(J1): {f01()} Hz +- 50 MHz")
    *samples, summary = objects("sweep", "-", "EJ~2%", "--samples", 200, stdin=netlist)
    low, high = (brentq(lambda x, d=d: f01(x) - f01() - d, 1e10, 2e10) for d in (-5e7, 5e7))
    assert [each["passed"] for each in samples] == [
        low < each["params"]["EJ"] < high for each in samples
    ]
    normal = NormalDist(15e9, 0.3e9)
    assert summary["yield"] == pytest.approx(normal.cdf(high) - normal.cdf(low), abs=0.1)
    assert (summary["judged"], summary["statistics"][-1]["quantity"]) == (["quantities"], "f01(J1)")


def test_a_small_shift_alone_does_not_mean_natural_units():
    shown = cqz("quantities", "-", "-q", "charge_dispersion(J1)", "-p", "EJ=30GHz", stdin=TRANSMON)
    assert ("Hz" in shown.stdout, "rad/s" in shown.stdout) == (True, False)


def test_a_bound_without_quotes_is_told_so():
    assert "Put quotes" in cqz("check", "-", stdin=expecting("f01(J1): > 5 GHz"), code=2).stderr
