"""What one circuit's spectrum lends to the circuits beside it: its labels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from cqz.arrays import Real
from cqz.quantum.hamiltonian.variables import Variables
from cqz.quantum.labels.climb import Labelled
from cqz.quantum.labels.dressed import Dressed, dressed
from cqz.quantum.labels.ladders import Quantized
from cqz.quantum.levels import Request, lowest_sums
from cqz.quantum.prepared.borrowing import Point, least_errors
from cqz.quantum.results import Spectrum

#: Two circuits lend a level's components if their weights agree to this, which a table shows.
SAME_WEIGHT = 0.01

#: For each level of the whole circuit, its level in each subsystem.
Choices = tuple[tuple[int, ...], ...]


def whole_levels(point: Point, count: int) -> tuple[list[float], list[float], Choices]:
    """The lowest levels of the whole circuit, and their errors."""
    if len(point.energies) == 1:
        return point.energies[0][:count], point.errors[0][:count], (*zip(range(count)),)
    sums, choices = lowest_sums([np.array(each) for each in point.energies], count)
    rows = (*map(tuple, choices.tolist()),)
    errors = [sum(own[k] for own, k in zip(point.errors, row, strict=True)) for row in rows]
    return sums.tolist(), errors, rows


class SpectrumLoan:
    def __init__(
        self, system: Quantized, parts: Sequence[Labelled], found: Spectrum, request: Request
    ) -> None:
        self.system, self._parts, self._found = system, parts, found
        self.request = request if found.converged else None
        self._labels: dict[Choices, Dressed] = {}
        self._agreed: dict[tuple[int, Choices], bool] = {}

    def resembles(self, other: Self) -> bool:
        return self._found.warnings == other._found.warnings

    def confirms(self, own: Point) -> bool:
        found = self._found
        energies, errors, _ = whole_levels(own, len(found.energies))
        return bool((np.abs(found.energies - energies) <= found.errors + errors).all())

    def between(self, other: Self, point: Point) -> Spectrum | None:
        found = self._found
        energies, errors, choices = whole_levels(point, len(found.energies))
        for is_steady, levels in zip(point.is_steady, zip(*choices, strict=True), strict=True):
            if not all(is_steady[: max(levels) + 1]):
                return None
        if not max(errors) <= found.tolerance or not self._agrees(other, choices, energies):
            return None
        labels, array = self._labelled(choices, energies), np.array(energies)
        for first, second in labels.second_rungs():
            steps = zip(point.is_driven_alike, choices[first], choices[second], strict=True)
            if not all(is_alike[k, m] for is_alike, k, m in steps if k != m):
                return None
        modes, shifts = labels.at(energies)
        lent = np.maximum(found.errors, other._found.errors)
        return replace(
            found,
            energies=array,
            errors=np.array(least_errors(self.system, errors, lent.tolist())),
            hamiltonian=np.diag(array),
            labels=labels.labels,
            components=labels.components,
            withheld=labels.withheld,
            dressed=modes,
            shifts=shifts,
            variables=self._variables.at(point.member.network, point.member.biases),
        )

    @cached_property
    def _variables(self) -> Variables:
        return Variables(self.system.model)

    def _labelled(self, choices: Choices, energies: list[float]) -> Dressed:
        if choices not in self._labels:
            self._labels[choices] = dressed(self._parts, np.array(choices), np.array(energies))
        return self._labels[choices]

    def _agrees(self, other: Self, choices: Choices, energies: list[float]) -> bool:
        if (key := (id(other), choices)) not in self._agreed:
            mine, theirs = (each._labelled(choices, energies) for each in (self, other))
            self._agreed[key] = (
                _words(mine) == _words(theirs)
                and np.abs(_weights(mine) - _weights(theirs)).max() <= SAME_WEIGHT
            )
        return self._agreed[key]


def _words(found: Dressed) -> object:
    states = [[state for state, _ in level] for level in found.components]
    return found.labels, states, found.withheld, [shift[:3] for shift in found.shifts]


def _weights(found: Dressed) -> Real:
    return np.array([weight for level in found.components for _, weight in level])
