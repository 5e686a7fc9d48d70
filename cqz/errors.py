"""Errors and warnings, each with a stable code."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Location(NamedTuple):
    """Where something was written: the file, its line counted from 1, and that line's text."""

    source: str
    line: int | None = None
    text: str = ""


class Notice(NamedTuple):
    """A warning. Scripts may rely on `code`; `message` is for people."""

    code: str
    message: str


class CqzError(Exception):
    """Base of every error that cqz raises. `others` holds further errors in the same input."""

    exit_code = 2

    def __init__(
        self,
        code: str,
        message: str,
        remedy: str = "",
        location: Location | None = None,
        others: Sequence["CqzError"] = (),
    ) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.remedy = remedy
        self.location = location
        self.others = tuple(others)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.message, self.remedy, self.location, self.others)

    def __str__(self) -> str:
        lines = [self.message]
        if self.location is not None:
            source, line, text = self.location
            lines = [f"{source}{'' if line is None else f':{line}'}: {self.message}"]
            if text.strip():
                lines.append(f"    {text.strip()}")
        if self.remedy:
            lines.append(f"  {self.remedy}")
        return "\n".join([*lines, *map(str, self.others)])


class InputError(CqzError):
    """The input is malformed or unphysical."""

    exit_code = 2


class RefusalError(CqzError):
    """The input is valid, but cqz has no answer that it can stand behind."""

    exit_code = 3


def reason_of(error: Exception) -> str:
    """What the operating system says went wrong, to go inside a sentence."""
    return (getattr(error, "strerror", None) or str(error)).lower()


def name_list(names: Sequence[str], most: int = 8, word: str = "and") -> str:
    """Join names for a message: "a, b and c", or "a, b and 90 more"."""
    if len(names) > most:
        return f"{', '.join(names[:most])} {word} {len(names) - most} more"
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def treatment_text(resistors: Mapping[str, str]) -> str:
    """Such as "Rout shorted; Rleak left open", from "short" or "open" for each."""
    parts = (
        (name_list([name for name, how in resistors.items() if how == kind]), words)
        for kind, words in (("short", "shorted"), ("open", "left open"))
    )
    return "; ".join(f"{names} {words}" for names, words in parts if names)
