"""Turn a circuit's elements into the branches of a network."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from cqz.arrays import Real
from cqz.assembly import coupling, ideal
from cqz.assembly.foster import synthesise
from cqz.assembly.network import Network, Nonlinear
from cqz.assembly.winding_flux import moved_off
from cqz.circuit import (
    BlackBox,
    CapacitanceMatrix,
    Capacitor,
    Circuit,
    Circulator,
    Element,
    Gyrator,
    Inductor,
    Junction,
    PhaseSlip,
    Port,
    Scattering,
    Transformer,
    node_key,
)
from cqz.circuit.constants import COOPER_PAIR, FLUX_QUANTUM
from cqz.errors import InputError

#: Stands in for the curvature of a cosine of zero height, whose branch needs some value.
NOMINAL_CURVATURE = 1e9


def build_network(circuit: Circuit, without: Collection[str] = ()) -> Network:
    """The circuit's network. Junctions named in `without` are opened, and phase slips shorted."""
    if not isinstance(circuit, Circuit):
        raise InputError(
            "bad-argument",
            f"expected a Circuit, not {type(circuit).__name__}.",
            "Make one with cqz.load(path), cqz.loads(text) or cqz.Circuit(elements).",
        )
    elements = sorted(circuit.elements, key=lambda element: element.name.casefold())
    groups = list(coupling.coupled_groups(elements))
    perfect = (winding for group in groups if group.reduced for winding in group.windings)
    biased = [winding for winding in perfect if isinstance(winding, Inductor) and winding.flux]
    if biased and any(
        isinstance(e, Junction | PhaseSlip) and e.name not in without for e in elements
    ):
        elements = moved_off(biased, elements, lambda probed: _network(probed, without))
        return _network(elements, without)
    return _network(elements, without, groups)


def _network(
    elements: Sequence[Element],
    without: Collection[str],
    groups: Sequence[coupling.CoupledGroup] | None = None,
) -> Network:
    builder = _Builder(without)
    groups = list(coupling.coupled_groups(elements)) if groups is None else groups
    builder.coupled = {winding.name for group in groups for winding in group.windings}
    for element in elements:
        builder.add(element, element)
    for group in groups:
        builder.add_coupled(group)
    return builder.finish()


class _Builder:
    def __init__(self, without: Collection[str]) -> None:
        self.without = without
        self.coupled: set[str] = set()
        self.winding_nodes: dict[str, Port] = {}
        self.node_index = {"0": 0}
        self.port_ends: list[tuple[int, int]] = []
        self.port_owners: list[Element] = []
        self.impedances: list[float] = []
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
        parts.values.append(value)
        return len(parts.values) - 1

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

    def add(self, element: Element, owner: Element) -> None:
        if isinstance(element, Capacitor):
            index = self.branch(owner, element.name, element.nodes, False, element.C)
            if element.ng:
                self.parts.offsets[index] = -COOPER_PAIR * element.ng
        elif isinstance(element, Inductor):
            if element.name in self.coupled:
                self.winding_nodes[element.name] = element.nodes
            else:
                self.inductor(element, element.nodes, owner)
        elif isinstance(element, Junction):
            self.junction(element)
        elif isinstance(element, PhaseSlip):
            self.phase_slip(element)
        elif isinstance(element, Gyrator):
            self.multiport(owner, ideal.gyrator(element))
        elif isinstance(element, Circulator | Scattering):
            self.multiport(owner, ideal.scatterer(element))
        elif isinstance(element, Transformer):
            self.multiport(owner, ideal.transformer(element))
        elif isinstance(element, CapacitanceMatrix):
            self.capacitance_matrix(element)
        elif isinstance(element, BlackBox):
            parts, turns_error = synthesise(element)
            for part in parts:
                if isinstance(part, Transformer):
                    self.multiport(element, ideal.transformer(part, turns_error))
                else:
                    self.add(part, element)

    def inductor(self, winding: coupling.Winding, nodes: Port, owner: Element) -> int:
        if isinstance(winding, PhaseSlip):
            return self.branch(owner, f"{winding.name}.L", nodes, True, winding.L)
        index = self.branch(owner, winding.name, nodes, True, winding.L)
        if winding.flux:
            self.parts.offsets[index] = FLUX_QUANTUM * winding.flux
        return index

    def cosine(self, owner: Element, nodes: Port, nonlinear: Nonlinear) -> None:
        curvature = sum(k * k * abs(energy) for k, energy in enumerate(nonlinear.energies, 1))
        value = nonlinear.linear_value(curvature or NOMINAL_CURVATURE)
        self.branch(owner, owner.name, nodes, nonlinear.is_junction, value)
        self.parts.nonlinear.append(nonlinear)

    def junction(self, element: Junction) -> None:
        if element.name not in self.without:
            energies = (element.EJ, *element.harmonics)
            # Whole quanta change nothing, and would cost digits.
            phase = 2 * math.pi * math.remainder(element.flux, 1)
            cosine = Nonlinear(element.name, self.parts.stored, True, energies, phase, -element.ng)
            self.cosine(element, element.nodes, cosine)
        if element.C:
            self.branch(element, f"{element.name}.C", element.nodes, False, element.C)

    def phase_slip(self, element: PhaseSlip) -> None:
        tail, head = element.nodes
        if element.name not in self.without:
            middle = f"{element.name}\n" if element.L else head
            phase = -2 * math.pi * math.remainder(element.ng, 1)
            branch, energies = self.parts.stored, (element.ES,)
            cosine = Nonlinear(element.name, branch, False, energies, phase, element.flux)
            self.cosine(element, (tail, middle), cosine)
            tail = middle
        elif not element.L:
            self.multiport(element, ideal.wire(element.nodes))
        if element.name in self.coupled:
            self.winding_nodes[element.name] = (tail, head)
        elif element.L:
            self.inductor(element, (tail, head), element)

    def add_coupled(self, group: coupling.CoupledGroup) -> None:
        ports = [self.winding_nodes[winding.name] for winding in group.windings]
        placed = dict(enumerate(ports))
        if group.reduced is not None:
            owners = group.windings
            placed = self.behind_transformer(owners, ports, group.reduced, currents_add=True)
        branches = {
            k: self.inductor(group.windings[k], nodes, group.windings[k])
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

    def capacitance_matrix(self, element: CapacitanceMatrix) -> None:
        nodes, matrix, error = coupling.merged_nets(element)
        plain = coupling.plain_capacitors(nodes, matrix, error)
        if plain is None:
            self.coupled_capacitors(element, [(node, "0") for node in nodes], matrix, error)
        for ends, value in plain or ():
            self.branch(element, element.name, ends, False, value)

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
        self.parts.owners.extend(self.port_owners)
        if not self.impedances:
            return self.parts
        mean = math.exp(math.fsum(map(math.log, self.impedances)) / len(self.impedances))
        return replace(self.parts, impedance=mean)
