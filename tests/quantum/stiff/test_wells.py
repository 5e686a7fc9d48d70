"""Stiff junctions in their wells, against solvers that keep every period."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import mathieu_a, mathieu_b

import cqz
from cqz.circuit.constants import EC_TIMES_C
from cqz.quantum.model import reduction
from cqz.quantum.stiff import choice
from cqz.quantum.stiff.phase_slips import PhaseSlipBound
from tests.circuits import circuit, codes, reference
from tests.quantum.plane_waves import converged_levels, random_network

NETLISTS = sorted((Path(__file__).parents[2] / "reference" / "stiff").glob("*.yaml"))
#: In hertz. The references' levels are written to this or better.
REFERENCE_ERROR = 100


def ring(count, ratio, flux, weakest=0.5):
    """Equal junctions with a plasma frequency of 28 GHz, and one that is smaller."""
    EJ, EC = 10 * ratio**0.5, 10 / ratio**0.5
    lines = [f"J{k} {k} {(k + 1) % count} EJ={EJ}GHz EC={EC}GHz" for k in range(1, count)]
    return circuit(
        *lines, f"J0 0 1 EJ={weakest * EJ}GHz EC={EC / weakest}GHz flux={flux}", "Cs 0 1 100fF"
    )


def with_whole_periods(wiring, monkeypatch, levels=4, tol=300, **options):
    with monkeypatch.context() as patch:
        patch.setattr(reduction, "confined", lambda _, form, *rest: form)
        found = cqz.spectrum(wiring, levels, tol, **options)
    assert found.converged
    assert not found.stiff
    return found


def assert_covered(found, expected, slack):
    missed = np.abs(found.energies - expected)
    assert (missed <= found.errors + slack).all(), (missed, found.errors)


@pytest.mark.parametrize("path", NETLISTS, ids=lambda path: path.stem)
def test_the_references_hold(path):
    wiring = cqz.load(path)
    expected = [0, *(level.value for level in wiring.expect.levels)]
    found = cqz.spectrum(wiring, len(expected))
    assert found.converged
    assert_covered(found, expected, REFERENCE_ERROR)


@pytest.mark.parametrize("seed", range(40))
def test_random_networks_against_a_fourier_grid(seed, monkeypatch):
    monkeypatch.setattr(choice, "NARROW", np.inf)
    wiring = random_network(seed, sizes=[2])
    found = cqz.spectrum(wiring)
    assert found.converged
    expected, move = converged_levels(wiring, 6, found.energies[-1])
    assert_covered(found, expected, move + 3)


def test_a_second_well_that_moves_the_stiff_junctions_is_found():
    """The levels are from `converged_levels`, which takes some seconds here."""
    found = cqz.spectrum(random_network(93))
    assert found.stiff
    assert_covered(found, np.repeat([0, 21.7897006e9, 23.3646599e9], 2), REFERENCE_ERROR)


@pytest.mark.parametrize(("flux", "ratios"), [(0.2, (50, 65)), (0.5, (100, 170))])
def test_both_solvers_agree_across_their_border(flux, ratios, monkeypatch):
    kinds = set()
    for ratio in ratios:
        wiring = ring(4, ratio, flux, weakest=0.3)
        found, whole = cqz.spectrum(wiring, 4), with_whole_periods(wiring, monkeypatch)
        assert found.converged
        assert_covered(found, whole.energies, whole.errors)
        kinds.add(bool(found.stiff))
    assert kinds == {False, True}


@pytest.mark.parametrize(("ratio", "flux"), [(15, 0), (15, 0.3), (15, 0.5), (22, 0.3), (22, 0.5)])
def test_the_error_covers_the_slips_that_a_well_leaves_out(ratio, flux, monkeypatch):
    wiring = ring(4, ratio, flux, weakest=0.3)
    whole = with_whole_periods(wiring, monkeypatch, levels=3)
    monkeypatch.setattr(choice, "MOST_PERIODIC", 2)
    found = cqz.spectrum(wiring, 3)
    assert "not-converged" in codes(found)
    assert_covered(found, whole.energies, whole.errors)
    # The basis alone would not have covered it.
    assert (np.abs(found.energies - whole.energies) > found.errors - found.phase_slips).any()


@pytest.mark.parametrize("ratio", [20, 50, 100])
def test_the_bound_on_slips_is_a_transmons_charge_dispersion(ratio):
    q, f = ratio / 2, (8 * ratio) ** 0.5
    lows = np.array([mathieu_a(m, q) for m in range(3)])
    widths = np.array([mathieu_b(m + 1, q) for m in range(3)]) - lows
    slips = PhaseSlipBound(np.array([f]), np.array([[(2 / ratio) ** 0.5]]), np.zeros(1))
    excess = slips(lows - lows[0]) / widths
    assert (excess > 1).all()
    assert excess[0] < 1.3


def test_stiff_junctions_on_a_gyrator(monkeypatch):
    wiring = circuit(
        "J1 a m EJ=300GHz C=30fF",
        "J2 m 0 EJ=260GHz C=25fF",
        "J3 a 0 EJ=60GHz C=200fF flux=0.3",
        "G1 a 0 b 0 4000",
        "Cb b 0 300fF",
        "Lb b 0 1.2nH",
    )
    monkeypatch.setattr(choice, "NARROW", np.inf)
    found, whole = cqz.spectrum(wiring, 4), with_whole_periods(wiring, monkeypatch)
    assert found.stiff
    assert_covered(found, whole.energies, whole.errors)


@pytest.mark.parametrize("name", ["Ja1", "Js1"])
def test_matrix_elements_obey_the_josephson_relation(name):
    wiring = reference("stiff/snail")
    found = cqz.spectrum(wiring, 3, 100, matrix_elements=[name, f"{name}.C"])
    EC = EC_TIMES_C / next(each.C for each in wiring.elements if each.name == name)
    rate = 1j * np.subtract.outer(found.energies, found.energies) * found.operator(name, "phase")
    assert (
        np.abs(rate - 8 * EC * found.operator(f"{name}.C", "charge")).max() < 1e-3 * abs(rate).max()
    )


def test_matrix_elements_are_those_with_whole_periods(monkeypatch):
    whole = with_whole_periods(ring(3, 90, 0.3), monkeypatch, 3, 100, matrix_elements=["J1"])
    monkeypatch.setattr(choice, "NARROW", np.inf)
    well = cqz.spectrum(ring(3, 90, 0.3), 3, 1e4, matrix_elements=["J1"])
    assert well.stiff
    for quantity in ("charge", "sin_phase", "cos_phase"):
        assert np.abs(well.operator("J1", quantity)) == pytest.approx(
            np.abs(whole.operator("J1", quantity)), abs=1e-3
        )


@pytest.mark.parametrize("count", [9, 20])
def test_a_ring_of_soft_junctions_is_refused_before_any_work(count):
    steps = []
    with pytest.raises(cqz.RefusalError) as refusal:
        cqz.spectrum(ring(count, 5, 0.4), progress=lambda *step: steps.append(step))
    assert (refusal.value.code, steps) == ("too-large", [])


def test_levels_that_stay_meaningless_are_refused():
    lines = [f"Lc{k} q{k} q{k + 1} EL=0.5GHz" for k in range(9)]
    for k in range(10):
        lines += [f"J{k} q{k} 0 EJ={4 + k / 5}GHz EC=1GHz flux=0.5", f"L{k} q{k} 0 EL=0.6GHz"]
    with pytest.raises(cqz.RefusalError, match="10 coupled variables is beyond the limits"):
        cqz.spectrum(circuit(*lines))
