"""From the levels' vectors to their amplitudes on the charge and oscillator states of some sites,
and from those states to functions of the positions.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.levels import Levels
from cqz.quantum.site_bases import Primitive, SiteBasis
from cqz.quantum.solver_choice import GroupBasis

#: Where the other sites have this much of the state that they have in the ground state, that
#: overlap fixes the phase.
AS_IN_THE_GROUND = 0.5


class SiteAmplitudes(NamedTuple):
    """Some states, as a first axis, in the `primitives` of the `sites`, with an axis for each."""

    sites: list[int]
    primitives: list[Primitive]
    amplitudes: Complex
    #: The share of each state that this is.
    weights: Real


def expansion(lowest: LowestLevels, shown: Sequence[int]) -> SiteAmplitudes:
    """That of each level, in the fixed gauge."""
    parts = []
    for subsystem, part, choices in zip(
        lowest.model.subsystems, lowest.parts, lowest.choices.T, strict=True
    ):
        if not set(shown).isdisjoint(subsystem.by_member):
            vectors = (part.levels.vectors[:, : len(part.gauge)] * part.gauge)[:, choices]
            parts.append(_of_vectors(part.levels, subsystem.members, vectors.T, shown))
    sites, primitives, amplitudes, weights = reduce(_product, parts)
    order = np.argsort(sites).tolist()
    amplitudes = amplitudes.transpose(0, *(1 + k for k in order))
    return SiteAmplitudes(sorted(sites), [primitives[k] for k in order], amplitudes, weights)


def _product(first: SiteAmplitudes, second: SiteAmplitudes) -> SiteAmplitudes:
    both = np.array(list(map(np.multiply.outer, first.amplitudes, second.amplitudes)))
    primitives, weights = first.primitives + second.primitives, first.weights * second.weights
    return SiteAmplitudes(first.sites + second.sites, primitives, both, weights)


def _of_vectors(
    levels: Levels, members: Sequence[Sequence[int]], rows: Array, shown: Sequence[int]
) -> SiteAmplitudes:
    """`rows` are states in the space of `levels`, whose places hold those `members`."""
    space = levels.space
    places = [k for k, own in enumerate(members) if not set(shown).isdisjoint(own)]
    occupations = space.occupations(np.arange(rows.shape[1]))
    shape = [space.bases[k].size for k in places]
    here = np.ravel_multi_index(tuple(occupations[:, places].T), shape)
    elsewhere = np.unique(np.delete(occupations, places, 1), axis=0, return_inverse=True)[1].ravel()
    matrices = np.zeros((len(rows), math.prod(shape), elsewhere.max() + 1), dtype=complex)
    matrices[:, here, elsewhere] = rows
    amplitudes, weights = _leading_factors(matrices)
    amplitudes = amplitudes.reshape(-1, *shape)
    if isinstance(group := space.bases[places[0]], GroupBasis) and len(places) == 1:
        inner = amplitudes @ group.levels.vectors[:, : group.size].T
        found = _of_vectors(group.levels, [[m] for m in members[places[0]]], inner, shown)
        return found._replace(weights=weights * found.weights)
    sites, primitives = [], []
    for axis, place in enumerate(places, start=1):
        (site,), primitive, vectors = _own_states(space.bases[place], members[place], shown)
        amplitudes = np.moveaxis(np.tensordot(vectors, amplitudes, (1, axis)), 0, axis)
        sites.append(site)
        primitives.append(primitive)
    weights *= (np.abs(amplitudes.reshape(len(rows), -1)) ** 2).sum(axis=1).round(12)
    return SiteAmplitudes(sites, primitives, amplitudes, weights)


def _own_states(
    basis: object, members: Sequence[int], shown: Sequence[int]
) -> tuple[list[int], Primitive, Array]:
    """For a place with one site that is shown: that site, and the basis as columns of its states.

    The other sites of a group are then in the state that they have in the group's ground state.
    """
    if isinstance(basis, SiteBasis):
        return list(members), basis.primitive, basis.vectors
    assert isinstance(basis, GroupBasis)
    (k,) = (k for k, member in enumerate(members) if member in shown)
    inner = basis.levels.space.bases[k]
    assert isinstance(inner, SiteBasis)
    shape = [each.size for each in basis.levels.space.bases]
    states = basis.levels.vectors[:, : basis.size].T.reshape(-1, *shape)
    states = np.moveaxis(states, 1 + k, 1).reshape(basis.size, shape[k], -1)
    calm = np.linalg.svd(states[0], full_matrices=False)[2][0]
    return [members[k]], inner.primitive, inner.vectors @ (states @ calm.conj()).T


def _leading_factors(matrices: Complex) -> tuple[Complex, Real]:
    """The largest term of each state's Schmidt decomposition: its factor on the rows, and its
    weight. The first state is the ground state.
    """
    if matrices.shape[2] == 1:
        return matrices[:, :, 0], np.ones(len(matrices))
    squares, axes = np.linalg.eigh(matrices @ matrices.conj().swapaxes(1, 2))
    factors, weights = axes[:, :, -1], squares[:, -1]
    others = np.einsum("ki,kij->kj", factors.conj(), matrices) / np.sqrt(weights)[:, None]
    overlaps = others @ others[0].conj()
    is_calm = np.abs(overlaps) ** 2 > AS_IN_THE_GROUND
    calm = (factors * np.exp(1j * np.angle(overlaps))[:, None])[is_calm]
    # Any other has the phase of the one among those that it is most like.
    likeness = factors.conj() @ calm.T
    closest = likeness[range(len(factors)), np.abs(likeness).argmax(axis=1)]
    return factors * np.exp(1j * np.angle(np.where(is_calm, overlaps, closest)))[:, None], weights


def functions(primitive: Primitive, angle: float, x: Real) -> Array:
    """The states of a basis at the positions x, which are turned by `angle`, as a last axis.

    A charge state is exp(i (n - ng) x), so that the momentum is -i d/dx as for any other site.
    """
    if (ng := primitive.site.offset_charge) is not None:
        return np.exp(1j * x[..., None] * (primitive.charges - ng)) / math.sqrt(2 * math.pi)
    y, found = x / primitive.length, np.empty((primitive.size, *x.shape))
    # Hermite's recurrence. The Gaussian is kept apart as a logarithm, or it would underflow.
    before, now, logarithm = np.zeros(y.shape), np.ones(y.shape), -(y**2) / 2
    for n in range(primitive.size):
        found[n] = now * np.exp(logarithm)
        before, now = now, math.sqrt(2 / (n + 1)) * y * now - math.sqrt(n / (n + 1)) * before
        scale = np.maximum(np.abs(now), 1.0)
        before, now, logarithm = before / scale, now / scale, logarithm + np.log(scale)
    found = np.moveaxis(found, 0, -1) / math.sqrt(math.sqrt(math.pi) * primitive.length)
    return found * np.exp(-1j * angle * np.arange(primitive.size)) if angle else found
