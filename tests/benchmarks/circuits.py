"""The circuits that the benchmarks run on, as netlist text."""

import math
import random

import numpy as np


def netlist(lines):
    return "elements:\n" + "".join(f"  - {line}\n" for line in lines)


def chip():
    """Five transmons in a row, a coupler between each two, and three readout resonators."""
    lines = [f"Jq{k} q{k} 0 EJ={EJ}GHz C=75fF" for k, EJ in enumerate([13, 14.2, 13.4, 14.7, 13.8])]
    for k, EJ in enumerate([24, 25, 24.5, 25.5]):
        lines += [f"Jc{k} c{k} 0 EJ={EJ}GHz C=70fF", f"Cq{k} q{k} q{k + 1} 0.15fF"]
        lines += [f"Ca{k} q{k} c{k} 4fF", f"Cb{k} q{k + 1} c{k} 4fF"]
    for k, L in zip([0, 2, 4], [1.55, 1.5, 1.45], strict=True):
        lines += [f"Cg{k} q{k} r{k} 4fF", f"Cr{k} r{k} 0 400fF", f"Lr{k} r{k} 0 {L}nH"]
    return netlist(lines)


def transmon_row(count):
    """Each transmon as (LJ, C), and the capacitance between neighbours."""
    return [(10e-9 * (1 + 0.15 * k), 80e-15) for k in range(count)], 2e-15


def transmon_row_netlist(count):
    qubits, coupling = transmon_row(count)
    lines = [f"J{k} q{k} 0 LJ={LJ!r} C={C!r}" for k, (LJ, C) in enumerate(qubits)]
    return netlist(lines + [f"Cc{k} q{k} q{k + 1} {coupling!r}" for k in range(count - 1)])


def qubit_lattice(rows, columns):
    """Transmons with a spread of EJ, each coupled to its four neighbours."""
    rng = random.Random(0)
    sites = [(i, j) for i in range(rows) for j in range(columns)]
    lines = [f"J{i}_{j} q{i}_{j} 0 EJ={rng.uniform(12, 16):.4f}GHz C=70fF" for i, j in sites]
    lines += [f"Cx{i}_{j} q{i}_{j} q{i}_{j + 1} 2fF" for i, j in sites if j + 1 < columns]
    return netlist(
        lines + [f"Cy{i}_{j} q{i}_{j} q{i + 1}_{j} 2fF" for i, j in sites if i + 1 < rows]
    )


L, C, R = 1e-9, 1e-13, 1e7


def grid(rows, columns, gyrators):
    """A grid of inductors with a capacitor at each node, grounded along one edge; one row is a
    ladder. With gyrators there are two such grids, joined node by node. Returns the netlist and
    its lowest frequencies in closed form.
    """
    lines = []
    sites = [(i, j) for i in range(rows) for j in range(columns)]
    for n in "ab"[: 1 + gyrators]:
        lines += [f"C{n}{i}_{j} {n}{i}_{j} 0 {C}" for i, j in sites]
        lines += [f"Lx{n}{i}_{j} {n}{i}_{j} {f'{n}{i}_{j - 1}' if j else 0} {L}" for i, j in sites]
        lines += [f"Ly{n}{i}_{j} {n}{i}_{j} {n}{i - 1}_{j} {L}" for i, j in sites if i]
    along = [math.sin((k + 0.5) * math.pi / (2 * columns + 1)) for k in range(min(columns, 30))]
    across = [math.sin(k * math.pi / (2 * rows)) for k in range(min(rows, 30))]
    omegas = [2 * math.hypot(x, y) / math.sqrt(L * C) for x in along for y in across]
    if gyrators:
        lines += [f"G{i}_{j} a{i}_{j} 0 b{i}_{j} 0 {R}" for i, j in sites]
        half = 1 / (2 * R * C)
        omegas = [math.hypot(omega, half) + sign * half for omega in omegas for sign in (-1, 1)]
    return netlist(lines), sorted(omega / (2 * math.pi) for omega in omegas)


def grid_of(elements, lattice, gyrators):
    """The grid with about that many elements."""
    nodes = elements / ((2 + lattice) * (1 + gyrators) + gyrators)
    rows = round(math.sqrt(nodes)) if lattice else 1
    return grid(rows, round(nodes / rows), gyrators)


def disordered_fluxonium(count):
    """With 2% spread in the array's areas, capacitance to ground, and a resonator."""
    areas = 1 + 0.02 * np.random.default_rng(0).standard_normal(count)
    nodes = ["q", *(f"n{k}" for k in range(1, count)), "0"]
    lines = ["Jq q 0 EJ=4GHz C=18fF flux=0.5", "Cc q r 1fF", "Cr r 0 400fF", "Lr r 0 1.3nH"]
    for k, area in enumerate(areas):
        lines.append(f"Ja{k} {nodes[k]} {nodes[k + 1]} EJ={150 * area:.3f}GHz C={80 * area:.3f}fF")
    lines += [f"C{node} {node} 0 0.01fF" for node in nodes[1:-1]]
    return netlist(lines)


def read_out_lattice(rows, columns, lossy=True):
    """`qubit_lattice`, with a resonator on each qubit that ends in 50 ohm, or else in a short."""
    rng, lines = random.Random(1), []
    for site in (f"{i}_{j}" for i in range(rows) for j in range(columns)):
        lines += [f"Cg{site} q{site} r{site} 4fF", f"Cr{site} r{site} 0 400fF"]
        lines.append(f"Lr{site} r{site} 0 {rng.uniform(1.1, 1.3):.5f}nH")
        lines.append(f"Ck{site} r{site} {f'o{site}' if lossy else 0} 10fF")
        lines += [f"R{site} o{site} 0 50"] * lossy
    return qubit_lattice(rows, columns) + netlist(lines).removeprefix("elements:\n")
