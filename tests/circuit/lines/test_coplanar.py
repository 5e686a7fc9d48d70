"""The capacitances of coplanar strips, against closed forms and a finite-difference solution."""

import numpy as np
import pytest
from scipy import sparse
from scipy.constants import c
from scipy.sparse.linalg import splu
from scipy.special import ellipk, ellipkm1

import cqz

EPS_R, UM = 11.9, 1e-6
#: CODATA 2018, since scipy's value depends on its version.
EPS_0 = 1 / (1.25663706212e-6 * c**2)


def strips(width, gap, ground):
    sizes = {"width": (np.atleast_1d(width) * UM).tolist(), "gap": gap * UM, "ground": ground * UM}
    return cqz.CoupledLines("Tc", [("a", "b"), ("c", "0")], length=1e-3, eps_r=EPS_R, **sizes)


def half_space(*sizes):
    """Maxwell's matrix of one half space, in units of its permittivity."""
    return strips(*sizes).admittances * np.sqrt((1 + EPS_R) / 2) / c / EPS_0 / (1 + EPS_R)


def ratio(m):
    return ellipk(m) / ellipkm1(m)


def test_the_matrix_that_the_strips_integral_equation_gives():
    C = half_space(15, 10, 10) * EPS_0 * (1 + EPS_R) * 1e12
    assert C[0] == pytest.approx([163.9, -12.88], rel=4e-4)


@pytest.mark.parametrize(("width", "gap"), [(15, 10), (1, 300), (2000, 1)])
def test_strips_that_share_a_gap(width, gap):
    """x^2 maps a quarter plane to a half plane, with one strip and a wall or a mirror."""
    a, b, d = (np.cumsum([gap / 2, width, gap])) ** 2
    (own, mutual), _ = half_space(width, gap, 0)
    assert own + mutual == pytest.approx(ratio((b - a) / (d - a)), rel=1e-10)
    assert own - mutual == pytest.approx(1 / ratio((d - b) * a / ((d - a) * b)), rel=1e-10)


@pytest.mark.parametrize("ground", [1e4, 1e6])
def test_behind_a_wide_ground_strip_they_are_two_dipoles(ground):
    """At unit voltage, a strip's potential in the plane integrates to pi outer / K(k')."""
    widths, gap = np.array([15.0, 4.0]), 10
    m = (widths / (widths + 2 * gap)) ** 2
    C, moments = half_space(widths, gap, ground), np.pi * (widths / 2 + gap) / ellipkm1(m)
    distance = ground + 2 * gap + widths.sum() / 2
    assert C.diagonal() == pytest.approx(2 * ratio(m), rel=1e-9)
    assert C[0, 1] == pytest.approx(-moments.prod() / (np.pi * distance**2), rel=1e-4, abs=0)


def by_finite_differences(sizes, cells):
    """Laplace's equation in a grounded box, on a grid that is finest at the edges."""
    edges, u = np.cumsum([0, *sizes]), (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2
    y = 2000 * np.linspace(0, 1, 4 * cells + 1) ** 5
    inner = [edge + size * u[1:] for edge, size in zip(edges, sizes, strict=False)]
    x = np.concatenate([-y[::-1], *inner, edges[-1] + y[1:]])

    def matrices(points):
        h, steps = np.diff(points), sparse.csr_array(np.diff(np.eye(len(points)), axis=0))
        lengths = np.convolve(h, [0.5, 0.5])
        return steps.T @ sparse.diags(1 / h) @ steps, sparse.diags(lengths)

    (Kx, Mx), (Ky, My) = matrices(x), matrices(y)
    K = sparse.csr_array(sparse.kron(Ky, Mx) + sparse.kron(My, Kx))
    V, is_free = np.zeros((2, len(y), len(x))), np.zeros((len(y), len(x)), dtype=bool)
    is_free[1:-1, 1:-1] = True
    starts = 4 * cells + cells * np.arange(len(sizes))
    for start in starts[::2]:
        is_free[0, start + 1 : start + cells] = True
    for k, start in enumerate(starts[[1, -2]]):
        V[k, 0, start : start + cells + 1] = 1
    V, free = V.reshape(2, -1).T.copy(), np.flatnonzero(is_free)
    V[free] = splu(K[free][:, free].tocsc()).solve(-(K @ V)[free])
    return V.T @ K @ V


@pytest.mark.parametrize("ground", [0, 3])
def test_unequal_strips(ground):
    sizes = [6, 20, *([6, ground, 6] if ground else [6]), 5, 6]
    coarse, fine = (by_finite_differences(sizes, cells) for cells in (12, 24))
    assert half_space([20, 5], 6, ground) == pytest.approx((4 * fine - coarse) / 3, rel=2e-3)


def test_analyze_gives_what_a_cross_section_does():
    line = cqz.Line("T1", ("a", "0"), length="4 mm", width="15 um", gap="10 um", eps_r=EPS_R)
    typed = cqz.Line("T2", ("b", "0"), Z0=50, TD="5 ps")
    alone, first, second = cqz.analyze(cqz.Circuit([line, typed, strips(15, 10, 10)])).lines
    v = c / np.sqrt(6.45)
    Z0 = 1 / (v * EPS_0 * (1 + EPS_R) * 2 * ratio((15 / 35) ** 2))
    assert alone == ("T1", *map(pytest.approx, (Z0, 6.45, 4e-3 / v)), None, None)
    even, odd = 1e12 / v / np.array([163.9 - 12.88, 163.9 + 12.88])
    expected = pytest.approx((np.sqrt(even * odd), 6.45, 1e-3 / v, even, odd), rel=4e-4, abs=0)
    assert first[1:] == expected and second[1:] == expected
