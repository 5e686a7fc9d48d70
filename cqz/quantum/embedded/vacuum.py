"""What the zero-point motion of the network does to an atom's levels, to first order in it.

The phases xi have the response D: that which the atom's junctions see, less that of EC and EL. With
the atom in its ground state in the loop it becomes D / (1 + Y_0 D). Level k then moves by

    Lambda_k = (1 / 2 pi) integral over nu > 0 of Tr D(i nu) Y_k(i nu)  -  <I>_k D(0) <I>_k / 2,

and by -I_km D(f_km) I_mk for each lower level m. Those last terms are the resonant ones, which the
poles of the network hold to all orders. This integral has the rest: the Lamb shift of every line
mode with no cutoff, the averaging by fast modes, and the harmonics that a stray inductance adds.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.quantum.embedded.atom import InLevels, UnsuitedError
from cqz.quantum.embedded.embedding import FAST, Embedding, own_blocks, without

#: The integral goes over ln nu in this step, which is exact to exp(-pi^2 / step).
STEP = 0.65
#: Its range, in multiples of the qubits' frequencies.
LOWEST, HIGHEST = 2e-3, 3e4
#: D falls as 1 / nu^2 beyond the last mode. A junction with no capacitance has no last mode, and
#: its phase then has no finite variance: nu D is still this share of its peak at the end, and
#: this share of the sample before. Behind a drive line's tiny capacitor it has only begun to fall.
UNENDING, FALLING = 0.1, 0.85
#: A variance of the phase below this is rounding, or moves a level by a hertz.
NO_VARIANCE = 1e-9
#: Beyond this |D Y| the network is no small part of the qubit.
STRONGEST = 0.1


class VacuumShift(NamedTuple):
    """For each atom: Lambda_k - Lambda_0, the summed sizes of its terms of first order, and the
    size of the one term of second order, in which U'' makes two fast quanta.
    """

    value: Real
    size: Real
    pairs: Real


class Vacuum:
    """The network on the imaginary axis, with every atom in its ground state."""

    def __init__(self, embedding: Embedding) -> None:
        self.embedding, ground = embedding, embedding.ground
        spacings = np.array([atom.spacing for atom in embedding.atoms])
        ends = math.log(LOWEST * spacings.min()), math.log(HIGHEST * spacings.max())
        self.nu = nu = np.exp(np.arange(*ends, STEP))
        # Slow motions leave little of it, so the very same digits must go in and come out again.
        stiffness = ground.stiffness(1j * nu)
        networks = (embedding.network_with(partial(_constant, each)) for each in stiffness)
        #: By frequency and atom.
        self.G: Complex = np.array(list(map(own_blocks, networks, 1j * nu)))
        along = ground.c[:, :, None] * ground.c[:, None]
        D = without(self.G, stiffness)
        D -= along / ground.bare_stiffness(1j * nu)[..., None, None]
        #: Without the atom in the loop.
        self.bare_D: Complex = D
        loop = D @ ground.admittance(1j * nu)
        self.D: Array = np.linalg.solve(np.eye(embedding.width) + loop, D).real
        #: The small parameter of each atom: how far the network is from EC and EL.
        self.mismatch: Real = np.abs(np.trace(loop, axis1=2, axis2=3))[
            nu > min(atom.f01 for atom in embedding.atoms) / FAST
        ].max(axis=0)
        spreads = nu[:, None] * np.abs(np.trace(self.D, axis1=2, axis2=3))
        self.are_fast = nu > FAST * spacings.max()
        fast = spreads[self.are_fast]
        least = np.maximum(UNENDING * fast.max(axis=0), FALLING * fast[-2])
        is_unending = fast[-1] > np.maximum(least, NO_VARIANCE)
        if is_unending.any() or (self.mismatch > STRONGEST).any():
            raise UnsuitedError
        #: Where the fast modes lie: in ln nu, a mode's nu D(i nu) is even about its frequency.
        self.fast_frequency = math.exp(
            np.average(
                np.log(nu[self.are_fast]), weights=fast.sum(axis=1) ** 2 + np.finfo(float).tiny
            )
        )
        # Below the range the integrand is constant, and above it falls as 1 / nu^2.
        self.weights = STEP * nu / (2 * math.pi)
        self.weights[[0, -1]] /= 1 - math.exp(-STEP)

    def shift(self, upper: InLevels, lower: InLevels) -> VacuumShift:
        """Lambda of one level less that of another."""
        return self.shift_by(self.D, self.embedding.fast_variances, upper, lower)

    def shift_by(self, D: Array, variances: Real, upper: InLevels, lower: InLevels) -> VacuumShift:
        """The same for any atoms, given their D and the variances that their cosines have."""
        f = 1j * self.nu
        change = (upper.admittance(f) - lower.admittance(f)).real
        parts = self.weights[:, None] * np.einsum("faij,faji->fa", D, change)
        # The atom's cosines have been averaged over some of the variance already.
        counted = variances * (upper.curvatures - lower.curvatures) / 2
        static = self.static(upper, D[0]) - self.static(lower, D[0])
        squares = np.einsum("f,faij->aij", self.weights * self.are_fast, D**2)
        pairs = -(squares * (upper.fluctuations - lower.fluctuations)).sum(axis=(1, 2)) / 2
        fast = self.are_fast @ parts - counted.sum(axis=1)
        sizes = ~self.are_fast @ np.abs(parts) + np.abs(fast) + np.abs(static)
        return VacuumShift(
            parts.sum(axis=0) - counted.sum(axis=1) + static + pairs, sizes, np.abs(pairs)
        )

    def static(self, level: InLevels, D: Array) -> Array:
        """A mean current moves the equilibrium, and a mean voltage sees the static capacitance."""
        currents = np.einsum("ai,aij,aj->a", level.mean_currents, D, level.mean_currents)
        along = np.einsum("ai,aij,aj->a", level.c, D, level.c) / (level.c**2).sum(axis=1) ** 2
        return np.asarray((self.nu[0] ** 2 * along * level.mean_charges**2 - currents) / 2)

    def D_at(self, a: int, nu: float) -> Real:
        """At the nearest sample."""
        return np.asarray(self.D[np.abs(np.log(self.nu / nu)).argmin(), a])


def _constant(stiffness: Complex, f: Complex) -> Complex:
    return np.broadcast_to(stiffness, (len(f), *stiffness.shape))
