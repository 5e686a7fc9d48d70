"""The terms that the method leaves out, each estimated from its own order.

epsilon is an atom's `Vacuum.mismatch`, the small parameter of the expansion. Against exact levels
no term has been found with a coefficient above 2, and each is taken `MARGIN` times.

An error here is a complex number, which holds that of a frequency and that of half a linewidth.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.quantum.embedded.atom import Atom
from cqz.quantum.embedded.embedding import Embedding
from cqz.quantum.embedded.pairs import PairLevel, QuantumPairs
from cqz.quantum.embedded.vacuum import Vacuum, VacuumShift

MARGIN = 4.0
#: In hertz: the atoms and modes that are dropped as too faint, and the rule of the integral.
FLOOR = 10 + 0.5j


class AtomErrors(NamedTuple):
    """For each atom, but for the last."""

    f01: Real
    alpha: Real
    mismatch: Real
    #: How far the network moves f01.
    moves: Real
    #: The error of the vacuum's part of the anharmonicity.
    second_level: Real
    #: The error of each mode's frequency.
    of_modes: Complex


def sizes(parts: Array) -> Complex:
    """The sizes of the real and of the imaginary parts."""
    return np.asarray(np.abs(parts.real) + 1j * np.abs(parts.imag))


def leaning(size: float, parts: Array, f: Complex) -> complex:
    """An error of that size, which is as nearly real as `parts` and the poles `f` are."""
    total = sizes(parts).sum()
    share = MARGIN * (
        total.imag / max(abs(total), np.finfo(float).tiny) + abs(f.imag / f.real).sum()
    )
    return complex(size, size * min(share, 1.0))


def of_a_shift(shift: VacuumShift, embedding: Embedding, vacuum: Vacuum) -> Real:
    """The next order is smaller by epsilon, or after the pairs of fast quanta by their variance."""
    variances = np.abs(embedding.fast_variances).max(axis=1)
    return np.asarray(MARGIN * (vacuum.mismatch * shift.size + variances * shift.pairs))


def of_two_quanta(
    level: PairLevel,
    first: int,
    second: int,
    chip: QuantumPairs,
    atoms: AtomErrors,
) -> complex:
    """Of the interaction of a quantum in each of these modes, in hertz."""
    f, alpha = atoms.f01[level.atoms], np.abs(atoms.alpha[level.atoms])
    one, other = chip.f[[first, second]].real
    # The vacuum's change of U is known at the atom's own second level, and varies on the scale f.
    away = np.abs(one + other - 2 * f + alpha) / f
    # U's change with the quanta's difference is known to the leading order.
    uneven = np.abs((one + other - 2 * f) ** 2 - (one - other) ** 2) / (2 * f) ** 2
    left_out = uneven * np.minimum(uneven + 3 * alpha / f, 1 + away)
    shares = MARGIN * alpha / f * (3 * atoms.mismatch[level.atoms] * away + left_out)
    # More than that smooth change means a resonance with a high level, whose strength differs too.
    resonant = np.maximum(np.abs(np.abs(level.U) / alpha - 1) - 2 * alpha / f * away, 0)
    shares += MARGIN * resonant * np.minimum(np.sqrt(uneven) * MARGIN, 1)
    # The network moves that level too, by about as much for each of its four quanta.
    steep = np.maximum(np.abs(level.steepness) - 2 * alpha / f**2, 0)
    shares += MARGIN * steep * 4 * atoms.moves[level.atoms]
    of_U = np.abs(level.parts) @ (shares + atoms.second_level[level.atoms] / alpha)
    # The virtual pairs are taken at the leading order, and with the quanta in their own modes.
    mixed = min(np.abs(level.quanta).sum() ** 0.5, 1.0)
    crossed = MARGIN * level.virtual * ((alpha / f).max() + mixed)
    # Near a collision, the level follows the detuning of the two states.
    detuned = sizes(level.quanta) @ np.abs(atoms.of_modes[level.modes])
    found = leaning(of_U + crossed + level.step, level.parts, chip.f[[first, second]])
    return complex(found + detuned + FLOOR)


def of_sharing(
    chip: QuantumPairs, atoms: AtomErrors, levels: Mapping[int, int], mode: int
) -> complex:
    """Of a mode's pull in a state of several quanta, when it is summed from those of single quanta.

    A quantum of atom a has the amplitude u in atom b. Among other quanta its detuning from b
    differs, by their anharmonicities, and so does that amplitude.
    """
    counts = np.zeros(len(atoms.f01))
    counts[list(levels)] = list(levels.values())
    weights, f = chip.right * chip.left, chip.f[chip.own].real
    pulls, error = np.sqrt(2 * np.abs(atoms.alpha * weights[:, mode])), 0.0
    for a, k in levels.items():
        u = np.sqrt(k * np.abs(weights[:, chip.own[a]]) * (np.arange(len(f)) != a))
        added = (k - 1) * atoms.alpha[a] - counts * atoms.alpha
        gaps = np.maximum(np.abs(f[a] - f + added), FLOOR.real)
        change = np.minimum(u * np.sqrt(counts + 1) * np.abs(added) / gaps, 1.0)
        error += change @ ((change + 2 * u) * (pulls**2 + k * pulls[a] ** 2) + 2 * pulls * pulls[a])
    return leaning(MARGIN * error, weights[:, mode], chip.f[[mode]])


def of_a_pull(
    atom: Atom, k: int, f: Complex, phases: Complex, currents: Complex, residues: Complex
) -> complex:
    """Of how far an atom in level k pulls the first of the modes f, by the network's poles alone.

    That is of second order in the coupling, with a term for each transition. At the fourth order a
    term changes by the share of its two levels that the modes take, and by the move of those levels
    over the transition's distance from the mode. Each mode has a column of the junctions' `phases`
    and `currents`, of any size, and the sum of its residues there.
    """
    phases, currents = phases[: len(atom.c)], currents[: len(atom.c)]
    xi = phases + np.outer(atom.c, atom.c @ currents / (atom.EL - f**2 / (8 * atom.EC)))
    norms = np.maximum((np.abs(phases) ** 2).sum(axis=0), np.finfo(float).tiny)
    xi *= np.sqrt(np.abs(residues) / norms)
    # By level, other level and mode.
    couplings: Real = np.abs(np.einsum("jkm,jr->kmr", atom.currents, xi)) ** 2
    gaps: Complex = (atom.energies - atom.energies[:, None])[..., None] + f
    taken = (couplings / np.abs(gaps) ** 2).sum(axis=(1, 2))
    moved = (couplings / np.abs(gaps)).sum(axis=(1, 2))
    error = 0.0
    for distances in (np.abs(gaps[k, :, 0]), np.abs(gaps[:, k, 0])):
        shares = taken + taken[k] + (moved + moved[k]) / distances
        error += float(couplings[k, :, 0] / distances @ np.minimum(shares, 1.0))
    return leaning(MARGIN * error, residues[0] * couplings[k, :, 0] / gaps[k, :, 0], f[:1])
