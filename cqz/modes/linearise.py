"""A circuit at its equilibrium: the network, and the derivatives of each cosine there."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cqz.arrays import Real
from cqz.assembly import Network, Statics, build_network
from cqz.assembly.mistakes import mistake_notices
from cqz.circuit import Circuit
from cqz.circuit.constants import PLANCK
from cqz.errors import Notice, RefusalError, name_list, treatment_text
from cqz.modes.equilibrium import Equilibrium, find_equilibrium, group_names
from cqz.modes.well_search import cosine_derivative

#: Cosines that add up to less than this share of their heights have cancelled: a flux of one half
#: leaves about 1e-16.
CANCELLED = 1e-12
#: A cosine keeps at least this share of its greatest curvature, so that its mass is finite.
LEAST_STIFFNESS = 1e-12


@dataclass(frozen=True)
class Linearised:
    """`derivatives[n]` is the nth derivative of each nonlinear element's energy, in hertz."""

    network: Network
    #: None for a linear circuit, until someone needs it.
    known_statics: Statics | None
    equilibrium: Equilibrium
    derivatives: dict[int, Real]
    notices: list[Notice]

    def statics(self) -> Statics:
        return self.known_statics or Statics(self.network)

    def branches(self) -> list[int]:
        return [element.branch for element in self.network.nonlinear]

    def stiffness(self) -> Real:
        """For each stored branch, its true curvature over that of its entry in `Network.values`."""
        values, branches = np.array(self.network.values), self.branches()
        units = np.array([element.unit for element in self.network.nonlinear])
        stiffness = np.ones(len(values))
        stiffness[branches] = PLANCK * self.derivatives[2] * values[branches] / units**2
        return stiffness

    def masses(self) -> Real:
        """The diagonal of M, with each cosine's true value, of either sign."""
        stiffness = self.stiffness()
        stiffness[np.abs(stiffness) < LEAST_STIFFNESS] = LEAST_STIFFNESS
        return np.asarray(np.array(self.network.values) / stiffness)

    def of_groups(self, order: int) -> Real:
        """A derivative of each entry of `Network.parallel`, along its first member."""
        single = self.derivatives[order]
        if len(self.network.parallel) == len(single):
            return single
        groups = self.network.parallel
        return np.array([sum(single[k] * sign**order for k, sign in g.members) for g in groups])


def linearise(
    circuit: Circuit,
    built: Network | None = None,
    *,
    open_junctions: bool = False,
    every_line: bool = False,
) -> Linearised:
    """Whoever has `built` the circuit's network already has also warned of its mistakes. That is
    for exact levels, which need to know of every low well.
    """
    build = partial(build_network, circuit, every_line=every_line)
    network = built or build()
    notices = [] if built else [*circuit.warnings, *mistake_notices(network)]
    if open_junctions and network.nonlinear:
        names = {element.name for element in network.nonlinear}
        network = build(names)
    elif flat := cancelled_names(network):
        shorted, network = network.shorted, build(set(flat))
        network = network if shorted is None else network.without_loss(shorted)
        notices.append(
            Notice(
                "flat-potential",
                f"The potential of {name_list(flat)} is flat: its curvature vanishes, so it has no "
                "mode here. cqz spectrum gives its levels.",
            )
        )
    if not network.nonlinear:
        none = np.empty(0)
        derivatives = dict.fromkeys((1, 2, 3, 4), none)
        return Linearised(network, None, Equilibrium(none, [], []), derivatives, notices)
    statics = Statics(network)
    equilibrium = find_equilibrium(network, statics, all_wells=built is not None)
    width = max(len(element.energies) for element in network.nonlinear)
    heights = np.array(
        [(*e.energies, *[0.0] * (width - len(e.energies))) for e in network.nonlinear]
    )
    derivatives = {n: cosine_derivative(heights, equilibrium.phases, n) for n in (1, 2, 3, 4)}
    return Linearised(network, statics, equilibrium, derivatives, notices + equilibrium.notices)


def linearise_lossless(circuit: Circuit, *, open_junctions: bool = False) -> Linearised:
    """The same with any loss taken out, for results that have no place for it."""
    linear = linearise(circuit, open_junctions=open_junctions)
    linear.notices.extend(model_notices(linear.network))
    if not linear.network.is_lossy:
        return linear
    lossless = lossless_network(linear.network)
    notices = [*linear.notices, *loss_removed(lossless)]
    return replace(linear, network=lossless, known_statics=None, notices=notices)


def lossless_network(network: Network) -> Network:
    """The network itself, or its lossless approximation if it has loss."""
    if not network.is_lossy:
        return network
    from cqz.modes.damped.lossless import lossless_approximation

    lossless = lossless_approximation(network)
    for element in (each for each in network.nonlinear if each.is_junction):
        if len(set(lossless.ends[element.branch])) < len(set(network.ends[element.branch])):
            raise RefusalError(
                "too-lossy",
                f"the resistance across {element.name} is below its own impedance, so that it is "
                "overdamped, and has no levels.",
                "cqz analyze gives the damped modes. --resistors open leaves the resistors out.",
                network.owners[element.branch].location,
            )
    return lossless


def loss_removed(lossless: Network) -> list[Notice]:
    if lossless.shorted is None:
        return []
    how = f": {treatment_text(lossless.treatment)}" if lossless.shorted else ""
    return [Notice("loss-removed", f"This is the circuit without its loss{how}.")]


def model_notices(network: Network) -> list[Notice]:
    if (band := network.band) is None:
        return []
    text = f"This is a lumped model that holds from {band.low:.4g} to {band.high:.4g} Hz."
    return [Notice("lumped-model", f"{text} Its modes outside that are not the circuit's.")]


def cancelled_names(network: Network) -> list[str]:
    """The cosines that add up to nothing, as in a symmetric SQUID at half a flux quantum."""
    return group_names(network, [g for g in range(len(network.parallel)) if _cancels(network, g)])


def _cancels(network: Network, group: int) -> bool:
    members, amplitudes = network.parallel[group]
    height = sum(network.nonlinear[k].height for k, _ in members)
    return sum(map(abs, amplitudes)) <= CANCELLED * height
