"""What a design should have, and how far a value is from that."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import accumulate
from numbers import Real as Number
from typing import NamedTuple

from cqz.accuracy import allowed_error, stated_accuracy
from cqz.circuit import Expectations
from cqz.circuit.formulas import read_quantity, traits_of
from cqz.circuit.formulas.powers import dimension_of_unit, read_with_power, spell_with_power
from cqz.circuit.quantity_names import KINDS, TIMES, Kind
from cqz.circuit.units import symbol
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE, DefaultTolerance, RelativeTolerance, Tolerance
from cqz.errors import InputError
from cqz.netlist import parse_frequency, parse_quantity, parse_share
from cqz.runs.checks.expect import expected_targets

#: A target with no tolerance of its own is met within `--tol`, and at least within this share.
LOOSEST = 0.01
#: A bound is aimed beyond by this share, so that it holds in spite of errors and rounding.
MARGIN = 2e-3
#: A fit goes on to this share of a target, whatever its tolerance; but to the second for a
#: unit other than the hertz, since such values are less smooth.
FINEST, FINEST_OTHER = 1e-8, 1e-5
#: Levels are solved to this share of the smallest target, so that their slopes can be told.
SMOOTH = 1e-4
#: Where not all targets can be hit, a miss within this share of its tolerance costs nothing.
FREE = 0.8
#: A target of zero is approached by ratios until the value is this many tolerances.
NEAR_ZERO = 100.0
#: A mode's frequency counts this many times more than a shift or a width on the way to the targets.
#: Otherwise a step may buy a better chi by carrying a resonator across its filter.
LEVEL_WEIGHT = 100.0
#: The ratio at which a positive quantity counts as zero or infinite.
_EXTREME = 1e30
_EXAMPLES = {"s": ("a time", "100us"), "": ("a pure number", "0.5")}
_FORMS = 'Write it like "f01(J1)=5GHz", "zz(J1,J2)=0+-20kHz" or "T1(J1)>100us".'

#: Texts such as "f01(J1)=5GHz", or a value under each quantity's name.
Wanted = str | Sequence[str] | Mapping[str, float | str]


class Target(NamedTuple):
    name: str
    value: float
    tolerance: float
    #: ">" or "<", or empty.
    bound: str = ""
    #: Whether it states no tolerance of its own, and so has that of the fit.
    is_bare: bool = False

    @property
    def traits(self) -> Kind:
        return traits_of(self.name)

    @property
    def unit(self) -> str:
        return self.traits.unit

    @property
    def aim(self) -> float:
        margin = max(MARGIN * abs(self.value) or 2 * self.tolerance, 2 * self.traits.least_error)
        return self.value + {">": margin, "<": -margin, "": 0.0}[self.bound]

    @property
    def text(self) -> str:
        """As `expect:` has it."""
        value, margin = (spell_with_power(float(f"{v:.12g}"), self.unit) for v in self[1:3])
        return f"{self.bound} {value}" if self.bound else f"{value} +- {margin}"

    def in_hertz(self, tolerance: Tolerance) -> float:
        """What the tolerance of a fit comes to for this target. If not in hertz, of the levels."""
        if not isinstance(tolerance, RelativeTolerance):
            return tolerance
        if self.unit != "Hz":
            return DEFAULT_QUANTITY_TOLERANCE
        return allowed_error(tolerance, self.value, is_level=False)

    def sized(self, start: float | None, usual: Tolerance) -> "Target":
        """No share of zero is a tolerance, so such a target takes that of its first value."""
        if self.value or self.unit == "Hz" or not self.is_bare:
            return self
        size = start if start and math.isfinite(start) else self.traits.usual_size
        return self._replace(
            tolerance=stated_accuracy(0.0, [self.traits.allowed_error(usual, size)])
        )

    def widened(self, error: float, usual: Tolerance) -> "Target":
        """With room for an error that counts as converged, where nobody has stated a tolerance.

        That is twice the error, so that a later check can tell that the value holds.
        """
        if self.bound or not (self.is_bare and isinstance(usual, DefaultTolerance)):
            return self
        if self.unit == "Hz" and error > self.traits.allowed_error(usual, self.value):
            return self
        if self.unit != "Hz" and self.value:
            # Its tolerance is already the error that counts as converged.
            return self
        return self._replace(tolerance=stated_accuracy(self.tolerance, [2 * error]))

    def level_tolerance(self, tolerance: Tolerance) -> float:
        """In hertz, for the solver. `tolerance` is that of a target that states none."""
        usual = self.in_hertz(tolerance)
        if {each.kind for each in read_quantity(self.name).parts} <= {"frequency", "linewidth"}:
            return math.inf
        if not self.traits.is_refinable:
            return usual
        if not self.traits.follows_tolerance:
            usual_tolerance = self.traits.allowed_share(tolerance) * abs(self.value)
            return usual / 10 * min(self.tolerance / usual_tolerance if self.value else 1.0, 1.0)
        return min(self.tolerance / 10, max(usual / 10, SMOOTH * abs(self.value)))

    def precision(self, tolerance: Tolerance) -> float:
        """How close is as close as need be."""
        usual = self.in_hertz(tolerance)
        if self.bound:
            return abs(self.aim - self.value) / 10
        if self.unit != "Hz":
            return min(self.tolerance / 20, FINEST_OTHER * abs(self.value) or math.inf)
        finest = FINEST * abs(self.value)
        least = min(usual / 100, SMOOTH * abs(self.value) / 10 or usual)
        return min(self.tolerance / 20, max(finest, least))

    def is_met(self, found: float) -> bool:
        miss = found - self.value
        return {">": miss > 0, "<": miss < 0, "": abs(miss) <= self.tolerance}[self.bound]

    def miss(self, found: float) -> float:
        """From the aim. There is none on the right side of a bound."""
        return self._one_sided(found - self.aim)

    def ratio(self, found: float) -> float:
        """The miss as a logarithm, which is nearly linear in the coordinates for most kinds."""
        aim = self.aim
        if self.traits.is_positive and aim > 0:
            weight = LEVEL_WEIGHT if self.traits.is_level else 1.0
            return weight * self._one_sided(math.log(min(max(found / aim, 1 / _EXTREME), _EXTREME)))
        size = abs(aim) / 3 if self.value else NEAR_ZERO * self.tolerance
        return self._one_sided(math.asinh(found / size) - math.asinh(aim / size))

    def excess(self, found: float) -> float:
        """The miss in tolerances, less what is free."""
        if self.bound:
            return self.miss(found) / abs(self.aim - self.value)
        miss = self.miss(found) / self.tolerance
        return math.copysign(max(abs(miss) - FREE, 0.0), miss)

    def _one_sided(self, miss: float) -> float:
        return 0.0 if (self.bound == ">" and miss > 0) or (self.bound == "<" and miss < 0) else miss


def expected(expect: Expectations | None, usual: Tolerance) -> list[Target]:
    """Those of `expect: quantities`."""
    wanted = expected_targets(expect or Expectations()).quantities
    return [_target(each.name, each.value, each.tolerance, each.bound, usual) for each in wanted]


def to_expect(targets: Sequence[Target], written: Sequence[Target]) -> tuple[Target, ...]:
    """One for each quantity, unless `expect:` has it already, perhaps with another tolerance."""
    by_key: dict[object, list[Target]] = {}
    for each in targets:
        by_key.setdefault(read_quantity(each.name).key, []).append(each)
    known = {(read_quantity(each.name).key, each.value, each.bound) for each in written}
    merged = {key: _common(own) for key, own in by_key.items()}
    return tuple(each for key, each in merged.items() if (key, each.value, each.bound) not in known)


def _common(targets: list[Target]) -> Target:
    """What several targets for one quantity all allow; the first if that is nothing."""
    low = max(
        -math.inf if t.bound == "<" else t.value - t.tolerance * (not t.bound) for t in targets
    )
    high = min(
        math.inf if t.bound == ">" else t.value + t.tolerance * (not t.bound) for t in targets
    )
    if len(targets) == 1 or not low < high:
        return targets[0]
    if math.isinf(high - low):
        return targets[0]._replace(value=low if math.isinf(high) else high)
    return Target(targets[0].name, (low + high) / 2, (high - low) / 2)


def read_targets(wanted: Wanted, usual: Tolerance) -> list[Target]:
    if isinstance(wanted, Mapping):
        pairs = [(str(name), value) for name, value in wanted.items()]
    else:
        pairs = [_split(str(text)) for text in ([wanted] if isinstance(wanted, str) else wanted)]
    return [_read(str(read_quantity(name)), value, usual) for name, value in pairs]


def _split(text: str) -> tuple[str, str | float]:
    """At the first =, < or > outside brackets, within which it is part of a name."""
    depths = accumulate((letter == "(") - (letter == ")") for letter in text)
    places = [k for k, depth in enumerate(depths) if depth <= 0 and text[k] in "=<>"]
    # Where a bracket is never closed, the name's own error says more.
    place = next(iter(places or [k for k, letter in enumerate(text) if letter in "=<>"]), 0)
    name, value = text[:place].strip(), text[place:].removeprefix("=")
    if not name or value in ("", "="):
        raise InputError("bad-fit", f'"{text}" is not a target.', _FORMS)
    if (word := re.search(r"(\w+)\s*\(", value)) and word[1] in KINDS:
        remedy = 'Put them on one side, as in "f01(J1) - f01(J2) = 200MHz".'
        raise InputError("bad-fit", f'"{text}" has quantities on both sides.', remedy)
    return name, value


def _read(name: str, given: float | str, usual: Tolerance) -> Target:
    text = repr(float(given)) if isinstance(given, Number) else str(given).strip()
    match = re.fullmatch(r"(?s)(?:([<>])=?)?(.*?)(?:(?:\+/?-|±)(.*))?", text)
    assert match is not None
    try:
        value, margin = _value(name, match[2]), (match[3] or "").strip()
        if margin.endswith("%"):
            tolerance = parse_share(margin) * abs(value)
        else:
            tolerance = _value(name, margin) if margin else 0.0
    except InputError as error:
        error.message = f"the target of {name}: {error.message}"
        raise
    if match[3] is not None and (match[1] or not tolerance > 0):
        raise InputError("bad-fit", f'"{text}" is not a target for {name}.', _FORMS)
    if value < 0 and traits_of(name).is_positive:
        raise InputError("bad-fit", f"{name} is never negative.", "Drop the target's sign.")
    return _target(name, value, tolerance, match[1] or "", usual)


def _value(name: str, text: str) -> float:
    wanted = traits_of(name).unit
    if wanted == "Hz":
        return parse_frequency(text)
    raised = read_with_power(text) if "^" in wanted else None
    value, unit = (raised.value, symbol(raised.dimension)) if raised else parse_quantity(text)
    # A bare 100 is hardly meant as seconds.
    fits = unit == symbol(dimension_of_unit(wanted)) or not (unit or (wanted == "s" and value >= 1))
    if not fits or (read_quantity(name).kind in TIMES and not value > 0):
        what, example = _EXAMPLES.get(wanted, (f"in {wanted}", f"5 {wanted}"))
        raise InputError(
            "wrong-unit", f'"{text.strip()}" is not {what}.', f"Write it like {example}."
        )
    return value


def _target(
    name: str, value: float, tolerance: float | None, bound: str, usual: Tolerance
) -> Target:
    traits = traits_of(name)
    if traits.unit != "Hz" or isinstance(usual, RelativeTolerance):
        default = traits.allowed_error(usual, value)
    else:
        default = min(usual, LOOSEST * abs(value) or usual)
    return Target(name, value, tolerance or default, bound, is_bare=not tolerance)
