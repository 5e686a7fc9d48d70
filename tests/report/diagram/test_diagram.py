"""A diagram is right if its wires join what the netlist joins, and readable if nothing overlaps."""

import random
from itertools import combinations, pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
import schemdraw

import cqz
from cqz.graphs import linked_sets
from cqz.netlist.adjustable import Adjustable
from cqz.report.diagram.cells import cells_of
from cqz.report.diagram.drawing import diagram
from cqz.report.diagram.layout import LINE, text_width
from cqz.report.diagram.page import page_of
from cqz.report.diagram.parts import GROUND, parts_of
from tests.circuits import circuit
from tests.cli.running import ROOT, write
from tests.cli.running import cqz as command

GALLERY = sorted((ROOT / "netlists").glob("*.yaml"))
EVERY_ELEMENT = ROOT / "tests" / "netlist" / "samples" / "every_element.yaml"
TWO_QUBITS = ROOT / "tests" / "faults" / "flux_lines.yaml"


def random_circuit(seed):
    """Those from the seed 40 on are too large for one cell."""
    rng, lines = random.Random(seed), []
    nodes = [
        "0",
        *(f"n{k}" * rng.randint(1, 3) for k in range(rng.randint(2, 9) * (1 + 3 * (seed >= 40)))),
    ]
    for k in range(rng.randint(3, 30) + 50 * (seed >= 40)):
        a, b, c = rng.sample(nodes, 3)
        kinds = [f"C{k} {a} {b} 1fF", f"J{k} {a} {b} EJ=5GHz C=2fF flux=0.1", f"L{k} {a} {b} 1nH"]
        lines.append(rng.choice([*kinds * 3, f"G{k} {a} 0 {b} {c} 50"]))
    return circuit(*lines)


def is_on(point, start, end):
    return all(
        min(a, b) - 1e-9 <= x <= max(a, b) + 1e-9 for x, a, b in zip(point, start, end, strict=True)
    )


def rectangle(label):
    (x, y), across, up = label.place, text_width(label.lines), LINE * len(label.lines)
    left = x - across * ("left", "center", "right").index(label.side) / 2
    return (left, y - up / 2), (left + across, y + up / 2)


def overlap(first, second):
    return all(
        min(first[1][k], second[1][k]) - max(first[0][k], second[0][k]) > -1e-9 for k in (0, 1)
    )


@pytest.mark.parametrize(
    "source", [*GALLERY, EVERY_ELEMENT, TWO_QUBITS, *range(43)], ids=lambda s: getattr(s, "stem", s)
)
def test_the_wires_are_those_of_the_netlist_and_cross_no_label(source):
    design = Adjustable.of(random_circuit(source) if isinstance(source, int) else source)
    parts, names = parts_of(design)
    layout = page_of(parts, names)
    wires = [list(pairwise(corners)) for corners in layout.wires]

    def touching(point):
        return [k for k, wire in enumerate(wires) if any(is_on(point, *each) for each in wire)]

    # Wires are joined at their ends, and not where they cross.
    ends = (corners[k] for corners in layout.wires for k in (0, -1))
    joints = list(map(touching, ends))
    # So are the bars whose names are shaded and equal. A name stands at its bar, a line above it.
    bars = {}
    for (x, y), (name,), *_ in (each for each in layout.labels if each.kind == "shared"):
        gaps = {
            k: max(wire[0][0] - x, x - wire[1][0], 0)
            for k, wire in enumerate(layout.wires)
            if len(wire) == 2 and all(abs(y - LINE - point[1]) < 1e-9 for point in wire)
        }
        bars.setdefault(name, []).append(min(gaps, key=gaps.get))
    nets = linked_sets(len(wires), [*joints, *bars.values()])
    net_of = {k: n for n, net in enumerate(nets) for k in net}
    seen = set()
    for part, *points in layout.symbols:
        for pin, point in zip(part.pins, points, strict=True):
            assert (pin.node == GROUND) == (point in layout.grounds)
            seen |= {(pin.node, net_of[k]) for k in touching(point)}
    assert len(seen) == len({node for node, _ in seen}) == len({net for _, net in seen})
    assert len(set(net_of.values())) == len(names.keys() - {GROUND})
    assert len(layout.symbols) + len(layout.boxes) == len(parts)

    labels = [rectangle(each) for each in layout.labels if each.kind != "pin"]
    assert not any(overlap(*pair) for pair in combinations(labels, 2))
    segments = [*(each for wire in wires for each in wire), *(each[1:] for each in layout.symbols)]
    assert not any(overlap(label, sorted(each)) for label in labels for each in segments)


def test_values_are_shown_under_the_keys_that_were_written():
    parts, _ = parts_of(Adjustable.of(cqz.example("fluxonium", flux=0.25)))
    assert [each.words for each in parts] == [
        ["J1", "EJ = 8.9 GHz", "EC = 2.5 GHz"],
        ["L1", "EL = 500 MHz", "flux = 0.25"],
    ]


@pytest.mark.parametrize(
    ("line", "symbol"),
    [
        ("C1 a 0 1fF", "Capacitor"),
        ("R1 a 0 50", "Resistor"),
        ("L1 a 0 1nH", "Inductor"),
        ("J1 a 0 EJ=5GHz", "Josephson"),
    ],
)
def test_each_element_is_drawn_as_its_own_symbol(line, symbol, monkeypatch):
    added, add = [], schemdraw.Drawing.add
    monkeypatch.setattr(schemdraw.Drawing, "add", lambda *given: added.append(add(*given)))
    circuit(line)._repr_svg_()
    expected = [getattr(schemdraw.elements, symbol), schemdraw.elements.Ground]
    assert list(map(type, added)) == expected


def chain(count):
    body = "ports: [a, b], params: {C: 1 fF}, elements: ['C1 a b {C}', L1 a 0 1nH]"
    cell = "subcircuits: {cell: {" + body + "}}"
    return cqz.loads(
        f"{cell}\nelements: [{', '.join(f'X{k} n{k} n{k + 1} cell C=2fF' for k in range(count))}]"
    )


def test_beyond_thirty_elements_subcircuits_are_boxes():
    assert len(parts_of(Adjustable.of(chain(15)))[0]) == 30
    assert [each.words for each in parts_of(Adjustable.of(chain(16)))[0]][15:] == [
        ["X15", "cell", "C = 2 fF"]
    ]
    assert chain(201)._repr_svg_() is None
    with pytest.raises(cqz.RefusalError, match="5,001 parts"):
        cqz.draw(chain(5001))


def test_a_chip_has_a_cell_for_each_qubit_with_its_own_lines_and_readout():
    cells = cells_of(parts_of(Adjustable.of(TWO_QUBITS))[0])
    for k, cell in enumerate(cells):
        names = {part.words[0] for part in cell}
        assert names >= {f"{stem}{k}" for stem in ("Ja", "Jb", "Ls", "Lf", "Rf", "Rd", "Tr", "Tp")}
    assert len(cells) == 2


def test_each_copy_of_a_symbol_reaches_its_own_two_ends():
    design = Adjustable.of(TWO_QUBITS)
    (strokes,) = diagram(design).axes[0].collections
    layout = page_of(*parts_of(design))
    drawn = strokes.get_paths()[len(layout.wires) :]
    points = np.concatenate([path.vertices for path in drawn])
    for end in (end for _, *ends in layout.symbols for end in ends):
        assert np.nanmin(np.linalg.norm(points - end, axis=1)) < 1e-5


@pytest.mark.parametrize(
    ("suffix", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")]
)
def test_the_command_writes_each_format(suffix, start, tmp_path):
    command(
        "draw", EVERY_ELEMENT if suffix == "png" else GALLERY[0], "-o", tmp_path / f"chip.{suffix}"
    )
    assert (tmp_path / f"chip.{suffix}").read_bytes().startswith(start)


def test_odd_names_and_odd_wirings_are_drawn(tmp_path):
    text = 'elements: ["C1 $x^$ <a&b> 1fF", "L--x 0 0 1nH", C2 a a 1fF]'
    ElementTree.fromstring(command("draw", write(tmp_path / "odd.yaml", text)).stdout)
    made = cqz.Circuit(
        [cqz.Gyrator("G1", [("a", "0"), ("b", "0")], 50), cqz.Resistor("R", ("a", "b"), 1)]
    )
    assert "R = 50" in made._repr_svg_()
    command("draw", tmp_path / "odd.yaml", "-o", tmp_path / "chip.jpg", code=2)
