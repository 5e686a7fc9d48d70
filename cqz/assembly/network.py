"""A circuit as numbered branches: the low-level form that every solver sees."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Mask
from cqz.assembly.elimination import TYPED_CANCELLATION, Eliminator, TrackedForm, exact, tracked
from cqz.assembly.forest import Forest
from cqz.assembly.ideal import PortTerm
from cqz.circuit import Element, Line, Noise
from cqz.circuit.constants import COOPER_PAIR, PLANCK, REDUCED_FLUX_QUANTUM
from cqz.circuit.noise import QUIET
from cqz.graphs import DisjointSets, linked_sets

#: Beyond this many branches, tracing every loop for a warning would cost more than the modes.
MOST_TRACED_BRANCHES = 50_000
#: The same for ports of ideal elements, whose elimination can fill in.
MOST_TRACED_PORTS = 1000


class Nonlinear(NamedTuple):
    """U = -sum_k energies[k - 1] cos(k (s / unit + phase)), in hertz.

    s is a junction's flux or a phase slip's charge. `shift` is added to the conjugate
    integer: minus a junction's ng, or a phase slip's flux.
    """

    name: str
    branch: int
    is_junction: bool
    energies: tuple[float, ...]
    phase: float
    shift: float
    #: Whether it is a piece of a linear network, which repeats with a phase but has no noise.
    is_linear: bool = False

    @property
    def unit(self) -> float:
        return REDUCED_FLUX_QUANTUM if self.is_junction else COOPER_PAIR / (2 * math.pi)

    @property
    def tunnels(self) -> bool:
        """Whether it is a junction that has a barrier, with quasiparticles and noise of its own."""
        return self.is_junction and not self.is_linear

    @property
    def height(self) -> float:
        """The most that |U| can be."""
        return sum(map(abs, self.energies))

    def linear_value(self, curvature: float) -> float:
        """The inductance, or capacitance, that stands for the curvature U'' in hertz."""
        return self.unit**2 / (PLANCK * curvature)


class Parallel(NamedTuple):
    """Cosines of one variable x = s / unit: together U = -Re sum_k amplitudes[k - 1] e^(ikx)."""

    #: Indices into `Network.nonlinear`, each with its orientation.
    members: list[tuple[int, int]]
    amplitudes: tuple[complex, ...]

    @property
    def leader(self) -> int:
        """The member whose variable is x."""
        return self.members[0][0]


class MissingModes(NamedTuple):
    """What the modes that a field solver did not find leave in doubt about one junction."""

    junction: str
    #: Of its energy, and the share by which the stiffness of its phase may be wrong.
    share: float
    stiffness: float
    #: That stiffness in hertz, shared out so that the roots of junctions in parallel add up to it.
    curvature: float
    #: What they may add to its phase's variance.
    variance: float
    #: How far the root of a participation differs from the one given.
    mended: float
    #: The share by which its EJ differs from the simulated one.
    retuned: float


class Tail(NamedTuple):
    """The last branch of one of a line's two ladders, of that many terms."""

    branch: int
    terms: int
    delay: float


#: An error in S moves a qubit's frequency by up to this times as much, which is 1 / (2 omega R C).
LEVERAGE = 3.0
#: The step between the points of a field solver's data, as a share of the frequency.
USUAL_STEP = 3e-3


class Band(NamedTuple):
    """Where the modes of a circuit with lines or fitted data are listed, in hertz."""

    low: float
    high: float
    #: The range that all its fitted elements cover, if it has any.
    data: tuple[float, float] | None = None
    #: The greatest linewidth that the data can tell from an artefact of its fit.
    widest: float = math.inf
    #: The largest error in S of the fits, and of those that have loss.
    fit_error: float = 0.0
    loss_error: float = 0.0

    @property
    def frequency_error(self) -> float:
        """As a share of a frequency."""
        return LEVERAGE * self.fit_error

    def linewidth_error(self, f: float, radiated: float, is_qubit: bool) -> float:
        """In hertz, for a mode that loses the linewidth `radiated` in resistors.

        A qubit's decay goes as the square of an entry of S that is only about 1 / sqrt(Q), and the
        network's own loss adds to 1 / Q directly. A resonator's is in plain view, but for the
        steps between the points.
        """
        if not is_qubit:
            return self.frequency_error * (radiated + USUAL_STEP * f * bool(radiated))
        return self.frequency_error * math.sqrt(f * radiated) + self.loss_error * f


@dataclass(frozen=True)
class Network:
    """Branches that store energy come first, then the ports of ideal elements, and last resistors.

    A stored branch has a state s (charge or flux) and an effort x (voltage or current), with
    s + offset = M x. Junctions are inductive branches and phase slips capacitive ones. Elements are
    taken in the order of their names, so no result depends on their order in the netlist.
    """

    #: Node 0 is ground.
    nodes: list[str]
    ends: list[tuple[int, int]]
    owners: list[Element]
    #: From here on, lists cover the stored branches only.
    names: list[str]
    inductive: list[bool]
    #: The diagonal of M. A nonlinear branch has its value at the greatest possible curvature.
    values: list[float]
    #: The entries (i, j, M_ij) above the diagonal.
    mutuals: list[tuple[int, int, float]]
    offsets: dict[int, float]
    nonlinear: list[Nonlinear]
    #: F v + G i = 0, with ports counted from the first one.
    equations: list[list[PortTerm]]
    #: A typical ratio v / i of the gyrators and circulators; None if the circuit has none.
    impedance: float | None
    #: Resistors are ports with no entry in `equations`, since no value of R changes what the
    #: wiring allows.
    resistances: list[float] = field(default_factory=list)
    #: The Q of the stored branches that have one of their own; `noise` has that of the others.
    qualities: dict[int, float] = field(default_factory=dict)
    noise: Noise = QUIET
    #: In a network that stands in for a lossy one: for each resistor, whether it became a short.
    shorted: Mapping[str, bool] | None = None
    tails: list[Tail] = field(default_factory=list)
    #: None for a lumped circuit, all of whose modes are its own.
    band: Band | None = None
    #: For the junctions of a circuit that was given by only some of its modes.
    missing: tuple[MissingModes, ...] = ()

    @property
    def stored(self) -> int:
        return len(self.values)

    @property
    def ports(self) -> range:
        return range(self.stored, len(self.ends))

    @property
    def resistors(self) -> range:
        return range(len(self.ends) - len(self.resistances), len(self.ends))

    @property
    def is_lossy(self) -> bool:
        return bool(self.resistances or self.qualities or self.noise.Q_cap or self.noise.Q_ind)

    @property
    def treatment(self) -> dict[str, str]:
        """`shorted`, in the words of results."""
        return {name: "short" if each else "open" for name, each in (self.shorted or {}).items()}

    def without_loss(self, shorted: Mapping[str, bool]) -> "Network":
        """The same stored branches with no Q, and each resistor shorted or left open."""
        merged, kept = DisjointSets(len(self.nodes)), self.resistors.start
        for branch in self.resistors:
            if shorted[self.owners[branch].name]:
                merged.join(*self.ends[branch])
        ends = [(merged.lowest(tail), merged.lowest(head)) for tail, head in self.ends[:kept]]
        used = sorted({0, *(node for pair in ends for node in pair)})
        number = {node: k for k, node in enumerate(used)}
        return replace(
            self,
            nodes=[self.nodes[node] for node in used],
            ends=[(number[tail], number[head]) for tail, head in ends],
            owners=self.owners[:kept],
            resistances=[],
            qualities={},
            noise=QUIET,
            shorted=shorted,
        )

    @property
    def worth_tracing(self) -> bool:
        """Whether the static solutions are cheap enough to find for a warning alone."""
        ideal = len(self.ports) - len(self.resistors)
        return len(self.ends) <= MOST_TRACED_BRANCHES and ideal <= MOST_TRACED_PORTS

    def node_sets(self, joining: Iterable[int]) -> list[list[int]]:
        """The nodes, grouped by the branches that join them. Ground's group comes first."""
        return linked_sets(len(self.nodes), (self.ends[branch] for branch in joining))

    def written_nodes(self, nodes: Iterable[int]) -> list[str]:
        """The names of those that are the user's. A line break marks a node that cqz made."""
        return [self.nodes[node] for node in nodes if "\n" not in self.nodes[node]]

    def eliminator(self) -> Eliminator:
        entries = (entry for equation in self.equations for _, _, entry in equation)
        return Eliminator(any(abs(drift) > TYPED_CANCELLATION * abs(x) for x, drift in entries))

    def forest(self, order: Sequence[int]) -> Forest:
        return Forest(len(self.nodes), self.ends, order)

    def port_equations(
        self,
        forest: Forest,
        alive: Collection[int],
        eliminator: Eliminator,
        *,
        static: bool = False,
    ) -> list[TrackedForm]:
        """F v + G i = 0 in the forest's variables, of which those not `alive` are zero.

        A `static` solution loses no energy, so its resistors have neither voltage nor current.
        """
        cuts = forest.currents(sorted(alive))
        idle = [branch - self.stored for branch in self.resistors] if static else []
        zeros = [[(port, is_current, exact(1.0))] for port in idle for is_current in (False, True)]
        equations = self.equations + zeros
        rows: list[TrackedForm] = [{} for _ in equations]
        for row, equation in zip(rows, equations, strict=True):
            for port, is_current, entry in equation:
                branch = self.stored + port
                if not is_current:
                    form = {k: sign for k, sign in forest.voltage(branch).items() if k in alive}
                else:
                    form = cuts.get(branch, {}) if forest.is_twig[branch] else {branch: 1.0}
                eliminator.add(row, entry, tracked(form))
        return rows

    def port_weight(self, forest: Forest, branch: int) -> float:
        """The size of a port's variable at unit power, which makes pivots comparable."""
        return 1.0 if forest.is_twig[branch] else 1 / (self.impedance or 1.0)

    @cached_property
    def parallel(self) -> list[Parallel]:
        """The nonlinear elements, with junctions that share both nodes taken together."""
        groups: dict[object, list[tuple[int, int]]] = {}
        for index, element in enumerate(self.nonlinear):
            tail, head = self.ends[element.branch]
            key = (min(tail, head), max(tail, head)) if element.is_junction else index
            members = groups.setdefault(key, [])
            first = self.nonlinear[members[0][0]] if members else element
            members.append((index, 1 if self.ends[first.branch][0] == tail else -1))
        phases = [element.phase for element in self.nonlinear]
        return [Parallel(members, self.amplitudes(members, phases)) for members in groups.values()]

    def amplitudes(
        self, members: list[tuple[int, int]], phases: Sequence[float]
    ) -> tuple[complex, ...]:
        """The members' harmonics summed, given a phase for each nonlinear element."""
        total = [0j] * max(len(self.nonlinear[index].energies) for index, _ in members)
        for index, sign in members:
            for k, energy in enumerate(self.nonlinear[index].energies):
                angle = (k + 1) * sign * phases[index]
                total[k] += energy * complex(math.cos(angle), math.sin(angle))
        return tuple(total)

    @cached_property
    def is_inductive(self) -> Mask:
        return np.array(self.inductive, dtype=bool)

    @cached_property
    def is_distributed(self) -> Mask:
        """Which stored branches are parts of a line's or of fitted data's model."""
        owners = self.owners[: self.stored] if self.band else []
        found = [isinstance(each, Line) or bool(getattr(each, "band", None)) for each in owners]
        return np.array(found or [False] * self.stored, dtype=bool)
