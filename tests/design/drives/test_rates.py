"""Rates and shifts with lines, loss and many qubits, against what other parts of physics demand."""

import importlib.util
import math
from pathlib import Path

import numpy as np
import pytest

import cqz
from cqz.circuit.constants import PLANCK
from cqz.design.drives import methods
from tests.cli.running import cqz as run

REFERENCE = Path(__file__).parents[2] / "reference"
TRANSMON = "elements:\n  - J1 q 0 EJ=15GHz C=80fF\n  - Cd q d 0.06fF\n  - Rd d 0 50\n"
READOUT = (REFERENCE / "drives" / "readout_photons.yaml").read_text("utf-8")


def chip(count, drives, without=()):
    spec = importlib.util.spec_from_file_location("maker", REFERENCE / "chips" / "make_chip.py")
    spec.loader.exec_module(maker := importlib.util.module_from_spec(spec))
    text = maker.chip(count, set(maker.PARTS) - set(without))
    return f"{text}drives: {{{drives}}}\n"


def values(text, *names, **params):
    return cqz.quantities(cqz.loads(text, **params), names).values


@pytest.mark.parametrize("name", ["cross_resonance", "drive_line", "parametric_gate", "stark"])
def test_the_references_hold(name):
    run("check", REFERENCE / "drives" / f"{name}.yaml")


def test_a_port_drives_a_qubit_as_strongly_as_it_damps_it():
    """Omega^2 = 4 Gamma P / h f, here through a feedline, a filter and a resonator."""
    text = chip(2, "d: {port: Rin0, power: -60 dBm}")
    (rabi,) = values(text, "rabi(d, ground, Ja0:1)")
    budget = cqz.coherence(cqz.loads(text))["Ja0"]
    (rate,) = (each.rate for each in budget.channels if each.element == "Rin0")
    expected = math.sqrt(rate * 1e-9 / (PLANCK * budget.f01)) / math.pi
    assert rabi.method == "neighbourhood"
    assert rabi.value == pytest.approx(expected, rel=1e-3)


def test_a_weak_drive_finds_the_undriven_transitions_of_a_chip():
    text = chip(9, "d: {port: Rd4, power: -140 dBm}")
    names = "f01(Ja4)", "anharmonicity(Ja4)"
    f01, alpha, first, second = values(
        text, *names, "resonance(d, ground, Ja4:1)", "resonance(d, Ja4:2, Ja4:1)"
    )
    assert abs(first.value - f01.value) <= first.error + f01.error < 3e4
    assert (
        abs(second.value - f01.value - alpha.value) <= second.error + f01.error + alpha.error < 6e4
    )


@pytest.mark.parametrize("flux", [0.0, 0.15])
def test_a_slow_flux_shifts_a_qubit_by_the_mean_of_its_curve(flux):
    text = chip(1, "d: {parameter: Ls0.flux, amplitude: 0.03, frequency: 20 MHz}")
    (shift,) = values(text, "stark(d, Ja0)", **{"Ls0.flux": flux})
    swing = flux + 0.03 * np.cos(np.pi * (np.arange(4) + 0.5) / 4)
    *f01, rest = (values(text, "f01(Ja0)", **{"Ls0.flux": x})[0].value for x in [*swing, flux])
    assert shift.converged
    assert shift.value == pytest.approx(np.mean(f01) - rest, rel=2e-4)


def test_a_flux_line_is_the_flux_that_it_induces():
    """A wave into a short doubles its current, and M = 0.05 sqrt(15 pH x 100 pH)."""
    current = 2 * math.sqrt(2e-8 / 50)
    flux = 0.05 * math.sqrt(15e-12 * 100e-12) * current / 2.067833848e-15
    text = chip(
        2, f"z: {{port: Rf1, power: -50 dBm}}, d: {{parameter: Ls1.flux, amplitude: {flux}}}"
    )
    by_line, by_flux = values(text, "rabi(z, Ja0:1, Ja1:1)", "rabi(d, Ja0:1, Ja1:1)")
    assert by_line.value == pytest.approx(by_flux.value, rel=1e-4)


@pytest.mark.parametrize("frequency", [7.1214e9, 7.1195e9])
def test_a_readout_tone_shifts_by_chi_and_the_two_fields(frequency):
    """chi Re(alpha_0 alpha_1*), of Gambetta and others, Phys. Rev. A 74, 042318."""
    names = "photons(ro, Lr)", "chi(J1, Lr)", "f01(Lr)", "linewidth(Lr, ground)"
    params = {"ro.frequency": frequency, "ro.power": "-135 dBm"}
    shift, *others = values(READOUT, "stark(ro, J1)", *names, **params)
    photons, chi, f, width = (each.value for each in others)
    apart = frequency - f + 0.5j * width
    assert abs(shift.value - chi * photons * (apart / (apart - chi)).real) < shift.error
    assert shift.error < 0.02 * abs(shift.value)


def test_a_photon_of_a_line_takes_part_in_a_sideband():
    """The line's rate is that of the lumped resonator that it stands for, but for its harmonics."""
    qubit = "drives: {d: {charge: Cq, amplitude: 0.3 GHz}}\nelements:\n  - J1 q 0 EJ=15GHz C=1fF\n"
    qubit += "  - Cq q 0 75fF\n  - Cg q r 4fF\n  - Ck r out 3fF\n  - Rout out 0 50\n"
    delay = 35e-12
    lumped = f"  - Cr r 0 {delay / 100}\n  - Lr r 0 {400 * delay / math.pi**2}\n"
    (line,) = values(f"{qubit}  - Lr r 0 1H\n  - Tr r 0 Z0=50 TD={delay}\n", "rabi(d, J1:2, Tr:1)")
    (coil,) = values(qubit + lumped, "rabi(d, J1:2, Lr:1)")
    assert line.value == pytest.approx(coil.value, rel=5e-3)


def test_a_matched_line_with_loss_weakens_the_wave():
    drive = "drives: {d: {port: Rd, power: -100 dBm}}\n"
    cable = TRANSMON.replace("Rd d 0 50", "Tc d e Z0=50 TD=5ns Q=500\n  - Rd e 0 50")
    rabi, f01 = values(TRANSMON + drive, "rabi(d, ground, J1:1)", "f01(J1)")
    (weaker,) = values(cable + drive, "rabi(d, ground, J1:1)")
    assert weaker.value / rabi.value == pytest.approx(math.exp(-math.pi * f01.value * 1e-11), 1e-3)


def test_a_tone_reaches_a_level_above_the_well():
    """Small sets of levels agree on a shift here, and all of them lack level 8."""
    text = "elements:\n  - J1 q 0 EJ=11.728GHz C=78.298fF ng=0.14864\n  - Cx q x 1e-10fF\n"
    text += "  - Rx x 0 50\ndrives: {d: {charge: J1, amplitude: 0.8029 GHz, frequency: 7.6174 GHz}}"
    (shift,) = values(text, "stark(d, J1)")
    assert shift.reason == "the drive mixes J1:1 with J1:8, by 3 quanta"


@pytest.mark.parametrize(
    ("drive", "name", "reason"),
    [
        ("charge: J1, amplitude: 9 MHz, frequency: 5133.8 MHz", "stark(d, J1)", "ground with J1:1"),
        ("port: Rd, power: 0 dBm", "rabi(d, ground, J1:1)", "far above the levels' spacing"),
        ("parameter: Rd.R, amplitude: 1", "rabi(d, ground, J1:2)", "can be modulated"),
        ("parameter: J1.EJ, amplitude: 1 GHz, frequency: 10 Hz", "stark(d, J1)", "too slow"),
    ],
)
def test_what_has_no_value_says_why(drive, name, reason):
    (found,) = values(f"{TRANSMON}drives: {{d: {{{drive}}}}}", name)
    assert found.value is None
    assert reason in found.reason.replace("J1:1 with ground", "ground with J1:1")


def test_a_drive_beyond_the_band_of_a_line_is_withheld():
    (found,) = values(chip(1, "d: {port: Rd0, power: -60 dBm, frequency: 30 GHz}"), "stark(d, Ja0)")
    assert "max_frequency" in found.reason


def test_no_drive_leaves_the_undriven_levels():
    text = TRANSMON + "drives: {d: {parameter: J1.EJ, amplitude: 0, frequency: 1 GHz}}"
    names = "stark(d, J1)", "rabi(d, ground, J1:1)", "resonance(d, ground, J1:1) - f01(J1)"
    assert [each.value for each in values(text, *names)] == pytest.approx([0, 0, 0], abs=50)


@pytest.mark.parametrize(
    ("name", "code", "line"),
    [
        ("stark(d, J1)", "missing-key", 5),
        ("rabi(e, ground, J1:1)", "unknown-drive", None),
        ("rabi(d, J1:1, J1:1)", "unknown-state", None),
        ("rabi(d, ground, J7:1)", "unknown-mode", None),
        ("zx(d, J1, j1)", "unknown-mode", None),
    ],
)
def test_a_wrong_name_is_an_error_with_a_remedy(name, code, line):
    with pytest.raises(cqz.InputError) as error:
        values(TRANSMON + "drives: {d: {port: Rd, power: -90 dBm}}", name)
    assert error.value.code == code
    assert error.value.remedy
    assert line is None or error.value.location.line == line


def test_a_map_solves_its_circuit_once_and_has_the_values_of_its_points(monkeypatch):
    text = "elements:\n  - J1 q 0 EJ=20GHz EC=0.2GHz ng=0.25\n"
    text += "drives: {d: {charge: J1, amplitude: 1 GHz}}"
    reduced, reduce = [], methods.reduce_circuit
    monkeypatch.setattr(methods, "reduce_circuit", lambda *a: reduced.append(1) or reduce(*a))
    f, a = np.linspace(8.4e9, 9.6e9, 21), np.linspace(0, 1.1e9, 12)
    swept = cqz.sweep(cqz.loads(text), {"d.frequency": f, "d.amplitude": a}, ["stark(d, J1)"])
    # Once more to check the names.
    assert len(reduced) <= 2
    found, errors = swept["stark(d, J1)"], swept.errors["stark(d, J1)"]
    # Those of tests/reference/drives/stark.yaml.
    assert found[-1, [3, 8, 11]] == pytest.approx([-1.52067e6, -10.8164e6, -20.4851e6], rel=1e-4)
    for i, j in (0, 11), (7, 5), (13, 9):
        (alone,) = values(text, "stark(d, J1)", **{"d.frequency": f[i], "d.amplitude": a[j]})
        assert abs(alone.value - found[i, j]) <= alone.error + errors[i, j]


def test_equal_circuits_that_are_modulated_differently_are_not_taken_for_one():
    text = "params: {x: 0, gain: 1}\nelements:\n  - J1 q 0 EJ={15GHz * (1 + gain * x)} C=80fF\n"
    text += "drives: {d: {parameter: x, amplitude: 0.01, frequency: 100 MHz}}"
    gains = np.linspace(1, 2, 16)
    found = cqz.sweep(cqz.loads(text), {"gain": gains}, ["stark(d, J1)"])["stark(d, J1)"]
    assert found / found[0] == pytest.approx(gains**2, rel=2e-3)
