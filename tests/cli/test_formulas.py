"""Arithmetic on quantities in every command, against Mathieu's levels and a damped tank."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cqz
from cqz.design.evaluation import QuantitySeries
from tests.cli.running import ROOT, TRANSMON, objects, resonance, rows, write
from tests.cli.running import cqz as run
from tests.cli.test_quantities import f01

PAIR = TRANSMON + "  - J2 b 0 EJ=15.001GHz EC=250MHz\n"
DETUNING = "f01(J2) - f01(J1)"
#: Its Q is R sqrt(C / L), and its linewidth 1 / (2 pi R C).
DAMPED = "params: {R: 1 Mohm}\nelements: [C1 a 0 100fF, L1 a 0 10nH, 'R1 a 0 {R}']\n"
Q = "frequency(L1) / linewidth(L1)"


def quality(R=1e6):
    return R * math.sqrt(100e-15 / 10e-9)


def test_values_errors_and_units_keep_the_order_of_the_options():
    names = [DETUNING, "f01(J1)", "1 / f01(J1)", "f01(J1) / 1 GHz", "-f01(J1)^2"]
    exact = [f01(15.001e9) - f01(), f01(), 1 / f01(), f01() / 1e9, -(f01() ** 2)]
    (found,) = objects("quantities", "-", *(f"-q{name}" for name in names), stdin=PAIR)
    assert found["converged"]
    assert [each["name"] for each in found["values"]] == names
    assert [each["unit"] for each in found["values"]] == ["Hz", "Hz", "s", "", "Hz^2"]
    for each, value in zip(found["values"], exact, strict=True):
        assert abs(each["value"] - value) <= each["error"] + 1e-9 * abs(value)
        assert sum(each["error_terms"].values()) == pytest.approx(each["error"])


@pytest.mark.parametrize(("tol", "allowed"), [("0.1%", 176.0), ("5MHz", 5e6)])
def test_parts_that_are_too_rough_for_a_formula_are_solved_again(tol, allowed):
    # With either tolerance, each f01 is converged at 5 MHz.
    factor = 1 if tol.endswith("%") else 1e6
    name = f"{factor:g} * ({DETUNING})"
    found = cqz.quantities(cqz.loads(PAIR), [name], tol)
    (value,) = found.values
    assert found.converged
    assert abs(value.value - factor * (f01(15.001e9) - f01())) <= value.error <= allowed


def test_a_denominator_is_refined_before_it_is_taken_for_zero():
    circuit = cqz.loads(PAIR.replace("15.001GHz", "15.000002GHz"))
    found = cqz.quantities(circuit, [f"1 / ({DETUNING})", "1 / (f01(J1) - f01(J1))"], "50%")
    inverse, none = found.values
    assert abs(inverse.value - 1 / (f01(15.000002e9) - f01())) <= inverse.error
    assert (none.value, "cannot be told from zero" in none.reason) == (None, True)
    assert not found.complete


def test_a_withheld_part_withholds_the_whole_with_its_reason():
    equal = "elements: [J1 a 0 EJ=15GHz C=80fF, J2 b 0 EJ=15GHz C=80fF, Cc a b 0.2fF]"
    asked = "-qf01(J1)", "-qf01(J1) / g(J1, J2)"
    (found,) = objects("quantities", "-", *asked, stdin=equal, code=3)
    part, whole = found["values"]
    assert (whole["value"], whole["reason"]) == (None, part["reason"])
    assert [each["code"] for each in found["warnings"]] == ["frequency-collision"]


def test_python_finds_a_formula_by_any_spelling():
    found = cqz.quantities(cqz.loads(DAMPED), "2*pi*linewidth(L1)")
    assert found["Linewidth(l1) * (pi * 2)"] == pytest.approx(1 / (1e6 * 100e-15))
    with pytest.raises(cqz.InputError, match="was not computed"):
        found["linewidth(L1)"]


def test_a_sweep_keeps_its_fast_path(monkeypatch):
    solved, solve = [], QuantitySeries._anchored
    monkeypatch.setattr(QuantitySeries, "_anchored", lambda *a: solved.append(1) or solve(*a))
    EJ = np.linspace(14e9, 16e9, 101)
    found = cqz.sweep(cqz.loads(TRANSMON), {"EJ": EJ}, ["f01(J1) - 5 GHz", "level(2) - level(1)"])
    assert found["f01(J1)-5GHz"] == pytest.approx([f01(each) - 5e9 for each in EJ], abs=1e3)
    assert len(solved) < 30


def test_a_sweep_has_a_column_that_a_spreadsheet_leaves_as_text():
    found = rows("sweep", "-", "R=1Mohm,2Mohm", f"-q-{Q}", stdin=DAMPED)
    assert [float(row[f"'-{Q}"]) for row in found] == pytest.approx([-quality(), -quality(2e6)])
    head, first, _ = run("sweep", "-", "R=1Mohm,2Mohm", "-q", Q, stdin=DAMPED).stdout.splitlines()
    assert (head.endswith(Q), first.split()[-1]) == (True, f"{quality():.2f}")


def test_a_point_that_misses_its_share_near_zero_still_counts():
    chip = cqz.example("two_qubit_chip")
    here = cqz.quantities(chip, ["f01(X1)"])["f01(X1)"]
    name = f"f01(X1) - {here:.0f} Hz"
    found = cqz.quantities(chip, [name])
    assert (found.converged, "not-converged" in {e.code for e in found.warnings}) == (False, True)
    write("chip.yaml", run("example", "two_qubit_chip").stdout)
    spread = "sweep", "chip.yaml", "X1.J1.EJ~0.0001%", "--samples=2", "-q", name
    assert objects(*spread, code=3)[-1]["failed"] == 0


@pytest.mark.parametrize(
    ("target", "R"),
    [
        (f"{Q} = 5000", 5000 / quality() * 1e6),
        (f"{Q} - 5000=0", 5000 / quality() * 1e6),
        (f"{Q} > 5000", 5010 / quality() * 1e6),
        ("1 / (2 * pi * linewidth(L1)) = 200ns +- 1%", 2e6),
        ("(2 * pi * linewidth(L1))^2 = 25 MHz^2", 2e6),
    ],
)
def test_a_fit_meets_a_target_in_any_unit_and_a_check_then_passes(target, R):
    write("tank.yaml", DAMPED)
    (found,) = objects("fit", "tank.yaml", "--vary=R", "--target", target, "-o", "new.yaml")
    assert found["params"]["R"] == pytest.approx(R, rel=1e-3 if ">" in target else 5e-5)
    run("check", "new.yaml")
    run("check", "new.yaml", "-p", f"R={0.97 * R}", code=1)
    again = cqz.loads(run("convert", "new.yaml").stdout).expect.quantities
    assert again == cqz.load("new.yaml").expect.quantities


def test_a_fit_finds_where_a_detuning_vanishes():
    found = cqz.fit(cqz.loads(TRANSMON), ["EJ"], {"f01(J1) - 4.9 GHz": 0})
    assert (found.met, f01(found.params["EJ"])) == (True, pytest.approx(4.9e9, abs=1e3))


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("f01(J1) = f01(J2)", "on both sides"),
        ("f01(J1) / f01(J2) = 5 GHz", "not a pure number"),
        ("f01(J1)^2 = 5 GHz", "not in Hz^2"),
        ("abs(f01(J1) - f01(J2)) = -5 MHz", "never negative"),
        ("f01(J1) - f01(J2)", "not a target"),
    ],
)
def test_a_bad_target_is_explained(target, words):
    assert words in run("fit", "-", "--vary=EJ", "--target", target, stdin=PAIR, code=2).stderr


def test_sensitivity_of_a_pure_number():
    found = cqz.sensitivity(cqz.loads(DAMPED), [Q], ["R", "L1"])
    assert found.changes[0] == pytest.approx([quality() / 100, -quality() / 200], rel=1e-3)


def test_a_check_solves_a_ratio_as_finely_as_its_margin_asks():
    ratio = f01(15.001e9) / f01()
    for wanted, code in ((ratio, 0), (ratio + 2e-10, 1)):
        text = f"{PAIR}expect:\n  quantities:\n    f01(J2) / f01(J1): {wanted:.15f} +- 1e-10\n"
        run("check", "-", stdin=text, code=code)


def test_an_unknown_mode_in_an_expected_formula_has_its_line():
    text = f"{PAIR}expect:\n  quantities:\n    f01(J1): '> 1 GHz'\n    f01(J1) - f01(J3): 1 GHz\n"
    assert "chip.yaml:8" in run("check", write("chip.yaml", text), code=2).stderr


def test_a_baseline_holds_each_formula_in_its_own_unit():
    names = [Q, "1 / linewidth(L1)", "linewidth(L1) / 1e4", "linewidth(L1)^2"]
    run("check", write("tank.yaml", DAMPED), "--update", *(f"-q{name}" for name in names))
    stored = json.loads(Path("tank.baseline.json").read_text("utf-8"))["quantities"]
    assert stored[0] == {"name": Q, "value": pytest.approx(quality())}
    run("check", "tank.yaml")
    (found,) = objects("check", "tank.yaml", "-p", "R=1.01Mohm", code=1)
    assert {each["quantity"] for each in found["failures"]} >= set(names)


def test_plots_name_each_formulas_unit():
    pytest.importorskip("matplotlib")
    found = cqz.sweep(cqz.loads(DAMPED), {"R": [1e6, 2e6]}, [Q, "frequency(L1)^2"])
    curves = found.plot().axes
    assert [each.get_ylabel() for each in curves] == [Q, "frequency(L1)^2 (GHz^2)"]
    assert curves[1].lines[0].get_ydata()[0] == pytest.approx((resonance() / 1e9) ** 2)


def test_plain_names_do_not_load_the_parser():
    code = (
        "import cqz, sys; cqz.quantities(cqz.example('transmon_readout'), ['f01(J1)']);"
        "print([name for name in sys.modules if name.endswith(('.parsing', 'design.formulas'))])"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True)
    assert done.stdout.strip() == b"[]"


def test_a_fit_reaches_the_corner_of_a_size_at_zero():
    found = cqz.fit(cqz.loads(TRANSMON), ["EJ"], ["abs(f01(J1) - 4.9 GHz) = 0"])
    assert (found.met, f01(found.params["EJ"])) == (True, pytest.approx(4.9e9, abs=1e3))
