"""The resonances of a measured trace, as a table, JSON or CSV."""

import math
from collections.abc import Iterator

from cqz.fitting.traces.results import VALUES, MeasuredResonance, Resonances
from cqz.report import text
from cqz.report.encodings import Cell, Record, warning_codes, warning_records
from cqz.report.printer import Style, View

_EXTRAS = ("Q_internal_at_least", "asymmetry_rad", "signal_to_noise")
#: Data with no noise would otherwise fill the page with digits.
_MOST_DIGITS = {"frequency_hz": 10}
_USUAL_DIGITS = 6


def _pair(resonance: MeasuredResonance, name: str, unit: str | None) -> tuple[str, str]:
    """A value, to the second digit of its uncertainty, and that uncertainty."""
    value, spread = getattr(resonance, name), resonance.uncertainties[name]
    if value is None or spread is None:
        bound = resonance.Q_internal_at_least if name == "Q_internal" else None
        return (f"> {_rounded(bound, text.ERROR_DIGITS)}" if bound else "-"), ""
    places = math.floor(math.log10(value)) - math.floor(math.log10(spread or value * 1e-16))
    digits = min(max(places + 2, 2), _MOST_DIGITS.get(name, _USUAL_DIGITS))
    if name.endswith("_hz"):
        shown = text.frequency(value, unit, digits), text.frequency(spread, unit, text.ERROR_DIGITS)
    else:
        shown = _rounded(value, digits), _rounded(spread, text.ERROR_DIGITS)
    return shown[0], f"+- {shown[1]}"


def _rounded(Q: float, digits: int) -> str:
    """Without an exponent, as Qs are quoted."""
    if 10 ** (digits - 1) <= Q < 1e9:
        return f"{float(f'{Q:.{digits}g}'):.0f}"
    return text.number(Q, digits)


def _table(result: Resonances, style: Style) -> str:
    f, found = result.frequencies, result.resonances
    low, high = (text.frequency(each, style.unit) for each in (f[0], f[-1]))
    count = text.count(len(found), "resonance") if found else "no resonance"
    what = [f"{count} in {result.entry or 'the trace'}"]
    what += [f"as a {result.geometry}"] * bool(found)
    head = text.fill([*what, f"from {len(f)} points between {low} and {high}"], ", ", indent="  ")
    rows = [["", "frequency", "linewidth", "Q loaded", "Q internal", "Q coupling"]]
    details = [["", "asymmetry (rad)", "signal to noise", "points", "degree of background"]]
    for k, each in enumerate(found):
        values, spreads = zip(*(_pair(each, name, style.unit) for name in VALUES), strict=True)
        rows += [[str(k), *values], ["", *spreads]]
        angle = "-" if each.asymmetry_rad is None else f"{each.asymmetry_rad:.3f}"
        sizes = len(each.window.frequencies), each.window.shape.degree
        details.append([str(k), angle, _rounded(each.signal_to_noise, 2), *map(str, sizes)])
    return text.blocks(
        [*text.title(result.name, result.source), *head],
        text.columns(rows, ">" * 6) if found else [],
        text.columns(details, ">" * 5) if found and style.detail else [],
    )


def _record(result: Resonances, _: Style) -> Record:
    return {
        "format": "cqz.resonances/1",
        "name": result.name,
        "source": result.source,
        "geometry": result.geometry,
        "entry": result.entry,
        "warnings": warning_records(result.warnings),
        "resonances": [
            {key: getattr(each, key) for key in (*VALUES, "uncertainties", *_EXTRAS)}
            for each in result.resonances
        ],
    }


def _rows(result: Resonances, _: Style) -> Iterator[list[Cell]]:
    """A trace with no resonance has a row too, so that a batch accounts for every file."""
    start: list[Cell] = [result.source, result.name, result.entry, result.geometry]
    codes = warning_codes(result.warnings)
    for k, each in enumerate(result.resonances):
        pairs = (cell for key in VALUES for cell in (getattr(each, key), each.uncertainties[key]))
        yield [*start, k, *pairs, *(getattr(each, key) for key in _EXTRAS), codes]
    if not result.resonances:
        yield [*start, *[None] * (len(_COLUMNS) - len(start) - 1), codes]


_PAIRS = [column for key in VALUES for column in (key, f"uncertainty_{key}")]
_COLUMNS = ("source", "name", "entry", "geometry", "index", *_PAIRS, *_EXTRAS, "warnings")
VIEW = View(_table, _record, _COLUMNS, _rows)
