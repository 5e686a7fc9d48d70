"""The quantities of one circuit under any number of drives, by the better of the methods.

A value is found in ever more levels until it stops moving, and its last move is part of its error.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from cqz.accuracy import BASIS, allowed_error
from cqz.assembly.distributed.band import band_of
from cqz.circuit import Circuit, Drive, Resistor
from cqz.circuit.quantity_names import QuantityName
from cqz.design.drives import rates
from cqz.design.drives.methods import (
    ByExactLevels,
    ByNeighbourhood,
    Method,
    Task,
    WithoutModes,
    strength_of,
)
from cqz.design.mode_names import NoMeaningError
from cqz.design.values.choice import is_first_choice
from cqz.design.values.found import Found
from cqz.errors import InputError, Notice, RefusalError
from cqz.quantum.driven.levels import DrivenLevels
from cqz.quantum.driven.modulation import OutOfReachError
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.estimates import Estimate, withheld
from cqz.quantum.stiff.choice import LevelsWanted

#: Up to so many elements, a lossless circuit's exact levels come first; and up to so many, they
#: are tried where a neighbourhood falls short.
FEW_ELEMENTS, SOME_ELEMENTS = 9, 30
#: Beyond so many levels, or with so many points, a finer value than it must be would take seconds.
MANY_LEVELS, MANY_POINTS = 100, 10
#: The levels of so many tasks are kept, as for a fit that changes only a drive's power.
KEPT_TASKS = 8
#: A value by a rougher method takes the place of a reason if its error is within this share.
ROUGH_ENOUGH = 0.2

TOO_LARGE = (
    "the levels that the drive reaches are too many; on a large chip, a state may name only qubits "
    "of one variable"
)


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
        self._exact, self._local = ByExactLevels(circuit, effort, scope), ByNeighbourhood(circuit)
        self._used: dict[Method, None] = {}
        self._stages: dict[object, _Stages] = {}
        self._transitions: dict[tuple[DrivenLevels, float], dict[str, Estimate]] = {}

    @property
    def notices(self) -> list[Notice]:
        return list(next(iter(self._used)).notices) if self._used else []

    @cached_property
    def _methods(self) -> list[Method]:
        is_plain = (
            not is_first_choice(self._circuit) and len(self._circuit.elements) <= FEW_ELEMENTS
        )
        return [self._exact, self._local] if is_plain else [self._local, self._exact]

    def check(self, name: QuantityName, drive: Drive) -> tuple[str, ...]:
        """The labels of its modes. It raises if a name is wrong, or a frequency is missing."""
        if name.kind == "stark":
            drive.required_frequency(str(name))
        for method in self._methods:
            with suppress(UnsuitedError, *[RefusalError] * (method is not self._methods[-1])):
                labels = method.labels(_states_of(name))
                break
        else:
            labels = self._exact.labels(_states_of(name))
        if sorted(labels[0]) == sorted(labels[1]):
            cause = f"{' and '.join(name.states)} are one state."
            raise InputError("unknown-state", cause, "Name two states, as ground and J1:1.")
        return tuple(dict.fromkeys(label for state in reversed(labels) for label in state))

    def find(self, name: QuantityName, drives: Sequence[Drive]) -> list[Found]:
        """The drives differ only in their strengths and frequencies."""
        modes, methods = self.check(name, drives[0]), list(self._methods)
        if name.kind == "stark" and any(isinstance(e, Resistor) for e in self._circuit.elements):
            methods.insert(methods.index(self._local) + 1, WithoutModes(self._local))
        found = [Estimate(None, reason=TOO_LARGE, is_out_of_reach=True)] * len(drives)
        for method in methods:
            unsettled = [k for k, each in enumerate(found) if self._is_open(each, method)]
            if unsettled:
                offered = self._by(method, name, [drives[k] for k in unsettled])
                for k, new in zip(unsettled, offered, strict=False):
                    found[k] = self._better(found[k], new, method)
        return [Found(modes, each) for each in found]

    def _is_converged(self, found: Estimate) -> bool:
        if found.value is None:
            return False
        return bool(found.error <= allowed_error(self._tolerance, found.value, is_level=False))

    def _is_open(self, found: Estimate, method: Method) -> bool:
        if found.is_out_of_reach:
            return method is not self._exact or len(self._circuit.elements) <= 10 * SOME_ELEMENTS
        if isinstance(method, WithoutModes):
            return not self._is_converged(found)
        if method is self._local:
            return found.value is not None and found.error > self._tolerance
        is_small = len(self._circuit.elements) <= SOME_ELEMENTS and not band_of(self._circuit)
        return is_small and found.value is not None and not self._is_converged(found)

    def _better(self, old: Estimate, new: Estimate, method: Method) -> Estimate:
        if new.value is None:
            is_better = old.is_out_of_reach and (old.reason == TOO_LARGE or not new.is_out_of_reach)
        elif old.value is None:
            is_better = old.is_out_of_reach or new.error < ROUGH_ENOUGH * abs(new.value)
        else:
            is_better = new.error < old.error
        if is_better:
            self._used[self._local if isinstance(method, WithoutModes) else method] = None
        return new if is_better else old

    def _by(self, method: Method, name: QuantityName, drives: Sequence[Drive]) -> list[Estimate]:
        """Empty if the method does not suit the circuit."""
        frequencies = [each.frequency or 0.0 for each in drives if name.kind == "stark"]
        ends = tuple(sorted({max(frequencies), min(frequencies)})) if frequencies else ()
        reach = max(map(strength_of, drives)) if drives[0].parameter else 0.0
        task = Task(drives[0], _states_of(name), reach, ends)
        if (key := (type(method), task.drive.wiring, *task[1:])) not in self._stages:
            if len(self._stages) >= KEPT_TASKS:
                self._stages.clear()
                self._transitions.clear()
            self._stages[key] = _Stages(method.stages(task))
        try:
            return self._grown(self._stages[key], name, drives)
        except UnsuitedError:
            return []
        except RefusalError:
            if method is self._exact and not self._used:
                raise
            return []
        except NoMeaningError as reason:
            return [withheld(str(reason))] * len(drives)
        except OutOfReachError as reason:
            return [Estimate(None, reason=str(reason), is_out_of_reach=True)] * len(drives)

    def _grown(
        self, stages: _Stages, name: QuantityName, drives: Sequence[Drive]
    ) -> list[Estimate]:
        found = [Estimate(None, reason=TOO_LARGE, is_out_of_reach=True)] * len(drives)
        before: dict[int, Estimate | None] = dict.fromkeys(range(len(drives)))
        for levels in stages:
            may_settle = len(levels.energies) > MANY_LEVELS or len(drives) > MANY_POINTS
            latest = self._in_levels(levels, name, [drives[k] for k in before])
            for (k, old), new in zip(list(before.items()), latest, strict=True):
                before[k] = new
                if new.value is None:
                    found[k], is_done = new, old is not None and old.value is None
                elif old is not None and old.value is not None:
                    found[k] = new.with_error(BASIS, move := abs(new.value - old.value))
                    is_done = move <= max(self._tolerance - new.error, new.error / 2)
                    is_done |= may_settle and self._is_converged(found[k])
                else:
                    is_done = False
                if is_done:
                    del before[k]
            if not before:
                break
        return found

    def _in_levels(
        self, levels: DrivenLevels, name: QuantityName, drives: Sequence[Drive]
    ) -> list[Estimate]:
        strengths, tolerance = list(map(strength_of, drives)), float(self._tolerance)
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
        for f, own in places.items():
            shifts = rates.stark(levels, f, np.array([strengths[k] for k in own]), tolerance)
            found.update(zip(own, shifts, strict=True))
        return [found[k] for k in range(len(drives))]


def _states_of(name: QuantityName) -> tuple[str, ...]:
    if name.kind == "stark":
        return "ground", f"{name.arguments[1]}:1"
    if name.kind == "zx":
        control, target = (f"{mode}:1" for mode in name.arguments[1:])
        return "ground", target, control, f"{control} {target}"
    return name.states
