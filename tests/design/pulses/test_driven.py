"""`cqz.driven` in time, against the references' rates and against T1 and T2."""

import math
import sys
from pathlib import Path

import numpy as np
import pytest
import qutip
from scipy.linalg import expm

import cqz

REFERENCE = Path(__file__).parents[2] / "reference" / "drives"
NOISY = """
noise: {temperature: 60 mK, Q_cap: 2e5, A_flux: 1e-5}
elements:
  - Ja q 0 EJ=9GHz C=80fF
  - Jb q 0 EJ=6GHz flux=0.2
"""


def model(name, levels, **params):
    return cqz.driven(cqz.load(REFERENCE / f"{name}.yaml", **params), levels)


def after(found, frequency, time, steps, **envelopes):
    """The propagator over the whole periods that are nearest to that time."""
    h, period = 1 / (frequency * steps), np.eye(len(found.energies))
    free = np.exp(-1j * math.pi * h * found.energies)
    for t in h * (np.arange(steps) + 0.5):
        drive = found.hamiltonian(t, **envelopes) - np.diag(found.energies)
        period = free[:, None] * expm(-2j * math.pi * h * drive) * free @ period
    return np.linalg.matrix_power(period, round(time * frequency))


def test_a_pi_pulse_through_its_line_in_qutip():
    found, rabi = model("drive_line", 4, **{"xy.frequency": "5135.115 MHz"}), 26.3347e6
    H, c_ops = found.to_qutip({"xy": lambda t: math.sin(math.pi * t * rabi) ** 2})
    times = np.linspace(0, 1 / rabi, 41)
    filled = qutip.mesolve(H, qutip.basis(4, 0), times, c_ops, e_ops=[qutip.fock_dm(4, 1)]).expect[
        0
    ]
    assert filled[[20, 40]] == pytest.approx([0.5, 1], abs=0.012)


def test_a_modulated_flux_swaps_at_the_references_rate_and_only_while_it_is_on():
    found = model("parametric_gate", 15, **{"pump.frequency": 341.849e6})
    start, end = found.index("J1:1"), found.index("jb:1")
    swapped = after(found, 341.849e6, 0.5 / 2.8301e6, 400)
    assert abs(swapped[end, start]) ** 2 > 0.997
    assert np.array_equal(found.hamiltonian(1e-9, pump=0), np.diag(found.energies))


def test_an_envelope_scales_the_amplitude_of_a_drive_that_is_not_linear():
    params = {"pump.frequency": 3e8}
    whole = model("parametric_gate", 6, **params, **{"pump.amplitude": 0.2})
    half = model("parametric_gate", 6, **params, **{"pump.amplitude": 0.1})
    assert whole.hamiltonian(4e-10, pump=0.5) == pytest.approx(half.hamiltonian(4e-10), abs=100)
    later = whole.hamiltonian(4e-10 + 0.25 / 3e8, pump=0.5)
    assert whole.hamiltonian(4e-10, pump=lambda t, args: 0.5j) == pytest.approx(later, abs=100)
    with pytest.raises(cqz.InputError, match="far above 1"):
        whole.hamiltonian(0, pump=3)


def test_the_collapse_operators_give_T1_T2_and_the_thermal_population():
    circuit = cqz.loads(NOISY)
    budget, (_, c_ops) = cqz.coherence(circuit)["Ja"], cqz.driven(circuit, 2).to_qutip()
    rates = -np.linalg.eigvals(qutip.liouvillian(None, c_ops).full()).real
    assert sorted(rates) == pytest.approx(
        sorted([0, 1 / budget.T1, *[1 / budget.T2] * 2]), abs=1e-3
    )
    ground, excited = qutip.steadystate(qutip.liouvillian(None, c_ops) / 1e5).diag().real
    assert excited / ground == pytest.approx(math.exp(-budget.f01 / (20.83661912e9 * 0.06)), 1e-6)


def test_a_wave_rings_up_its_resonator_to_the_references_photons():
    found = model("readout_photons", 12, **{"ro.power": "-145 dBm"})
    (decay,) = (each.matrix for each in found.collapse if each[:2] == ("Lr", "decay"))
    k = found.index("Lr:1")
    width, push = abs(decay[0, k]) ** 2 / (2 * math.pi), abs(found.hamiltonian(0)[0, k]) / 2
    photons = push**2 / ((found.energies[k] - 7.1214e9) ** 2 + width**2 / 4)
    assert photons == pytest.approx(0.06875, rel=0.02)
    assert abs(decay[k, found.index("Lr:2")]) == pytest.approx(2**0.5 * abs(decay[0, k]))
    assert not found.warnings
    assert [each.code for each in model("readout_photons", 12).warnings] == ["few-levels"]


def test_too_few_levels_for_a_flux_are_told():
    params = {"pump.frequency": 341.849e6}
    assert "few-levels" in [each.code for each in model("parametric_gate", 6, **params).warnings]
    assert "few-levels" not in [e.code for e in model("parametric_gate", 21, **params).warnings]


def test_a_linear_circuit_takes_a_charge_drive():
    text = "elements:\n  - C1 a 0 EC=0.2GHz\n  - L1 a 0 EL=10GHz\n"
    found = cqz.driven(
        cqz.loads(text + "drives: {d: {charge: C1, amplitude: 1MHz, frequency: 4GHz}}")
    )
    assert abs(found.hamiltonian(0)[0, 1]) == pytest.approx(1e6 * (10 / (32 * 0.2)) ** 0.25)


def test_mistakes_are_errors(monkeypatch):
    with pytest.raises(cqz.InputError, match="no frequency"):
        model("drive_line", 4)
    with pytest.raises(cqz.InputError, match="levels is 1"):
        model("stark", 1)
    found = model("stark", 4)
    with pytest.raises(cqz.InputError, match="no drive loud"):
        found.to_qutip(loud=1)
    with pytest.raises(cqz.InputError, match="none of the lowest 4"):
        found.index("J1:4")
    monkeypatch.setitem(sys.modules, "qutip", None)
    with pytest.raises(cqz.InputError, match="extra 'qutip'"):
        found.to_qutip()
