"""The largest entries of an array, found without visiting each one in Python."""

from collections.abc import Sequence

import numpy as np

from cqz.arrays import Index, Real

Ranked = list[tuple[str, float]]

#: Up to this many columns, sorting whole rows is quicker than partitioning them first.
_SORT_WHOLE = 64


def largest_columns(matrix: Real, most: int | None) -> Index:
    """For each row, the columns of its `most` largest magnitudes, largest first."""
    keys = -np.abs(matrix)
    if most is None or matrix.shape[1] <= max(most, _SORT_WHOLE):
        return keys.argsort(axis=1, kind="stable")[:, :most]
    chosen = np.sort(keys.argpartition(most, axis=1)[:, :most], axis=1)
    order = np.take_along_axis(keys, chosen, axis=1).argsort(axis=1, kind="stable")
    return np.take_along_axis(chosen, order, axis=1)


def largest_by_row(matrix: Real, names: Sequence[str], most: int | None) -> list[Ranked]:
    """For each row, its largest entries with the names of their columns."""
    chosen = largest_columns(matrix, most)
    values = matrix[np.arange(len(matrix))[:, None], chosen]
    return [
        [(names[column], value) for column, value in zip(columns, row, strict=True)]
        for columns, row in zip(chosen.tolist(), values.tolist(), strict=True)
    ]


def largest_pairs(matrix: Real, most: int | None) -> list[tuple[int, int, float]]:
    """The largest entries above the diagonal that are not zero, as (row, column, value)."""
    upper = np.triu(matrix, 1).ravel()
    filled = np.flatnonzero(upper)
    chosen = filled[largest_columns(upper[None, filled], most)[0]]
    return [
        (*divmod(place, len(matrix)), value)
        for place, value in zip(chosen.tolist(), upper[chosen].tolist(), strict=True)
    ]
