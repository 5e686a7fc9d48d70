"""Damped modes, against closed forms, exact polynomials, and one another's solvers."""

import math
from dataclasses import replace
from pathlib import Path

import mpmath
import numpy as np
import pytest
from pytest import approx

import cqz
from cqz.circuit.constants import EL_TIMES_L, HBAR, REDUCED_FLUX_QUANTUM
from cqz.modes import analysis
from cqz.modes.damped import solver
from cqz.modes.damped.nearly_diagonal import eigenpairs
from cqz.modes.linearise import linearise
from cqz.modes.sparse.solver import sparse_solution
from tests.benchmarks.circuits import read_out_lattice
from tests.benchmarks.random_lossy import errors
from tests.circuits import circuit, codes, reference
from tests.cli.running import cqz as run

L, C = 10e-9, 100e-15
OMEGA, Z = 1 / math.sqrt(L * C), math.sqrt(L / C)


def test_the_reference_circuits():
    folder = Path(__file__).parents[2] / "reference" / "loss"
    assert run("check", folder).stdout.count("ok  ") == 5


@pytest.mark.parametrize("Q", [1.2, 10, 1e6, 1e12])
@pytest.mark.parametrize("in_series", [False, True])
def test_a_tank_with_one_resistor(Q, in_series):
    wiring = [f"L1 a b {L}", f"R1 b 0 {Z / Q}"] if in_series else [f"L1 a 0 {L}", f"R1 a 0 {Z * Q}"]
    found = cqz.analyze(circuit(f"C1 a 0 {C}", *wiring))
    assert 2 * math.pi * found.frequencies == approx(
        [OMEGA * math.sqrt(1 - 0.25 / Q**2)], rel=1e-12
    )
    assert 2 * math.pi * found.linewidths == approx([OMEGA / Q], rel=1e-10)
    assert (found.lossy_elements, found.overdamped) == (("R1",), 0)


@pytest.mark.parametrize(("Q", "motions"), [(1.0, 1), (0.3, 2)])
def test_an_overdamped_tank_is_counted_and_not_listed(Q, motions):
    found = cqz.analyze(circuit(f"C1 a 0 {C}", f"L1 a 0 {L}", f"R1 a 0 {Z * Q}"))
    assert (len(found.frequencies), found.overdamped) == (0, motions)


def test_each_element_has_its_share():
    found = cqz.analyze(circuit(f"C1 a 0 {C} Q=1e6", f"L1 a 0 {L} Q=2e6", f"R1 a 0 {Z * 4e6}"))
    assert found.quality_factors == approx([4e6 / 7], rel=1e-9)
    shares = dict(zip(found.lossy_elements, found.loss[0], strict=True))
    assert shares == approx({"C1": 4 / 7, "L1": 2 / 7, "R1": 1 / 7}, rel=1e-9)


def test_the_noise_block_gives_a_q_to_those_that_have_none():
    tanks = circuit("C1 a 0 1pF", "L1 a 0 25nH", "C2 b 0 1pF Q=1e4", "L2 b 0 1nH")
    found = cqz.analyze(replace(tanks, noise=cqz.Noise(Q_cap=1e6, Q_cap_exponent=0.7, Q_ind=1e7)))
    own = 1e6 * (6e9 / found.frequencies[0]) ** 0.7
    assert 1 / found.quality_factors == approx([1 / own + 1e-7, 1e-4 + 1e-7], rel=1e-6)


@pytest.mark.parametrize("with_quality_factors", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_random_wirings(seed, with_quality_factors):
    frequency, linewidth = errors(seed, with_quality_factors)
    assert frequency < 1e-8
    assert linewidth < 1e-5


def same_modes(found, expected, rows=slice(None)):
    assert found.frequencies == approx(expected.frequencies[rows], rel=1e-10)
    assert found.linewidths == approx(expected.linewidths[rows], rel=1e-5)
    assert found.anharmonicities == approx(expected.anharmonicities[rows], rel=1e-5, abs=1e-2)


def test_following_the_lossless_modes_finds_every_root(monkeypatch):
    chip = cqz.loads(read_out_lattice(6, 7))
    with monkeypatch.context() as patch:
        patch.setattr(solver, "all_roots", None)
        followed = cqz.analyze(chip)
    monkeypatch.setattr(solver, "FEWEST_FOLLOWED", math.inf)
    same_modes(followed, cqz.analyze(chip))


@pytest.mark.parametrize("near", [None, 7e9])
@pytest.mark.parametrize(
    "chip",
    [cqz.loads(read_out_lattice(4, 5)), reference("loss/dielectric")],
    ids=["lattice", "dielectric"],
)
def test_the_sparse_path(chip, near):
    linear, every = linearise(chip), cqz.analyze(chip)
    found = analysis.tabulate(chip, linear, sparse_solution(linear, 6, near))
    same_modes(found, every, np.sort(np.argsort(np.abs(every.frequencies - (near or 0)))[:6]))


def test_kerr_terms_are_the_residues_of_the_impedance():
    """The filter's Q is 18, so that energies would give other weights."""

    def admittance(s):
        load = 1 / (50 + 1 / (s * 110e-15)) + s * 340e-15 + 1 / (s * 1.1e-9)
        resonator = 1 / (1 / load + 1 / (s * 4e-15)) + s * 400e-15 + 1 / (s * 1.2e-9)
        return 1 / (1 / resonator + 1 / (s * 4e-15)) + s * 80e-15 + 12e9 / (s * EL_TIMES_L)

    found = cqz.analyze(reference("loss/purcell_filter"))
    weights = []
    with mpmath.workdps(40):
        for f, width in zip(found.frequencies, found.linewidths, strict=True):
            start = mpmath.mpc(-math.pi * width, 2 * math.pi * f)
            s = mpmath.findroot(admittance, (start, start * (1 + 1e-9)), tol=1e-25)
            residue = 1 / mpmath.diff(admittance, s)
            weights.append(complex(1j * HBAR * residue / (s * REDUCED_FLUX_QUANTUM**2)))
    chi = -12e9 * np.outer(weights, weights).real
    assert found.anharmonicities == approx(chi.diagonal() / 2, rel=1e-6)
    assert found.cross_kerr[0, 1:] == approx(chi[0, 1:], rel=1e-6)


@pytest.mark.parametrize(
    "name", ["stiff/snail_res", "circulator_transmons", "phase_slip_qubit", "rf_squid_biased"]
)
def test_a_faint_loss_leaves_the_lossless_table(name):
    """These have cubic terms, gyration, a phase slip and a cosine of negative curvature."""
    lossless = cqz.analyze(reference(name))
    found = cqz.analyze(replace(reference(name), noise=cqz.Noise(Q_cap=1e9, Q_ind=1e9)))
    assert (found.labels, found.sectors) == (lossless.labels, lossless.sectors)
    for key in ("dressed_frequencies", "anharmonicities", "cross_kerr", "participation"):
        assert getattr(found, key) == approx(getattr(lossless, key), rel=1e-7, abs=1e-6)
    assert (found.linewidths > 0).all()


def test_a_resistor_frees_the_flux_of_its_loop():
    found = cqz.analyze(circuit("J1 a 0 EJ=4GHz C=20fF flux=0.3", "L1 a b 100nH", "R1 b 0 1mohm"))
    assert found.equilibrium_phases == approx([0], abs=1e-12)
    assert "idle-flux" in codes(found)


@pytest.mark.parametrize("coupling", [1e-5, 1e-3, 1.0])
def test_the_eigenpairs_of_a_nearly_diagonal_matrix(coupling):
    rng = np.random.default_rng(0)
    A = np.diag(np.repeat(np.arange(1, 31), 2)) + coupling * rng.normal(size=(60, 60, 2)) @ [1, 1j]
    values, vectors = eigenpairs(A)
    assert np.sort(values) == approx(np.sort(np.linalg.eigvals(A)), abs=1e-11)
    assert A @ vectors == approx(vectors * values, abs=1e-11)
