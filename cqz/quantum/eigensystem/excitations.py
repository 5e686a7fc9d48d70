"""Matrix elements between the ground state and the first level of each of some ladders."""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.accuracy import BASIS, HIGHER_ORDERS
from cqz.arrays import Array, Complex, Real
from cqz.assembly.dynamics import apply_mass
from cqz.circuit.constants import PLANCK
from cqz.quantum.effective.chip import EffectiveChip
from cqz.quantum.eigensystem.second_order import EQUAL, Curvatures, SecondOrder, site_derivatives
from cqz.quantum.hamiltonian.canonical import Harmonic
from cqz.quantum.hamiltonian.two_tier import NEGLIGIBLE
from cqz.quantum.levels import Levels
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.operators import branch_efforts, exponential_of_phase
from cqz.quantum.subsystems import Term

#: The method for whole chips has an amplitude to this share, and to no better than the second
#: figure. They were found by trial, against exact levels.
AMPLITUDE_ERROR, LEAST_AMPLITUDE_ERROR = 1e-2, 1e-4


class Elements(NamedTuple):
    """<0|O|1>, and <1|O|1> - <0|O|0>. The last axis runs over the ladders."""

    across: Complex
    change: Complex


class Offsets(NamedTuple):
    """What a static bias x adds, for each unit of x: to the argument of some cosines, by their
    numbers, and to the momentum of each periodic site.
    """

    phases: Mapping[int, float]
    charges: Real


class Excitations(ABC):
    """The ladders are those of one subsystem, and `f01` are their energies without the loss."""

    #: No rate is better than this share, which is that of the sources that hold the cosines.
    least_error, term = 1e-6, BASIS

    def __init__(self, model: Model, ladders: Sequence[Ladder], f01: Real) -> None:
        self.model, self.ladders, self.f01 = model, ladders, f01
        self.subsystem = model.subsystems[ladders[0].subsystem]
        self._members = self.subsystem.by_member.keys()

    @abstractmethod
    def _of_own(self, terms: list[Term]) -> Elements:
        """For terms on the subsystem's own places."""

    @abstractmethod
    def curvatures(self, offsets: Offsets) -> Curvatures:
        """d2 f01 / dx2 of each ladder."""

    def of(self, terms: list[Term]) -> Elements:
        """For terms on the sites of the whole circuit. Those elsewhere give nothing."""
        if not (own := self.subsystem.own_terms(terms)):
            return Elements(*np.zeros((2, len(self.ladders)), dtype=complex))
        return self._of_own(own)

    @cached_property
    def variables(self) -> Elements:
        """A row for each position and momentum of the whole circuit."""
        form = self.model.form
        across, change = np.zeros((2, 2 * form.size, len(self.ladders)), dtype=complex)
        for site in self._members:
            for row, key in ((site, "x"), (site + form.size, "p"))[site < form.periodic :]:
                across[row], change[row] = self.of([Term(1.0, ((site, key),))])
        # theta' = dH/dN needs no cut in the circle.
        across[: form.periodic] = 1j * form.Q[form.size :][: form.periodic] @ across / self.f01
        return Elements(across, change)

    @cached_property
    def phases(self) -> Complex:
        """<0|phi|1>, with a row for each junction and phase slip."""
        return np.asarray(self.model.form.arguments @ self.variables.across)

    @cached_property
    def effort_forms(self) -> Real:
        return branch_efforts(self.model.hamiltonian, self.model.form)

    @cached_property
    def strengths(self) -> Real:
        """Each transition's energy in the linear sense, over h f01: 1 for a harmonic mode, and less
        where its level is mixed with others that do not decay to the ground state.
        """
        model, efforts = self.model.hamiltonian, self.effort_forms @ self.variables.across
        efforts[[element.branch for element in model.network.nonlinear]] = 0
        stored = (efforts.conj() * apply_mass(model.network, model.dynamics.values, efforts)).sum(0)
        in_cosines = (self.phases.conj() * self.slopes).sum(axis=0)
        return np.asarray((stored / PLANCK + in_cosines).real / self.f01)

    def acts_on(self, element: int) -> bool:
        name = self.model.hamiltonian.network.nonlinear[element].name
        return not self._members.isdisjoint(self.model.ladders.cosine_sites[name])

    def sine_and_cosine(self, element: int, order: float) -> tuple[Elements, Elements]:
        """Those of sin(order phi) and cos(order phi)."""
        harmonic = exponential_of_phase(self.model.form, element, order)
        up, down = (np.array(self.of([self._exponential(harmonic, sign)])) for sign in (1, -1))
        return Elements(*(up - down) / 2j), Elements(*(up + down) / 2)

    def _exponential(self, harmonic: Harmonic, sign: int) -> Term:
        amplitude, x, p = harmonic
        factors = tuple((s, (sign * x[s], sign * p[s])) for s in harmonic.sites())
        return Term(cmath.rect(abs(amplitude), sign * cmath.phase(amplitude)), factors)

    @cached_property
    def potentials(self) -> tuple[Elements, Elements]:
        """U and dU / d phi in hertz, with a row for each junction and phase slip."""
        nonlinear = self.model.hamiltonian.network.nonlinear
        U, slopes = np.zeros((2, 2, len(nonlinear), len(self.ladders)), dtype=complex)
        for j in filter(self.acts_on, range(len(nonlinear))):
            for k, energy in enumerate(nonlinear[j].energies, start=1):
                sine, cosine = self.sine_and_cosine(j, k)
                U[:, j] -= energy * np.array(cosine)
                slopes[:, j] += k * energy * np.array(sine)
        return Elements(*U), Elements(*slopes)

    def offsets(self, amounts: Mapping[int, float], is_flux: bool) -> Offsets:
        """For so many flux quanta in series with each cosine, or else Cooper pairs across it."""
        form, nonlinear = self.model.form, self.model.hamiltonian.network.nonlinear
        phases, counted = np.zeros(len(nonlinear)), np.zeros(2 * form.size)
        for j, amount in amounts.items():
            if nonlinear[j].is_junction == is_flux:
                phases[j] = 2 * math.pi * amount
            else:
                counted += amount * form.arguments[j]
        # The others displace the variables that are conjugate to their arguments. Where those are
        # not periodic, the displacement can be undone, and then moves any cosine that has them.
        x, p = np.split(counted, 2)
        phases += form.arguments @ np.concatenate([p, -x])
        moved = np.flatnonzero(np.abs(phases) > NEGLIGIBLE).tolist()
        return Offsets({j: float(phases[j]) for j in moved}, x[: form.periodic])

    def tuning(self, offsets: Offsets) -> Real:
        """d f01 / dx of each ladder, which is the change of <dH/dx> (Hellmann and Feynman)."""
        total = np.zeros(len(self.ladders))
        for j, rate in offsets.phases.items():
            total += rate * self.potentials[1].change[j].real
        if offsets.charges.any():
            total += self._forces(offsets.charges) @ self.variables.change.real
        return total

    def _forces(self, charges: Real) -> Real:
        """dH/dx for those offsets of the periodic momenta, as a form on the variables."""
        form = self.model.form
        return np.asarray(charges @ form.Q[form.size : form.size + form.periodic])

    def _derivatives(self, offsets: Offsets) -> tuple[list[Term], list[Term]]:
        """dH/dx and d2H/dx2 on the subsystem's own places, without their constants."""
        form, nonlinear = self.model.form, self.model.hamiltonian.network.nonlinear
        first: dict[tuple[tuple[int, object], ...], complex] = {}
        second = dict(first)
        for j, rate in offsets.phases.items():
            for k, energy in enumerate(nonlinear[j].energies, start=1):
                for sign in (1, -1):
                    size, factors = self._exponential(exponential_of_phase(form, j, k), sign)
                    size, turn = -energy / 2 * size, 1j * sign * k * rate
                    first[factors] = first.get(factors, 0.0) + size * turn
                    second[factors] = second.get(factors, 0.0) + size * turn**2
        forces = self._forces(offsets.charges)
        for row in np.flatnonzero(forces).tolist():
            first[((row % form.size, "xp"[row // form.size]),)] = forces[row]
        slope, bend = (
            self.subsystem.own_terms(Term(size, factors) for factors, size in each.items() if size)
            for each in (first, second)
        )
        return slope, bend

    @cached_property
    def slopes(self) -> Complex:
        """<0| dU / d phi |1>, moved as little as makes the equations of motion hold.

        A cosine's slope over its phase then puts a linear mode at exactly this transition.
        """
        form, v, slopes = self.model.form, self.variables.across, self.potentials[1].across
        rows = [*self._members, *(site + form.size for site in self._members)]
        x, p = np.split(1j * self.f01 * v, 2)
        forces = (np.vstack([p, -x]) - form.states.T @ (form.states @ v))[rows]
        rates = form.arguments[:, rows].T
        return np.asarray(slopes + np.linalg.lstsq(rates, forces - rates @ slopes, rcond=None)[0])


class ExactExcitations(Excitations):
    """`states` has a column for each ladder, of amplitudes on the levels."""

    def __init__(
        self, model: Model, ladders: Sequence[Ladder], f01: Real, levels: Levels, states: Array
    ) -> None:
        super().__init__(model, ladders, f01)
        self.levels, self._states = levels, states
        excited = levels.vectors[:, : len(states)] @ states
        #: The ground state, and then the others.
        self.vectors = np.column_stack([levels.vectors[:, 0], excited])

    def _of_own(self, terms: list[Term]) -> Elements:
        images = self.levels.space.image(terms, self.vectors)
        means = (self.vectors.conj() * images).sum(axis=0)
        return Elements(self.vectors[:, 0].conj() @ images[:, 1:] + 0j, means[1:] - means[0] + 0j)

    def curvatures(self, offsets: Offsets) -> Curvatures:
        return self._second_order.curvatures(*self._derivatives(offsets))

    @cached_property
    def _second_order(self) -> SecondOrder:
        return SecondOrder(self.subsystem, self.levels, self._states)


class ChipExcitations(Excitations):
    """Each ladder is one of the chip's `modes`, and each site an oscillator.

    If `is_rough`, a mode's amplitudes on the other sites are off by as much as they may be.
    """

    #: The method misses a mode's own matrix elements by up to half this share.
    least_error, term = 2e-3, HIGHER_ORDERS

    def __init__(
        self,
        model: Model,
        ladders: Sequence[Ladder],
        chip: EffectiveChip,
        modes: list[int],
        is_rough: bool,
    ) -> None:
        super().__init__(model, ladders, chip.frequencies[modes])
        self._bases, u = chip.bases, chip.lowering[:, modes]
        is_other = np.abs(u) < np.abs(u).max(axis=0)
        errors = np.minimum(AMPLITUDE_ERROR * np.abs(u) + LEAST_AMPLITUDE_ERROR, np.abs(u) / 2)
        self._lowering = u + is_rough * is_other * np.sign(u) * errors
        self._raising, self._chip = chip.raising[:, modes], chip

    def _forces(self, charges: Real) -> Real:
        """An offset charge moves the levels of its own site, which the couplings pass on."""
        form, forces = self.model.form, np.zeros(2 * self.model.form.size)
        momenta = slice(form.size, form.size + form.periodic)
        forces[momenta] = charges * form.Q.diagonal()[momenta]
        return forces

    def curvatures(self, offsets: Offsets) -> Curvatures:
        """A site whose own frequency w moves by d adds (d + d^2 / 2w) (b + b^+)^2 / 2 to H, as for
        an oscillator. That is taken to second order among the chip's modes.

        A site's charge dispersion goes as exp(-8 w / pp). The other sites may change its pp by the
        share of that stiffness which they relax, and so its logarithm by 4 w / pp times that.
        An eighth of that share is also the weight of its second level in the first: 2 (g / 2w)^2.
        """
        first, second = self._derivatives(offsets)
        chip, own = self._chip, self._lowering + self._raising
        total, mixing = np.zeros(len(self.ladders)), np.zeros((len(self.f01), len(chip.weights)))
        errors, members = np.zeros(len(self.ladders)), list(self.subsystem.by_member)
        for site in {term.factors[0][0] for term in (*first, *second)}:
            basis = self._bases[site]
            once, twice = ([e for e in each if e.factors[0][0] == site] for each in (first, second))
            slope, curvature = site_derivatives(basis, once, twice)
            w, alone = np.ptp(basis.energies[:2]), basis.primitive.site
            total += own[site] ** 2 * (curvature + slope**2 / w)
            if members[site] < len(offsets.charges) and offsets.charges[members[site]]:
                above = site_derivatives(basis, once, twice, 2)[1]
                moves = abs(curvature) * 4 * w / alone.pp + abs(above) / 8
                errors += own[site] ** 2 * (1 - alone.relaxed[1]) * moves
            mixing += slope * np.outer(own[site], chip.lowering[site] + chip.raising[site])
        below = self.f01[:, None] - chip.frequencies
        below[np.abs(below) < EQUAL * self.f01[:, None]] = np.inf
        response = 1 / below - 1 / (self.f01[:, None] + chip.frequencies)
        return Curvatures(total + 2 * (mixing**2 * response).sum(axis=1), errors)

    def _of_own(self, terms: list[Term]) -> Elements:
        across, change = np.zeros((2, len(self.ladders)), dtype=complex)
        for coefficient, factors in terms:
            matrices = {site: self._bases[site].operator(key) for site, key in factors}
            for site, matrix in matrices.items():
                others = math.prod(each[0, 0] for s, each in matrices.items() if s != site)
                # The phase of level 1 that makes the site's b real, as the chip has it.
                phase = np.exp(-1j * np.angle(1j * self._bases[site].operator("p")[0, 1]))
                u, v, size = self._lowering[site], self._raising[site], coefficient * others
                across += size * (matrix[0, 1] * phase * u + matrix[1, 0] / phase * v)
                change += size * (matrix[1, 1] - matrix[0, 0]) * (u + v) ** 2
        return Elements(across, change)
