"""The quantities of one circuit under any number of drives, by the better of the methods.

A value is found in ever more levels until it stops moving, and its last move is part of its error.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import dropwhile, pairwise
from operator import is_not

import numpy as np

from cqz.accuracy import BASIS, allowed_error
from cqz.assembly.distributed.band import band_of, is_fitted
from cqz.circuit import Circuit, Drive
from cqz.circuit.quantity_names import QuantityName, folded
from cqz.defaults import DefaultTolerance
from cqz.design.drives import rates
from cqz.design.drives.methods import (
    ByExactLevels,
    Method,
    Task,
    strength_of,
)
from cqz.design.mode_names import NoMeaningError
from cqz.design.values.choice import is_first_choice
from cqz.design.values.found import Found
from cqz.errors import InputError, Notice, RefusalError
from cqz.quantum.driven.levels import DrivenLevels
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.estimates import Estimate, withheld
from cqz.quantum.floquet.sambe import OutOfReachError
from cqz.quantum.stiff.choice import LevelsWanted

#: Up to so many elements, a lossless circuit's exact levels come first; up to so many, they are
#: tried where a neighbourhood is unconverged; and up to so many, where it has no value.
FEW_ELEMENTS, SOME_ELEMENTS, MOST_ELEMENTS = 9, 30, 300
#: Beyond so many levels, or with so many points, a finer value than it must be would take seconds.
MANY_LEVELS, MANY_POINTS = 100, 10
#: Under a default tolerance, more points than this are a map, which aims at this multiple of it.
MAP_POINTS, COARSER = 200, 10.0
#: Each set of levels takes its components this much finer, so that its move shows their error too.
FINER = 3.0
#: The levels for a map are grown at so many of its frequencies, until they move by this share.
PILOTS, PILOT_SHARE = 4, 1e-4
#: The levels of so many tasks are kept, as for a fit that changes only a drive's power.
KEPT_TASKS = 8
#: A value by a rougher method takes the place of a reason if its error is within this share.
ROUGH_ENOUGH = 0.2
#: Beyond this share of error, a slow method is worth trying.
ROUGH = 0.01

TOO_LARGE = (
    "the drive reaches too many levels of the whole circuit, and a neighbourhood can be solved "
    "only where each qubit has one variable"
)
OUT_OF_REACH = Estimate(None, reason=TOO_LARGE, is_out_of_reach=True)
#: The ways to a value. The last is a neighbourhood whose resonators are left to the true network.
EXACT, LOCAL, WITHOUT_MODES = "exact levels", "neighbourhood", "without modes"


class _Stages:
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


class DriveValues:
    def __init__(self, circuit: Circuit, effort: Effort, scope: LevelsWanted) -> None:
        self._circuit, self._tolerance = circuit, effort.tolerance
        self._exact = ByExactLevels(circuit, effort, scope)
        is_plain = not is_first_choice(circuit) and len(circuit.elements) <= FEW_ELEMENTS
        self._ways = [EXACT, LOCAL] if is_plain else [LOCAL, EXACT]
        if is_fitted(circuit):
            # Only the exact levels know what fitted data leaves open.
            self._ways = [EXACT]
        self._used: list[Method] = []
        self._stages: dict[object, _Stages] = {}
        self._transitions: dict[tuple[DrivenLevels, float], dict[str, Estimate]] = {}

    @property
    def notices(self) -> list[Notice]:
        return list(self._used[0].notices) if self._used else []

    @cached_property
    def _local(self) -> Method:
        from cqz.design.drives.by_neighbourhood import ByNeighbourhood

        return ByNeighbourhood(self._circuit)

    def _method(self, way: str) -> Method:
        return self._exact if way == EXACT else self._local

    def check(self, name: QuantityName, drive: Drive) -> tuple[str, ...]:
        """The labels of its modes. It raises if a name is wrong, or a frequency is missing."""
        if name.kind == "stark":
            drive.required_frequency(str(name))
        if name.kind == "zx" and len(set(map(folded, name.modes))) == 1:
            cause = f"{name.modes[0]} is both the control and the target."
            raise InputError("unknown-mode", cause, "Name two qubits.")
        try:
            labels = self._method(self._ways[0]).labels(_states_of(name))
        except (UnsuitedError, RefusalError):
            labels = self._exact.labels(_states_of(name))
        if sorted(labels[0]) == sorted(labels[1]):
            cause = f"{' and '.join(name.states)} are one state."
            raise InputError("unknown-state", cause, "Name two states, as ground and J1:1.")
        return tuple(dict.fromkeys(label for state in reversed(labels) for label in state))

    def find(self, name: QuantityName, drives: Sequence[Drive]) -> list[Found]:
        """The drives differ only in their strengths and frequencies."""
        modes, ways = self.check(name, drives[0]), list(self._ways)
        if name.kind == "stark" and LOCAL in ways and is_first_choice(self._circuit):
            ways.insert(ways.index(LOCAL) + 1, WITHOUT_MODES)
        found = [OUT_OF_REACH] * len(drives)
        for way in ways:
            if own := [k for k, each in enumerate(found) if self._is_open(each, way, len(drives))]:
                for k, new in zip(own, self._by(way, name, [drives[k] for k in own]), strict=False):
                    if _is_better(new, found[k]):
                        found[k], self._used = new, self._used or [self._method(way)]
        return [Found(modes, each) for each in found]

    def _is_converged(self, found: Estimate) -> bool:
        if found.value is None:
            return False
        return bool(found.error <= allowed_error(self._tolerance, found.value, is_level=False))

    def _is_open(self, found: Estimate, way: str, points: int) -> bool:
        """Whether that way is worth trying, given what has been found."""
        size = len(self._circuit.elements)
        if found.is_out_of_reach:
            return way != EXACT or size <= MOST_ELEMENTS
        if way == WITHOUT_MODES:
            return not self._is_converged(found)
        if found.value is None:
            return False
        if way == LOCAL and points <= MANY_POINTS:
            return bool(found.error > self._tolerance)
        # With lines the exact levels take seconds, and seldom do better than a percent.
        is_worth_it = not band_of(self._circuit) or found.error > ROUGH * abs(found.value)
        return not self._is_converged(found) and size <= SOME_ELEMENTS and is_worth_it

    def _by(self, way: str, name: QuantityName, drives: Sequence[Drive]) -> list[Estimate]:
        """Empty if the method does not suit the circuit."""
        frequencies = [each.frequency or 0.0 for each in drives if name.kind == "stark"]
        ends = tuple(sorted({max(frequencies), min(frequencies)})) if frequencies else ()
        reach = max(map(strength_of, drives)) if drives[0].parameter else 0.0
        task = Task(drives[0], _states_of(name), reach, ends, way != WITHOUT_MODES)
        if (key := (way, task.drive.wiring, *task[1:])) not in self._stages:
            if len(self._stages) >= KEPT_TASKS:
                self._stages.clear()
                self._transitions.clear()
            self._stages[key] = _Stages(self._method(way).stages(task))
        try:
            is_map = name.kind == "stark" and len(drives) > MAP_POINTS
            is_map &= isinstance(self._tolerance, DefaultTolerance)
            return (self._mapped if is_map else self._grown)(self._stages[key], name, drives)
        except UnsuitedError:
            return []
        except RefusalError:
            if way == EXACT and not self._used:
                raise
            return []
        except NoMeaningError as reason:
            return [withheld(str(reason))] * len(drives)
        except OutOfReachError as reason:
            return [Estimate(None, reason=str(reason), is_out_of_reach=True)] * len(drives)

    def _grown(
        self,
        stages: Iterable[DrivenLevels],
        name: QuantityName,
        drives: Sequence[Drive],
        is_map: bool = False,
    ) -> list[Estimate]:
        found = [OUT_OF_REACH] * len(drives)
        before: dict[int, Estimate | None] = dict.fromkeys(range(len(drives)))
        for stage, levels in enumerate(stages if drives else ()):
            may_settle = len(levels.energies) > MANY_LEVELS or len(drives) > MANY_POINTS or is_map
            latest = self._in_levels(levels, name, [drives[k] for k in before], is_map, stage)
            for (k, old), new in zip(list(before.items()), latest, strict=True):
                before[k] = new
                if new.value is None:
                    found[k], is_done = new, old is not None and old.value is None
                elif old is not None and old.value is not None:
                    found[k] = new.with_error(BASIS, abs(new.value - old.value))
                    # More levels would gain little once the other terms are the larger.
                    error, of_basis = found[k].error, found[k].error_terms.get(BASIS, 0.0)
                    is_done = error <= self._tolerance or of_basis <= error / 3
                    is_done |= may_settle and self._is_converged(found[k])
                else:
                    is_done = False
                if is_done:
                    del before[k]
            if not before:
                break
        return found

    def _levels_for_a_map(
        self, stages: _Stages, name: QuantityName, drives: Sequence[Drive]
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
        self, stages: _Stages, name: QuantityName, drives: Sequence[Drive]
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
            loose = [k for k, e in enumerate(found) if e.value and not self._is_converged(e)]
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


def _is_better(new: Estimate, old: Estimate) -> bool:
    if new.value is None:
        return old is OUT_OF_REACH or (old.is_out_of_reach and not new.is_out_of_reach)
    if old.value is None:
        return bool(old.is_out_of_reach or new.error < ROUGH_ENOUGH * abs(new.value))
    return bool(new.error < old.error)


def _states_of(name: QuantityName) -> tuple[str, ...]:
    if name.kind == "stark":
        return "ground", f"{name.arguments[1]}:1"
    if name.kind == "zx":
        control, target = (f"{mode}:1" for mode in name.arguments[1:])
        return "ground", target, control, f"{control} {target}"
    return name.states
