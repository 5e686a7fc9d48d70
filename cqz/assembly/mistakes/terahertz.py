"""A qubit at terahertz, which is what megahertz give when they are read as gigahertz."""

import math
from collections import defaultdict

from cqz.assembly.network import Network
from cqz.errors import Notice, name_list
from cqz.graphs import DisjointSets

#: Above twice the gap of aluminium or niobium, so no superconducting qubit can be there.
HIGHEST_QUBIT = 1e12


def terahertz_qubits(network: Network) -> list[Notice]:
    """A cosine's frequency is at least that with every capacitor, or inductor, that it could see.

    So a junction's own fast mode, beside a slow one that it shares, gets no warning.
    """
    if not network.nonlinear:
        return []
    islands = DisjointSets(len(network.nodes))
    for (tail, head), inductive in zip(network.ends, network.inductive, strict=False):
        if inductive and tail and head:
            islands.join(tail, head)
    capacitance: dict[int, float] = defaultdict(float)
    for branch, (tail, head) in enumerate(network.ends):
        # Behind a port there could be any capacitance.
        if branch >= network.stored or not network.inductive[branch]:
            value = network.values[branch] if branch < network.stored else math.inf
            for island in {islands.lowest(tail), islands.lowest(head)}:
                capacitance[island] += value
    stored = zip(network.values, network.inductive, strict=True)
    inductance = math.inf if network.ports else sum(value for value, is_L in stored if is_L)
    found = {}
    for element in network.nonlinear:
        island = islands.lowest(max(network.ends[element.branch]))
        partner = capacitance[island] if element.is_junction else inductance
        period = 2 * math.pi * math.sqrt(partner * network.values[element.branch])
        if 0 < period < 1 / HIGHEST_QUBIT:
            found[element.name] = 1 / period
    if not found:
        return []
    message = (
        f"The plasma frequency of {name_list(list(found))} is {min(found.values()) / 1e12:.2g} THz "
        "or more, far above any qubit's. Check the units: a bare energy in a scqubits file is in "
        "GHz, so write MHz after one that is in MHz."
    )
    return [Notice("terahertz-qubit", message)]
