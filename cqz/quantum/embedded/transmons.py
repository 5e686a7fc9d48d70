"""A chip whose atoms are all weakly anharmonic: its levels of one and of two quanta."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from cqz.accuracy import HIGHER_ORDERS
from cqz.arrays import Complex, Index, Real
from cqz.quantum.eigensystem.labels import as_text
from cqz.quantum.eigensystem.mixing import unless_mixed
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.atom import InLevels, UnsuitedError
from cqz.quantum.embedded.kerr_atoms import KerrAtoms
from cqz.quantum.embedded.pairs import QuantumPairs
from cqz.quantum.embedded.poles import Followed, LinearPoles
from cqz.quantum.embedded.vacuum import Vacuum
from cqz.quantum.estimates import Estimate
from cqz.quantum.solver_choice import EMBEDDED_ATOMS

#: A dispersion below this share of f01 is too near to rounding for its change to be told.
ROUNDING = 1e-11


class Transmons:
    """Modes are numbered as in `linear`. Values are complex, with minus half a linewidth as their
    imaginary part, and so are their errors.
    """

    def __init__(
        self, vacuum: Vacuum, kerr: KerrAtoms, linear: LinearPoles, labels: tuple[str, ...]
    ) -> None:
        self.embedding = embedding = vacuum.embedding
        self.vacuum, self.kerr, self._labels = vacuum, kerr, labels
        modes = np.arange(len(linear.f))
        guesses = linear.guesses(kerr.stiffness(kerr.f01[None])[0], modes)
        poles = linear.followed(embedding.network_with(kerr.stiffness), modes, *guesses[:2])
        # Modes that the linearised circuit mixes may have changed places.
        weights = kerr.amplitudes(poles.right) * kerr.amplitudes(poles.left)
        own = linear_sum_assignment(np.abs(weights), maximize=True)[1]
        modes[np.setdiff1d(own, linear.own)], modes[linear.own] = np.setdiff1d(linear.own, own), own
        #: The mode of each atom.
        self.own: Index = linear.own
        self.poles = Followed._make(each[..., modes] for each in poles)
        right, left = map(kerr.amplitudes, (self.poles.right, self.poles.left))
        sizes = [np.abs(each).max(axis=0) + np.finfo(float).tiny for each in (right, left)]
        #: Times the poles' right amplitudes, it gives the phases <0| phi |1> of normalised states.
        self.balance: Real = np.sqrt(sizes[1] / sizes[0])
        right, left = right * self.balance, left / self.balance
        #: u_am, of the right and of the left eigenvectors.
        self.amplitudes: tuple[Complex, Complex] = right, left
        #: u_am^2, by atom and mode.
        self.weights: Complex = right * left
        inverse_U = kerr.inverse_U(self.poles.f, self.weights)
        self.pairs = QuantumPairs(self.poles.f, right, left, self.own, kerr.alpha, inverse_U)
        self.interaction, self.level = cache(self._interaction), cache(self.pairs.level)

    @cached_property
    def _errors(self) -> errors.AtomErrors:
        kerr, known = self.kerr, (self.embedding, self.vacuum)
        first = errors.of_a_shift(kerr.lamb, *known)
        # The constant that stands for Lambda_1 is exact at f01, and varies as U does.
        away = np.abs(self.poles.f.real / kerr.f01[:, None] - 1)
        varying = errors.MARGIN * kerr.lamb.size * np.abs(kerr.alpha) / kerr.f01
        by_atom = first[:, None] + varying[:, None] * away
        of_modes = (errors.sizes(self.weights) * by_atom).sum(axis=0) + (1 + 1j) * self.poles.steps
        second = errors.of_a_shift(kerr.second_level[1], *known)
        moves = np.abs(self.poles.f[self.own] - kerr.f01) + kerr.lamb.size
        mismatch = self.vacuum.mismatch
        return errors.AtomErrors(kerr.f01, kerr.alpha, mismatch, moves, second, of_modes)

    @property
    def frequency_errors(self) -> Complex:
        return self._errors.of_modes

    def text(self, *poles: int) -> str:
        return as_text((self._labels[k], poles.count(k)) for k in dict.fromkeys(poles))

    def energy(self, k: int) -> Estimate:
        found = estimate(self.poles.f[k], self._errors.of_modes[k] + errors.FLOOR)
        in_atoms = np.abs(self.weights[:, k])
        if k in self.own:
            # Either the level lies in other atoms, or the atom in other levels.
            shares = np.abs(self.weights[self.own.tolist().index(k)])
            shares = shares / shares.sum()
            weight, shares[k] = shares[k], 0.0
            rival = int(shares.argmax()), float(shares.max())
        else:
            in_atoms *= self.poles.f[k].real / self.kerr.f01
            weight = 1 - min(float(in_atoms.sum()), 1.0)
            rival = int(self.own[in_atoms.argmax()]), float(in_atoms.max())
        return unless_mixed(found, self.text(k), weight, (self.text(rival[0]), rival[1]))

    def _interaction(self, m: int, n: int) -> Estimate:
        """E(11) - E(10) - E(01) + E(00), or for one mode taken twice its anharmonicity."""
        singles = [self.energy(mode) for mode in (m, n)]
        if lacking := [each for each in singles if each.value is None]:
            return lacking[0]
        level = self.level(m, n)
        found = estimate(
            level.interaction, errors.of_two_quanta(level, m, n, self.pairs, self._errors)
        )
        rival = self.text(*level.rival[0]), level.rival[1]
        found = unless_mixed(found, self.text(m, n), level.weight, rival)
        return replace(
            found, collision=found.collision or singles[0].collision or singles[1].collision
        )

    def two_hops(self, a: int, k: int) -> float:
        """How far level k of an atom may move as two of its quanta hop to other qubits.

        That is of fourth order in the couplings, and counts only near a resonance. At one it
        raises `UnsuitedError`, since the state then has no level of its own.
        """
        f, own = self.poles.f[self.own].real, self.embedding.atoms[a].energies
        first, second = own[k - np.arange(2)] - own[k - np.arange(1, 3)] + f[a] - own[1]
        g = np.abs(self.amplitudes[0][a, self.own] * (f - f[a]))
        amplitudes = g / (np.abs(first - f) + errors.FLOOR.real)
        hops = np.outer(amplitudes, g) * math.sqrt(k * (k - 1))
        hops += hops.T
        distances = np.abs(first + second - f[:, None] - f - np.diag(self.kerr.alpha))
        # A distance is known only to the shifts that single hops give the two states.
        shifts = k * amplitudes * g
        if (distances < errors.MARGIN * hops + shifts[:, None] + shifts)[hops > 0].any():
            raise UnsuitedError
        distances -= k * self._errors.moves[a] + shifts.sum()
        return float((hops**2 / np.maximum(distances, hops + errors.FLOOR.real)).sum())

    def sharing_error(self, mode: int, levels: Mapping[int, int]) -> complex:
        return errors.of_sharing(self.pairs, self._errors, levels, mode)

    def dispersion(self, a: int) -> Estimate:
        """The largest change of f01 with the offset charges, to which each atom adds its share."""
        bare, (factors, shares) = self._dispersions[0], self.tunnelling
        parts = np.abs(bare * factors * self.weights[:, self.own[a]].real)
        # A neighbour's second level, which disperses far more, has a counter-rotating part in it.
        right, left = self.amplitudes
        virtual = np.abs(right @ left[a]) ** 2 * (np.arange(len(bare)) != a) @ self._dispersions[2]
        return estimate(parts.sum(), parts @ shares + errors.MARGIN * virtual + errors.FLOOR.real)

    @cached_property
    def tunnelling(self) -> tuple[Real, Real]:
        """The factor by which the network changes each atom's tunnelling between its wells, and
        its relative error. It is exponential in the action, whose change the first order gives.
        """
        exponents, atoms = self._dispersions[1], range(len(self.own))
        shared = np.abs(1 - self.weights[atoms, self.own])
        shares = errors.MARGIN * (exponents**2 + shared / 4 + self.vacuum.mismatch)
        return np.exp(exponents), shares

    @cached_property
    def _dispersions(self) -> tuple[Real, Real, Real]:
        """Each atom's own between the offsets 0 and 1/2; its relative change to first order in the
        network; and the size of that of its second level.
        """
        kerr, atoms, width = self.kerr, self.embedding.atoms, self.embedding.width
        pulls = (self.poles.f[self.own].real - kerr.f01 - kerr.lamb.value) / kerr.x01**2
        bare, shifts, second = np.zeros((3, len(atoms)))
        for sign, ng in ((1, 0.0), (-1, 0.5)):
            moved = [atom if atom.ng == ng or atom.EL else replace(atom, ng=ng) for atom in atoms]
            levels = (InLevels(moved, [k] * len(moved), width) for k in (1, 0))
            bare += sign * np.array([atom.f01 for atom in moved])
            second += sign * np.array([atom.energies[2] for atom in moved])
            # The pull of the other modes goes as the square of the 0-1 current.
            currents = np.abs([atom.c @ atom.currents[:, 0, 1] for atom in moved]) ** 2
            known = np.abs([atom.c @ atom.currents[:, 0, 1] for atom in atoms]) ** 2
            shifts += sign * (
                self.vacuum.shift(*levels).value + pulls * kerr.x01**2 * currents / known
            )
        is_seen = np.abs(bare) > ROUNDING * kerr.f01
        exponents = np.divide(shifts, bare, out=np.zeros(len(bare)), where=is_seen).clip(-1, 1)
        return bare, exponents, np.abs(second)


def estimate(value: complex, error: complex) -> Estimate:
    return Estimate(value, method=EMBEDDED_ATOMS).with_error(HIGHER_ORDERS, error)
