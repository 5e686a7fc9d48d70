"""Solvers with their options bound, as values that can be sent to a worker."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from cqz.defaults import (
    DEFAULT_LEVELS,
    DEFAULT_MEMORY,
    DEFAULT_QUANTITY_TOLERANCE,
    DEFAULT_TOLERANCE,
)

if TYPE_CHECKING:
    from cqz.circuit import Circuit
    from cqz.design import Quantities, QuantitySeries
    from cqz.design.estimates import Spread
    from cqz.modes import Analysis
    from cqz.quantum import Spectrum


@dataclass(frozen=True)
class ModeSolver:
    modes: int | None = None
    near: float | None = None
    open_junctions: bool = False
    max_frequency: float | None = None

    def __call__(self, circuit: Circuit) -> Analysis:
        from cqz.modes import analyze

        return analyze(circuit, **vars(self))

    def series(self) -> Callable[[Circuit], Analysis]:
        """A solver for one similar circuit after another."""
        return self


@dataclass(frozen=True)
class SpectrumSolver:
    levels: int = DEFAULT_LEVELS
    tol: float = DEFAULT_TOLERANCE
    memory: float = DEFAULT_MEMORY
    matrix_elements: tuple[str, ...] = ()
    progress: Callable[[int, float], None] | None = None

    def __call__(self, circuit: Circuit) -> Spectrum:
        from cqz.quantum import spectrum

        return spectrum(
            circuit,
            self.levels,
            self.tol,
            matrix_elements=self.matrix_elements,
            progress=self.progress,
            memory=self.memory,
        )

    def series(self) -> Callable[[Circuit], Spectrum]:
        """A solver that starts each circuit from the basis of the one before."""
        from cqz.quantum import SpectrumSeries

        series = SpectrumSeries(self.levels, self.tol, memory=self.memory)
        return partial(series.solve, matrix_elements=self.matrix_elements)


@dataclass(frozen=True)
class QuantitySolver:
    names: tuple[str, ...] = ()
    tol: float = DEFAULT_QUANTITY_TOLERANCE
    memory: float = DEFAULT_MEMORY
    lenient: bool = False
    progress: Callable[[int, float], None] | None = None
    spread: Spread | None = None

    def __call__(self, circuit: Circuit) -> Quantities:
        return self.series()(circuit)

    def series(self) -> QuantitySeries:
        from cqz.design import QuantitySeries

        options = {key: getattr(self, key) for key in ("memory", "lenient", "progress", "spread")}
        return QuantitySeries(self.names, self.tol, **options)


Solver = ModeSolver | SpectrumSolver | QuantitySolver
