"""`cqz fit` and `cqz sensitivity`."""

from __future__ import annotations

from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING

import click

from cqz.cli import options as shared
from cqz.cli.options import Settings, command, usage
from cqz.cli.session import Session, sources_of
from cqz.defaults import DEFAULT_SENSITIVITY_TOLERANCE
from cqz.runs.executors.threads import use_one_thread
from cqz.runs.failures import blaming

if TYPE_CHECKING:
    from cqz.fitting.evaluator import Workers

#: `-o` takes the report under these names, and under any other the netlist.
_REPORT_SUFFIXES = (".json", ".jsonl", ".ndjson", ".csv", ".txt")


@command(
    shared.FILE,
    click.option(
        "--vary",
        multiple=True,
        metavar="NAME[=LOW:HIGH]",
        help="A parameter or key to fit; give --vary for each.",
    ),
    click.option(
        "--target",
        multiple=True,
        metavar="QUANTITY=VALUE",
        help='Such as "f01(J1)=5GHz" or "T1(J1)>100us".',
    ),
    click.option("--data", metavar="PATH", help="A table of measured frequencies."),
    shared.quantity_tolerance("Of a target that states none. Default: 1kHz."),
    shared.MEMORY,
    shared.UNIT,
    shared.flag("--detail", "List the correlations and every point."),
    shared.FORMAT,
    click.option("-o", "--output", metavar="PATH", help="Write the netlist with the new values."),
    shared.PLOT,
    shared.READING,
    shared.WORKERS,
)
def fit(
    settings: Settings,
    file: str,
    vary: tuple[str, ...],
    target: tuple[str, ...],
    data: str | None,
    tol: str | None,
    max_memory: str | None,
) -> int:
    """The values that meet targets, or that explain a measured spectrum.

    Without --target or --data, the targets are the quantities of expect:. The data are a table
    with a column for each parameter that was swept, a column frequency, and perhaps transition
    and sigma. A column may also be headed by a quantity, such as "chi(J1, Lr) (MHz)".

    \b
      cqz fit qubit.yaml --vary J1.EJ --vary J1.C -o new.yaml \\
          --target "f01(J1)=5GHz" --target "anharmonicity(J1)=-200MHz"
      cqz fit qubit.yaml --vary J1.EJ --vary L1.EL --data peaks.csv --plot fit.png
    """
    use_one_thread()
    from cqz.fitting.fit import fit_of
    from cqz.netlist import NETLIST_SUFFIXES
    from cqz.netlist.adjustable import Adjustable
    from cqz.report.views.fit import VIEW

    path = None if settings.output_suffix in _REPORT_SUFFIXES else settings.output
    if path and settings.output_suffix in set(NETLIST_SUFFIXES) - {".yaml", ".yml"}:
        raise usage("the fitted netlist is in cqz's own format.", "End its name in .yaml.")
    if file == data == "-":
        raise usage("standard input can be read only once.", 'Give "-" once.')
    finest = shared.frequency_or_share(tol)
    (source,) = sources_of(settings, [file], folders=False)
    report = replace(settings, output=None) if path else settings
    with Session(report, filter(None, [file, data])) as session:
        session.open_output()
        netlist_file, save_plot = path and session.create(path), session.open_plot()
        with blaming(source.name):
            design = Adjustable(source.netlist(), source.overrides)
            with session.terminal.progress(None, "fitting"):
                result = fit_of(design, vary, target, data, finest, _workers(session, max_memory))
            content, warnings = result.netlist(path) if path else (b"", [])
            result = replace(result, warnings=(*result.warnings, *warnings))
            session.refuse_if_strict(result.warnings)
        if netlist_file:
            netlist_file.save(content)
        return session.report(VIEW, result.source, result, save_plot)


@command(
    shared.FILE,
    shared.QUANTITIES,
    click.option(
        "--vary",
        multiple=True,
        metavar="NAME",
        help="A parameter or key. Default: every number.",
    ),
    shared.quantity_tolerance("Of each value. Default: 100Hz."),
    shared.MEMORY,
    shared.UNIT,
    shared.FORMAT,
    shared.OUTPUT,
    shared.PLOT,
    shared.READING,
    shared.WORKERS,
)
def sensitivity(
    settings: Settings,
    file: str,
    quantity: tuple[str, ...],
    vary: tuple[str, ...],
    tol: str | None,
    max_memory: str | None,
) -> int:
    """How far each quantity moves for 1% of each parameter.

    Without -q, the quantities are those of expect:, or else the data sheet.
    """
    use_one_thread()
    from cqz.fitting.sensitivity import sensitivity_of
    from cqz.netlist.adjustable import Adjustable
    from cqz.report.views.sensitivity import VIEW

    finest = shared.frequency_or_share(tol) or DEFAULT_SENSITIVITY_TOLERANCE
    (source,) = sources_of(settings, [file], folders=False)
    with Session(settings, [file]) as session:
        session.open_output()
        save_plot, workers = session.open_plot(), _workers(session, max_memory)
        with blaming(source.name):
            design = Adjustable(source.netlist(), source.overrides)
            with session.terminal.progress(None, "solving"):
                result = sensitivity_of(design, quantity, vary, finest, workers)
            session.refuse_if_strict(result.warnings)
        return session.report(VIEW, result.source, result, save_plot)


def _workers(session: Session, max_memory: str | None) -> Workers:
    from cqz.fitting.evaluator import Workers

    solved = count(1)
    spread = session.spread(lambda *_: f"{next(solved)} steps")
    return Workers(shared.memory_size(max_memory), spread)
