"""A share as the tolerance, and the looser limits that hold where none is given."""

import json
import pickle

import numpy as np
import pytest

import cqz
from cqz.circuit.constants import EC_TIMES_C
from cqz.defaults import RelativeTolerance
from cqz.design.evaluation import QuantitySeries
from cqz.design.verdict import Convergence
from cqz.runs.solvers import QuantitySolver
from tests.circuits import circuit, codes
from tests.cli.running import TRANSMON, objects, write
from tests.cli.running import cqz as run
from tests.cli.test_quantities import f01

PAIR = ("J1 a 0 EJ=13GHz C=80fF", "J2 b 0 EJ=17GHz C=80fF", "Cc a b 0.05fF")
PAIR_TEXT = f"elements: [{', '.join(PAIR)}]"


@pytest.fixture
def aims(monkeypatch):
    """The names and the tolerance of each solution."""
    made, solved, make, solve = {}, [], QuantitySeries.__init__, QuantitySeries._anchored

    def noted(self, names, tol, **options):
        made[id(self)] = tuple(names), tol
        make(self, names, tol, **options)

    monkeypatch.setattr(QuantitySeries, "__init__", noted)
    monkeypatch.setattr(
        QuantitySeries, "_anchored", lambda self, c: solved.append(made[id(self)]) or solve(self, c)
    )
    return solved


@pytest.mark.parametrize("percent", [5, 0.1, 1e-5, 1e-9])
def test_a_level_reaches_its_share_or_ten_hertz(percent):
    found = cqz.quantities(cqz.loads(TRANSMON), ["f01(J1)"], f"{percent}%")
    (value,) = found.values
    assert found.converged
    assert abs(value.value - f01()) <= value.error + 1e-3 <= max(f01() * percent / 100, 10)
    assert value.error <= found.tolerance


def test_a_small_zz_is_found_to_ten_hertz():
    found = cqz.quantities(circuit(*PAIR), ["zz(J1, J2)"], "0.1%")
    (value,) = found.values
    assert (found.converged, 1e3 < abs(value.value) < 1e4, value.error <= 10) == (True, True, True)
    assert value.value == pytest.approx(exact_zz(), abs=10)


def exact_zz():
    """In the charge basis, where the levels are in the order 00, 10, 01, 20, 11, 02."""
    EC = EC_TIMES_C * np.linalg.inv([[80.05e-15, -0.05e-15], [-0.05e-15, 80.05e-15]])
    n, hop, one = np.diag(np.arange(-12, 13)), np.eye(25, k=1) + np.eye(25, k=-1), np.eye(25)
    first, second = (4 * EC[0, 0] * n @ n - EJ / 2 * hop for EJ in (13e9, 17e9))
    E = np.linalg.eigvalsh(
        np.kron(first, one) + np.kron(one, second) + 8 * EC[0, 1] * np.kron(n, n)
    )
    return E[4] - E[2] - E[1] + E[0]


def test_only_what_misses_its_share_is_solved_finely(aims):
    chip = cqz.example("transmon_readout")
    cqz.quantities(chip, ["f01(J1)"], "0.1%")
    assert aims == [(("f01(J1)",), 1e6)]
    aims.clear()
    found = cqz.quantities(chip, ["f01(J1)", "charge_dispersion(J1)"], "0.1%")
    assert aims[1:] == [(("charge_dispersion(J1)",), 10)]
    assert (found.converged, found.values[1].error <= 10) == (True, True)


def test_an_error_that_no_basis_removes_is_judged_by_the_share():
    hanger = cqz.example("hanger")
    loose, tight = (cqz.quantities(hanger, ["f01(J1)"], tol) for tol in ("0.1%", "1e-9%"))
    assert (loose.converged, codes(loose)) == (True, set())
    assert (tight.converged, "not-converged" in codes(tight)) == (False, True)
    assert tight.values[0].error > 10
    assert "tolerance of 1e-09% or 10 Hz" in tight.warnings[-1].message


def test_the_heading_and_json_state_the_share():
    arguments = ("quantities", "-", "--tol", "0.1%")
    assert "\nconverged to 0.1% or 10 Hz\n" in run(*arguments, stdin=PAIR_TEXT).stdout
    (found,) = objects(*arguments, stdin=PAIR_TEXT)
    assert found["relative_tolerance"] == 1e-3
    for each in found["values"]:
        assert each["error"] <= min(max(1e-3 * abs(each["value"]), 10), found["tolerance_hz"])
        assert each["method"]


def test_each_point_of_a_sweep_reaches_its_share_on_any_worker():
    path = write("coupler.yaml", run("example", "tunable_coupler").stdout)
    arguments = ("sweep", path, "flux=0.1:0.2:12", "-q", "zz(X1, X2)", "--tol", "0.1%")
    alone, shared = (objects(*arguments, "-j", jobs) for jobs in (1, 2))
    values = [each["values"][0] for each in alone]
    assert (alone == shared, values[0]["value"] < 0 < values[-1]["value"]) == (True, True)
    assert all(each["error"] <= max(1e-3 * abs(each["value"]), 10) for each in values)


def test_solvers_of_two_shares_differ_even_after_a_journey():
    first, second = (QuantitySolver(("f01(J1)",), RelativeTolerance(s)) for s in (1e-3, 1e-2))
    assert pickle.loads(pickle.dumps(first)) == first
    assert ascii(first) != ascii(second)


def test_a_fit_and_a_sensitivity_take_a_share():
    qubit = cqz.loads(TRANSMON)
    found = cqz.fit(qubit, ["EJ"], {"f01(J1)": "5 GHz"}, tol="0.1%")
    assert (found.met, found.values[0].tolerance) == (True, 5e6)
    assert f01(found.params["EJ"]) == pytest.approx(5e9, rel=1e-3)
    slopes = cqz.sensitivity(qubit, ["f01(J1)"], ["EJ"], tol="0.01%")
    assert slopes.complete
    assert slopes.changes[0, 0] == pytest.approx((f01(15.15e9) - f01(14.85e9)) / 2, abs=5e5)


@pytest.mark.parametrize(
    "arguments",
    [
        *(("quantities", "-", "--tol", text) for text in ("0%", "-1%", "100%", "nan%", "%")),
        ("spectrum", "-", "--tol", "1%"),
        ("sweep", "-", "EJ=14GHz,15GHz", "--spectrum", "--tol", "1%"),
    ],
)
def test_a_bad_share_is_refused(arguments):
    assert "share" in run(*arguments, stdin=TRANSMON, code=2).stderr


@pytest.fixture
def rough(monkeypatch):
    """A solver whose f01 has an error of 20 kHz, whatever the tolerance."""
    add = Convergence.add

    def with_error(verdict, name, modes, found):
        add(verdict, name, modes, found.with_error("higher orders", 2e4 * (name.kind == "f01")))

    monkeypatch.setattr(Convergence, "add", with_error)


@pytest.mark.usefixtures("rough")
def test_with_no_tolerance_a_fit_converges_and_its_design_passes_a_check():
    path = write("qubit.yaml", TRANSMON)
    arguments = ("fit", path, "--vary", "EJ", "--target", "f01(J1)=5GHz")
    run(*arguments, "--tol", "1kHz", code=3)
    assert "5 GHz +- 41 kHz" in run(*arguments, "-o", "new.yaml", "--strict").stdout
    run("check", "new.yaml")


@pytest.mark.usefixtures("rough")
def test_with_no_tolerance_a_baseline_gives_a_rough_value_its_own():
    path = write("qubit.yaml", TRANSMON)
    names = ("-q", "f01(J1)", "-q", "anharmonicity(J1)")
    run("check", path, "--update", *names, "--tol", "1kHz", code=3)
    run("check", path, "--update", *names)
    with open("qubit.baseline.json", encoding="utf-8") as file:
        assert [each.get("tolerance_hz") for each in json.load(file)["quantities"]] == [42e3, None]
    run("check", path)
    assert "unchanged" in run("check", path, "--update").stdout
