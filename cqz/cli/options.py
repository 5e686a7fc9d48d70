"""The options that commands share, and the frame in which each command runs."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any

import click

from cqz.accuracy import no_share, parse_percent
from cqz.cli.terminal import Terminal
from cqz.defaults import (
    DEFAULT_LEVELS,
    DEFAULT_MEMORY,
    DEFAULT_QUANTITY_TOLERANCE,
    DEFAULT_TOLERANCE,
    Tolerance,
)
from cqz.errors import CqzError, InputError
from cqz.report.text import HERTZ_PER_UNIT
from cqz.runs.failures import as_error
from cqz.runs.solvers import ModeSolver, QuantitySolver, SpectrumSolver, parse_size, quantity_names

Decorator = Callable[[Any], Any]

_FORMAT_OF_SUFFIX = {".json": "json", ".jsonl": "json", ".ndjson": "json", ".csv": "csv"}


@dataclass
class Settings:
    """The values of the shared options. A command that lacks one has its default."""

    format: str | None = None
    output: str | None = None
    unit: str | None = None
    detail: bool = False
    strict: bool = False
    params: tuple[str, ...] = ()
    reader: str | None = None
    resistors: str | None = None
    jobs: int = 1
    scheduler: str | None = None
    plot: str | None = None

    def __post_init__(self) -> None:
        self.output = None if self.output == "-" else self.output
        self.format = self.format or _FORMAT_OF_SUFFIX.get(self.output_suffix)

    @property
    def output_suffix(self) -> str:
        return os.path.splitext(self.output or "")[1].lower()

    def overrides(self) -> dict[str, str]:
        """The last of several for one name counts, so a script can add to its own defaults."""
        latest = {}
        for text in self.params:
            name, _, value = (part.strip() for part in text.partition("="))
            if not name or not value:
                raise usage(f'-p "{text}" does not set anything.', "Write it like -p Cg=5fF.")
            latest[name.casefold()] = name, value
        return dict(latest.values())


def usage(cause: str, remedy: str) -> InputError:
    return InputError("bad-usage", cause, remedy)


def command(*decorators: Decorator) -> Callable[[Callable[..., int]], click.Command]:
    """Make a command of a function that takes `Settings` first and returns the exit code."""

    def decorate(function: Callable[..., int]) -> click.Command:
        @wraps(function)
        def run(**given: Any) -> None:
            shared = {
                each.name: given.pop(each.name) for each in fields(Settings) if each.name in given
            }
            settings = Settings(**shared)
            try:
                code = function(settings, **given)
            except BrokenPipeError:
                raise
            except Exception as exception:
                error = as_error(exception)
                _report(error, settings)
                code = error.exit_code
            raise SystemExit(code)

        return click.command()(together(*decorators)(run))

    return decorate


def _report(error: CqzError, settings: Settings) -> None:
    from cqz.report.diagnostics import error_record, error_text
    from cqz.report.encodings import json_line

    terminal = Terminal()
    terminal.tell(error_text(error), failed=True)
    if settings.format == "json" and error.code != "unwritable-file":
        source = error.location.source if error.location else None
        terminal.print(json_line(error_record(source, error)))


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def flag(name: str, words: str) -> Decorator:
    return click.option(name, is_flag=True, help=words)


def tolerance(words: str) -> Decorator:
    return click.option("--tol", metavar="FREQUENCY", help=words)


def quantity_tolerance(words: str) -> Decorator:
    return click.option("--tol", metavar="FREQUENCY|N%", help=words)


def counted(name: str, words: str, metavar: str = "K") -> Decorator:
    def positive(_: click.Context, __: click.Parameter, value: int | None) -> int | None:
        if value is not None and value < 1:
            raise click.BadParameter("it must be 1 or more.")
        return value

    return click.option(name, type=int, metavar=metavar, callback=positive, help=words)


FILE = click.argument("file", type=click.Path(allow_dash=True, readable=False))
FILES = click.argument(
    "files", nargs=-1, required=True, type=click.Path(allow_dash=True, readable=False)
)
OUTPUT = click.option("-o", "--output", metavar="PATH", help="Write the results to this file.")
FORMAT = click.option(
    "--format",
    type=click.Choice(["table", "json", "csv"], case_sensitive=False),
    help="Default: as the suffix of -o says, or else table.",
)
UNIT = click.option(
    "--unit",
    type=click.Choice(list(HERTZ_PER_UNIT), case_sensitive=False),
    metavar="UNIT",
    help=f"For tables and plots: {', '.join(HERTZ_PER_UNIT)}.",
)
DETAIL = flag("--detail", "List every entry, not only the largest.")
PLOT = click.option("--plot", metavar="PATH", help="Draw a picture: .png, .svg or .pdf.")
STRICT = flag("--strict", "Make every warning an error.")
READING = together(
    click.option(
        "-p",
        "--param",
        "params",
        multiple=True,
        metavar="NAME=VALUE",
        help="Set a parameter, or a key such as J1.flux.",
    ),
    click.option(
        "--from",
        "reader",
        metavar="FORMAT",
        help="Read as cqz, scqubits, spice, josim, wrspice, q3d, palace, csv or touchstone.",
    ),
    click.option(
        "--resistors",
        type=click.Choice(["open", "short"], case_sensitive=False),
        help="Leave every resistor open, or replace it by a short.",
    ),
    STRICT,
)
WORKERS = together(
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(min=0),
        default=1,
        metavar="N",
        help="Worker processes; 0 is one for each core.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)
#: The last options of every command that solves many circuits and can draw the result.
BATCH = together(UNIT, DETAIL, FORMAT, OUTPUT, PLOT, READING, WORKERS)
OPEN_JUNCTIONS = flag("--open-junctions", "Open the junctions and short the phase slips.")
MODES = together(
    counted("--modes", "Solve for K modes: the lowest, or with --near the nearest."),
    click.option("--near", metavar="FREQUENCY", help="Solve for 10 modes near, say, 6GHz."),
    click.option(
        "--max-frequency",
        metavar="FREQUENCY",
        help="List the modes up to here. Default with lines: 20GHz.",
    ),
    OPEN_JUNCTIONS,
)
MEMORY = click.option("--max-memory", metavar="SIZE", help="For each spectrum. Default: 2GB.")
LEVELS = counted("--levels", f"How many, with the ground state. Default: {DEFAULT_LEVELS}.")
MATRIX_ELEMENTS = click.option(
    "--matrix-elements",
    multiple=True,
    metavar="J1,L1",
    help="Add these elements' charge and phase between levels.",
)
QUANTITIES = click.option(
    "-q",
    "--quantity",
    multiple=True,
    metavar="QUANTITY",
    help='Such as "f01(J1)" or "zz(J1,J2)"; give -q for each.',
)
EITHER_TOLERANCE = quantity_tolerance("Default: 10kHz for levels, 1kHz for quantities.")


def positive_frequency(option: str, text: str | None) -> float | None:
    if text is None:
        return None
    if option == "--tol" and text.rstrip().endswith("%"):
        raise no_share(option)
    from cqz.netlist import parse_frequency

    try:
        value = parse_frequency(text)
    except InputError as error:
        if error.code == "missing-unit":
            error.message = f'"{text}" has no unit.'
        if error.code in ("missing-unit", "wrong-unit") and option == "--tol":
            error.remedy = "Write it like 1Hz or 10kHz."
        raise InputError(error.code, f"{option}: {error.message}", error.remedy) from None
    if value <= 0:
        raise usage(f'{option} is "{text}", but must be positive.', "Write it like 10kHz or 6GHz.")
    return value


def frequency_or_share(text: str | None) -> Tolerance | None:
    """The --tol of quantities by name."""
    return parse_percent("--tol", text) or positive_frequency("--tol", text)


def relative_tolerance(text: str | None) -> float | None:
    if text is None:
        return None
    from cqz.netlist import parse_share

    with suppress(InputError):
        if 0 < (share := parse_share(text.strip())) < 1:
            return share
    raise usage(f'--rtol is "{text}", but must lie between 0 and 1.', "Try 1e-4 or 0.1%.")


def memory_size(text: str | None) -> float:
    return DEFAULT_MEMORY if text is None else parse_size("--max-memory", text)


def modes_solver(
    modes: int | None, near: str | None, open_junctions: bool, max_frequency: str | None
) -> ModeSolver:
    highest = positive_frequency("--max-frequency", max_frequency)
    return ModeSolver(modes, positive_frequency("--near", near), open_junctions, highest)


def levels_solver(
    levels: int | None, tol: str | None, max_memory: str | None, matrix_elements: tuple[str, ...]
) -> SpectrumSolver:
    finest = positive_frequency("--tol", tol) or DEFAULT_TOLERANCE
    names = element_names(matrix_elements)
    return SpectrumSolver(levels or DEFAULT_LEVELS, finest, memory_size(max_memory), names)


def element_names(texts: tuple[str, ...]) -> tuple[str, ...]:
    """The names in options that may each list several, between commas."""
    return tuple(filter(None, map(str.strip, ",".join(texts).split(","))))


def quantity_solver(
    quantity: tuple[str, ...], tol: str | None, max_memory: str | None
) -> QuantitySolver:
    finest = frequency_or_share(tol) or DEFAULT_QUANTITY_TOLERANCE
    return QuantitySolver(quantity_names(quantity), finest, memory_size(max_memory))


def refuse_unless(condition: bool, needed: str, **options: object) -> None:
    """An option that would be ignored is an error."""
    for name, value in options.items():
        if not condition and value is not None and value is not False and value != ():
            cause = f"--{name.replace('_', '-')} applies only {needed}."
            raise usage(cause, "Leave it out, or see --help.")
