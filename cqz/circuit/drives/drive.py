"""One entry of a netlist's `drives:` block."""

import math
import re
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple, cast

from cqz.circuit.arguments import number_of, warn_of_gigahertz
from cqz.circuit.base import LARGEST_VALUE
from cqz.circuit.declaration import ElementType, Key
from cqz.circuit.dimensions import HERTZ, NUMBER, WATT, Dimension
from cqz.circuit.units import read_literal, spell, symbol
from cqz.errors import InputError, Location, name_list, quote

POWER = Key("power", WATT, "Of the incident wave, such as -90 dBm or 1 pW.")
FREQUENCY = Key("frequency", HERTZ, "It may be left out where no quantity needs it.", energy=True)
#: The keys that say how a drive reaches the circuit, each with an example of such a drive.
WAYS = {
    "port": "{port: Rd, power: -90 dBm}",
    "parameter": "{parameter: flux, amplitude: 0.02}",
    "charge": "{charge: J1, amplitude: 50 MHz}",
}
#: It must stand in a quantity's brackets, and before the = of `-p`.
_NAME = re.compile(r"\w[\w.-]*")


class Route(NamedTuple):
    """How a drive reaches the circuit: one of `WAYS`, and the name that it gives."""

    way: str
    target: str
    #: That of a modulated parameter.
    dimension: Dimension = NUMBER


@lru_cache(maxsize=64)
def drive_type(way: str, modulated: Dimension = NUMBER) -> ElementType:
    """A drive is written, and set with `-p`, as an element with no nodes would be."""
    dimension = HERTZ if way == "charge" else modulated
    amplitude = Key("amplitude", dimension, energy=dimension == HERTZ)
    return ElementType("drive", (), optional=(POWER if way == "port" else amplitude, FREQUENCY))


def check_keys(name: Any, given: list[str]) -> str:
    """The way of a drive that has the keys `given`. Raises if they do not make one drive."""
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        cause = f"{quote(str(name))} cannot be the name of a drive."
        raise InputError("bad-drive", cause, "Use letters, digits and _, as in xy_1.")
    ways = [way for way in WAYS if way in given]
    if not ways:
        cause = "a drive needs port, parameter or charge."
        like = "port" if "power" in given else "charge"
        raise InputError("missing-key", cause, f"Write it like {WAYS[like]}.")
    if len(ways) > 1:
        cause = f"it has {name_list(ways)}, but a drive takes only one of them."
        raise InputError("bad-drive", cause, "Keep one, and make another drive of the rest.")
    (way,) = ways
    needed, other = ("power", "amplitude") if way == "port" else ("amplitude", "power")
    if other in given:
        cause = f"a drive by {way} takes {needed}, not {other}."
        raise InputError("bad-drive", cause, f"Write it like {WAYS[way]}.")
    if needed not in given:
        cause = f"a drive by {way} needs {needed}."
        raise InputError("missing-key", cause, f"Write it like {WAYS[way]}.")
    return way


@dataclass(frozen=True)
class Drive:
    """A tone that reaches the circuit by a `port`, a `parameter` or a `charge`.

    It changes no result but the quantities that name it. Values are in SI units, or text.

    Args:
        name: By which quantities and `-p` name it.
        port, power: A resistor, and the power of the wave that arrives through it: in watts, or
            such as "-90 dBm".
        parameter: A name such as "J1.flux", whose value becomes value + amplitude cos(wt).
        charge: A junction, a capacitor or a phase slip. H / h gains amplitude n cos(wt).
        amplitude: In the unit of the parameter, or for a charge in hertz.
        frequency: It may be left out where no quantity needs it.
        location: Where a netlist states it, for messages.

    Example:
        >>> cqz.Drive("xy", port="Rd", power="-90 dBm", frequency="5 GHz").power
        1e-12
    """

    name: str
    _: KW_ONLY
    port: str | None = None
    power: float | None = None
    parameter: str | None = None
    charge: str | None = None
    amplitude: float | None = None
    frequency: float | None = None
    location: Location | None = field(default=None, compare=False, repr=False)
    #: An amplitude that was given as text, whose unit only the circuit can check.
    typed_amplitude: str | None = field(default=None, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        keys = (*WAYS, "power", "amplitude", "frequency")
        try:
            way = check_keys(self.name, [key for key in keys if getattr(self, key) is not None])
            if not (isinstance(target := getattr(self, way), str) and target.strip()):
                cause = f"{way} is {quote(repr(target))}, but must be a name."
                raise InputError("bad-drive", cause, f"Write it like {WAYS[way]}.")
            for key in drive_type(way).numbers:
                if (value := getattr(self, key.name)) is not None:
                    object.__setattr__(self, key.name, _checked(key.name, self._read(key, value)))
        except InputError as error:
            raise self.error(error.code, error.message, error.remedy) from None
        if self.location is None:
            warn_of_gigahertz(drive_type(way), vars(self))

    def _read(self, key: Key, value: Any) -> Any:
        if isinstance(value, str):
            value = value.replace("\u2212", "-").strip()
            if key.name == "amplitude" and self.parameter and (measure := read_literal(value)):
                object.__setattr__(self, "typed_amplitude", value)
                return measure.value
        return number_of(value, key)

    @property
    def route(self) -> Route:
        return next(Route(way, target) for way in WAYS if (target := getattr(self, way)))

    @property
    def wiring(self) -> tuple[str, str | None, str | None, str | None]:
        """All but its numbers. Drives that share it and a tuple of elements act in the same way."""
        return self.name, self.port, self.parameter, self.charge

    def error(self, code: str, cause: str, remedy: str) -> InputError:
        """An error that names this drive and its line."""
        return InputError(code, f"{self.name}: {cause}", remedy, self.location)

    def required_frequency(self, quantity: str) -> float:
        """Its frequency, which `quantity` cannot do without."""
        if self.frequency is None:
            remedy = f"Add one, as in frequency: 5 GHz, or set it: -p {self.name}.frequency=5GHz."
            if self.location is None:
                remedy = 'Give the drive one, as in frequency="5 GHz".'
            raise self.error("missing-key", f"it has no frequency, which {quantity} needs.", remedy)
        return self.frequency


def with_numbers(drive: Drive, numbers: dict[str, float]) -> Drive:
    """A copy with another strength or frequency, made in microseconds."""
    copy = object.__new__(Drive)
    vars(copy).update(vars(drive), **{key: _checked(key, each) for key, each in numbers.items()})
    return copy


def _checked(key: str, value: Any) -> float:
    if type(value) is float and 0 < value <= LARGEST_VALUE:
        return value
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not abs(cast(float, value)) <= LARGEST_VALUE
    ):
        cause = f"{key} is {quote(repr(value))}, but must be a finite number."
        remedy = f"Give a number in SI units, no larger than {LARGEST_VALUE:g}."
        raise InputError("bad-value", cause, remedy)
    number = float(value)
    if key == "frequency" and number <= 0:
        cause = f"frequency is {spell(number, symbol(HERTZ), ' ')}, but must be positive."
        raise InputError("bad-value", cause, "Give a positive frequency, such as 5 GHz.")
    if number < 0 and key == "power":
        cause = f"power is {number:g} W, but cannot be negative."
        raise InputError("bad-value", cause, "For decibels, write the unit, as in -90 dBm.")
    if number < 0:
        cause = f"amplitude is {number:g}, but cannot be negative."
        raise InputError("bad-value", cause, "Drop the sign, which only shifts the phase.")
    return math.fabs(number)
