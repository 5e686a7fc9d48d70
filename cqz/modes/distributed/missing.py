"""What the modes that a field solver did not find could do to those that it did."""

import numpy as np

from cqz.arrays import Real
from cqz.assembly.distributed.eigenmodes import NEARNESS
from cqz.modes.shapes import Shapes

#: A missing mode adds a term of sixth order in the phase, which is ten times its share of the
#: junction times the cosine's own, and more if it lies near.
SIXTH_ORDER = 10 * NEARNESS
#: A first-order anharmonicity is too small by up to this share, which blurs where levels collide.
ROUGH_KERR = 0.2
#: Beyond this exponent nothing is known, and a larger error would say no more.
LOST = 10.0
#: Junctions whose parts are below this share of an interaction are not what makes it.
LEAST_PART = 1e-3
#: The lowest missing mode is taken to lie at least this factor above the highest one given.
NEXT_MODE = 1.05


class MissingEffects:
    """All errors are in hertz, and each array has an entry for each mode of `shapes`."""

    def __init__(self, shapes: Shapes) -> None:
        network = shapes.network
        doubts = {each.junction: each for each in network.missing}
        rows = [k for k, each in enumerate(network.nonlinear) if each.name in doubts]
        cosines = [network.nonlinear[k] for k in rows]
        self._share, stiffness, curvature, variance, mended, retuned = np.reshape(
            [doubts[each.name][1:] for each in cosines], (-1, 6)
        ).T
        self.frequencies = f = shapes.frequencies
        self._mended = mended.max(initial=0.0)
        heights = np.array([each.height for each in cosines]).clip(min=1.0)[:, None]
        squares = np.abs(shapes.phase_coefficients()[rows]) ** 2
        #: The junctions' participations, or more where a flux has cancelled their cosines.
        self._p = 2 * heights * squares / f
        # Through a missing mode, one junction's nonlinear current moves another's phase.
        lacking = np.sqrt(self._share[:, None] * self._p)
        through = NEARNESS * np.sqrt(self._share)[:, None] * (lacking.sum(axis=0) - lacking)
        # A change of a junction, or its own vacuum, mixes each mode with a missing one near it.
        mixed = self._share * (retuned + squares.sum(axis=1) / 2)
        through += np.sqrt(self._p) * np.outer(mixed, 1 / (1 - (f / f.max() / NEXT_MODE) ** 2))
        widest = (np.sqrt(self._p) + through + mended[:, None]) ** 2 * f / (2 * heights)
        #: A first-order Kerr term is the product of two columns, summed over the junctions.
        self._kerr, self._most_kerr = np.sqrt(heights) * squares, np.sqrt(heights) * widest
        self._kerr_shares = variance / 2 + SIXTH_ORDER * self._share * squares.sum(axis=1)
        self._alpha: Real = (self._kerr**2).sum(axis=0) / 2
        roots = np.sqrt(np.abs(shapes.shares()[[each.branch for each in cosines]]))
        #: Of a frequency of the linearised circuit.
        self.linear: Real = (np.sqrt(stiffness * curvature) @ np.sqrt(squares)) ** 2
        # A cosine that is averaged over a variance v loses the share v / 2 of its height.
        averaged = f / 4 * (variance @ roots**2)
        # The vacuum lowers a mode by half the sum of its Kerr terms with all the modes.
        lowered = self._kerr.sum(axis=1) @ self._kerr_changes() / 2
        #: Of the energy of one quantum.
        self.quantum: Real = self.linear + averaged + lowered
        # That sum also follows the detunings from the qubits that it is owed to.
        apart = np.maximum(np.abs(f[:, None] - f), self.quantum[:, None] + self.quantum).clip(min=1)
        cross = self._kerr.T @ self._kerr * (1 - np.eye(len(f)))
        self.quantum = self.quantum + (cross / apart) @ self.quantum

    def _kerr_changes(self) -> Real:
        return np.asarray(self._most_kerr - self._kerr + self._kerr_shares[:, None] * self._kerr)

    def of_interaction(self, a: int, b: int, size: float) -> float:
        """Of an anharmonicity, a chi or a ZZ of that size, between quanta in the modes a and b.

        Each junction's part changes by its own share. The whole also follows the detuning of the
        two modes, and that from where their two quanta meet the second level of either.
        """
        f, weight = self.frequencies, 0.5 if a == b else 1.0
        parts = weight * self._kerr[:, a] * self._kerr[:, b]
        most = weight * self._most_kerr[:, a] @ self._most_kerr[:, b]
        error = float(most - parts.sum() + self._kerr_shares @ parts)
        size = max(abs(size), first_order := max(float(parts.sum()), np.finfo(float).tiny))
        growth = size / max(first_order, size * LEAST_PART)
        if a == b:
            return float(error * growth + size * self._mixing(a))
        moved = self.quantum[[a, b]].sum()
        apart = abs(f[a] - self._alpha[a] - f[b] + self._alpha[b])
        gaps = [apart, *(abs(apart - e) - ROUGH_KERR * e for e in self._alpha[[a, b]])]
        gap = max(min(gaps), moved, 1.0)
        # Near that meeting all the parts grow, even where they cancel in the whole.
        return float(error * max(growth, apart / gap) + size * 2 * moved / gap)

    def _mixing(self, a: int) -> float:
        """The share by which mode a's Kerr term changes, as its detunings from the others do."""
        apart = np.abs(self.frequencies - self.frequencies[a])
        moved = self.quantum + self.quantum[a]
        alpha = np.maximum(self._alpha, self._alpha[a])
        gaps = np.maximum(np.minimum(apart, np.abs(apart - alpha) - ROUGH_KERR * alpha), moved)
        own = self._p[:, a] ** 2 / max(float((self._p[:, a] ** 2).sum()), np.finfo(float).tiny)
        shared = own @ self._p * (apart / gaps.clip(min=1.0))
        return float(4 * np.delete(shared * moved / gaps.clip(min=1.0), a).sum())

    def of_coupling(self, a: int, b: int, g: float) -> float:
        """The bare states of a g are those of a network, which the missing modes are part of.

        They add up to sqrt(D_a D_b) f / 2 between two junctions that lack the shares D.
        """
        f = self.frequencies[[a, b]]
        lacking = self._share @ self._p[:, [a, b]].clip(max=1.0)
        direct = np.sqrt(lacking.prod() * f.prod()) / 2 + self._mended * f.max()
        return float(direct + abs(g) * (lacking + self.quantum[[a, b]] / f).sum())

    def of_dispersion(self, mode: int, width: float) -> float:
        """A charge dispersion goes as exp(-f / alpha), and the missing share is in its barrier."""
        moved = self.quantum[mode] + self.frequencies[mode] * (self._share @ self._p[:, mode])
        return float(width * np.expm1(min(moved / max(self._alpha[mode], 1.0), LOST)))

    def of_linewidth(self, mode: int, width: float, errors: Real | None = None) -> float:
        """What a mode loses through the others goes as the inverse square of their detunings.

        `errors` are those of the frequencies, if not of whole quanta.
        """
        errors = self.quantum if errors is None else errors
        moved = errors + errors[mode]
        apart = np.maximum(np.abs(self.frequencies - self.frequencies[mode]), moved).clip(min=1.0)
        shares = np.delete(2 * moved / apart, mode)
        return float(width * (errors[mode] / self.frequencies[mode] + shares.max(initial=0.0)))
