"""Matrix elements in a model with fast modes, which follow the junctions' currents."""

from functools import cached_property
from typing import Any

import numpy as np

from cqz.arrays import Complex
from cqz.quantum.eigensystem.excitations import (
    ChipExcitations,
    Elements,
    ExactExcitations,
    Excitations,
)


class Following(Excitations):
    """A fast site of frequency f, which adds r_j x to each phase, rests at x = -sum_j r_j U_j' / f.

    That is the flux which the junctions' currents put into the small inductors. It is how a flux
    line sees the qubit.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if (fast := self.model.form.fast) is not None:
            # The currents are those at the slow phases, and so are off by the share beta = EJ / EL.
            # A rate goes as their square.
            self.least_error += 2 * fast.beta

    @cached_property
    def variables(self) -> Elements:
        form, (across, change) = self.model.form, super().variables
        if form.fast is not None:
            x = np.arange(form.fast.first, form.size)
            f = form.Q[x, x, None]
            across[x], change[x] = (-form.phases[:, x].T @ e / f for e in self.potentials[1])
            across[x + form.size] = -1j * self.f01 * across[x] / f
        return Elements(across, change)

    @cached_property
    def phases(self) -> Complex:
        form = self.model.form
        return np.asarray(form.phases @ self.variables.across) if form.fast else super().phases


class FollowedExact(Following, ExactExcitations):
    pass


class FollowedChip(Following, ChipExcitations):
    pass
