"""From what a user calls a mode to the mode: a label, an element, a subcircuit or an index."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from cqz.arrays import Real
from cqz.circuit.quantity_names import QuantityName, as_number, folded, parse_state
from cqz.errors import InputError, RefusalError, name_list
from cqz.modes.bare import BareModes
from cqz.modes.distributed.bands import listed
from cqz.modes.naming import CLEARLY
from cqz.modes.shapes import Shapes
from cqz.quantum.eigensystem.labels import DOMINANT
from cqz.quantum.eigensystem.questions import MOST_LEVELS
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model

#: An element with less than this share of any mode's energy holds only rounding.
NO_ENERGY = 1e-18


class NoMeaningError(Exception):
    """A name that is sound, but stands for no one mode of this circuit."""


class ModeNames:
    """The names of a linearised circuit's modes."""

    def __init__(self, bare: BareModes) -> None:
        self.bare = bare
        self._labels = {folded(label): mode for mode, label in enumerate(bare.labels)}
        self._branches: dict[str, list[int]] = {}
        for branch, name in enumerate(bare.normal.network.names):
            self._branches.setdefault(folded(name), []).append(branch)

    def index(self, name: str) -> int | None:
        return listed_mode(self.bare.normal, name)

    def branches(self, name: str) -> list[int]:
        """Those of an element, or of an instance of a subcircuit: its cosines, if it has any."""
        key = folded(name)
        if key in self._branches:
            return self._branches[key]
        within = (bs for name, bs in self._branches.items() if name.startswith(f"{key}."))
        inside = [branch for branches in within for branch in branches]
        cosines = {element.branch for element in self.bare.normal.network.nonlinear}
        return [branch for branch in inside if branch in cosines] or inside

    def energies(self, name: str, shapes: Shapes) -> Real:
        """The energy that the named elements have in each mode."""
        branches = self.branches(name)
        energies = shapes.values[branches] @ np.abs(shapes.efforts[branches]) ** 2
        if shapes.network.is_distributed[branches].any():
            energies *= shapes.claims()
        if not branches:
            raise unknown_mode(name, self.bare.labels)
        if energies.max(initial=0.0) < NO_ENERGY:
            raise InputError("unknown-mode", f"{name} takes part in no mode.", _SEE_TABLE)
        return np.asarray(energies)

    def normal_mode(self, name: str) -> int:
        if (index := self.index(name)) is not None:
            return index
        if not self.branches(name) and folded(name) in self._labels:
            return self._labels[folded(name)]
        normal, labels = self.bare.normal, self.bare.labels
        modes = leading(self.energies(name, normal))
        if len(modes) == 1:
            return modes[0]
        rivals = [f"{mode} ({labels[mode]}, {normal.frequencies[mode]:.4g} Hz)" for mode in modes]
        if len(leading(self.energies(name, self.bare.shapes))) == 1:
            raise NoMeaningError(f"{name} is shared about equally by the modes {name_list(rivals)}")
        raise ambiguous(name, rivals)


class LadderNames:
    """The same for the ladders of the exact levels."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._modes = ModeNames(model.linear.bare) if model.linear else None
        self._named = {folded(ladder.name): ladder for ladder in model.ladders}
        self._of_mode = {mode: ladder for ladder in model.ladders for mode in ladder.modes}

    @cached_property
    def _of_cosine(self) -> dict[str, Ladder]:
        """The cosines that act within one ladder's own sites."""
        of_site = {site: ladder for ladder in self._model.ladders for site in ladder.sites}
        return {
            folded(name): ladder
            for name, sites in self._model.ladders.cosine_sites.items()
            if (ladder := of_site.get(min(sites, default=-1))) and sites <= set(ladder.sites)
        }

    def one(self, name: str) -> Ladder:
        first, *others = self.fitting(name)
        if others:
            raise ambiguous(name, [f"{each.modes[0]} ({each.name})" for each in (first, *others)])
        return first

    def quanta(self, state: str) -> list[Ladder]:
        """Each ladder of a state such as "J1:2 Lr:1", once for each of its quanta."""
        named = [(name, self.one(name), level) for name, level in levels_in(state)]
        return self._as_quanta(state, named)

    def bare_states(self, *states: str) -> list[list[Ladder]] | None:
        """The same for the states of a g, if each mode stands for a site or a qubit of its own."""
        found = []
        for state in states:
            levels = levels_in(state)
            named = [(name, bare, level) for name, level in levels if (bare := self._bare(name))]
            if len(named) < len(levels):
                return None
            found.append(self._as_quanta(state, named))
        return found

    def _as_quanta(self, state: str, named: list[tuple[str, Ladder, int]]) -> list[Ladder]:
        require_distinct(state, [(name, ladder.name) for name, ladder, _ in named])
        quanta = [ladder for _, ladder, level in named for _ in range(level)]
        self.require_levels(quanta)
        return sorted(quanta, key=lambda ladder: (ladder.modes, ladder.sites))

    def require_levels(self, ladders: Iterable[Ladder]) -> None:
        """Raise for a mode that only the model has, or that the model does not vouch for."""
        for ladder in ladders:
            if reason := self._model.absence(ladder):
                raise NoMeaningError(reason)
            if self._model.is_above_the_band(ladder):
                raise NoMeaningError(f"{ladder.name} lies above max_frequency")

    def bare_pair(self, *names: str) -> tuple[Ladder, ...] | None:
        """The two bare states of a g, if each name stands for a site or a qubit of its own."""
        first, second = map(self._bare, names)
        return (first, second) if first and second and first.name != second.name else None

    def _bare(self, name: str) -> Ladder | None:
        fitting, bare = self.fitting(name), self._model.ladders.bare
        first = next((each for each in bare if each.name == fitting[0].name), None)
        branches = self._modes.branches(name) if self._modes and as_number(name) is None else []
        if len(fitting) == 1 and (fitting[0].sites or not branches):
            return first if first and first.sites else None
        modes = [mode for each in fitting for mode in each.modes]
        site = self._model.ladders.site_of(np.array(branches, dtype=np.intp), modes)
        return next((each for each in bare if site in each.sites), None)

    def shared_pair(self, *names: str) -> tuple[tuple[Ladder, ...], tuple[list[int], ...]] | None:
        """For two elements that do not tell two modes apart, the modes and each one's branches.

        That is the case at a resonance, where g still has a meaning.
        """
        fitting = [ladder for name in names for ladder in self.fitting(name)]
        pair = {ladder.name: ladder for ladder in fitting}
        if len(pair) != 2 or len(fitting) == 2 or self._modes is None:
            return None
        first, second = map(self._modes.branches, names)
        ends = [
            {frozenset(self._modes.bare.normal.network.ends[b]) for b in bs}
            for bs in (first, second)
        ]
        return (
            (tuple(pair.values()), (first, second))
            if first and second and ends[0] != ends[1]
            else None
        )

    def fitting(self, name: str) -> list[Ladder]:
        """The ladder that is meant, or those that fit about equally."""
        linear, key = self._model.linear, folded(name)
        if as_number(name) is None and (found := self._named.get(key) or self._of_cosine.get(key)):
            return [found]
        if self._modes is None or linear is None:
            assert self._model.linearisation.refusal is not None
            cause = f"{name} names no qubit, and there is no table of modes: "
            known = name_list([ladder.name for ladder in self._model.ladders])
            refusal = self._model.linearisation.refusal
            raise RefusalError(refusal.code, cause + refusal.message, f"Choose among {known}.")
        if (index := self._index(name, self._modes)) is not None:
            return [self.of_normal_mode(index)]
        if not self._modes.branches(name) and key in map(folded, linear.bare.labels):
            return [self._of_bare_mode([*map(folded, linear.bare.labels)].index(key))]
        energies = self._modes.energies(name, linear.bare.shapes)
        # The modes of one qubit, such as 0-pi, count together.
        firsts = [
            self._of_mode[m].modes[0] if m in self._of_mode else m for m in range(len(energies))
        ]
        return [
            self._of_bare_mode(mode)
            for mode in leading(np.bincount(firsts, energies).astype(float))
        ]

    def _index(self, name: str, modes: ModeNames) -> int | None:
        """An index counts the modes of `cqz analyze`, which loss may have put in another order."""
        if (loss := self._model.loss) is None:
            return modes.index(name)
        if (mode := listed_mode(loss.shapes, name)) is not None and mode not in loss.partners:
            raise NoMeaningError(f"mode {name} is too broad to have levels")
        return None if mode is None else loss.partners.index(mode)

    def _of_bare_mode(self, mode: int) -> Ladder:
        ladder = self._of_mode.get(mode)
        if ladder is None:
            if len(self._model.form.hidden):
                raise NoMeaningError(f"mode {mode} is an array's own, which cqz spectrum lists")
            raise NoMeaningError(f"mode {mode} exists in the linearised circuit alone")
        if ladder.modes[0] != mode:
            raise NoMeaningError(
                f"mode {mode} is part of the qubit {ladder.name}, which has one ladder"
            )
        return ladder

    def of_normal_mode(self, mode: int) -> Ladder:
        """Its bare mode, or where it is a mixture of several, a ladder of its own."""
        linear = self._model.linear
        assert linear is not None
        weights = np.abs(linear.bare.rotation[:, mode]) ** 2
        if weights.max() > DOMINANT:
            return self._of_bare_mode(int(weights.argmax()))
        ladder = self._model.ladders.of_operator(mode, linear.normal_raising[mode], [])
        return ladder._replace(name=f"mode {mode}")


_SEE_TABLE = "cqz analyze lists the modes."


def levels_in(state: str) -> list[tuple[str, int]]:
    """The modes that a state names, and their levels."""
    levels = parse_state(state)
    if sum(level for _, level in levels) >= MOST_LEVELS:
        cause = f"the state {state} is too high: cqz finds {MOST_LEVELS:,} levels."
        raise InputError("bad-argument", cause, "Name a lower state.")
    return levels


def require_distinct(state: str, modes: list[tuple[str, str]]) -> None:
    """`modes` has each name in the state, and the label of the mode that it means."""
    first: dict[str, str] = {}
    for name, label in modes:
        if label in first:
            is_repeated = folded(first[label]) == folded(name)
            fault = f"{name} is named twice"
            fault = fault if is_repeated else f"{first[label]} and {name} are both the mode {label}"
            raise InputError("unknown-mode", f"in {state}, {fault}.", "Give each mode one level.")
        first[label] = name


def leading(energies: Real) -> list[int]:
    """The mode that clearly holds the most, or those that hold about as much."""
    return list(np.flatnonzero(CLEARLY * energies >= energies.max()).tolist())


def listed_mode(shapes: Shapes, name: str) -> int | None:
    """The mode that a whole number stands for; None for any other name."""
    number, modes = as_number(name), listed(shapes)
    if number is not None and number >= len(modes):
        span = f"its modes are 0 to {len(modes) - 1}" if len(modes) else "it has no oscillator"
        raise InputError("unknown-mode", f"there is no mode {number}: {span}.", _SEE_TABLE)
    return None if number is None else int(modes[number])


def unknown_mode(name: str, labels: tuple[str, ...]) -> InputError:
    remedy = f"The modes are {name_list(labels)}." if labels else "The circuit has no oscillator."
    cause = f"{name} names no mode, and no element that stores energy."
    return InputError("unknown-mode", cause, remedy)


def same_states(states: Iterable[str]) -> InputError:
    cause = f"{' and '.join(states)} are one and the same state."
    return InputError("ambiguous-mode", cause, "Name two states; cqz spectrum lists them.")


def as_two_modes(name: QuantityName) -> QuantityName:
    """g(J1:1, J2:1) is g(J1, J2). Any other name stays as it is."""
    if name.kind != "g" or not name.states:
        return name
    first, second = (levels_in(state) for state in name.states)
    if any(len({folded(mode) for mode, _ in each}) < len(each) for each in (first, second)):
        return name
    quanta = [[mode for mode, level in each for _ in range(level)] for each in (first, second)]
    is_single = [len(each) for each in quanta] == [1, 1]
    return QuantityName("g", (*quanta[0], *quanta[1])) if is_single else name


def ambiguous(name: str, modes: list[str]) -> InputError:
    return InputError(
        "ambiguous-mode",
        f"{name} fits the modes {name_list(modes)} about equally.",
        "Name one by its index or its label.",
    )
