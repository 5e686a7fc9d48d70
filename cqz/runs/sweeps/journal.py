"""The finished chunks of a sweep, kept on disk so that an interrupted one can go on."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

from cqz import __version__
from cqz.errors import InputError, Location
from cqz.netlist import to_yaml
from cqz.runs.files import writing
from cqz.runs.sweeps.chunks import PointResult, SweepJob
from cqz.runs.sweeps.points import Overrides


def fingerprint(sweep: SweepJob, valid: Overrides, style: object) -> str:
    """Equal for two sweeps only if they give the same rows. `valid` builds a circuit."""
    plan = sweep.plan
    parts = (
        (__version__, style, sweep.solver, sweep.strict),
        # A default tolerance prints as the same number typed, but may give way.
        type(getattr(sweep.solver, "tol", None)).__name__,
        (plan.axes, plan.spreads, plan.samples, plan.seed, plan.fixed, plan.netlist.source),
        to_yaml(plan.netlist, valid, ()),
    )
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


class Journal:
    """A line that names the sweep, then a line of JSON for each chunk."""

    def __init__(self, path: str, sweep_key: str, must_match: bool) -> None:
        self._path = path
        self._head = json.dumps({"format": "cqz.journal/1", "sweep": sweep_key}).encode() + b"\n"
        with writing(path):
            self._file = open(path, "a+b")  # noqa: SIM115
            self._file.seek(0)
            found = self._file.readline(len(self._head))
            if found == self._head:
                return
            if found and must_match:
                self._file.close()
                raise InputError(
                    "cannot-resume",
                    "the interrupted sweep had another netlist, other options or another cqz.",
                    "Repeat its command exactly, or leave out --resume to start again.",
                    Location(path),
                )
            self._file.truncate(0)
            self._file.write(self._head)
            self._file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._file.close()

    def finished(self) -> Iterator[list[PointResult]]:
        """The chunks that are there. Whatever follows the last whole one is dropped."""
        end, expected = self._file.seek(len(self._head)), 0
        while rows := _parsed(line := self._file.readline(), expected):
            end, expected = end + len(line), expected + len(rows)
            yield rows
        with writing(self._path):
            self._file.truncate(end)

    def add(self, rows: list[PointResult]) -> None:
        with writing(self._path):
            self._file.write(json.dumps(rows).encode() + b"\n")
            self._file.flush()

    def remove(self) -> None:
        self._file.close()
        with suppress(FileNotFoundError):
            os.unlink(self._path)


def _parsed(line: bytes, first: int) -> list[PointResult]:
    try:
        rows = [PointResult(*fields) for fields in json.loads(line)]
    except (ValueError, TypeError):
        return []
    return rows if line.endswith(b"\n") and rows and rows[0].number == first else []
