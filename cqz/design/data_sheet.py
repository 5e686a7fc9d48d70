"""What to show of a chip when nothing is asked for by name."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from cqz.quantum.eigensystem.level_counts import uncoupled_levels
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.linear_modes import site_weights
from cqz.quantum.model.model import Model

#: In hertz. Modes above this are the stray capacitances' own, and nobody drives them.
HIGHEST_MODE = 20e9
#: Up to this many coupled modes, every pair of them is listed.
MOST_PAIRED_MODES = 6
#: Two sites are neighbours if an element between them has this share of their own capacitance or
#: stiffness. That is a g of about a quarter of a megahertz.
NEIGHBOURING = 1e-4

Entry = tuple[str, tuple[Ladder, ...]]


def listed_ladders(model: Model) -> list[Ladder]:
    heights = [uncoupled_levels(model, ladder, 2)[1] for ladder in model.ladders]
    ceiling = max(model.band.high if model.band else HIGHEST_MODE, min(heights, default=0.0))
    return [
        ladder
        for ladder, height in zip(model.ladders, heights, strict=True)
        if (height <= ceiling or len(ladder.sites) > 1) and not model.is_in_an_array(ladder)
        if not (model.absence(ladder) or model.is_above_the_band(ladder))
    ]


def data_sheet(model: Model) -> tuple[list[Entry], tuple[str, ...]]:
    """The quantities of each mode and then of each pair, and the modes that are left out."""
    listed = listed_ladders(model)
    entries = [entry for ladder in listed for entry in _of_mode(model, ladder)]
    for index in sorted({ladder.subsystem for ladder in listed}):
        own = [ladder for ladder in listed if ladder.subsystem == index]
        pairs = combinations(own, 2) if len(own) <= MOST_PAIRED_MODES else _neighbours(model, own)
        for pair in pairs:
            resonators = sum(ladder.is_resonator for ladder in pair)
            # Two quanta of a line's harmonics lie above hundreds of levels, and shift by nothing.
            if not (model.band and resonators == 2):
                entries += [("g", pair), ("chi" if resonators else "zz", pair)]
    shown = {ladder.name for ladder in listed}
    # A line's higher modes have no end, and go unsaid.
    left_out = (e for e in model.ladders if e.name not in shown and not model.is_above_the_band(e))
    return entries, tuple(each.name for each in left_out if not model.absence(each))


def _of_mode(model: Model, ladder: Ladder) -> Iterator[Entry]:
    yield "f01", (ladder,)
    if not (model.band and ladder.is_resonator):
        yield "anharmonicity", (ladder,)
    # On a large chip, or for variables under one cosine, it is too slow to find unasked.
    if len(ladder.sites) == 1 and ladder.sites[0] < model.form.periodic:
        sites = model.subsystems[ladder.subsystem].variables
        are_apart = all(len(site.own_cosines) == len(site.all_cosines) for site in sites)
        modes = len(sites) if model.band is None else sum(bool(e.all_cosines) for e in sites) ** 2
        if are_apart and modes <= MOST_PAIRED_MODES:
            yield "charge_dispersion", (ladder,)


def _neighbours(model: Model, ladders: list[Ladder]) -> list[tuple[Ladder, Ladder]]:
    """Pairs that an element joins, or a coupler: a resonator, or the highest of three in a row."""
    form, size = model.form, model.form.size
    sites = [
        ladder.sites[0] if ladder.raising is None else int(site_weights(ladder.raising).argmax())
        for ladder in ladders
    ]
    x, p = slice(size), slice(size, None)
    joined = form.Q[x, p] != 0
    # The inverse of the momenta's block is the capacitance matrix, which has only the wired links.
    for block in (form.Q[x, x], np.linalg.pinv(form.Q[p, p], hermitian=True)):
        scale = np.sqrt(block.diagonal())
        joined |= np.abs(block) > NEIGHBOURING * np.outer(scale, scale)
    for acts in model.ladders.cosine_sites.values():
        joined[np.ix_(list(acts), list(acts))] = True
    joined = (joined | joined.T)[np.ix_(sites, sites)] & ~np.eye(len(sites), dtype=bool)
    paired = joined.copy()
    qubits = ~np.array([ladder.is_resonator for ladder in ladders])
    for middle, ladder in enumerate(ladders):
        ends = np.flatnonzero(joined[middle] & qubits)
        if ladder.is_resonator or (len(ends) == 2 and ends.max() < middle):
            paired[np.ix_(ends, ends)] = True
    return [(ladders[a], ladders[b]) for a, b in np.argwhere(np.triu(paired, 1)).tolist()]
