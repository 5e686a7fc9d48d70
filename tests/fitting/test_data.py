"""Fits to spectra that a grid has made."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import cqz
from cqz.fitting.evaluator import Workers
from cqz.fitting.levels import LevelModel, SettingLevels
from cqz.fitting.parameters import ParameterSpace
from cqz.fitting.quality import roughness
from cqz.netlist import Quantity
from cqz.netlist.adjustable import Adjustable
from tests.circuits import circuit, codes
from tests.fitting import pulled_resonator
from tests.fitting.fluxonium import NAMES, NETLIST, experiment, levels
from tests.fitting.test_targets import transmon_levels

FAULTS = Path(__file__).parents[1] / "faults"


def pulls(found, truth):
    return np.array([(v - truth[n]) / found.uncertainties[n] for n, v in found.params.items()])


@pytest.mark.parametrize("seed", range(3))
def test_unnamed_points_give_the_truth_and_their_names(seed):
    truth, netlist, data, transitions = experiment(seed, count=60)
    found = cqz.fit(cqz.loads(netlist), NAMES[:3], data=data)
    assert (found.met, codes(found)) == (True, set())
    assert np.abs(pulls(found, truth)).max() < 4
    assert [each.transition for each in found.points] == transitions
    assert found.rms == pytest.approx(1e6, rel=0.3)


def test_an_offset_and_a_period_are_found_in_spite_of_strays():
    truth, netlist, data, _ = experiment(4, count=60, strays=5, fitted=5)
    found = cqz.fit(cqz.loads(netlist), NAMES, data=data)
    assert np.abs(pulls(found, truth)).max() < 4
    assert (sum(each.is_stray for each in found.points), codes(found)) == (5, {"stray-points"})


@pytest.mark.parametrize("sigma", [None, 3e6])
def test_uncertainties_are_those_of_linear_regression(sigma):
    truth, netlist, data, transitions = experiment(1, count=40, off=0.02)
    data |= {"transition": transitions} | ({"sigma": [sigma] * 40} if sigma else {})
    found = cqz.fit(cqz.loads(netlist), NAMES[:3], data=data)
    fluxes, uppers = (
        (data["bias"] - truth["offset"]) / truth["period"],
        [int(t[2]) for t in transitions],
    )

    def model(energies):
        return levels(*energies, fluxes)[range(40), uppers]

    best = np.array(list(found.params.values()))
    J = np.column_stack(
        [(model(best + step) - model(best - step)) / 2e5 for step in 1e5 * np.eye(3)]
    )
    misses = model(best) - data["frequency"]
    covariance = np.linalg.inv(J.T @ J) * (sigma**2 if sigma else misses @ misses / 37)
    sizes = np.sqrt(covariance.diagonal())
    # Student's t for 37 degrees of freedom is 2.070 where the normal distribution has 2.
    assert list(found.uncertainties.values()) == pytest.approx(
        sizes * (1 if sigma else 1.035), rel=0.005
    )
    np.testing.assert_allclose(found.correlations, covariance / np.outer(sizes, sizes), atol=0.01)
    assert np.abs(np.linalg.lstsq(J, misses)[0] / sizes).max() < 0.1


def test_points_without_noise_are_met_to_the_tolerance():
    truth, netlist, data, _ = experiment(2, count=30, noise=0.0)
    found = cqz.fit(cqz.loads(netlist), NAMES[:3], data=data)
    assert codes(found) == set()
    assert found.params == pytest.approx({name: truth[name] for name in NAMES[:3]}, abs=1e4)


def squid_points(noise=1e5):
    fluxes, rng = np.linspace(0, 0.4, 25), np.random.default_rng(0)
    EJ = np.abs(12e9 + 8e9 * np.exp(2j * np.pi * fluxes))
    f01, alpha = np.transpose([transmon_levels(each, 80e-15) for each in EJ])
    return fluxes, f01 + noise * rng.normal(size=25), f01 + alpha / 2 + noise * rng.normal(size=25)


SQUID = "J1 q 0 EJ=13GHz C=50fF", "J2 q 0 EJ=7GHz", "Cs q 0 25fF"


def test_a_two_photon_line_gives_a_squid_its_capacitance():
    fluxes, f01, f02 = squid_points()
    found = cqz.fit(
        circuit(*SQUID), "J1.EJ,J2.EJ,Cs", data={"J2.flux": fluxes, "f01": f01, "0-2/2": f02}
    )
    assert codes(found) == set()
    assert np.abs(pulls(found, {"J1.EJ": 12e9, "J2.EJ": 8e9, "Cs": 30e-15})).max() < 4


def test_one_unnamed_curve_over_several_periods():
    """Lower junctions would bring the second level near these points."""
    bias = np.linspace(-0.5, 0.9, 36)
    EJ = np.abs(15.6e9 + 8.4e9 * np.exp(2j * np.pi * (bias - 0.21) / 0.83))
    f01 = [transmon_levels(each, 88e-15)[0] for each in EJ]
    netlist = """
    params: {bias: 0, offset: 0, period: 1}
    elements: [J1 q 0 EJ=11GHz C=88fF, "J2 q 0 EJ=9GHz flux={(bias - offset)/period}"]
    """
    found = cqz.fit(
        cqz.loads(netlist), "J1,J2,offset,period", data={"bias": bias, "frequency": f01}
    )
    assert {each.transition for each in found.points} == {"0-1"}
    assert sorted(found.params.values()) == pytest.approx([0.21, 0.83, 8.4e9, 15.6e9], rel=1e-4)


def test_two_capacitors_in_parallel_cannot_be_told_apart():
    fluxes, f01, f02 = squid_points()
    data = {"J2.flux": fluxes, "f01": f01, "0-2/2": f02}
    found = cqz.fit(circuit(*SQUID), "J1.EJ,J2.EJ,Cs,J1.C", data=data)
    assert [name for name, size in found.uncertainties.items() if size is None] == ["Cs", "J1.C"]
    assert "cannot tell Cs and J1.C apart" in found.warnings[0].message
    assert found.params["Cs"] + found.params["J1.C"] == pytest.approx(80e-15, rel=1e-3, abs=0)


def test_one_transition_hardly_tells_EJ_from_EC():
    fluxes, f01, _ = squid_points()
    found = cqz.fit(circuit(*SQUID), "J1.EJ,J2.EJ,Cs", data={"J2.flux": fluxes, "f01": f01})
    assert codes(found) == {"inseparable"}
    assert np.abs(pulls(found, {"J1.EJ": 12e9, "J2.EJ": 8e9, "Cs": 30e-15})).max() < 4


def test_a_target_supplies_what_the_data_lack():
    fluxes, f01, _ = squid_points()
    wanted = {"anharmonicity(J1)": transmon_levels(20e9, 80e-15)[1]}
    found = cqz.fit(circuit(*SQUID), "J1.EJ,J2.EJ,Cs", wanted, {"J2.flux": fluxes, "f01": f01})
    assert found.met
    assert found.params["Cs"] == pytest.approx(30e-15, rel=1e-4, abs=0)


def test_a_parameter_that_the_data_ignore_keeps_its_value():
    fluxes, f01, _ = squid_points()
    chip = circuit("J1 q 0 EJ=13GHz C=80fF", "J2 q 0 EJ=7GHz", "Cr r 0 1fF", "Lr r 0 1nH")
    found = cqz.fit(chip, "J1.EJ,J2.EJ,Lr", data={"J2.flux": fluxes, "f01": f01})
    assert (found.params["Lr"], found.uncertainties["Lr"], codes(found)) == (
        1e-9,
        None,
        {"undetermined"},
    )


@pytest.mark.parametrize(("error", "code"), [(3e-4, "systematic-misses"), (0.02, "misfit")])
def test_a_wrong_circuit_is_not_passed_off(error, code):
    truth, _, data, transitions = experiment(0, count=60, noise=1e5)
    wrong = NETLIST.format(**truth | {"offset": truth["offset"] + error})
    found = cqz.fit(cqz.loads(wrong), "EJ", data=data | {"transition": transitions})
    assert (code in codes(found), found.met) == (True, code != "misfit")


def test_a_line_is_fitted_point_by_point():
    """A shorted quarter wave rings at 1 / (4 TD)."""
    line = circuit("T1 a 0 Z0=50 TD=40ps")
    found = cqz.fit(line, "T1.TD", data={"f01 (GHz)": [7.001, 6.999, 7.0]})
    assert found.params["T1.TD"] == pytest.approx(1 / 28e9, rel=1e-5, abs=0)
    # Student's t for two degrees of freedom is 4.527 where the normal distribution has 2.
    size = 1 / 28e9 / 7e3 / 3**0.5 * 4.527 / 2
    assert found.uncertainties["T1.TD"] == pytest.approx(size, rel=0.02, abs=0)


def test_as_many_points_as_parameters_give_no_uncertainty():
    f01, alpha = transmon_levels(12e9, 90e-15)
    data = {"frequency": [f01, f01 + alpha], "transition": ["0-1", "1-2"]}
    found = cqz.fit(circuit("J1 q 0 EJ=15GHz C=80fF"), "J1.EJ,J1.C", data=data)
    assert found.params == pytest.approx({"J1.EJ": 12e9, "J1.C": 90e-15}, rel=1e-4, abs=0)
    assert (set(found.uncertainties.values()), codes(found)) == ({None}, {"unknown-noise"})


@pytest.mark.parametrize(
    ("units", "scale"), [(("", ""), 1), (("mA", "mA"), 1e-3), (("", "mA"), 1e-3)]
)
def test_a_column_in_milliamperes_suits_a_netlist_with_units_or_without(units, scale):
    fluxes, f01, _ = squid_points()
    netlist = f"""
    params: {{I: 0{units[0]}, period: 2.2{units[1]}}}
    elements: [J1 q 0 EJ=12GHz C=80fF, "J2 q 0 EJ=8GHz flux={{I/period}}"]
    """
    found = cqz.fit(cqz.loads(netlist), "period", data={"I (mA)": 2 * fluxes, "f01": f01})
    assert found.params["period"] == pytest.approx(2 * scale, rel=1e-4)


@pytest.mark.parametrize(
    ("vary", "data", "code"),
    [
        ("J2.flux", {"J2.flux": [0, 0.1], "f01": [5e9, 4.9e9]}, "bad-fit"),
        ("J1.EJ", {"flux": [0, 0.1], "f01": [5e9, 4.9e9]}, "unknown-parameter"),
        ("J1.EJ", {"Cs": [20, 30], "f01": [5e9, 4.9e9]}, "missing-unit"),
        ("J1.EJ", {"Cs (nH)": [20, 30], "f01": [5e9, 4.9e9]}, "wrong-unit"),
        ("J1.EJ", {"J2.flux": [0, 0.1], "f01": [5e9]}, "bad-data"),
    ],
)
def test_bad_data(vary, data, code):
    with pytest.raises(cqz.InputError) as caught:
        cqz.fit(circuit(*SQUID), vary, data=data)
    assert caught.value.code == code


def test_a_resonators_curve_is_not_caught_by_the_levels_that_cross_it():
    truth = {"offset": 0.1, "period": 1.4, "Cg": 6e-15, "L": 1.2e-9}
    found = cqz.fit(FAULTS / "resonator_fit.yaml", list(truth), data=FAULTS / "resonator_fit.csv")
    assert np.abs(pulls(found, truth)).max() < 3
    assert (found.rms < 2e4, found.warnings) == (True, ())


@pytest.mark.parametrize("seed", [7, 13])
def test_a_resonators_curve_from_a_start_that_is_close_to_a_false_valley(seed):
    truth, netlist, data = pulled_resonator.experiment(seed)
    found = cqz.fit(cqz.loads(netlist), list(truth), data=data)
    assert np.abs(pulls(found, truth)).max() < 4


@pytest.mark.parametrize(
    "values", [(5.626e9, 0.9e9, 1.306e9, 0.287, 1.788), (3.9e9, 0.75e9, 1.3e9, 0.1, 2.046)]
)
def test_a_short_arc_is_not_pieced_together_from_several_transitions(values):
    truth, biases = dict(zip(NAMES, values, strict=True)), np.linspace(0, 0.7, 15)
    f01 = levels(*values[:3], (biases - truth["offset"]) / truth["period"])[:, 1]
    data = {"bias": biases, "frequency": f01 + 1e6 * np.random.default_rng(0).normal(size=15)}
    start = NETLIST.format(EJ=5e9, EC=1e9, EL=1e9, offset=0.0, period=1.2)
    found = cqz.fit(cqz.loads(start), NAMES, data=data)
    assert found.rms < 1.5e6
    assert {str(point.transition) for point in found.points} == {"0-1"}


def test_roughness_is_the_noise_on_a_curve_with_uneven_steps():
    rng = np.random.default_rng(0)
    x = np.sort(rng.uniform(0, 1, 4000))
    assert roughness(x, 1e6 * x**2 + 3 * rng.normal(size=4000)).std() == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(("error", "code"), [(0.01, "systematic-misses"), (0.15, "misfit")])
def test_misses_count_against_what_the_points_show_and_not_their_frequency(error, code):
    truth, _, data = pulled_resonator.experiment(1)
    wrong = pulled_resonator.NETLIST.format(**truth | {"offset": truth["offset"] + error})
    found = cqz.fit(cqz.loads(wrong), "L", data=data)
    assert found.rms < 2e-4 * data["frequency"].mean()
    assert (code in codes(found), found.met) == (True, code != "misfit")


def test_a_rival_that_fits_as_well_is_named():
    """At one bias, the flux may lie on either side of the sweet spot."""
    f01 = transmon_levels(abs(13e9 + 7e9 * np.exp(2j * np.pi * 0.2)), 75e-15)[0]
    data = {"f01": [f01 - 1e5, f01, f01 + 1e5]}
    chip = circuit("J1 q 0 EJ=13GHz C=75fF", "J2 q 0 EJ=7GHz flux=0.1")
    found = cqz.fit(chip, "J2.flux", data=data)
    assert abs(found.params["J2.flux"]) == pytest.approx(0.2, abs=1e-4)
    rival = float(re.search(r"J2.flux = (-?[0-9]+.[0-9]+)", found.warnings[0].message)[1])
    assert math.remainder(rival + found.params["J2.flux"], 1) == pytest.approx(0, abs=1e-3)
    assert codes(found) == {"rival-fit"}
    assert codes(cqz.fit(chip, "J2.flux=0:0.5", data=data)) == set()


def test_a_flux_that_is_a_whole_quantum_on_is_no_rival():
    fluxes, f01, _ = squid_points()
    text = "params: {x: 0, offset: 0.05}\nelements:\n- J1 q 0 EJ=12GHz C=80fF\n"
    chip = cqz.loads(text + "- J2 q 0 EJ=8GHz flux={x - offset}")
    found = cqz.fit(chip, "offset=-2:2", data={"x": fluxes[10:12], "f01": f01[10:12]})
    assert "rival-fit" not in codes(found)


def test_an_array_without_headings_is_refused():
    with pytest.raises(cqz.InputError, match="no headings"):
        cqz.fit(circuit(*SQUID), "J1.EJ", data=np.ones((3, 2)))


def test_slopes_without_a_family_are_those_of_a_grid():
    truth, netlist, _, _ = experiment(0, off=0)
    design, names = Adjustable.of(cqz.loads(netlist)), ["EJ", "EC", "EL"]
    settings = [{"bias": Quantity(truth["offset"] + truth["period"] * f, "")} for f in (0.1, 0.4)]
    model = LevelModel(design, ParameterSpace(design, names), 10.0, Workers())
    model.uses_families = False
    found = SettingLevels(model, model.space.start, settings, 4)
    model.one_by_one = None
    here = np.array([truth[name] for name in names])
    for k, step in enumerate(np.diag(1e-5 * here)):
        up, down = (levels(*each, [0.1, 0.4]) for each in (here + step, here - step))
        np.testing.assert_allclose(found.slopes[:, :, k], (up - down) / 2e-5, rtol=1e-4)
