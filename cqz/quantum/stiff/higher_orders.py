"""The third and higher orders of perturbation theory in each junction's own fluctuations.

They are nearly all that lies beyond the second order, since the dark modes correlate two junctions
of a long array only weakly. Each junction gets one oscillator z that stands for all those modes:
it has their variance <z^2> = sum_m phases_m^2, and their static response sum_m phases_m^2 / f_m.
"""

import numpy as np
from numpy.polynomial import chebyshev

from cqz.arrays import Real
from cqz.quantum.site_bases import quadrature
from cqz.quantum.stiff.dark_modes import DarkModes

#: The series is asymptotic. At EJ / EC = 50 each order is a third of the one before, up to here.
LAST_ORDER = 6
#: The oscillator's states: each order adds about four quanta, and half the orders lead back.
STATES = 18
#: The result is a slow function of the mean phase, and is interpolated between so many points.
NODES = 9


def higher_orders(dark: DarkModes, u: Real) -> tuple[Real, Real]:
    """The sum of the orders from the third on, and the last order, as energies in hertz.

    They and `u`, the phases without the dark modes, have a column for each junction.
    """
    middle, half = (u.max(axis=0) + u.min(axis=0)) / 2, np.ptp(u, axis=0) / 2
    nodes = chebyshev.chebpts1(NODES)
    energies = _series(dark, middle + np.outer(nodes, half))
    at = (u - middle) / half.clip(min=np.finfo(float).tiny)
    total, last = (
        chebyshev.chebval(at, chebyshev.chebfit(nodes, each, NODES - 1), tensor=False)
        for each in (sum(energies[3:]), energies[-1])
    )
    return total, last


def _series(dark: DarkModes, u: Real) -> list[Real]:
    """Each order of the Rayleigh-Schroedinger series for the ground state of the oscillator z,
    under the perturbation R(u + z) - R(u). R is the cosine less its parabola.

    A force holds <z> at zero: the neighbours do not let one junction give way alone.
    """
    variances = (dark.phases**2).sum(axis=1)
    compliances = dark.phases**2 @ (1 / dark.frequencies)
    # A junction that no dark mode moves has nothing to add.
    rates = np.divide(compliances, variances, out=np.zeros_like(variances), where=variances > 0)
    points, vectors = quadrature(STATES)
    z = np.sqrt(2 * variances) * points[:, None, None]
    V = dark.remainders(u + z) - dark.remainders(u)
    lowering = np.diag(np.sqrt(np.arange(1, STATES)), 1)

    def on(matrix: Real, state: Real) -> Real:
        return np.asarray(np.tensordot(matrix, state, 1))

    ground = np.zeros((STATES, *u.shape))
    ground[0] = 1
    states, z_states = [ground], [on(lowering + lowering.T, ground)]
    energies, forces = [np.zeros(u.shape)], [np.zeros(u.shape)]
    for order in range(1, LAST_ORDER + 1):
        earlier = range(1, order)
        source = on(vectors, V * on(vectors.T, states[-1]))
        for k in earlier:
            source += forces[k] * z_states[order - k] - energies[k] * states[order - k]
        state = -source * rates / np.arange(STATES).clip(min=1)[:, None, None]
        state[0] = 0
        state[1] = -sum((states[k] * z_states[order - k]).sum(axis=0) for k in earlier) / 2
        energies.append(source[0])
        forces.append(-source[1] - state[1] / rates.clip(min=1 / dark.frequencies.max()))
        states.append(state)
        z_states.append(on(lowering + lowering.T, state))
    return energies
