"""A circuit's levels at each setting of an experiment, and their slopes in the parameters."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from cqz.arrays import Index, Real
from cqz.circuit import Circuit
from cqz.errors import CqzError
from cqz.fitting.evaluator import Workers
from cqz.fitting.parameters import ParameterSpace, Setting
from cqz.modes import analyze
from cqz.netlist.adjustable import Adjustable
from cqz.quantum import Spectrum
from cqz.quantum.levels import Request
from cqz.quantum.reduced_basis.eigensystems import Family, hamiltonian_change
from cqz.quantum.reduced_basis.members import members_of
from cqz.quantum.subsystems import split
from cqz.runs.failures import as_error
from cqz.runs.solvers import SpectrumSolver

T = TypeVar("T")
U = TypeVar("U")

#: Of a coordinate: for expectation values, which have no noise, and for differences of levels.
SMALL_STEP, STEP = 1e-6, 1e-3
#: Settings that are solved one by one go to a worker in groups of this many.
CHUNK = 25
#: With its slopes, a circuit stands for about this many solutions; and a few circuits, which only
#: try a family out, for the second number.
SOLUTIONS, FEWEST_SOLUTIONS = 5, 200


class LevelModel:
    def __init__(
        self, design: Adjustable, space: ParameterSpace, tolerance: float, workers: Workers
    ) -> None:
        self.design, self.space, self.tolerance, self._workers = design, space, tolerance, workers
        #: Whether a family gives the true levels, although it knows nothing of loss.
        self.uses_families = True

    def circuits(self, x: Real, settings: Sequence[Setting]) -> list[Circuit]:
        return self.design.build_each(self.space.values(x), settings)

    def family(self, circuits: Sequence[Circuit], count: int) -> Family | None:
        """None if they are better solved one by one."""
        if not self.uses_families or (members := members_of(circuits)) is None:
            return None
        # A level may have a quantum in each subsystem.
        share = self.tolerance / max(len(split(members.frames[0])), 1)
        saved = max(SOLUTIONS * len(circuits), FEWEST_SOLUTIONS)
        family = Family.of(members, Request(count, share, self._workers.memory), saved)
        return family if family and np.isfinite(family.lowest().errors).all() else None

    def spectra(self, circuits: Sequence[Circuit], count: int) -> list[Spectrum]:
        """Raises the first error among them."""
        return self._in_chunks(_spectra, circuits, count)

    def level_changes(
        self, circuits: Sequence[Circuit], moved: Sequence[Sequence[Circuit]], count: int
    ) -> list[Real | None]:
        """For each list in `moved`, how far each circuit's levels move to first order, if known."""
        rows = self._in_chunks(_level_changes, list(zip(circuits, *moved, strict=True)), count)
        is_whole = len(rows) == len(circuits)
        return list(np.swapaxes(rows, 0, 1)) if is_whole else [None] * len(moved)

    def _in_chunks(
        self, work: Callable[[SpectrumSolver, Sequence[T]], list[U]], items: Sequence[T], count: int
    ) -> list[U]:
        solver = SpectrumSolver(count, self.tolerance, self._workers.memory)
        tasks = [partial(work, solver, items[k : k + CHUNK]) for k in range(0, len(items), CHUNK)]
        found = []
        for chunk in self._workers.run(tasks, self.design.netlist.source):
            if isinstance(chunk, CqzError):
                raise chunk
            found += chunk
        return found

    def one_by_one(self, circuits: Sequence[Circuit], count: int) -> tuple[Real, Real]:
        """The energies and their errors, with a row for each circuit."""
        return _arrays(self.spectra(circuits, count), count)

    def check(self, x: Real, settings: Sequence[Setting], count: int) -> list[Spectrum]:
        """Solve a few settings in full. A family is used only while it agrees with them."""
        circuits = self.circuits(x, settings)
        found = self.spectra(circuits, count)
        # Arrays and junctions on lines have errors that no effort removes.
        loose = (2 * float(each.errors.max()) for each in found if not each.basis_converged)
        self.tolerance = max([self.tolerance, *loose])
        if self.uses_families:
            family = self.family(circuits, count)
            energies, errors = _arrays(found, count)
            self.uses_families = family is not None and not any(each.stiff for each in found)
            if family is not None and self.uses_families:
                own = family.lowest()
                apart = np.abs(own.energies - energies) - own.errors - errors
                self.uses_families = bool(apart.max() <= self.tolerance)
        return found


class ModeModel(LevelModel):
    """A rough stand-in, whose only levels are one quantum of each mode of `cqz analyze`.

    A resonator is one smooth curve here. Among the exact levels, a qubit's higher ones sweep past
    it, and each catches the points that it comes near.
    """

    def __init__(self, exact: LevelModel, tolerance: float) -> None:
        super().__init__(exact.design, exact.space, tolerance, exact._workers)
        self.uses_families = False

    def one_by_one(self, circuits: Sequence[Circuit], count: int) -> tuple[Real, Real]:
        energies = np.full((len(circuits), count), np.nan)
        for row, circuit in zip(energies, circuits, strict=True):
            levels = [0.0, *np.sort(analyze(circuit).dressed_frequencies)][:count]
            row[: len(levels)] = levels
        return energies, np.zeros_like(energies)

    def level_changes(
        self, circuits: Sequence[Circuit], moved: Sequence[Sequence[Circuit]], count: int
    ) -> list[Real | None]:
        return [None] * len(moved)


def _spectra(solver: SpectrumSolver, circuits: Sequence[Circuit]) -> list[Spectrum]:
    found = []
    for each in solver.solve_all(circuits):
        if isinstance(each, Exception):
            raise as_error(each)
        found.append(each)
    return found


def _level_changes(solver: SpectrumSolver, rows: Sequence[Sequence[Circuit]]) -> list[Real]:
    """Each row is a circuit and then its moved copies. It stops at the first dH that is unknown."""
    series, found = solver.series(), []
    for circuit, *moved in rows:
        lowest, changes = series.lowest(circuit), []
        for each in moved:
            if (dH := hamiltonian_change(lowest, each)) is None or len(dH) < solver.levels:
                return []
            changes.append((dH.diagonal() - dH[0, 0]).real)
        found.append(np.array(changes))
    return found


def _arrays(spectra: Sequence[Spectrum], count: int) -> tuple[Real, Real]:
    """NaN for the levels of a circuit that has too few."""
    energies, errors = np.full((2, len(spectra), count), np.nan)
    for k, each in enumerate(spectra):
        energies[k, : len(each.energies)], errors[k, : len(each.errors)] = (
            each.energies,
            each.errors,
        )
    return energies, errors


class SettingLevels:
    """`energies` and `errors` have a row for each setting. Raises if one cannot be solved."""

    def __init__(self, model: LevelModel, x: Real, settings: Sequence[Setting], count: int) -> None:
        self.x, self._model, self._settings, self._count = x, model, settings, count
        self._circuits = circuits = model.circuits(x, settings)
        self._family = model.family(circuits, count)
        if self._family is None:
            self.energies, self.errors = model.one_by_one(circuits, count)
        else:
            self.energies, self.errors, _ = self._family.lowest()

    @cached_property
    def slopes(self) -> Real:
        """With a last axis for the coordinates.

        They are the means of dH in the levels. Where dH is not known, the levels are solved again.
        """
        model, steps = self._model, self._model.space.steps(self.x, SMALL_STEP)
        moved = [model.circuits(self.x + step, self._settings) for step in steps]
        if (family := self._family) is None:
            changes = model.level_changes(self._circuits, moved, self._count)
        else:
            changes = [family.level_changes(e) if e else None for e in map(members_of, moved)]
        slopes = [
            self._differences(k) if change is None else change / steps[k, k]
            for k, change in enumerate(changes)
        ]
        return np.stack(slopes, axis=2)

    def _differences(self, coordinate: int) -> Real:
        step = self._model.space.steps(self.x, STEP)[coordinate]
        moved = SettingLevels(self._model, self.x + step, self._settings, self._count)
        return np.asarray((moved.energies - self.energies) / step[coordinate])


def between(levels: Real, rows: Index, transitions: Index) -> Real:
    """For each point: its setting's row, and its lower level, upper level and photons."""
    lower, upper, photons = transitions.T
    return np.asarray(((levels[rows, upper] - levels[rows, lower]).T / photons).T)
