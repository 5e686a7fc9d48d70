"""Sparse Gauss-Jordan elimination that tells a zero from a small number.

Each coefficient carries an estimate of its error, and a sum counts as zero when it cancels to
within that. No threshold has a unit, so ranks do not depend on the size of R or of a turn ratio.
"""

import heapq
from collections.abc import Callable, Iterable, Mapping

from cqz.assembly.forest import Row
from cqz.assembly.rounding import COMPUTED

#: A coefficient, a bound on its error from arithmetic, and its drift: how far it moves when the
#: typed numbers move at random within their rounding. The complex drift holds two such trials.
Entry = tuple[float, float, complex]
TrackedRow = dict[int, Entry]
#: Ranks a (variable, coefficient) as a pivot; the highest wins.
Preference = Callable[[int, float], tuple[int, float]]

#: The error is tracked as the largest contribution, and a few of them can add up.
ERROR_MARGIN = 8
#: Both trials fall this far short of the actual rounding about once in a thousand times.
DRIFT_MARGIN = 12
#: A sum that keeps more than this share of its terms has not cancelled, whatever the estimate.
LEAST_CANCELLATION = 1e-3
#: A cancellation that leaves more than this share is due to typed digits, not to arithmetic.
TYPED_CANCELLATION = 1e-10


def exact(value: float, drift: complex = 0j) -> Entry:
    return value, COMPUTED * abs(value), drift


def tracked(row: Row) -> TrackedRow:
    return {variable: exact(value) for variable, value in row.items()}


def untracked(row: TrackedRow) -> Row:
    return {variable: entry[0] for variable, entry in row.items()}


class Eliminator:
    """`rounded` records whether any zero relied on the rounding of typed numbers."""

    def __init__(self) -> None:
        self.rounded = False

    def add(self, row: TrackedRow, factor: Entry, other: TrackedRow) -> None:
        """row += factor * other."""
        scale, scale_error, scale_drift = factor
        for variable, (value, error, drift) in other.items():
            total = scale * value
            error = max(abs(scale) * error, scale_error * abs(value))
            drift = scale * drift + scale_drift * value
            if variable in row:
                old, old_error, old_drift = row[variable]
                total, error, drift = total + old, max(error, old_error), drift + old_drift
                if abs(total) <= LEAST_CANCELLATION * abs(old) and abs(total) <= max(
                    ERROR_MARGIN * error, DRIFT_MARGIN * abs(drift)
                ):
                    self.rounded |= abs(total) > TYPED_CANCELLATION * abs(old)
                    del row[variable]
                    continue
            row[variable] = (total, error, drift)

    def substitute(self, row: TrackedRow, solved: Mapping[int, TrackedRow]) -> TrackedRow:
        """The row with each solved variable replaced by its expression."""
        result = {variable: entry for variable, entry in row.items() if variable not in solved}
        for variable, entry in row.items():
            if variable in solved:
                self.add(result, entry, solved[variable])
        return result

    def solve(self, equations: Iterable[TrackedRow], prefer: Preference) -> dict[int, TrackedRow]:
        """Express as many variables as the equations fix in terms of the remaining ones."""
        solved: dict[int, TrackedRow] = {}
        age: dict[int, int] = {}
        for equation in equations:
            row = dict(equation)
            waiting = sorted((age[variable], variable) for variable in row if variable in age)
            while waiting:
                _, variable = heapq.heappop(waiting)
                if variable in row:
                    for later in solved[variable]:
                        if later in age and later not in row:
                            heapq.heappush(waiting, (age[later], later))
                    self.add(row, row.pop(variable), solved[variable])
            if row:
                pivot = max((prefer(name, entry[0]), -name) for name, entry in row.items())[1]
                value, error, drift = row.pop(-pivot)
                age[-pivot] = len(solved)
                solved[-pivot] = {}
                self.add(solved[-pivot], (-1 / value, error / value**2, drift / value**2), row)
        for pivot in reversed(solved):
            solved[pivot] = self.substitute(solved[pivot], solved)
        return solved
