"""What the parts of the SPICE reader share: the dialect, and the record of what is left out."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain

from cqz.circuit import node_key
from cqz.circuit.declaration import TYPE_OF_LETTER
from cqz.errors import InputError, Notice, name_list, quote, shorten
from cqz.netlist.description import Entry
from cqz.netlist.spice.lines import Card
from cqz.netlist.spice.options import Options
from cqz.netlist.spice.values import read_spice_value
from cqz.netlist.values.expressions import Scalar
from cqz.netlist.without_resistors import MOST_LISTED, REMOVAL

_SIGNS = {
    "josim": re.compile(
        r"(?i)\.(?:iv|neb|spread)\s|\.model\s.*\b(?:cpr|phi)\s*+="
        r"|\.(?:print|plot|save)\s.*\b(?:dev[vip]|node[vp]|phase|p\()"
    ),
    "wrspice": re.compile(r"(?i)(?:b|\.model\s).*\b(?:ics|pijj|cpic|cct|icon|level|vshunt)\s*+="),
}

#: For each kind of omission: its warning's code, and a message that takes the list of names.
_WARNINGS: dict[str, tuple[str, str]] = {
    "voltage": ("sources-removed", "Voltage and phase sources are replaced by shorts: {}."),
    "current": (
        "sources-removed",
        "Current sources are left open, so they bias nothing: {}. For a loop's flux, use an option "
        "such as -p B1.flux=0.25.",
    ),
    **REMOVAL,
    "zero": ("zero-value", "Capacitors of 0 F are left open, and 0 H and 0 ohm are shorts: {}."),
    "ignored": (
        "ignored-parameters",
        "These losses, initial conditions and unused settings are ignored: {}.",
    ),
    "varied": (
        "variations-ignored",
        "The circuit is solved as written, without the changes by {}. cqz sweep varies a value.",
    ),
    "ic": (
        "assumed-dialect",
        "ic= is read as JoSIM's critical current in {}. In WRspice it is an initial condition; "
        "say which with --from josim or --from wrspice.",
    ),
    "femto": ("femto-suffix", "In SPICE, F means femto even after an exponent: {}."),
}


def guess_dialect(cards: list[Card]) -> str | None:
    """The one of "josim" and "wrspice" whose own words the deck uses, if there is just one."""
    telling = [card.text for card in cards if card.text[0] in ".bB"]
    found = [name for name, sign in _SIGNS.items() if any(map(sign.match, telling))]
    return found[0] if len(found) == 1 else None


@dataclass
class Context:
    dialect: str | None
    resistors: str | None
    options: Options = field(default_factory=Options)
    #: The names for each key of _WARNINGS, as ordered sets.
    notes: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def value(self, text: str) -> Scalar:
        if text[-1:] in "fFdDsS" and re.search(r"(?i)[0-9.]e-[0-9]++f(?:arads?)?$", text):
            self.note("femto", text)
        return read_spice_value(text, self.dialect not in ("spice", "wrspice"))

    def note(self, kind: str, name: str) -> None:
        self.notes[kind][shorten(name)] = None

    def settings(
        self, pairs: list[tuple[str, str]], used: str, ignored: str, owner: str
    ) -> dict[str, str]:
        """The texts of the keys that matter. `used` and `ignored` list keys between spaces."""
        found: dict[str, str] = {}
        for name, text in pairs:
            key = name.casefold()
            if key in used.split():
                if found.setdefault(key, text) != text:
                    raise InputError(
                        "duplicate-key", f"{name} is given twice.", "Keep one of them."
                    )
            elif key in ignored.split():
                self.note("ignored", key)
            else:
                cause = f"cqz does not know what {quote(name)} does to {owner}."
                remedy = (
                    "Work its effect into the values, or remove it if it has none. cqz reads "
                    f"{name_list(used.split(), MOST_LISTED)}."
                )
                raise InputError("unknown-key", cause, remedy)
        return found

    def warnings(self) -> list[Notice]:
        return [
            Notice(code, message.format(name_list(list(self.notes[kind]), MOST_LISTED)))
            for kind, (code, message) in _WARNINGS.items()
            if self.notes[kind]
        ]


@dataclass
class Parts:
    """What the cards of one subcircuit have become so far."""

    #: Put before names in warnings.
    prefix: str
    entries: list[Entry] = field(default_factory=list)
    shorts: list[tuple[str, str]] = field(default_factory=list)
    #: The nodes inside elements, which no card names.
    inner_nodes: set[str] = field(default_factory=set)

    def add_in_series(self, entry: Entry, letter: str, value: Scalar) -> Entry:
        """Put an L or R at the second node of `entry`, and give `entry` rewired to meet it."""
        if value == 0:
            return entry
        first, last = entry.wiring
        inner = f"{entry.name}_ser" if letter == "L" else f"{entry.name}_rser"
        name, type_name = f"{letter}{entry.name}_ser", TYPE_OF_LETTER[letter].name
        self.entries.append(
            Entry(name, type_name, (inner, last), ((letter, value),), entry.location)
        )
        self.inner_nodes.add(inner)
        return entry._replace(wiring=(first, inner))

    def add_across(self, entry: Entry, letter: str, value: Scalar, suffix: str = "par") -> None:
        """Put a C or R in parallel with `entry`. To SPICE, a value of zero means none."""
        if value != 0:
            name, type_name = f"{letter}{entry.name}_{suffix}", TYPE_OF_LETTER[letter].name
            values = ((letter, value),)
            self.entries.append(Entry(name, type_name, entry.wiring, values, entry.location))

    def own_nodes(self, ports: Iterable[str]) -> list[str]:
        """The nodes that cards name here, but for ground and `ports`, before any are shorted."""
        wirings = [entry.wiring for entry in self.entries if entry.type != "mutual"]
        nodes = {node_key(node): node for node in chain(*wirings, *self.shorts)}
        others = set(map(node_key, ("0", *ports, *self.inner_nodes)))
        return [node for key, node in nodes.items() if key not in others]
