"""The exchange coupling g on a chip of transmons, between the bare states of `exchange`.

In the modes' operators, atom a's bare one is sum_m A_am c_m + B_am c_m^+, and u = A + B.
Only an island's junctions change its charge, so A = u (1 + f_a / f_m) / 2, with f_a its bare
frequency. The ground state holds virtual pairs, and with those the overlap of mode m's level with
the bare state is A - B B^T A.
"""

from functools import cached_property

import numpy as np

from cqz.arrays import Complex, Real
from cqz.quantum.eigensystem.mixing import exchange, pair_of_levels, unless_leaking
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.transmons import Transmons, estimate
from cqz.quantum.estimates import Estimate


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
        apart, mean, mismatch = abs(f[0] - f[1]), abs(f.mean()), chip.vacuum.mismatch[atoms]
        anharmonic = float(np.abs(chip.kerr.alpha).max() / mean)
        # Modes beyond the band, and the vacuum's part, are missing from the sum rules. They move a
        # bare f_a by half their share, and the ratio of two amplitudes by a quarter of that.
        lacking = self._beyond[atoms].sum() + anharmonic * mismatch.sum()
        unsure = lacking * apart / mean / 8 + abs(f.imag).sum() / mean
        # The two levels' amplitudes in each other's atom may nearly cancel in g.
        size = max(g, apart * np.sqrt(shares[:, levels].min(axis=1)).mean())
        error = errors.MARGIN * (size * unsure + anharmonic**2 * abs(g - plain))
        error += apart * self._paths(atoms)
        error += max(abs(g - each) for each, _ in others) + errors.FLOOR.real
        shares[side, levels] = 0
        rival = chip.text(int(shares[side].argmax())), float(shares[side].max())
        return unless_leaking(estimate(g, error), chip.text(chip.own[atoms[side]]), held, rival)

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
