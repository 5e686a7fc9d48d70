"""The two-tier Hamiltonian for people: its variables in terms of the user's nodes and elements."""

import math
from typing import NamedTuple

import numpy as np

from cqz.arrays import Index
from cqz.assembly import Network, build_network
from cqz.circuit import Circuit
from cqz.errors import name_list
from cqz.modes.black_box import as_cosine
from cqz.modes.linearise import loss_removed, lossless_network, model_notices
from cqz.modes.naming import name_modes
from cqz.quantum.hamiltonian.two_tier import Biases, Tuning, TwoTier, two_tier
from cqz.quantum.results import TwoTierHamiltonian, Variable

#: Biases that differ by less than this many quanta differ by rounding alone.
SAME_BIAS = 1e-9
#: The label of the oscillator of no frequency that a conjugate pair of loops adds.
GUIDING_CENTRE = "guiding centre"


def two_tier_hamiltonian(circuit: Circuit) -> TwoTierHamiltonian:
    """The oscillators, their couplings to the integer charges, the charging matrix and cosines."""
    written = build_network(circuit)
    hamiltonian = two_tier(lossless_network(written), written)
    displacements = hamiltonian.displacements()
    windings = hamiltonian.lattice.inverse[:, : hamiltonian.lattice.periodic].tolist()
    offsets, offset_charges, _ = hamiltonian.biases
    centre = hamiltonian.centre_coefficients
    coefficients, added = np.hstack([hamiltonian.coefficients, centre]), (0, centre.shape[1])
    parts = zip(hamiltonian.network.nonlinear, offsets, coefficients, windings, strict=True)
    return TwoTierHamiltonian(
        name=circuit.name,
        source=circuit.source,
        variables=Variables(hamiltonian).at(hamiltonian.network, hamiltonian),
        labels=name_modes(hamiltonian.shapes).labels + (GUIDING_CENTRE,) * centre.shape[1],
        frequencies=np.pad(hamiltonian.shapes.frequencies, added),
        couplings=np.pad(hamiltonian.couplings, ((0, 0), added)),
        charging=displacements @ displacements.T / 8,
        offset_charges=offset_charges,
        cosines=tuple(
            as_cosine(element, math.remainder(offset, 2 * math.pi), row, tuple(winding))
            for element, offset, row, winding in parts
        ),
        warnings=(
            *circuit.warnings,
            *hamiltonian.notices,
            *model_notices(hamiltonian.network),
            *loss_removed(hamiltonian.network),
        ),
    )


class _Bias(NamedTuple):
    """The number that ends a variable's description: an element's `key`, or `sign` times that."""

    key: str
    sign: int
    #: The variable's own branches, and their nodes but for ground.
    branches: set[int]
    nodes: set[int]

    def as_typed(self, network: Network, value: float) -> str:
        """A bias as the netlist has it, if one element's key accounts for it.

        The way round a loop is arbitrary, and whole quanta change nothing, so -0.3 may have been
        typed as 0.3 or 0.7. Of several elements that fit, the nearest to the variable is taken.
        """
        bias = self.sign * value
        fitting = [
            (branch not in self.branches, self.nodes.isdisjoint(ends), branch, typed)
            for branch, (owner, ends) in enumerate(zip(network.owners, network.ends, strict=True))
            if (typed := getattr(owner, self.key, 0.0))
            if min(abs(math.remainder(typed - sign * bias, 1)) for sign in (1, -1)) < SAME_BIAS
        ]
        if fitting:
            _, is_far, _, typed = min(fitting)
            # A whole quantum in another part of the circuit fits every loop that has no bias.
            bias = bias if is_far and typed == round(typed) else typed
        return f"{round(bias, 12) + 0:.6g}"


class Variables:
    """A circuit's variables in words, of which only the biases depend on its values."""

    def __init__(self, hamiltonian: TwoTier) -> None:
        events, periodic = hamiltonian.lattice.events, hamiltonian.lattice.periodic
        self._loops = events[hamiltonian.lattice.pair.stop :]
        self._periodic = [_periodic(hamiltonian, event) for event in events[:periodic]]
        self._extended = [
            _extended(hamiltonian, element) for element in hamiltonian.extended_elements
        ]
        self._conserved = [_conserved(hamiltonian, event) for event in self._loops]

    def at(self, network: Network, hamiltonian: TwoTier) -> tuple[Variable, ...]:
        """With the biases of `network`, which has the linear part of `hamiltonian`."""
        biases = Biases._make(each[0] for each in hamiltonian.biases_of(Tuning.of(network)))
        turns = (self._loops @ biases.offsets / (2 * math.pi)).tolist()

        def completed(begun: tuple[Variable, _Bias], value: float) -> Variable:
            (kind, name, text), bias = begun
            return Variable(kind, name, text + bias.as_typed(network, value))

        return (
            *map(completed, self._periodic, biases.offset_charges.tolist()),
            *self._extended,
            *map(completed, self._conserved, (math.remainder(each, 1) for each in turns)),
        )


def _periodic(hamiltonian: TwoTier, event: Index) -> tuple[Variable, _Bias]:
    if _through_junction(hamiltonian, event):
        bias = _bias(hamiltonian, event, "ng", 1)
        count = f"a whole number of Cooper pairs{_island(hamiltonian, event)}; offset charge "
    else:
        bias = _bias(hamiltonian, event, "flux", -1)
        count = "a whole number of flux quanta in its loop; external flux "
    text = f"{_argument(hamiltonian, event)}, conjugate to {count}"
    return Variable("periodic", _combination(hamiltonian, event), text), bias


def _extended(hamiltonian: TwoTier, element: int) -> Variable:
    events, inverse, periodic, _ = hamiltonian.lattice
    event = events[periodic:][inverse[element, periodic:] != 0][0]
    holder = "inductance" if _through_junction(hamiltonian, event) else "capacitance"
    motion = f"held by {holder}"
    if hamiltonian.lattice.in_pair[element]:
        event, motion = np.eye(len(events), dtype=np.intp)[element], "free to move in bands"
    text = f"{_argument(hamiltonian, event)}, on the whole real line, {motion}"
    return Variable("extended", hamiltonian.network.nonlinear[element].name, text)


def _conserved(hamiltonian: TwoTier, event: Index) -> tuple[Variable, _Bias]:
    names = name_list([hamiltonian.network.nonlinear[k].name for k in np.flatnonzero(event)])
    if _through_junction(hamiltonian, event):
        bias = _bias(hamiltonian, event, "flux", 1)
        text = f"the external flux of the loop through {names}: "
    else:
        bias = _bias(hamiltonian, event, "ng", -1)
        text = f"the offset charge of the island at {names}: "
    return Variable("conserved", _combination(hamiltonian, event), text), bias


def _bias(hamiltonian: TwoTier, event: Index, key: str, sign: int) -> _Bias:
    network = hamiltonian.network
    own = {network.nonlinear[k].branch for k in np.flatnonzero(event)}
    return _Bias(key, sign, own, {node for branch in own for node in network.ends[branch]} - {0})


def _through_junction(hamiltonian: TwoTier, event: Index) -> bool:
    return hamiltonian.network.nonlinear[int(np.flatnonzero(event)[0])].is_junction


def _combination(hamiltonian: TwoTier, event: Index) -> str:
    """Such as "J2 - J1"."""
    terms = []
    for k in sorted(np.flatnonzero(event), key=lambda k: event[k] < 0):
        times = "" if abs(event[k]) == 1 else f"{abs(event[k])} "
        terms.append(
            f"{'-' if event[k] < 0 else '+'} {times}{hamiltonian.network.nonlinear[k].name}"
        )
    return " ".join(terms).removeprefix("+ ")


def _argument(hamiltonian: TwoTier, event: Index) -> str:
    (members,) = np.nonzero(event)
    quantity = "phase across" if _through_junction(hamiltonian, event) else "charge through"
    if len(members) > 1:
        return f"the {quantity} {_combination(hamiltonian, event)}"
    network = hamiltonian.network
    element = network.nonlinear[members[0]]
    tail, head = getattr(network.owners[element.branch], "nodes", ("", ""))
    return f"the {quantity} {element.name} ({tail} to {head})"


def _island(hamiltonian: TwoTier, event: Index) -> str:
    """The nodes that the event charges, where a cut through capacitors and junctions gives them."""
    network = hamiltonian.network
    if np.count_nonzero(event) > 1:
        return ""
    periodic = [
        column.any() for column in hamiltonian.lattice.events[: hamiltonian.lattice.periodic].T
    ]
    own = network.nonlinear[np.flatnonzero(event)[0]].branch
    joining = [branch for branch, conducts in enumerate(hamiltonian.opened.conducts) if conducts]
    joining += [e.branch for e, used in zip(network.nonlinear, periodic, strict=True) if used]
    sets = network.node_sets([*(b for b in joining if b != own), *network.ports])
    sides = [nodes for nodes in sets if not set(network.ends[own]).isdisjoint(nodes)]
    if len(sides) < 2:
        return ""
    side = min(sides, key=lambda nodes: (0 in nodes, len(nodes)))
    return f" on island {name_list(network.written_nodes(side))}"
