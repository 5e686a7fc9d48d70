"""Circuits of one wiring in canonical variables, which are found once for each linear part.

A flux, an offset charge or a junction's energy changes only the cosines and the offset charges.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cqz.arrays import Real
from cqz.assembly import Network, build_network
from cqz.circuit import Circuit
from cqz.errors import CqzError
from cqz.quantum.hamiltonian.canonical import Canonical, Cosines, canonical_form, centred
from cqz.quantum.hamiltonian.decouple import decoupled
from cqz.quantum.hamiltonian.two_tier import Biases, two_tier

#: Arguments of cosines are rounded to this many decimals, so that equal ones compare equal. That
#: moves a level by some hundredths of a hertz.
DECIMALS = 12


class Member(NamedTuple):
    network: Network
    biases: Biases
    #: That of the first circuit with this linear part. The two fields below replace its own.
    frame: Canonical
    offset_charges: Real
    cosines: Cosines

    @property
    def biased(self) -> set[int]:
        """The branches that have a flux or an offset charge."""
        network = self.network
        return {*network.offsets, *(e.branch for e in network.nonlinear if e.phase or e.shift)}

    def form(self) -> Canonical:
        return replace(self.frame, offset_charges=self.offset_charges, cosines=self.cosines)


def members_of(circuits: Sequence[Circuit]) -> list[Member] | None:
    """None unless all are lumped, have one wiring and can be quantized. Loss is left out."""
    try:
        networks = [build_network(circuit) for circuit in circuits]
        if networks[0].band or any(_wiring(each) != _wiring(networks[0]) for each in networks):
            return None
        groups: dict[object, list[int]] = {}
        for k, network in enumerate(networks):
            groups.setdefault(_linear_values(network), []).append(k)
        found: dict[int, Member] = {}
        for group in groups.values():
            alike = _alike(circuits[group[0]], [networks[k] for k in group])
            found.update(zip(group, alike, strict=True))
    except CqzError:
        return None
    return [found[k] for k in range(len(circuits))]


def _wiring(network: Network) -> object:
    return network.ends, network.names, [len(each.energies) for each in network.nonlinear]


def _linear_values(network: Network) -> object:
    values = list(network.values)
    for element in network.nonlinear:
        values[element.branch] = 0.0
    return *values, *network.mutuals, *network.resistances, *map(tuple, network.equations)


def _alike(first: Circuit, networks: list[Network]) -> list[Member]:
    model = two_tier(first)
    form = decoupled(canonical_form(model))
    frame = replace(form, phases=form.arguments.round(DECIMALS) + 0.0)
    members = []
    for network, biases in zip(networks, model.biases_of(networks), strict=True):
        # A resistor that became a short may have put junctions in parallel.
        twin = network.without_loss(model.network.shorted) if model.network.shorted else network
        ng, _, cosines = centred(model.lattice, twin, biases)
        members.append(Member(network, biases, frame, ng, cosines))
    return members
