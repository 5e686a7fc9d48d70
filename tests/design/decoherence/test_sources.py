"""Where noise enters, against slopes of f01."""

import math
from pathlib import Path

import pytest
from pytest import approx

import cqz
from tests.circuits import codes

FAULTS = Path(__file__).parents[2] / "faults"
RAMSEY = 2 * math.pi * math.sqrt(2 * abs(math.log(2 * math.pi * 10e-6)))
PARALLEL = "J1 q 0 EJ=6GHz C=18fF", "J2 q 0 EJ=4GHz", "L1 q 0 EL=0.8GHz flux=0.4"


def noisy(noise, *lines, **params):
    return cqz.loads(f"noise: {{{noise}}}\nelements: [{', '.join(lines)}]", **params)


def rate(lines, name, at):
    """That of 1e-6 flux quanta in one element."""
    low, high = (
        cqz.spectrum(noisy("", *lines, **{f"{name}.flux": at + step}), 2, 1).energies[1]
        for step in (-1e-5, 1e-5)
    )
    return RAMSEY * 1e-6 * abs(high - low) / 2e-5


@pytest.mark.parametrize(
    ("name", "Tphi"),
    [("loops_a", 1.506e-6), ("loops_b", 1.506e-6), ("island_a", 2.644e-6), ("island_b", 2.644e-6)],
)
def test_names_and_order_do_not_count(name, Tphi):
    assert cqz.coherence(FAULTS / f"{name}.yaml").modes[0].Tphi == approx(Tphi, rel=4e-4)


@pytest.mark.parametrize("flux", [0.35, 0.0])
def test_each_stated_flux_is_a_source_even_at_zero(flux):
    found = cqz.coherence(noisy("A_flux: 1e-6", *PARALLEL, **{"J2.flux": flux}))
    lines = (PARALLEL[0], f"{PARALLEL[1]} flux={flux}", PARALLEL[2])
    expected = {"J1+J2": rate(lines, "J2", flux), "J1+L1": rate(lines, "L1", 0.4)}
    rates = {each.element: each.rate for each in found.modes[0].channels if each.kind == "flux"}
    assert rates == approx(expected, 1e-4)
    assert "assumed-noise-source" not in codes(found)


def test_a_coarse_tolerance_does_not_spoil_a_time_beyond_its_error():
    lines = "J1 a 0 EJ=8.851GHz EC=0.91GHz", "L1 a 0 EL=0.561GHz flux=0.288", "Cg a r 3.991fF"
    chip = noisy("Q_cap: 2e6, x_qp: 1e-8", *lines, "Cr r 0 350fF", "Lr r 0 1.357nH")
    coarse, fine = (cqz.quantities(chip, "T1(J1)", tol=tol).values[0] for tol in (1e6, 10))
    assert coarse.value == approx(fine.value, abs=coarse.error + fine.error)


def test_a_loop_with_no_flux_has_the_mean_of_its_places():
    found = cqz.coherence(noisy("A_flux: 1e-6", *PARALLEL))
    squares = (
        rate(PARALLEL, "L1", 0.4) ** 2 + sum(rate(PARALLEL, J, 0) ** 2 for J in ("J1", "J2")) / 2
    )
    assert found.modes[0].Tphi == approx(squares**-0.5, rel=1e-4)
    assert "assumed-noise-source" in codes(found)


def test_a_flux_that_is_shared_out_over_one_loop_is_one_source():
    squid = "Ja q 0 EJ=9GHz C=80fF flux=-0.1", "Jb q 0 EJ=6GHz flux=0.1"
    Tphi = cqz.coherence(noisy("A_flux: 1e-6", *squid)).modes[0].Tphi
    assert Tphi == approx(1 / rate(squid, "Jb", 0.1), rel=1e-4)


@pytest.mark.parametrize(
    "lines",
    [
        ("J1 a b EJ=6GHz C=50fF ng=0.2", "Ca a G 10fF", "Cb b G 25fF"),
        ("J1 a b EJ=6GHz C=20fF ng=0.2", "Ca a G 40fF", "Cb b G 30fF", "Cd a d 9fF", "Ce d G 90fF"),
        ("J1 a G EJ=6GHz C=40fF ng=0.2", "J2 b G EJ=4GHz C=30fF ng=0.3", "Cc a b 5fF"),
    ],
)
def test_a_ground_plane_is_found_under_any_name(lines):
    named, grounded = (
        cqz.coherence(noisy("A_ng: 1e-4", *(line.replace(" G ", ground) for line in lines)))
        for ground in (" plane ", " 0 ")
    )
    assert [each.Tphi for each in named.modes] == approx([e.Tphi for e in grounded.modes], rel=1e-6)
    assert "plane is taken" in named.warnings[-1].message
    assert "assumed-noise-source" not in codes(grounded)
