"""The lossless approximation of a circuit: no Q, and each resistor a short or an open."""

import numpy as np

from cqz.assembly import Network
from cqz.graphs import DisjointSets, components
from cqz.modes.damped.equations import DampedEquations

#: A resistor is shorted if it is less than this share of the impedance round its loop. That is a
#: little over half, so that rounding does not decide for a matched load.
SHORT = 0.6
#: A short that closes a loop of inductors would carry a direct current that the resistor does not.
#: Such a resistor, as at the end of a flux line, is shorted only below this share.
SHORT_IN_A_LOOP = 0.05
#: Resistors are decided in this many turns, each of which sees the decisions before it. Of two in
#: series or in parallel, the second then does what the first has left undone.
TURNS = 16
#: A resistor that has been decided is multiplied or divided by this.
DECIDED = 1e6


def lossless_approximation(network: Network) -> Network:
    """The network with each resistor R shorted if R / (R + Z) is small, and otherwise open.

    Z is the impedance that the resistor sees, at a real Laplace frequency typical of the circuit.
    A unit voltage in series with the resistor drives the current 1 / (R + Z).
    """
    if not network.is_lossy:
        return network
    count = len(network.resistances)
    is_short = np.zeros(count, dtype=bool)
    if count:
        equations = DampedEquations(network, np.array(network.values))
        sigma, first = np.array([equations.typical + 0j]), equations.basis.size
        touching = components([set(network.ends[b]) - {0} for b in network.resistors])
        order = np.concatenate(touching)
        limits = np.where(_close_loops(network), SHORT_IN_A_LOOP, SHORT)
        # Random signs keep the resistors of one turn from acting together.
        signs = np.random.default_rng(0).choice([-1.0, 1.0], count)
        for turn in (order[k::TURNS] for k in range(min(TURNS, count))):
            sources = np.zeros((equations.size, 1))
            sources[first + turn, 0] = signs[turn]
            currents = -(sigma * equations.solver(sigma)(sources)[first:, 0]).real
            resistances = equations.resistances.copy()
            is_short[turn] = (resistances * currents * signs)[turn] < limits[turn]
            resistances[turn] *= np.where(is_short[turn], 1 / DECIDED, DECIDED)
            equations = equations.with_resistances(resistances)
    names = [network.owners[branch].name for branch in network.resistors]
    return network.without_loss(dict(zip(names, is_short.tolist(), strict=True)))


def _close_loops(network: Network) -> list[bool]:
    """For each resistor, whether inductive branches alone join its two ends."""
    joined = DisjointSets(len(network.nodes))
    for branch in np.flatnonzero(network.is_inductive).tolist():
        joined.join(*network.ends[branch])
    return [len({*map(joined.lowest, network.ends[b])}) == 1 for b in network.resistors]
