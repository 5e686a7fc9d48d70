"""From what a user calls a mode or a state to the modes and atoms of an embedded chip."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from cqz.assembly import Network
from cqz.circuit.quantity_names import as_number, folded, parse_state
from cqz.design.mode_names import ModeNames, NoMeaningError, levels_in, require_distinct
from cqz.errors import InputError, name_list
from cqz.quantum.eigensystem.labels import DOMINANT
from cqz.quantum.embedded.atom import HIGHEST_LEVEL, UnsuitedError
from cqz.quantum.embedded.chip import EmbeddedChip, Levels

#: An element names a mode only if it holds this share of it. An overdamped one holds no more than
#: a coupling capacitor does.
LEAST_SHARE = 0.02


def probes(network: Network, names: Iterable[str]) -> list[int]:
    """A branch of each linear element that is named, from which to look for its mode."""
    keys = {folded(name).partition("#")[0] for name in names}
    keys -= {folded(each.name) for each in network.nonlinear}
    first: dict[str, int] = {}
    for branch, name in enumerate(network.names):
        if folded(name) in keys:
            first.setdefault(name, branch)
    return list(first.values())


class ChipNames:
    def __init__(self, chip: EmbeddedChip) -> None:
        self._chip = chip

    @cached_property
    def linear(self) -> ModeNames:
        return ModeNames(self._chip.bare)

    @cached_property
    def _atom_of(self) -> dict[str, int]:
        """By junction."""
        embedding = self._chip.embedding
        cosines = embedding.linear.network.nonlinear
        members = enumerate(embedding.members.tolist())
        return {folded(cosines[j].name): a for a, own in members for j in own if j >= 0}

    def atom(self, name: str) -> int | None:
        """That of a junction, or of a subcircuit that holds just one."""
        if (key := folded(name)) in self._atom_of:
            return self._atom_of[key]
        inside = {a for junction, a in self._atom_of.items() if junction.startswith(f"{key}.")}
        return inside.pop() if len(inside) == 1 else None

    def normal_mode(self, name: str) -> int:
        """Among all of the linearised circuit. A label settles what its element leaves open."""
        try:
            return self.linear.normal_mode(name)
        except InputError:
            if folded(name) not in (labels := [folded(each) for each in self._chip.bare.labels]):
                raise
            return labels.index(folded(name))

    def mode(self, name: str) -> int:
        """Its place among the chip's `modes`."""
        chip = self._chip
        if (a := self.atom(name)) is not None:
            return int(chip.linear.own[a])
        labels = [folded(each) for each in chip.labels]
        if as_number(name) is None and folded(name) in labels:
            return labels.index(folded(name))
        normal = self.linear.normal_mode(name)
        if normal not in chip.modes:
            raise NoMeaningError(f"the mode of {name} lies above max_frequency")
        branches = self.linear.branches(name) if as_number(name) is None else []
        if branches and chip.bare.normal.shares()[branches, normal].sum() < LEAST_SHARE:
            raise NoMeaningError(f"{name} only couples other modes, or the loss overdamps its own")
        if (mode := chip.modes.index(normal)) not in chip.linear.own:
            return mode
        shares = chip.linear.weights[:, mode]
        if shares.max() < DOMINANT * shares.sum():
            # A mixture of qubits has a ladder of its own only among the exact levels.
            raise UnsuitedError
        return int(chip.linear.own[np.argmax(shares)])

    def quanta(self, state: str) -> list[int]:
        """Each mode of a state, once for each of its quanta."""
        named = [(name, self.mode(name), level) for name, level in levels_in(state)]
        require_distinct(state, [(name, self._chip.labels[mode]) for name, mode, _ in named])
        return sorted(mode for _, mode, level in named for _ in range(level))

    def levels(self, state: str) -> Levels:
        found: dict[int, int] = {}
        for name, level in parse_state(state):
            a = self.atom(name)
            if a is None and (mode := self.mode(name)) in self._chip.linear.own:
                a = self._chip.linear.own.tolist().index(mode)
            if a is None or a in found:
                cause = f"in {state}, {name} is " + ("no qubit." if a is None else "named twice.")
                qubits = name_list([self._chip.labels[each] for each in self._chip.linear.own])
                raise InputError("unknown-mode", cause, f"Give a level for any of {qubits}.")
            if level > HIGHEST_LEVEL:
                cause = (
                    f"{name}:{level} is too high: a qubit may be in level {HIGHEST_LEVEL} at most."
                )
                raise InputError("bad-argument", cause, "Name a lower level.")
            found[a] = level
        return {a: level for a, level in sorted(found.items()) if level}
