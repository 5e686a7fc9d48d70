"""The few atoms of a chip that matter to some of them, and a small network for all the rest.

Between those atoms' variables x, the true network has the stiffness K(f) = K(0) - f^2 M(f). Its
resonators, lines and other qubits make the mass M depend on the frequency, and are replaced by

    M(f) = M_0 + sum_r w_r w_r^T / (z_r^2 - f^2).

The modes z_r come from Loewner's matrices (Mayo and Antoulas, Linear Algebra Appl. 425, 634), and
give M its true value and slope at the atoms' transitions. That takes a few solutions of the nodal
equations, and no mode of the chip.
"""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np
from scipy.linalg import block_diag, eigh

from cqz.arrays import Complex, Real
from cqz.modes.damped.ports import PortEquations
from cqz.quantum.driven.arrival import Arrival, CosinePorts
from cqz.quantum.driven.modulation import Sources
from cqz.quantum.embedded.atom import InLevels, UnsuitedError
from cqz.quantum.embedded.chip import EmbeddedChip
from cqz.quantum.embedded.embedding import FAST, STATIC

#: M is differentiated over twice this share of a frequency, and two within `SAME` count as one.
STEP, SAME = 2e-5, 1e-3
#: Below this share of an atom's level spacing, M would be lost in the rounding of K(0).
LOWEST = 0.3
#: A transition counts if its charge squared is this share of the strongest. So many do at most.
STRONG, MOST_TRANSITIONS = 0.03, 4


def seen_by(chip: EmbeddedChip, atoms: Sequence[int]) -> PortEquations:
    """The network with placeholders for those atoms, and all others in their ground states."""
    return chip.embedding.seen_by(atoms, chip.stiffness({}))


def transitions(chip: EmbeddedChip, a: int, highest: int) -> list[float]:
    """The frequencies of the atom's strongest, from the levels up to `highest`. First comes f01."""
    atom = chip.embedding.atoms[a]
    strengths = np.triu(np.abs(atom.charge[: highest + 1]) ** 2, 1)
    lower, upper = np.nonzero(strengths > STRONG * strengths.max())
    found = [atom.f01, *(atom.energies[upper] - atom.energies[lower])[(lower > 0) | (upper > 1)]]
    return [max(float(f), LOWEST * atom.spacing) for f in found[:MOST_TRANSITIONS]]


def importances(chip: EmbeddedChip, core: Sequence[int], frequencies: Sequence[float]) -> Real:
    """Each atom's largest (g / detuning)^2: the quanta that it holds for each one in the core."""
    atoms, width, ports = chip.embedding.atoms, chip.embedding.width, seen_by(chip, core)
    readings = chip.embedding.readings()
    spreads = np.abs([each.x(0, 1) for each in atoms])
    columns = (width * np.array(core)[:, None] + np.arange(width)).ravel()
    forces = ports.forces(columns) @ block_diag(*readings[list(core), :, None])
    found = np.zeros(len(atoms))
    for f in frequencies:
        x = np.einsum("ai,aic->ac", readings, ports.phases(ports.factor(f).right(forces)))
        x /= spreads[:, None]
        found = np.maximum(found, (np.abs(x @ np.linalg.inv(x[list(core)])) ** 2).max(axis=1))
    return np.minimum(found, 1.0)


class SmallNetwork:
    """`weights` has the importance of each atom, and `highest` the top level of each in the core.

    The small network gets each mode that holds the share `least` of a transition of the core,
    or of a motion at the frequencies `beside` the resonators that are named.
    """

    def __init__(
        self,
        chip: EmbeddedChip,
        weights: Mapping[int, float],
        highest: Mapping[int, int],
        beside: Sequence[float],
        sources: Sources,
        least: float,
    ) -> None:
        embedding, self.chip, self.numbers = chip.embedding, chip, list(weights)
        self.has_modes = least < np.inf
        self.atoms = atoms = [embedding.atoms[a] for a in weights]
        self.weights: Real = np.array(list(weights.values()))
        cosines = [j for a in weights for j in embedding.members[a].tolist() if j >= 0]
        equations = embedding.ports.equations
        self.ports = CosinePorts(equations, seen_by(chip, self.numbers).solve, cosines, sources)
        self.directions: Real = block_diag(*(each.reading[:, None] for each in atoms))
        fast = chip.vacuum.bare_D[np.flatnonzero(chip.vacuum.are_fast)[0]].real
        own = (fast[a, : len(e.c), : len(e.c)] for a, e in zip(weights, atoms, strict=True))
        #: What responds at once, as a SQUID's loop does. It is no part of K.
        self._stray: Real = block_diag(*own)
        self.arrival = cache(self._arrival)
        has_inductor = np.array([bool(each.EL) for each in atoms])
        static = self.arrival(1j * STATIC * atoms[0].spacing).stiffness.real
        self.K0: Real = (static + static.T) / 2 * np.outer(has_inductor, has_inductor)
        #: By atom, the frequencies of its transitions, as the network pulls them.
        self.samples = [
            [f + self.pulls[i] for f in transitions(chip, a, highest.get(a, 0))]
            for i, a in enumerate(weights)
        ]
        of_atoms = (f for i, a in enumerate(weights) if a in highest for f in self.samples[i])
        of_core = sorted([*of_atoms, *beside])
        apart = [f for k, f in enumerate(of_core) if not k or f > (1 + SAME) * of_core[k - 1]]
        #: z_r, and w_r as columns.
        self.z, self.w = self._modes(np.array(apart), least)
        rests = np.array([self._mass(own[0]) - self._of_modes(own[0]).real for own in self.samples])
        rows = rests[range(len(atoms)), range(len(atoms))]
        self.M0: Real = (rows + rows.T) / 2
        if np.linalg.eigvalsh(self.M0).min() <= 0:
            raise UnsuitedError

    def _arrival(self, f: complex) -> Arrival:
        return self.ports.arrival(f, self.directions, np.zeros(len(self._stray)), self._stray)

    @cached_property
    def pulls(self) -> Real:
        """About how far the network moves each atom's transitions."""
        found = np.zeros(len(self.atoms))
        for i, atom in enumerate(self.atoms):
            if atom.f01 > LOWEST * atom.spacing:
                lacking = self.arrival(atom.f01).stiffness[i, i].real - atom.EL
                found[i] = abs(atom.x(0, 1)) ** 2 * (lacking + atom.f01**2 / (8 * atom.EC))
        return found

    def _mass(self, f: complex) -> Real:
        M = ((self.K0 - self.arrival(f).stiffness) / f**2).real
        return np.asarray((M + M.T) / 2)

    def _of_modes(self, f: complex) -> Complex:
        return np.asarray(self.w / (self.z**2 - f**2 + 0j) @ self.w.T)

    def stiffness(self, f: complex) -> Complex:
        """That of the small network."""
        return np.asarray(self.K0 - f**2 * (self.M0 + self._of_modes(f)))

    def with_others(self, f: complex, left_out: Sequence[int]) -> Complex:
        """The same with the atoms in their ground states, but for those that are `left_out`."""
        calm = self.calm
        own = np.einsum("ai,aij,aj->a", calm.c, calm.stiffness(np.array([f]))[0], calm.c)
        own[list(left_out)] = 0
        return np.asarray(self.stiffness(f) + np.diag(own))

    @cached_property
    def calm(self) -> InLevels:
        """These atoms in their ground states."""
        return self.chip.embedding.in_levels(dict.fromkeys(self.numbers, 0))

    @cached_property
    def has_real_waves(self) -> bool:
        """With no offset charge the states are real in the phases, and else perhaps in charge."""
        return not any(each.ng for each in self.atoms)

    def lacking(self, f: float) -> Complex:
        return self.arrival(f).stiffness - self.stiffness(f)

    def lost_shares(self, f: float) -> Real:
        """For each atom, the share of a transition at f that the small network has wrong."""
        slopes = (self.lacking(f * (1 + STEP)) - self.lacking(f * (1 - STEP))) / (2 * STEP * f)
        return np.asarray(np.abs(slopes.diagonal()) / (2 * f * self.M0.diagonal()))

    def _modes(self, f: Real, least: float) -> tuple[Real, Real]:
        """With s = f^2, N(s) = (M(s) - M(s_0)) / (s - s_0) is a sum of poles with no constant.

        Its divided differences L are the overlaps of the modes' responses at two frequencies, and
        those of s N are the same with z^2. So z^2 are their eigenvalues, as in Ritz's method.
        """
        unit, count = f.mean(), len(self.atoms)
        M0, s = self._mass(1j * unit), (f / unit) ** 2
        scale = np.sqrt(np.outer(M0.diagonal(), M0.diagonal()))
        below, above = (
            np.array([(self._mass(x) - M0) / scale / ((x / unit) ** 2 + 1) for x in f * factor])
            for factor in (1 - STEP, 1 + STEP)
        )
        N, steps = (below + above) / 2, s[:, None] - s + np.eye(len(s))
        L = (N[:, None] - N) / steps[..., None, None]
        L[range(len(s)), range(len(s))] = (above - below) / (4 * STEP * s[:, None, None])
        shifted = N[:, None] + s[:, None, None] * L
        L, shifted = (e.swapaxes(1, 2).reshape(len(s) * count, -1) for e in (L, shifted))
        chosen = _pivots(L, np.outer(s * (s + 1), self.weights).ravel(), least)
        if not chosen:
            return np.zeros(0), np.zeros((count, 0))
        own = np.ix_(chosen, chosen)
        squares, axes = eigh(shifted[own], L[own])
        # Modes far above the atoms are a part of M_0.
        kept = (squares > 0) & (squares < (FAST * max(e.spacing for e in self.atoms) / unit) ** 2)
        w = N.reshape(-1, count)[chosen].T @ axes[:, kept] * np.sqrt(squares[kept] + 1)
        return unit * np.sqrt(squares[kept]), unit * np.sqrt(M0.diagonal())[:, None] * w


def _pivots(gram: Real, weights: Real, least: float) -> list[int]:
    """Cholesky's: in turn the vector that adds most, while it adds more than `least`."""
    rest, chosen = gram.copy(), list[int]()
    while (sizes := weights * rest.diagonal()).max() > least:
        chosen.append(k := int(sizes.argmax()))
        rest -= np.outer(rest[k], rest[k]) / rest[k, k]
    return chosen
