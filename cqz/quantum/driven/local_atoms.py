"""An atom of a neighbourhood, with what the small network lacks added to its levels.

That is little, and is taken to first order as in `embedded/vacuum.py`: the Lamb shift of all the
modes that were left out, and the pull on each transition that the fit does not have.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.quantum.driven.neighbourhood import Neighbourhood
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.atom import Atom, InLevels
from cqz.quantum.embedded.embedding import without

#: The network is solved at so many transitions of an atom, and the others take the nearest.
MOST_SOLVED = 10
#: A transition counts if its current squared is this share of the strongest.
FAINT = 1e-6
#: The top of an atom's basis is distorted, and only this share of its levels is used.
SOUND = 0.6


class LocalAtom(NamedTuple):
    #: With the mass that the small network gives it.
    atom: Atom
    energies: Real
    errors: Real
    #: The sum of the sizes of the terms that were added to its first level, over f01.
    added_share: float
    #: Each level's phase, which makes the matrices real where they can be.
    gauge: Complex

    def kept(self, matrix: Array) -> Complex:
        count = len(self.energies)
        return np.asarray(self.gauge.conj()[:, None] * matrix[:count, :count] * self.gauge)


def local_atom(near: Neighbourhood, i: int, count: int, is_core: bool) -> LocalAtom:
    """The neighbourhood's atom i, with up to `count` levels."""
    bare = near.atoms[i]
    atom = replace(bare, EC=float(np.linalg.inv(near.M0)[i, i]) / 8)
    count = min(count, int(SOUND * min(len(each.energies) for each in (atom, bare))))
    vacuum, vacuum_size, pairs = _of_the_vacuum(near, i, count)
    pulls, pull_size, unsure = _of_transitions(near, i, count, MOST_SOLVED if is_core else 2)
    size, lost = vacuum_size + pull_size, near.lost_shares(near.samples[i][0])[i]
    # The next order is the effect of these terms on what the small network does to the atom.
    taken = 2 * abs(near.pulls[i]) / atom.spacing + _held_by_modes(near, i) + lost
    mismatch = near.chip.vacuum.mismatch[near.numbers[i]]
    error = errors.MARGIN * size * (mismatch + taken) + 2 * pairs + unsure
    steps = np.exp(-1j * np.angle(atom.charge.diagonal(1)[: count - 1]))
    energies = atom.energies[:count] + vacuum + pulls
    return LocalAtom(atom, energies, error, size[1] / atom.spacing, np.cumprod([1, *steps]))


def _held_by_modes(near: Neighbourhood, i: int) -> float:
    """The sum of (g / detuning)^2 over the small network's modes."""
    s = near.samples[i][0] ** 2
    return float(s * (near.w[i] ** 2 / (near.z**2 - s) ** 2).sum() / near.M0[i, i])


def _of_the_vacuum(near: Neighbourhood, i: int, count: int) -> tuple[Real, Real, Real]:
    """For each level: Lambda_k - Lambda_0, the size of its terms, and that of the second order."""
    vacuum, embedding, a = near.chip.vacuum, near.chip.embedding, near.numbers[i]
    f, calm = 1j * vacuum.nu, embedding.in_levels(dict.fromkeys(near.numbers, 0))
    others = np.einsum("ai,faij,aj->fa", calm.c, calm.stiffness(f), calm.c)
    others[:, i] = 0
    K = np.array([near.stiffness(x) + np.diag(own) for x, own in zip(f, others, strict=True)])
    small = np.linalg.inv(K)[:, i, i] - 1 / calm.bare_stiffness(f)[:, i]
    true = vacuum.bare_D[:, a]
    loop = np.eye(embedding.width) + true @ calm.admittance(f)[:, i]
    D = np.linalg.solve(loop, true - small[:, None, None] * np.outer(calm.c[i], calm.c[i])).real
    atoms = [near.atoms[i]] * count
    upper, lower = (InLevels(atoms, each, embedding.width) for each in (range(count), [0] * count))
    every = np.repeat(D[:, None], count, axis=1)
    return vacuum.shift_by(every, embedding.fast_variances[a], upper, lower)


def _of_transitions(near: Neighbourhood, i: int, count: int, most: int) -> tuple[Real, Real, Real]:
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
    first = sum(len(each.c) for each in near.atoms[:i])
    own, placeholders = slice(first, first + len(atom.c)), np.diag(near.ports.placeholders)
    D = np.array(
        [
            without(near.ports.solved(x)[0], placeholders)[own, own]
            - np.linalg.inv(near.stiffness(x))[i, i] * np.outer(atom.c, atom.c)
            for x in solved.tolist()
        ]
    )
    I, nearest = currents[:, upper, lower].T, np.abs(np.log(f[:, None] / solved)).argmin(axis=1)  # noqa: E741
    terms = -np.einsum("ti,tij,tj->t", I, D[nearest].real, I.conj()).real
    parts = terms, np.abs(terms), np.abs(terms) * (solved[nearest] != f)
    value, size, unsure = (np.bincount(upper, each, count).astype(float) for each in parts)
    return value, size, unsure
