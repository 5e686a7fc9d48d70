"""When a value counts as converged, and the accuracy that a result may then state.

An error is a sum of named terms, and all of them count. Most shrink as the basis grows. Those of
loss, of fitted data and of missing modes do not.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real

from cqz.defaults import LEAST_ERROR, DefaultTolerance, RelativeTolerance, Tolerance
from cqz.errors import InputError, Notice, name_list, shorten

#: The terms of an error. The manual's page on exact levels says what each stands for. First come
#: those of the solvers, and then those of what the Hamiltonian leaves out.
BASIS, DEGENERACY, HIGHER_ORDERS = "basis", "degeneracy", "higher orders"
PHASE_SLIPS, ARRAY_MODES = "phase slips", "array modes"
FLUX_FRACTION, BAND_WIDTH = "flux fraction", "band width"
LINE_MODES, LOSS, FITTED_DATA, MISSING_MODES = "line modes", "loss", "fitted data", "missing modes"
CORRECTION_TERMS = (LINE_MODES, LOSS, FITTED_DATA, MISSING_MODES)
SOLVER_TERMS = BASIS, DEGENERACY, HIGHER_ORDERS, PHASE_SLIPS, ARRAY_MODES, FLUX_FRACTION, BAND_WIDTH
ERROR_TERMS = (*SOLVER_TERMS, *CORRECTION_TERMS)
#: No tolerance makes these smaller.
IRREDUCIBLE_TERMS = (LOSS, FITTED_DATA, MISSING_MODES)

#: Where no tolerance is given, an error may reach these shares: of a level or a mode's frequency,
#: and of any other frequency. No chip is built to better than either.
SHARE_OF_A_LEVEL, SHARE_OF_A_SHIFT = 1e-5, 1e-3
#: A heading shows its accuracy to this many digits.
STATED_DIGITS = 2
#: A warning names this many of its cases.
NAMED = 3


class AccuracyNotice(Notice):
    """A warning that holds for one tolerance only."""


def parse_percent(name: str, given: object) -> RelativeTolerance | None:
    """That of text such as "0.1%", and None for anything with no percent sign."""
    if not (isinstance(given, str) and given.strip().endswith("%")):
        return None
    with suppress(ValueError):
        if 0 < (percent := float(given.strip()[:-1])) < 100:
            return RelativeTolerance(float(f"{percent / 100:.15g}"))
    cause = f'{name} is "{shorten(given, 40)}", but a share must lie between 0 and 100%.'
    raise InputError("bad-usage", cause, "Write it like 0.1% or 1kHz.")


def no_share(name: str) -> InputError:
    cause = f"{name} may be a share only for quantities by name."
    return InputError("bad-usage", cause, "Give a frequency, such as 1kHz.")


def require_positive(**arguments: object) -> None:
    for name, value in arguments.items():
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError("bad-argument", f"{name} is {value!r}.", "Give a positive number.")


def irreducible_error(terms: Mapping[str, float]) -> float:
    """The part of an error, given by its named terms, that no tolerance makes smaller."""
    return sum(terms.get(term, 0.0) for term in IRREDUCIBLE_TERMS)


def allowed_error(tolerance: Tolerance, value: float, *, is_level: bool) -> float:
    """The largest whole error of a converged value, in hertz."""
    if isinstance(tolerance, RelativeTolerance):
        return max(tolerance.share * abs(value), LEAST_ERROR)
    if not isinstance(tolerance, DefaultTolerance):
        return tolerance
    return max(tolerance, abs(value) * (SHARE_OF_A_LEVEL if is_level else SHARE_OF_A_SHIFT))


def least_allowed(tolerance: Tolerance) -> float:
    """In hertz: the error that even a value of zero may have."""
    return allowed_error(tolerance, 0.0, is_level=False)


def stated_accuracy(tolerance: float, errors: Iterable[float]) -> float:
    """Of a converged result: the tolerance, or the largest error rounded up if that is more."""
    if (worst := max(errors, default=0.0)) <= tolerance:
        return float(tolerance)
    step = 10.0 ** (math.floor(math.log10(worst)) + 1 - STATED_DIGITS)
    return max(step * math.ceil(worst / step), worst)


def not_converged(names: Sequence[str], worst: float, tolerance: Tolerance, remedy: str) -> Notice:
    limit = tolerance if isinstance(tolerance, RelativeTolerance) else f"{tolerance:.3g} Hz"
    return AccuracyNotice(
        "not-converged",
        f"NOT converged: {name_list(names, NAMED)}. The errors reach {worst:.3g} Hz, against a "
        f"tolerance of {limit}. {remedy}",
    )


def beyond_any_basis(
    names: Sequence[str], worst: float, is_fitted: bool, lacks_modes: bool = False
) -> Notice:
    code, cause = "loss-mismatch", "The loss is too strong"
    if lacks_modes:
        code, cause = "beyond-band", "Too much of a junction's energy is in modes not solved for"
    if is_fitted:
        code, cause = "beyond-band", "The data says too little beyond its band, or is too rough,"
    return AccuracyNotice(
        code,
        f"{cause} to pin down {name_list(names, NAMED)} to the tolerance. That leaves up to "
        f"{worst:.2g} Hz in doubt, which is part of the stated errors.",
    )


def too_wide(width: float, unit: str) -> str:
    """Why a quantity is withheld whose levels are bands, over which it may vary by `width`."""
    return (
        f"its levels are bands, over which it may vary by {f'{width:.2g} {unit}'.strip()}: more "
        "than the tolerance. cqz spectrum gives the bands"
    )


def collision_notices(collisions: Iterable[str | None]) -> list[Notice]:
    """One warning for all the mixed states among these, if there are any."""
    distinct = list(dict.fromkeys(filter(None, collisions)))
    more = f"; and {len(distinct) - NAMED} more" if len(distinct) > NAMED else ""
    text = f"States collide in frequency: {'; '.join(distinct[:NAMED])}{more}."
    return [Notice("frequency-collision", text)] if distinct else []


def nothing_found(cause: str) -> Notice:
    return Notice("not-converged", f"NOT converged: there is no value at all, since {cause}.")


#: The codes of the warnings that an error exceeds the tolerance.
ON_ERRORS = ("not-converged", "loss-mismatch", "beyond-band")
#: The remedy where only the irreducible terms are too large.
NO_BASIS_HELPS = "No larger basis would help, so ask for a looser tolerance."
NO_MODE = "the circuit has no mode"
