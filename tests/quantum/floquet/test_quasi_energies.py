"""Floquet states of plain matrices, against closed forms and the whole of Sambe's matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import jv

from cqz.quantum.floquet.rates import MIXED, resonance, stark_shifts
from cqz.quantum.floquet.sambe import OutOfReachError, Periodic

X, Z = np.array([[0.0, 1.0], [1.0, 0.0]]), np.diag([0.0, 1.0])


def periodic(energies, V, f):
    """H = diag(energies) + a V cos(2 pi f t)."""
    unit = np.array([[0.0], [0.5]], dtype=complex)
    return Periodic(np.array(energies, dtype=float), V[None], f, lambda a: a[:, None, None] * unit)


def transmon(ng=0.25, levels=24):
    n = np.arange(-30, 31) - ng
    E, U = np.linalg.eigh(np.diag(0.8e9 * n**2) - 10e9 * (np.eye(61, k=1) + np.eye(61, k=-1)))
    return E[:levels] - E[0], (U.T * n @ U)[:levels, :levels]


def whole_matrix_shift(E, V, f, a, top=9):
    m = np.arange(-top, top + 1)
    hop = np.eye(len(m), k=1) + np.eye(len(m), k=-1)
    values, vectors = np.linalg.eigh(
        np.diag((f * m[:, None] + E).ravel()) + np.kron(hop, a * V / 2)
    )
    lower, upper = (values[np.abs(vectors[top * len(E) + k]).argmax()] for k in (0, 1))
    return upper - lower - E[1]


def shifts(H, amplitudes, is_map=False):
    (found,) = stark_shifts([(H, np.array(amplitudes, dtype=float))], 0, 1, 1e3, is_map=is_map)
    return found


def test_two_levels_have_the_shift_of_bloch_and_siegert():
    f01, a = 5e9, 2e7
    frequency, gap = resonance(lambda f: periodic([0, f01], X, f), 0, 1, f01, a, 100.0)
    # Shirley, Phys. Rev. 138, B979, with his b = a / 2. The next terms are under a hertz.
    b = a / 2
    assert frequency.values[0] == pytest.approx(f01 + b**2 / f01, abs=1)
    assert gap.values[0] == pytest.approx(a * (1 - (b / f01) ** 2 / 4), rel=1e-8)
    assert frequency.slopes[0] == pytest.approx([-1, 1], abs=1e-3)


@pytest.mark.parametrize("index", [0.3, 1.84, 3.0, 5.0])
def test_a_modulated_detuning_gives_a_bessel_function(index):
    detuning, g = 2e8, 1e5
    E, U = np.linalg.eigh(detuning * Z + g * X)
    _, gap = resonance(lambda f: periodic(E, U.T @ Z @ U, f), 0, 1, detuning, index * detuning, 1.0)
    assert gap.values[0] == pytest.approx(2 * g * abs(jv(1, index)), rel=1e-5)


def test_a_harmonic_mode_is_displaced_and_not_shifted():
    roots = np.sqrt(np.arange(1, 40))
    found = shifts(
        periodic(5e9 * np.arange(40), np.diag(roots, 1) + np.diag(roots, -1), 6e9), [2e9]
    )
    assert abs(found.values[0]) <= found.errors[0] < 1e3
    assert found.mixing[0] < MIXED / 2


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(8.3e9, 9.4e9), st.floats(1e8, 1.2e9), st.sampled_from([0.0, 0.25]), st.booleans())
def test_a_shift_is_that_of_the_whole_matrix(f, a, ng, is_map):
    E, n = transmon(ng)
    found = shifts(periodic(E, n, f), np.linspace(0, a, 7), is_map)
    if found.mixing[-1] < MIXED:
        expected = whole_matrix_shift(E, n, f, a)
        assert abs(found.values[-1] - expected) <= 2 * found.errors[-1] < 1e-3 * abs(expected)
    assert found.values[0] == pytest.approx(0, abs=1)


def test_phases_of_the_levels_change_nothing():
    E, n = transmon()
    phases = np.exp(1j * np.random.default_rng(3).uniform(0, 6, len(E)))
    expected, amplitudes = whole_matrix_shift(E, n, 9e9, 1e9), np.linspace(0, 1e9, 5)
    for is_map in (False, True):
        found = shifts(periodic(E, phases.conj()[:, None] * n * phases, 9e9), amplitudes, is_map)
        assert found.values[-1] == pytest.approx(expected, rel=2e-5)


def test_a_drive_that_breaks_time_reversal_is_solved_in_complex_numbers():
    E, n = transmon()
    V = n + 0.2j * (np.eye(len(E), k=2) - np.eye(len(E), k=-2))
    found = shifts(periodic(E, V, 9e9), np.linspace(0, 1e9, 5), is_map=True)
    assert found.values[-1] == pytest.approx(whole_matrix_shift(E, V, 9e9, 1e9), rel=1e-5)


@pytest.mark.parametrize("is_map", [False, True])
def test_a_resonance_of_two_quanta_is_named_and_then_passed(is_map):
    E, n = transmon()
    amplitudes = np.linspace(0, 1.5e9, 301)
    found = shifts(periodic(E, n, (E[5] - E[1]) / 2 - 3e7), amplitudes, is_map)
    mixed = np.flatnonzero(found.mixing > MIXED)
    assert 0 < len(mixed) < 30
    assert {found.rival(k)[:3] for k in mixed} == {(1, 5, 2)}
    assert [found.rival(k).is_passed for k in (mixed[0] - 1, mixed[-1] + 1)] == [False, True]
    # Beyond it the shift goes on as the square of the amplitude.
    assert found.values[-1] / found.values[30] == pytest.approx(100, rel=0.03)


def test_a_drive_far_above_the_spacing_is_refused():
    with pytest.raises(OutOfReachError, match="far above"):
        shifts(periodic(*transmon(), 9e9), [1e11])
