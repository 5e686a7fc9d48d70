"""Quantities by name, against closed forms, node quantization and the reference netlists."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import mathieu_a, mathieu_b

import cqz
from cqz.circuit.constants import EC_TIMES_C
from tests.circuits import circuit, codes, reference
from tests.design.occupations import compared, random_modes
from tests.quantum.nodal import NodeModel

NETLISTS = sorted((Path(__file__).parents[1] / "reference" / "quantities").glob("*.yaml"))
READOUT = ("Cg q r 5fF", "Cr r 0 400fF", "Lr r 0 1.2nH")


def named(name):
    return cqz.load(NETLISTS[0].with_stem(name))


def value(chip, name, **options):
    return cqz.quantities(chip, name, **options)[name]


def with_readout(EJ):
    return circuit(f"J1 q 0 EJ={EJ}GHz C=75fF", *READOUT)


@pytest.mark.parametrize("path", NETLISTS, ids=lambda path: path.stem)
def test_the_references_hold(path):
    chip = cqz.load(path)
    wanted = chip.expect.quantities
    # The gmon's four variables under one cosine are slow, and good to a few hertz by then.
    found = cqz.quantities(
        chip, [each.name for each in wanted], 2e4 if "gmon" in path.stem else 1e3
    )
    assert found.complete
    for each in wanted:
        assert found[each.name] == pytest.approx(each.value, abs=each.tolerance), each.name


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 7, 8, 9, 12, 13, 14, 15, 16, 18, 21, 22, 23])
def test_random_circuits_agree_with_node_quantization(seed):
    rows = list(compared(*random_modes(seed), 1e4))
    assert any(found.value is not None for found, _, _ in rows)
    for found, truth, error in rows:
        if found.value is None:
            assert found.reason
        else:
            assert found.value == pytest.approx(truth, abs=found.error + 2 * error + 50), found.name


def test_a_transmon_has_mathieus_levels_and_charge_dispersion():
    found = cqz.quantities(circuit("J1 q 0 EJ=10GHz EC=0.5GHz ng=0.2"), tol=10)
    at_zero, at_half = mathieu_b(2, 10) - mathieu_a(0, 10), mathieu_a(1, 10) - mathieu_b(1, 10)
    assert found["charge_dispersion(J1)"] == pytest.approx(0.5e9 * (at_zero - at_half), abs=10)
    assert 0.5e9 * at_half < found["f01(J1)"] < 0.5e9 * at_zero


def test_the_charge_dispersion_of_two_islands_is_found_between_the_corners():
    """In a ring of three junctions, phase slips in three directions interfere."""
    lines = ["C1 1 0 EC=1GHz ng={}", "C2 2 0 EC=1GHz ng={}", "C12 1 2 EC=1.3GHz"]
    junctions = ["J1 1 0 EJ=5GHz", "J2 2 0 EJ=5GHz", "J12 1 2 EJ=7GHz"]

    def ring(a, b):
        return circuit(lines[0].format(a), lines[1].format(b), lines[2], *junctions)

    def f01(a, b):
        return 1e9 * NodeModel(ring(a, b)).levels(2, 13, scale=0.7)[1]

    corners = [f01(a, b) for a, b in ((0, 0), (0, 0.5), (0.5, 0.5))]
    lines_of_symmetry = [
        minimize_scalar(lambda t, s=s: f01(t, s * t), bounds=(0, 0.5), options={"xatol": 3e-3}).fun
        for s in (1, -1)
    ]
    assert min(lines_of_symmetry) < min(corners) - 5e4
    exact = max(corners) - min(lines_of_symmetry)
    assert value(ring(0, 0), "charge_dispersion(0)", tol=5e3) == pytest.approx(exact, abs=5e3)


def test_g_is_that_of_jaynes_and_cummings():
    inverse = np.linalg.inv([[80e-15, -5e-15], [-5e-15, 405e-15]]) * EC_TIMES_C
    n = np.arange(-30, 31)
    H = np.diag(4 * inverse[0, 0] * n**2) - 7.5e9 * (np.eye(61, k=1) + np.eye(61, k=-1))
    states = np.linalg.eigh(H)[1]
    EL = cqz.circuit.constants.EL_TIMES_L / 1.2e-9
    zero_point = (EL / (32 * inverse[1, 1])) ** 0.25
    g = 8 * abs(inverse[0, 1] * (states[:, 0] @ (n * states[:, 1]))) * zero_point
    assert value(with_readout(15), "g(J1, Lr)") == pytest.approx(g, rel=2e-4)


PAIRS = {
    "a transmon and a resonator": (lambda x: with_readout(x), "g(J1, Lr)", (25, 33)),
    "two transmons": (
        lambda x: circuit("J1 a 0 EJ=15GHz C=80fF", f"J2 b 0 EJ={x}GHz C=70fF", "Cc a b 0.3fF"),
        "g(J1, J2)",
        (12.5, 14),
    ),
    "two resonators": (
        lambda x: circuit(
            "L1 a 0 2nH", "C1 a 0 300fF", f"L2 b 0 {x}nH", "C2 b 0 200fF", "Cc a b 2fF"
        ),
        "g(L1, L2)",
        (2.5, 3.5),
    ),
    "two transmons on a junction": (
        lambda x: circuit("J1 a 0 EJ=15GHz C=80fF", f"J2 b 0 EJ={x}GHz C=70fF", "Jc a b EJ=0.2GHz"),
        "g(J1, J2)",
        (12.5, 14),
    ),
    "two shunted junctions on a mutual inductance": (
        lambda x: circuit(
            *("J1 a 0 EJ=8GHz C=80fF", "L1 a 0 15nH", "K1 L1 L2 0.02"),
            *(f"J2 b 0 EJ={x}GHz C=80fF", "L2 b 0 16nH"),
        ),
        "g(J1, J2)",
        (8, 9.5),
    ),
    "a fluxonium and a resonator": (
        lambda x: circuit(
            "J1 q 0 EJ=4GHz EC=1GHz",
            "L1 q 0 EL=1GHz",
            "Cg q r 1fF",
            "Cr r 0 400fF",
            f"Lr r 0 {x}nH",
        ),
        "g(J1, Lr)",
        (1.8, 2.6),
    ),
}


@pytest.mark.parametrize("pair", PAIRS)
def test_g_is_half_the_splitting_at_resonance(pair):
    build, name, bounds = PAIRS[pair]
    splitting = minimize_scalar(
        lambda x: np.diff(cqz.spectrum(build(x), 3, 100).energies)[1],
        bounds=bounds,
        options={"xatol": 1e-4},
    )
    assert bounds[0] + 0.01 < splitting.x < bounds[1] - 0.01
    # g itself varies along the crossing, which moves the least splitting off resonance a little.
    assert value(build(splitting.x), name) == pytest.approx(splitting.fun / 2, rel=1e-3)
    assert value(build(1.1 * splitting.x), name) == pytest.approx(splitting.fun / 2, rel=0.1)


def test_g_passes_through_zero_where_two_equal_qubits_cross_freely():
    def chip(EJ, detuned=0.0):
        qubits = ["J1 a 0 EJ=13GHz C=75fF", f"J2 b 0 EJ={13 + detuned}GHz C=75fF", "C12 a b 0.2fF"]
        return circuit(*qubits, f"Jc c 0 EJ={EJ}GHz C=70fF", "C1 a c 4fF", "C2 b c 4fF")

    def odd_above_even(EJ):
        """The coupler's charge drives only the even level."""
        found = cqz.spectrum(chip(EJ), 3, 10, matrix_elements=["Jc"])
        even, odd = np.argsort(-np.abs(found.operator("Jc", "charge")[0, 1:])) + 1
        return found.energies[odd] - found.energies[even]

    off = brentq(odd_above_even, 20, 35, xtol=1e-3)
    assert value(chip(off), "g(J1, J2)") < 1e3
    for EJ in (off - 2, off + 2):
        assert value(chip(EJ), "g(J1, J2)") == pytest.approx(abs(odd_above_even(EJ)) / 2, abs=1e3)
    assert value(chip(off, 0.1), "g(J1, J2)") < value(chip(off + 2, 0.1), "g(J1, J2)") / 10


def test_the_error_of_g_covers_a_finer_solution():
    for chip, name in (
        (named("quarton"), "g(Ja, Jb)"),
        (reference("tunable_coupler"), "g(J1, J2)"),
    ):
        (loose,), (fine,) = (cqz.quantities(chip, name, tol).values for tol in (1e6, 1e3))
        assert 0 < abs(loose.value - fine.value) <= loose.error


def test_a_name_follows_its_element_where_only_the_linear_modes_cross():
    """The plasma frequency meets the resonator while f01 is still an anharmonicity below it."""
    EJ = brentq(lambda x: np.subtract(*cqz.analyze(with_readout(x)).participation[:, 2]), 20, 35)
    found = cqz.quantities(with_readout(EJ), ["f01(J1)", "f01(Lr)", "level(1)", "frequency(J1)"])
    assert found["f01(J1)"] == pytest.approx(found["level(1)"], abs=1e3)
    assert 0.2e9 < found["f01(Lr)"] - found["f01(J1)"] < 0.4e9
    assert "shared about equally" in found.values[3].reason


def test_equal_qubits_have_a_g_and_numbered_levels_but_no_f01_of_their_own():
    chip = circuit("J1 a 0 EJ=15GHz C=80fF", "J2 b 0 EJ=15GHz C=80fF", "Cc a b 0.2fF")
    found = cqz.quantities(chip, ["f01(J1)", "zz(J1, J2)", "g(J1, J2)", "f01(0)", "f01(1)"])
    assert [each.value for each in found.values[:2]] == [None, None]
    assert found.values[0].reason == "J1:1 (50%) is mixed with J2:1 (50%)"
    assert found["f01(1)"] - found["f01(0)"] == pytest.approx(2 * found["g(J1, J2)"], abs=1e3)
    assert (found.complete, codes(found)) == (False, {"frequency-collision"})
    with pytest.raises(cqz.RefusalError, match="is mixed with"):
        found["f01(J1)"]


def test_uncoupled_modes_have_no_g_and_no_zz():
    chip = circuit("J1 a 0 EJ=15GHz C=80fF", "J2 b 0 EJ=15GHz C=80fF")
    found = cqz.quantities(chip, ["g(J1, J2)", "zz(J1, J2)", "f01(J1)", "f01(J2)"])
    assert [each.value for each in found.values[:2]] == [0, 0]
    assert found["f01(J1)"] == found["f01(J2)"]


@pytest.mark.parametrize("name", ["fluxonium", "flux_qubit"])
def test_a_qubit_that_tunnels_keeps_its_ladder(name):
    chip = reference(name)
    first, second = (each.value for each in chip.expect.levels[:2])
    found = cqz.quantities(chip, ["f01(J1)", "anharmonicity(J1)"])
    assert [each.value for each in found.values] == pytest.approx(
        [first, second - 2 * first], abs=3e4
    )


def test_levels_that_no_drive_connects_give_no_anharmonicity():
    """Level 1 lies in the next well, and level 2 is the first well's plasmon."""
    chip = circuit("J1 q 0 EJ=10GHz EC=0.5GHz", "L1 q 0 EL=0.3GHz flux=0.3")
    f01, anharmonicity = cqz.quantities(chip, ["f01(J1)", "anharmonicity(J1)"]).values
    assert f01.value == pytest.approx(2 * math.pi**2 * 0.3e9 * 0.4, rel=0.05)
    assert (anharmonicity.value, "drive" in anharmonicity.reason) == (None, True)
    assert cqz.spectrum(chip).dressed[0].anharmonicity is None


def test_case_spaces_and_other_names_of_a_mode():
    found = cqz.quantities(with_readout(15), [" CHI ( j1 , c r ) ", "zz(1,0)", "zz(J1.C, Lr)"])
    assert len({each.value for each in found.values}) == 1
    assert [each.name for each in found.values][1:] == ["zz(1, 0)", "zz(J1.C, Lr)"]


def test_a_linear_frequency_needs_no_capacitance_across_each_junction():
    chip = circuit("J1 a b LJ=6nH", "L1 b 0 4nH", "C1 a 0 100fF")
    assert value(chip, "frequency(C1)") == pytest.approx(1 / (2 * math.pi * math.sqrt(1e-21)))


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("f01(J1)", "ambiguous-mode", "0 (CA), 1 (CB) and 2 (J1#1)"),
        ("zz(CA, 0)", "ambiguous-mode", "both the mode CA"),
        ("f01(J9)", "unknown-mode", "CA, CB and J1#1"),
        ("f01(3)", "unknown-mode", "0 to 2"),
        ("alpha(CA)", "unknown-quantity", "anharmonicity(CA)"),
        ("zz(CA)", "unknown-quantity", "two modes"),
        ("f01", "unknown-quantity", "one mode"),
        ("level(CA)", "unknown-quantity", "number"),
        ("level(1000)", "bad-argument", "too high"),
    ],
)
def test_a_bad_name_is_an_error_that_helps(name, code, words):
    with pytest.raises(cqz.InputError) as caught:
        cqz.quantities(named("trimon"), name)
    assert (caught.value.code, words in str(caught.value)) == (code, True)


def test_the_data_sheet_has_each_mode_and_pair_but_not_the_stray_modes():
    sheet = cqz.quantities(with_readout(15))
    own = ["f01(J1)", "anharmonicity(J1)", "charge_dispersion(J1)", "f01(Lr)", "anharmonicity(Lr)"]
    own.append("frequency(Lr)")
    assert [each.name for each in sheet.values] == [*own, "g(J1, Lr)", "chi(J1, Lr)"]
    sheet = cqz.quantities(named("double_junction"))
    assert ([each.name for each in sheet.values], sheet.unlisted) == (
        ["f01(Ca)", "anharmonicity(Ca)"],
        ("J1#1",),
    )


def test_natural_units_are_resolved_whatever_the_tolerance():
    found = cqz.quantities(circuit("L1 a 0 1H", "C1 a 0 1F", "J1 b 0 LJ=2H C=1F", "Cc a b 0.1F"))
    inverse = np.linalg.inv([[1.1, -0.1], [-0.1, 1.1]])
    exact = np.sqrt(np.sort(np.linalg.eigvals(inverse @ np.diag([1, 0.5])))) / (2 * math.pi)
    assert [found["f01(J1)"], found["f01(L1)"]] == pytest.approx(exact, rel=1e-3)
    assert max(each.error for each in found.values) < 1e-3


def test_a_row_of_equal_qubits_has_no_g_of_a_pair():
    qubits = [f"J{k} n{k} 0 EJ=15GHz C=80fF" for k in range(4)]
    chip = circuit(*qubits, *(f"C{k} n{k} n{k + 1} 0.4fF" for k in range(3)))
    for found in cqz.quantities(chip, ["g(J1, J2)", "g(J0, J3)"]).values:
        assert (found.value, "is mixed with" in found.reason) == (None, True)


@pytest.mark.parametrize("ng", [0, 0.25, 0.5])
def test_a_squid_at_half_flux_is_a_free_rotor(ng):
    chip = circuit(f"J1 q 0 EJ=10GHz C=75fF ng={ng}", "J2 q 0 EJ=10GHz flux=0.5", *READOUT)
    found = cqz.quantities(chip, ["f01(J1)", "g(J1, Lr)", "charge_dispersion(J1)"])
    # The resonator's inductor holds the far side of Cg at ground.
    step = 4 * EC_TIMES_C / 80e-15
    assert found["f01(J1)"] == pytest.approx(step * (1 - 2 * ng), abs=1e3)
    assert found["charge_dispersion(J1)"] == pytest.approx(step, abs=1e3)
    assert (found.values[1].value or 0.0) < 1e3


def test_an_instance_is_named_by_its_junction():
    cell = "{ports: [q], elements: [J q 0 EJ=15GHz C=75fF, Cg q r 5fF, C r 0 400fF, L r 0 1.2nH]}"
    chip = cqz.loads(f"subcircuits: {{cell: {cell}}}\nelements: [X1 a cell]")
    assert cqz.quantities(chip, "f01(X1)").values[0].modes == ("X1.J",)


def test_a_circuit_with_no_mode_has_no_level():
    assert cqz.quantities(circuit("C1 a 0 1fF"), "level(1)").values[0].value is None
    assert cqz.quantities(circuit("C1 a 0 1fF")).values == ()


@pytest.mark.parametrize("qubit", [[], ["J1 q 0 EJ=10GHz C=80fF", "Cq q a 0.01fF"]])
def test_g_of_two_detuned_resonators_is_their_bare_coupling(qubit):
    chip = circuit("L1 a 0 2nH", "C1 a 0 300fF", "L2 b 0 1nH", "C2 b 0 300fF", "Cc a b 1fF", *qubit)
    inverse = np.linalg.inv([[301e-15, -1e-15], [-1e-15, 301e-15]])
    f = np.sqrt(inverse[0, 0] / np.array([2e-9, 1e-9])) / (2 * math.pi)
    g = inverse[0, 1] / inverse[0, 0] * math.sqrt(f.prod()) / 2
    assert value(chip, "g(L1, L2)") == pytest.approx(g, rel=2e-4)
