"""Circuits of one wiring in canonical variables, as arrays with a row for each circuit.

A flux, an offset charge or a junction's energy changes only the cosines and the offset charges.
So the variables are found once for each linear part, and only the elements that differ between
the circuits are looked at again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from operator import attrgetter

import numpy as np

from cqz.arrays import Complex, Index, Mask, Real
from cqz.assembly.coupling import coupled_groups
from cqz.assembly.distributed.band import band_of
from cqz.assembly.stamps import stamped_alone
from cqz.circuit import Capacitor, Circuit, Element, Inductor, Junction, PhaseSlip
from cqz.errors import CqzError
from cqz.quantum.hamiltonian.canonical import Canonical, as_cosines, centred
from cqz.quantum.hamiltonian.decouple import decoupled
from cqz.quantum.hamiltonian.quantize import quantize
from cqz.quantum.hamiltonian.two_tier import Tuning, TwoTier
from cqz.quantum.model.model import Model

#: Arguments of cosines are rounded to this many decimals, so that equal ones compare equal. That
#: moves a level by some hundredths of a hertz.
DECIMALS = 12
#: The elements that can change without a change of the linear part, and their fields that do so.
TUNABLE = (Junction, PhaseSlip, Inductor, Capacitor)
TUNED_FIELDS = ("EJ", "ES", "flux", "ng", "location")


@dataclass(frozen=True)
class Members:
    #: For each distinct linear part, the Hamiltonian and the variables of its first circuit.
    hamiltonians: list[TwoTier]
    frames: list[Canonical]
    #: From here on there is a row for each circuit. First, the number of its linear part.
    frame_of: Index
    offset_charges: Real
    #: As `centred` gives them: by cosine, and then by harmonic.
    amplitudes: Complex
    #: Which branches have a flux or an offset charge.
    biased: Mask

    def __len__(self) -> int:
        return len(self.frame_of)

    def __getitem__(self, rows: slice | Index) -> "Members":
        used, frame_of = np.unique(self.frame_of[rows], return_inverse=True)
        hamiltonians, frames = [self.hamiltonians[k] for k in used], [self.frames[k] for k in used]
        arrays = self.offset_charges[rows], self.amplitudes[rows], self.biased[rows]
        return Members(hamiltonians, frames, frame_of, *arrays)

    def form(self, row: int) -> Canonical:
        number = int(self.frame_of[row])
        cosines = as_cosines(self.hamiltonians[number].network, self.amplitudes[row])
        return replace(
            self.frames[number], offset_charges=self.offset_charges[row], cosines=cosines
        )


def member_of(model: Model) -> Members:
    """The model's Hamiltonian as a family of one, in the model's own variables."""
    return _tuned(model.hamiltonian, model.form, [], 1)


def joined(parts: Sequence[Members]) -> Members | None:
    """None unless they have one wiring and the same variables."""
    hamiltonians = [each for part in parts for each in part.hamiltonians]
    frames = [each for part in parts for each in part.frames]
    wirings = [
        (h.network.ends, h.network.names, h.network.shorted, frame.names, frame.periodic)
        for h, frame in zip(hamiltonians, frames, strict=True)
    ]
    if wirings.count(wirings[0]) < len(wirings) or len({e.amplitudes.shape[1:] for e in parts}) > 1:
        return None
    firsts = np.cumsum([0, *(len(part.frames) for part in parts)])
    rows = [
        (part.frame_of + first, part.offset_charges, part.amplitudes, part.biased)
        for part, first in zip(parts, firsts, strict=False)
    ]
    return Members(hamiltonians, frames, *map(np.concatenate, zip(*rows, strict=True)))


def members_of(circuits: Sequence[Circuit]) -> Members | None:
    """None unless all are lumped, have one wiring and can be quantized. Loss is left out."""
    if band_of(circuits[0]) or len({len(each.elements) for each in circuits}) > 1:
        return None
    columns = zip(*(each.elements for each in circuits), strict=True)
    varied = [column for column in columns if len(set(map(id, column))) > 1]
    try:
        # The flux of a perfectly coupled winding is moved to other elements.
        perfect = (each for each in coupled_groups(circuits[0].elements) if each.reduced)
        bound = {winding.name for group in perfect for winding in group.windings}
        keys: list[Sequence[object]] = [[each.noise for each in circuits]]
        tuned = []
        for column in varied:
            kind = type(column[0])
            if kind in TUNABLE and column[0].name not in bound and {*map(type, column)} == {kind}:
                tuned.append(column)
                keys.append(list(map(_linear_fields(kind), column)))
            else:
                keys.append(column)
        groups: dict[object, list[int]] = {}
        for row, key in enumerate(zip(*keys, strict=True)):
            groups.setdefault(key, []).append(row)
        parts = []
        for rows in groups.values():
            hamiltonian, form = quantize(circuits[rows[0]])
            elements = [column[row] for row in rows for column in tuned]
            parts.append(_tuned(hamiltonian, decoupled(form), elements, len(rows)))
    except CqzError:
        return None
    whole = joined(parts)
    return whole and whole[np.argsort(np.concatenate(list(groups.values())))]


def _linear_fields(kind: type[Element]) -> Callable[[Element], object]:
    return attrgetter(*(each.name for each in fields(kind) if each.name not in TUNED_FIELDS))


def _tuned(hamiltonian: TwoTier, form: Canonical, elements: list[Element], count: int) -> Members:
    """For `count` circuits that differ in the tuned fields alone, given the first's Hamiltonian.

    `elements` are those that may differ, for one circuit after another.
    """
    network = hamiltonian.network
    frame = replace(form, phases=form.arguments.round(DECIMALS) + 0.0)
    tuning = Tuning._make(np.repeat(each, count, axis=0) for each in Tuning.of(network))
    if count > 1 and elements:
        alone = stamped_alone(elements)
        branches = [network.names.index(name) for name in alone.names[: alone.stored // count]]
        place = {each.name: k for k, each in enumerate(network.nonlinear)}
        cosines = [place[each.name] for each in alone.nonlinear[: len(alone.nonlinear) // count]]
        stamped = Tuning.of(alone, tuning.energies.shape[2])
        for whole, own, columns in zip(tuning, stamped, [*[cosines] * 3, branches], strict=True):
            own = own.reshape(count, len(columns), *whole.shape[2:])
            # Other elements may have added to the first circuit's biases.
            whole[:, columns] = own + (whole[0, columns] - own[0])
    biases = hamiltonian.biases_of(tuning)
    ng, _, amplitudes = centred(hamiltonian.lattice, network, tuning.energies, biases)
    biased = tuning.offsets != 0
    biased[:, [e.branch for e in network.nonlinear]] = (tuning.phases != 0) | (tuning.shifts != 0)
    return Members([hamiltonian], [frame], np.zeros(count, np.intp), ng, amplitudes, biased)
