"""The file STEM.baseline.json: making its text from results, and targets from its text."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from cqz.accuracy import irreducible_error, stated_accuracy
from cqz.arrays import Real
from cqz.circuit.expectations import SECTORS, ExpectedQuantity
from cqz.circuit.formulas import read_quantity
from cqz.circuit.quantity_names import TIMES, Kind, QuantityName
from cqz.defaults import FINEST_SHARE
from cqz.errors import InputError, Location, reason_of
from cqz.runs.checks.compare import KerrTerm, Targets, Wanted, kerr_sum
from cqz.runs.sources import BASELINE_SUFFIX

if TYPE_CHECKING:
    from cqz.circuit.formulas.formula import Formula
    from cqz.design import Quantities, Value
    from cqz.modes import Analysis
    from cqz.quantum import Spectrum

FORMAT = "cqz.baseline/1"
#: A thousand times what changes between machines, and far below any change of a design.
DEFAULT_RTOL = 1e-6
#: A Kerr term that cancels keeps the rounding of its parts, so each gets this share of its modes'
#: frequency as an absolute tolerance: half a hertz at 5 GHz.
KERR_FLOOR = 1e-10
#: In hertz. A dark mode's linewidth is rounding, and this much is a lifetime of hours.
LINEWIDTH_FLOOR = 1e-5
#: The key that marks a baseline whose g are between product states. One without it has its g from
#: an approximation to those, which is good to this share where no third mode is mixed in.
PRODUCT_STATES, APPROXIMATE_G = "g_between_product_states", 1e-3
#: Rounding mixes modes that are closer than this share, so their Kerr terms are stored as sums.
_DEGENERATE = 1e-6
#: Each mode keeps its terms with this many others, so that the file grows only with the modes.
_KERR_PARTNERS = 10
#: Digits stored beyond those that the tolerance tests.
_SPARE_DIGITS = 3


def baseline_path(netlist_path: str) -> str:
    return os.path.splitext(netlist_path)[0] + BASELINE_SUFFIX


def baseline_text(
    analysis: Analysis | None,
    spectrum: Spectrum | None,
    quantities: Quantities | None,
    rtol: float,
    lowest: int | None,
) -> str:
    """JSON with one value on each line, so that a diff shows what changed."""
    digits = _SPARE_DIGITS + max(0, math.ceil(-math.log10(rtol)))

    def rounded(value: float) -> float:
        return float(f"{value:.{digits + 1}g}")

    content: dict[str, Any] = {"format": FORMAT, "rtol": rtol}
    if analysis is not None:
        content["kerr_floor"] = KERR_FLOOR
        if lowest is None and analysis.sectors:
            content["sectors"] = analysis.sectors._asdict()
        if lowest is not None:
            content["lowest"] = lowest
        content["frequencies_hz"] = list(map(rounded, analysis.frequencies[:lowest].tolist()))
        if analysis.lossy_elements:
            content["linewidths_hz"] = list(map(rounded, analysis.linewidths[:lowest].tolist()))
        content["kerr"] = [
            {"first": first, "second": second, "hz": rounded(value)}
            for first, second, value in _kerr_terms(analysis, lowest)
        ]
    if spectrum is not None:
        # This solve and a later one may each be off by the tolerance.
        content["level_tolerance_hz"] = 2 * spectrum.basis_tolerance
        content["levels_hz"] = list(map(rounded, spectrum.energies[1:].tolist()))
    if quantities is not None:
        content["quantity_tolerance_hz"] = 2 * quantities.basis_tolerance
        if any(each.kind == "g" for each in quantities.values):
            content[PRODUCT_STATES] = True
        found = ((each, rounded(quantities[each.name])) for each in quantities.values)
        content["quantities"] = [
            {"name": each.name, _value_key(each.unit): value if value < math.inf else None}
            | _own_tolerance(each, quantities)
            for each, value in found
        ]
    lines = (f"  {json.dumps(key)}: {_spread_out(value)}" for key, value in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _value_key(unit: str) -> str:
    return {"Hz": "hz", "s": "s"}.get(unit, "value")


def _tolerance_key(unit: str) -> str:
    return "tolerance_hz" if unit == "Hz" else "tolerance"


def _own_tolerance(value: Value, result: Quantities) -> dict[str, float]:
    """For a value whose error is beyond what the usual tolerance of its kind allows for."""
    error = (value.error or 0.0) - irreducible_error(value.error_terms)
    if value.kind in TIMES:
        is_beyond = False
    elif value.traits.follows_tolerance:
        is_beyond = error > result.basis_tolerance
    elif value.kind == "linewidth":
        is_beyond = value in result.unresolved
    else:
        is_beyond = 2 * error > _floor(value.traits, value.value or 0.0)
    own = 2 * stated_accuracy(0.0, [error]) if is_beyond else 0.0
    return {_tolerance_key(value.unit): own} if own else {}


def _floor(traits: Kind, value: float) -> float:
    """The tolerance of a value that does not follow that of the levels."""
    least = LINEWIDTH_FLOOR if traits.unit == "Hz" else traits.least_error
    return max(FINEST_SHARE * abs(value), least)


def same_settings(stored: dict[str, Any], text: str) -> bool:
    """Whether two baselines hold the same kinds and numbers of values, to the same tolerances."""

    def outline(content: dict[str, Any]) -> dict[str, Any]:
        sizes = {k: len(v) if isinstance(v, list) else v for k, v in content.items()}
        return sizes | {"kerr": None, "quantities": stored_quantities(content)}

    return outline(stored) == outline(json.loads(text))


def stored_quantities(content: dict[str, Any]) -> tuple[str, ...]:
    return tuple(each["name"] for each in content.get("quantities", ()))


def _spread_out(value: Any) -> str:
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
    return json.dumps(value)


def _kerr_terms(
    analysis: Analysis, lowest: int | None
) -> Iterator[tuple[list[int], list[int], float]]:
    frequencies = analysis.frequencies
    if not len(frequencies):
        return
    starts = np.flatnonzero(np.diff(frequencies, prepend=0.0) > _DEGENERATE * frequencies)
    groups = [group.tolist() for group in np.split(np.arange(len(frequencies)), starts[1:])]
    # A group that `lowest` cuts in two has no sum.
    groups = [group for group in groups if lowest is None or group[-1] < lowest]
    sums = np.add.reduceat(np.add.reduceat(analysis.cross_kerr, starts, axis=0), starts, axis=1)
    for a, b in _strongest_pairs(np.abs(sums[: len(groups), : len(groups)])):
        value = kerr_sum(analysis, groups[a], groups[b])
        floor = KERR_FLOOR * math.sqrt(frequencies[groups[a][0]] * frequencies[groups[b][0]])
        # Noise would show in a diff, and a tenth of the floor is lost in the tolerance.
        yield groups[a], groups[b], value if abs(value) > floor / 10 else 0.0


def _strongest_pairs(strengths: Real) -> list[list[int]]:
    size = len(strengths)
    chosen = np.ones((size, size), dtype=bool)
    if size > _KERR_PARTNERS + 1:
        np.fill_diagonal(strengths, np.inf)
        partners = (-strengths).argpartition(_KERR_PARTNERS, axis=1)[:, : _KERR_PARTNERS + 1]
        chosen[:] = False
        np.put_along_axis(chosen, partners, True, axis=1)
        chosen &= strengths > 0
    pairs: list[list[int]] = np.argwhere(np.triu(chosen | chosen.T)).tolist()
    return pairs


def read_baseline(path: str) -> dict[str, Any] | None:
    """The content of a baseline that is sound, or None if there is no such file."""
    again = "Restore it, or write it anew with `cqz check --update`."
    try:
        with open(path, "rb") as file:
            content = json.loads(file.read())
        if (version := content["format"]) != FORMAT:
            cause = f'its format is "{version}", but this cqz reads {FORMAT}.'
            raise InputError("baseline-version", cause, "Upgrade cqz.", Location(path))
        baseline_targets(content, None)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        cause = f"cannot read the baseline: {reason_of(error)}."
        raise InputError("unreadable-file", cause, "Check its rights.", Location(path)) from None
    except json.JSONDecodeError as error:
        cause = f"the baseline is not JSON: {error.msg.lower()}."
        raise InputError("bad-baseline", cause, again, Location(path, error.lineno)) from None
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        fault = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        cause = f"the baseline is damaged: {fault}."
        raise InputError("bad-baseline", cause, again, Location(path)) from None
    return dict(content)


def baseline_targets(content: dict[str, Any], rtol: float | None) -> Targets:
    """`rtol` replaces the stored one."""
    known = {"format", "rtol", "kerr_floor", "sectors", "lowest", "frequencies_hz", "kerr"}
    known |= {"level_tolerance_hz", "levels_hz", "quantity_tolerance_hz", "quantities"}
    known |= {"linewidths_hz", PRODUCT_STATES}
    if unknown := set(content) - known:
        raise ValueError(f'"{min(unknown)}" is not one of its keys')
    share = _number(content["rtol"], 0.0) if rtol is None else rtol

    def wanted(value: Any, floor: float = 0.0) -> Wanted:
        return Wanted(_number(value), share * abs(value) + floor)

    frequencies = tuple(map(wanted, content.get("frequencies_hz", ())))
    terms = []
    for term in content.get("kerr", ()):
        first, second = (tuple(map(_count, term[side])) for side in ("first", "second"))
        scale = math.sqrt(frequencies[first[0]].value * frequencies[second[0]].value)
        floor = _number(content["kerr_floor"], 0.0) * scale
        terms.append(KerrTerm(first, second, wanted(term["hz"], floor)))
    quantities = []
    for each in content.get("quantities", ()):
        name = _quantity_name(each["name"])
        value, own = each[_value_key(name.unit)], _tolerance_key(name.unit)
        is_width = name.kind == "linewidth"
        if value is None and any(part.kind in TIMES for part in name.parts):
            limits = Wanted(math.inf, 0.0)
        elif is_width and name.parts[0].state is None:
            limits = wanted(value, LINEWIDTH_FLOOR)
        elif is_width or name.traits.follows_tolerance:
            floor = _number(each.get(own, content["quantity_tolerance_hz"]), 0.0)
            if name.kind == "g" and not content.get(PRODUCT_STATES):
                floor += APPROXIMATE_G * abs(_number(value))
            limits = wanted(value, floor)
        else:
            usual = _floor(
                name.traits, _number(value, 0.0 if name.traits.is_positive else -math.inf)
            )
            limits = wanted(value, _number(each.get(own, usual), 0.0))
        quantities.append(ExpectedQuantity(str(name), *limits))
    counts = content.get("sectors")
    levels = content.get("levels_hz", ())
    return Targets(
        "baseline",
        () if counts is None else tuple((kind, _count(counts[kind])) for kind in SECTORS),
        frequencies if "frequencies_hz" in content else None,
        tuple(terms),
        tuple(wanted(level, _number(content["level_tolerance_hz"], 0.0)) for level in levels),
        _count(content["lowest"]) if "lowest" in content else None,
        tuple(quantities),
        tuple(wanted(width, LINEWIDTH_FLOOR) for width in content.get("linewidths_hz", ())),
    )


def _quantity_name(text: Any) -> QuantityName | Formula:
    try:
        return read_quantity(text)
    except InputError as error:
        raise ValueError(error.message.removesuffix(".")) from None


def _number(value: Any, lowest: float = -math.inf) -> float:
    if type(value) not in (int, float) or not math.isfinite(value) or value < lowest:
        raise ValueError(f"{json.dumps(value)[:40]} is not a valid number here")
    return float(value)


def _count(value: Any) -> int:
    if _number(value, 0.0) != int(value):
        raise ValueError(f"{value} is not a whole number")
    return int(value)
