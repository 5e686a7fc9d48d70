"""The exchange coupling g on a chip of transmons, between the bare states of `exchange`.

In the modes' operators, atom a's bare one is sum_m A_am c_m + B_am c_m^+, and u = A + B.
Only an island's junctions change its charge, so A = u (1 + f_a / f_m) / 2, with f_a its bare
frequency. The ground state holds virtual pairs, and with those the overlap of mode m's level with
the bare state is A - B B^T A.

Two quanta have the products of two such overlaps, but for what the anharmonicity changes where
both are in one atom.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from cqz.arrays import Complex, Real
from cqz.quantum.eigensystem.mixing import exchange, pair_of_levels, unless_leaking
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.transmons import Transmons, estimate
from cqz.quantum.estimates import Estimate

#: A smooth ratio whose terms vanish together is taken this share of f01 off the real axis.
OFF_AXIS = 1e-3


class Couplings:
    def __init__(self, chip: Transmons) -> None:
        self._chip, self._f = chip, chip.poles.f

    @cached_property
    def _lowest(self) -> Real:
        """By atom and mode, the share of u that is the 0-1 transition's."""
        rotating, count = self._chip.kerr.rotating, len(self._chip.own)
        return np.array([rotating(np.full(count, each.real)).real for each in self._f]).T

    @cached_property
    def _parts(self) -> tuple[list[Complex], Real]:
        """That part of u, for the right and the left vectors; and f_a / f_m.

        The sum rules for x give each bare state's frequency, and the size of its own x_01.
        """
        weights = self._chip.weights * self._lowest**2
        # A higher transition that is near a mode takes over its amplitude.
        weights[np.abs(self._lowest) > 2] = 0
        up, down = ((weights @ self._f**power).real for power in (1, -1))
        factors = self._lowest / (up * down)[:, None] ** 0.25
        return [u * factors for u in self._chip.amplitudes], np.sqrt(up / down)[
            :, None
        ] / self._f.real

    @cached_property
    def _beyond(self) -> Real:
        """The share of each atom's response that comes from no mode in the band."""
        kerr = self._chip.kerr
        return np.asarray(2 * kerr.f01 * np.abs(kerr.beyond_the_poles(self._f, self._chip.weights)))

    def of_atoms(self, first: int, second: int) -> Estimate:
        chip, atoms = self._chip, [first, second]
        shares = np.abs(chip.weights[atoms])
        shares /= shares.sum(axis=1, keepdims=True)
        levels, side, held = pair_of_levels(shares)
        (right, left), ratios = self._parts
        f, has_inductor = self._f[levels], np.array([[bool(e.EL)] for e in chip.embedding.atoms])

        def found(u: Complex, other: Complex, ratios: Real) -> tuple[float, float]:
            A, B = u[:, levels] * (1 + ratios[:, levels]) / 2, (1 - ratios) / 2
            virtual = (u[atoms] * B[atoms]) @ (other * B).T @ A
            return float(exchange(A[atoms] - virtual, f.real)), float(exchange(A[atoms], f.real))

        # Where an inductor couples an atom, A is u (1 + f_m / f_a) / 2 instead.
        (g, plain), *others = (
            found(*sides, each)
            for sides in ((right, left), (left, right))
            for each in (ratios, np.where(has_inductor, 1 / ratios, ratios))
        )
        apart, mean = abs(f[0] - f[1]), abs(f.mean())
        anharmonic = float(np.abs(chip.kerr.alpha).max() / mean)
        unsure = self._lacking(atoms, mean) * apart / mean / 8 + abs(f.imag).sum() / mean
        # The two levels' amplitudes in each other's atom may nearly cancel in g.
        size = max(g, apart * np.sqrt(shares[:, levels].min(axis=1)).mean())
        error = errors.MARGIN * (size * unsure + anharmonic**2 * abs(g - plain))
        error += apart * self._paths(atoms)
        error += max(abs(g - each) for each, _ in others) + errors.FLOOR.real
        shares[side, levels] = 0
        rival = chip.text(int(shares[side].argmax())), float(shares[side].max())
        return unless_leaking(estimate(g, error), chip.text(chip.own[atoms[side]]), held, rival)

    def _lacking(self, atoms: list[int], f: float) -> float:
        """Modes beyond the band, and the vacuum's part, are missing from the sum rules. They move a
        bare f_a by half their share, and the ratio of two amplitudes by a quarter of that.
        """
        anharmonic = np.abs(self._chip.kerr.alpha).max() / f
        return float((self._beyond + anharmonic * self._chip.vacuum.mismatch)[atoms].sum())

    def of_pairs(self, first: Sequence[int], second: Sequence[int]) -> Estimate:
        """Between two states of two quanta, each given by the atoms that hold those."""
        chip, states, atoms = self._chip, (first, second), sorted({*first, *second})
        if any(chip.embedding.atoms[a].EL for a in atoms):
            raise UnsuitedError
        modes = [chip.own[list(each)].tolist() for each in states]
        levels = [chip.level(*modes[0], tuple(modes[1]), rank) for rank in (0, 1)]
        E = np.array([self._f[modes[0]].sum() + level.interaction for level in levels])
        (right, left), ratios = self._parts
        A, B = right * (1 + ratios) / 2, (1 - ratios) / 2
        plain = dict(zip(atoms, A[atoms], strict=True))
        rows = {a: A[a] - (right[a] * B[a]) @ (left * B).T @ A for a in atoms}

        factors = np.array([self._factors(*each, E.real) for each in (states, states[::-1])])
        found, rough = (
            factors * [[each.state.onto(own[a], own[b]) for each in levels] for a, b in states]
            for own in (rows, plain)
        )
        g, without_pairs = (float(exchange(each, E.real)) for each in (found, rough))
        apart, mean = abs(E[0] - E[1]), abs(E.mean()) / 2
        anharmonic = float(np.abs(chip.kerr.alpha).max() / mean)
        # The quanta that are exchanged differ by up to this much.
        spread = apart + float(np.ptp(self._f[chip.own[atoms]].real))
        unsure = self._lacking(atoms, mean) * spread / mean / 8 + np.abs(E.imag).sum() / mean
        unsure += anharmonic * chip.vacuum.mismatch[atoms].sum()
        # The paths through the modes may nearly cancel in g.
        pairs = [list(each) for each in combinations(atoms, 2)]
        paths = (np.abs(A[a] * A[b]) @ np.abs(self._f - self._f[chip.own[a]]) for a, b in pairs)
        left_out = sum(each.virtual for each in levels) + anharmonic * abs(g - without_pairs)
        # Off resonance the anharmonicity changes the overlaps by a counter-rotating path too.
        counter = sum(np.abs(right[a] * B[a] * right[b] * B[b]).sum() for a, b in pairs)
        left_out += 4 * anharmonic * counter * apart
        error = errors.MARGIN * (max(g, *paths) * unsure + left_out) + errors.FLOOR.real
        error += apart * sum(map(self._paths, pairs))
        held = (np.abs(found) ** 2).sum(axis=1)
        side, asked = int(held.argmin()), [tuple(sorted(each)) for each in modes]
        rivals = (each.state.leading(asked) for each in levels)
        rival = chip.text(*max(rivals)[1]), float(1 - held[side])
        return unless_leaking(estimate(g, error), chip.text(*modes[side]), held[side], rival)

    def _factors(self, state: Sequence[int], other: Sequence[int], E: Real) -> Real:
        """What turns <0| b b' |level> into the overlap with a bare state, at each level's energy.

        To first order in a charge coupling g, the bare level 2 of atom a has the amplitude
        g n_12 / n_01 / (d - alpha), with d = E - 2 f01. The levels of two quanta give
        sqrt(2) g (1 + U s) / (d - U), where u / A = 1 + s d for the quantum that arrives.
        """
        kerr, atoms = self._chip.kerr, self._chip.embedding.atoms
        (a, b), count = state, len(atoms)

        def s(a: int, d: float) -> float:
            # It is smooth at d = 0, where it is taken a little off the axis.
            f = kerr.f01[a] * (1 + 1j * OFF_AXIS) + d
            ratio = 2 / (1 + kerr.f01[a] / f) / kerr.rotating(np.full(count, f))[a]
            return float(((ratio - 1) / (f - kerr.f01[a])).real)

        def of_second_level(d: float) -> float:
            at = d + 1j * OFF_AXIS * kerr.f01[a]
            U = 1 / kerr.bare_inverse_U(np.full(count, 2 * kerr.f01[a] + at))[a]
            ratio = abs(atoms[a].charge[1, 2] / atoms[a].charge[0, 1]) / 2
            return float(ratio * ((at - U) / (at - kerr.alpha[a]) / (1 + U * s(a, d))).real)

        f = self._f[self._chip.own].real
        if a == b:
            return np.array([of_second_level(each - 2 * f[a]) for each in E])
        if other[0] == other[1] and other[0] in state:
            # The quantum that leaves has the energy which the level gives it, and not its mode's.
            a, alpha = other[0], kerr.alpha[other[0]]
            own = 1 + alpha * s(a, f[list(state)].sum() - 2 * f[a])
            return np.array([(1 + alpha * s(a, each - 2 * f[a])) / own for each in E])
        return np.ones(2)

    def _paths(self, atoms: list[int]) -> float:
        """A bound on the overlaps that are not known: B B^T A through a resonator's own bare
        state, and all of B B^T where an inductor couples.
        """
        chip, ((right, left), ratios) = self._chip, self._parts
        u = np.sqrt(np.abs(right * left))
        B, is_resonator = u * np.abs(1 - ratios) / 2, ~np.isin(np.arange(len(self._f)), chip.own)
        through = (B[atoms][:, chip.own] @ B[:, is_resonator]) * u[atoms[::-1]][:, is_resonator]
        has_inductor = any(chip.embedding.atoms[a].EL for a in atoms)
        return float(through.sum() + errors.MARGIN * has_inductor * B[atoms[0]] @ B[atoms[1]])

    def to_mode(self, a: int, k: int) -> Estimate:
        """Between an island and a resonator, whose level holds g / detuning of the bare qubit."""
        chip, own = self._chip, self._chip.own[a]
        if chip.embedding.atoms[a].EL or any(chip.energy(each).value is None for each in (k, own)):
            raise UnsuitedError
        weights, f, f01, lowest = chip.weights[a], self._f[k], self._f[own], self._lowest[a, k]
        ratios = self._parts[1][a]
        slope = np.sqrt(weights[k] / weights[own]) * (1 + ratios[k]) / (1 + ratios[own])
        slope *= lowest / self._lowest[a, own]
        g = abs(slope * (f - f01) / (1 + slope**2))
        # The qubit mixes the resonator with any that is close to it.
        others = np.setdiff1d(np.arange(len(weights)), [k, own])
        mixing = np.abs(weights[others] * (f - f01) / (self._f[others] - f)).sum()
        # A path through another atom has a detuning of its own, which differs for the two levels.
        paths = np.sqrt(np.abs(chip.weights[:, own] * chip.weights[:, k] / (weights[k] or 1.0)))
        unsure = np.delete(paths, a).sum() + (1 - lowest) ** 2
        # The bare state rests on the capacitance that counts as the atom's own, and loss turns it.
        unsure += chip.vacuum.mismatch[a] * abs(f - f01) / abs(f + f01)
        unsure += np.angle(slope**2) ** 2 / 8 + abs(f.imag / (f - f01)) ** 2
        return estimate(g, errors.MARGIN * g * (mixing + unsure) + errors.FLOOR.real)
