"""Multiports. A port (a, b) has voltage v_a - v_b, and its current enters at a."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cqz.circuit.base import (
    SMALLEST_VALUE,
    TYPED_ROUNDING,
    Element,
    Matrix,
    Port,
    with_unit_diagonal,
)
from cqz.circuit.declaration import ElementType, Key, ListKey, MatrixKey, Wiring, declared
from cqz.circuit.dimensions import HERTZ, OHM, dimension

__all__ = [
    "Admittance",
    "BlackBox",
    "Circulator",
    "Gyrator",
    "Impedance",
    "Pole",
    "Scattering",
    "Transformer",
]

_RESISTANCE = (Key("R", OHM, "Resistance, such as 50 ohm."),)
_TWO_PORTS = Wiring("ports", "ports", 2, 2)
_THREE_OR_MORE_PORTS = Wiring("ports", "ports", 3)
_PORTS, _LEFT, _RIGHT = (Wiring(name, "ports", 1) for name in ("ports", "left", "right"))


@declared(ElementType("gyrator", (_TWO_PORTS,), _RESISTANCE, example="G1 a b c d 50"))
@dataclass(frozen=True, slots=True)
class Gyrator(Element):
    """v1 = -R i2 and v2 = R i1.

    Args:
        name, ports: Its name, and a pair of node names for each port.
        R: The gyration resistance.

    Example:
        >>> cqz.Gyrator("G1", [("a", "0"), ("b", "0")], "50 ohm").R
        50.0
    """

    ports: Sequence[Port]
    R: float

    def __post_init__(self) -> None:
        self._store_ports(_TWO_PORTS)
        self._check_number("R", self.R)
        if abs(self.R) < SMALLEST_VALUE:
            raise self.error("bad-value", "R is zero.", "Give the gyration resistance, such as 50.")


@declared(ElementType("circulator", (_THREE_OR_MORE_PORTS,), _RESISTANCE))
@dataclass(frozen=True, slots=True)
class Circulator(Element):
    """A wave that enters port k leaves port k + 1; `R` is the reference impedance.

    Args:
        name, ports: Its name, and a pair of node names for each port.
        R: In ohms, or as text.

    Example:
        >>> len(cqz.Circulator("circ", [("a", "0"), ("b", "0"), ("c", "0")], 50).ports)
        3
    """

    ports: Sequence[Port]
    R: float

    def __post_init__(self) -> None:
        self._store_ports(_THREE_OR_MORE_PORTS)
        self._check_positive("R", self.R)


@declared(
    ElementType("scattering", (_PORTS,), _RESISTANCE, structured=(MatrixKey("S", required=True),))
)
@dataclass(frozen=True, slots=True)
class Scattering(Element):
    """(1 - S) v = R (1 + S) i, for a real orthogonal S.

    Args:
        name, ports: Its name, and a pair of node names for each port.
        R, S: The reference impedance, and a row for each port.

    Example:
        >>> cqz.Scattering("S1", [("a", "0"), ("b", "0")], 50, [[0, -1], [1, 0]]).S
        ((0.0, -1.0), (1.0, 0.0))
    """

    ports: Sequence[Port]
    R: float
    S: Matrix

    def __post_init__(self) -> None:
        count = self._store_ports(_PORTS)
        self._check_positive("R", self.R)
        self._store("S", self._as_matrix("S", self.S, count, count))
        S = np.array(self.S)
        defect = np.abs(S.T @ S - np.eye(count)).max()
        if defect > TYPED_ROUNDING:
            raise self.error(
                "not-lossless",
                f"S is not orthogonal: S^T S differs from the identity by {defect:.2g}.",
                "A lossless element has an orthogonal S. Give its entries to six digits or more.",
            )


@declared(
    ElementType(
        "transformer",
        (_LEFT, _RIGHT),
        structured=(MatrixKey("turns", required=True, is_main=True),),
    )
)
@dataclass(frozen=True, slots=True)
class Transformer(Element):
    """v_left = N^T v_right and i_right = -N i_left, where N = `turns` has a row per right port.

    Args:
        name, left, right: Its name, and the ports of each side as pairs of node names.
        turns: A matrix, or a number for one port on each side.

    Example:
        >>> cqz.Transformer("T1", [("a", "0")], [("b", "0")], 2).turns
        ((2.0,),)
    """

    left: Sequence[Port]
    right: Sequence[Port]
    turns: Matrix | float

    def __post_init__(self) -> None:
        columns, rows = self._store_ports(_LEFT), self._store_ports(_RIGHT)
        self._store(
            "turns", self._as_matrix("turns (a row per right port)", self.turns, rows, columns)
        )


class Pole(NamedTuple):
    """The term (s A + B) / (s^2 + w^2), with w = 2 pi `frequency`.

    Args:
        frequency: In hertz, or as text.
        A, B: A symmetric matrix, and for a nonreciprocal box an antisymmetric one.

    Example:
        >>> box = cqz.Impedance("Z1", [("a", "0")], [cqz.Pole("7 GHz", [[2.5e12]])])
        >>> box.poles[0].frequency
        7000000000.0
    """

    frequency: float
    A: Matrix
    B: Matrix | None = None


@dataclass(frozen=True, slots=True)
class BlackBox(Element):
    """The response at_zero / s + at_infinity s + constant + the sum of the poles.

    Loss adds at_zero_loss / omega + at_infinity_loss omega. `pole_loss` has 1 / Q of each pole, in
    whose term s then stands for s (1 - j / 2Q). A box that was fitted to data holds within `band`,
    in hertz, to `fit_error` in S.
    """

    ports: Sequence[Port]
    poles: Sequence[Pole] = ()
    at_zero: Matrix | None = None
    at_infinity: Matrix | None = None
    constant: Matrix | None = None
    at_zero_loss: Matrix | None = None
    at_infinity_loss: Matrix | None = None
    pole_loss: Sequence[Any] | None = None
    band: Sequence[Any] | None = None
    fit_error: float | None = None

    def __post_init__(self) -> None:
        self._store_ports(_PORTS)
        for key in ("at_zero", "at_infinity", "at_zero_loss", "at_infinity_loss"):
            if getattr(self, key) is not None:
                self._store(key, self._with_symmetry(key, getattr(self, key), +1))
                self._check_passive(key, np.array(getattr(self, key)))
        if self.constant is not None:
            self._store_constant(self.constant)
        if self.band is not None:
            self._store("band", self._as_matrix("band", self.band, 1, 2))
            if not 0 <= self.limits[0] < self.limits[1]:
                raise self.error("bad-value", "its band must ascend.", "Write [2 GHz, 12 GHz].")
        if self.fit_error is not None:
            self._check_positive("fit_error", self.fit_error, or_zero=True)
        poles = (self._checked_pole(n, Pole(*pole)) for n, pole in enumerate(self.poles, start=1))
        self._store("poles", tuple(poles))
        if self.pole_loss is not None:
            losses = self._as_matrix("pole_loss", self.pole_loss, 1, len(self.poles))
            self._store("pole_loss", losses)
            self._check_positive("pole_loss", min(losses[0], default=0.0), or_zero=True)

    @property
    def limits(self) -> tuple[float, float]:
        return (self.band[0][0], self.band[0][1]) if self.band else (0.0, math.inf)

    def _store_constant(self, constant: Matrix) -> None:
        """Its antisymmetric part is a gyrator, and its diagonal shows that it has resistors."""
        matrix = self._as_matrix("constant", constant, len(self.ports), len(self.ports))
        if np.diag(array := np.array(matrix)).any():
            self._check_passive("the symmetric part of constant", (array + array.T) / 2)
        else:
            self._with_symmetry("constant", matrix, -1)
        self._store("constant", matrix)

    def _checked_pole(self, number: int, pole: Pole) -> Pole:
        self._check_positive(f"the frequency of pole {number}", pole.frequency)
        title = f"pole {number} (at {pole.frequency:.6g} Hz)"
        A = self._with_symmetry(f"A of {title}", pole.A, +1)
        B = None if pole.B is None else self._with_symmetry(f"B of {title}", pole.B, -1)
        omega = 2 * math.pi * pole.frequency
        self._check_passive(f"A + iB/w of {title}", np.array(A) + 1j * np.array(B or 0) / omega)
        return Pole(pole.frequency, A, B)

    def _with_symmetry(self, key: str, value: Matrix, sign: int) -> Matrix:
        matrix = self._as_matrix(key, value, len(self.ports), len(self.ports))
        array = np.array(matrix)
        if np.abs(array - sign * array.T).max() > TYPED_ROUNDING * np.abs(array).max():
            kind = "symmetric" if sign > 0 else "antisymmetric"
            raise self.error(
                "not-lossless", f"{key} is not {kind}.", f"A lossless box needs it {kind}."
            )
        return matrix

    def _check_passive(self, key: str, residue: Any) -> None:
        scaled = with_unit_diagonal(residue)
        lowest = np.linalg.eigvalsh((scaled + scaled.conj().T) / 2)[0]
        if lowest < -TYPED_ROUNDING * len(scaled) or (residue.any() and not np.diag(residue).any()):
            raise self.error(
                "not-passive",
                f"{key} is not positive semidefinite, so the box is not passive.",
                "Check its signs, give its entries to six digits, or refit it as a passive box.",
            )


def _black_box_type(name: str, ohms: int) -> ElementType:
    """For a response in that power of the ohm. A dimension starts with its power of the second."""
    residues = (
        MatrixKey("A", dimension(-1, ohms), required=True),
        MatrixKey("B", dimension(-2, ohms)),
    )
    example = "{frequency: 5 GHz, A: [[1e9]]}"
    keys = (
        ListKey("poles", "a pole", Pole, (Key("frequency", HERTZ), *residues), example),
        MatrixKey("at_zero", dimension(-1, ohms)),
        MatrixKey("at_infinity", dimension(1, ohms)),
        MatrixKey("constant", dimension(0, ohms)),
        MatrixKey("at_zero_loss", dimension(-1, ohms)),
        MatrixKey("at_infinity_loss", dimension(1, ohms)),
        MatrixKey("pole_loss"),
        MatrixKey("band", HERTZ),
    )
    error = Key("fit_error", meaning="The largest error in S of the fit that gave this box.")
    return ElementType(name, (_PORTS,), optional=(error,), structured=keys)


@declared(_black_box_type("admittance", ohms=-1))
@dataclass(frozen=True, slots=True)
class Admittance(BlackBox):
    """i = Y(s) v, with Y(s) = at_zero / s + at_infinity s + constant + the sum of the poles.

    Args:
        name, ports: Its name, and a pair of node names for each port.
        poles: A `Pole` for each.
        at_zero, at_infinity, constant: Matrices with a row for each port, in SI units.
        at_zero_loss, at_infinity_loss, pole_loss, band, fit_error: What a fit to network data adds.

    Example:
        >>> tank = cqz.Admittance("Y1", [("a", "0")], at_zero=1e8, at_infinity="100 fF")
        >>> (cqz.analyze(cqz.Circuit([tank])).frequencies / 1e9).round(3)
        array([5.033])
    """


@declared(_black_box_type("impedance", ohms=1))
@dataclass(frozen=True, slots=True)
class Impedance(BlackBox):
    """v = Z(s) i, with Z(s) = at_zero / s + at_infinity s + constant + the sum of the poles.

    Args:
        name, ports: Its name, and a pair of node names for each port.
        poles: A `Pole` for each.
        at_zero, at_infinity, constant: Matrices with a row for each port, in SI units.
        at_zero_loss, at_infinity_loss, pole_loss, band, fit_error: What a fit to network data adds.

    Example:
        >>> cqz.Impedance("Z1", [("a", "b")], at_infinity="2 nH").at_infinity
        ((2e-09,),)
    """
