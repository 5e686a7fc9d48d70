"""The quantities of one circuit under any number of drives, by the better of the methods."""

from collections.abc import Sequence
from functools import cached_property

from cqz.assembly.distributed.band import band_of, is_fitted
from cqz.circuit import Circuit, Drive
from cqz.circuit.quantity_names import QuantityName, folded
from cqz.design.drives.growth import MANY_POINTS, OUT_OF_REACH, Growth, Stages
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
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.estimates import Estimate, withheld
from cqz.quantum.floquet.sambe import OutOfReachError
from cqz.quantum.stiff.choice import LevelsWanted

#: Up to so many elements, a lossless circuit's exact levels come first; up to so many, they are
#: tried where a neighbourhood is unconverged; and up to so many, where it has no value.
FEW_ELEMENTS, SOME_ELEMENTS, MOST_ELEMENTS = 9, 30, 300
#: The levels of so many tasks are kept, as for a fit that changes only a drive's power.
KEPT_TASKS = 8
#: A value by a rougher method takes the place of a reason if its error is within this share.
ROUGH_ENOUGH = 0.2
#: Beyond this share of error, a slow method is worth trying.
ROUGH = 0.01

#: The ways to a value. The last is a neighbourhood whose resonators are left to the true network.
EXACT, LOCAL, WITHOUT_MODES = "exact levels", "neighbourhood", "without modes"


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
        self._stages: dict[object, Stages] = {}
        self._growth = Growth(self._tolerance)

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

    def _is_open(self, found: Estimate, way: str, points: int) -> bool:
        """Whether that way is worth trying, given what has been found."""
        size = len(self._circuit.elements)
        if found.is_out_of_reach:
            return way != EXACT or size <= MOST_ELEMENTS
        if way == WITHOUT_MODES:
            return not self._growth.is_converged(found)
        if found.value is None:
            return False
        if way == LOCAL and points <= MANY_POINTS:
            return bool(found.error > self._tolerance)
        # With lines the exact levels take seconds, and seldom do better than a percent.
        is_worth_it = not band_of(self._circuit) or found.error > ROUGH * abs(found.value)
        return not self._growth.is_converged(found) and size <= SOME_ELEMENTS and is_worth_it

    def _by(self, way: str, name: QuantityName, drives: Sequence[Drive]) -> list[Estimate]:
        """Empty if the method does not suit the circuit."""
        frequencies = [each.frequency or 0.0 for each in drives if name.kind == "stark"]
        ends = tuple(sorted({max(frequencies), min(frequencies)})) if frequencies else ()
        reach = max(map(strength_of, drives)) if drives[0].parameter else 0.0
        task = Task(drives[0], _states_of(name), reach, ends, way != WITHOUT_MODES)
        if (key := (way, task.drive.wiring, *task[1:])) not in self._stages:
            if len(self._stages) >= KEPT_TASKS:
                self._stages, self._growth = {}, Growth(self._tolerance)
            self._stages[key] = Stages(self._method(way).stages(task))
        try:
            return self._growth.values(self._stages[key], name, drives)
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
