"""The lowest levels of a circuit with its full cosines."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral
from numbers import Real as Number
from typing import NamedTuple

import numpy as np

from cqz.accuracy import NO_MODE, nothing_found
from cqz.arrays import Array, Complex
from cqz.circuit import Circuit
from cqz.defaults import DEFAULT_LEVELS, DEFAULT_MEMORY, DEFAULT_TOLERANCE
from cqz.errors import InputError, Notice, RefusalError
from cqz.quantum.hamiltonian.variables import Variables
from cqz.quantum.labels.climb import Labelled
from cqz.quantum.labels.dressed import dressed
from cqz.quantum.labels.ladders import Quantized
from cqz.quantum.levels import MODEL_SHARE, Levels, Request, lowest_sums, out_of_reach
from cqz.quantum.operators import observables
from cqz.quantum.prepared.borrowing import can_lend, is_light, solve_together
from cqz.quantum.prepared.spectra import SpectrumLoan
from cqz.quantum.results import Operator, Spectrum
from cqz.quantum.site_bases import SiteBasis
from cqz.quantum.solver_choice import WarmStarts
from cqz.quantum.stiff.choice import Scope
from cqz.quantum.stiff.summary import array_modes, omitted_levels, stiff_names
from cqz.quantum.subsystems import Subsystem, Term

#: The iteration's dense part grows as the cube of this.
MOST_LEVELS = 1000
#: To find the levels asked for among those of a model, up to this multiple of them are solved.
MOST_SPARE = 8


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


class _Solution(NamedTuple):
    system: Quantized
    spectrum: Spectrum
    parts: list[Labelled]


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
        self._request: Request = Request(int(levels), float(tol), memory, progress)
        self._tolerance: float = tol
        self._starts: WarmStarts = WarmStarts()

    def solve(self, circuit: Circuit, *, matrix_elements: Sequence[str] = ()) -> Spectrum:
        names = [matrix_elements] if isinstance(matrix_elements, str) else matrix_elements
        return self._own_levels(circuit, names).spectrum

    def solve_all(self, circuits: Sequence[Circuit]) -> list[Spectrum | Exception]:
        """Circuits of one wiring, prepared once. One that fails has its error in its place."""
        return solve_together(circuits, self.lending)

    def is_light(self, circuit: Circuit) -> bool:
        """Whether `solve_all` takes hundreds of such circuits in about a second."""
        return is_light(circuit, self._request)

    def lending(self, circuit: Circuit) -> tuple[Spectrum, SpectrumLoan | None]:
        system, found, parts = self._own_levels(circuit, ())
        if not can_lend(system):
            return found, None
        return found, SpectrumLoan(system, parts, found, _share(system.subsystems, self._request))

    def _own_levels(self, circuit: Circuit, names: Sequence[str]) -> _Solution:
        solution = self._listed_levels(circuit, names)
        found = solution.spectrum
        if len(found.energies) == 1 < self._request.levels:
            warnings = (*found.warnings, nothing_found(NO_MODE))
            return solution._replace(spectrum=replace(found, converged=False, warnings=warnings))
        return solution

    def _listed_levels(self, circuit: Circuit, names: Sequence[str]) -> _Solution:
        self._starts.next_circuit()
        request, wanted = self._request, self._request.levels
        system, found, _ = solution = self._solved(circuit, names, request)
        if system.loss is None and system.band is None:
            return solution
        from cqz.quantum.own_levels import judged_with_loss, some_levels

        # Levels of modes that only the model has were left out, and others must take their place.
        while (
            len(found.dressed)
            and len(found.energies) < wanted
            and request.levels < MOST_SPARE * wanted
        ):
            request = replace(request, levels=2 * request.levels)
            found = self._solved(circuit, names, request).spectrum
        found = some_levels(found, [*range(len(found.energies))][:wanted])
        return solution._replace(spectrum=judged_with_loss(found, system.data_doubt is not None))

    def _solved(self, circuit: Circuit, names: Sequence[str], request: Request) -> _Solution:
        scope = Scope(request.tolerance, request.levels)
        system = Quantized(circuit, scope)
        found = self._spectrum(system, names, request)
        highest, band = found.spectrum.energies[-1], system.band
        is_beyond_lines = band is not None and band.data is None and highest > band.high
        if is_beyond_lines or (found.spectrum.stiff and highest > system.window):
            # The linear modes understated the levels, which other wells and slips may then reach.
            again = Quantized(circuit, scope._replace(window=highest))
            if is_beyond_lines or again.form.names != system.form.names:
                return self._spectrum(again, names, request)
        return found

    def _spectrum(self, system: Quantized, names: Sequence[str], request: Request) -> _Solution:
        circuit, model, form = system.circuit, system.model, system.form
        subsystems = system.subsystems
        wanted = [entry for name in names for entry in observables(model, form, name)]
        # The lines' ladders have taken their share of the tolerance.
        own = request.tolerance * (1 if system.band is None else 1 - MODEL_SHARE)
        parts = self._solve_parts(subsystems, form.names, replace(request, tolerance=own))
        energies, choices = lowest_sums([p.energies - p.energies[0] for p in parts], request.levels)
        errors, slips = np.zeros((2, len(energies)))
        for subsystem, part, chosen in zip(subsystems, parts, choices.T, strict=True):
            # Both levels err upwards, so their difference errs by less than the larger error.
            errors += np.where(chosen, np.maximum(part.errors[chosen], part.errors[0]), 0.0)
            slips += np.where(chosen, subsystem.slips(part.energies)[chosen], 0.0)
        modelled = np.array([0.0, *map(system.model_error, energies[1:].tolist())])
        errors += modelled
        if not np.isfinite([energies, errors]).all():
            raise RefusalError(
                "ill-conditioned", "the circuit's energies overflow.", "Check its values."
            )
        labelled = [Labelled(system, index, part) for index, part in enumerate(parts)]
        derived = dressed(labelled, choices, energies)
        converged = bool(errors.max() <= request.tolerance)
        modes = array_modes(system)
        warnings = [*system.notices, *omitted_levels(system, modes, energies[-1])]
        if (
            not converged
            and system.band
            and (len(form.hidden) or 2 * modelled.max() > errors.max())
        ):
            warnings.append(lines_shortfall(errors.max(), request.tolerance))
        elif not converged:
            warnings.append(
                self._shortfall(errors.max(), bool(modes) or 2 * slips.max() > errors.max())
            )
        found = Spectrum(
            name=circuit.name,
            source=circuit.source,
            converged=converged,
            tolerance=request.tolerance,
            energies=energies,
            errors=errors,
            labels=derived.labels,
            dressed=derived.modes,
            shifts=derived.shifts,
            variables=Variables(model).at(model.network, model.biases),
            hamiltonian=np.diag(energies),
            operators=tuple(
                Operator(element, quantity, _matrix(terms, subsystems, parts, choices))
                for element, quantity, terms in wanted
            ),
            basis_size=sum(_basis_size(part) for part in parts),
            warnings=tuple(warnings),
            components=derived.components,
            withheld=derived.withheld,
            stiff=stiff_names(system),
            phase_slips=tuple(slips.tolist()),
            array_modes=modes,
            resistors=model.network.treatment,
            loss_errors=(0.0,) * len(energies),
            basis_tolerance=self._tolerance,
        )
        if system.loss is None and system.band is None:
            return _Solution(system, found, labelled)
        from cqz.quantum.own_levels import own_levels

        return _Solution(system, own_levels(found, system, derived.states), labelled)

    def _solve_parts(
        self, subsystems: list[Subsystem], names: list[str], request: Request
    ) -> list[Levels]:
        request, parts = _share(subsystems, request), []
        for subsystem in subsystems:
            parts.append(self._starts.solve(subsystem, names, request))
            if not request.takes_any_answer and parts[-1].are_meaningless(subsystem.slowest):
                raise out_of_reach(len(subsystem.variables))
        return parts

    def _shortfall(self, error: float, is_inherent: bool) -> Notice:
        text = (
            f"The levels are NOT converged: their errors reach {error:.3g} Hz, against a tolerance "
            f"of {self._request.tolerance:.3g} Hz"
        )
        if is_inherent:
            text += (
                ". An array's own modes and phase slips leave that much, however large the basis. "
                "Ask for fewer levels or a looser tolerance."
            )
        else:
            text += (
                f", within the limits on memory ({self._request.memory / 1e9:.3g} GB), work and "
                "rounding. Ask for fewer levels or a looser tolerance, or raise --max-memory."
            )
        return Notice("not-converged", text)


def _share(subsystems: list[Subsystem], request: Request) -> Request:
    """Each subsystem's. A level can hold an excitation of every one with an error to speak of."""
    inexact = max(sum(len(subsystem.sites) > 1 for subsystem in subsystems), 1)
    lone = sum(len(subsystem.sites) == 1 for subsystem in subsystems)
    share = (0.9 if lone else 1.0) / min(inexact, max(request.levels.bit_length() - 1, 1))
    return replace(request, tolerance=share * request.tolerance)


def lines_shortfall(error: float, tolerance: float) -> Notice:
    return Notice(
        "not-converged",
        f"NOT converged: the errors reach {error:.3g} Hz, against a tolerance of "
        f"{tolerance:.3g} Hz. A junction sits straight on a line, whose highest modes leave that "
        "much. Ask for a looser tolerance.",
    )


def require_positive(**arguments: object) -> None:
    for name, value in arguments.items():
        if not (isinstance(value, Number) and 0 < float(value) < math.inf):
            raise InputError("bad-argument", f"{name} is {value!r}.", "Give a positive number.")


def _basis_size(part: Levels) -> int:
    first, *others = part.space.bases
    return (
        first.primitive.size if isinstance(first, SiteBasis) and not others else len(part.vectors)
    )


def _matrix(
    terms: list[Term], subsystems: list[Subsystem], parts: list[Levels], choices: Array
) -> Complex:
    """A sum of terms between the levels, each of which is a product of the parts' levels."""
    matrix = sum(term.coefficient for term in terms if not term.factors) * np.eye(
        len(choices), dtype=complex
    )
    for k, (subsystem, part) in enumerate(zip(subsystems, parts, strict=True)):
        own = subsystem.own_terms(terms)
        if own:
            others = np.delete(choices, k, axis=1)
            same = (others[:, None] == others).all(axis=2)
            between = part.between(own)
            matrix += same * between[np.ix_(choices[:, k], choices[:, k])]
    # The operator is Hermitian, and other tools test that exactly.
    return np.asarray((matrix + matrix.conj().T) / 2)
