"""The commands that print netlists."""

from functools import partial

import click

from cqz.cli import options as shared
from cqz.cli.options import Settings, command
from cqz.cli.session import Session, choose_threads, sources_of
from cqz.report import text
from cqz.runs.failures import blaming
from cqz.runs.gallery import example_path, example_text, summaries


@command(shared.FILE, shared.OUTPUT, shared.PLOT, shared.READING)
def convert(settings: Settings, file: str) -> int:
    """Another tool's netlist as a cqz netlist.

    FILE is a scqubits netlist, a SPICE deck, a capacitance matrix or a Touchstone file; - is
    standard input. --plot draws each fit over its data.
    """
    choose_threads([file])
    from cqz.netlist import to_yaml

    (source,) = sources_of(settings, [file], folders=False)
    with Session(settings, [file]) as session:
        session.open_output()
        save_plot = session.open_plot()
        with blaming(source.name):
            netlist = source.netlist()
            warnings = netlist.build(source.overrides).warnings
            session.refuse_if_strict(warnings)
            converted = to_yaml(netlist, source.overrides, warnings)
        fits = netlist.description.fits
        shared.refuse_unless(bool(fits), "to Touchstone data", plot=settings.plot)
        if save_plot:
            from cqz.report.plots.network_data import draw_fits

            save_plot(netlist.name, partial(draw_fits, fits))
        return session.deliver(converted, source.name, warnings)


@command(
    shared.FILE,
    click.option(
        "-o", "--output", metavar="PATH", help="A .svg, .png or .pdf file. Default: SVG text."
    ),
    shared.READING,
)
def draw(settings: Settings, file: str) -> int:
    """The circuit diagram.

    Beyond 30 elements, subcircuits are drawn as boxes. Beyond 30 parts, each qubit has a cell
    of its own, and nodes of one name are joined.
    """
    choose_threads([file])
    from cqz.netlist.adjustable import Adjustable
    from cqz.report.diagram.drawing import diagram, require_schemdraw
    from cqz.report.plots.canvas import figure_bytes, font_notices, picture_format

    require_schemdraw()
    kind = picture_format(settings.output or "-.svg")
    (source,) = sources_of(settings, [file], folders=False)
    with Session(settings, [file], writes="pictures") as session:
        session.open_output()
        with blaming(source.name):
            design = Adjustable(source.netlist(), source.overrides)
            warnings = [*design.netlist.build(design.fixed).warnings]
            warnings += font_notices(figure := diagram(design))
            session.refuse_if_strict(warnings)
            content = figure_bytes(figure, kind)
        return session.deliver(
            content if settings.output else content.decode(), source.name, warnings
        )


@command(click.argument("name", required=False), shared.OUTPUT)
def example(settings: Settings, name: str | None) -> int:
    """List the shipped netlists, or print the one called NAME."""
    with Session(settings) as session:
        session.open_output()
        content = _listing(summaries()) if name is None else example_text(example_path(name))
        return session.deliver(content, "cqz")


def _listing(gallery: dict[str, str]) -> str:
    margin = max(map(len, gallery), default=0) + len(text.GAP)
    lines = []
    for name, summary in gallery.items():
        first, *words = summary.split(" ")
        lines += text.fill([name.ljust(margin) + first, *words], indent=" " * margin)
    return text.blocks(lines)
