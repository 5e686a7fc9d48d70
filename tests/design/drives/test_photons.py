"""photons, against input-output theory and against a nodal solution of the test's own."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import e, h

import cqz
from cqz.design.drives.photons import PhotonNumbers
from cqz.quantum.readout.steady_state import DrivenResonator

REFERENCE = Path(__file__).parents[2] / "reference" / "drives" / "readout_photons.yaml"
POWER = 1e-16
RESONATOR = "Cr r 0 400fF, Lr r 0 1.2nH"
ONE_PORT = f"{RESONATOR}, Ck r o 4fF, Rin o 0 50"
TRANSMON = "J1 q 0 EJ=15GHz C=75fF, Cg q r 8fF"
FLUXONIUM = "J1 q 0 EJ=4GHz C=16fF, L1 q 0 150nH flux=0.4, Cg q r 1.5fF"


def circuit_of(elements, f=7e9, drive=f"port: Rin, power: {POWER} W"):
    return cqz.loads(
        f"elements: [{elements}]\ndrives: {{ro: {{{drive}, frequency: {float(f)} Hz}}}}"
    )


def photons(elements, f, mode="Lr", **drive):
    return cqz.quantities(circuit_of(elements, f, **drive), [f"photons(ro, {mode})"]).values[0]


def values(elements, *names):
    return [each.value for each in cqz.quantities(circuit_of(elements), list(names)).values]


def lorentzian(f, pole, width, port):
    """Input-output theory, for the linewidths kappa / 2 pi of the whole and of the driven port."""
    return port * POWER / (h * pole) / (2 * math.pi) / ((f - pole) ** 2 + width**2 / 4)


def voltages(admittances, f):
    """Of a network whose last node has Rin, from (first, second, admittance) with -1 for ground."""
    size = max(max(each[:2]) for each in admittances) + 1
    Y = np.zeros((size + 1, size + 1), dtype=complex)
    for first, second, y in (*admittances, (size - 1, -1, 1 / 50)):
        Y[[first, second, first, second], [first, second, second, first]] += y, y, -y, -y
    return np.linalg.solve(Y[:-1, :-1], np.eye(size)[-1] * math.sqrt(8 * POWER / 50))


def test_the_reference():
    (value,) = cqz.quantities(cqz.load(REFERENCE), ["photons(ro, Lr)"]).values
    assert value.value == pytest.approx(6.875, rel=2e-4)
    assert (value.method, value.converged) == ("steady-state", True)


@pytest.mark.parametrize("detuning", [0.0, 0.5, -3.0])
@pytest.mark.parametrize(
    ("elements", "share"),
    [
        (ONE_PORT, 1.0),
        (f"{ONE_PORT}, Rout o 0 50", 0.5),
        (f"{RESONATOR}, Ck r o 4fF, Ta o i Z0=50 TD=2ns, Rin i 0 50", 1.0),
        (f"{ONE_PORT}, C2 r p 8fF, Rout p 0 50", 0.2),
    ],
    ids=["one port", "hanger", "behind a cable", "two ports"],
)
@pytest.mark.parametrize("Q", [math.inf, 2e4])
def test_input_output_theory(elements, share, detuning, Q):
    (radiated,) = values(elements, "linewidth(Lr)")
    lossy = elements.replace("1.2nH", f"1.2nH Q={Q}") if math.isfinite(Q) else elements
    pole, width = values(lossy, "frequency(Lr)", "linewidth(Lr)")
    assert width == pytest.approx(radiated + pole / Q, rel=1e-3)
    f = pole + detuning * width
    assert photons(lossy, f).value == pytest.approx(
        lorentzian(f, pole, width, share * radiated), rel=1e-3
    )


def test_a_lossy_cable_weakens_the_wave():
    cable = f"{RESONATOR}, Ck r o 4fF, Ta o i Z0=50 TD=2ns Q=300, Rin i 0 50"
    (f,) = values(ONE_PORT, "frequency(Lr)")
    expected = photons(ONE_PORT, f).value * math.exp(-2 * math.pi * f * 2e-9 / 300)
    assert photons(cable, f).value == pytest.approx(expected, rel=1e-9)


def test_a_circulator_lets_the_wave_in_from_one_side_only():
    (f,) = values(ONE_PORT, "frequency(Lr)")
    found = []
    for ports in ("[i, 0], [o, 0], [t, 0]", "[t, 0], [o, 0], [i, 0]"):
        circulator = f"{{name: Y1, type: circulator, ports: [{ports}], R: 50}}"
        found.append(
            photons(f"{RESONATOR}, Ck r o 4fF, Rin i 0 50, Rt t 0 50, {circulator}", f).value
        )
    assert max(found) == pytest.approx(photons(ONE_PORT, f).value, rel=1e-6)
    assert min(found) < 1e-12


@pytest.mark.parametrize("f", [7.2e9, 7.225e9, 7.24e9, 7.26e9])
def test_with_a_matched_filter_they_are_those_in_the_named_resonator(f):
    """Both hold C V^2 / 2 between them, but for the coupling capacitor's half a percent."""
    elements = f"{RESONATOR}, Cj r p 1.5fF, Cp p 0 365fF, Lp p 0 1.2nH, Ck p o 35fF, Rin o 0 50"
    s = 2j * math.pi * f
    parts = [(0, -1, s * 400e-15 + 1 / (s * 1.2e-9)), (0, 1, s * 1.5e-15), (1, 2, s * 35e-15)]
    V = voltages([*parts, (1, -1, s * 365e-15 + 1 / (s * 1.2e-9))], f)
    expected = 401.5e-15 * np.abs(V[:2]) ** 2 / (2 * h * f)
    assert photons(elements, f).value == pytest.approx(expected[0], rel=0.01)
    assert photons(elements, f, "Cr").value == pytest.approx(expected[0], rel=0.01)
    assert photons(elements, f, "Lp").value == pytest.approx(
        expected[1], abs=0.015 * expected.max()
    )


def test_the_number_does_not_jump_as_the_filter_moves_away():
    """It goes over from the resonator's photons to those of its normal mode."""
    found = []
    for C in np.linspace(360, 335, 26):
        elements = f"{RESONATOR}, Cj r p 3fF, Cp p 0 {C}fF, Lp p 0 1.2nH, Ck p o 35fF, Rin o 0 50"
        s = 2j * math.pi * (f := 7.2e9)
        parts = [(0, -1, s * 400e-15 + 1 / (s * 1.2e-9)), (0, 1, s * 3e-15), (1, 2, s * 35e-15)]
        V = voltages([*parts, (1, -1, s * C * 1e-15 + 1 / (s * 1.2e-9))], f)
        found.append(photons(elements, f).value / (403e-15 * abs(V[0]) ** 2 / (2 * h * f)))
    assert np.abs(np.diff(found)).max() < 0.1 * np.ptp(found)


@pytest.mark.parametrize("detuning", [0.0, 0.5, -2.0])
@pytest.mark.parametrize("has_atoms", [True, False])
@pytest.mark.parametrize("qubit", [TRANSMON, FLUXONIUM])
def test_a_qubit_pulls_the_resonator(qubit, has_atoms, detuning, monkeypatch):
    """With one port and no other loss, the pole and its width say all."""
    elements = f"{ONE_PORT}, {qubit}"
    pole, width, linear = values(elements, "f01(Lr)", "linewidth(Lr, ground)", "frequency(Lr)")
    assert abs(pole - linear) > 0.1 * width
    if not has_atoms:
        monkeypatch.setattr(PhotonNumbers, "_chip", None)
    found = photons(elements, f := pole + detuning * width)
    expected = lorentzian(f, pole, width, width)
    # The pole is known to a ten-thousandth of its width, and that width to a few millionths.
    assert abs(found.value - expected) <= found.error + (1e-5 + 2e-4 * bool(detuning)) * expected
    assert found.error < (1e-3 if has_atoms else 5e-2) * expected


def test_a_qubit_of_several_variables_pulls_as_its_exact_levels_do():
    ring = "J1 q a EJ=50GHz C=6fF, J2 a 0 EJ=50GHz C=6fF, J3 q 0 EJ=21GHz C=3fF flux=0.5"
    elements = f"{ONE_PORT}, {ring}, Cs q 0 50fF, Cg q r 3fF"
    pole, width = values(elements, "f01(Lr)", "linewidth(Lr)")
    found = photons(elements, pole)
    assert (
        abs(found.value - lorentzian(pole, pole, width, width)) <= found.error < 0.02 * found.value
    )


def test_a_charge_drive_on_a_resonator_with_only_a_q():
    elements, f = (
        "Cr r 0 400fF Q=1e4, Lr r 0 1.2nH",
        1 / (2 * math.pi * math.sqrt(400e-15 * 1.2e-9)),
    )
    zero_point = math.sqrt(h * f * 400e-15 / 2) / (2 * e)
    found = photons(elements, f, drive="charge: Cr, amplitude: 1 MHz")
    assert found.value == pytest.approx((1e6 * zero_point / (f / 1e4)) ** 2, rel=1e-3)


def test_a_charge_drive_on_the_qubit_reaches_the_resonator_by_its_matrix_element():
    elements = f"{ONE_PORT}, {TRANSMON}"
    pole, width = values(elements, "f01(Lr)", "linewidth(Lr, ground)")
    lossless = elements.replace("Ck r o 4fF, Rin o 0 50", "Ck r 0 4fF")
    levels = cqz.spectrum(cqz.loads(f"elements: [{lossless}]"), 3, matrix_elements=["J1"])
    element = abs(levels.operator("J1", "charge")[0, 2])
    found = photons(elements, pole, drive="charge: J1, amplitude: 20 MHz")
    assert found.value == pytest.approx((20e6 * element / width) ** 2, rel=1e-3)


def test_a_modulated_offset_charge_drives_by_the_voltage():
    f = 1 / (2 * math.pi * math.sqrt(400e-15 * 1.2e-9))
    element = 2 * e * math.sqrt(h * f / 800e-15) / h
    drive = "parameter: Cr.ng, amplitude: 1e-4"
    found = photons("Cr r 0 400fF Q=1e4 ng=0, Lr r 0 1.2nH", f, drive=drive)
    assert found.value == pytest.approx((1e-4 * element / (f / 1e4)) ** 2, rel=1e-3)


def test_a_flux_drive_is_the_same_whichever_element_of_the_loop_has_it():
    squid = "J1 q 0 EJ=11GHz C=2fF, J2 q s EJ=7GHz C=2fF, Ls s 0 15pH, Cq q 0 72fF, Cg q r 8fF"
    found = []
    for name, key in (("J2", "EJ=7GHz"), ("Ls", "15pH")):
        elements = f"{ONE_PORT}, {squid}".replace(key, f"{key} flux=0.15")
        (pole,) = values(elements, "f01(Lr)")
        found.append(photons(elements, pole, drive=f"parameter: {name}.flux, amplitude: 1e-3"))
    assert found[0].value == pytest.approx(found[1].value, rel=1e-4)
    # By 2 pi times the current of the loop's inductor, between no photon and one.
    lossless = elements.replace("Ck r o 4fF, Rin o 0 50", "Ck r 0 4fF")
    levels = cqz.spectrum(cqz.loads(f"elements: [{lossless}]"), 3, matrix_elements=["Ls"])
    element = abs(levels.operator("Ls", "phase")[0, 2]) * h / (8 * math.pi * e**2 * 15e-12)
    (width,) = values(elements, "linewidth(Lr, ground)")
    assert found[1].value == pytest.approx((1e-3 * element / width) ** 2, rel=0.02)


def test_a_sweep_of_the_power_solves_the_network_once(monkeypatch):
    calls, answer = [], DrivenResonator.answer
    monkeypatch.setattr(DrivenResonator, "answer", lambda *given: calls.append(1) or answer(*given))
    swept = cqz.sweep(cqz.load(REFERENCE), {"ro.power": [1e-16, 2e-16, 3e-16]}, ["photons(ro, Lr)"])
    assert swept["photons(ro, Lr)"] == pytest.approx(
        6.875 * np.array([1, 2, 3]) / 10**0.5, rel=1e-3
    )
    assert len(calls) == 1


def test_too_many_photons_or_an_excited_qubit_get_a_warning():
    elements = f"{ONE_PORT}, {TRANSMON}, Cd q d 0.2fF, Rd d 0 50"
    pole, qubit = values(elements, "f01(Lr)", "f01(J1)")

    def warnings(f, drive):
        result = cqz.quantities(circuit_of(elements, f, drive), ["photons(ro, Lr)"])
        return [each.message for each in result.warnings if each.code == "nonlinear-response"]

    assert not warnings(pole, "port: Rin, power: -140 dBm")
    assert "takes Lr as linear" in warnings(pole, "port: Rin, power: -105 dBm")[0]
    assert "J1 to stay in its ground state" in warnings(qubit + 1e6, "port: Rd, power: -90 dBm")[0]


@pytest.mark.parametrize(
    ("elements", "mode", "f", "drive", "reason"),
    [
        (RESONATOR, "Lr", 7e9, "charge: Cr, amplitude: 1 MHz", "has no loss"),
        (f"{ONE_PORT}, {TRANSMON}", "J1", 5e9, "port: Rin, power: 1 fW", "is a qubit"),
        (ONE_PORT, "Lr", 7e9, "parameter: Lr.L, amplitude: 1 pH", "is a parametric drive"),
        (
            "Tr r 0 Z0=50 TD=35ps, Ck r o 4fF, Rin o 0 50",
            "Tr",
            3e10,
            "port: Rin, power: 1 fW",
            "max_frequency",
        ),
    ],
)
def test_what_has_no_photon_number_is_withheld(elements, mode, f, drive, reason):
    found = photons(elements, f, mode, drive=drive)
    assert found.value is None
    assert reason in found.reason
