"""What to show of a chip of transmons when nothing is asked for by name."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array
from cqz.circuit import Circuit
from cqz.circuit.noise import CHANNELS
from cqz.design import sheet_rules as rules
from cqz.quantum.embedded.chip import EmbeddedChip

#: A mode above this multiple of a qubit's frequency is a line's harmonic, and reads nothing out.
HARMONIC = 2.2


class SheetEntry(NamedTuple):
    kind: str
    #: By their places among the chip's.
    modes: tuple[int, ...]
    #: Whether the sheet does without it unless it is converged. Such are a stray coupling, the chi
    #: of a line's harmonic, and the g of a resonator, which has no bare state beside its filter.
    is_extra: bool = False


def listed_modes(chip: EmbeddedChip, circuit: Circuit) -> list[int]:
    """In ascending order, and without a feedline's own."""
    shapes = chip.bare.normal
    f: Array = chip.linear.f
    # The shares of a mode add up to two, one for each kind of energy.
    in_lines = shapes.shares()[rules.feedline_branches(circuit, shapes.network)].sum(axis=0) / 2
    is_listed = ~rules.are_of_a_feedline(f.real, -2 * f.imag, in_lines[chip.modes])
    is_listed[chip.linear.own] = True
    return sorted(np.flatnonzero(is_listed).tolist(), key=lambda m: f[m].real)


def data_sheet(chip: EmbeddedChip, circuit: Circuit) -> Iterator[SheetEntry]:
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
        yield from (
            SheetEntry(kind, (mode,), kind == "anharmonicity" and mode not in own) for kind in kinds
        )
    for pair, is_wanted in pairs.items():
        has_resonator = not set(pair) <= set(own)
        yield SheetEntry("g", pair, has_resonator or not is_wanted)
        yield SheetEntry("chi" if has_resonator else "zz", pair, not is_wanted)


def _pairs(chip: EmbeddedChip, listed: list[int]) -> dict[tuple[int, int], bool]:
    """Each with its lower mode first, and whether the sheet must have it."""
    own, transmons = chip.linear.own, chip.transmons
    resonators = np.array([mode for mode in listed if mode not in own], dtype=np.intp)
    f, pulls = np.abs(transmons.poles.f), np.abs(transmons.weights[:, resonators])
    # A coupler may pull a resonator by being near it, through the qubit that is wired to it.
    pulls *= rules.sharers(pulls * (f[resonators] ** 2 - f[own, None] ** 2) ** 2)
    served = [(a, resonators[r]) for a, r in rules.resonator_pairs(f[resonators], pulls)]
    # The inverse of the atoms' correlations has only the links that are wired.
    right, left = transmons.amplitudes
    joined = np.zeros((len(f), len(f)), dtype=bool)
    links = np.abs(np.linalg.inv(right @ left.T)) * (2 - np.eye(len(own)))
    joined[np.ix_(own, own)] = rules.are_joined([links])
    is_main = joined.copy()
    for a, mode in served:
        joined[own[a], mode] = joined[mode, own[a]] = True
        is_main[own[a], mode] = is_main[mode, own[a]] = f[mode] < HARMONIC * f[own[a]]
    read_out = [listed.index(own[a]) for a, _ in served]
    chosen = rules.listed_pairs(joined[np.ix_(listed, listed)], np.isin(listed, own), read_out)
    is_small = chip.embedding.linear.network.band is None and len(listed) <= rules.MOST_PAIRED_MODES
    pairs = {}
    for m, n in ((listed[j], listed[k]) for j, k in chosen):
        if m in own and n in own:
            # Two qubits on one coupler or bus.
            pairs[m, n] = bool(joined[m, n] or (joined[m] & joined[n]).any())
        elif is_small or joined[m, n]:
            pairs[m, n] = bool(is_main[m, n])
    if len(own) == 1:
        seen = resonators[pulls[0] > rules.LEAST_PARTICIPATION].tolist()
        pairs = {(min(own[0], r), max(own[0], r)): False for r in seen} | pairs
    return pairs
