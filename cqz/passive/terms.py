"""An admittance as a sum of terms, each of which is passive whatever its parameters are.

Frequencies are in units of the band's top, and y is in units of the reference. With U = u u^+ and
s = j omega (1 - j tangent), a term is a U + b U*:

    pole       a = (1 + w^2) s / (j w (s - j w)), and b the same with -w
    inductor   a = (1 + j tangent) / (j omega)
    capacitor  a = s
    resistor   a = 1
    gyrator    a = -b = j size / 2, for u = e_i + j e_k

A pole's term is zero at omega = 0, so inductors and gyrators alone say what direct current does.
"""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from cqz.arrays import Array, Complex, Real

Kind = Enum("Kind", "POLE INDUCTOR CAPACITOR RESISTOR GYRATOR")

#: Beyond these a pole is no different from an inductor or a capacitor.
LOWEST_POLE, HIGHEST_POLE = 1e-7, 1e3
#: A term with more loss than this is a resistor in all but name.
LARGEST_TANGENT = 3.0


@dataclass(frozen=True, eq=False)
class FosterTerm:
    """`size` is a pole's frequency w, or a gyrator's conductance."""

    kind: Kind
    u: Array
    size: float = 0.0
    #: None for a term that has no loss, and may get none.
    tangent: float | None = None
    #: Columns, whose real combinations are the ways in which u may change.
    moves: Array | None = None

    @property
    def directions(self) -> Array:
        if self.moves is not None:
            return self.moves
        one = np.eye(len(self.u))[:, : 0 if self.kind is Kind.GYRATOR else None]
        return np.hstack([one, 1j * one]) if np.iscomplexobj(self.u) else one

    @property
    def count(self) -> int:
        """Of its parameters: those of u, then its size, then its tangent."""
        has_size = self.kind in (Kind.POLE, Kind.GYRATOR)
        return int(self.directions.shape[1] + has_size + (self.tangent is not None))

    def factors(self, omega: Real) -> list[tuple[Array, Array]]:
        """a and b, and then their derivatives by the size (or its logarithm) and the tangent."""
        t, zero = self.tangent or 0.0, np.zeros(len(omega), dtype=complex)
        s = omega * (1j + t)
        if self.kind is Kind.POLE:
            a, b = (_of_pole(s, omega, sign * self.size) for sign in (1, -1))
            pairs = list(zip(a, b, strict=True))
        elif self.kind is Kind.GYRATOR:
            pairs = [(zero + 0.5j * x, zero - 0.5j * x) for x in (self.size, 1.0)]
        elif self.kind is Kind.INDUCTOR:
            pairs = [((t - 1j) / omega, zero), (zero + 1 / omega, zero)]
        else:
            pairs = (
                [(s, zero), (zero + omega, zero)]
                if self.kind is Kind.CAPACITOR
                else [(zero + 1, zero)]
            )
        return pairs[: 1 + self.count - self.directions.shape[1]]

    def moved(self, step: Real) -> "FosterTerm":
        count = self.directions.shape[1]
        size, tangent = self.size, self.tangent
        if self.kind is Kind.POLE:
            size = float(
                np.clip(size * np.exp(np.clip(step[count], -1, 1)), LOWEST_POLE, HIGHEST_POLE)
            )
        elif self.kind is Kind.GYRATOR:
            size += float(step[count])
        if tangent is not None:
            tangent = min(max(tangent + float(step[-1]), 0.0), LARGEST_TANGENT)
        return FosterTerm(
            self.kind, self.u + self.directions @ step[:count], size, tangent, self.moves
        )

    def scaled(self, factor: float) -> "FosterTerm":
        if self.kind is Kind.GYRATOR:
            return replace(self, size=factor * self.size)
        return replace(self, u=factor**0.5 * self.u)

    def admittance(self, omega: Real) -> Complex:
        return _sandwiched(np.eye(len(self.u))[None], self.u, *self.factors(omega)[0])

    def effect(self, omega: Real, M: Complex) -> Complex:
        """What it adds to S = 2 M - 1 at first order, where M = 1 / (1 + y)."""
        return -2 * _sandwiched(M, self.u, *self.factors(omega)[0])

    def derivatives(self, omega: Real, M: Complex) -> Complex:
        """Of S, with an entry on the first axis for each parameter."""
        (a, b), *others = self.factors(omega)
        parts = [(a, self.u, self.directions), (b, self.u.conj(), self.directions.conj())]
        if not np.iscomplexobj(self.u):
            parts = [(a + b, self.u, self.directions)]
        found = np.zeros((self.count, *M.shape), dtype=complex)
        for factor, u, D in parts:
            left, right = -2 * factor[:, None] * (M @ u), -2 * factor[:, None] * (u.conj() @ M)
            moved_left, moved_right = (
                (M @ D).transpose(2, 0, 1),
                (D.conj().T @ M).transpose(1, 0, 2),
            )
            found[: len(D.T)] += moved_left[..., None] * right[:, None]
            found[: len(D.T)] += left[..., None] * moved_right[:, :, None]
        for k, pair in enumerate(others, start=self.directions.shape[1]):
            found[k] = -2 * _sandwiched(M, self.u, *pair)
        return found


def _of_pole(s: Array, omega: Real, w: float) -> tuple[Array, Array, Array]:
    # A lossless pole may fall exactly on a sample.
    gap = s - 1j * w
    gap[gap == 0] = 1e-16j * w
    a = (1 + w * w) * s / (1j * w * gap)
    return a, a * (2 * w * w / (1 + w * w) - 1 + 1j * w / gap), -(1 + w * w) * omega / gap**2


def _sandwiched(M: Array, u: Array, a: Complex, b: Complex) -> Complex:
    """M (a U + b U*) M."""
    if not np.iscomplexobj(u):
        return np.asarray(((a + b)[:, None] * (M @ u))[:, :, None] * (u @ M)[:, None])
    first = (a[:, None] * (M @ u))[:, :, None] * (u.conj() @ M)[:, None]
    return np.asarray(first + (b[:, None] * (M @ u.conj()))[:, :, None] * (u @ M)[:, None])


def transmission(terms: list[FosterTerm], omega: Real, ports: int) -> Complex:
    """M = 1 / (1 + y), so that S = 2 M - 1."""
    y = sum(
        (term.admittance(omega) for term in terms), np.zeros((len(omega), ports, ports), complex)
    )
    return np.asarray(np.linalg.inv(np.eye(ports) + y))


def total(terms: list[FosterTerm], kind: Kind, ports: int) -> tuple[Real, Real]:
    """The sum of U over the terms of a kind, and that of tangent U."""
    own = [(np.outer(term.u, term.u), term.tangent or 0.0) for term in terms if term.kind is kind]
    zero = np.zeros((ports, ports))
    return sum((U for U, _ in own), zero), sum((t * U for U, t in own), zero)


def merged(terms: list[FosterTerm]) -> list[FosterTerm]:
    """The same admittance with no more inductors, capacitors or resistors than it needs."""
    found = [term for term in terms if term.kind in (Kind.POLE, Kind.GYRATOR)]
    for kind in (Kind.INDUCTOR, Kind.CAPACITOR, Kind.RESISTOR):
        if not (own := [term for term in terms if term.kind is kind]):
            continue
        left, sizes, right = np.linalg.svd(
            np.array([term.u for term in own]).T, full_matrices=False
        )
        factor, tangents = left * sizes, [None] * len(sizes)
        if own[0].tangent is not None:
            values, axes = np.linalg.eigh(right * [term.tangent for term in own] @ right.T)
            # With one tangent for all, the axes would be those of its rounding.
            is_even = np.ptp(values) <= 1e-9 * values.max()
            factor, tangents = factor if is_even else factor @ axes, values.clip(min=0).tolist()
        pairs = zip(factor.T, tangents, strict=True)
        found += [FosterTerm(kind, u, tangent=tangent, moves=own[0].moves) for u, tangent in pairs]
    return found
