"""A netlist with new values, as close to the file that it came from as can be."""

import codecs
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher

import yaml

from cqz.circuit import Circuit
from cqz.circuit.units import Quantity
from cqz.errors import CqzError, InputError, Notice
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.decoding import Text, decoded
from cqz.netlist.editing.editor import CannotEditError, Editor
from cqz.netlist.formats import detect
from cqz.netlist.loading import parse_netlist
from cqz.netlist.native.writer import to_yaml
from cqz.netlist.parameters.overrides import find

_LAYOUT_LOST = Notice(
    "layout-lost",
    "The netlist is written afresh in cqz's own format, without its comments. Only a cqz netlist "
    "in which each new value has a place of its own can be edited.",
)


def rewritten(
    design: Adjustable, values: Mapping[str, Quantity], targets: Mapping[str, str], path: str
) -> tuple[bytes, list[Notice]]:
    """The content of a file at `path` that has `values`, and `targets` in its `expect:`."""
    netlist, overrides = design.netlist, design.overrides(values)
    if netlist.description.built[1:]:
        cause = f"{netlist.description.built[1].name} was made in Python, and cannot be written."
        raise InputError("bad-argument", cause, "Load the circuit from a netlist.")
    if netlist.original is not None and detect(text := Text(netlist.original, "")) == "cqz":
        with suppress(CannotEditError, CqzError, yaml.YAMLError):
            editor = Editor(text.content.expandtabs(2))
            if (folder := _folder(netlist.source)) != _folder(path):
                editor.move(folder, _folder(path))
            for name in overrides:
                address = find(netlist.description, name)
                editor.set(netlist.description, address, netlist.value_of(name, overrides))
            editor.expect(targets)
            if "eigenmodes" in editor.text.casefold():
                edited = parse_netlist(editor.text, path).description
                editor.keep_simulated(edited, netlist.description)
            content = _as_saved(netlist.original, text.content.expandtabs(2), editor.text)
            # An alias or a shared subcircuit could have carried an edit further than was meant.
            if _is_same(parse_netlist(content, path).build(), design.build(values)):
                return content, []
    editor = Editor(to_yaml(netlist, overrides, ()))
    editor.expect(targets)
    return editor.text.encode(), [] if netlist.description.built else [_LAYOUT_LOST]


def _folder(path: str) -> str:
    return os.path.dirname(os.path.abspath(path))


def _is_same(first: Circuit, second: Circuit) -> bool:
    return first == replace(
        second, name=first.name, source=first.source, expect=first.expect, warnings=first.warnings
    )


def _as_saved(original: bytes | str, before: str, after: str) -> bytes:
    """Lines that have not changed keep their bytes, and the others get the file's line ending."""
    saved = original if isinstance(original, str) else decoded(original, "")
    own, old, new = (each.splitlines(keepends=True) for each in (saved, before, after))
    ending = "\r\n" if "\r\n" in saved else "\n"
    lines = [line.replace("\n", ending) for line in new]
    if len(own) == len(old):
        for i, j, count in SequenceMatcher(None, old, new).get_matching_blocks():
            lines[j : j + count] = own[i : i + count]
    content = "".join(lines).encode(errors="surrogateescape")
    has_mark = saved.startswith("\ufeff") and not content.startswith(codecs.BOM_UTF8)
    return codecs.BOM_UTF8 * has_mark + content
