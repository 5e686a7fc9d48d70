"""Wavefunctions against closed forms, a grid solver, and Schroedinger's equation in node phases."""

import math
import pickle
import re
from itertools import product

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.linalg import eigh_tridiagonal
from scipy.ndimage import correlate1d
from scipy.special import eval_hermite, mathieu_a, mathieu_cem, mathieu_sem

import cqz
from cqz.design.spectrum import SpectrumSeries
from tests.circuits import circuit, reference
from tests.quantum.nodal import EC_TIMES_C, EL_TIMES_L, NodeModel, random_circuit

#: The first derivative to the tenth order in the step.
STENCIL = np.array([-2, 25, -150, 600, -2100, 0, 2100, -600, 150, -25, 2]) / 2520


def hermite(n, x, length):
    norm = math.sqrt(2**n * math.factorial(n) * math.sqrt(math.pi) * length)
    return eval_hermite(n, x / length) * np.exp(-((x / length) ** 2) / 2) / norm


def on_a_grid(phases, U, EC, count):
    """Energies above the bottom of U, and states, by finite differences on a finer grid."""
    x = np.linspace(phases[0], phases[-1], 20 * (len(phases) - 1) + 1)
    hop = 4 * EC / (x[1] - x[0]) ** 2
    E, states = eigh_tridiagonal(
        U(x) + 2 * hop, np.full(len(x) - 1, -hop), select="i", select_range=(0, count - 1)
    )
    return E, states[::20].T / math.sqrt(x[1] - x[0])


def distance(found, expected):
    return min(np.abs(found - sign * expected).max() for sign in (1, -1))


def test_an_oscillator_has_hermite_functions():
    EC, EL = EC_TIMES_C / 100e-15 * 1e9, EL_TIMES_L / 10e-9 * 1e9
    found = cqz.spectrum(circuit("C1 a 0 100fF", "L1 a 0 10nH"), 5)
    for n in range(5):
        phases, amplitudes = wave = found.wavefunction(f"L1:{n}")
        assert distance(amplitudes, hermite(n, phases, (8 * EC / EL) ** 0.25)) < 1e-7
        assert (wave.axes, wave.weight, amplitudes.dtype) == (("L1",), 1.0, float)
    assert wave.potential == pytest.approx(EL * phases**2 / 2 - math.sqrt(2 * EC * EL), abs=1e3)


@pytest.mark.parametrize("ng", [0.0, 0.5, 1.5])
def test_an_island_has_mathieu_functions(ng):
    """With phi = 2 z + pi, those of even order have the period 2 pi, and the others change sign."""
    EJ, EC = 3e9, 1e9
    found, q = cqz.spectrum(circuit(f"J1 q 0 EJ={EJ}Hz EC={EC}Hz ng={ng}"), 4), EJ / (2 * EC)
    ce, se = mathieu_cem, mathieu_sem
    orders = [(se, 1), (ce, 1), (se, 3), (ce, 3)] if ng else [(ce, 0), (se, 2), (ce, 2), (se, 4)]
    for level, (function, order) in enumerate(orders):
        phases, amplitudes = wave = found.wavefunction(level)
        expected = function(order, q, np.degrees(phases - math.pi) / 2)[0] / math.sqrt(math.pi)
        assert distance(amplitudes, expected) < 1e-5
    assert phases[[0, -1]] == pytest.approx([-math.pi, math.pi])
    if not ng:
        assert wave.potential == pytest.approx(-EJ * np.cos(phases) - EC * mathieu_a(0, q), abs=1e3)


def test_an_offset_charge_turns_the_phase_round_the_circle():
    _, amplitudes = cqz.spectrum(circuit("J1 q 0 EJ=3GHz EC=1GHz ng=0.2")).wavefunction("ground")
    assert amplitudes[-1] / amplitudes[0] == pytest.approx(np.exp(-0.4j * math.pi))


@pytest.mark.parametrize("carrier", ["J1", "L1"])
def test_a_fluxonium_lies_over_its_potential_whichever_element_has_the_flux(carrier):
    own, other = ("flux=0.3", "") if carrier == "J1" else ("", "flux=-0.3")
    found = cqz.spectrum(circuit(f"J1 q 0 EJ=4GHz EC=1GHz {own}", f"L1 q 0 EL=1GHz {other}"), 5)
    phases = found.wavefunction(0).phases

    def U(x):
        return 1e9 * ((x - 0.6 * math.pi) ** 2 / 2 - 4 * np.cos(x))

    energies, states = on_a_grid(phases, U, 1e9, 5)
    for level, expected in enumerate(states):
        assert distance(found.wavefunction(level).amplitudes, expected) < 2e-3
    assert found.wavefunction(0).potential == pytest.approx(U(phases) - energies[0], abs=1e4)


@pytest.mark.parametrize("name", ["fluxonium", "transmon_readout", "gyrator_fluxoniums"])
def test_the_gauge_is_that_of_the_matrix_elements(name):
    found = cqz.spectrum(reference(name), 4, matrix_elements=["J1"])
    waves = [found.wavefunction(k) for k in range(4)]
    phases = np.atleast_2d(waves[0].phases)
    x = np.meshgrid(*phases, indexing="ij")[waves[0].axes.index("J1")]
    products = np.array([[a.amplitudes.conj() * b.amplitudes for b in waves] for a in waves])
    both = np.array([products, products * x])
    for axis in phases[::-1]:
        both = trapezoid(both, axis)
    assert both[0] == pytest.approx(np.eye(4), abs=1e-6)
    assert both[1] == pytest.approx(found.operator("J1", "phase"), abs=1e-4)


def residual(chip, wave):
    """|(H - E) psi| in gigahertz, and the spread of U less cqz's. H is in the nodes' phases."""
    nodes = sorted({node for each in chip.elements for node in each.nodes} - {"0"})
    across = {
        each.name: np.array([(n == each.nodes[0]) - (n == each.nodes[1]) for n in nodes], float)
        for each in chip.elements
    }
    shift = {each.name: 2 * math.pi * getattr(each, "flux", 0.0) for each in chip.elements}
    sums = [re.findall(r"(-? ?[\d.e-]+ )?([JLM]\d+)", name) for name in wave.axes]
    sums = [[(float(w.replace(" ", "") or 1), name) for w, name in each] for each in sums]
    A, b = (np.array([sum(w * of[e] for w, e in each) for each in sums]) for of in (across, shift))
    axes = np.atleast_2d(wave.phases)
    mesh = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    C = sum(e.C * np.outer(*[across[e.name]] * 2) for e in chip.elements if e.name[0] == "C")

    def spread(turns):
        """cqz takes whole flux quanta out of the biases, which turns its phases by 2 pi."""
        phi, U = (mesh[..., ::8, :] - b - 2 * math.pi * np.array(turns)) @ np.linalg.inv(A).T, 0.0
        for each in chip.elements:
            own = phi @ across[each.name] + shift[each.name]
            if isinstance(each, cqz.Inductor):
                U = U + EL_TIMES_L / each.L * own**2 / 2
            elif isinstance(each, cqz.Junction):
                heights = enumerate([each.EJ, *each.harmonics], start=1)
                U = U - sum(EJ / 1e9 * np.cos(k * own) for k, EJ in heights)
        return np.ptp(U - wave.potential[..., ::8] / 1e9)

    def slope(values, k):
        return correlate1d(values, STENCIL, axis=k) / (axes[k][1] - axes[k][0])

    psi, inside = wave.amplitudes, (slice(10, -10),) * len(axes)
    kinetic = np.ndenumerate(4 * EC_TIMES_C * A @ np.linalg.inv(C) @ A.T)
    T = -sum(value * slope(slope(psi, i), j) for (i, j), value in kinetic)
    left = (T + (wave.potential - wave.energy) / 1e9 * psi)[inside]
    return np.linalg.norm(left) / np.linalg.norm(psi), min(
        map(spread, product(range(-2, 3), repeat=len(axes)))
    )


@pytest.mark.parametrize("seed", [0, 2, 6, 7, 9, 16, 25, 36])
def test_random_circuits_obey_schroedingers_equation(seed):
    chip = random_circuit(seed, most_nodes=2)
    chip = cqz.Circuit([each for each in chip.elements if not isinstance(each, cqz.Gyrator)])
    found, expected = cqz.spectrum(chip, 4, 10.0), NodeModel(chip).levels(4, 25)
    for level in range(4):
        wave = found.wavefunction(level)
        assert wave.energy == pytest.approx(1e9 * expected[level], abs=1e5)
        left, spread = residual(chip, wave)
        # A state's error is the root of its energy's, and H magnifies that.
        assert left < 0.003
        assert spread < 1e-6


def test_a_zero_pi_qubit_is_shown_in_the_sum_and_the_difference_of_its_junctions():
    EJ, EL, flux = 10e9, 0.04e9, 0.23
    lines = [f"J1 a b EJ={EJ}Hz EC=20GHz flux={flux}", f"J2 c 0 EJ={EJ}Hz EC=20GHz"]
    lines += [f"L1 b c EL={EL}Hz", f"L2 0 a EL={EL}Hz", "C1 a c EC=0.1GHz", "C2 b 0 EC=0.1GHz"]
    wave = cqz.spectrum(circuit(*lines), 2).wavefunction("ground")
    assert wave.axes == ("0.5 J1 - 0.5 J2", "0.5 J1 + 0.5 J2")
    theta, phi = np.meshgrid(*wave.phases, indexing="ij")
    U = -2 * EJ * np.cos(theta) * np.cos(phi) + EL * (phi - math.pi * flux) ** 2
    assert np.ptp(wave.potential - U) < 1e3
    assert wave.weight == pytest.approx(1.0)


def test_an_array_fluxonium_is_nearly_one_with_an_inductor():
    found = cqz.spectrum(cqz.example("fluxonium_array"), 3)
    waves = [found.wavefunction(k) for k in range(3)]
    phases, U = waves[0].phases, waves[0].potential
    # Its EC is that which gives the ground state the energy 0, by the virial of its own state.
    slopes = np.gradient(waves[0].amplitudes, phases)
    EC = -trapezoid(U * waves[0].amplitudes ** 2, phases) / trapezoid(4 * slopes**2, phases)
    energies, states = on_a_grid(phases, lambda x: np.interp(x, phases, U), EC, 3)
    assert energies == pytest.approx(found.energies, abs=2e7)
    assert all(distance(w.amplitudes, e) < 5e-3 for w, e in zip(waves, states, strict=True))
    assert (waves[1].axes, waves[1].label) == (("Jq",), "Jq:1")


def test_a_squid_with_a_flux_line_is_one_junction_about_its_own_minimum():
    lines = ["Cq q 0 81fF", "Ja q 0 EJ=9GHz C=2fF", "Jb q s EJ=6GHz C=2fF"]
    lines += ["Ls s 0 15pH flux=0.3", "Lf f 0 100pH", "Kf Ls Lf 0.05", "Rf f 0 50"]
    wave = cqz.spectrum(circuit(*lines), 3).wavefunction("Jb:1")
    # The warning about fast modes gives the factor by which they weaken Jb.
    merged, EC = 9e9 + 6e9 / 1.0205 * np.exp(-0.6j * math.pi), 1e9 * EC_TIMES_C / 85e-15
    assert wave.axes == ("Ja",)
    assert abs(wave.phases.mean()) == pytest.approx(abs(np.angle(merged)), abs=2e-3)
    z = np.degrees(wave.phases - wave.phases.mean() - math.pi) / 2
    expected = mathieu_sem(2, abs(merged) / (2 * EC), z)[0] / math.sqrt(math.pi)
    assert distance(wave.amplitudes, expected) < 2e-3


def test_resonators_beyond_two_variables_are_left_out_and_take_their_weight():
    """A qubit holds (g / detuning)^2 of a photon, which is then in no product with the others."""
    chip = cqz.example("purcell_filter")
    found, (g,) = cqz.spectrum(chip, 3), cqz.quantities(chip, ["g(J1, Lr)"]).values
    wave, shared = found.wavefunction("J1:1"), (g.value / np.diff(found.energies)[1]) ** 2
    assert wave.axes == ("J1",)
    assert 0.8 * shared < 1 - wave.weight < 2.2 * shared


def test_a_gyrator_among_the_variables_that_are_left_out_makes_the_states_complex():
    _, amplitudes = cqz.spectrum(reference("black_box_transmons"), 2).wavefunction(1)
    assert abs((amplitudes**2).sum()) < 0.999 * (np.abs(amplitudes) ** 2).sum()


def test_a_flux_qubit_keeps_its_states_beside_two_resonators():
    lines = ["J1 a 0 EJ=50GHz EC=1GHz", "J2 b 0 EJ=50GHz EC=1GHz"]
    lines += ["J3 a b EJ=36GHz EC=1.4GHz flux=0.49"]
    more = ["Ca a r 0.01fF", "Cr r 0 400fF", "Lr r 0 1nH", "Cb b s 0.01fF", "Cs s 0 400fF"]
    alone, beside = (
        cqz.spectrum(circuit(*each), 2).wavefunction("J3:1")
        for each in (lines, [*lines, *more, "Ls s 0 1.3nH"])
    )
    assert beside.amplitudes == pytest.approx(alone.amplitudes, abs=1e-3)


def test_each_point_of_a_sweep_has_its_own_wavefunctions_and_keeps_them_in_a_pickle():
    fluxes = np.linspace(0.0, 0.2, 30)
    chips = [circuit("J1 q 0 EJ=0.01GHz EC=1GHz", f"L1 q 0 EL=4GHz flux={f}") for f in fluxes]
    middle = SpectrumSeries(2).solve_all(chips)[11]
    assert middle.method == "reduced-basis"
    phases, amplitudes = pickle.loads(pickle.dumps(middle)).wavefunction("ground")
    mean = trapezoid(phases * amplitudes**2, phases)
    assert mean == pytest.approx(-2 * math.pi * fluxes[11], abs=2e-3)


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (6, "levels 0 to 5"),
        (-1, "levels 0 to 5"),
        ("J1:7", "none of these 6 levels is J1:7"),
        ("J1:1 J1:2", "named twice"),
        ("J9:1", "names no mode"),
        (1.5, "not a state"),
    ],
)
def test_a_state_that_the_spectrum_lacks(state, words):
    with pytest.raises(cqz.InputError, match=words):
        cqz.spectrum(cqz.example("fluxonium")).wavefunction(state)


def test_three_qubits_have_no_picture():
    with pytest.raises(cqz.RefusalError, match="one or two variables, and there are 3"):
        cqz.spectrum(cqz.example("tunable_coupler"), 2).wavefunction(0)
