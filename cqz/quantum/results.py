"""What the full cosines yield. Frequencies and energies are in hertz."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from cqz.accuracy import allowed_error
from cqz.arrays import Array, Complex, Mask, ReadOnlyArrays, Real
from cqz.defaults import DEFAULT_TOLERANCE
from cqz.deferred import deferrable
from cqz.errors import InputError, Notice
from cqz.modes import Cosine
from cqz.shown import Shown


class Variable(NamedTuple):
    """A nonlinear variable. `kind` is "periodic", "extended" or "conserved"."""

    kind: str
    name: str
    description: str


@dataclass(frozen=True, eq=False, repr=False)
class TwoTierHamiltonian(ReadOnlyArrays, Shown):
    """With N_a = n_a - offset_charges[a] for each periodic variable a,

    H / h = sum_m f_m a_m^+ a_m + sum_am N_a (couplings[a, m] a_m + h.c.)
            + 4 sum_ab N_a charging[a, b] N_b + sum_j U_j.
    """

    name: str
    source: str
    #: The periodic ones come first, in the order of the index a.
    variables: tuple[Variable, ...]
    #: The oscillators of the circuit with junctions open and phase slips shorted.
    labels: tuple[str, ...]
    frequencies: Real
    couplings: Complex
    charging: Real
    offset_charges: Real
    cosines: tuple[Cosine, ...]
    warnings: tuple[Notice, ...]


class DressedMode(NamedTuple):
    """`anharmonicity` is None where `Spectrum.withheld` says why."""

    label: str
    f01: float
    anharmonicity: float | None


class PairShift(NamedTuple):
    """E(11) - E(10) - E(01) + E(00), the full shift (2 chi in the convention chi sigma_z).

    `kind` is "zz" between two qubits, and "dispersive" where one or both are linear modes.
    """

    first: str
    second: str
    kind: str
    value: float


class Withheld(NamedTuple):
    """A quantity, such as "zz(J1, J2)", that the levels do not give."""

    name: str
    reason: str
    #: Whether a level that it needs is not among those found.
    needs_levels: bool = False


class ArrayMode(NamedTuple):
    """A mode of a long array. Only the lowest few may have their quanta in the levels listed."""

    label: str
    frequency: float
    error: float


class EnergyBand(NamedTuple):
    """A band of one state for each cell of the cosines, above the bottom of the lowest band.

    `error` is that of both its edges. `subbands` holds the two edges of each of its parts, at the
    spectrum's `flux_fraction`.
    """

    low: float
    high: float
    error: float
    subbands: tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Operator(ReadOnlyArrays):
    """<k| O |l> between levels: "charge" in Cooper pairs, "phase", "sin_phase" or "cos_phase"."""

    element: str
    quantity: str
    matrix: Complex


class _OnAGrid(NamedTuple):
    phases: Real
    amplitudes: Array


class Wavefunction(_OnAGrid):
    """One level as a function of one phase or two. It unpacks as `phases, amplitudes`.

    Attributes:
        phases: In radians, evenly spaced. For two variables it has a row for each axis.
        amplitudes: Normalised. For two variables, `[i, j]` is at `phases[0, i]` and `phases[1, j]`.
        axes: The element, or the sum of junctions, whose phase each axis is.
        potential: On the same grid, in hertz above the ground state.
        energy, label: Those of the level.
        weight: The share of the level that this is, where the circuit has other variables too.
    """

    axes: tuple[str, ...]
    potential: Real
    energy: float
    label: str
    weight: float

    def described(self, **attributes: object) -> Self:
        vars(self).update(attributes)
        return self


@deferrable("labels", "components", "dressed", "shifts", "withheld", "variables")
@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(ReadOnlyArrays, Shown):
    """The lowest levels above the ground state, which is level 0.

    Attributes:
        energies, errors, labels: One for each level.
        dressed, shifts: The f01 and anharmonicity of each mode, and the shift of each pair.
        bands: Where the levels are bands, the `low` and `high` edge and the `subbands` of each.
        converged: Whether the errors are within the tolerance.
        method, error_terms: The solver's name, and each level's error as a sum of named terms.

    Example:
        >>> cqz.spectrum(cqz.example("transmon_readout"), levels=4).labels
        ('ground', 'J1:1', 'Lr:1', 'J1:2')
    """

    name: str
    source: str
    #: Whether every error is within `tolerance`.
    converged: bool
    tolerance: float
    energies: Real
    errors: Real
    #: Such as "ground" and "J1:2 Lr:1"; empty where no one set of excitations dominates.
    labels: tuple[str, ...]
    dressed: tuple[DressedMode, ...]
    shifts: tuple[PairShift, ...]
    variables: tuple[Variable, ...]
    #: H / h between the levels: a diagonal matrix, in the basis of `operators`.
    hamiltonian: Real
    operators: tuple[Operator, ...]
    basis_size: int
    warnings: tuple[Notice, ...]
    #: For each level, up to two pairs of a state such as "J1:2" and its weight, the larger first.
    components: tuple[tuple[tuple[str, float], ...], ...] = ()
    withheld: tuple[Withheld, ...] = ()
    #: The junctions that are solved in their wells, and for each level the part of its error by
    #: which their phase slips could move it.
    stiff: tuple[str, ...] = ()
    phase_slips: tuple[float, ...] = ()
    array_modes: tuple[ArrayMode, ...] = ()
    #: "short" or "open" for each resistor: what it was in the circuit that was quantized.
    resistors: Mapping[str, str] = field(default_factory=dict)
    #: For each level, the part of its error that comes from loss.
    loss_errors: tuple[float, ...] = ()
    #: What the basis was grown to. With no tolerance given, loss may make `tolerance` wider.
    basis_tolerance: float = DEFAULT_TOLERANCE
    method: str = ""
    error_terms: tuple[Mapping[str, float], ...] = ()
    #: What `wavefunction` calls. It holds the circuit, and finds the states when it is first used.
    states: Callable[[str | int], Wavefunction] | None = None
    #: If each level is a band, as for two junctions on a gyrator. `energies` are their lower edges.
    bands: tuple[EnergyBand, ...] = ()
    #: The flux quanta through a cell, and the nearest fraction p / q that was solved, as (p, q).
    flux_per_cell: float | None = None
    flux_fraction: tuple[int, int] | None = None

    @property
    def converged_levels(self) -> Mask:
        """For each level, whether its error is small enough."""
        return np.asarray(self.errors <= self._allowed_errors)

    @property
    def basis_converged(self) -> bool:
        """Whether every error, less its entry of `loss_errors`, is small enough."""
        return bool((self.errors - (self.loss_errors or 0.0) <= self._allowed_errors).all())

    @property
    def _allowed_errors(self) -> Real:
        tolerance = self.basis_tolerance
        return np.array([allowed_error(tolerance, E, is_level=True) for E in self.energies])

    def operator(self, element: str, quantity: str) -> Complex:
        """The matrix of one quantity of an element that was named in `matrix_elements`."""
        for known in self.operators:
            if (known.element.casefold(), known.quantity) == (element.casefold(), quantity):
                return known.matrix
        held = ", ".join(f"{known.quantity} of {known.element}" for known in self.operators)
        raise InputError(
            "unknown-operator",
            f"this spectrum has no {quantity} of {element}; it has {held or 'no operators'}.",
            "Name the element in spectrum(circuit, matrix_elements=[...]).",
        )

    def wavefunction(self, state: str | int) -> Wavefunction:
        """A grid of phases, and a level's amplitudes on it.

        Args:
            state: As it is printed, such as "J1:1" or "ground"; or the number of a level.

        Example:
            >>> phases, amplitudes = cqz.spectrum(cqz.example("fluxonium")).wavefunction("J1:1")
            >>> round(float((amplitudes**2).sum() * (phases[1] - phases[0])), 6)
            1.0
        """
        if self.states is None:
            cause = "this spectrum was not solved from a circuit."
            raise InputError("no-wavefunctions", cause, "Take one from cqz.spectrum.")
        return self.states(state)

    def plot_wavefunctions(
        self, path: str | os.PathLike[str] | None = None, unit: str | None = None
    ) -> Any:
        """The picture that `--wavefunctions --plot` draws. It takes what `plot` takes."""
        return DrawnSpectrum.of(self).plot(path, unit)


class DrawnSpectrum(Spectrum):
    """A spectrum whose picture is that of its wavefunctions."""

    @classmethod
    def of(cls, spectrum: Spectrum) -> Self:
        """It raises if the circuit has none."""
        spectrum.wavefunction(0)
        return cls(**vars(spectrum))
