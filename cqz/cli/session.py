"""One run of a command: where its results go, who computes them, and its exit code."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from cqz.cli.options import Settings, usage
from cqz.cli.terminal import Terminal
from cqz.errors import Notice, OverwriteError
from cqz.runs.executors.threads import is_small_netlist, use_one_thread
from cqz.runs.failures import refuse_warnings
from cqz.runs.files import AtomicFile, is_stream, refuse_read_only

if TYPE_CHECKING:
    from cqz.quantum.eigensystem.questions import TaskRunner
    from cqz.report.printer import Printed, Printer, Style, View
    from cqz.runs.batch import Job
    from cqz.runs.executors.interface import Executor
    from cqz.runs.sources import Source

#: It takes a title and what to draw, and saves the picture for --plot.
SavePlot = Callable[[str, Callable[[Any], None]], None]

#: Its file descriptor, behind which a shell's < may have put a file.
_STANDARD_INPUT = 0
#: Text under such a name would be taken for what it is not.
_NOT_TEXT = {
    "pictures": (r"\.(png|svg|pdf)", "For a picture, use --plot."),
    "networks": (r"\.s[0-9]+p", "cqz response writes Touchstone files."),
    "other networks": (
        r"\.[yzgh][0-9]+p|\.[syzgh]np",
        "cqz response writes S parameters: end the name in .s1p, .s2p and so on.",
    ),
}


def choose_threads(paths: Sequence[str], always_heavy: bool = False) -> None:
    """Only a lone, large problem gets BLAS's threads. Call this before anything loads numpy."""
    lone = len(paths) == 1 and not os.path.isdir(paths[0])
    if not lone or (not always_heavy and is_small_netlist(paths[0])):
        use_one_thread()


def sources_of(
    settings: Settings,
    paths: Sequence[str],
    folders: bool = True,
    report: str | None = None,
    kind: type[Source] | None = None,
) -> list[Source]:
    """`report` is a file that the command writes besides -o and --plot. `kind` is a netlist's
    by default."""
    from cqz.runs.sources import Source, with_folders_opened, without_baselines

    if list(paths).count("-") > 1:
        raise usage("standard input can be read only once.", 'Give "-" once.')
    overrides, reader = settings.overrides(), settings.reader and settings.reader.lower()
    outputs = tuple(filter(None, [settings.output, settings.plot, report]))
    sources = [
        (kind or Source)(path, reader, settings.resistors, overrides, None, outputs)
        for path in paths
    ]
    return with_folders_opened(without_baselines(sources)) if folders else sources


class Session(ExitStack):
    """Files are opened first, so that a bad path is found before the work, not after it."""

    def __init__(
        self, settings: Settings, inputs: Iterable[str] = (), writes: str = "text"
    ) -> None:
        """`writes` is what else than text -o can take: "arrays", "pictures" or "networks"."""
        from cqz.report.printer import Style

        suffix, has_arrays = settings.output_suffix, writes == "arrays"
        for kind, (pattern, remedy) in _NOT_TEXT.items():
            if writes != kind and re.fullmatch(pattern, suffix):
                raise usage(f"this command cannot write a {suffix} file.", remedy)
        if suffix == ".npy" or (suffix == ".npz" and not has_arrays):
            remedy = "Only matrices and williamson save arrays, as .npz. Try .json or .csv."
            raise usage(
                f"this command cannot write an {suffix} file.",
                "Name an .npz file, which holds all the arrays." if has_arrays else remedy,
            )
        super().__init__()
        self.settings = settings
        self.style: Style = Style(settings.format or "table", settings.unit, settings.detail)
        self.terminal = Terminal()
        self.exit_code = 0
        self._inputs: list[str | int] = [
            _STANDARD_INPUT if path == "-" else path for path in inputs
        ]
        self._targets: set[str] = set()
        self._output: AtomicFile | None = None
        self._answered = self._written = False

    def protect(self, path: str) -> None:
        """Raises if writing `path` would destroy an input or another output."""
        if is_stream(path):
            return
        if _spelling(path) in self._targets:
            raise usage(f"two options would both write {path}.", "Give each its own file.")
        if os.path.exists(path) and self._inputs:
            from cqz.netlist.decoding import is_same_file

            if any(is_same_file(path, each) for each in self._inputs):
                raise OverwriteError.of(path)
        refuse_read_only(path)

    def create(self, path: str, draft: str | None = None) -> AtomicFile:
        self.protect(path)
        self._targets.add(_spelling(path))
        return self.enter_context(AtomicFile(path, draft))

    def open_output(self, draft: str | None = None) -> None:
        if self.settings.output is not None:
            self._output = self.create(self.settings.output, draft)

    def open_plot(self) -> SavePlot | None:
        """None without --plot."""
        if (path := self.settings.plot) is None:
            return None
        from cqz.report.diagnostics import warning_text
        from cqz.report.plots.canvas import figure_bytes, figure_of, font_notices, picture_format

        kind, file = picture_format(path), self.create(path)

        def save(title: str, draw: Callable[[Any], None]) -> None:
            figure = figure_of(title, draw)
            file.save(figure_bytes(figure, kind))
            self.terminal.tell(warning_text(path, font_notices(figure)))

        return save

    def executor(self, tasks: int) -> Executor:
        from cqz.runs.executors.choice import open_executor

        jobs = self.settings.jobs if tasks > 1 else 1
        executor = open_executor(jobs, self.settings.scheduler, self.note)
        return self.enter_context(closing(executor))

    def spread(self, status: Callable[[int, int], str]) -> TaskRunner:
        """Hands tasks to the workers. `status` words how many of them are done."""
        executor = cache(partial(self.executor, tasks=2))

        def spread(tasks: Iterable[Callable[[], Any]], count: int) -> Iterator[Any]:
            for done, result in executor().in_order(enumerate(tasks, start=1)) if count else ():
                self.terminal.status = status(done, count)
                yield result

        return spread

    def note(self, words: str) -> None:
        from cqz.report.text import printable

        self.terminal.tell(f"cqz: {printable(words)}\n")

    def watch_basis(self, states: int, error: float) -> None:
        from cqz.report.text import ERROR_DIGITS, frequency

        reached = f", error {frequency(error, None, ERROR_DIGITS)}" if math.isfinite(error) else ""
        self.terminal.status = f"{states} basis states{reached}"

    def write(self, text: str | bytes, for_people: bool = False) -> None:
        """Tables follow the locale; whatever a program will read is UTF-8."""
        if not text:
            return
        self._written = True
        if self._output is not None:
            data = text if isinstance(text, bytes) else text.encode(errors="backslashreplace")
            self._output.write(data)
        elif isinstance(text, str):
            self.terminal.print(text, None if for_people else "utf-8")

    def count(self, exit_code: int, answered: bool) -> None:
        self.exit_code = max(self.exit_code, exit_code)
        self._answered |= answered

    def show(self, printed: Printed, gap: str = "\n") -> None:
        """`gap` goes between tables."""
        if isinstance(printed.outcome, OverwriteError):
            raise printed.outcome
        is_table = self.style.format == "table"
        gap = gap if is_table and self._written and printed.text else ""
        self.write(gap + printed.text, is_table)
        self.terminal.tell(printed.messages, failed=not printed.answered)
        self.count(printed.exit_code, printed.answered)

    def printer(self, view: View, keep: bool = False) -> Printer:
        from cqz.report.printer import Printer

        printer = Printer(view, self.style, keep)
        self.write(printer.header())
        return printer

    def batch(
        self,
        sources: Sequence[Source],
        job_for: Callable[[Source], Job],
        printer: Printer,
        here: bool = False,
    ) -> Generator[Printed, None, None]:
        """`here` runs the jobs in this process, whatever -j and --scheduler say."""
        from cqz.runs.batch import run_batch
        from cqz.runs.executors.interface import Executor

        jobs = ((source, job_for(source)) for source in sources)
        executor = Executor() if here else self.executor(len(sources))
        many = len(sources) > 1
        with self.terminal.progress(len(sources) if many else None, "files" if many else "solving"):
            for printed in run_batch(executor, jobs, printer, self.settings.strict):
                self.terminal.done += 1
                yield printed

    def solve_all(
        self,
        sources: Sequence[Source],
        solve: Callable[..., Any],
        view: View,
        here: bool = False,
    ) -> int:
        """Print `solve(circuit)` for each source, and with --plot draw the only one."""
        from cqz.runs.batch import solve_source

        return self.run_all(sources, partial(solve_source, solve), view, here)

    def run_all(self, sources: Sequence[Source], job: Job, view: View, here: bool = False) -> int:
        """Print `job(source)` for each source, and with --plot draw the only one."""
        if self.settings.plot is not None and len(sources) > 1:
            cause = f"--plot draws one {sources[0].noun}, but there are several."
            raise usage(cause, "Run one at a time.")
        self.open_output()
        save_plot = self.open_plot()
        printer = self.printer(view, keep=bool(save_plot))
        results = self.batch(sources, lambda _: job, printer, here)
        for printed in self.enter_context(closing(results)):
            self.show(printed)
        return self._finish_with_plot(printed, printed.outcome, save_plot)

    def report(
        self, view: View, source: str, outcome: Any, save_plot: SavePlot | None = None
    ) -> int:
        """End the run with its only result or error, and with --plot draw the result."""
        printed = self.printer(view)(source, outcome)
        self.show(printed)
        return self._finish_with_plot(printed, outcome, save_plot)

    def deliver(self, content: str | bytes, source: str, warnings: Sequence[Notice] = ()) -> int:
        """End the run with the content of a whole file, such as a netlist or a picture."""
        from cqz.report.diagnostics import warning_text

        self.write(content)
        self.terminal.tell(warning_text(source, warnings))
        self.count(0, answered=True)
        return self.finish()

    def refuse_if_strict(self, warnings: Sequence[Notice]) -> None:
        if self.settings.strict:
            refuse_warnings(warnings)

    def _finish_with_plot(self, printed: Printed, result: Any, save_plot: SavePlot | None) -> int:
        exit_code = self.finish()
        if save_plot and printed.answered:
            from cqz.report.display import drawing

            save_plot(result.name, drawing(result, self.style.unit))
        return exit_code

    def finish(self) -> int:
        """Put the output file in place, unless only errors would replace earlier results."""
        if output := self._output:
            only_errors = self._written and not os.path.exists(output.path)
            if self._answered or (only_errors and self.style.format == "json"):
                output.commit()
            else:
                output.discard()
        return self.exit_code


def _spelling(path: str) -> str:
    """The same for all the ways to name a file, which need not exist yet."""
    return os.path.normcase(os.path.realpath(path))
