"""The bare states 10 and 01 between which g is the coupling, as amplitudes in two exact levels."""

from collections.abc import Callable

import numpy as np

from cqz.arrays import Array, Complex, Index
from cqz.design.estimates import Estimate, Question, withheld
from cqz.modes.naming import CLEARLY
from cqz.quantum.labels.climb import Labelled
from cqz.quantum.labels.ladders import Ladder, Quantized

#: A mode's own branches have at least this share of the energy that its leading one has.
OWN_SHARE = 0.1


def is_junction_site(system: Quantized, ladder: Ladder) -> bool:
    """The other sites are normal modes of the linear elements, already mixed with one another."""
    return bool(ladder.sites) and min(ladder.sites) < system.form.nonlinear


def are_bare_sites(system: Quantized, question: Question) -> bool:
    """Whether the two bare states are those of two sites, as in a textbook's product basis."""
    ladders = question.ladders
    has_junction = any(is_junction_site(system, ladder) for ladder in ladders)
    return has_junction and all(ladder.sites for ladder in ladders) and not question.branches


def no_bare_states(question: Question) -> Estimate:
    first, second = (ladder.name for ladder in question.ladders)
    return withheld(f"{first} and {second} are normal modes of the same elements")


def _distorted_side(system: Quantized, question: Question) -> int | None:
    """Beside a line, a bare qubit lacks the capacitance that the high modes give it, so it depends
    on their cutoff. That distorts a fluxonium, whose state is then what the resonator's leaves.
    """
    qubits = [k for k, ladder in enumerate(question.ladders) if is_junction_site(system, ladder)]
    if system.band is None or len(qubits) != 1:
        return None
    is_simple = all(system.sites[site].has_one_well for site in question.ladders[qubits[0]].sites)
    return None if is_simple else qubits[0]


def bare_amplitudes(view: Labelled, question: Question, levels: list[int]) -> Complex | None:
    """A row for each of the two modes; None if they have no elements of their own.

    For sites these are <0| b |k>. For modes that are spread over sites they are <0| flux |k> across
    each one's own elements. The counter-rotating part of that is symmetric, and leaves g as it is.
    """
    system, transitions = view.system, view.transitions
    if are_bare_sites(system, question):
        rows = [transitions.raising(each)[levels, 0].conj() for each in question.ladders]
        if (side := _distorted_side(system, question)) is not None:
            rows[side] = rows[1 - side][::-1].conj() * [1, -1]
        return np.array(rows)
    if (linear := system.linear) is None:
        return None

    def states(branches: Index) -> Complex:
        return np.array([transitions.of_form(linear.states[b])[0, levels] for b in branches])

    rows = []
    for side, ladder in enumerate(question.ladders):
        if (found := _fluxes(system, question, side, states, view.energies[levels])) is None:
            return None
        pattern, fluxes = found
        rows.append(pattern.conj() @ fluxes)
        if is_junction_site(system, ladder):
            # Of a qubit's flux, only the part that takes it one rung up or down.
            raising = transitions.raising(ladder)
            down, up = raising[levels, 0].conj(), raising[0, levels]
            phase = np.exp(1j * np.angle(np.vdot(down, fluxes[0])))
            rows[-1] = phase * down + phase.conjugate() * up
    return np.array(rows)


def linear_amplitudes(system: Quantized, question: Question) -> Complex | None:
    """The same in the two linear modes, for modes that no cosine couples."""
    if system.linear is None or not all(ladder.modes for ladder in question.ladders):
        return np.eye(2, dtype=complex)
    shapes, modes = system.linear.bare.shapes, [ladder.modes[0] for ladder in question.ladders]
    f = shapes.frequencies[modes]

    def states(branches: Index) -> Complex:
        efforts = shapes.efforts[branches[:, None], modes]
        if np.isrealobj(efforts):
            efforts = np.where(shapes.network.is_inductive[branches, None], 1, -1j) * efforts
        return np.asarray(shapes.values[branches, None] * efforts * np.sqrt(f))

    sides = [_fluxes(system, question, side, states, f) for side in (0, 1)]
    rows = [side[0].conj() @ side[1] for side in sides if side]
    return np.array(rows) if len(rows) == 2 else None


def _fluxes(
    system: Quantized,
    question: Question,
    side: int,
    states: Callable[[Index], Complex],
    energies: Array,
) -> tuple[Array, Complex] | None:
    """One mode's shape on its own branches, the leading one first, and their fluxes."""
    ladder, other, linear = question.ladders[side], question.ladders[1 - side], system.linear
    is_bare = any(each.name == ladder.name for each in system.ladders)
    if linear is None or not (is_bare and ladder.modes and other.modes):
        return None
    shapes, modes = linear.bare.shapes, [ladder.modes[0], other.modes[0]]
    mine, theirs = shapes.values * np.abs(shapes.efforts[:, modes].T) ** 2
    own = np.flatnonzero((mine > OWN_SHARE * mine.max()) & (mine > CLEARLY * theirs))
    branches = np.array(question.branches[side]) if question.branches else own
    if not len(branches):
        return None
    branches = branches[np.argsort(-mine[branches], kind="stable")]
    pattern, fluxes = shapes.efforts[branches, modes[0]], states(branches).astype(complex)
    # A capacitor's flux is the integral of its voltage.
    capacitive = ~shapes.network.is_inductive[branches]
    fluxes[capacitive] *= 1j * shapes.frequencies[modes[0]] / energies
    return np.where(capacitive & np.iscomplexobj(pattern), 1j, 1) * pattern, fluxes
