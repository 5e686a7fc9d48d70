"""Reading a deck: its cards, its dialect and its title, and what is wrong with it as a whole."""

from cqz.errors import InputError, Location, Notice, quote
from cqz.netlist.decoding import Text
from cqz.netlist.description import Description
from cqz.netlist.error_list import ErrorList
from cqz.netlist.hierarchy import never_called
from cqz.netlist.native.yaml_shapes import Reading
from cqz.netlist.spice.cards import CardReader, likeness_to_element
from cqz.netlist.spice.context import Context, guess_dialect
from cqz.netlist.spice.deck import Definition, collect, words_and_settings
from cqz.netlist.spice.lines import Card
from cqz.netlist.spice.translator import Translator


def read_spice(
    text: Text, dialect: str | None, resistors: str | None, errors: ErrorList
) -> Description:
    reading, cards, guessed = _read_cards(text, dialect, errors)
    context = Context(guessed, resistors)
    blank_start = text.content[: len(text.content) - len(text.content.lstrip())]
    first_line = 1 if dialect else 1 + blank_start.count("\n")
    if (
        cards
        and cards[0].location == text.mark(first_line)
        and _is_title(cards, dialect, context, reading)
    ):
        del cards[0]
    deck = collect(cards, reading, context)
    translator = Translator(deck, context, errors)
    top = translator.translate(deck.top, (), text.at(1)).block
    if not top.entries and not errors:
        errors.add(_empty(deck.top, text))
    warnings = (*reading.warnings, *context.warnings())
    return Description(top, translator.blocks, warnings=warnings)


def _read_cards(
    text: Text, dialect: str | None, errors: ErrorList
) -> tuple[Reading, list[Card], str | None]:
    """The cards, and the dialect: the one given, or else the one that they show."""
    reading = Reading(text, errors)
    reader = CardReader(reading, dialect)
    cards = reader.cards(text)
    guessed = dialect or guess_dialect(cards)
    if guessed != dialect and reader.dialect_matters:
        return _read_cards(text, guessed, errors)
    if reader.ambiguity is not None:
        raise reader.ambiguity
    return reading, cards, guessed


def _empty(top: Definition, text: Text) -> InputError:
    calls = (call for each in top.inwards() for call in each.calls())
    called = {word.casefold() for call in calls for word in words_and_settings(call)[0]}
    if unused := [each for key, each in top.children.items() if key not in called]:
        return never_called(
            [(each.name, each.ports) for each in unused], "before .end", text.source
        )
    cause = "the deck has no capacitor, inductor or junction."
    remedy = "Add some. Sources and resistors alone have no modes."
    return InputError("empty-circuit", cause, remedy, Location(text.source))


def _is_title(cards: list[Card], forced: str | None, context: Context, reading: Reading) -> bool:
    first = cards[0]
    if forced == "josim" or first.text[0] == ".":
        return False
    likeness = likeness_to_element(first, cards[1:])
    title = forced is not None or likeness < 2
    if title and likeness and len(first.text.split()) > 3 and first.text[0].upper() in "CLKBX":
        message = (
            f"The first line, {quote(first.text)}, is taken as the title and not as an element."
        )
        reading.warnings.append(Notice("title-line", message))
    elif not title and context.dialect != "josim":
        message = f"The first line is read as {first.name}; ngspice would take it as the title."
        reading.warnings.append(Notice("title-line", message))
    return title
