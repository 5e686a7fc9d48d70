"""What a solver must tell of a mode, for its coherence times to follow from the linear network.

Everything is stated for the junctions and phase slips of the `Network`, under their names, and in
the direction of their branches. Nothing refers to a Hamiltonian's variables. Energies are E / h.
"""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Protocol

from cqz.accuracy import BASIS
from cqz.design.decoherence.results import Channel
from cqz.quantum.estimates import Estimate


class Bias(NamedTuple):
    """A static change x of the circuit, of which each named element j takes `amounts[j]` times x.

    - "flux": x is in flux quanta. A junction's energy becomes U(phi + 2 pi amounts[j] x), so that
      h dH/dx = Phi0 sum_j amounts[j] I_j, with I_j the current through j.
    - "charge": x is in Cooper pairs. The number n that has tunnelled through a junction becomes
      n + amounts[j] x, so that h dH/dx = 2e sum_j amounts[j] V_j, with V_j the voltage across j.
    - "critical_current": a junction's energy becomes (1 + amounts[j] x) U(phi).

    A phase slip is the dual, with the same dH/dx. A flux on a linear inductor, or a charge on an
    island that has no junction, arrives here as the bias of the junctions that it is equal to.
    The sign of x as a whole does not matter.
    """

    kind: str
    amounts: Mapping[str, float]


class ModeTransition(Protocol):
    """From the ground state, 0, to the level with one quantum in a mode, 1."""

    @property
    def f01(self) -> float:
        """In hertz, with every correction. The network is solved at this frequency."""

    @property
    def phases(self) -> Mapping[str, complex]:
        """<0|phi|1> in radians, for normalised states, with phi = 2 pi flux / Phi0 across a
        junction. For a periodic phi it is i <0|d phi / dt|1> / (2 pi f01). A factor of size 1 that
        all share is free, and their phases are those of a motion exp(-i w t).

        An element that is left out is held still, which makes a junction a short. So a neighbour
        belongs here as long as it carries a part of the mode. Only a bias that has one of these
        elements is asked about.
        """

    @property
    def decay(self) -> Sequence[Channel] | None:
        """None for a qubit, which decays by the golden rule. A harmonic mode gives the parts of its
        kappa, as `relaxation.Losses.of_mode` finds them.
        """

    def half_phase(self, junction: str) -> float | None:
        """|<0|sin(phi / 2)|1>|, with phi the whole argument of the junction's cosine, its flux
        included. If phi is periodic, 0 is taken at ng + 1/2. None if that is out of reach.

        It is asked of the junctions in `phases`, and only if the noise has quasiparticles.
        """

    def slope(self, bias: Bias) -> float:
        """d f01 / dx in hertz."""

    def curvature(self, bias: Bias) -> float | tuple[float, float]:
        """d2 f01 / dx2 in hertz, with the states free to follow x. It may come with an error
        that the rough transition does not show. It is asked of flux and charge alone.
        """


class PulledMode(NamedTuple):
    """A lossy harmonic mode that a qubit pulls, and whose thermal photons therefore dephase it.

    All is in hertz. The mode's complex frequency is `frequency` - i `linewidth` / 2, and its real
    part moves by `chi` when the qubit goes from 0 to 1.
    """

    name: str
    chi: float
    frequency: float
    linewidth: float
    chi_error: float = 0.0
    linewidth_error: float = 0.0
    #: The share of the linewidth of each resistor, by name. The rest is lost at the temperature of
    #: the chip, so only resistors that have a temperature of their own need be here.
    losses: Mapping[str, float] = MappingProxyType({})


class SolvedMode(NamedTuple):
    """A qubit or a resonator. The error of each total rate is its change from `best` to `rough`."""

    name: str
    #: Its f01, whose method and collision the times take over.
    level: Estimate
    best: ModeTransition
    #: The same with f01 and all else off by as much as they may be. With None, nothing is sure.
    rough: ModeTransition | None
    pulled: Sequence[PulledMode] = ()
    #: The name of that error, one of `ERROR_TERMS`, and a share of each time that is added to it.
    term: str = BASIS
    least_error: float = 1e-6
    #: Further errors of 1 / T1 by name, given that rate and its part into resistors. All in 1/s.
    rate_errors: Callable[[float, float], Mapping[str, float]] | None = None
