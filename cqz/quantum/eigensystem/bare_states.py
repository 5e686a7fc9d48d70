"""The two bare states between which g is the coupling, as amplitudes in two exact levels."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Index
from cqz.errors import name_list
from cqz.modes.naming import CLEARLY
from cqz.quantum.eigensystem.labels import Labelled
from cqz.quantum.eigensystem.questions import Question
from cqz.quantum.estimates import Estimate, withheld
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model

#: A mode's own branches have at least this share of the energy that its leading one has.
OWN_SHARE = 0.1
#: A third mode within this factor in frequency can take part of an element by resonance. Those
#: beyond, such as a line's harmonics and the modes of stray inductances, share it by design.
NEAR = 1.5


def is_junction_site(model: Model, ladder: Ladder) -> bool:
    """The other sites are normal modes of the linear elements, already mixed with one another."""
    return bool(ladder.sites) and min(ladder.sites) < model.form.nonlinear


def are_bare_sites(model: Model, question: Question) -> bool:
    """Whether the two bare states are those of two sites, as in a textbook's product basis."""
    ladders = question.ladders
    has_junction = any(is_junction_site(model, ladder) for ladder in ladders)
    return has_junction and all(ladder.sites for ladder in ladders) and not question.branches


def are_product_states(model: Model, question: Question) -> bool:
    """Whether every variable of the subsystem is then in an eigenstate of its own terms."""
    sites = model.subsystems[question.subsystem].by_member
    are_apart = all(len(each.own_cosines) == len(each.all_cosines) for each in sites.values())
    own = are_bare_sites(model, question) and _factors(model, question.subsystem)
    return are_apart and own == [(site,) for site in sorted(sites)]


def no_bare_states(question: Question) -> Estimate:
    if not question.is_exchange:
        names = name_list(list(dict.fromkeys(ladder.name for ladder in question.ladders)))
        return withheld(f"the quanta of {names} are those of normal modes, and give no bare states")
    first, second = (ladder.name for ladder in question.ladders)
    return withheld(f"{first} and {second} are normal modes that lack elements of their own")


def _side_with_photon(model: Model, question: Question) -> tuple[int, Ladder] | None:
    """Beside a line, a bare qubit lacks the capacitance that the high modes give it, so it depends
    on their cutoff. That distorts a fluxonium. The amplitudes of the state with more photons are
    then those of a lowering operator b, which needs no bare qubit, and the other's are orthogonal.
    """
    sites = (s for each in question.ladders if is_junction_site(model, each) for s in each.sites)
    if model.band is None or all(model.sites[site].has_one_well for site in sites):
        return None
    for side, state in enumerate(question.states):
        for ladder in surplus(state, question.states[1 - side]):
            if not is_junction_site(model, ladder):
                return side, ladder
    return None


def surplus(state: Sequence[Ladder], other: Sequence[Ladder]) -> list[Ladder]:
    """The quanta that a state has, and the other has not."""
    counts = Counter(each.name for each in state) - Counter(each.name for each in other)
    ladders = {each.name: each for each in state}
    return [ladders[name] for name in counts.elements()]


def bare_amplitudes(view: Labelled, question: Question, levels: list[int]) -> Complex | None:
    """A row for each of the two states; None if their modes have no elements of their own.

    For sites these are overlaps such as <10|k> with products of each site's own states. For modes
    that are spread over sites they are <0| flux |k> across each one's own elements, scaled to
    unit length. The counter-rotating part of that is symmetric, and leaves g as it is. Each further
    quantum is one more factor of the part of a flux that lowers the energy.
    """
    model, transitions = view.model, view.transitions
    if are_bare_sites(model, question):
        if (found := _side_with_photon(model, question)) is not None:
            state, photon = question.states[found[0]], found[1]
            below = view.weights[view.quanta_of(surplus(state, [photon]))].argmax()
            linear_row = transitions.raising(photon)[levels, below].conj()
            return np.array([linear_row, linear_row[::-1].conj() * [1, -1]])
        parts = _factors(model, question.subsystem)
        return np.array([transitions.overlaps(each, parts)[levels] for each in question.states])
    lowering = {each.name: _lowering(view, question, each, levels) for each in question.ladders}
    rows = []
    for state in question.states:
        factors = [matrix for each in state if (matrix := lowering[each.name]) is not None]
        if not state or len(factors) < len(state):
            return None
        # The factors commute but for the anharmonicity, so each takes its turn as the first.
        turns = (factors[k:] + factors[:k] for k in range(len(factors)))
        rows.append(np.sum([reduce(np.matmul, each)[0, levels] for each in turns], axis=0))
    return _of_unit_length(rows)


def _lowering(
    view: Labelled, question: Question, ladder: Ladder, levels: list[int]
) -> Complex | None:
    """<j| flux |k> across a mode's own elements, from each level k to the lower ones j."""
    model, transitions = view.model, view.transitions
    if (linear := model.linear) is None:
        return None
    steps = view.energies - view.energies[:, None]

    def states(branches: Index) -> Complex:
        return np.array([transitions.of_form(linear.states[b]).ravel() for b in branches])

    pair, side = _with_its_neighbour(model, question, ladder)
    found = _fluxes(model, pair, side, states, np.where(steps > 0, steps, np.inf).ravel())
    if found is None:
        return None
    pattern, fluxes = found[0], found[1].reshape(-1, *steps.shape)
    if not is_junction_site(model, ladder):
        return np.triu(np.tensordot(pattern.conj(), fluxes, 1), 1)
    # Of a qubit's flux, only the part that takes it one level up or down.
    raising = transitions.raising(ladder)
    own = levels if question.is_exchange else [1 + int(np.abs(raising[1:, 0]).argmax())]
    phase = np.exp(1j * np.angle(raising[own, 0] @ fluxes[0, 0, own]))
    return np.asarray(np.triu(phase * raising.conj().T + phase.conjugate() * raising, 1))


def _with_its_neighbour(model: Model, question: Question, ladder: Ladder) -> tuple[Question, int]:
    """The pair of modes within which one's own elements are told, and its side in that pair.

    The other is the mode of the question that is closest in frequency, and so most mixed with it.
    """
    if question.is_exchange:
        return question, [each.name for each in question.ladders].index(ladder.name)
    assert model.linear is not None
    f = model.linear.bare.shapes.frequencies
    others = [each for each in question.ladders if each.name != ladder.name and each.modes]
    if not (others and ladder.modes):
        return Question((ladder, ladder), True), 0
    other = min(others, key=lambda each: abs(f[each.modes[0]] - f[ladder.modes[0]]))
    return Question((ladder, other), True), 0


def _factors(model: Model, index: int) -> list[tuple[int, ...]]:
    """The sites and groups of a subsystem that have states of their own."""
    ladders = (each.sites for each in model.ladders.bare if each.subsystem == index and each.sites)
    weak = model.ladders.weakly_coupled.intersection(model.subsystems[index].by_member)
    return sorted({*ladders, *((site,) for site in weak)})


def _of_unit_length(rows: Sequence[Complex]) -> Complex:
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


class Held(NamedTuple):
    """The `share` of a state of one quantum that a pair's two modes hold."""

    share: float = 1.0
    state: str = ""
    #: The state that has most of the rest.
    rival: str = ""


def share_held(model: Model, question: Question) -> Held:
    """For modes that are spread over sites, the side whose own flux lies least in the pair.

    Their ladders are modes of the linearised circuit, so they do not show how a third is mixed in.
    """
    least = Held()
    if are_bare_sites(model, question) or (linear := model.linear) is None:
        return least
    shapes = linear.bare.shapes
    modes = {each.name: each for each in question.ladders}.values()
    for asked, side in (_with_its_neighbour(model, question, each) for each in modes):
        branches = _own_branches(model, asked, side)
        if not (len(branches) and len(third := _third_modes(model, asked, side))):
            continue
        pair = [asked.ladders[k].modes[0] for k in (side, 1 - side)]
        efforts = shapes.efforts[branches]
        squares = np.abs((shapes.values[branches] * efforts[:, pair[0]]).conj() @ efforts) ** 2
        share = float(squares[pair].sum() / squares[[*pair, *third]].sum())
        rival = linear.bare.labels[third[squares[third].argmax()]]
        least = min(least, Held(share, f"{asked.ladders[side].name}:1", f"{rival}:1"))
    return least


def linear_amplitudes(model: Model, question: Question) -> Complex | None:
    """The same in the two linear modes, for modes that no cosine couples."""
    if model.linear is None or not all(ladder.modes for ladder in question.ladders):
        return np.eye(2, dtype=complex)
    shapes, modes = model.linear.bare.shapes, [ladder.modes[0] for ladder in question.ladders]
    f = shapes.frequencies[modes]

    def states(branches: Index) -> Complex:
        efforts = shapes.efforts[branches[:, None], modes]
        if np.isrealobj(efforts):
            efforts = np.where(shapes.network.is_inductive[branches, None], 1, -1j) * efforts
        return np.asarray(shapes.values[branches, None] * efforts * np.sqrt(f))

    sides = [_fluxes(model, question, side, states, f) for side in (0, 1)]
    rows = [side[0].conj() @ side[1] for side in sides if side]
    return _of_unit_length(rows) if len(rows) == 2 else None


def _third_modes(model: Model, question: Question, side: int) -> Index:
    """The modes near one of the pair that are no part of it. To a qubit, a resonator and its filter
    are the modes that they make together.
    """
    assert model.linear is not None
    ladder, other = question.ladders[side], question.ladders[1 - side]
    f = model.linear.bare.shapes.frequencies
    is_third = np.abs(np.log(f / f[ladder.modes[0]])) < math.log(NEAR)
    is_third[[*ladder.modes, *other.modes]] = False
    if ladder.is_resonator and not other.is_resonator:
        is_third &= ~model.linear.is_resonator
    return np.flatnonzero(is_third)


def _own_branches(model: Model, question: Question, side: int) -> Index:
    """Those that clearly belong to one mode of the pair, the leading one first."""
    ladder, other, linear = question.ladders[side], question.ladders[1 - side], model.linear
    is_bare = any(each.name == ladder.name for each in model.ladders)
    if linear is None or not (is_bare and ladder.modes and other.modes):
        return np.empty(0, dtype=np.intp)
    shapes = linear.bare.shapes
    modes = [ladder.modes[0], other.modes[0], *_third_modes(model, question, side)]
    mine, *theirs = shapes.values * np.abs(shapes.efforts[:, modes].T) ** 2
    own = np.flatnonzero((mine > OWN_SHARE * mine.max()) & (mine > CLEARLY * np.max(theirs, 0)))
    # An element that reaches the other mode's nodes is the coupling itself.
    ends = shapes.network.ends
    foreign = set(ends[theirs[0].argmax()]) - set(ends[mine.argmax()])
    own = np.array([branch for branch in own if foreign.isdisjoint(ends[branch])], dtype=np.intp)
    branches = np.array(question.branches[side]) if question.branches else own
    return np.asarray(branches[np.argsort(-mine[branches], kind="stable")])


def _fluxes(
    model: Model,
    question: Question,
    side: int,
    states: Callable[[Index], Complex],
    energies: Array,
) -> tuple[Array, Complex] | None:
    """One mode's shape on its own branches, and their fluxes."""
    branches = _own_branches(model, question, side)
    if model.linear is None or not len(branches):
        return None
    shapes, mode = model.linear.bare.shapes, question.ladders[side].modes[0]
    pattern, fluxes = shapes.efforts[branches, mode], states(branches).astype(complex)
    # A capacitor's flux is the integral of its voltage.
    capacitive = ~shapes.network.is_inductive[branches]
    fluxes[capacitive] *= 1j * shapes.frequencies[mode] / energies
    return np.where(capacitive & np.iscomplexobj(pattern), 1j, 1) * pattern, fluxes
