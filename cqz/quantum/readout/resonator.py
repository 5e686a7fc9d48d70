"""The oscillator whose photons are counted: a mode, or the resonator within modes that overlap.

A resonator and a matched Purcell filter share two broad modes, and neither mode's photons are those
that the qubit sees. The resonator by itself is the combination u of the two that has the most
energy in the element that is named, as a bare mode is in `modes/bare.py`. Where modes are resolved,
u is the normal mode. Between the two cases the other modes fade out, so that no result jumps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh, null_space

from cqz.arrays import Array, Complex, Index, Real
from cqz.assembly.dynamics import apply_mass
from cqz.modes.distributed.bands import QUBIT
from cqz.modes.naming import CLEARLY
from cqz.modes.shapes import Shapes

#: Modes overlap fully up to the first of these multiples of their mean linewidth apart, and not at
#: all beyond the second. There a drive on one leaves under 0.2% of the other's peak in it.
WIDTHS_APART = 4.0, 12.0
#: The same as shares of the frequency, so that a broad mode does not take in its own harmonics.
SHARES_APART = 0.15, 0.3
#: At an exceptional point two modes have one shape. This keeps their Gram matrix regular.
COALESCED = 1e-13


@dataclass(frozen=True, eq=False)
class Resonator:
    """That of `mode` among the `shapes` of the linearised circuit, and of the named `branches`."""

    shapes: Shapes
    mode: int
    branches: list[int]

    @cached_property
    def every_pole(self) -> Complex:
        damping = self.shapes.damping
        return np.asarray(self.shapes.frequencies - 0.5j * (damping.linewidths if damping else 0.0))

    @cached_property
    def junction_shares(self) -> Real:
        """Of each mode's inductive energy."""
        cosines = [each.branch for each in self.shapes.network.nonlinear]
        return np.asarray(np.abs(self.shapes.shares()[cosines]).sum(axis=0))

    @cached_property
    def overlaps(self) -> Real:
        """For each mode: 1 if it overlaps this one, 0 if it is resolved, or a weight between."""
        poles, own = self.every_pole, self.every_pole[self.mode]
        apart = np.abs(poles.real - own.real)
        widths = np.maximum(-(poles + own).imag, np.finfo(float).eps * own.real)
        weights = _fading(apart / widths, *WIDTHS_APART) * _fading(apart / own.real, *SHARES_APART)
        weights[(self.junction_shares > QUBIT) | (poles.imag == 0)] = 0
        weights[self.mode] = 1
        return weights

    @cached_property
    def modes(self) -> Index:
        return np.flatnonzero(self.overlaps)

    @property
    def poles(self) -> Complex:
        return np.asarray(self.every_pole[self.modes])

    @cached_property
    def _gram(self) -> Complex:
        """The modes' products x_m^+ M x_n, in which loss makes them lean on one another."""
        shapes, efforts = self.shapes, self.shapes.true_efforts(self.modes.tolist())
        states = apply_mass(shapes.network, shapes.values / shapes.stiffness, efforts)
        return np.asarray(efforts.conj().T @ states + COALESCED * np.eye(len(self.modes)))

    @cached_property
    def _cost(self) -> Complex:
        """A combination's energy, with more for each mode as it fades out."""
        return np.asarray(self._gram + np.diag(1 / self.overlaps[self.modes] - 1))

    @cached_property
    def _by_named_energy(self) -> tuple[Real, Complex]:
        shapes = self.shapes
        own = shapes.efforts[self.branches][:, self.modes]
        own = own * np.sqrt(shapes.values[self.branches])[:, None]
        return eigh(own.conj().T @ own, self._cost)

    @property
    def is_distinct(self) -> bool:
        """Whether the named element tells one combination from the others, as one that holds both
        a resonator and its filter does not.
        """
        energies = self._by_named_energy[0]
        return bool(len(energies) < 2 or energies[-1] > CLEARLY * energies[-2])

    @cached_property
    def parts(self) -> Complex:
        """u = sum_m parts[m] x_m, with u^+ M u = 1."""
        best = self._by_named_energy[1][:, -1]
        return np.asarray(best / np.sqrt(np.vdot(best, self._gram @ best).real))

    @cached_property
    def basis(self) -> Complex:
        """The same for orthonormal combinations, of which u is the first."""
        root = np.linalg.cholesky(self._gram).conj().T
        first = root @ self.parts
        return np.asarray(
            np.linalg.solve(root, np.column_stack([first, null_space(first[None].conj())]))
        )

    def weights_of(self, parts: Complex) -> Complex:
        """Left to itself, a combination goes as sum_m weights[m] exp(-2 pi i poles[m] t)."""
        return np.asarray((self._gram @ parts).conj() * parts)

    @cached_property
    def weights(self) -> Complex:
        return self.weights_of(self.parts)

    @property
    def frequency(self) -> float:
        return float((self.weights @ self.poles).real)

    @cached_property
    def mode_phases(self) -> Array:
        """By cosine and mode, for the energy of one photon of u."""
        shapes = self.shapes
        if not shapes.network.nonlinear:
            return np.empty((0, len(self.modes)))
        scale = np.sqrt(self.frequency / shapes.frequencies[self.modes])
        return np.asarray(shapes.phase_coefficients()[:, self.modes] * scale)

    @property
    def phases(self) -> Complex:
        """c_j in phi_j = c_j a + h.c., for each cosine."""
        return np.asarray(self.mode_phases @ self.parts + 0j)

    def share_seen_by(self, cosine: int) -> float:
        """Of the cosine's coupling to the overlapping modes, the share that is to u.

        It is 1 for the resonator that a qubit is wired to, and 0 for the filter behind that.
        """
        own = self.mode_phases[cosine]
        most = float((own @ np.linalg.solve(self._cost, own.conj())).real)
        return min(float(abs(self.phases[cosine]) ** 2) / most, 1.0) if most else 1.0


def _fading(x: Real, start: float, end: float) -> Real:
    """From 1 at `start` to 0 at `end`, with no kink."""
    t = np.clip((end - x) / (end - start), 0, 1)
    return np.asarray(t**2 * (3 - 2 * t))
