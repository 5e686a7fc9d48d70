"""The points of a sweep. Each depends on its index alone, not on who computes it or when."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

from cqz.circuit import Circuit
from cqz.circuit.units import from_decibels
from cqz.errors import CqzError, Notice
from cqz.netlist import Netlist, Quantity
from cqz.netlist.parameters.overrides import Override, merged
from cqz.runs.sweeps.ranges import Axis, Spread

Overrides = dict[str, Override]


class Point(NamedTuple):
    number: int
    #: Which draw this is at its place on the grid, or None in a sweep with no spread.
    sample: int | None
    #: In SI units.
    params: dict[str, float]


def normal_draw(seed: int, sample: int, name: str) -> float:
    """A hash in place of a generator: no draw changes with the other names, or with numpy."""
    key = f"{seed} {sample} {name.casefold()}".encode(errors="backslashreplace")
    bits = int.from_bytes(hashlib.blake2b(key, digest_size=8).digest()) >> 12
    return NormalDist().inv_cdf((bits + 0.5) / 2**52)


@dataclass(frozen=True)
class Plan:
    """A grid whose last axis runs fastest, with `samples` draws of `spreads` at each place."""

    netlist: Netlist
    fixed: Mapping[str, Override]
    axes: tuple[Axis, ...]
    spreads: tuple[Spread, ...] = ()
    samples: int = 1
    seed: int = 0
    #: Warns of names that reach no element. That is the same at every point, so it is found once.
    idle: tuple[Notice, ...] = field(init=False)

    def __post_init__(self) -> None:
        swept = {axis.name: Quantity(axis.value(0), axis.unit) for axis in self.axes}
        spread = [self.spelling(spread) for spread in self.spreads]
        object.__setattr__(self, "idle", self.netlist.idle_warnings(self.fixed, swept, spread))

    def setting(self, params: Mapping[str, float]) -> Overrides:
        """A point's values with their units."""
        return {name: Quantity(value, self.units[name]) for name, value in params.items()}

    def example(self) -> tuple[Overrides, Circuit]:
        """The netlist as written, or else its first point. Raises if both fail."""
        written, first = self.overrides({}), self.overrides(self.place(0))
        try:
            return written, self.netlist.build(written, self.idle)
        except CqzError:
            return first, self.netlist.build(first, self.idle)

    def with_swept_drives(self, example: Circuit) -> Circuit:
        """A range may give a drive the frequency that the netlist leaves out."""
        for place in (0, self.places - 1) if example.drives else ():
            with suppress(CqzError):
                drives = self.netlist.build(self.overrides(self.place(place)), ()).drives
                return replace(example, drives=drives)
        return example

    @property
    def places(self) -> int:
        return math.prod(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return self.places * self.samples

    @cached_property
    def units(self) -> dict[str, str]:
        """The unit of each name in a point's `params`."""
        return {axis.name: axis.unit for axis in self.axes} | {
            self.spelling(spread): spread.unit for spread in self.spreads
        }

    @cached_property
    def shown_units(self) -> dict[str, str]:
        """As `units`, for people: a power is in dBm, unless its range was typed in watts."""
        in_watts = {axis.name for axis in self.axes if not axis.in_decibels}
        return {
            name: "dBm" if unit == "W" and name not in in_watts else unit
            for name, unit in self.units.items()
        }

    def place(self, index: int) -> dict[str, float]:
        values = {}
        for axis in reversed(self.axes):
            index, step = divmod(index, axis.size)
            values[axis.name] = axis.value(step)
        return dict(reversed(values.items()))

    def overrides(self, params: Mapping[str, float]) -> Overrides:
        return merged(self.fixed, self.setting(params))

    def points(self, start: int = 0) -> Iterator[Point]:
        for index in range(start // self.samples, self.places):
            place = self.place(index)
            if not self.spreads:
                yield Point(index, None, place)
                continue
            first = index * self.samples
            for sample, params in self._draws(place, max(start - first, 0)):
                yield Point(first + sample, sample, params)

    def spelling(self, spread: Spread) -> str:
        same = (axis.name for axis in self.axes if axis.name.casefold() == spread.name.casefold())
        return next(same, spread.name)

    def _draws(self, place: dict[str, float], start: int) -> Iterator[tuple[int, dict[str, float]]]:
        spreads = [spread._replace(name=self.spelling(spread)) for spread in self.spreads]
        centres = {s.name: self._centre(s, place, {}, s.nominal) for s in spreads}

        def around_centres(sample: int) -> dict[str, float]:
            return {s.name: self._drawn(s, centres[s.name], sample) for s in spreads}

        # With EJ~2% and J1.EJ~1%, where J1 has EJ={EJ}, the second centre follows the first draw.
        probe = around_centres(0)
        followers = [
            s for s in spreads if self._centre(s, place, probe, math.nan) != centres[s.name]
        ]
        for sample in range(start, self.samples):
            drawn = around_centres(sample)
            for _ in followers:
                before = dict(drawn)
                for spread in followers:
                    centre = self._centre(spread, place, drawn, centres[spread.name])
                    drawn[spread.name] = self._drawn(spread, centre, sample)
                if drawn == before:
                    break
            yield sample, place | drawn

    def _centre(
        self, spread: Spread, place: dict[str, float], drawn: dict[str, float], otherwise: float
    ) -> float:
        """What `spread.name` is when the others are as `drawn`; `otherwise` if it is unknown."""
        if spread.name in place:
            return place[spread.name]
        others = {name: value for name, value in drawn.items() if name != spread.name}
        try:
            return self.netlist.value_of(spread.name, self.overrides(place | others)).value
        except CqzError:
            return otherwise

    def _drawn(self, spread: Spread, centre: float, sample: int) -> float:
        if spread.in_decibels:
            decibels = spread.sigma * normal_draw(self.seed, sample, spread.name)
            return centre * from_decibels(decibels)
        sigma = spread.sigma * centre if spread.relative else spread.sigma
        return centre + sigma * normal_draw(self.seed, sample, spread.name)
