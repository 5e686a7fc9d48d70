"""Elements with two terminals: phi = 2 pi (Phi_a - Phi_b) / Phi_0, and n counts Cooper pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cqz.circuit.base import NO_FLUX, TYPED_ROUNDING, Element, Matrix, Port, with_unit_diagonal
from cqz.circuit.constants import EC_TIMES_C, EJ_PER_AMPERE, EL_TIMES_L, ES_PER_VOLT
from cqz.circuit.declaration import ElementType, Key, Wiring, declared
from cqz.circuit.dimensions import AMPERE, FARAD, HENRY, HERTZ, KELVIN, OHM, VOLT
from cqz.errors import name_list

__all__ = [
    "CapacitanceMatrix",
    "Capacitor",
    "Inductor",
    "Junction",
    "Mutual",
    "PhaseSlip",
    "Resistor",
]

#: Field solvers export matrices whose two triangles differ by their discretisation error. This
#: share of sqrt(Cii Cjj) is well above that, and below any swapped row.
EXPORT_ASYMMETRY = 1e-2
#: The highest k in EJk. Measured junctions need three or four.
MAX_HARMONIC = 100
#: The longest arrays that have been made have some tens of thousands of junctions.
MOST_IN_SERIES = 100_000
#: A sweep's steps may leave a whole number off by this much.
WHOLE = 1e-9

_TWO_NODES = (Wiring("nodes", "nodes", 2, 2),)
_CAPACITANCE = (
    Key("C", FARAD, "Capacitance, such as 80 fF."),
    Key("EC", HERTZ, "Charging energy e^2 / 2C.", "C", EC_TIMES_C, inverse=True, energy=True),
)
_INDUCTANCE = (
    Key("L", HENRY, "Inductance, such as 10 nH."),
    Key("EL", HERTZ, "(Phi_0 / 2 pi)^2 / L.", "L", EL_TIMES_L, inverse=True, energy=True),
)
_EJ = Key("EJ", HERTZ, "Josephson energy, such as 15 GHz.", energy=True)
_HARMONICS = {
    f"EJ{k}": Key(f"EJ{k}", HERTZ, sets="harmonics", energy=True, place=k - 2)
    for k in range(2, MAX_HARMONIC + 1)
}
_FLUX = Key("flux", meaning="External flux, in flux quanta.")
_NG = Key("ng", meaning="Offset charge, in Cooper pairs.")
_Q = Key("Q", meaning="Quality factor, the same at every frequency.")
_TAN_DELTA = Key("tan_delta", meaning="Loss tangent, which is 1 / Q.", sets="Q", inverse=True)
_LOSS = (_Q, _TAN_DELTA)


@declared(ElementType("capacitor", _TWO_NODES, _CAPACITANCE, (_NG, *_LOSS), example="C1 a b 80fF"))
@dataclass(frozen=True, slots=True)
class Capacitor(Element):
    """Energy 4 EC (n - ng)^2, with EC = e^2 / 2C.

    Args:
        name, nodes: Its name, and a pair of node names. "0" is ground.
        C: In farads, or as text such as "80 fF"; or give EC in its place.
        ng: The offset charge, in Cooper pairs.
        Q: Its quality factor; or give tan_delta, which is 1 / Q.

    Example:
        >>> round(cqz.Capacitor("C1", ("a", "0"), EC="250 MHz").C * 1e15, 2)
        77.48
    """

    nodes: Port
    C: float
    ng: float = 0.0
    Q: float | None = None

    def __post_init__(self) -> None:
        self._store("nodes", self._as_port("nodes", self.nodes))
        self._check_positive("C", self.C)
        self._check_number("ng", self.ng)
        if self.Q is not None:
            self._check_positive("Q", self.Q)


@declared(ElementType("inductor", _TWO_NODES, _INDUCTANCE, (_FLUX, *_LOSS), example="L1 a b 10nH"))
@dataclass(frozen=True, slots=True)
class Inductor(Element):
    """Energy EL (phi + 2 pi flux)^2 / 2, with EL = (Phi_0 / 2 pi)^2 / L.

    Args:
        name, nodes: Its name, and a pair of node names. "0" is ground.
        L: In henries, or as text such as "10 nH"; or give EL in its place.
        flux: The external flux of its loop, in flux quanta.
        Q: Its quality factor; or give tan_delta, which is 1 / Q.

    Example:
        >>> round(cqz.Inductor("L1", ("a", "0"), EL="0.5 GHz", flux=0.5).L * 1e9, 1)
        326.9
    """

    nodes: Port
    L: float
    flux: float = NO_FLUX
    Q: float | None = None

    def __post_init__(self) -> None:
        self._store("nodes", self._as_port("nodes", self.nodes))
        self._check_positive("L", self.L)
        self._check_number("flux", self.flux)
        if self.Q is not None:
            self._check_positive("Q", self.Q)


@declared(
    ElementType(
        "resistor",
        _TWO_NODES,
        main=(Key("R", OHM, "Resistance, such as 50 ohm."),),
        optional=(Key("temperature", KELVIN, "Of its noise, if not the chip's: such as 50 mK."),),
        example="R1 a b 50",
    )
)
@dataclass(frozen=True, slots=True)
class Resistor(Element):
    """v = R i. `temperature` is in kelvin; None stands for that of the circuit's `Noise`.

    Args:
        name, nodes: Its name, and a pair of node names. "0" is ground.
        R, temperature: In SI units, or as text such as "50 ohm" and "20 mK".

    Example:
        >>> cqz.Resistor("R1", ("a", "0"), "50 ohm").R
        50.0
    """

    nodes: Port
    R: float
    temperature: float | None = None

    def __post_init__(self) -> None:
        self._store("nodes", self._as_port("nodes", self.nodes))
        self._check_positive("R", self.R)
        if self.temperature is not None:
            self._check_positive("temperature", self.temperature, or_zero=True)


@declared(
    ElementType(
        "mutual",
        (Wiring("inductors", "elements", 2, 2),),
        main=(Key("k", meaning="Coupling, from -1 to 1."), Key("M", HENRY, "Mutual inductance.")),
        example="K1 L1 L2 0.3",
    )
)
@dataclass(frozen=True, slots=True)
class Mutual(Element):
    """M = k sqrt(L1 L2) between two named inductors, dotted at their first nodes.

    Args:
        name, inductors: Its name, and those of the two inductors.
        k, M: One of them: the coupling from -1 to 1, or the mutual inductance.

    Example:
        >>> cqz.Mutual("K1", ("L1", "L2"), M="2 pH").M
        2e-12
    """

    inductors: tuple[str, str]
    k: float | None = None
    M: float | None = None

    def __post_init__(self) -> None:
        names = self.inductors
        if not isinstance(names, tuple | list) or len({str(n).casefold() for n in names}) != 2:
            raise self.error(
                "bad-mutual", "it must couple two different inductors.", "Write K1 L1 L2 0.3."
            )
        self._store("inductors", self._as_port("inductors", names))
        if (self.k is None) == (self.M is None):
            raise self.error("bad-mutual", "it needs either k or M.", "Give exactly one of them.")
        self._check_number("k" if self.M is None else "M", self.k if self.M is None else self.M)
        if self.k is not None and abs(self.k) > 1:
            raise self.error(
                "bad-mutual",
                f"k is {self.k:g}, so the inductors could hold negative energy.",
                "Give a k between -1 and 1, or the mutual inductance as M=...",
            )


@declared(
    ElementType(
        "junction",
        _TWO_NODES,
        main=(
            _EJ,
            Key("LJ", HENRY, "Josephson inductance.", "EJ", EL_TIMES_L, inverse=True),
            Key("Ic", AMPERE, "Critical current.", "EJ", EJ_PER_AMPERE),
        ),
        optional=(
            *_CAPACITANCE,
            _FLUX,
            _NG,
            Key("N", meaning="How many such junctions lie in series."),
            Key("Cg", FARAD, "Capacitance to ground of each node between them."),
            _Q._replace(meaning="Quality factor of its capacitance."),
            _TAN_DELTA,
        ),
        numbered={"EJ1": _EJ, **_HARMONICS},
        example="J1 a b EJ=15GHz C=2fF",
    )
)
@dataclass(frozen=True, slots=True)
class Junction(Element):
    """Energy -sum_k EJk cos(k (phi + 2 pi flux)), with `C` in parallel.

    `EJ` is EJ1, and `harmonics` holds EJ2, EJ3 and so on. `N` such junctions lie in series, with
    `flux` in all, and `Cg` from each node between them to ground. `Q` is that of `C` and `Cg`.

    Args:
        name, nodes: Its name, and a pair of node names. "0" is ground.
        EJ: As E/h in hertz, or as text such as "15 GHz"; or give LJ or Ic in its place.
        C: In farads or as text; or give EC in its place.
        harmonics: These may also be given one by one, as EJ2=...
        flux, ng: In flux quanta, and in Cooper pairs.
        N, Cg, Q: As above.

    Example:
        >>> cqz.Junction("J1", ("q", "0"), EJ="15 GHz", EC="250 MHz").EJ
        15000000000.0
    """

    nodes: Port
    EJ: float
    C: float = 0.0
    harmonics: Sequence[float] = ()
    flux: float = NO_FLUX
    ng: float = 0.0
    N: int = 1
    Cg: float = 0.0
    Q: float | None = None

    def __post_init__(self) -> None:
        self._store("nodes", self._as_port("nodes", self.nodes))
        self._check_number("EJ", self.EJ)
        if self.EJ < 0:
            raise self.error(
                "bad-value",
                f"EJ is {self.EJ:g} Hz, but cannot be negative.",
                "For a pi junction, give a positive EJ and flux=0.5.",
            )
        self._check_positive("EJ", self.EJ, or_zero=True)
        self._check_positive("C", self.C, or_zero=True)
        self._store("harmonics", tuple(self.harmonics))
        for order, energy in enumerate(self.harmonics, start=2):
            self._check_number(f"EJ{order}", energy)
        self._check_number("flux", self.flux)
        self._check_number("ng", self.ng)
        if self.N != 1 or self.Cg:
            self._check_array()
        self._store("N", round(self.N))
        if self.Q is not None:
            self._check_positive("Q", self.Q)
            if not (self.C or self.Cg):
                cause = "Q is that of a junction's capacitance, and it has none."
                raise self.error("bad-value", cause, "Add C=..., or put Q on its capacitor.")

    def _check_array(self) -> None:
        self._check_number("N", self.N)
        if not 1 <= self.N <= MOST_IN_SERIES or abs(self.N - round(self.N)) > WHOLE:
            remedy = f"Give a whole number of junctions, from 1 to {MOST_IN_SERIES:,}."
            raise self.error("bad-value", f"N is {self.N:g}.", remedy)
        self._check_positive("Cg", self.Cg, or_zero=True)

    def one_by_one(self) -> Iterator[Element]:
        """An array J1 as the junctions J1.1 to J1.N, the nodes after them, and their J1.Cg1 on."""
        if self.N == 1:
            yield self
            return
        names = [f"{self.name}.{k}" for k in range(1, self.N + 1)]
        nodes = [self.nodes[0], *names[:-1], self.nodes[1]]
        for k, name in enumerate(names):
            ends, flux = (nodes[k], nodes[k + 1]), NO_FLUX if k else self.flux
            Q = self.Q if self.C else None
            yield replace(self, name=name, nodes=ends, flux=flux, N=1, Cg=0.0, Q=Q)
        for k, node in enumerate(nodes[1:-1] if self.Cg else (), start=1):
            name = f"{self.name}.Cg{k}"
            yield Capacitor(name, (node, "0"), self.Cg, Q=self.Q, location=self.location)


@declared(
    ElementType(
        "phase_slip",
        _TWO_NODES,
        main=(
            Key("ES", HERTZ, "Phase-slip energy.", energy=True),
            Key("Vc", VOLT, "Critical voltage.", "ES", ES_PER_VOLT),
        ),
        optional=(*_INDUCTANCE, _FLUX, _NG),
        example="P1 a b ES=5GHz L=200nH",
    )
)
@dataclass(frozen=True, slots=True)
class PhaseSlip(Element):
    """Energy -ES cos(2 pi (n - ng)), with `L` in series.

    Args:
        name, nodes: Its name, and a pair of node names. "0" is ground.
        ES: As E/h in hertz, or as text; or give Vc in its place.
        L: In henries or as text; or give EL in its place.
        flux, ng: In flux quanta, and in Cooper pairs.

    Example:
        >>> cqz.PhaseSlip("P1", ("a", "0"), ES="5 GHz", L="200 nH").L
        2e-07
    """

    nodes: Port
    ES: float
    L: float = 0.0
    flux: float = NO_FLUX
    ng: float = 0.0

    def __post_init__(self) -> None:
        self._store("nodes", self._as_port("nodes", self.nodes))
        self._check_positive("ES", self.ES, or_zero=True)
        self._check_positive("L", self.L, or_zero=True)
        self._check_number("flux", self.flux)
        self._check_number("ng", self.ng)


@declared(
    ElementType(
        "capacitance_matrix",
        (Wiring("nodes", "nodes", 1),),
        optional=_LOSS,
        special=("matrix", "unit", "file", "form"),
    )
)
@dataclass(frozen=True, slots=True)
class CapacitanceMatrix(Element):
    """Q = matrix V in farads (Maxwell form), with V measured from ground.

    Args:
        name, nodes: Its name, and a node for each row.
        matrix: In farads, or of texts such as "80 fF".
        Q: Its quality factor; or give tan_delta, which is 1 / Q.

    Example:
        >>> rows = [["80 fF", "-5 fF"], ["-5 fF", "90 fF"]]
        >>> cqz.CapacitanceMatrix("pads", ["a", "b"], rows).matrix[0]
        (8e-14, -5e-15)
    """

    nodes: Sequence[str]
    matrix: Matrix
    Q: float | None = None

    def __post_init__(self) -> None:
        if self.Q is not None:
            self._check_positive("Q", self.Q)
        if not isinstance(self.nodes, tuple | list) or not self.nodes:
            raise self.error("bad-nodes", "it has no list of nodes.", "Give a node for each row.")
        self._store("nodes", tuple(map(str, self.nodes)))
        size = len(self.nodes)
        given = np.array(self._as_matrix("matrix", self.matrix, size, size))
        scaled = with_unit_diagonal(given)
        asymmetry = np.abs(scaled - scaled.T)
        if asymmetry.max() > EXPORT_ASYMMETRY:
            i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
            raise self.error(
                "bad-matrix",
                f"the matrix is not symmetric: between {self.nodes[i]} and {self.nodes[j]} it has "
                f"{given[i, j]:g} F and {given[j, i]:g} F.",
                "Check that rows and columns are in the same order.",
            )
        values, vectors = np.linalg.eigh((scaled + scaled.T) / 2)
        if values[0] < -TYPED_ROUNDING:
            weights = np.abs(vectors[:, 0])
            nets = [n for n, w in zip(self.nodes, weights, strict=True) if w > weights.max() / 4]
            raise self.error(
                "not-passive",
                "the matrix is not positive semidefinite: voltages on "
                f"{name_list(nets)} would store negative energy.",
                "In Maxwell form, each diagonal entry is at least the sum of the magnitudes of the "
                "others in its row. Check those rows.",
            )
        self._store("matrix", tuple(map(tuple, ((given + given.T) / 2).tolist())))
