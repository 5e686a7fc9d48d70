"""Each solver's stated error covers its distance from node quantization.

The tolerances are loose on purpose: the true errors are then far above the reference's own.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cqz
from cqz.design.spectrum import SpectrumSeries
from cqz.quantum import solver_choice
from tests.circuits import circuit
from tests.quantum.nodal import NodeModel, random_circuit

TOLERANCES = pytest.mark.parametrize("tol", [1e4, 1e5, 1e6])
#: Circuits of two coupled nodes, for which the reference converges.
SEEDS = pytest.mark.parametrize("seed", [7, 9, 12, 13, 24, 27, 38, 47, 50, 52, 60])
#: In hertz. Two references in bases of different sizes must agree to this.
REFERENCE_ERROR = 0.01


@cache
def exact_levels(wiring, count):
    model = NodeModel(wiring)
    coarse, fine = 1e9 * model.levels(count, 70, 1.2), 1e9 * model.levels(count, 90, 1.5)
    assert coarse == pytest.approx(fine, abs=REFERENCE_ERROR)
    return fine


def assert_covered(found, wiring):
    assert found.converged
    missed = np.abs(found.energies - exact_levels(wiring, len(found.energies)))
    assert (missed <= found.errors + REFERENCE_ERROR).all(), (missed, found.errors)


@pytest.fixture
def selected_basis(monkeypatch):
    monkeypatch.setattr(solver_choice, "MOST_PRODUCT_SITES", 0)


@SEEDS
@TOLERANCES
def test_in_a_product_basis(seed, tol):
    wiring = random_circuit(seed, most_nodes=2)
    assert_covered(cqz.spectrum(wiring, tol=tol), wiring)


@SEEDS
@TOLERANCES
def test_in_the_bases_of_the_point_before(seed, tol):
    first = random_circuit(seed, most_nodes=2)
    close = cqz.Circuit(
        [replace(e, C=1.002 * e.C) if e.name == "C1" else e for e in first.elements]
    )
    series = SpectrumSeries(tol=tol)
    series.solve(first)
    assert_covered(series.solve(close), close)


@SEEDS
@TOLERANCES
def test_in_a_selected_basis(seed, tol, selected_basis):
    wiring = random_circuit(seed, most_nodes=2)
    assert_covered(cqz.spectrum(wiring, tol=tol), wiring)


@pytest.mark.parametrize("coupling", ["EC=600MHz", "EC=150MHz", "EC=50MHz"])
@TOLERANCES
def test_in_a_selected_basis_where_second_order_falls_short(coupling, tol, selected_basis):
    lines = [f"J{k} {k} 0 EJ={12 + k}GHz" for k in (1, 2)]
    wiring = circuit(*lines, "C1 1 0 EC=0.4GHz", "C2 2 0 EC=0.4GHz", f"C12 1 2 {coupling}")
    assert_covered(cqz.spectrum(wiring, 3, tol), wiring)


def test_along_a_flux_sweep():
    series, tank = SpectrumSeries(8), ["C12 1 2 2fF", "C2 2 0 400fF", "L2 2 0 1.2nH"]
    for flux in np.linspace(0, 0.02, 5):
        wiring = circuit("J1 1 0 EJ=4GHz", "C1 1 0 EC=1GHz", f"L1 1 0 EL=1GHz flux={flux}", *tank)
        assert_covered(series.solve(wiring), wiring)
