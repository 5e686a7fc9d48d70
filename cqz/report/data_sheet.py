"""The tables of a data sheet: the qubits, their readout, and the pairs.

All is read from the kinds and the modes of the values, whichever solver gave them. A mode that has
a `frequency` is a resonator, and any other is a qubit.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from statistics import median_low
from typing import TYPE_CHECKING, NamedTuple

from cqz.circuit.quantity_names import KINDS
from cqz.errors import name_list
from cqz.report import text

if TYPE_CHECKING:
    from cqz.design import Value

COLLIDES, LOOSE = "!", "*"
#: No digit is shown below this share of the tolerance, and a value below it counts as zero.
_FINEST = 1e-3
#: A value that is this many decades from its column's unit is written with an exponent.
_MOST_DECADES = 6
#: A pair's values keep their customary unit, such as kHz for a ZZ, between these multiples of it.
_CUSTOMARY = 1e-2, 1e4
#: Up to this many qubits keep the order of the values. Among more, one is looked up by its name.
_MOST_UNSORTED = 6
_HEADS = {"charge_dispersion": "charge dispersion"}

#: Under the names of one or two modes, their values by kind.
Rows = dict[tuple[str, ...], dict[str, "Value"]]


class Sheet(NamedTuple):
    qubits: Rows
    #: Under a qubit and a resonator that serves it alone, the values of the resonator and of the
    #: pair. A qubit's rows come together, with the largest |chi| first.
    readout: Rows
    #: Those that are no qubit's readout.
    resonators: Rows
    pairs: Rows
    #: The other pairs, which have a resonator in them.
    couplings: Rows


def arranged(values: Sequence[Value]) -> Sheet:
    rows: Rows = {}
    for each in (each for each in values if each.modes):
        rows.setdefault(each.modes, {})[each.kind] = each
    if sum(len(key) == 1 and "frequency" not in row for key, row in rows.items()) > _MOST_UNSORTED:
        rows = {tuple(sorted(key, key=_natural)): row for key, row in rows.items()}
        rows = {key: rows[key] for key in sorted(rows, key=lambda key: [*map(_natural, key)])}
    named = (mode for key in sorted(rows, key=len) for mode in key)
    modes: Rows = {(mode,): rows.get((mode,), {}) for mode in named}
    resonators = {key: row for key, row in modes.items() if "frequency" in row}
    qubits = {key: row for key, row in modes.items() if key not in resonators}
    pairs: Rows = {}
    couplings: Rows = {}
    for key, row in ((key, row) for key, row in rows.items() if len(key) == 2):
        first, second = sorted(key, key=lambda mode: (mode,) in resonators)
        shift = "chi" if (second,) in resonators else "zz"
        own = {shift if kind in ("zz", "chi") else kind: value for kind, value in row.items()}
        (couplings if shift == "chi" else pairs)[first, second] = own
    place = {key[0]: k for k, key in enumerate(qubits)}
    served = sorted(_readouts(couplings, place), key=lambda key: -_size(couplings[key], "chi"))
    readout = {
        key: resonators.pop(key[1:]) | couplings.pop(key)
        for key in sorted(served, key=lambda key: place[key[0]])
    }
    return Sheet(qubits, readout, resonators, pairs, couplings)


def _natural(name: str) -> list[str]:
    """A key that puts J2 before J10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _size(row: dict[str, Value], kind: str) -> float:
    return abs(row[kind].value or 0.0) if kind in row else 0.0


def _readouts(couplings: Rows, qubits: dict[str, int]) -> list[tuple[str, ...]]:
    """The pairs in which the resonator serves that qubit alone."""
    import numpy as np

    from cqz.design.sheet_rules import sharers

    by_resonator: dict[str, list[tuple[str, ...]]] = {}
    for key in (key for key in couplings if key[0] in qubits):
        by_resonator.setdefault(key[1], []).append(key)
    found = []
    for keys in by_resonator.values():
        pulls = [_size(couplings[key], "chi") for key in keys]
        if not all(pulls):
            # At a collision chi is withheld, but g is not.
            squares = [_size(couplings[key], "g") ** 2 for key in keys]
            pulls = squares if any(squares) else pulls
        serves = np.flatnonzero(sharers(np.array(pulls)[:, None])).tolist()
        if len(keys) == 1 or len(serves) == 1:
            found.append(keys[serves[0] if serves else 0])
    return found


def is_zero(value: Value, tolerance: float) -> bool:
    """Whether it is converged, and cannot be told from zero."""
    if value.value is None or value.unit != "Hz" or not value.converged:
        return False
    return abs(value.value) <= max(value.error or 0.0, _FINEST * tolerance)


def resonance(row: dict[str, Value]) -> Value | None:
    """Where a mode is seen: at its exact f01 if that is known, or else its linear frequency."""
    known = [row[kind] for kind in ("f01", "frequency") if kind in row]
    return next((each for each in known if each.value is not None), known[0] if known else None)


def sheet_tables(
    values: Sequence[Value], tolerance: Callable[[Value], float], unit: str | None
) -> tuple[list[list[str]], list[str]]:
    """The tables, and the notes that explain them. `tolerance` is that of each value, in hertz."""
    sheet = arranged(values)

    def of_resonators(rows: Rows) -> Rows:
        kept: Rows = {}
        for key, row in rows.items():
            absent = [k for k in ("linewidth", "anharmonicity") if k in row and is_nil(row[k])]
            kept[key] = {kind: value for kind, value in row.items() if kind not in absent}
            kept[key]["frequency"] = resonance(row) or row["frequency"]
        return kept

    def is_nil(value: Value) -> bool:
        return is_zero(value, tolerance(value))

    def not_zero(rows: Rows) -> Rows:
        return {key: row for key, row in rows.items() if not all(map(is_nil, row.values()))}

    parts = [
        (["qubit"], sheet.qubits, ["f01", "anharmonicity", "T1", "T2", "charge_dispersion"]),
        (
            ["qubit", "resonator"],
            of_resonators(sheet.readout),
            ["frequency", "linewidth", "chi", "g"],
        ),
        (["qubit", "qubit"], not_zero(sheet.pairs), ["g", "zz"]),
        (
            ["resonator"],
            of_resonators(sheet.resonators),
            ["frequency", "anharmonicity", "linewidth"],
        ),
        (["mode", "resonator"], not_zero(sheet.couplings), ["g", "chi"]),
    ]
    tables, shown = [], []
    for heads, rows, kinds in parts:
        by_kind = {kind: [row.get(kind) for row in rows.values()] for kind in kinds}
        columns = [_column(k, own, tolerance, unit) for k, own in by_kind.items() if any(own)]
        names = [[head, "", *(key[k] for key in rows)] for k, head in enumerate(heads)]
        tables += _side_by_side(names, columns)
        shown += [
            each for own in by_kind.values() for each in own if each and each.value is not None
        ]
    notes = ["In brackets is each value's error, in units of its last digit."] if shown else []
    if any(each.kind == "frequency" for each in shown):
        notes.append("A resonator's frequency and linewidth are those of the linearised circuit.")
    if not all(each.converged for each in shown):
        notes.append(f"{LOOSE} not converged")
    if unseen := [e.name for e in values if not (e.converged or e.value is None or e in shown)]:
        notes += text.paragraph(f"Not converged, and shown by --detail: {name_list(unseen, 3)}.")
    return tables, notes


def _side_by_side(names: list[list[str]], columns: list[list[str]]) -> list[list[str]]:
    """As few tables as hold the columns within the page, each with the `names` at its left."""

    def width(own: list[list[str]]) -> int:
        return sum(max(map(text.width, each)) + len(text.GAP) for each in own) - len(text.GAP)

    groups: list[list[list[str]]] = []
    for column in columns:
        if groups and width([*names, *groups[-1], column]) <= text.WIDTH:
            groups[-1].append(column)
        else:
            groups.append([column])
    return [
        text.columns(
            [row for row in zip(*names, *group, strict=True) if any(row[len(names) :])],
            "<" * len(names) + ">" * len(group),
        )
        for group in groups
    ]


def _column(
    kind: str, values: list[Value | None], tolerance: Callable[[Value], float], unit: str | None
) -> list[str]:
    """The heading, the unit that suits most values, and the cells with their points in line."""
    sizes = [abs(e.value) for e in values if e and e.value and math.isfinite(e.value)]
    usual = median_low(sizes) if sizes else 0.0
    if (
        kind in ("g", "zz", "chi")
        and _CUSTOMARY[0] < usual / KINDS[kind].usual_size < _CUSTOMARY[1]
    ):
        usual = KINDS[kind].usual_size
    scale, name = text.scale_for(usual, KINDS[kind].unit, unit)
    cells = [_cell(each, scale, tolerance(each)) if each else "" for each in values]
    tails = [len(cell.lstrip("-0123456789")) for cell in cells]
    padded = [c and c + " " * (max(tails) - tail) for c, tail in zip(cells, tails, strict=True)]
    return [_HEADS.get(kind, kind), name if sizes else "", *padded]


def _cell(value: Value, scale: float, tolerance: float) -> str:
    mark = COLLIDES if value.collision else ""
    if value.value is None or math.isinf(value.value):
        return ("-" if value.value is None else "infinite") + mark
    size, error = abs(value.value), value.error or 0.0
    if value.unit == "s":
        step = size / 10**text.TIME_DIGITS
    else:
        step = max(min(size / 10**text.SHIFT_DIGITS, tolerance), _FINEST * tolerance)
    shown = with_error(value.value / scale, error / scale, step / scale)
    return shown + mark + ("" if value.converged else LOOSE)


def with_error(value: float, error: float, step: float) -> str:
    """As in 5.1234(7), with the error rounded up to one or two digits.

    The last digit is the first whose unit is at least `step`, unless the error ends them sooner.
    """
    exponent = math.floor(math.log10(abs(value))) if abs(value) > max(error, step) else 0
    if abs(exponent) > _MOST_DECADES:
        return f"{with_error(*(x / 10.0**exponent for x in (value, error, step)))}e{exponent}"
    # Rounding in the division by a unit must not cost a digit.
    place = math.ceil(round(math.log10(max(min(step, 1.0), error / 99)), 9))
    decimals = max(-place, 0)
    digits = math.ceil(error / 10.0**place) * 10 ** max(place, 0)
    return f"{round(value, -place) + 0:.{decimals}f}" + (f"({digits})" if digits else "")
