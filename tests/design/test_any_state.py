"""Energies, couplings and matrix elements of named states, and g3, against other methods."""

import math
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import polar
from scipy.optimize import brentq, minimize

import cqz
from cqz.circuit.quantity_names import parse_quantity
from cqz.design.evaluation import QuantitySeries
from cqz.design.values.choice import chip_values
from cqz.design.values.exact import ModelValues
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.stiff.choice import LevelsWanted
from tests.circuits import circuit, coupler_lattice
from tests.cli.running import cqz as run
from tests.design.product_states import CUTOFFS, ProductStates, random_three_modes
from tests.quantum.embedded.comparisons import drawn_chip, excess
from tests.quantum.nodal import EC_TIMES_C, EL_TIMES_L, NodeModel, random_circuit
from tests.quantum.plane_waves import converged_levels

FLUXONIUM = ["J1 q 0 EJ=4GHz EC=1GHz", "L1 q 0 EL=1GHz flux=0.3"]
CZ = "g(J1:1 J2:1, J1:2)"


def values(chip, *names, **options):
    return cqz.quantities(chip, list(names), **options).values


def pair(EJ, *more):
    lines = ["J1 a 0 EJ=15GHz C=80fF", f"J2 b 0 EJ={EJ}GHz C=80fF", "Cc a b 0.3fF"]
    return circuit(*lines, *more)


@pytest.mark.parametrize("name", ["states", "three_wave"])
def test_the_reference_files(name):
    run("check", Path(__file__).parents[1] / "reference" / "drives" / f"{name}.yaml")


@pytest.mark.parametrize("more", [(), ("Cd a d 0.1fF", "Rd d 0 50")], ids=["exact", "embedded"])
def test_states_of_one_quantum_give_the_quantities_of_modes(more):
    names = ["energy(J1:1 J2:0)", "f01(J1)", "g(J1:1, J2:1)", "g(J1, J2)", "energy(ground)"]
    names += ["energy(J1:1 J2:1) - f01(J1) - f01(J2)", "zz(J1, J2)"]
    energy, f01, of_states, g, ground, rest, zz = values(pair(13, *more), *names)
    assert (energy.value, of_states.value, ground.value, ground.error) == (f01.value, g.value, 0, 0)
    assert rest.value == pytest.approx(zz.value, abs=1e-3)


def nodal_excesses(seed, most_nodes=2):
    """Each level's energy, and each junction's matrix elements, over their stated errors."""
    chip = random_circuit(seed, most_nodes)
    chip = cqz.Circuit([each for each in chip.elements if not isinstance(each, cqz.Gyrator)])
    model, labels, expected = NodeModel(chip), cqz.spectrum(chip, 5).labels, []
    junctions = [each for each in chip.elements if isinstance(each, cqz.Junction)]
    for kept, scale in ((40, 1.2), (30, 1.0)):
        E, states, charges = model.states(5, kept, scale)
        moved = (
            np.moveaxis(np.tensordot(n, states, (1, 1 + k)), 0, 1 + k)
            for k, n in enumerate(charges)
        )
        n = np.array([states.reshape(5, -1).conj() @ each.reshape(5, -1).T for each in moved])
        own = {f"energy({label})": 1e9 * E[k] for k, label in enumerate(labels) if label}
        for each in junctions:
            across = model.phase[each.nodes[0]] - model.phase[each.nodes[1]]
            rates = np.abs(np.tensordot(across @ model.charging, n, 1))
            for k, m in ((0, 1), (1, 2), (0, 2), (1, 4)) if all(labels) else ():
                between = f"({each.name}, {labels[k]}, {labels[m]})"
                own[f"charge{between}"] = rates[k, m] / (across @ model.charging @ across)
                if all(np.array(model.extended)[across != 0]) and E[m] - E[k] > 0.01:
                    own[f"phase{between}"] = rates[k, m] / (E[m] - E[k])
        expected.append(own)
    fine, rough = expected
    found = {e.name: e for e in values(chip, *fine) if e.value is not None and e.error}
    # ARPACK stops at a residual of 1e-9 of the energies.
    floors = {name: 1.0 if name[0] == "e" else 1e-7 for name in found}
    return {n: excess(e, fine[n], floors[n] + abs(fine[n] - rough[n])) for n, e in found.items()}


@pytest.mark.parametrize("seed", [0, 2, 7, 9, 16, 17])
def test_random_circuits_have_the_levels_and_matrix_elements_of_node_quantization(seed):
    excesses = nodal_excesses(seed)
    assert len(excesses) >= 8
    assert max(excesses.values()) <= 1


def dense_g(model, first, second):
    """The manual's definition, for two states that are given as the level of each variable."""
    rows = np.array([model._vectors[(model._states == e).all(axis=1)][0] for e in (first, second)])
    levels = np.argsort(-(rows**2).sum(axis=0))[:2]
    W = polar(rows[:, levels])[0]
    return 1e9 * abs((W @ np.diag(model._levels[levels]) @ W.T)[0, 1])


def coupling_excesses(seed):
    chip = random_three_modes(seed)
    names = [each.name for each in chip.elements]
    modes = [f"J{k}" if f"J{k}" in names else f"L{k}" for k in range(3)]
    models = [ProductStates(chip, cutoff) for cutoff in CUTOFFS]
    order = np.argsort([models[0]._place[each] for each in modes])
    pairs = [((1, 1, 0), (2, 0, 0)), ((1, 0, 1), (0, 1, 1)), ((0, 0, 0), (1, 1, 0))]
    pairs += [((0, 1, 0), (2, 0, 0)), ((2, 1, 0), (3, 0, 0))]

    def text(state):
        return " ".join(f"{mode}:{n}" for mode, n in zip(modes, state, strict=True))

    found = QuantitySeries([f"g({text(a)}, {text(b)})" for a, b in pairs], lenient=True)(chip)
    for states, g in zip(pairs, found.values, strict=True):
        if g.value is not None:
            fine, rough = (dense_g(each, *np.array(states)[:, order]) for each in models)
            yield excess(g, fine, 1e-2 + abs(fine - rough))


@pytest.mark.parametrize("seed", [0, 9, 11])
def test_random_couplings_are_those_of_a_dense_product_basis(seed):
    excesses = list(coupling_excesses(seed))
    assert len(excesses) == 5
    assert max(excesses) <= 1


@pytest.mark.parametrize("more", [(), ("Cd a d 0.01fF", "Rd d 0 50")], ids=["exact", "embedded"])
def test_the_cz_coupling_is_smooth_through_resonance_and_there_half_the_splitting(more):
    def splitting(EJ):
        lines = ["J1 a 0 EJ=15GHz", f"J2 b 0 EJ={EJ}GHz", "C1 a 0 80fF", "C2 b 0 80fF"]
        return np.diff(converged_levels(circuit(*lines, "Cc a b 0.3fF"), 6, 11e9)[0])[4]

    def detuning(EJ):
        return values(pair(EJ), "f01(J2) - f01(J1) - anharmonicity(J1)")[0].value

    near = 13.2 - 0.6 * detuning(13.2) / (detuning(13.8) - detuning(13.2))
    EJs = near + np.array([-0.6, -0.1, -0.03, 0, 0.03, 0.1, 0.6])
    found = np.array([[e.value for e in values(pair(EJ, *more), CZ, "g(J1, J2)")] for EJ in EJs])
    ratios = found[:, 0] / found[:, 1] / math.sqrt(2)
    # n_12 / n_01 lacks half the anharmonicity over the frequency.
    assert ratios == pytest.approx(1 - 0.27 / 5.1 / 2, abs=2e-3)
    assert ratios == pytest.approx(np.polyval(np.polyfit(EJs, ratios, 4), EJs), abs=1e-5)
    squares = np.poly1d(np.polyfit(EJs[2:5] - near, [splitting(EJ) ** 2 for EJ in EJs[2:5]], 2))
    assert 2 * found[3, 0] == pytest.approx(math.sqrt(squares(squares.deriv().r[0])), rel=1e-3)


def test_qubits_that_share_a_junction_have_a_cz_coupling_too():
    """A gmon's modes are spread over its variables. At resonance g is still half the splitting."""

    def gmon(EJ):
        lines = ["C1 a 0 80fF", "C2 b 0 80fF", "J1 a 0 EJ=12GHz", f"J2 b 0 EJ={EJ}GHz"]
        return circuit(*lines, "Cc a b 25fF", "Jc a b EJ=3.3GHz")

    def splitting(EJ):
        return np.diff(cqz.spectrum(gmon(EJ), 6).energies)[4]

    least = minimize(lambda x: splitting(x[0]) / 1e6, [10.8], method="Nelder-Mead", tol=1e-2)
    at, beside = (values(gmon(least.x[0] + step), CZ)[0].value for step in (0, 0.1))
    assert 2 * at == pytest.approx(1e6 * least.fun, rel=2e-2)
    assert beside == pytest.approx(at, rel=0.2)


def test_uncoupled_and_linear_modes():
    lines = ["C1 a 0 100fF", "L1 a 0 10nH", "C2 b 0 100fF", "L2 b 0 8nH", "Cc a b 1fF"]
    lines += ["J1 q 0 EJ=4GHz EC=1GHz", "Lq q 0 EL=1GHz flux=0.3"]
    names = ["g(L1, L2)", "g(L1:2 L2:1, L1:1 L2:2)", "g(J1:2, L1:1)", "phase(J1, ground, L1:1)"]
    names += ["phase(J1, L1:1, J1:1 L1:1)", "g(L1:2, L2:2)"]
    g, more, none, zero, beside, double = values(circuit(*lines), *names)
    assert (more.value, none.value, zero.value) == (pytest.approx(2 * g.value), 0, 0)
    assert beside.value == pytest.approx(0.797990, rel=1e-5)
    assert "single quanta only" in double.reason


def test_an_oscillator_has_its_closed_forms_and_a_mean_keeps_its_constant():
    EC, EL = EC_TIMES_C / 100e-15, EL_TIMES_L / 10e-9
    names = ["phase(L1, L1:3, L1:4)", "charge(C1, L1:1, ground)", "phase(L1, ground, L1:2)"]
    phase, charge, zero = values(circuit("C1 a 0 100fF", "L1 a 0 10nH"), *names)
    assert phase.value == pytest.approx(2 * (2 * EC / EL) ** 0.25)
    assert charge.value == pytest.approx((EL / (32 * EC)) ** 0.25)
    assert zero.value <= zero.error <= 1e-6
    half = circuit(FLUXONIUM[0], "L1 q 0 EL=1GHz flux=0.5")
    assert values(half, "phase(J1, J1:1, J1:1)")[0].value == pytest.approx(math.pi)


def test_a_mixed_state_has_no_energy_and_no_matrix_element():
    for each in values(pair(15), "energy(J1:1)", "charge(J1, ground, J1:1)", CZ):
        assert each.value is None
        assert "is mixed with" in each.reason


def test_a_second_level_has_an_energy_where_it_has_no_anharmonicity():
    heavy = circuit("J1 q 0 EJ=10GHz EC=0.5GHz", "L1 q 0 EL=0.2GHz flux=0.3")
    energy, anharmonicity = values(heavy, "energy(J1:2)", "anharmonicity(J1)")
    found = cqz.spectrum(heavy, 6)
    assert anharmonicity.value is None
    assert energy.value == pytest.approx(found.energies[found.labels.index("J1:2")], abs=1e4)


def embedded_excesses(chip, names):
    parsed = [parse_quantity(each) for each in names]
    atoms, exact = chip_values(chip, parsed), ModelValues(chip, (), LevelsWanted(300.0))
    exact.take_names(parsed)
    exact.solve(Effort(300.0, 2e9, 100, 100))
    both = zip(map(atoms.find, parsed), exact.found, strict=True)
    return [(own.estimate, excess(own.estimate, e.value, e.error)) for own, (_, e) in both]


@pytest.mark.parametrize("seed", [1, 2, 5, 21, 31])
def test_embedded_transmons_agree_with_the_exact_levels(seed):
    names = ["g(J0:1 J1:1, J0:2)", "g(J0:1 J1:1, J1:2)", "energy(J0:1 Lr:1)"]
    steps = ["ground, J0:1", "J0:1, J0:2", "ground, Lr:1", "J1:1, J0:1 J1:1"]
    names += [f"{kind}(J0, {each})" for kind in ("charge", "phase") for each in steps]
    found = embedded_excesses(drawn_chip(seed), [*names, "energy(J0:3)", "phase(J0, J0:2, J0:3)"])
    assert max(own for _, own in found) <= 1
    assert np.median([each.error / each.value for each, _ in found]) < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_an_embedded_fluxonium_agrees_with_the_exact_levels(seed):
    rng = random.Random(seed)
    lines = [f"J1 q 0 EJ={rng.uniform(3, 6)}GHz EC=1GHz", f"L1 q 0 EL=1GHz flux={rng.random()}"]
    chip = circuit(*lines, f"Cg q r {rng.uniform(1, 4)}fF", "Cr r 0 300fF", "Lr r 0 1.6nH")
    names = [
        "energy(J1:3)",
        "energy(J1:1 Lr:1)",
        "phase(J1, ground, J1:1)",
        "charge(J1, J1:1, J1:2)",
    ]
    found = embedded_excesses(chip, names)
    assert max(own for _, own in found) <= 1
    assert all(each.error < 1e-3 * each.value for each, _ in found)


def test_a_fast_mode_moves_a_matrix_element_as_it_does_when_it_is_kept():
    lines = ["Cq q 0 81fF", "Ja q 0 EJ=9GHz C=2fF", "Jb q s EJ=6GHz C=2fF", "Ls s 0 30pH flux=0.2"]
    names = [
        f"{k}({e}, ground, Ja:1)" for k, e in (("phase", "Jb"), ("phase", "Ls"), ("charge", "Jb"))
    ]
    solved = []
    for tolerance in (1e4, 0.1):
        solved.append(own := ModelValues(circuit(*lines), (), LevelsWanted(tolerance)))
        own.take_names([parse_quantity(each) for each in names])
        own.solve(Effort(100.0, 2e9))
    assert [each.model.form.fast is None for each in solved] == [False, True]
    for (_, found), (_, kept) in zip(solved[0].found, solved[1].found, strict=True):
        assert excess(found, kept.value, kept.error) <= 1
        assert found.error < 0.01 * found.value


def test_a_charge_beside_a_line_is_that_of_the_spectrum_by_both_methods():
    lines = ["J1 q 0 EJ=15GHz C=80fF", "Cg q r 6fF", "Tr r 0 Z0=50 TD=36ps", "Ck r f 5fF"]
    chip, name = circuit(*lines, "Rf f 0 50"), "charge(J1, ground, J1:1)"
    ((found, own),) = embedded_excesses(chip, [name])
    expected = abs(cqz.spectrum(chip, 2, matrix_elements=["J1"]).operator("J1", "charge")[0, 1])
    assert own <= 1
    assert found.value == pytest.approx(expected, abs=found.error)


def test_a_large_lossless_chip_has_them_too_and_says_what_it_lacks():
    chip = cqz.loads(coupler_lattice(3, 3))
    names = ["g(Jq0_0:1 Jq0_1:1, Jq0_1:2)", "charge(Jq1_1, ground, Jq1_1:1)", "g(Jq0_0:3, Jq0_1:3)"]
    g, charge, lacking = values(chip, *names)
    assert g.method == charge.method == "embedded-atoms"
    EC, EJ = EC_TIMES_C / 86.3e-15, 13.84
    assert charge.value == pytest.approx((EJ / (32 * EC)) ** 0.25, rel=0.04)
    assert (lacking.value, lacking.converged) == (None, False)
    assert "two quanta in transmons" in lacking.reason


def test_a_sweep_of_energies_shares_its_solution_and_one_of_matrix_elements_does_not():
    fluxes = np.linspace(0.1, 0.4, 25)
    chips = [circuit(FLUXONIUM[0], f"L1 q 0 EL=1GHz flux={each}") for each in fluxes]
    own = circuit("C1 1 0 EC=1GHz", "J1 1 0 EJ=4GHz", f"L1 1 0 EL=1GHz flux={fluxes[7]}")
    levels, states, (n,) = NodeModel(own).states(4, 4)
    energy, _ = QuantitySeries(["energy(J1:3)", "energy(ground)"]).solve_all(chips)[7].values
    (charge,) = QuantitySeries(["charge(J1, J1:1, J1:2)"]).solve_all(chips)[7].values
    assert (energy.method, charge.method) == ("reduced-basis", "single-variable")
    assert energy.value == pytest.approx(1e9 * levels[3], abs=1e3)
    assert charge.value == pytest.approx(abs(states[1].conj() @ n @ states[2]), rel=1e-6)


@pytest.mark.parametrize("more", [(), ("Cd q d 0.001fF", "Rd d 0 50")], ids=["lossless", "lossy"])
def test_g3_of_a_snail_is_that_of_its_potential(more):
    """Frattini et al., Appl. Phys. Lett. 110, 222603: the array's junctions share its phase."""
    EJ, small, flux, EC = 60e9, 0.29, 0.41, 1e9 * EC_TIMES_C / (200e-15 + 1e-18 * bool(more))

    def derivative(order, x):
        rest = (x + 2 * math.pi * flux) / 3
        turn = order * math.pi / 2
        return -EJ * (small * math.cos(x + turn) + 3 ** (1 - order) * math.cos(rest + turn))

    x = brentq(lambda x: derivative(1, x), -2 * math.pi * flux, 0, xtol=1e-14)
    expected = abs(derivative(3, x)) * (2 * EC / derivative(2, x)) ** 0.75 / 6
    lines = ["C1 q 0 200fF", f"J1 q 0 EJ={small * EJ}Hz", f"Ja q a EJ={EJ}Hz flux={flux}"]
    (g3,) = values(circuit(*lines, f"Jb a b EJ={EJ}Hz", f"Jc b 0 EJ={EJ}Hz", *more), "g3(J1)")
    assert g3.value == pytest.approx(expected, abs=g3.error)
    assert g3.error < 10


def test_g3_of_a_line_that_ends_in_an_rf_squid():
    """The mode is cos(k x) from the open end, and the SQUID is an inductor at the other."""
    EJ, EL, Z0, TD = 100e9, 1e9 * EL_TIMES_L / 0.5e-9, 50.0, 30e-12
    x = brentq(lambda x: EJ * math.sin(x) + EL * (x + 0.6 * math.pi), -3, 0, xtol=1e-14)
    L = 1e9 * EL_TIMES_L / (EL + EJ * math.cos(x))
    turn = brentq(lambda a: a * math.tan(a) - Z0 * TD / L, 0.1, 1.57, xtol=1e-14)
    C = TD / Z0 * (1 + math.sin(2 * turn) / (2 * turn)) / 2 / math.cos(turn) ** 2
    variance = 4e9 * EC_TIMES_C / C / (turn / TD / (2 * math.pi))
    lines = [f"J1 a 0 EJ={EJ}Hz", "L1 a 0 0.5nH flux=0.3", f"T1 a b Z0={Z0} TD=30ps"]
    (g3,) = values(circuit(*lines), "g3(0)")
    assert g3.value == pytest.approx(abs(EJ * math.sin(x)) * variance**1.5 / 6, abs=g3.error)


@pytest.mark.parametrize("more", [(), ("Cd a d 0.1fF", "Rd d 0 50")], ids=["exact", "embedded"])
@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("energy(J1:1 j1:2)", "unknown-mode", "named twice"),
        ("energy(J1:1 J1.C:1)", "unknown-mode", "are both the mode J1"),
        ("energy(J3:1)", "unknown-mode", "names no mode"),
        ("energy(J1:5000)", "bad-argument", "too high"),
        ("g(J1:2, J1:2 J2:0)", "ambiguous-mode", "one and the same state"),
        ("g(J1:1 J3:0, J2:1)", "unknown-mode", "names no mode"),
        ("phase(Cc, ground, J1:1)", "unknown-operator", "is a capacitor"),
        ("charge(J7, ground, J1:1)", "unknown-element", "named J7"),
    ],
)
def test_names_that_mean_nothing(more, name, code, words):
    with pytest.raises(cqz.InputError, match=words) as caught:
        values(pair(13, *more), name)
    assert caught.value.code == code
