"""Where everything in a diagram goes, in the units of schemdraw's symbols.

Each node is a bar on the line y = 0. Parts to ground hang below it, side by side. Any other part
sits over a gap between two bars, at the lowest free height, and its wires run across and then
down. Since only wires lie over a bar, nothing crosses a symbol or a label.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from cqz.report.diagram.order import node_order
from cqz.report.diagram.parts import GROUND, Part, Pin
from cqz.report.text import width

Point = tuple[float, float]

#: The width of a character, and the height of a line of text.
LETTER, LINE = 0.16, 0.33
#: From a symbol's axis to its label, and the least room round anything.
BESIDE, MARGIN = 0.45, 0.3
#: The length of a symbol with its leads: hanging, and across.
DROP, ACROSS = 2.4, 2.2
#: Between wires that run side by side, and from the bars up to the lowest bridge.
PITCH, CLEAR = 0.45, 0.9


class Symbol(NamedTuple):
    part: Part
    #: The ends at its first node and at its second.
    start: Point
    end: Point


class Box(NamedTuple):
    corner: Point
    width: float
    height: float


class Label(NamedTuple):
    """`place` is the middle of its side: "left", "center" or "right"."""

    place: Point
    lines: list[str]
    side: str
    #: "part", whose first line is a name; "node"; "shared", for a node of several cells; or "pin".
    kind: str = "part"


@dataclass
class Layout:
    symbols: list[Symbol] = field(default_factory=list)
    boxes: list[Box] = field(default_factory=list)
    wires: list[list[Point]] = field(default_factory=list)
    dots: list[Point] = field(default_factory=list)
    grounds: list[Point] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)


def text_width(lines: list[str]) -> float:
    return LETTER * max(map(width, lines), default=0)


class _Bridge(NamedTuple):
    """A part between nodes, over the gap after the node of that number."""

    part: Part
    gap: int
    #: On each side the nearest node comes first, and takes the lowest pin.
    left: list[Pin]
    right: list[Pin]

    @property
    def is_grounded(self) -> bool:
        return any(pin.node == GROUND for pin in self.part.pins)

    @property
    def width(self) -> float:
        if self.part.kind != "box":
            return max(ACROSS, text_width(self.part.words) + MARGIN)
        return text_width(self.part.words) + 2 * (
            text_width([p.tag for p in self.part.pins]) + MARGIN
        )


def _box_height(part: Part, pins: int) -> float:
    return max(LINE * len(part.words) + MARGIN, PITCH * pins + MARGIN)


def laid_out(parts: list[Part], names: dict[str, str], shared: Collection[str] = ()) -> Layout:
    nodes = node_order([part.nodes or [GROUND] for part in parts])
    return _Planner(parts, nodes, names, shared).layout


class _Planner:
    def __init__(
        self, parts: list[Part], nodes: list[str], names: dict[str, str], shared: Collection[str]
    ) -> None:
        self.layout, self._shared = Layout(), shared
        self._place = {node: k for k, node in enumerate(nodes)}
        bridges = sorted(map(self._bridge, (p for p in parts if len(p.nodes) > 1)), key=self._rank)
        self._heights = self._stacked(bridges)
        #: Where each wire from above comes down, by its node and by what it leads to.
        self._feet: dict[tuple[str, object], float] = {}
        gaps, x = [], 0.0
        for k, node in enumerate(nodes):
            hanging = [each for each in parts if (each.nodes or [GROUND]) == [node]]
            first, last, x = self._bar(node, names[node], x, bridges, hanging)
            room = max((each.width for each in bridges if each.gap == k), default=0.0)
            room += 2 * MARGIN * any(b.gap == k and b.part.kind == "box" for b in bridges)
            gaps.append((first, last, x + (room + MARGIN) / 2))
            x += room + MARGIN * (1 if room else 3)
        for bridge, y in zip(bridges, self._heights, strict=True):
            ends = gaps[bridge.gap][1], gaps[min(bridge.gap + 1, len(gaps) - 1)][0]
            self._span(bridge, (gaps[bridge.gap][2], y), ends)

    def _bridge(self, part: Part) -> _Bridge:
        places = sorted(self._place[node] for node in part.nodes)
        middle = (len(places) - 1) // 2
        gap = (places[middle] + places[middle + 1] - 1) // 2
        pins = sorted((p for p in part.pins if p.node != GROUND), key=lambda p: self._place[p.node])
        left = [pin for pin in pins if self._place[pin.node] <= gap]
        return _Bridge(part, gap, left[::-1], pins[len(left) :])

    def _reach(self, bridge: _Bridge) -> range:
        """The gaps that it crosses."""
        return range(self._place[bridge.left[-1].node], self._place[bridge.right[-1].node])

    def _rank(self, bridge: _Bridge) -> tuple[object, ...]:
        return len(self._reach(bridge)), bridge.part.kind == "box", self._reach(bridge).start

    def _stacked(self, bridges: list[_Bridge]) -> list[float]:
        """The height of each one's axis, or of a box's bottom."""
        skyline, heights = [0.0] * len(self._place), []
        for bridge in bridges:
            reach, part = self._reach(bridge), bridge.part
            y = max(skyline[gap] for gap in reach)
            if y or len(reach) > 1 or part.kind == "box":
                y = max(y + (CLEAR if bridge.is_grounded else BESIDE), CLEAR)
            heights.append(y)
            if part.kind == "box":
                top = wires = y + _box_height(part, max(len(bridge.left), len(bridge.right)))
            else:
                top, wires = y + BESIDE + LINE * len(part.words), y
            skyline[reach.start : reach.stop] = [max(wires, MARGIN)] * len(reach)
            skyline[bridge.gap] = top + MARGIN / 2
        return heights

    def _wire_of(self, bridge: _Bridge, pin: Pin) -> tuple[str, object]:
        """Symbols in parallel come down one wire."""
        shared = (
            frozenset(bridge.part.nodes) if bridge.part.kind != "box" else (id(bridge), pin.tag)
        )
        return pin.node, shared

    def _bar(
        self, node: str, name: str, start: float, bridges: list[_Bridge], hanging: list[Part]
    ) -> tuple[float, float, float]:
        """Returns where the bar begins and ends, and where the labels below it end."""
        raised = [
            b for b, y in sorted(zip(bridges, self._heights, strict=True), key=lambda p: p[1]) if y
        ]
        leftwards = dict.fromkeys(
            self._wire_of(b, p) for b in raised for p in b.right if p.node == node
        )
        rightwards = dict.fromkeys(
            self._wire_of(b, p) for b in raised for p in b.left if p.node == node
        )
        # The name goes left of the wires, or between those that lead left and right.
        is_first = bool(rightwards) and not leftwards
        lead = text_width([name]) + LETTER if is_first else text_width([name]) / 2 * (not leftwards)
        x, below = start + lead, []
        first = x
        for part in hanging:
            x += self._hang(part, x)
            below.append(self.layout.wires[-1][0][0])
        first = below[0] if below else first
        # The highest wires come down nearest the middle, so that bridges nest.
        own = [first + PITCH * k for k in range(len(leftwards))]
        label = own[-1] + LETTER if own else first - LETTER * is_first
        label_end = first if is_first else label + text_width([name]) / (1 if own else 2)
        after = label_end + LETTER * bool(own) if rightwards else first
        last = max([after + PITCH * max(len(rightwards) - 1, 0), *own, *below])
        own += [last - PITCH * k for k in range(len(rightwards))]
        self._feet.update(zip([*leftwards, *rightwards], own, strict=True))
        self.layout.wires.append([(first, 0.0), (last, 0.0)])
        self.layout.dots += [(each, 0.0) for each in sorted({*own, *below} or {first})]
        side = "right" if is_first else "left" if own else "center"
        kind = "shared" if node in self._shared else "node"
        self.layout.labels.append(Label((label, LINE), [name], side, kind))
        # A label below may reach under the next gap, but not as far as a symbol in it.
        return first, last, max(last, label_end, x - MARGIN - ACROSS / 3)

    def _hang(self, part: Part, x: float) -> float:
        """Returns the width that it takes. Its wire from the bar is the last in the layout."""
        layout = self.layout
        if part.kind != "box":
            ends = [(x, -MARGIN), (x, -DROP)]
            layout.symbols.append(
                Symbol(part, *(ends if part.pins[1].node == GROUND else ends[::-1]))
            )
            layout.labels.append(Label((x + BESIDE, -(DROP + MARGIN) / 2), part.words, "left"))
            layout.grounds.append((x, -DROP))
            layout.wires.append([(x, 0.0), (x, -MARGIN)])
            return BESIDE + text_width(part.words) + 2 * MARGIN
        across, height = text_width(part.words) + 2 * MARGIN, _box_height(part, 0)
        middle, bottom = x + across / 2, -CLEAR - height
        layout.boxes.append(Box((x, bottom), across, height))
        layout.labels.append(Label((middle, bottom + height / 2), part.words, "center"))
        layout.grounds += [(middle, bottom)] * any(pin.node == GROUND for pin in part.pins)
        layout.wires.append([(middle, 0.0), (middle, -CLEAR)])
        return across + 2 * MARGIN

    def _span(self, bridge: _Bridge, at: Point, bars: tuple[float, float]) -> None:
        """`bars` are the ends of those on each side of its gap."""
        layout, part, (x, y) = self.layout, bridge.part, at
        half = bridge.width / 2 if part.kind == "box" else ACROSS / 2
        if part.kind == "box":
            height = _box_height(part, max(len(bridge.left), len(bridge.right)))
            layout.boxes.append(Box((x - half, y), 2 * half, height))
            layout.labels.append(Label((x, y + height / 2), part.words, "center"))
            layout.grounds += [(x, y)] * bridge.is_grounded
        else:
            ends, height = [(x - half, y), (x + half, y)], 0.0
            layout.symbols.append(
                Symbol(part, *(ends if part.pins[0] in bridge.left else ends[::-1]))
            )
            layout.labels.append(
                Label((x, y + BESIDE + LINE * len(part.words) / 2), part.words, "center")
            )
        for sign, pins, bar in ((-1, bridge.left, bars[0]), (1, bridge.right, bars[1])):
            for k, pin in enumerate(pins):
                level, edge = y + height / 2 + PITCH * (k - (len(pins) - 1) / 2), x + sign * half
                foot = self._feet[self._wire_of(bridge, pin)] if y else bar
                self._wire([(edge, level), (foot, level), (foot, 0.0)])
                side = "right" if sign > 0 else "left"
                layout.labels += [
                    Label((edge - sign * LETTER / 2, level), [pin.tag], side, "pin")
                ] * bool(pin.tag)

    def _wire(self, corners: list[Point]) -> None:
        """A wire that shares its way down with a lower one gets a dot where they meet."""
        foot = corners[-1]
        lower = (w[1] for w in self.layout.wires if len(w) == 3 and w[-1] == foot and w[1][1])
        self.layout.dots += lower if corners[1][1] else ()
        self.layout.wires.append(corners)
