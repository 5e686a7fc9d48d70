"""Where flux noise and charge noise enter a circuit: its loops and its islands.

Neither is fixed by the wiring alone. Three junctions in parallel make two loops, but which junction
lies in the middle is a matter of layout. Islands have potentials only against a ground. The rules
here use what the netlist states, and never a name or an order.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, orth

from cqz.arrays import Index, Real
from cqz.assembly import Network, Statics
from cqz.assembly.forest import LinearForm
from cqz.errors import name_list
from cqz.graphs import components

#: A loop or an island is named after this many of its parts.
NAMED = 3
#: A branch's share of a loop's current is 0, 1 or a ratio of turns. Below this it is rounding.
NO_SHARE = 1e-9
#: Shares, and capacitances, are equal if they agree to this many digits.
DIGITS = 8


class NoiseSource(NamedTuple):
    """A loop or an island. Its current or potential is `forms` times the branches' efforts.

    Where there are several ways to place it, `forms` has a row for each, weighted so that the
    squares add up to the mean square. `guess` then tells the user what was assumed.
    """

    name: str
    forms: Real
    guess: str = ""


def loops(network: Network, statics: Statics, biased: Collection[str]) -> list[NoiseSource]:
    """One source at each of the `biased` elements, and one more for each loop that has none."""
    patterns = _patterns(network, [*statics.loops, *statics.through_ports], inductive=True)
    stated = {b for b in range(network.stored) if network.owners[b].name in biased}
    remedy = "Give each loop its flux, if only flux=0, on an element that is in no other loop."
    return [
        NoiseSource(
            name,
            forms,
            f"No flux tells how the loops of {name} lie, so their noise is the mean "
            f"over all the ways. {remedy}" * is_open,
        )
        for name, forms, is_open in _placed(network, patterns, stated)
    ]


def islands(network: Network) -> list[NoiseSource]:
    """One source on each island but ground."""
    statics = Statics(network, junctions_open=True)
    conducting = (branch for branch, conducts in enumerate(statics.conducts) if conducts)
    sets = network.node_sets([*conducting, *network.ports])
    home = {node: k for k, island in enumerate(sets) for node in island}
    cuts: list[LinearForm] = [{} for _ in sets]
    for branch, (tail, head) in enumerate(network.ends[: network.stored]):
        if home[tail] != home[head]:
            cuts[home[tail]][branch], cuts[home[head]][branch] = 1.0, -1.0
    raised = _patterns(network, cuts, inductive=False)
    parts = [
        sorted({home[n] for n in part}) for part in network.node_sets(range(len(network.ends)))
    ]
    # Only differences of potential count, so each part's first island is held at zero.
    others = [k for part in parts for k in part[1:]]
    potentials = np.zeros_like(raised)
    potentials[others] = _amounts(network, raised[others])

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
            forms = (potentials[k] - potentials[grounds]) / np.sqrt(len(grounds))
            found.append(NoiseSource(f"island {name(k)}", forms, guess))
    # Ideal elements may conserve charges that lie on no island.
    beyond = _patterns(network, statics.through_ports, inductive=False)
    beyond -= beyond @ potentials.T @ raised
    return found + [
        NoiseSource(f"island {n}", forms) for n, forms, _ in _placed(network, beyond, ())
    ]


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
    network: Network, patterns: Real, stated: Collection[int]
) -> Iterator[tuple[str, Real, bool]]:
    """The name and the forms of each source, and whether it has several possible places.

    `patterns` are a basis of the loops' currents. A flux in one branch moves f01 by that branch's
    current, so each `stated` branch is a source. For the loops that avoid them all, one branch of
    each could be chosen in many ways, one for each spanning tree. A branch is chosen in a share
    P_bb of those, where P projects onto those loops: Kirchhoff's theorem on spanning trees.
    """
    patterns = patterns[np.abs(patterns).max(axis=1, initial=0.0) > NO_SHARE]
    if not len(patterns):
        return
    currents = _amounts(network, patterns)
    paths = _in_series(patterns)
    # Behind a transformer a path has several currents, and the largest is the loop's.
    shares = np.array([max(patterns.T[path], key=np.linalg.norm) for path in paths])
    is_stated = np.array([not set(path).isdisjoint(stated) for path in paths])
    given = shares[is_stated]
    unbiased = null_space(given, NO_SHARE) if len(given) else np.eye(len(patterns))

    def name(on_branches: Index) -> str:
        return _joined([network.names[branch] for branch in sorted(on_branches)])

    # Each stated branch is named after the loop that passes through it, and through no other.
    through = np.linalg.pinv(given, NO_SHARE).T @ patterns
    free = orth(patterns.T @ unbiased, NO_SHARE) if unbiased.size else patterns.T[:, :0]
    through -= through @ free @ free.T
    is_alone = (given * np.linalg.pinv(given, NO_SHARE).T).sum(axis=1) > 1 - NO_SHARE
    for k, place in enumerate(np.flatnonzero(is_stated)):
        loop = np.flatnonzero(np.abs(through[k]) > NO_SHARE)
        own = loop if is_alone[k] else np.intersect1d(paths[place], list(stated))
        yield name(own), given[k : k + 1] @ currents, False
    if not unbiased.size:
        return
    axes = orth(shares @ unbiased, NO_SHARE)
    P = axes @ axes.T
    for block in components([np.flatnonzero(np.abs(row) > NO_SHARE) for row in P]):
        if (weights := P[block, block]).max() > NO_SHARE:
            forms = np.sqrt(weights)[:, None] * shares[block] @ currents
            yield name(np.concatenate([paths[k] for k in block])), forms, len(block) > 1


def _in_series(patterns: Real) -> list[Index]:
    """The branches of the loops, in sets that always carry one current."""
    paths: dict[bytes, list[int]] = {}
    for branch in np.flatnonzero(np.abs(patterns).max(axis=0) > NO_SHARE).tolist():
        column = patterns[:, branch]
        leading = column[np.flatnonzero(np.abs(column) > NO_SHARE)[0]]
        paths.setdefault(((column / leading).round(DIGITS) + 0.0).tobytes(), []).append(branch)
    return [np.array(path) for path in paths.values()]


def _patterns(network: Network, rows: Sequence[LinearForm], *, inductive: bool) -> Real:
    """Static solutions as a matrix: their currents, or their voltages, each at most 1."""
    table = np.zeros((len(rows), network.stored))
    for row, entries in zip(table, rows, strict=True):
        row[list(entries)] = list(entries.values())
    table *= network.is_inductive == inductive
    sizes = np.abs(table).max(axis=1, initial=0.0, keepdims=True)
    return np.asarray(table / np.where(sizes, sizes, 1.0))


def _amounts(network: Network, patterns: Real) -> Real:
    """The matrix that takes the branches' efforts to the amount of each pattern in them.

    It is a least-squares fit in energy, since the smallest elements have the least exact efforts.
    """
    weights = np.sqrt(network.values)
    return np.asarray(np.linalg.pinv((patterns * weights).T) * weights)


def _joined(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return "+".join(names if len(names) <= NAMED else [names[0], "...", names[-1]])
