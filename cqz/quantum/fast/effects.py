"""What the fast modes add to the slow Hamiltonian, in the variables in which that is solved."""

import cmath
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from cqz.arrays import Real
from cqz.quantum.fast.separation import Separated, padded, reaches, rejoined
from cqz.quantum.fast.series import InducedSeries, Product
from cqz.quantum.hamiltonian.canonical import Canonical, FastModes, Harmonic

#: A term below this share of the tolerance is left out, and its whole size joins the error.
NEGLIGIBLE_SHARE = 2e-3
#: Rates that agree to this many decimals are those of one harmonic.
DECIMALS = 12
#: A junction's velocity is taken on the variables that have this share of its largest part.
VELOCITY_SHARE = 1e-2


def with_fast_modes(form: Canonical, parts: Separated, tolerance: float) -> Canonical:
    """`form` is `parts.averaged()` after any changes of its variables."""
    return rejoined(form, parts, _Effects(form, parts, NEGLIGIBLE_SHARE * tolerance).found())


class _Effects:
    def __init__(self, form: Canonical, parts: Separated, least: float) -> None:
        self._form, self._parts, self._least = form, parts, least
        self._count, self._reaches = len(parts.fast.modes), reaches(form)
        #: How far each argument's origin has moved since the amplitudes were found.
        self._moved = form.offsets - parts.form.offsets
        #: For each site, the sum of the terms on it that are left out.
        self._dropped = np.zeros(form.size + self._count)

    def found(self) -> FastModes:
        form, series = self._form, InducedSeries(self._parts)
        # Many small products make up one term.
        amplitudes, doubts = self._merged(series.products(self._least / 100))
        induced, drives = self._faint_parts()
        induced += self._large(amplitudes)
        velocities = [w**0.5 * self._velocity(element) for element, w in series.inertias()]
        return FastModes(
            first=form.size,
            arguments=padded(form.arguments, self._count),
            induced=induced,
            drives=drives,
            doubts=self._large(doubts),
            velocities=[each for each in velocities if each.any()],
            dropped=self._dropped,
            beta=float(series.betas.max(initial=0.0)),
        )

    def _merged(
        self, products: Iterable[Product]
    ) -> tuple[dict[bytes, complex], dict[bytes, complex]]:
        """The sums of the amplitudes and of the doubts, under the rates of their exponentials.

        Of each pair of conjugate exponentials, only the one whose first rate is positive is kept.
        """
        amplitudes: dict[bytes, complex] = defaultdict(complex)
        doubts: dict[bytes, complex] = defaultdict(complex)
        arguments = self._form.arguments
        for orders, amplitude, doubt in products:
            rates = np.add.reduce([k * arguments[j] for j, k in orders]).round(DECIMALS) + 0.0
            if rates[(rates != 0).argmax()] > 0:
                turn = cmath.exp(1j * sum(k * self._moved[j] for j, k in orders))
                amplitudes[rates.tobytes()] += -2 * amplitude * turn
                doubts[rates.tobytes()] += 2 * doubt
        return amplitudes, doubts

    def _large(self, amplitudes: dict[bytes, complex]) -> list[Harmonic]:
        harmonics = [self._harmonic(z, np.frombuffer(key)) for key, z in amplitudes.items()]
        for each in (each for each in harmonics if abs(each.amplitude) <= self._least):
            self._dropped[each.sites()] += abs(each.amplitude)
        return [each for each in harmonics if abs(each.amplitude) > self._least]

    def _harmonic(self, amplitude: complex, rates: Real) -> Harmonic:
        # Real amplitudes give real matrices.
        is_real = abs(amplitude.imag) < self._least * np.finfo(float).eps ** 0.5
        x, p = np.split(padded(rates, self._count), 2)
        return Harmonic(float(amplitude.real) if is_real else complex(amplitude), x, p)

    def _faint_parts(self) -> tuple[list[Harmonic], list[tuple[Harmonic, int]]]:
        """U(u + d) - U(u) for the faint part d of each phase.

        On the sites of u itself that is kept whole. Each other variable v gets U'(u) d_v v.
        """
        form, size = self._form, self._form.size
        origin = form.wells.origin if form.wells else np.zeros(len(form.states))
        whole, drives = list[Harmonic](), list[tuple[Harmonic, int]]()
        for element, k, amplitude in self._exponentials():
            u, faint = k * form.arguments[element], k * self._parts.faint[element]
            d, is_own = faint @ form.states, np.tile((u[:size] != 0) | (u[size:] != 0), 2)
            sizes, shift = abs(amplitude) * np.abs(d) * self._reaches, float(faint @ origin)
            if sizes[is_own].sum() + abs(amplitude * shift) > self._least / 100:
                moved = self._harmonic(amplitude * cmath.exp(1j * shift), u + d * is_own)
                whole += [moved, self._harmonic(-amplitude, u)]
            for v in np.flatnonzero(~is_own & (sizes > self._least)).tolist():
                force = self._harmonic(1j * amplitude * d[v], u)
                drives.append((force, v + self._count * (v >= size)))
            left = np.linalg.norm(sizes[~is_own & (sizes <= self._least)])
            second_order = abs(amplitude) * k**2 * self._parts.faint_doubts[element] / 2
            self._dropped[:size][is_own[:size]] += left + second_order
        return whole, drives

    def _exponentials(self) -> Iterator[tuple[int, int, complex]]:
        """The junction, the order and the amplitude of each averaged harmonic."""
        for element, amplitudes in self._parts.averaged().cosines:
            for k, z in enumerate(amplitudes, start=1):
                yield element, k, z * cmath.exp(1j * k * self._moved[element])

    def _velocity(self, element: int) -> Real:
        """du / dt = dH / dp, as a form on the sites."""
        x, p = np.split(self._form.arguments[element], 2)
        rates = np.concatenate([-p, x]) @ self._form.Q
        sizes = np.abs(rates) * self._reaches
        return padded(np.where(sizes > VELOCITY_SHARE * sizes.max(), rates, 0.0), self._count)
