"""What to show of a `Model` when nothing is asked for by name. `sheet_rules.py` has the rules."""

from collections.abc import Iterator

import numpy as np

from cqz.arrays import Mask
from cqz.circuit.noise import CHANNELS
from cqz.design import sheet_rules as rules
from cqz.quantum.eigensystem.level_counts import uncoupled_levels
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.linear_modes import site_weights
from cqz.quantum.model.model import Model

#: In hertz. Modes above this are the stray capacitances' own, and nobody drives them.
HIGHEST_MODE = 20e9

Entry = tuple[str, tuple[Ladder, ...]]


def listed_ladders(model: Model) -> list[Ladder]:
    heights = [uncoupled_levels(model, ladder, 2)[1] for ladder in model.ladders]
    ceiling = max(model.band.high if model.band else HIGHEST_MODE, min(heights, default=0.0))
    unsaid = _unsaid(model)
    return [
        ladder
        for ladder, height in zip(model.ladders, heights, strict=True)
        if (height <= ceiling or len(ladder.sites) > 1) and not model.is_in_an_array(ladder)
        if ladder.name not in unsaid
    ]


def data_sheet(model: Model) -> tuple[list[Entry], tuple[str, ...]]:
    """The quantities of each mode and then of each pair, and the modes that are left out."""
    listed = listed_ladders(model)
    entries = [entry for ladder in listed for entry in _of_mode(model, ladder)]
    for index in sorted({ladder.subsystem for ladder in listed}):
        own = [ladder for ladder in listed if ladder.subsystem == index]
        is_qubit = ~np.array([ladder.is_resonator for ladder in own])
        for first, second in rules.listed_pairs(_joined(model, own), is_qubit):
            pair = own[first], own[second]
            resonators = sum(ladder.is_resonator for ladder in pair)
            # Two quanta of a line's harmonics lie above hundreds of levels, and shift by nothing.
            if not (model.band and resonators == 2):
                entries += [("g", pair), ("chi" if resonators else "zz", pair)]
    known = {ladder.name for ladder in listed} | _unsaid(model)
    return entries, tuple(each.name for each in model.ladders if each.name not in known)


def _unsaid(model: Model) -> set[str]:
    """What the loss overdamps, a line's higher modes, which have no end, and a feedline's own."""
    names = {e.name for e in model.ladders if model.absence(e) or model.is_above_the_band(e)}
    if (loss := model.loss) is None or (damping := loss.shapes.damping) is None:
        return names
    shapes = loss.shapes
    lines = rules.feedline_branches(model.circuit, shapes.network)
    # The shares of a mode add up to two, one for each kind of energy.
    in_lines = shapes.shares()[lines].sum(axis=0) / 2
    are_broad = rules.are_of_a_feedline(shapes.frequencies, damping.linewidths, in_lines)
    partners = {e.name: loss.partner(e) for e in model.ladders if e.is_resonator}
    broad = {name for name, mode in partners.items() if mode is not None and are_broad[mode]}
    # A broad resonator that is all there is feeds nothing.
    return names if names | broad >= {each.name for each in model.ladders} else names | broad


def _of_mode(model: Model, ladder: Ladder) -> Iterator[Entry]:
    yield "f01", (ladder,)
    if not (model.band and ladder.is_resonator):
        yield "anharmonicity", (ladder,)
    # On a large chip, or for variables under one cosine, it is too slow to find unasked.
    if len(ladder.sites) == 1 and ladder.sites[0] < model.form.periodic:
        sites = model.subsystems[ladder.subsystem].variables
        are_apart = all(len(site.own_cosines) == len(site.all_cosines) for site in sites)
        modes = len(sites) if model.band is None else sum(bool(e.all_cosines) for e in sites) ** 2
        if are_apart and modes <= rules.MOST_PAIRED_MODES:
            yield "charge_dispersion", (ladder,)
    is_lossy = model.hamiltonian.network.shorted is not None
    if ladder.is_resonator:
        yield "frequency", (ladder,)
        if is_lossy:
            yield "linewidth", (ladder,)
    elif is_lossy or any(getattr(model.circuit.noise, key) is not None for key in CHANNELS):
        yield from (("T1", (ladder,)), ("T2", (ladder,)))


def _joined(model: Model, ladders: list[Ladder]) -> Mask:
    """Whether an element joins the variables on which two of these modes mostly lie."""
    form, size = model.form, model.form.size
    sites = [
        ladder.sites[0] if ladder.raising is None else int(site_weights(ladder.raising).argmax())
        for ladder in ladders
    ]
    if len(sites) <= rules.MOST_PAIRED_MODES:
        return np.ones((len(sites), len(sites)), dtype=bool)
    x, p = slice(size), slice(size, None)
    # The inverse of the momenta's block is the capacitance matrix, which has only the wired links.
    joined = rules.are_joined([form.Q[x, x], np.linalg.pinv(form.Q[p, p], hermitian=True)])
    joined |= form.Q[x, p] != 0
    for acts in model.ladders.cosine_sites.values():
        joined[np.ix_(list(acts), list(acts))] = True
    return joined[np.ix_(sites, sites)]
