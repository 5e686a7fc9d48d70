"""Equilibria, Kerr terms and their warnings, against closed forms and exact levels."""

import random

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import cqz
from cqz.circuit.constants import EC_TIMES_C, EL_TIMES_L
from cqz.modes import black_box_hamiltonian
from tests.circuits import circuit, codes, dual_value, reference

TWO_PI = 2 * np.pi


def single_mode(EC, U2, U3, U4):
    return np.sqrt(8 * EC * U2), EC * (U4 / U2 - 5 * U3**2 / (3 * U2**2))


def test_transmon():
    found = cqz.analyze(circuit("J1 q 0 EJ=15GHz EC=0.25GHz"))
    f = np.sqrt(8 * 15e9 * 0.25e9)
    assert (*found.frequencies, *found.anharmonicities) == pytest.approx((f, -0.25e9))
    assert found.dressed_frequencies == pytest.approx([f - 0.25e9])
    assert found.phase_zpf[0] == pytest.approx([(2 * 0.25 / 15) ** 0.25])
    assert dict(zip(found.elements, found.participation[0], strict=True)) == pytest.approx(
        {"J1": 1, "J1.C": 1}
    )


@pytest.mark.parametrize("flux", [0.1, 0.3, 0.5, -0.45, 7.25])
def test_asymmetric_squid(flux):
    found = cqz.analyze(circuit("Ja q 0 EJ=20GHz EC=0.1GHz", f"Jb 0 q EJ=9GHz flux={flux}"))
    total = 20e9 + 9e9 * np.exp(-1j * TWO_PI * flux)
    assert (*found.frequencies, *found.anharmonicities) == pytest.approx(
        single_mode(0.1e9, abs(total), 0, -abs(total))
    )
    phases = [-np.angle(total), np.angle(total) + TWO_PI * flux]
    assert np.exp(1j * found.equilibrium_phases) == pytest.approx(np.exp(1j * np.array(phases)))
    assert found.participation.sum() == pytest.approx(2)


def snail_derivatives(flux, alpha=0.29, EJ=200e9):
    bias = TWO_PI * flux
    phi = brentq(lambda x: alpha * np.sin(x) + np.sin((x - bias) / 3), 0, bias, xtol=1e-15)
    small, large = alpha * np.exp(1j * phi), np.exp(1j * (phi - bias) / 3)
    return (
        EJ * (small + large / 3).real,
        -EJ * (small + large / 9).imag,
        -EJ * (small + large / 27).real,
    )


def snail(flux, *extra):
    large = [f"J{k} n{k} {f'n{k + 1}' if k < 2 else 0} EJ=200GHz" for k in range(3)]
    return circuit(f"Js n0 0 EJ=58GHz flux={flux}", *large, *(extra or ["C1 n0 0 EC=50MHz"]))


def test_a_snails_kerr_free_flux():
    expected = brentq(lambda flux: single_mode(50e6, *snail_derivatives(flux))[1], 0.3, 0.499)
    found = brentq(lambda flux: cqz.analyze(snail(flux)).anharmonicities[0], 0.3, 0.499)
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("flux", [0.2, 0.41, 0.48])
def test_a_snail_in_series_with_an_inductor(flux):
    U2, U3, U4 = snail_derivatives(flux)
    p = 1 / (1 + U2 / 40e9)
    expected = single_mode(50e6, p * U2, p**3 * U3, p**4 * (U4 - 3 * U3**2 / U2 * (1 - p)))
    found = cqz.analyze(snail(flux, "L1 n0 top EL=40GHz", "C1 top 0 EC=50MHz"))
    assert (*found.frequencies, *found.anharmonicities) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(30))
def test_the_lowest_well_of_one_variable(seed):
    rng = random.Random(seed)
    EJ, EJ2, EL, flux = 10.0, rng.uniform(-6, 6), 10 ** rng.uniform(-1.5, 1), rng.uniform(-2, 2)

    def energy(x):
        return EL * (x + TWO_PI * flux) ** 2 / 2 - EJ * np.cos(x) - EJ2 * np.cos(2 * x)

    grid = np.linspace(-25, 25, 50001)
    start = grid[energy(grid).argmin()]
    x = minimize_scalar(energy, bracket=(start - 1e-3, start, start + 1e-3), tol=1e-12).x
    found = cqz.analyze(
        circuit(f"J1 q 0 EJ={EJ}GHz EJ2={EJ2}GHz EC=1GHz", f"L1 q 0 EL={EL}GHz flux={flux}")
    )
    assert np.exp(1j * found.equilibrium_phases) == pytest.approx([np.exp(1j * x)], abs=1e-6)
    curvature = EL + EJ * np.cos(x) + 4 * EJ2 * np.cos(2 * x)
    assert found.frequencies == pytest.approx([1e9 * np.sqrt(8 * curvature)], rel=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_the_lowest_well_of_two_frustrated_phases(seed):
    rng = np.random.default_rng(seed)
    EJ, flux, EL = rng.uniform(3, 10, 3), rng.uniform(-1, 1, 3), 10 ** rng.uniform(-1, 0.5, 2)
    lines = [
        f"J{k} {ends} EJ={EJ[k]}GHz EC=1GHz flux={flux[k]}"
        for k, ends in enumerate(["a 0", "b 0", "a b"])
    ]
    found = cqz.analyze(circuit(*lines, f"La a 0 EL={EL[0]}GHz", f"Lb b 0 EL={EL[1]}GHz"))
    a, b = np.meshgrid(*[np.linspace(-13, 13, 1301)] * 2, sparse=True)
    phases = [a + TWO_PI * flux[0], b + TWO_PI * flux[1], a - b + TWO_PI * flux[2]]
    energy = (EL[0] * a**2 + EL[1] * b**2) / 2 - sum(
        E * np.cos(x) for E, x in zip(EJ, phases, strict=True)
    )
    lowest = np.unravel_index(energy.argmin(), energy.shape)
    expected = [np.broadcast_to(x, energy.shape)[lowest] for x in phases]
    assert np.exp(1j * found.equilibrium_phases) == pytest.approx(
        np.exp(1j * np.array(expected)), abs=0.04
    )


@pytest.mark.parametrize("flux", [0.3, 0.7, 3.45])
def test_fluxonium_with_a_hundred_junctions(flux):
    array = [f"Ja{k} n{k} {f'n{k + 1}' if k < 99 else 0} EJ=50GHz" for k in range(100)]
    found = cqz.analyze(circuit(f"J n0 0 EJ=5GHz EC=1GHz flux={flux}", *array))
    bias = TWO_PI * (flux - round(flux))
    x = brentq(lambda x: 5 * np.sin(x) + 50 * np.sin((x - bias) / 100), -1.5, 1.5)
    curvature = 5 * np.cos(x) + 0.5 * np.cos((x - bias) / 100)
    assert found.equilibrium_phases[0] == pytest.approx(x)
    assert found.frequencies == pytest.approx([1e9 * np.sqrt(8 * curvature)])


def test_negative_curvature_in_a_flux_qubit():
    lines = ["J1 a 0 EJ=100GHz EC=1GHz", "J2 b 0 EJ=100GHz EC=1GHz", "J3 a b EJ=40GHz flux=0.5"]
    found = cqz.analyze(circuit(*lines))
    assert found.frequencies == pytest.approx(1e9 * np.sqrt(8 * np.array([20, 100])))
    assert found.participation.sum(axis=1) == pytest.approx(2)


def test_a_circuit_and_its_dual_give_the_same_table():
    C, Cg, Cr, L, Lr = 300e-15, 30e-15, 400e-15, 3e-9, 1.4e-9
    original = cqz.Circuit(
        [
            cqz.Junction("X", ("q", "0"), 30e9, C=C, flux=0.3),
            cqz.Inductor("shunt", ("q", "0"), L),
            cqz.Capacitor("link", ("q", "r"), Cg),
            cqz.Capacitor("tank1", ("r", "0"), Cr),
            cqz.Inductor("tank2", ("r", "0"), Lr),
        ]
    )
    ratio = dual_value(1.0)
    dual = cqz.Circuit(
        [
            cqz.PhaseSlip("X", ("0", "m"), 30e9, L=C * ratio, ng=-0.3),
            cqz.Capacitor("shunt", ("m", "top"), L / ratio),
            cqz.Inductor("link", ("top", "0"), Cg * ratio),
            cqz.Inductor("tank1", ("top", "n"), Cr * ratio),
            cqz.Capacitor("tank2", ("n", "0"), Lr / ratio),
        ]
    )
    first, second = cqz.analyze(original), cqz.analyze(dual)
    assert first.sectors == second.sectors
    for key in (
        "frequencies",
        "dressed_frequencies",
        "anharmonicities",
        "cross_kerr",
        "participation",
        "phase_zpf",
        "equilibrium_phases",
    ):
        assert getattr(second, key) == pytest.approx(getattr(first, key), rel=1e-9), key
    assert cqz.spectrum(dual).energies == pytest.approx(cqz.spectrum(original).energies, abs=1e4)


@pytest.mark.parametrize("coupling", ["Cc a b 3pF", "G1 a 0 b 0 20", "Lc a b 0.3nH"])
def test_kerr_terms_match_exact_levels_where_the_phases_are_small(coupling):
    lines = [
        "J1 a 0 EJ=900GHz C=9pF flux=0.27",
        "L1 a 0 EL=1500GHz",
        "J2 b 0 EJ=700GHz C=5pF flux=0.1",
        "L2 b 0 EL=1900GHz",
    ]
    wiring = circuit(*lines, coupling)
    found, exact = cqz.analyze(wiring), cqz.spectrum(wiring, 9, 10.0)

    def level(*quanta):
        return exact.energies[np.abs(exact.energies - found.frequencies @ quanta).argmin()]

    shifts = [level(1, 0), level(0, 1)] - found.frequencies
    assert found.dressed_frequencies - found.frequencies == pytest.approx(shifts, rel=0.01)
    alphas = [level(2, 0) - 2 * level(1, 0), level(0, 2) - 2 * level(0, 1)]
    assert found.anharmonicities == pytest.approx(alphas, rel=0.02)
    assert found.cross_kerr[0, 1] == pytest.approx(
        level(1, 1) - level(1, 0) - level(0, 1), rel=0.02
    )


@pytest.mark.parametrize("seed", range(5))
def test_degenerate_modes_do_not_depend_on_the_solvers_basis(seed):
    """A ring of three equal transmons; node names and element order change the solver's input."""
    rng = random.Random(seed)
    nodes = rng.sample(["a", "b", "c"], 3)
    lines = [
        f"J{k} {node} 0 EJ=15GHz C={70e-15 * (1 + rng.random() * 1e-13)!r}"
        for k, node in enumerate(nodes)
    ]
    lines += [f"C{k} {nodes[k]} {nodes[k - 1]} 5fF" for k in range(3)]
    found = cqz.analyze(circuit(*rng.sample(lines, 6)))
    # The pair's own charging energy, spread over amplitudes at 15, 135 and 255 degrees.
    EC = EC_TIMES_C / 85e-15
    assert found.anharmonicities[:2] == pytest.approx([-EC / 2, -EC / 2])
    assert found.cross_kerr[0, 1] == pytest.approx(-EC / 3)
    assert found.labels[:2] == ("J0", "J1")


def test_equal_uncoupled_qubits_stay_apart():
    found = cqz.analyze(circuit(*(f"J{k} q{k} 0 EJ=15GHz EC=0.2GHz" for k in range(5))))
    assert found.labels == ("J0", "J1", "J2", "J3", "J4")
    assert found.anharmonicities == pytest.approx([-0.2e9] * 5)
    assert not codes(found)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("transmon_readout", set()),
        ("black_box_transmons", set()),
        ("cooper_pair_box", {"large-phase"}),
        ("deep_wells", {"low-well"}),
        ("tunable_coupler", {"close-modes"}),
        ("squid_half_flux", {"flat-potential"}),
    ],
)
def test_warnings_of_reference_circuits(name, expected):
    found = cqz.analyze(reference(name))
    assert codes(found) == expected
    assert all("cqz spectrum" in warning.message for warning in found.warnings)


def test_junctions_on_a_bare_gyrator_do_not_commute():
    found = cqz.analyze(
        circuit("J1 a 0 EJ=20GHz C=90fF", "J2 b 0 EJ=30GHz C=90fF", "G1 a 0 b 0 500")
    )
    assert "noncommuting-loops" in codes(found)


def test_an_exact_three_wave_resonance_is_finite_and_reported():
    """The second oscillator is tuned, through a weak coupling, to twice the first."""

    def found(L):
        return cqz.analyze(
            circuit(
                "J1 a 0 EJ=30GHz EC=0.1GHz flux=0.3",
                "L1 a 0 EL=60GHz",
                "Cc a b 1fF",
                "C2 b 0 1pF",
                f"L2 b 0 {L!r}",
            )
        )

    resonant = found(brentq(lambda L: found(L).frequencies @ [2, -1], 5e-11, 3e-10, xtol=1e-26))
    assert "three-wave-resonance" in codes(resonant)
    assert resonant.anharmonicities[0] == pytest.approx(-42e6, rel=0.02)


def test_a_resonance_among_modes_that_are_not_shown_is_not_reported():
    def found(L, **selection):
        lines = ["J1 a 0 EJ=30GHz EC=0.1GHz flux=0.3", "L1 a 0 EL=60GHz", "Cc a b 1fF"]
        slow = ["C3 c 0 1pF", "L3 c 0 20nH", "Cs c a 1fF"]
        return cqz.analyze(circuit(*lines, "C2 b 0 1pF", f"L2 b 0 {L!r}", *slow), **selection)

    L = brentq(lambda L: found(L).frequencies @ [0, 2, -1], 5e-11, 3e-10, xtol=1e-26)
    assert not found(L, modes=1).warnings
    (warning,) = found(L, modes=1, near=found(L).frequencies[2]).warnings
    assert warning.message.startswith("Mode 0 is closer to the sum or difference")


@pytest.mark.parametrize("link", ["Cg a c 9fF", "G1 a 0 c 0 900"])
def test_the_cubic_terms_of_some_modes_are_those_of_the_whole_table(link):
    cells = [
        f"J{n} {n} 0 EJ={E}GHz C=90fF flux=0.3\nL{n} {n} 0 {L}nH".splitlines()
        for n, E, L in (("a", 11, 5), ("b", 14, 3), ("c", 19, 2), ("d", 9, 1))
    ]
    lines = (line for cell in cells for line in cell)
    chain = circuit(*lines, "C1 a b 9fF", "C2 b c 9fF", "C3 c d 9fF", link)
    whole = cqz.analyze(chain)
    some = cqz.analyze(chain, modes=2, near=whole.frequencies[1:3].mean())
    assert some.dressed_frequencies == pytest.approx(whole.dressed_frequencies[1:3], rel=1e-12)
    assert some.cross_kerr == pytest.approx(whole.cross_kerr[1:3, 1:3], rel=1e-10)


def test_a_quartic_minimum_is_refused():
    with pytest.raises(cqz.RefusalError, match="curvature vanishes"):
        cqz.analyze(circuit("J1 q 0 EJ=10GHz EC=1GHz flux=0.5", f"L1 q 0 {EL_TIMES_L / 10e9!r}"))


def test_black_box_coefficients_are_complex_only_without_reciprocity():
    reciprocal = black_box_hamiltonian(reference("tunable_coupler"))
    assert not any(cosine.coefficients.imag.any() for cosine in reciprocal.cosines)
    first, second = black_box_hamiltonian(reference("black_box_transmons")).cosines
    assert (first.coefficients * second.coefficients.conj()).imag.all()
    # Two junctions' phases commute.
    assert (first.coefficients @ second.coefficients.conj()).imag == pytest.approx(0, abs=1e-14)


def test_a_well_that_only_a_collective_slip_reaches():
    """Six bistable SNAILs in a loop; each one's energy is a function of the phase across it."""
    lines = ["L n0 n6 EL=500GHz flux=0.2", "C n0 n6 1pF"]
    for k in range(6):
        lines += [f"Ja{k} n{k} m{k} EJ=200GHz", f"Jb{k} m{k} n{k + 1} EJ=200GHz"]
        lines.append(f"Js{k} n{k} n{k + 1} EJ=100GHz flux=0.33")
    x = np.arange(-1500, 1501) * 0.01
    one = -400 * np.abs(np.cos(x / 2)) - 100 * np.cos(x + TWO_PI * 0.33)
    # The least energy of the chain for each total phase, by adding one SNAIL at a time.
    chain = one
    for _ in range(5):
        padded = np.pad(chain, 700, constant_values=np.inf)
        chain = np.min([padded[700 - k :][: len(x)] + one[1500 + k] for k in range(-700, 701)], 0)
    lowest = (chain + 250 * (x + TWO_PI * 0.2) ** 2).min()
    found = cqz.analyze(circuit(*lines))
    heights = np.array([100 if name.startswith("Js") else 200 for name in found.nonlinear_elements])
    current = (heights * np.sin(found.equilibrium_phases))[[0, -6]].sum()
    energy = current**2 / 1000 - heights @ np.cos(found.equilibrium_phases)
    assert energy == pytest.approx(lowest, abs=0.1)


@pytest.mark.parametrize("fluxes", [(0.3, 0), (0, 0.4), (0.2, -0.35)])
@pytest.mark.parametrize("secondary", ["L3 b 0 30nH", "J2 b 0 EJ=3GHz C=20fF"])
def test_flux_on_perfectly_coupled_inductors_is_the_limit_of_tight_coupling(secondary, fluxes):
    def coupled(k):
        windings = [
            f"L1 a 0 20nH flux={fluxes[0]}",
            f"L2 0 b 45nH flux={fluxes[1]}",
            f"K L1 L2 {k}",
        ]
        return circuit("J1 a 0 EJ=5GHz C=30fF", secondary, *windings)

    exact, limit = coupled(1), coupled(0.99999999)
    found, expected = cqz.analyze(exact), cqz.analyze(limit)
    assert found.equilibrium_phases == pytest.approx(expected.equilibrium_phases, abs=1e-6)
    assert found.frequencies == pytest.approx(expected.frequencies[:1], rel=1e-6)
    # The leakage mode's zero-point motion shifts the levels as sqrt(1 - k); this takes it out.
    levels = 2 * cqz.spectrum(limit).energies - cqz.spectrum(coupled(0.99999996)).energies
    assert cqz.spectrum(exact).energies == pytest.approx(levels, abs=1e4)
