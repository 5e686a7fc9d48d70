"""What to show of a chip of transmons when nothing is asked for by name."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from cqz.arrays import Array
from cqz.circuit import Circuit
from cqz.circuit.noise import CHANNELS
from cqz.design import sheet_rules as rules
from cqz.quantum.embedded.chip import EmbeddedChip

#: A kind of quantity, and its modes by their places among the chip's.
Entry = tuple[str, tuple[int, ...]]


def listed_modes(chip: EmbeddedChip, circuit: Circuit) -> list[int]:
    """In ascending order, and without a feedline's own."""
    shapes, lines = chip.bare.normal, rules.feedlines(circuit)
    f: Array = chip.linear.f
    owners = shapes.network.owners[: shapes.network.stored]
    # The shares of a mode add up to two, one for each kind of energy.
    in_lines = shapes.shares()[[each.name in lines for each in owners]].sum(axis=0) / 2
    is_listed = ~rules.are_of_a_feedline(f.real, -2 * f.imag, in_lines[chip.modes])
    is_listed[chip.linear.own] = True
    return sorted(np.flatnonzero(is_listed).tolist(), key=lambda m: f[m].real)


def data_sheet(chip: EmbeddedChip, circuit: Circuit) -> Iterator[Entry]:
    """The quantities of each mode, and then of each pair."""
    listed, own = listed_modes(chip, circuit), chip.linear.own.tolist()
    pairs = _pairs(chip, listed)
    network = chip.embedding.linear.network
    has_noise = network.is_lossy or any(getattr(network.noise, key) is not None for key in CHANNELS)
    for mode in listed:
        if mode in own:
            is_island = not chip.embedding.atoms[own.index(mode)].EL
            kinds = ["f01", "anharmonicity", *["charge_dispersion"] * is_island]
            kinds += ["T1", "T2"] * has_noise
        else:
            kinds = ["f01", *["anharmonicity"] * (network.band is None), "frequency"]
            kinds += ["linewidth"] * network.is_lossy
        yield from ((kind, (mode,)) for kind in kinds)
    for first, second in pairs:
        is_shift = first not in own or second not in own
        yield from ((kind, (first, second)) for kind in ("g", "chi" if is_shift else "zz"))


def _pairs(chip: EmbeddedChip, listed: list[int]) -> list[tuple[int, int]]:
    """Each with its lower mode first."""
    own, transmons = chip.linear.own, chip.transmons
    if chip.embedding.linear.network.band is None and len(listed) <= rules.MOST_PAIRED_MODES:
        return list(combinations(listed, 2))
    resonators = np.array([mode for mode in listed if mode not in own], dtype=np.intp)
    pulls = np.abs(transmons.weights[:, resonators])
    served = rules.resonator_pairs(np.abs(chip.linear.f[resonators]), pulls)
    if len(own) == 1:
        served = [(0, r) for r in np.flatnonzero(pulls[0] > rules.LEAST_PARTICIPATION).tolist()]
    # The inverse of the atoms' correlations has only the links that are wired.
    right, left = transmons.amplitudes
    links = rules.are_joined([np.abs(np.linalg.inv(right @ left.T)) * (2 - np.eye(len(own)))])
    joined = np.zeros((len(chip.modes),) * 2, dtype=bool)
    joined[np.ix_(own, own)] = links
    for a, r in served:
        joined[own[a], resonators[r]] = True
    read_out = [listed.index(own[a]) for a, _ in served]
    chosen = rules.listed_pairs(joined[np.ix_(listed, listed)], np.isin(listed, own), read_out)
    pairs = ((listed[m], listed[n]) for m, n in chosen)
    return [(m, n) for m, n in pairs if (m in own and n in own) or joined[m, n] or joined[n, m]]
