"""What a netlist's `noise:` block states: the losses and fluctuations of the whole chip."""

import math
from dataclasses import dataclass, fields
from numbers import Real

from cqz.circuit.base import LARGEST_VALUE, SMALLEST_VALUE
from cqz.circuit.constants import ELEMENTARY_CHARGE, PLANCK
from cqz.circuit.declaration import ElementType, Key
from cqz.circuit.dimensions import HERTZ, KELVIN
from cqz.errors import InputError

#: The frequency at which `Q_cap` is stated, in hertz.
Q_CAP_FREQUENCY = 6e9
#: Measured exponents lie between 0 and 1. A steeper one would no longer be a small correction.
STEEPEST_EXPONENT = 2.0

CHANNELS = ("Q_cap", "Q_ind", "x_qp", "A_flux", "A_ng", "A_cc")

#: The block is written, and set with `-p`, as an element with no nodes would be.
NOISE = ElementType(
    "noise",
    wiring=(),
    optional=(
        Key("temperature", KELVIN, "Of the chip, such as 15 mK."),
        Key("Q_cap", meaning="The Q of capacitances that have none of their own."),
        Key("Q_ind", meaning="The Q of inductors that have none of their own."),
        Key("Q_cap_exponent", meaning="Q_cap is multiplied by (6 GHz / f) to this power."),
        Key("x_qp", meaning="Quasiparticles per Cooper pair."),
        Key("gap", HERTZ, "The superconducting gap, such as 180 ueV.", energy=True),
        Key("A_flux", meaning="1/f amplitude of each loop's flux, in flux quanta."),
        Key("A_ng", meaning="1/f amplitude of each island's charge, in Cooper pairs."),
        Key("A_cc", meaning="1/f amplitude of each junction's EJ, as a share of it."),
    ),
)


@dataclass(frozen=True, kw_only=True)
class Noise:
    """`temperature` is in kelvin, and `gap` is E/h in hertz. None is a channel not stated.

    Args:
        temperature, gap: Such as "15 mK" and "180 ueV".
        Q_cap, Q_ind: Of the capacitances and inductors that have no Q of their own.
        Q_cap_exponent: Q_cap is multiplied by (6 GHz / f) to this power.
        x_qp: Quasiparticles per Cooper pair.
        A_flux, A_ng, A_cc: 1/f amplitudes: in flux quanta, in Cooper pairs, and as a share of EJ.

    Example:
        >>> cqz.Noise(temperature="20 mK", Q_cap=1e6).temperature
        0.02
    """

    temperature: float = 0.015
    Q_cap: float | None = None
    Q_ind: float | None = None
    Q_cap_exponent: float = 0.0
    x_qp: float | None = None
    gap: float = 180e-6 * ELEMENTARY_CHARGE / PLANCK
    A_flux: float | None = None
    A_ng: float | None = None
    A_cc: float | None = None

    def __post_init__(self) -> None:
        for key in (field.name for field in fields(self)):
            value, low, high = getattr(self, key), 0.0, LARGEST_VALUE
            wanted = "zero or positive"
            if key == "Q_cap_exponent":
                low, high = -STEEPEST_EXPONENT, STEEPEST_EXPONENT
                wanted = f"between {low:g} and {high:g}"
            elif key in ("Q_cap", "Q_ind", "gap"):
                low, wanted = SMALLEST_VALUE, "positive"
            if value is None and key in CHANNELS:
                continue
            if not low <= (float(value) if isinstance(value, Real) else math.nan) <= high:
                cause = f"{key} is {value!r}, but must be {wanted}."
                raise InputError("bad-value", cause, f"Give such a value, or leave {key} out.")


#: That of a circuit that states none.
QUIET = Noise()
