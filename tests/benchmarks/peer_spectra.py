"""The same levels from scqubits and SQcircuit, each at the smallest cutoffs that reach 10 kHz.

Each entry maps a setting to the levels in GHz, and lists settings from the cheapest up. The time
includes building the peer's model of the circuit, as cqz's includes its assembly.
"""

import warnings

import numpy as np
import scqubits
import SQcircuit

import cqz
from cqz.circuit.constants import EC_TIMES_C, EL_TIMES_L, ELEMENTARY_CHARGE, FLUX_QUANTUM, HBAR

warnings.simplefilter("ignore")
# Its constants have seven digits, which alone would cost it 10 kHz.
SQcircuit.units.hbar, SQcircuit.units.Phi0, SQcircuit.units.e = (
    HBAR,
    FLUX_QUANTUM,
    ELEMENTARY_CHARGE,
)


def scqubits_fluxonium(cutoff, count):
    return scqubits.Fluxonium(EJ=8.9, EC=2.5, EL=0.5, flux=0.5, cutoff=cutoff).eigenvals(count)


def with_zeta(levels, count):
    """The peers solve 0-pi without its decoupled mode, whose ladder is added for nothing."""
    return np.sort(np.add.outer(levels, np.sqrt(8 * 0.15 * 0.13) * np.arange(count)), axis=None)[
        :count
    ]


def scqubits_zero_pi(setting, count):
    points, charges = setting
    qubit = scqubits.ZeroPi(
        grid=scqubits.Grid1d(-17, 17, points),
        EJ=5,
        EL=0.13,
        ECJ=10,
        EC=0.15,
        ng=0,
        flux=0.23,
        ncut=charges,
    )
    return with_zeta(qubit.eigenvals(3), count)


def sqcircuit(circuit, cutoffs, count):
    """Any of these circuits, with every junction and inductor of a biased one in one loop."""
    flux = sum(getattr(element, "flux", 0) for element in circuit.elements)
    loops = [SQcircuit.Loop(flux)] if flux else None
    nodes = sorted({node for element in circuit.elements for node in element.nodes})
    branches = {}
    for element in circuit.elements:
        parts = branches.setdefault(tuple(sorted(map(nodes.index, element.nodes))), [])
        if isinstance(element, cqz.Inductor):
            parts.append(SQcircuit.Inductor(EL_TIMES_L / element.L / 1e9, "GHz", loops=loops))
        elif isinstance(element, cqz.Junction):
            parts.append(SQcircuit.Junction(element.EJ / 1e9, "GHz", loops=loops))
        if getattr(element, "C", 0):
            parts.append(SQcircuit.Capacitor(EC_TIMES_C / element.C / 1e9, "GHz"))
    model = SQcircuit.Circuit(branches)
    model.set_trunc_nums(list(cutoffs))
    return model.diag(count)[0]


def scqubits_circuit(circuit, setting, count):
    """Hierarchical diagonalisation, with each node a subsystem."""
    charges, kept = setting
    nodes = sorted({node for element in circuit.elements for node in element.nodes})
    lines = ["branches:"]
    for element in circuit.elements:
        a, b = map(nodes.index, element.nodes)
        if isinstance(element, cqz.Inductor):
            lines.append(f"- [L, {a}, {b}, {EL_TIMES_L / element.L / 1e9}]")
        elif isinstance(element, cqz.Junction):
            lines.append(f"- [JJ, {a}, {b}, {element.EJ / 1e9}, {EC_TIMES_C / element.C / 1e9}]")
        else:
            lines.append(f"- [C, {a}, {b}, {EC_TIMES_C / element.C / 1e9}]")
    model = scqubits.Circuit("\n".join(lines), from_file=False, ext_basis="harmonic")
    size = len(nodes) - 1
    if kept:
        model.configure(
            transformation_matrix=np.eye(size),
            system_hierarchy=[[k + 1] for k in range(size)],
            subsystem_trunc_dims=[kept] * size,
        )
    for name in model.cutoff_names:
        setattr(model, name, charges if "_n_" in name else 10)
    return model.eigenvals(count)


def contenders(name, circuit):
    """For each peer, its solver and its settings."""

    def general(setting, count):
        return sqcircuit(circuit, setting, count)

    def hierarchical(setting, count):
        return scqubits_circuit(circuit, setting, count)

    return {
        "fluxonium": {
            "scqubits": (scqubits_fluxonium, range(30, 120, 5)),
            "SQcircuit": (general, [[cutoff] for cutoff in range(30, 120, 5)]),
        },
        "zero_pi": {
            "scqubits": (
                scqubits_zero_pi,
                [(n, q) for n in (60, 70, 80, 100, 150) for q in (6, 7, 8, 10)],
            ),
            "SQcircuit": (
                lambda setting, count: with_zeta(general(setting, 3), count),
                [(n, q) for n in (40, 50, 60, 80, 100, 130, 160, 200) for q in (7, 8, 11, 14)],
            ),
        },
        "tunable_coupler": {
            "scqubits": (hierarchical, [(q, kept) for q in (8, 9, 11, 13) for kept in (5, 6)]),
            "SQcircuit": (general, [[q] * 3 for q in (8, 9, 10, 11, 12, 14)]),
        },
        "coupler_with_readout": {
            "scqubits": (
                hierarchical,
                [(8, 4), (9, 4), (11, 4), (13, 4), (13, 5), (15, 5), (15, 6)],
            ),
            "SQcircuit": (
                general,
                [(n, n, q, q, q) for n, q in ((3, 9), (3, 10), (4, 11), (4, 12))],
            ),
        },
    }[name]
