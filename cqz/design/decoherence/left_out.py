"""Warnings of the dephasing that cqz does not compute, wherever it may matter.

Each rate here is a rough estimate. It decides whether to warn, and is never part of a result.
"""

import math
from functools import cached_property

import numpy as np

from cqz.arrays import Real
from cqz.circuit import Resistor
from cqz.circuit.constants import BOLTZMANN, PLANCK
from cqz.defaults import TIME_TOLERANCE
from cqz.design.decoherence.results import Budget
from cqz.errors import Notice, name_list
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model

#: A qubit counts as a two-level model if f01 is this share away from its linear frequency.
TWO_LEVELS = 0.25


class LeftOut:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._hot: dict[str, str] = {}
        self._second_order: dict[str, None] = {}

    def consider(self, ladder: Ladder, budget: Budget, second_order: float) -> None:
        """`second_order` is the rate that a two-level model would have."""
        if ladder.is_resonator:
            return
        matters = TIME_TOLERANCE / budget.T2
        if (rates := self._photon_rates(ladder)).sum() > matters:
            self._hot[ladder.name] = self._label(int(rates.argmax()))
        first_order = 1 / budget.Tphi
        gain = math.hypot(first_order, second_order) - first_order
        if gain > matters and (math.isinf(budget.T2) or self._has_two_levels(ladder, budget.f01)):
            self._second_order[ladder.name] = None

    def notices(self) -> list[Notice]:
        texts = []
        if self._hot:
            modes = name_list([*dict.fromkeys(self._hot.values())])
            texts.append(
                f"T2 of {name_list([*self._hot])} is too long: it leaves out the dephasing by "
                f"thermal photons in {modes}, which cqz does not compute."
            )
        if self._second_order:
            texts.append(
                f"T2 of {name_list([*self._second_order])} may be too long: it leaves out the "
                "dephasing of second order, which limits a sweet spot and which cqz does not "
                "compute."
            )
        return [Notice("channel-left-out", text) for text in texts]

    def _has_two_levels(self, ladder: Ladder, f01: float) -> bool:
        linear = self._model.linear
        if linear is None or not ladder.modes:
            return True
        return bool(abs(f01 / linear.bare.shapes.frequencies[ladder.modes[0]] - 1) > TWO_LEVELS)

    def _label(self, damped: int) -> str:
        loss, linear = self._model.loss, self._model.linear
        if loss is None or linear is None or damped not in loss.partners:
            return "a broad mode"
        return linear.bare.labels[loss.partners.index(damped)]

    @cached_property
    def _photons(self) -> Real:
        """In each damped mode: the mean of its baths' numbers, by their shares of its linewidth."""
        assert self._model.loss is not None
        shapes = self._model.loss.shapes
        network, chip = shapes.network, shapes.network.noise.temperature
        assert shapes.damping is not None
        owners = [network.owners[branch] for branch in network.resistors]
        own = (each.temperature if isinstance(each, Resistor) else None for each in owners)
        kelvins = [chip] * network.stored + [chip if each is None else each for each in own]
        with np.errstate(divide="ignore", over="ignore"):
            N = 1 / np.expm1(PLANCK * shapes.frequencies / (BOLTZMANN * np.array(kelvins)[:, None]))
        return np.asarray((shapes.damping.losses * N).sum(axis=0))

    def _photon_rates(self, ladder: Ladder) -> Real:
        """For few photons n, the rate is n kappa chi^2 / (chi^2 + kappa^2), with chi to first order
        in the cosines (Clerk and Utami, Phys. Rev. A 75, 042302).
        """
        loss = self._model.loss
        if loss is None or loss.shapes.damping is None or (own := loss.partner(ladder)) is None:
            return np.zeros(0)
        heights = np.array([element.height for element in loss.shapes.network.nonlinear])
        chi, kappa = (
            (heights * self._variances[:, own]) @ self._variances,
            loss.shapes.damping.linewidths,
        )
        chi[own] = 0
        shares = chi**2 / np.maximum(chi**2 + kappa**2, np.finfo(float).tiny)
        return np.asarray(2 * math.pi * self._photons * kappa * shares)

    @cached_property
    def _variances(self) -> Real:
        assert self._model.loss is not None
        return np.asarray(np.abs(self._model.loss.shapes.phase_amplitudes()) ** 2)
