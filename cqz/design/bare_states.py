"""The bare states 10 and 01 between which g is the coupling, as amplitudes in two exact levels."""

import numpy as np

from cqz.arrays import Array, Complex
from cqz.design.estimates import Question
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


def bare_amplitudes(view: Labelled, question: Question, levels: list[int]) -> Complex | None:
    """A row for each of the two modes; None if they have no elements of their own.

    For sites these are <0| b |k>. For modes that are spread over sites they are <0| flux |k> across
    each one's own elements. The counter-rotating part of that is symmetric, and leaves g as it is.
    """
    if are_bare_sites(view.system, question):
        return np.array(
            [view.transitions.raising(each)[levels, 0].conj() for each in question.ladders]
        )
    rows = [_flux(view, question, side, levels) for side in (0, 1)]
    return None if any(row is None for row in rows) else np.array(rows)


def _flux(view: Labelled, question: Question, side: int, levels: list[int]) -> Complex | None:
    ladder, other, linear = question.ladders[side], question.ladders[1 - side], view.system.linear
    if linear is None or not ladder.modes or not other.modes:
        return None
    shapes, mode = linear.bare.shapes, ladder.modes[0]
    mine, theirs = (
        shapes.values * np.abs(shapes.efforts[:, k]) ** 2 for k in (mode, other.modes[0])
    )
    own = np.flatnonzero((mine > OWN_SHARE * mine.max()) & (mine > CLEARLY * theirs))
    branches = np.array(question.branches[side]) if question.branches else own
    is_bare = any(each.name == ladder.name for each in view.system.ladders)
    if not len(branches) or not is_bare:
        return None
    fluxes = np.array([view.transitions.of_form(linear.states[b])[0, levels] for b in branches])
    pattern: Array = shapes.efforts[branches, mode]
    # A capacitor's flux is the integral of its voltage.
    capacitive = ~shapes.network.is_inductive[branches]
    fluxes[capacitive] *= 1j * shapes.frequencies[mode] / view.energies[levels]
    if np.iscomplexobj(pattern):
        pattern = np.where(capacitive, 1j * pattern, pattern)
    if not is_junction_site(view.system, ladder):
        return np.asarray(pattern.conj() @ fluxes)
    # Of a qubit's flux, only the part that takes it one rung up or down.
    raising = view.transitions.raising(ladder)
    down, up = raising[levels, 0].conj(), raising[0, levels]
    phase = np.exp(1j * np.angle(np.vdot(down, fluxes[mine[branches].argmax()])))
    return np.asarray(phase * down + phase.conjugate() * up)
