"""n_crit, against branch analysis by dense diagonalisation."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import cqz
from cqz.design.drives.resonators import ResonatorNames
from cqz.quantum.embedded.embedding import Embedding
from cqz.quantum.readout.small_model import SmallModel
from tests.quantum import dense_branches as dense

REFERENCE = Path(__file__).parents[2] / "reference" / "drives" / "critical_photons.yaml"
RESONATOR = "Cr r 0 400fF, Lr r 0 1.45nH"
SQUID = "J1 q 0 EJ=10GHz C=2fF, J2 q s EJ=7GHz C=2fF, Cq q 0 72fF"


def solved(circuit, *names):
    if isinstance(circuit, str):
        circuit = cqz.loads(circuit if ":" in circuit else f"elements: [{circuit}]")
    return cqz.quantities(circuit, list(names or ["n_crit(J1, Lr)"]))


def both_branches(circuit):
    return [each.value for each in solved(circuit, "n_crit(J1:0, Lr)", "n_crit(J1:1, Lr)").values]


def messages(result, code):
    return [each.message for each in result.warnings if each.code == code]


def test_the_reference():
    circuit = cqz.load(REFERENCE)
    result = solved(circuit, "n_crit(J1:0, Lr)", "n_crit(J1:1, Lr)", "n_crit(J1, Cr)")
    assert [(each.value, each.error) for each in result.values] == [(49, 0), (34, 0), (34, 0)]
    assert result.converged
    assert {each.method for each in result.values} == {"branch-analysis"}


@pytest.mark.parametrize("seed", [1, 8, 18, 35, 37])
def test_random_circuits_with_the_resonator_above_or_below(seed):
    values = dense.random_readout(seed)
    found = both_branches(dense.netlist(**values))
    assert found == dense.critical_photons(**values, levels=22, photons=int(max(found)) + 22)


def test_harmonics_of_the_junction_count():
    values = dense.random_readout(37)
    EJ, plain = values.pop("EJ"), both_branches(dense.netlist(**dense.random_readout(37)))
    text = dense.netlist(EJ=EJ, **values).replace("Hz C=", f"Hz EJ2={-0.01 * EJ!r}Hz C=")
    found = both_branches(text)
    assert found != plain
    sizes = {"levels": 20, "photons": int(max(found)) + 20}
    assert found == dense.critical_photons([EJ, -0.01 * EJ], **values, **sizes)


def test_a_floating_transmon_and_a_biased_squid_are_the_transmons_that_they_come_to():
    values = dense.random_readout(37)
    EJ, ng, C, Cg, Cr, L = values.values()
    expected = dense.critical_photons(**values, levels=20, photons=36)
    mode = f"Cg q r {Cg!r}, Cr r 0 {Cr!r}, Lr r 0 {L!r}"
    arms = EJ / abs(1 + 0.6 * np.exp(2j * math.pi * 0.2))
    squid = f"J1 q 0 EJ={arms}Hz C={C!r} ng={ng}, J2 q 0 EJ={0.6 * arms}Hz flux=0.2, {mode}"
    assert both_branches(squid) == expected
    # With the mean of the two pads' potentials eliminated, it has the same capacitance matrix.
    pad, matrix = 40e-15, np.array([[C + Cg, -Cg], [-Cg, Cr + Cg]])
    link = 2 * Cg * pad / (pad - Cg)
    share = pad / (2 * pad + link)
    shunt = matrix[0, 0] - (pad + link) * share
    rest = matrix[1, 1] - link * 2 * share
    floating = (
        f"J1 a b EJ={EJ!r}Hz C={shunt} ng={ng}, Ca a 0 {pad}, Cb b 0 {pad}, Cg a r {link}, "
        f"Cr r 0 {rest}, Lr r 0 {L!r}"
    )
    assert both_branches(floating) == expected


def test_the_resonance_is_named_with_its_gap():
    """The gap is the least splitting of the dense levels, as EJ takes them past each other."""
    values = dense.random_readout(37)
    result = solved(dense.netlist(**values), "n_crit(J1:0, Lr)")
    (text,) = messages(result, "ionization")
    photons, level, gap = re.search(r"takes (\d+) .* J1:(\d+), .* of (\S+) MHz", text).groups()
    n, sizes, C, Cg = int(result.values[0].value), (14, 28), values["C"], values["Cg"]
    matrix, gaps = [[C + Cg, -Cg], [-Cg, values["Cr"] + Cg]], []
    for EJ in values["EJ"] * np.linspace(0.99, 1.01, 11):
        H = dense.hamiltonian([EJ], values["ng"], matrix, [values["L"]], sizes)
        energies, states = np.linalg.eigh(H)
        pair = [n, int(level) * sizes[1] + n - int(photons)]
        first = np.abs(states[pair[0]]).argmax()
        second = min((first - 1, first + 1), key=lambda k: abs(energies[k] - energies[first]))
        gaps.append(abs(energies[first] - energies[second]))
    bare = H.diagonal()[pair]
    assert abs(bare[0] - bare[1]) < 0.1 * int(photons) * H[1, 1]
    assert float(gap) * 1e6 == pytest.approx(min(gaps), rel=0.15)


def test_a_number_that_hangs_on_a_narrow_resonance_is_fragile():
    values = dense.random_readout(18)
    result = solved(dense.netlist(**values), "n_crit(J1:0, Lr)", "n_crit(J1:1, Lr)")
    (text,) = messages(result, "fragile-n-crit")
    start, other, way, percent = re.search(
        r"J1:(\d).* is (\d+) if EJ (\w+) by (\S+)%", text
    ).groups()
    values["EJ"] *= 1 + float(percent) / (100 if way == "rises" else -100)
    changed = dense.critical_photons(**values, levels=22, photons=int(other) + 20)
    assert changed[int(start)] == int(other) != result.values[int(start)].value
    assert [each.error for each in result.values] == [0, 0]
    assert not messages(solved(cqz.load(REFERENCE)), "fragile-n-crit")


def test_a_branch_that_never_leaves_says_how_far_it_was_followed():
    (value,) = solved(f"J1 q 0 EJ=15GHz C=90fF, Cg q r 0.01fF, {RESONATOR}").values
    assert value.value is None
    assert "up to 10,000 photons" in value.reason


def test_a_spectator_counts_within_the_stated_error():
    values = dense.random_readout(37)
    EJ, ng, C, Cg, Cr, L = values.values()
    Cs, Cc, Ls, sizes = 300e-15, 6e-15, 1e-9, (14, 30, 3)
    matrix = [[C + Cg + Cc, -Cg, -Cc], [-Cg, Cr + Cg, 0], [-Cc, 0, Cs + Cc]]
    H = dense.hamiltonian([EJ], ng, matrix, [L, Ls], sizes)
    expected = dense.first_to_leave(dense.mean_levels(H, sizes), spare=8)
    text = dense.netlist(**values).replace("]", f", Cc q s {Cc}, Cs s 0 {Cs}, Ls s 0 {Ls}]")
    found = solved(text).values[0]
    assert abs(found.value - min(filter(None, expected))) <= found.error <= 2


@pytest.mark.parametrize(
    "rest",
    [
        f"{SQUID}, Ls s 0 15pH flux=0.15, Cg q r 12fF",
        f"{SQUID}, Ls s 0 30pH flux=0.2, K Ls Lr 0.5",
        "J1 q s EJ=15GHz C=85fF, Ls s 0 300pH, K Ls Lr 0.5, Cq q 0 40fF",
        "J1 q 0 EJ=15GHz C=70fF, Cg q r 12fF, Jc c 0 EJ=40GHz C=80fF, Cc q c 3fF",
    ],
    ids=["loop inductor", "coupled to the loop", "inductive", "coupler"],
)
def test_the_small_model_has_the_exact_levels_within_its_doubts(rest):
    circuit = cqz.loads(f"elements: [{rest}, {RESONATOR}]")
    resonators = ResonatorNames(circuit)
    small = SmallModel(
        Embedding(resonators.linear), resonators.equations, 0, resonators.named("Lr").resonator
    )
    model, doubts, _ = small.levels(16)
    a = np.diag(np.sqrt(np.arange(1.0, 8)), 1)
    H = np.kron(np.diag(model.energies), np.eye(8)) + np.kron(np.diag(model.frequencies), a.T @ a)
    energies, states = np.linalg.eigh(H + np.kron(model.V, a.T) + np.kron(model.V.conj().T, a))
    E = energies[np.abs(states).argmax(axis=1)].reshape(16, 8) - energies[0]
    names = ["energy(J1:1)", "energy(J1:2)", "chi(J1, Lr)"]
    first, second, chi = cqz.quantities(circuit, names, tol="200 Hz").values
    assert abs(E[1, 0] - first.value) <= doubts.energies[1] + first.error < 3e5
    assert abs(E[2, 0] - second.value) <= doubts.energies[2] + second.error < 3e5
    assert E[1, 1] - E[1, 0] - E[0, 1] == pytest.approx(chi.value, rel=3e-3)


def test_a_chip_has_the_number_of_its_resonator_without_the_filter():
    """The filter's capacitor then goes to ground, which leaves the resonator where it was."""
    chip = cqz.example("two_qubit_chip")
    result = solved(chip, "n_crit(X1, X1.Tres)", "n_crit(X1, X1.Tfil)")
    found, of_the_filter = result.values
    alone = (
        "Cq q 0 82.05fF, J1 q 0 EJ=9.174GHz C=2fF, J2 q s EJ=6.116GHz C=2fF, Ls s 0 12pH, "
        "Lz z 0 120pH, K Ls Lz 0.05, Rz z 0 50, Cg q r 7.24fF, Tr r 0 Z0=50 TD=36.276ps, "
        "Cj r 0 1.3fF"
    )
    assert found.converged
    assert found.modes == ("X1.J1", "X1.Tres")
    assert found.value == pytest.approx(solved(alone, "n_crit(J1, Tr)").values[0].value, abs=2)
    assert "overlapping modes" in messages(result, "ionization")[1]
    assert of_the_filter.value is None
    assert "not to X1.Tfil itself" in of_the_filter.reason


@pytest.mark.parametrize(
    ("qubit", "name", "reason"),
    [
        ("J1 q 0 EJ=4GHz C=20fF, L1 q 0 150nH flux=0.5", "n_crit(J1, Lr)", "an inductor shunts"),
        ("J1 q 0 EJ=3GHz C=10fF", "n_crit(J1, Lr)", "EJ / EC is below"),
        ("J1 q 0 EJ=15GHz C=80fF", "n_crit(Lr, Cr)", "Lr is no transmon"),
    ],
)
def test_what_is_no_transmon_is_withheld(qubit, name, reason):
    (value,) = solved(f"{qubit}, Cg q r 2fF, {RESONATOR}", name).values
    assert value.value is None
    assert reason in value.reason


@pytest.mark.parametrize("name", ["n_crit(J1, J1)", "n_crit(J7, Lr)", "n_crit(J1, L7)"])
def test_a_wrong_name_is_an_error(name):
    with pytest.raises(cqz.InputError) as raised:
        solved(cqz.load(REFERENCE), name)
    assert raised.value.code == "unknown-mode"
    assert raised.value.remedy
