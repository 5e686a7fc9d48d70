import json
import math
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pytest import approx

from tests.cli.running import (
    REFERENCE,
    TANK,
    TRANSMON,
    cqz,
    objects,
    output_of,
    plasma,
    resonance,
    rows,
    write,
)

SAVED = Path(__file__).parent / "saved"


def tanks(*capacitances):
    return "elements:\n" + "".join(
        f"  - C{c} n{c} 0 {c}fF\n  - J{c} n{c} 0 LJ=10nH\n" for c in capacitances
    )


def ring(size):
    """Equal transmons in a ring, whose modes come in degenerate pairs."""
    return [
        line
        for k in range(size)
        for line in (f"J{k} q{k} 0 EJ=15GHz C=70fF", f"C{k} q{k} q{(k + 1) % size} 4fF")
    ]


def test_a_failure_shows_expected_found_difference_and_tolerance():
    path = write("t.yaml", TANK + "expect: {frequencies: [5 GHz +- 20 MHz]}\n")
    table = " ".join(cqz("check", path, code=1).stdout.split())
    assert "expected 5.00000000 GHz, found 5.03292121 GHz" in table
    assert "difference +32.9 MHz, tolerance 20.0 MHz" in table
    (failure,) = objects("check", path, code=1)[0]["failures"]
    assert failure["difference"] == approx(resonance() - 5e9)
    assert float(rows("check", path, code=1)[0]["tolerance"]) == 2e7
    assert objects("check", path, "-p", "C=101.3fF")[0]["passed"] is True


@pytest.mark.parametrize(
    ("expect", "code"),
    [
        ("sectors: {oscillators: 1}", 0),
        ("sectors: {oscillators: 1, free: 1}", 1),
        ("frequencies: []", 1),
        ("frequencies: [5.477 GHz], rtol: 1e-4", 0),
        ("frequencies: [5.477 GHz], rtol: 1e-5", 1),
        ("anharmonicities: [-250 MHz]", 0),
        ("anharmonicities: [250 MHz]", 1),
        ("anharmonicities: [-250 MHz, -250 MHz]", 1),
        ("cross_kerr: [[0, 1, 0]]", 1),
        # sqrt(8 EJ EC) - EC - EC sqrt(2 EC / EJ) / 4, to within the next term.
        ("levels: [5.2158 GHz +- 2 MHz]", 0),
        ("levels: [5.2272 GHz +- 2 MHz]", 1),
        ("rtol: 1e-3", 1),
    ],
)
def test_each_key_of_expect_can_pass_and_fail(expect, code):
    (verdict,) = objects("check", "-", stdin=f"{TRANSMON}expect: {{{expect}}}", code=code)
    assert verdict["passed"] == (code == 0)


def test_only_what_is_asked_for_is_computed(monkeypatch):
    monkeypatch.setattr("cqz.runs.solvers.SpectrumSolver.__call__", None)
    path = write("q.yaml", TRANSMON + "expect: {anharmonicities: [-250 MHz]}\n")
    cqz("check", "--update", path)
    assert objects("check", path)[0]["status"] == "passed"


def test_nothing_to_check_does_not_pass():
    assert "nothing to check" in cqz("check", write("t.yaml", TANK), code=1).stdout


def test_a_small_change_of_any_capacitor_fails_against_the_baseline():
    netlist = (REFERENCE / "tunable_coupler.yaml").read_text().partition("expect:")[0]
    path = write("chip.yaml", netlist)
    cqz("check", "--update", path)
    cqz("check", path)
    for change in ("J1.C=75.15fF", "C1c=4.008fF", "C12=0.1503fF"):
        assert "baseline" in cqz("check", path, "-p", change, code=1).stdout
    cqz("check", path, "-p", "J1.C=75.15fF", "--rtol", 0.1)


def test_a_mode_that_comes_or_goes_is_reported_as_that_alone():
    cqz("check", "--update", write("t.yaml", tanks(60, 80, 100)))
    for netlist, kind, key, capacitance in [
        (tanks(60, 80, 100, 120), "appeared", "found", 120e-15),
        (tanks(60, 80), "vanished", "expected", 100e-15),
    ]:
        (verdict,) = objects("check", write("t.yaml", netlist), code=1)
        (failure,) = [each for each in verdict["failures"] if each["indices"]]
        assert (failure["kind"], failure[key]) == (kind, approx(resonance(10e-9, capacitance)))
        assert kind in cqz("check", "t.yaml", code=1).stdout


@pytest.mark.parametrize("options", [(), ("--modes", 3)])
def test_a_degenerate_baseline_holds_for_any_order_names_and_threads(options):
    lines = ring(16)
    cqz("check", "--update", write("t.yaml", json.dumps({"elements": lines})), *options)
    stored = Path("t.baseline.json").read_text()
    renamed = [f"{line[0]}x{7 * k % 32}{line[1:]}" for k, line in enumerate(reversed(lines))]
    write("t.yaml", json.dumps({"elements": renamed}))
    cqz("check", "t.yaml")
    assert b"unchanged" in output_of("check", "--update", "t.yaml", env={"OMP_NUM_THREADS": "3"})
    assert Path("t.baseline.json").read_text() == stored


def test_the_saved_baseline_of_quantities_is_still_read():
    stored = json.loads((SAVED / "coupler.baseline.json").read_text())
    names = {each["name"] for each in stored["quantities"]}
    assert objects("check", SAVED / "coupler.yaml")[0]["passed"]
    (verdict,) = objects("check", SAVED / "coupler.yaml", "-pC1c=5fF", "-pnoise.Q_cap=1e6", code=1)
    assert len(names) == 7
    assert names <= {each["quantity"] for each in verdict["failures"]}


def test_only_an_earlier_baseline_holds_g_to_the_accuracy_that_it_had():
    write("coupler.yaml", (SAVED / "coupler.yaml").read_text())
    write("coupler.baseline.json", (SAVED / "coupler.baseline.json").read_text())

    def failed():
        (verdict,) = objects("check", "coupler.yaml", "-pC1c=4.001fF", code=1)
        return {each["quantity"] for each in verdict["failures"]}

    # g is about in proportion to C1c, and so moves by 2e-4.
    assert "g(J1, Ja)" not in failed()
    cqz("check", "--update", "coupler.yaml", "-q", "g(J1,Ja)")
    assert "g(J1, Ja)" in failed()


def test_the_saved_baseline_is_still_read():
    stored = json.loads((SAVED / "pair.baseline.json").read_text())
    assert stored["frequencies_hz"] == approx([resonance(), plasma(), plasma()], rel=1e-9)
    assert stored["kerr"][-1] == {"first": [1, 2], "second": [1, 2], "hz": -2 * 250e6}
    assert stored["levels_hz"][0] == approx(resonance(), abs=1e4)
    assert objects("check", SAVED / "pair.yaml")[0]["compared"] == 3 + 3 + 3 + 1
    (verdict,) = objects("check", SAVED / "pair.yaml", "-pJ2.EC=251MHz", "-pC1=99fF", code=1)
    assert {"frequency", "anharmonicity_sum", "level"} == {
        f["quantity"] for f in verdict["failures"]
    }


def test_an_update_keeps_the_settings_of_the_baseline():
    path = write("t.yaml", TANK)
    cqz("check", "--update", path, "--levels", 3, "--rtol", 1e-4)
    cqz("check", "--update", write(path, TANK.replace("100", "200")))
    stored = json.loads(Path("t.baseline.json").read_text())
    assert stored["rtol"] == 1e-4
    assert stored["levels_hz"] == approx([resonance() / math.sqrt(2) * n for n in (1, 2)])


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:100],
        lambda text: "[]",
        lambda text: "",
        lambda text: text.replace("1e-06", "NaN"),
        lambda text: text.replace("frequencies_hz", "frequencies"),
        lambda text: text.replace('"first": [0]', '"first": [9]'),
        lambda text: text.replace('"first": [0]', '"first": []'),
    ],
)
def test_a_damaged_baseline_is_an_error_that_an_update_mends(damage):
    cqz("check", "--update", write("t.yaml", TANK))
    write("t.baseline.json", damage(Path("t.baseline.json").read_text()))
    assert objects("check", "t.yaml", code=2)[0]["code"] == "bad-baseline"
    cqz("check", "--update", "t.yaml")
    cqz("check", "t.yaml")


def test_an_update_destroys_nothing_that_it_cannot_replace():
    later = '{"format": "cqz.baseline/2"}'
    write("t.baseline.json", later)
    assert "Upgrade" in cqz("check", "--update", write("t.yaml", TANK), code=2).stderr
    assert Path("t.baseline.json").read_text() == later
    shutil.copy(write("u.yaml", TANK), "u.yml")
    assert "share" in cqz("check", "--update", "u.yaml", "u.yml", code=2).stderr
    assert not os.path.exists("u.baseline.json")


def test_junit_has_a_case_for_each_file():
    files = [
        write("good.yaml", TANK + "expect: {sectors: {oscillators: 1}}\n"),
        write("<&\x01>.yaml", TANK + "expect: {sectors: {oscillators: 2}}\n"),
        write("broken.yaml", "elements: [C1 a 0 5nH]"),
    ]
    cqz("check", *files, "--junit", "report.xml", "-j", 2, code=2)
    suite = ElementTree.parse("report.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert [[child.tag for child in case] for case in suite] == [[], ["failure"], ["error"]]
    assert suite[1].get("name") == "<&\\x01>.yaml"
    assert "expected 2, found 1" in suite[1][0].text
