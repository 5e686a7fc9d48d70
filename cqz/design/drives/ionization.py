"""`n_crit(X, Y)`: from names to a small model, and from its branches to a value and warnings."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from cqz.accuracy import BASIS, FITTED_DATA, HIGHER_ORDERS
from cqz.circuit.quantity_names import QuantityName, as_number, parse_state
from cqz.design.drives.resonators import NamedResonator, ResonatorNames
from cqz.design.mode_names import NoMeaningError
from cqz.design.values.found import Found
from cqz.errors import InputError, Notice, name_list
from cqz.modes.distributed.bands import QUBIT
from cqz.quantum.eigensystem.labels import DOMINANT
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.embedding import Embedding
from cqz.quantum.estimates import Estimate, withheld
from cqz.quantum.readout.critical import Change, CriticalPhotons, Run
from cqz.quantum.readout.small_model import NoTransmonError, SmallModel
from cqz.quantum.solver_choice import BRANCH_ANALYSIS

_SEVERAL_VARIABLES = (
    "n_crit needs a circuit whose qubits have one variable each, as transmons have, and a "
    "capacitance to go with it"
)


class Ionization:
    """The critical photon numbers of one circuit."""

    def __init__(self, resonators: ResonatorNames) -> None:
        self._resonators, self.notices = resonators, list[Notice]()

    @cached_property
    def _embedding(self) -> Embedding:
        # A flux that a resistor lets decay is meant to be held, which the network would not do.
        if any(notice.code == "idle-flux" for notice in self._resonators.linear.notices):
            raise NoMeaningError("a flux lies in no loop of inductors and junctions alone")
        try:
            return Embedding(self._resonators.linear)
        except UnsuitedError:
            raise NoMeaningError(_SEVERAL_VARIABLES) from None

    def find(self, name: QuantityName) -> Found:
        qubit, mode = name.arguments
        starts = [0, 1]
        if name.states:
            ((qubit, start),) = parse_state(qubit)
            starts = [start]
        named = self._resonators.named(mode)
        a, junction = self._atom(qubit)
        label, resonator = self._resonators.linear.network.nonlinear[junction].name, named.resonator
        if self._resonators.is_a_qubit(resonator):
            cause = f"{mode} is a qubit's mode, but n_crit counts the photons in a resonator."
            raise InputError(
                "unknown-mode", cause, "Name the transmon first, and then its resonator."
            )
        if (share := resonator.share_seen_by(junction)) < DOMINANT:
            raise NoMeaningError(
                f"{label} is coupled to a resonator that overlaps {named.label}, and not to "
                f"{named.label} itself, so name that one"
            )
        try:
            model = SmallModel(self._embedding, self._resonators.equations, a, resonator)
        except NoTransmonError as fault:
            raise NoMeaningError(f"{label} is no transmon: {fault}") from None
        analysis = CriticalPhotons(model, starts)
        if analysis.run.photons is None:
            reason = (
                f"{label} stays in its levels up to {analysis.limit:,} photons, where cqz stops"
            )
            self.notices += _fragility(name, analysis)
            return Found((label, named.label), replace(withheld(reason), method=BRANCH_ANALYSIS))
        self.notices += [_ending(name, label, analysis), *_fragility(name, analysis)]
        self.notices += _at_each_mode(name, named, analysis)
        return Found((label, named.label), self._estimate(analysis, model, named, 1 - share))

    def _atom(self, name: str) -> tuple[int, int]:
        """The atom that a name stands for, and its largest junction."""
        linear, own = self._resonators.linear, self._resonators.branches(name)
        cosines = [j for j, branch in enumerate(linear.branches()) if branch in own]
        if not own and as_number(name) is None:
            junctions = name_list([each.name for each in linear.network.nonlinear], word="or")
            remedy = f"Name {junctions}." if junctions else "The circuit has no junction."
            raise InputError("unknown-mode", f"{name} names no qubit.", remedy)
        if not cosines:
            names = self._resonators.modes_near(name)
            shares = np.abs(names.bare.shapes.shares()[linear.branches(), names.normal_mode(name)])
            if shares.sum() < QUBIT:
                raise NoMeaningError(f"{name} is no transmon: its mode lies in linear elements")
            cosines = [int(shares.argmax())]
        members = self._embedding.members
        atoms = np.flatnonzero(np.isin(members, cosines).any(axis=1))
        largest = [
            max(each[each >= 0], key=lambda j: linear.network.nonlinear[j].height)
            for each in members[atoms]
        ]
        if len(atoms) > 1:
            both = name_list([linear.network.nonlinear[j].name for j in largest])
            raise InputError(
                "ambiguous-mode", f"{name} holds the qubits {both}.", "Name one of them."
            )
        return int(atoms[0]), int(cosines[0] if len(cosines) == 1 else largest[0])

    def _estimate(
        self, analysis: CriticalPhotons, model: SmallModel, named: NamedResonator, unseen: float
    ) -> Estimate:
        """Other qubits count as linear, but their Kerr terms move the resonator: by the vacuum's
        variance, which is that of a transmon as large as this one, and by each photon.
        """
        linear, n = self._resonators.linear, analysis.run.end.n
        squares = np.abs(named.resonator.phases) ** 2
        squares[model.members] = 0
        heights = np.array([each.height for each in linear.network.nonlinear])
        zero_point = np.zeros(len(heights))
        for atom, own in zip(self._embedding.atoms, self._embedding.members, strict=True):
            zero_point[own[own >= 0]] = 4 * atom.EC / atom.spacing
        moved = float(heights * squares @ (zero_point + n * squares) / 2)
        found = Estimate(float(n), method=BRANCH_ANALYSIS).with_error(BASIS, analysis.basis_error)
        found = found.with_error(HIGHER_ORDERS, analysis.model_error(moved, unseen))
        if (band := linear.network.band) is not None and band.data:
            # Beyond its band the fit is a guess, so all its effect on the qubit may be wrong.
            share = band.frequency_error + model.mismatch
            changes = (
                Change(
                    frequency=-sign * band.frequency_error * model.frequency, EJ=2 * sign * share
                )
                for sign in (-1, 1)
            )
            found = found.with_error(
                FITTED_DATA, max(abs(analysis.changed(each).end.n - n) for each in changes)
            )
        return found


def _hertz(f: float, digits: int) -> str:
    size, prefix = next((e for e in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if f >= e[0]), (1.0, ""))
    return f"{float(f'{f / size:.{digits}g}'):g} {prefix}Hz"


def _ending(name: QuantityName, qubit: str, analysis: CriticalPhotons) -> Notice:
    text = f"{name}: {qubit}:{analysis.run.end.shell.start}"
    if (found := analysis.resonance) is None:
        return Notice("ionization", f"{text} leaves by degrees, and at no single resonance.")
    photons = "1 photon" if found.photons == 1 else f"{found.photons} photons"
    text += f" takes {photons} to reach {qubit}:{found.level}, at a resonance with a gap of "
    return Notice("ionization", f"{text}{_hertz(found.gap, 2)}.")


def _number(run: Run) -> str:
    return f"over {run.end.n:,}" if run.photons is None else f"{run.photons:,}"


def _fragility(name: QuantityName, analysis: CriticalPhotons) -> Iterator[Notice]:
    if jumps := analysis.jumps:
        cases = [
            f"{_number(run)} if EJ {'rises' if drift > 0 else 'falls'} by {100 * abs(drift):g}%"
            for drift, run in jumps.items()
        ]
        text = (
            f"{name} hangs on a narrow resonance that is hit or missed: it is {name_list(cases)}. "
            "Plan for the lowest, or sweep the resonator's frequency for a safer place."
        )
        yield Notice("fragile-n-crit", text)


def _at_each_mode(
    name: QuantityName, named: NamedResonator, analysis: CriticalPhotons
) -> Iterator[Notice]:
    """A readout tone lies near one of the modes that overlap, and not at the resonator itself."""
    resonator = named.resonator
    if len(named.notable) > 1:
        modes = np.sort(resonator.poles[list(named.notable)].real).tolist()
        runs = (analysis.changed(Change(frequency=f - resonator.frequency), np.inf) for f in modes)
        cases = [f"{_number(run)} at {_hertz(f, 5)}" for run, f in zip(runs, modes, strict=True)]
        text = (
            f"{name} is for {named.label} by itself, at {_hertz(resonator.frequency, 5)}. At the "
            f"frequencies of the overlapping modes that it is part of, it is {name_list(cases)}."
        )
        yield Notice("ionization", text)
