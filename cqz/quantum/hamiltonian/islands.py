"""Whole-number combinations of the periodic variables, whose charges fluctuate as little as can be.

The variables start as junctions' phases. The charge that goes with one of a chain is then that of
every island behind it, and needs the states of them all.
"""

from dataclasses import replace
from itertools import permutations

import numpy as np

from cqz.arrays import Index, Real
from cqz.graphs import linked_sets
from cqz.quantum.hamiltonian.canonical import Canonical

#: Fewer joined variables are quick as they are, and keep their junctions' phases.
FEWEST_JOINED = 4
#: A change must divide the number of charge states by this, and each step of it by the second.
WORTH_A_CHANGE, WORTH_A_STEP = 1.5, 1.02
#: A phase that no cosine holds is given this share of its charging energy as a curvature.
LEAST_CURVATURE = 0.05


def charge_covariance(kinetic: Real, curvature: Real) -> Real:
    """<N N^T> in the ground state of H = (N^T kinetic N + theta^T curvature theta) / 2."""
    root = np.linalg.cholesky(kinetic)
    floor = LEAST_CURVATURE * np.diag(kinetic.diagonal())
    squares, axes = np.linalg.eigh(root.T @ (curvature + floor) @ root)
    shapes = np.linalg.solve(root.T, axes)
    return np.asarray((shapes * np.sqrt(squares) / 2) @ shapes.T)


def with_narrow_charges(form: Canonical) -> Canonical:
    """N becomes M N, and theta becomes M^-T theta, for a matrix M of whole numbers and det 1."""
    periodic, size = form.periodic, form.size
    if periodic < FEWEST_JOINED:
        return form
    M = np.eye(periodic, dtype=np.intp)
    links = ([site for site in each.sites() if site < periodic] for each in form.harmonics)
    for part in linked_sets(periodic, filter(None, links)):
        if len(part) >= FEWEST_JOINED:
            rates = ((abs(each.amplitude), each.x[part]) for each in form.harmonics)
            curvature = np.add.reduce([height * np.outer(x, x) for height, x in rates])
            kinetic = form.Q[np.ix_(*[np.add(part, size)] * 2)]
            M[np.ix_(part, part)] = _shortest(charge_covariance(kinetic, curvature))
    if np.array_equal(M, np.eye(periodic)):
        return form
    states, phases = form.states.copy(), form.arguments.copy()
    states[:, size : size + periodic] = states[:, size : size + periodic] @ np.linalg.inv(M).round()
    phases[:, :periodic] = phases[:, :periodic] @ M.T
    ng = M @ form.offset_charges
    return replace(form, states=states, phases=phases, offset_charges=ng - ng.round() + 0.0)


def _shortest(covariance: Real) -> Index:
    """Rows that Lagrange's reduction has made short: one is taken from another while that helps."""
    M, is_done = np.eye(len(covariance), dtype=np.intp), False
    while not is_done:
        is_done = True
        for a, b in permutations(range(len(M)), 2):
            row = M[a] - round(M[a] @ covariance @ M[b] / (M[b] @ covariance @ M[b])) * M[b]
            if WORTH_A_STEP**2 * (row @ covariance @ row) < M[a] @ covariance @ M[a]:
                M[a], is_done = row, False
    gain = np.sqrt(covariance.diagonal() / (M @ covariance @ M.T).diagonal()).prod()
    return M if gain > WORTH_A_CHANGE else np.eye(len(M), dtype=np.intp)
