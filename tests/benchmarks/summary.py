"""How far the values of a benchmark on random circuits are from their references."""

from statistics import median


def print_summary(rows):
    """`rows` has a list for each quantity and method.

    An entry is the deviation, the stated error, the deviation over the errors of both sides, and
    whether the value is marked as not converged.
    """
    for (quantity, method), each in sorted(rows.items()):
        offs, errors, excesses, are_loose = zip(*each, strict=True)
        print(
            f"{quantity} by {method}: {len(each)} values, off by {median(offs):.2g} Hz (median); "
            f"stated {median(errors):.2g} Hz; at most {max(excesses):.2f} x the stated; "
            f"{sum(are_loose)} not converged"
        )
