"""Chips given by their modes, against the lumped circuits that have those modes."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import cosm

import cqz
from cqz.netlist import Quantity, parse_netlist, read_netlist, to_yaml
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.editing.rewriting import rewritten
from tests.benchmarks.random_eigenmodes import trial
from tests.netlist.eigenmodes.lumped import random_chip

pytestmark = pytest.mark.filterwarnings("ignore::cqz.CqzWarning")
SAMPLES = Path(__file__).parent.parent / "samples"
EJ_TIMES_L = (2.067833848e-15 / (2 * np.pi)) ** 2 / 6.62607015e-34


def netlist(junctions="J1: {LJ: 10 nH, participations: [0.996, 0.004]}", more=""):
    modes = "name: chip, type: eigenmodes, frequencies: [5.2 GHz, 6.9 GHz]"
    return f"elements:\n  - {{{modes}, {more}junctions: {{{junctions}}}}}\n"


def agree(found, true):
    pairs = zip(found, true, strict=True)
    return all(abs(a.value - b.value) <= a.error + b.error for a, b in pairs)


@pytest.mark.parametrize(("qubits", "kept"), [(1, 2), (2, None), (2, 4), (4, 20)])
def test_the_given_modes_come_back(qubits, kept):
    chip = random_chip(qubits, qubits, 20 if qubits == 4 else 4)
    f, p = (each[:kept] for each in chip.modes())
    Q = np.geomspace(1e6, 1e3, len(f))
    found = cqz.analyze(chip.eigenmodes(kept, Q=Q))
    assert found.frequencies == pytest.approx(f, rel=1e-12)
    assert found.linewidths == pytest.approx(f / Q, rel=1e-7)
    junctions = [f"J{j + 1}" for j in range(qubits)]
    columns = [found.elements.index(name) for name in junctions]
    assert found.participation[:, columns] == pytest.approx(np.abs(p), rel=1e-5, abs=1e-12)
    assert found.labels == (*junctions, *(f"chip.mode{m}" for m in range(qubits, len(f))))
    assert found.nonlinear_elements == tuple(junctions)


@pytest.mark.parametrize("scale", [1.0, 1.25])
def test_all_the_modes_give_the_circuits_own_levels(scale):
    chip = random_chip(5, 2, 1)
    found, true = (cqz.spectrum(each(scale=scale), 8) for each in (chip.eigenmodes, chip.circuit))
    assert found.converged and found.energies == pytest.approx(true.energies, abs=1e3)


@pytest.mark.parametrize("seed", [5, 9, 11, 162, 164, 180])
def test_dropped_modes_are_within_the_stated_error(seed):
    kinds, are_cut, ratios = zip(*trial(seed), strict=True)
    assert len(kinds) >= 5 and all(are_cut) and 0.05 < max(ratios) <= 1


def test_too_few_modes_give_the_levels_of_those_modes_and_no_others():
    """Against Fock states, which know no offset charge and no well but their own."""
    f, p, EJ = np.array([4.3e9, 5.9e9]), np.array([0.985, 0.003]), EJ_TIMES_L / 14e-9
    lowering = [np.diag(np.sqrt(np.arange(1, size)), 1) for size in (20, 6)]
    a = np.kron(lowering[0], np.eye(6)), np.kron(np.eye(20), lowering[1])
    phi = sum(np.sqrt(p[m] * f[m] / (2 * EJ)) * (a[m] + a[m].T) for m in range(2))
    H = sum(f[m] * a[m].T @ a[m] for m in range(2)) - EJ * (cosm(phi) + phi @ phi / 2)
    E = np.linalg.eigvalsh(H)[:5]
    junctions = {"J1": {"LJ": 14e-9, "participations": p, "ng": 0.25}}
    found = cqz.spectrum(cqz.Circuit([cqz.Eigenmodes("chip", junctions, f)]), 5)
    # Level 2 reaches the top of the barrier, where a periodic potential must leave the parabola.
    assert np.all(np.abs(found.energies - (E - E[0])) <= [0, 1e3, 1e3, 1e4, 1e3])
    assert not found.converged and found.errors[1] > 1e6


def test_drives_on_all_the_modes_and_on_some():
    chip = random_chip(2, 1, 2, 30e9)
    drives = [
        cqz.Drive("d", charge="J1", amplitude=20e6, frequency=3.8e9),
        cqz.Drive("m", parameter="J1.LJ", amplitude=0.1e-9, frequency=300e6),
    ]
    names = ["stark(d, J1)", "stark(m, J1)", "resonance(d, ground, J1:1)"]
    true = cqz.quantities(chip.circuit(drives=drives), names)
    whole = cqz.quantities(chip.eigenmodes(drives=drives), names)
    # The scale of a charge is that of the modes given, so its Stark shift is not compared.
    cut = cqz.quantities(chip.eigenmodes(2, drives=drives), names[1:])
    assert whole.converged and agree(whole.values, true.values)
    assert agree(cut.values, true.values[1:])
    assert all(0 < e.error_terms["missing modes"] < abs(e.value) / 10 for e in cut.values)


def test_the_given_q_limits_t1_and_the_rest_has_no_noise():
    text = netlist("J1: {LJ: 10 nH, participations: [0.99, 0.004]}", "Q: [1e6, 1e4], ")
    T1 = cqz.quantities(cqz.loads(text), ["T1(J1)", "T1(chip.mode1)"])
    # A transmon's charge matrix element is lower than its linear mode's by alpha / f.
    assert T1["T1(J1)"] == pytest.approx(1e6 / (2 * np.pi * 5.2e9), rel=0.06)
    assert T1["T1(chip.mode1)"] == pytest.approx(1e4 / (2 * np.pi * 6.9e9), rel=2e-3)
    noisy = cqz.coherence(cqz.loads(text + "noise: {x_qp: 1e-6, A_cc: 1e-6}"))
    assert "J1" in str(noisy) and "rest" not in str(noisy)


@pytest.mark.parametrize("sign", [1, -1])
def test_two_junctions_in_one_mode_are_a_squid(sign):
    junctions = {
        "Ja": {"EJ": 9e9, "participations": [0.6], "flux": 0.2},
        "Jb": {"EJ": 6e9, "participations": [sign * 0.4]},
    }
    found = cqz.spectrum(cqz.Circuit([cqz.Eigenmodes("chip", junctions, [5.5e9])]), 3)
    EJ = abs(9e9 * np.exp(0.4j * np.pi) + 6e9)
    true = cqz.Junction("J", ("a", "0"), EJ=EJ, EC=5.5e9**2 / (8 * 15e9))
    assert found.energies == pytest.approx(cqz.spectrum(cqz.Circuit([true]), 3).energies, abs=1e3)


@pytest.mark.parametrize("name", ["J1.LJ", "chip.J1.LJ", "L"])
def test_a_new_inductance_keeps_the_network_and_is_written_so(name, tmp_path):
    path = tmp_path / "chip.yaml"
    path.write_text(
        "params: {L: 10 nH} # mine\n" + netlist('J1: {LJ: "{L}", participations: [1, 0]}')
    )
    design, new = Adjustable.of(path), {name: Quantity(12.1e-9, "H")}
    edited, notices = rewritten(design, new, {}, str(path))
    assert b"# mine" in edited and not notices
    saved = (parse_netlist(e, "").build() for e in (edited, to_yaml(design.netlist, new, ())))
    for circuit in (design.build(new), *saved):
        assert cqz.analyze(circuit).frequencies == pytest.approx([5.2e9 / 1.1, 6.9e9], rel=1e-12)


def test_python_makes_the_same_circuit_and_fits_it():
    junctions = {"J1": {"LJ": "10 nH", "participations": np.array([0.996, 0.004])}}
    chip = pickle.loads(pickle.dumps(cqz.Eigenmodes("chip", junctions, ["5.2 GHz", 6.9e9])))
    circuit = cqz.Circuit([chip])
    assert circuit.elements == cqz.loads(netlist()).elements
    fit = cqz.fit(circuit, ["chip.J1.LJ"], {"frequency(J1)": "5.1 GHz"})
    assert cqz.analyze(fit.circuit).frequencies[0] == pytest.approx(5.1e9, abs=1e3)


def test_palaces_files_are_matched_by_mode_and_port(tmp_path):
    shutil.copytree(Path(__file__).parent / "palace", tmp_path, dirs_exist_ok=True)
    head, *rows = (tmp_path / "port-EPR.csv").read_text().splitlines()
    (tmp_path / "port-EPR.csv").write_text("\r\n".join([head, *rows[::-1]]))
    junctions = {"J2": {"port": 5, "LJ": 11e-9}, "J1": {"port": 2, "LJ": 12e-9}}
    chip = cqz.Eigenmodes("chip", junctions, file=tmp_path / "eig.csv")
    found = cqz.analyze(cqz.Circuit([chip]))
    assert found.frequencies == pytest.approx(
        [4.612345678901e9, 5.234567890123e9, 7.123456789012e9]
    )
    assert found.linewidths == pytest.approx([5e3, 0, 1.2e6], abs=1e-3)
    own = found.participation[:, found.elements.index("J1")]
    assert own == pytest.approx([0.993123456789, 4.512345678901e-4, 1.812345678901e-3], rel=1e-5)
    named = read_netlist(SAMPLES / "eigenmodes.yaml").build().elements[0]
    assert named.junctions == chip.parts[0].junctions[::-1]


def test_much_missing_energy_is_told_and_a_solvers_excess_is_mended():
    lacking = cqz.loads(netlist("J1: {LJ: 10 nH, participations: [0.9, 0.004]}"))
    assert [(e.code, "9.6%" in e.message) for e in lacking.warnings] == [("missing-modes", True)]
    excess = cqz.loads(netlist("J1: {LJ: 10 nH, participations: [0.999, 0.004]}"))
    found = cqz.analyze(excess)
    assert found.participation[0, found.elements.index("J1")] == pytest.approx(0.999 / 1.003)
    assert cqz.quantities(excess, ["f01(J1)"]).values[0].error_terms["missing modes"] > 1e6


def test_an_open_junction_leaves_no_mode_of_the_rest():
    circuit = cqz.loads(netlist("J1: {LJ: 10 nH, participations: [0.99, 0.004]}"))
    assert len(cqz.analyze(circuit, open_junctions=True).frequencies) == 1
    tiny = cqz.loads(netlist("J1: {EJ: 0, LJ_simulated: 10 nH, participations: [0.99, 0.004]}"))
    (spurious,) = cqz.quantities(tiny, ["frequency(0)"]).values
    assert spurious.error == pytest.approx(spurious.value, rel=0.02)


PAIR = "J1: {LJ: 10 nH, participations: [0.9, 0.1]}, J2: {LJ: 9 nH, participations: [%s]}"


@pytest.mark.parametrize(
    ("junctions", "more", "code", "words"),
    [
        ("J1: {LJ: 10 nH, participations: [99.6, 0.4]}", "", "bad-participations", "sum to 100"),
        (PAIR % "0.1, 0.9", "", "bad-participations", "orthogonal"),
        (PAIR % "-0.9, 0.1", "", "bad-participations", "of mode 0"),
        (PAIR % "0, 0", "", "missing-modes", "of J2"),
        ("J1: {LJ: 10 nH, participations: [1]}", "", "bad-value", "for 2 modes"),
        ("J1: {LJ: 10 nH, participations: [1, 0]}", "Q: [1, 2, 3], ", "bad-value", "3 values of Q"),
        ("J1: {LJ: 10 nH, participations: [1, 0]}", "file: a.csv, ", "duplicate-key", "either"),
        ("J1: {LJ: 10 nH, participations: [1, 0], flux: 0.5}", "", "bad-value", "no loop"),
        ("J1: {LJ: 10 nH, port: 1}", "", "missing-key", "needs participations"),
        ("J1: {participations: [1, 0]}", "", "missing-key", "LJ"),
        ("J1: {LJ: 10 nH, participations: [x, 0]}", "", "bad-value", "no parameter"),
        ("", "", "bad-value", "0 junctions"),
    ],
)
def test_what_no_circuit_can_have_is_refused(junctions, more, code, words):
    with pytest.raises(cqz.InputError) as caught:
        cqz.loads(netlist(junctions, more))
    assert (caught.value.code, caught.value.location.line) == (code, 2)
    assert words in caught.value.message


def test_the_reference_by_dense_diagonalisation_holds():
    circuit = cqz.load(SAMPLES.parent.parent / "reference" / "layout" / "participations.yaml")
    expected = circuit.expect.quantities
    found = cqz.quantities(circuit, [each.name for each in expected])
    assert len(expected) == 3 and found.converged
    assert all(abs(found[each.name] - each.value) <= each.tolerance for each in expected)


def test_a_loss_tangent_is_the_inverse_of_Q():
    widths = cqz.analyze(cqz.loads(netlist(more="tan_delta: [0, 1e-4], "))).linewidths
    assert widths == pytest.approx([0, 6.9e5], abs=1)
    junctions = {"J1": {"LJ": "10 nH", "participations": [0.996, 0.004]}}
    chip = cqz.Eigenmodes("chip", junctions, [5.2e9, 6.9e9], tan_delta=1e-4)
    assert cqz.analyze(cqz.Circuit([chip])).linewidths == pytest.approx([5.2e5, 6.9e5], rel=1e-6)
    with pytest.raises(cqz.InputError, match="both give its loss"):
        cqz.loads(netlist(more="tan_delta: 1e-4, Q: 1e4, "))


INCOMPLETE = "J1: {LJ: 10 nH, participations: [0.99, 0.004]}"


def test_the_hamiltonian_of_incomplete_modes_has_the_junctions_alone():
    (cosine,) = cqz.hamiltonian(cqz.loads(netlist(INCOMPLETE)), route="black-box").cosines
    # phi_zpf^2 = p h f / 2 EJ, of Minev and others.
    squares = np.array([0.99 * 5.2e9, 0.004 * 6.9e9]) / (2 * EJ_TIMES_L / 10e-9)
    assert np.abs(cosine.coefficients) ** 2 == pytest.approx(squares, rel=1e-6)


def test_a_sensitivity_is_not_drowned_by_modes_that_are_missing_on_both_sides():
    found = cqz.sensitivity(cqz.loads(netlist(INCOMPLETE)), ["f01(J1)"], vary=["J1.LJ"])
    assert found.changes[0, 0] == pytest.approx(-0.005 * 0.99 * 5.2e9, rel=0.01)
    assert 0 < found.errors[0, 0] < 0.05 * abs(found.changes[0, 0]) < found.values[0].error


def test_an_inductance_with_no_prefix_is_pointed_out():
    circuit = cqz.loads(netlist(INCOMPLETE.replace(" nH", "")))
    assert "missing-prefix" in [each.code for each in circuit.warnings]
