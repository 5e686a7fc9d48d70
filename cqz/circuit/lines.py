"""Transmission lines, given by their delay, their length or a coplanar cross-section."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from cqz.circuit.base import NO_FLUX, Element, Port
from cqz.circuit.constants import SPEED_OF_LIGHT, VACUUM_PERMEABILITY
from cqz.circuit.declaration import ElementType, Key, Wiring, declared
from cqz.circuit.dimensions import HENRY_PER_METRE, HERTZ, METRE, METRE_PER_SECOND, OHM, SECOND
from cqz.errors import name_list

__all__ = ["Line"]

#: SPICE's default: at the frequency F, the line is a quarter of a wavelength.
QUARTER_WAVE = 0.25
#: A speed of light typed as 3e8 is above the true one by less than this share.
TYPED_LIGHT = 1e-3

#: The keys that each way to give a line needs, and those that it may have too.
_FORMS = (
    (("Z0", "TD"), ()),
    (("Z0", "F"), ("NL",)),
    (("Z0", "length", "eps_eff"), ()),
    (("Z0", "length", "velocity"), ()),
    (("length", "width", "gap", "eps_r"), ("height", "Lk")),
)
_SIZES = (
    Key("Z0", OHM, "Characteristic impedance, such as 50 ohm."),
    Key("TD", SECOND, "Delay, such as 35 ps."),
    Key("F", HERTZ, "The frequency at which the line is NL wavelengths long."),
    Key("NL", meaning="Its length in wavelengths at F. Default: 0.25."),
    Key("length", METRE, "Such as 4.2 mm."),
    Key("eps_eff", meaning="Effective relative permittivity."),
    Key("velocity", METRE_PER_SECOND, "Phase velocity, in m/s."),
    Key("width", METRE, "Of a coplanar waveguide's centre strip."),
    Key("gap", METRE, "Between that strip and each ground plane."),
    Key("eps_r", meaning="Relative permittivity of the substrate."),
    Key("height", METRE, "Of the substrate, with vacuum below it. Default: infinite."),
    Key("Lk", HENRY_PER_METRE, "Kinetic inductance, in H/m."),
)


@declared(
    ElementType(
        "line",
        (Wiring("nodes", "nodes", 2, 4),),
        optional=(
            *_SIZES,
            Key("Q", meaning="Quality factor of a mode that lies wholly in the line."),
            Key("flux", meaning="External flux, in flux quanta."),
        ),
        special=("ports",),
        example="T1 a b Z0=50 TD=35ps",
    )
)
@dataclass(frozen=True, slots=True)
class Line(Element):
    """`nodes` are its two ends over ground, or the four nodes of its two ports, as in SPICE.

    Give `Z0` with `TD`, with `F` and perhaps `NL`, or with `length` and `eps_eff` or `velocity`. A
    coplanar waveguide has `length`, `width`, `gap` and `eps_r`, and perhaps `height` and `Lk`.
    `flux` is as for an inductor from the first end to the second.

    Args:
        name, nodes: As above.
        Z0, TD, F, NL, length, eps_eff, velocity, width, gap, eps_r, height, Lk: In SI units, or as
            text such as "4.2 mm".
        Q, flux: The quality factor of a mode in the line, and the external flux.

    Example:
        >>> line = cqz.Line("T1", ("a", "0"), Z0=50, TD="40 ps")
        >>> (cqz.analyze(cqz.Circuit([line])).frequencies / 1e9).round(3)
        array([ 6.25, 18.75])
    """

    nodes: Sequence[Any]
    Z0: float | None = None
    TD: float | None = None
    _: KW_ONLY
    F: float | None = None
    NL: float | None = None
    length: float | None = None
    eps_eff: float | None = None
    velocity: float | None = None
    width: float | None = None
    gap: float | None = None
    eps_r: float | None = None
    height: float | None = None
    Lk: float | None = None
    Q: float | None = None
    flux: float = NO_FLUX

    def __post_init__(self) -> None:
        self._store_nodes()
        given = [key.name for key in _SIZES if getattr(self, key.name) is not None]
        for key in [*given, *["Q"] * (self.Q is not None)]:
            self._check_positive(key, getattr(self, key), or_zero=key == "Lk")
        self._check_number("flux", self.flux)
        self._check_form(set(given))
        fastest = (1 + TYPED_LIGHT) * SPEED_OF_LIGHT
        if min(self.eps_eff or 1, self.eps_r or 1) < 1 or (self.velocity or 0) > fastest:
            remedy = "Give a relative permittivity of 1 or more, or a velocity in m/s."
            raise self.error("bad-value", "its waves would be faster than light.", remedy)
        for key, value in zip(("impedance", "delay"), self.impedance_and_delay, strict=True):
            self._check_positive(f"its {key}", value)

    def _store_nodes(self) -> None:
        nodes = self.nodes if isinstance(self.nodes, tuple | list) else ()
        if len(nodes) == 2 and all(isinstance(each, tuple | list) for each in nodes):
            nodes = [node for port in nodes for node in self._as_port("each port", port)]
        if len(nodes) not in (2, 4):
            remedy = "Write T1 a b, or with each end's reference T1 a 0 b 0."
            raise self.error("bad-nodes", "a line needs two nodes, or two ports.", remedy)
        self._store("nodes", tuple(map(str, nodes)))

    def _check_form(self, given: set[str]) -> None:
        faults = [(given - {*needed, *more}, set(needed) - given) for needed, more in _FORMS]
        spare, lacking = min(faults, key=lambda fault: (len(fault[0]), len(fault[1])))
        remedy = (
            "Give Z0 with TD, with F and NL, or with length and eps_eff or velocity; or for a "
            "coplanar waveguide length, width, gap and eps_r, which fix Z0."
        )
        if spare:
            cause = f"{name_list(sorted(spare))} cannot go with {name_list(sorted(given - spare))}."
            raise self.error("duplicate-key", cause, remedy)
        if lacking:
            raise self.error("missing-key", f"it needs {name_list(sorted(lacking))}.", remedy)

    @property
    def ports(self) -> tuple[Port, Port]:
        a, *rest = self.nodes
        return ((a, "0"), (rest[0], "0")) if len(rest) == 1 else ((a, rest[0]), (rest[1], rest[2]))

    @property
    def impedance_and_delay(self) -> tuple[float, float]:
        if self.length and self.width and self.gap and self.eps_r:
            L, C = coplanar(self.width, self.gap, self.eps_r, self.height)
            L += self.Lk or 0.0
            return math.sqrt(L / C), self.length * math.sqrt(L * C)
        assert self.Z0 is not None
        if self.length:
            return self.Z0, self.length / (
                self.velocity or SPEED_OF_LIGHT / (self.eps_eff or 1) ** 0.5
            )
        return self.Z0, (self.NL or QUARTER_WAVE) / self.F if self.F else self.TD or 0.0


def coplanar(width: float, gap: float, eps_r: float, height: float | None) -> tuple[float, float]:
    """L and C per metre, by conformal mapping, for thin metal and wide ground planes.

    With q(k) = K(k) / K(k'), each half space has C = 2 eps_0 q(k), for k = width / (width + 2 gap).
    """
    in_vacuum = in_substrate = _elliptic_ratio(width / (width + 2 * gap))
    if height is not None:
        inner, outer = (math.pi * size / (4 * height) for size in (width, width + 2 * gap))
        # sinh(inner) / sinh(outer), which overflows as it stands for a thin substrate.
        k = math.exp(inner - outer) * math.expm1(-2 * inner) / math.expm1(-2 * outer)
        in_substrate = _elliptic_ratio(k)
    permittivity = 1 / (VACUUM_PERMEABILITY * SPEED_OF_LIGHT**2)
    C = permittivity * (4 * in_vacuum + 2 * (eps_r - 1) * in_substrate)
    return VACUUM_PERMEABILITY / (4 * in_vacuum), C


def _elliptic_ratio(k: float) -> float:
    """K(k) / K(k'), since K(k) is pi / 2 over the arithmetic-geometric mean of 1 and k'."""
    tiny = math.ulp(0.0)
    return _mean_with_one(max(k, tiny)) / _mean_with_one(max(math.sqrt(max(1 - k * k, 0)), tiny))


def _mean_with_one(b: float) -> float:
    a = 1.0
    while a - b > 4 * math.ulp(a):
        a, b = (a + b) / 2, math.sqrt(a * b)
    return a
