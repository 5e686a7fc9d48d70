"""A circuit's quantities by the method of embedded atoms, as far as that method has them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from cqz.accuracy import BAND_WIDTH, FITTED_DATA, MISSING_MODES
from cqz.assembly.distributed.band import is_fitted
from cqz.circuit import Circuit
from cqz.circuit.quantity_names import ELEMENT, TIMES, QuantityName, as_number
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE
from cqz.design.chips.names import ChipNames, probes
from cqz.design.chips.sheet import data_sheet, listed_modes
from cqz.design.chips.transitions import ChipTimes
from cqz.design.decoherence.results import Coherence
from cqz.design.decoherence.times import NoisyNetwork, Times
from cqz.design.mode_names import NoMeaningError, as_two_modes
from cqz.design.values.elements import branch_of
from cqz.design.values.embedded_states import REACH, ChipStates
from cqz.design.values.found import Found
from cqz.design.values.linear import LINEAR, cubic_value, linear_value
from cqz.errors import InputError, Notice, RefusalError
from cqz.modes.distributed.missing import MissingEffects
from cqz.modes.linearise import Linearised
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.chip import EmbeddedChip, frequency, linewidth
from cqz.quantum.estimates import Estimate, unless_too_wide, withheld

#: With no more modes than these, without lines and with them, the exact levels take about a second.
FEW_MODES = 8, 3
#: With more qubits than these, the exact levels of several quanta take minutes.
FEW_QUBITS = 8, 2


class ChipValues:
    def __init__(self, circuit: Circuit, linear: Linearised, names: Sequence[QuantityName]) -> None:
        self._circuit, self._asked = circuit, names
        modes = [each for name in names for each in name.modes]
        is_counted = any(as_number(each) is not None for each in modes)
        self.chip = EmbeddedChip(linear, probes(linear.network, modes), every=is_counted)
        self.names, self.has_lines = ChipNames(self.chip), linear.network.band is not None
        self._states = ChipStates(self.chip, self.names)
        self._has_dephasing = not names or any(each.kind in TIMES[1:] for each in names)
        self._times: dict[int, Times] = {}
        #: What the data sheet has only if it is converged.
        self.extras: set[QuantityName] = set()

    @property
    def notices(self) -> list[Notice]:
        found = list(self.chip.notices)
        if self._times:
            found += self._noisy.notices
            found += self._noisy.dephasing_notices(self._times.values())
        return found

    @cached_property
    def is_small(self) -> bool:
        """Whether the exact levels are worth a try where this method falls short."""
        try:
            return not self.chip.are_weak or len(self.chip.linear.f) <= FEW_MODES[self.has_lines]
        except (UnsuitedError, RefusalError):
            return True

    @property
    def _has_exact_levels(self) -> bool:
        """Whether the states that this method lacks are worth seeking among the exact levels."""
        return len(self.chip.embedding.atoms) <= FEW_QUBITS[self.has_lines]

    def data_sheet(self) -> dict[QuantityName, Found | None]:
        """Empty unless the qubits are transmons. A quantity that this method lacks has None."""
        found: dict[QuantityName, Found | None] = {}
        with suppress(UnsuitedError, RefusalError):
            for kind, modes, is_extra in list(data_sheet(self.chip, self._circuit)):
                labels = tuple(self.chip.labels[mode] for mode in modes)
                found[name := QuantityName(kind, labels)] = None
                self.extras |= {name} if is_extra else set()
                with suppress(UnsuitedError):
                    found[name] = Found(labels, self._of_modes(kind, modes))
        return found

    @property
    def unlisted(self) -> tuple[str, ...]:
        """The modes that lie too high for a sheet. Those of lines have no end, and go unsaid."""
        chip = self.chip
        if self.has_lines:
            return ()
        return tuple(label for m, label in enumerate(chip.bare.labels) if m not in chip.modes)

    def check(self, name: QuantityName) -> None:
        """Raise if it names no mode or state of this circuit."""
        with suppress(UnsuitedError):
            for each in name.modes[: 1 if name.state else None]:
                self.names.mode(each)
            if name.state is not None:
                self.names.levels(name.state)
            elif ELEMENT in name.signature:
                branch_of(self.chip.embedding.linear.network, name)

    def find(self, name: QuantityName) -> Found | None:
        """None if this method does not have it."""
        try:
            return self._find(name)
        except (UnsuitedError, RefusalError):
            if not as_two_modes(name).states or name.state is not None or self._has_exact_levels:
                return None
            reason = f"on a chip of this size cqz has only {REACH[name.kind]}"
            return Found((), Estimate(None, reason=reason, is_out_of_reach=True))
        except InputError:
            # Without the loss, a name may fit one mode. Else the error is the same.
            if name.state is None and self.is_small:
                return None
            raise

    def _find(self, name: QuantityName) -> Found | None:
        if (short := as_two_modes(name)) != name:
            self.check(name)
        kind, arguments = name = short
        chip, labels = self.chip, self.chip.labels
        if kind == "level":
            return None
        if name.state is not None:
            mode, levels = self.names.mode(arguments[0]), self.names.levels(name.state)
            if mode in chip.linear.own[list(levels)]:
                raise NoMeaningError(f"{labels[mode]} is itself excited in {name.state}")
            if mode in chip.linear.own and not chip.are_weak:
                return None
            width = self._with_fit(linewidth(chip.pole(mode, levels)), mode)
            return Found((labels[mode],), self._with_missing("width", (mode,), width))
        if is_fitted(self._circuit):
            return None
        if kind in ("frequency", "linewidth"):
            return linear_value(kind, chip.bare, self.names.normal_mode(arguments[0]))
        if kind == "g3":
            mode = self.names.normal_mode(arguments[0])
            return cubic_value(chip.embedding.linear, chip.bare, mode)
        if name.states:
            if self._missing:
                return None
            modes_named, found = self._states.find(name)
            if name.unit == "Hz":
                found = self._in_bands(found, *map(self.names.quanta, name.states))
            return Found(modes_named, found)
        modes = tuple(map(self.names.mode, arguments))
        if len(set(modes)) < len(modes):
            cause = f"{' and '.join(arguments)} are both the mode {labels[modes[0]]}."
            raise InputError("ambiguous-mode", cause, "Name two modes; cqz analyze lists them.")
        return Found(tuple(labels[mode] for mode in modes), self._of_modes(kind, modes))

    def _with_fit(self, width: Estimate, mode: int) -> Estimate:
        """Fitted data leaves open the linear linewidth, and a qubit's detuning from the mode."""
        chip, band = self.chip, self.chip.embedding.linear.network.band
        if band is None or band.data is None or width.value is None:
            return width
        f, linear = (
            chip.linear.f.real,
            linear_value("linewidth", chip.bare, chip.modes[mode]).estimate,
        )
        detuning = np.abs(np.delete(f, mode) - f[mode]).min(initial=f[mode])
        # What the fit has beyond its band is a guess, so all its effect on a qubit may be wrong.
        share = (band.frequency_error + chip.vacuum.mismatch.max()) * f[mode] / detuning
        return width.with_error(FITTED_DATA, linear.error + abs(width.value - linear.value) * share)

    @cached_property
    def _missing(self) -> MissingEffects | None:
        lacks_modes = self.chip.embedding.linear.network.missing
        return MissingEffects(self.chip.bare.normal) if lacks_modes else None

    def _with_missing(self, kind: str, modes: tuple[int, ...], found: Estimate) -> Estimate:
        """With the error of the modes that a field solver did not find."""
        if (effects := self._missing) is None or found.value is None or kind in LINEAR:
            return found
        if math.isinf(found.value):
            return found
        a, b = (int(self.chip.modes[modes[k]]) for k in (0, -1))
        if kind == "f01":
            error = float(effects.quantum[a])
        elif kind == "width" or kind in TIMES:
            error = effects.of_linewidth(a, found.value)
        elif kind == "g":
            error = effects.of_coupling(a, b, found.value)
        elif kind == "charge_dispersion":
            error = effects.of_dispersion(a, found.value)
        else:
            error = effects.of_interaction(a, b, found.value)
        return found.with_error(MISSING_MODES, error)

    def _of_modes(self, kind: str, modes: tuple[int, ...]) -> Estimate:
        found = self._with_missing(kind, modes, self._of_given_modes(kind, modes))
        if kind in ("f01", "g"):
            return self._in_bands(found, *([mode] for mode in modes))
        is_shift = kind in ("anharmonicity", "chi", "zz")
        return self._in_bands(found, [modes[0], modes[-1]]) if is_shift else found

    def _in_bands(self, found: Estimate, *states: list[int]) -> Estimate:
        """With the width of the widest of those states' bands, if they are bands."""
        if found.value is None or not len(self.chip.embedding.in_bands):
            return found
        return found.with_error(BAND_WIDTH, max(map(self.chip.band_width, states)))

    def _of_given_modes(self, kind: str, modes: tuple[int, ...]) -> Estimate:
        chip, own = self.chip, self.chip.linear.own.tolist()
        atoms = [own.index(mode) for mode in modes if mode in own]
        resonators = [mode for mode in modes if mode not in own]
        if kind in ("frequency", "linewidth"):
            return linear_value(kind, chip.bare, chip.modes[modes[0]]).estimate
        if kind in ("chi", "zz") and len(atoms) == 1:
            return frequency(chip.pull(resonators[0], {atoms[0]: 1}))
        if kind == "f01" and resonators:
            return frequency(chip.pole(modes[0], {}))
        if kind in ("f01", "anharmonicity") and atoms and not chip.are_weak:
            E1, E2 = (partial(chip.strong_atom(atoms[0]).energy, k) for k in (1, 2))
            return frequency(E1() if kind == "f01" else E2() - 2 * E1())
        if kind in TIMES:
            return self.times(modes[0]).of(kind)
        transmons = chip.transmons
        if kind == "f01":
            return frequency(transmons.energy(modes[0]))
        if kind in ("anharmonicity", "chi", "zz"):
            return frequency(transmons.interaction(modes[0], modes[-1]))
        if kind == "g" and atoms:
            if resonators:
                return chip.couplings.to_mode(atoms[0], resonators[0])
            return chip.couplings.of_atoms(*atoms)
        if kind == "charge_dispersion" and atoms and not chip.embedding.atoms[atoms[0]].EL:
            level = transmons.energy(modes[0])
            return level if level.value is None else transmons.dispersion(atoms[0])
        raise UnsuitedError

    @cached_property
    def _noisy(self) -> NoisyNetwork:
        return NoisyNetwork(self.chip.embedding.linear.network, dephasing=self._has_dephasing)

    @cached_property
    def _with_noise(self) -> tuple["ChipValues", ChipTimes]:
        """Where the netlist states no noise, the typical one has poles of its own."""
        values, linear, network = self, self.chip.embedding.linear, self._noisy.network
        if network is not linear.network:
            noisy = replace(linear, network=network, known_statics=None)
            values = ChipValues(self._circuit, noisy, self._asked)
        return values, ChipTimes(values.chip, self._noisy, dephasing=self._has_dephasing)

    def times(self, mode: int) -> Times:
        if mode not in self._times:
            values, times = self._with_noise
            label = self.chip.labels[mode]
            f01 = self._in_bands(Estimate(float(self.chip.linear.f[mode].real)), [mode])
            if (
                f01 := unless_too_wide(f01, DEFAULT_QUANTITY_TOLERANCE, is_level=True)
            ).value is None:
                self._times[mode] = Times.lacking(f01)
            elif label in values.chip.labels:
                self._times[mode] = times.of(values.chip.labels.index(label))
            else:
                self._times[mode] = Times.lacking(withheld(f"the loss mixes {label} with others"))
        return self._times[mode]

    def coherence(self) -> Coherence | None:
        """None unless the qubits are transmons. Missing modes are for the exact levels to weigh."""
        if self._missing:
            return None
        with suppress(UnsuitedError, RefusalError):
            chip = self.chip
            times = {chip.labels[m]: self.times(m) for m in listed_modes(chip, self._circuit)}
            return self._noisy.coherence(self._circuit, times, chip.notices)
        return None
