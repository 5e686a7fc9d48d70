"""Bands against published edges, a grid in the Landau gauge, Harper's equation and closed forms."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.constants import e, h

import cqz
from tests.circuits import circuit, codes
from tests.quantum.magnetic_cell import ONE_QUANTUM, Cell, cell_of, edges_of, pair

THREE_HALVES = Fraction(3, 2)
EJ, C = (3e9, 2e9), (10e-15, 10e-15)
#: In hertz: what the reference's own grid leaves.
GRID_ERROR = 300.0
#: So little memory keeps the denominators small.
LITTLE = 3e6


def edges(found):
    return np.array([band[:2] for band in found.bands])


def assert_subbands(found, expected):
    assert found.converged
    for band, own in zip(found.bands, expected, strict=True):
        assert np.array(band.subbands) == pytest.approx(own, abs=band.error + GRID_ERROR)
        assert (band.low, band.high) == (band.subbands[0][0], band.subbands[-1][1])


@pytest.mark.parametrize(
    ("values", "R", "fraction", "expected"),
    [
        ((2, 2, 2), 12906.40373, (1, 2), [0, 7.300886, 11.140819, 18.811587, 23.910362, 31.662068]),
        (
            (3, 2, 10),
            4302.134577,
            (3, 2),
            [0, 0.652443, 1.998143, 4.859169, 5.152688, 6.595389, 8.006844, 9.133441],
        ),
        ((15, 12, 80), 403.3251166, (16, 1), np.repeat([0, 2.985562, 5.862343, 7.941524], 2)),
    ],
)
def test_reference_edges(values, R, fraction, expected):
    first, second, each = values
    lines = f"J1 a 0 EJ={first}GHz C={each}fF", f"J2 b 0 EJ={second}GHz C={each}fF"
    found = cqz.spectrum(circuit(*lines, f"G1 a 0 b 0 {R}"), len(expected) // 2)
    assert edges(found).ravel() == pytest.approx(np.multiply(expected, 1e9), abs=1e4)
    assert found.converged
    assert found.energies.tolist() == [band.low for band in found.bands]
    assert found.flux_fraction == fraction
    assert {len(band.subbands) for band in found.bands} == {fraction[1]}


@pytest.mark.parametrize("seed", range(6))
def test_unequal_junctions_with_a_capacitor_between_the_ports(seed):
    rng = np.random.default_rng(seed)
    flux = Fraction(*[(1, 1), (2, 1), (1, 2), (5, 2), (4, 3), (3, 1)][seed])
    energies, own = rng.uniform(2e9, 5e9, 2).tolist(), rng.uniform(10e-15, 16e-15, 2).tolist()
    between = rng.uniform(0, 6e-15)
    found = cqz.spectrum(pair(flux, energies, own, f"C3 a b {between}F"), 1)
    assert_subbands(found, cell_of(flux, energies, own, between=between).subbands(1, 4))


def test_edges_away_from_the_corners_of_the_zone():
    """A third junction with a flux makes a triangular lattice that is not even."""
    found = cqz.spectrum(pair(1, EJ, C, "J3 a b EJ=1.5GHz flux=0.2"), 2)
    cell = cell_of(1, more=[(1.5e9, (1, -1), 0.2 * math.tau)], reach=5)
    expected = cell.subbands(2, 6, polished=True)
    assert np.abs(expected - cell.subbands(2)).max() > 1e7
    assert_subbands(found, expected)


def test_a_squid_is_a_junction_of_its_net_energy():
    net = abs(2e9 + 1.5e9 * np.exp(0.23j * math.tau))
    squid = pair(THREE_HALVES, (2e9, 2e9), C, "J3 a 0 EJ=1.5GHz flux=0.23")
    assert_subbands(cqz.spectrum(squid, 3), cell_of(THREE_HALVES, (net, 2e9)).subbands(3))


def test_a_squid_with_a_loop_inductance():
    """The loop's own mode weakens the second junction by exp(-<phi^2> / 2)."""
    L, own = 0.1e-12, 2e-15
    variance = math.sqrt(L / own) / 2 * (2 * e) ** 2 / (h / math.tau)
    net = abs(2e9 + 1.5e9 * np.exp(0.23j * math.tau - variance / 2))
    lines = f"J3 a s EJ=1.5GHz C={own}F", f"Ls s 0 {L}H flux=0.23"
    found = cqz.spectrum(pair(THREE_HALVES, (2e9, 2e9), (98e-15, 10e-15), *lines), 2)
    expected = cell_of(THREE_HALVES, (net, 2e9), (100e-15, 10e-15), reach=8).subbands(2)
    # The first junction has 2% of the loop's capacitance, and so a part in that mode.
    assert edges(found) == pytest.approx(edges_of(expected), abs=0.02 * variance * 2e9)


def test_a_resonator_beside_the_pair():
    found = cqz.spectrum(pair(1, EJ, C, "Cc a r 2fF", "Cr r 0 100fF", "Lr r 0 EL=20GHz"), 2)
    maxwell = np.array([[12, 0, -2], [0, 10, 0], [-2, 0, 102]]) * 1e-15
    cell = Cell(Fraction(1), maxwell, cell_of(1).cosines, reach=5, states=7, EL=20e9)
    assert_subbands(found, cell.subbands(2))


def test_a_circulator_with_a_shorted_port_is_a_gyrator():
    ports = "[[a, 0], [b, 0], [0, 0]]"
    found = circuit(
        "J1 a 0 EJ=3GHz C=10fF",
        "J2 b 0 EJ=2GHz C=10fF",
        f"{{name: X, type: circulator, ports: {ports}, R: {ONE_QUANTUM / 1.5}}}",
    )
    assert_subbands(cqz.spectrum(found, 3), cell_of(THREE_HALVES).subbands(3))


@pytest.mark.parametrize("ng", [0, 0.5])
def test_three_junctions_on_a_circulator(ng):
    """The two differences from the third phase are conjugate, and the whole charge is conserved."""
    found = circuit(
        "J1 a 0 EJ=1.5GHz C=5fF",
        "J2 b 0 EJ=1GHz C=6fF",
        f"J3 c 0 EJ=2GHz C=7fF ng={ng}",
        f"{{name: X, type: circulator, ports: [[a, 0], [b, 0], [c, 0]], R: {ONE_QUANTUM}}}",
    )
    T = np.array([[1, 0, 1], [0, 1, 1], [0, 0, 1]])
    cosines = [(energy, row, 0) for energy, row in zip((1.5e9, 1e9, 2e9), T, strict=True)]
    maxwell = T.T @ np.diag([5e-15, 6e-15, 7e-15]) @ T
    cell = Cell(Fraction(1), maxwell, cosines, reach=4, states=9, ng=ng)
    assert_subbands(cqz.spectrum(found, 1), cell.subbands(1))


def test_two_phase_slips_are_the_dual():
    L, R = C[0] * ONE_QUANTUM**2, ONE_QUANTUM * 1.5
    found = circuit(f"P1 a 0 ES=3GHz L={L}H", f"P2 b 0 ES=2GHz L={L}H", f"G1 a 0 b 0 {R}")
    assert_subbands(cqz.spectrum(found, 3), cell_of(THREE_HALVES).subbands(3))


def test_a_part_that_is_not_coupled_adds_its_levels_to_each_band():
    found = cqz.spectrum(pair(THREE_HALVES, EJ, C, "Cr r 0 1pF", "Lr r 0 10nH"), 4)
    (first, second), f = edges_of(cell_of(THREE_HALVES).subbands(2)), 1e10 / math.tau
    expected = np.array([first, first + f, second, first + 2 * f])
    assert edges(found) == pytest.approx(expected, abs=1e4)
    assert found.labels == ("ground", "Lr:1", "", "Lr:2")


def test_a_circuit_of_a_few_hertz_is_resolved_whatever_the_tolerance():
    found = cqz.spectrum(pair(THREE_HALVES, (3.0, 2.0), (1e-5, 1e-5)), 3)
    expected = edges_of(cell_of(THREE_HALVES).subbands(3)) / 1e9
    assert edges(found) == pytest.approx(expected, abs=0.01)


def test_names_order_and_the_gyrator_s_direction_do_not_matter():
    first = cqz.spectrum(pair(1.37, EJ, (8e-15, 11e-15), "C3 a b 3fF"), 3, memory=LITTLE)
    lines = "Jz x 0 EJ=3GHz C=8fF", "Ca y x 3fF", "Ja 0 y EJ=2GHz C=11fF"
    second = cqz.spectrum(circuit(f"G y 0 x 0 {ONE_QUANTUM / 1.37}", *lines), 3, memory=LITTLE)
    assert edges(first) == pytest.approx(edges(second), abs=1.0)
    assert first.errors == pytest.approx(second.errors, rel=1e-4)


def harper(flux, energies):
    """Each subband's edges in the lowest Landau level, by Chambers's relation at two corners."""
    p, q = flux.as_integer_ratio()
    first, second = np.multiply(energies, math.exp(-math.pi / 2 / flux))
    found = []
    for k1, k2 in product((0, math.pi), repeat=2):
        hop = np.roll(np.eye(p), 1, axis=0)
        hop[0] *= math.cos(k2)
        wave = np.diag(np.cos((math.tau * q * np.arange(p) + k1) / p))
        found.append(np.linalg.eigvalsh(-first * wave - second / 2 * (hop + hop.T)))
    return np.column_stack([np.min(found, axis=0), np.max(found, axis=0)]) - np.min(found)


@pytest.mark.parametrize("flux", [Fraction(3), Fraction(5, 2), Fraction(7, 3), Fraction(8, 5)])
@pytest.mark.parametrize("energies", [(1e6, 1e6), (1e6, 0.6e6)])
def test_weak_junctions_give_harper_s_spectrum(flux, energies):
    """The next Landau level is 20 GHz away or more, and moves an edge by EJ^2 over that."""
    count, q = math.floor(flux), flux.denominator
    found = cqz.spectrum(pair(flux, energies, (2e-15, 2e-15)), count, 1.0)
    expected = harper(flux, energies)[: count * q].reshape(count, q, 2)
    assert np.array([band.subbands for band in found.bands]) == pytest.approx(expected, abs=50.0)


@pytest.mark.parametrize("flux", [Fraction(377, 144), Fraction(353, 101), Fraction(601, 200)])
def test_weak_junctions_at_no_simple_fraction(flux):
    found = cqz.spectrum(pair(flux, (1e7, 1e7), (1e-17, 1e-17)), 2, 1.0, memory=LITTLE)
    expected = edges_of(harper(flux, (1e7, 1e7))[: 2 * flux.denominator].reshape(2, -1, 2))
    assert found.flux_fraction[1] < flux.denominator
    assert (np.abs(edges(found) - expected).max(axis=1) <= found.errors + 20.0).all()
    assert found.errors[0] < 0.01 * expected[0, 1]


@pytest.mark.parametrize("seed", range(12))
def test_errors_cover_the_kinks_of_the_butterfly(seed):
    rng = np.random.default_rng(seed)
    flux, energies = Fraction(int(rng.integers(125, 240)), 61), (1e7, rng.uniform(0.7, 1) * 1e7)
    found = cqz.spectrum(pair(flux, energies, (1e-17, 1e-17)), 2, 1.0, memory=LITTLE / 20)
    expected = edges_of(harper(flux, energies)[: 2 * flux.denominator].reshape(2, -1, 2))
    assert (np.abs(edges(found) - expected).max(axis=1) <= found.errors + 20.0).all()


@pytest.mark.parametrize(
    ("flux", "energies", "own"),
    [
        (Fraction(18, 11), EJ, C),
        (Fraction(13, 12), EJ, C),
        (Fraction(1, 12), (4e9, 3e9), C),
        (Fraction(6, 13), (2e9, 2e9), (2e-15, 2e-15)),
        (Fraction(7, 13), (2e9, 2e9), (2e-15, 2e-15)),
    ],
)
def test_the_error_between_two_fractions_is_honest(flux, energies, own):
    found = cqz.spectrum(pair(float(flux) * (1 + 2e-8), energies, own), 3, memory=LITTLE / 2)
    expected = edges_of(cell_of(flux, energies, own, reach=3.5).subbands(3))
    assert found.flux_fraction[1] < flux.denominator
    assert (np.abs(edges(found) - expected).max(axis=1) <= found.errors).all()
    assert not found.converged
    assert "no simple fraction" in found.warnings[-1].message
    assert all("flux fraction" in each for each in found.error_terms)


def test_a_landau_gap_passes_from_one_band_into_the_next():
    """Two Landau levels hold one state for each cell only at a flux of 1/2."""
    values = (2e9, 2e9), (2e-15, 2e-15)
    top, bottom = edges_of(cell_of(Fraction(1, 2), *values).subbands(2)).ravel()[1:3]
    for flux, meeting in ((0.4999, bottom), (0.5001, top)):
        first, second = cqz.spectrum(pair(flux, *values), 2, memory=LITTLE).bands
        assert abs(first.high - meeting) < first.error + 5e6 < 0.02 * (bottom - top)
        assert abs(second.low - meeting) < second.error + 5e6


def test_a_resistance_of_six_digits_is_near_its_fraction():
    found = cqz.spectrum(pair(ONE_QUANTUM / 4302.13), 3)
    expected = edges_of(cell_of(THREE_HALVES).subbands(3))
    assert edges(found) == pytest.approx(expected, abs=1e4)
    assert found.errors.max() < 1e5


def test_no_field_leaves_the_charge_dispersion_of_two_islands():
    EC, n = e**2 / 2 / h / C[0], np.arange(-8, 9)
    hop = np.eye(len(n), k=1) + np.eye(len(n), k=-1)
    width = sum(
        sign * np.linalg.eigvalsh(np.diag(4 * EC * (n - ng) ** 2) - each / 2 * hop)[0]
        for each in (6e9, 5e9)
        for sign, ng in ((-1, 0.0), (1, 0.5))
    )
    (band,) = cqz.spectrum(pair(1e-5, (6e9, 5e9)), 1, memory=LITTLE).bands
    assert band.high == pytest.approx(width, rel=1e-3)
    assert band.error < 1e-3 * width


def test_large_inductors_gather_the_levels_into_the_band():
    """Near its bottom a band is E'' K^2 / 2, and the inductors add EL phi^2 / 2 with phi = 2 pi i
    d/dK. So the levels are those of two oscillators, which close in as the root of EL.
    """
    cell, step = cell_of(1), 0.01
    corners = list(product((0.0, math.pi), repeat=2))
    bottom = np.array(min(corners, key=lambda K: cell.energies(K, 1)[0]))
    rises = [cell.energies(bottom + each, 1)[0] for each in (0 * bottom, *step * np.eye(2))]
    curvatures = np.sort(2 * (np.array(rises[1:]) - rises[0]) / step**2)
    (band,) = cqz.spectrum(pair(1), 1).bands
    inside, misses = [], []
    for EL in (1e8, 3e7, 1e7):
        found = cqz.spectrum(pair(1, EJ, C, f"L1 a 0 EL={EL}Hz", f"L2 b 0 EL={EL}Hz"), 6, 1e6)
        assert not found.bands
        inside.append(np.count_nonzero(found.energies < band.high))
        misses.append(found.energies[1] / math.tau / math.sqrt(EL * curvatures[0]) - 1)
    assert (inside[0], inside[-1]) == (1, 6)
    assert 1 < misses[0] > misses[1] > abs(misses[2])
    assert abs(misses[2]) < 0.1


def test_loss_adds_to_the_errors_of_both_edges():
    found = cqz.spectrum(pair(THREE_HALVES, EJ, (9.9e-15, 10e-15), "Cd a p 0.1fF", "R1 p 0 50"), 2)
    assert edges(found) == pytest.approx(edges_of(cell_of(THREE_HALVES).subbands(2)), abs=1e4)
    assert all(each["loss"] > 1e3 for each in found.error_terms)


def test_a_junction_and_a_phase_slip_on_one_oscillator_keep_their_levels():
    found = cqz.spectrum(circuit("J1 a 0 EJ=3GHz C=10fF", "P1 a 0 ES=2GHz L=100nH"), 3)
    assert (found.bands, found.flux_per_cell) == ((), None)


def test_two_pairs_are_refused_with_what_would_be_solved():
    more = "J3 c 0 EJ=3GHz C=9fF", "J4 d 0 EJ=3GHz C=9fF", "G2 c 0 d 0 3000", "Cq a c 1fF"
    with pytest.raises(cqz.RefusalError, match="J1, J2, J3 and J4") as caught:
        cqz.spectrum(pair(1.5, EJ, C, *more))
    assert caught.value.code == "noncommuting-loops"
    assert "one pair" in caught.value.remedy


def test_wide_bands_in_a_large_circuit_are_refused():
    parts = "Cc{k} r{k} a 1fF", "Cr{k} r{k} 0 1pF", "Lr{k} r{k} 0 1{k}nH"
    more = [each.format(k=k) for k in range(8) for each in parts]
    with pytest.raises(cqz.RefusalError, match="beyond the limits") as caught:
        cqz.spectrum(pair(1.5, EJ, C, *more))
    assert caught.value.code == "noncommuting-loops"


def test_the_two_tier_hamiltonian_has_the_guiding_centre():
    H = cqz.hamiltonian(pair(1.37), route="two-tier")
    assert H.labels[-1] == "guiding centre"
    assert H.frequencies == pytest.approx([1.37 / math.tau / ONE_QUANTUM / C[0], 0.0])
    first, second = (np.array(each.coefficients) for each in H.cosines)
    turns = (first * second.conj()).imag / math.pi
    assert (abs(turns[0]), turns.sum()) == pytest.approx((1 / 1.37, 0.0))
    assert "noncommuting-loops" in codes(cqz.analyze(pair(1.37)))
