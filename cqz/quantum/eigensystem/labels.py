"""Labels of levels, found with the raising operators, one quantum at a time.

Raising a mode in a known state gives a trial state, |n + 1> ~ a^+ |n>. A level k takes that label
if the weight |<k|n + 1>|^2 is most of it. The next step starts from the trial state, not from the
level, so that one mixed level spoils no other.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.quantum.eigensystem.transitions import Transitions
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.linear_modes import site_weights
from cqz.quantum.model.model import Model

#: A level takes the label of a state that holds this share of it: twice all the others.
DOMINANT = 2 / 3
#: Parts of a trial state below this weight are the distortion of a state, not a mixing of two.
#: They are dropped, or they would grow from step to step.
DISTORTION = 0.02
#: A state is raised further while the levels found hold this much of it.
CAPTURED = 0.8
#: However large their errors, levels are equal only within this share of the highest one, or
#: of the slowest site's frequency.
EQUAL = 1e-6
#: A drive connects two levels if their matrix element squared is this share of a harmonic mode's.
DRIVEN = 1e-3
#: In a single well, two steps that are equal within this share are those of an oscillator.
EVEN = 0.25
#: In a qubit of several modes, a second level that the ground state reaches this many times better
#: than the first level does is the first level of another mode.
SIDEWAYS = 10.0

#: The excited ladders, as places in `Labelled.ladders`, once for each quantum and in order.
Quanta = tuple[int, ...]


class Component(NamedTuple):
    quanta: Quanta
    weight: float


class Labelled:
    """The levels of one subsystem, and the weight that each state of its ladders has in them."""

    def __init__(self, model: Model, transitions: Transitions, ladders: Sequence[Ladder]) -> None:
        self.model, self.transitions, self.ladders = model, transitions, ladders
        self.levels = levels = transitions.levels
        self._slowest = transitions.subsystem.slowest
        self.energies: Real = levels.energies - levels.energies[0]
        self._ambiguities: dict[Quanta, str | None] = {}

    @cached_property
    def raising(self) -> list[Array]:
        return [self.transitions.raising(ladder) for ladder in self.ladders]

    @cached_property
    def weights(self) -> dict[Quanta, Real]:
        """For each state within reach of the levels, its weight in each of them."""
        ground = self._ground()
        found: dict[Quanta, Real] = {(): np.abs(ground) ** 2}
        waiting: list[tuple[Quanta, Complex]] = [((), ground)]
        for quanta, state in waiting:
            for ladder in range(quanta[-1] if quanta else 0, len(self.ladders)):
                trial = self._raised(ladder, state)
                weights = np.abs(trial) ** 2
                kept = weights > DISTORTION
                if kept.any():
                    found[(*quanta, ladder)] = weights
                # The levels hold only so many distinct states; beyond that the search is circling.
                if weights[kept].sum() > CAPTURED and len(waiting) < len(ground) / CAPTURED:
                    waiting.append(((*quanta, ladder), trial * kept / np.linalg.norm(trial[kept])))
        return found

    def _ground(self) -> Complex:
        """Of the levels that equal the lowest within their errors, the mixture of no quanta."""
        errors = self.levels.errors
        scale = max(self.energies[-1], self._slowest)
        equal = np.flatnonzero(self.energies <= np.minimum(errors + errors[0], EQUAL * scale))
        ground = np.eye(len(errors), 1, dtype=complex)[:, 0]
        if len(equal) > 1:
            number = sum(each[equal] @ each[equal].conj().T for each in self.raising)
            ground[equal] = np.linalg.eigh(number)[1][:, 0]
        return ground

    def _raised(self, ladder: int, state: Complex) -> Complex:
        """a^+ on a state, as a part of a unit vector whose rest lies above the levels found."""
        matrix, held = self.raising[ladder], np.flatnonzero(state)
        up, down = matrix[:, held] @ state[held], state[held] @ matrix[held].conj()
        # |a^+ psi|^2 = 1 + |a psi|^2 tells how much is missing.
        missing = max(1 + np.vdot(down, down).real - np.vdot(up, up).real, 0.0)
        if not self.ladders[ladder].sites:
            # The mean of a^+ is the equilibrium, and its lowering part is the well's distortion.
            up -= state * np.vdot(state, up)
            up[self.energies < self.energies[held].min()] = 0
        return np.asarray(up / np.sqrt(np.vdot(up, up).real + missing or 1.0))

    @cached_property
    def components(self) -> list[list[Component]]:
        """The two leading components of each level, as far as it has any."""
        states, table = list(self.weights), np.array(list(self.weights.values()))
        leading = np.argsort(-table.round(9), axis=0, kind="stable")[:2].T.tolist()
        return [
            [
                Component(states[k], float(table[k, level]))
                for k in rows
                if table[k, level] > DISTORTION
            ]
            for level, rows in enumerate(leading)
        ]

    def label(self, level: int) -> Quanta | None:
        if level == 0:
            return ()
        first, second = (*self.components[level], Component((), 0.0), Component((), 0.0))[:2]
        clear = first.weight > max(DOMINANT, 2 * second.weight)
        return first.quanta if clear and first.quanta else None

    def quanta_of(self, ladders: Sequence[Ladder]) -> Quanta:
        """The state with a quantum in each of these ladders."""
        names = [ladder.name for ladder in self.ladders]
        return tuple(sorted(names.index(ladder.name) for ladder in ladders))

    def named(self, quanta: Quanta) -> tuple[tuple[str, int], ...]:
        return tuple((self.ladders[k].name, quanta.count(k)) for k in dict.fromkeys(quanta))

    def ambiguity(self, both: Quanta) -> str | None:
        """Why a labelled state of two quanta gives no anharmonicity or shift, if it does not."""
        if both not in self._ambiguities:
            reason = self._disputed(both) or (both[0] == both[1] and self._undriven(both[0]))
            self._ambiguities[both] = reason or None
        return self._ambiguities[both]

    def _level(self, quanta: Quanta, share: float = DOMINANT) -> int | None:
        weights = self.weights.get(quanta, np.zeros(1))
        return int(weights.argmax()) if weights.max() > share else None

    def _disputed(self, both: Quanta) -> str | None:
        """With an exchange as large as the anharmonicity, the quanta of single elements and those
        of normal modes may be equally good, and yet make different levels this state.
        """
        places = sorted(set(both))
        own = [self.ladders[place] for place in places]
        home = own[0].subsystem
        # The quanta that most people mean are the elements' own, so a mere majority of them counts.
        for ladders, share in (self._normal(own), DOMINANT), (self._bare(own), 1 / 2):
            if not ladders:
                continue
            other = Labelled(
                self.model, self.transitions, [e for e in ladders if e.subsystem == home]
            )
            is_comparable = len(other.ladders) == len(own) and all(
                other._level((k,)) == self._level((p,)) for k, p in enumerate(places)
            )
            theirs = tuple(map(places.index, both))
            if is_comparable and other._level(theirs, share) not in (None, self._level(both)):
                return (
                    f"the state {as_text(self.named(both))} is so mixed with others that two "
                    "levels could claim its name"
                )
        return None

    def _normal(self, own: list[Ladder]) -> list[Ladder]:
        """The ladders of the normal modes that are closest to `own`, if those differ from them."""
        linear = self.model.linear
        if linear is None or any(len(ladder.modes) != 1 for ladder in own):
            return []
        weights = np.abs(linear.bare.rotation[[ladder.modes[0] for ladder in own]]) ** 2
        if weights.max(axis=1).min() > 1 - DISTORTION:
            return []
        modes = weights.argmax(axis=1)
        # A junction and a phase slip on one oscillator give a mode that moves no variable.
        if site_weights(linear.normal_raising[modes]).sum(axis=1).min() < 1 / 2:
            return []
        return [self.model.ladders.of_operator(m, linear.normal_raising[m], []) for m in modes]

    def _bare(self, own: list[Ladder]) -> list[Ladder]:
        """The ladders of the elements that name `own`, if those differ from them."""
        if all(ladder.sites for ladder in own):
            return []
        by_name = {ladder.name: ladder for ladder in self.model.ladders.bare}
        bare = [by_name[ladder.name] for ladder in own]
        return bare if [each.sites for each in bare] != [each.sites for each in own] else []

    def _undriven(self, ladder: int) -> str | None:
        first, second = (int(self.weights[(ladder,) * n].argmax()) for n in (1, 2))
        name, _, sites, modes, *_ = self.ladders[ladder]
        if not sites or not modes or self.model.linear is None:
            return None
        is_even = (
            abs(self.energies[second] - 2 * self.energies[first]) < EVEN * self.energies[first]
        )
        if is_even and len(sites) == 1 and self.model.sites[sites[0]].has_one_well:
            return None
        drives = (self.transitions.of_form(self.model.linear.raising[mode]) for mode in modes)
        strengths = sum(np.abs(a[second]) ** 2 + np.abs(a[:, second]) ** 2 for a in drives)
        from_ground, from_first = np.asarray(strengths)[[0, first]]
        if from_first > DRIVEN and (len(modes) == 1 or SIDEWAYS * from_first > from_ground):
            return None
        return f"a drive hardly connects levels 1 and 2 of {name}, so they are not one ladder"


def as_text(state: Iterable[tuple[str, int]]) -> str:
    """Such as "J1:2 Lr:1"."""
    ordered = sorted(state, key=lambda pair: pair[0].casefold())
    return " ".join(f"{name}:{n}" for name, n in ordered) or "ground"
