"""One level of two quanta, on a patch of the chip that grows until its energy has converged.

Among the states |m n> of two modes, H = f_m + f_n + V. The modes are those of the whole chip, so
each has its true frequency. A patch only chooses the sites on which the interaction V acts. V has a
low rank, so the resolvent (H - E)^-1 is cheap, and Lanczos' method on it finds the level that holds
most of the bare state b_i^+ b_j^+ |0>, however crowded the spectrum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, lu_factor, lu_solve

from cqz.arrays import Index, Real
from cqz.quantum.effective.bonds import Corrections
from cqz.quantum.effective.oscillators import Forms, Interaction, interaction

#: The numbers of sites in the patches that are tried.
SIZES = (12, 24, 48, 96)
#: Beyond this many sites, only the anharmonicity acts. The other terms, on one site or on a bond,
#: are at most the second figure times it, and go into the error.
CORE, LESSER_TERMS = 24, 1e-3
#: A mode belongs to a patch if it has this weight on the patch's sites.
FAINTEST_MODE = 1e-5
#: The shares of the tolerance for the change between two patches, and for the iteration.
CHANGE_SHARE, ITERATION_SHARE = 0.25, 0.01
#: The resolvent is taken this share of the energy off the expected level, which may be a pole.
OFF_POLE = 1.2345e-6
#: The iteration looks at its levels after every so many steps, up to a limit.
STEPS_PER_LOOK, MOST_STEPS = 6, 240


class TwoQuanta(NamedTuple):
    energy: float
    error: float
    #: Its amplitudes C on the sites, as in sum_ij C_ij b_i^+ b_j^+ |0> / sqrt 2.
    amplitudes: Real
    #: The weight of the bare state in it.
    weight: float


@dataclass(frozen=True)
class Neighbourhood:
    """The sites around a state's two quanta, the closest first, and the modes that reach them."""

    #: The places of the two quanta: (0, 1), or (0, 0) on one site.
    excited: tuple[int, int]
    frequencies: Real
    #: From `self_terms`.
    own: Real
    forms: Forms
    bonds: Corrections
    #: Whether these are all the chip's sites.
    is_whole: bool

    def level(self, tolerance: float) -> TwoQuanta:
        """The level that holds most of the bare state. Its error leaves out that of H_eff."""
        sites, (a, b) = len(self.forms.u), self.excited
        own = self.frequencies[np.abs(self.forms.u[[a, b]]).argmax(axis=1)]
        expected, earlier = float(own.sum() + self.own[0, a] * (a == b)), math.inf
        for size in (*(size for size in SIZES if size < sites), sites):
            found = self._on_patch(size, expected * (1 + OFF_POLE), ITERATION_SHARE * tolerance)
            change = 0.0 if size == sites <= CORE and self.is_whole else abs(found.energy - earlier)
            if change < CHANGE_SHARE * tolerance:
                break
            expected = earlier = found.energy
        return found._replace(error=found.error + change + self._beyond_core(found.amplitudes))

    def _beyond_core(self, amplitudes: Real) -> float:
        i, j = self.bonds.ends[self.bonds.ends.max(axis=1, initial=0) >= CORE].T
        weight = (amplitudes.diagonal()[CORE:] ** 2).sum() + 2 * (amplitudes[i, j] ** 2).sum()
        return float(weight * LESSER_TERMS * np.abs(self.own[0]).max())

    def _on_patch(self, size: int, shift: float, target: float) -> TwoQuanta:
        weights = (self.forms.u[:size] ** 2).sum(axis=0)
        modes = np.flatnonzero(weights > (0.0 if size == len(self.forms.u) else FAINTEST_MODE))
        u, f = self.forms.u[:, modes], self.frequencies[modes]
        a, b = self.excited
        bare = np.outer(u[a], u[b]) + np.outer(u[b], u[a])
        resolvent = _resolvent(f[:, None] + f - shift, self._interaction(size, modes))
        offset, error, state, weight = _heaviest_level(resolvent, bare, target)
        return TwoQuanta(shift + offset, error, u @ state @ u.T, weight)

    def _interaction(self, size: int, modes: Index) -> Interaction:
        core = min(size, CORE)
        forms = Forms._make(part[:core, modes] for part in self.forms)
        first, second, strengths = interaction(self.own[:, :core], forms)
        inside = self.bonds.ends.max(axis=1, initial=0) < core
        i, j = self.bonds.ends[inside].T
        channels = np.column_stack([i, len(first) + np.arange(len(i)), j])
        outer = self.forms.u[core:size, modes]
        strengths = block_diag(strengths, np.diag([*np.zeros(len(i)), *self.own[0, core:size] / 2]))
        np.add.at(strengths, (channels[:, :, None], channels[:, None]), self.bonds.two[inside])
        first, second = (np.vstack([a, forms.u[k], outer]) for a, k in ((first, i), (second, j)))
        return Interaction(first, second, strengths)


def _resolvent(detunings: Real, terms: Interaction) -> Callable[[Real], Real]:
    """(detunings + V)^-1, on states written as symmetric matrices.

    With G = 1 / detunings and V = D^T S D, Woodbury's identity gives it as
    G - G D^T (1 + S D G D^T)^-1 S D G, which inverts a matrix with only a row for each channel.
    """
    channels = terms.channels()
    loops = (channels / detunings[np.triu_indices(len(detunings))]) @ channels.T
    factors = lu_factor(np.eye(len(loops)) + terms.strengths @ loops, check_finite=False)

    def apply(state: Real) -> Real:
        free = state / detunings
        sources = terms.strengths @ ((terms.first @ free) * terms.second).sum(axis=1)
        half = terms.first.T @ (
            lu_solve(factors, sources, check_finite=False)[:, None] * terms.second
        )
        return np.asarray(free - (half + half.T) / detunings)

    return apply


def _heaviest_level(
    resolvent: Callable[[Real], Real], start: Real, target: float
) -> tuple[float, float, Real, float]:
    """By Lanczos' method on (H - E)^-1, the level that has the most weight in `start`: its energy
    above E, the error of that, its state and that weight.
    """
    basis = np.empty((MOST_STEPS + 1, start.size))
    basis[0] = start.ravel() / np.linalg.norm(start)
    projected = np.zeros((MOST_STEPS, MOST_STEPS))
    for steps in range(1, MOST_STEPS + 1):
        known = basis[:steps]
        image = resolvent(known[-1].reshape(start.shape)).ravel()
        projected[steps - 1, :steps] = overlaps = known @ image
        image -= overlaps @ known
        image -= (known @ image) @ known
        rest = float(np.linalg.norm(image))
        is_spent = rest <= np.finfo(float).eps ** 0.75 * np.abs(overlaps).max()
        if is_spent or steps % STEPS_PER_LOOK == 0:
            values, axes = np.linalg.eigh(projected[:steps, :steps])
            best = int(np.abs(axes[0]).argmax())
            error = abs(rest * axes[-1, best]) / values[best] ** 2
            if is_spent or error < target:
                break
        basis[steps] = image / rest
    state = (axes[:, best] @ known).reshape(start.shape)
    return float(1 / values[best]), float(error), state, float(axes[0, best] ** 2)
