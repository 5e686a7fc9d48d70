"""Files that appear whole or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, Self

from cqz.errors import InputError, Location, reason_of

_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@contextmanager
def writing(path: str) -> Iterator[None]:
    """Turn a failure to write `path` into an error that says so."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            "unwritable-file",
            f"cannot write: {reason_of(error)}.",
            "Check that the folder exists, is writable and has room.",
            Location(path),
        ) from None


def is_stream(path: str) -> bool:
    """Whether `path` is something like a pipe or /dev/stdout, which must not be replaced."""
    # A name that ends in a slash is a folder, and opening it says so.
    if not os.path.basename(path) or os.path.abspath(path).startswith(("/dev/std", "/dev/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def refuse_read_only(path: str) -> None:
    """Replacing a file needs only the right to its folder, so its own must be looked at."""
    with writing(path):
        if os.path.isfile(path) and not (
            os.stat(path).st_mode & _WRITE and os.access(path, os.W_OK)
        ):
            cause, remedy = "cannot write: it is read-only.", "Make it writable, or name another."
            raise InputError("unwritable-file", cause, remedy, Location(path))


class AtomicFile:
    """Collects bytes beside `path`, and replaces `path` with them on `commit`.

    A `draft` that is named here outlives an interruption; otherwise a hidden one is removed.
    """

    def __init__(self, path: str, draft: str | None = None) -> None:
        refuse_read_only(path)
        self.path = path
        self._target = os.path.realpath(path)
        self._keep_draft = draft is not None
        hidden = os.path.join(os.path.dirname(self._target), f".cqz-{os.urandom(6).hex()}.tmp")
        self._draft = None if is_stream(path) else draft or hidden
        with writing(path):
            # Appending keeps what a shell's >> has already put behind /dev/stdout.
            self._file: BinaryIO = open(self._draft or path, "wb" if self._draft else "ab")  # noqa: SIM115

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._file.close()
        if not self._keep_draft:
            self.discard()

    def write(self, data: bytes) -> None:
        with writing(self.path):
            self._file.write(data)
            self._file.flush()

    def commit(self) -> None:
        if self._draft is None:
            return
        with writing(self.path):
            os.fsync(self._file.fileno())
            self._file.close()
            with suppress(FileNotFoundError):
                os.chmod(self._draft, stat.S_IMODE(os.stat(self._target).st_mode))
            os.replace(self._draft, self._target)
        self._draft = None

    def discard(self) -> None:
        if self._draft is not None:
            with suppress(OSError):
                self._file.close()
            with suppress(OSError):
                os.unlink(self._draft)

    def save(self, data: bytes) -> None:
        """Write the whole content at once."""
        self.write(data)
        self.commit()
