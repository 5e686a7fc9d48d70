"""Telling the formats apart, and handing a file to its reader."""

import os
import re

from cqz.errors import InputError, quote
from cqz.netlist.decoding import Text
from cqz.netlist.description import Description
from cqz.netlist.error_list import ErrorList, suggest
from cqz.netlist.native.reader import read_native
from cqz.netlist.native.yaml_shapes import Reading
from cqz.netlist.native.yaml_tree import read_document

_DECKS = ("spice", "josim", "wrspice")
_MATRICES = ("q3d", "palace", "csv")
FORMATS = ("cqz", "scqubits", *_DECKS, *_MATRICES, "touchstone")
_POLICIES = ("open", "short")

_YAML_SUFFIXES = (".yaml", ".yml")
_SPICE_SUFFIXES = (".cir", ".sp", ".spi", ".spice", ".net", ".ckt")
NETLIST_SUFFIXES = _YAML_SUFFIXES + _SPICE_SUFFIXES

_NODE = r"[ \t]++(?:[a-z_]\S*+|[0-9]++)"
#: A field solver's line of units, a title, or Palace's header.
_MATRIX_SIGN = (
    r'"?(?:C|capacitance) units? *+:|"?(?:\w++ ){0,2}(?:capacitance|inductance) matrix\b'
    r'|"?i"?[ \t]*+[,;\t][ \t"]*+\S{1,10}\[i\]'
)
#: Touchstone's version or option line, or the head of Palace's port-S.csv.
_NETWORK_DATA_SIGN = (
    r"\[version\][ \t]++2|#(?:[ \t]*+(?:[kmgt]?hz|[syz]|ri|ma|db|r[ \t]++[0-9.e+]++)\b){3,5}"
    r"[ \t]*+(?:!|$)"
    r'|"?f \(GHz\)"?[ \t]*+[,;\t].{0,200}?\|S\['
)
_NETWORK_DATA_SUFFIX = re.compile(r"\.(?:[syz][0-9]+p|ts)")
#: Signs in a file's content, in order of strength, and suffixes where they rank among them.
_SIGNS: tuple[tuple[str, str | tuple[str, ...]], ...] = (
    ("cqz", r"""["']?elements["']? *+:[ \t]*+(?:$|[\[&*#])"""),
    ("scqubits", r"""["']?branches["']? *+:[ \t]*+(?:$|[\[&#])|-[ \t]*+\[ *+["']?[CLJM]"""),
    ("touchstone", _NETWORK_DATA_SIGN),
    ("deck", _SPICE_SUFFIXES),
    ("deck", r"\.(?:ends?|subckt|model|param|tran|include|ac|op)(?!\S)"),
    ("matrix", _MATRIX_SIGN),
    ("cqz", _YAML_SUFFIXES),
    ("matrix", (".csv", ".tsv")),
    ("cqz", r"(?:params|subcircuits|expect|version) *+:|-[ \t]++[a-z{]"),
    ("matrix", r"[#%] *+units? *+:|[#%]? *+(?:\w++ ){0,2}capacitances?\b.{0,40}\b[afpn]F\b"),
    ("deck", rf"[CLK]\S*+{_NODE}{_NODE}[ \t]++[0-9.{{']"),
    ("matrix", r"""(?:[^\s,;]*+[ \t,;]++)?["\[]*+[-+]?\.?[0-9][-+0-9e.,; \t"\]]*+$"""),
    ("matrix", r".{0,200}?(?:(?<![^ \t,;|])[-+]?\.?[0-9][-+0-9de.]*+[ \t,;|]*+){2}$"),
)


def detect(text: Text) -> str:
    """One of "cqz", "scqubits", "deck", "matrix" and "touchstone"."""
    suffix = os.path.splitext(text.source)[1].lower()
    if _NETWORK_DATA_SUFFIX.fullmatch(suffix):
        return "touchstone"
    if text.content.lstrip().startswith("{"):
        return "scqubits" if '"branches"' in text.content else "cqz"
    for family, sign in _SIGNS:
        if isinstance(sign, tuple):
            if suffix in sign:
                return family
        elif re.search(rf"(?im)^[ \t]*+(?:{sign})", text.content):
            return family
    return "cqz"


def describe(
    text: Text, format: str | None, resistors: str | None, errors: ErrorList
) -> Description:
    """Run the reader for `format`, or for the format that `text` seems to have."""
    for option, choices in ((format, FORMATS), (resistors, _POLICIES)):
        if option is not None and option not in choices:
            what = "a format" if choices is FORMATS else "a way to treat resistors"
            cause = f"{quote(str(option))} is not {what}."
            raise InputError("bad-option", cause, suggest(str(option), choices))
    if not text.content.strip():
        raise InputError("empty-circuit", "the file is empty.", "List elements: in it.")
    family = format or detect(text)
    if family == "cqz":
        return read_native(read_document(text, errors), Reading(text, errors))
    # The other readers are imported only when needed, to keep start-up short.
    if family == "scqubits":
        from cqz.netlist.scqubits.reader import read_scqubits

        return read_scqubits(text, errors)
    if family == "touchstone" or (family in _MATRICES and detect(text) == "touchstone"):
        from cqz.netlist.touchstone.element import read_bare_data

        return read_bare_data(text)
    if family in ("matrix", *_MATRICES):
        from cqz.netlist.native.matrix_element import read_bare_matrix
        from cqz.netlist.traces.table import pointing_to_resonances

        with pointing_to_resonances(text):
            return read_bare_matrix(text)
    from cqz.netlist.spice.reader import read_spice

    return read_spice(text, format, resistors, errors)
