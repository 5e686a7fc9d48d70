"""Fits to columns that are headed by quantities, from a dense matrix and from closed forms."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy.constants import h
from scipy.optimize import brentq

import cqz
from cqz.fitting.quality import Quality, widenings
from tests.circuits import codes
from tests.cli.running import cqz as run
from tests.fitting.pulled_resonator import NETLIST, quantities
from tests.fitting.test_data import pulls

READOUT = """\
elements:
  - Cr r 0 400fF
  - Lr r 0 1.2nH
  - Ck r out 10fF
  - Rout out 0 50
drives:
  ro: {port: Rout, power: -125 dBm, frequency: 7.1 GHz}
"""


def resonator(L, Ck):
    """Frequency and linewidth, to the second order in omega R Ck."""
    omega = (L * (400e-15 + Ck)) ** -0.5
    return omega / (2 * math.pi), omega**2 * 50 * Ck**2 / (400e-15 + Ck) / (2 * math.pi)


def pulled(**values):
    return cqz.loads(NETLIST.format(**{"offset": 0.0, "period": 1.0, "Cg": 5e-15, **values}))


def test_quantities_beside_a_transition_with_a_gap_and_a_stray():
    rng, truth, bias = np.random.default_rng(0), {"offset": 0.02, "Cg": 5.4e-15}, np.arange(7) / 20
    rows = [quantities(each - truth["offset"], truth["Cg"], 1.2e-9) for each in bias]
    data = {
        "bias": bias,
        "f01": [row["f01(Ja)"] + 1e6 * rng.normal() for row in rows],
        "f01(Lr) (GHz)": [row["f01(Lr)"] / 1e9 + 2e-5 * rng.normal() for row in rows],
        "chi(Ja,Lr) (kHz)": [row["chi(Ja, Lr)"] / 1e3 + 3 * rng.normal() for row in rows],
        "sigma": [3] * 7,
    }
    data["f01(Lr) (GHz)"][2] = None
    data["chi(Ja,Lr) (kHz)"][4] *= 2
    found = cqz.fit(pulled(L=1.2e-9), list(truth), data=data)
    assert (found.met, codes(found), len(found.points)) == (True, {"stray-points"}, 20)
    assert [(e.line, e.quantity) for e in found.points if e.is_stray] == [(5, "chi(Ja, Lr)")]
    assert np.abs(pulls(found, truth)).max() < 3
    # The resonator's 20 kHz count for more than the qubit's 1 MHz, which alone would give 0.01 fF.
    assert found.uncertainties["Cg"] < 3e-18
    assert found.rms_by_quantity["f01(Lr)"] == approx(2e4, rel=0.7)


def test_a_point_on_an_avoided_crossing_is_left_out_and_named():
    # Each mode is loaded by Cg in series with the other's capacitor.
    crossing = brentq(lambda flux: _loaded_qubit(flux) - resonator(2.4e-9, 4.6875e-15)[0], 0, 0.4)
    rng, offset = np.random.default_rng(1), 0.02
    # One point is on the crossing at the start, and one at the solution.
    bias = np.array([0, 0.06, crossing, crossing + offset, 0.25, 0.3, 0.35])
    values = [quantities(e - offset, 5e-15, 2.4e-9)["f01(Lr)"] + 2e4 * rng.normal() for e in bias]
    data = {"bias": bias, "f01(Lr)": values, "sigma": [2e4] * 7}
    found = cqz.fit(pulled(L=2.4e-9), ["offset"], data=data)
    assert (found.met, codes(found)) == (True, {"withheld-points"})
    assert [each.line for each in found.points if each.is_withheld] == [4]
    assert "line 4" in found.warnings[0].message and "mixed" in found.warnings[0].message
    assert abs(pulls(found, {"offset": offset})[0]) < 3


def _loaded_qubit(flux):
    EJ, EC = abs(9e9 + 7e9 * np.exp(2j * np.pi * flux)), 19.37e-6 / 79.94e-15
    return math.sqrt(8 * EJ * EC) - EC * (1 + math.sqrt(2 * EC / EJ) / 4)


def test_photons_against_power_give_the_coupling(tmp_path):
    rng, powers, Ck = np.random.default_rng(2), np.linspace(-135, -115, 6), 12e-15
    f, width = resonator(1.2e-9, Ck)
    flux = 1e-3 * 10 ** (powers / 10) / (h * f)
    photons = flux * width / (2 * math.pi) / ((f - 7.1e9) ** 2 + width**2 / 4)
    rows = (
        f"{p},{n * rng.normal(1, 0.05)},{0.05 * n}" for p, n in zip(powers, photons, strict=True)
    )
    (tmp_path / "n.csv").write_text("\n".join(["ro.power (dBm),photons(ro, Lr),sigma", *rows]))
    (tmp_path / "r.yaml").write_text(READOUT)
    plot = tmp_path / "fit.svg"
    options = "--vary", "Ck", "--data", tmp_path / "n.csv", "--format", "json", "--plot", plot
    found = json.loads(run("fit", *map(str, (tmp_path / "r.yaml", *options))).stdout)
    assert (
        found["met"] and abs(found["params"]["Ck"] - Ck) < 3 * found["uncertainties"]["Ck"] < 3e-16
    )
    point = found["points"][0]
    assert (point["quantity"], point["unit"], point["model_hz"]) == ("photons(ro, Lr)", "", None)
    assert point["model"] == approx(photons[0], rel=0.1) and found["rms_hz"] is None
    assert "dBm" in plot.read_text()


def test_the_uncertainty_of_a_rate_follows_from_its_relative_scatter():
    rng, L = np.random.default_rng(3), np.geomspace(1e-9, 3e-8, 6)
    noise = 0.05 * rng.normal(size=6)
    data = {"Lr (H)": L, "linewidth(Lr) (Hz)": resonator(L, 12e-15)[1] * np.exp(noise)}
    found = cqz.fit(cqz.loads(READOUT), ["Ck"], data=data)
    power = 2 - 2 * 12 / 412
    assert math.log(found.params["Ck"] / 12e-15) == approx(noise.mean() / power, abs=1e-3)
    # Student's t with 5 degrees of freedom reaches 2.649 where a normal variable reaches 2.
    expected = 2.649 / 2 * noise.std(ddof=1) / math.sqrt(6) / power
    assert found.uncertainties["Ck"] / found.params["Ck"] == approx(expected, rel=0.02)


def test_single_values_get_a_stated_noise_and_a_wrong_one_is_a_misfit():
    f, width = resonator(1.25e-9, 12e-15)
    data = {"frequency(Lr)": [f], "linewidth(Lr)": [width]}
    found = cqz.fit(cqz.loads(READOUT), ["Ck", "Lr"], data=data)
    assert (found.met, codes(found)) == (True, {"assumed-noise"})
    assert found.params == approx({"Ck": 12e-15, "Lr": 1.25e-9}, rel=2e-3, abs=0)
    assert found.uncertainties["Ck"] == approx(0.025 * 12e-15, rel=0.05, abs=0)
    assert "linewidth(Lr): 1 of 1 point fitted" in str(found)
    wrong = cqz.fit(cqz.loads(READOUT), {"Lr": ("1.1nH", "1.3nH")}, data=data)
    assert not wrong.met and "of linewidth(Lr)" in str(wrong.warnings)


def test_an_unknown_mode_is_an_error():
    with pytest.raises(cqz.InputError, match="Lx"):
        cqz.fit(cqz.loads(READOUT), ["Ck"], data={"f01(Lx)": [7e9]})


def test_a_value_is_widened_only_by_the_points_that_decide_it():
    J = np.array([[1.0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
    columns = [Quality(J, 1, e, 0, 0, False, 0, 4, False) for e in (1, 3, 2, np.inf)]
    assert widenings(J, np.arange(4), columns) == approx([(5 * 1.25) ** 0.5, 2, np.inf])
