"""Holding results against wanted values, wherever those came from."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from cqz.defaults import DEFAULT_TOLERANCE
from cqz.errors import RefusalError
from cqz.runs.solvers import SpectrumSolver

if TYPE_CHECKING:
    from cqz.circuit import Circuit
    from cqz.circuit.expectations import ExpectedQuantity
    from cqz.design import Quantities
    from cqz.modes import Analysis
    from cqz.quantum import Spectrum

Solved = TypeVar("Solved", "Spectrum", "Quantities")

#: Levels are solved this much finer than the tightest tolerance, where that is loose.
LOOSE_FACTOR = 100
#: A level within its own error of a tolerance's edge is solved again, each time this much finer.
REFINEMENTS = (10, 100)


class Wanted(NamedTuple):
    value: float
    tolerance: float


class KerrTerm(NamedTuple):
    """Cross-Kerr terms summed between two groups of modes; for one group, see `kerr_sum`."""

    first: tuple[int, ...]
    second: tuple[int, ...]
    wanted: Wanted


@dataclass(frozen=True)
class Targets:
    """None, or an empty tuple elsewhere, asks nothing."""

    origin: str
    sectors: tuple[tuple[str, int], ...] = ()
    frequencies: tuple[Wanted, ...] | None = None
    kerr: tuple[KerrTerm, ...] = ()
    levels: tuple[Wanted, ...] = ()
    #: Set where `frequencies` are only this many of the lowest.
    lowest: int | None = None
    quantities: tuple[ExpectedQuantity, ...] = ()
    linewidths: tuple[Wanted, ...] = ()

    @property
    def asks_for_modes(self) -> bool:
        return bool(self.sectors or self.kerr or self.linewidths) or self.frequencies is not None


class Comparison(NamedTuple):
    """`expected` is None for a mode that has appeared, and `found` for one that has vanished."""

    origin: str
    quantity: str
    #: The modes or the level, as `origin` counts them; for a new mode, as the result does.
    indices: tuple[int, ...]
    expected: float | None
    found: float | None
    tolerance: float | None
    #: For a quantity by name: ">" or "<" in place of a tolerance, and why none was found.
    bound: str = ""
    reason: str | None = None
    #: For a linearised value that fails, the exact quantity that would pass, with its value.
    exact: tuple[str, float] | None = None

    @property
    def difference(self) -> float | None:
        if self.expected is None or self.found is None:
            return None
        # Two infinite times are equal.
        return 0.0 if self.found == self.expected else self.found - self.expected

    @property
    def holds(self) -> bool:
        difference = self.difference
        if difference is not None and self.bound:
            return difference >= 0 if self.bound == ">" else difference <= 0
        return difference is not None and abs(difference) <= (self.tolerance or 0.0)


def pair_up(wanted: Sequence[Wanted], found: Sequence[float]) -> dict[int, int]:
    """For wanted values, the index of their counterparts, in the same order.

    It has as many pairs in tolerance as can be, then as many pairs, and then the closest.
    """
    in_order = zip(wanted, found, strict=False)
    if len(wanted) == len(found) and all(abs(f - w.value) <= w.tolerance for w, f in in_order):
        return {index: index for index in range(len(found))}
    if not wanted or not found:
        return {}
    # best[i, j] is the highest score of the first i wanted values with the first j found.
    best, others = np.zeros((len(wanted) + 1, len(found) + 1)), np.array(found)
    # Each aim has a weight that the sum of the lesser ones cannot reach.
    weight = min(len(wanted), len(found)) + 1.0
    for i, (value, tolerance) in enumerate(wanted):
        gaps = np.abs(others - value)
        distances = gaps / np.maximum(np.abs(others) + abs(value), np.finfo(float).tiny)
        scores = weight * (gaps <= tolerance) + 1 - distances / weight
        best[i + 1, 1:] = np.maximum.accumulate(np.maximum(best[i, 1:], best[i, :-1] + scores))
    pairs, i, j = {}, len(wanted), len(found)
    while i and j:
        if best[i, j] == best[i, j - 1]:
            j -= 1
        elif best[i, j] == best[i - 1, j]:
            i -= 1
        else:
            i, j = i - 1, j - 1
            pairs[i] = j
    return dict(reversed(pairs.items()))


def kerr_sum(analysis: Analysis, first: Sequence[int], second: Sequence[int]) -> float:
    """For one group, its anharmonicities and cross-Kerr terms, each pair counted once.

    These sums are traces over states of two excitations, so no choice of basis among degenerate
    modes changes them.
    """
    if len(first) == len(second) == 1:
        i, j = first[0], second[0]
        return float(analysis.anharmonicities[i] if i == j else analysis.cross_kerr[i, j])
    between = float(analysis.cross_kerr[np.ix_(first, second)].sum())
    if first != second:
        return between
    return float(analysis.anharmonicities[list(first)].sum()) + between / 2


def compare_modes(targets: Targets, analysis: Analysis) -> Iterator[Comparison]:
    origin, found = targets.origin, analysis.frequencies[: targets.lowest].tolist()
    for kind, count in targets.sectors:
        yield Comparison(origin, kind, (), count, getattr(analysis.sectors, kind, None), 0)
    partner = {index: index for index in range(len(found))}
    if targets.frequencies is not None:
        partner = pair_up(targets.frequencies, found)
        yield from _paired(origin, "frequency", targets.frequencies, found, partner, 0)
        for index in sorted(set(range(len(found))) - set(partner.values())):
            yield Comparison(origin, "frequency", (index,), None, found[index], None)
    widths = analysis.linewidths.tolist()
    for each in _paired(origin, "linewidth", targets.linewidths, widths, partner, 0):
        if each.found is not None or each.indices[0] >= len(targets.frequencies or ()):
            yield each
    for first, second, (value, tolerance) in targets.kerr:
        indices = first if first == second else first + second
        quantity = "anharmonicity" if first == second else "cross_kerr"
        if len(first) > 1 or len(second) > 1:
            quantity += "_sum"
        if all(index in partner for index in indices):
            term = kerr_sum(analysis, [partner[i] for i in first], [partner[j] for j in second])
            yield Comparison(origin, quantity, indices, value, term, tolerance)
        elif max(indices) >= len(targets.frequencies or ()):
            # Otherwise the mode's absence has been reported with the frequencies.
            yield Comparison(origin, quantity, indices, value, None, tolerance)


def compare_levels(targets: Targets, spectrum: Spectrum) -> list[Comparison]:
    found = spectrum.energies[1 : len(targets.levels) + 1].tolist()
    partner = {index: index for index in range(len(found))}
    return list(_paired(targets.origin, "level", targets.levels, found, partner, 1))


def _paired(
    origin: str,
    quantity: str,
    wanted: Sequence[Wanted],
    found: Sequence[float],
    partner: dict[int, int],
    first_index: int,
) -> Iterator[Comparison]:
    for index, (value, tolerance) in enumerate(wanted):
        match = found[partner[index]] if index in partner else None
        yield Comparison(origin, quantity, (index + first_index,), value, match, tolerance)


def converged(result: Solved) -> Solved:
    """What loss leaves in doubt is the same in every run, so it hides no change of a design."""
    if not result.basis_converged:
        raise RefusalError(
            "not-converged",
            f"the levels did not converge to {result.basis_tolerance:g} Hz, so they prove nothing.",
            "Ask for fewer levels or a looser tolerance, or raise --max-memory.",
        )
    return result


def solve_levels(circuit: Circuit, every: Sequence[Targets], memory: float) -> Spectrum:
    """The levels that `every` asks for, solved finely enough to tell whether each holds."""
    tightest = min(wanted.tolerance for targets in every for wanted in targets.levels)
    tol = max(min(tightest, DEFAULT_TOLERANCE), tightest / LOOSE_FACTOR)
    solver = SpectrumSolver(1 + max(len(targets.levels) for targets in every), tol, memory)
    spectrum = solver(circuit)
    for factor in REFINEMENTS:
        if all(is_decided(targets, spectrum) for targets in every):
            break
        converged(spectrum)
        try:
            spectrum = converged(replace(solver, tol=tol / factor)(circuit))
        except RefusalError:
            break
    return spectrum


def is_decided(targets: Targets, spectrum: Spectrum) -> bool:
    """Whether no level is within its own error of the edge of its tolerance."""
    levels = zip(targets.levels, spectrum.energies[1:], spectrum.errors[1:], strict=False)
    return all(abs(abs(energy - w.value) - w.tolerance) >= error for w, energy, error in levels)
