"""A whole sweep as arrays, for Python."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cqz.arrays import Mask, Real
from cqz.circuit.formulas import is_formula, read_quantity
from cqz.circuit.quantity_names import KINDS, folded
from cqz.defaults import Tolerance
from cqz.errors import InputError, Notice, name_list
from cqz.runs.sweeps.chunks import PointResult, first_index, is_named
from cqz.runs.sweeps.points import Plan
from cqz.shown import Shown

#: The quantity that each entry of these lists is.
_KIND_OF = {"energy_hz": "level", "frequency_hz": "frequency", "linewidth_hz": "linewidth"}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Shown):
    """What `cqz.sweep` returns. Indexing it by a quantity or a swept name gives an array.

    Each array has an axis for each range, and then one for the samples of a spread. It holds SI
    values, and NaN where a point failed or a value is withheld.

    Attributes:
        params: The value of each swept name at each point.
        values: The same for each quantity.
        errors: Those of the exact quantities and levels.
        passed: For a spread, whether each sample meets `expect:`; otherwise None.
        warnings: Each kind of warning or error once, with the number of its points.

    Example:
        >>> found = cqz.sweep(cqz.example("fluxonium"), {"flux": [0, 0.5]}, ["f01(J1)"])
        >>> (found["f01(J1)"] / 1e9).round(3)
        array([8.758, 0.363])
    """

    name: str
    source: str
    params: Mapping[str, Real]
    values: Mapping[str, Real]
    errors: Mapping[str, Real]
    passed: Mask | None
    warnings: tuple[Notice, ...]
    _plan: Plan
    _rows: Sequence[PointResult]
    _judged: tuple[str, ...]
    _tolerance: Tolerance

    @property
    def energies(self) -> Real:
        """Of a sweep of levels, with a last axis for those. The ground state is the first."""
        count = sum(name.startswith("level(") and not is_formula(name) for name in self.values)
        levels = [self[f"level({k})"] for k in range(1, max(count, 1) + 1)]
        return np.stack([0 * levels[0], *levels], axis=-1)

    def __getitem__(self, name: str) -> Real:
        is_quantity = folded(name).partition("(")[0] in map(folded, KINDS) and "(" in name
        is_quantity |= is_formula(name) and name not in self.params
        for known, array in (self.values if is_quantity else self.params).items():
            if _key(known, is_quantity) == _key(name, is_quantity):
                return array
        held = name_list([*self.params, *self.values])
        raise InputError("unknown-quantity", f"this sweep has no {name}, but {held}.")

    def to_dict(self) -> dict[str, Any]:
        """Columns with a row for each point, which `pandas.DataFrame` takes as they are."""
        errors = {f"error.{name}": array for name, array in self.errors.items()}
        verdicts = {} if self.passed is None else {"passed": self.passed}
        columns: dict[str, Any] = {**self.params, **self.values, **errors, **verdicts}
        return {name: array.ravel() for name, array in columns.items()}


def _key(name: str, is_quantity: bool) -> object:
    return read_quantity(name).key if is_quantity else name.strip().casefold()


def collected(
    plan: Plan,
    rows: Sequence[PointResult],
    names: Sequence[str],
    judged: tuple[str, ...],
    tolerance: Tolerance,
) -> Sweep:
    shape = (*(axis.size for axis in plan.axes), *[plan.samples] * bool(plan.spreads))

    def arrays(records: Sequence[Mapping[str, float]], keys: Sequence[str]) -> dict[str, Real]:
        found = {}
        for key in dict.fromkeys([*keys, *(key for record in records for key in record)]):
            found[key] = np.reshape([record.get(key, math.nan) for record in records], shape)
            found[key].flags.writeable = False
        return found

    values = [dict(_values(row)) for row in rows]
    errors = [
        dict(zip(own, row.errors[first_index(next(iter(row.values), "")) :], strict=False))
        for own, row in zip(values, rows, strict=True)
    ]
    is_judged = bool(plan.spreads and judged)
    return Sweep(
        plan.netlist.name,
        plan.netlist.source,
        arrays([row.params for row in rows], ()),
        arrays(values, names),
        arrays(errors, names),
        np.reshape([bool(row.passed) for row in rows], shape) if is_judged else None,
        tuple(_warnings(rows)),
        plan,
        rows,
        judged,
        tolerance,
    )


def _values(row: PointResult) -> Iterator[tuple[str, float]]:
    for key, values in row.values.items():
        if is_named(key):
            yield key, values[0]
        elif key in _KIND_OF:
            numbers = range(first_index(key), len(values))
            yield from ((f"{_KIND_OF[key]}({k})", values[k]) for k in numbers)


def _warnings(rows: Sequence[PointResult]) -> Iterator[Notice]:
    for code, count in Counter(code for row in rows for code in row.problems).items():
        first = next(row for row in rows if code in row.problems)
        place = ", ".join(f"{name} = {value:.6g}" for name, value in first.params.items())
        where = f"At {count} of {len(rows)} points, first at point {first.number} ({place})"
        yield Notice(code, f"{where}: {first.problems[code]}")
