"""Branch analysis: the eigenstates of a transmon and a mode, followed photon by photon.

A branch starts at the eigenstate that is most like |k, 0>. From its state with n photons it goes on
to the eigenstate that has the largest overlap with a^+ times that state (Shillito and others, Phys.
Rev. Applied 18, 034031; Dumas and others, Phys. Rev. X 14, 041023).

Only the product states within a few photons' energy of the branch take part. In the order of their
photon numbers they make H a banded matrix, whose size does not grow with n, and inverse iteration
finds the one eigenstate that is wanted.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from cqz.arrays import Array, Index, Real

#: A branch has left once the transmon's mean level is this far above the one that it started in.
LEFT = 2
#: An eigenvector is found to this angle, which moves a mean level by some 1e-3 at the most.
ANGLE = 1e-4
#: Rayleigh quotient iteration triples its digits with each new factor, which costs as much as
#: ten solutions with the old one.
MOST_FACTORS, MOST_SOLVES = 6, 5
#: An eigenstate with over half of a state's weight has more than any other. Short of that, this
#: many of the nearest eigenstates are compared.
RIVALS = 24
#: A step keeps this weight of the state before it, unless it passes a resonance.
SMOOTH = 0.98
#: A level's Stark shift grows with each photon by less than this times |V_01| / sqrt(n). A level
#: that the field has polarised fully, with the charge q, has g q / sqrt(n), and |q| is some 2 n_01.
STEEPEST = 4.0
#: The coupling is turned off in so few steps that they pass over narrow resonances.
FADING_STEPS = 8


@dataclass(frozen=True, eq=False)
class TransmonAndMode:
    """H = sum_k (energies[k] + frequencies[k] a^+ a) |k><k| + V a^+ + V^+ a, in hertz."""

    energies: Real
    frequencies: Real
    V: Array


class Shell:
    """The product states |k, n + j> that the branch from level `start` is sought among.

    Level k has those within `widths[k]` photons of the branch's energy. A state is stored as a
    vector over them, and keeps its meaning as n grows.
    """

    def __init__(self, model: TransmonAndMode, start: int, widths: Index) -> None:
        count = len(widths)
        centres = (model.energies[start] - model.energies[:count]) / model.frequencies[start]
        centres = np.rint(centres).astype(np.intp)
        offsets = np.arange((centres - widths).min(), (centres + widths).max() + 1)
        is_kept = np.abs(offsets[:, None] - centres) <= widths
        rows, self.levels = np.nonzero(is_kept)
        self.start, self.offsets, self.size = start, offsets[rows], len(rows)
        #: The pairs of states that a^+ joins.
        self.upper, self.lower = np.nonzero(self.offsets[:, None] == self.offsets + 1)
        self.band = int((self.upper - self.lower).max())

    def taken_from(self, other: "Shell", state: Array) -> Array:
        """A state of another shell, as a vector of this one."""
        if other is self:
            return state
        count = max(self.levels.max(), other.levels.max()) + 1
        own, theirs = (each.offsets * count + each.levels for each in (self, other))
        places = np.searchsorted(theirs, own).clip(max=other.size - 1)
        return np.asarray(state[places] * (theirs[places] == own))


class Step(NamedTuple):
    """A branch at n photons."""

    n: int
    shell: Shell
    state: Array
    mean_level: float
    #: The weight that it has of the state that it was sought from.
    overlap: float
    #: In hertz: about how far the nearest other eigenstate is.
    clearance: float

    @property
    def has_left(self) -> bool:
        return self.mean_level >= self.shell.start + LEFT


class Crossing(NamedTuple):
    """With that many photons absorbed, the branch meets the one that grows from `level`."""

    level: int
    photons: int
    #: In hertz: the least splitting of the two, were the number of photons continuous.
    gap: float


class Branch:
    """One model's H in one shell, and the steps of the branch in it."""

    def __init__(self, model: TransmonAndMode, shell: Shell) -> None:
        self.shell, levels, band = shell, shell.levels, shell.band
        self._V = model.V[levels[shell.upper], levels[shell.lower]]
        # Energies count from that of |start, n>, and so keep their digits at any n.
        own = model.frequencies[levels]
        self._diagonal = model.energies[levels] - model.energies[shell.start] + own * shell.offsets
        self._drift = own - model.frequencies[shell.start]
        self._steepest = STEEPEST * abs(model.V[0, 1]), float(np.abs(self._drift).max())
        self._far = 2 * float(np.abs(self._diagonal).max())
        # LAPACK's band storage, by columns, with room above for the pivots' fill.
        below = shell.upper - shell.lower
        self._places = [
            column * (3 * band + 1) + 2 * band + shift
            for column, shift in ((shell.lower, below), (shell.upper, -below))
        ]
        self._factor: Any = linalg.get_lapack_funcs("gbtrf", (self._V,))
        self._solve: Any = linalg.get_lapack_funcs("gbtrs", (self._V,))
        self._product: Any = linalg.get_blas_funcs("gbmv", (self._V,))
        # It has a part in every eigenstate, so that inverse iteration finds the nearest.
        self._noise = np.cos(np.arange(shell.size) ** 2.0)

    def _matrix(self, n: int) -> Array:
        shell = self.shell
        photons = n + shell.offsets
        entries = self._V * np.sqrt(np.maximum(photons, 0))[shell.upper]
        H = np.zeros(shell.size * (3 * shell.band + 1), dtype=entries.dtype)
        H[self._places[0]], H[self._places[1]] = entries, entries.conj()
        H = H.reshape(shell.size, -1).T
        H[2 * shell.band] = np.where(photons < 0, self._far, self._diagonal + n * self._drift)
        return H

    def _times(self, H: Array, x: Array) -> Array:
        size, band = self.shell.size, self.shell.band
        return np.asarray(self._product(size, size, band, 2 * band, 1.0, H, x))

    def _mean(self, H: Array, x: Array) -> float:
        return float(np.vdot(x, self._times(H, x)).real)

    def _inverse(self, H: Array, energy: float) -> Callable[[Array], Array]:
        band, shifted = self.shell.band, H.copy(order="F")
        # An exact eigenvalue, as a mode that is not coupled gives, would make it singular.
        shifted[2 * band] -= energy + 1e-14 * self._far
        lu, pivots, _ = self._factor(shifted, band, band, overwrite_ab=True)
        return lambda b: np.asarray(self._solve(lu, band, band, b, pivots)[0])

    def _nearest(self, H: Array, x: Array) -> tuple[Array, float]:
        """The eigenvector that Rayleigh quotient iteration leads to from x, and its clearance."""
        for _ in range(MOST_FACTORS):
            inverse = self._inverse(H, self._mean(H, x))
            x, is_settled = _iterated(inverse, x)
            if is_settled:
                break
        other = self._noise - x * np.vdot(x, self._noise)
        for _ in range(2):
            other = inverse(_unit(other))
            other -= x * np.vdot(x, other)
        return x, float(1 / np.linalg.norm(other))

    def _most_like(self, H: Array, x: Array) -> Array:
        """About the eigenvector that overlaps x most, from Lanczos' space of the inverse."""
        inverse, space = self._inverse(H, self._mean(H, x)), x[:, None]
        for _ in range(RIVALS):
            space = np.linalg.qr(np.column_stack([space, inverse(space[:, -1])]))[0]
        images = np.column_stack([self._times(H, each) for each in space.T])
        vectors = np.linalg.eigh(space.conj().T @ images)[1]
        return np.asarray(space @ vectors[:, np.abs(vectors[0]).argmax()])

    def _closest(self, H: Array, x: Array) -> tuple[Array, float]:
        """The eigenvector that overlaps x most, and its clearance."""
        state, clearance = self._nearest(H, x)
        if abs(np.vdot(x, state)) ** 2 > 0.5:
            return state, clearance
        return self._nearest(H, self._most_like(H, x))

    def step(self, n: int, before: Step | None) -> Step:
        """The branch at n photons, from its state at fewer, or else from the bare state."""
        shell, H = self.shell, self._matrix(n)
        if before is None:
            guess = (shell.levels == shell.start) & (shell.offsets == 0)
        else:
            guess = shell.taken_from(before.shell, before.state)
            guess = guess * np.sqrt(np.maximum(n + shell.offsets, 0))
        guess = _unit(guess.astype(H.dtype))
        state, clearance = self._closest(H, guess)
        mean_level = float(np.vdot(state, shell.levels * state).real)
        return Step(n, shell, state, mean_level, float(abs(np.vdot(guess, state)) ** 2), clearance)

    def after(self, last: Step, most: int) -> Step:
        """The next step, of at most `most` photons.

        It passes over the photon numbers in which no other level can come half of the way.
        """
        slope = self._steepest[0] / math.sqrt(last.n + 1) + self._steepest[1]
        stride = min(most, last.n)
        if 2 * slope * stride > last.clearance:
            stride = int(last.clearance / (2 * slope))
        while stride > 1:
            found = self.step(last.n + stride, last)
            if found.overlap > SMOOTH and not found.has_left:
                return found
            stride //= 2
        return self.step(last.n + 1, last)

    def resonance(self, end: Step) -> Crossing | None:
        """With the eigenstate that this one mixes with fastest as n grows.

        That is the largest part of d psi / dn = (E - H)^-1 (dH / dn) psi. Between these two states
        H is linear in n, as in the problem of Landau and Zener, which gives the least gap. It is
        None if the transmon is about as high in one as in the other.
        """
        shell, H = self.shell, self._matrix(end.n)
        own = self._nearest(H, _unit(shell.taken_from(end.shell, end.state)))[0]
        slope = self._matrix(end.n + 1) - H
        slope[2 * shell.band] = self._drift
        energy = self._mean(H, own)
        change = self._times(slope, own)
        change = self._inverse(H, energy)(change - own * np.vdot(own, change))
        other = self._closest(H, _unit(change - own * np.vdot(own, change)))[0]
        pair = np.column_stack([own, other])
        P = pair.conj().T @ np.column_stack([self._times(slope, each) for each in pair.T])
        apart = abs(self._mean(H, other) - energy)
        gap = apart * math.sin(math.atan2(2 * abs(P[0, 1]), abs(P[0, 0] - P[1, 1])))
        means, axes = np.linalg.eigh(pair.conj().T @ (shell.levels[:, None] * pair))
        if means[1] - means[0] < 1:
            return None
        higher, is_high = pair @ axes[:, 1], shell.levels >= shell.start + LEFT
        if not is_high[bare := self._origin(H, higher)]:
            # It has changed places with others on the way, and is named after its largest part.
            bare = int(np.abs(higher * is_high).argmax())
        found = Crossing(int(shell.levels[bare]), -int(shell.offsets[bare]), float(gap))
        return found if found.photons > 0 else None

    def _origin(self, H: Array, state: Array) -> int:
        """The product state that a state turns into as the coupling is turned off."""
        for share in np.linspace(1, 0, FADING_STEPS + 1)[1:-1]:
            weaker = share * H
            weaker[2 * self.shell.band] = H[2 * self.shell.band]
            state = self._closest(weaker, state)[0]
        return int(np.abs(state).argmax())


def _iterated(inverse: Callable[[Array], Array], x: Array) -> tuple[Array, bool]:
    """Inverse iteration, and whether it has settled."""
    x = _unit(inverse(x))
    for _ in range(MOST_SOLVES):
        before, x = x, _unit(inverse(x))
        if 1 - abs(np.vdot(before, x)) ** 2 < ANGLE**2:
            return x, True
    return x, False


def _unit(x: Array) -> Array:
    return np.asarray(x / math.sqrt(np.vdot(x, x).real))
