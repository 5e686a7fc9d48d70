"""S parameters, against closed forms and a plain nodal solution."""

import math

import numpy as np
import pytest
from pytest import approx

import cqz
from tests.circuits import circuit, codes, reference
from tests.exact import random_lossy_wiring

F = np.linspace(1e9, 12e9, 57)
JW = 2j * math.pi * F


def test_a_series_impedance_between_unequal_ports():
    found = cqz.response(circuit("Rb b 0 75", "L1 a m 2nH", "C1 m b 1pF Q=100", "Ra a 0 50"), F)
    Z = JW * 2e-9 + 1 / (JW * 1e-12 * (1 - 0.01j))
    assert found.ports == ("Rb", "Ra")
    assert found.S[:, 0, 0] == approx((Z + 50 - 75) / (Z + 125), abs=1e-13)
    assert found.S[:, 1, 0] == approx(2 * math.sqrt(50 * 75) / (Z + 125), abs=1e-13)


def test_a_resistor_that_is_no_port_is_a_load():
    wiring = circuit("Rin 0 a 50", "Rout b 0 50", "Rs a b 20", "C1 b 0 1pF")
    found = cqz.response(wiring, F, ["rin", "Rout"])
    beyond = 1 / (1 / 50 + JW * 1e-12)
    assert found.S[:, 1, 0] == approx(2 * beyond / (70 + beyond), abs=1e-13)


def test_a_circulator_turns_the_way_that_it_is_written():
    ports = "[[a, 0], [b, 0], [c, 0]]"
    loads = [f"R{n} {n} 0 50" for n in "abc"]
    found = cqz.response(
        circuit(f"{{name: Y, type: circulator, ports: {ports}, R: 50}}", *loads), 5e9
    )
    assert found.S[0] == approx(np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]]), abs=1e-14)


def test_a_junction_is_its_inductance():
    found = cqz.response(circuit("J1 a 0 LJ=10nH C=80fF", "R1 a 0 50"), F)
    Y = 1 / (JW * 10e-9) + JW * 80e-15
    assert found.S[:, 0, 0] == approx((1 - 50 * Y) / (1 + 50 * Y), abs=1e-13)


def test_a_long_ladder_is_solved_sparsely():
    lines = [f"L{k} n{k} n{k + 1} 0.3nH" for k in range(80)]
    lines += [f"C{k} n{k + 1} 0 0.1pF" for k in range(80)]
    found = cqz.response(circuit("Ra n0 0 50", "Rb n80 0 50", *lines), F[::8])
    for jw, S in zip(JW[::8], found.S, strict=True):
        cell = np.array([[1, jw * 0.3e-9], [0, 1]]) @ np.array([[1, 0], [jw * 0.1e-12, 1]])
        (A, B), (C, D) = np.linalg.matrix_power(cell, 80)
        assert S[1, 0] == approx(2 / (A + B / 50 + C * 50 + D), abs=1e-11)


@pytest.mark.parametrize("seed", range(60))
def test_any_wiring_is_unitary_and_no_wiring_has_gain(seed):
    found = cqz.response(random_lossy_wiring(seed), F)
    assert np.linalg.svd(found.S, compute_uv=False) == approx(1, abs=1e-12)
    # Or it would be so only because it was moved to a unitary matrix.
    assert "rounded-response" not in codes(found)
    S = cqz.response(random_lossy_wiring(seed, True), F).S
    assert np.linalg.svd(S, compute_uv=False).max() < 1 + 1e-12


def test_a_resonance_of_two_hertz():
    filtered = reference("loss/purcell_filter")
    f, width = 4.7042196429e9, 2.408814
    near = f + width * np.linspace(-3, 3, 601)
    S = cqz.response(filtered, near).S[:, 0, 0]
    assert np.abs(S) == approx(1, abs=1e-12)
    delays = -np.gradient(np.unwrap(np.angle(S)), near)
    assert (near[delays.argmax()], 4 / delays.max()) == (
        approx(f, abs=0.1),
        approx(width, rel=1e-3),
    )


@pytest.mark.parametrize(
    ("frequencies", "ports", "code"),
    [
        ([0, 1e9], None, "bad-argument"),
        ([], None, "bad-argument"),
        (["5nH"], None, "wrong-unit"),
        ([math.nan], None, "bad-argument"),
        (F, ["Ck"], "unknown-element"),
        (F, ["Rout", "rout"], "bad-argument"),
    ],
)
def test_bad_arguments(frequencies, ports, code):
    with pytest.raises(cqz.InputError) as caught:
        cqz.response(reference("loss/purcell"), frequencies, ports)
    assert caught.value.code == code
