"""A network under construction: the nodes, branches and ports that the stamps add."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from cqz.arrays import Real
from cqz.assembly import coupling, ideal
from cqz.assembly.network import Network, Nonlinear
from cqz.circuit import Element, Inductor, PhaseSlip, Port, Resistor, Transformer, node_key
from cqz.circuit.constants import FLUX_QUANTUM
from cqz.errors import RefusalError

#: Stands in for the curvature of a cosine of zero height, whose branch needs some value.
NOMINAL_CURVATURE = 1e9


class NetworkBuilder:
    """Junctions named in `without` are opened, and phase slips shorted.

    Lines are modelled up to the frequency `highest`.
    """

    def __init__(self, without: Collection[str], highest: float) -> None:
        self.without, self.highest = without, highest
        self.coupled: set[str] = set()
        self.winding_nodes: dict[str, Port] = {}
        self.node_index = {"0": 0}
        self.port_ends: list[tuple[int, int]] = []
        self.port_owners: list[Element] = []
        self.impedances: list[float] = []
        self.resistors: list[Resistor] = []
        self.parts = Network(["0"], [], [], [], [], [], [], {}, [], [], None)

    def node(self, name: str) -> int:
        index = self.node_index.get(name)
        if index is None:
            index = self.node_index.setdefault(node_key(name), len(self.parts.nodes))
            self.node_index[name] = index
            if index == len(self.parts.nodes):
                self.parts.nodes.append(name)
        return index

    def branch(self, owner: Element, name: str, nodes: Port, inductive: bool, value: float) -> int:
        parts = self.parts
        parts.ends.append((self.node(nodes[0]), self.node(nodes[1])))
        parts.owners.append(owner)
        parts.names.append(name)
        parts.inductive.append(inductive)
        parts.values.append(float(value))
        return len(parts.values) - 1

    def lossy(self, Q: float | None, first: int) -> None:
        """Give a Q to the branches from `first` on."""
        if Q is not None:
            self.parts.qualities.update(dict.fromkeys(range(first, self.parts.stored), Q))

    def multiport(self, owner: Element, multiport: ideal.Multiport) -> None:
        first = len(self.port_ends)
        for tail, head in multiport.ports:
            self.port_ends.append((self.node(tail), self.node(head)))
            self.port_owners.append(owner)
        for equation in multiport.equations:
            self.parts.equations.append(
                [(first + port, kind, entry) for port, kind, entry in equation]
            )
        if multiport.impedance is not None:
            self.impedances.append(multiport.impedance)

    def winding(self, winding: coupling.Winding, nodes: Port, owner: Element) -> None:
        """An inductance. One that has mutuals waits for `add_coupled`."""
        if winding.name in self.coupled:
            self.winding_nodes[winding.name] = nodes
        else:
            self._inductor(winding, nodes, owner)

    def _inductor(self, winding: coupling.Winding, nodes: Port, owner: Element) -> int:
        if isinstance(winding, PhaseSlip):
            return self.branch(owner, f"{winding.name}.L", nodes, True, winding.L)
        index = self.branch(owner, winding.name, nodes, True, winding.L)
        if winding.flux:
            self.parts.offsets[index] = FLUX_QUANTUM * winding.flux
        self.lossy(winding.Q, index)
        return index

    def cosine(self, owner: Element, nodes: Port, nonlinear: Nonlinear) -> None:
        curvature = sum(k * k * abs(energy) for k, energy in enumerate(nonlinear.energies, 1))
        value = nonlinear.linear_value(curvature or NOMINAL_CURVATURE)
        self.branch(owner, owner.name, nodes, nonlinear.is_junction, value)
        self.parts.nonlinear.append(nonlinear)

    def add_coupled(self, group: coupling.CoupledGroup) -> None:
        ports = [self.winding_nodes[winding.name] for winding in group.windings]
        placed = dict(enumerate(ports))
        if group.reduced is not None:
            owners = group.windings
            _refuse_lossy(owners)
            placed = self.behind_transformer(owners, ports, group.reduced, currents_add=True)
        branches = {
            k: self._inductor(group.windings[k], nodes, group.windings[k])
            for k, nodes in placed.items()
        }
        for i, j, M in group.mutuals:
            if i in branches and j in branches and M:
                self.parts.mutuals.append((branches[i], branches[j], M))

    def behind_transformer(
        self,
        owners: Sequence[Element],
        ports: Sequence[Port],
        reduced: coupling.Reduced,
        *,
        currents_add: bool,
    ) -> dict[int, Port]:
        """Join `ports` to new nodes for the kept branches of a singular matrix; return those."""
        name = owners[0].name
        inner = {k: (f"{name}\n\n{k}", "0") for k in reduced.kept}
        if currents_add:
            element = Transformer(name, ports, [*inner.values()], reduced.turns.tolist())
        else:
            element = Transformer(name, [*inner.values()], ports, reduced.turns.T.tolist())
        first = len(self.port_owners)
        self.multiport(owners[0], ideal.transformer(element, reduced.error))
        self.port_owners[first : first + len(owners)] = owners
        return inner

    def coupled_capacitors(
        self, owner: Element, ports: list[Port], matrix: Real, error: Real
    ) -> None:
        placed = dict(enumerate(ports))
        reduced = coupling.reduce_singular(matrix, error)
        if reduced is not None:
            placed = self.behind_transformer([owner], ports, reduced, currents_add=False)
        branches = {
            k: self.branch(owner, owner.name, nodes, False, float(matrix[k, k]))
            for k, nodes in placed.items()
        }
        self.parts.mutuals.extend(
            (branches[i], branches[j], float(matrix[i, j]))
            for i in branches
            for j in branches
            if i < j and matrix[i, j]
        )

    def finish(self) -> Network:
        self.parts.ends.extend(self.port_ends)
        self.parts.owners.extend([*self.port_owners, *self.resistors])
        for resistor in self.resistors:
            self.parts.ends.append((self.node(resistor.nodes[0]), self.node(resistor.nodes[1])))
            self.parts.resistances.append(float(resistor.R))
        if not self.impedances:
            return self.parts
        mean = math.exp(math.fsum(map(math.log, self.impedances)) / len(self.impedances))
        return replace(self.parts, impedance=mean)


def _refuse_lossy(windings: Sequence[coupling.Winding]) -> None:
    for winding in windings:
        if isinstance(winding, Inductor) and winding.Q is not None:
            raise RefusalError(
                "lossy-perfect-coupling",
                f"{winding.name}: a perfectly coupled inductor has no energy of its own for a Q "
                "to refer to.",
                "Put a resistor in series with it, or give the coupling its true value below 1.",
                winding.location,
            )
