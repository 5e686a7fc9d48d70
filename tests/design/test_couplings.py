"""g against a dense diagonalisation, above all where a third mode is mixed in."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import cqz
from cqz.quantum import solver_choice
from tests.circuits import circuit
from tests.design.product_states import ProductStates, compared, random_three_modes
from tests.quantum.nodal import NodeModel

FAULTS = Path(__file__).parents[1] / "faults"
#: In hertz: what the dense matrix leaves, as its two cutoffs show.
REFERENCE_ERROR = 2.0


def g_of(chip, *names):
    return cqz.quantities(chip, [f"g({', '.join(names)})"]).values[0]


@pytest.mark.parametrize(
    ("name", "params", "pair", "megahertz", "collides"),
    [
        ("g_dropout", {}, ("J0", "J2"), 19.63, True),
        ("g_coupler", {"flux": 0.34}, ("J1", "Ja"), 151.99, True),
        ("g_fluxonium", {}, ("J0", "Lr"), 0.3188, False),
    ],
)
def test_g_beside_a_third_state(name, params, pair, megahertz, collides):
    chip = cqz.load(FAULTS / f"{name}.yaml", **params)
    found = g_of(chip, *pair)
    assert found.value == pytest.approx(1e6 * megahertz, rel=3e-4)
    assert abs(found.value - ProductStates(chip).g(*pair)[0]) <= found.error + REFERENCE_ERROR
    assert bool(found.collision) == collides


def test_g_is_withheld_where_two_levels_hold_too_little():
    chip = cqz.load(FAULTS / "g_coupler.yaml", flux=0.34)
    assert ProductStates(chip).g("J1", "J2")[1] < 0.8
    assert "J2:1 (78%) is mixed with Ja:1" in g_of(chip, "J1", "J2").reason


@pytest.mark.parametrize("flux", [0.33, 0.335, 0.34])
def test_any_element_of_a_coupler_names_it_through_a_resonance(flux):
    chip = cqz.load(FAULTS / "g_coupler.yaml", flux=flux)
    truth = ProductStates(chip).g("J2", "Ja")[0]
    for name in ("Ja", "Jb", "Ja.C"):
        found = g_of(chip, "J2", name)
        assert abs(found.value - truth) <= found.error + REFERENCE_ERROR
    assert cqz.quantities(chip)["g(J2, Ja)"] == pytest.approx(truth, abs=1e3)


@pytest.mark.parametrize("seed", [*range(6), 11])
def test_random_circuits_of_three_modes(seed):
    for found, truth, error, held in compared(random_three_modes(seed)):
        if found.value is None:
            assert held < 0.85, found
        else:
            assert abs(found.value - truth) <= found.error + error, found
            assert held > 0.75


def test_g_in_a_selected_basis(monkeypatch):
    monkeypatch.setattr(solver_choice, "MOST_PRODUCT_SITES", 0)
    chip = cqz.load(FAULTS / "g_dropout.yaml")
    found = g_of(chip, "J0", "J2")
    assert abs(found.value - ProductStates(chip).g("J0", "J2")[0]) <= found.error + REFERENCE_ERROR


@pytest.mark.parametrize("spectators", [0, 2])
def test_g_between_qubits_that_a_junction_joins(spectators):
    lines = ["J1 1 0 EJ=15GHz", "C1 1 0 80fF", "J2 2 0 EJ=15.5GHz", "C2 2 0 80fF"]
    lines.append("J12 1 2 EJ=0.6GHz")
    levels, states, _ = NodeModel(circuit(*lines)).states(3, 20)
    left, _, right = np.linalg.svd([states[1:, 1, 0], states[1:, 0, 1]])
    truth = 1e9 * abs(((left @ right) * levels[1:] @ (left @ right).conj().T)[0, 1])
    # With spectators, the two are solved first as one group. These move g by under a hertz.
    for k in range(spectators):
        lines += [f"Js{k} s{k} 0 EJ={30 + 3 * k}GHz C=60fF", f"Cs{k} s{k} 1 1e-7fF"]
    found = g_of(circuit(*lines), "J1", "J2")
    assert abs(found.value - truth) <= found.error + REFERENCE_ERROR


def test_g_of_a_qubit_of_two_variables_is_that_of_first_order():
    qubit = ["J1 a 0 EJ=40GHz C=8fF", "J2 b 0 EJ=40GHz C=8fF", "J3 a b EJ=28GHz C=6fF flux=0.5"]
    alone = cqz.spectrum(circuit(*qubit, "Cg a 0 0.02fF"), 2, 1, matrix_elements=["Cg"])
    voltage = abs(alone.operator("Cg", "charge")[0, 1]) * 2 * 1.602176634e-19 / 0.02e-15
    f, C = 1 / (2 * np.pi * np.sqrt(1.2e-9 * 400e-15)), 400e-15
    g = 0.02e-15 * voltage * np.sqrt(6.62607015e-34 * f / (2 * C)) / 6.62607015e-34
    chip = circuit(*qubit, "Cg a r 0.02fF", "Cr r 0 400fF", "Lr r 0 1.2nH")
    assert g_of(chip, "J3", "Lr").value == pytest.approx(g, rel=1e-3)


@pytest.mark.parametrize(("EJ", "collides"), [(22.5, False), (17.3, True)])
def test_g_of_a_spread_mode_keeps_to_its_own_elements_as_a_third_comes_near(EJ, collides):
    """A stray inductance spreads J2 over two variables, and changes little but its frequency."""
    others = ["J0 a 0 EJ=20GHz C=67.9fF", f"J1 b 0 EJ={EJ}GHz C=97fF", "C2 c 0 88.9fF"]
    others += ["Ca a b 1.93fF", "Cb a c 0.74fF", "Cc b c 2.06fF"]
    stray = "J2 c s EJ=18GHz C=1fF", "Ls s 0 0.35nH"

    def f01(*qubit):
        return cqz.spectrum(circuit(*qubit, "C2 c 0 91.7fF"), 2).energies[1]

    wanted = f01(*stray)
    equal = brentq(lambda EJ: f01(f"J2 c 0 EJ={EJ}GHz C=1fF") - wanted, 15, 20, xtol=1e-4)
    truth, held = ProductStates(circuit(*others, f"J2 c 0 EJ={equal}GHz C=1fF")).g("J0", "J2")
    found = g_of(circuit(*others, *stray), "J0", "J2")
    assert found.value == pytest.approx(truth, rel=0.03)
    assert bool(found.collision) == (held < 0.9) == collides


def test_a_large_coupling_capacitor_belongs_to_neither_resonator():
    tanks = "L1 a 0 2.4nH", "C1 a 0 330fF", "L2 b 0 2nH", "C2 b 0 425fF"
    chip = circuit(*tanks, "Cc a b 25fF")
    found = g_of(chip, "L1", "L2")
    assert abs(found.value - ProductStates(chip).g("L1", "L2")[0]) <= found.error + REFERENCE_ERROR
