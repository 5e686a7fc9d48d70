"""Running a sweep, and passing each row on as it arrives."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from cqz.circuit import Expectations
from cqz.cli.session import Session
from cqz.defaults import Tolerance
from cqz.report.plots.sweep import SweepPlot
from cqz.report.printer import Printer, View
from cqz.report.text import count, printable
from cqz.report.views import analysis, quantities, spectrum
from cqz.report.views.check import exact_hint
from cqz.report.views.spread import Summary, spread_view
from cqz.report.views.sweep import PointPrinter, SweepTable, place_text
from cqz.runs.checks.expect import exact_alternatives, expected_targets
from cqz.runs.files import is_stream
from cqz.runs.solvers import QuantitySolver, Solver, SpectrumSolver
from cqz.runs.sweeps.chunks import PointResult, SweepJob
from cqz.runs.sweeps.driven import DrivenCuts
from cqz.runs.sweeps.journal import Journal, fingerprint
from cqz.runs.sweeps.points import Plan
from cqz.runs.sweeps.statistics import Tally


def run_sweep(
    session: Session,
    plan: Plan,
    solver: Solver,
    summary_only: bool,
    resume: bool,
) -> int:
    style, netlist, path = session.style, plan.netlist, session.settings.output
    if resume and path and os.path.exists(path) and not os.path.exists(f"{path}.journal"):
        session.protect(path)
        session.note(
            f"{path} is finished, and is left as it is. To solve the sweep again, or with other "
            "values, leave out --resume."
        )
        return 0
    sampled = bool(plan.spreads)
    # Nobody reads a table of a thousand samples.
    wanted = not summary_only and not (sampled and style.format == "table" and not style.detail)
    view = _view_of(solver)
    printer = PointPrinter(view, style, netlist.name, netlist.source, plan.units, sampled, wanted)
    sweep = SweepJob(plan, solver, printer, session.settings.strict)
    valid, example, judged, cuts, tolerance = sweep.outline()
    limits = expected_targets(example.expect or Expectations())
    for hint in exact_alternatives(example) if sampled else ():
        session.note(
            f"the netlist as written fails {hint.quantity} {hint.indices[0]}. {exact_hint(hint)}."
        )
    del example  # A large circuit is not held through the sweep.

    save_plot = session.open_plot()
    plot = SweepPlot(plan, style.unit, limits, judged) if save_plot else None
    journal = None
    if path is not None and not is_stream(path):
        session.protect(path)
        key = fingerprint(sweep, valid, (style, wanted))
        journal = session.enter_context(Journal(f"{path}.journal", key, must_match=resume))
    session.open_output(draft=f"{path}.partial" if journal else None)
    session.write(printer.header())

    writer = _RowWriter(session, plan, wanted, judged, tolerance)
    with (
        _saying_how_to_resume(session, plan, journal),
        session.terminal.progress(plan.size, "points"),
    ):
        for rows in _chunks(session, sweep, cuts, journal):
            writer.write(rows)
            if plot:
                plot.add(rows)
            session.terminal.done += len(rows)
    writer.finish()
    exit_code = session.finish()
    if save_plot and plot:
        save_plot(netlist.name, plot.draw)
    if journal:
        journal.remove()
    return exit_code


def _view_of(solver: Solver) -> View:
    if isinstance(solver, QuantitySolver):
        return quantities.point_view(solver.names)
    return spectrum.VIEW if isinstance(solver, SpectrumSolver) else analysis.VIEW


@contextmanager
def _saying_how_to_resume(session: Session, plan: Plan, journal: Journal | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        how = "To go on from there, run the same command with --resume."
        if journal is None:
            how = "A sweep that -o sends to a file can be continued, with --resume."
        session.note(f"interrupted after {session.terminal.done} of {plan.size} points. {how}")
        raise


def _chunks(
    session: Session, sweep: SweepJob, cuts: int | DrivenCuts, journal: Journal | None
) -> Iterator[list[PointResult]]:
    done = 0
    for rows in journal.finished() if journal else ():
        done += len(rows)
        yield rows
    if done:
        session.note(f"resuming after {done} of {sweep.plan.size} points")
    for rows in sweep.chunks(session.executor(sweep.plan.size - done), cuts, done):
        if journal:
            journal.add(rows)
        yield rows


class _RowWriter:
    def __init__(
        self,
        session: Session,
        plan: Plan,
        wanted: bool,
        judged: tuple[str, ...],
        tolerance: Tolerance,
    ) -> None:
        self._tolerance = tolerance
        self._matrices: list[str] = []
        self._session, self._plan, self._judged = session, plan, judged
        self._is_table = session.style.format == "table"
        self._wants_table = wanted and self._is_table
        self._table: SweepTable | None = None
        self._tally = Tally({}, judged)
        self._problems = Counter[str]()
        self._untold: list[tuple[str, bool]] = []
        # One CSV file cannot hold two kinds of row, so there the summary goes to the terminal.
        self._summary_aside = wanted and session.style.format == "csv"
        if self._summary_aside:
            self._summaries = Printer(spread_view(plan), session.style._replace(format="table"))
        else:
            self._summaries = Printer(spread_view(plan), session.style)
            session.write(self._summaries.header())

    def write(self, rows: list[PointResult]) -> None:
        pending: list[str] = []
        for row in rows:
            self._session.count(row.exit_code, answered=bool(row.values))
            self._note_problems(row)
            pending.append(self._table_lines(row) if self._wants_table else row.text)
            ends_place = bool(self._plan.spreads) and self._tallied(row)
            if ends_place or row is rows[-1]:
                self._session.write("".join(pending), self._is_table)
                pending = []
            if ends_place:
                self._summarise()
        # A table marks its rows, and reads better with the reasons below it.
        if not self._wants_table:
            self._tell_problems()

    def finish(self) -> None:
        self._session.write("".join(self._matrices), for_people=True)
        self._tell_problems()
        for code, number in self._problems.items():
            if number > 1:
                self._session.note(f"[{code}] at {number} of {count(self._plan.size, 'point')}")

    def _table_lines(self, row: PointResult) -> str:
        self._matrices += filter(None, [row.text])
        if self._table is None:
            sizes = row.params | {a.name: max(map(abs, a.given)) for a in self._plan.axes}
            units = self._plan.shown_units
            self._table = SweepTable(units, sizes, self._session.style, self._tolerance)
        return self._table.lines(row)

    def _tallied(self, row: PointResult) -> bool:
        """Whether `row` is the last sample at its place."""
        place, sample = divmod(row.number, self._plan.samples)
        if sample == 0:
            self._tally = Tally(self._plan.place(place), self._judged)
        self._tally.add(row)
        return sample == self._plan.samples - 1

    def _summarise(self) -> None:
        printed = self._summaries(self._plan.netlist.source, Summary(self._plan, self._tally))
        if self._summary_aside:
            self._session.terminal.tell(printed.text)
        else:
            self._session.show(printed._replace(answered=self._tally.failed < self._tally.samples))

    def _note_problems(self, row: PointResult) -> None:
        """Each kind of problem is told once, for its first point, and counted after that."""
        for code, message in row.problems.items():
            if not self._problems[code]:
                where = printable(place_text(row.params, self._plan.units))
                self._untold.append((f"{message}  (point {row.number}: {where})\n", not row.values))
            self._problems[code] += 1

    def _tell_problems(self) -> None:
        while self._untold:
            self._session.terminal.tell(*self._untold.pop(0))
