"""Lines that run side by side in one dielectric, so that all their waves have one velocity."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from cqz.arrays import Real
from cqz.circuit.base import TYPED_ROUNDING, Element, Matrix, Port, with_unit_diagonal
from cqz.circuit.constants import SPEED_OF_LIGHT
from cqz.circuit.declaration import ElementType, Key, MatrixKey, Wiring, declared
from cqz.circuit.dimensions import FARAD_PER_METRE, METRE, OHM
from cqz.circuit.elements import EXPORT_ASYMMETRY
from cqz.circuit.lines.coplanar import WIDEST_RATIO, two_strips
from cqz.circuit.lines.line import DELAY_FORMS, DELAY_KEYS, EPS_R, LOSS_KEYS, Line, check_form

#: No line has this many farads in a metre. Picofarads that lack their unit do.
MOST_PER_METRE = 1e-3

_LINES = Wiring("lines", "ports", 1)
_SIZES = (
    Key("Z_even", OHM, "Impedance of each of two equal lines, at equal voltages."),
    Key("Z_odd", OHM, "The same at opposite voltages."),
    *DELAY_KEYS,
    Key("width", METRE, "Of both coplanar strips, or a list of the two.", then="width2"),
    Key("width2", METRE, "Of the second strip, if it differs."),
    Key("gap", METRE, "On each side of each strip."),
    Key("ground", METRE, "Width of the ground strip between them. With 0 they share one gap."),
    EPS_R,
)
_FORMS = (
    *((("Z_even", "Z_odd", *needed), more) for needed, more in DELAY_FORMS),
    (("C", "length", "eps_eff"), ()),
    (("C", "length", "velocity"), ()),
    (("length", "width", "gap", "ground", "eps_r"), ("width2",)),
)
_WAYS = (
    "Give Z_even and Z_odd with a delay such as TD; or C, length and eps_eff; or for coplanar "
    "strips length, width, gap, eps_r and ground, which is 0 if no ground lies between them."
)


@declared(
    ElementType(
        "coupled_lines",
        (_LINES,),
        optional=(*_SIZES, *LOSS_KEYS),
        structured=(MatrixKey("C", FARAD_PER_METRE),),
    )
)
@dataclass(frozen=True, slots=True)
class CoupledLines(Element):
    """`lines` has each line's two ends over ground. The first ends lie side by side.

    Give `Z_even` and `Z_odd`, with a delay as for a `Line`. Or give Maxwell's matrix `C` for each
    metre, with `length` and `eps_eff`. Two coplanar strips have `length`, `width` (one or two),
    `gap`, `eps_r`, and `ground`, the width of the ground strip between them.

    Args:
        name, lines: As above.
        Z_even, Z_odd, TD, F, NL, length, eps_eff, velocity, C: In SI units, or as text such as
            "300 um" and "160 pF/m".
        width, width2, gap, ground, eps_r: The same. `width2` is the second of two widths.
        Q, tan_delta: One or neither, as for a `Line`.

    Example:
        >>> ends = [("in", "out"), ("a", "b")]
        >>> pair = cqz.CoupledLines("Tc", ends, Z_even=60, Z_odd=40, TD="3 ps")
        >>> (1e3 * pair.admittances).round(2)
        array([[20.83, -4.17],
               [-4.17, 20.83]])
    """

    lines: Sequence[Port]
    _: KW_ONLY
    Z_even: float | None = None
    Z_odd: float | None = None
    TD: float | None = None
    F: float | None = None
    NL: float | None = None
    length: float | None = None
    eps_eff: float | None = None
    velocity: float | None = None
    C: Matrix | None = None
    width: Any = None
    width2: float | None = None
    gap: float | None = None
    ground: float | None = None
    eps_r: float | None = None
    Q: float | None = None
    tan_delta: float | None = None
    #: Each line as it would be with the others grounded all along. They have this element's name.
    alone: tuple[Line, ...] = field(default=(), init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        count = self._store_lines()
        self._store_widths()
        given = [key.name for key in _SIZES if getattr(self, key.name) is not None]
        for key in given:
            self._check_positive(key, getattr(self, key), or_zero=key == "ground")
        check_form(self, {*given, *["C"] * (self.C is not None)}, _FORMS, _WAYS)
        if self.C is not None:
            self._store_capacitances(count)
        elif count != 2:
            cause = f"{'widths' if self.width else 'Z_even and Z_odd'} describe two lines"
            remedy = "Give two, as in lines: [[a1, b1], [a2, b2]], or give the matrix C."
            raise self.error("bad-nodes", f"{cause}, and it has {count}.", remedy)
        self._check_pair()
        own = zip(self.lines, self.admittances.diagonal().tolist(), strict=True)
        self._store("alone", tuple(self._line(ends, 1 / Y) for ends, Y in own))

    def _store_lines(self) -> int:
        lines = self.lines if isinstance(self.lines, tuple | list) else ()
        if not lines or any(not isinstance(e, tuple | list) or len(e) != 2 for e in lines):
            remedy = "Write lines: [[a1, b1], [a2, b2]]. Every end is over ground."
            raise self.error("bad-nodes", "each of its lines needs two ends.", remedy)
        return self._store_ports(_LINES)

    def _store_widths(self) -> None:
        if isinstance(widths := self.width, tuple | list | np.ndarray):
            if len(widths) not in (1, 2) or self.width2 is not None:
                remedy = "Give one width for both strips, or a list of two."
                raise self.error("bad-value", "it needs one width or two.", remedy)
            for key, value in zip(("width", "width2"), widths, strict=False):
                self._store(key, value)

    def _store_capacitances(self, count: int) -> None:
        given = np.array(self._as_matrix("C", self.C, count, count))
        scaled = with_unit_diagonal(given)
        if np.abs(scaled - scaled.T).max() > EXPORT_ASYMMETRY:
            remedy = "Check that rows and columns are in the same order."
            raise self.error("bad-matrix", "C is not symmetric.", remedy)
        if (scaled - np.eye(count)).max() > TYPED_ROUNDING:
            remedy = "Give Maxwell's matrix, whose entries off the diagonal are negative."
            raise self.error("bad-matrix", "C has a positive coupling.", remedy)
        if np.linalg.eigvalsh((scaled + scaled.T) / 2)[0] < TYPED_ROUNDING:
            remedy = (
                "In Maxwell's matrix, each diagonal entry is the line's capacitance to ground plus "
                "those to the other lines. Leave out the row and column of ground."
            )
            raise self.error("not-passive", "C is not positive definite.", remedy)
        if given.max() > MOST_PER_METRE:
            remedy = "Write each entry with its unit, such as 160 pF/m."
            raise self.error("bad-value", f"C has an entry of {given.max():g} F/m.", remedy)
        self._store("C", tuple(map(tuple, ((given + given.T) / 2).tolist())))

    def _check_pair(self) -> None:
        if self.Z_even and self.Z_odd and not TYPED_ROUNDING < self.Z_odd / self.Z_even <= 1:
            cause = f"Z_odd is {self.Z_odd:g} ohm, and Z_even is {self.Z_even:g} ohm."
            remedy = f"Z_odd must lie between {TYPED_ROUNDING:g} times Z_even and Z_even itself."
            raise self.error("bad-value", cause, remedy)
        sizes = [each for each in (self.width, self.width2, self.gap, self.ground) if each]
        if sizes and max(sizes) > WIDEST_RATIO * min(sizes):
            cause = f"its cross-section has sizes from {min(sizes):g} m to {max(sizes):g} m."
            raise self.error("bad-value", cause, "Give each with its unit, such as 10 um.")

    def _line(self, ends: Port, Z0: float) -> Line:
        """The class of a single line checks the delay and the loss."""
        keys = {key.name: getattr(self, key.name) for key in (*DELAY_KEYS, *LOSS_KEYS)}
        if self.eps_r:
            keys["eps_eff"] = (1 + self.eps_r) / 2
        line = Line(self.name, ends, Z0, **keys, location=self.location)
        if self.eps_r and self.tan_delta:
            return replace(line, tan_delta=self.tan_delta * self.eps_r / (1 + self.eps_r))
        return line

    @property
    def admittances(self) -> Real:
        """The currents of a wave for its voltages: the velocity times Maxwell's matrix."""
        if self.Z_even and self.Z_odd:
            own, mutual = ((1 / self.Z_even + sign / self.Z_odd) / 2 for sign in (1, -1))
            return np.array([[own, mutual], [mutual, own]])
        if self.eps_r:
            half_space = two_strips(self.width, self.width2 or self.width, self.gap, self.ground)
            return np.asarray(np.array(half_space) * SPEED_OF_LIGHT * math.sqrt(2 + 2 * self.eps_r))
        velocity = self.velocity or SPEED_OF_LIGHT / math.sqrt(self.eps_eff or 1)
        return np.asarray(np.multiply(self.C or (), velocity))

    def only(self, kept: Sequence[int]) -> "CoupledLines":
        """Some of its lines, while the others end in matched loads.

        In a short section those have neither voltage nor current, so the capacitances and the
        inductances of the rest stay as they are. Here their velocities are averaged to one.
        """
        first, Y, own = self.alone[0], self.admittances, np.ix_(kept, kept)
        L, C = np.linalg.inv(Y)[own], Y[own]
        slowing = float(np.linalg.det(L @ C)) ** (1 / (2 * len(kept)))
        admittances = (C / slowing + slowing * np.linalg.inv(L)) / 2
        return CoupledLines(
            self.name,
            [self.lines[k] for k in kept],
            C=(admittances / SPEED_OF_LIGHT).tolist(),
            length=slowing * SPEED_OF_LIGHT * first.impedance_and_delay[1],
            eps_eff=1.0,
            Q=first.Q,
            tan_delta=first.tan_delta,
            location=self.location,
        )


def lines_in(elements: Iterable[Element]) -> Iterator[Line]:
    """Every line, whether it runs alone or beside others."""
    for element in elements:
        if isinstance(element, Line):
            yield element
        elif isinstance(element, CoupledLines):
            yield from element.alone
