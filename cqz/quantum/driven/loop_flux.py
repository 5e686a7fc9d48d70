"""How a flux that changes in time divides among the branches of its loops.

A static flux may be written on any branch. One that changes may not, since the voltage that it
induces charges the capacitors (You, Sauls and Koch, Phys. Rev. B 99, 174512). Here the inductors
carry it, each in proportion to its inductance. In a loop of junctions alone it divides inversely as
their own capacitances. Only the sums round the loops enter, so it does not matter where it was
written.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.sparse.linalg import splu

from cqz.arrays import Real
from cqz.assembly import Network
from cqz.modes.damped.equations import DampedEquations

#: A junction with no capacitance of its own counts as having this share of the largest.
NO_CAPACITANCE = 1e-9
#: Added to the diagonal, as a share of its least entry, for nodes that no inductor holds.
REGULAR = 1e-10


def divided(equations: DampedEquations, written: Real) -> Real:
    """From the flux on each stored branch to that which it carries, with a column for each case."""
    network, carried = equations.network, np.zeros(written.shape)
    cosines = [each.branch for each in network.nonlinear]
    to_cosines = equations.across(cosines)
    loops = null_space(to_cosines[:, np.unique(to_cosines.indices)].toarray().T)
    shares = _inverse_capacitances(network)[:, None] * loops
    carried[cosines] = shares @ np.linalg.pinv(loops.T @ shares) @ loops.T @ written[cosines]
    inductors = np.setdiff1d(np.flatnonzero(network.is_inductive), cosines)
    if not len(inductors):
        return carried
    # The node fluxes psi that take the rest off the cosines, with the least energy.
    to_inductors, weights = equations.across(inductors.tolist()), 1 / equations.masses[inductors]
    weighted = to_inductors.T @ sparse.diags_array(weights := weights / weights.max())
    K = weighted @ to_inductors + REGULAR * weights.min() * sparse.eye_array(to_cosines.shape[1])
    slack = -REGULAR * sparse.eye_array(len(cosines))
    matrix = sparse.block_array([[K, to_cosines.T], [to_cosines, slack]], format="csc")
    right = np.vstack([-weighted @ written[inductors], (carried - written)[cosines]])
    psi = splu(matrix).solve(right)[: K.shape[0]]
    carried[inductors] = written[inductors] + to_inductors @ psi
    return carried


def _inverse_capacitances(network: Network) -> Real:
    """Relative ones. A phase slip is a wire, and takes no share."""
    owners = [network.owners[each.branch] for each in network.nonlinear]
    C = np.array([getattr(owner, "C", None) or 0.0 for owner in owners])
    inverse = 1 / np.maximum(C / (C.max(initial=0.0) or 1.0), NO_CAPACITANCE)
    return np.asarray(inverse * [each.is_junction for each in network.nonlinear])
