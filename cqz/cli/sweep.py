"""`cqz sweep`."""

from typing import Any

import click

from cqz.cli import options as shared
from cqz.cli.options import Settings, command, refuse_unless
from cqz.cli.session import Session, sources_of
from cqz.defaults import DEFAULT_LEVELS, DEFAULT_SAMPLES
from cqz.runs.executors.threads import use_one_thread
from cqz.runs.files import is_stream
from cqz.runs.solvers import Solver


@command(
    shared.FILE,
    click.argument("ranges", nargs=-1, required=True),
    shared.QUANTITIES,
    shared.MODES,
    shared.flag("--spectrum", "Solve for levels in place of modes."),
    shared.LEVELS,
    shared.MATRIX_ELEMENTS,
    shared.EITHER_TOLERANCE,
    shared.MEMORY,
    shared.counted("--samples", f"Draws of a spread. Default: {DEFAULT_SAMPLES}.", metavar="N"),
    click.option("--seed", type=int, metavar="S", help="Of the draws. Default: 0."),
    shared.flag("--summary", "Print a spread's statistics only, in any format."),
    shared.flag("--resume", "Go on with the interrupted sweep to -o; leave a finished one alone."),
    shared.BATCH,
)
def sweep(
    settings: Settings,
    file: str,
    ranges: tuple[str, ...],
    samples: int | None,
    seed: int | None,
    summary: bool,
    resume: bool,
    **choices: Any,
) -> int:
    """Quantities, modes or levels over a grid or a fabrication spread.

    Each of RANGES varies a parameter, or an element's key:

    \b
      J1.flux=0:0.5:51     51 even steps, with both ends
      Cg=1fF:100fF:21:log  21 steps of one ratio
      EJ=12GHz,15GHz       these values
      EJ~2%  or  Cg~0.1fF  normal draws with this standard deviation
    """
    use_one_thread()
    from cqz.cli.sweep_output import run_sweep
    from cqz.runs.sweeps.preparation import sweep_plan

    solver = _solver(**choices)
    elements = choices["matrix_elements"]
    refuse_unless(settings.format != "csv", "to tables and JSON", matrix_elements=elements)
    to_file = settings.output is not None and not is_stream(settings.output)
    refuse_unless(to_file, "to a sweep that -o sends to a file", resume=resume)
    (source,) = sources_of(settings, [file], folders=False)
    plan = sweep_plan(source.netlist(), source.overrides, ranges, samples, seed or 0)
    refuse_unless(
        bool(plan.spreads), "to a spread such as EJ~2%", samples=samples, seed=seed, summary=summary
    )
    with Session(settings, [file]) as session:
        return run_sweep(session, plan, solver, summary, resume)


def _solver(
    quantity: tuple[str, ...],
    spectrum: bool,
    levels: int | None,
    matrix_elements: tuple[str, ...],
    tol: str | None,
    max_memory: str | None,
    **of_modes: Any,
) -> Solver:
    from cqz.runs.sweeps.preparation import sweep_solver

    spectrum = spectrum or bool(matrix_elements and not quantity)
    refuse_unless(not quantity, "without -q", spectrum=spectrum, matrix_elements=matrix_elements)
    refuse_unless(spectrum, "with --spectrum", levels=levels)
    refuse_unless(
        spectrum or bool(quantity), "with --spectrum or -q", tol=tol, max_memory=max_memory
    )
    refuse_unless(not (spectrum or quantity), "to modes", **of_modes)
    return sweep_solver(
        quantity,
        levels or DEFAULT_LEVELS if spectrum else None,
        shared.frequency_or_share(tol),
        shared.memory_size(max_memory),
        shared.element_names(matrix_elements),
        shared.modes_solver(**of_modes),
    )
