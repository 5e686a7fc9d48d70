"""Solvers with their options bound, as values that can be sent to a worker."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from cqz.defaults import (
    DEFAULT_LEVELS,
    DEFAULT_MEMORY,
    DEFAULT_QUANTITY_TOLERANCE,
    DEFAULT_TOLERANCE,
    RelativeTolerance,
    Tolerance,
)
from cqz.errors import InputError
from cqz.runs.failures import attempt

if TYPE_CHECKING:
    from cqz.circuit import Circuit
    from cqz.design import Quantities
    from cqz.design.relative import AnySeries
    from cqz.design.spectrum import SpectrumSeries
    from cqz.modes import Analysis
    from cqz.quantum import Spectrum
    from cqz.quantum.eigensystem.questions import TaskRunner

_BYTES = {"k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_BYTES |= {"ki": 2.0**10, "mi": 2.0**20, "gi": 2.0**30, "ti": 2.0**40}


def parse_size(option: str, text: str) -> float:
    """A solver's `memory`, in bytes."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([kmgt]i?)b?\s*", text.lower())
    size = float(match[1]) * _BYTES[match[2]] if match else 0.0
    if not 0 < size < math.inf:
        cause = f'{option} is "{text}", not a size.'
        raise InputError("bad-usage", cause, "Write it like 500MB or 8GB.")
    return size


def quantity_names(texts: Sequence[str]) -> tuple[str, ...]:
    """One name or several, each spelt as the results spell it, such as "zz(J1, J2)"."""
    from cqz.circuit.formulas import read_quantity

    listed = [texts] if isinstance(texts, str) else texts or ()
    return tuple(str(read_quantity(text)) for text in listed)


def drives_in(names: Sequence[str]) -> set[str]:
    """Those that some quantities name."""
    from cqz.circuit.formulas import read_quantity

    return {part.drive for name in names for part in read_quantity(name).parts if part.drive}


@dataclass(frozen=True)
class ModeSolver:
    modes: int | None = None
    near: float | None = None
    open_junctions: bool = False
    max_frequency: float | None = None

    def __call__(self, circuit: Circuit) -> Analysis:
        from cqz.modes import analyze

        return analyze(circuit, **vars(self))

    def check(self) -> None:
        """Raise if the options are bad for any circuit."""

    def solve_all(self, circuits: Sequence[Circuit]) -> Iterable[Analysis | Exception]:
        """Similar circuits. One that fails has its error in its place."""
        return (attempt(partial(self, each), each.source) for each in circuits)

    def is_light(self, circuit: Circuit) -> bool:
        """Whether hundreds of such circuits are best solved together, in about a second."""
        return False


@dataclass(frozen=True)
class SpectrumSolver:
    levels: int = DEFAULT_LEVELS
    tol: float = DEFAULT_TOLERANCE
    memory: float = DEFAULT_MEMORY
    matrix_elements: tuple[str, ...] = ()
    progress: Callable[[int, float], None] | None = None

    def __call__(self, circuit: Circuit) -> Spectrum:
        from cqz.design.spectrum import spectrum

        return spectrum(
            circuit,
            self.levels,
            self.tol,
            matrix_elements=self.matrix_elements,
            progress=self.progress,
            memory=self.memory,
        )

    def series(self) -> SpectrumSeries:
        from cqz.design.spectrum import SpectrumSeries

        return SpectrumSeries(self.levels, self.tol, memory=self.memory)

    def check(self) -> None:
        self.series()

    def solve_all(self, circuits: Sequence[Circuit]) -> Iterable[Spectrum | Exception]:
        if not self.matrix_elements:
            return self.series().solve_all(circuits)
        solve = partial(self.series().solve, matrix_elements=self.matrix_elements)
        return (attempt(partial(solve, each), each.source) for each in circuits)

    def is_light(self, circuit: Circuit) -> bool:
        return not self.matrix_elements and self.series().is_light(circuit)


@dataclass(frozen=True)
class QuantitySolver:
    names: Sequence[str] = ()
    tol: Tolerance = DEFAULT_QUANTITY_TOLERANCE
    memory: float = DEFAULT_MEMORY
    lenient: bool = False
    progress: Callable[[int, float], None] | None = None
    spread: TaskRunner | None = None

    def __call__(self, circuit: Circuit) -> Quantities:
        return self.series()(circuit)

    def series(self) -> AnySeries:
        from cqz.circuit.formulas import is_formula

        listed = [self.names] if isinstance(self.names, str) else self.names
        if not (isinstance(listed, Sequence) and any(map(is_formula, listed))):
            return self._of_plain_names(self.names, self.tol)
        from cqz.design.formulas.series import FormulaSeries

        return FormulaSeries(listed, self.tol, self._of_plain_names)

    def _of_plain_names(self, names: Sequence[str], tol: Tolerance) -> AnySeries:
        from cqz.design.evaluation import QuantitySeries

        options = {key: getattr(self, key) for key in ("memory", "lenient", "progress", "spread")}
        if not isinstance(tol, RelativeTolerance):
            return QuantitySeries.of(names, tol, **options)
        from cqz.design.relative import RelativeSeries

        return RelativeSeries(names, tol, partial(QuantitySeries.of, **options))

    def check(self) -> None:
        self.series()

    def solve_all(self, circuits: Sequence[Circuit]) -> Iterable[Quantities | Exception]:
        return self.series().solve_all(circuits)

    def is_light(self, circuit: Circuit) -> bool:
        return self.series().is_light(circuit)


Solver = ModeSolver | SpectrumSolver | QuantitySolver
