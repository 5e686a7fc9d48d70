"""Dephasing by 1/f noise in each loop's flux, each island's charge and each junction's EJ."""

import math
from collections.abc import Iterator
from functools import cached_property

from cqz.assembly import Network
from cqz.design.decoherence.results import RAMSEY, RAMSEY_SECOND_ORDER, Channel
from cqz.design.decoherence.sources import NoiseSource, islands, junctions, loops
from cqz.design.decoherence.transitions import ModeTransition


class Dephasing:
    def __init__(self, network: Network) -> None:
        self._network = network

    def channels(self, transition: ModeTransition) -> Iterator[tuple[Channel, float]]:
        """The Ramsey rates of the sources that reach the transition, each with any stated error."""
        reached = {k for name in transition.phases for k in self._by_element.get(name, ())}
        for amplitude, source in (self._sources[k] for k in sorted(reached)):
            slope = math.hypot(*(size * transition.slope(bias) for size, bias in source.places))
            yield Channel(source.kind, source.name, 2 * math.pi * RAMSEY * amplitude * slope), 0.0
            # f01 has no sweet spot in EJ, so there the first order always leads.
            if source.kind != "critical_current":
                bends = [_scaled(size, transition.curvature(bias)) for size, bias in source.places]
                factor = 2 * math.pi * RAMSEY_SECOND_ORDER * amplitude**2
                rate, error = (factor * math.hypot(*each) for each in zip(*bends, strict=True))
                yield Channel(f"{source.kind}_second_order", source.name, rate), error

    def guess(self, channel: Channel) -> str | None:
        """What was assumed of the place of its source, if anything was."""
        return self._guesses.get((channel.kind.removesuffix("_second_order"), channel.element))

    @cached_property
    def _guesses(self) -> dict[tuple[str, str], str]:
        return {(each.kind, each.name): each.guess for _, each in self._sources if each.guess}

    @cached_property
    def _sources(self) -> list[tuple[float, NoiseSource]]:
        """Each with the amplitude of its noise."""
        noise = self._network.noise
        kinds = (noise.A_flux, loops), (noise.A_ng, islands), (noise.A_cc, junctions)
        return [(A, source) for A, find in kinds if A for source in find(self._network)]

    @cached_property
    def _by_element(self) -> dict[str, set[int]]:
        """The places in `_sources` of those that bias each junction and phase slip."""
        found: dict[str, set[int]] = {}
        for k, (_, source) in enumerate(self._sources):
            for name in (name for _, bias in source.places for name in bias.amounts):
                found.setdefault(name, set()).add(k)
        return found


def _scaled(factor: float, curvature: float | tuple[float, float]) -> tuple[float, float]:
    """A curvature and its error, which is zero if none is given, times a factor."""
    value, error = curvature if isinstance(curvature, tuple) else (curvature, 0.0)
    return factor * value, factor * error
