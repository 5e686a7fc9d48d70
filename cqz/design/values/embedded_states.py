"""The quantities that name states, by the method of embedded atoms.

A state is a list of the chip's modes, with each once for each of its quanta. What the method does
not have raises `UnsuitedError`.
"""

from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from cqz.accuracy import HIGHER_ORDERS
from cqz.assembly import Network
from cqz.circuit.quantity_names import QuantityName
from cqz.design.chips.names import ChipNames
from cqz.design.mode_names import same_states
from cqz.design.values.elements import branch_of, charging_energies
from cqz.design.values.found import Found
from cqz.modes.linearise import lossless_network
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.atom import HIGHEST_LEVEL, UnsuitedError
from cqz.quantum.embedded.chip import EmbeddedChip, frequency
from cqz.quantum.embedded.matrix_elements import cut_at_pi, one_more_quantum
from cqz.quantum.estimates import Estimate
from cqz.quantum.solver_choice import EMBEDDED_ATOMS

#: What the method has of each kind, for the reason why a value is out of reach.
REACH = {
    "energy": "the levels of one qubit, and those of up to two quanta",
    "g": "the g between two states of one quantum, or of two quanta in transmons",
    "charge": "a junction's charge between its qubit's levels, or a quantum apart among transmons",
    "phase": "a junction's phase between its qubit's levels, or a quantum apart among transmons",
}


class ChipStates:
    def __init__(self, chip: EmbeddedChip, names: ChipNames) -> None:
        self._chip, self._names = chip, names

    def find(self, name: QuantityName) -> Found:
        states = [self._names.quanta(each) for each in name.states]
        labels = tuple(dict.fromkeys(self._chip.labels[m] for state in states for m in state))
        if name.kind == "energy":
            return Found(labels, self._energy(*states))
        if name.kind != "g":
            return Found(labels, self._element(name, *sorted(states, key=len)))
        if states[0] == states[1]:
            raise same_states(name.states)
        atoms = [list(Counter(self._levels(each)).elements()) for each in states]
        if {len(each) for each in (*states, *atoms)} != {2}:
            raise UnsuitedError
        return Found(labels, self._chip.couplings.of_pairs(*sorted(atoms)))

    def _levels(self, state: list[int]) -> dict[int, int]:
        """The level of each atom that is excited."""
        own = self._chip.linear.own.tolist()
        return dict(Counter(own.index(mode) for mode in state if mode in own))

    def _energy(self, state: list[int]) -> Estimate:
        chip, levels = self._chip, self._levels(state)
        photons = [mode for mode in state if mode not in chip.linear.own]
        if not state:
            return Estimate(0.0, method=EMBEDDED_ATOMS)
        if chip.are_weak and len(state) <= 2:
            first, *others = map(chip.transmons.energy, state)
            return frequency(
                first + others[0] + chip.transmons.interaction(*state) if others else first
            )
        if len(photons) == 1 and len(state) <= 2:
            below = self._energy([mode for mode in state if mode not in photons])
            return below + frequency(chip.pole(photons[0], levels))
        if photons or len(levels) > 1 or len(state) > HIGHEST_LEVEL:
            raise UnsuitedError
        ((a, level),) = levels.items()
        found = frequency(chip.strong_atom(a, level).energy(level))
        if chip.are_weak and found.value is not None:
            return found.with_error(HIGHER_ORDERS, chip.transmons.two_hops(a, level))
        return found

    @cached_property
    def _lossless(self) -> Network:
        return lossless_network(self._chip.embedding.linear.network)

    def _element(self, name: QuantityName, lower: list[int], upper: list[int]) -> Estimate:
        chip, embedding = self._chip, self._chip.embedding
        branch, branches = branch_of(embedding.linear.network, name), embedding.linear.branches()
        if branch not in branches or lower == upper:
            raise UnsuitedError
        ((a, j),) = np.argwhere(embedding.members == branches.index(branch)).tolist()
        atom, (k, m) = embedding.atoms[a], (self._levels(e).get(a, 0) for e in (lower, upper))
        if chip.are_weak and len(lower) + 1 == len(upper) <= 2:
            x = one_more_quantum(chip.transmons, a, j, lower, upper)
        elif (k, m) == (len(lower), len(upper)) and m <= HIGHEST_LEVEL:
            x = chip.strong_atom(a, m).x(k, m)
        else:
            raise UnsuitedError
        if (f := abs(self._energy(upper) - self._energy(lower))).value is None or x.value is None:
            return x if x.value is None else f
        if name.kind == "charge":
            (EC,) = charging_energies(self._lossless, [branch_of(self._lossless, name)])
            charge: Estimate = f.value / (8 * EC) * x
            return charge.with_error(HIGHER_ORDERS, x.value * f.error / (8 * EC))
        if atom.EL:
            return x
        if (k, m) != (len(lower), len(upper)):
            # Only small parts of the states are levels of this atom that the cut joins.
            k, m = len(lower), len(upper)
            share = errors.MARGIN * abs(cut_at_pi(embedding, a, k, m) / atom.x(k, m))
            # Their sum may be far less than the parts, which are those of single quanta.
            parts = (one_more_quantum(chip.transmons, a, j, [], [each]) for each in upper)
            size = x.value + min(each.value for each in parts)
            return x.with_error(HIGHER_ORDERS, share * size)
        cut, alone = cut_at_pi(embedding, a, k, m), abs(atom.x(k, m))
        # The network changes the action of tunnelling, and takes a part of each level.
        share = atom.spacing / atom.EC * chip.vacuum.mismatch[a] + abs(x.value / (alone or 1) - 1)
        share = min(errors.MARGIN * share, 1.0)
        return replace(x, value=abs(x.value + cut)).with_error(HIGHER_ORDERS, share * cut)
