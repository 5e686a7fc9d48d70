"""Coupled lines and loss tangents, against the telegrapher equations."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import c
from scipy.linalg import expm
from scipy.optimize import newton

import cqz
from cqz.netlist import Quantity
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.editing.rewriting import rewritten
from tests.cli.running import cqz as run

TESTS = Path(__file__).parents[2]
LAYOUT = TESTS / "reference" / "layout"
F = np.linspace(1e9, 19e9, 7)


def netlist(*lines):
    return cqz.loads("elements:\n" + "".join(f"  - {line}\n" for line in lines))


def pair(keys, lines="[[in, out], [a, b]]"):
    return f"{{name: Tc, type: coupled_lines, lines: {lines}, {keys}}}"


def nodal(ends, L, C, f, nodes):
    """The admittances between `nodes`, from the chain matrix of lines with this L and C in all."""
    n, s = len(L), 2j * np.pi * f
    chain = expm(np.block([[0 * L, s * L / 50], [s * C * 50, 0 * C]]))
    (A, B), (G, D) = (np.hsplit(half, 2) for half in np.vsplit(chain, 2))
    inverse = np.linalg.inv(B)
    Y = np.block([[D @ inverse, G - D @ inverse @ A], [-inverse, inverse @ A]]) / 50
    places = np.array([[ends[k % n][k // n] == node for node in nodes] for k in range(2 * n)])
    return places.T @ Y @ places


@pytest.mark.parametrize("name", ["coupled_hanger", "coplanar_hanger", "loss_tangent"])
def test_references(name):
    assert run("check", LAYOUT / f"{name}.yaml").stdout.startswith("ok")


@pytest.mark.parametrize("k", [0, 1e-9, 0.1, 0.99])
def test_a_directional_coupler(k):
    even = 50 * np.sqrt((1 + k) / (1 - k))
    coupler = cqz.CoupledLines(
        "Tc", [("a", "b"), ("c", "d")], Z_even=even, Z_odd=2500 / even, F=6e9
    )
    loads = [cqz.Resistor(f"R{node}", (node, "0"), 50) for node in "abcd"]
    S = cqz.response(cqz.Circuit([coupler, *loads]), F).S[:, :, 0]
    theta, t = np.pi / 2 * F / 6e9, np.sqrt(1 - k * k)
    below = t * np.cos(theta) + 1j * np.sin(theta)
    assert S[:, 1] == pytest.approx(t / below, abs=1e-8)
    assert S[:, 2] == pytest.approx(1j * k * np.sin(theta) / below, rel=1e-5, abs=1e-14)
    assert np.abs(S[:, [0, 3]]).max() < 1e-8


@pytest.mark.parametrize("seed", range(12))
def test_any_number_of_lines_in_any_wiring(seed):
    """Ends are shorted, shared or joined in a ring, and some lines are not coupled."""
    rng = np.random.default_rng(seed)
    n, length, tangent = 1 + seed % 4, rng.uniform(1e-3, 9e-3), 1e-3 * (seed % 3)
    mutual = np.triu(rng.uniform(-30e-12, 60e-12, (n, n)).clip(0), 1)
    mutual += mutual.T
    C = np.diag(rng.uniform(80e-12, 200e-12, n) + mutual.sum(axis=0)) - mutual
    ends = [("a", rng.choice([*"0ab"])), *rng.choice([*"00abcd"], (n - 1, 2)).tolist()]
    nodes = sorted({str(node) for both in ends for node in both} - {"0"})
    lines = cqz.CoupledLines("T", ends, C=C, length=length, eps_eff=6, tan_delta=tangent or None)
    loads = [cqz.Resistor(f"R{node}", (node, "0"), 50) for node in nodes]
    L, one = np.linalg.inv(C) * 6 / c**2, np.eye(len(nodes))
    for f, S in zip(F, cqz.response(cqz.Circuit([lines, *loads]), F).S, strict=True):
        Y = 50 * nodal(ends, L * length, C * length * (1 - 1j * tangent), f, nodes)
        assert pytest.approx(np.linalg.solve(one + Y, one - Y), abs=1e-7 + 20 * tangent**2) == S


def hanger(even, odd, *more):
    section = pair(f"Z_even: {even}, Z_odd: {odd}, TD: 8 ps", "[[in, out], [a, 0]]")
    return netlist("Rin in 0 50", "Rout out 0 50", section, "Tres r a Z0=50 TD=27ps", *more)


def pole(even, odd, delay=8e-12):
    Z = np.array([[even + odd, even - odd], [even - odd, even + odd]]) / 2
    nodes, one = ["in", "out", "a", "r"], np.eye(1)

    def determinant(gigahertz):
        f = 1e9 * gigahertz
        Y = nodal([("in", "out"), ("a", "0")], Z * delay, np.linalg.inv(Z) * delay, f, nodes)
        Y += nodal([("r", "a")], one * 50 * 27e-12, one * 27e-12 / 50, f, nodes)
        return np.linalg.det(50 * Y + np.diag([1, 1, 0, 0]))

    return 1e9 * newton(determinant, 7.1 + 0j, tol=1e-13)


@pytest.mark.parametrize(("even", "odd"), [(50, 50), (50.01, 49.99), (53, 48), (80, 35)])
def test_a_resonator_beside_its_feedline(even, odd):
    found, f = cqz.analyze(hanger(even, odd)), pole(even, odd)
    assert (found.labels, found.warnings) == (("Tres",), ())
    assert found.frequencies[0] == pytest.approx(f.real, rel=1e-8)
    assert found.linewidths[0] == pytest.approx(2 * f.imag, rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("even", [52, 65])
def test_the_exact_levels_and_embedded_atoms_agree_within_their_errors(even):
    chip = hanger(even, 2500 / even, "J1 q 0 EJ=15GHz C=75fF", "Cg q r 5fF")
    levels = cqz.spectrum(chip, 3)
    qubit, resonator, section = cqz.quantities(chip, ["f01(J1)", "f01(Tres)", "f01(Tc)"]).values
    assert section.value == resonator.value
    for k, value in ((1, qubit), (2, resonator)):
        assert abs(levels.energies[k] - value.value) < levels.errors[k] + value.error < 2e5


def test_a_broad_resonator_that_is_all_coupled_section_is_no_feedline():
    section = pair("Z_even: 62, Z_odd: 40, TD: 35 ps", "[[in, out], [r, 0]]")
    chip = netlist("Rin in 0 50", "Rout out 0 50", section, "J1 q 0 EJ=15GHz C=75fF", "Cg q r 5fF")
    sheet = {each.name: each.value for each in cqz.quantities(chip).values}
    assert sheet["linewidth(Tc)"] > 7e9 / 100 and "chi(J1, Tc)" in sheet


def test_a_fit_finds_the_length_for_a_linewidth():
    made = cqz.Circuit(hanger(53, 48).elements)
    linewidth = 2 * pole(53, 48, 5e-12).imag
    found = cqz.fit(made, ["Tc.TD"], {"linewidth(Tres)": linewidth}, tol=10)
    assert found.params["Tc.TD"] == pytest.approx(5e-12, rel=1e-4, abs=0)


def test_the_second_width_is_edited_in_its_place():
    path = TESTS / "netlist" / "samples" / "coupled_lines.yaml"
    text, notices = rewritten(
        Adjustable.of(path), {"Tc.width2": Quantity(9e-6, "m")}, {}, str(path)
    )
    assert not notices and b"width: [15 um, 9 um]" in text


def test_analyze_prints_the_impedances():
    path = LAYOUT / "coplanar_hanger.yaml"
    even, odd = 1e12 * np.sqrt(6.45) / c / np.array([163.9 - 12.88, 163.9 + 12.88])
    expected = pytest.approx([np.sqrt(even * odd), 6.45, even, odd], rel=4e-4)
    _, Z0, eps_eff, _, *both = run("analyze", path).stdout.splitlines()[-1].split()
    assert [float(each) for each in (Z0, eps_eff, *both)] == expected
    record = json.loads(run("analyze", path, "--format", "json").stdout)["lines"][1]
    assert [record[key] for key in ("Z0_ohm", "eps_eff", "Z_even_ohm", "Z_odd_ohm")] == expected


@pytest.mark.parametrize(
    "lines",
    [
        ["C1 a 0 1pF tan_delta=1e-4", "L1 a 0 1nH"],
        ["C1 a 0 1pF", "L1 a 0 1nH tan_delta=1e-4"],
        ["J1 a 0 EJ=15GHz C=80fF tan_delta=1e-4"],
        [
            "{name: M, type: capacitance_matrix, nodes: [a], matrix: [[1 pF]], tan_delta: 1e-4}",
            "L1 a 0 1nH",
        ],
        ["T1 a 0 Z0=50 TD=35ps tan_delta=1e-4"],
        # A short open line is a capacitor, and has all of its dielectric's loss.
        ["T1 a b Z0=0.1 TD=0.1ps tan_delta=1e-4", "L1 a 0 1nH"],
        ["T1 a 0 length=4mm width=15um gap=10um eps_r=4 tan_delta=1.25e-4"],
        [
            pair(
                "length: 4 mm, width: 9 um, gap: 5 um, ground: 0, eps_r: 4, tan_delta: 1.25e-4",
                "[[a, 0], [0, b]]",
            )
        ],
        [pair("Z_even: 60, Z_odd: 40, TD: 35 ps, Q: 1e4", "[[a, 0], [0, b]]")],
    ],
)
def test_a_loss_tangent_is_one_over_q(lines):
    assert cqz.analyze(netlist(*lines)).quality_factors[0] == pytest.approx(1e4, rel=1e-3)


def test_a_thin_substrate_counts_by_how_it_moves_the_frequency():
    """1 / Q = tan_delta d ln C / d ln eps_r, and f goes as 1 / sqrt(C)."""
    line = "T1 a 0 length=6mm width=15um gap=10um height=5um tan_delta=1e-5 eps_r="
    low, middle, high = (cqz.analyze(netlist(f"{line}{e}")) for e in (9.99, 10, 10.01))
    share = 2 * np.log(low.frequencies[0] / high.frequencies[0]) / np.log(10.01 / 9.99)
    assert 1 / middle.quality_factors[0] == pytest.approx(1e-5 * share, rel=1e-5)


def test_a_drive_fades_in_a_cable_with_a_loss_tangent():
    def photons(loss):
        lines = [f"T1 p in Z0=50 TD=250ps {loss}", "R1 p 0 50", "Ck in a 5fF", "Cr a 0 400fF"]
        drive = cqz.Drive("ro", port="R1", power=1e-16, frequency=6.9362e9)
        chip = cqz.Circuit(netlist(*lines, "Lr a 0 1.3nH").elements, drives=[drive])
        return cqz.quantities(chip, ["photons(ro, Lr)"]).values[0].value

    assert np.log(photons("") / photons("tan_delta=0.01")) == pytest.approx(
        2 * np.pi * 6.9362e9 * 250e-12 * 0.01, rel=0.02
    )


def test_a_missing_prefix_is_noticed_beside_coupled_lines():
    chip = hanger(52, 48, "C1 r 0 5", "C2 a 0 1fF")
    assert [each.code for each in chip.warnings] == ["missing-prefix"]


STRIPS = "length: 1 mm, gap: 5 um, eps_r: 11"
MATRIX = "length: 1 mm, eps_eff: 6, C: "


@pytest.mark.parametrize(
    ("element", "code", "words"),
    [
        (pair("Z_even: 48, Z_odd: 52, TD: 3 ps"), "bad-value", "Z_odd is 52"),
        (pair("Z_even: 52, TD: 3 ps"), "missing-key", "Z_odd"),
        (pair("Z_even: 52, Z_odd: 48, TD: 3 ps, gap: 1 um"), "duplicate-key", "gap"),
        (pair("Z_even: 52, Z_odd: 48, TD: 3 ps", "[[a, b]]"), "bad-nodes", "two lines"),
        (pair("Z_even: 52, Z_odd: 48, TD: 3 ps", "[[a, b], [c]]"), "bad-nodes", "two ends"),
        (pair("Z_even: 52, Z_odd: 48, length: 1 mm, eps_eff: 0.5"), "bad-value", "light"),
        (pair("Z_even: 52, Z_odd: 48, TD: 3 ps, Q: 9, tan_delta: 1"), "duplicate-key", "both"),
        (pair(f"{STRIPS}, width: 9 um"), "missing-key", "ground"),
        (pair(f"{STRIPS}, width: 9 um, ground: -1 um"), "bad-value", "ground"),
        (pair(f"{STRIPS}, width: 9 um, ground: 1e9"), "bad-value", "sizes from"),
        (pair(f"{STRIPS}, width: [1 um, 2 um, 3 um], ground: 0"), "bad-value", "one value or two"),
        (pair(MATRIX + "[[2e-10, 1e-11], [1e-11, 2e-10]]"), "bad-matrix", "positive coupling"),
        (pair(MATRIX + "[[2e-10, -1e-11], [-5e-11, 2e-10]]"), "bad-matrix", "symmetric"),
        (pair(MATRIX + "[[1e-10, -1e-10], [-1e-10, 1e-10]]"), "not-passive", "definite"),
        (pair(MATRIX + "[[164, -13], [-13, 164]]"), "bad-value", "164 F/m"),
        (pair(MATRIX + "[[164 pF, 0], [0, 164 pF]]"), "wrong-unit", "farads per metre"),
        (pair(MATRIX + "[[164 pF/m]]"), "bad-matrix", "2 x 2"),
        ("C1 a 0 1pF Q=1e4 tan_delta=1e-4", "duplicate-key", "same quantity"),
        ("C1 a 0 1pF tan_delta=0", "bad-value", "tan_delta"),
        ("T1 a 0 Z0=50 TD=1ps tan_delta=-1e-4", "bad-value", "tan_delta"),
    ],
)
def test_refusals(element, code, words):
    with pytest.raises(cqz.InputError, match=words) as caught:
        netlist(element)
    assert (caught.value.code, caught.value.location.line) == (code, 2)
