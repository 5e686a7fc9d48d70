"""A value is found in ever more levels until it stops moving. Its last move joins its error."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import dropwhile, pairwise
from operator import is_not

import numpy as np

from cqz.accuracy import BASIS, allowed_error
from cqz.circuit import Drive
from cqz.circuit.quantity_names import QuantityName
from cqz.defaults import DefaultTolerance
from cqz.design.drives import rates
from cqz.design.drives.methods import (
    strength_of,
)
from cqz.quantum.driven.levels import DrivenLevels
from cqz.quantum.estimates import Estimate
from cqz.quantum.solver_choice import NEIGHBOURHOOD

#: Beyond so many levels, or with so many points, a finer value than it must be would take seconds.
MANY_LEVELS, MANY_POINTS = 100, 10
#: Under a default tolerance, more points than this are a map, which aims at this multiple of it.
MAP_POINTS, COARSER = 200, 10.0
#: Each set of levels takes its components this much finer, so that its move shows their error too.
FINER = 3.0
#: The levels for a map are grown at so many of its frequencies, until they move by this share.
PILOTS, PILOT_SHARE = 4, 1e-4

TOO_LARGE = (
    "the drive reaches too many levels of the whole circuit, and a neighbourhood can be solved "
    "only where each qubit has one variable"
)
OUT_OF_REACH = Estimate(None, reason=TOO_LARGE, is_out_of_reach=True)


class Stages:
    """Those that a method has given for a task, and the means to go on."""

    def __init__(self, stages: Iterator[DrivenLevels]) -> None:
        self._stages, self._known = stages, list[DrivenLevels]()
        self._fault: Exception | None = None

    def __iter__(self) -> Iterator[DrivenLevels]:
        yield from list(self._known)
        if self._fault is not None:
            raise self._fault
        try:
            for levels in iter(lambda: next(self._stages, None), None):
                self._known.append(levels)
                yield levels
        except Exception as fault:
            self._fault = fault
            raise


class Growth:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        #: A resonance and its gap are found together.
        self._transitions: dict[tuple[DrivenLevels, float], dict[str, Estimate]] = {}

    def values(self, stages: Stages, name: QuantityName, drives: Sequence[Drive]) -> list[Estimate]:
        is_map = name.kind == "stark" and len(drives) > MAP_POINTS
        is_map &= isinstance(self._tolerance, DefaultTolerance)
        return (self._mapped if is_map else self._grown)(stages, name, drives)

    def is_converged(self, found: Estimate) -> bool:
        if found.value is None:
            return False
        return bool(found.error <= allowed_error(self._tolerance, found.value, is_level=False))

    def _grown(
        self,
        stages: Iterable[DrivenLevels],
        name: QuantityName,
        drives: Sequence[Drive],
        is_map: bool = False,
    ) -> list[Estimate]:
        found = [OUT_OF_REACH] * len(drives)
        before: dict[int, Estimate | None] = dict.fromkeys(range(len(drives)))
        moves: dict[int, float] = {}
        for stage, levels in enumerate(stages if drives else ()):
            may_settle = len(levels.energies) > MANY_LEVELS or len(drives) > MANY_POINTS or is_map
            latest = self._in_levels(levels, name, [drives[k] for k in before], is_map, stage)
            for (k, old), new in zip(list(before.items()), latest, strict=True):
                before[k] = new
                if new.value is None:
                    found[k], is_done = new, old is not None and old.value is None
                elif old is not None and old.value is not None:
                    earlier, moves[k] = moves.get(k, 0.0), abs(new.value - old.value)
                    # Levels in the order of energy may happen to add none that the drive reaches.
                    trend = math.sqrt(earlier * moves[k]) * (levels.method != NEIGHBOURHOOD)
                    found[k] = new.with_error(BASIS, max(moves[k], trend))
                    # More levels would gain little once the other terms are the larger.
                    error, of_basis = found[k].error, found[k].error_terms.get(BASIS, 0.0)
                    is_done = error <= self._tolerance or of_basis <= error / 3
                    is_done |= may_settle and self.is_converged(found[k])
                else:
                    is_done = False
                if is_done:
                    del before[k]
            if not before:
                break
        return found

    def _levels_for_a_map(
        self, stages: Stages, name: QuantityName, drives: Sequence[Drive]
    ) -> tuple[DrivenLevels, float] | None:
        """The fewest that do for the strongest drives at a few frequencies, and by what share."""
        strongest = {each.frequency or 0.0: each for each in sorted(drives, key=strength_of)}
        f = sorted(strongest)
        pilots = [strongest[f[k]] for k in sorted({*np.linspace(0, len(f) - 1, PILOTS, dtype=int)})]
        tried = ((levels, self._in_levels(levels, name, pilots, True)) for levels in stages)
        for (levels, rough), (_, fine) in pairwise(tried):
            pairs = zip(rough, fine, strict=True)
            shares = [abs(a.value / b.value - 1) for a, b in pairs if a.value and b.value]
            if shares and max(shares) < PILOT_SHARE:
                return levels, rates.MARGIN * max(shares)
        return None

    def _mapped(
        self, stages: Stages, name: QuantityName, drives: Sequence[Drive]
    ) -> list[Estimate]:
        """All in one set of levels. A point that this leaves unconverged is grown by itself."""
        if (chosen := self._levels_for_a_map(stages, name, drives)) is None:
            return self._grown(stages, name, drives)
        levels, share = chosen
        found = [
            each if each.value is None else each.with_error(BASIS, share * abs(each.value))
            for each in self._in_levels(levels, name, drives, True)
        ]
        for is_map in (True, False):
            loose = [k for k, e in enumerate(found) if e.value and not self.is_converged(e)]
            larger = dropwhile(partial(is_not, levels), stages)
            again = self._grown(larger, name, [drives[k] for k in loose], is_map)
            for k, each in zip(loose, again, strict=True):
                found[k] = found[k] if each.is_out_of_reach else each
        return found

    def _in_levels(
        self,
        levels: DrivenLevels,
        name: QuantityName,
        drives: Sequence[Drive],
        is_map: bool,
        stage: int = 1,
    ) -> list[Estimate]:
        strengths = list(map(strength_of, drives))
        tolerance = self._tolerance * FINER ** max(1 - stage, -3)
        if name.kind == "zx":
            known = {x: rates.zx(levels, x, tolerance) for x in set(strengths)}
            return [known[x] for x in strengths]
        if name.kind != "stark":
            for x in strengths:
                if (levels, x) not in self._transitions:
                    self._transitions[levels, x] = rates.transition(levels, x, tolerance)
            return [self._transitions[levels, x][name.kind] for x in strengths]
        places, found = defaultdict[float, list[int]](list), dict[int, Estimate]()
        for k, drive in enumerate(drives):
            places[drive.frequency or 0.0].append(k)
        amplitudes = {f: np.array([strengths[k] for k in places[f]]) for f in sorted(places)}
        every = rates.stark(levels, amplitudes, tolerance * (COARSER if is_map else 1), is_map)
        for f, shifts in zip(amplitudes, every, strict=True):
            found.update(zip(places[f], shifts, strict=True))
        return [found[k] for k in range(len(drives))]
