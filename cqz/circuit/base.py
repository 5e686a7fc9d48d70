"""What all elements share: a name, a place in a file, and checks of their values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cqz.circuit.declaration import Wiring
from cqz.errors import InputError, Location

Port = tuple[str, str]
Matrix = Sequence[Sequence[float]]

#: Matrices get typed to five or six digits. Entries that differ by less than this share of the
#: matrix's scale count as equal, and eigenvalues below it as zero.
TYPED_ROUNDING = 2e-5

#: Magnitudes outside this range are slips, and their products would overflow a double.
SMALLEST_VALUE = 1e-60
LARGEST_VALUE = 1e60

AS_A_SHORT = "Give its two nodes one name throughout the netlist, and then remove it."
#: Leaving an element out opens it, which is right for one of these and wrong for the other.
_AT_ZERO = {
    "C": "No capacitance is an open circuit: remove the element.",
    "L": f"No inductance is a short. {AS_A_SHORT}",
    "R": f"No resistance is a short. {AS_A_SHORT}",
    "Q": "For no loss, leave Q out.",
    "tan_delta": "For no loss, leave tan_delta out.",
}


class _Unstated(float):
    """A default that can be told from the same number typed."""


#: The flux of an element that states none. One that states `flux=0` marks a loop for flux noise,
#: so that nothing changes as a sweep passes through zero.
NO_FLUX: float = _Unstated(0.0)


def states_a_flux(element: "Element") -> bool:
    return not isinstance(getattr(element, "flux", NO_FLUX), _Unstated)


def is_ground(node: str) -> bool:
    return node == "0" or node.casefold() == "gnd"


def node_key(node: str) -> str:
    """The spelling under which two node names are the same node."""
    key = node.casefold()
    return "0" if key == "gnd" else key


def with_unit_diagonal(matrix: Any) -> Any:
    """Scale rows and columns alike, so that a weak port counts as much as a strong one."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    negligible = scale < SMALLEST_VALUE
    scale[negligible] = 1.0 if negligible.all() else scale.max()
    return matrix / np.outer(scale, scale)


@dataclass(frozen=True, slots=True)
class Element:
    """Base of all elements. Values are in SI units, and energies are E/h in hertz."""

    name: str
    location: Location | None = field(default=None, kw_only=True, compare=False, repr=False)

    def error(self, code: str, cause: str, remedy: str) -> InputError:
        """An error that names this element and its line."""
        return InputError(code, f"{self.name}: {cause}", remedy, self.location)

    def _store(self, key: str, value: object) -> None:
        object.__setattr__(self, key, value)

    def _check_number(self, key: str, value: Any) -> None:
        try:
            if abs(value) <= LARGEST_VALUE and math.isfinite(value):
                return
        except TypeError:
            pass
        raise self.error(
            "bad-value",
            f"{key} is {value!r}, but must be a finite number.",
            f"Give a number in SI units, no larger than {LARGEST_VALUE:g}.",
        )

    def _check_positive(self, key: str, value: float, *, or_zero: bool = False) -> None:
        if type(value) is float and SMALLEST_VALUE <= value <= LARGEST_VALUE:
            return
        self._check_number(key, value)
        if value < SMALLEST_VALUE and not (or_zero and value == 0):
            remedy = f"Give a value above {SMALLEST_VALUE:g}."
            if value == 0:
                remedy = _AT_ZERO.get(key, remedy)
            elif value < 0 and key == "C":
                remedy = "Drop the sign, which a coupling has only inside a Maxwell matrix."
            elif value < 0 and key in ("R", "Q", "tan_delta"):
                remedy = "Drop the sign: cqz models passive circuits, which have no gain."
            raise self.error("bad-value", f"{key} is {value:g}, but must be positive.", remedy)

    def _as_port(self, key: str, nodes: Any) -> Port:
        if isinstance(nodes, (tuple, list)) and len(nodes) == 2:
            port = str(nodes[0]), str(nodes[1])
            # Keeping the caller's tuple saves a copy for each of a million elements.
            return nodes if type(nodes) is tuple and nodes == port else port
        raise self.error("bad-nodes", f"{key} needs two nodes, not {nodes!r}.", "Write [a, b].")

    def _store_ports(self, wiring: Wiring) -> int:
        key, _, fewest, most = wiring
        ports = getattr(self, key)
        count = len(ports) if isinstance(ports, tuple | list) else 0
        if count < fewest or (most is not None and count > most):
            wanted = str(fewest) if most == fewest else f"{fewest} or more"
            raise self.error(
                "bad-nodes",
                f"{key} has {count} ports, but needs {wanted}.",
                f"Write each port as a pair of nodes: {key}: [[a, 0], [b, 0], ...].",
            )
        self._store(key, tuple(self._as_port(f"each port of {key}", port) for port in ports))
        return count

    def _as_matrix(self, key: str, value: Any, rows: int, columns: int) -> Matrix:
        try:
            matrix = np.atleast_2d(np.array(value, dtype=float))
        except (TypeError, ValueError):
            matrix = np.empty((0, 0))
        if matrix.shape != (rows, columns):
            raise self.error(
                "bad-matrix",
                f"{key} must be a real {rows} x {columns} matrix.",
                f"Write it as a list of {rows} rows of {columns} numbers.",
            )
        self._check_number(f"an entry of {key}", float(np.abs(matrix).max()))
        return tuple(map(tuple, matrix.tolist()))
