"""Transmission lines, given by their delay, their length or a coplanar cross-section."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from cqz.circuit.base import NO_FLUX, Element, Port
from cqz.circuit.constants import SPEED_OF_LIGHT
from cqz.circuit.declaration import ElementType, Key, Wiring, declared
from cqz.circuit.dimensions import HENRY_PER_METRE, HERTZ, METRE, METRE_PER_SECOND, OHM, SECOND
from cqz.circuit.lines.coplanar import waveguide
from cqz.errors import name_list

#: SPICE's default: at the frequency F, the line is a quarter of a wavelength.
QUARTER_WAVE = 0.25
#: A speed of light typed as 3e8 is above the true one by less than this share.
TYPED_LIGHT = 1e-3

#: The keys that one way to give a line needs, and those that it may have too.
Form = tuple[tuple[str, ...], tuple[str, ...]]

DELAY_FORMS: tuple[Form, ...] = (
    (("TD",), ()),
    (("F",), ("NL",)),
    (("length", "eps_eff"), ()),
    (("length", "velocity"), ()),
)
_FORMS = (
    *((("Z0", *needed), more) for needed, more in DELAY_FORMS),
    (("length", "width", "gap", "eps_r"), ("height", "Lk")),
)
_WAYS = (
    "Give Z0 with TD, with F and NL, or with length and eps_eff or velocity; or for a "
    "coplanar waveguide length, width, gap and eps_r, which fix Z0."
)
DELAY_KEYS = (
    Key("TD", SECOND, "Delay, such as 35 ps."),
    Key("F", HERTZ, "The frequency at which the line is NL wavelengths long."),
    Key("NL", meaning="Its length in wavelengths at F. Default: 0.25."),
    Key("length", METRE, "Such as 4.2 mm."),
    Key("eps_eff", meaning="Effective relative permittivity."),
    Key("velocity", METRE_PER_SECOND, "Phase velocity, in m/s."),
)
EPS_R = Key("eps_r", meaning="Relative permittivity of the substrate.")
LOSS_KEYS = (
    Key("Q", meaning="Quality factor of a mode that lies wholly in the line."),
    Key("tan_delta", meaning="Loss tangent of the dielectric, or of a coplanar line's substrate."),
)
_SIZES = (
    Key("Z0", OHM, "Characteristic impedance, such as 50 ohm."),
    *DELAY_KEYS,
    Key("width", METRE, "Of a coplanar waveguide's centre strip."),
    Key("gap", METRE, "Between that strip and each ground plane."),
    EPS_R,
    Key("height", METRE, "Of the substrate, with vacuum below it. Default: infinite."),
    Key("Lk", HENRY_PER_METRE, "Kinetic inductance, in H/m."),
)


@declared(
    ElementType(
        "line",
        (Wiring("nodes", "nodes", 2, 4),),
        optional=(
            *_SIZES,
            *LOSS_KEYS,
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
        tan_delta: In place of `Q`, the loss tangent of the dielectric, or of the substrate.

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
    tan_delta: float | None = None

    def __post_init__(self) -> None:
        self._store_nodes()
        given = [key.name for key in _SIZES if getattr(self, key.name) is not None]
        for key in given:
            self._check_positive(key, getattr(self, key), or_zero=key == "Lk")
        self._check_number("flux", self.flux)
        self._check_loss()
        check_form(self, set(given), _FORMS, _WAYS)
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

    def _check_loss(self) -> None:
        given = [key.name for key in LOSS_KEYS if getattr(self, key.name) is not None]
        for key in given:
            self._check_positive(key, getattr(self, key))
        if len(given) > 1:
            cause = "Q and tan_delta both give its loss."
            raise self.error("duplicate-key", cause, "Keep one of them.")

    @property
    def dielectric_tangent(self) -> float:
        """1 / Q of its capacitance, as far as `tan_delta` gives it."""
        if self.tan_delta and self.width and self.gap and self.eps_r:
            share = waveguide(self.width, self.gap, self.eps_r, self.height).in_substrate
            return self.tan_delta * share
        return self.tan_delta or 0.0

    @property
    def ports(self) -> tuple[Port, Port]:
        a, *rest = self.nodes
        return ((a, "0"), (rest[0], "0")) if len(rest) == 1 else ((a, rest[0]), (rest[1], rest[2]))

    @property
    def impedance_and_delay(self) -> tuple[float, float]:
        if self.length and self.width and self.gap and self.eps_r:
            L, C, _ = waveguide(self.width, self.gap, self.eps_r, self.height)
            L += self.Lk or 0.0
            return math.sqrt(L / C), self.length * math.sqrt(L * C)
        assert self.Z0 is not None
        if self.length:
            return self.Z0, self.length / (
                self.velocity or SPEED_OF_LIGHT / (self.eps_eff or 1) ** 0.5
            )
        return self.Z0, (self.NL or QUARTER_WAVE) / self.F if self.F else self.TD or 0.0


def check_form(element: Element, given: set[str], forms: Iterable[Form], remedy: str) -> None:
    """Raise unless the keys `given` make up one of the `forms`."""
    faults = [(given - {*needed, *more}, set(needed) - given) for needed, more in forms]
    spare, lacking = min(faults, key=lambda fault: (len(fault[0]), len(fault[1])))
    if spare:
        cause = f"{name_list(sorted(spare))} cannot go with {name_list(sorted(given - spare))}."
        raise element.error("duplicate-key", cause, remedy)
    if lacking:
        raise element.error("missing-key", f"it needs {name_list(sorted(lacking))}.", remedy)
