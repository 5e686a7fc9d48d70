"""A drive in the exact levels of a neighbourhood of a chip.

The small network of `neighbourhood.py` gives the Hamiltonian

    H = (n - sum_r w_r q_r)^T M_0^-1 (n - sum_r w_r q_r) / 2 + x^T K(0) x / 2 + sum_j U_j + modes,

where q_r is mode r's momentum over z_r. It is diagonalised in products of each atom's own levels
and each mode's photons. A quantum costs more the less its site matters, up to a limited total.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cqz.accuracy import HIGHER_ORDERS, LOSS
from cqz.arrays import Array, Complex, Real
from cqz.quantum.driven.arrival import Arrival
from cqz.quantum.driven.levels import CosineOperators, DrivenLevels
from cqz.quantum.driven.local_atoms import LocalAtom, local_atom
from cqz.quantum.driven.modulation import Modulation
from cqz.quantum.driven.neighbourhood import SmallNetwork
from cqz.quantum.driven.products import PairTerm, ProductStates, real_if_it_is
from cqz.quantum.eigensystem.labels import DOMINANT, as_text
from cqz.quantum.eigensystem.mixing import unless_mixed
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.kerr_atoms import is_weak
from cqz.quantum.estimates import ZERO, Estimate
from cqz.quantum.solver_choice import NEIGHBOURHOOD

#: One unit of cost stands for this weight of a state. A quantum costs between 1 and the most.
WEIGHT_PER_COST, MOST_COST = 0.03, 3.0
#: A fluxonium's charge joins levels that are this many times as far apart as a transmon's does.
STRONG_REACH = 2.5
#: The cosines of an atom are left alone if the drive does less than this share of its work there.
IDLE = 1e-6

#: A named resonator is fitted from so many linewidths away, where its loss hardly shows, and from
#: at least this share of its frequency.
WIDTHS_AWAY, SHARE_AWAY = 20.0, 5e-3


class Photon(NamedTuple):
    """A resonator that a state names, as a mode of the linearised circuit."""

    label: str
    frequency: float
    linewidth: float
    #: The atom that it is most coupled to, and the modes with which it overlaps.
    atom: int
    overlaps: tuple[str, ...]

    @property
    def offset(self) -> float:
        return max(WIDTHS_AWAY * self.linewidth, SHARE_AWAY * self.frequency)


#: The level of each atom or resonator that is not in its ground state.
Levels = Mapping[int | Photon, int]


class LocalLevels(DrivenLevels):
    """The states may cost up to `budget`. `probe` is a typical frequency of the drive."""

    def __init__(
        self,
        near: SmallNetwork,
        core: Sequence[int],
        photons: Sequence[Photon],
        modulation: Modulation,
        budget: float,
        probe: float,
    ) -> None:
        self._near, self.method, self.directions = near, NEIGHBOURHOOD, near.directions
        self.named, self.collision, self.band = [0], None, near.chip.embedding.linear.network.band
        self.modulation = replace(modulation, energies=modulation.energies[:, near.ports.cosines])
        self.has_modes = near.has_modes
        self._inverse = np.linalg.inv(near.M0)
        self._f, self._g = _normal_modes(near, self._inverse)
        self._sites: list[int | Photon] = [*near.numbers, *[-1] * len(self._f)]
        for each in photons:
            if (
                not (distances := np.abs(self._f - each.frequency)).min(initial=np.inf)
                < each.offset
            ):
                raise UnsuitedError
            self._sites[len(near.atoms) + int(distances.argmin())] = each
        is_core = np.array([site in (*core, *photons) for site in self._sites])
        costs = np.minimum(self._costs(), np.where(is_core, 1.0, MOST_COST))
        self._atoms = [
            local_atom(near, i, int(budget / costs[i]) + 1, is_core[i])
            for i in range(len(near.atoms))
        ]
        sizes = [len(each.energies) for each in self._atoms] + [int(budget) + 1] * len(self._f)
        self._basis = ProductStates(sizes, costs, is_core, budget)
        self._states = self._basis.levels
        energies, self._vectors = np.linalg.eigh(self._hamiltonian())
        self.energies, self._weights = energies - energies[0], np.abs(self._vectors) ** 2
        self.edge = self._basis.is_edge @ self._weights
        self._take_errors([near.numbers.index(a) for a in core])
        for each in photons:
            self._take_errors_of(each)
        self._take_operators(probe)

    def _costs(self) -> Real:
        near = self._near
        held = np.zeros(len(self._f))
        for atom, g, own, weight in zip(
            near.atoms, self._g, near.samples, near.weights, strict=True
        ):
            n = np.abs(atom.charge[:2]).max() * g
            detunings = np.abs(np.array(own)[:, None] - self._f).min(axis=0)
            held = np.maximum(held, weight * n**2 / (n**2 + detunings**2))
        shares = np.maximum([*near.weights, *held], np.finfo(float).tiny)
        costs = np.clip(np.log(shares) / math.log(WEIGHT_PER_COST), 1.0, MOST_COST)
        costs[: len(near.atoms)] /= [1.0 if is_weak(e) else STRONG_REACH for e in near.atoms]
        return np.asarray(costs)

    def _quadrature(self, mode: int) -> Array:
        """a + a^+ in the gauge of the charges, with one photon more than any state has."""
        roots = np.sqrt(np.arange(1.0, self._states[:, len(self._atoms) + mode].max() + 2))
        lowering = np.diag(roots, 1) * (1j if self._near.has_real_waves else 1)
        return np.asarray(lowering + lowering.conj().T)

    def _hamiltonian(self) -> Array:
        atoms, states, K0, count = self._atoms, self._states, self._near.K0, len(self._atoms)
        diagonal = sum(each.energies[states[:, i]] for i, each in enumerate(atoms))
        H = sparse.diags_array(diagonal + states[:, count:] @ self._f, format="csr")
        n = [each.in_gauge(each.atom.charge) for each in atoms]
        x = {i: each.in_gauge(each.atom.position) for i, each in enumerate(atoms) if each.atom.EL}
        q = list(map(self._quadrature, range(len(self._f))))
        for i, own in enumerate(atoms):
            H = H + self._basis.matrix({i: own.in_gauge(own.screened)})
        for i, each in x.items():
            H = H + (K0[i, i] - atoms[i].atom.EL) / 2 * self._basis.matrix({i: each @ each})
        pairs = combinations(range(count), 2)
        terms = [PairTerm((i, j), (self._inverse[i, j] * n[i], n[j])) for i, j in pairs]
        terms += [PairTerm((i, j), (K0[i, j] * x[i], x[j])) for i, j in combinations(x, 2)]
        terms += [
            PairTerm((i, count + r), (g * n[i], q[r])) for (i, r), g in np.ndenumerate(self._g)
        ]
        energies = [each.atom.energies[: len(own)] for each, own in zip(atoms, n, strict=True)]
        energies += [f * np.arange(len(own)) for f, own in zip(self._f, q, strict=True)]
        for term in terms:
            H = H + self._basis.coupling(term, energies)
        return np.asarray(real_if_it_is(H).toarray())

    def _take_errors(self, core: list[int]) -> None:
        near, rows = self._near, []
        for i, each in enumerate(self._atoms):
            is_in = np.arange(len(each.errors))[:, None] == self._states[:, i]
            rows.append(each.errors[:, None] * (is_in @ self._weights))
        floor = errors.FLOOR.real * (self.energies > 0)
        self.errors: dict[str, Real] = {HIGHER_ORDERS: np.vstack([*rows, floor])}
        # An amplitude changes by half the share that is lost.
        doubt = sum(max(near.lost_shares(f)[i] for f in near.samples[i][:2]) / 2 for i in core)
        for i, j in combinations(core, 2):
            f = [near.samples[i][0], near.samples[j][0]]
            # The whole coupling has the paths through other atoms too.
            responses = (
                np.linalg.inv(near.with_others(x, [i, j]))[np.ix_([i, j], [i, j])] for x in f
            )
            whole = sum(abs(np.linalg.inv(each)[0, 1]) for each in responses)
            doubt += sum(abs(near.lacking(each)[i, j]) for each in f) / (whole or 1.0)
        added = max(self._atoms[i].added_share for i in core)
        self.doubts: dict[str, float] = {HIGHER_ORDERS: errors.MARGIN * (doubt + added)}

    def _take_errors_of(self, photon: Photon) -> None:
        """Its pole was fitted from a distance, and is off by the share that the fit is there."""
        near = self._near
        i, counts = near.numbers.index(photon.atom), self._states[:, self._sites.index(photon)]
        f = photon.frequency + np.array([-1, 1]) * photon.offset
        pole = np.ptp([near.stiffness(x)[i, i].real + x**2 * near.M0[i, i] for x in f]) / 2
        misfit = max(abs(near.lacking(x)[i, i].real) for x in f.tolist()) / pole
        # Seen from its offset, a lossy pole differs from a lossless one by the second share.
        for term, share in (HIGHER_ORDERS, misfit), (LOSS, (photon.linewidth / photon.offset) ** 2):
            row = errors.MARGIN * share * photon.offset * counts @ self._weights
            self.errors[term] = np.vstack([*self.errors.get(term, ()), row])
            self.doubts[term] = self.doubts.get(term, 0.0) + errors.MARGIN * share / 4

    def _take_operators(self, probe: float) -> None:
        """Each atom has x or its velocity; and cos(m x) and sin(m x), if the drive moves it."""
        near, modulation = self._near, self.modulation
        arrival, (_, count, harmonics) = near.arrival(probe), modulation.energies.shape
        on_cosines = np.abs(arrival.phases).sum(axis=1) * near.ports.placeholders
        on_cosines += np.abs(modulation.energies).sum(axis=(0, 2)) * near.ports.placeholders
        work = max(on_cosines.max(), np.abs(arrival.forces).max(initial=0.0))
        found = [self._motion(i) for i in range(len(self._atoms))]
        ends = np.cumsum([0, *(len(each.c) for each in near.atoms)])
        #: For each atom whose cosines move: its junctions, and its first operator of those.
        self._moved: list[tuple[LocalAtom, slice, int]] = []
        for i, each in enumerate(self._atoms):
            if on_cosines[own := slice(ends[i], ends[i + 1])].max() > IDLE * work:
                self._moved.append((each, own, len(found)))
                top = each.atom.amplitudes.shape[1] * 2
                for m in range(1, top + 1):
                    wave = each.in_gauge(np.linalg.matrix_power(each.atom.waves[0], m))
                    parts = (wave + wave.conj().T) / 2, (wave - wave.conj().T) / 2j
                    found += [self._basis.matrix({i: part}) for part in parts]
        waves = np.zeros((count, harmonics, len(found)), dtype=complex)
        for each, own, first in self._moved:
            for k, amplitudes in enumerate(each.atom.amplitudes.T):
                waves[own, k, first + 2 * k] = amplitudes
                waves[own, k, first + 2 * k + 1] = 1j * each.atom.c * amplitudes
        positions, velocities = np.zeros((2, count, len(found)))
        for i, atom in enumerate(near.atoms):
            (positions if atom.EL else velocities)[ends[i] : ends[i + 1], i] = atom.c
        self.cosines = CosineOperators(waves, positions, velocities)
        self.operators = np.array([self._between_levels(each) for each in found])

    def _motion(self, i: int) -> sparse.csr_array:
        """x, or on an island dH / dn."""
        if (own := self._atoms[i]).atom.EL:
            return self._basis.matrix({i: own.in_gauge(own.atom.position)})
        atoms, modes = enumerate(self._atoms), enumerate(self._g[i])
        parts = [
            self._inverse[i, j] * self._basis.matrix({j: e.in_gauge(e.atom.charge)})
            for j, e in atoms
        ]
        parts += [
            g * self._basis.matrix({len(self._atoms) + mode: self._quadrature(mode)})
            for mode, g in modes
        ]
        return sparse.csr_array(sum(parts[1:], parts[0]))

    def _between_levels(self, operator: sparse.csr_array) -> Array:
        # With real states, an operator is real or imaginary, and real products are quicker.
        factor = 1j if abs(operator.imag).max() > abs(operator.real).max() else 1
        image = real_if_it_is(operator * (1 / factor)) @ self._vectors
        return np.asarray(factor * (self._vectors.conj().T @ image))

    def name_states(self, states: Sequence[Levels]) -> Estimate | None:
        """It returns the energy of a state that has no level of its own, if there is one."""
        self.named = []
        for state in states:
            quanta = [state.get(site, 0) for site in self._sites]
            if not len(rows := np.flatnonzero((self._states == quanta).all(axis=1))):
                raise UnsuitedError
            shares = self._weights[:, level := int(self._weights[rows[0]].argmax())].copy()
            weight, shares[rows[0]] = float(shares[rows[0]]), 0.0
            rival = self._state_text(int(shares.argmax())), float(shares.max())
            found = unless_mixed(ZERO, self._state_text(rows[0]), weight, rival)
            if found.value is None:
                return found
            self.named.append(level)
            self.collision = self.collision or found.collision
        return None

    def text(self, level: int) -> str:
        state = int(self._weights[:, level].argmax())
        is_clear = self._weights[state, level] > DOMINANT
        return ("" if is_clear else "a mixture with ") + self._state_text(state)

    def _state_text(self, state: int) -> str:
        near = self._near
        names = [near.chip.embedding.name_of(a) for a in near.numbers]
        for site, f in zip(self._sites[len(names) :], self._f, strict=True):
            names.append(
                site.label if isinstance(site, Photon) else f"(a mode at {f / 1e9:.3g} GHz)"
            )
        counts = Counter(dict(zip(names, self._states[state].tolist(), strict=True)))
        return as_text((+counts).items())

    def arrival(self, f: float) -> Arrival:
        return self._near.arrival(f)

    def lacking(self, f: float) -> Complex:
        return self._near.lacking(f)

    def other_terms(self, x: Real, factors: Complex) -> Real:
        """The currents I of an atom's junctions move its loop, which adds -I^T D I / 2."""
        terms = np.zeros((*x.shape, len(self.operators)))
        for each, own, first in self._moved:
            atom, count = each.atom, 4 * each.atom.amplitudes.shape[1] + 1
            k, D = np.arange(1, count // 4 + 1), each.screening
            grid = 2 * math.pi * np.arange(count)[:, None, None] / count
            slopes = k * atom.amplitudes * np.exp(1j * k * atom.c[:, None] * grid)
            still = slopes.imag.sum(axis=2) - atom.forces
            change = (slopes * (factors[..., None, own, : len(k)] - 1)).imag.sum(axis=-1)
            c = np.fft.rfft(-(change @ D * (still + change / 2)).sum(axis=-1))[..., 1:] / count
            terms[..., first : first + count - 1 : 2] = 2 * c.real
            terms[..., first + 1 : first + count : 2] = -2 * c.imag
        return terms


def _normal_modes(near: SmallNetwork, inverse: Array) -> tuple[Real, Real]:
    """The modes' frequencies with the atoms' charges at zero, and g in the terms g n (a + a^+)."""
    squares, axes = np.linalg.eigh(np.diag(near.z**2) + near.w.T @ inverse @ near.w)
    return np.sqrt(squares), -inverse @ near.w @ axes / np.sqrt(2 * np.sqrt(squares))
