"""One transmon and one resonator of a larger circuit, as a Hamiltonian of two variables.

The transmon's junction j has the phase theta_j + c_j x + zeta_j (a + a^+), where a is the resonator
with those junctions open. The part zeta that all share is moved into the charge, which leaves

    H = 4 EC (n - ng)^2 + U(x) + f a^+ a + i f zeta (n - ng) (a^+ - a) + sum_j d_j I_j (a + a^+),

with d_j = zeta_j - c_j zeta, and the currents I_j. The frequency f and the zeta_j are such that the
linearised model has the true mode's frequency, and its phase at each junction. For a circuit of
these two modes alone, H is exact. The rest of the network has the small response D at the
junctions, and moves the transmon's levels to first order, as in `embedded/vacuum.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.ports import PortEquations
from cqz.quantum.embedded.embedding import FAST, Embedding, without
from cqz.quantum.embedded.errors import MARGIN
from cqz.quantum.embedded.vacuum import STEP, STRONGEST
from cqz.quantum.readout.branches import TransmonAndMode
from cqz.quantum.readout.resonator import Resonator

#: Below this EJ / EC, level 2 lies above the top of the cosine, and the qubit is a charge qubit.
SHALLOWEST = 10.0
#: The network is sampled between these multiples of the plasma frequency. It is static below them,
#: and has no mode above.
LOWEST, HIGHEST = 1 / 8, 1e5
#: A deep well has more levels, but to reach one beyond these is a process of too high an order.
MOST_LEVELS = 32
#: Each round of matching the resonator and EC gains a factor of about the squared coupling.
MOST_ROUNDS = 60
#: The charge basis reaches this many states beyond the charge of the highest level that is kept.
SPARE_CHARGES = 10
#: In hertz. A transition that the rest of the network moves by less needs no solution of its own,
#: or is left out.
FAINTEST_SHIFT, NO_SHIFT = 300.0, 0.1
#: An imaginary part below this share of the coupling is rounding, and real matrices are quicker.
REAL = 1e-9


class NoTransmonError(Exception):
    """Its text says why the model does not suit."""


class Doubts(NamedTuple):
    """What the model leaves out: in hertz of each level, and as a share of the coupling."""

    energies: Real
    coupling: float


class TransmonLevels(NamedTuple):
    """The transmon's lowest levels, with the mode."""

    model: TransmonAndMode
    doubts: Doubts
    #: EJ dE_k / dEJ.
    slopes: Real


class SmallModel:
    """Of atom `a` of the embedding. `equations` are those of the linearised circuit."""

    def __init__(
        self, embedding: Embedding, equations: DampedEquations, a: int, resonator: Resonator
    ) -> None:
        linear, self._atom = embedding.linear, embedding.atoms[a]
        self.members: list[int] = embedding.members[a, : len(self._atom.c)].tolist()
        self._c, self._K = self._atom.c, linear.derivatives[2][self.members]
        cosines = [linear.network.nonlinear[j] for j in self.members]
        self._k = np.arange(1, self._atom.amplitudes.shape[1] + 1)
        heights = np.array(
            [np.pad(e.energies, (0, len(self._k) - len(e.energies))) for e in cosines]
        )
        # The atom's own amplitudes are averaged over fast modes, and over a part of the resonator.
        self._amplitudes = heights * np.exp(
            1j * self._k * linear.equilibrium.phases[self.members, None]
        )
        if self._atom.EL:
            raise NoTransmonError(
                "an inductor shunts it, so that its levels do not end in free ones"
            )
        if self._K.sum() < SHALLOWEST * self._atom.EC:
            raise NoTransmonError(f"its EJ / EC is below {SHALLOWEST:g}")
        self._ports = PortEquations(equations, np.array([[each.branch for each in cosines]]))
        self._highest = linear.network.band.high if linear.network.band else math.inf
        self.plasma = math.sqrt(8 * self._atom.EC * self._K.sum())
        self._nu = self.plasma * np.exp(np.arange(math.log(LOWEST), math.log(HIGHEST), STEP))
        seen = np.array([self._open_response(1j * nu).real for nu in self._nu])
        phases = resonator.phases[self.members]
        phases = phases * np.exp(-1j * np.angle(phases[np.abs(phases).argmax()]))
        self._width = -float((resonator.weights @ resonator.poles).imag)
        #: Times the root of the photon number: the phase's amplitude in the linearised circuit.
        self.linear_swing = 2 * float(np.abs(phases).max())
        self._match(seen[:2], resonator.frequency, phases.real)
        #: D at i nu.
        self._D: Real = seen - self._own_response(1j * self._nu).real
        #: The small parameter: the most that the rest adds to the transmon's own response.
        self.mismatch = float(np.abs(np.einsum("fjj,j->f", self._D, self._K)).max())
        if self.mismatch > STRONGEST:
            raise NoTransmonError("the rest of the circuit is no small part of it")

    def _open_response(self, f: complex) -> Complex:
        """The true network's, between the junctions, with them taken out."""
        return without(self._ports.response(f), np.diag(self._K))

    def _own_response(self, f: Array, width: float = 0.0) -> Array:
        """The same in the model, for each frequency. The mode may have half a linewidth."""
        f, along, pole = f[:, None, None], np.outer(self._c, self._c), self.frequency - 1j * width
        mode = 2 * self.frequency * np.outer(self._zeta, self._zeta)
        return np.asarray(mode / (pole**2 - f**2) - 8 * self._static_EC * along / f**2)

    def _match(self, slow: Real, f: float, phases: Real) -> None:
        """Find the static EC and the mode, from the response at the two lowest samples and from the
        linearised circuit's mode, which has that frequency and those phases.

        There the currents y = K phi give phi = zeta alpha - G y, with the response G of all but the
        mode, and its amplitude alpha. That obeys (f_a^2 - f^2) alpha = -2 f_a zeta . y, and one
        photon has 1 / 2 f = alpha^2 / 2 f_a + y . (dG / df^2) y.
        """
        c, y, nu = self._c, self._K * phases, self._nu[:2]
        mean, along = c * self._K / self._K.sum(), np.outer(c, c)
        self.frequency, self._zeta, self._static_EC = f, np.zeros(len(c)), self._atom.EC
        for _ in range(MOST_ROUNDS):
            D = slow - self._own_response(1j * nu).real
            change = float(mean @ (D[0] - D[1]) @ mean / (8 / nu[0] ** 2 - 8 / nu[1] ** 2))
            self._static_EC += change
            G = D[0] - 8 * change * along / nu[0] ** 2 - 8 * self._static_EC * along / f**2
            driven, held = phases + G @ y, 1 / (2 * f) - 8 * self._static_EC * (c @ y) ** 2 / f**4
            if held <= 0 or driven @ y >= held * f**2:
                raise NoTransmonError("it and the resonator are too mixed to tell apart")
            before, self.frequency = self._zeta, math.sqrt(f**2 - driven @ y / held)
            self._zeta = driven / math.sqrt(2 * self.frequency * held)
            if np.allclose(self._zeta, before, rtol=1e-13, atol=0):
                break
        self._shared = float(mean @ self._zeta)
        self.EC = self._static_EC + self.frequency * self._shared**2 / 4

    @property
    def swing(self) -> float:
        """Times the root of the photon number: how far the field would swing a free phase."""
        return 2 * float(np.abs(self._zeta).max())

    def levels_needed(self, photons: float) -> int:
        """Two for each charge up to the last that the field sets moving.

        The cosine traps those up to sqrt(EJ / 2 EC). A running state takes one photon where its
        speed 8 EC n is f, and the field swings that speed by f times `swing`.
        """
        trapped = math.sqrt(
            float(np.abs(self._c_amplitudes(self._amplitudes)).sum()) / (2 * self.EC)
        )
        running = self.frequency * (1 + self.swing * math.sqrt(photons)) / (8 * self.EC)
        return min(math.ceil(2 * (trapped + running)), MOST_LEVELS)

    def _c_amplitudes(self, amplitudes: Complex) -> Complex:
        """Those of U(x), from the junctions'."""
        return np.asarray(np.where(self._c[:, None] > 0, amplitudes, amplitudes.conj()).sum(axis=0))

    def _retarded(self, last: int) -> Real:
        """D up to that sample, less the constant that it tends to as 1 / nu^2.

        That constant is an inductor, which a junction with no capacitance follows at once.
        """
        D, ratio = self._D[:last], math.exp(2 * STEP)
        return np.asarray(D - (ratio * D[-1] - D[-2]) / (ratio - 1))

    def _variances(self, last: int) -> Real:
        """Those that the rest adds to the phases: the integral of D(i nu) / pi, with its tails."""
        weights = STEP * self._nu[:last] / math.pi
        weights[[0, -1]] /= 1 - math.exp(-STEP)
        return np.asarray(np.einsum("f,fjj->j", weights, self._retarded(last)))

    def levels(self, count: int) -> TransmonLevels:
        """Level k reaches the charge k / 2 if it is free, and more if a deep well holds it."""
        held = math.sqrt((2 * count + 1) * self.plasma / (8 * self.EC))
        size = 2 * (math.ceil(max(count / 2, held)) + SPARE_CHARGES) + 1
        variances, sooner = (self._variances(len(self._nu) - fewer) for fewer in (0, 2))
        n = np.arange(size) - size // 2 - math.remainder(self._atom.ng, 1)
        amplitudes = self._amplitudes * np.exp(-(self._k**2) * variances[:, None] / 2)
        # With x counted from the first harmonic's minimum, the matrices are real if they can be.
        turn = np.exp(-1j * np.angle(self._c_amplitudes(amplitudes)[0]) * self._k)
        waves = np.array([np.eye(size, k=-k) for k in self._k]) * turn[:, None, None]

        def derivatives(order: int) -> Complex:
            factors = amplitudes * (1j * self._k) ** order
            half = np.tensordot(np.where(self._c[:, None] > 0, factors, factors.conj()), waves, 1)
            return np.asarray((half + half.conj().transpose(0, 2, 1)) / -2)

        U, currents, curvatures = derivatives(0).sum(axis=0), derivatives(1), derivatives(2)
        currents = currents - self._atom.forces[:, None, None] * np.eye(size)
        # The currents make one quantum of the rest, and U'' makes two of its fast modes.
        weights = STEP * self._nu / (2 * math.pi) * (self._nu > FAST * self.plasma)
        squares = np.tensordot(weights, self._retarded(len(self._nu)) ** 2, 1)
        static = (currents @ np.tensordot(self._D[0], currents, 1)).sum(axis=0) / -2
        pairs = (curvatures @ np.tensordot(squares, curvatures, 1)).sum(axis=0) / -2
        H = np.diag(4 * self.EC * n**2) + U + static + pairs
        energies, states = np.linalg.eigh(_real_if_nearly(H, self.plasma))
        turned = (np.diag(n), U, currents, curvatures, np.array([static, pairs]))
        charge, U, currents, curvatures, small = (states.conj().T @ e @ states for e in turned)
        shifts, unsure = self._shifts(energies, currents, count)
        d, kept = self._zeta - self._c * self._shared, np.s_[:count, :count]
        V = self.frequency * self._shared * charge - 1j * np.tensordot(d, currents, 1)
        # The term (d_j (a + a^+))^2 U_j'' / 2, as far as it keeps the level and the photon number.
        pulls = d**2 @ np.einsum("jkk->jk", curvatures).real[:, :count]
        energies = energies[:count] + shifts + pulls / 2
        V = _real_if_nearly(V[kept], abs(V[0, 1]))
        model = TransmonAndMode(energies - energies[0], self.frequency + pulls, V)
        # The next order is smaller by the mismatch, or after the pairs by the variance.
        terms = np.vstack([np.einsum("jkk->jk", small).real[:, :count], shifts])
        terms = np.abs(terms - terms[:, :1])
        unsure += MARGIN * (self.mismatch * terms.sum(axis=0) + variances.max() * terms[1])
        # A resistor that no capacitance shunts gives a variance that grows with the range.
        cut = (variances - sooner) @ np.einsum("jkk->jk", curvatures).real[:, :count] / 2
        unsure += MARGIN * np.abs(cut - cut[0])
        doubts = Doubts(unsure, self._coupling_doubt(model, abs(shifts[1] - shifts[0])))
        return TransmonLevels(model, doubts, U.diagonal().real[:count])

    def _shifts(self, energies: Real, currents: Complex, count: int) -> tuple[Real, Real]:
        """What D less its static part does to each level, and how unsure that is.

        A transition of frequency f adds -I F I, with F the integral of D(i nu) f / pi (f^2 + nu^2),
        and one that goes down also -I D(f) I. Photons shift the transitions by about the
        anharmonicity. So D is taken that far above the real axis, and the change is the doubt.
        """
        gaps, own = energies - energies[:count, None], currents[:, :count]
        D, nu = self._D - self._D[0], self._nu
        products = np.tensordot((own[:, None] * own.conj()).real, D, ((0, 1), (1, 2)))
        kernel = STEP / math.pi * nu * gaps[..., None] / (gaps[..., None] ** 2 + nu**2)
        shifts, unsure = -(kernel * products).sum(axis=(1, 2)), np.zeros(count)
        matters = np.abs(products).max(axis=2) > NO_SHIFT
        for k, m in np.argwhere((gaps < 0) & matters).tolist():
            f, sizes = -gaps[k, m], products[k, m]
            smooth = float(np.interp(f, nu, sizes))
            # A mode's pole is higher than its part on the imaginary axis by up to f over the shift.
            if f < self._highest and abs(smooth) * (1 + f / self.EC) > FAINTEST_SHIFT:
                term = complex(own[:, k, m] @ self._rest(f) @ own[:, k, m].conj())
                shifts[k], unsure[k] = shifts[k] - term.real, unsure[k] + 2 * abs(term.imag)
            else:
                shifts[k], unsure[k] = shifts[k] - smooth, unsure[k] + 2 * abs(smooth)
        return shifts, unsure

    def _rest(self, f: float) -> Complex:
        """D less its static part near a real frequency, and without the resonator's own loss."""
        at = f + 1j * self.EC
        return np.asarray(
            self._open_response(at)
            - self._own_response(np.array([at]), self._width)[0]
            - self._D[0]
        )

    def _coupling_doubt(self, model: TransmonAndMode, shift: float) -> float:
        """The transmon answers the field as 1 / (f - f01), and the rest moves f01 as it is seen at
        f by another amount than at f01 itself.
        """
        y = self._c * self._K
        there = abs(y @ self._rest(self.frequency) @ y) / self._K.sum() * self.plasma / 2
        return float((shift + there) / max(abs(self.frequency - model.energies[1]), self.EC))


def _real_if_nearly(matrix: Array, size: float) -> Array:
    return matrix.real if np.abs(matrix.imag).max() <= REAL * size else matrix
