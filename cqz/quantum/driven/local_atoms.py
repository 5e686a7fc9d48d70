"""An atom of a neighbourhood, with what the small network lacks added to its levels.

That is little, and is taken to first order as in `embedded/vacuum.py`: the Lamb shift of all the
modes that were left out, and the pull on each transition that the fit does not have.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.quantum.driven.neighbourhood import SmallNetwork
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.atom import Atom, InLevels
from cqz.quantum.embedded.embedding import without

#: The network is solved at so many transitions of an atom, and the others take the nearest.
MOST_SOLVED = 10
#: A transition counts if its current squared is this share of the strongest.
FAINT = 1e-6
#: The top of an atom's basis is distorted, and only this share of its levels is used.
SOUND = 0.6
#: So many levels beyond those that are kept still shift them.
SPARE = 3


class LocalAtom(NamedTuple):
    #: With the mass that the small network gives it, and its cosines averaged over all fast motion.
    atom: Atom
    energies: Real
    errors: Real
    #: The D that its junctions' currents I see at once, as in a loop's inductance. Whatever the
    #: drive does to them then also changes the energy -I^T D I / 2.
    screening: Real
    #: That energy between the levels. Its diagonal is in `energies`.
    screened: Complex
    #: The share of f01 that is in the energies alone, and which the states and the drive's effect
    #: lack: the Lamb shift, and the screening's second order.
    added_share: float
    #: Each level's phase, which makes the matrices real where they can be.
    gauge: Complex

    def in_gauge(self, matrix: Array) -> Complex:
        """One of the atom's matrices, with some levels more than have energies here."""
        count = len(self.gauge)
        return np.asarray(self.gauge.conj()[:, None] * matrix[:count, :count] * self.gauge)


def local_atom(near: SmallNetwork, i: int, count: int, is_core: bool) -> LocalAtom:
    """The neighbourhood's atom i, with up to `count` levels."""
    bare, fast = near.atoms[i], _lacking_on_the_imaginary_axis(near, i)
    counted, variances = near.chip.embedding.fast_variances[near.numbers[i]], _variances(near, fast)
    k = np.arange(1, bare.amplitudes.shape[1] + 1)
    blur = np.exp(-np.outer((variances - counted)[: len(bare.c)], k**2) / 2)
    EC = float(np.linalg.inv(near.M0)[i, i]) / 8
    atom = replace(bare, EC=EC, amplitudes=bare.amplitudes * blur)
    count = min(count, int(SOUND * min(len(each.energies) for each in (atom, bare))))
    vacuum, vacuum_size, pairs = _of_the_vacuum(near, i, count, fast, variances)
    pulls, pull_size, unsure = _of_transitions(near, i, count, MOST_SOLVED if is_core else 2)
    size, lost = vacuum_size + pull_size, near.lost_shares(near.samples[i][0])[i]
    # The next order is the effect of these terms on the matrix elements that make the pulls.
    taken, a = abs(near.pulls[i]) / atom.spacing + lost, near.numbers[i]
    variance = np.abs(variances).max()
    error = errors.MARGIN * (size * (near.chip.vacuum.mismatch[a] + taken) + variance * pairs)
    # What is lacking has a slope, and is read at frequencies that are known to about the pull.
    error += unsure + lost * abs(near.pulls[i]) * np.arange(count)
    steps = np.exp(-1j * np.angle(atom.charge.diagonal(1)[: count + SPARE]))
    energies = atom.energies[:count] + vacuum + pulls
    D, currents = _lacking(near, i, near.samples[i][0]), atom.currents
    screened = -np.einsum("ikl,ij,jlm->km", currents, D, currents, optimize=True) / 2
    on_levels = screened.diagonal().real
    added = abs((vacuum + pulls)[1] - on_levels[1] + on_levels[0]) / atom.f01
    added += np.trace(D * atom.curvatures[:, 0, 0].real) ** 2
    gauge = np.cumprod([1, *steps * (1j if near.has_real_waves else 1)])
    return LocalAtom(atom, energies, error, D, screened - np.diag(on_levels), added, gauge)


def _lacking(near: SmallNetwork, i: int, f: float) -> Real:
    """The response at the atom's junctions that the small network lacks."""
    c, first = near.atoms[i].c, sum(len(each.c) for each in near.atoms[:i])
    true = without(near.ports.solved(f)[0], np.diag(near.ports.placeholders))
    own = slice(first, first + len(c))
    return np.asarray(true[own, own] - np.linalg.inv(near.stiffness(f))[i, i] * np.outer(c, c)).real


def _lacking_on_the_imaginary_axis(near: SmallNetwork, i: int) -> Real:
    """The same at each of the vacuum's frequencies, with the atom in the loop."""
    vacuum, embedding, a = near.chip.vacuum, near.chip.embedding, near.numbers[i]
    f, calm = 1j * vacuum.nu, near.calm
    K = np.array([near.with_others(x, [i]) for x in f])
    small = np.linalg.inv(K)[:, i, i] - 1 / calm.bare_stiffness(f)[:, i]
    true = vacuum.bare_D[:, a]
    loop = np.eye(embedding.width) + true @ calm.admittance(f)[:, i]
    along = small[:, None, None] * np.outer(calm.c[i], calm.c[i])
    return np.asarray(np.linalg.solve(loop, true - along).real)


def _variances(near: SmallNetwork, D: Real) -> Real:
    """The zero-point variance of each phase, from the part of D that responds at once."""
    vacuum, own = near.chip.vacuum, np.einsum("fii->fi", D)
    flat = np.where(vacuum.are_fast[:, None], own, own[vacuum.are_fast.argmax()])
    return np.asarray(2 * vacuum.weights @ flat)


def _of_the_vacuum(
    near: SmallNetwork, i: int, count: int, D: Real, variances: Real
) -> tuple[Real, Real, Real]:
    """For each level: Lambda_k - Lambda_0, the size of its terms, and that of the second order."""
    vacuum, embedding = near.chip.vacuum, near.chip.embedding
    atoms = [near.atoms[i]] * count
    upper, lower = (InLevels(atoms, each, embedding.width) for each in (range(count), [0] * count))
    every = np.repeat(D[:, None], count, axis=1)
    return vacuum.shift_by(every, variances, upper, lower)


def _of_transitions(near: SmallNetwork, i: int, count: int, most: int) -> tuple[Real, Real, Real]:
    """For each level: -I_km D(f_km) I_mk summed over the lower levels m, for the D that is lacking;
    the size of those terms; and that of the ones whose D is from another frequency.
    """
    atom = near.atoms[i]
    currents, E = atom.currents[:, :count, :count], atom.energies[:count]
    strengths = np.tril((np.abs(currents) ** 2).sum(axis=0), -1)
    upper, lower = np.nonzero(strengths > FAINT * strengths.max())
    f = np.maximum(E[upper] - E[lower] + near.pulls[i], FAINT * atom.spacing)
    # The levels that are likely to be filled come first.
    solved = f[np.argsort(-strengths[upper, lower] / 10.0**upper)[:most]]
    D = np.array([_lacking(near, i, x) for x in solved.tolist()])
    own, nearest = currents[:, upper, lower], np.abs(np.log(f[:, None] / solved)).argmin(axis=1)
    terms = -np.einsum("it,tij,jt->t", own, D[nearest], own.conj()).real
    parts = terms, np.abs(terms), np.abs(terms) * (solved[nearest] != f)
    value, size, unsure = (np.bincount(upper, each, count).astype(float) for each in parts)
    return value, size, unsure
