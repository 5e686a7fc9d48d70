"""Where flux noise and charge noise enter a circuit: its loops and its islands.

Neither is fixed by the wiring alone. Three junctions in parallel make two loops, but which junction
lies in the middle is a matter of layout. Islands have potentials only against a ground. The rules
here use what the netlist states, and never a name or an order.

A source moves f01 by the change of its loop's current, or of its island's potential. Those are
static solutions, which the currents or voltages of the junctions and phase slips fix. So each
source is equal to a bias of these elements alone, and no solver needs to know of the others.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, orth

from cqz.arrays import Index, Real
from cqz.assembly import Network, Statics
from cqz.assembly.dynamics import sparse_mass
from cqz.assembly.forest import LinearForm
from cqz.assembly.mistakes.idle_elements import idle_biases
from cqz.circuit.base import states_a_flux
from cqz.design.decoherence.transitions import Bias
from cqz.errors import name_list
from cqz.graphs import components, loop_sets
from cqz.modes.linearise import lossless_network

#: A loop or an island is named after this many of its parts.
NAMED = 3
#: A branch's share of a loop's current is 0, 1 or a ratio of turns. Below this it is rounding.
NO_SHARE = 1e-9
#: Shares, and capacitances, are equal if they agree to this many digits.
DIGITS = 8

#: Each way to place a source: a factor, and its current or potential as a form on the efforts.
Places = list[tuple[float, Real]]


class NoiseSource(NamedTuple):
    """A loop, an island or a junction, with the `kind` of its bias.

    Where there are several ways to place it, `places` has the bias of each, with a factor such that
    the squares add up to the mean square. `guess` then tells the user what was assumed.
    """

    kind: str
    name: str
    places: list[tuple[float, Bias]]
    guess: str = ""


class _Solutions:
    """Static solutions in which all nonlinear elements conduct, for "flux", or else none does.

    Matrices have a column for each of the `branches` that take part, and a chip has few of those.
    """

    def __init__(self, network: Network, rows: Sequence[LinearForm], kind: str) -> None:
        self.network, self._rows, self._kind = network, rows, kind
        self.branches = np.array(sorted({branch for row in rows for branch in row}), dtype=np.intp)
        self._columns = {branch: k for k, branch in enumerate(self.branches.tolist())}
        self._cosines = [each for each in network.nonlinear if each.branch in self._columns]
        self._is_own = network.is_inductive[self.branches] == (kind == "flux")
        self._values = np.array(network.values)[self.branches]

    def patterns(self, rows: Sequence[LinearForm], *, whole: bool = False) -> Real:
        """Solutions as a matrix, with entries of at most 1. Unless `whole`, it has only the
        currents of inductive branches, or only the voltages of capacitive ones.
        """
        table = np.zeros((len(rows), len(self.branches)))
        for row, entries in zip(table, rows, strict=True):
            row[[self._columns[branch] for branch in entries]] = list(entries.values())
        table *= self._is_own | whole
        sizes = np.abs(table).max(axis=1, initial=0.0, keepdims=True)
        return np.asarray(table / np.where(sizes, sizes, 1.0))

    def amounts(self, patterns: Real) -> Real:
        """The matrix that takes the branches' efforts to the amount of each pattern in them."""
        weights = np.sqrt(self._values)
        return np.asarray(np.linalg.pinv((patterns * weights).T) * weights)

    @cached_property
    def _efforts(self) -> Real:
        """The matrix that takes the nonlinear elements' efforts to those of all the branches.

        A solution that avoids them all keeps its flux or charge, and so screens the others. Of
        elements in series the weakest counts most, since its effort is the most exact.
        """
        patterns = self.patterns(self._rows, whole=True)
        own = [self._columns[each.branch] for each in self._cosines]
        linear = null_space(patterns[:, own].T, NO_SHARE).T @ patterns
        if len(linear := linear[np.abs(linear).max(axis=1, initial=0.0) > NO_SHARE]):
            linear[:, own] = 0
            M = sparse_mass(self.network, np.array(self.network.values))
            states = linear @ M[self.branches][:, self.branches]
            scale = np.sqrt(linear**2 @ self._values)[:, None]
            linear, states = linear / scale, states / scale
            patterns -= patterns @ states.T @ np.linalg.pinv(states @ linear.T) @ linear
        values, is_own = self._values[own], self._is_own[own]
        weights = np.sqrt(np.where(is_own, values / (values[is_own].max(initial=0.0) or 1), 1.0))
        fit = np.linalg.pinv((patterns[:, own] * weights).T, NO_SHARE)
        return np.asarray(patterns.T @ fit * weights)

    def source(self, name: str, places: Places, guess: str = "") -> list[NoiseSource]:
        """None if it reaches no nonlinear element."""
        biases = []
        for size, form in places if self._cosines else ():
            amounts = form @ self._efforts
            if kept := np.flatnonzero(np.abs(amounts) > NO_SHARE).tolist():
                named = {self._cosines[k].name: float(amounts[k]) for k in kept}
                biases.append((size, Bias(self._kind, named)))
        return [NoiseSource(self._kind, name, biases, guess)] if biases else []

    def name(self, columns: Index) -> str:
        return _joined([self.network.names[branch] for branch in sorted(self.branches[columns])])


def junctions(network: Network) -> list[NoiseSource]:
    kind, names = "critical_current", (e.name for e in network.nonlinear if e.tunnels)
    return [NoiseSource(kind, name, [(1.0, Bias(kind, {name: 1.0}))]) for name in names]


def loops(network: Network) -> list[NoiseSource]:
    """One source at each element that states a flux, and one more for each loop that has none."""
    network = _with_held_loops(network)
    statics = Statics(network, slips_shorted=True)
    rows = [*statics.loops, *statics.through_ports]
    solutions = _Solutions(network, rows, "flux")
    branches = solutions.branches
    stated = [k for k, branch in enumerate(branches) if states_a_flux(network.owners[branch])]
    is_qubits = np.isin(branches, [*statics.nonlinear, *branches[stated]])
    remedy = "Give each loop its flux, if only flux=0, on an element that is in no other loop."
    found = []
    for loop, places in _placed(solutions, solutions.patterns(rows), set(stated)):
        # A shorted line is wiring, and no loop of a qubit's size.
        if is_qubits[loop].any() or not network.is_distributed[branches[loop]].any():
            name = solutions.name(loop)
            guess = f"No flux tells how the loops of {name} lie, so their noise is the mean over "
            found += solutions.source(
                name, places, f"{guess}all the ways. {remedy}" * (len(places) > 1)
            )
    return found


def _with_held_loops(network: Network) -> Network:
    """A loop with a resistor in it keeps no flux, unless the netlist gives it one."""
    if not network.resistances or all(e.code != "idle-flux" for e in idle_biases(network)):
        return network
    shorted, owners = lossless_network(network).shorted or {}, network.owners
    slips = {element.branch for element in network.nonlinear}
    conducting = [
        branch
        for branch, owner in enumerate(owners)
        if branch in slips
        or (network.inductive[branch] if branch < network.stored else shorted.get(owner.name, True))
    ]
    blocks = loop_sets(len(network.nodes), [network.ends[branch] for branch in conducting])
    block_of = {branch: blocks.lowest(k) for k, branch in enumerate(conducting)}
    held = {block for branch, block in block_of.items() if getattr(owners[branch], "flux", 0.0)}
    return network.without_loss(
        {owners[branch].name: block_of.get(branch) in held for branch in network.resistors}
    )


def islands(network: Network) -> list[NoiseSource]:
    """One source on each island but ground. A resistor that counts as open joins none."""
    network = lossless_network(network)
    statics = Statics(network, junctions_open=True)
    conducting = (branch for branch, conducts in enumerate(statics.conducts) if conducts)
    sets = network.node_sets([*conducting, *network.ports])
    home = {node: k for k, island in enumerate(sets) for node in island}
    cuts: list[LinearForm] = [{} for _ in sets]
    for branch, (tail, head) in enumerate(network.ends[: network.stored]):
        if home[tail] != home[head]:
            cuts[home[tail]][branch], cuts[home[head]][branch] = 1.0, -1.0
    solutions = _Solutions(network, [*cuts, *statics.through_ports], "charge")
    raised = solutions.patterns(cuts)
    parts = [
        sorted({home[n] for n in part}) for part in network.node_sets(range(len(network.ends)))
    ]
    # Only differences of potential count, so each part's first island is held at zero.
    others = [k for part in parts for k in part[1:]]
    potentials = np.zeros_like(raised)
    potentials[others] = solutions.amounts(raised[others])

    def name(k: int) -> str:
        owners = [network.names[branch] for branch in sorted(cuts[k])]
        return _joined(sorted(network.written_nodes(sets[k])) or owners)

    found = []
    for part in parts:
        grounds, guess = [0], ""
        if 0 not in part:
            grounds = _likeliest_grounds(network, home, part)
        if 0 not in part and len(part) > 2:
            chosen = name_list([*map(name, grounds)], word="or")
            guess = f"Charge noise needs a ground, and {chosen} is taken for it. Call the ground 0."
        for k in (k for k in part if raised[k].any() and [k] != grounds):
            places = [(len(grounds) ** -0.5, potentials[k] - potentials[g]) for g in grounds]
            found += solutions.source(f"island {name(k)}", places, guess)
    # Ideal elements may conserve charges that lie on no island.
    beyond = solutions.patterns(statics.through_ports)
    beyond -= beyond @ potentials.T @ raised
    for cut, places in _placed(solutions, beyond, ()):
        found += solutions.source(f"island {solutions.name(cut)}", places)
    return found


def _likeliest_grounds(network: Network, home: Mapping[int, int], part: list[int]) -> list[int]:
    """A ground plane has the most neighbours. Next, it has no junction, or else those of several
    qubits. Last, it has the most capacitance. Islands that are equal in all three are all given.
    """
    junctions = {element.branch for element in network.nonlinear if element.is_junction}
    links: dict[int, list[tuple[int, int]]] = {island: [] for island in part}
    for branch, nodes in enumerate(network.ends[: network.stored]):
        first, second = (home[node] for node in nodes)
        if first != second and first in links:
            links[first].append((branch, second))
            links[second].append((branch, first))

    def rank(island: int) -> tuple[int, bool, bool, float]:
        joined = {other for branch, other in links[island] if branch in junctions}
        C = sum(network.values[branch] for branch, _ in links[island] if branch not in junctions)
        neighbours = {other for _, other in links[island]}
        return len(neighbours), not joined, len(joined) > 1, float(f"{C:.{DIGITS}g}")

    best = max(map(rank, part))
    return [island for island in part if rank(island) == best]


def _placed(
    solutions: _Solutions, patterns: Real, stated: Collection[int]
) -> Iterator[tuple[Index, Places]]:
    """The columns of the branches that name each source, and its possible places.

    `patterns` are a basis of the loops' currents. A flux in one branch moves f01 by that branch's
    current, so each `stated` branch is a source. For the loops that avoid them all, one branch of
    each could be chosen in many ways, one for each spanning tree. A branch is chosen in a share
    P_bb of those, where P projects onto those loops: Kirchhoff's theorem on spanning trees.
    """
    patterns = patterns[np.abs(patterns).max(axis=1, initial=0.0) > NO_SHARE]
    if not len(patterns):
        return
    currents = solutions.amounts(patterns)
    paths = _in_series(patterns)
    # Behind a transformer a path has several currents, and the largest is the loop's.
    shares = np.array([max(patterns.T[path], key=np.linalg.norm) for path in paths])
    is_stated = np.array([not set(path).isdisjoint(stated) for path in paths])
    given = shares[is_stated]
    unbiased = null_space(given, NO_SHARE) if len(given) else np.eye(len(patterns))

    # Each stated branch is named after the loop that passes through it, and through no other.
    through = np.linalg.pinv(given, NO_SHARE).T @ patterns
    free = orth(patterns.T @ unbiased, NO_SHARE) if unbiased.size else patterns.T[:, :0]
    through -= through @ free @ free.T
    is_alone = (given * np.linalg.pinv(given, NO_SHARE).T).sum(axis=1) > 1 - NO_SHARE
    for k, place in enumerate(np.flatnonzero(is_stated)):
        loop = np.flatnonzero(np.abs(through[k]) > NO_SHARE)
        own = loop if is_alone[k] else np.intersect1d(paths[place], list(stated))
        yield own, [(1.0, given[k] @ currents)]
    if not unbiased.size:
        return
    axes = orth(shares @ unbiased, NO_SHARE)
    P = axes @ axes.T
    for block in components([np.flatnonzero(np.abs(row) > NO_SHARE) for row in P]):
        if (weights := P[block, block]).max() > NO_SHARE:
            places = zip(np.sqrt(weights).tolist(), shares[block] @ currents, strict=True)
            yield np.concatenate([paths[k] for k in block]), list(places)


def _in_series(patterns: Real) -> list[Index]:
    """The branches of the loops, in sets that always carry one current."""
    paths: dict[bytes, list[int]] = {}
    for branch in np.flatnonzero(np.abs(patterns).max(axis=0) > NO_SHARE).tolist():
        column = patterns[:, branch]
        leading = column[np.flatnonzero(np.abs(column) > NO_SHARE)[0]]
        paths.setdefault(((column / leading).round(DIGITS) + 0.0).tobytes(), []).append(branch)
    return [np.array(path) for path in paths.values()]


def _joined(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return "+".join(names if len(names) <= NAMED else [names[0], "...", names[-1]])
