"""`cqz response` and `cqz coherence`."""

import re
from functools import partial
from typing import Any

import click

from cqz.cli import options as shared
from cqz.cli.options import Settings, command, usage
from cqz.cli.session import Session, choose_threads, sources_of
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE
from cqz.errors import CqzError
from cqz.runs.executors.threads import use_one_thread
from cqz.runs.failures import attempt

_TOUCHSTONE = re.compile(r"\.s([0-9]+)p|\.ts")


@command(
    shared.FILE,
    click.argument("frequencies", metavar="START:STOP:N"),
    click.option("--ports", metavar="R1,R2", help="These resistors, in order. Default: all."),
    click.option(
        "--state",
        "states",
        metavar="STATE",
        multiple=True,
        help="With the qubits in these levels, as ground or J1:1. May be repeated.",
    ),
    shared.UNIT,
    shared.FORMAT,
    shared.OUTPUT,
    shared.PLOT,
    shared.READING,
)
def response(
    settings: Settings, file: str, frequencies: str, ports: str | None, states: tuple[str, ...]
) -> int:
    """S parameters of the linearised circuit, with resistors as ports.

    Give N frequencies as 6GHz:8GHz:201, or add :log. -o FILE.s2p writes Touchstone. With --state,
    the qubits are not linearised, and the response is the one that a readout sees.
    """
    choose_threads([file])
    from cqz.modes.damped.response import response as solve
    from cqz.report.diagnostics import warning_text
    from cqz.report.views.response import response_view, touchstone
    from cqz.runs.sweeps.ranges import frequency_range

    grid = frequency_range(frequencies)
    names = None if ports is None else shared.element_names((ports,))
    suffix = _TOUCHSTONE.fullmatch(settings.output_suffix)
    shared.refuse_unless(not suffix, "to text, not to a Touchstone file", format=settings.format)
    if suffix and len(states) > 1:
        raise usage("a Touchstone file holds one state, not several.", "Write a file for each.")
    (source,) = sources_of(settings, [file], folders=False)

    def checked() -> Any:
        if states:
            from cqz.design.chips.readout import responses

            results = responses(source.circuit(), grid, names, states)
        else:
            results = [solve(source.circuit(), grid, names)]
        result = results[0]
        session.refuse_if_strict([notice for each in results for notice in each.warnings])
        if suffix and suffix[1] and suffix[1] != (count := str(len(result.ports))):
            cause = (
                f"{settings.output} is a file of {suffix[1]} ports, but the response has {count}."
            )
            raise usage(cause, f"End the name in .s{count}p, or choose with --ports.")
        return results

    with Session(settings, [file], writes="networks") as session:
        session.open_output()
        save_plot, outcome = session.open_plot(), attempt(checked, source.name)
        if isinstance(outcome, CqzError):
            return session.report(response_view(0, bool(states)), source.name, outcome)
        view = response_view(len(outcome[0].ports), bool(states))
        if suffix:
            view = view._replace(table=lambda found, _: touchstone(found, newer=not suffix[1]))
        if not states:
            return session.report(view, source.name, outcome[0], save_plot)
        printer = session.printer(view)
        told: set[object] = set()
        for each in outcome:
            fresh = [notice for notice in each.warnings if notice not in told]
            told.update(fresh)
            messages = warning_text(source.name, fresh)
            session.show(printer(source.name, each)._replace(messages=messages))
        exit_code = session.finish()
        if save_plot:
            from cqz.report.plots.response import draw_states

            save_plot(outcome[0].name, partial(draw_states, outcome, settings.unit))
        return exit_code


@command(
    shared.FILES,
    shared.tolerance("Of the levels. Default: 1kHz."),
    shared.MEMORY,
    shared.BATCH,
)
def coherence(
    settings: Settings, files: tuple[str, ...], tol: str | None, max_memory: str | None
) -> int:
    """T1, Tphi, T2 and T2echo of each mode, and the elements that limit them.

    FILES are netlists or folders of them; - is standard input. The channels are a netlist's
    resistors, its Qs and its noise: block.
    """
    use_one_thread()
    from cqz.design.decoherence.coherence import coherence as solve
    from cqz.report.views.coherence import VIEW

    finest = shared.positive_frequency("--tol", tol) or DEFAULT_QUANTITY_TOLERANCE
    solver = partial(solve, tol=finest, memory=shared.memory_size(max_memory))
    sources = sources_of(settings, files)
    with Session(settings, (source.path for source in sources)) as session:
        return session.solve_all(sources, solver, VIEW)
