"""The integrator that the driven quantities are held to is itself held to known values."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.quantum.driven_sketch import EC_TIMES_C, Sketch
from tests.quantum.schroedinger import Integrator, least_gap


def values(sketch):
    return [each.value for each in sketch.expected().values()]


def test_a_drive_line():
    sketch = Sketch(q=12)
    sketch.add("J1", "q", "0", EJ=15.0, C=80)
    sketch.drive_port("q", 0.06, 0.01184, 5.135)
    sketch.ask_gap("ground", "J1:1")
    resonance, rabi = values(sketch)
    assert sketch.drive["power"] == "-80.0 dBm"
    assert resonance == pytest.approx(5135.115e6, abs=30e3)
    assert rabi == pytest.approx(26.3347e6, rel=1e-3)


@pytest.mark.parametrize(("amplitude", "shift"), [(0.3, -1.52067e6), (1.1, -20.4851e6)])
def test_a_stark_shift(amplitude, shift):
    sketch = Sketch(q=20)
    sketch.add("J1", "q", "0", EJ=20.0, C=EC_TIMES_C / 0.2, ng=0.25)
    sketch.drive_charge("J1", amplitude)
    sketch.ask_stark("J1", 9.6)
    assert values(sketch) == [pytest.approx(shift, rel=5e-4)]


def test_cross_resonance():
    sketch = Sketch(a=7, b=6)
    sketch.add("J1", "a", "0", EJ=15.0, C=80)
    sketch.add("J2", "b", "0", EJ=14.4, C=80)
    sketch.add("Cc", "a", "b", C=0.1)
    sketch.drive_charge("J1", 0.02)
    sketch.ask_zx("J1", "J2")
    assert values(sketch) == [pytest.approx(1.029e6, rel=0.02)]


@pytest.mark.parametrize(
    ("states", "resonance", "rabi"),
    [(("J1:1", "Ja:1"), 341.849e6, 2.8301e6), (("J1:1 Ja:1", "J1:2"), 616.624e6, 2.1223e6)],
)
def test_a_parametric_gate(states, resonance, rabi):
    sketch = Sketch(a=7, b=7)
    sketch.add("J1", "a", "0", EJ=13.0, C=80)
    sketch.add("Ja", "b", "0", EJ=10.5, C=2)
    sketch.add("Jb", "b", "0", EJ=10.5, C=78, flux=0.25)
    sketch.add("Cc", "a", "b", C=0.2)
    sketch.modulate("Jb", "flux", 0.02, {"Ja": -0.5, "Jb": 0.5})
    sketch.ask_gap(*states)
    assert values(sketch) == [pytest.approx(resonance, abs=30e3), pytest.approx(rabi, rel=3e-3)]


def test_the_population_goes_there_and_back_in_one_over_rabi():
    sketch = Sketch(q=6)
    sketch.add("J1", "q", "0", EJ=8.0, C=30)
    sketch.drive_charge("J1", 0.06)
    integrator = Integrator(sketch.hamiltonian)
    (frequency, rabi), _ = least_gap(integrator, 0, 1)
    still = integrator.at(0.0, 0.0) - integrator.energies[0] * np.eye(6)
    drive = integrator.at(1.0, 0.0) - integrator.at(0.0, 0.0)

    def change(t, state):
        return -2j * math.pi * (still + math.cos(2 * math.pi * frequency * t) * drive) @ state

    times = np.array([0.25, 0.5, 0.75, 1]) / rabi
    start = np.eye(6, dtype=complex)[0]
    states = solve_ivp(change, (0, times[-1]), start, "DOP853", times, rtol=1e-7, atol=1e-9).y
    # The population ripples by rabi / 4 f at the drive's frequency, and a little is in level 2.
    assert abs(states[1]) ** 2 == pytest.approx([0.5, 1, 0.5, 0], abs=0.005)


def test_a_flux_on_an_inductor_is_a_flux_on_the_junction_in_a_moving_frame():
    found = []
    for carrier in ("L1", "J1"):
        sketch = Sketch(q=24)
        sketch.add("J1", "q", "0", EJ=4.0, C=20)
        sketch.add("L1", "q", "0", L=160, flux=0.4)
        sketch.modulate("L1", "flux", 0.01, {"L1": 1} if carrier == "L1" else {"J1": -1})
        sketch.frames = {"q": 2 * math.pi * 0.01} if carrier == "J1" else {}
        sketch.ask_gap("ground", "J1:1")
        found.append(list(sketch.expected().values()))
    for still, moving in zip(*found, strict=True):
        assert abs(still.value - moving.value) < still.error + moving.error < 2e3
