"""The modes of `cqz analyze`, written in the positions and momenta of the sites."""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np

from cqz.arrays import Array, Complex, Mask, Real
from cqz.assembly import Network
from cqz.circuit import Circuit
from cqz.circuit.constants import PLANCK
from cqz.errors import RefusalError
from cqz.modes.bare import BareModes, bare_modes
from cqz.modes.dense.solver import AllModes, all_modes
from cqz.modes.equilibrium import group_names
from cqz.modes.linearise import Linearised, linearise
from cqz.modes.validity import wells_in_reach
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.hamiltonian.two_tier import TwoTier
from cqz.quantum.operators import branch_states

#: Tunnelling is about exp(-action) of the plasma frequency: at this action, a hundred hertz.
GREATEST_ACTION = 20.0
#: A cosine whose argument has this variance does not confine it: EJ / EC is 4 or less.
UNCONFINED = 0.7
#: A mode with less than this participation in the cosines is a resonator, not a qubit.
RESONATOR = 0.25


def site_weights(raising: Complex) -> Real:
    """Each site's part of [a, a^+], which is 1 in all, for each form a^+."""
    x, p = np.split(raising, 2, axis=-1)
    return np.asarray(-2 * (x.conj() * p).imag)


class Linearisation:
    """The lossless circuit about its lowest minimum, and its normal modes, found when first read.

    Read `refusal` first: the others raise it if there is one.
    """

    def __init__(self, circuit: Circuit, network: Network) -> None:
        self._written, self._network = circuit, network

    @cached_property
    def circuit(self) -> Linearised:
        return linearise(self._written, self._network)

    @cached_property
    def modes(self) -> AllModes:
        return all_modes(self.circuit)

    @cached_property
    def bare(self) -> BareModes:
        return bare_modes(self.modes.shapes)

    @cached_property
    def refusal(self) -> RefusalError | None:
        try:
            _ = self.modes
        except RefusalError as refusal:
            return refusal
        return None


class LinearModes:
    """The raising operator of each mode, as a linear form on the variables of `form`."""

    def __init__(self, linear: Linearisation, hamiltonian: TwoTier, form: Canonical) -> None:
        self.linearised, self.network, self.bare = (
            linear.circuit,
            linear.circuit.network,
            linear.bare,
        )
        # Cosines that cancel are missing from the linearised circuit.
        present = set(self.network.names)
        #: Each branch's charge or flux, as a form on the sites.
        self.states = branch_states(hamiltonian, form)[
            [name in present for name in hamiltonian.network.names]
        ]
        unlisted = np.array([*form.hidden, *range(form.slow, form.size)], dtype=np.intp)
        self.states[:, [*unlisted, *unlisted + form.size]] = 0

    @cached_property
    def normal_raising(self) -> Complex:
        """a^+ = x^T s / sqrt(h f) for each normal mode, a row each: x its efforts, s the states."""
        shapes = self.bare.normal
        efforts: Array = shapes.efforts * shapes.stiffness[:, None]
        efforts /= np.sqrt(shapes.frequencies) * math.sqrt(PLANCK)
        if np.iscomplexobj(efforts):
            return np.asarray(efforts.T @ self.states)
        inductive, capacitive = self.network.is_inductive, ~self.network.is_inductive
        return np.asarray(
            efforts[inductive].T @ self.states[inductive]
            - 1j * (efforts[capacitive].T @ self.states[capacitive])
        )

    @cached_property
    def raising(self) -> Complex:
        """The same for the bare modes."""
        return np.asarray(self.bare.rotation.conj() @ self.normal_raising)

    @cached_property
    def is_resonator(self) -> Mask:
        shapes, branches = self.bare.shapes, self.linearised.branches()
        shares = 2 * shapes.values[branches] @ np.abs(shapes.efforts[branches]) ** 2
        return np.asarray(shares < RESONATOR)

    @cached_property
    def _variances(self) -> Real:
        """Of each cosine's argument, with a column for each bare mode."""
        return np.abs(self.bare.shapes.phase_coefficients()) ** 2

    @cached_property
    def _with_low_wells(self) -> set[str]:
        weights = self._variances[[group.leader for group in self.network.parallel]]
        wells = self.linearised.equilibrium.wells
        low = wells_in_reach(wells, self.bare.shapes.frequencies, weights)
        return set(group_names(self.network, [group for well in low for group in well.groups]))

    def tunnels(self, modes: list[int], cosines: Collection[str]) -> bool:
        """Whether the phases of the named cosines leave their well, along one of these modes.

        A cosine's wells are 2 pi apart, and the action between them is 4 / <phi^2>. Where cosines
        compete, the squared distance between the wells falls in proportion to the curvature.
        """
        elements, f = self.network.nonlinear, self.bare.shapes.frequencies[modes]
        variances = self._variances[:, modes]
        widest = variances[[each.name in cosines for each in elements]].max(axis=0, initial=0.0)
        if widest.max() > UNCONFINED:
            return True
        curvature = f / np.maximum(2 * np.array([each.height for each in elements]) @ variances, f)
        is_thin = bool((4 * curvature < GREATEST_ACTION * widest).any())
        return is_thin and not self._with_low_wells.isdisjoint(cosines)
