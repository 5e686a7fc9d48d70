"""In deep wells the bands are levels, with labels and quantities as far as their widths allow."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.constants import e, h

import cqz
from tests.circuits import codes
from tests.quantum.magnetic_cell import ONE_QUANTUM, cell_of, edges_of, pair

EJ, C = (15e9, 12e9), (80e-15, 80e-15)


@cache
def reference(flux, count=6, energies=EJ):
    return edges_of(cell_of(flux, energies, C, reach=9.5).subbands(count))


def linearised(R, energies, capacitance):
    """The two frequencies of Fock and Darwin, and each phase's variance in each mode (a column)."""
    squares = 8 * e**2 / 2 / h / capacitance * np.array(energies)
    cyclotron = 1 / (math.tau * R * capacitance)
    f = np.sqrt(np.sort(np.roots([1, -squares.sum() - cyclotron**2, squares.prod()])))
    shapes = np.array([(cyclotron * f) ** 2, (squares[0] - f**2) ** 2])
    # Half a quantum is the mean of the kinetic and the potential energy.
    energy = np.array(energies) @ shapes + energies[0] / squares[0] * f**2 * shapes.sum(axis=0)
    return f, shapes * f / energy


@pytest.mark.parametrize("R", [50.0, 400.0, 3000.0])
def test_deep_wells_give_the_linear_modes_with_their_kerr_terms(R):
    energies, capacitance = (300e9, 240e9), 1.6e-12
    f, variances = linearised(R, energies, capacitance)
    chi = -np.einsum("j,jm,jn->mn", energies, variances, variances)
    found = cqz.quantities(
        pair(ONE_QUANTUM / R, energies, (capacitance,) * 2),
        ["f01(0)", "f01(1)", "anharmonicity(0)", "zz(0, 1)"],
    )
    f01, other, anharmonicity, zz = (each.value for each in found.values)
    # The next order is smaller by about the variance of a phase, which is below 0.012.
    assert [f01 - f[0], other - f[1]] == pytest.approx(chi.sum(axis=1) / 2, rel=0.02)
    assert (anharmonicity, zz) == pytest.approx((chi[0, 0] / 2, chi[0, 1]), rel=0.05)
    assert found.complete


def test_flat_bands_have_labels_and_shifts():
    found, expected = cqz.spectrum(pair(16, EJ, C)), reference(16)[:, 0]
    assert found.labels[:3] == ("ground", "J2:1", "J2:2")
    assert found.dressed[0][1:] == pytest.approx(
        (expected[1], expected[2] - 2 * expected[1]), abs=2e3
    )
    assert found.shifts[0].value == pytest.approx(expected[5] - expected[3] - expected[1], abs=1e4)


@pytest.mark.parametrize("flux", [Fraction(49, 3), Fraction(9, 2), Fraction(4, 3), Fraction(1, 3)])
def test_every_energy_of_a_band_is_within_its_level_s_error(flux):
    """The flux is a little off the fraction, and the memory too small for it, so the well tells."""
    names = [f"level({k})" for k in range(1, 5)]
    found = cqz.quantities(pair(float(flux) * (1 + 2e-8), EJ, C), names, "50 MHz", memory=3e6)
    for value, band in zip(found.values, reference(flux, 5)[1:], strict=True):
        assert np.abs(band - value.value).max() <= value.error + 300.0
        assert value.error_terms["band width"] > 0


def test_a_quantity_is_given_only_if_its_bands_are_narrower_than_its_tolerance():
    shallow, expected = pair(6, (8e9, 7e9), C), reference(6, 2, (8e9, 7e9))
    width = np.ptp(expected[1])
    (fine,) = cqz.quantities(shallow, ["f01(0)"], width / 2).values
    assert (fine.value, fine.converged) == (None, True)
    assert "bands" in fine.reason
    for tolerance in (2 * width, f"{200 * width / expected[1, 0]}%"):
        (loose,) = cqz.quantities(shallow, ["f01(0)"], tolerance).values
        assert np.abs(expected[1] - loose.value).max() <= loose.error <= 2 * width


def test_wide_bands_have_no_quantities_and_no_states():
    gkp = cqz.example("gkp_qubit")
    found = cqz.quantities(gkp, ["f01(J1)", "anharmonicity(J1)", "level(1)", "T1(J1)"])
    assert all(each.value is None and "bands" in each.reason for each in found.values)
    spectrum = cqz.spectrum(gkp)
    assert (spectrum.dressed, spectrum.shifts) == ((), ())
    for asked in (
        lambda: spectrum.wavefunction(0),
        lambda: cqz.spectrum(gkp, matrix_elements=["J1"]),
    ):
        with pytest.raises(cqz.RefusalError, match="too wide"):
            asked()


def test_matrix_elements_and_a_drive_in_one_well():
    energies, capacitance, R = (300e9, 240e9), 1.6e-12, 400.0
    variances = linearised(R, energies, capacitance)[1]
    lines = [f"J{k + 1} {'ab'[k]} 0 EJ={energies[k]}Hz C={capacitance}F" for k in range(2)]
    text = f"elements: [{', '.join(lines)}, G1 a 0 b 0 {R}]\n"
    driven = cqz.loads(text + "drives: {d: {charge: J2, amplitude: 10 kHz}}")
    names = [f"{kind}(J2, ground, J2:1)" for kind in ("phase", "charge")]
    phase, charge, rabi = cqz.quantities(driven, [*names, "rabi(d, ground, J2:1)"]).values
    assert phase.value == pytest.approx(math.sqrt(variances[1, 0]), rel=0.01)
    assert rabi.value == pytest.approx(1e4 * charge.value, rel=1e-3)


def test_a_weak_gyrator_in_a_lossy_circuit_has_bands_too():
    """Each level is then as wide as its charge dispersion, which is 0.27 MHz for J2:2."""
    lossy = pair(Fraction(1, 2), EJ, (79e-15, 80e-15), "Cd a p 1fF", "R1 p 0 50")
    f01, anharmonicity = cqz.quantities(lossy, ["f01(J2)", "anharmonicity(J2)"], "30 kHz").values
    assert np.abs(reference(Fraction(1, 2), 2)[1] - f01.value).max() <= f01.error
    assert anharmonicity.value is None
    assert "bands" in anharmonicity.reason


def test_a_chip_counts_the_bands_of_its_pair_alone():
    """The transmons of a chain have their own offset charges, and no bands."""
    chain = [f"Jq{k} q{k} 0 EJ={8 + k}GHz C=80fF" for k in range(12)]
    chain += [f"Cq{k} q{k} q{k + 1} 0.2fF" for k in range(11)]
    chip = pair(0.01, (6.5e9, 24e9), C, *chain, "Cx b q11 0.2fF", "Cd b p 0.1fF", "R1 p 0 50")
    found = cqz.quantities(chip, ["f01(J1)", "f01(Jq0)"], "10 kHz")
    first, far = found.values
    assert first.value is None
    assert "bands" in first.reason
    assert far.converged
    assert far.value == pytest.approx(math.sqrt(8 * 8e9 * 0.2415e9) - 0.26e9, rel=2e-3)
    assert "noncommuting-loops" in codes(found)


def test_a_line_beside_flat_bands():
    """Far below its first mode a shorted line is a short, so Cg adds to the junction's own C."""
    found = cqz.spectrum(pair(16, EJ, (79e-15, 80e-15), "Cg a t 1fF", "T1 t 0 Z0=50 TD=0.3ps"), 3)
    assert found.energies == pytest.approx(reference(16)[:3, 0], abs=3e4)
    assert found.labels == ("ground", "J2:1", "J2:2")
