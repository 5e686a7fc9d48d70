"""A drive as a source in the nodal equations, for a unit of its amplitude or of root power."""

import numpy as np

from cqz.circuit import Circuit, Drive
from cqz.circuit.constants import PLANCK, REDUCED_FLUX_QUANTUM
from cqz.design.drives.methods import modulation_of, strength_of
from cqz.design.mode_names import NoMeaningError
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.ports import PER_HERTZ
from cqz.quantum.driven.modulation import Sources
from cqz.quantum.embedded.chip import EmbeddedChip
from cqz.quantum.floquet.sambe import OutOfReachError
from cqz.quantum.readout.steady_state import NodalSource


class LinearDrive:
    """One that only adds sources, in proportion to its amplitude.

    `equations` are the linearised circuit's. `chip` has qubits in place of its junctions, if any.
    """

    def __init__(
        self, drive: Drive, circuit: Circuit, equations: DampedEquations, chip: EmbeddedChip | None
    ) -> None:
        self._equations, self._chip, network = equations, chip, equations.network
        plain = (
            chip.embedding.ports.equations
            if chip
            else DampedEquations(network, np.array(network.values))
        )
        try:
            change = modulation_of(circuit, drive, plain, strength_of(drive))
        except OutOfReachError as reason:
            raise NoMeaningError(str(reason)) from None
        is_slip = [not each.is_junction for each in network.nonlinear]
        is_parametric = change.energies.any() or change.branches or len(change.weights) > 2
        if is_parametric or change.sources.phases[is_slip].any():
            raise NoMeaningError(
                f"{drive.name} is a parametric drive, but photons needs one that acts linearly: "
                "by a port, a charge, a flux or a junction's ng"
            )
        weights = change.weights[1:].sum(axis=0) / change.reach
        self._sources = Sources._make(each @ weights for each in change.sources)
        self._charges = equations.across(list(range(network.stored))).T @ self._sources.charges
        self._arriving = change.arriving

    def at(self, f: float) -> NodalSource:
        equations, (phases, fluxes, _, voltages) = self._equations, self._sources
        network, inductive = equations.network, equations.network.is_inductive
        cosines, fluxes = [each.branch for each in network.nonlinear], fluxes.copy()
        fluxes[cosines] = REDUCED_FLUX_QUANTUM * phases
        efforts = np.zeros(network.stored, dtype=complex)
        efforts[inductive] = equations.reluctances @ fluxes[inductive]
        currents = efforts.copy()
        if self._chip and phases.any():
            embedding = self._chip.embedding
            own = self._chip.stiffness({})(np.array([f]))[0] @ embedding.by_atom(phases)[..., None]
            is_junction = embedding.members >= 0
            places = np.array(cosines)[embedding.members[is_junction]]
            currents[places] = PLANCK / REDUCED_FLUX_QUANTUM * own[is_junction, 0]
        rows = PER_HERTZ * f * self._charges - equations.basis.to_inductors.T @ currents[inductive]
        return NodalSource(
            np.append(rows, self._arriving(f) * voltages), efforts, phases.astype(complex)
        )
