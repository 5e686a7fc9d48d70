"""`cqz resonances`."""

from functools import partial

import click

from cqz.cli import options as shared
from cqz.cli.options import Settings, command
from cqz.cli.session import Session, sources_of
from cqz.runs.executors.threads import use_one_thread


@command(
    shared.FILES,
    click.option(
        "--geometry",
        type=click.Choice(["notch", "reflection", "transmission"], case_sensitive=False),
        help="Default: as the trace looks.",
    ),
    click.option("--entry", metavar="S21", help="Default: the first that has a resonance."),
    click.option("--columns", metavar="GHz,dB,deg", help="Of a table, in place of its headings."),
    shared.UNIT,
    shared.flag("--detail", "Add each fit's asymmetry, noise and size."),
    shared.FORMAT,
    shared.OUTPUT,
    shared.PLOT,
    shared.STRICT,
    shared.WORKERS,
)
def resonances(
    settings: Settings,
    files: tuple[str, ...],
    geometry: str | None,
    entry: str | None,
    columns: str | None,
) -> int:
    """Frequencies and Qs of the resonances in measured traces.

    FILES are Touchstone files, or tables of frequency with dB and phase or with real and imaginary
    parts, or folders of them; - is standard input. The cable's delay, the gain and an asymmetric
    line shape are fitted too.
    """
    use_one_thread()
    from cqz.fitting.traces.resonances import resonances_in
    from cqz.report.views.measured.resonances import VIEW
    from cqz.runs.sources import TraceSource

    sources = sources_of(settings, files, kind=TraceSource)
    job = partial(resonances_in, geometry=geometry, entry=entry, columns=columns)
    with Session(settings, (source.path for source in sources)) as session:
        return session.run_all(sources, job, VIEW)
