"""What one circuit's quantities lend to the circuits beside it: which levels each is made of."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from cqz.design.estimates import LevelTerm
from cqz.design.results import Quantities
from cqz.quantum.labels.ladders import Quantized
from cqz.quantum.levels import Request
from cqz.quantum.prepared.borrowing import Point, least_errors
from cqz.quantum.prepared.spectra import whole_levels

#: These are sums of levels. The others need the states too, or the linear modes.
LENT_KINDS = ("f01", "anharmonicity", "zz", "chi", "level")

#: A sum of the subsystems' levels, or the number of a level of the whole circuit.
Recipe = tuple[LevelTerm, ...] | int


class QuantityLoan:
    def __init__(
        self,
        system: Quantized,
        found: Quantities,
        recipes: Sequence[Recipe | None],
        request: Request,
    ) -> None:
        """`request` is for one level. A quantity with no recipe leaves nothing to lend."""
        self.system, self._found = system, found
        self._recipes = [each for each in recipes if each is not None]
        self._numbers = [each for each in recipes if isinstance(each, int)]
        terms = [term for each in recipes if isinstance(each, tuple) for term in each]
        self._used = {(part, k) for part, level, _ in terms for k in (0, level)}
        pairs = zip(found.values, recipes, strict=True)
        own = (each for value, each in pairs if value.kind == "anharmonicity")
        self._rungs = [
            (e[0].subsystem, e[0].level, e[-1].level) for e in own if isinstance(e, tuple)
        ]
        highest = max([*self._numbers, *(level for _, level in self._used)], default=1)
        is_clear = found.converged and found.basis_converged
        is_clear &= not any(each.collision for each in found.values)
        is_clear &= None not in recipes
        self.request = replace(request, levels=highest + 1) if is_clear else None
        modes = [each.modes for each in found.values]
        self._words = self._recipes, modes, found.warnings, found.tolerance

    def resembles(self, other: Self) -> bool:
        return self._words == other._words

    def confirms(self, own: Point) -> bool:
        return all(
            abs(value - (known.value or 0.0)) <= error + (known.error or 0.0)
            for known, (value, error) in zip(self._found.values, self._sums(own), strict=True)
        )

    def between(self, other: Self, point: Point) -> Quantities | None:
        if not all(point.is_steady[p][k] for p, k in self._used):
            return None
        if not all(point.is_driven_alike[p][k, m] for p, k, m in self._rungs):
            return None
        found, sums = self._found, self._sums(point)
        if not all(error <= found.basis_tolerance for _, error in sums):
            return None
        ends = zip(found.values, other._found.values, strict=True)
        lent = [max(near.error or 0.0, far.error or 0.0) for near, far in ends]
        errors = least_errors(self.system, [error for _, error in sums], lent)
        rows = zip(found.values, sums, errors, strict=True)
        values = tuple(each._replace(value=value, error=error) for each, (value, _), error in rows)
        return replace(found, values=values)

    def _sums(self, point: Point) -> list[tuple[float, float]]:
        if self._numbers:
            energies, errors, _ = whole_levels(point, max(self._numbers) + 1)
        return [
            (energies[recipe], errors[recipe])
            if isinstance(recipe, int)
            else (
                sum((factor * point.energies[p][k] for p, k, factor in recipe), 0.0),
                sum((abs(factor) * point.errors[p][k] for p, k, factor in recipe), 0.0),
            )
            for recipe in self._recipes
        ]
