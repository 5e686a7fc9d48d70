"""Warnings that the expansion about one minimum, in powers of the phases, is not to be trusted."""

import numpy as np

from cqz.arrays import Real
from cqz.assembly import Network, Statics
from cqz.assembly.elimination import tracked
from cqz.errors import Notice, name_list
from cqz.modes.equilibrium import Well, group_names
from cqz.modes.shapes import Shapes

#: A transmon has this zero-point phase at EJ / EC = 22. There the leading order misses a quarter
#: of the anharmonicity, and the offset charge moves the second level by tens of megahertz.
LARGE_PHASE = 0.55
#: A well below this many quanta puts its own levels among those that the Kerr terms describe.
LOW_WELL_QUANTA = 2
#: The ratio of a coupling to its detuning beyond which the first order is off by several percent.
STRONG_MIXING = 0.25
#: A cross-Kerr term below this share of the anharmonicity is too small for its error to matter.
NEGLIGIBLE_KERR = 1e-5

#: Damping mixes two modes strongly if it changes a residue by this factor; a filter makes it 1.05.
OVERLAPPING = 1.5
#: A mode with less of its energy than this in the cosines has no Kerr terms to speak of.
LINEAR_MODE = 1e-6

ADVICE = "cqz spectrum keeps the full cosines."


def large_phases(network: Network, variances: Real) -> list[Notice]:
    large = np.flatnonzero(variances > LARGE_PHASE**2).tolist()
    members = (network.parallel[group].members for group in large)
    are_linear = [all(network.nonlinear[k].is_linear for k, _ in each) for each in members]
    large = [group for group, is_linear in zip(large, are_linear, strict=True) if not is_linear]
    if not large:
        return []
    text = (
        f"The zero-point phase of {name_list(group_names(network, large))} reaches "
        f"{np.sqrt(variances[large].max()):.2f} rad, too large for the Kerr terms to hold. {ADVICE}"
    )
    return [Notice("large-phase", text)]


def wells_in_reach(wells: list[Well], frequencies: Real, weights: Real) -> list[Well]:
    """`weights` holds |c|^2 for each entry of `Network.parallel` and each mode."""
    return [
        well
        for well in wells
        if well.gap < LOW_WELL_QUANTA * frequencies[weights[well.groups].sum(axis=0).argmax()]
    ]


def low_wells(network: Network, low: list[Well]) -> list[Notice]:
    if not low:
        return []
    names = group_names(network, [group for well in low for group in well.groups])
    text = (
        f"The potential of {name_list(names)} has another well only {min(low).gap / 1e9:.3f} GHz "
        f"above this one, and no normal mode sees its levels. {ADVICE}"
    )
    return [Notice("low-well", text)]


def close_modes(frequencies: Real, anharmonicities: Real, cross_kerr: Real) -> list[Notice]:
    """|11> mixes with |20> through about sqrt(alpha chi), across a detuning that alpha shifts."""
    size = np.abs(anharmonicities)
    pairs = []
    # Neighbours in frequency come first, and a few pairs are enough to name.
    for step in range(1, len(frequencies)):
        detuning = frequencies[step:] - frequencies[:-step]
        alpha = np.maximum(size[step:], size[:-step])
        chi = np.abs(cross_kerr.diagonal(step))
        close = (detuning < alpha) | (alpha * chi > (STRONG_MIXING * detuning) ** 2)
        close &= chi > NEGLIGIBLE_KERR * alpha
        pairs += [f"{m} with {m + step}" for m in np.flatnonzero(close).tolist()]
        if len(pairs) > 4 or STRONG_MIXING * detuning.min() > 2 * size.max():
            break
    if not pairs:
        return []
    named = ", ".join(pairs[:4]) + (" and others" if len(pairs) > 4 else "")
    text = f"Some modes are closer than the nonlinearity that mixes them: {named}."
    return [Notice("close-modes", f"{text} Their Kerr terms are unreliable. {ADVICE}")]


def overlapping_modes(shapes: Shapes) -> list[Notice]:
    """Near an exceptional point, the residues of two modes grow without bound, and cancel."""
    if shapes.damping is None:
        return []
    by_energy = (np.abs(shapes.phase_coefficients()) ** 2).sum(axis=0)
    is_mixed = np.abs(shapes.damping.residues).sum(axis=0) > OVERLAPPING * by_energy
    branches = [element.branch for element in shapes.network.nonlinear]
    is_mixed &= shapes.values[branches] @ np.abs(shapes.efforts[branches]) ** 2 > LINEAR_MODE
    if not is_mixed.any():
        return []
    modes = name_list([str(mode) for mode in np.flatnonzero(is_mixed)])
    text = (
        f"Some modes overlap others within their linewidths, and are no separate oscillators: "
        f"{modes}. Their Kerr terms are unreliable. cqz response shows the lines as they are."
    )
    return [Notice("overlapping-modes", text)]


def three_wave_resonance(amplitude: float, mode: int) -> list[Notice]:
    if amplitude < STRONG_MIXING:
        return []
    text = (
        f"Mode {mode} is closer to the sum or difference of two frequencies than the cubic term "
        f"that mixes them, so the Kerr terms are unreliable. {ADVICE}"
    )
    return [Notice("three-wave-resonance", text)]


def noncommuting_loops(network: Network, statics: Statics) -> list[Notice]:
    """Tunnelling that changes no conserved charge goes round a loop. If the linearised circuit
    has no direct current round that loop, its flux is not conserved, but conjugate to another's.
    """
    if not network.equations or len(network.parallel) < 2 or not network.worth_tracing:
        return []
    opened = Statics(network, junctions_open=True, slips_shorted=True)
    if _nonlinear_rank(statics) + _nonlinear_rank(opened) >= len(network.nonlinear):
        return []
    names = name_list([element.name for element in network.nonlinear])
    text = (
        f"Among {names}, the cosines couple to a nondynamical sector that does not commute. Each "
        "level is then a band, and these are the modes of one well. cqz spectrum gives the bands "
        "of one such pair of junctions."
    )
    return [Notice("noncommuting-loops", text)]


def _nonlinear_rank(statics: Statics) -> int:
    rows = [
        tracked({branch: effort for branch, effort in row.items() if branch in statics.nonlinear})
        for row in statics.reaching_nonlinear()
    ]
    return len(statics.independent(rows, ()))
