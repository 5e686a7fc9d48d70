"""Elements and biases that do nothing."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from cqz.assembly.network import Network
from cqz.assembly.statics import Statics
from cqz.circuit import CapacitanceMatrix, Element, Line, node_key
from cqz.errors import Notice, name_list
from cqz.graphs import DisjointSets, components, loop_sets


def owner_names(network: Network, branches: Iterable[int]) -> list[str]:
    return list(dict.fromkeys(network.owners[branch].name for branch in sorted(branches)))


def loose_ends(network: Network) -> list[Notice]:
    """Elements that are shorted or dangling."""
    notices = []
    shorted = [branch for branch, (tail, head) in enumerate(network.ends) if tail == head]
    # A line whose ends meet is a ring resonator. Only its odd modes have nothing to couple to.
    shorted = [branch for branch in shorted if not _is_ring(network.owners[branch])]
    if shorted:
        names = name_list(owner_names(network, shorted))
        notices.append(Notice("shorted-element", f"Shorted, with both ends on one node: {names}."))
    degree = Counter(chain.from_iterable(network.ends))
    lone = {n for n, count in degree.items() if count == 1 and network.written_nodes([n])}
    dangling = [
        f"{owner.name} (node {network.nodes[ends[0] if ends[0] in lone else ends[1]]})"
        for owner, ends in (zip(network.owners, network.ends, strict=True) if lone else ())
        if not lone.isdisjoint(ends) and not isinstance(owner, CapacitanceMatrix)
    ]
    if dangling:
        text = f"Dangling, on a node that nothing else touches: {name_list(dangling)}."
        notices.append(Notice("dangling-element", text))
    return notices


def _is_ring(element: Element) -> bool:
    return isinstance(element, Line) and any(node_key(a) != node_key(b) for a, b in element.ports)


def idle_couplers(network: Network) -> list[Notice]:
    """Capacitors that share no loop with the inductors and junctions at one of their ends."""
    ends = network.ends
    capacitors = {branch for branch, inductive in enumerate(network.inductive) if not inductive}
    capacitors -= {element.branch for element in network.nonlinear}
    others = [branch for branch in range(len(ends)) if branch not in capacitors]
    # Most couplers return through ground at both ends, and need no search.
    grounded = {node for branch in others if 0 in ends[branch] for node in ends[branch]}
    couplers = [b for b in sorted(capacitors) if 0 not in ends[b] and not grounded >= set(ends[b])]
    if not couplers:
        return []
    # Those that are shorted or dangle have their own warnings.
    degree = Counter(chain.from_iterable(ends))
    couplers = [b for b in couplers if len({n for n in ends[b] if degree[n] > 1}) == 2]
    loops = _coupled_loops(network)
    loops_at: dict[int, set[int]] = {}
    for branch in others:
        for node in ends[branch]:
            loops_at.setdefault(node, set()).add(loops.lowest(branch))
    idle = [
        branch
        for branch in couplers
        if any(loops.lowest(branch) not in loops_at[n] for n in ends[branch] if n in loops_at)
    ]
    if not idle:
        return []
    message = (
        f"There is no return path for {name_list(owner_names(network, idle))} through the part "
        "that floats behind it, so it couples nothing. Give both pads of that part their "
        "capacitance to ground, or ground the far one."
    )
    return [Notice("idle-coupler", message)]


def _coupled_loops(network: Network) -> DisjointSets:
    """The branches, joined by loops, by mutuals and by the ports of one element."""
    loops = loop_sets(len(network.nodes), network.ends)
    for first, second, _ in network.mutuals:
        loops.join(first, second)
    first_ports: dict[int, int] = {}
    for port in network.ports:
        loops.join(port, first_ports.setdefault(id(network.owners[port]), port))
    return loops


def idle_biases(network: Network) -> list[Notice]:
    biased = {*network.offsets, *(e.branch for e in network.nonlinear if e.shift or e.phase)}
    if not biased:
        return []
    owners = {branch: network.owners[branch] for branch in biased}
    fluxes = {branch for branch, owner in owners.items() if getattr(owner, "flux", 0.0)}
    charges = {branch for branch, owner in owners.items() if getattr(owner, "ng", 0.0)}
    # Through a gyrator, a flux can bias an island and a charge a loop, so each role is tried.
    for junctions_open, slips_shorted in (
        (False, True),
        (True, False),
        (True, True),
        (False, False),
    ):
        if not (fluxes or charges):
            break
        statics = Statics(network, junctions_open=junctions_open, slips_shorted=slips_shorted)
        for branch, reaches_nonlinear in _static_branches(statics):
            if statics.conducts[branch]:
                fluxes.discard(branch)
            elif reaches_nonlinear:
                charges.discard(branch)
    notices = []
    if fluxes:
        text = f"The flux on {name_list(owner_names(network, fluxes))} lies in no loop."
        notices.append(Notice("idle-flux", f"{text} It has no effect."))
    if charges:
        text = f"The ng on {name_list(owner_names(network, charges))} biases no island"
        notices.append(
            Notice("idle-charge", f"{text} of a junction or phase slip. It has no effect.")
        )
    return notices


def _static_branches(statics: Statics) -> Iterator[tuple[int, bool]]:
    """Each branch that a static solution involves, and whether that is tied to a nonlinear one."""
    for members in components(statics.solutions):
        branches = {branch for member in members for branch in statics.solutions[member]}
        reaches_nonlinear = not branches.isdisjoint(statics.nonlinear)
        yield from ((branch, reaches_nonlinear) for branch in branches)
