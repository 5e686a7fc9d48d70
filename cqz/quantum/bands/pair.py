"""What a model knows of its conjugate pair of loops: its bands, and how they bear on its levels.

Below the barriers between the wells, the stiff solver gives the labelled levels of one well. Each
stands for a band, whose width is part of its error. A bound on the phase slips gives that width
where it is small enough, and the band solver where it is not.
"""

from functools import cached_property

import numpy as np

from cqz.accuracy import BAND_WIDTH, FLUX_FRACTION, PHASE_SLIPS
from cqz.arrays import Real
from cqz.errors import RefusalError, name_list
from cqz.quantum.bands.crystal import Crystal, crystal_of
from cqz.quantum.bands.edges import Bands
from cqz.quantum.bands.solver import lowest_bands
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.hamiltonian.conjugate_loops import out_of_reach
from cqz.quantum.hamiltonian.two_tier import TwoTier
from cqz.quantum.levels import Levels


class ConjugatePair:
    """`form` is as `quantize` gives it. Bands are found when they are first needed, and kept."""

    def __init__(self, hamiltonian: TwoTier, form: Canonical) -> None:
        self._hamiltonian, self._form = hamiltonian, form
        #: The entries of `Network.nonlinear` that it runs through.
        self.elements = np.flatnonzero(hamiltonian.lattice.in_pair)
        self.names = name_list([hamiltonian.network.nonlinear[k].name for k in self.elements])
        self._known: dict[float, tuple[int, Bands | None]] = {}

    @cached_property
    def crystal(self) -> Crystal:
        return crystal_of(self._hamiltonian, self._form)

    def bands(self, count: int, tolerance: float, memory: float) -> Bands | None:
        """At least so many, or None if they are out of reach."""
        if self._known.get(tolerance, (0, None))[0] < count:
            self._known[tolerance] = count, lowest_bands(self.crystal, count, tolerance, memory)
        return self._known[tolerance][1]

    def too_wide(self) -> RefusalError:
        return self._refusal("and those that are needed are too wide to be levels")

    def too_large(self) -> RefusalError:
        return self._refusal("and a useful basis for them is beyond the limits")

    def _refusal(self, why: str) -> RefusalError:
        return out_of_reach(self._hamiltonian.network, self._hamiltonian.lattice.in_pair, why)


def in_bands(levels: Levels, bands: Bands | None) -> tuple[Levels, list[Real | None]]:
    """One well's levels, each moved to the lower edge of its band if that is better known.

    The list has that band's subbands, above its own lower edge, or None for a level that stays.
    """
    others, count = dict(levels.other_errors), len(levels.energies)
    widths = others.pop(PHASE_SLIPS, np.zeros(count))
    if bands is None:
        return levels._replace(other_errors=others | {BAND_WIDTH: widths}), [None] * count
    low, errors = bands.low[:count], bands.errors[:count]
    is_moved = errors < levels.errors
    own = np.maximum(bands.high[:count] - low, bands.high[0])
    # Two levels that the well has in the wrong order would take each other's labels.
    heights = levels.energies - levels.energies[0]
    steps = np.abs(heights - low)
    is_close = np.diff(heights) < steps[1:] + steps[:-1]
    own = np.maximum(own, steps * (np.append(is_close, False) | np.append(False, is_close)))
    others = {term: each * ~is_moved for term, each in others.items()}
    others |= {
        BAND_WIDTH: np.where(is_moved, own, widths),
        FLUX_FRACTION: bands.flux_errors[:count] * is_moved,
    }
    moved = levels._replace(
        energies=np.where(is_moved, levels.energies[0] + low, levels.energies),
        errors=np.where(is_moved, errors + own, levels.errors),
        other_errors=others,
    )
    return moved, [bands.subbands[k] - low[k] if is_moved[k] else None for k in range(count)]
