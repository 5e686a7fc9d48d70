"""Weakly anharmonic sites as bosons, and their effective number-conserving Hamiltonian.

In its own levels a site is w b^+ b + alpha b^+ b^+ b b / 2. Its position is x = A + A^+ and its
momentum p = -i (A - A^+), with A = linear b + bent b^+ b b + triple b b b. The chip is

    H = sum_i H_i + sum_(i<j) (couplings[0, i, j] x_i x_j + couplings[1, i, j] p_i p_j).

Its part that is quadratic in the b is solved exactly, by the Bogoliubov transformation
b = u B + v B^+. The quartic rest is put in normal order in the B, and the terms that conserve their
number are kept. A leap is a transition of one site by three levels, which b b b drives.

Every array may have leading axes, for many small sets of sites at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Real
from cqz.quantum.site_bases import SiteBasis

#: For the position and the momentum, the sign s in A + s A^+.
SIGNS = (1, -1)
#: The levels of a site that the bosons are made from.
LEVELS = 5


class Bosons(NamedTuple):
    """The last axis runs over the sites. The terms of A have a row for each of x and p."""

    frequency: Real
    anharmonicity: Real
    #: From level 0 to 3 and from 1 to 4: a row each for the energies, and for their strengths
    #: |<n + 3| A^+ |n>|^2 over `triple` squared.
    leaps: Real
    leap_strengths: Real
    linear: Real
    bent: Real
    triple: Real

    def some(self, sites: Array) -> "Bosons":
        return Bosons._make(part[..., sites] for part in self)


class Forms(NamedTuple):
    """Linear forms in the modes, with a row for each site and a column for each mode.

    b = u B + v B^+. The site's b^+ b b couples to G = g B + h B^+, and b b b to Y = y B + z B^+.
    """

    u: Real
    v: Real
    g: Real
    h: Real
    y: Real
    z: Real

    def turned(self, axes: Real) -> "Forms":
        return Forms._make(part @ axes for part in self)


def as_bosons(bases: Sequence[SiteBasis]) -> Bosons:
    """linear = <0|A|1>, bent = <1|A|2> / sqrt 2 - linear, and triple = <0|A|3> / sqrt 6."""
    energies = np.array([basis.energies[:LEVELS] - basis.energies[0] for basis in bases]).T
    x, p = np.stack([phased_operators(basis)[:, :LEVELS, :LEVELS] for basis in bases], axis=-1)
    elements = np.array([x.real, -p.imag])
    linear = elements[:, 0, 1]
    bent, triple = elements[:, 1, 2] / np.sqrt(2) - linear, elements[:, 0, 3] / np.sqrt(6)
    squares = elements[1, [0, 1], [3, 4]] ** 2
    strengths = 6 * squares / np.maximum(squares[0], np.finfo(float).eps * linear[1] ** 2)
    anharmonicity, leaps = energies[2] - 2 * energies[1], energies[3:] - energies[:2]
    return Bosons(energies[1], anharmonicity, leaps, strengths, linear, bent, triple)


def phased_operators(basis: SiteBasis) -> Array:
    """The position and the momentum, with the low states' phases such that A is real."""
    x, p = basis.operator("x"), basis.operator("p")
    steps = 1j * p.diagonal(1)[: LEVELS - 1]
    phases = np.ones(basis.size, dtype=complex)
    phases[1:LEVELS] = np.cumprod(np.abs(steps) / steps)
    return np.asarray(np.array([x, p]) * phases * phases.conj()[:, None])


def _transposed(matrix: Array) -> Real:
    return np.swapaxes(matrix, -1, -2)


def _diagonal(values: Real) -> Real:
    return np.asarray(values[..., None] * np.eye(values.shape[-1]))


def _leap_responses(sites: Bosons) -> Real:
    """A leap of three levels is far from resonance, and polarises like a second oscillator.

    This is 2 strength E / (E^2 - w^2) for the leaps of energy E from levels 0 and 1, of each site
    (a column) at each site's frequency w (a row).
    """
    leaps, strengths = sites.leaps[..., None, :], sites.leap_strengths[..., None, :]
    return np.asarray(2 * strengths * leaps / (leaps**2 - sites.frequency[..., None] ** 2))


def exchanges(sites: Bosons, couplings: Real) -> Real:
    """|g_ij|, where g_ij = linear_i couplings_ij linear_j, summed over x and p."""
    linear = sites.linear
    return np.asarray(np.abs(linear[..., None] * couplings * linear[..., None, :]).sum(axis=0))


def self_terms(sites: Bosons, couplings: Real) -> Real:
    """Two rows: each site's anharmonicity, and how much a quantum on it changes its leap's
    response. That change is averaged over the neighbours' frequencies, with the weights g^2.
    """
    empty, excited = _leap_responses(sites)
    weights = exchanges(sites, couplings) ** 2 + np.finfo(float).tiny
    change = ((excited - empty) * weights).sum(axis=-2) / weights.sum(axis=-2)
    return np.array([sites.anharmonicity, change])


def response_mismatch(sites: Bosons, couplings: Real) -> Real:
    """How far the change in `self_terms` is from its mean, at each neighbour (a column)."""
    empty, excited = _leap_responses(sites)
    return np.asarray(np.abs(excited - empty - self_terms(sites, couplings)[1]).T)


def one_quantum(sites: Bosons, couplings: Real) -> tuple[Real, Forms]:
    """h in H_eff = sum_mn h_mn B_m^+ B_n, and the forms in the same modes B.

    h is the Bogoliubov frequencies plus the quartic terms' mean field. The leaps enter at second
    order: they screen each coupling matrix J to J - J (triple^2 response) J.
    """
    w, response = sites.frequency, _leap_responses(sites)[0]
    quadratic = []
    for J, linear, triple in zip(couplings, sites.linear, sites.triple, strict=True):
        screening = (J * response * triple[..., None, :] ** 2) @ J
        screened = J - (screening + _transposed(screening)) / 2
        quadratic.append(_diagonal(w) + 2 * linear[..., None] * screened * linear[..., None, :])
    frequencies, u, v = _bogoliubov(*quadratic)
    forms = Forms(u, v, *np.zeros((4, *u.shape)))
    for kind, s in enumerate(SIGNS):
        force = couplings[kind] @ (sites.linear[kind, ..., None] * (u + s * v))
        for term, lowers, raises in ((sites.bent, *forms[2:4]), (sites.triple, *forms[4:])):
            lowers += s * term[kind, ..., None] * force
            raises += term[kind, ..., None] * force
    return _diagonal(frequencies) + _mean_field(sites.anharmonicity, forms), forms


def _bogoliubov(potential: Real, kinetic: Real) -> tuple[Real, Real, Real]:
    """The frequencies, u and v of H = (X^T potential X + P^T kinetic P) / 2."""
    root = np.linalg.cholesky(kinetic)
    squares, axes = np.linalg.eigh(_transposed(root) @ potential @ root)
    frequencies = np.sqrt(squares)
    X = root @ axes / np.sqrt(frequencies)[..., None, :]
    P = potential @ X / frequencies[..., None, :]
    return frequencies, (X + P) / 2, (X - P) / 2


def _mean_field(alpha: Real, forms: Forms) -> Real:
    """The terms B^+ B that Wick's theorem gives, with one pair contracted in the ground state, of
    alpha b^+ b^+ b b / 2 + (b^+ b b G + b b b Y + h.c.). G and Y are as in `Forms`.
    """
    u, v, g, h, y, z = forms
    number, squeezing = (v * v).sum(axis=-1), (u * v).sum(axis=-1)
    b, b_dagger, G, Y = (u, v), (v, u), (g, h), (y, z)
    products = (
        (alpha * number + 2 * (u * h).sum(axis=-1), b_dagger, b),
        (alpha * squeezing / 2 + (v * h + 3 * u * z).sum(axis=-1), b, b),
        (2 * number, b, G),
        (squeezing, b_dagger, G),
        (3 * squeezing, b, Y),
    )
    half = sum(
        _transposed(raises) @ (weight[..., None] * lowers)
        for weight, first, second in products
        for (_, raises), (lowers, _) in ((first, second), (second, first))
    )
    return np.asarray(half + _transposed(np.asarray(half)))


class Interaction(NamedTuple):
    """V = sum_rs strengths[r, s] D_r^+ D_s, where D_r = (first[r] . B) (second[r] . B)."""

    first: Real
    second: Real
    strengths: Real

    def channels(self) -> Real:
        """D_r^+ |0>, a row each, in the states |m n> with m <= n."""
        m, n = np.triu_indices(self.first.shape[-1])
        rows = self.first[..., m] * self.second[..., n] + self.first[..., n] * self.second[..., m]
        rows[..., m == n] /= np.sqrt(2)
        return np.asarray(rows)


def interaction(own: Real, forms: Forms) -> Interaction:
    """The terms B^+ B^+ B B of H_eff, from the same quartic terms as `_mean_field`.

    `own` is from `self_terms`. The first channels are each site's b b, of strength alpha / 2.
    """
    alpha, change = own
    u, v, g, h, y, z = forms
    pairs = ((u, u), (u, v), (v, v), (u, h), (u, g), (v, h), (v, z), (u, y))
    one = _diagonal(np.ones_like(alpha))
    blocks = [[0 * one] * len(pairs) for _ in pairs]
    blocks[0][0], blocks[1][1] = _diagonal(alpha / 2), _diagonal(2 * alpha)
    blocks[7][7] = _diagonal(-change)
    # The ways for two of b^+ b b G to raise and two to lower, and then those of b b b Y. Terms with
    # v three times are below a hertz.
    for r, s, ways in ((3, 0, 1), (1, 4, 2), (5, 1, 2), (6, 0, 3), (2, 7, 3)):
        blocks[r][s] = blocks[s][r] = ways * one
    first, second = (np.concatenate(side, axis=-2) for side in zip(*pairs, strict=True))
    return Interaction(first, second, np.block(blocks))
