"""Errors and warnings, each with a stable code."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

#: Longer quotations are cut in messages.
LONGEST_QUOTE = 60


class Location(NamedTuple):
    """Where something was written: the file, its line counted from 1, and that line's text."""

    source: str
    line: int | None = None
    text: str = ""


class Notice(NamedTuple):
    """A warning. Scripts may rely on `code`; `message` is for people."""

    code: str
    message: str


class CqzWarning(UserWarning):
    """A result's `Notice`, as Python's `warnings` gets it.

    Args:
        code, message: Those of the notice.

    Example:
        >>> import warnings
        >>> warnings.simplefilter("ignore", cqz.CqzWarning)
    """

    def __init__(self, code: str, message: str = "") -> None:
        super().__init__(code, message)
        self.code, self.message = code, message

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"


class CqzError(Exception):
    """Base of every error that cqz raises. `others` holds further errors in the same input.

    Args:
        code: A name for scripts, which does not change.
        message, remedy, location, others: For people: the cause, the cure, the place, and more
            errors.

    Example:
        >>> try:
        ...     cqz.loads("elements: [J1 q 0 EJ=15]")
        ... except cqz.CqzError as error:
        ...     print(error.code, error.location.line)
        missing-unit 1
    """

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
    """The input is malformed or unphysical.

    Args:
        code, message, remedy, location, others: As for `CqzError`.

    Example:
        >>> try:
        ...     cqz.Capacitor("C1", ("a", "0"), "5 nH")
        ... except cqz.InputError as error:
        ...     print(error.code)
        wrong-unit
    """

    exit_code = 2


class RefusalError(CqzError):
    """The input is valid, but cqz has no answer that it can stand behind.

    Args:
        code, message, remedy, location, others: As for `CqzError`.

    Example:
        >>> try:
        ...     cqz.spectrum(cqz.loads("elements: [J1 q 0 EJ=15GHz, L1 q 0 1nH]"))
        ... except cqz.RefusalError as error:
        ...     print(error.code)
        junction-without-capacitance
    """

    exit_code = 3


class OverwriteError(CqzError):
    """An output of the run is a file that it reads. That ends the whole run, not one input's."""

    @classmethod
    def of(cls, path: str, location: Location | None = None) -> "OverwriteError":
        cause = f"{path} is an input, and would be lost."
        return cls("bad-usage", cause, "Write to another file.", location)


def shorten(text: str, longest: int = LONGEST_QUOTE) -> str:
    return text if len(text) <= longest else text[: longest - 3] + "..."


def quote(text: str) -> str:
    return '"' + shorten(text).replace("\n", " ") + '"'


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


def missing_extra(option: str, extra: str, requirement: str) -> InputError:
    return InputError(
        "missing-extra",
        f"{option} needs the extra '{extra}', which is not installed.",
        f'Run pip install "{requirement}", or in a checkout of cqz pip install ".[{extra}]".',
    )
