"""`cqz check`."""

from __future__ import annotations

from collections import Counter
from contextlib import closing
from typing import TYPE_CHECKING

import click

from cqz.cli import options as shared
from cqz.cli.options import Settings, command
from cqz.cli.session import Session, choose_threads, sources_of
from cqz.errors import CqzError
from cqz.runs.files import AtomicFile
from cqz.runs.solvers import quantity_names

if TYPE_CHECKING:
    from cqz.report.printer import Printed, Printer


@command(
    shared.FILES,
    shared.flag("--update", "Write STEM.baseline.json beside each netlist, in place of checking."),
    shared.counted("--modes", "With --update: store only the K lowest modes."),
    shared.counted("--levels", "With --update: store K levels too, the ground state counted."),
    shared.QUANTITIES,
    shared.EITHER_TOLERANCE,
    click.option(
        "--rtol", metavar="SHARE", help="Of the baseline's values, such as 1%. Default: 1e-6."
    ),
    shared.MEMORY,
    click.option("--junit", metavar="PATH", help="Write a JUnit XML report too."),
    shared.UNIT,
    shared.DETAIL,
    shared.FORMAT,
    shared.OUTPUT,
    shared.READING,
    shared.WORKERS,
)
def check(
    settings: Settings,
    files: tuple[str, ...],
    update: bool,
    modes: int | None,
    levels: int | None,
    quantity: tuple[str, ...],
    tol: str | None,
    rtol: str | None,
    max_memory: str | None,
    junit: str | None,
) -> int:
    """Compare netlists with expect: blocks and baselines.

    FILES are netlists or folders of them. A netlist with nothing to check fails.
    """
    choose_threads(files, always_heavy=True)
    from cqz.report.junit import JUnit
    from cqz.report.views.check import VIEW
    from cqz.runs.checks.baseline import baseline_path
    from cqz.runs.checks.verdict import Check, refuse_shared_baselines

    shared.refuse_unless(
        update, "with --update", modes=modes, levels=levels, quantity=quantity, tol=tol
    )
    share = shared.relative_tolerance(rtol)
    tolerance, memory = shared.positive_frequency("--tol", tol), shared.memory_size(max_memory)
    job = Check(update, share, modes, levels, tolerance, memory, quantity_names(quantity))
    sources = sources_of(settings, files, report=junit)
    if update:
        refuse_shared_baselines(sources)
    inputs = [path for each in sources for path in (each.path, baseline_path(each.path))]
    with Session(settings, inputs) as session:
        session.open_output()
        report_file, report = None if junit is None else session.create(junit), JUnit()
        printer, counts = session.printer(VIEW, keep=True), Counter[str]()
        verdicts = session.batch(sources, job.with_baseline_of, printer)
        for printed in session.enter_context(closing(verdicts)):
            printed = _stored(printed, printer)
            session.show(printed, gap="")
            counts[printed.outcome.status if printed.answered else "in error"] += 1
            if report_file:
                report.add(printed)
        if report_file:
            report_file.save(report.xml())
        if len(sources) > 1:
            session.note(", ".join(f"{n} {what}" for what, n in counts.items()))
        return session.finish()


def _stored(printed: Printed, printer: Printer) -> Printed:
    """Write the verdict's new baseline, if it has one. A failure costs only that netlist."""
    from cqz.runs.checks.baseline import baseline_path

    if printed.answered and printed.outcome.new_baseline is not None:
        try:
            with AtomicFile(baseline_path(printed.source)) as file:
                file.save(printed.outcome.new_baseline.encode())
        except CqzError as error:
            return printer(printed.source, error)
    return printed
