"""The two-tier Hamiltonian for people: its variables in terms of the user's nodes and elements."""

import math

import numpy as np

from cqz.arrays import Index
from cqz.circuit import Circuit
from cqz.errors import name_list
from cqz.modes.black_box import as_cosine
from cqz.modes.linearise import loss_removed, model_notices
from cqz.modes.naming import name_modes
from cqz.quantum.hamiltonian.two_tier import TwoTier, two_tier
from cqz.quantum.results import TwoTierHamiltonian, Variable

#: Biases that differ by less than this many quanta differ by rounding alone.
SAME_BIAS = 1e-9


def two_tier_hamiltonian(circuit: Circuit) -> TwoTierHamiltonian:
    """The oscillators, their couplings to the integer charges, the charging matrix and cosines."""
    model = two_tier(circuit)
    displacements = model.displacements()
    windings = model.lattice.inverse[:, : model.lattice.periodic].tolist()
    parts = zip(model.network.nonlinear, model.offsets, model.coefficients, windings, strict=True)
    return TwoTierHamiltonian(
        name=circuit.name,
        source=circuit.source,
        variables=classify(model),
        labels=name_modes(model.shapes).labels,
        frequencies=model.shapes.frequencies,
        couplings=model.couplings,
        charging=displacements @ displacements.T / 8,
        offset_charges=model.offset_charges,
        cosines=tuple(
            as_cosine(element, math.remainder(offset, 2 * math.pi), row, tuple(winding))
            for element, offset, row, winding in parts
        ),
        warnings=(*model.notices, *model_notices(model.network), *loss_removed(model.network)),
    )


def classify(model: TwoTier) -> tuple[Variable, ...]:
    events, periodic = model.lattice.events, model.lattice.periodic
    variables = []
    for event, ng in zip(events[:periodic], model.offset_charges.tolist(), strict=True):
        if _through_junction(model, event):
            bias = _as_typed(model, event, "ng", ng)
            count = f"a whole number of Cooper pairs{_island(model, event)}; offset charge {bias}"
        else:
            bias = _as_typed(model, event, "flux", -ng)
            count = f"a whole number of flux quanta in its loop; external flux {bias}"
        text = f"{_argument(model, event)}, conjugate to {count}"
        variables.append(Variable("periodic", _combination(model, event), text))
    for element in model.extended_elements:
        event = events[periodic:][model.lattice.inverse[element, periodic:] != 0][0]
        holder = "inductance" if _through_junction(model, event) else "capacitance"
        text = f"{_argument(model, event)}, on the whole real line, held by {holder}"
        variables.append(Variable("extended", model.network.nonlinear[element].name, text))
    for event in events[periodic:]:
        turns = math.remainder(float(event @ model.offsets) / (2 * math.pi), 1)
        names = name_list([model.network.nonlinear[k].name for k in np.flatnonzero(event)])
        if _through_junction(model, event):
            bias = _as_typed(model, event, "flux", turns)
            text = f"the external flux of the loop through {names}: {bias}"
        else:
            bias = _as_typed(model, event, "ng", -turns)
            text = f"the offset charge of the island at {names}: {bias}"
        variables.append(Variable("conserved", _combination(model, event), text))
    return tuple(variables)


def _as_typed(model: TwoTier, event: Index, key: str, bias: float) -> str:
    """A bias as the netlist has it, if one element's `key` accounts for it.

    The way round a loop is arbitrary, and whole quanta change nothing, so -0.3 may have been typed
    as 0.3 or 0.7. Of several elements that fit, the nearest to the event's is taken.
    """
    network = model.network
    own = {network.nonlinear[k].branch for k in np.flatnonzero(event)}
    nodes = {node for branch in own for node in network.ends[branch]} - {0}
    fitting = [
        (branch not in own, nodes.isdisjoint(network.ends[branch]), branch, typed)
        for branch, owner in enumerate(network.owners)
        if (typed := getattr(owner, key, 0.0))
        if min(abs(math.remainder(typed - sign * bias, 1)) for sign in (1, -1)) < SAME_BIAS
    ]
    if fitting:
        _, is_far, _, typed = min(fitting)
        # A whole quantum in another part of the circuit fits every loop that has no bias.
        bias = bias if is_far and typed == round(typed) else typed
    return f"{round(bias, 12) + 0:.6g}"


def _through_junction(model: TwoTier, event: Index) -> bool:
    return model.network.nonlinear[int(np.flatnonzero(event)[0])].is_junction


def _combination(model: TwoTier, event: Index) -> str:
    """Such as "J2 - J1"."""
    terms = []
    for k in sorted(np.flatnonzero(event), key=lambda k: event[k] < 0):
        times = "" if abs(event[k]) == 1 else f"{abs(event[k])} "
        terms.append(f"{'-' if event[k] < 0 else '+'} {times}{model.network.nonlinear[k].name}")
    return " ".join(terms).removeprefix("+ ")


def _argument(model: TwoTier, event: Index) -> str:
    (members,) = np.nonzero(event)
    quantity = "phase across" if _through_junction(model, event) else "charge through"
    if len(members) > 1:
        return f"the {quantity} {_combination(model, event)}"
    network = model.network
    element = network.nonlinear[members[0]]
    tail, head = getattr(network.owners[element.branch], "nodes", ("", ""))
    return f"the {quantity} {element.name} ({tail} to {head})"


def _island(model: TwoTier, event: Index) -> str:
    """The nodes that the event charges, where a cut through capacitors and junctions gives them."""
    network = model.network
    if np.count_nonzero(event) > 1:
        return ""
    periodic = [column.any() for column in model.lattice.events[: model.lattice.periodic].T]
    own = network.nonlinear[np.flatnonzero(event)[0]].branch
    joining = [branch for branch, conducts in enumerate(model.opened.conducts) if conducts]
    joining += [e.branch for e, used in zip(network.nonlinear, periodic, strict=True) if used]
    sets = network.node_sets([*(b for b in joining if b != own), *network.ports])
    sides = [nodes for nodes in sets if not set(network.ends[own]).isdisjoint(nodes)]
    if len(sides) < 2:
        return ""
    side = min(sides, key=lambda nodes: (0 in nodes, len(nodes)))
    return f" on island {name_list(network.written_nodes(side))}"
