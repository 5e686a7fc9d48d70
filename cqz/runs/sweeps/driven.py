"""How a sweep over the numbers of drives is cut into work.

Points that differ only in their drives share one solution of the circuit, and those of one
frequency share the states that are followed as the amplitude rises. So such points are solved
together, wherever they lie on the grid.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cqz.errors import CqzError
from cqz.netlist.variants import Variants
from cqz.runs.sweeps.points import Plan, Point

#: The most points of a task: for a circuit of a few elements, and for any other. Either takes
#: seconds, so that solving the circuit again for the next task adds little.
_MOST_POINTS = 8192, 1024
_FEW_ELEMENTS = 12
#: The rows that may wait in memory for the rest of their chunk, at about 2 kB each.
_LONGEST_CHUNK = 2**16
#: A value is moved by this share to see what it reaches.
_PROBE = 1e-3
#: What a name changes, in the order in which the points are sorted.
_CIRCUIT, _FREQUENCY, _STRENGTH = range(3)


class DrivenCuts(NamedTuple):
    #: The names that change the circuit, and those that change only a drive's frequency.
    of_circuit: tuple[str, ...]
    of_frequency: tuple[str, ...]
    #: For each range, and last for the samples: what it changes, and its number of values.
    sizes: tuple[tuple[int, int], ...]
    #: The limits of one task.
    most_points: int
    most_circuits: int = 1

    @property
    def circuits(self) -> int:
        return math.prod(size for changed, size in self.sizes if changed == _CIRCUIT)

    @property
    def chunk_length(self) -> int:
        """Rows are written in order, so a chunk holds all that lie between those of one task."""
        changes, sizes = [each[0] for each in self.sizes], [each[1] for each in self.sizes]
        for_each_circuit = math.prod(sizes) // self.circuits
        # The slowest ranges may be in the order of the work already, and can then be cut anywhere.
        whole = _FREQUENCY if for_each_circuit <= self.most_points else _STRENGTH
        first = (k for k, each in enumerate(changes) if each >= whole or each > min(changes[k:]))
        together = math.prod(sizes[next(first, len(sizes)) :])
        length = min(self.most_points, self.most_circuits * for_each_circuit)
        return min(together * max(length // together, 1), _LONGEST_CHUNK)

    def tasks(self, points: Sequence[Point]) -> Iterator[list[Point]]:
        """The points by circuit, and within that by frequency, in as few lists as may be."""
        circuits: dict[object, dict[object, list[Point]]] = {}
        for point in points:
            own = circuits.setdefault(tuple(map(point.params.get, self.of_circuit)), {})
            own.setdefault(tuple(map(point.params.get, self.of_frequency)), []).append(point)
        task: list[Point] = []
        count = 0
        for frequencies in circuits.values():
            size = sum(map(len, frequencies.values()))
            if task and (count == self.most_circuits or len(task) + size > self.most_points):
                yield task
                task, count = [], 0
            count += 1
            for together in frequencies.values():
                if task and len(task) + len(together) > self.most_points:
                    yield task
                    task, count = [], 1
                task += together
        yield task


def driven_cuts(plan: Plan, elements: int) -> DrivenCuts | None:
    """None if every name changes the circuit."""
    # The first place may be one that fails, as at a frequency of zero.
    values = next(plan.points()).params | {a.name: a.value(a.size // 2) for a in plan.axes}
    variants = Variants(plan.netlist, plan.fixed)
    changes = {name: _changed_by(name, values, plan, variants) for name in values}
    if set(changes.values()) == {_CIRCUIT}:
        return None
    sizes = [(changes[axis.name], axis.size) for axis in plan.axes]
    sizes += (
        [(min(changes[plan.spelling(s)] for s in plan.spreads), plan.samples)]
        if plan.spreads
        else []
    )
    return DrivenCuts(
        tuple(name for name in values if changes[name] == _CIRCUIT),
        tuple(name for name in values if changes[name] == _FREQUENCY),
        tuple(each for each in sizes if each[1] > 1),
        _MOST_POINTS[elements > _FEW_ELEMENTS],
    )


def _changed_by(name: str, values: dict[str, float], plan: Plan, variants: Variants) -> int:
    """It is tried, since a parameter may reach the drives through any formula."""
    try:
        here = variants.build(plan.setting(values))
        moved = variants.build(plan.setting(values | {name: values[name] * (1 + _PROBE) or _PROBE}))
    except CqzError:
        return _CIRCUIT
    if moved.elements is not here.elements:
        return _CIRCUIT
    pairs = zip(here.drives, moved.drives, strict=True)
    return _FREQUENCY if any(old.frequency != new.frequency for old, new in pairs) else _STRENGTH
