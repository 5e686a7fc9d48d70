"""Mode shapes: a fixed basis for equal frequencies, participations and phases."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from cqz.arrays import Array, Complex, Index, Mask, Real
from cqz.assembly import Network
from cqz.assembly.dynamics import apply_mass
from cqz.circuit.constants import PLANCK
from cqz.symplectic.antisymmetric import degenerate_groups

#: Weights fall by this share along the branches, so that names break ties and rounding does not.
TIE_BREAK = 1e-5


class Damping(NamedTuple):
    """What loss adds to the modes, each of which has a column."""

    #: kappa / 2 pi.
    linewidths: Real
    #: The share of the linewidth of each stored branch, and then of each resistor.
    losses: Real
    #: For each cosine, the complex number that takes the place of |c|^2.
    residues: Complex
    #: The motions that are no modes; None where only some modes were solved for.
    overdamped: int | None

    def some(self, kept: Index) -> "Damping":
        linewidths, losses, residues, overdamped = self
        return Damping(linewidths[kept], losses[:, kept], residues[:, kept], overdamped)


@dataclass(frozen=True)
class Shapes:
    """Modes e^(-i omega t), ascending, as a column of branch efforts x each, with x^+ M x = 1.

    `values` is the diagonal of M, so M x is each branch's state. A nonlinear branch may be given
    any positive value; `stiffness` is then the ratio of its true curvature to that value's. A real
    array stands for a reciprocal circuit, whose capacitive rows carry a factor -i.
    """

    network: Network
    frequencies: Real
    efforts: Array
    values: Real
    stiffness: Real
    residual: float
    damping: Damping | None = None

    def phase_coefficients(self) -> Array:
        """c in phi_j = sum_m (c_jm a_m + h.c.), for each nonlinear element j."""
        nonlinear = self.network.nonlinear
        branches = [element.branch for element in nonlinear]
        scale: Array = self.values[branches] / [element.unit for element in nonlinear]
        if np.isrealobj(self.efforts) and not all(element.is_junction for element in nonlinear):
            scale = np.where(self.network.is_inductive[branches], scale, -1j * scale)
        return np.asarray(
            scale[:, None] * self.efforts[branches] * np.sqrt(PLANCK * self.frequencies)
        )

    def phase_amplitudes(self) -> Array:
        """The same, in the size that the Kerr terms go by, which differs where modes overlap."""
        c = self.phase_coefficients()
        if self.damping is None:
            return c
        return np.asarray(np.exp(1j * np.angle(c)) * np.sqrt(np.abs(self.damping.residues)))

    def true_efforts(self, modes: list[int] | slice = slice(None)) -> Array:
        """The branches' voltages and currents, with no stand-in and no factor left out."""
        efforts = self.efforts[:, modes] * self.stiffness[:, None]
        if np.iscomplexobj(efforts):
            return efforts
        return np.asarray(np.where(self.network.is_inductive, 1, -1j)[:, None] * efforts)

    def shares(self) -> Real:
        """Twice each branch's share of each mode's mean energy, with a column per mode."""
        network, efforts = self.network, self.efforts
        if network.mutuals or np.iscomplexobj(efforts):
            shares = (efforts.conj() * apply_mass(network, self.values, efforts)).real
            return np.asarray(shares * (2 * self.stiffness)[:, None])
        shares = np.square(efforts)
        shares *= (2 * self.stiffness * self.values)[:, None]
        return np.asarray(shares)

    def claims(self) -> Real:
        """A line has as much of its energy in each harmonic, so its name goes to the lowest.

        This is the factor on its energy in each mode. A model's modes outside its band have none.
        """
        f = self.frequencies
        return np.asarray(self.are_known() * f.min(initial=np.inf) / f)

    def are_known(self) -> Mask:
        """Which modes any fitted data vouches for."""
        f, band = self.frequencies, self.network.band
        if band is None or band.data is None:
            return np.ones(len(f), dtype=bool)
        widths = 0.0 if self.damping is None else self.damping.linewidths
        return np.asarray((f >= band.data[0]) & (f <= band.data[1]) & (widths <= band.widest))

    @cached_property
    def _first_branches(self) -> list[int]:
        names = self.network.names
        return [k for k in range(len(names)) if k == 0 or names[k] != names[k - 1]]

    @property
    def elements(self) -> tuple[str, ...]:
        return tuple(self.network.names[k] for k in self._first_branches)

    def by_element(self, rows: Real) -> Real:
        """A row for each branch, summed to one for each of `elements`."""
        firsts = self._first_branches
        return np.add.reduceat(rows, firsts, axis=0) if len(firsts) < len(rows) else rows


def overlaps(first: Shapes, second: Shapes) -> Real:
    """|x^+ M x'|^2 between the modes of two circuits that have the same stored branches."""
    efforts = first.efforts * first.stiffness[:, None]
    states = apply_mass(second.network, second.values, second.efforts)
    if np.isrealobj(efforts):
        # Its capacitive rows stand for -i times themselves.
        states = np.where(first.network.is_inductive, 1, 1j)[:, None] * states
        return np.asarray((efforts.T @ states.real) ** 2 + (efforts.T @ states.imag) ** 2)
    return np.asarray(np.abs(efforts.conj().T @ states) ** 2)


def name_order_weights(network: Network) -> Real:
    return 1 - TIE_BREAK / 2 * np.arange(network.stored) / network.stored


def anchor_weights(network: Network, values: Real) -> Real:
    """Turns efforts into the amplitudes by which a mode is anchored, junctions first."""
    weights = np.sqrt(values) * name_order_weights(network)
    weights[[element.branch for element in network.nonlinear]] *= 2
    return np.asarray(weights)


def localise(shapes: Shapes) -> None:
    """Rotate each set of equal frequencies, in place, to the modes most confined to elements."""
    groups = degenerate_groups(shapes.frequencies)
    weights = anchor_weights(shapes.network, shapes.values) if groups else np.empty(0)
    for group in groups:
        block = np.ascontiguousarray(shapes.efforts[:, group])
        shapes.efforts[:, group] = block @ confining_rotation(block, weights)


def confining_rotation(efforts: Array, weights: Real) -> Array:
    """Pivoted QR picks an anchor branch for each mode, and the polar factor is the rotation that
    keeps each mode closest to its anchor. Neither depends on the basis that the solver returned.
    """
    amplitudes = (efforts * weights[:, None]).conj().T
    pivots = qr(amplitudes, mode="r", pivoting=True, check_finite=False)[1]
    left, _, right = np.linalg.svd(amplitudes[:, np.sort(pivots[: len(amplitudes)])])
    return np.asarray(left @ right)
