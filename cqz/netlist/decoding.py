"""The one place where files become text, however they were saved."""

import codecs
import os
import re
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import BinaryIO

from cqz.errors import InputError, Location, Notice, OverwriteError, reason_of, shorten
from cqz.netlist.error_list import LONGEST_LINE
from cqz.netlist.limits import MAX_FILE_BYTES, MAX_FILES, MAX_LINES, too_large

STDIN = "<stdin>"
_CHUNK = 2**16
_MOST_LINES_KEPT = 100_000
#: The files that the present run will write.
_OUTPUTS: ContextVar[Sequence[str]] = ContextVar("outputs", default=())

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOK_ALIKES = {
    "[\xa0\u2000-\u200a\u202f\u205f\u3000]": " ",
    "[\xad\u200b-\u200f\u2060\ufeff]": "",
    "[\x85\u2028\u2029]": "\n",
    "[\u2010\u2011\u2212]|(?m:^( *)[\u2013\u2014])|\u2013(?=[0-9.])": r"\1-",
    "[\u201c\u201d]": '"',
    "[\u2018\u2019]": "'",
}
#: A stray byte, ahead of any comment, that is not a space, a dash, a quote, ± or µ.
_GUESSED_LETTER = r"(?m)^(?![ \t]*+\*)[^#\n]*?[\udc80-\udcff](?<![\udc91-\udc97\udca0\udcb1\udcb5])"
_SAVE_AS_UTF8 = "If its names or units look wrong, save it as UTF-8."
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Text:
    """A file's content with one kind of line end, space and minus."""

    def __init__(self, data: bytes | str, source: str) -> None:
        self.source = source
        if len(data) > MAX_FILE_BYTES:
            raise too_large("bytes", MAX_FILE_BYTES, Location(source))
        content = data if isinstance(data, str) else decoded(data, source)
        #: Says so if a guess at the encoding has decided anything but comments and signs.
        self.notices: tuple[Notice, ...] = ()
        if not content.isascii() and re.search("[\udc80-\udcff]", content):
            if re.search(_GUESSED_LETTER, content):
                message = f"{source} is not UTF-8, and is read as Windows-1252. {_SAVE_AS_UTF8}"
                self.notices = (Notice("guessed-encoding", message),)
            content = _from_code_page(content)
        if "```" in content:
            content = re.sub(r"(?m)^```\w*+\r?$", "", content)
        self.content = plain(content)
        self.line_count = self.content.count("\n") + 1
        if self.line_count > MAX_LINES:
            raise too_large("lines", MAX_LINES, Location(source))
        if control := _CONTROL.search(self.content):
            raise InputError(
                "not-text",
                f"this is not a text file: it holds the control character U+{ord(control[0]):04X}.",
                "Save it as plain text, or from a spreadsheet as CSV.",
                Location(source, self.content.count("\n", 0, control.start()) + 1),
            )

    @cached_property
    def lines(self) -> list[str]:
        return self.content.split("\n")

    def at(self, line: int) -> Location:
        """The location of a line, counted from 1."""
        lines = self.lines
        if line > len(lines):
            line = len(lines)
        text = lines[line - 1]
        if len(text) > LONGEST_LINE:
            text = shorten(text, LONGEST_LINE)
        return Location(self.source, line, text)

    def mark(self, line: int) -> Location:
        """As `at`, but in a huge file without the line's text, to save memory."""
        return Location(self.source, line) if self.line_count > _MOST_LINES_KEPT else self.at(line)


def plain(text: str) -> str:
    """Replace what editors and word processors put in place of ASCII."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\f", " ").replace("\v", " ").removesuffix("\x1a")
    if not text.isascii():
        text = re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text)
        for pattern, replacement in _LOOK_ALIKES.items():
            text = re.sub(pattern, replacement, text)
    return text


def decoded(data: bytes, source: str) -> str:
    """Bytes that are not UTF-8, in a file with no other mark, are left as surrogates."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:200]:
        # UTF-16 without a mark, as LTspice writes it: every other byte is zero.
        even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
        if abs(even - odd) > len(data[:200]) / 4:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding is None:
        return data.decode("utf-8", "surrogateescape")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            "not-text",
            f"the file starts as {encoding.upper()}, but breaks off at byte {error.start}.",
            "Save it again, as UTF-8.",
            Location(source),
        ) from None


def _from_code_page(text: str) -> str:
    """Read the stray bytes as Windows-1252; the five that it lacks become distinct letters."""
    table = {
        0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(0x100 + byte)
        for byte in range(0x80, 0x100)
    }
    return text.translate(table)


def source_name(path: str | os.PathLike[str]) -> str:
    return STDIN if path == "-" else os.fspath(path)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file, or of standard input for "-"."""
    location = Location(source_name(path))
    try:
        if path == "-":
            return _read_limited(getattr(sys.stdin, "buffer", None), location)
        with open(path, "rb") as file:
            return _read_limited(file, location)
    except (OSError, ValueError) as error:
        raise _unreadable("the file", error, location) from None


def _read_limited(file: BinaryIO | None, location: Location) -> bytes:
    if file is None:
        raise ValueError("there is no standard input")
    chunks: list[bytes] = []
    size = 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        if size > MAX_FILE_BYTES:
            raise too_large("bytes", MAX_FILE_BYTES, location)
    return b"".join(chunks)


def _unreadable(what: str, error: Exception, location: Location) -> InputError:
    return InputError(
        "unreadable-file",
        f"cannot read {what}: {reason_of(error)}.",
        "Check the path. One written in a netlist is relative to that netlist's folder.",
        location,
    )


def beside(name: str, location: Location) -> str:
    """The path of a file whose `name`, perhaps with Windows' backslashes, is at `location`."""
    folder = os.path.dirname(location.source)
    path = os.path.join(folder, name)
    return path if os.path.exists(path) else os.path.join(folder, name.replace("\\", "/"))


@contextmanager
def about_to_write(paths: Sequence[str]) -> Iterator[None]:
    """Meanwhile, a netlist that names one of these files raises an `OverwriteError`."""
    token = _OUTPUTS.set(paths)
    try:
        yield
    finally:
        _OUTPUTS.reset(token)


def keep_mentioned(text: Text, failure: InputError) -> None:
    """A netlist that fails may not have reached the files that it names. So raise an
    `OverwriteError`, along with the `failure`, if its text has the name of an existing output.
    """
    for output in filter(os.path.isfile, _OUTPUTS.get()):
        name = re.escape(os.path.basename(output))
        if found := re.search(rf"(?m)^[^#*\n]*?(?<![\w.-]){name}(?![\w.-])", text.content):
            cause = f"{output} may be an input, and would be lost."
            place = text.at(text.content.count("\n", 0, found.end()) + 1)
            raise OverwriteError("bad-usage", cause, "Write to another file.", place, [failure])


def is_same_file(first: str, second: str | int) -> bool:
    """`second` may be a file descriptor."""
    try:
        return os.path.samestat(os.stat(first), os.stat(second))
    except (OSError, ValueError):
        return False


class NamedFiles:
    """Reads the files that one netlist names, within one budget."""

    def __init__(self) -> None:
        self._files = 0
        self._bytes = 0

    def read(self, name: str, location: Location) -> Text:
        """The file `name`, written at `location` and relative to its folder."""
        path = beside(name, location)
        if any(is_same_file(path, output) for output in _OUTPUTS.get()):
            raise OverwriteError.of(path, location)
        try:
            status = os.stat(path)
            # A pipe or a device could keep us waiting for ever.
            if not stat.S_ISREG(status.st_mode):
                raise ValueError("it is not a regular file")
            self._files += 1
            self._bytes += status.st_size
            if self._files > MAX_FILES:
                raise too_large("files to read", MAX_FILES, location)
            if self._bytes > MAX_FILE_BYTES:
                raise too_large("bytes in the files to read", MAX_FILE_BYTES, location)
            with open(path, "rb") as file:
                return Text(_read_limited(file, location), path)
        except (OSError, ValueError) as error:
            raise _unreadable(shorten(path, LONGEST_LINE), error, location) from None
