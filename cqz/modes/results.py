"""What the linearised circuit yields. Frequencies and energies are in hertz."""

from dataclasses import dataclass, field

import numpy as np

from cqz.arrays import Complex, ReadOnlyArrays, Real
from cqz.circuit.lines.impedances import LineConstants
from cqz.errors import Notice
from cqz.shown import Shown
from cqz.symplectic import Sectors


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(ReadOnlyArrays, Shown):
    """The normal modes, in ascending order, with their leading nonlinear terms.

    Attributes:
        frequencies, dressed_frequencies, anharmonicities, linewidths, labels: One for each mode.
        cross_kerr, participation, phase_zpf, loss: A row for each mode.

    Example:
        >>> round(cqz.analyze(cqz.example("transmon_readout")).cross_kerr[0, 1] / 1e3)
        -1413
    """

    name: str
    source: str
    #: None where only some modes were solved for: of a large circuit, of lines or of fitted data.
    sectors: Sectors | None
    #: What each free particle is, in words.
    free_particles: tuple[str, ...]
    labels: tuple[str, ...]
    frequencies: Real
    dressed_frequencies: Real
    #: E(2) - 2 E(1) + E(0).
    anharmonicities: Real
    #: E(11) - E(10) - E(01) + E(00), with a zero diagonal.
    cross_kerr: Real
    #: The columns of `participation`. A junction's own capacitor is "J1.C".
    elements: tuple[str, ...]
    #: Twice each element's share of each mode's mean energy, with a row per mode.
    participation: Real
    #: Junctions and phase slips: the columns of `phase_zpf`.
    nonlinear_elements: tuple[str, ...]
    #: Zero-point spread of each cosine's argument in radians, with a row per mode.
    phase_zpf: Real
    #: Each cosine's argument at the equilibrium, bias included, between -pi and pi.
    equilibrium_phases: Real
    #: The largest relative error of a mode in the equations of motion.
    residual: float
    #: The solver that was chosen.
    method: str
    warnings: tuple[Notice, ...]
    #: kappa / 2 pi: the energy's decay rate over 2 pi, and the full width at half height.
    linewidths: Real = field(default_factory=lambda: np.empty(0))
    #: The columns of `loss`: the elements that have a Q, and the resistors.
    lossy_elements: tuple[str, ...] = ()
    #: Each element's share of each mode's linewidth, with a row per mode.
    loss: Real = field(default_factory=lambda: np.empty((0, 0)))
    #: How many motions have a linewidth above their frequency; None where `sectors` is.
    overdamped: int | None = 0
    #: Where modes were sought, for a circuit with lines or fitted data.
    band: tuple[float, float] | None = None
    #: Each fitted element, with the largest error of its S.
    fits: tuple[tuple[str, float], ...] = ()
    #: `Z0`, `eps_eff`, `delay`, `Z_even` and `Z_odd` of each line given by its cross-section.
    lines: tuple[LineConstants, ...] = ()

    @property
    def quality_factors(self) -> Real:
        """Frequency over linewidth, which is infinite for a mode that does not decay."""
        with np.errstate(divide="ignore"):
            return self.frequencies / self.linewidths


@dataclass(frozen=True, eq=False)
class CircuitMatrices(ReadOnlyArrays):
    """The doubled Lagrangian and its Hamiltonian x^T H x / 2, with x = (Phi, Q, Pi, P), in SI."""

    name: str
    source: str
    #: The elements whose voltages are Phi', and those whose currents are Q'.
    flux_coordinates: tuple[str, ...]
    charge_coordinates: tuple[str, ...]
    C: Real
    L: Real
    D: Real
    Y: Real
    Z: Real
    H: Real
    #: None where H is indefinite, which a warning then explains.
    S: Real | None
    omega: Real
    sectors: Sectors
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Cosine(ReadOnlyArrays):
    """U = -sum_k energies[k - 1] cos(k phi) of one junction or phase slip, where

    phi = offset + sum_a windings[a] theta_a + sum_m (coefficients[m] a_m + h.c.).
    """

    name: str
    #: "junction" or "phase_slip".
    kind: str
    energies: tuple[float, ...]
    offset: float
    coefficients: Complex
    #: Empty on the black-box route, which has no periodic variable theta.
    windings: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class BlackBoxHamiltonian(ReadOnlyArrays, Shown):
    """H / h = sum_m f_m a_m^+ a_m + sum_j (U_j beyond second order about its offset).

    With d = phi_j - offset_j, that remainder begins cubic[j] d^3 + quartic[j] d^4.
    """

    name: str
    source: str
    labels: tuple[str, ...]
    frequencies: Real
    cosines: tuple[Cosine, ...]
    cubic: Real
    quartic: Real
    warnings: tuple[Notice, ...]
