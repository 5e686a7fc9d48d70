"""What a spectrum says of its levels where they are bands."""

from dataclasses import replace
from typing import Any

import numpy as np

from cqz.accuracy import BAND_WIDTH, BASIS, FLUX_FRACTION
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.estimates import Estimate
from cqz.quantum.results import EnergyBand


def lower_edges(lowest: LowestLevels) -> tuple[list[Estimate], dict[str, Any]]:
    """Of levels that stand for bands: their lower edges, and the fields that a `Spectrum` gains.

    A band's width is no part of its error where its edges are known. Where only a bound on the
    width is, the band is given as flat, and the bound stays in the error.
    """
    model, levels, bands = lowest.model, [], []
    index, part = next((k, each) for k, each in enumerate(lowest.parts) if model.pair_in(k))
    for level, own in zip(lowest.levels, lowest.choices[:, index].tolist(), strict=True):
        if (subbands := part.subbands[own]) is None:
            subbands = np.zeros((1, 2))
            level = level if own else level.with_error(BAND_WIDTH, part.levels.errors[0])
        else:
            kept = {key: size for key, size in level.sources.items() if key[0] != BAND_WIDTH}
            level = replace(level, sources=kept)
            # The lowest band's lower edge is zero by definition, but its upper one has an error.
            if part.bands and not own:
                level = level.with_error(BASIS, part.bands.basis_errors[0])
                level = level.with_error(FLUX_FRACTION, part.bands.flux_errors[0])
        for each in model.corrections:
            level = level.with_error(each.term, each.of_level(float(subbands.max())).error)
        edges = [(low, high) for low, high in (level.value + subbands).tolist()]
        levels.append(level)
        bands.append(EnergyBand(level.value, edges[-1][1], float(level.error), tuple(edges)))
    assert model.pair is not None
    fraction = part.bands and part.bands.fraction.as_integer_ratio()
    return levels, {
        "bands": tuple(bands),
        "flux_per_cell": model.pair.crystal.flux,
        "flux_fraction": fraction,
    }
