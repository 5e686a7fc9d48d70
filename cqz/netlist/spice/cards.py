"""All the cards of a deck: its includes and libraries, its end, and its title."""

import os
import re

from cqz.errors import InputError, Location, Notice, quote
from cqz.netlist import limits
from cqz.netlist.decoding import Text, beside
from cqz.netlist.native.yaml_shapes import Reading
from cqz.netlist.spice.lines import Card, joined_cards

_INCLUDES = (".include", ".inc", ".incl", ".lib")
#: Cards that all the files of a deck may add up to, counting each level of inclusion.
_MOST_CARDS = 3 * limits.MAX_ELEMENTS


class CardReader:
    """Reads a deck and what it includes. A file that is included twice is read once."""

    def __init__(self, reading: Reading, dialect: str | None) -> None:
        self._reading, self._dialect = reading, dialect
        #: Whether another dialect might find other cards in the same files.
        self.dialect_matters = False
        #: To be raised unless the cards tell the dialect.
        self.ambiguity: InputError | None = None
        self._known: dict[tuple[str, str | None], list[Card]] = {}
        self._open: list[tuple[str, str | None]] = [(os.path.realpath(reading.text.source), None)]
        self._count = 0

    def cards(self, text: Text, section: str | None = None) -> list[Card]:
        """The cards of `text` that are in the library section `section`, or in none."""
        cards: list[Card] = []
        current, found, main = None, section is None, len(self._open) == 1
        remaining = joined_cards(text, self._dialect)
        self.dialect_matters |= "$" in text.content or "\\" in text.content
        has_sections = re.search(r"(?i)\.endl", text.content) is not None
        for card in remaining:
            word, *rest = _words(card.text) if card.text[0] == "." else ("",)
            word = word.lower()
            # ngspice passes over the .end of an included file.
            if word == ".end" and (main or self._dialect != "spice"):
                self._note_rest(next(remaining, None), sure=main or self._dialect == "josim")
                break
            # ngspice opens a section with `.lib name`, where LTspice reads a file.
            if word == ".lib" and has_sections and len(rest) == 1 and "." not in rest[0]:
                current = rest[0].casefold()
                found = found or current == section
            elif word == ".endl":
                current = None
            elif current == section:
                added = self._included(card, word, rest) if word in _INCLUDES else [card]
                self._count += len(added)
                if self._count > _MOST_CARDS or len(cards) + len(added) > limits.MAX_ELEMENTS:
                    raise limits.too_large("cards in the deck", limits.MAX_ELEMENTS, card.location)
                cards += added
        if not found and self.ambiguity is None:
            cause = f"the library has no section {quote(section or '')}."
            raise InputError("bad-line", cause, "Check its name.", Location(text.source))
        return cards

    def _note_rest(self, card: Card | None, sure: bool) -> None:
        if card is None:
            return
        source, line, _ = card.location
        if sure:
            where = "" if len(self._open) == 1 else f" of {source}"
            message = f"all from line {line}{where} on follows .end, and is not read."
            self._reading.warnings.append(Notice("after-end", message))
            return
        self.dialect_matters = True
        self.ambiguity = InputError(
            "ambiguous-dialect",
            "this follows .end in an included file, where JoSIM stops and ngspice reads on.",
            "Delete either that .end or the lines after it, or use --from josim or --from spice.",
            card.location,
        )

    def _included(self, card: Card, word: str, rest: list[str]) -> list[Card]:
        if not rest:
            raise InputError("bad-line", f"{word} names no file.", "Name one.", card.location)
        name, section = " ".join(rest), None
        if word == ".lib" and len(rest) == 2:
            name, section = rest[0], rest[1].casefold()
        key = os.path.realpath(beside(name, card.location)), section
        if key in self._open:
            cause = f"the includes are recursive: {quote(name)} is already being read."
            raise InputError("recursive-include", cause, "Remove this line.", card.location)
        if len(self._open) > limits.MAX_NESTING:
            raise limits.too_deep("includes", card.location)
        if key not in self._known:
            self._open.append(key)
            self._known[key] = self.cards(self._reading.files.read(name, card.location), section)
            self._open.pop()
        return self._known[key]


def _words(text: str) -> list[str]:
    return [word.strip("\"'") for word in re.findall(r"\"[^\"]*\"|'[^']*'|\S+", text)]


def likeness_to_element(first: Card, others: list[Card]) -> int:
    """How many signs there are that the first line is an element and not a title."""
    words = first.text.casefold().split()
    if len(words) < 3:
        return 0
    known = {"0", "gnd"}
    for card in others:
        known.update(card.text.casefold().split(None, 5)[:5])
    value = words[3] if len(words) > 3 else ""
    signs = (
        words[1] in known and words[2] in known,
        words[1] in known or words[2] in known,
        re.fullmatch(r"[a-z]\D{0,4}[0-9]\w*", words[0]) is not None,
        re.match(r"[{']|[0-9]*+\.[0-9]|[0-9]++(?:[afpnuµμm][fh]?$|e-)", value) is not None,
    )
    return sum(signs)
