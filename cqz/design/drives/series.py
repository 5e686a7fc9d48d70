"""Quantities that need a drive. Circuits that differ only in their drives are solved once."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import groupby
from typing import TYPE_CHECKING

from cqz.assembly.distributed.band import is_fitted
from cqz.circuit import Circuit, Drive
from cqz.circuit.quantity_names import DRIVEN, QuantityName
from cqz.design.drives.values import DriveValues
from cqz.design.mode_names import NoMeaningError
from cqz.design.relative import AnySeries
from cqz.design.results import Quantities
from cqz.design.values.found import Found, named, or_withheld
from cqz.design.verdict import Convergence
from cqz.errors import CqzError, InputError, Notice, RefusalError
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.stiff.choice import LevelsWanted

if TYPE_CHECKING:
    from cqz.design.drives.readout import ReadoutValues

OF_READOUT = ("photons", "n_crit")


class _Undriven:
    """One circuit, and what has been solved of it."""

    def __init__(self, circuit: Circuit, effort: Effort, scope: LevelsWanted) -> None:
        self.circuit, self._effort = circuit, effort
        self.rates, self.is_fitted = DriveValues(circuit, effort, scope), is_fitted(circuit)

    @cached_property
    def readout(self) -> "ReadoutValues":
        from cqz.design.drives.readout import ReadoutValues

        return ReadoutValues(self.circuit, self._effort)


class DrivenSeries:
    """`others` gives those of the `names` that need no drive, if there are any."""

    def __init__(
        self,
        names: Sequence[QuantityName],
        others: AnySeries | None,
        effort: Effort,
        scope: LevelsWanted,
        tolerated: Collection[str],
    ) -> None:
        self._names, self._others, self._tolerated = names, others, tolerated
        self._driven = [each for each in names if each.kind in DRIVEN]
        self._effort, self._scope = effort, scope
        self._last: _Undriven | None = None

    def __call__(self, circuit: Circuit) -> Quantities:
        return self._of_one([circuit], self._others(circuit) if self._others else None)[0]

    def solve_all(self, circuits: Sequence[Circuit]) -> list[Quantities | Exception]:
        groups = [list(each) for _, each in groupby(circuits, _without_numbers)]
        firsts, found = [each[0] for each in groups], list[Quantities | Exception]()
        others = self._others.solve_all(firsts) if self._others else [None] * len(groups)
        for group, other in zip(groups, others, strict=True):
            if isinstance(other, Exception):
                found += [other] * len(group)
                continue
            try:
                found += self._of_one(group, other)
            except CqzError as error:
                # The fault may be that of the strongest drive alone.
                apart = (self.solve_all([each])[0] for each in group)
                found += apart if len(group) > 1 else [error]
        return found

    def is_light(self, circuit: Circuit) -> bool:
        return False

    def check_names(self, circuit: Circuit) -> None:
        for name in self._driven:
            drive = circuit.drive(name.drive) if name.drive else None
            solved = self._undriven(circuit)
            try:
                if drive and name.kind not in OF_READOUT:
                    solved.rates.check(name, drive)
                else:
                    solved.readout.check(name, drive)
            except (RefusalError, NoMeaningError):
                continue
            except InputError as error:
                if error.code != "ambiguous-mode":
                    raise named(name, error) from None
        if self._others:
            self._others.check_names(circuit)

    def _undriven(self, circuit: Circuit) -> _Undriven:
        last = self._last
        if last is None or _without_numbers(last.circuit) != _without_numbers(circuit):
            last = self._last = _Undriven(circuit, self._effort, self._scope)
        return last

    def _of_one(self, circuits: Sequence[Circuit], other: Quantities | None) -> list[Quantities]:
        solved, columns = self._undriven(circuits[0]), []
        notices: list[list[Notice]] = [[] for _ in circuits]
        for name in self._driven:
            drives = _drives_called(name.drive, circuits)
            if name.kind not in OF_READOUT:
                columns.append(self._rates(solved, name, drives))
                continue
            columns.append([])
            for k, own in enumerate(notices):
                find = partial(solved.readout.find, name, drives[k] if drives else None)
                columns[-1] += filter(None, [or_withheld(name, find, self._tolerated)])
                own += solved.readout.notices
        shared = solved.rates.notices
        rows = zip(circuits, zip(*columns, strict=True), notices, strict=True)
        return [self._result(solved, each, row, [*shared, *own], other) for each, row, own in rows]

    def _rates(self, solved: _Undriven, name: QuantityName, drives: list[Drive]) -> list[Found]:
        found: list[Found] = []
        lacking = or_withheld(
            name, lambda: found.extend(solved.rates.find(name, drives)), self._tolerated
        )
        return [lacking] * len(drives) if lacking else found

    def _result(
        self,
        solved: _Undriven,
        circuit: Circuit,
        found: Sequence[Found],
        notices: list[Notice],
        other: Quantities | None,
    ) -> Quantities:
        verdict, tolerance = Convergence(self._effort.tolerance), float(self._effort.tolerance)
        for name, each in zip(self._driven, found, strict=True):
            verdict.add(name, *each)
        notices += verdict.notices(solved.is_fitted, is_data_sheet=False)
        values, unresolved = tuple(verdict.values), tuple(verdict.unresolved)
        if other is None:
            rest = False, (), tuple(dict.fromkeys(notices)), dict[str, str](), tolerance, unresolved
            return Quantities(circuit.name, circuit.source, values, verdict.accuracy, *rest)
        both, told = (iter(other.values), iter(values)), {each.code for each in other.warnings}
        # Two methods may word the same warning of the circuit differently.
        told -= {"not-converged", "frequency-collision"}
        is_converged = all(each.converged for each in (*values, *other.values))
        return replace(
            other,
            values=tuple(next(both[name.kind in DRIVEN]) for name in self._names),
            tolerance=max(other.tolerance, verdict.accuracy) if is_converged else tolerance,
            warnings=(
                *dict.fromkeys([*other.warnings, *(e for e in notices if e.code not in told)]),
            ),
            unresolved=(*other.unresolved, *unresolved),
        )


def _without_numbers(circuit: Circuit) -> object:
    wirings = [each.wiring for each in circuit.drives]
    # Equal elements may depend on a parameter in different ways, unless they are the very same.
    identity = any(each.parameter for each in circuit.drives) and id(circuit.elements)
    return identity, circuit.elements, circuit.noise, circuit.max_frequency, wirings


def _drives_called(name: str | None, circuits: Sequence[Circuit]) -> list[Drive]:
    if name is None:
        return []
    place = circuits[0].drives.index(circuits[0].drive(name))
    return [each.drives[place] for each in circuits]
