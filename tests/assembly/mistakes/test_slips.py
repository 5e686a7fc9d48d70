"""Circuits that are valid and probably not meant, and ordinary ones that must get no warning."""

import random
from pathlib import Path

import pytest

import cqz
from cqz.assembly import build_network
from cqz.assembly.mistakes import mistake_notices
from tests.circuits import REFERENCE, circuit

GALLERY = sorted((Path(__file__).parents[3] / "netlists").glob("*.yaml"))
TANK = ["Cr r 0 400fF", "Lr r 0 1.2nH"]
FLOATING = ["J1 a b EJ=15GHz C=50fF"]
PADS = "[[180, -40, -44, -36], [-40, 93, -32, -19], [-44, -32, 82, -2], [-36, -19, -2, 59]]"


def chip(*nodes, matrix=PADS):
    return (
        f"{{name: m, type: capacitance_matrix, unit: fF, nodes: {list(nodes)}, matrix: {matrix}}}"
    )


def slips(wiring):
    return [notice.code for notice in mistake_notices(build_network(wiring))]


@pytest.mark.parametrize("path", [*GALLERY, *REFERENCE], ids=lambda path: path.stem)
def test_the_gallery_and_the_references_have_none(path):
    assert not {"floating-ground", "idle-coupler", "terahertz-qubit"} & set(slips(cqz.load(path)))


@pytest.mark.parametrize(
    "lines",
    [
        FLOATING,
        [*FLOATING, "Ca a 0 40fF", "Cb b 0 40fF", "Cg a r 5fF", *TANK],
        [*FLOATING, "Cb b 0 40fF", "Cg a r 5fF", *TANK],
        [*FLOATING, chip("0", "a", "b", "r"), *TANK],
        # The same chip with an unused claw, and wired to its plane in place of node 0.
        [*FLOATING, chip("0", "a", "b", "claw")],
        [*FLOATING, chip("ground", "a", "b", "r"), "Cr r ground 400fF", "Lr r ground 1nH"],
        [chip("ground", "a", "b", "r")],
        ["J1 a pad_near_gnd EJ=15GHz", chip("0", "a", "pad_near_gnd", "r"), *TANK],
        # An island that couples two qubits.
        [
            "J1 a 0 EJ=15GHz",
            "J2 b 0 EJ=14GHz",
            chip("a", "bus", "b", matrix="[[70, -50, 0], [-50, 110, -50], [0, -50, 70]]"),
        ],
        ["J1 a 0 EJ=15GHz C=70fF", "Lw ground 0 1pH", "Cp a ground 1fF"],
        # A loop of capacitors that only a mutual, or a gyrator, ties to the inductor's.
        ["C1 a b 1fF", "C2 b 0 1fF", "L1 a 0 1nH", "L2 b c 1nH", "K1 L1 L2 0.5", "C3 b c 1fF"],
        ["C1 a b 5fF", "Ca a 0 1pF", "Cb b 0 1pF", "G1 a 0 b 0 50"],
        # A junction's own fast mode, and one with no capacitance at all.
        ["J1 a m EJ=15GHz C=1aF", "Ls m 0 0.1nH", "Cs a 0 70fF"],
        ["J1 a 0 EJ=15GHz", "L1 a 0 1nH"],
    ],
)
def test_ordinary_circuits_have_none(lines):
    assert slips(circuit(*lines)) == []


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ([*FLOATING, chip("ground_main_plane", "a", "b", "r"), *TANK], "floating-ground"),
        ([*FLOATING, chip("net7", "a", "b", "r"), *TANK], "floating-ground"),
        (["J1 a plane EJ=15GHz", chip("plane", "a", "b", "r"), *TANK], "floating-ground"),
        ([*FLOATING, chip("net7", "a", "b", "r")], "floating-ground"),
        (
            ["J1 a GroundPlane EJ=15GHz", chip("GroundPlane", "a", "b", "r"), *TANK],
            "floating-ground",
        ),
        (["J1 a 0 EJ=15GHz", "C1 a ground 70fF", "C2 r ground 5fF", *TANK], "floating-ground"),
        ([*FLOATING, "Cg a r 5fF", *TANK], "idle-coupler"),
        ([*FLOATING, "Cg a r 5fF", "Ch a r 1fF", *TANK], "idle-coupler"),
        ([*FLOATING, "Cg a m 5fF", "Ch m r 5fF", *TANK], "idle-coupler"),
        ([*FLOATING, "Ca a 0 40fF", "Cg a r 5fF", *TANK], "idle-coupler"),
        (["J1 a 0 EJ=15THz EC=250GHz", "Cg a r 5aF", *TANK], "terahertz-qubit"),
        (["J1 a 0 EJ=4THz", "L1 a 0 EL=1THz", "C1 a 0 EC=1THz"], "terahertz-qubit"),
        (["P1 a 0 ES=5THz L=200pH", "L1 a 0 300pH"], "terahertz-qubit"),
    ],
)
def test_each_slip_is_named(lines, code):
    assert slips(circuit(*lines)) == [code]


@pytest.mark.parametrize("seed", range(60))
def test_a_coupler_is_idle_just_where_there_is_no_cross_kerr_term(seed):
    rng = random.Random(seed)
    ends = [(pad, node) for pad in "ab" for node in "0r" if rng.random() < 0.4]
    ends = {*ends, (rng.choice("ab"), "r")}
    lines = [f"C{pad}{node} {pad} {node} {rng.uniform(3, 9)}fF" for pad, node in sorted(ends)]
    wiring = circuit(*FLOATING, *TANK, *lines)
    uncoupled = abs(cqz.analyze(wiring).cross_kerr[0, 1]) < 1e-6
    assert slips(wiring) == (["idle-coupler"] if uncoupled else [])
