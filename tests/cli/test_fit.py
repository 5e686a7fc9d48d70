import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import cqz as library
from cqz.report.plots.fit import draw_fit
from tests.cli.running import TANK, cqz, objects, output_of, resonance, rows, write
from tests.fitting.fluxonium import experiment, levels

HALF = f"frequency(L1)={resonance() / 2}"


def test_the_targets_of_expect_are_met_and_then_checked():
    text = TANK + "expect:\n  quantities:\n    frequency(L1): 4 GHz +- 1 MHz  # wanted\n"
    (found,) = objects("fit", write("tank.yaml", text), "--vary", "C", "-o", "new.yaml")
    assert (found["format"], found["met"], found["uncertainties"]) == ("cqz.fit/1", True, {})
    assert resonance(capacitance=found["params"]["C"]) == pytest.approx(4e9, abs=100)
    assert found["values"][0]["target"] == 4e9
    old, new = text.splitlines(), Path("new.yaml").read_text().splitlines()
    assert (new[0][:19], new[1:]) == ("params: {C: 158.314", old[1:])
    cqz("check", "new.yaml")


def test_a_missed_target_gives_the_best_values_and_exit_code_1():
    arguments = "fit", write("tank.yaml", TANK), "--vary", "C=:200fF", "--target", HALF
    (row,) = rows(*arguments, "-o", "new.yaml", code=1)
    assert (row["value"], row["met"], row["warnings"]) == ("2e-13", "false", "targets-missed")
    assert "MISSED by +1.04 GHz" in cqz(*arguments, code=1).stdout
    cqz("check", "new.yaml", code=1)
    cqz(*arguments, "--strict", "-o", "strict.yaml", code=3)
    assert not Path("strict.yaml").exists()


def test_old_expectations_are_kept_and_warned_of():
    path = write("tank.yaml", f"{TANK}expect: {{frequencies: [{resonance()}]}}\n")
    done = cqz("fit", path, "--vary", "C", "--target", HALF, "-p", "L1=20nH", "-o", "new.yaml")
    assert "[stale-expect]" in done.stderr
    assert "L1 a 0 20nH" in Path("new.yaml").read_text()


def test_the_suffix_of_the_output_decides_what_it_gets():
    arguments = "fit", write("tank.yaml", TANK), "--vary", "C", "--target", HALF, "-o"
    assert cqz(*arguments, "report.json").stdout == ""
    assert json.loads(Path("report.json").read_text())["params"] == {"C": 4e-13}
    cqz(*arguments, "deck.cir", code=2)
    cqz(*arguments, "tank.yaml", code=2)
    assert Path("tank.yaml").read_text() == TANK


def test_the_output_is_the_same_for_any_number_of_workers():
    path = write("qubit.yaml", "elements: [J1 q 0 EJ=15GHz C=80fF]")
    arguments = "fit", path, "--vary=J1.EJ,J1.C", "--target=f01(J1)=6GHz", "--format=json"
    assert output_of(*arguments) == output_of(*arguments, "-j2")


def test_data_give_points_uncertainties_and_a_picture():
    truth, netlist, data, transitions = experiment(0, count=24, off=0.03)
    table = "".join(f"{bias},{f / 1e9}\n" for bias, f in zip(*data.values(), strict=True))
    write("data.csv", f"bias,frequency (GHz)\n{table}")
    arguments = "fit", write("q.yaml", netlist), "--vary=EJ,EC,EL", "--data=data.csv"
    (found,) = objects(*arguments, "--plot=fit.svg")
    assert abs(found["params"]["EL"] - truth["EL"]) < 4 * found["uncertainties"]["EL"] < 1e7
    assert [(p["line"], p["transition"]) for p in found["points"]] == [*enumerate(transitions, 2)]
    assert Path("fit.svg").stat().st_size > 0
    assert "correlation" in cqz(*arguments, "--detail").stdout


def test_the_plotted_curves_are_the_transitions():
    truth, netlist, data, _ = experiment(0, count=24, noise=0.0, off=0.03)
    draw_fit(library.fit(library.loads(netlist), "EJ,EC,EL", data=data), None, figure := Figure())
    bias, curve = (each[::40] for each in figure.axes[0].lines[2].get_data())
    fluxes = (bias - truth["offset"]) / truth["period"]
    expected = levels(truth["EJ"], truth["EC"], truth["EL"], fluxes)[:, 2]
    np.testing.assert_allclose(curve * 1e9, expected, atol=2e5)


def test_sensitivities_in_each_format():
    arguments = "sensitivity", write("tank.yaml", TANK), "-q", "frequency(L1)"
    change = resonance() * (1.01**-0.5 - 0.99**-0.5) / 2
    assert "L1                     -25.2 MHz" in cqz(*arguments, "--plot=bars.png").stdout
    assert [float(row["change"]) for row in rows(*arguments)] == pytest.approx([change] * 2)
    entry = objects(*arguments)[0]["sensitivities"][0]
    assert (entry["param"], entry["change"]) == ("C", pytest.approx(change))
