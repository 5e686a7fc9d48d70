"""The response to a weak probe, with the qubits in given levels.

Each qubit is then the linear element that its level makes it. That is exact to second order in its
coupling, so the shift of a resonance is good to a share of about (g / detuning)^2.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cqz.arrays import Complex, Real
from cqz.circuit import Circuit
from cqz.circuit.quantity_names import as_number, parse_state
from cqz.design.chips.names import ChipNames, probes
from cqz.design.mode_names import NoMeaningError
from cqz.design.values.found import NO_STATES
from cqz.errors import InputError, Notice, RefusalError
from cqz.modes.damped.resonances import NARROWEST, OFFSETS, SMOOTH, TAILS
from cqz.modes.damped.response import Probe, Response
from cqz.modes.damped.solver import linearised_equations
from cqz.modes.linearise import linearise
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.chip import EmbeddedChip, Levels

#: A qubit's transition is near a range if it lies within this share of it.
NEAR = 0.01
#: A resonance gets points of its own if the two ports take this share of its loss.
SEEN_SHARE = 1e-3
#: The states move a resonance notably if by this share of the largest move, in linewidths.
MOVED_SHARE = 0.1
#: A close-up reaches this many linewidths beyond the resonances that it shows.
CLOSE_UP = 2.5
#: A transmission is shown rather than a reflection if it tells the states apart this share as well.
TRANSMISSION = 0.5


def responses(
    circuit: Circuit, frequencies: ArrayLike, ports: Sequence[str] | None, states: Sequence[str]
) -> list[Response]:
    """One for each state, such as "ground" or "J1:1 J2:1". The rest is as for `response`."""
    for state in states:
        parse_state(state)
    readout = _Readout(circuit, frequencies, ports, states)
    return [replace(readout.response(each), state=each, _circuit=circuit) for each in states]


class _Readout:
    def __init__(
        self, circuit: Circuit, f: ArrayLike, ports: Sequence[str] | None, states: Sequence[str]
    ) -> None:
        self._circuit, self.probe = circuit, Probe(circuit, f, ports)
        self._named = [mode for each in states for mode, _ in parse_state(each)]

    @cached_property
    def _probed(self) -> EmbeddedChip:
        return EmbeddedChip(self.probe.linear)

    @cached_property
    def chip(self) -> EmbeddedChip:
        """With the circuit's own band, whose modes have the names and numbers that a user knows."""
        linear = linearise(self._circuit)
        is_counted = any(as_number(each) is not None for each in self._named)
        return EmbeddedChip(linear, probes(linear.network, self._named), every=is_counted)

    def levels(self, state: str) -> Levels:
        """The atoms are the same in both chips, and a junction names one at no cost."""
        names = ChipNames(self._probed)
        is_plain = all(names.atom(mode) is not None for mode, _ in parse_state(state))
        try:
            return (names if is_plain else ChipNames(self.chip)).levels(state)
        except NoMeaningError as reason:
            raise InputError(
                "ambiguous-mode", f"{reason}.", "Name a qubit by its junction."
            ) from None

    def response(self, state: str) -> Response:
        linear = self.probe.linear
        if not linear.network.nonlinear and not any(
            n.code == "flat-potential" for n in linear.notices
        ):
            if parse_state(state):
                cause = f"the circuit has no qubit to put in the state {state}."
                raise InputError("unknown-mode", cause, "Leave out --state.")
            return self.probe.response(linearised_equations(linear))
        try:
            network = self._probed.embedding.network_with(
                self._probed.stiffness(self.levels(state))
            )
        except UnsuitedError:
            remedy = "Leave out --state for the linearised circuit; cqz quantities gives chi."
            raise RefusalError("no-states", f"{NO_STATES}.", remedy) from None
        found = self.probe.response(network.equations, network.solve)
        return replace(
            found, warnings=(*found.warnings, *self._own_transitions(self.levels(state)))
        )

    def _own_transitions(self, levels: Levels) -> Iterator[Notice]:
        """A pole is moved by its own transition's pull, but not by the other transitions' pulls on
        its two levels. Only in the ground state are there none of those.
        """
        embedding, f = self._probed.embedding, self.probe.frequencies
        for a, k in levels.items():
            near = np.diff(embedding.atoms[a].energies[k - 1 : k + 2])
            if ((near > f.min() * (1 - NEAR)) & (near < f.max() * (1 + NEAR))).any():
                name = embedding.linear.network.nonlinear[embedding.members[a, 0]].name
                text = (
                    f"The range holds transitions of {name} itself, from its level {k}. They may "
                    "be off by twice as much as its resonator pulls it; cqz spectrum has them."
                )
                yield Notice("rough-transitions", text)


class StateCurves(NamedTuple):
    """One entry of S, with a row for each state, on a grid that resolves the resonances."""

    #: The port that the wave goes into, and the one that it comes out of.
    ports: tuple[str, str]
    frequencies: Real
    S: Complex
    #: The range of the resonances that the states move, if they move any.
    window: tuple[float, float] | None


def readout_curves(coarse: Sequence[Response]) -> StateCurves:
    """From the responses of one circuit in several states."""
    first, states = coarse[0], [str(each.state) for each in coarse]
    assert first._circuit is not None
    readout = _Readout(first._circuit, first.frequencies, first.ports, states)
    low, high = first.frequencies.min(), first.frequencies.max()
    poles, shares = np.empty((len(states), 0), dtype=complex), np.empty((len(first.ports), 0))
    with suppress(UnsuitedError, RefusalError):
        poles, shares = _resonances(readout, states, low, high)
    widths = 2 * np.abs(poles.imag).mean(axis=0)
    moves = np.abs(poles - poles[0]).max(axis=0) / (widths + NARROWEST * high) * shares.sum(axis=0)
    if moves.any():
        # A resonance adds the root of the product of two ports' shares to the entry between them.
        contrast = np.sqrt(np.outer(*[shares[:, moves.argmax()]] * 2))
    else:
        contrast = np.abs(first.S - first.S[0]).max(axis=0)
    through = np.tril(contrast, -1)
    best = through if through.max() > TRANSMISSION * contrast.max() else np.tril(contrast)
    out, into = np.unravel_index(best.argmax(), best.shape)
    is_seen = (shares[[into, out]].sum(axis=0) > SEEN_SHARE) & (widths > NARROWEST * high)
    is_moved = is_seen & (moves > MOVED_SHARE * moves.max(initial=0.0))
    offsets = np.concatenate([OFFSETS, TAILS, -TAILS])
    centres = np.append(poles[0, is_seen], poles[1:, is_moved])[:, None]
    f = np.append(centres.real + 2 * centres.imag * offsets, np.linspace(low, high, SMOOTH))
    f, ports = np.unique(f[(f >= low) & (f <= high)]), (first.ports[into], first.ports[out])
    fine = responses(first._circuit, f, list(dict.fromkeys(ports)), states)
    window = None
    if is_moved.any():
        reach, moved = CLOSE_UP * widths[is_moved], poles[:, is_moved].real
        window = float((moved - reach).min()), float((moved + reach).max())
    return StateCurves(ports, f, np.array([each.S[:, -1, 0] for each in fine]), window)


def _resonances(
    readout: _Readout, states: list[str], low: float, high: float
) -> tuple[Complex, Real]:
    """The resonators' poles in each state, and each port's share of each one's loss."""
    chip, levels = readout.chip, [readout.levels(each) for each in states]
    linear, shapes = chip.linear, chip.bare.normal
    is_within = (linear.f.real > low) & (linear.f.real < high)
    modes = [m for m in np.flatnonzero(is_within).tolist() if m not in linear.own]
    weights = linear.weights[sorted({a for each in levels for a in each})][:, modes].sum(axis=0)
    poles = np.tile(linear.f[modes], (len(states), 1))
    for k, mode in enumerate(modes):
        is_pulled = weights[k] > SEEN_SHARE * weights.max()
        for row, own in zip(poles, levels, strict=True):
            row[k] = chip.pole(mode, own if is_pulled else {}).value or row[k]
    assert shapes.damping is not None
    losses = shapes.damping.losses[shapes.network.stored :, np.array(chip.modes)[modes]]
    # This network has no matched lines, which may have put its resistors in another order.
    names = [shapes.network.owners[branch].name for branch in shapes.network.resistors]
    network = readout.probe.linear.network
    ports = (network.owners[network.resistors[k]].name for k in readout.probe.ports)
    return poles, losses[[names.index(each) for each in ports]]
