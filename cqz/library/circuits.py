"""Getting a circuit, and seeing it."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any, overload

from cqz.circuit import Circuit
from cqz.errors import InputError
from cqz.library.arguments import meant_in_gigahertz, warn
from cqz.netlist import Netlist, parse_netlist, read_netlist
from cqz.netlist.adjustable import Adjustable, CircuitOrPath
from cqz.netlist.parameters.overrides import Override
from cqz.runs.gallery import example_path, summaries


def load(
    path: str | os.PathLike[str],
    format: str | None = None,
    resistors: str | None = None,
    /,
    **params: Override,
) -> Circuit:
    """Read a netlist in any format that cqz knows.

    Args:
        path: The file.
        format: Such as "spice" or "scqubits", if it is not to be detected.
        resistors: "open" or "short", to replace them all. These three are positional only, so that
            they cannot collide with a parameter.
        **params: Parameters or keys to set, as numbers in SI units (energies as E/h in hertz) or
            as text: `Cg="5fF"`, or `**{"J1.flux": 0.5}`.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("qubit.yaml").write_text("elements: [J1 q 0 EJ=15GHz C=80fF]")
        >>> cqz.load("qubit.yaml", **{"J1.EJ": "12 GHz"}).elements[0].EJ
        12000000000.0
    """
    return _built(read_netlist(path, format=format, resistors=resistors), params)


def loads(
    text: str | bytes,
    format: str | None = None,
    resistors: str | None = None,
    /,
    **params: Override,
) -> Circuit:
    """Read a netlist from text. Files that it names are relative to the working folder.

    Args:
        text: What a file would hold. Its `name:` titles tables and plots.
        format, resistors, **params: As for `load`.

    Example:
        >>> cqz.loads("elements: [C1 a 0 80fF, L1 a 0 10nH]", L1="12nH").elements[1].L
        1.2e-08
    """
    return _built(parse_netlist(text, "<string>", format=format, resistors=resistors), params)


@overload
def example() -> dict[str, str]: ...
@overload
def example(name: str, /, **params: Override) -> Circuit: ...
def example(name: str | None = None, /, **params: Override) -> Circuit | dict[str, str]:
    """One of the circuits that come with cqz, or with no name a line on each.

    Args:
        name: Such as "transmon_readout".
        **params: As for `load`.

    Example:
        >>> "fluxonium" in cqz.example()
        True
        >>> cqz.example("fluxonium", flux=0.25).elements[1].flux
        0.25
    """
    if name is None:
        return summaries()
    if not (path := example_path(name)).endswith(".yaml"):
        remedy = f'Read it with numpy.loadtxt("{path}"), for cqz.williamson.'
        raise InputError("bad-argument", f"{name} is a matrix, not a circuit.", remedy)
    with open(path, "rb") as file:
        return _built(parse_netlist(file.read(), os.path.basename(path)), params)


def _built(netlist: Netlist, params: Mapping[str, Override]) -> Circuit:
    circuit = netlist.circuit(params)
    warn(meant_in_gigahertz(netlist, params), depth=2)
    return circuit


def draw(circuit: CircuitOrPath, path: str | os.PathLike[str] | None = None) -> Any:
    """The circuit diagram, as a matplotlib figure. It needs the extra "plot".

    Args:
        circuit: A `Circuit`, or the path of a netlist.
        path: A .svg, .png or .pdf file to save it in.

    Example:
        >>> figure = cqz.draw(cqz.example("transmon_readout"), "chip.svg")
    """
    from cqz.report.diagram.drawing import diagram, require_schemdraw
    from cqz.report.display import figure_for

    require_schemdraw()
    return figure_for(path, partial(diagram, Adjustable.of(circuit)))
