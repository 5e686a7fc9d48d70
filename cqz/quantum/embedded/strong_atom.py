"""A strongly anharmonic atom, such as a fluxonium or a charge qubit, beyond the first order.

Its own linear mode and the few that it is most coupled to make a small network, with the response
G = sum_m b_m^2 / (f_m^2 - f^2). In it the atom is solved exactly, as a complex symmetric matrix

    H = 4 EC (n + A)^2 + U(x) + sum_r z_r a_r^+ a_r,      A = sum_r i A_r (a_r - a_r^+).

The poles z_r are those of the network with x held still. What the true network adds is little,
and is taken to first order as in `vacuum.py`.
"""

from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from cqz.accuracy import BASIS, HIGHER_ORDERS
from cqz.arrays import Array, Complex, Real
from cqz.quantum.eigensystem.labels import as_text
from cqz.quantum.eigensystem.mixing import susceptibility, unless_mixed
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.atom import InLevels, UnsuitedError
from cqz.quantum.embedded.embedding import Embedding, own_blocks, without
from cqz.quantum.embedded.poles import FAINT, LinearPoles
from cqz.quantum.embedded.vacuum import Vacuum
from cqz.quantum.estimates import Estimate
from cqz.quantum.solver_choice import EMBEDDED_ATOMS

#: The small network has at most so many modes besides the atom's: a resonator and its filter.
MOST_MODES = 2
#: A level with one photon has parts with three at the fourth order, which is the one sought.
MOST_PHOTONS = 3
#: The atom keeps so many levels beyond the highest that is asked for; and fewer, for the error.
MORE_LEVELS = 22, 17
#: In hertz. The response is differentiated over this step.
STEP = 1e5
#: A transition that has more than this share in modes outside the small network is too mixed.
MOST_SHARED = 0.05
NEWTON_STEPS = 8
#: A level is taken to be mixed with those up to this far above the highest that is asked for.
MIXED_LEVELS = 4


class _Solved(NamedTuple):
    energies: Complex
    #: By the atom's level, the number of photons, and the level of the whole.
    weights: Real
    #: The right eigenvectors, and dx / dt in the same basis.
    states: Complex
    rate: Complex


class StrongAtom:
    """Atom `a`, whose levels up to `highest` may be asked for."""

    def __init__(
        self, vacuum: Vacuum, linear: LinearPoles, labels: tuple[str, ...], a: int, highest: int
    ) -> None:
        self._vacuum, self._a, self._highest = vacuum, a, highest
        self._embedding: Embedding = vacuum.embedding
        self._atom = atom = self._embedding.atoms[a]
        self._rest = cache(self._rest_of)
        others = [m for m in np.argsort(-linear.weights[a]).tolist() if m not in linear.own]
        #: Those of the small network, besides the atom's own.
        self.modes: list[int] = [m for m in others[:MOST_MODES] if linear.weights[a, m] > FAINT]
        self._labels = [labels[m] for m in (linear.own[a], *self.modes)]
        mean = self._embedding.c[a] / len(atom.c)
        squares = 2 * linear.f * (mean @ linear.right[a]) * (mean @ linear.left[a])
        # How it shares its linear mode with other qubits says nothing of their true levels.
        whole, static = (squares[linear.own] @ linear.f[linear.own] ** -k for k in (0, 2))
        f = np.append(np.sqrt(whole / static), linear.f[self.modes])
        b = np.sqrt(np.append(whole, squares[self.modes]))
        self._EC = complex(b @ b) / 8
        # The motions that leave x at rest, and how x pulls on each.
        still = null_space(b[None] + 0j)
        squares, axes = np.linalg.eig(np.linalg.solve(still.T @ still, still.T * f**2 @ still))
        still = still @ axes
        self._z = np.sqrt(squares)
        pulls = (b * f**2) @ still / np.sqrt((still**2).sum(axis=0))
        self._A = pulls / (b @ b) / np.sqrt(2 * self._z**3)

    def _stiffness(self, f: Array) -> Complex:
        """That of the small network. At f = 0 it is made to be the true one's."""
        modes = (2 * self._A**2 * self._z / (self._z**2 - f[:, None] ** 2)).sum(axis=1)
        return np.asarray(self._atom.EL - f**2 * (1 / (8 * self._EC) + modes))

    def _in(self, k: int) -> InLevels:
        return self._embedding.in_levels({self._a: k})

    def _difference(self, f: Array, D: Array) -> Array:
        """From the true network's D at each frequency to its excess over the small one's."""
        calm, c = self._in(0), self._embedding.c[self._a]
        small = 1 / self._stiffness(f) - 1 / calm.bare_stiffness(f)[:, 0]
        return np.asarray(D - small[:, None, None] * np.outer(c, c))

    def _rest_of(self, k: int) -> tuple[complex, float, float]:
        """What the true network adds to level k; the sizes of the terms of that; and the largest
        share that it takes of a transition from there.
        """
        vacuum, a, level, atom = self._vacuum, self._a, self._in(k), self._atom
        nu = 1j * vacuum.nu
        # Seen with the atom in the loop, as the expansion about the small network needs.
        loop = (
            np.eye(self._embedding.width) + vacuum.bare_D[:, a] @ self._in(0).admittance(nu)[:, 0]
        )
        D = np.linalg.solve(loop, self._difference(nu, vacuum.bare_D[:, a].real))
        change = (level.admittance(nu) - self._in(0).admittance(nu))[:, 0]
        terms = list(vacuum.weights * np.einsum("fij,fji->f", D, change))
        counted = self._embedding.fast_variances[a] @ (level.curvatures - self._in(0).curvatures)[0]
        terms = [
            *np.array(terms)[~vacuum.are_fast],
            np.array(terms) @ vacuum.are_fast - counted / 2,
        ]
        terms += list(vacuum.static(level, D[:1]) - vacuum.static(self._in(0), D[:1]))
        size, most = float(np.abs(terms).sum()), 0.0
        for m in range(k):
            currents = np.pad(atom.currents[:, k, m], (0, self._embedding.width - len(atom.c)))
            f = atom.energies[k] - atom.energies[m] + np.array([0, STEP])
            resonant = -currents @ self._difference(f, self._true_D(f)) @ currents.conj()
            most = max(most, shared := abs(resonant[1] - resonant[0]) / STEP)
            terms.append(resonant[0])
            size += abs(resonant[0]) * (1 + shared / max(vacuum.mismatch[a], FAINT))
        return complex(np.sum(terms)), size, most

    def _true_D(self, f: Real) -> Complex:
        """At real frequencies, with the other atoms in their ground states."""
        embedding, a = self._embedding, self._a
        network, c = embedding.seen_by([a], embedding.ground.stiffness), embedding.c[a]
        G = without(
            np.array([own_blocks(network, each, [a])[0] for each in f]), embedding.placeholders[a]
        )
        return np.asarray(G - np.outer(c, c) / self._in(0).bare_stiffness(f)[:, :, None])

    @cached_property
    def _solved(self) -> list[_Solved]:
        """For each of two bases."""
        return [self._diagonalised(self._highest + more) for more in MORE_LEVELS]

    def _diagonalised(self, count: int) -> _Solved:
        # One photon more than is kept, for the square of A.
        atom, every = self._atom, product(range(MOST_PHOTONS + 2), repeat=len(self.modes))
        photons = np.array([each for each in every if sum(each) <= MOST_PHOTONS + 1])
        steps, is_kept = photons[:, None] - photons, photons.sum(axis=1) <= MOST_PHOTONS
        roots = np.sqrt(np.maximum(photons[:, None], photons))
        A = 1j * (np.abs(steps).sum(axis=2) == 1) * ((steps * roots) @ self._A)
        A, squared, photons = A[is_kept][:, is_kept], (A @ A)[is_kept][:, is_kept], photons[is_kept]
        n, kept = atom.charge, np.s_[:count, :count]
        own = (np.diag(atom.energies) + 4 * (self._EC - atom.EC) * n @ n)[kept]
        field = np.diag(photons @ self._z) + 4 * self._EC * squared
        H = np.kron(own, np.eye(len(photons))) + np.kron(np.eye(len(own)), field)
        energies, states = np.linalg.eig(H + 8 * self._EC * np.kron(n[kept], A))
        weights = np.abs(states.reshape(len(own), len(photons), -1)) ** 2
        by_number = photons.sum(axis=1) == np.arange(MOST_PHOTONS + 1)[:, None]
        rate = np.kron(n[kept], np.eye(len(photons))) + np.kron(np.eye(len(own)), A)
        return _Solved(
            energies, np.einsum("np,kpl->knl", by_number, weights), states, 8 * self._EC * rate
        )

    def _level(self, k: int, photon: complex | None = None) -> Estimate:
        """Of the small network: level k, perhaps with a photon of about that frequency."""
        found = []
        for energies, weights, *_ in self._solved:
            level = int(weights[k, 0].argmax())
            if photon is not None:
                rivals = np.argsort(-weights[k, 1])[: len(self.modes)]
                level = int(rivals[np.abs(energies[rivals] - energies[level] - photon).argmin()])
            found.append((complex(energies[level]), weights[..., level].copy()))
        (energy, shares), (rough, _) = found
        own = k, int(photon is not None)
        weight, shares[own] = float(shares[own]), 0.0
        rival = np.unravel_index(shares.argmax(), shares.shape)
        estimate = Estimate(energy, {(BASIS, (self._a, k, photon)): energy - rough}, EMBEDDED_ATOMS)
        return unless_mixed(
            estimate, self._text(*own), weight, (self._text(*rival), float(shares.max()))
        )

    def _text(self, k: int | np.intp, photons: int | np.intp) -> str:
        quanta = zip(self._labels, (int(k), int(photons)), strict=False)
        return as_text(each for each in quanta if each[1])

    def energy(self, k: int) -> Estimate:
        """E_k - E_0. The next order is the rest's effect on the small network's own shifts."""
        rest, size, shared = self._rest(k)
        if shared > MOST_SHARED:
            raise UnsuitedError
        vacuum, exact = self._vacuum, self._level(k) - self._level(0)
        taken = 1 - min(self._solved[0].weights[j, 0].max() for j in range(self._highest + 2))
        unsure = errors.MARGIN * size * (vacuum.mismatch[self._a] + taken) + errors.FLOOR.real
        fast = vacuum.shift(self._embedding.all_in(k), self._embedding.ground).pairs[self._a]
        return (exact + Estimate(rest)).with_error(HIGHER_ORDERS, unsure + 2 * fast)

    def x(self, k: int, m: int) -> Estimate:
        """|<k| x |m>| of two levels, from dx / dt. The rest of the network counts in the error."""
        levels = [self.energy(each) for each in (k, m)]
        if lacking := [each for each in levels if each.value is None]:
            return lacking[0]
        found = []
        for energies, weights, states, rate in self._solved[::-1]:
            rates, steps = np.linalg.solve(states, rate @ states), energies - energies[:, None]
            x = np.sqrt(np.abs(rates * rates.T)) / np.abs(np.where(steps == 0, np.inf, steps))
            own = weights[: self._highest + MIXED_LEVELS, 0].argmax(axis=1)
            found.append(float(x[own[k], own[m]]))
        # The rest mixes the atom's levels as a term of its size would, and takes its share of each.
        _, moved, shared = np.abs([self._rest(each) for each in (k, m)]).max(axis=0)
        slope = susceptibility(x[np.ix_(own, own)], energies[own].real, k, m).slope
        estimate = Estimate(
            found[1], {}, EMBEDDED_ATOMS, None, levels[0].collision or levels[1].collision
        )
        estimate = estimate.with_error(BASIS, found[1] - found[0])
        return estimate.with_error(
            HIGHER_ORDERS, errors.MARGIN * (slope * moved + found[1] * shared)
        )

    def beyond_first_order(self, k: int, pole: complex) -> tuple[Estimate, float]:
        """What a pole of the true network lacks, with the atom in level k; and the share of its
        error that is left, since the small network is not quite the true one.
        """
        level, c, f = self._in(k), self._embedding.c[self._a], pole
        z = np.abs(self._z - pole).argmin()
        for _ in range(NEWTON_STEPS):
            at = np.array([f, f + STEP / 1e3])
            # The factor takes out the nearest pole of the stiffness, which lies beside this root.
            misses = (self._stiffness(at) + level.stiffness(at)[:, 0] @ c @ c) * (at - self._z[z])
            f -= misses[0] * (at[1] - at[0]) / (misses[1] - misses[0])
        lacking = self._level(k, f) - self._level(k) - Estimate(f)
        moved = max(abs(self._rest(j)[0]) for j in range(1, self._highest + 1))
        gaps = np.abs(np.abs(self._atom.energies - self._atom.energies[k]) - pole)
        # The rest moves each transition by about as much as a level, and its strength with it.
        slope = self._couplings[k, :, z] / gaps @ (1 / gaps + 1 / self._atom.spacing)
        unsure = errors.leaning(errors.MARGIN * moved * slope, self._A[[z]] ** 2, np.array([pole]))
        lacking = lacking.with_error(HIGHER_ORDERS, unsure)
        return lacking, moved / self._own_shifts + abs(pole.imag / pole.real)

    @cached_property
    def _couplings(self) -> Real:
        """The squared coupling by level, other level and mode."""
        n = self._atom.charge[: self._highest + 1, :, None]
        return np.asarray(np.abs(8 * self._EC * n * self._A) ** 2)

    @cached_property
    def _own_shifts(self) -> float:
        """The size of the terms by which the small network's modes move a level, at the most."""
        energies = self._atom.energies
        gaps = (energies - energies[: self._highest + 1, None])[..., None] + self._z
        return float((self._couplings / np.abs(gaps)).sum(axis=(1, 2)).max()) + errors.FLOOR.real
