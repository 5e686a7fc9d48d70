"""Gathering all of a file's errors, and wording them."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

from cqz.errors import InputError, Location, Notice, name_list, shorten
from cqz.netlist.limits import MAX_ERRORS

#: Longer lines are cut in messages.
LONGEST_LINE = 200
#: Comparing a name with more than this many others takes too long for a hint.
MOST_CANDIDATES = 2000
#: A faulty subcircuit repeats its errors in each instance; after this many, nothing new will come.
_MOST_REPEATS = 20 * MAX_ERRORS


class AlreadyReported(Exception):
    """Something depends on a value whose own error is on the list."""


class ErrorList:
    """The errors found so far. Raises them itself once there are too many to go on."""

    def __init__(self) -> None:
        self._errors: dict[object, InputError] = {}
        self.count = 0
        #: The first warning of each code that evaluating the values has raised.
        self.warnings: dict[str, Notice] = {}
        self.stopped = False

    def __bool__(self) -> bool:
        return bool(self._errors)

    def add(self, error: InputError, location: Location | None = None, name: str = "") -> None:
        """Record `error`. One that has no location yet gets this one, and `name` as a prefix."""
        if self.stopped:
            raise error
        for each in (error, *error.others):
            cause, place = each.message, each.location or location
            if name and each.location is None:
                cause = f"{shorten(name)}: {cause}"
            # A faulty line of a subcircuit is reported once, not for each instance.
            key = place, each.code, each.message
            self._errors.setdefault(key, InputError(each.code, cause, each.remedy, place))
        self.count += 1
        if len(self._errors) >= MAX_ERRORS or self.count >= _MOST_REPEATS:
            self.stopped = True
            self.raise_any()

    def raise_any(self) -> None:
        if self._errors:
            raise self.all() from None

    def all(self) -> InputError:
        """The first error in the file, holding the others."""
        first, *others = sorted(self._errors.values(), key=_position)[:MAX_ERRORS]
        if self.stopped:
            source = Location(first.location.source) if first.location else None
            remedy = "Mend those above, and run again."
            others.append(InputError("too-many-errors", "there may be more.", remedy, source))
        first.others = tuple(others)
        return first


def _position(error: InputError) -> tuple[bool, str, int]:
    """Remarks on a whole file come after the errors on its lines."""
    source, line, _ = error.location or ("", None, "")
    return line is None, source, line or 0


@lru_cache(maxsize=MAX_ERRORS)
def _closest(word: str, keys: tuple[str, ...]) -> list[str]:
    from difflib import get_close_matches

    # Swapped letters in a short key are beyond difflib.
    return get_close_matches(word, keys, n=1) or [k for k in keys if sorted(k) == sorted(word)]


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A remedy for a misspelt `word`: the nearest choice, or else `otherwise` or all choices."""
    by_key = {shorten(choice).casefold(): choice for choice in islice(choices, MOST_CANDIDATES)}
    if close := _closest(shorten(word).casefold(), tuple(by_key)):
        return f"Did you mean {by_key[close[0]]}?"
    return otherwise or f"The choices are {name_list(list(by_key.values()), 14)}."
