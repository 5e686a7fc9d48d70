"""What the modes that a field solver did not find could do to those that it did."""

import numpy as np

from cqz.arrays import Real
from cqz.assembly.eigenmodes import NEARNESS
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


class MissingEffects:
    """All errors are in hertz, and each array has an entry for each mode of `shapes`."""

    def __init__(self, shapes: Shapes) -> None:
        network = shapes.network
        doubts = {each.junction: each for each in network.missing}
        rows = [k for k, each in enumerate(network.nonlinear) if each.name in doubts]
        cosines = [network.nonlinear[k] for k in rows]
        self._share, stiffness, self._variance, self._mended = np.reshape(
            [doubts[each.name][1:] for each in cosines], (-1, 4)
        ).T
        self.frequencies = f = shapes.frequencies
        self._heights = np.array([each.height for each in cosines])
        self._squares = np.abs(shapes.phase_coefficients()[rows]) ** 2
        #: The junctions' participations, or more where a flux has cancelled their cosines.
        self._p = 2 * self._heights[:, None] * self._squares / f
        roots = np.sqrt(np.abs(shapes.shares()[[each.branch for each in cosines]]))
        #: Of a frequency of the linearised circuit.
        self.linear: Real = f / 2 * (np.sqrt(stiffness) @ roots) ** 2
        self._alpha: Real = self._heights @ self._squares**2 / 2
        # A cosine that is averaged over a variance v loses the share v / 2 of its height.
        averaged = f / 4 * (self._variance @ roots**2)
        kerr = self._alpha * self._kerr_share(self._squares.sum(axis=1)).max(initial=0.0)
        #: Of the energy of one quantum.
        self.quantum: Real = self.linear + averaged + kerr

    def _kerr_share(self, variances: Real) -> Real:
        return np.asarray(self._variance / 2 + SIXTH_ORDER * self._share * variances)

    def of_interaction(self, a: int, b: int, size: float) -> float:
        """Of an anharmonicity, a chi or a ZZ of that size, between quanta in the modes a and b.

        Each junction's part changes by its own share. The whole also follows the detuning of the
        two modes, and that from where their two quanta meet the second level of either.
        """
        f, weight = self.frequencies, 0.5 if a == b else 1.0
        parts = weight * self._heights * self._squares[:, a] * self._squares[:, b]
        roots = np.sqrt(self._p[:, [a, b]])
        # Through a missing mode, one junction's nonlinear current moves another's phase.
        lacking = np.sqrt(self._share)[:, None] * roots
        through = NEARNESS * np.sqrt(self._share)[:, None] * (lacking.sum(axis=0) - lacking)
        changed = roots + through + self._mended[:, None]
        squares = changed.prod(axis=1) ** 2 - roots.prod(axis=1) ** 2
        error = weight * f[a] * f[b] / 4 * float(squares @ (1 / self._heights.clip(min=1.0)))
        error += float(self._kerr_share(self._squares.sum(axis=1)) @ parts)
        # Near a collision, all the parts grow alike.
        size = max(abs(size), first_order := max(float(parts.sum()), np.finfo(float).tiny))
        error *= size / max(first_order, size * LEAST_PART)
        if a == b:
            return float(error + size * self._mixing(a))
        moved, apart = (
            self.quantum[[a, b]].sum(),
            abs(f[a] - f[b] - self._alpha[a] + self._alpha[b]),
        )
        gaps = [apart, *(abs(apart - e) - ROUGH_KERR * e for e in self._alpha[[a, b]])]
        return float(error + size * 2 * moved / max(min(gaps), moved, np.finfo(float).tiny))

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
        direct = np.sqrt(lacking.prod() * f.prod()) / 2 + self._mended.max(initial=0.0) * f.max()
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
