"""The netlists of a run: files, folders and standard input."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from cqz.circuit import Circuit
from cqz.errors import CqzError, InputError, Location, reason_of
from cqz.netlist import NETLIST_SUFFIXES, Netlist, read_netlist, source_name
from cqz.netlist.decoding import about_to_write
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
            opened += inside or [replace(source, content=_empty_folder(source.path))]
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
        elif entry.name.lower().endswith(NETLIST_SUFFIXES):
            yield replace(folder, path=entry.path)


def _empty_folder(path: str) -> InputError:
    return InputError(
        "empty-folder",
        "there is no netlist in this folder.",
        f"Folders are searched for {' '.join(NETLIST_SUFFIXES)}; name other files one by one.",
        Location(path),
    )
