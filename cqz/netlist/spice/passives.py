"""Cards of capacitors, inductors, mutuals, resistors and sources."""

import re
from itertools import combinations
from sys import intern

from cqz.circuit.declaration import TYPE_OF_LETTER
from cqz.errors import InputError, quote
from cqz.netlist.description import Entry
from cqz.netlist.limits import too_large
from cqz.netlist.native.element_lines import split_assignments
from cqz.netlist.spice.context import Context, Parts
from cqz.netlist.spice.lines import WORD, Card
from cqz.netlist.spice.values import combined, is_suffix, times
from cqz.netlist.values.expressions import Scalar

_IGNORED = "ic temp dtemp tc tc1 tc2 spread neb noise noisy v irms ipk mfg pn type tol pwr"
#: LTspice's resistors inside a capacitor or an inductor. `--resistors` leaves them out.
_PARASITIC_RESISTORS = " rser rpar rlshunt"
_VALUE_KEYS = {
    "C": "c cap capacitance value",
    "L": "l ind inductance value",
    "R": "r res resistance value",
}
_OTHER_KEYS = {"C": " m cpar lser q", "L": " m cpar q", "R": " m"}
#: One K card couples each pair of its inductors, so their number is bounded.
_MOST_WINDINGS = 100
_NAME_AND_NODES = re.compile(rf"(\S++)[\s(,]++({WORD.pattern})[\s(),]++({WORD.pattern})[\s),]*+")
_VALUE_AND_WORDS = re.compile(r"([-+]?[\w.]++(?:[-+][0-9]++\w*+)?)((?:\s++[^\W\d]\w*+)++)")
_OTHERS = {
    "D": "a diode",
    **dict.fromkeys("EFGH", "a controlled source"),
    "J": "a transistor, or in InductEx a junction with no model",
    **dict.fromkeys("MQZ", "a transistor"),
    **dict.fromkeys("SW", "a switch"),
    **dict.fromkeys("UY", "a lossy line"),
}


def split_card(card: Card, example: str) -> tuple[str, tuple[str, str], str]:
    """The name, the two nodes and the rest."""
    match = _NAME_AND_NODES.match(card.text)
    if match is None or "=" in match[2] + match[3]:
        raise InputError("bad-line", "it needs two nodes.", f"Write it like {example}.")
    return match[1], (intern(match[2]), intern(match[3])), card.text[match.end() :]


def add_passive(card: Card, parts: Parts, context: Context) -> None:
    """A capacitor, an inductor or a resistor."""
    letter = card.text[0].upper()
    type_name = TYPE_OF_LETTER[letter].name
    example = {"C": "C1 a b 80f", "L": "L1 a b 10n", "R": "R1 a b 50"}[letter]
    name, nodes, rest = split_card(card, example)
    if letter == "R" and context.resistors is not None:
        context.note(context.resistors, parts.prefix + name)
        parts.shorts += [nodes] if context.resistors == "short" else []
        return
    texts, settings = [rest] if rest else [], {}
    if "=" in rest:
        head, pairs = split_assignments(rest)
        used, ignored = _VALUE_KEYS[letter] + _OTHER_KEYS[letter], _IGNORED
        if context.resistors is not None:
            ignored += _PARASITIC_RESISTORS
        elif letter != "R":
            used += _PARASITIC_RESISTORS
        settings = context.settings(pairs, used, ignored, f"this {type_name}")
        _refuse_temperature_drift(pairs, context)
        texts = [head] if head else []
        texts += [settings[key] for key in _VALUE_KEYS[letter].split() if key in settings]
    if len(texts) != 1:
        raise InputError(
            "bad-line", "it needs two nodes and one value.", f"Write it like {example}."
        )
    value = context.value(_without_trailing_words(texts[0], context))
    if value == 0:
        context.note("zero", parts.prefix + name)
        parts.shorts += [nodes] if letter != "C" else []
        return
    entry = Entry(name, type_name, nodes, ((letter, value),), card.location)
    parts.entries.append(_with_parasitics(entry, settings, parts, context) if settings else entry)


def _without_trailing_words(text: str, context: Context) -> str:
    """JoSIM reads one word as the value. A scale after it, as in "80 f", is still an error."""
    match = _VALUE_AND_WORDS.fullmatch(text) if " " in text or "\t" in text else None
    if match is None or is_suffix(match[2].split()[0]):
        return text
    if context.dialect != "josim":
        cause = (
            f"{quote(match[2].strip())} follows the value, and only JoSIM passes over such words."
        )
        raise InputError("bad-value", cause, "Remove it if it is a remark, or use --from josim.")
    context.note("ignored", match[2].strip())
    return match[1]


def _refuse_temperature_drift(pairs: list[tuple[str, str]], context: Context) -> None:
    given = {name.casefold(): text for name, text in pairs}
    if context.options.has_temperature or "temp" in given or "dtemp" in given:
        for key in (key for key in ("tc", "tc1", "tc2") if key in given):
            if any(context.value(part) != 0 for part in given[key].split(",")):
                cause = f"{key} makes the value depend on the temperature, which the deck sets."
                remedy = f"Write the value that it has at that temperature, and remove {key}."
                raise InputError("unknown-key", cause, remedy)


def _with_parasitics(
    entry: Entry, settings: dict[str, str], parts: Parts, context: Context
) -> Entry:
    copies = context.value(settings.get("m", "1"))

    def in_parallel(letter: str, value: Scalar) -> Scalar:
        if copies == 1 or value == 0:
            return value
        return times(value, copies) if letter == "C" else combined("{} / {}", value, copies)

    def parasitic(key: str) -> Scalar:
        return in_parallel(key[0].upper(), context.value(settings.get(key, "0")))

    ((letter, value),) = entry.values
    parts.add_across(entry, "C", parasitic("cpar"))
    parts.add_across(entry, "R", parasitic("rpar"))
    quality = (("Q", context.value(settings["q"])),) if "q" in settings else ()
    entry = entry._replace(values=((letter, in_parallel(letter, value)), *quality))
    entry = parts.add_in_series(entry, "R", parasitic("rser"))
    if inductance := parasitic("lser"):
        entry = parts.add_in_series(entry, "L", inductance)
        parts.add_across(parts.entries[-1], "R", parasitic("rlshunt"), "shunt")
    return entry


def add_mutual(card: Card, parts: Parts, context: Context) -> None:
    match = re.fullmatch(
        r"(\S++)((?:\s++[lL][^\s=*/]*+(?=\s++[^\s*/]))++)\s++(?:[kK]\s*+=)?(.+)", card.text
    )
    inductors = match[2].split() if match else []
    if match is None or len(inductors) < 2:
        cause = "it needs two or more inductors and a coupling."
        raise InputError("bad-line", cause, "Write it like K1 L1 L2 0.3.")
    if len(inductors) > _MOST_WINDINGS:
        raise too_large("inductors on one K card", _MOST_WINDINGS)
    values = (("k", context.value(match[3].strip())),)
    for pair in combinations(inductors, 2):
        own_name = len(inductors) == 2 and len(match[1]) > 1
        name = match[1] if own_name else "_".join((match[1], *pair))
        parts.entries.append(Entry(name, "mutual", pair, values, card.location))


def add_source(card: Card, parts: Parts, context: Context) -> None:
    name, nodes, _ = split_card(card, f"{card.text[0]}1 a b 0")
    current = name[0] in "Ii"
    context.note("current" if current else "voltage", parts.prefix + name)
    parts.shorts += [] if current else [nodes]


def refuse(card: Card, parts: Parts, context: Context) -> None:
    what = _OTHERS.get(card.text[0].upper())
    if what is None:
        cause = f"no SPICE element that cqz reads starts with {quote(card.text[0])}."
        raise InputError("unknown-type", cause, "If this line is a comment, start it with *.")
    cause = f"this is {what}, which cqz does not model."
    remedy = "Replace it by C, L, R, K, T and B (junction) cards, or remove it if it plays no part."
    raise InputError("unsupported-element", cause, remedy)
