"""No result is called converged with an error above its heading, and none is empty in silence."""

import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import cqz
from cqz.cli import main
from tests.assorted import assorted
from tests.circuits import codes
from tests.cli.running import cqz as run

FAULTS = Path(__file__).parent / "faults"
HERTZ = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}


def outcome(netlist, *arguments):
    result = CliRunner().invoke(main, [*arguments, "-"], netlist, catch_exceptions=False)
    return result.exit_code, result.stdout


def errors_of(record):
    """Those in hertz, and those of times as shares."""
    if "levels" in record:
        return [each["error_hz"] for each in record["levels"][1:]], []
    if "modes" in record:
        return [], [each[f"T{k}_relative_error"] for each in record["modes"] for k in (1, 2)]
    given = [each for each in record["values"] if "reason" not in each]
    times = [each["error"] / (each["value"] or 1) for each in given if each["unit"] == "s"]
    return [each["error"] for each in given if each["unit"] == "Hz"], times


def assert_true_verdict(netlist, *arguments):
    exit_code, text = outcome(netlist, *arguments, "--format", "json")
    record = json.loads(text)
    if record["format"] == "cqz.error/1":
        assert (exit_code != 0, record["code"] == "internal-error") == (True, False), record
        return "refused"
    frequencies, times = errors_of(record)
    is_sheet = arguments[0] == "quantities" and "-q" not in arguments
    if not (frequencies or times):
        assert (record["converged"], exit_code) == (False, 3)
        assert record["warnings"] or all("reason" in each for each in record["values"])
        return "empty"
    if not record["converged"]:
        assert "not-converged" in {each["code"] for each in record["warnings"]}
        assert exit_code == 3 or is_sheet or record.get("withheld")
        return "not converged"
    assert max(times, default=0) <= 0.01
    if frequencies:
        assert max(frequencies) <= record["tolerance_hz"]
        if "--tol" in arguments:
            assert record["tolerance_hz"] <= float(arguments[-1].removesuffix("Hz"))
    return "converged"


def verdicts(seed):
    """Of each command on one random circuit, with or without a tolerance."""
    chip, rng = assorted(seed), random.Random(seed)
    netlist = chip.text(**{} if rng.random() < 0.5 else {"noise": ""})
    names = [f"{kind}({mode})" for mode in chip.modes[:1] for kind in ("f01", "T2")] or ["level(1)"]
    asked = [word for name in names for word in ("-q", name)]
    for command in (["quantities"], ["quantities", *asked], ["spectrum"], ["coherence"]):
        tolerance = rng.choice([[], [], *(["--tol", f"{hz:g}Hz"] for hz in (300, 2e4, 1e6))])
        yield assert_true_verdict(netlist, *command, *tolerance)


@pytest.mark.parametrize("seed", [*range(6), *range(8, 16), 103])
def test_every_verdict_is_true(seed):
    assert "refused" not in list(verdicts(seed))


@pytest.mark.parametrize("command", ["quantities", "spectrum"])
@pytest.mark.parametrize("name", ["purcell", "purcell_filter"])
def test_the_heading_of_a_table_covers_what_loss_leaves_in_doubt(command, name):
    path = Path(__file__).parent / "reference" / "loss" / f"{name}.yaml"
    arguments = [command, *["-q", "f01(J1)"] * (command == "quantities")]
    status, number, unit = re.search(
        r"(?m)^(converged|NOT CONVERGED) to (\S+) (\w+)", outcome(path.read_text(), *arguments)[1]
    ).groups()
    record = json.loads(outcome(path.read_text(), *arguments, "--format", "json")[1])
    assert (max(errors_of(record)[0]) <= float(number) * HERTZ[unit]) == (status == "converged")


def test_only_a_default_tolerance_gives_way_to_loss():
    chip = cqz.example("purcell_filter")
    by_default, asked = (cqz.quantities(chip, ["level(1)"], *tol) for tol in ([], [1e3]))
    (value,) = by_default.values
    assert 1e3 < value.error <= by_default.tolerance < 1e-5 * value.value
    assert (by_default.complete, asked.complete, asked.tolerance) == (True, False, 1e3)


def test_a_matched_filter_is_converged_but_not_for_a_lossless_twin(monkeypatch):
    chip, names = cqz.load(FAULTS / "one_qubit_chip.yaml"), ["f01(Ja0)", "chi(Ja0, Tr0)"]
    assert cqz.quantities(chip, names).converged
    monkeypatch.setattr("cqz.design.values.answers.chip_values", lambda *_: None)
    found = cqz.quantities(chip, names)
    assert (found.converged, found.tolerance) == (False, 1e3)
    assert [(each.error > 1e5, each.converged) for each in found.values] == [(0, 1), (1, 0)]
    assert {"not-converged", "loss-mismatch"} <= codes(found)


#: Too many variables for the exact levels, and a phase slip, which no other method takes.
OUT_OF_REACH = (FAULTS / "flux_lines.yaml").read_text() + (
    "  - Px x 0 ES=3GHz L=200nH flux=0.4\n  - Lx x 0 5nH\n  - Cx x q0 10fF\n"
)


@pytest.mark.parametrize("command", ["quantities", "coherence", "sensitivity --vary Cq0"])
def test_a_chip_that_is_out_of_reach_says_so(command):
    result = run(*command.split(), "-", stdin=OUT_OF_REACH, code=3)
    assert re.search(r"no value at all, since .*out of reach", result.stderr)
    assert not re.search(r"(?m)^converged", result.stdout)


@pytest.mark.parametrize("solve", [cqz.quantities, cqz.coherence])
def test_one_value_does_not_hide_those_that_are_out_of_reach(solve):
    text = OUT_OF_REACH + "  - Jlone z 0 EJ=15GHz C=80fF\n"
    found = solve(cqz.loads(text))
    assert (found.complete, found.converged, "not-converged" in codes(found)) == (True, False, True)


def test_no_error_is_cut_to_fit_the_tolerance():
    chip = cqz.example("circulator_qubits")
    found, fine = (cqz.spectrum(chip, tol=tol) for tol in (1e4, 10))
    assert found.converged
    assert len(np.unique(found.errors[1:].round())) == len(found.errors) - 1
    assert (np.abs(found.energies - fine.energies) <= found.errors).all()


def test_a_loose_tolerance_keeps_a_whole_chips_errors_true():
    chip = cqz.load(FAULTS / "loose_tolerance.yaml")
    (found,) = cqz.quantities(chip, ["anharmonicity(J0)"], "1MHz").values
    # From a dense diagonalisation, to the nearest kilohertz.
    assert abs(found.value + 450.346e6) <= found.error + 500
