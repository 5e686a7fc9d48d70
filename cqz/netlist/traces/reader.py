"""Telling a Touchstone file from a table, and reading its traces."""

from cqz.errors import InputError, Location
from cqz.netlist.decoding import Text
from cqz.netlist.formats import detect
from cqz.netlist.touchstone.palace import is_palace
from cqz.netlist.touchstone.reader import read_as_measured
from cqz.netlist.traces.table import read_trace_table
from cqz.netlist.traces.trace import TraceFile, entries_of


def read_traces(text: Text, columns: str | None = None) -> TraceFile:
    """`columns` names those of a table, between commas, in place of its headings."""
    try:
        if detect(text) != "touchstone" or is_palace(text):
            return read_trace_table(text, columns)
        if columns is not None:
            cause = "a Touchstone file states the form of its own columns."
            raise InputError("bad-usage", cause, "Leave out --columns.")
        return TraceFile(text.source, entries_of(*read_as_measured(text)), text.notices)
    except InputError as error:
        error.location = error.location or Location(text.source)
        raise
