"""From what a user calls a resonator to its modes. On a large chip only those are found."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.circuit import Circuit
from cqz.circuit.quantity_names import as_number, folded
from cqz.defaults import DEFAULT_MAX_FREQUENCY
from cqz.design.chips.names import LEAST_SHARE
from cqz.design.mode_names import ModeNames, NoMeaningError, leading
from cqz.errors import InputError, Notice, name_list
from cqz.modes.analysis import every_mode
from cqz.modes.bare import bare_modes
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.seen_modes import seen_modes
from cqz.modes.damped.solver import linearised_equations
from cqz.modes.distributed.bands import QUBIT, band_notices, listed
from cqz.modes.linearise import Linearised, linearise
from cqz.quantum.embedded.chip import BELOW, MOST_DENSE_BRANCHES
from cqz.quantum.readout.resonator import Resonator

#: A mode has a notable part in a resonator from this weight on.
NOTABLE = 0.1


class NamedResonator(NamedTuple):
    label: str
    resonator: Resonator
    #: Those of the modes that were found with it.
    names: ModeNames

    @property
    def notable(self) -> dict[int, str]:
        """The labels of the modes that it is made of, by their places in `resonator.modes`."""
        labels, modes = self.names.bare.labels, self.resonator.modes
        places = np.flatnonzero(np.abs(self.resonator.weights) > NOTABLE)
        return {k: labels[modes[k]] for k in places.tolist()}


class ResonatorNames:
    """Those of one circuit, linearised."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self._found = circuit, dict[str, NamedResonator]()

    @cached_property
    def linear(self) -> Linearised:
        return linearise(self.circuit)

    @cached_property
    def equations(self) -> DampedEquations:
        return linearised_equations(self.linear)

    @property
    def notices(self) -> list[Notice]:
        shapes = (each.resonator.shapes for each in self._found.values())
        of_bands = [notice for each in shapes for notice in band_notices(each)]
        return [*self.linear.notices, *of_bands] if self._found else []

    @cached_property
    def _of_every_mode(self) -> ModeNames:
        return ModeNames(bare_modes(every_mode(self.linear).shapes))

    def branches(self, name: str) -> list[int]:
        """Those of an element or a label's element; or a subcircuit's, as in `ModeNames`."""
        key, names = folded(name).partition("#")[0], list(map(folded, self.linear.network.names))
        if own := [branch for branch, each in enumerate(names) if each == key]:
            return own
        inside = [branch for branch, each in enumerate(names) if each.startswith(f"{key}.")]
        return sorted(set(inside) & set(self.linear.branches())) or inside

    def modes_near(self, name: str) -> ModeNames:
        """On a large chip, only those that the named element takes part in."""
        network, branches = self.linear.network, self.branches(name)
        is_small = network.stored <= MOST_DENSE_BRANCHES or (network.band and network.band.data)
        if is_small or as_number(name) is not None:
            return self._of_every_mode
        if not branches:
            cause = f"{name} names no element that stores energy."
            remedy = "Name a resonator by its line, its inductor or its capacitor."
            raise InputError("unknown-mode", cause, remedy)
        typical = self.equations.typical / (2 * math.pi)
        highest = network.band.high if network.band else max(DEFAULT_MAX_FREQUENCY, typical / BELOW)
        probes = list({network.names[branch]: branch for branch in branches[::-1]}.values())
        try:
            return ModeNames(
                bare_modes(seen_modes(self.equations, probes, BELOW * typical, highest))
            )
        except ValueError:
            raise NoMeaningError(f"{name} takes part in no mode below {highest:.3g} Hz") from None

    def named(self, name: str) -> NamedResonator:
        if (key := folded(name)) not in self._found:
            self._found[key] = self._find(name)
        return self._found[key]

    def _find(self, name: str) -> NamedResonator:
        names = self.modes_near(name)
        shapes, labels = names.bare.normal, names.bare.labels
        mode = self._mode(name, names)
        if mode not in listed(shapes):
            raise NoMeaningError(f"the mode of {name} lies outside the band that is listed")
        own = self.branches(labels[mode] if as_number(name) is not None else name)
        own = own or self.branches(labels[mode]) or list(range(shapes.network.stored))
        resonator = Resonator(shapes, mode, own)
        if shapes.shares()[own][:, resonator.modes].sum() < LEAST_SHARE:
            raise NoMeaningError(f"{name} only couples other modes, or the loss overdamps its own")
        if not resonator.is_distinct:
            both = name_list([labels[each] for each in resonator.modes])
            raise NoMeaningError(
                f"the modes {both} overlap, and {name} is no one resonator of them"
            )
        return NamedResonator(labels[mode], resonator, names)

    def _mode(self, name: str, names: ModeNames) -> int:
        """Modes that share an element equally need not be told apart if they overlap."""
        labels = [folded(each) for each in names.bare.labels]
        if as_number(name) is None and folded(name) in labels:
            return labels.index(folded(name))
        try:
            return names.normal_mode(name)
        except (InputError, NoMeaningError):
            if as_number(name) is not None or not names.branches(name):
                raise
            first, *others = leading(names.energies(name, names.bare.normal))
            if (Resonator(names.bare.normal, first, []).overlaps[others] < 1).any():
                raise
            return first

    def kerr(self, resonator: Resonator) -> float:
        """In hertz: how far each photon moves the resonator, by the quartic terms alone."""
        return float(self.linear.derivatives[4] @ np.abs(resonator.phases) ** 4 / 2)

    def is_a_qubit(self, resonator: Resonator) -> bool:
        """Whether it lies mostly in junctions, and one photon moves it by over its linewidth."""
        height = sum(
            each.height * abs(c) ** 4 / 2
            for each, c in zip(self.linear.network.nonlinear, resonator.phases, strict=True)
        )
        is_in_junctions = resonator.junction_shares[resonator.mode] > QUBIT
        is_named = not set(resonator.branches).isdisjoint(self.linear.branches())
        width = -2 * resonator.every_pole[resonator.mode].imag
        return bool((is_in_junctions or is_named) and height > width)
