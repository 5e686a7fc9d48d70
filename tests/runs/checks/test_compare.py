from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import unitary_group

from cqz import RefusalError
from cqz.runs.checks.compare import Targets, Wanted, kerr_sum, pair_up, solve_levels
from cqz.runs.solvers import SpectrumSolver

seeded = settings(derandomize=True, max_examples=40, deadline=None, database=None)
places = st.sets(st.integers(1, 30), max_size=12).map(sorted)


@seeded
@given(places, places)
def test_every_mode_that_stayed_is_paired_with_itself(before, after):
    pairs = pair_up([Wanted(value, 0.1) for value in before], after)
    assert {before[i] for i, j in pairs.items() if before[i] == after[j]} == {*before} & {*after}
    assert list(pairs) == sorted(pairs)
    assert list(pairs.values()) == sorted(set(pairs.values()))


@seeded
@given(places, places)
def test_with_none_in_tolerance_as_many_as_possible_are_paired(before, after):
    pairs = pair_up([Wanted(value + 0.5, 0.1) for value in before], after)
    assert len(set(pairs.values())) == min(len(before), len(after))


def test_modes_that_all_moved_are_paired_in_order():
    wanted = [Wanted(value, 1e-6) for value in (5.0, 5.1, 7.0)]
    assert pair_up(wanted, [5.11, 5.22, 7.1]) == {0: 0, 1: 1, 2: 2}
    assert pair_up(wanted, [1.0, 5.01, 5.11, 7.01]) == {0: 1, 1: 2, 2: 3}


@seeded
@given(st.integers(0, 1000))
def test_kerr_sums_do_not_depend_on_the_basis_of_a_degenerate_group(seed):
    def sums(phases):
        kerr = -(np.abs(phases) ** 2) @ (np.abs(phases) ** 2).T
        alphas = np.diag(kerr) / 2
        modes = SimpleNamespace(anharmonicities=alphas, cross_kerr=kerr - np.diag(2 * alphas))
        return kerr_sum(modes, [0, 1, 2], [0, 1, 2]), kerr_sum(modes, [0, 1, 2], [3])

    phases = np.random.default_rng(seed).normal(size=(4, 5))
    mixed = np.vstack([unitary_group.rvs(3, random_state=seed) @ phases[:3], phases[3:]])
    assert sums(mixed) == pytest.approx(sums(phases))


def solver_with_errors(monkeypatch, best):
    """Stands for a solver whose level is off by all of its tolerance, down to `best`."""

    def solve(solver, _):
        error = max(solver.tol, best)
        return SimpleNamespace(
            basis_converged=error <= solver.tol,
            basis_tolerance=solver.tol,
            energies=np.array([0, 5e9 + error]),
            errors=np.array([0, error]),
        )

    monkeypatch.setattr(SpectrumSolver, "__call__", solve)


def test_a_level_near_the_edge_of_its_tolerance_is_solved_more_finely(monkeypatch):
    solver_with_errors(monkeypatch, best=0)
    targets = Targets("expect", levels=(Wanted(5e9 - 4e3, 1e4),))
    assert solve_levels(None, [targets], 1e9).energies[1] == 5e9 + 1e3


def test_unconverged_levels_neither_pass_nor_fail(monkeypatch):
    solver_with_errors(monkeypatch, best=1e6)
    with pytest.raises(RefusalError, match="did not converge"):
        solve_levels(None, [Targets("expect", levels=(Wanted(5e9, 1e4),))], 1e9)
