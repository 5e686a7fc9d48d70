"""The lowest levels of a circuit with its full cosines, as a `Spectrum`."""

import weakref
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from cqz.accuracy import (
    BAND_WIDTH,
    FLUX_FRACTION,
    LINE_MODES,
    NO_BASIS_HELPS,
    NO_MODE,
    PHASE_SLIPS,
    beyond_any_basis,
    irreducible_error,
    not_converged,
    nothing_found,
    require_positive,
    stated_accuracy,
)
from cqz.circuit import Circuit
from cqz.defaults import DEFAULT_LEVELS, DEFAULT_MEMORY, DEFAULT_TOLERANCE, DefaultTolerance
from cqz.deferred import later
from cqz.design.band_edges import lower_edges
from cqz.design.listing import Listing
from cqz.errors import InputError, Notice
from cqz.quantum.eigensystem.lowest import LowestLevels, lowest_levels
from cqz.quantum.eigensystem.questions import MOST_LEVELS, Effort
from cqz.quantum.hamiltonian.variables import Variables
from cqz.quantum.levels import Request
from cqz.quantum.model.model import Model
from cqz.quantum.operators import observables
from cqz.quantum.results import Operator, Spectrum, Wavefunction
from cqz.quantum.stiff.summary import array_modes, omitted_levels, stiff_names

# Only a sweep loads the reduced basis, and only a wavefunction its grid.
if TYPE_CHECKING:
    from cqz.design.sweeping import SpectrumAnchor
    from cqz.design.wavefunctions.grids import PhaseGrid

#: Labels wait until they are read, if the states that they need take about this many numbers or
#: fewer. So do those of at most this many spectra at a time, since a user may keep thousands.
MOST_WAITING_NUMBERS, MOST_WAITING_SPECTRA = 50_000, 100


def spectrum(
    circuit: Circuit,
    levels: int = DEFAULT_LEVELS,
    tol: float = DEFAULT_TOLERANCE,
    *,
    matrix_elements: Sequence[str] = (),
    progress: Callable[[int, float], None] | None = None,
    memory: float = DEFAULT_MEMORY,
) -> Spectrum:
    """The lowest `levels` levels, the ground state among them, each to `tol` hertz.

    The basis is chosen and grown automatically. If `tol` is out of reach within `memory` bytes,
    the result has `converged` false. `matrix_elements` names the elements whose operators are
    wanted, and `progress` is called with the basis size and the largest error after each step.
    """
    series = SpectrumSeries(levels, tol, progress=progress, memory=memory)
    return series.solve(circuit, matrix_elements=matrix_elements)


class _Labels:
    """Holds a spectrum's states until its labels are found, and from then on only those."""

    _waiting: ClassVar[deque["weakref.ref[_Labels]"]] = deque()

    def __init__(self, lowest: LowestLevels) -> None:
        self._held: LowestLevels | Listing = lowest
        if lowest.footprint > MOST_WAITING_NUMBERS or lowest.model.corrections:
            self.listing()
            return
        self._waiting.append(weakref.ref(self))
        if len(self._waiting) > MOST_WAITING_SPECTRA and (oldest := self._waiting.popleft()()):
            oldest.listing()

    def listing(self) -> Listing:
        if isinstance(held := self._held, LowestLevels):
            held = self._held = Listing(held, held.choices)
        return held


class States:
    """The wavefunctions of a spectrum. Its states may be large, and few users want them, so it
    does not keep them, and this solves the circuit again.
    """

    def __init__(self, circuit: Circuit, levels: int, tol: float, memory: float) -> None:
        self._arguments = circuit, levels, tol, memory

    def __reduce__(self) -> tuple[type["States"], tuple[Circuit, int, float, float]]:
        return States, self._arguments

    @cached_property
    def _grid(self) -> "PhaseGrid":
        from cqz.design.wavefunctions.grids import PhaseGrid

        circuit, levels, tol, memory = self._arguments
        return PhaseGrid(SpectrumSeries(levels, tol, memory=memory).lowest(circuit))

    def __call__(self, state: str | int) -> Wavefunction:
        return self._grid.wavefunction(state)


class SpectrumSeries:
    """Spectra of similar circuits, each of which starts from the solution before it."""

    def __init__(
        self,
        levels: int = DEFAULT_LEVELS,
        tol: float = DEFAULT_TOLERANCE,
        *,
        progress: Callable[[int, float], None] | None = None,
        memory: float = DEFAULT_MEMORY,
    ) -> None:
        if not (isinstance(levels, Integral) and 1 <= levels <= MOST_LEVELS):
            raise InputError("bad-argument", f"levels is {levels!r}.", f"Give 1 to {MOST_LEVELS}.")
        require_positive(tol=tol, memory=memory)
        self._count: int = int(levels)
        self._tolerance: float = tol
        finest = tol if isinstance(tol, DefaultTolerance) else float(tol)
        self._effort: Effort = Effort(finest, memory, progress=progress)

    def solve(self, circuit: Circuit, *, matrix_elements: Sequence[str] = ()) -> Spectrum:
        names = [matrix_elements] if isinstance(matrix_elements, str) else matrix_elements
        return self._spectrum(circuit, self.lowest(circuit, takes_bands=not names), names)

    def solve_all(self, circuits: Sequence[Circuit]) -> list[Spectrum | Exception]:
        """Circuits of one wiring, solved together. One that fails has its error in its place."""
        from cqz.quantum.reduced_basis.anchors import solve_together

        return solve_together(circuits, self._anchored)

    def is_light(self, circuit: Circuit) -> bool:
        """Whether `solve_all` takes hundreds of such circuits in about a second."""
        from cqz.quantum.reduced_basis.anchors import is_light

        return is_light(circuit, Request(self._count, self._effort.tolerance, self._effort.memory))

    def lowest(self, circuit: Circuit, *, takes_bands: bool = False) -> LowestLevels:
        self._effort.starts.next_circuit()
        return lowest_levels(circuit, self._count, self._effort, takes_bands=takes_bands)

    def _anchored(self, circuit: Circuit) -> tuple[Spectrum, "SpectrumAnchor | None"]:
        from cqz.design.sweeping import SpectrumAnchor
        from cqz.quantum.reduced_basis.anchors import suits_a_family

        lowest = self.lowest(circuit, takes_bands=True)
        found = self._spectrum(circuit, lowest, ())
        return found, SpectrumAnchor(lowest, found, self._states) if suits_a_family(
            lowest.model
        ) else None

    def _states(self, circuit: Circuit) -> States:
        return States(circuit, self._count, self._tolerance, self._effort.memory)

    def _spectrum(self, circuit: Circuit, lowest: LowestLevels, names: Sequence[str]) -> Spectrum:
        model, hamiltonian = lowest.model, lowest.model.hamiltonian
        levels, of_bands = lower_edges(lowest) if model.pair else (lowest.levels, {})
        listing, terms = _Labels(lowest).listing, [each.error_terms for each in levels]
        energies = np.array([each.value for each in levels])
        wanted = (each for name in names for each in observables(hamiltonian, model.form, name))
        modes = array_modes(model)
        found = Spectrum(
            name=circuit.name,
            source=circuit.source,
            converged=True,
            tolerance=float(self._effort.tolerance),
            energies=energies,
            errors=np.array([each.error for each in levels]),
            labels=later(lambda: listing().labels),
            dressed=later(lambda: listing().modes(listing().values)),
            shifts=later(lambda: listing().shifts(listing().values)),
            variables=later(lambda: Variables(hamiltonian).at(hamiltonian.network, hamiltonian)),
            hamiltonian=np.diag(energies),
            operators=tuple(
                Operator(e.element, e.quantity, lowest.matrix(e.terms)) for e in wanted
            ),
            basis_size=lowest.basis_size,
            warnings=(*model.notices, *omitted_levels(model, modes, energies[-1])),
            components=later(lambda: listing().components),
            withheld=later(lambda: listing().withheld),
            stiff=stiff_names(model),
            phase_slips=tuple(each.get(PHASE_SLIPS, 0.0) for each in terms),
            array_modes=modes,
            resistors=hamiltonian.network.treatment,
            loss_errors=tuple(map(irreducible_error, terms)),
            basis_tolerance=self._tolerance,
            method=lowest.method,
            error_terms=tuple(terms),
            states=self._states(circuit),
            **of_bands,
        )
        is_empty = len(energies) == 1 < self._count
        if not is_empty and found.errors.max() <= found.tolerance:
            return found
        converged = not is_empty and bool(found.converged_levels.all())
        notices = [nothing_found(NO_MODE)] if is_empty else self._shortfalls(found, model)
        accuracy = stated_accuracy(found.tolerance, found.errors) if converged else found.tolerance
        warnings = (*found.warnings, *notices)
        return replace(found, converged=converged, tolerance=accuracy, warnings=warnings)

    def _shortfalls(self, found: Spectrum, model: Model) -> Iterator[Notice]:
        """The warnings of a spectrum whose errors exceed the tolerance."""
        tolerance, irreducible = found.tolerance, np.array(found.loss_errors)
        if not found.basis_converged:
            worst = float((found.errors - irreducible).max())
            yield Notice(
                "not-converged",
                f"The levels are NOT converged: their errors reach {worst:.3g} Hz, against a "
                f"tolerance of {tolerance:.3g} Hz{self._remedy(found, model, worst)}",
            )
        if blurred := [f"level {k}" for k in np.flatnonzero(irreducible > tolerance)]:
            causes = bool(model.band and model.band.data), bool(model.hamiltonian.network.missing)
            yield beyond_any_basis(blurred, irreducible.max(), *causes)
        if found.basis_converged and (loose := np.flatnonzero(~found.converged_levels)).size:
            names = [f"level {k}" for k in loose]
            yield not_converged(names, found.errors[loose].max(), tolerance, NO_BASIS_HELPS)

    def _remedy(self, found: Spectrum, model: Model, worst: float) -> str:
        of_lines = max(each.get(LINE_MODES, 0.0) for each in found.error_terms)
        if 2 * max(each.get(FLUX_FRACTION, 0.0) for each in found.error_terms) > worst:
            return (
                f". A cell has {found.flux_per_cell:.7g} flux quanta, which is no simple fraction, "
                "so the edges lie between those of the fractions beside it. Ask for a looser "
                "tolerance, or choose the gyrator's R for a simple fraction."
            )
        if 2 * max(each.get(BAND_WIDTH, 0.0) for each in found.error_terms) > worst:
            return (
                ". They are narrow bands, whose edges cannot be told apart. Ask for "
                "fewer levels or a looser tolerance."
            )
        if model.band and (len(model.form.hidden) or 2 * of_lines > worst):
            return (
                ". A junction sits straight on a line, whose highest modes leave that much. Ask "
                "for a looser tolerance."
            )
        if found.array_modes or 2 * max(found.phase_slips) > worst:
            return (
                ". An array's own modes and phase slips leave that much, however large the basis. "
                "Ask for fewer levels or a looser tolerance."
            )
        return (
            f", within the limits on memory ({self._effort.memory / 1e9:.3g} GB), work and "
            "rounding. Ask for fewer levels or a looser tolerance, or raise --max-memory."
        )
