"""The ways to give a line."""

import pytest
from pytest import approx
from scipy.constants import c

import cqz
from tests.netlist.support import element, refusal


@pytest.mark.parametrize(
    "values",
    [
        "TD=50ps",
        "F=5GHz",
        "F=10GHz NL=0.5",
        "length=5mm velocity=1e8",
        f"length=0.5cm eps_eff={(c / 1e8) ** 2!r}",
    ],
)
def test_every_form_gives_the_same_delay(values):
    assert element(f"T1 a b Z0=60 {values}").impedance_and_delay == approx(
        (60, 50e-12), rel=1e-14, abs=0
    )


#: Z0 and eps_eff by scikit-rf 2.3, whose elliptic integrals are an approximation.
@pytest.mark.parametrize(
    ("width", "gap", "height", "eps_r", "Z0", "eps_eff"),
    [
        (10e-6, 6e-6, 500e-6, 11.45, 50.904034, 6.224562),
        (10e-6, 6.6e-6, 500e-6, 10.0, 55.672052, 5.4995868),
        (200e-6, 100e-6, 300e-6, 9.8, 53.369845, 5.0964531),
        (2e-6, 12e-6, 20e-6, 11.9, 94.893448, 6.2283147),
    ],
)
def test_a_coplanar_waveguide_is_scikit_rfs(width, gap, height, eps_r, Z0, eps_eff):
    line = cqz.Line("T1", ["a", "b"], length=1, width=width, gap=gap, height=height, eps_r=eps_r)
    assert line.impedance_and_delay == approx((Z0, eps_eff**0.5 / c), rel=1e-7, abs=0)


def test_kinetic_inductance_adds_to_the_geometric_one():
    shape = "T1 a b length=1m width=10um gap=6um eps_r=11.45"
    (Z0, TD), (Zk, TDk) = (element(shape + Lk).impedance_and_delay for Lk in ("", " Lk=0.1nH/mm"))
    assert TD == approx(6.225**0.5 / c, rel=1e-12, abs=0)
    assert (Zk * TDk - Z0 * TD, TDk / Zk) == approx((1e-7, TD / Z0), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("T1 a b TD=35ps", "missing-key"),
        ("T1 a b Z0=50 TD=35ps length=4mm", "duplicate-key"),
        ("T1 a b Z0=50 length=4mm width=10um gap=6um eps_r=11", "duplicate-key"),
        ("T1 a b Z0=-50 TD=35ps", "bad-value"),
        ("T1 a b Z0=50 length=4mm eps_eff=0.5", "bad-value"),
        ("T1 a b c Z0=50 TD=35ps", "bad-nodes"),
    ],
)
def test_refusals(line, code):
    assert refusal(element, line).code == code


def test_spice_has_the_same_line():
    deck = "* line\nT1 a 0 b 0 Z0=50 TD=35p\nT2 a 0 b 0 zo=50 F=5g NL=0.175\n.end\n"
    for line in cqz.loads(deck, "spice").elements:
        assert line.ports == (("a", "0"), ("b", "0"))
        assert line.impedance_and_delay == approx((50, 35e-12), rel=1e-14, abs=0)
