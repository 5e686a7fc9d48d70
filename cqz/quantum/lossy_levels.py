"""A spectrum of the lossless twin, moved to that of the lossy circuit."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from cqz.quantum.labels.dressed import State
from cqz.quantum.labels.ladders import Quantized
from cqz.quantum.loss_shifts import LossShifts, Move, mismatch_notice
from cqz.quantum.results import DressedMode, Spectrum, Withheld


def with_loss_shifts(
    found: Spectrum, system: Quantized, loss: LossShifts, states: tuple[State | None, ...]
) -> Spectrum:
    """`states` are the levels' labels. `converged` still speaks of the basis alone."""
    ladders = {ladder.name: ladder for ladder in system.ladders}
    f01 = {mode.label: mode.f01 for mode in found.dressed}
    exact = {frozenset([mode.label]): mode.anharmonicity for mode in found.dressed}
    exact |= {frozenset([each.first, each.second]): each.value for each in found.shifts}
    lost = {name for name, ladder in ladders.items() if loss.is_overdamped(ladder)}

    def single(name: str) -> Move:
        return loss.of_quantum(ladders[name], f01[name])

    def pair(a: str, b: str) -> Move:
        return loss.of_shift(ladders[a], ladders[b], exact.get(frozenset([a, b])))

    def level(state: State | None, energy: float) -> Move:
        quanta = dict(sorted(state or ()))
        if lost & quanta.keys():
            return Move(0.0, energy)
        if state is None or quanta.keys() - f01.keys():
            return loss.of_energy(energy)
        terms = [(float(n), single(name)) for name, n in quanta.items()]
        for a, b in combinations_with_replacement(quanta, 2):
            terms.append((quanta[a] * ((quanta[a] - 1) / 2 if a == b else quanta[b]), pair(a, b)))
        return Move(sum(n * m.change for n, m in terms), sum(n * m.doubt for n, m in terms))

    changes, doubts = np.array(list(map(level, states, found.energies.tolist()))).T
    order = np.argsort(found.energies + changes, kind="stable")
    energies, doubts = (found.energies + changes)[order], doubts[order]
    modes = [
        DressedMode(name, f + single(name).change, alpha and alpha + pair(name, name).change)
        for name, f, alpha in found.dressed
        if name not in lost
    ]
    loose = [f"level {k}" for k in np.flatnonzero(doubts > found.tolerance)]
    return replace(
        found,
        energies=energies,
        errors=found.errors[order] + doubts,
        loss_errors=tuple(doubts.tolist()),
        hamiltonian=np.diag(energies),
        labels=tuple(found.labels[k] for k in order),
        components=tuple(found.components[k] for k in order),
        phase_slips=tuple(found.phase_slips[k] for k in order),
        operators=tuple(replace(o, matrix=o.matrix[np.ix_(order, order)]) for o in found.operators),
        dressed=tuple(modes),
        shifts=tuple(
            each._replace(value=each.value + pair(each.first, each.second).change)
            for each in found.shifts
            if not lost & {each.first, each.second}
        ),
        withheld=(
            *found.withheld,
            *(Withheld(f"f01({name})", overdamped(name)) for name in sorted(lost & f01.keys())),
        ),
        warnings=(*found.warnings, *[mismatch_notice(loose, doubts.max())] * bool(loose)),
    )


def overdamped(name: str) -> str:
    return f"the loss overdamps {name}"
