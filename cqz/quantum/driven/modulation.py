"""What a drive changes in a network, as a function of its momentary value x = amplitude cos(wt).

A port's x is the root of the incident power, a charge drive's is in hertz, and a parameter's is its
distance from its static value. All three become the same things: linear sources, factors on the
cosines' energies, and changes of capacitances and inductances.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from cqz.arrays import Real
from cqz.assembly import Network
from cqz.assembly.dynamics import sparse_mass
from cqz.circuit.constants import COOPER_PAIR, FLUX_QUANTUM, PLANCK, REDUCED_FLUX_QUANTUM
from cqz.modes.damped.equations import DampedEquations
from cqz.quantum.driven.loop_flux import divided
from cqz.quantum.floquet.sambe import OutOfReachError
from cqz.quantum.hamiltonian.two_tier import Tuning
from cqz.quantum.model.loss import holds_a_flux
from cqz.quantum.stiff.choice import wrapped

#: A parameter is tried at so many values, until its last terms are this share of the largest.
NODES, SMOOTH = (5, 17, 65), 1e-9
#: A flux is known only up to whole quanta, which its slope over this share of the swing tells.
NUDGE = 1e-4
#: A change below this share of a value is rounding.
UNCHANGED = 1e-13


class Sources(NamedTuple):
    """In SI units, with a column for each pattern that varies as one."""

    #: By cosine: what is added to its argument.
    phases: Real
    #: By stored branch: the flux in an inductor, and an offset charge across any branch.
    fluxes: Real
    charges: Real
    #: By resistor: the voltage in series with it.
    voltages: Real

    @classmethod
    def none(cls, network: Network, count: int) -> "Sources":
        sizes = len(network.nonlinear), network.stored, network.stored, len(network.resistances)
        return cls._make(np.zeros((size, count)) for size in sizes)


@dataclass(frozen=True, eq=False)
class Modulation:
    """Its arrays are the coefficients of Chebyshev series in x / `reach`, by order."""

    sources: Sources
    #: Of each pattern of the sources.
    weights: Real
    #: By cosine and harmonic: the relative change of its energy.
    energies: Real
    #: The change of the mass matrix between the stored `branches`.
    masses: Real
    branches: Sequence[int] = ()
    reach: float = 1.0
    #: At a frequency, the share of the sources that is left after lines which the network omits.
    arriving: Callable[[float], float] = lambda f: 1.0

    def at(self, series: Real, x: Real) -> Real:
        """One of its series, with the axes of x first."""
        return np.tensordot(chebyshev.chebvander(x / self.reach, len(series) - 1), series, 1)


def linear(network: Network, sources: Sources) -> Modulation:
    energies = np.zeros(Tuning.of(network).energies.shape)
    weights = np.outer([0.0, 1.0], np.ones(sources.phases.shape[1]))
    return Modulation(sources, weights, energies, np.zeros((1, 0, 0)))


def nothing(network: Network) -> Modulation:
    return linear(network, Sources.none(network, 0))


def on_charge(network: Network, branch: int, seen: float | None) -> Modulation:
    """An offset charge q adds q V to H, and the branch has n = C V / 2e.

    For a junction, C is the capacitance that it has `seen`.
    """
    sources = Sources.none(network, 1)
    if seen is None:
        sources.charges[:] = sparse_mass(network, np.array(network.values))[:, [branch]].toarray()
    else:
        sources.charges[branch] = seen
    return linear(network, sources._replace(charges=sources.charges * PLANCK / COOPER_PAIR))


def of_parameter(
    equations: DampedEquations,
    networks: Callable[[Sequence[float]], Sequence[Network]],
    reach: float,
) -> Modulation:
    """`networks` gives the network for each change of the parameter, of up to `reach`.

    Their lines may have more terms than those of the `equations`.
    """
    network, nudged = networks([0.0, NUDGE * reach])
    turns = wrapped(_changes(network, nudged).phases) / NUDGE
    for count in NODES:
        x = chebyshev.chebpts2(count)
        changes = [_changes(network, each) for each in networks((reach * x).tolist())]
        phases, *others = map(np.array, zip(*changes, strict=True))
        phases = np.outer(x, turns) + wrapped(phases - np.outer(x, turns))
        fits = [_series(x, each) for each in (phases, *others)]
        if all(len(each) < count - 1 for each in fits):
            return _assembled(equations, network, _Changes._make(fits), reach)
    raise OutOfReachError("the circuit's values do not change smoothly over the drive's swing")


class _Changes(NamedTuple):
    #: The fields of `Tuning`, the energies as a share. Offsets are in quanta of flux or of charge.
    phases: Real
    energies: Real
    shifts: Real
    offsets: Real
    #: Of the mass matrix's diagonal, and then of `Network.mutuals`, as shares of the diagonal.
    masses: Real


def _changes(base: Network, other: Network) -> _Changes:
    def wiring(network: Network) -> object:
        pairs = [mutual[:2] for mutual in network.mutuals]
        return network.ends, network.inductive, network.equations, network.resistances, pairs

    old, new = Tuning.of(base), Tuning.of(other)
    if wiring(base) != wiring(other) or old.energies.shape != new.energies.shape:
        raise OutOfReachError(
            "only fluxes, offset charges, junctions, capacitors and inductors can be modulated, "
            "and none of them through zero"
        )
    if holds_a_flux(other):
        raise OutOfReachError("a flux whose only loop has a resistor in it cannot be modulated")
    if (new.energies[old.energies == 0] != 0).any():
        raise OutOfReachError("a junction's harmonic cannot be modulated about zero")
    energies = (new.energies - old.energies) / np.where(old.energies, old.energies, 1.0)
    masses = (_entries(other) - _entries(base)) / _scales(base)
    masses[[each.branch for each in base.nonlinear]] = 0
    offsets = (new.offsets - old.offsets) / _quanta(base)
    rows = new.phases - old.phases, energies, new.shifts - old.shifts, offsets
    return _Changes._make([*(each[0] for each in rows), masses])


def _entries(network: Network) -> Real:
    return np.array([*network.values, *(mutual[2] for mutual in network.mutuals)])


def _places(network: Network) -> list[tuple[int, int]]:
    return [(k, k) for k in range(network.stored)] + [each[:2] for each in network.mutuals]


def _scales(network: Network) -> Real:
    return np.asarray(np.sqrt(np.array(network.values)[np.array(_places(network))].prod(axis=1)))


def _quanta(network: Network) -> Real:
    return np.where(network.is_inductive, FLUX_QUANTUM, COOPER_PAIR)


def _series(x: Real, values: Real) -> Real:
    """Without the terms that are rounding, and so only as long as it must be."""
    series = np.tensordot(np.linalg.inv(chebyshev.chebvander(x, len(x) - 1)), values, 1)
    series[np.abs(series) < max(SMOOTH * np.abs(series).max(initial=0.0), UNCHANGED)] = 0
    return series[: 1 + np.flatnonzero(series.reshape(len(x), -1).any(axis=1)).max(initial=0)]


def _assembled(
    equations: DampedEquations, whole: Network, fits: _Changes, reach: float
) -> Modulation:
    """Each order of the series that has any source is one pattern."""
    network = equations.network
    offsets = np.zeros((len(fits.offsets), network.stored))
    biased = np.flatnonzero(fits.offsets.any(axis=0))
    offsets[:, same_branches(whole, biased, network)] = fits.offsets[:, biased]
    count = max(map(len, (fits.phases, fits.shifts, fits.offsets)))
    phases, shifts, offsets = (
        np.pad(each, ((0, count - len(each)), (0, 0))).T
        for each in (fits.phases, fits.shifts, offsets)
    )
    orders = np.flatnonzero(np.vstack([phases, shifts, offsets]).any(axis=0))
    phases, shifts = phases[:, orders], shifts[:, orders]
    offsets = _quanta(network)[:, None] * offsets[:, orders]
    fluxes, charges = (offsets * (network.is_inductive == each)[:, None] for each in (True, False))
    cosines = [each.branch for each in network.nonlinear]
    is_junction = np.array([each.is_junction for each in network.nonlinear])[:, None]
    fluxes[cosines] = np.where(is_junction, REDUCED_FLUX_QUANTUM * phases, FLUX_QUANTUM * shifts)
    charges[cosines] = is_junction * COOPER_PAIR * shifts
    fluxes = divided(equations, fluxes) if fluxes.any() else fluxes
    phases = np.where(is_junction, fluxes[cosines] / REDUCED_FLUX_QUANTUM, phases)
    fluxes[cosines] = 0
    sources = Sources(phases, fluxes, charges, Sources.none(network, len(orders)).voltages)
    changed = np.flatnonzero(fits.masses.any(axis=0))
    branches, places = np.unique(np.array(_places(whole))[changed], return_inverse=True)
    if whole.is_distributed[branches].any() or (len(branches) and len(orders)):
        raise OutOfReachError(
            "a line cannot be modulated, nor a capacitance or an inductance together with a bias"
        )
    masses, (i, j) = np.zeros((len(fits.masses), *[len(branches)] * 2)), places.reshape(-1, 2).T
    masses[:, i, j] = masses[:, j, i] = (fits.masses * _scales(whole))[:, changed]
    weights = np.eye(count)[:, orders]
    return Modulation(
        sources, weights, fits.energies, masses, same_branches(whole, branches, network), reach
    )


def same_branches(network: Network, branches: Iterable[int], other: Network) -> list[int]:
    """In another network of the circuit. The elements of a matrix have several of one name."""
    found = []
    for branch in branches:
        places = [k for k, each in enumerate(other.names) if each == network.names[branch]]
        found.append(places[network.names[:branch].count(network.names[branch])])
    return found
