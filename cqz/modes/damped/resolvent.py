"""Every root at once, as the eigenvalues 1 / (sigma - s) of the response to initial conditions.

The equations of motion themselves span twenty decades between a milliohm and a gigaohm. Their
resolvent at a real sigma is bounded, since a passive circuit has no root there.
"""

import numpy as np

from cqz.arrays import Array, Complex
from cqz.assembly import Dynamics
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.inverse_iteration import OFFSET, Roots, polished
from cqz.modes.dense.oscillators import ill_conditioned

#: Roots beyond this factor from sigma are lost in rounding. They are real if no inductance,
#: capacitance or gyrator could make an oscillation within a hundredth of that.
RESOLVED = 1e11
#: Roots up to this linewidth over frequency are polished, since they may turn out to be modes.
WIDEST_CANDIDATE = 1.2
#: A root that polishing moves by more than this share was rounding.
LARGEST_MOVE = 1e-2
#: kappa TD for a line whose ends return a millionth of a wave. Rounding alone makes fainter echoes.
FAINTEST_ECHO = 14.0


def all_roots(equations: DampedEquations, dynamics: Dynamics, statics: int) -> Roots:
    """The roots with a positive frequency, or none. Those that may be modes are exact."""
    sigma, coordinates = np.array([equations.typical + 0j]), dynamics.coordinates
    if len(coordinates) - statics < 2 or not equations.can_oscillate:
        return Roots(np.empty(0, complex), np.empty((equations.size, 0), complex))
    _refuse_unresolved(equations)
    inductive, roots = equations.network.is_inductive, np.sqrt(dynamics.values[coordinates])
    initial = (dynamics.T if isinstance(dynamics.T, np.ndarray) else dynamics.T.toarray()) / roots
    charges, currents = node_sources(equations, sigma, initial)
    z = equations.solve(sigma, charges - currents / sigma)
    later = equations.efforts(sigma, z) + inductive[:, None] * initial / sigma
    resolvent = sigma * roots[:, None] * later[coordinates]
    values, vectors = np.linalg.eig(resolvent if equations.tangents.largest else resolvent.real)
    # The wiring tells how many roots are zero.
    kept = np.argsort(np.abs(values - 1))[statics:]
    kept = kept[np.minimum(np.abs(values[kept]), np.abs(values[kept] - 1)) > 1 / RESOLVED]
    s = sigma * (1 - 1 / values[kept])
    found = Roots(s[s.imag < 0], z @ vectors[:, kept[s.imag < 0]])
    longest = max((tail.delay for tail in equations.network.tails), default=0.0)
    found = found.some(-2 * found.s.real * longest < FAINTEST_ECHO)
    candidates = found.within(WIDEST_CANDIDATE)
    exact = polished(equations, found.some(candidates))
    # A Q that depends on frequency had its value at sigma so far.
    allowed = LARGEST_MOVE + RESOLVED * equations.tangents.scaled.max(initial=0.0)
    moved, band = np.zeros(len(found.s), dtype=bool), equations.network.band
    moved[candidates] = ~(np.abs(exact.s / found.s[candidates] - 1) < allowed)
    if (-found.s[moved].imag < (2 * np.pi * band.high if band else np.inf)).any():
        raise ill_conditioned()
    found.s[candidates], found.z[:, candidates] = exact
    return found.some(~moved)


def roots_near(equations: DampedEquations, s: Complex, efforts: Array) -> Roots:
    """A first guess, from values of s and efforts that are about those of modes."""
    shifts = s + OFFSET * np.abs(s)
    charges, currents = node_sources(equations, shifts, efforts)
    return Roots(s, equations.solver(shifts)(charges - currents / shifts))


def node_sources(equations: DampedEquations, s: Array, efforts: Array) -> tuple[Complex, Complex]:
    """The charges q and currents f that initial efforts put on the rows of A.

    The Laplace transform of the motion that follows obeys A(s) z = q - f / s.
    """
    basis, inductive = equations.basis, equations.network.is_inductive
    charges = basis.to_capacitors.T @ equations.charges(s, efforts[~inductive])
    currents = basis.to_inductors.T @ efforts[inductive]
    rows = ((0, equations.size - basis.size), (0, 0))
    return np.pad(charges, rows), np.pad(currents, rows)


def _refuse_unresolved(equations: DampedEquations) -> None:
    network, sigma = equations.network, equations.typical
    sizes, inductive = np.abs(equations.masses), network.is_inductive
    # A cosine with no curvature is an open or a short, and sets no scale.
    sizes[[each.branch for each in network.nonlinear]] = [
        network.values[each.branch] for each in network.nonlinear
    ]
    reactances = np.where(inductive, sigma * sizes, 1 / (sigma * sizes))
    if network.impedance:
        reactances = np.append(reactances, network.impedance)
    # An L and a C resonate at sigma times the root of the ratio of their reactances.
    if reactances.max() > (RESOLVED / 100) ** 2 * reactances.min():
        raise ill_conditioned()
