"""Islands that junctions join, as in a quarton, against a plain matrix in node charges."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from scipy import sparse
from scipy.constants import e, h
from scipy.sparse.linalg import eigsh

import cqz
from cqz.defaults import DEFAULT_TOLERANCE
from cqz.quantum.levels import Levels, Request
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.stiff.choice import LevelsWanted
from tests.circuits import circuit


def node_levels(junctions, offsets, cutoff, count):
    """`junctions` are (node, node, EJ in GHz, C in fF, flux), and node 0 is ground."""
    size = len(offsets)
    unit, C = np.vstack([np.zeros(size, int), np.eye(size, dtype=int)]), np.zeros((size, size))
    H = 0
    for a, b, EJ, capacitance, flux in junctions:
        C += 1e-15 * capacitance * np.outer(unit[a] - unit[b], unit[a] - unit[b])
        hop = sparse.eye_array(1)
        for step in unit[a] - unit[b]:
            hop = sparse.kron(hop, sparse.eye_array(2 * cutoff + 1, k=-step))
        H = H - EJ / 2 * np.exp(2j * math.pi * flux) * hop
    n = np.array(list(product(range(-cutoff, cutoff + 1), repeat=size))) - offsets
    charging = 2 * e**2 / h / 1e9 * (n @ np.linalg.inv(C) * n).sum(axis=1)
    H = (H + H.conj().T + sparse.diags_array(charging)).tocsr()
    start = np.random.default_rng(0).standard_normal(len(n))
    found = np.sort(eigsh(H, count, which="SA", v0=start, tol=1e-9, ncv=30)[0])
    return 1e9 * (found - found[0])


def quarton(chain, flux):
    """Two light transmons, a chain of junctions between them, and a small one across it."""
    nodes = [1, *range(3, chain + 2), 2]
    links = [(a, b, 9 + a, 5, 0) for a, b in pairwise(nodes)]
    return [(1, 0, 5, 25, 0), (2, 0, 7, 22, 0), *links, (1, 2, 10 / chain, 2, flux)]


def netlist(junctions, offsets):
    lines = [
        f"J{k} {a} {b} EJ={EJ}GHz C={C}fF flux={flux}"
        for k, (a, b, EJ, C, flux) in enumerate(junctions)
    ]
    return circuit(*lines, *(f"Cg{k} {k} 0 1e-30 ng={ng}" for k, ng in enumerate(offsets, 1)))


@pytest.mark.parametrize(
    ("flux", "offsets"),
    [(0.5, [0, 0, 0]), (0.3, [0, 0, 0]), (0.3, [0.1, 0, 0.4]), (0.4, [0.2, 0, 0.3, 0.1])],
)
def test_a_quarton_has_the_levels_of_its_node_charges(flux, offsets, monkeypatch):
    # These junctions are light, to keep the plain matrix small, so new charges gain little.
    monkeypatch.setattr("cqz.quantum.hamiltonian.islands.WORTH_A_CHANGE", 1.0)
    junctions = quarton(len(offsets) - 1, flux)
    found = cqz.spectrum(netlist(junctions, offsets), 4, tol=3e4)
    assert found.converged
    # Four islands get new charges, whose offsets must follow.
    model = reduce_circuit(netlist(junctions, offsets), LevelsWanted(3e4, 4))
    assert model.is_plain == (len(offsets) < 4)
    expected = node_levels(junctions, offsets, 7 if len(offsets) < 4 else 5, 4)
    # The plain matrix of four islands is itself a few kilohertz off.
    assert (np.abs(found.energies - expected) <= found.errors + 5e3 * (len(offsets) > 3) + 20).all()


def test_a_resonator_beside_joined_islands_needs_few_of_their_levels():
    junctions = quarton(2, 0.5)
    lines = [
        f"J{k} {a} {b} EJ={EJ}GHz C={C}fF flux={f}" for k, (a, b, EJ, C, f) in enumerate(junctions)
    ]
    found = cqz.spectrum(circuit(*lines, "Cg 1 r 1e-18", "Cr r 0 400fF", "Lr r 0 0.1nH"), 3, 1e4)
    assert found.converged
    assert found.basis_size < 1000
    # An attofarad lowers a level by some parts in 1e5.
    assert found.energies == pytest.approx(node_levels(junctions, [0] * 3, 7, 3), rel=5e-5)


def test_only_a_default_tolerance_settles_and_only_after_seconds_of_work():
    levels = Levels(np.array([0, 5e9, 1e10]), np.array([1e3, 2e4, 8e4]), None, None)
    request = Request(3, 1e3, 1e9, settled_share=1e-5)
    assert request.accepted(levels, work=1e6) == 1e3
    assert request.accepted(levels, work=1e11) == pytest.approx(1e5)
    assert Request(3, 1e3, 1e9).accepted(levels, work=1e11) == 1e3


def test_a_slow_spectrum_settles_for_a_share_of_each_level(monkeypatch):
    chip = cqz.example("circulator_qubits")
    fine = cqz.spectrum(chip, tol=float(DEFAULT_TOLERANCE) / 1e3)
    monkeypatch.setattr("cqz.quantum.levels.SECOND_OF_WORK", 0)
    settled = cqz.spectrum(chip, tol=type(DEFAULT_TOLERANCE)(10))
    assert settled.converged
    assert settled.basis_size < fine.basis_size
    assert 10 < settled.errors.max() <= settled.tolerance
    assert (np.abs(settled.energies - fine.energies) <= settled.errors).all()
