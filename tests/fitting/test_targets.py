"""Fits to targets, against closed forms and a transmon in its charge basis."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import cqz
from cqz.circuit.constants import EC_TIMES_C
from tests.circuits import circuit, codes
from tests.cli.running import ROOT, TANK, resonance

TARGETS = {"f01(J1)": 5e9, "anharmonicity(J1)": "-200 MHz"}


def transmon_levels(EJ, C):
    n = np.arange(-40, 41)
    H = np.diag(4 * EC_TIMES_C / C * n**2) - EJ / 2 * (np.eye(81, k=1) + np.eye(81, k=-1))
    E = np.linalg.eigvalsh(H)
    return E[1] - E[0], E[2] - 2 * E[1] + E[0]


@pytest.mark.parametrize(("EJ", "C"), [(15, 80), (300, 900), (2, 6), (0.5, 500), (100, 10)])
def test_a_transmon_is_found_from_any_start(EJ, C):
    found = cqz.fit(circuit(f"J1 q 0 EJ={EJ}GHz C={C}fF"), ["J1.EJ", "J1.C"], TARGETS)
    assert found.met
    assert found.params == pytest.approx({"J1.EJ": 18.4322e9, "J1.C": 106.049e-15}, rel=3e-6, abs=0)
    assert transmon_levels(*found.params.values()) == pytest.approx((5e9, -2e8), abs=200)


def test_a_target_of_the_wrong_sign_is_not_chased_for_ever():
    """The anharmonicity only tends to zero, as EJ and C grow without end."""
    targets = {"f01(J1)": 5e9, "anharmonicity(J1)": 2e8}
    found = cqz.fit(circuit("J1 q 0 EJ=15GHz C=80fF"), ["J1.EJ", "J1.C"], targets)
    assert not found.met and found.params["J1.EJ"] < 500 * 15e9
    assert "opposite sign" in found.warnings[-1].message


def test_a_circuit_that_was_made_in_python_has_keys_too():
    gyrator = cqz.Gyrator("G1", [("x", "0"), ("y", "0")], 50)
    others = [
        gyrator,
        cqz.Capacitor("Cx", ("x", "0"), 1e-12),
        cqz.Capacitor("Cy", ("y", "0"), 1e-12),
    ]
    made = cqz.Circuit([cqz.Junction("J1", ("q", "0"), 15e9, 80e-15), *others])
    found = cqz.fit(made, {"J1.LJ": None, "J1.EC": (1e8, 1e9)}, TARGETS)
    junction = next(each for each in found.circuit.elements if each.name == "J1")
    assert transmon_levels(junction.EJ, junction.C) == pytest.approx((5e9, -2e8), abs=200)
    assert gyrator in found.circuit.elements


def test_spare_freedom_is_shared_evenly():
    """f goes as 1 / sqrt(L C), so both change by the same factor."""
    found = cqz.fit(cqz.loads(TANK), ["C", "L1"], {"frequency(L1)": resonance() / 2})
    assert found.params == pytest.approx({"C": 200e-15, "L1": 20e-9}, rel=1e-4, abs=0)


def test_the_least_change_lies_on_a_curve():
    """C1 + C2 must triple, and the logarithms' squares are least where the larger does most."""
    tank = circuit("C1 a 0 80fF", "C2 a 0 20fF", "L1 a 0 10nH")
    found = cqz.fit(tank, ["C1", "C2"], {"frequency(L1)": resonance(capacitance=300e-15)})
    best = minimize_scalar(
        lambda c: math.log(c / 20) ** 2 + math.log((300 - c) / 80) ** 2, bounds=(20, 100)
    )
    assert found.params["C2"] * 1e15 == pytest.approx(best.x, rel=3e-3)


def test_a_bound_leaves_the_rest_to_the_others():
    found = cqz.fit(cqz.loads(TANK), ["C=:125fF", "L1"], {"frequency(L1)": resonance() / 2})
    assert found.met
    assert found.params == pytest.approx({"C": 125e-15, "L1": 32e-9}, rel=1e-4, abs=0)


def test_a_target_beyond_the_bounds_is_missed_at_the_bound():
    found = cqz.fit(cqz.loads(TANK), ["C=50fF:144fF"], {"frequency(L1)": resonance() / 2})
    assert not found.met
    assert found.params == {"C": 144e-15}
    assert found.values[0].value == pytest.approx(resonance() / 1.2)
    assert "1.68 GHz too high; C is at its upper bound" in found.warnings[0].message


def test_in_a_conflict_each_miss_counts_by_its_tolerance():
    targets = ["frequency(L1)=5GHz+-1MHz", "f01(L1)=5.1GHz+-3MHz"]
    found = cqz.fit(cqz.loads(TANK), "C", targets)
    # Each is free within 0.8 tolerances, and the weights of the rest are 9 to 1.
    assert found.values[0].value == pytest.approx(0.9 * 5.0008e9 + 0.1 * 5.0976e9, rel=1e-6)
    assert [each.met for each in found.values] == [False, False]
    assert codes(found) == {"targets-missed"}


def test_tolerances_that_overlap_are_met():
    found = cqz.fit(cqz.loads(TANK), "C", ["frequency(L1)=5GHz+-1MHz", "f01(L1)=5.1GHz+-200MHz"])
    assert found.met
    assert resonance(capacitance=found.params["C"]) == pytest.approx(5e9, abs=1e6)


def test_a_bound_on_a_quantity_moves_the_design_only_if_it_must():
    """A tank's linewidth is 1 / (2 pi R C)."""
    tank = circuit("C1 a 0 100fF", "L1 a 0 10nH", "R1 a 0 1Mohm")
    assert cqz.fit(tank, "R1", "linewidth(L1)<2MHz").params == {"R1": 1e6}
    needed = 1 / (2 * math.pi * 1e5 * 100e-15)
    assert needed < cqz.fit(tank, "R1", "linewidth(L1)<100kHz").params["R1"] < 1.005 * needed


def test_a_flux_leaves_its_sweet_spot():
    """A symmetric SQUID has EJ = 2 EJ1 cos(pi flux), and no slope at zero."""
    squid = circuit("J1 q 0 EJ=10GHz C=80fF", "J2 q 0 EJ=10GHz flux=0")
    found = cqz.fit(squid, "J2.flux", {"f01(J1)": transmon_levels(10e9, 80e-15)[0]})
    assert found.params["J2.flux"] == pytest.approx(1 / 3, abs=1e-6)


def test_of_two_mirrored_charges_the_nearer_is_found():
    n = np.arange(-20, 21)
    E = np.linalg.eigvalsh(
        np.diag(20e9 * (n - 0.45) ** 2) - 0.5e9 * (np.eye(41, k=1) + np.eye(41, k=-1))
    )
    found = cqz.fit(circuit("J1 q 0 EJ=1GHz EC=5GHz"), "J1.ng", {"f01(J1)": E[1] - E[0]})
    assert found.params["J1.ng"] == pytest.approx(0.45, abs=1e-6)


@pytest.mark.parametrize(
    ("targets", "written"),
    [
        (["frequency(0)>5.5GHz", "frequency(0)<5.6GHz"], "5.55 GHz +- 50 MHz"),
        (["frequency(0)>5.5GHz", "frequency(0)>5.6GHz"], '"> 5.6 GHz"'),
        (["frequency(0)=5.2GHz"], "5.2 GHz +- 1 kHz"),
        (["frequency(0)=5GHz"], "5 GHz +- 1 GHz"),
    ],
)
def test_the_saved_netlist_guards_all_its_targets(targets, written, tmp_path):
    tank = cqz.loads(TANK + "expect:\n  quantities:\n    frequency(0): 5 GHz +- 1 GHz\n")
    cqz.fit(tank, "C", targets).save(tmp_path / "new.yaml")
    assert (tmp_path / "new.yaml").read_text().endswith(f"frequency(0): {written}\n")


def test_the_coupler_is_off_near_the_flux_of_its_reference():
    found = cqz.fit(ROOT / "netlists" / "tunable_coupler.yaml", "flux=0:0.3", "zz(X1, X2)=0")
    assert found.met
    assert found.params["flux"] == pytest.approx(0.156, abs=1e-3)


def test_a_qubit_crosses_its_resonator():
    chip = circuit("J1 q 0 EJ=15GHz C=75fF", "Cg q r 5fF", "Cr r 0 400fF", "Lr r 0 1.6nH")
    targets = {"f01(J1)": 8e9, "chi(J1, Lr)": -2e6}
    found = cqz.fit(chip, ["J1.EJ", "Cg"], targets)
    again = cqz.quantities(found.circuit, list(targets))
    assert [again[name] for name in targets] == pytest.approx([8e9, -2e6], abs=1e3)


def test_a_value_that_is_less_sure_than_its_tolerance_is_flagged():
    found = cqz.fit(ROOT / "netlists" / "fluxonium_array.yaml", "Jq.EJ", "level(1)=0.5GHz+-50Hz")
    assert (found.converged, "not-converged" in codes(found)) == (False, True)


@pytest.mark.parametrize(
    ("vary", "target", "code"),
    [
        ([], "f01(J1)=5GHz", "bad-fit"),
        (["J1.EJ"], [], "bad-fit"),
        (["J1.EJ", "j1.ej"], "f01(J1)=5GHz", "bad-fit"),
        (["J1.EJ=20GHz:10GHz"], "f01(J1)=5GHz", "bad-fit"),
        (["J1.EJ=10GHz"], "f01(J1)=5GHz", "bad-fit"),
        (["J1.C=50:200"], "f01(J1)=5GHz", "missing-unit"),
        ({"J1.EJ": (10, 20)}, "f01(J1)=5GHz", "missing-unit"),
        (["J1.C=1nH:2nH"], "f01(J1)=5GHz", "wrong-unit"),
        (["J1.EJ2"], "f01(J1)=5GHz", "bad-fit"),
        (["J1.N"], "f01(J1)=5GHz", "bad-value"),
        (["EJ"], "f01(J1)=5GHz", "unknown-parameter"),
        (["J1.EJ"], "f01(J1)=5", "missing-unit"),
        (["J1.EJ"], {"f01(J1)": 5}, "missing-unit"),
        (["J1.EJ"], "f01(J1)", "bad-fit"),
        (["J1.EJ"], "f01(J1)=-5GHz", "bad-fit"),
        (["J1.EJ"], "f01(J1)>5GHz+-1MHz", "bad-fit"),
        (["J1.EJ"], "T1(J1)>100", "wrong-unit"),
        (["J1.EJ"], "f01(J7)=5GHz", "unknown-mode"),
        (["J1.EJ"], "alpha(J1)=-200MHz", "unknown-quantity"),
    ],
)
def test_bad_requests(vary, target, code):
    with pytest.raises(cqz.InputError) as caught:
        cqz.fit(circuit("J1 q 0 EJ=15GHz C=80fF"), vary, target)
    assert (caught.value.code, bool(caught.value.remedy)) == (code, True)
