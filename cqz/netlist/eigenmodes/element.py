"""`cqz.Eigenmodes`: the same element, made in Python."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cqz.circuit import Element, Junction
from cqz.circuit.arguments import number_of
from cqz.circuit.constants import EL_TIMES_L
from cqz.circuit.declaration import Key
from cqz.circuit.dimensions import HERTZ
from cqz.circuit.eigenmodes.network import ModeNetwork
from cqz.circuit.eigenmodes.ratios import SimulatedJunction
from cqz.errors import InputError
from cqz.netlist.decoding import Text, read_bytes
from cqz.netlist.eigenmodes import rules
from cqz.netlist.eigenmodes.palace import RATIOS_FILE, PalaceModes, read_modes
from cqz.netlist.eigenmodes.rules import JUNCTION, SIMULATED, Row
from cqz.netlist.native.element_keys import check_choice, unknown_key


class Eigenmodes(Element):
    """A chip by the modes that a field solver found, and its junctions' participations in them.

    In a `Circuit` it becomes its linear network, and a `Junction` for each of `junctions`.

    Args:
        name: Its name. Its modes are called NAME.mode0 and so on, or after their junctions.
        junctions: By name, each one's keys: `LJ` or `EJ`, and `participations` or `port`.
        frequencies, Q: One for each mode. A frequency is in hertz, or text such as "5.2 GHz".
        file: In their place, the path of Palace's eig.csv, with port-EPR.csv beside it.
        tan_delta: In place of `Q`, its inverse.

    Example:
        >>> junctions = {"J1": {"LJ": "10 nH", "participations": [0.996, 0.004]}}
        >>> chip = cqz.Eigenmodes("chip", junctions, ["5.2 GHz", "6.9 GHz"])
        >>> (cqz.analyze(cqz.Circuit([chip])).frequencies / 1e9).round(6)
        array([5.2, 6.9])
    """

    __slots__ = ("parts",)
    parts: tuple[Element, ...]

    def __init__(
        self,
        name: str,
        junctions: Mapping[str, Mapping[str, Any]],
        frequencies: Sequence[float | str] | None = None,
        Q: Sequence[float] | float | None = None,
        file: str | os.PathLike[str] | None = None,
        *,
        tan_delta: Sequence[float] | float | None = None,
    ) -> None:
        Element.__init__(self, name)
        if not (
            isinstance(junctions, Mapping)
            and all(isinstance(k, str) and isinstance(v, Mapping) for k, v in junctions.items())
        ):
            remedy = 'Write it like {"J1": {"LJ": "10 nH", "participations": [0.99, 0.01]}}.'
            raise self.error("bad-argument", "junctions must map each name to its keys.", remedy)
        rules.check_names(str(name), junctions)
        given = {"frequencies": frequencies, "Q": Q, "tan_delta": tan_delta, "file": file}
        rules.check_source([key for key, value in given.items() if value is not None])
        palace = None if file is None else _read_files(file)
        f = palace.frequencies if palace else _row(Key("frequencies", HERTZ), frequencies)
        listed = () if Q is None else _row(Key("Q"), Q)
        tangents = () if tan_delta is None else _row(Key("tan_delta"), tan_delta)
        qualities = palace.qualities if palace else rules.for_each_mode(listed, tangents, len(f))
        simulated = tuple(_simulated(own, keys, palace) for own, keys in junctions.items())
        rules.check_ports([keys["port"] for keys in junctions.values() if palace])
        network = ModeNetwork(name, f, qualities, simulated)
        wired = zip(junctions.items(), network.junction_nodes, strict=True)
        lumped = (Junction(own, nodes, **_numbers(keys)) for (own, keys), nodes in wired)
        self._store("parts", (network, *lumped))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Eigenmodes) and self.parts == other.parts

    def __hash__(self) -> int:
        return hash(self.parts)

    def __getstate__(self) -> list[Any]:
        return [self.name, self.location, self.parts]

    def __setstate__(self, state: list[Any]) -> None:
        for key, value in zip(("name", "location", "parts"), state, strict=True):
            self._store(key, value)


def _read_files(file: str | os.PathLike[str]) -> PalaceModes:
    beside = os.path.join(os.path.dirname(file), RATIOS_FILE)
    eig = Text(read_bytes(file), os.fspath(file))
    return read_modes(eig, lambda: Text(read_bytes(beside), beside))


def _row(key: Key, values: Any) -> Row:
    try:
        row = np.atleast_1d(number_of(np.asarray(values, dtype=object).tolist(), key))
        if row.ndim == 1 and row.dtype.kind in "fiu":
            return tuple(row.astype(float).tolist())
    except ValueError:
        pass
    cause = f"{key.name} must be one list of real numbers."
    raise InputError("bad-argument", cause, "Give one for each mode.")


def _numbers(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key in JUNCTION.number_keys}


def _simulated(name: str, keys: Mapping[str, Any], palace: PalaceModes | None) -> SimulatedJunction:
    for key in keys:
        if key not in rules.JUNCTION_KEYS and key not in JUNCTION.numbered:
            raise unknown_key(str(key), f"the junction {name}", rules.JUNCTION_KEYS)
    check_choice(JUNCTION, _numbers(keys))
    own = dict(keys)
    if "participations" in own:
        own["participations"] = _row(Key("participations"), own["participations"])
    EJ = Junction(name, ("a", "0"), **_numbers(keys)).EJ
    LJ = keys.get(SIMULATED.name, keys.get("LJ", EL_TIMES_L / EJ if EJ else float("inf")))
    return SimulatedJunction(
        name, number_of(LJ, SIMULATED), rules.participations_of(name, own, palace)
    )
