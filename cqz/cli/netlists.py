"""The commands that print netlists."""

import os
from functools import partial

import click

from cqz.cli import options as shared
from cqz.cli.options import Settings, command
from cqz.cli.session import Session, choose_threads, sources_of
from cqz.errors import InputError
from cqz.report import text
from cqz.runs.failures import as_error, refuse_warnings

_EXAMPLE_SUFFIXES = (".yaml", ".txt")


@command(shared.FILE, shared.OUTPUT, shared.PLOT, shared.READING)
def convert(settings: Settings, file: str) -> int:
    """Another tool's netlist as a cqz netlist.

    FILE is a scqubits netlist, a SPICE deck, a capacitance matrix or a Touchstone file; - is
    standard input. --plot draws each fit over its data.
    """
    choose_threads([file])
    from cqz.netlist import to_yaml
    from cqz.report.diagnostics import warning_text

    (source,) = sources_of(settings, [file], folders=False)
    with Session(settings, [file]) as session:
        session.open_output()
        save_plot = session.open_plot()
        try:
            netlist = source.netlist()
            warnings = netlist.build(source.overrides).warnings
            refuse_warnings(warnings if settings.strict else ())
            converted = to_yaml(netlist, source.overrides, warnings)
        except Exception as exception:
            raise as_error(exception, source.name) from None
        fits = netlist.description.fits
        shared.refuse_unless(bool(fits), "to Touchstone data", plot=settings.plot)
        if save_plot:
            from cqz.report.plots.network_data import draw_fits

            save_plot(netlist.name, partial(draw_fits, fits))
        session.write(converted)
        session.terminal.tell(warning_text(source.name, warnings))
        session.count(0, answered=True)
        return session.finish()


@command(click.argument("name", required=False), shared.OUTPUT)
def example(settings: Settings, name: str | None) -> int:
    """List the shipped netlists, or print the one called NAME."""
    gallery = _gallery()
    with Session(settings) as session:
        session.open_output()
        session.write(_listing(gallery) if name is None else _read(_find(name, gallery)))
        session.count(0, answered=True)
        return session.finish()


def _gallery() -> dict[str, str]:
    """Paths by name. A wheel has the folder inside the package, and a checkout beside it."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    folder = os.path.join(package, "netlists")
    if not os.path.isdir(folder):
        folder = os.path.join(os.path.dirname(package), "netlists")
    files = sorted(name for name in os.listdir(folder) if name.endswith(_EXAMPLE_SUFFIXES))
    return {os.path.splitext(file)[0]: os.path.join(folder, file) for file in files}


def _find(name: str, gallery: dict[str, str]) -> str:
    stem, suffix = os.path.splitext(name.casefold())
    key = (stem if suffix in _EXAMPLE_SUFFIXES else name.casefold()).replace("-", "_")
    if key in gallery:
        return gallery[key]
    from difflib import get_close_matches

    close = get_close_matches(key, gallery, n=1)
    remedy = f"Did you mean {close[0]}?" if close else "`cqz example` lists them."
    raise InputError("unknown-example", f'there is no example called "{name}".', remedy)


def _read(path: str) -> str:
    with open(path, encoding="utf-8") as file:
        return file.read()


def _listing(gallery: dict[str, str]) -> str:
    margin = max(map(len, gallery), default=0) + len(text.GAP)
    lines = []
    for name, path in gallery.items():
        comments = (line for line in _read(path).splitlines() if line.startswith("#"))
        first, *words = next(comments, "").lstrip("# ").split(" ")
        lines += text.fill([name.ljust(margin) + first, *words], indent=" " * margin)
    return text.blocks(lines)
