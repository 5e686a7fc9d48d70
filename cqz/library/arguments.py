"""What the library's functions accept, and how they warn."""

import warnings
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeVar

from cqz.accuracy import parse_percent
from cqz.circuit import Circuit
from cqz.circuit.arguments import LIKE_GIGAHERTZ, in_hertz_notice
from cqz.errors import CqzError, CqzWarning, InputError, Notice
from cqz.netlist import Netlist, parse_frequency
from cqz.netlist.adjustable import Adjustable, CircuitOrPath
from cqz.runs.solvers import parse_size

Result = TypeVar("Result")
#: In hertz, or text with a unit, such as "6 GHz".
Frequency = float | str
#: In bytes, or text such as "8GB".
Size = float | str

#: A netlist whose own value is above this many hertz is not in natural units.
_LOWEST_ENERGY = 1e6


def circuit_of(circuit: CircuitOrPath) -> Circuit:
    return circuit if isinstance(circuit, Circuit) else Adjustable.of(circuit).netlist.circuit({})


def hertz(name: str, value: Any) -> Any:
    """Anything but text stays as it is, for the solver to check."""
    try:
        return parse_frequency(value) if isinstance(value, str) else value
    except InputError as error:
        error.message = f"{name}: {error.message}"
        raise


def tolerance(value: Any) -> Any:
    """That of quantities by name, which may also be a share such as "0.1%"."""
    return parse_percent("tol", value) or hertz("tol", value)


def size(value: Size) -> float:
    return parse_size("memory", value) if isinstance(value, str) else value


def warn(notices: Iterable[Notice], depth: int = 1) -> None:
    """From the user's line, which lies `depth` calls above this one's caller."""
    for notice in notices:
        warnings.warn(CqzWarning(*notice), stacklevel=depth + 2)


def warned(result: Result) -> Result:
    warn(getattr(result, "warnings", ()), depth=2)
    return result


def meant_in_gigahertz(netlist: Netlist, values: Mapping[str, Any]) -> list[Notice]:
    """Numbers for energies that are a habit from tools which count in gigahertz."""
    notices = []
    for name, value in values.items():
        if isinstance(value, Real) and LIKE_GIGAHERTZ[0] <= abs(float(value)) < LIKE_GIGAHERTZ[1]:
            try:
                own, unit = netlist.value_of(name)
            except CqzError:
                continue
            if unit == "Hz" and not 0 < abs(own) < _LOWEST_ENERGY:
                notices.append(in_hertz_notice(name, float(value)))
    return notices
