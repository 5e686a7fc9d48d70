"""Embedded atoms against closed forms, the exact levels and complex scaling."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import cqz
from cqz.modes.analysis import every_mode
from cqz.modes.damped.seen_modes import seen_modes
from cqz.modes.damped.solver import linearised_equations
from cqz.modes.linearise import linearise
from cqz.quantum.embedded.atom import Atom, InLevels, UnsuitedError
from cqz.quantum.embedded.chip import EmbeddedChip
from tests.circuits import circuit, codes
from tests.design.chips import random_chip
from tests.quantum.complex_levels import Reference
from tests.quantum.embedded import comparisons
from tests.reference.chips.make_chip import PARTS, chip

pytestmark = pytest.mark.filterwarnings("ignore::cqz.CqzWarning")


def assert_within_errors(found):
    assert {name: e for name, *rest in found if (e := comparisons.excess(*rest)) > 1} == {}


@pytest.mark.parametrize(
    ("seed", "kind"),
    [
        *((seed, "lumped") for seed in (0, 2, 3, 8, 9, 24, 89)),
        (0, "lines"),
        (14, "lines"),
        (3, "pair"),
    ],
)
def test_readout_against_complex_scaling(seed, kind):
    found = comparisons.against_complex_levels(seed, kind)
    assert_within_errors(found)
    shifts = [own for name, own, *_ in found if name.startswith("chi")]
    assert shifts
    assert all(each.error < max(2e-3 * abs(each.value), 1e3) for each in shifts)


@pytest.mark.parametrize("seed", [2, 3, 10])
def test_drawn_chips_against_their_exact_levels(seed):
    found = comparisons.against_exact_levels(comparisons.drawn_chip(seed))
    assert len(found) > 8
    assert_within_errors(found)


def test_strong_couplers_against_their_exact_levels():
    found = comparisons.against_exact_levels(random_chip(7, (3, 3)))
    assert sum(name.startswith(("g", "zz")) for name, *_ in found) >= 4
    assert_within_errors(found)


@pytest.mark.parametrize("ng", [0.0, 0.3, 0.5])
def test_a_charge_qubit_against_its_exact_levels(ng):
    box = circuit(f"J0 q 0 EJ=4GHz C=8fF ng={ng}", "Cg q r 1fF", "Cr r 0 400fF", "Lr r 0 1nH")
    found = comparisons.against_exact_levels(box, 5.0)
    assert {"f01(J0)", "anharmonicity(J0)", "zz(J0, Lr)"} <= {name for name, *_ in found}
    assert_within_errors(found)
    assert max(own.error for _, own, *_ in found) < 2e4


def test_a_gyrator_makes_left_and_right_modes_differ():
    lines = ["J0 a 0 EJ=14GHz C=80fF", "J1 b 0 EJ=16GHz C=80fF", "Cc a b 0.3fF", "Cy a y 6fF"]
    lines += ["Cz b z 6fF", "Cy0 y 0 300fF", "Cz0 z 0 300fF", "G1 y 0 z 0 75"]
    found = comparisons.against_exact_levels(circuit(*lines))
    assert "zz(J0, J1)" in {name for name, *_ in found}
    assert_within_errors(found)


def test_a_chip_with_every_part_against_complex_scaling():
    """The values are those of `complex_levels.Reference`, which takes ten seconds for them."""
    text = chip(1).partition("\n")[2]
    expected = {
        "f01(Ja0)": (4_672_211_951, 115),
        "anharmonicity(Ja0)": (-234_556_563, 42),
        "chi(Ja0, 1)": (-478_445.7, 0.4),
        "chi(Ja0, 2)": (-1_037_349.5, 0.7),
        "linewidth(1, ground)": (19_444_239, 2),
        "linewidth(1, Ja0:1)": (18_091_940, 2),
        "linewidth(2, Ja0:2)": (14_468_968, 2),
    }
    found = cqz.quantities(cqz.loads(text), list(expected))
    assert_within_errors([(each.name, each, *expected[each.name]) for each in found.values])
    assert all(each.converged and each.method == "embedded-atoms" for each in found.values[:-1])
    assert "fast-modes" in codes(found)
    # The loop's second order, alpha (L / LJ)^2 and the like, is well within the stated error.
    assert found["anharmonicity(Ja0)"] == approx(expected["anharmonicity(Ja0)"][0], abs=1.5e3)


@pytest.mark.parametrize("seed", [1, 8])
def test_the_decay_is_that_of_the_complex_level(seed):
    text, _ = comparisons.random_readout(seed)
    cold = replace(cqz.loads(text), noise=cqz.Noise(temperature=0))
    (T1,) = cqz.quantities(cold, ["T1(J1)"]).values
    assert T1.method == "embedded-atoms"
    assert T1.value == approx(1 / (math.tau * Reference(text).decay().value), abs=T1.error)


@pytest.mark.parametrize("k", [0, 1, 3])
def test_a_weak_cosine_leaves_an_inductor_as_it_is(k):
    """To first order its stiffness is <EJ cos x>, a Laguerre polynomial, at every frequency."""
    EJ, EC, EL = 1e4, 1e9, 2e9
    atom = Atom(np.array([[EJ + 0j]]), np.ones(1), np.zeros(1), EC, EL, 0.0)
    variance = math.sqrt(2 * EC / EL)
    mean = EJ * math.exp(-variance / 2) * np.polynomial.laguerre.lagval(variance, np.eye(4)[k])
    stiffness = InLevels([atom], [k], 1).stiffness(np.array([1e9, 5e9, 3e9j]))
    assert stiffness.ravel() == approx(mean, abs=1e-4 * EJ)


@pytest.mark.parametrize("without", [(), ("filters",), ("flux_lines", "squids")])
def test_the_qubits_see_every_narrow_mode(without):
    linear = linearise(cqz.loads(chip(3, set(PARTS) - set(without))))
    leaders = [each.branch for each in linear.network.nonlinear if each.name.startswith("Ja")]
    seen = seen_modes(linearised_equations(linear), leaders, 1e9, 15e9)
    every = every_mode(linear).shapes
    count = len(seen.frequencies)
    assert count == (6 if "filters" in without else 9)
    assert seen.frequencies == approx(every.frequencies[:count], rel=1e-12)
    assert seen.damping.linewidths == approx(every.damping.linewidths[:count], rel=1e-8)


@pytest.mark.parametrize(
    "lines",
    [
        ["J1 a 0 EJ=30GHz C=3fF", "J2 a b EJ=21GHz C=2fF flux=0.5", "J3 b 0 EJ=30GHz C=3fF"],
        ["J1 q 0 EJ=15GHz C=75fF", "P1 q 0 ES=5GHz L=500nH"],
        ["J1 q 0 EJ=15GHz C=75fF", "R1 q 0 300"],
    ],
    ids=["one loop", "phase slip", "strong loss"],
)
def test_what_is_no_weakly_coupled_atom_is_declined(lines):
    with pytest.raises(UnsuitedError):
        EmbeddedChip(linearise(circuit(*lines)))


def test_the_sheet_depends_on_no_name_order_or_direction():
    text = chip(3)
    head, lines = text.splitlines()[:2], text.splitlines()[2:]
    random.Random(0).shuffle(lines)
    other = "\n".join(head + lines).replace("Ja1 q1 0", "Jz1 0 q1").replace("Tr2", "Taa")
    one, two = (cqz.quantities(cqz.loads(each)) for each in (text, other))
    assert one.converged
    assert [e.name for e in one.values] == [
        e.name.replace("Jz1", "Ja1").replace("Taa", "Tr2") for e in two.values
    ]
    assert all(
        abs(a.value - b.value) < 0.2 * a.error for a, b in zip(one.values, two.values, strict=True)
    )


def test_a_sheet_has_each_qubit_with_its_readout_and_then_the_neighbours():
    whole = cqz.loads(chip(4))
    sheet = cqz.quantities(whole)
    assert sheet.converged
    pairs = {frozenset(each.modes) for each in sheet.values if each.kind in ("chi", "zz")}
    assert pairs == {
        *(frozenset([f"Ja{k}", f"T{part}{k}"]) for k in range(4) for part in "rp"),
        *(frozenset([f"Ja{j}", f"Ja{k}"]) for j, k in ((0, 1), (0, 2), (1, 3), (2, 3))),
    }
    assert not any(mode.startswith("Tf") for each in sheet.values for mode in each.modes)
    named = cqz.quantities(whole, [each.name for each in sheet.values])
    assert [e.value for e in named.values] == [approx(e.value, abs=e.error) for e in sheet.values]
    times = cqz.coherence(whole)
    assert times.converged
    assert times["Ja2"].T2 == approx(sheet["T2(Ja2)"], rel=1e-6)


def test_a_qubit_keeps_its_name_where_only_the_linear_circuit_crosses_a_resonator():
    """The plasma frequency is the resonator's, and f01 lies EC below it."""
    lines = ["Cg q r 1fF", "Cr r 0 400fF", "Lr r 0 2.0nH", "Ck r o 5fF", "Ro o 0 50"]
    for EJ in np.linspace(15.2, 15.45, 6):
        alone = cqz.quantities(circuit(f"J1 q 0 EJ={EJ}GHz C=76fF"), ["f01(J1)"])["f01(J1)"]
        found = cqz.quantities(circuit(f"J1 q 0 EJ={EJ}GHz C=75fF", *lines), ["f01(J1)", "T1(J1)"])
        assert found["f01(J1)"] == approx(alone, abs=3e6)
        assert found["T1(J1)"] > 1e-5


@pytest.mark.parametrize("EJ", [20.8, 21.0, 21.3, 21.6, 21.8, 22.2])
def test_levels_of_two_quanta_keep_their_names_near_a_resonator(EJ):
    """There J0:2 crosses J0:1 Lr:1, while the single quanta are mixed too."""
    lines = [f"J0 q 0 EJ={EJ}GHz C=70fF", "Cg q r 3fF", "Cr r 0 400fF", "Lr r 0 1.65nH"]
    found = comparisons.against_exact_levels(circuit(*lines))
    assert "f01(J0)" in {name for name, *_ in found}
    assert_within_errors(found)


def test_a_coupler_leaves_the_pair_converged():
    wiring = circuit(
        *("J0 a 0 EJ=13GHz C=75fF", "J1 b 0 EJ=14GHz C=75fF", "J2 c 0 EJ=26GHz C=70fF"),
        *("Cac a c 4fF", "Cbc b c 4fF", "Cab a b 0.15fF"),
    )
    found = comparisons.against_exact_levels(wiring, 5.0)
    assert_within_errors(found)
    errors = {name: own.error for name, own, *_ in found}
    assert max(errors["zz(J0, J1)"], errors["g(J0, J1)"]) < 1e3


def test_two_fluxoniums_each_have_their_own_levels():
    wiring = circuit(
        *("J0 a 0 EJ=4GHz C=18fF", "L0 a 0 EL=0.9GHz flux=0.5", "Cc a b 0.5fF"),
        *("J1 b 0 EJ=4.4GHz C=18fF", "L1 b 0 EL=0.9GHz flux=0.5"),
    )
    found = [each for each in comparisons.against_exact_levels(wiring) if each[0].startswith("f01")]
    assert [own.error < 5e4 for _, own, *_ in found] == [True, True]
    assert_within_errors(found)


def test_the_lossless_approximation_has_the_shift_of_a_drive_lines_vacuum():
    text = "elements:\n  - J1 q 0 EJ=15GHz C=40fF\n  - Cd q d 0.5fF\n  - Rd d 0 50\n"
    level, f01 = cqz.quantities(cqz.loads(text), ["level(1)", "f01(J1)"], 10.0).values
    shorted = cqz.spectrum(circuit("J1 q 0 EJ=15GHz C=40.5fF"), 2, 1.0).energies[1]
    assert level.method != f01.method
    assert abs(level.value - f01.value) < level.error + f01.error < 0.3 * abs(f01.value - shorted)


@pytest.mark.parametrize("seed", [8, 15])
def test_the_anharmonicity_is_exact_to_first_order_in_the_network(seed):
    """The second order is alpha^2 / f01 times the square of the resonator's share: some 200 Hz."""
    text, _ = comparisons.random_readout(seed)
    atoms = EmbeddedChip(linearise(cqz.loads(text)))
    (own,) = atoms.linear.own.tolist()
    found = atoms.transmons.interaction(own, own).value.real
    assert found == approx(Reference(text).anharmonicity().value, abs=200)
