"""About how many levels lie below the states that a question needs."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from cqz.arrays import Real
from cqz.quantum.eigensystem.questions import Question
from cqz.quantum.levels import lowest_sums
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.site_bases import first_primitive, site_basis
from cqz.quantum.sites import Site

#: A count reaches this multiple of the highest state's uncoupled energy.
REACH = 1.03
#: A site's own levels are solved up to this many, to this share of its frequency, and continued
#: evenly.
OWN_LEVELS, ROUGHLY = 6, 1e-4
#: A well with fewer levels than this is too shallow to be solved by itself.
FEWEST_IN_A_WELL = 3


def uncoupled_levels(model: Model, ladder: Ladder, count: int) -> Real:
    """About where a ladder's lowest levels lie before coupling."""
    if len(ladder.sites) == 1:
        site = model.sites[ladder.sites[0]]
        own = _own_levels(site)
        # The lowest levels may all lie in other wells.
        step = np.diff(own).max() if len(own) > 2 else site.frequency
        return np.concatenate([own, own[-1] + step * np.arange(1, count)])[:count]
    if ladder.modes and model.linear:
        return np.asarray(model.linear.bare.shapes.frequencies[ladder.modes[0]] * np.arange(count))
    return min(model.sites[site].frequency for site in ladder.sites) * np.arange(float(count))


@lru_cache(maxsize=256)
def _own_levels(site: Site) -> Real:
    basis = site_basis(first_primitive(site, OWN_LEVELS), OWN_LEVELS, ROUGHLY * site.frequency)
    return np.asarray(basis.energies[basis.ladder] - basis.energies[0])


def heights(model: Model, questions: Sequence[Question]) -> list[float]:
    """About the energy of each question's highest state."""
    asked = {ladder.name: ladder for question in questions for ladder in question.ladders}
    count = 1 + max(len(question.ladders) for question in questions)
    levels = {name: uncoupled_levels(model, ladder, count) for name, ladder in asked.items()}

    def height(state: Sequence[Ladder]) -> float:
        names = [ladder.name for ladder in state]
        return float(sum(levels[name][names.count(name)] for name in set(names)))

    return [max(map(height, question.states)) for question in questions]


def levels_needed(model: Model, index: int, questions: Sequence[Question], most: int) -> list[int]:
    """For each question in a subsystem; where `most` levels are too few, one more than that."""
    counts = _levels_up_to(model, index, REACH * np.array(heights(model, questions)), most)
    return [max(count, 2) for count in counts]


def levels_in_a_well(model: Model, index: int, most: int) -> int:
    """Of a subsystem whose levels are bands: how many of them, up to `most`, one well holds."""
    if model.barrier <= 0:
        return 0
    (count,) = _levels_up_to(model, index, np.array([model.barrier]), max(most, FEWEST_IN_A_WELL))
    return min(count, most) if count >= FEWEST_IN_A_WELL else 0


def _levels_up_to(model: Model, index: int, reaches: Real, most: int) -> list[int]:
    own = (ladder for ladder in model.ladders if ladder.subsystem == index)
    levels = (uncoupled_levels(model, ladder, most + 1) for ladder in own)
    sums = lowest_sums([each[each <= reaches.max()] for each in levels], most + 1)[0]
    return list(np.searchsorted(sums, reaches, side="right").tolist())
