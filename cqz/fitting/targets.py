"""What a design should have, and how far a value is from that."""

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real as Number
from typing import NamedTuple

from cqz.accuracy import allowed_error, allowed_time_share, stated_accuracy
from cqz.circuit import Expectations
from cqz.circuit.quantity_names import KINDS, TIMES
from cqz.circuit.quantity_names import parse_quantity as parse_name
from cqz.circuit.units import spell
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE, DefaultTolerance, RelativeTolerance, Tolerance
from cqz.errors import InputError
from cqz.netlist import parse_frequency, parse_quantity, parse_share
from cqz.runs.checks.expect import expected_targets

#: A target with no tolerance of its own is met within `--tol`, and at least within this share.
LOOSEST = 0.01
#: A bound is aimed beyond by this share, so that it holds in spite of errors and rounding.
MARGIN = 2e-3
#: A fit goes on to this share of a target, whatever its tolerance; but for a time to the second.
FINEST, FINEST_TIME = 1e-8, 1e-5
#: Levels are solved to this share of the smallest target, so that their slopes can be told.
SMOOTH = 1e-4
#: Where not all targets can be hit, a miss within this share of its tolerance costs nothing.
FREE = 0.8
#: A target of zero is approached by ratios until the value is this many tolerances.
NEAR_ZERO = 100.0
#: A mode's frequency counts this many times more than a shift or a width on the way to the targets.
#: Otherwise a step may buy a better chi by carrying a resonator across its filter.
LEVEL_WEIGHT = 100.0
#: These are never negative, and span decades.
_POSITIVE = ("f01", "level", "frequency", "g", "charge_dispersion", "linewidth", *TIMES)
#: The ratio at which such a quantity counts as zero or infinite.
_EXTREME = 1e30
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
    def kind(self) -> str:
        return self.name.partition("(")[0]

    @property
    def unit(self) -> str:
        return parse_name(self.name).unit

    @property
    def aim(self) -> float:
        margin = MARGIN * abs(self.value) or 2 * self.tolerance
        return self.value + {">": margin, "<": -margin, "": 0.0}[self.bound]

    @property
    def text(self) -> str:
        """As `expect:` has it."""
        value, margin = (spell(float(f"{v:.12g}"), self.unit, " ") for v in self[1:3])
        return f"{self.bound} {value}" if self.bound else f"{value} +- {margin}"

    def in_hertz(self, tolerance: Tolerance) -> float:
        """What the tolerance of a fit comes to for this target. For a time, it is of the levels."""
        if not isinstance(tolerance, RelativeTolerance):
            return tolerance
        if self.unit == "s":
            return DEFAULT_QUANTITY_TOLERANCE
        return allowed_error(tolerance, self.value, is_level=False)

    def widened(self, error: float, usual: Tolerance) -> "Target":
        """With room for an error that counts as converged, where nobody has stated a tolerance.

        That is twice the error, so that a later check can tell that the value holds.
        """
        if (
            self.bound
            or self.unit == "s"
            or not (self.is_bare and isinstance(usual, DefaultTolerance))
        ):
            return self
        if error > allowed_error(usual, self.value, is_level=KINDS[self.kind].is_level):
            return self
        return self._replace(tolerance=stated_accuracy(self.tolerance, [2 * error]))

    def level_tolerance(self, tolerance: Tolerance) -> float:
        """In hertz, for the solver. `tolerance` is that of a target that states none."""
        usual = self.in_hertz(tolerance)
        if self.kind in ("frequency", "linewidth") or self.unit == "s":
            return math.inf if self.unit == "Hz" else usual
        return min(self.tolerance / 10, max(usual / 10, SMOOTH * abs(self.value)))

    def precision(self, tolerance: Tolerance) -> float:
        """How close is as close as need be."""
        usual = self.in_hertz(tolerance)
        if self.bound:
            return abs(self.aim - self.value) / 10
        finest = (FINEST_TIME if self.unit == "s" else FINEST) * abs(self.value)
        least = (
            0.0 if self.unit == "s" else min(usual / 100, SMOOTH * abs(self.value) / 10 or usual)
        )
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
        if self.kind in _POSITIVE and aim > 0:
            weight = LEVEL_WEIGHT if KINDS[self.kind].is_level else 1.0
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
        by_key.setdefault(parse_name(each.name).key, []).append(each)
    known = {(parse_name(each.name).key, each.value, each.bound) for each in written}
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
    return [_read(str(parse_name(name)), value, usual) for name, value in pairs]


def _split(text: str) -> tuple[str, str | float]:
    match = re.fullmatch(r"(?s)([^=<>]+)=?(.+)", text)
    if match is None or not re.search("[=<>]", text) or match[2] == "=":
        raise InputError("bad-fit", f'"{text}" is not a target.', _FORMS)
    return match[1].strip(), match[2]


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
    if value < 0 and parse_name(name).kind in _POSITIVE:
        raise InputError("bad-fit", f"{name} is never negative.", "Drop the target's sign.")
    return _target(name, value, tolerance, match[1] or "", usual)


def _value(name: str, text: str) -> float:
    if parse_name(name).unit == "Hz":
        return parse_frequency(text)
    value, unit = parse_quantity(text)
    if (unit != "s" and (unit or value >= 1)) or not value > 0:
        raise InputError("wrong-unit", f'"{text.strip()}" is not a time.', "Write it like 100us.")
    return value


def _target(
    name: str, value: float, tolerance: float | None, bound: str, usual: Tolerance
) -> Target:
    if parse_name(name).unit == "s":
        default = allowed_time_share(usual) * value
    elif isinstance(usual, RelativeTolerance):
        default = allowed_error(usual, value, is_level=False)
    else:
        default = min(usual, LOOSEST * abs(value) or usual)
    return Target(name, value, tolerance or default, bound, is_bare=not tolerance)
