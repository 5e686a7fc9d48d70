"""Levels and coherence of circuits with lines."""

import math

import pytest
from pytest import approx
from scipy.optimize import brentq

import cqz
from cqz.quantum.model.lines import line_model
from tests.circuits import circuit, codes, reference
from tests.quantum.galvanic import unimon_levels

NAMES = ["f01(J1)", "anharmonicity(J1)", "f01(T1)", "chi(J1, T1)", "T1(J1)"]
QUBIT = "J1 q 0 EJ=15GHz C=75fF", "Cg q a 5fF", "T1 a 0 Z0=50 TD=35ps", "Ck a m 8fF"


def assert_same(first, second, names):
    for one, other in zip(*(cqz.quantities(e, names).values for e in (first, second)), strict=True):
        assert one.value == approx(other.value, abs=one.error + other.error, rel=1e-9)


def test_the_levels_have_every_mode_of_the_line():
    wiring = reference("lines/half_wave")
    found = cqz.spectrum(wiring, 5)
    assert found.converged
    assert found.energies[1:] == approx([each.value for each in wiring.expect.levels], abs=1e4)


def test_cutting_a_line_changes_no_level():
    cut = circuit(*QUBIT[:2], "T1 a m Z0=50 TD=25ps", "T2 m 0 Z0=50 TD=10ps")
    assert_same(circuit(*QUBIT[:3]), cut, NAMES[:4])


@pytest.mark.parametrize("delays", [(20, 13), (48.7, 35.6), (1000, 3)])
def test_a_matched_feedline_is_25_ohm_at_any_length(delays):
    lines = f"T2 in m Z0=50 TD={delays[0]}ps", f"T3 m out Z0=50 TD={delays[1]}ps"
    fed = circuit(*QUBIT, *lines, "Rin in 0 50", "Rout out 0 50")
    assert_same(fed, circuit(*QUBIT, "R1 m 0 25"), NAMES)


def test_a_slightly_mismatched_feedline_is_no_resonator():
    lines = "T2 in m Z0=49 TD=48.7ps", "T3 m out Z0=49 TD=35.6ps", "Rin in 0 50", "Rout out 0 50"
    fed, plain = (circuit(*QUBIT, *each) for each in (lines, ["R1 m 0 25"]))
    found, expected = (cqz.quantities(each, NAMES[:2], 1e4).values for each in (fed, plain))
    assert [each.value for each in found] == approx([each.value for each in expected], abs=1e4)


@pytest.mark.parametrize("flux", [0.5, 0.2])
def test_a_unimon_is_within_its_stated_error(flux):
    lines = "T1 a 0 Z0=97 TD=33ps", "T2 b 0 Z0=97 TD=33ps"
    wiring = circuit(f"J1 a b EJ=19GHz C=1.4fF flux={flux}", *lines)
    (found,) = cqz.quantities(wiring, ["f01(J1)"], 1e7).values
    rough, fine = (unimon_levels(19e9, 1.4e-15, 97, 33e-12, flux, modes)[0] for modes in (5, 7))
    assert found.error < 2e6
    assert found.value == approx(fine, abs=found.error + abs(rough - fine))


def test_an_error_that_no_basis_removes_is_not_called_converged():
    lines = "T1 a 0 Z0=97 TD=33ps", "T2 b 0 Z0=97 TD=33ps"
    wiring = circuit("J1 a b EJ=19GHz C=1.4fF flux=0.5", *lines)
    (found,) = cqz.quantities(wiring, ["f01(J1)"]).values
    assert found.error_terms["array modes"] > 1e-5 * found.value
    assert not found.converged


def test_a_fluxoniums_g_is_that_with_the_lines_lowest_mode_alone():
    qubit = "J1 q 0 EJ=4GHz C=19fF", "L1 q 0 EL=1GHz flux=0.5", "Cg q a 2fF"
    # The lowest term of a shorted line's Foster expansion.
    tank = f"C2 a 0 {35e-12 / 100}", f"L2 a 0 {8 * 50 * 35e-12 / math.pi**2}"
    lumped = cqz.quantities(circuit(*qubit, *tank), ["g(J1, L2)"]).values[0]
    found = cqz.quantities(circuit(*qubit, QUBIT[2]), ["g(J1, T1)"]).values[0]
    assert found.value == approx(lumped.value, rel=0.005)


def test_a_squid_that_cancels_leaves_its_line_open():
    squid = "J1 a 0 Ic=1uA C=20fF", "J2 a 0 Ic=1uA C=20fF flux=0.5", "T1 a b Z0=50 TD=40ps"
    found = cqz.quantities(circuit(*squid), ["f01(T1)"])
    x = brentq(lambda x: math.tan(x) + x * 50 * 40e-15 / 40e-12, 2, math.pi)
    assert found.values[0].value == approx(x / (2 * math.pi * 40e-12), abs=1e3)
    assert "cosines-cancel" in codes(found)


def test_a_lines_high_modes_average_each_harmonic_by_its_own_order():
    """For a Gaussian phase, <cos k phi> is the power k^2 of <cos phi>."""
    lines = "T1 a 0 Z0=97 TD=33ps", "T2 b 0 Z0=97 TD=33ps"
    wiring = circuit("J1 a b EJ=4GHz EJ2=1GHz EJ3=1GHz C=1fF", *lines)
    junction = line_model(wiring, 20e9, 1e6).loaded.elements[0]
    share = junction.EJ / 4e9
    assert share < 0.999
    assert junction.harmonics == approx([1e9 * share**4, 1e9 * share**9], rel=1e-12)
