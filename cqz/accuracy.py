"""When a value counts as converged, and the accuracy that a result may then state.

An error has two parts. That of the basis shrinks as the basis grows. What loss or fitted data leave
in doubt does not, and both count.
"""

import math
from collections.abc import Iterable, Sequence

from cqz.defaults import DefaultTolerance
from cqz.errors import Notice, name_list

#: Where no tolerance is given, these shares may be left in doubt: of a level or a mode's
#: frequency, and of any other frequency. No chip is built to better than either.
LEVEL_SHARE_IN_DOUBT, SHIFT_SHARE_IN_DOUBT = 1e-5, 1e-3
#: A heading shows its accuracy to this many digits.
STATED_DIGITS = 2
#: A warning names this many of its cases.
NAMED = 3


def allowed_error(tolerance: float, value: float, *, is_level: bool) -> float:
    """The largest whole error of a converged value, in hertz."""
    if not isinstance(tolerance, DefaultTolerance):
        return tolerance
    return max(tolerance, abs(value) * (LEVEL_SHARE_IN_DOUBT if is_level else SHIFT_SHARE_IN_DOUBT))


def stated_accuracy(tolerance: float, errors: Iterable[float]) -> float:
    """Of a converged result: the tolerance, or the largest error rounded up if that is more."""
    if (worst := max(errors, default=0.0)) <= tolerance:
        return float(tolerance)
    step = 10.0 ** (math.floor(math.log10(worst)) + 1 - STATED_DIGITS)
    return max(step * math.ceil(worst / step), worst)


def not_converged(names: Sequence[str], worst: float, tolerance: float, remedy: str) -> Notice:
    return Notice(
        "not-converged",
        f"NOT converged: {name_list(names, NAMED)}. The errors reach {worst:.3g} Hz, against a "
        f"tolerance of {tolerance:.3g} Hz. {remedy}",
    )


def nothing_found(cause: str) -> Notice:
    return Notice("not-converged", f"NOT converged: there is no value at all, since {cause}.")


#: The remedy where only what loss or data leave in doubt is too large.
NO_BASIS_HELPS = "No larger basis would help, so ask for a looser tolerance."
NO_MODE = "the circuit has no mode"
