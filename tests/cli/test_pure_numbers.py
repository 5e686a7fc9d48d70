"""Quantities with no unit in every command, against an oscillator and a fluxonium's parity."""

import math

import pytest

from tests.cli.running import REFERENCE, objects, write
from tests.cli.running import cqz as run

#: So nearly harmonic that <0|phase|1> is (2 EC / EL)^(1/4).
HARMONIC = "params: {EL: 8 GHz}\nelements: [J1 q 0 EJ=1kHz EC=1GHz, 'L1 q 0 EL={EL}']\n"
FLUXONIUM = (
    "params: {flux: 0.5}\nelements: [J1 q 0 EJ=4GHz EC=1GHz, 'L1 q 0 EL=1GHz flux={flux}']\n"
)
PHASE, FORBIDDEN = "phase(J1, ground, J1:1)", "charge(J1, ground, J1:2)"


def test_a_table_shows_no_unit_and_states_the_share():
    lines = run("quantities", "-", "-q", PHASE, stdin=HARMONIC).stdout.splitlines()
    assert lines[1].endswith("pure numbers to 0.1%")
    assert lines[-1].removeprefix(PHASE).split()[0] == f"{math.sqrt(0.5):.6f}"


def test_a_forbidden_element_is_converged_and_shown_as_zero():
    table = run("quantities", "-", "-q", FORBIDDEN, stdin=FLUXONIUM).stdout
    assert table.splitlines()[-1].removeprefix(FORBIDDEN).split()[0] == "0"
    sweep = run("sweep", "-", "flux=0,0.5", "-q", FORBIDDEN, stdin=FLUXONIUM).stdout
    assert [line.split()[1] for line in sweep.splitlines()[1:]] == ["0", "0"]


def test_a_fit_meets_a_pure_number_and_a_check_then_guards_it():
    fit = "fit", write("a.yaml", HARMONIC), "--vary=EL", f"--target={PHASE}=0.5", "-o", "b.yaml"
    assert objects(*fit)[0]["params"]["EL"] == pytest.approx(32e9, rel=1e-4)
    run("check", "b.yaml")
    assert "Hz" not in run("check", "b.yaml", "-p", "EL=33GHz", code=1).stdout


def test_a_fit_finds_where_a_transition_is_forbidden():
    fit = "fit", "-", "-pflux=0.3", "--vary=flux=0.35:0.7", f"--target={FORBIDDEN}=0"
    assert objects(*fit, stdin=FLUXONIUM)[0]["params"]["flux"] == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("wanted", "code"),
    [("0.7071", 0), ("0.709", 1), ("0.7 +- 0.01", 0), ("0.7 +- 1%", 1), ("'< 1'", 0), ("1 GHz", 2)],
)
def test_expect_takes_a_bare_number(wanted, code):
    run("check", "-", stdin=f"{HARMONIC}expect:\n  quantities:\n    {PHASE}: {wanted}", code=code)


def test_a_baseline_holds_a_forbidden_element_at_zero():
    run("check", write("a.yaml", FLUXONIUM), "--update", "-q", FORBIDDEN)
    for setting, fails in (("J1.EJ=4.1GHz", False), ("flux=0.49999", True)):
        (found,) = objects("check", "a.yaml", "-p", setting, code=1)
        assert (FORBIDDEN in [each["quantity"] for each in found["failures"]]) == fails


def test_a_whole_number_is_shown_whole_and_is_fitted_beyond_its_error():
    path, name = REFERENCE / "drives" / "critical_photons.yaml", "n_crit(J1:1, Lr)"
    row = run("sweep", path, "Cg=16fF,17fF", "-q", name).stdout.splitlines()[1]
    assert row.split()[1] in ("33", "34", "35")
    (found,) = objects("fit", path, "--vary=Cg", f"--target={name} > 40")
    assert found["values"][0]["value"] >= 42


def test_a_fit_finds_the_power_for_a_number_of_photons():
    path = REFERENCE / "drives" / "readout_photons.yaml"
    (found,) = objects("fit", path, "--vary=ro.power", "--target=photons(ro, Lr)=5")
    # The reference has 6.875 photons at -125 dBm, and their number is linear in the power.
    assert found["params"]["ro.power"] == pytest.approx(10**-15.5 * 5 / 6.875, rel=0.02, abs=0)
