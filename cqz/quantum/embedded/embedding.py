"""From a circuit's junctions to atoms, and the network with those atoms in place of its junctions.

Junctions that move as one, such as a SQUID's, make one atom. Its EC and EL are those that they see.
Any other values would give the same results to first order, since the difference is then treated
as a part of the network. These merely keep the second order small.
"""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from cqz.arrays import Array, Complex, Index, Real
from cqz.circuit.constants import COOPER_PAIR
from cqz.graphs import linked_sets
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.ports import PortEquations, Stiffness
from cqz.modes.linearise import Linearised
from cqz.quantum.embedded.atom import Atom, InLevels, UnsuitedError

#: Two junctions move as one if the difference of their phases has less than this share of the
#: response of either. Between the arms of a SQUID that is its loop's share of the inductance.
AS_ONE = 0.05
#: More junctions than this in one loop are an array, whose own modes the exact solvers treat.
MOST_JUNCTIONS = 4
#: Junctions whose static responses are correlated by more than this share a loop. Their levels
#: then belong to one potential of several variables.
SHARED_LOOP = 0.02
#: The typical frequency is found to this factor, which takes two looks or three.
NEAR_ENOUGH, MOST_LOOKS = 1.5, 8
#: This multiple of the typical frequency stands for zero: some 50 kHz.
STATIC = 1e-5
#: An EL below this share of EJ is what a large resistor leaves there, and no inductor.
LEAST_EL = 1e-6
#: Fewer flux quanta in a cell than this, as from a gyrator of 1e11 ohm, are rounding.
LEAST_FLUX = 1e-7
#: The first look at the network is at these multiples of i times the typical frequency.
STEP = 1.4
FIRST_LOOK = np.exp(STEP * np.arange(-2, 8))
#: The zero-point phase of modes above this multiple of a qubit's frequency is averaged at once.
FAST = 4.0


class Embedding:
    """`members[a]` lists atom a's entries of `Network.nonlinear`, padded with -1."""

    def __init__(self, linear: Linearised) -> None:
        self.linear, network = linear, linear.network
        if not network.nonlinear or not all(each.is_junction for each in network.nonlinear):
            raise UnsuitedError
        # At their greatest curvature the junctions are sound inductors, whatever the bias.
        equations = DampedEquations(network, np.array(network.values))
        branches = np.array(linear.branches())
        each_alone = PortEquations(equations, branches[:, None])
        self._typical, G = _at_a_typical_frequency(each_alone)
        self.members, self.c = _moving_as_one(G)
        self.ports = PortEquations(
            equations, np.where(self.members < 0, -1, branches[self.members])
        )
        # The formula from a curvature to an inductance is its own inverse.
        curvatures = [each.linear_value(network.values[each.branch]) for each in network.nonlinear]
        #: The stiffness that the equations have for the junctions.
        self.placeholders = self.diagonal(np.array(curvatures))
        self.atoms, self.fast_variances = self._atoms()
        are_islands = np.array([not each.EL for each in self.atoms])
        #: The islands that a gyrator joins at zero frequency. Their levels are bands.
        self.in_bands = np.flatnonzero(are_islands & self._gyrated[:, are_islands].any(axis=1))

    @property
    def width(self) -> int:
        return int(self.members.shape[1])

    def name_of(self, a: int) -> str:
        """That of the atom's largest junction."""
        cosines = (self.linear.network.nonlinear[j] for j in self.members[a] if j >= 0)
        return str(max(cosines, key=lambda each: each.height).name)

    def readings(self) -> Real:
        """Each atom's `reading`, by atom and port."""
        return np.array([np.pad(e.reading, (0, self.width - len(e.c))) for e in self.atoms])

    def seen_by(self, atoms: Sequence[int], calm: Stiffness) -> PortEquations:
        """The network with placeholders for those atoms, and the stiffness `calm` for the rest."""

        def stiffness(f: Array) -> Complex:
            blocks = calm(f)
            blocks[:, list(atoms)] = self.placeholders[list(atoms)]
            return blocks

        return self.network_with(stiffness)

    def by_atom(self, of_junctions: Array) -> Array:
        """From a row for each junction to rows by atom and port."""
        return np.concatenate([of_junctions, np.zeros_like(of_junctions[:1])])[self.members]

    def diagonal(self, of_junctions: Real) -> Real:
        return np.asarray(self.by_atom(of_junctions)[:, :, None] * np.eye(self.width))

    def _atoms(self) -> tuple[list[Atom], Real]:
        heights = np.trace(self.placeholders, axis1=1, axis2=2)
        mean = self.c * self.placeholders.sum(axis=2) / heights[:, None]

        def stiffness(seen: Array) -> Real:
            return np.asarray(1 / np.einsum("ai,...aij,aj->...a", mean, seen, mean))

        EL, offsets = self._statics(mean)
        nu = self._typical * FIRST_LOOK
        G = np.array([own_blocks(self.ports, 1j * each) for each in nu]).real
        seen = without(G, self.placeholders)
        EL = np.where(LEAST_EL * heights > EL, 0.0, EL)
        every_EC = nu[:, None] ** 2 / (8 * (stiffness(seen) - EL))
        if not (every_EC[:4] > 0).all():
            raise UnsuitedError
        curvatures = np.maximum(self.by_atom(self.linear.derivatives[2]).sum(axis=1) + EL, EL)
        f = np.sqrt(8 * every_EC[2] * curvatures)
        EC = np.array([np.interp(f[a], nu[:4], own[:4]) for a, own in enumerate(every_EC.T)])
        bare = 1 / (EL + nu[:, None] ** 2 / (8 * EC))
        D = np.einsum("faii->fai", seen) - bare[..., None] * self.c**2
        weights = STEP * nu[:, None] / math.pi / (1 + (FAST * f / nu[:, None]) ** 2)
        variances = np.einsum("fa,fai->ai", weights, D)
        every = zip(variances, EC, EL, offsets, strict=True)
        return [self._atom(a, *own) for a, own in enumerate(every)], variances

    def _statics(self, mean: Real) -> tuple[Real, Real]:
        """Each atom's EL, and the offset charge that the capacitors' own offsets come to there."""
        network, ports, count = self.linear.network, self.ports, len(mean)
        f = 1j * STATIC * self._typical
        z = ports.factor(f).right(ports.from_ports.toarray())
        G = ports.phases(z).real.reshape(count, self.width, count, self.width)
        between = np.einsum("ai,aibj,bj->ab", mean, G, mean)
        sizes = np.sqrt(between.diagonal())
        if (np.abs(between / np.outer(sizes, sizes) - np.eye(count)) > SHARED_LOOP).any():
            raise UnsuitedError
        seen = without(np.einsum("aiaj->aij", G), self.placeholders)
        EL = 1 / np.einsum("ai,aij,aj->a", mean, seen, mean)
        # A flux of n quanta through the cell of two phases adds +- n |f| / 2 pi to their stiffness.
        stiffness = np.linalg.inv(between)
        self._gyrated = np.abs(stiffness - stiffness.T) * math.pi / abs(f) > LEAST_FLUX
        charged = [branch for branch in network.offsets if not network.inductive[branch]]
        if not charged:
            return EL, np.zeros(count)
        moved = np.einsum("nai,ai->na", z.real.reshape(-1, count, self.width), mean)
        fluxes = ports.equations.across(charged) @ moved[: ports.equations.basis.size]
        leaders = [network.nonlinear[k].branch for k in self.members[:, 0]]
        own = (ports.equations.across(leaders) @ moved[: ports.equations.basis.size]).diagonal()
        return EL, np.array([network.offsets[b] for b in charged]) @ fluxes / own / -COOPER_PAIR

    def _atom(self, a: int, variances: Real, EC: float, EL: float, offset: float) -> Atom:
        """Averaged over a fast phase of variance v, exp(i k phi) shrinks by exp(-k^2 v / 2)."""
        members = self.members[a][self.members[a] >= 0]
        c, cosines = self.c[a, : len(members)], [self.linear.network.nonlinear[j] for j in members]
        k = np.arange(1, max(len(each.energies) for each in cosines) + 1)
        heights = np.array([np.pad(e.energies, (0, len(k) - len(e.energies))) for e in cosines])
        turns = 1j * k * self.linear.equilibrium.phases[members, None]
        amplitudes = heights * np.exp(turns - k**2 * variances[: len(members), None] / 2)
        ng = offset - sum(sign * each.shift for sign, each in zip(c, cosines, strict=True))
        return Atom(amplitudes, c, self.linear.derivatives[1][members], EC, EL, 0.0 if EL else ng)

    @cached_property
    def ground(self) -> InLevels:
        return self.all_in(0)

    def all_in(self, k: int) -> InLevels:
        return self.in_levels(dict.fromkeys(range(len(self.atoms)), k))

    def in_levels(self, levels: Mapping[int, int]) -> InLevels:
        """Of the atoms that it names."""
        return InLevels([self.atoms[a] for a in levels], list(levels.values()), self.width)

    def network_with(self, stiffness: Stiffness) -> PortEquations:
        """The network with that stiffness in place of the junctions."""
        ports = copy(self.ports)
        ports.added = lambda f: stiffness(f) - self.placeholders
        return ports


def _at_a_typical_frequency(ports: PortEquations) -> tuple[float, Real]:
    """One at which the median junction's response, as f^2 / (f^2 + nu^2), has about halved."""
    nu = ports.equations.typical / (2 * math.pi)
    static = ports.response(1j * STATIC * nu).real.diagonal()
    for _ in range(MOST_LOOKS):
        G = ports.response(1j * nu).real
        ratio = math.sqrt(max(float(np.median(static / G.diagonal())) - 1, STATIC))
        if 1 / NEAR_ENOUGH < ratio < NEAR_ENOUGH:
            return nu, G
        nu /= ratio
    raise UnsuitedError


def _moving_as_one(G: Real) -> tuple[Index, Real]:
    """The junctions of each atom, and their signs, from the response between all junctions."""
    own = G.diagonal()
    apart = own[:, None] + own - np.abs(G + G.T)
    groups = linked_sets(len(G), np.argwhere(apart < AS_ONE * np.minimum.outer(own, own)).tolist())
    if (width := max(map(len, groups))) > MOST_JUNCTIONS or not (own > 0).all():
        raise UnsuitedError
    members = np.array([[*group, *[-1] * (width - len(group))] for group in groups])
    return members, np.sign(G[members[:, :1], members]) * (members >= 0)


def own_blocks(ports: PortEquations, f: complex, atoms: list[int] | None = None) -> Complex:
    """G between the junctions of each atom, or of each of those."""
    count, width = ports.shape
    chosen = np.arange(count) if atoms is None else np.array(atoms)
    forces = ports.forces((width * chosen[:, None] + np.arange(width)).ravel())
    G = ports.phases(ports.factor(f).right(forces))[chosen].reshape((len(chosen), width) * 2)
    return np.asarray(np.einsum("aiaj->aij", G))


def without(G: Array, stiffness: Array) -> Array:
    """The response that is left when that stiffness is taken away."""
    return np.asarray(np.linalg.solve(np.eye(G.shape[-1]) - G @ stiffness, G))
