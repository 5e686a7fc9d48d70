import math

import numpy as np
import pytest

import cqz
from tests.circuits import circuit, codes
from tests.cli.running import TANK, resonance
from tests.fitting.test_targets import transmon_levels


def test_a_tank_follows_its_power_laws():
    tank = circuit("C1 a 0 100fF", "L1 a 0 10nH", "R1 a 0 100Mohm")
    found = cqz.sensitivity(tank, ["frequency(L1)", "linewidth(L1)"])
    assert list(found.params) == ["C1", "L1", "R1"]
    sizes = np.array([[resonance()], [1 / (2 * math.pi * 1e8 * 100e-15)]])
    powers = np.array([[-0.5, -0.5, 0], [-1, 0, -1]])
    np.testing.assert_allclose(found.up / sizes, 1.01**powers - 1, atol=1e-9)
    np.testing.assert_allclose(found.changes / sizes, (1.01**powers - 0.99**powers) / 2, atol=1e-9)
    assert found.complete
    assert not found.is_curved.any()


def test_a_transmon_moves_as_in_its_charge_basis():
    found = cqz.sensitivity(circuit("J1 q 0 EJ=15GHz C=80fF"), vary=["J1.C"])
    up, down = (np.array(transmon_levels(15e9, 80e-15 * factor)) for factor in (1.01, 0.99))
    assert [each.kind for each in found.values[:2]] == ["f01", "anharmonicity"]
    assert (np.abs(found.changes[:2, 0] - (up - down) / 2) <= found.errors[:2, 0] + 0.1).all()


def test_a_sweet_spot_has_no_slope_but_is_marked():
    squid = circuit("J1 q 0 EJ=10GHz C=80fF", "J2 q 0 EJ=10GHz flux=0")
    found = cqz.sensitivity(squid, ["f01(J1)"], ["J2.flux"])
    fall = (
        transmon_levels(20e9 * math.cos(0.01 * math.pi), 80e-15)[0]
        - transmon_levels(20e9, 80e-15)[0]
    )
    assert (found.changes[0, 0], found.up[0, 0]) == pytest.approx((0, fall), abs=1)
    assert found.is_curved.all()


def test_by_default_every_number_is_tried_once():
    netlist = """
    params: {C: 100 fF, twice: "{2*C}", flux: 0}
    subcircuits: {cell: {ports: [a], params: {L: 10 nH}, elements: ["L1 a 0 {L}", Cp a 0 1fF]}}
    elements: ["C1 a 0 {twice}", X1 a cell, X2 a cell L=20nH]
    expect: {quantities: {frequency(0): 1 GHz}}
    """
    found = cqz.sensitivity(cqz.loads(netlist))
    assert list(found.params) == ["C", "X1.L", "X1.Cp", "X2.L", "X2.Cp"]
    assert [each.name for each in found.values] == ["frequency(0)"]


def test_a_change_that_leaves_the_valid_values_is_withheld():
    pair = circuit("C1 a 0 1pF", "L1 a 0 1nH", "L2 b 0 1nH", "C2 b 0 2pF", "K1 L1 L2 0.995")
    found = cqz.sensitivity(pair, ["frequency(0)"], ["K1", "C1"])
    assert np.isnan(found.changes).tolist() == [[True, False]]
    assert (found.complete, codes(found)) == (False, {"withheld"})


def test_a_zero_with_a_unit_is_refused():
    with pytest.raises(cqz.InputError, match="is zero"):
        cqz.sensitivity(cqz.loads(TANK + "  - J1 a 0 EJ=1GHz\n"), vary=["J1.C"])
