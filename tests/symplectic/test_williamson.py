import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import cqz
from cqz.symplectic import invariants


def symplectic_form(n):
    return np.kron([[0.0, 1.0], [-1.0, 0.0]], np.eye(n))


def normal_diagonal(omega, free, nondynamical):
    zeros = np.zeros(nondynamical)
    return np.diag(np.concatenate([zeros, np.zeros(free), omega, zeros, np.ones(free), omega]))


def residuals(H, form):
    J = symplectic_form(len(H) // 2)
    wanted = normal_diagonal(form.omega, form.sectors.free, form.sectors.nondynamical)
    return np.abs(form.S.T @ J @ form.S - J).max(), np.abs(form.S.T @ H @ form.S - wanted).max()


def hidden(diagonal, rng):
    n = len(diagonal) // 2
    generator = rng.standard_normal((2 * n, 2 * n)) / np.sqrt(2 * n)
    S = scipy.linalg.expm(symplectic_form(n) @ (generator + generator.T))
    return S.T @ diagonal @ S


def landau_plane(chi, gauge=0.0):
    """Two charges on a spring, in x1, x2, y1, y2; gauge 0 is symmetric and 1/2 is Landau's."""
    one, zero = np.eye(2), np.zeros((2, 2))
    velocity_x = np.hstack([zero, (0.5 + gauge) * one, one, zero])
    velocity_y = np.hstack([(gauge - 0.5) * one, zero, zero, one])
    spring = chi * np.kron(np.eye(4)[:2], [[1.0, -1.0]])
    B = np.vstack([velocity_x, velocity_y, spring])
    return B.T @ B


@pytest.mark.parametrize("chi", [0.0, 0.5, 1.0])
def test_landau_problem_along_the_field(chi):
    H = scipy.linalg.block_diag(chi**2 * np.array([[1, -1], [-1, 1]]), np.eye(2))
    form = cqz.williamson(H)
    assert form.sectors == ((1, 1, 0) if chi else (0, 2, 0))
    assert form.omega == pytest.approx([np.sqrt(2) * chi] if chi else [], rel=1e-13)
    assert max(residuals(H, form)) < 1e-13


@pytest.mark.parametrize("gauge", [0.0, 0.5])
@pytest.mark.parametrize("chi", [0.0, 0.5, 1.0])
def test_landau_problem_in_the_plane(chi, gauge):
    H = landau_plane(chi, gauge)
    form = cqz.williamson(H)
    root = np.sqrt(1 + 8 * chi**2)
    assert form.sectors == ((3, 0, 1) if chi else (2, 0, 2))
    expected = sorted(omega for omega in [1, (root + 1) / 2, (root - 1) / 2] if omega)
    assert form.omega == pytest.approx(expected, rel=1e-13)
    assert max(residuals(H, form)) < 1e-13


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    omega=st.lists(st.sampled_from([0.1, 1.0, 1.0, 2.5, 7.0]), max_size=6),
    free=st.integers(0, 5),
    nondynamical=st.integers(0, 5),
    seed=st.integers(0, 2**32),
)
def test_planted_normal_forms_are_recovered(omega, free, nondynamical, seed):
    if not (omega or free or nondynamical):
        free = 1
    H = hidden(normal_diagonal(omega, free, nondynamical), np.random.default_rng(seed))
    form = cqz.williamson(H)
    assert form.sectors == (len(omega), free, nondynamical)
    assert form.omega == pytest.approx(sorted(omega), rel=1e-9)
    assert max(*residuals(H, form), form.residual) < 1e-9


@pytest.mark.parametrize(("free", "nondynamical"), [(0, 0), (21, 30)])
def test_large_planted_form_with_clusters(free, nondynamical):
    rng = np.random.default_rng(1)
    omega = np.sort([*np.geomspace(1e-3, 1, 120), *[0.5] * 7, *(0.3 + 1e-8 * np.arange(5))])
    H = hidden(normal_diagonal(omega, free, nondynamical), rng)
    form = cqz.williamson(H)
    assert form.sectors == (len(omega), free, nondynamical)
    assert form.omega == pytest.approx(omega, rel=1e-9)
    assert max(*residuals(H, form), form.residual) < 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_si_units_change_nothing(seed):
    rng = np.random.default_rng(seed)
    H = hidden(normal_diagonal([1.0, 3.0], 2, 1), rng)
    scale = 10.0 ** rng.uniform(-12, 12, 5)
    scale = np.concatenate([scale, 1 / scale])
    form = cqz.williamson(1e10 * H * np.outer(scale, scale))
    assert form.sectors == (2, 2, 1)
    assert form.omega == pytest.approx([1e10, 3e10], rel=1e-10)
    assert form.residual < 1e-9


def test_frequencies_twelve_decades_apart_beside_free_particles():
    H = normal_diagonal([1e-2, 1e4, 1e10], 2, 1)
    form = cqz.williamson(H)
    assert form.sectors == (3, 2, 1)
    assert form.omega == pytest.approx([1e-2, 1e4, 1e10], rel=1e-13)


@pytest.mark.parametrize(
    ("H", "linear", "quadratic"),
    [
        (np.eye(4), 0, 4),
        (np.diag([1.0, 2.0, 1.0, 2.0]), 0, 2),
        (landau_plane(1.0), 2, 5),
        (landau_plane(0.5, 0.5), 2, 3),
        (np.diag([0.0, 1.0]), 1, 0),
    ],
)
def test_invariants_are_conserved_and_independent(H, linear, quadratic):
    found = invariants(cqz.williamson(H))
    flow = symplectic_form(len(H) // 2) @ H
    assert (len(found.linear), len(found.quadratic)) == (linear, quadratic)
    assert np.allclose(found.linear @ flow, 0, atol=1e-12)
    assert np.allclose(found.quadratic @ flow + flow.T @ found.quadratic, 0, atol=1e-12)
    for rows in (found.linear, found.quadratic.reshape(quadratic, H.size)):
        assert len(rows) == 0 or np.linalg.matrix_rank(rows) == len(rows)


@pytest.mark.parametrize(
    ("H", "cause"),
    [
        (np.eye(3), "even size"),
        (np.ones((2, 4)), "square"),
        ([], "square"),
        ([[1, 2], [3]], "real numbers"),
        ([[1, 1j], [-1j, 1]], "real numbers"),
        ([[1, 0.1], [0.2, 1]], "not symmetric"),
        ([[1, 2], [2, 1]], "indefinite"),
        ([[1e20, 0], [0, -1e-20]], "indefinite"),
        ([[0, 1e-20], [1e-20, 1]], "indefinite"),
        ([[np.nan, 0], [0, 1]], "nan"),
    ],
)
def test_bad_matrices_are_named(H, cause):
    with pytest.raises(cqz.InputError, match=cause):
        cqz.williamson(H)


def test_results_are_immutable():
    with pytest.raises(ValueError, match="read-only"):
        cqz.williamson(np.eye(2)).S[0, 0] = 2


@pytest.mark.parametrize("seed", range(60))
def test_cyclic_coordinates_whose_momenta_couple_to_an_oscillator(seed):
    factor = np.random.default_rng(seed).integers(-1, 2, (4, 4))
    H = np.zeros((6, 6))
    H[2:, 2:] = factor @ factor.T + np.eye(4)
    form = cqz.williamson(H)
    assert form.sectors == (1, 2, 0)
    assert form.omega == pytest.approx([np.sqrt(H[2, 2] * H[5, 5] - H[2, 5] ** 2)])
