"""Rates against scqubits, closed forms, differences of f01, and a plain charge basis."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.special import k0

import cqz
from cqz.circuit.constants import BOLTZMANN, EC_TIMES_C, ELEMENTARY_CHARGE, PLANCK
from tests.benchmarks.random_coherence import effective_against_exact
from tests.circuits import circuit, codes, reference

GAP = 340e-6 * ELEMENTARY_CHARGE / PLANCK
NOISE = cqz.Noise(
    Q_cap=1e6, Q_cap_exponent=0.7, Q_ind=5e8, x_qp=3e-6, gap=GAP, A_flux=1e-6, A_ng=1e-4, A_cc=1e-7
)
#: A rate over an amplitude times df01/dx.
RAMSEY = 2 * math.pi * 4.3989


def budget(wiring, noise=NOISE, label=None):
    found = cqz.coherence(replace(wiring, noise=noise))
    assert found.converged
    return found[label] if label else found.modes[0]


def rates(found, kind):
    return {each.element: each.rate for each in found.channels if each.kind == kind}


def total(found, kind):
    return sum(rates(found, kind).values())


@pytest.mark.parametrize(
    ("flux", "expected"),
    [
        (0.3, [16741.2, 16.0042, 108894, 310155, 7977.86]),
        (0.5, [645.168, 156.139, 0, 0, 3399.66]),
    ],
)
def test_a_fluxonium_as_in_scqubits(flux, expected):
    """From scqubits 4.3.1, whose critical-current rate is multiplied by the EJ that it lacks."""
    found = budget(circuit(f"J1 a 0 EJ=4GHz EC=1GHz flux={flux}", "L1 a 0 EL=1GHz"))
    kinds = "capacitive", "inductive", "quasiparticle", "flux", "critical_current"
    assert [total(found, kind) for kind in kinds] == approx(expected, rel=1e-5)
    assert 1 / found.T1 == approx(sum(expected[:3]), rel=1e-5)
    second_order = total(found, "flux_second_order")
    assert 1 / found.Tphi == approx(math.hypot(*expected[3:], second_order), rel=1e-5)
    assert 1 / found.T2 == approx(1 / (2 * found.T1) + 1 / found.Tphi)
    in_order = sorted(filter(None, [*expected, second_order]), reverse=True)
    assert [each.rate for each in found.channels] == approx(in_order, rel=1e-5)


def test_a_transmon_as_in_scqubits():
    found = budget(circuit("J1 a 0 EJ=5GHz EC=0.5GHz ng=0.25"))
    kinds = "capacitive", "charge", "critical_current"
    assert [total(found, kind) for kind in kinds] == approx([17880.2, 1.08708e6, 6397.04], rel=1e-5)


@pytest.mark.parametrize("temperature", [0, 1e-4, 0.015])
def test_quasiparticles_in_a_deep_cold_transmon(temperature):
    noise = cqz.Noise(x_qp=1e-6, gap=GAP, temperature=temperature)
    found = budget(circuit("J1 a 0 EJ=400GHz EC=20MHz"), noise)
    assert 1 / found.T1 == approx(1e-6 * 2 * found.f01 * math.sqrt(2 * GAP / found.f01), rel=0.015)


def islands_in_charge_states(capacitances, junctions, offsets, most=9):
    """Levels and states of two islands. A junction is EJ, its steps of charge, and its phase."""
    charges = np.array(list(product(range(-most, most + 1), repeat=2))) - offsets
    H = np.diag(4 * EC_TIMES_C * (charges @ np.linalg.inv(capacitances) * charges).sum(axis=1)) + 0j
    for EJ, steps, phase in junctions:
        hop = EJ / 2 * np.exp(1j * phase) * joins(charges, charges, steps)
        H -= hop + hop.conj().T
    return charges, *np.linalg.eigh(H)


def joins(after, before, steps):
    return (np.abs(after[:, None] - before - steps) < 1e-9).all(axis=2)


@pytest.mark.parametrize("shunt", [0.0, 20e9], ids=["coupled boxes", "flux qubit"])
def test_quasiparticles_change_the_parity_of_small_islands(shunt):
    lines = ["J1 a 0 EJ=25GHz C=6fF ng=0.2", "J2 b 0 EJ=31GHz C=5fF", "Cc a b 0.2fF"]
    junctions = [(25e9, (1, 0), 0.0), (31e9, (0, 1), 0.0)]
    if shunt:
        lines.append("J3 a b EJ=20GHz flux=0.45")
        junctions.append((shunt, (1, -1), 0.9 * math.pi))
    capacitances, offsets = np.array([[6.2, -0.2], [-0.2, 5.2]]) * 1e-15, np.array([0.2, 0])
    before, levels, states = islands_in_charge_states(capacitances, junctions, offsets)
    f01, expected = levels[1] - levels[0], []
    for EJ, steps, phase in junctions:
        half = np.array(steps) / 2
        after, _, others = islands_in_charge_states(capacitances, junctions, offsets + half)
        up, down = (np.exp(0.5j * s * phase) * joins(after, before, s * half) for s in (1, -1))
        element = others[:, 0].conj() @ (up - down) @ states[:, 1] / 2
        expected.append(abs(element) ** 2 * 16e-6 * EJ * math.sqrt(2 * GAP / f01))
    modes = cqz.coherence(
        replace(circuit(*lines), noise=cqz.Noise(x_qp=1e-6, gap=GAP, temperature=0))
    )
    found = min(modes.modes, key=lambda mode: mode.f01)
    assert found.f01 == approx(f01, abs=2e3)
    by_name = rates(found, "quasiparticle")
    assert [by_name[f"J{k + 1}"] for k in range(len(expected))] == approx(
        expected, rel=1e-3, abs=2e-3 * expected[0]
    )


def slope(wiring, label, name, key, step, tolerance=10.0):
    def f01(change):
        elements = [
            replace(e, **{key: getattr(e, key) + change}) if e.name == name else e
            for e in wiring.elements
        ]
        return cqz.quantities(cqz.Circuit(elements), [f"f01({label})"], tolerance).values[0].value

    return abs(f01(step) - f01(-step)) / (2 * step)


@pytest.mark.parametrize(
    ("name", "label", "biased"),
    [
        ("flux_qubit", "J3", "J3"),
        ("zero_pi", "J1#1", "J1"),
        ("phase_slip_qubit", "P1", "L1"),
        ("stiff/snail_res", "Cs", "Js1"),
        ("real_arrays/fluxonium_10", "Jq", "Jq"),
    ],
)
def test_flux_noise_follows_the_slope_of_f01(name, label, biased):
    found = budget(reference(name), label=label)
    expected = RAMSEY * 1e-6 * slope(reference(name), label, biased, "flux", 2e-4, 1e3)
    assert total(found, "flux") == approx(expected, rel=2e-3)


@pytest.mark.parametrize("nodes", ["a b", "b a"])
def test_a_loop_with_a_junction_and_a_phase_slip(nodes):
    lines = "J1 a 0 EJ=4GHz C=20fF ng=0.2", f"P1 {nodes} ES=2GHz", "L1 b 0 EL=1GHz flux=0.4"
    found = budget(wiring := circuit(*lines))
    for kind, amplitude, *bias in (("flux", 1e-6, "L1", "flux"), ("charge", 1e-4, "J1", "ng")):
        expected = RAMSEY * amplitude * slope(wiring, found.label, *bias, 1e-3)
        assert total(found, kind) == approx(expected, rel=1e-3)


def test_each_hole_island_and_junction_has_its_own_noise():
    wiring = circuit(
        "Ja a 0 EJ=3GHz C=10fF flux=0.2",
        "Jb a 0 EJ=5GHz C=15fF ng=0.15",
        "Jc b c EJ=4GHz C=20fF flux=0.35",
        "Lc b c 150nH",
        "Cg a b 3fF",
        "Cc c 0 20fF",
    )
    found = budget(wiring, label="Jb")
    assert rates(found, "flux") == approx(
        {
            "Ja+Jb": RAMSEY * 1e-6 * slope(wiring, "Jb", "Ja", "flux", 2e-4),
            "Jc+Lc": RAMSEY * 1e-6 * slope(wiring, "Jb", "Jc", "flux", 2e-4),
        },
        rel=2e-3,
    )
    expected = RAMSEY * 1e-4 * slope(wiring, "Jb", "Jb", "ng", 1e-3)
    assert rates(found, "charge")["island a"] == approx(expected, rel=1e-3)
    for name, EJ in (("Ja", 3e9), ("Jb", 5e9)):
        expected = RAMSEY * 1e-7 * EJ * slope(wiring, "Jb", name, "EJ", 1e6)
        assert rates(found, "critical_current")[name] == approx(expected, rel=1e-3)


def test_a_qubit_decays_through_the_filter_at_its_true_frequency():
    """1 / T1 = Re Y / C, with the bare transmon's matrix element in place of the oscillator's."""
    found = budget(reference("loss/purcell_filter"), cqz.Noise())
    s = 2j * math.pi * found.f01
    load = 1 / (50 + 1 / (s * 110e-15)) + s * 340e-15 + 1 / (s * 1.1e-9)
    resonator = 1 / (1 / load + 1 / (s * 4e-15)) + s * 400e-15 + 1 / (s * 1.2e-9)
    Y = 1 / (1 / resonator + 1 / (s * 4e-15))
    assert rates(found, "resistor") == approx({"Rout": Y.real / 84e-15}, rel=5e-3)
    assert 1 / budget(reference("loss/purcell"), cqz.Noise()).T1 == approx(15830, rel=0.01)


def test_a_warm_resistor_excites_a_qubit_but_not_a_resonator():
    cold = reference("loss/purcell")
    elements = [replace(e, temperature=0.3) if e.name == "Rout" else e for e in cold.elements]
    before, after = (cqz.coherence(each) for each in (cold, cqz.Circuit(elements)))
    ratio = math.tanh(PLANCK * before["J1"].f01 / (2 * BOLTZMANN * 0.3))
    assert after["J1"].T1 == approx(before["J1"].T1 * ratio, rel=1e-6)
    assert after["Lr"].T1 == approx(before["Lr"].T1, rel=1e-9)


@pytest.mark.parametrize("name", ["dark_mode", "matched_circulator"])
def test_a_linear_circuit_decays_at_its_linewidths(name):
    wiring = reference(f"loss/{name}")
    expected = [2 * math.pi * each.value for each in wiring.expect.linewidths]
    assert [1 / mode.T1 for mode in cqz.coherence(wiring).modes] == approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("lines", "power"),
    [
        (["J1 a 0 EJ=1000GHz C=5pF", "Cc a b 50fF", "R1 b 0 50"], 2),
        (["J1 a 0 EJ=1000GHz C=5pF", "C1 a p 40fF", "G1 p 0 b 0 50", "R1 b 0 100"], 2),
        (["P1 a 0 ES=1000GHz L=200uH", "R1 a 0 2"], 0),
    ],
    ids=["junction", "gyrator", "phase slip"],
)
def test_the_golden_rule_gives_a_nearly_harmonic_qubit_its_linewidth(lines, power):
    """The linewidth goes as that `power` of the frequency, which the anharmonicity lowers."""
    found, linear = budget(circuit(*lines), cqz.Noise(temperature=0)), cqz.analyze(circuit(*lines))
    expected = 2 * math.pi * linear.linewidths[0] * (found.f01 / linear.frequencies[0]) ** power
    assert 1 / found.T1 == approx(expected, rel=found.errors[0] + 1e-5)
    assert found.errors[0] < 1e-3


def test_a_cavity_loses_through_a_qubit_by_the_true_detuning():
    """Its share of the qubit is (g / detuning)^2, which the linear frequency would make twice."""
    wiring = circuit("J1 q 0 EJ=15GHz C=75fF Q=1e5", "Cg q r 0.5fF", "Cr r 0 400fF", "Lr r 0 1.8nH")
    found = cqz.coherence(wiring)
    qubit, cavity = found["J1"], found["Lr"]
    g = 0.5 / (2 * math.sqrt(75.5 * 400.5)) * math.sqrt(qubit.f01 * cavity.f01)
    share = g**2 * 4 * cavity.f01**2 / (cavity.f01**2 - qubit.f01**2) ** 2 * cavity.f01 / qubit.f01
    assert 1 / cavity.T1 == approx(share * 2 * math.pi * cavity.f01 / 1e5, rel=0.02)


@pytest.mark.parametrize("carrier", ["Ja", "Jb", "L1"])
def test_no_rate_depends_on_the_order_or_on_where_the_flux_is(carrier):
    def squid(carrier, seed):
        lines = ["Ja q 0 EJ=9GHz C=2fF", "Jb m q EJ=6GHz C=2fF", "L1 0 m 300pH"]
        lines = [f"{line} flux=0.3" if line.startswith(carrier) else line for line in lines]
        lines += ["Cs q 0 80fF", "Lb d 0 100pH", "K1 L1 Lb M=3pH", "Rb d 0 50"]
        random.Random(seed).shuffle(lines)
        return {each[:2]: each.rate for each in budget(circuit(*lines)).channels}

    first = squid("Ja", 0)
    assert first["resistor", "Rb"] > 0
    assert squid(carrier, 1) == approx(first, rel=1e-5)


@pytest.mark.parametrize("seed", [0, 1, 7])
def test_the_method_for_whole_chips_against_exact_levels(seed):
    shares = [share for _, share in effective_against_exact(seed)]
    assert len(shares) > 4
    assert max(shares) < 1


def test_two_equal_qubits_have_a_bright_and_a_dark_level():
    qubits = [f"J{n} {n} 0 EJ=15GHz C=80fF" for n in "ab"]
    wiring = circuit(*qubits, "Cc a b 2fF", "Ca a o 0.2fF", "Cb b o 0.2fF", "R1 o 0 50")
    dark, bright = cqz.coherence(wiring).modes
    assert (dark.label, bright.label) == ("mode 0", "mode 1")
    assert dark.T1 > 1e6 * bright.T1
    expected = 2 * 50 * (2 * math.pi * bright.f01 * 0.2e-15) ** 2 / 80.2e-15
    assert 1 / bright.T1 == approx(expected, rel=5e-3)


def test_the_first_level_is_found_above_the_other_wells():
    assert budget(reference("deep_wells")).f01 == approx(27.8043289e9, abs=1e4)


def test_a_netlist_that_states_nothing_gets_a_block_to_paste():
    text = "elements: [J1 a 0 EJ=4GHz EC=1GHz flux=0.4, L1 a 0 EL=1GHz]\n"
    assumed = cqz.coherence(cqz.loads(text))
    (warning,) = assumed.warnings
    pasted = cqz.coherence(cqz.loads(text + warning.message[warning.message.index("noise: {") :]))
    assert (warning.code, codes(pasted), pasted.modes) == ("assumed-noise", set(), assumed.modes)
    only_flux = cqz.coherence(cqz.loads(text + "noise: {A_flux: 1e-6}")).modes[0]
    assert (only_flux.T1, *only_flux.totals) == (math.inf, "flux", "flux_second_order")


def test_a_stated_zero_is_not_replaced():
    found = cqz.coherence(cqz.loads("elements: [J1 a 0 EJ=15GHz C=75fF]\nnoise: {x_qp: 0}"))
    assert (found.modes[0].T1, codes(found)) == (math.inf, set())


@pytest.mark.parametrize(("EL", "expected"), [(103, 338.6e-9), (90, 284.8e-9)])
def test_a_resonator_that_is_mixed_with_a_fluxoniums_third_level(EL, expected):
    """From a diagonalisation in the two nodes' oscillator states."""
    lines = ["J1 q 0 EJ=4GHz C=15fF", "L1 q 0 EL=1GHz flux=0.5", "Cg q r 5fF"]
    wiring = circuit(*lines, "Cr r 0 400fF Q=1e4", f"Lr r 0 EL={EL}GHz")
    assert budget(wiring, cqz.Noise(temperature=0), "Cr").T1 == approx(expected, rel=1e-3)


@pytest.mark.parametrize("label", ["J1", "Lr"])
def test_warm_quasiparticles_also_excite_a_qubit_but_not_a_resonator(label):
    """Re Y goes as sqrt(y) K0(y) sinh(y), and a qubit's two rates add up to coth(y) times one."""
    chip = cqz.example("transmon_readout")
    cold, warm = (budget(chip, cqz.Noise(x_qp=1e-6, temperature=T), label) for T in (0, 0.2))
    y = PLANCK * cold.f01 / (2 * BOLTZMANN * 0.2)
    expected = (
        math.sqrt(8 * y / math.pi) * k0(y) * (math.cosh(y) if label == "J1" else math.sinh(y))
    )
    assert total(warm, "quasiparticle") / total(cold, "quasiparticle") == approx(expected, rel=1e-6)
