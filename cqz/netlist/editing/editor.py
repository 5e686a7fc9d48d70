"""Changing values in a netlist's text, with its comments and layout left as they are."""

import os
import re
from collections.abc import Mapping
from typing import Any

import yaml

from cqz.circuit.declaration import ElementType, Key
from cqz.circuit.formulas import read_quantity
from cqz.circuit.units import (
    Quantity,
    in_units_of,
    is_in_dbm,
    read_literal,
    read_suffix,
    spell,
    symbol,
)
from cqz.netlist.description import Block, Description, Entry, called
from cqz.netlist.parameters.overrides import Address

#: In an element's line, a value runs up to the next key.
_VALUE = r"""(?s:.+?)(?=[\s,]+[\w.]+\s*=|[\s,]*["']?\s*\Z)"""
_NUMBER_AND_UNIT = re.compile(r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?(\s*)([^\W\d]\S*)")

#: A value, or the text to write for one.
New = Quantity | str


class CannotEditError(Exception):
    """The value has no place of its own in the text."""


class Editor:
    """`text` is that of a cqz netlist which reads without an error."""

    def __init__(self, text: str) -> None:
        self.text = text

    def set(self, description: Description, address: Address, value: Quantity) -> None:
        path, item, key = address
        if len(path) > 1:
            raise CannotEditError
        block = description.top
        if not path:
            if key is None:
                self._set_key(self._at("params"), block.params[str(item)].name, value)
            else:
                self._set_in_element((), block.entries[int(item)], key, value)
            return
        instance = block.entries[path[0]]
        inner, place = description.block_of(instance), ("subcircuits", called(instance)[0])
        if key is None:
            self._set_in_instance(instance, inner.params[str(item)].name, value)
            return
        entry = inner.entries[int(item)]
        blocks = (description.top, *description.subcircuits.values())
        instances = (e for each in blocks for e in each.entries if e.type == "instance")
        if sum(description.block_of(each) is inner for each in instances) == 1:
            self._set_in_element(place, entry, key, value)
        else:
            self._set_in_instance(instance, self._as_parameter(place, entry, key), value)

    def expect(self, targets: Mapping[str, str]) -> None:
        """Put texts such as "5 GHz +- 1 kHz" under their names in `expect: quantities`."""
        for name, text in targets.items():
            block = self._at("expect", "quantities")
            keys = [key.value for key, _ in block.value] if block else []
            same = (k for k in keys if read_quantity(k).key == read_quantity(name).key)
            quoted = f'"{text}"' if text[0] in "<>" else text
            self._set_path(("expect", "quantities"), next(same, name), quoted)

    def move(self, old_folder: str, new_folder: str) -> None:
        """Keep the files that elements name within reach from another folder."""
        subcircuits = self._at("subcircuits")
        inner = [("subcircuits", key.value) for key, _ in subcircuits.value] if subcircuits else []
        for place in ((), *inner):
            for k in range(len(self._at(*place, "elements").value)):
                file = _child(self._at(*place, "elements").value[k], "file")
                if file is not None and not os.path.isabs(file.value):
                    moved = _path_from(new_folder, os.path.join(old_folder, file.value))
                    self._replace(file, yaml.dump(moved, default_style='"', width=2**20).strip())

    def keep_simulated(self, description: Description, wanted: Description) -> None:
        """State the LJ of each junction's field solution, where the text would now give another.

        `description` is of the text as it is, and `wanted` of the file that it came from.
        """
        pairs: list[tuple[tuple[str, ...], Block, Block]] = [((), description.top, wanted.top)]
        blocks = description.subcircuits.items()
        pairs += [(("subcircuits", e.name), e, wanted.subcircuits[key]) for key, e in blocks]
        for place, new, old in pairs:
            for own, entry in zip(new.entries, old.entries, strict=False):
                if entry.type != "eigenmodes":
                    continue
                now, before = (dict(each.values)["junctions"] for each in (own, entry))
                for name, LJ, _ in (b for a, b in zip(now, before, strict=True) if a != b):
                    self._set_key(self._element(place, name), "LJ_simulated", Quantity(LJ, "H"))

    def _at(self, *keys: str) -> Any:
        # Nodes are only located here. Nothing is constructed from them.
        node = next(n for n in yaml.compose_all(self.text, yaml.SafeLoader) if n.value)
        for key in keys:
            node = _child(node, key)
        return node

    def _element(self, place: tuple[str, ...], name: str) -> Any:
        for node in self._at(*place, "elements").value:
            named = _child(node, "name")
            if (named.value.strip() if named else "".join(node.value.split()[:1])) == name:
                return node
            if junction := _child(_child(node, "junctions"), name):
                return junction
        raise CannotEditError

    def _set_in_element(self, place: tuple[str, ...], entry: Entry, key: Key, new: New) -> str:
        """Returns the text of the value that it replaces, if the key had one."""
        if entry.type == "noise":
            return self._set_path(("noise",), key.name, new)
        if entry.type == "drive":
            return self._set_path(("drives", entry.name), key.name, new)
        node, kind = self._element(place, entry.name), entry.declaration
        spellings = [n for n, each in kind.number_keys.items() if each in kind.alternatives(key)]
        if isinstance(node, yaml.MappingNode):
            if (listed := _in_a_list(node, kind, key)) is None:
                return self._set_key(node, key.name, new, spellings)
            old = self.text[slice(*self._span(listed))]
            text = _spelt(new, old.strip("\"'"), " ")
            self._replace(listed, f'"{text}"' if text[0] == "{" else text)
            return old
        is_bare = bool(kind.main) and entry.values[0][0] == kind.main[0].name and key in kind.main
        words = 1 + sum(len(each) if isinstance(each, tuple) else 1 for each in entry.wiring)
        return self._set_in_line(node, key.name, new, spellings, words if is_bare else None)

    def _set_in_instance(self, instance: Entry, name: str, new: New) -> None:
        node = self._element((), instance.name)
        if isinstance(node, yaml.ScalarNode):
            self._set_in_line(node, name, new, [name], None)
        elif params := _child(node, "params"):
            self._set_key(params, name, new)
        else:
            self._add(node, "params", f"{{{name}: {_spelt(new, '', ' ')}}}")

    def _as_parameter(self, place: tuple[str, ...], entry: Entry, key: Key) -> str:
        """A parameter of the subcircuit that sets this key alone; a new one if need be."""
        before, body = self.text, self._span(self._at(*place, "elements"))
        name = re.sub(r"\W", "_", f"{entry.name}_{key.name}")
        old = self._set_in_element(place, entry, key, f"{{{name}}}") or "0"
        used = old.strip("\"'{} ")
        uses = re.findall(rf"(?i)\b{re.escape(used)}\b(?!\s*[=:])", before[slice(*body)])
        if len(uses) == 1 and self._at(*place, "params", used):
            self.text = before
            return used
        self._set_path((*place, "params"), name, f'"{old}"' if old[0] == "{" else old)
        return name

    def _set_in_line(
        self, node: Any, name: str, new: New, spellings: list[str], words: int | None
    ) -> str:
        """`words` come before the value, if that may be written without its key."""
        start, end = self._span(node)
        line, keys = self.text[start:end], "|".join(map(re.escape, spellings))
        match = re.search(rf"(?i)(?<=[\s,])({keys})\s*=\s*({_VALUE})", line)
        if match is None and words is not None:
            match = re.match(rf"(?:\S+\s+){{{words}}}()({_VALUE})", line)
        if match is None:
            end = start + len(line.rstrip().rstrip("\"'"))
            self._splice(end, end, f" {name}={_spelt(new, '', '')}")
            return ""
        is_same_key = match[1].casefold() == name.casefold() if match[1] else _fits(new, match[2])
        text = _spelt(new, match[2], "") if is_same_key else f"{name}={_spelt(new, '', '')}"
        self._splice(start + match.start(2 if is_same_key else 1), start + match.end(2), text)
        return match[2]

    def _set_path(self, keys: tuple[str, ...], name: str, new: New) -> str:
        """Makes the mappings on the way that are not there."""
        if (mapping := self._at(*keys)) and mapping.value:
            return self._set_key(mapping, name, new)
        if mapping:
            self._replace(mapping, f" {{{_pair(name, _spelt(new, '', ' '), True)}}}")
            return ""
        depth = max(k for k in range(len(keys)) if self._at(*keys[:k]))
        holder, lines = self._at(*keys[:depth]), [*keys[depth:], name]
        text = _spelt(new, "", " ")
        if holder.flow_style or not holder.value:
            for key in reversed(lines[1:]):
                text = f"{{{_pair(key, text, True)}}}"
            return (
                self._set_path(keys[:depth], lines[0], text)
                if depth
                else self._add(holder, lines[0], text)
            )
        margin = "\n" + " " * holder.value[0][0].start_mark.column
        inner = enumerate(lines[1:], start=1)
        nested = "".join(f"{margin}{'  ' * k}{_key(key, False)}:" for k, key in inner)
        return self._add(holder, lines[0], f"{nested} {text}")

    def _set_key(
        self, mapping: Any, name: str, new: New, spellings: list[str] | None = None
    ) -> str:
        folded = {each.casefold() for each in (name, *(spellings or ()))}
        for key, node in mapping.value:
            if key.value.casefold() in folded:
                old, is_same_key = (
                    self.text[slice(*self._span(node))],
                    key.value.casefold() == name.casefold(),
                )
                text = _spelt(new, old.strip("\"'") if is_same_key else "", " ")
                self._replace(node, f'"{text}"' if re.fullmatch(r"{\w+}", text) else text)
                if not is_same_key:
                    self._replace(key, name)
                return old
        return self._add(mapping, name, _spelt(new, "", " "))

    def _add(self, mapping: Any, name: str, text: str) -> str:
        end = _end(mapping.value[-1][1])
        if mapping.flow_style:
            self._splice(end, end, f", {_pair(name, text, True)}")
        else:
            end = (self.text + "\n").index("\n", end - 1)
            margin = " " * mapping.value[0][0].start_mark.column
            self._splice(end, end, f"\n{margin}{_pair(name, text, False)}")
        return ""

    def _span(self, node: Any) -> tuple[int, int]:
        """Without an anchor."""
        start, end = node.start_mark.index, _end(node)
        anchor = re.match(r"&\S+\s+", self.text[start:end])
        return start + (anchor.end() if anchor else 0), end

    def _replace(self, node: Any, text: str) -> None:
        self._splice(*self._span(node), text)

    def _splice(self, start: int, end: int, text: str) -> None:
        self.text = self.text[:start] + text + self.text[end:]


def _in_a_list(mapping: Any, kind: ElementType, key: Key) -> Any:
    """The node of a key's value, if that is written as one of a list, as two widths are."""
    for first in (each for each in kind.numbers if each.then):
        if isinstance(both := _child(mapping, first.name), yaml.SequenceNode):
            return dict(zip((first.name, first.then), both.value, strict=False)).get(key.name)
    return None


def _child(node: Any, name: str) -> Any:
    pairs = node.value if isinstance(node, yaml.MappingNode) else ()
    return next((v for key, v in pairs if str(key.value).casefold() == name.casefold()), None)


def _end(node: Any) -> int:
    """A block's own end lies beyond the comments that follow it."""
    if isinstance(node, yaml.ScalarNode) or node.flow_style or not node.value:
        return int(node.end_mark.index)
    last = node.value[-1]
    return _end(last[1] if isinstance(last, tuple) else last)


def _pair(name: str, text: str, in_braces: bool) -> str:
    return f"{_key(name, in_braces)}:{'' if text[0] == chr(10) else ' '}{text}"


def _key(name: str, in_braces: bool) -> str:
    """In quotes if YAML would take part of it for its own signs."""
    signs = [": ", " #", *",:[]{}" * in_braces]
    is_plain = not any(sign in name for sign in signs)
    return name if is_plain else yaml.dump(name, default_style='"', width=2**20).strip()


def _fits(new: New, old: str) -> bool:
    """Whether a value with no key can stay so: it has the unit of the main key, or is a formula."""
    literal = read_literal(old)
    if isinstance(new, str) or literal is None:
        return isinstance(new, str) or new.unit != "Hz"
    return symbol(literal.dimension) == new.unit or (
        not any(literal.dimension) and new.unit != "Hz"
    )


def _spelt(new: New, old: str, gap: str) -> str:
    """In the unit of the `old` text, if that suits."""
    if isinstance(new, str):
        return new
    if match := _NUMBER_AND_UNIT.fullmatch(old):
        if is_in_dbm(match[2]):
            return spell(new.value, new.unit, match[1])
        power, factor, dimension = read_suffix(match[2])
        if factor == 1 and symbol(dimension) in (new.unit, ""):
            return f"{in_units_of(new.value, power)}{match[1]}{match[2]}"
    return spell(new.value, new.unit, gap)


def _path_from(folder: str, path: str) -> str:
    """With forward slashes, which every system reads."""
    try:
        path = os.path.relpath(path, folder)
    except ValueError:
        # On Windows no relative path leads to another drive.
        path = os.path.abspath(path)
    return path.replace(os.path.sep, "/")
