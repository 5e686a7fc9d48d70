"""The black-box Hamiltonian: normal modes, and each cosine's phase expanded in them."""

import numpy as np

from cqz.arrays import Array, Complex
from cqz.assembly import Nonlinear
from cqz.circuit import Circuit
from cqz.modes.analysis import tabulate
from cqz.modes.dense.solver import all_modes, dense_solution
from cqz.modes.linearise import linearise_lossless
from cqz.modes.results import BlackBoxHamiltonian, Cosine
from cqz.modes.shapes import TIE_BREAK

#: A real or imaginary part below this share of the mode's largest coefficient is rounding.
ROUNDING = 1e-12


def black_box_hamiltonian(circuit: Circuit) -> BlackBoxHamiltonian:
    """H / h = sum_m f_m a_m^+ a_m plus what the cosines hold beyond second order."""
    linear = linearise_lossless(circuit)
    solution = dense_solution(linear, all_modes(linear))
    table = tabulate(circuit, linear, solution)
    coefficients = cleaned(solution.coefficients * mode_phases(solution.coefficients))
    own = [k for k, each in enumerate(linear.network.nonlinear) if not each.is_linear]
    cosines = (linear.network.nonlinear[k] for k in own)
    rows = zip(cosines, table.equilibrium_phases, coefficients[own], strict=True)
    return BlackBoxHamiltonian(
        name=circuit.name,
        source=circuit.source,
        labels=table.labels,
        frequencies=table.frequencies,
        cosines=tuple(as_cosine(element, phase, row) for element, phase, row in rows),
        cubic=linear.derivatives[3][own] / 6,
        quartic=linear.derivatives[4][own] / 24,
        warnings=table.warnings,
    )


def as_cosine(
    element: Nonlinear, offset: float, coefficients: Complex, windings: tuple[int, ...] = ()
) -> Cosine:
    kind = "junction" if element.is_junction else "phase_slip"
    return Cosine(element.name, kind, element.energies, float(offset), coefficients, windings)


def mode_phases(coefficients: Array) -> Complex:
    """The factor for each mode, a column, that makes its largest coefficient real and positive."""
    rows, modes = coefficients.shape
    if rows == 0:
        return np.ones(modes, dtype=complex)
    sizes = np.abs(coefficients) * (1 - TIE_BREAK * np.arange(rows) / rows)[:, None]
    return np.asarray(np.exp(-1j * np.angle(coefficients[sizes.argmax(axis=0), range(modes)])))


def cleaned(coefficients: Complex) -> Complex:
    floor = ROUNDING * np.abs(coefficients).max(axis=0, initial=0.0)
    real, imaginary = (
        np.where(np.abs(p) > floor, p, 0.0) for p in (coefficients.real, coefficients.imag)
    )
    return np.asarray(real + 1j * imaginary)
