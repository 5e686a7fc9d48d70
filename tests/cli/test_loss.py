"""Loss from the command line: response, coherence, and times in sweeps and checks."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.cli.running import REFERENCE, cqz, objects, rows, write

PURCELL = REFERENCE / "loss" / "purcell.yaml"
#: An ideal circulator, whose S is not symmetric, behind a series capacitor.
ISOLATOR = """elements:
  - Rin in 0 50
  - C1 in a 1pF
  - {name: Y1, type: circulator, ports: [[a, 0], [b, 0], [c, 0]], R: 50}
  - Rout b 0 50
  - Rload c 0 50
"""
THROUGH = 100 / (100 + 1 / (2j * math.pi * 5e9 * 1e-12))
QUBIT = "params: {Q: 1e6}\nelements:\n  - J1 q 0 EJ=2000GHz C=10pF Q={Q}\nnoise: {temperature: 0}\n"
#: Q / omega, for a qubit that is harmonic to three digits.
T1 = 1e6 / (2 * math.pi * 5.564e9)


def test_the_forms_of_a_response_agree():
    run = "response", write("a.yaml", ISOLATOR), "5GHz:6GHz:3", "--ports", "Rin,Rout"
    (record,) = objects(*run)
    assert (record["ports"], record["frequencies_hz"]) == (["Rin", "Rout"], [5e9, 5.5e9, 6e9])
    assert complex(*record["S"][0][1][0]) == approx(THROUGH)
    assert complex(*record["S"][0][0][1]) == approx(0, abs=1e-14)
    first = rows(*run)[0]
    assert complex(float(first["S21_re"]), float(first["S21_im"])) == approx(THROUGH)
    assert f"{20 * math.log10(abs(THROUGH)):.4f}" in cqz(*run).stdout


@pytest.mark.parametrize(("name", "ports", "place"), [("a.s2p", 2, 1), ("a.s3p", 3, 3)])
def test_touchstone_has_its_own_order(name, ports, place):
    chosen = ",".join(["Rin", "Rout", "Rload"][:ports])
    cqz("response", write("a.yaml", ISOLATOR), "6GHz:5GHz:2", "--ports", chosen, "-o", name)
    options, *data = [line for line in Path(name).read_text().splitlines() if line[0] != "!"]
    numbers = np.array(" ".join(data).split(), dtype=float).reshape(2, -1)
    assert (options, numbers[:, 0].tolist()) == ("# Hz S RI R 50.0", [5e9, 6e9])
    assert complex(*numbers[0, 1 + 2 * place :][:2]) == approx(THROUGH)


def test_unequal_ports_take_touchstone_2():
    cqz("response", write("a.yaml", ISOLATOR), "5GHz:6GHz:2", "-p", "Rout.R=75", "-o", "a.s3p")
    assert {"[Version] 2.0", "[Reference] 50.0 75.0 50.0"} < set(
        Path("a.s3p").read_text().split("\n")
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["5GHz:6GHz"], "number of points"),
        (["5:6:11"], "no unit"),
        (["0:6GHz:11"], "positive"),
        (["5GHz:6GHz:3", "-o", "a.s2p"], ".s1p"),
        (["5GHz:6GHz:3", "--ports", "R9"], "Rout"),
        (["5GHz:6GHz:3", "--resistors", "short"], "no resistor"),
    ],
)
def test_a_response_says_what_is_wrong(arguments, words):
    assert words in cqz("response", PURCELL, *arguments, code=2).stderr
    assert not Path("a.s2p").exists()


def test_a_budget():
    (record,) = objects("coherence", PURCELL)
    qubit = record["modes"][0]
    assert (record["format"], qubit["label"], qubit["Tphi_s"]) == ("cqz.coherence/1", "J1", None)
    channel = {"kind": "resistor", "element": "Rout", "rate_per_s": approx(15830, rel=0.01)}
    assert (qubit["channels"], qubit["T2_s"]) == ([channel], approx(2 * qubit["T1_s"]))
    assert rows("coherence", PURCELL)[0]["element"] == "Rout"
    assert "63.19 us" in cqz("coherence", PURCELL).stdout


def test_an_echo_and_the_totals_by_kind():
    ports = "Ca q a 0.1fF, Ra a 0 50, Cb q b 0.1fF, Rb b 0 50"
    path = write("q.yaml", f"elements: [J1 q 0 EJ=15GHz C=80fF, {ports}]\nnoise: {{A_cc: 1e-7}}")
    (qubit,) = objects("coherence", path)[0]["modes"]
    totals = {each["kind"]: each["rate_per_s"] for each in qubit["totals"]}
    assert totals == approx(
        {"resistor": 1 / qubit["T1_s"], "critical_current": 1 / qubit["Tphi_s"]}
    )
    echo = 1 / (totals["resistor"] / 2 + totals["critical_current"] * 1.1774 / 4.3989)
    assert qubit["T2echo_s"] == approx(echo, rel=1e-4)
    assert list(rows("coherence", path)[0].items())[-1] == ("T2echo_s", str(qubit["T2echo_s"]))
    assert "resistor          all 2" in cqz("coherence", path).stdout
    swept = rows("sweep", path, "J1.EJ=15GHz,16GHz", "-q", "T2echo(J1)")
    assert float(swept[0]["T2echo(J1)"]) == approx(echo, rel=1e-4)


def test_times_in_a_sweep_and_a_yield():
    path = write("q.yaml", QUBIT + f'expect:\n  quantities:\n    T1(J1): "> {T1 * 1e6:.3f} us"\n')
    found = rows("sweep", path, "Q=1e6,2e6", "-q", "T1(J1)", "-q", "linewidth(J1)")
    assert [float(row["T1(J1)"]) for row in found] == approx([T1, 2 * T1], rel=1e-3)
    assert float(found[0]["linewidth(J1)"]) == approx(5566, rel=1e-3)
    assert "T1(J1) (us)" in cqz("sweep", path, "Q=1e6,2e6", "-q", "T1(J1)").stdout
    *samples, summary = objects("sweep", path, "Q~20%", "--samples", 12)
    assert [each["passed"] for each in samples] == [each["params"]["Q"] > 1e6 for each in samples]
    assert 0 < summary["yield"] < 1


def test_a_baseline_catches_a_drift_of_the_loss():
    path = write("q.yaml", QUBIT)
    cqz("check", path, "--update", "-q", "T2(J1)")
    cqz("check", path)
    (record,) = objects("check", path, "-p", "Q=0.9e6", code=1)
    assert [each["quantity"] for each in record["failures"]] == ["linewidth", "T2(J1)"]
    assert " us" in cqz("check", path, "-p", "Q=0.9e6", code=1).stdout


def test_the_error_that_loss_leaves_does_not_spoil_a_baseline():
    """It is 26 kHz here, and the baseline holds f01 to 5 kHz."""
    path = write("filter.yaml", cqz("example", "purcell_filter").stdout)
    cqz("check", path, "--update", "-q", "f01(J1)")
    cqz("check", path)
    (record,) = objects("check", path, "-p", "J1.EJ=15.0001GHz", code=1)
    assert "f01(J1)" in [each["quantity"] for each in record["failures"]]


def test_an_infinite_time_is_null_and_can_be_checked():
    path = write("q.yaml", "elements: [J1 q 0 EJ=15GHz C=80fF]\nnoise: {A_cc: 1e-7}\n")
    assert objects("quantities", path, "-q", "T1(J1)")[0]["values"][0]["value"] is None
    assert "infinite" in cqz("quantities", path, "-q", "T1(J1)").stdout
    cqz("check", path, "--update", "-q", "T1(J1)")
    assert json.loads(Path("q.baseline.json").read_text())["quantities"][0]["s"] is None
    cqz("check", path)
    cqz("check", path, "-p", "J1.Q=1e6", code=1)


MATCHED_FILTER = REFERENCE / "chips" / "matched_filter.yaml"
TWO_STATES = ["7.1GHz:7.3GHz:3", "--state", "ground", "--state", "J1:1"]


def test_each_state_has_its_line_of_json_and_its_rows_of_csv():
    output = cqz("response", MATCHED_FILTER, *TWO_STATES, "--format=json").stdout
    first, second = map(json.loads, output.splitlines())
    assert (first["state"], second["state"]) == ("ground", "J1:1")
    assert first["S"] != second["S"]
    head, *rows = cqz("response", MATCHED_FILTER, *TWO_STATES, "--format=csv").stdout.splitlines()
    assert head.endswith(",warnings,state")
    assert [row.rpartition(",")[2] for row in rows] == ["ground"] * 3 + ["J1:1"] * 3


def test_a_touchstone_file_takes_one_state():
    refused = cqz("response", MATCHED_FILTER, *TWO_STATES, "-o", "both.s1p", code=2)
    assert "one state" in refused.stderr
    cqz("response", MATCHED_FILTER, TWO_STATES[0], "--state", "J1:1", "-o", "one.s1p")
    assert "state J1:1" in Path("one.s1p").read_text()


def test_a_baseline_holds_a_linewidth_in_a_state():
    path = write("chip.yaml", MATCHED_FILTER.read_text().partition("expect:")[0])
    cqz("check", path, "--update", "-q", "linewidth(1, J1:1)")
    cqz("check", path)
    assert "linewidth(1, J1:1)" in cqz("check", path, "-p", "Cg=7.1fF", code=1).stdout


def test_the_reference_chips_hold():
    assert cqz("check", REFERENCE / "chips").stdout.count("ok ") == 6
