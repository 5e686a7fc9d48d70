"""The sparse path, against closed forms and against the dense path."""

import numpy as np
import pytest

import cqz
from cqz.modes import analysis
from cqz.modes.linearise import linearise
from cqz.modes.sparse import node_basis
from cqz.modes.sparse.solver import sparse_solution
from tests.benchmarks.circuits import grid, qubit_lattice
from tests.circuits import circuit, codes, reference


def sparsely(wiring, count, near=None):
    linear = linearise(wiring)
    return analysis.tabulate(wiring, linear, sparse_solution(linear, count, near))


@pytest.mark.parametrize("gyrators", [False, True])
@pytest.mark.parametrize("shape", [(1, 1500), (30, 30)])
def test_ladders_and_lattices(shape, gyrators):
    text, expected = grid(*shape, gyrators)
    found = cqz.analyze(cqz.loads(text), modes=10)
    assert (found.method, found.sectors) == ("sparse", None)
    assert found.frequencies == pytest.approx(expected[:10], rel=1e-11)


def torus(size, stiffness=""):
    """A floating lattice whose modes come in clusters of four and eight."""
    sites = [(i, j) for i in range(size) for j in range(size)]
    lines = [f"C{i}_{j} n{i}_{j} 0 1" for i, j in sites]
    lines += [f"Lx{i}_{j} n{i}_{j} n{(i + 1) % size}_{j} 1" for i, j in sites]
    lines += [f"Ly{i}_{j} n{i}_{j} n{i}_{(j + 1) % size} 1" for i, j in sites]
    lines += [f"Lg{i}_{j} n{i}_{j} 0 {1 / stiffness}" for i, j in sites if stiffness]
    waves = 4 * np.sin(np.pi * np.arange(size) / size) ** 2
    omegas = np.sort(np.sqrt(np.add.outer(waves, waves).ravel() + (stiffness or 0)))
    return circuit(*lines), omegas[omegas > 0] / (2 * np.pi)


@pytest.mark.parametrize(
    ("count", "near", "stiffness"),
    [(14, None, 0), (14, None, 1e3), (11, 0.1, 0), (6, 1e9, 0), (6, 1e-9, 0), (5, 1 / np.pi, 0)],
)
def test_no_mode_of_a_cluster_is_missed_or_doubled(count, near, stiffness):
    wiring, all_modes = torus(20, stiffness)
    found = sparsely(wiring, count, near)
    nearest = np.sort(all_modes[np.argsort(np.abs(all_modes - min(near or 0, 1)))[:count]])
    assert found.frequencies == pytest.approx(nearest, rel=1e-11)
    assert (
        np.linalg.matrix_rank(sparse_solution(linearise(wiring), count, near).shapes.efforts)
        == count
    )


@pytest.mark.parametrize(
    "wiring",
    [
        reference("black_box_transmons"),
        reference("rf_squid_biased"),
        reference("flux_qubit"),
        reference("gyrator_fluxoniums"),
        circuit(
            "P1 a b ES=50GHz L=900nH ng=0.2",
            "C1 b 0 0.01fF",
            "L1 a 0 300nH",
            "J1 a 0 EJ=1GHz C=1fF flux=0.1",
        ),
        circuit("J1 a b EJ=90GHz flux=0.3", "J2 b 0 EJ=90GHz", "L1 a 0 1nH", "C1 a 0 1pF"),
    ],
    ids=lambda wiring: wiring.name,
)
def test_the_paths_agree_on_every_printed_quantity(wiring):
    dense, sparse = cqz.analyze(wiring), sparsely(wiring, 10)
    assert sparse.labels == dense.labels
    for key in ("frequencies", "participation", "phase_zpf", "anharmonicities", "cross_kerr"):
        assert getattr(sparse, key) == pytest.approx(getattr(dense, key), rel=1e-6, abs=1e-9), key
    shifts = dense.dressed_frequencies - dense.frequencies
    assert sparse.dressed_frequencies - sparse.frequencies == pytest.approx(shifts, rel=1e-4)


def test_some_modes_of_a_qubit_lattice_are_dressed_by_all():
    wiring = cqz.loads(qubit_lattice(12, 12))
    dense, sparse = cqz.analyze(wiring, modes=6, near=5.2e9), sparsely(wiring, 6, 5.2e9)
    # These modes are spread out, so their names depend on those of the modes not solved for.
    assert len(set(sparse.labels)) == 6
    assert sparse.participation == pytest.approx(dense.participation, abs=1e-6)
    assert sparse.cross_kerr == pytest.approx(dense.cross_kerr, rel=1e-6, abs=1)
    shifts = dense.dressed_frequencies - dense.frequencies
    assert sparse.dressed_frequencies - sparse.frequencies == pytest.approx(shifts, rel=1e-3)


def test_hundreds_of_equal_qubits():
    found = sparsely(circuit(*(f"J{k} q{k} 0 EJ=15GHz EC=0.2GHz" for k in range(300))), 4)
    assert len(set(found.labels)) == 4
    assert found.anharmonicities == pytest.approx([-0.2e9] * 4)
    assert codes(found) == {"large-degeneracy"}


@pytest.mark.parametrize("most_eliminated", [0, 1000])
def test_a_chain_of_capacitors_and_gyrators(monkeypatch, most_eliminated):
    monkeypatch.setattr(node_basis, "MOST_ELIMINATED", most_eliminated)
    lines = [f"C{k} n{k} 0 1" for k in range(201)] + [
        f"G{k} n{k} 0 n{k + 1} 0 1" for k in range(200)
    ]
    expected = 2 * np.cos(np.pi * np.arange(100, 95, -1) / 202)
    assert 2 * np.pi * sparsely(circuit(*lines), 5).frequencies == pytest.approx(
        expected, rel=1e-11
    )


def test_a_circuit_too_large_for_all_modes_points_to_the_options():
    with pytest.raises(cqz.RefusalError, match=r"(?s)--modes.*--near"):
        cqz.analyze(cqz.loads(grid(1, 4000, False)[0]))
