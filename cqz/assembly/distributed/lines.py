"""A transmission line as two ladders, and the lines that a matched load makes needless.

With x = s TD / 2, the even and odd admittances are tanh(x) / Z0 and coth(x) / Z0. Lambert's
fraction, coth x = 1 / x + 1 / (3 / x + 1 / (5 / x + ...)), is a ladder of inductors and capacitors.
Cut after n terms, it is passive and still perfectly matched, and its phase is off by about
(n!)^2 (omega TD)^(2n + 1) / ((2n)! (2n + 1)!).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from cqz.arrays import Real
from cqz.assembly import ideal
from cqz.assembly.builder import NetworkBuilder
from cqz.assembly.network import Tail
from cqz.assembly.rounding import COMPUTED
from cqz.circuit import CoupledLines, Element, Line, Port, Resistor, Transformer, node_key
from cqz.circuit.constants import FLUX_QUANTUM
from cqz.errors import RefusalError

#: The relative error of the phase at the top of the band. Frequencies are promised to 1e-8, and
#: this leaves room for broad modes, whose |s| is above their frequency.
PHASE_ERROR = 3e-10
#: A line of this many terms has as many modes, and is some 470 wavelengths long.
MOST_TERMS = 2000
#: In hertz. A line's F below this is what SPICE makes of some thousand "MHz".
LOWEST_MEANT = 1e3
#: A load is matched if it reflects less than this, which is rounding.
MATCHED = 1e-12


def terms_for(line: Line, highest: float) -> int:
    """How many make the line exact enough up to that frequency."""
    phase = 2 * math.pi * highest * line.impedance_and_delay[1]
    for n in range(2, MOST_TERMS + 1):
        factorials = 2 * math.lgamma(n + 1) - math.lgamma(2 * n + 1) - math.lgamma(2 * n + 2)
        if factorials + 2 * n * math.log(phase) < math.log(PHASE_ERROR):
            return n
    remedy = "Check its units, or lower max_frequency."
    if line.F is not None and line.F < LOWEST_MEANT:
        remedy = f"Its F is {line.F:g} Hz. SPICE reads MHz as millihertz: write MEG or GHz there."
    raise RefusalError(
        "too-large",
        f"{line.name} is {phase / (2 * math.pi):.3g} wavelengths long at {highest:.3g} Hz, and cqz "
        "takes some 470.",
        remedy,
        line.location,
    )


def add_line(line: Line, builder: NetworkBuilder) -> None:
    (Z0, _), terms = line.impedance_and_delay, terms_for(line, builder.highest)
    first, second = line.ports
    nodes = (f"{line.name}\n{k}" for k in count(1))
    # The even ladder has the mean of the ports' voltages, and the odd one their difference.
    even_scale, odd = 2 / Z0, (first[0], second[0])
    if _is_short(second):
        even, odd, even_scale = first, first, even_scale / 4
    elif _is_short(first):
        even, odd, even_scale = second, (second[1], second[0]), even_scale / 4
    else:
        even, turns = (next(nodes), "0"), [[0.5], [0.5]]
        inner = [even]
        if node_key(first[1]) != node_key(second[1]):
            odd, turns = (next(nodes), "0"), [[0.5, 1.0], [0.5, -1.0]]
            inner.append(odd)
        builder.multiport(line, ideal.transformer(Transformer(line.name, inner, line.ports, turns)))
    if line.flux:
        builder.parts.offsets[builder.parts.stored] = FLUX_QUANTUM * line.flux
    _add_ladder(line, builder, odd, 1 / (2 * Z0), terms, nodes, starts_across=True)
    _add_ladder(line, builder, even, even_scale, terms, nodes, starts_across=False)


def add_coupled_lines(element: CoupledLines, builder: NetworkBuilder) -> None:
    """They share a velocity, so they are separate lines behind a transformer (Paul, Analysis of
    Multiconductor Transmission Lines, chapter 7). Each owns its ladders, as a single line does.
    """
    turns, terms = _separating(element.admittances), terms_for(element.alone[0], builder.highest)
    nodes = (f"{element.name}\n{k}" for k in count(1))
    ends = [port for line in element.alone for port in line.ports]
    # As for one line, the odd ladders have the differences of the ends' voltages, and the even
    # ones their means.
    for is_odd, ports, ratios, scale in (
        (True, element.lines, turns, 1 / 2),
        (False, ends, np.repeat(turns, 2, axis=1) / 2, 2),
    ):
        inner = [(next(nodes), "0") for _ in element.alone]
        live = [k for k, port in enumerate(ports) if not _is_short(port)]
        for port, row in zip(inner, ratios[:, live], strict=True):
            if not row.any():
                builder.multiport(element, ideal.wire(port))
        if fed := np.flatnonzero(ratios[:, live].any(axis=1)).tolist():
            left, right = [inner[k] for k in fed], [ports[k] for k in live]
            joint = Transformer(element.name, left, right, ratios[np.ix_(fed, live)].T.tolist())
            builder.multiport(element, ideal.transformer(joint, COMPUTED))
        for line, port in zip(element.alone, inner, strict=True):
            Z0 = line.impedance_and_delay[0]
            _add_ladder(line, builder, port, scale / Z0, terms, nodes, starts_across=is_odd)


def _separating(Y: Real) -> Real:
    """N, with N^T diag(Y) N = Y: separate lines at the voltages N v hold the same energy.

    Of all such N, the symmetric root keeps each closest to its own line, in any order of the lines.
    """
    scale = np.sqrt(Y.diagonal())
    couplings, vectors = np.linalg.eigh((Y - np.diag(Y.diagonal())) / np.outer(scale, scale))
    # This is sqrt(1 + coupling) - 1, in a form that keeps the digits of a weak one.
    change = (vectors * couplings / (1 + np.sqrt(1 + couplings))) @ vectors.T
    change[np.abs(change) < COMPUTED * np.abs(change).max()] = 0
    return np.asarray(np.eye(len(Y)) + change * scale / scale[:, None])


def _is_short(port: Port) -> bool:
    return node_key(port[0]) == node_key(port[1])


def _add_ladder(
    line: Line,
    builder: NetworkBuilder,
    port: Port,
    scale: float,
    terms: int,
    nodes: Iterator[str],
    *,
    starts_across: bool,
) -> None:
    """Inductors across the port, and capacitors in series: scale coth x, or else scale tanh x."""
    (node, reference), delay, first = port, line.impedance_and_delay[1], builder.parts.stored
    tangent = line.dielectric_tangent
    for k in range(terms):
        time = delay / (2 * (2 * k + 1))
        if (k % 2 == 0) == starts_across:
            builder.branch(line, line.name, (node, reference), True, time / scale)
        else:
            before, node = node, reference if k == terms - 1 else next(nodes)
            index = builder.branch(line, line.name, (before, node), False, time * scale)
            builder.lossy(1 / tangent if tangent else None, index)
    builder.parts.tails.append(Tail(builder.parts.stored - 1, terms, delay))
    # Half of the loss in each kind keeps the impedance real.
    builder.lossy(line.Q and 2 * line.Q, first)


def without_matched_lines(elements: Sequence[Element], mismatch: float = MATCHED) -> list[Element]:
    """A line that ends in its own impedance is that resistor, moved to its other end."""
    present = dict(enumerate(elements))
    touching: dict[str, set[int]] = {}
    for k, element in present.items():
        for node in _nodes_of(element):
            touching.setdefault(node, set()).add(k)
    waiting = [k for k, element in present.items() if isinstance(element, Resistor)]
    for k in waiting:
        load = present[k]
        assert isinstance(load, Resistor)
        for node in sorted(_nodes_of(load) - {"0"}):
            others = touching[node] - {k}
            line = present[min(others)] if len(others) == 1 else None
            if isinstance(line, Line) and (near := _other_end(line, load, node, mismatch)):
                for each in _nodes_of(line):
                    touching[each] -= {*others, k}
                present[k] = replace(load, nodes=near)
                for each in _nodes_of(present[k]):
                    touching[each].add(k)
                del present[min(others)]
                waiting.append(k)
                break
    return list(present.values())


def _other_end(line: Line, load: Resistor, node: str, mismatch: float) -> Port | None:
    """None unless `load` matches the port that has `node`, and the line has that node just once."""
    is_lone = [node_key(each) for port in line.ports for each in port].count(node) == 1
    # Loss in the dielectric alone gives the impedance a phase of half its tangent.
    off = math.hypot(load.R / line.impedance_and_delay[0] - 1, line.dielectric_tangent / 2)
    if is_lone and not line.flux and off < mismatch:
        for far, near in (line.ports, line.ports[::-1]):
            if set(map(node_key, far)) == _nodes_of(load) and not _is_short(near):
                return near
    return None


def _nodes_of(element: Element) -> set[str]:
    keys = ("ports", "left", "right", "lines")
    ports = [port for key in keys for port in getattr(element, key, ())]
    nodes = [*getattr(element, "nodes", ()), *(node for port in ports for node in port)]
    return set(map(node_key, nodes))
