"""What coherence times need to know of a mode of a chip of transmons.

A quantum of the mode has the weight u_a^2 in atom a. A small change of the atoms therefore moves
its frequency by the mean of the moves of their own f01, with those weights.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from cqz.accuracy import HIGHER_ORDERS
from cqz.arrays import Real
from cqz.design.decoherence.relaxation import Losses
from cqz.design.decoherence.results import Channel
from cqz.design.decoherence.times import NoisyNetwork, Times
from cqz.design.decoherence.transitions import Bias, PulledMode, SolvedMode
from cqz.modes.damped.inverse_iteration import Roots
from cqz.modes.damped.ports import PER_HERTZ
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.chip import EmbeddedChip, frequency, linewidth

#: An atom with less than this amplitude of a mode adds 1e-10 of its own rates to the mode's.
FAINT_AMPLITUDE = 1e-5
#: A chi is solved for if its first order is this share of the qubit's largest. The others' photons
#: count in the error alone, with this many times their first order as a bound.
SOLVED_SHARE, KERR_MARGIN = 1e-2, 10.0


class ChipTimes:
    """The chip's network must be that of `noisy`."""

    def __init__(self, chip: EmbeddedChip, noisy: NoisyNetwork, *, dephasing: bool) -> None:
        self._chip, self._noisy, self._has_dephasing = chip, noisy, dephasing
        self._losses = Losses(chip.embedding.ports.equations)
        members, cosines = chip.embedding.members, noisy.network.nonlinear
        #: The atom and the port of each junction.
        self.places = {
            cosines[members[a, j]].name: (a, j) for a, j in np.argwhere(members >= 0).tolist()
        }

    def of(self, mode: int) -> Times:
        chip = self._chip
        if (level := frequency(chip.transmons.energy(mode))).value is None:
            return Times.lacking(level)
        is_qubit = mode in chip.linear.own
        decay = None if is_qubit else self._decay(mode)
        best, rough = (
            _Transition(chip, self.places, mode, level.value + k * level.error, decay, k)
            for k in (0, 1)
        )
        pulled = list(self._pulled(mode)) if is_qubit and self._has_dephasing else []
        # A resonator's loss is that of its pole, whose error `rough` does not show.
        width = linewidth(chip.transmons.energy(mode))
        unsure = {} if is_qubit else {HIGHER_ORDERS: 2 * math.pi * width.error}
        solved = SolvedMode(
            chip.labels[mode],
            level,
            best,
            rough,
            pulled,
            HIGHER_ORDERS,
            rate_errors=lambda *_: unsure,
        )
        return self._noisy.times(solved)

    def _decay(self, mode: int) -> list[Channel]:
        """The pole's kappa, shared out by the power that each element takes."""
        poles, k = self._chip.transmons.poles, mode
        if not self._noisy.network.is_lossy:
            return []
        root = Roots(PER_HERTZ * poles.f[[k]], poles.z[:, [k]])
        parts = self._losses.of_mode(self._chip.embedding.ports.equations, root)
        factor = 4 * math.pi * abs(poles.f[k].imag) / (sum(each.rate for each in parts) or 1.0)
        return [each._replace(rate=factor * each.rate) for each in parts]

    def _pulled(self, qubit: int) -> Iterator[PulledMode]:
        chip, transmons = self._chip, self._chip.transmons
        weights = np.abs(transmons.weights)
        first_order = 2 * np.abs(transmons.kerr.alpha) * weights[:, qubit] @ weights
        first_order[transmons.own] = 0
        for mode in np.flatnonzero(first_order > errors.FLOOR.real).tolist():
            pole = transmons.poles.f[mode]
            found = PulledMode(
                chip.labels[mode], 0.0, pole.real, 2 * abs(pole.imag), losses=self._shares(mode)
            )
            is_large = first_order[mode] > SOLVED_SHARE * first_order.max()
            if not is_large or (pull := transmons.interaction(qubit, mode)).value is None:
                yield found._replace(chi_error=KERR_MARGIN * first_order[mode])
                continue
            # The formula has one linewidth for both states of the qubit, which is their mean.
            chi, widening = frequency(pull), -2 * pull.value.imag
            width = abs(found.linewidth + widening / 2)
            unsure = linewidth(pull).error + widening**2 / (4 * width or 1.0)
            yield found._replace(
                chi=chi.value, chi_error=chi.error, linewidth=width, linewidth_error=unsure
            )

    def _shares(self, mode: int) -> Mapping[str, float]:
        network, damping = self._noisy.network, self._chip.bare.normal.damping
        if damping is None:
            return {}
        shares = damping.losses[network.stored :, self._chip.modes[mode]]
        return {
            network.owners[network.resistors[k]].name: shares[k] for k in np.flatnonzero(shares)
        }


class _Transition:
    """A `ModeTransition`. With `errors_added` = 1, each size is raised by its relative error."""

    def __init__(
        self,
        chip: EmbeddedChip,
        places: Mapping[str, tuple[int, int]],
        mode: int,
        f01: float,
        decay: Sequence[Channel] | None,
        errors_added: int,
    ) -> None:
        self._chip, self._places, self.f01, self.decay = chip, places, f01, decay
        self._pole, self._errors_added = mode, errors_added
        self._weights = chip.transmons.weights[:, mode]
        # The atoms' own matrix elements and slopes lack the first order in the mismatch.
        self._factors: Real = 1 + errors_added * errors.MARGIN * chip.vacuum.mismatch

    @cached_property
    def phases(self) -> Mapping[str, complex]:
        transmons, k = self._chip.transmons, self._pole
        # The poles' residues have that order, but for its part that the anharmonicity adds.
        lacking = (self._factors - 1) * np.abs(transmons.kerr.alpha / transmons.kerr.f01)
        phases = transmons.poles.right[..., k] * transmons.balance[k] * (1 + lacking[:, None])
        # The small difference between a SQUID's phases, which drives its loop, lacks all of it.
        x = transmons.amplitudes[0][:, k] * transmons.kerr.x01 * (1 + lacking)
        phases += (phases - x[:, None] * self._chip.embedding.c) * (self._factors[:, None] - 1)
        is_seen = np.abs(self._weights) > FAINT_AMPLITUDE**2
        return {name: complex(phases[at]) for name, at in self._places.items() if is_seen[at[0]]}

    def half_phase(self, junction: str) -> float | None:
        (a, j), embedding = self._places[junction], self._chip.embedding
        # Fast modes average exp(i phi / 2) as they do a cosine.
        factor = abs(self._weights[a] * self._factors[a]) ** 0.5 / math.exp(
            embedding.fast_variances[a, j] / 8
        )
        return float(factor * embedding.atoms[a].half_phase(j))

    def _of_atoms(self, bias: Bias, order: int) -> Real:
        """That derivative of each atom's own f01."""
        embedding = self._chip.embedding
        amounts, found = np.zeros(embedding.c.shape), np.zeros(len(embedding.atoms))
        for name, amount in bias.amounts.items():
            amounts[self._places[name]] = amount
        for a in np.flatnonzero(amounts.any(axis=1)):
            atom = embedding.atoms[a]
            found[a] = atom.f01_derivative(bias.kind, amounts[a, : len(atom.c)], order)
        if bias.kind == "charge":
            factors, shares = self._chip.transmons.tunnelling
            found *= factors * (1 + self._errors_added * shares)
        return np.asarray(found * self._factors)

    def slope(self, bias: Bias) -> float:
        return float((self._weights @ self._of_atoms(bias, 1)).real)

    def curvature(self, bias: Bias) -> float:
        """The slopes also mix the mode with the others, which is of second order in x."""
        transmons, k = self._chip.transmons, self._pole
        slopes, gaps = self._of_atoms(bias, 1), transmons.poles.f[k] - transmons.poles.f
        moved = np.flatnonzero(slopes)
        right, left = (each[moved] for each in transmons.amplitudes)
        couplings = (slopes[moved] * left[:, k]) @ right * ((slopes[moved] * right[:, k]) @ left)
        mixing = 2 * (couplings[gaps != 0] / gaps[gaps != 0]).sum()
        return float((self._weights @ self._of_atoms(bias, 2) + mixing).real)
