"""The order of the nodes along a line, in which the parts between them are short."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from cqz.graphs import linked_sets

#: Up to this many connected nodes, each is tried in every place.
MOST_TRIED = 24


def node_order(links: Sequence[Sequence[str]]) -> list[str]:
    """`links` has the nodes of each part. Of two mirror images, the one like the netlist's wins."""
    nodes = [*dict.fromkeys(node for link in links for node in link)]
    number = {node: k for k, node in enumerate(nodes)}
    # Parts in parallel share their wires.
    distinct = {tuple(sorted(number[node] for node in link)) for link in links if len(link) > 1}
    order: list[int] = []
    for members in linked_sets(len(nodes), distinct):
        own = [link for link in sorted(distinct) if link[0] in members]
        order += _best_order(tuple(members), tuple(own))
    return [nodes[k] for k in order]


@lru_cache(maxsize=64)
def _best_order(nodes: tuple[int, ...], wiring: tuple[tuple[int, ...], ...]) -> tuple[int, ...]:
    """It is remembered, since a chip repeats a few cells many times."""
    members, links = list(nodes), list(wiring)
    starts = (_improved(start, links) for start in (members, _stretched(members, links)))
    best = min(starts, key=lambda each: _length(each, links))
    is_backwards = np.dot(best, range(len(best))) < np.dot(best[::-1], range(len(best)))
    return tuple(best[::-1] if is_backwards else best)


def _length(order: list[int], links: list[tuple[int, ...]]) -> float:
    """The root favours many links between neighbours, which need no bridge."""
    place = {node: k for k, node in enumerate(order)}
    places = ([place[node] for node in link] for link in links)
    return round(float(sum((max(each) - min(each)) ** 0.5 for each in places)), 9)


def _stretched(members: list[int], links: list[tuple[int, ...]]) -> list[int]:
    """Along the slowest vibration of the graph, with a spring for each link (Fiedler's order)."""
    place, springs = {node: k for k, node in enumerate(members)}, np.zeros((len(members),) * 2)
    for link in links:
        own = [place[node] for node in link]
        springs[np.ix_(own, own)] += np.eye(len(own)) - 1 / len(own)
    slowest = np.linalg.eigh(springs)[1][:, min(1, len(members) - 1)]
    return [members[k] for k in np.argsort(slowest.round(9), kind="stable")]


def _improved(order: list[int], links: list[tuple[int, ...]]) -> list[int]:
    while len(order) <= MOST_TRIED:
        without = (([other for other in order if other != node], node) for node in order)
        moves = ([*rest[:k], node, *rest[k:]] for rest, node in without for k in range(len(order)))
        best = min(moves, key=lambda each: _length(each, links))
        if _length(best, links) >= _length(order, links):
            break
        order = best
    return order
