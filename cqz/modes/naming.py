"""A name for each mode, which no other mode has.

A mode is called after an element that is its own: one whose energy lies clearly more in this mode
than in any other. Modes that are so close that the nonlinearity remixes them count as one for that
test, since how they share their elements is an accident of the linearisation.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Index, Mask, Real
from cqz.assembly import Network
from cqz.modes.shapes import TIE_BREAK, Shapes, name_order_weights

#: An element is a mode's own if it has this many times the energy there that it has in any other.
CLEARLY = 1.25
#: Junctions name a mode when together they hold this much of what its leading element holds.
JUNCTION_MODE = 0.5
#: In a second choice of name, a junction's energy counts this many times: a SQUID has two.
JUNCTION_WEIGHT = 4.0
#: The nonlinearity remixes two modes if its coupling is this share of their splitting.
REMIXING = 0.1
#: Between equal qubits that coupling cancels, yet states of two quanta still mix. Counting this
#: share of its uncancelled size keeps qubits apart up to an exchange of one anharmonicity.
UNCANCELLED = 0.2
#: An element belongs to one mode alone if it has this share of that mode's energy, and this many
#: times what it has in any other.
SUBSTANTIAL, ALONE = 0.25, 5.0


class Names(NamedTuple):
    labels: tuple[str, ...]
    #: The branch that each mode is called after, or -1 for a mode with no element of its own.
    anchors: Index


def name_modes(shapes: Shapes, shares: Real | None = None) -> Names:
    """`shares` saves computing `shapes.shares()` again."""
    network = shapes.network
    shares = shapes.shares() if shares is None else shares
    if not shares.size:
        return Names((), np.empty(0, dtype=np.intp))
    first = _leading_branches(network, shares)
    chosen = [network.owners[branch].name for branch in first.tolist()]
    anchors = _own_branches(network, first)
    sizes, order = np.abs(shares), np.arange(len(first))
    if network.band is not None:
        claims = shapes.claims()
        sizes[network.is_distributed] *= claims
        order = np.argsort(claims == 0, kind="stable")
    energies = shapes.by_element(sizes)
    row = {name: k for k, name in enumerate(shapes.elements)}
    rows = np.array([row[name] for name in network.names])
    distinct = len({frozenset(network.ends[branch]) for branch in anchors.tolist()}) == len(first)
    if distinct and (clear_maximum(energies[rows[anchors]]) == np.arange(len(first))).all():
        return Names(tuple(chosen), anchors)
    anchors = _shared_out(shapes, shares, anchors, energies, rows)
    kept = [network.owners[branch].name if branch >= 0 else None for branch in anchors.tolist()]
    return Names(_numbered(kept, chosen, {owner.name for owner in network.owners}, order), anchors)


def clear_maximum(energies: Real) -> Index:
    """For each row, the column that clearly holds the most, or -1."""
    largest = energies.max(axis=-1, keepdims=True)
    rivals = np.count_nonzero(CLEARLY * energies >= largest, axis=-1)
    return np.asarray(np.where(rivals == 1, energies.argmax(axis=-1), -1))


def remixed_sets(shapes: Shapes, shares: Real) -> Index:
    """For each mode, the lowest of those that the nonlinearity remixes it with, at any remove.

    To first order the cosines couple modes m and n by sum_j U''_j <phi_j^2> c_jm* c_jn / 2.
    """
    f, branches = shapes.frequencies, [element.branch for element in shapes.network.nonlinear]
    variances = (np.abs(shapes.phase_coefficients()) ** 2).sum(axis=1)
    weights = np.abs(shapes.stiffness * shapes.values)[branches] * variances / 2
    amplitudes: Array = np.sqrt(weights)[:, None] * shapes.efforts[branches] * np.sqrt(f)
    sizes = np.abs(amplitudes)
    coupling = np.maximum(np.abs(amplitudes.conj().T @ amplitudes), UNCANCELLED * (sizes.T @ sizes))
    # Modes that share nothing but rounding stay apart, even at one frequency.
    linked = coupling > REMIXING * np.abs(f[:, None] - f) + TIE_BREAK**2 * f
    wired = _are_wired_apart(np.abs(shares), branches)
    linked[wired] = linked[:, wired] = False
    np.fill_diagonal(linked, True)
    lowest = np.arange(len(f))
    for mode in np.flatnonzero(linked.sum(axis=1) > 1).tolist():
        if lowest[mode] == mode:
            members = linked[mode]
            while ((reached := linked[members].any(axis=0)) != members).any():
                members = reached
            lowest[members] = mode
    return lowest


def _are_wired_apart(shares: Real, cosines: list[int]) -> Mask:
    """The modes that share their junctions by design, as a trimon's do, and not by a resonance.

    Each has a linear element to itself, but no junction.
    """
    largest = shares.max(axis=1)
    rows = np.flatnonzero(largest > SUBSTANTIAL)
    alone = rows[np.count_nonzero(ALONE * shares[rows] > largest[rows, None], axis=1) == 1]
    has_element, has_junction = np.zeros((2, shares.shape[1]), dtype=bool)
    has_element[shares[alone].argmax(axis=1)] = True
    has_junction[shares[np.intersect1d(alone, cosines).astype(int)].argmax(axis=1)] = True
    return np.asarray(has_element & ~has_junction & (shares[cosines].sum(axis=0) > JUNCTION_MODE))


def _leading_branches(network: Network, shares: Real) -> Index:
    # An inductor and its capacitor hold equal shares, and the inductor goes first.
    ranked = shares.T * _preferences(network)
    leaders = ranked.argmax(axis=1)
    branches = np.array([element.branch for element in network.nonlinear], dtype=np.intp)
    if len(branches):
        nonlinear = ranked[:, branches]
        leading = ranked[np.arange(len(leaders)), leaders]
        dominant = np.abs(nonlinear).sum(axis=1) >= JUNCTION_MODE * leading
        leaders = np.where(dominant, branches[nonlinear.argmax(axis=1)], leaders)
    return np.asarray(leaders)


def _preferences(network: Network) -> Real:
    return np.asarray(name_order_weights(network) * (1 + TIE_BREAK * network.is_inductive))


def _own_branches(network: Network, branches: Index) -> Index:
    """A junction in place of its own capacitor, since that is what its name will mean."""
    cosines = {element.name: element.branch for element in network.nonlinear}
    return np.array([cosines.get(network.owners[b].name, b) for b in branches.tolist()])


def _shared_out(shapes: Shapes, shares: Real, first: Index, energies: Real, rows: Index) -> Index:
    """Give each mode its first choice of branch if that is free and its own, or else the next."""
    network, count = shapes.network, len(first)
    sets = remixed_sets(shapes, shares)
    order = np.argsort(sets, kind="stable")
    lowest, starts = np.unique(sets[order], return_index=True)
    set_of = np.searchsorted(lowest, sets)
    pooled = np.add.reduceat(energies[:, order], starts, axis=1)
    home = clear_maximum(pooled)[rows]
    # Elements in parallel move as one, so only one of them can name a mode.
    pairs: dict[frozenset[int], int] = {}
    place = np.array(
        [pairs.setdefault(frozenset(e), len(pairs)) for e in network.ends[: len(rows)]]
    )
    free = np.ones(len(rows), dtype=bool)
    anchors = np.full(count, -1)

    def take(mode: int, branch: int) -> None:
        anchors[mode] = branch
        free[(place == place[branch]) | (rows == rows[branch])] = False

    ranks = 1 - TIE_BREAK * np.arange(count) / count
    keenest = np.argsort(-energies[rows[first], range(count)] * ranks, kind="stable").tolist()
    for mode in keenest:
        if free[first[mode]] and home[first[mode]] == set_of[mode]:
            take(mode, first[mode])
    free &= [name == owner.name for name, owner in zip(network.names, network.owners, strict=False)]
    preference = _preferences(network)
    preference[[element.branch for element in network.nonlinear]] *= JUNCTION_WEIGHT
    for mode in (mode for mode in keenest if anchors[mode] < 0):
        held = pooled[rows, set_of[mode]]
        fitting = free & (home == set_of[mode]) & (CLEARLY * held * preference > held[first[mode]])
        if fitting.any():
            take(mode, int(np.where(fitting, np.abs(shares[:, mode]) * preference, -1).argmax()))
    return anchors


def _numbered(
    kept: list[str | None], leading: list[str], elements: set[str], order: Index
) -> tuple[str, ...]:
    """A mode with no element of its own has its leading one's name and a number, such as J1#2."""
    counts, labels = Counter(name for name in kept if name), list(leading)
    for mode in order.tolist():
        label, stem = kept[mode], leading[mode]
        while label is None or (kept[mode] is None and label in elements):
            counts[stem] += 1
            label = f"{stem}#{counts[stem]}"
        labels[mode] = label
    return tuple(labels)
