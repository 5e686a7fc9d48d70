"""From a file of traces to its resonances: which trace, which geometry, and what to warn of."""

import os
from itertools import pairwise

import numpy as np

from cqz.errors import InputError, Location, Notice, name_list, quote
from cqz.fitting.traces.quality_factors import geometry_of, measured
from cqz.fitting.traces.results import Resonances
from cqz.fitting.traces.scan import FEWEST_POINTS
from cqz.fitting.traces.search import PoleSearch, circle_misfit, find_poles
from cqz.fitting.traces.window import overlap
from cqz.netlist.traces.reader import read_traces
from cqz.netlist.traces.trace import Trace, TraceFile
from cqz.runs.sources import Source, TraceSource

GEOMETRIES = ("notch", "reflection", "transmission")
#: Without `entry`, so many entries of a large S matrix are searched.
_MOST_ENTRIES = 4


def resonances_in(
    source: Source, geometry: str | None, entry: str | None, columns: str | None
) -> Resonances:
    """The job of `cqz resonances` for one of its files."""
    assert isinstance(source, TraceSource)
    return resonances_of(read_traces(source.text(), columns), geometry, entry)


def resonances_of(file: TraceFile, geometry: str | None, entry: str | None) -> Resonances:
    """Those of the first entry of S that has any. S21 comes first, except for a reflection."""
    if geometry not in (None, *GEOMETRIES):
        remedy = f"Choose {name_list(GEOMETRIES, word='or')}."
        raise InputError("bad-argument", f"{quote(str(geometry))} is no geometry.", remedy)
    searched: list[tuple[Trace, PoleSearch]] = []
    # Trial steps of a fit may overflow, and are then turned down.
    with np.errstate(all="ignore"):
        for readings in _entries(file, geometry, entry):
            trace = _likeliest(readings, file.source)
            searched.append((trace, find_poles(trace.frequencies, trace.S)))
            if searched[-1][1].poles:
                break
        trace, search = searched[-1] if searched[-1][1].poles else searched[0]
        notices = [*file.notices, *trace.notices]
        if search.poles and geometry is None:
            geometry = geometry_of(search.poles, trace.is_reflection)
            notices += [_ASSUMED_NOTCH] if geometry == "notch" and trace.entry is None else []
        found = [measured(each, geometry or "") for each in search.poles]
    notices += [notice for _, own in found for notice in own]
    notices += _search_notices(search, [each.entry for each, _ in searched if each.entry])
    return Resonances(
        os.path.splitext(os.path.basename(file.source))[0],
        file.source,
        geometry,
        trace.entry,
        tuple(resonance for resonance, _ in found),
        trace.frequencies,
        trace.S,
        tuple(notices),
    )


_ASSUMED_NOTCH = Notice(
    "assumed-geometry",
    "The trace is taken as a notch. A reflection can look the same, and would have twice the "
    "Q_coupling and another Q_internal. State the geometry.",
)


def _entries(file: TraceFile, geometry: str | None, entry: str | None) -> list[list[Trace]]:
    """The readings of each entry of S that is to be searched, in order."""
    by_entry: dict[str | None, list[Trace]] = {}
    for trace in file.traces:
        by_entry.setdefault(trace.entry, []).append(trace)
    if entry is not None:
        if (name := str(entry).upper()) not in by_entry:
            names = [each for each in by_entry if each]
            remedy = f"Choose {name_list(names, word='or')}." if names else "Leave out the entry."
            cause = f"the trace has no entry {quote(str(entry))}."
            raise InputError("bad-argument", cause, remedy, Location(file.source))
        return [by_entry[name]]

    def rank(readings: list[Trace]) -> tuple[bool, bool, bool]:
        # An analyser fills the entries that it did not measure with a constant.
        trace = readings[0]
        is_blank = len(np.unique(trace.S)) < 2
        return is_blank, trace.is_reflection != (geometry == "reflection"), trace.entry != "S21"

    return sorted(by_entry.values(), key=rank)[:_MOST_ENTRIES]


def _likeliest(readings: list[Trace], source: str) -> Trace:
    """Columns that are read in the wrong form do not make a circle."""
    if (count := len(np.unique(readings[0].frequencies))) < FEWEST_POINTS:
        cause = f"the trace has {count} frequencies, and a fit needs {FEWEST_POINTS}."
        raise InputError("too-few-points", cause, "Measure more of them.", Location(source))
    if len(readings) == 1:
        return readings[0]
    return min(readings, key=lambda trace: circle_misfit(trace.frequencies, trace.S))


def _search_notices(search: PoleSearch, entries: list[str]) -> list[Notice]:
    def places(frequencies: list[float]) -> str:
        return name_list(list(dict.fromkeys(f"{each / 1e9:.7g} GHz" for each in frequencies)))

    notices = []
    poles = [each.pole for each in search.poles]
    if close := [p.real for pair in pairwise(poles) if overlap(*pair) for p in pair]:
        text = (
            f"The resonances at {places(close)} overlap. They may be one line that is no circle, "
            "as at too much power; if they are not, they share their coupling."
        )
        notices.append(Notice("overlapping-resonances", text))
    if search.unresolved:
        text = (
            f"At {places(search.unresolved)} one or two points are off the curve. If that is a "
            "narrow resonance, measure more points around it."
        )
        notices.append(Notice("stray-points", text))
    if not poles:
        text = (
            f"No resonance stands out of the noise and the background of "
            f"{name_list(entries, word='or') or 'the trace'}. A sweep must span more than a "
            "linewidth, with a few points within it."
        )
        notices.append(Notice("no-resonance", text))
    return notices
