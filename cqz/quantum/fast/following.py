"""Matrix elements in a model with fast modes, which follow the junctions' currents."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from cqz.arrays import Complex, Real
from cqz.quantum.eigensystem.excitations import (
    ChipExcitations,
    Elements,
    ExactExcitations,
    Excitations,
    Offsets,
)
from cqz.quantum.hamiltonian.canonical import Harmonic
from cqz.quantum.operators import exponential_of_phase
from cqz.quantum.subsystems import Term

#: In radians. A junction whose current moves another's phase by less than this is left out there.
LEAST_PUSH = 1e-6


class Following(Excitations):
    """A fast site of frequency f, which adds r_j x to each phase, rests at x = -sum_j r_j U_j' / f.

    That is the flux which the junctions' currents put into the small inductors. It is how a flux
    line sees the qubit. It moves phase i by z_i = -sum_j X_ij U_j', with the compliance
    X_ij = sum r_i r_j / f, and adds -sum_ij X_ij U_i' U_j' / 2 to the potential.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        form = self.model.form
        self._fast = np.arange(form.slow, form.size)
        self._rates, self._f = form.phases[:, self._fast], form.Q[self._fast, self._fast]
        if form.fast is not None:
            # All is taken to first order in z, which is of the size beta = EJ / EL, and without
            # the zero-point motion's part in it. A rate goes as the square of a matrix element.
            variance = (self._rates**2).sum(axis=1).max() / 2
            self.least_error += 2 * form.fast.beta * (form.fast.beta + variance)

    @cached_property
    def variables(self) -> Elements:
        form, (across, change), x = self.model.form, super().variables, self._fast
        if len(x):
            f = self._f[:, None]
            across[x], change[x] = (-self._rates.T @ each / f for each in self.potentials[1])
            across[x + form.size] = -1j * self.f01 * across[x] / f
        return Elements(across, change)

    @cached_property
    def phases(self) -> Complex:
        form = self.model.form
        return np.asarray(form.phases @ self.variables.across) if form.fast else super().phases

    def sine_and_cosine(self, element: int, order: float) -> tuple[Elements, Elements]:
        """exp(i k (u + z)) is exp(i k u) (1 + i k z)."""
        sine, cosine = super().sine_and_cosine(element, order)
        if not len(self._fast):
            return sine, cosine
        own = exponential_of_phase(self.model.form, element, order)
        products = [_product(own, z, 1j * order) for _, _, z in self._displacement(element)]
        up, down = (
            np.array(self.of([self._exponential(each, sign) for each in products]))
            for sign in (1, -1)
        )
        return Elements(*sine + (up - down) / 2j), Elements(*cosine + (up + down) / 2)

    def _derivatives(self, offsets: Offsets) -> tuple[list[Term], list[Term]]:
        """With those of the added potential, which is sum_i U_i' z_i / 2."""
        first, second = super()._derivatives(offsets)
        for i in offsets.phases if len(self._fast) else ():
            for k, slope in self._slope(i):
                for j, other_k, z in self._displacement(i):
                    own, other = k * offsets.phases[i], other_k * offsets.phases.get(j, 0.0)
                    size, factors = self._exponential(_product(slope, z, 1.0), 1)
                    # The terms between two qubits are far smaller. Each pair comes in both orders.
                    if {site for site, _ in factors} <= set(slope.sites()):
                        first += self.subsystem.own_terms([Term(1j * own * size, factors)])
                        bend = -own * (own + other) * size
                        second += self.subsystem.own_terms([Term(bend, factors)])
        return first, second

    def _slope(self, element: int) -> Iterator[tuple[int, Harmonic]]:
        """U' as a sum of amplitude x exp(i k u), with each k."""
        energies = self.model.hamiltonian.network.nonlinear[element].energies
        for k, energy in ((sign * k, e) for k, e in enumerate(energies, 1) for sign in (1, -1)):
            z, x, p = exponential_of_phase(self.model.form, element, k)
            yield k, Harmonic(k * energy * z / 2j, x, p)

    def _displacement(self, element: int) -> Iterator[tuple[int, int, Harmonic]]:
        """z as such a sum, with the junction and the k of each term."""
        compliances: Real = self._rates @ (self._rates[element] / self._f)
        heights = [each.height for each in self.model.hamiltonian.network.nonlinear]
        for j in np.flatnonzero(np.abs(compliances) * heights > LEAST_PUSH).tolist():
            for k, (amplitude, x, p) in self._slope(j):
                yield j, k, Harmonic(-compliances[j] * amplitude, x, p)


def _product(first: Harmonic, second: Harmonic, factor: complex) -> Harmonic:
    amplitude = factor * first.amplitude * second.amplitude
    return Harmonic(amplitude, first.x + second.x, first.p + second.p)


class FollowedExact(Following, ExactExcitations):
    pass


class FollowedChip(Following, ChipExcitations):
    pass
