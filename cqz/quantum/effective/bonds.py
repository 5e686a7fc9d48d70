"""What the effective Hamiltonian misses on each bond, found by solving its two sites exactly.

The correction is sum_k (E_k exact - E_k effective) |k><k|, over the bond's two effective levels of
one quantum and its three of two quanta.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Index, Mask, Real
from cqz.quantum.effective.oscillators import (
    Bosons,
    Interaction,
    interaction,
    one_quantum,
    phased_operators,
)
from cqz.quantum.site_bases import SiteBasis, raising_matrix

#: Bonds are solved this many at a time, to bound the memory.
BATCH = 100


class Corrections(NamedTuple):
    """What to add for the bond between the sites `ends[k]`, i and j.

    In the Hamiltonian, `one[k]` is between b_i and b_j, and `two[k]` between b_i b_i, b_i b_j and
    b_j b_j. `lowering[k]` times (b_i, b_j) adds to those operators themselves. `states[k]`
    takes the values of the three products to amplitudes on the bond's own levels of two quanta.
    """

    ends: Index
    one: Real
    two: Real
    lowering: Real
    states: Real

    def among(self, sites: Index, count: int) -> tuple[Mask, Index]:
        """Which bonds lie within some of the `count` sites, and two rows of their ends' places."""
        place = np.full(count, -1)
        place[sites] = range(len(sites))
        ends = place[self.ends]
        inside = np.asarray((ends >= 0).all(axis=1))
        return inside, ends[inside].T


class _Exact(NamedTuple):
    """Each bond's levels of one quantum and of two, and <0| b |k> for the former."""

    one: Real
    two: Real
    lowering: Real


def corrections(
    bases: Sequence[SiteBasis], sites: Bosons, own: Real, couplings: Real, ends: Index
) -> Corrections:
    """Each state of one or two quanta on a bond keeps its shape, and gets its exact energy."""
    energies = np.array([basis.energies for basis in bases])
    operators = np.stack([phased_operators(basis) for basis in bases], axis=1)
    found = Corrections(ends, *(np.empty((len(ends), n, n)) for n in (2, 3, 2, 3)))
    for start in range(0, len(ends), BATCH):
        batch = slice(start, start + BATCH)
        pairs = ends[batch]
        within = couplings[:, pairs[:, :, None], pairs[:, None, :]]
        exact = _solved(energies[pairs], operators[:, pairs], within[:, :, 0, 1])
        differences = _differences(sites.some(pairs), own[:, pairs], within, exact)
        for whole, part in zip(found[1:], differences, strict=True):
            whole[batch] = part
    return found


def _solved(energies: Real, operators: Array, couplings: Real) -> _Exact:
    """Diagonalise H_1 + H_2 + J_x x_1 x_2 + J_p p_1 p_2 of each bond, in its product basis."""
    count, size = len(energies), energies.shape[-1]
    H = np.einsum("kb,kbij,kbmn->bimjn", couplings, operators[:, :, 0], operators[:, :, 1])
    H = H.reshape(count, size**2, size**2)
    H += (energies[:, 0, :, None] + energies[:, 1, None, :]).reshape(count, -1, 1) * np.eye(size**2)
    levels, vectors = np.linalg.eigh(H if H.imag.any() else H.real)
    quanta = np.add.outer(range(size), range(size)).ravel()

    def with_quanta(number: int) -> Array:
        weights = (np.abs(vectors[:, quanta == number]) ** 2).sum(axis=1)
        return np.sort(np.argsort(-weights, axis=1)[:, : number + 1], axis=1)

    single, double, levels = with_quanta(1), with_quanta(2), levels - levels[:, :1]
    step, one = raising_matrix(range(size), size), np.eye(size)
    on_each = np.array([np.kron(step.T, one), np.kron(one, step.T)])
    images = np.einsum("sij,bi->bsj", on_each, vectors[:, :, 0].conj())
    lowering = images @ np.take_along_axis(vectors, single[:, None], axis=2)
    of_one, of_two = (np.take_along_axis(levels, k, axis=1) for k in (single, double))
    return _Exact(of_one, of_two, lowering)


def _differences(sites: Bosons, own: Real, couplings: Real, exact: _Exact) -> tuple[Real, ...]:
    """The fields of `Corrections` after `ends`: the exact bond less the effective one."""
    H, forms = one_quantum(sites, couplings)
    effective, axes = np.linalg.eigh(H)
    forms = forms.turned(axes)
    of_modes = np.linalg.inv(forms.u)
    one = _shifting(of_modes, exact.one - effective)
    phases = np.exp(-1j * np.angle((exact.lowering * forms.u).sum(axis=1, keepdims=True)))
    lowering = ((exact.lowering * phases).real - forms.u) @ of_modes
    terms = interaction(own, forms)
    channels, (m, n) = terms.channels(), np.triu_indices(2)
    H = np.swapaxes(channels, 1, 2) @ terms.strengths @ channels
    effective, axes = np.linalg.eigh(H + (exact.one[:, m] + exact.one[:, n])[:, None] * np.eye(3))
    states = np.linalg.inv(Interaction(forms.u[:, m], forms.u[:, n], H).channels() @ axes)
    return one, _shifting(states, exact.two - effective), lowering, states


def _shifting(states: Array, shifts: Real) -> Real:
    """sum_k shifts[k] |k><k|, where row k of `states` gives <k| in terms of some operators."""
    return np.asarray(np.swapaxes(states, 1, 2) @ (shifts[:, :, None] * states))
