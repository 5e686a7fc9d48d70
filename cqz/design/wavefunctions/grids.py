"""The wavefunctions of a circuit's lowest levels, all on one grid."""

import math
from collections import Counter
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.circuit.quantity_names import as_number
from cqz.design.listing import Listing
from cqz.design.mode_names import LadderNames, NoMeaningError
from cqz.design.wavefunctions.amplitudes import expansion, functions
from cqz.design.wavefunctions.axes import axes_of, shown_sites
from cqz.design.wavefunctions.potential import ShownPotential
from cqz.errors import InputError, name_list
from cqz.quantum.eigensystem.labels import as_text
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.results import Wavefunction
from cqz.quantum.sites import Site

#: An axis has at least so many points, for one variable and for two; and so many for each state of
#: the largest basis, of which one would just resolve it; but at most so many.
FEWEST_POINTS, POINTS_PER_STATE, MOST_POINTS = (601, 121), (4, 2), (12_001, 401)
#: The grid leaves out this much of any level on each side.
TAIL = 1e-8
#: An oscillator's highest state has died away this many lengths beyond its turning point.
BEYOND = 4.0


class PhaseGrid:
    """It raises for a circuit with too many variables."""

    def __init__(self, lowest: LowestLevels) -> None:
        self._lowest, model = lowest, lowest.model
        self._labels = Listing(lowest, lowest.choices).labels
        sites = shown_sites(model, lowest.levels[-1].value)
        self._states = states = expansion(lowest, sites)
        lengths = np.array([each.length for each in states.primitives])
        self._axes = axes = axes_of(model, sites, lengths)
        self._potential = ShownPotential(model, axes)
        offsets = (each.site.offset_charge or 0.0 for each in states.primitives)
        self._is_real = not self._potential.is_magnetic and all(2 * ng % 1 == 0 for ng in offsets)
        rates = np.array([each.rates for each in axes.axes])
        origins = np.array([each.origin for each in axes.axes])
        self._phases = origins[:, None] + np.linspace(*self._ranges(rates), self._points).T
        mesh = np.stack(np.meshgrid(*(self._phases - origins[:, None]), indexing="ij"), axis=-1)
        self._positions = mesh @ np.linalg.inv(rates).T
        self._jacobian = abs(float(np.linalg.det(rates)))
        self._phases.flags.writeable = False

    @property
    def _points(self) -> int:
        k, size = len(self._axes.sites) - 1, max(each.size for each in self._states.primitives)
        return min(max(FEWEST_POINTS[k], POINTS_PER_STATE[k] * size + 1), MOST_POINTS[k])

    def _ranges(self, rates: Real) -> tuple[Real, Real]:
        """The ends of each axis, from its origin, by a first look in the sites' own positions."""
        own, amplitudes = [], self._states.amplitudes
        for k, primitive in enumerate(self._states.primitives):
            reach = primitive.length * (math.sqrt(2 * primitive.size) + BEYOND)
            reach = reach if primitive.site.offset_charge is None else math.pi
            own.append(np.linspace(-reach, reach, self._points))
            matrix = functions(primitive, self._axes.angles[k], own[-1])
            amplitudes = np.moveaxis(np.tensordot(matrix, amplitudes, (1, 1 + k)), 0, 1 + k)
        densities = np.abs(amplitudes.reshape(len(amplitudes), -1)) ** 2
        density = (densities / densities.sum(axis=1, keepdims=True)).max(axis=0)
        points = np.stack(np.meshgrid(*own, indexing="ij"), axis=-1).reshape(len(density), -1)
        steps, ends = np.abs(rates) @ [each[1] - each[0] for each in own], []
        wells = [_well(each.site) for each in self._states.primitives]
        for axis, step in zip(self._axes.axes, steps, strict=True):
            order = np.argsort(phases := points @ axis.rates)
            low = phases[order][np.cumsum(density[order]) > TAIL][0] - step
            high = phases[order[::-1]][np.cumsum(density[order[::-1]]) > TAIL][0] + step
            middle = axis.rates @ wells
            ends.append((middle - math.pi, middle + math.pi) if axis.is_periodic else (low, high))
        return np.array(ends)[:, 0], np.array(ends)[:, 1]

    @cached_property
    def _functions(self) -> list[Array]:
        """For each site, with a single entry along an axis that does not move it."""
        found = []
        for k, primitive in enumerate(self._states.primitives):
            x = self._positions[..., k]
            kept = (slice(None if np.ptp(x, axis=a).any() else 1) for a in range(x.ndim))
            found.append(functions(primitive, self._axes.angles[k], x[*kept]))
        return found

    def _on_grid(self, level: int) -> Complex:
        own, amplitudes = self._functions, self._states.amplitudes[level]
        if len(own) == 1:
            found = own[0] @ amplitudes
        elif own[0].size < own[1].size:
            found = np.einsum("...m,...m", own[0] @ amplitudes, own[1])
        else:
            found = np.einsum("...m,...m", own[0], own[1] @ amplitudes.T)
        return np.asarray(found / math.sqrt(self._jacobian))

    def _integral(self, values: Real) -> float:
        for phases in self._phases:
            values = (values.sum(axis=0) - (values[0] + values[-1]) / 2) * (phases[1] - phases[0])
        return float(values)

    @cached_property
    def _ground(self) -> Complex:
        return self._on_grid(0)

    @cached_property
    def _above_the_ground(self) -> Real:
        """The potential, less the mean potential and kinetic energies of the ground state."""
        U, density = self._potential(self._positions), np.abs(self._ground) ** 2
        U -= self._integral(U * density) / self._integral(density)
        U -= self._lowest.matrix(self._potential.kinetic_terms)[0, 0].real
        U.flags.writeable = False
        return U

    def wavefunction(self, state: str | int) -> Wavefunction:
        level, ground = self._level(state), self._ground
        # The gauge ties each level's phase to the ground state's, which is positive at the middle
        # of its weight.
        found: Array = self._on_grid(level) * np.exp(-1j * np.angle((ground * abs(ground)).sum()))
        if self._is_real:
            found = (found * np.exp(-0.5j * np.angle((found**2).sum()))).real
        found = found / math.sqrt(self._integral(np.abs(found) ** 2))
        axes = self._axes.axes
        return Wavefunction(self._phases if len(axes) > 1 else self._phases[0], found).described(
            label=self._labels[level],
            energy=float(self._lowest.levels[level].value),
            potential=self._above_the_ground,
            axes=tuple(each.name for each in axes),
            weight=float(self._states.weights[level]),
        )

    def _level(self, state: Any) -> int:
        count = len(self._labels)
        number = as_number(state) if isinstance(state, str) else state
        if isinstance(number, Integral) and not isinstance(number, bool):
            if 0 <= int(number) < count:
                return int(number)
            cause = f"there is no level {number}: this spectrum has the levels 0 to {count - 1}."
            raise InputError("unknown-state", cause, "Ask for more levels.")
        try:
            quanta = LadderNames(self._lowest.model).quanta(state)
        except NoMeaningError as reason:
            raise InputError("unknown-state", f"{reason}.", "Give a level's number.") from None
        if (label := as_text(Counter(each.name for each in quanta).items())) in self._labels:
            return self._labels.index(label)
        known = name_list([each for each in self._labels if each])
        cause = f"none of these {count} levels is {label}: they are {known}."
        remedy = "Ask for more levels, or give the number of a level that is mixed."
        raise InputError("unknown-state", cause, remedy)


def _well(site: Site) -> float:
    """Where a periodic site's own cosines are least together, as the two of a SQUID are."""
    if site.offset_charge is None:
        return 0.0
    firsts = (z if x > 0 else z.conjugate() for z, x, _ in site.own_cosines if abs(x) == 1)
    return -float(np.angle(sum(firsts)))
