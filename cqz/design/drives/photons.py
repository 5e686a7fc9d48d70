"""`photons(D, Y)`: from a drive to its source in the network, and from the answer to a value."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from cqz.accuracy import HIGHER_ORDERS
from cqz.arrays import Array, Complex, Real
from cqz.circuit import Drive
from cqz.circuit.quantity_names import QuantityName
from cqz.design.drives.methods import strength_of
from cqz.design.drives.resonators import NOTABLE, NamedResonator, ResonatorNames
from cqz.design.drives.sources import LinearDrive
from cqz.design.mode_names import NoMeaningError
from cqz.design.values.answers import Answers
from cqz.design.values.found import Found
from cqz.design.values.linear import linear_value
from cqz.errors import Notice, RefusalError
from cqz.quantum.eigensystem.exact import LEVEL_SHARE
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.chip import EmbeddedChip
from cqz.quantum.embedded.kerr_atoms import KerrAtoms
from cqz.quantum.estimates import ZERO, Estimate
from cqz.quantum.readout.steady_state import Answer, DrivenResonator
from cqz.quantum.solver_choice import STEADY_STATE, WarmStarts
from cqz.quantum.stiff.choice import LevelsWanted

#: A resonator is no longer linear once its photons move it by this share of its linewidth. It
#: becomes bistable at 0.58.
LINEAR = 0.25
#: A qubit is no longer in its ground state once the drive gives it this many quanta.
GROUND = 0.1
#: The exact levels give a resonator's frequency to this share of its linewidth, which moves the
#: photon number by twice as much at the most; but to no less than this share of the frequency.
POLE_SHARE, LEAST_SHARE = 1e-4, 1e-8


class PhotonNumbers:
    """The photon numbers of one circuit."""

    def __init__(self, resonators: ResonatorNames, effort: Effort) -> None:
        self._resonators, self._effort = resonators, effort
        self._filled = cache(self._filled_of)
        #: Those of the latest value of each name.
        self._notices: dict[QuantityName, list[Notice]] = {}

    @property
    def notices(self) -> list[Notice]:
        return [notice for each in self._notices.values() for notice in each]

    @cached_property
    def _chip(self) -> EmbeddedChip | None:
        with suppress(UnsuitedError, RefusalError):
            return EmbeddedChip(self._resonators.linear)
        return None

    def _filled_of(self, mode: str) -> "_Filled":
        named = self._resonators.named(mode)
        if self._resonators.is_a_qubit(named.resonator):
            raise NoMeaningError(
                f"{named.label} is a qubit, which is not linear: ask for rabi or stark"
            )
        if not named.resonator.every_pole[named.resonator.mode].imag:
            raise NoMeaningError(
                f"{named.label} has no loss, and so no steady state: give it a port or a Q"
            )
        return _Filled(self._resonators, named, self._chip, self._effort)

    def find(self, name: QuantityName, drive: Drive) -> Found:
        f = drive.required_frequency(str(name))
        self._notices[name] = []
        filled = self._filled(name.arguments[1])
        band = self._resonators.linear.network.band
        if band is not None and not band.low <= f <= band.high:
            limit = "the band of the data" if band.data else "max_frequency"
            raise NoMeaningError(f"{drive.name}.frequency lies beyond {limit}")
        strength, answer = strength_of(drive) ** 2, filled.answer(drive, f)
        found = strength * filled.estimate(answer)
        if found.value is not None:
            self._notices[name] += filled.warnings(
                name, found.value, strength * filled.quanta(answer, f)
            )
        return Found((filled.named.label,), found)


class _Filled:
    """One resonator, among qubits in their ground states."""

    def __init__(
        self,
        resonators: ResonatorNames,
        named: NamedResonator,
        chip: EmbeddedChip | None,
        effort: Effort,
    ) -> None:
        self._resonators, self.named, self._chip, self._effort = resonators, named, chip, effort
        self._resonator = resonator = named.resonator
        solve = chip.embedding.network_with(chip.stiffness({})).solve if chip else None
        self._driven = DrivenResonator(resonators.equations, resonator, solve)
        self._heights = np.array([each.height for each in resonators.linear.network.nonlinear])
        self._drives: dict[object, LinearDrive] = {}
        self._last: tuple[object, Answer] | None = None
        phases = resonator.mode_phases @ resonator.basis
        in_mode = np.abs(resonator.mode_phases[:, resonator.modes.tolist().index(resonator.mode)])
        #: The junction that pulls the mode most, if any does.
        self._cosine = int((self._heights * in_mode**2).argmax()) if in_mode.any() else None
        seen = (
            np.eye(len(resonator.modes))[0] if self._cosine is None else phases[self._cosine].conj()
        )
        #: The combination that it sees, which is u unless u is a filter; and the phases there.
        self._seen: Complex = seen / np.linalg.norm(seen)
        self._phases: Complex = phases @ self._seen

    def answer(self, drive: Drive, f: float) -> Answer:
        """To a unit of the drive's strength, so that a sweep of that solves only once."""
        # A parameter must act linearly over its whole swing.
        key = drive.wiring, drive.parameter and drive.amplitude
        if key not in self._drives:
            circuit, equations = self._resonators.circuit, self._resonators.equations
            self._drives[key] = LinearDrive(drive, circuit, equations, self._chip)
        if self._last is None or self._last[0] != (key, f):
            self._last = (key, f), self._driven.answer(f, self._drives[key].at(f))
        return self._last[1]

    @cached_property
    def _shift(self) -> Estimate:
        """What the network lacks of the qubits' pull on the combination that they see."""
        band = self._resonators.linear.network.band
        if self._cosine is None:
            return ZERO
        if self._chip and self._chip.are_weak and not (band and band.data):
            return ZERO.with_error(HIGHER_ORDERS, self._error_of_transmons(self._chip))
        return self._from_exact_levels()

    @property
    def _slope(self) -> float:
        """How much more of a photon the network's qubits hold than the linearised ones."""
        return float(abs(np.vdot(self._seen, self._driven.pull.slope @ self._seen)))

    def _error_of_transmons(self, chip: EmbeddedChip) -> float:
        """The network's pole is their level of one photon. Each one's f01 has an error, which grows
        with the distance from f01, and the resonator takes its share of that.
        """
        kerr, embedding = KerrAtoms(chip.embedding, chip.vacuum), chip.embedding
        shares = np.abs(kerr.amplitudes(embedding.by_atom(self._phases)[..., None])[:, 0]) ** 2
        away = np.abs(self._resonator.frequency / kerr.f01 - 1) * np.abs(kerr.alpha) / kerr.f01
        unsure = (
            errors.of_a_shift(kerr.lamb, embedding, chip.vacuum)
            + errors.MARGIN * kerr.lamb.size * away
        )
        return float(shares @ unsure + self._slope * unsure[shares.argmax()] + errors.FLOOR.real)

    def _from_exact_levels(self) -> Estimate:
        """A shift of a combination moves each of its modes by that mode's weight in it."""
        resonator, labels = self._resonator, self.named.names.bare.labels
        weights = resonator.weights_of(resonator.basis @ self._seen).real
        places = np.flatnonzero(np.abs(weights) > min(NOTABLE, weights.max() / 2))
        width = -2 * float(resonator.every_pole[resonator.mode].imag)
        effort = replace(
            self._effort,
            tolerance=max(POLE_SHARE * width, LEAST_SHARE * resonator.frequency),
            starts=WarmStarts(),
        )
        scope = LevelsWanted(
            LEVEL_SHARE * effort.tolerance, highest_mode=resonator.frequency, may_settle=True
        )
        names = [QuantityName("f01", (labels[mode],)) for mode in resonator.modes[places]]
        answers = Answers(
            self._resonators.circuit, names, effort, scope, ("ambiguous-mode", "unknown-mode")
        )
        levels = [each.estimate for _, each in answers.solve()]
        if lacking := [each for each in levels if each.value is None]:
            return lacking[0]
        own, poles = weights[places], self._driven.poles[places].real.tolist()
        moves = [level - Estimate(pole) for level, pole in zip(levels, poles, strict=True)]
        found = sum(
            (float(w / (own @ own)) * move for w, move in zip(own, moves, strict=True)), ZERO
        )
        misfit = np.abs([move.value for move in moves] - own * found.value).sum()
        return found.with_error(HIGHER_ORDERS, float(misfit))

    @cached_property
    def _unknown_share(self) -> float:
        """Of a photon, the part that may lie in the qubits without the network's knowing it.

        A qubit at the distance d that pulls the resonator by p holds about p / d of it. Where the
        junctions are mere inductors, all that they hold is in doubt too.
        """
        resonator, pull = self._resonator, abs(self._shift.value)
        if self._cosine is None:
            return 0.0
        parts = np.abs(resonator.shapes.phase_coefficients()[self._cosine])
        parts[resonator.modes] = 0
        qubit = resonator.shapes.frequencies[parts.argmax()] if parts.any() else 0.0
        share = errors.MARGIN * pull / abs(qubit - resonator.frequency)
        if self._chip is None:
            share += 2 * self._heights @ np.abs(self._phases) ** 2 / resonator.frequency
        return float(share)

    def quanta(self, answer: Answer, f: float) -> Real:
        """That the drive gives each junction, besides its part in the resonator."""
        return np.asarray(self._heights * np.abs(answer.others) ** 2 / (2 * f))

    def estimate(self, answer: Answer) -> Estimate:
        if (shift := self._shift).value is None:
            return shift
        along, every = np.outer(self._seen, self._seen.conj()), np.eye(len(self._seen))
        answer = answer.shifted(shift.value * along)
        n, bare, mode = answer.photons, self.named.names.bare, self._resonator.mode

        def change(by: Array) -> float:
            return max(abs(answer.shifted(sign * by).photons - n) for sign in (-1, 1))

        found = Estimate(n, method=STEADY_STATE)
        for term, size in shift.error_terms.items():
            found = found.with_error(term, change(size * along))
        for term, size in linear_value("frequency", bare, mode).estimate.error_terms.items():
            found = found.with_error(term, change(size * every))
        width = linear_value("linewidth", bare, mode).estimate
        for term, size in width.error_terms.items():
            # The port's part of the linewidth is as unsure as the whole.
            found = found.with_error(term, change(0.5j * size * every) + n * size / width.value)
        stray = self._stray_amplitude(answer)
        return found.with_error(
            HIGHER_ORDERS, n * self._unknown_share + stray * (2 * math.sqrt(n) + stray)
        )

    def _stray_amplitude(self, answer: Answer) -> float:
        """What the qubits' own motion may add to the amplitude wrongly.

        A part of it is counted as the resonator's, since u is the linearised circuit's. It also
        passes the drive on to the resonator, through a stiffness that may not be the true one.
        """
        if self._cosine is None:
            return 0.0
        sizes = np.abs(self._phases)
        quanta = self.quanta(answer, self._resonator.frequency) @ (sizes / sizes.max()) ** 2
        counted = math.sqrt((self._slope + self._unknown_share) * quanta) * abs(self._seen[0])
        doubt = abs(self._shift.value) + self._shift.error
        stiffness = doubt / (sizes @ sizes) + (self._heights if self._chip is None else 0.0)
        force = (stiffness * sizes) @ np.abs(answer.others) / 2
        return float(counted + abs(answer.response[0] @ self._seen) * force)

    def warnings(self, name: QuantityName, n: float, quanta: Real) -> Iterator[Notice]:
        label, cosines = self.named.label, self._resonators.linear.network.nonlinear
        width = -2 * self._resonator.every_pole[self._resonator.mode].imag
        if (kerr := abs(self._resonators.kerr(self._resonator))) * n > LINEAR * width:
            text = (
                f"{name} takes {label} as linear, which holds up to about "
                f"{LINEAR * width / kerr:.2g} photons. More of them move it by over a quarter of "
                "its linewidth, so the true number differs."
            )
            yield Notice("nonlinear-response", text)
        if quanta.max(initial=0.0) > GROUND:
            text = (
                f"{name} takes {cosines[quanta.argmax()].name} to stay in its ground state, but "
                "the drive excites it. Lower the power, or keep away from the qubit's frequency."
            )
            yield Notice("nonlinear-response", text)
