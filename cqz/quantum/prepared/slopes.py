"""The bare levels of a family, and how they move when its circuits change a little.

To first order, a level moves by the expectation value of the change in H (Hellmann and Feynman).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cqz.arrays import Real
from cqz.circuit import Circuit
from cqz.quantum.levels import Request, lowest_sums
from cqz.quantum.prepared.family import parts_of
from cqz.quantum.prepared.members import Member, members_of
from cqz.quantum.prepared.reduced import Solved, solve_parts

#: A coefficient that moves by this share of its size has jumped, with a change of variables.
JUMP = 1e-3
#: With its slopes, a circuit stands for about this many solutions; and a few circuits, which only
#: try a family out, for the second number.
SOLUTIONS, FEWEST_SOLUTIONS = 5, 200


class LevelFamily:
    """`energies` and `errors` have a row for each circuit, whose loss is left out."""

    def __init__(self, members: list[Member], solved: list[Solved], count: int) -> None:
        self._members, self._solved = members, solved
        self._rows = np.arange(len(members))[:, None]
        energies, errors = zip(
            *(each.transitions(range(len(members))) for each in solved), strict=True
        )
        self._choices = np.array(
            [lowest_sums(own, count)[1] for own in zip(*energies, strict=True)]
        )
        self.energies, self.errors = self._summed(energies), self._summed(errors)

    @classmethod
    def of(cls, circuits: Sequence[Circuit], request: Request) -> "LevelFamily | None":
        """None if they are better solved one by one."""
        members = members_of(circuits)
        if not members or not (parts := parts_of(members, len(members) // 2)):
            return None
        share = replace(request, tolerance=request.tolerance / len(parts))
        solved = solve_parts(parts, share, max(SOLUTIONS * len(members), FEWEST_SOLUTIONS))
        if solved is None or not all(np.isfinite(each.errors).all() for each in solved):
            return None
        return cls(members, solved, request.levels)

    def _summed(self, of_parts: Sequence[Real]) -> Real:
        chosen = [own[self._rows, self._choices[:, :, k]] for k, own in enumerate(of_parts)]
        return np.asarray(np.sum(chosen, axis=0))

    def shifts(self, moved: Sequence[Circuit]) -> Real | None:
        """With a slightly different circuit for each. None if that changes the variables."""
        count, members = len(self._members), members_of(moved)
        parts = members and parts_of([*self._members, *members], count // 2)
        if not parts:
            return None
        shifts = []
        for part, solved in zip(parts, self._solved, strict=True):
            changes = part.coefficients[count:] - part.coefficients[:count]
            if (np.abs(changes) > [JUMP * each.size for each in part.operators]).any():
                return None
            own = np.zeros(solved.errors.shape)
            for operator, change in zip(part.operators, changes.T, strict=True):
                own += change[:, None] * solved.means(operator) if change.any() else 0.0
            shifts.append(own - own[:, :1])
        return self._summed(shifts)
