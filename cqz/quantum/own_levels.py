"""From the spectrum of a model, such as the lossless twin, to that of the circuit."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from cqz.accuracy import NO_BASIS_HELPS, not_converged, stated_accuracy
from cqz.quantum.labels.dressed import State
from cqz.quantum.labels.ladders import Quantized
from cqz.quantum.loss_shifts import LossShifts, Move, mismatch_notice
from cqz.quantum.results import DressedMode, Spectrum


def own_levels(found: Spectrum, system: Quantized, states: tuple[State | None, ...]) -> Spectrum:
    """Without the levels of modes that only the model has. `states` are the levels' labels."""
    absent = {each.name for each in system.ladders if system.absence(each)}
    if system.loss is not None:
        found = _moved(found, system, system.loss, states)
    unsure = np.zeros(len(states))
    if (data := system.data_doubt) is not None:
        modes = {each.name: each.modes for each in system.ladders}
        for k, state in enumerate(states[1:], start=1):
            excited = [mode for name, _ in state or () for mode in modes[name]]
            unsure[k] = data.of_level(excited, found.energies[k])
    doubts = tuple((unsure + found.loss_errors).tolist())
    found = replace(found, errors=found.errors + unsure, loss_errors=doubts)
    kept = [k for k, state in enumerate(states) if absent.isdisjoint(dict(state or ()))]
    order = sorted(kept, key=found.energies.tolist().__getitem__)
    return replace(
        some_levels(found, order),
        dressed=tuple(each for each in found.dressed if each.label not in absent),
        shifts=tuple(e for e in found.shifts if absent.isdisjoint((e.first, e.second))),
        withheld=tuple(e for e in found.withheld if absent.isdisjoint(_modes_in(e.name))),
    )


def _modes_in(quantity: str) -> list[str]:
    return quantity.partition("(")[2].removesuffix(")").split(", ")


def some_levels(found: Spectrum, kept: list[int]) -> Spectrum:
    return replace(
        found,
        energies=found.energies[kept],
        errors=found.errors[kept],
        hamiltonian=np.diag(found.energies[kept]),
        operators=tuple(replace(o, matrix=o.matrix[np.ix_(kept, kept)]) for o in found.operators),
        labels=tuple(found.labels[k] for k in kept),
        components=tuple(found.components[k] for k in kept),
        phase_slips=tuple(found.phase_slips[k] for k in kept),
        loss_errors=tuple(found.loss_errors[k] for k in kept),
    )


def _moved(
    found: Spectrum, system: Quantized, loss: LossShifts, states: tuple[State | None, ...]
) -> Spectrum:
    ladders = {ladder.name: ladder for ladder in system.ladders}
    f01 = {mode.label: mode.f01 for mode in found.dressed}
    exact = {frozenset([mode.label]): mode.anharmonicity for mode in found.dressed}
    exact |= {frozenset([each.first, each.second]): each.value for each in found.shifts}

    def single(name: str) -> Move:
        return loss.of_quantum(ladders[name], f01[name])

    def pair(a: str, b: str) -> Move:
        return loss.of_shift(ladders[a], ladders[b], exact.get(frozenset([a, b])))

    def level(state: State | None, energy: float) -> Move:
        quanta = dict(sorted(state or ()))
        if state is None or quanta.keys() - f01.keys():
            return loss.of_energy(energy)
        terms = [(float(n), single(name)) for name, n in quanta.items()]
        for a, b in combinations_with_replacement(quanta, 2):
            terms.append((quanta[a] * ((quanta[a] - 1) / 2 if a == b else quanta[b]), pair(a, b)))
        return Move(sum(n * m.change for n, m in terms), sum(n * m.doubt for n, m in terms))

    changes, doubts = np.array(list(map(level, states, found.energies.tolist()))).T
    return replace(
        found,
        energies=found.energies + changes,
        errors=found.errors + doubts,
        loss_errors=tuple(doubts.tolist()),
        dressed=tuple(
            DressedMode(name, f + single(name).change, alpha and alpha + pair(name, name).change)
            for name, f, alpha in found.dressed
        ),
        shifts=tuple(
            each._replace(value=each.value + pair(each.first, each.second).change)
            for each in found.shifts
        ),
    )


def judged_with_loss(found: Spectrum, is_fitted: bool) -> Spectrum:
    """The verdict on the whole errors, which hold what loss and fitted data leave in doubt."""
    doubts, errors, tolerance = np.array(found.loss_errors), found.errors, found.basis_tolerance
    notices = []
    if blurred := [f"level {k}" for k in np.flatnonzero(doubts > tolerance)]:
        notices.append(mismatch_notice(blurred, doubts.max(), is_fitted))
    loose = np.flatnonzero(~found.converged_levels).tolist()
    # A basis that fell short has its warning already, unless only levels now left out did so.
    kept = [each for each in found.warnings if each.code != "not-converged"]
    if not found.basis_converged:
        kept = list(found.warnings)
    elif loose:
        names = [f"level {k}" for k in loose]
        notices.append(not_converged(names, errors[loose].max(), tolerance, NO_BASIS_HELPS))
    return replace(
        found,
        converged=not loose,
        tolerance=found.tolerance if loose else stated_accuracy(tolerance, errors.tolist()),
        warnings=(*kept, *notices),
    )
