"""What an eigenmodes element and its junctions may say, in a netlist and in Python alike."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from cqz.circuit.declaration import ELEMENT_TYPES, Key
from cqz.circuit.dimensions import HENRY
from cqz.errors import InputError, quote
from cqz.netlist.eigenmodes.palace import PalaceModes

JUNCTION = ELEMENT_TYPES["junction"]
SIMULATED = Key("LJ_simulated", HENRY, "The inductance in the field solver, if that was not LJ.")
#: Those of a lumped junction, but for an array's, and then its own.
NUMBER_KEYS = tuple(key for key in JUNCTION.numbers if key.name not in ("N", "Cg"))
JUNCTION_KEYS = (*(key.name for key in NUMBER_KEYS), SIMULATED.name, "port", "participations")
EXAMPLE = "{J1: {LJ: 10 nH, participations: [0.99, 0.01]}}"

Row = tuple[float, ...]


def check_names(element: str, junctions: Collection[str]) -> None:
    """Full stops part an element from the instances that hold it, and from its modes."""
    for name in (element, *junctions):
        if not re.fullmatch(r"[^\s.,:()]+", name):
            cause = f"the name {quote(name)} could not be used in a quantity."
            raise InputError("bad-name", cause, "Give it one with no space, and none of . , : ( )")
    if taken := [name for name in junctions if re.fullmatch(r"(?i)mode[0-9]+", name)]:
        cause = f"{taken[0]} is what a mode is called."
        raise InputError("bad-name", cause, "Give the junction a name such as J1.")


def check_source(keys: Collection[str]) -> None:
    losses = [key for key in ("Q", "tan_delta") if key in keys]
    if len(losses) > 1:
        raise InputError(
            "duplicate-key", "Q and tan_delta both give its loss.", "Keep one of them."
        )
    if ("file" in keys) == ("frequencies" in keys) or ("file" in keys and losses):
        raise InputError(
            "duplicate-key" if "file" in keys else "missing-key",
            "eigenmodes needs either file, or frequencies and perhaps Q.",
            "Write file: postpro/eig.csv, or frequencies: [5.2 GHz, 6.9 GHz].",
        )


def participations_of(name: str, keys: Mapping[str, Any], palace: PalaceModes | None) -> Row:
    """`keys` has the junction's `port` or its `participations`."""
    wanted, other = ("port", "participations") if palace else ("participations", "port")
    if wanted not in keys or other in keys:
        cause = (
            f"with {'file' if palace else 'frequencies'}, {name} needs {wanted}, and no {other}."
        )
        remedy = f"Write it like {'{J1: {LJ: 10 nH, port: 3}}' if palace else EXAMPLE}."
        raise InputError("missing-key", cause, remedy)
    return palace.of_port(name, keys["port"]) if palace else tuple(keys["participations"])


def check_ports(ports: Sequence[object]) -> None:
    numbers = [int(str(port)) for port in ports]
    if twice := [port for port in numbers if numbers.count(port) > 1]:
        cause = f"two junctions are at port {twice[0]}."
        raise InputError(
            "bad-value", cause, "Give each its own. A SQUID on one port is one junction."
        )


def for_each_mode(qualities: Sequence[float], tangents: Sequence[float], count: int) -> Row:
    """One Q serves all the modes. None at all, or an infinite one, is no loss."""
    qualities = qualities or [each and 1 / each for each in tangents]
    own = tuple(0.0 if float("inf") == Q else Q for Q in qualities)
    return own if len(own) > 1 else (own or (0.0,)) * count
