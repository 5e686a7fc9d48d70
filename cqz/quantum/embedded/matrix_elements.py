"""The matrix elements of a junction's phase between the low levels of an embedded chip.

They are those of the phase whose rate is the voltage, which on an island needs no cut in the
circle. `cut_at_pi` gives what the cut changes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cqz.arrays import Complex
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.couplings import OFF_AXIS
from cqz.quantum.embedded.embedding import Embedding
from cqz.quantum.embedded.transmons import Transmons, estimate
from cqz.quantum.estimates import Estimate
from cqz.quantum.site_bases import first_primitive, site_basis
from cqz.quantum.sites import Site, SiteCosine

#: The poles' amplitudes are good to this share of an atom's own, and fainter modes are dropped.
ROUNDING = 1e-7


def one_more_quantum(
    chip: Transmons, a: int, j: int, lower: Sequence[int], upper: Sequence[int]
) -> Estimate:
    """|<lower| phi |upper>| of junction j of atom a, from no quantum or one to a quantum more.

    From the ground state it is the residue of a pole. From a mode m to a level of two quanta it is
    the network's response G(f), at the frequency between them, to the sources in the atoms b:

        <m| x_a |level> = sqrt(2) x_01 sum_b G_ab(f) u_bm U_b <bb|level>.

    The level's amplitudes hold the resonant part of G.
    """
    parts = [chip.energy(mode) for mode in (*lower, *upper)]
    parts += [chip.interaction(*upper)] if lower else []
    if lacking := [each for each in parts if each.value is None]:
        return lacking[0]
    kerr, phases = chip.kerr, chip.poles.right[a, j] * chip.balance
    # The small difference between a SQUID's phases lacks the first order in the mismatch.
    loops = phases - chip.embedding.c[a, j] * kerr.x01[a] * chip.amplitudes[0][a]
    mismatch, anharmonic = chip.vacuum.mismatch[a], abs(kerr.alpha[a] / kerr.f01[a])
    if lower:
        (m,), level = lower, chip.level(*upper)
        own = (np.arange(len(phases)) == m) + 0j
        value = abs(level.state.onto(own, phases) + _not_resonant(chip, a, j, m, upper))
        free = abs(phases[sum(upper) - m]) * math.sqrt(upper.count(m)) if m in upper else 0.0
        # What the interaction adds is as well known as the interaction's own terms are.
        share = min(abs(parts[-1].error) / (np.abs(level.parts).sum() + errors.FLOOR.real), 1.0)
        error = abs(value - free) * (share + errors.MARGIN * anharmonic**2 * (m not in upper))
        loop = abs(level.state.onto(own, loops))
    else:
        value, loop, error = abs(phases[upper[0]]), abs(loops[upper[0]]), 0.0
    unsure = mismatch * anharmonic + kerr.lamb.size[a] / kerr.f01[a] + anharmonic**4 * len(lower)
    unsure += sum(abs(each.value.imag) for each in parts) / kerr.f01[a]
    error += errors.MARGIN * (value * unsure + loop * anharmonic)
    error += sum(_remixed(chip, phases, mode) for mode in upper) + ROUNDING * kerr.x01[a]
    collision = next(filter(None, (each.collision for each in parts)), None)
    return replace(estimate(float(value), float(error)), collision=collision)


def _not_resonant(chip: Transmons, a: int, j: int, m: int, upper: Sequence[int]) -> complex:
    """The part of G from the mirror images of the poles, and from the atom's higher transitions."""
    kerr, f, level, left = chip.kerr, chip.poles.f, chip.level(*upper), chip.amplitudes[1]
    at = f[list(upper)].sum() + level.interaction - f[m]
    sources = math.sqrt(2) * left[level.atoms, m] * level.sources
    residues = (chip.poles.right[a, j] * chip.balance * left[level.atoms]).conj()
    off = at + 1j * OFF_AXIS * kerr.f01
    higher = (2 * kerr.f01 / (off**2 - kerr.f01**2) * (1 / kerr.rotating(off) - 1))[a].real
    higher *= chip.embedding.c[a, j] * kerr.x01[a] * (level.atoms == a)
    return complex(sources @ (higher - residues @ (1 / (at + f.conj()))))


def _remixed(chip: Transmons, phases: Complex, mode: int) -> float:
    """An error in each atom's frequency mixes the mode with the others, over their distance."""
    u, f = np.abs(chip.amplitudes[0]), chip.poles.f
    unsure = np.abs(chip.frequency_errors[chip.own])
    distances = np.where(np.arange(len(f)) == mode, np.inf, np.abs(f - f[mode]) + errors.FLOOR.real)
    return float((unsure * u[:, mode]) @ u @ (np.abs(phases) / distances))


def cut_at_pi(embedding: Embedding, a: int, k: int, m: int) -> float:
    """What |<k| x |m>| of an island gains if x is taken within pi of the minimum of its strongest
    cosine, as the exact levels have it. Junctions between the same two nodes make one cosine.
    """
    atom, members = embedding.atoms[a], embedding.members[a].tolist()
    own = np.where(atom.c[:, None] > 0, atom.amplitudes, atom.amplitudes.conj())
    groups = (each.members for each in embedding.linear.network.parallel if each.leader in members)
    strongest = max((sum(own[members.index(j), 0] for j, _ in each) for each in groups), key=abs)
    turned = own.sum(axis=0) * np.exp(-1j * np.angle(strongest) * np.arange(1, own.shape[1] + 1))
    cosines = tuple(SiteCosine(z, n, 0.0) for n, z in enumerate(turned.tolist(), start=1))
    site = Site(math.remainder(atom.ng, 1), 0.0, 0.0, 8 * atom.EC, cosines, cosines, False, (1, 1))
    count = max(k, m) + 1
    basis = site_basis(first_primitive(site, count), count, errors.FLOOR.imag)
    return float(abs(basis.operator("x")[k, m]) - abs(atom.x(k, m)))
