"""Units wherever numbers go, the netlist's other keys, and warnings through `warnings`."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest

import cqz
from tests.circuits import circuit
from tests.cli.running import DANGLING, ROOT, TANK, TRANSMON, resonance

ENDS = ("a", "0")


@pytest.mark.parametrize(
    ("made", "keys", "line"),
    [
        (cqz.Capacitor, {"EC": "250MHz", "Q": "1e6"}, "C1 a 0 EC=250MHz Q=1e6"),
        (cqz.Inductor, {"EL": 0.5e9, "flux": "0.5"}, "L1 a 0 EL=0.5GHz flux=0.5"),
        (cqz.Junction, {"LJ": "10 nH", "EC": 2e8}, "J1 a 0 LJ=10nH EC=200MHz"),
        (cqz.Junction, {"Ic": "30nA", "EJ3": "5MHz"}, "J1 a 0 Ic=30nA EJ3=5MHz"),
        (cqz.Junction, {"EJ": 9e9, "harmonics": ["-1GHz"]}, "J1 a 0 EJ=9GHz EJ2=-1GHz"),
        (cqz.PhaseSlip, {"Vc": "10uV", "EL": "1GHz"}, "P1 a 0 Vc=10uV EL=1GHz"),
        (cqz.Resistor, {"R": "1 Mohm", "temperature": "4K"}, "R1 a 0 1Mohm temperature=4K"),
        (cqz.Line, {"Z0": "50ohm", "F": "7GHz"}, "T1 a 0 Z0=50 F=7GHz"),
    ],
)
def test_a_constructor_takes_what_a_netlist_does(made, keys, line):
    element = made(line.split()[0], ENDS, **keys)
    assert element == circuit(line).elements[0] == pickle.loads(pickle.dumps(element))


def test_a_loaded_element_can_be_changed_with_units():
    assert replace(circuit("C1 a 0 1fF").elements[0], C="2 fF").C == 2e-15


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"EJ": "15"}, "missing-unit"),
        ({"EJ": "15 nH"}, "wrong-unit"),
        ({"EJ": "fast"}, "bad-value"),
        ({"EJ": 1e10, "LJ": 1e-8}, "duplicate-key"),
        ({"Ic": 1e-8, "LJ": 1e-8}, "duplicate-key"),
        ({"EJ": 1e10, "EC": 0}, "bad-value"),
        ({"EJ": 1e10, "EC": None}, "bad-value"),
    ],
)
def test_a_constructor_refuses_what_a_netlist_does(keys, code):
    with pytest.raises(cqz.InputError, match="J1: ") as caught:
        cqz.Junction("J1", ENDS, **keys)
    assert caught.value.code == code


def test_options_take_units():
    tank = cqz.loads(TANK + "  - R1 a 0 1Mohm\n")
    assert cqz.spectrum(tank, tol="2kHz", memory="1GB").tolerance == 2e3
    assert cqz.quantities(tank, ["f01(L1)"], "50 Hz").tolerance == 50
    assert cqz.analyze(tank, near="5GHz").frequencies == pytest.approx([resonance()])
    assert len(cqz.analyze(tank, max_frequency="1GHz").frequencies) == 0
    assert cqz.response(tank, "1GHz:3GHz:3").frequencies.tolist() == [1e9, 2e9, 3e9]
    assert cqz.response(tank, ["1GHz", 2e9]).frequencies.tolist() == [1e9, 2e9]
    assert cqz.Circuit(tank.elements, max_frequency="30GHz").max_frequency == 3e10
    with pytest.raises(cqz.InputError, match="tol: "):
        cqz.coherence(tank, tol="1 nH")


def test_a_path_stands_for_its_circuit():
    path = ROOT / "netlists" / "fluxonium.yaml"
    assert cqz.hamiltonian(path, "two-tier").frequencies == pytest.approx(
        [(8 * 2.5 * 0.5) ** 0.5 * 1e9]
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda: cqz.loads(TRANSMON, EJ=15),
        lambda: cqz.loads(TRANSMON, **{"J1.EC": 0.2}),
        lambda: cqz.Junction("J1", ENDS, 15, 80e-15),
        lambda: cqz.Inductor("L1", ENDS, EL=0.5),
        lambda: cqz.sweep(cqz.loads(TRANSMON), {"EJ": np.linspace(10, 20, 3)}),
    ],
)
def test_gigahertz_without_their_unit_are_warned_of(call):
    with pytest.warns(cqz.CqzWarning, match="Hz, since a bare number is in hertz") as caught:
        call()
    assert caught[0].filename == __file__


def test_natural_units_and_true_hertz_are_not():
    with warnings.catch_warnings(action="error"):
        cqz.loads(TRANSMON, EJ=15e9)
        cqz.loads(TRANSMON, EJ="15Hz")
        cqz.loads("elements: [J1 a 0 EJ=160Hz C=1F]", J1=100)
        cqz.Junction("J1", ENDS, 160, 1.0)


@pytest.mark.parametrize("solve", [cqz.analyze, cqz.spectrum, cqz.quantities, cqz.hamiltonian])
def test_a_result_warns_from_the_line_that_asked(solve):
    with pytest.warns(cqz.CqzWarning) as caught:
        found = solve(cqz.loads(DANGLING))
    assert [(w.message.code, w.message.message) for w in caught] == list(found.warnings)
    assert caught[0].filename == __file__
