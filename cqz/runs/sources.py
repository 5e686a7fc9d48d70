"""The netlists or traces of a run: files, folders and standard input."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from cqz.circuit import Circuit
from cqz.errors import CqzError, InputError, Location, reason_of
from cqz.netlist import NETLIST_SUFFIXES, Netlist, read_netlist, source_name
from cqz.netlist.decoding import Text, about_to_write, read_bytes
from cqz.runs.failures import attempt

BASELINE_SUFFIX = ".baseline.json"


@dataclass(frozen=True)
class Source:
    """A netlist and how to read it. `content` is set once that has been tried."""

    path: str
    format: str | None
    resistors: str | None
    overrides: Mapping[str, str]
    content: Netlist | CqzError | None = None
    #: The files that the run will write, which the netlist must not name.
    outputs: tuple[str, ...] = ()
    #: What messages call it, and how its files are known in a folder.
    noun: ClassVar[str] = "netlist"
    suffixes: ClassVar[tuple[str, ...]] = NETLIST_SUFFIXES

    @property
    def name(self) -> str:
        return source_name(self.path)

    def netlist(self) -> Netlist:
        if isinstance(self.content, CqzError):
            raise self.content
        if self.path.endswith(BASELINE_SUFFIX):
            remedy = "Name the netlist beside it; `cqz check` finds the baseline by itself."
            cause = "this is a baseline, not a netlist."
            raise InputError("bad-usage", cause, remedy, Location(self.path))
        if self.content:
            return self.content
        with about_to_write(self.outputs):
            return read_netlist(self.path, format=self.format, resistors=self.resistors)

    def circuit(self) -> Circuit:
        return self.netlist().build(self.overrides)

    def for_worker(self, shares_files: bool) -> "Source":
        """This source, read now if a worker could not read it."""
        if shares_files and not self._is_private():
            return self
        return replace(self, content=attempt(self.netlist, self.name))

    def _is_private(self) -> bool:
        """Standard input and the pipes of a shell's <(...) belong to this process."""
        return self.path == "-" or self.path.startswith(("/dev/", "/proc/"))


@dataclass(frozen=True)
class TraceSource(Source):
    """A measured trace. `data` is set if it was read for a worker that could not."""

    data: bytes | None = None
    noun = "trace"
    suffixes = (".s1p", ".s2p", ".s3p", ".s4p", ".ts", ".csv", ".tsv", ".txt", ".dat")

    def text(self) -> Text:
        if isinstance(self.content, CqzError):
            raise self.content
        return Text(read_bytes(self.path) if self.data is None else self.data, self.name)

    def for_worker(self, shares_files: bool) -> "Source":
        if self.content or (shares_files and not self._is_private()):
            return self
        try:
            return replace(self, data=read_bytes(self.path))
        except CqzError as error:
            return replace(self, content=error)


def without_baselines(sources: Sequence[Source]) -> Sequence[Source]:
    """A shell's chips/* names the baselines too. If there is nothing else, one stays, to fail."""
    return [each for each in sources if not each.path.endswith(BASELINE_SUFFIX)] or sources[:1]


def with_folders_opened(sources: Sequence[Source]) -> list[Source]:
    """Each folder replaced by the netlists below it."""
    opened: list[Source] = []
    for source in sources:
        if source.path == "-" or not os.path.isdir(source.path):
            opened.append(source)
        else:
            inside = list(_below(source))
            opened += inside or [replace(source, content=_empty_folder(source))]
    return opened


def _below(folder: Source) -> Iterator[Source]:
    """In order of name, without hidden entries, and without following links to folders."""
    try:
        with os.scandir(folder.path) as scan:
            entries = sorted(scan, key=lambda entry: entry.name)
    except OSError as error:
        cause = f"cannot read the folder: {reason_of(error)}."
        problem = InputError("unreadable-file", cause, "Check its rights.", Location(folder.path))
        yield replace(folder, content=problem)
        return
    for entry in entries:
        if entry.name.startswith("."):
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from _below(replace(folder, path=entry.path))
        elif entry.name.lower().endswith(folder.suffixes):
            yield replace(folder, path=entry.path)


def _empty_folder(folder: Source) -> InputError:
    return InputError(
        "empty-folder",
        f"there is no {folder.noun} in this folder.",
        f"Folders are searched for {' '.join(folder.suffixes)}; name other files one by one.",
        Location(folder.path),
    )
