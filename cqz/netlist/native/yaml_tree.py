"""YAML as lists, mappings and text, with line numbers.

The tree is built from the parser's events: no scalar is ever typed (`no` and `010` stay text), no
tag is ever acted on, nesting needs no recursion, and aliases are counted instead of copied.
"""

from collections.abc import Iterator
from sys import intern
from typing import Any

import yaml

from cqz.errors import InputError, Location, quote
from cqz.netlist import limits
from cqz.netlist.decoding import Text
from cqz.netlist.error_list import ErrorList

_LOADER: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "seq", "map")),
}
#: YAML forbids tabs as indentation, so they are tried as each of the usual widths.
_TAB_WIDTHS = (2, 4, 8)
#: An alias of a long scalar counts as one value for each this many characters.
_CHARACTERS_PER_VALUE = 32


class Collection:
    """`items`, each with the line that it starts on."""

    __slots__ = ("items", "lines")

    def __init__(self) -> None:
        self.items: list[Node] = []
        self.lines: list[int] = []


class List(Collection):
    __slots__ = ()

    def __iter__(self) -> Iterator[tuple["Node", int]]:
        return zip(self.items, self.lines, strict=True)


class Map(Collection):
    """Keys and values alternate in `items`."""

    __slots__ = ()

    def __iter__(self) -> Iterator[tuple[str, "Node", int]]:
        keys: Any = self.items[::2]
        return zip(keys, self.items[1::2], self.lines[::2], strict=True)


Node = str | List | Map


def read_document(text: Text, errors: ErrorList) -> Node:
    """The file's one document. Duplicate keys go to `errors`; other faults are raised."""
    if text.line_count > limits.MAX_ELEMENTS < text.content.count("- "):
        raise limits.too_large("elements", limits.MAX_ELEMENTS, Location(text.source))
    failures = []
    for width in _TAB_WIDTHS if "\t" in text.content else (0,):
        content = text.content.expandtabs(width) if width else text.content
        composer = _Composer(text)
        try:
            root = composer.compose(content)
        except yaml.YAMLError as error:
            failures.append(error)
        else:
            for duplicate in composer.duplicates:
                errors.add(duplicate)
            return root
    raise _syntax_error(failures[0], text)


def _syntax_error(error: Any, text: Text) -> InputError:
    mark = getattr(error, "problem_mark", None)
    opened, context = getattr(error, "context_mark", None), getattr(error, "context", None) or ""
    if opened and any(word in context for word in ("flow", "quoted", "simple key")):
        mark = opened
    location = text.at(mark.line + 1 if mark else 1)
    remedy = "Check the indentation, the brackets, and that a space follows each - and :."
    if "{" in location.text:
        remedy += " Put quotes around an item that goes on after its {braces} or stands in [...]."
    if "block scalar" in context:
        remedy = 'Put quotes around a value that starts with > or |, as in "> 5 GHz".'
    cause = f"{getattr(error, 'problem', None) or 'it cannot be read'} {context}".strip()
    return InputError("bad-yaml", f"this is not valid YAML: {cause}.", remedy, location)


class _Composer:
    def __init__(self, text: Text) -> None:
        self._text = text
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._repeated = 0
        self.duplicates: list[InputError] = []

    def compose(self, content: str) -> Node:
        next_event = _LOADER(content).get_event
        current: Collection = List()
        # For each open collection: its parent, its first event, and the values before it.
        stack: list[tuple[Collection, Any, int]] = []
        written = 0
        while True:
            event = next_event()
            kind = type(event)
            node: Node
            if kind is yaml.ScalarEvent:
                node = event.value
                written += 1
                if event.anchor or event.tag:
                    self._note(event, node, 1 + len(event.value) // _CHARACTERS_PER_VALUE)
            elif kind is yaml.SequenceStartEvent or kind is yaml.MappingStartEvent:
                if len(stack) >= limits.MAX_NESTING:
                    raise limits.too_deep("lists and mappings", self._at(event))
                stack.append((current, event, written + self._repeated))
                current = List() if kind is yaml.SequenceStartEvent else Map()
                written += 1
                continue
            elif kind is yaml.SequenceEndEvent or kind is yaml.MappingEndEvent:
                parent, event, before = stack.pop()
                node = current if isinstance(current, List) else self._close(current, event)
                current = parent
                if event.anchor or event.tag:
                    self._note(event, node, written + self._repeated - before)
            elif kind is yaml.AliasEvent:
                node = self._repeat(event, written)
                written += 1
            elif kind is yaml.StreamEndEvent:
                return self._only_document(current)
            else:
                continue
            current.items.append(node)
            current.lines.append(event.start_mark.line + 1)
            if len(current.lines) > limits.MAX_ELEMENTS:
                raise limits.too_large("items in one list", limits.MAX_ELEMENTS, self._at(event))
            if written > limits.MAX_YAML_VALUES:
                raise limits.too_large("YAML values", limits.MAX_YAML_VALUES, self._at(event))

    def _at(self, event: Any) -> Location:
        return self._text.at(event.start_mark.line + 1)

    def _error(self, cause: str, remedy: str, line: int) -> InputError:
        return InputError("bad-yaml", cause, remedy, self._text.at(line))

    def _note(self, event: Any, node: Node, size: int) -> None:
        if event.tag not in _PLAIN_TAGS:
            cause = f"the tag {quote(event.tag)} has no meaning in a netlist."
            raise self._error(cause, "Remove it.", event.start_mark.line + 1)
        if event.anchor:
            self._anchors[event.anchor] = node, size

    def _repeat(self, event: Any, written: int) -> Node:
        if event.anchor not in self._anchors:
            raise self._error(
                f"the alias {quote('*' + event.anchor)} refers to nothing that ends before it.",
                "Define the anchor (&name) first. A comment starts with #.",
                event.start_mark.line + 1,
            )
        node, size = self._anchors[event.anchor]
        self._repeated += size
        allowed = limits.ALIAS_ALLOWANCE + limits.ALIAS_FACTOR * written
        if self._repeated > allowed:
            raise limits.too_large("values repeated by YAML aliases", allowed, self._at(event))
        return node

    def _only_document(self, stream: Collection) -> Node:
        documents = [pair for pair in zip(stream.items, stream.lines, strict=True) if pair[0] != ""]
        if len(documents) > 1:
            cause = "a second YAML document starts here."
            raise self._error(cause, "Keep one circuit in each file.", documents[1][1])
        return documents[0][0] if documents else ""

    def _close(self, written: Collection, start: Any) -> Node:
        keys: Any = written.items[::2]
        for key, line in zip(keys, written.lines[::2], strict=True):
            if not isinstance(key, str):
                raise self._error("a key must be plain text.", "Use one pair of braces.", line)
        if start.flow_style and keys and not any(written.items[1::2]):
            # Unquoted, {max(a, b)} arrives as a mapping whose keys have no values.
            return "{" + ", ".join(keys) + "}"
        result, merged = Map(), []
        seen: dict[str, int] = {}
        for key, value, line in zip(keys, written.items[1::2], written.lines[::2], strict=True):
            if key == "<<":
                merged += [(item, line) for item in _merge_sources(value)]
            elif key.casefold() in seen:
                self._duplicate(key, seen[key.casefold()], line)
            else:
                seen[key.casefold()] = line
                result.items += intern(key), value
                result.lines += line, line
        for source, at in merged:
            if not isinstance(source, Map):
                raise self._error("<< can only merge mappings.", "Write <<: *name.", at)
            for key, value, line in source:
                if key.casefold() not in seen:
                    seen[key.casefold()] = line
                    result.items += key, value
                    result.lines += line, line
        return result

    def _duplicate(self, key: str, first: int, line: int) -> None:
        if len(self.duplicates) <= limits.MAX_ERRORS:
            cause = f"the key {quote(key)} is already given on line {first} (keys ignore case)."
            error = InputError("duplicate-key", cause, "Keep one of them.", self._text.at(line))
            self.duplicates.append(error)


def _merge_sources(value: Node) -> list[Node]:
    return value.items if isinstance(value, List) else [value]
