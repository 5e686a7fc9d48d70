"""Levels with full cosines, against node quantization, closed forms and symmetries."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import mathieu_a, mathieu_b

import cqz
from cqz.circuit.constants import COOPER_PAIR, EC_TIMES_C, FLUX_QUANTUM
from cqz.design.spectrum import SpectrumSeries
from cqz.quantum import solver_choice
from tests.circuits import circuit, codes, dual_value, reference
from tests.quantum.nodal import NodeModel, random_circuit

TOLERANCE = 1e4


def levels(wiring, count=6):
    found = cqz.spectrum(wiring, count)
    assert found.converged
    return pytest.approx(found.energies, abs=TOLERANCE)


@pytest.mark.parametrize("seed", range(30))
def test_random_circuits_against_node_quantization(seed):
    wiring = random_circuit(seed, most_nodes=2)
    assert 1e9 * NodeModel(wiring).levels(6, kept=90) == levels(wiring)


@pytest.mark.parametrize("seed", range(30, 50))
def test_the_selected_and_the_product_basis_agree(seed, monkeypatch):
    wiring = random_circuit(seed, most_nodes=2)
    in_product = levels(wiring)
    monkeypatch.setattr(solver_choice, "MOST_PRODUCT_SITES", 1)
    assert cqz.spectrum(wiring, tol=1e3).energies == in_product


def test_a_transmon_follows_mathieu():
    found = cqz.spectrum(circuit("J1 q 0 EJ=10GHz EC=0.5GHz"), 4, tol=1)
    exact = 0.5e9 * np.array(
        [mathieu_a(0, 10), mathieu_b(2, 10), mathieu_a(2, 10), mathieu_b(4, 10)]
    )
    assert found.energies == pytest.approx(exact - exact[0], abs=1)
    assert found.labels == ("ground", "J1:1", "J1:2", "J1:3")
    assert found.dressed == (("J1", found.energies[1], found.energies[2] - 2 * found.energies[1]),)


def test_dispersive_shift_and_zz():
    (shift,) = cqz.spectrum(reference("transmon_readout")).shifts
    assert shift[:3] == ("J1", "Lr", "dispersive")
    assert shift.value == pytest.approx(1e9 * (12.3576252 - 5.1336618 - 7.2250488), abs=300)
    zz = cqz.spectrum(reference("tunable_coupler"), 7).shifts[0]
    assert zz[:3] == ("J1", "J2", "zz")
    assert zz.value == pytest.approx(-2.42e3, abs=100)


def test_modes_in_resonance_get_no_label():
    found = cqz.spectrum(
        circuit("J1 a 0 EJ=15GHz C=70fF", "J2 b 0 EJ=15GHz C=70fF", "Cc a b 2fF"), 3
    )
    assert (found.labels, found.dressed) == (("ground", "", ""), ())


@pytest.mark.parametrize("seed", range(50, 62))
def test_bias_has_period_one(seed):
    wiring = random_circuit(seed, most_nodes=2)
    shifted = [
        replace(
            e, **{key: getattr(e, key) + k % 5 - 2 for key in ("flux", "ng") if hasattr(e, key)}
        )
        for k, e in enumerate(wiring.elements)
    ]
    assert cqz.spectrum(cqz.Circuit(shifted)).energies == levels(wiring)


@pytest.mark.parametrize("carrier", ["J2", "L1", "L2"])
def test_any_element_of_a_loop_may_carry_its_flux(carrier):
    moved = reference("zero_pi", **{"J1.flux": 0, f"{carrier}.flux": 0.23})
    assert cqz.spectrum(moved).energies[1:] == pytest.approx(
        [x.value for x in moved.expect.levels[:5]], abs=TOLERANCE
    )


def test_signs_of_the_biases():
    """Equal biases on two elements cancel or add according to their orientation."""
    plain = circuit("J1 a 0 EJ=4GHz EC=1GHz", "L1 a 0 EL=1GHz")
    assert cqz.spectrum(
        circuit("J1 a 0 EJ=4GHz EC=1GHz flux=0.2", "L1 a 0 EL=1GHz flux=0.2")
    ).energies == levels(plain)
    plain = circuit("J1 a 0 EJ=2GHz", "C1 a 0 EC=1GHz")
    assert cqz.spectrum(
        circuit("J1 a 0 EJ=2GHz ng=0.2", "C1 0 a EC=1GHz ng=0.2")
    ).energies == levels(plain)
    plain = circuit("P1 a 0 ES=2GHz", "L1 0 a 300nH")
    assert cqz.spectrum(
        circuit("P1 a 0 ES=2GHz flux=0.2", "L1 a 0 300nH flux=0.2")
    ).energies == levels(plain)
    plain = circuit("P1 a 0 ES=2GHz L=300nH", "C1 a 0 10fF")
    assert cqz.spectrum(
        circuit("P1 a 0 ES=2GHz L=300nH ng=0.2", "C1 0 a 10fF ng=0.2")
    ).energies == levels(plain)


def test_a_cooper_pair_box_and_its_dual():
    L = dual_value(EC_TIMES_C / 1e9)
    dual = cqz.Circuit(
        [cqz.PhaseSlip("P", ("a", "0"), 2e9, flux=0.3), cqz.Inductor("L", ("a", "0"), L)]
    )
    assert [0, *(x.value for x in reference("cooper_pair_box").expect.levels)] == levels(dual)


def test_a_gyrator_turns_an_inductor_and_its_flux_into_a_capacitor_and_its_charge():
    R, C = 3000, EC_TIMES_C / 1e9
    flux = 0.3 * R * COOPER_PAIR / FLUX_QUANTUM
    wiring = circuit("J1 q 0 EJ=2GHz", f"G1 q 0 b 0 {R}", f"L1 b 0 {C * R**2!r} flux={flux!r}")
    assert [0, *(x.value for x in reference("cooper_pair_box").expect.levels)] == levels(wiring)
    assert not codes(cqz.spectrum(wiring))


@pytest.mark.parametrize(
    ("turns", "harmonics"), [(2, "EJ=3GHz EJ2=2GHz"), (0.333333, "EJ=2GHz EJ3=3GHz")]
)
def test_a_transformer_makes_a_harmonic(turns, harmonics):
    transformer = f"{{name: T, type: transformer, left: [[b, 0]], right: [[a, 0]], turns: {turns}}}"
    wiring = circuit("J1 a 0 EJ=3GHz EC=1GHz", "J2 b 0 EJ=2GHz", transformer)
    same = circuit(f"J1 a 0 {harmonics} EC={1 if turns > 1 else 1 / 9}GHz")
    assert cqz.spectrum(wiring).energies == pytest.approx(
        cqz.spectrum(same).energies, rel=1e-5, abs=TOLERANCE
    )


def test_a_junction_and_a_phase_slip_on_one_oscillator():
    """H = 4 EC n^2 + EL x^2 / 2 - EJ cos x - ES cos 2 pi n, on a grid where 2 pi is 32 steps."""
    x = np.arange(-400, 401) * 2 * math.pi / 32
    offset = np.subtract.outer(range(len(x)), range(len(x)))
    n2 = (
        np.where(offset, 2 * (-1.0) ** offset / np.maximum(offset**2, 1), math.pi**2 / 3)
        / (x[1] - x[0]) ** 2
    )
    H = (
        4 * 0.5 * n2
        + np.diag(0.4 * x**2 / 2 - 3 * np.cos(x + 0.2 * math.pi))
        - 1.0 * (abs(offset) == 32)
    )
    exact = 1e9 * np.linalg.eigvalsh(H)[:6]
    wiring = circuit("C1 a 0 EC=0.5GHz", "J1 a 0 EJ=3GHz flux=0.1", "P1 a 0 ES=2GHz EL=0.4GHz")
    assert exact - exact[0] == levels(wiring)


def test_a_linear_circuit_has_ladders():
    found = cqz.spectrum(reference("circulator_four_port"), 5)
    f, g = 5.001845871e9, 8.836788565e9
    assert found.energies == pytest.approx([0, f, g, 2 * f, f + g])


def test_a_circuit_with_no_motion_has_one_level():
    assert cqz.spectrum(circuit("C1 a 0 1fF", "C2 a 0 1fF")).energies.tolist() == [0]


@pytest.mark.parametrize(
    ("lines", "code", "names"),
    [
        (["J1 a b EJ=9GHz", "L1 b 0 1nH", "C1 a 0 9fF"], "junction-without-capacitance", "J1"),
        (["P1 a 0 ES=9GHz", "L1 a 0 1nH", "C1 a 0 9fF"], "phase-slip-without-inductance", "P1"),
        (
            [
                "J1 a 0 EJ=9GHz C=9fF",
                "J2 b 0 EJ=9GHz",
                "{name: T, type: transformer, left: [[b, 0]], right: [[a, 0]], turns: 1.414214}",
            ],
            "incommensurate-periods",
            "J1 and J2",
        ),
    ],
)
def test_refusals_name_the_elements(lines, code, names):
    with pytest.raises(cqz.RefusalError, match=names) as caught:
        cqz.spectrum(circuit(*lines))
    assert caught.value.code == code


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("zero_pi", {"memory": 1e6}),
        ("coupler_with_readout", {"memory": 3e5}),
        ("fluxonium", {"tol": 1e-9}),
    ],
)
def test_what_is_out_of_reach_is_marked_and_its_error_still_holds(name, options):
    wiring = reference(name)
    found = cqz.spectrum(wiring, **options)
    assert not found.converged
    assert "not-converged" in codes(found)
    # The reference is written to 100 Hz.
    missed = np.abs(found.energies[1:] - [x.value for x in wiring.expect.levels[:5]])
    assert (missed <= found.errors[1:] + 100).all()


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("zero_pi", "J1.flux"),
        ("coupler_with_readout", "Jc.ng"),
        ("fluxonium", "L1.flux"),
        ("tunable_coupler", "J1.ng"),
    ],
)
def test_a_series_gives_what_separate_solves_give(name, key):
    series = SpectrumSeries()
    for value in [0, 0.01, 0.02, 0.3, 0.5, 0]:
        wiring = reference(name, **{key: value})
        assert series.solve(wiring).energies == levels(wiring)


@pytest.mark.parametrize(
    "name", ["fluxonium", "gyrator_fluxoniums", "coupler_with_readout", "rf_squid_biased"]
)
def test_matrix_elements_obey_the_josephson_relation(name):
    """2 pi i (E_k - E_l) phi_kl is the voltage, which is the charge on the junction's capacitor."""
    wiring = reference(name)
    found = cqz.spectrum(wiring, 4, tol=10, matrix_elements=["j1", "J1.C"])
    EC = EC_TIMES_C / next(element.C for element in wiring.elements if element.name == "J1")
    rate = 1j * np.subtract.outer(found.energies, found.energies) * found.operator("J1", "phase")
    assert (
        np.abs(rate - 8 * EC * found.operator("J1.C", "charge")).max() < 1e-3 * np.abs(rate).max()
    )


def test_matrix_elements_of_a_cooper_pair_box():
    n = np.arange(-20, 21)
    shift = np.eye(41, k=1)
    vectors = np.linalg.eigh(np.diag(4 * (n - 0.3) ** 2) - shift - shift.T)[1][:, :6]
    found = cqz.spectrum(reference("cooper_pair_box"), matrix_elements=["J1"])
    for quantity, matrix in [
        ("charge", np.diag(n - 0.3)),
        ("cos_phase", (shift + shift.T) / 2),
        ("sin_phase", (shift - shift.T) / 2j),
    ]:
        assert np.abs(found.operator("J1", quantity)) == pytest.approx(
            np.abs(vectors.T @ matrix @ vectors), abs=1e-6
        )


def test_a_fluxoniums_currents_balance():
    found = cqz.spectrum(reference("fluxonium", **{"L1.flux": 0.3}), matrix_elements=["J1", "L1"])
    currents = 8.9 * found.operator("J1", "sin_phase") + 0.5 * found.operator("L1", "phase")
    assert currents.diagonal() == pytest.approx(np.zeros(6), abs=1e-5)
    difference = found.operator("L1", "phase") - found.operator("J1", "phase")
    assert difference == pytest.approx(0.6 * math.pi * np.eye(6), abs=1e-9)


def test_an_unknown_element_is_named():
    with pytest.raises(cqz.InputError, match="J9"):
        cqz.spectrum(reference("fluxonium"), matrix_elements=["J9"])


def test_a_periodic_phase_is_measured_about_its_minimum():
    """A SQUID whose stronger junction carries half a flux quantum is a plain transmon."""
    squid = circuit("J1 q 0 EJ=20GHz EC=0.2GHz flux=0.5", "J2 q 0 EJ=5GHz")
    found = cqz.spectrum(squid, 2, matrix_elements=["J1"]).operator("J1", "phase")
    assert found.diagonal() == pytest.approx([0, 0], abs=1e-9)
    assert abs(found[0, 1]) == pytest.approx((2 * 0.2 / 15) ** 0.25, rel=0.03)


@pytest.mark.parametrize("most_sites", [1, 3])
def test_a_level_with_every_qubit_in_its_other_well(most_sites, monkeypatch):
    monkeypatch.setattr(solver_choice, "MOST_PRODUCT_SITES", most_sites)
    lines = [f"M{k} {k} {k + 1} 400nH" for k in (1, 2, 3)]
    for k in (1, 2, 3, 4):
        lines += [f"J{k} {k} 0 EJ=10GHz flux=0.45", f"C{k} {k} 0 EC=0.5GHz", f"L{k} {k} 0 240nH"]
    wiring = circuit(*(line.replace("M", "Lm") for line in lines))
    assert 1e9 * NodeModel(wiring).levels(3, kept=11) == levels(wiring, 3)


@pytest.mark.parametrize("most_sites", [1, 3])
def test_strongly_coupled_charge_qubits(most_sites, monkeypatch):
    monkeypatch.setattr(solver_choice, "MOST_PRODUCT_SITES", most_sites)
    lines = [f"C{k}{k % 4 + 1} {k} {k % 4 + 1} EC=0.6GHz" for k in (1, 2, 3, 4)]
    for k in (1, 2, 3, 4):
        lines += [f"J{k} {k} 0 EJ={0.4 * k}GHz", f"C{k} {k} 0 EC=3GHz ng={0.1 * k}"]
    wiring = circuit(*lines)
    assert 1e9 * NodeModel(wiring).levels(3, kept=9) == levels(wiring, 3)


def test_a_flux_qubit_among_linear_modes_is_one_labelled_site():
    qubit = list(reference("flux_qubit").elements)
    tanks = circuit(
        "Cg a r 1fF", "Cr r 0 400fF", "Lr r 0 2nH", "Ch r s 2fF", "Cs s 0 400fF", "Ls s 0 1.8nH"
    )
    whole, near = (
        cqz.Circuit(qubit + list(tanks.elements)),
        cqz.Circuit(qubit + list(tanks.elements)[:3]),
    )
    found, in_product = cqz.spectrum(whole, 4), cqz.spectrum(near, 3)
    assert found.labels == ("ground", "J3:1", "Lr:1", "Ls:1")
    assert in_product.labels == found.labels[:3]
    # The second resonator is two weak couplings away from the qubit.
    assert found.energies[1] == pytest.approx(in_product.energies[1], abs=5 * TOLERANCE)
