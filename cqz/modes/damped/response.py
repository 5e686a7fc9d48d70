"""The scattering matrix of the linearised circuit, with resistors as its ports.

A source E in series with resistor j sends in the wave E / 2 sqrt(R_j). With the current i that then
flows in each resistor, S_ij = delta_ij + 2 sqrt(R_i R_j) i_i / E.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cqz.arrays import Array, Complex, ReadOnlyArrays, Real
from cqz.assembly import Network
from cqz.circuit import Circuit, lines_in
from cqz.circuit.base import LARGEST_VALUE, SMALLEST_VALUE
from cqz.errors import InputError, Notice, RefusalError, name_list
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.solver import linearised_equations
from cqz.modes.dense.oscillators import ill_conditioned
from cqz.modes.linearise import linearise
from cqz.shown import Shown

#: Frequencies times ports squared. As JSON, this many take about a gigabyte to write.
MOST_ENTRIES = 4_000_000
#: A frequency this share beyond the data's band is its edge, typed to fewer digits.
TYPED_EDGE = 1e-3
#: S is moved to the nearest passive matrix where rounding has left it farther than this from one.
PASSIVE = 1e-14
#: At a resonance that distance is about 1e-16 Q. Beyond these it earns a warning, and a refusal.
NOTABLE_DEFECT, LARGEST_DEFECT = 1e-8, 1e-2

#: As `DampedEquations.solve`.
Solve = Callable[[Array, Array], Complex]


@dataclass(frozen=True, eq=False, repr=False)
class Response(ReadOnlyArrays, Shown):
    """`S[k, i, j]` is the wave out of port i for a wave into port j, with exp(+j omega t).

    Attributes:
        frequencies, S: In hertz, and a matrix for each.
        ports, impedances: The resistors, and their resistances.
        state: That of the qubits, or None if the junctions are taken as inductors.

    Example:
        >>> abs(cqz.response(cqz.example("hanger"), ["6 GHz"]).S[0, 1, 0]).round(3).item()
        1.0
    """

    name: str
    source: str
    #: The resistors, and their resistances, to which the waves are referred.
    ports: tuple[str, ...]
    impedances: Real
    frequencies: Real
    S: Complex
    warnings: tuple[Notice, ...]
    #: For a plot, which looks for resonances between the frequencies.
    _circuit: Circuit | None = None
    state: str | None = None


def response(
    circuit: Circuit, frequencies: ArrayLike, ports: Sequence[str] | None = None
) -> Response:
    """The linear response at `frequencies`, in hertz, with junctions as inductors.

    `ports` names the resistors that are matched ports, in order: by default all, as the circuit
    lists them. The others stay in place, as loss.
    """
    probe = Probe(circuit, frequencies, ports)
    return probe.response(linearised_equations(probe.linear))


class Probe:
    """A circuit's network, with its lines good for those frequencies, and the ports to use."""

    def __init__(
        self, circuit: Circuit, frequencies: ArrayLike, ports: Sequence[str] | None
    ) -> None:
        self.frequencies = f = _checked(frequencies)
        if isinstance(circuit, Circuit):
            circuit = replace(circuit, max_frequency=float(f.max()))
        self.circuit, self.linear = circuit, linearise(circuit, every_line=True)
        network, self._notices = self.linear.network, list(self.linear.notices)
        _refuse_beyond_the_data(network, f)
        self.ports = _port_numbers(circuit, network, ports)
        if (
            ports is None
            and self._is_too_large
            and len(ends := _ends_of_lines(network, self.ports))
        ):
            text = (
                f"All {len(self.ports)} resistors would be too many ports, so these are the "
                f"{len(ends)} that end a line. Choose others with --ports."
            )
            self.ports, self._notices = ends, [*self._notices, Notice("some-ports", text)]
        if self._is_too_large:
            count = len(self.ports)
            cause = f"{len(f):,} frequencies of {count} ports are over {MOST_ENTRIES:,} entries."
            raise RefusalError(
                "too-large", cause, "Take fewer frequencies, or choose with --ports."
            )

    @property
    def _is_too_large(self) -> bool:
        return len(self.frequencies) * len(self.ports) ** 2 > MOST_ENTRIES

    def response(self, equations: DampedEquations, solve: Solve | None = None) -> Response:
        """`solve` stands in for that of the equations, if something lossless is added to them."""
        network, circuit, f = self.linear.network, self.circuit, self.frequencies
        is_lossless = len(self.ports) == len(network.resistances) and not equations.tangents.largest
        S = _scattering(equations, solve or equations.solve, f, self.ports)
        (S, defect), notices = _passive(S, is_lossless), list(self._notices)
        if defect > NOTABLE_DEFECT:
            text = f"At a resonance this narrow, rounding leaves S good to only {defect:.0e}."
            notices.append(Notice("rounded-response", text))
        names = tuple(network.owners[network.resistors[k]].name for k in self.ports)
        impedances = equations.resistances[self.ports]
        return Response(circuit.name, circuit.source, names, impedances, f, S, (*notices,), circuit)


def _ends_of_lines(network: Network, ports: list[int]) -> list[int]:
    owned = zip(network.owners, network.ends, strict=True)
    nodes = {node for owner, ends in owned if any(lines_in([owner])) for node in ends} - {0}
    return [k for k in ports if not nodes.isdisjoint(network.ends[network.resistors[k]])]


def _checked(frequencies: ArrayLike) -> Real:
    given = np.atleast_1d(np.asarray(frequencies))
    is_list = given.ndim == 1 and given.size > 0 and given.dtype.kind in "iuf"
    if not (is_list and ((given >= SMALLEST_VALUE) & (given <= LARGEST_VALUE)).all()):
        cause = "frequencies must be a list of positive numbers."
        raise InputError(
            "bad-argument", cause, "Give them in Hz, as numpy.linspace(6e9, 8e9, 201)."
        )
    return given.astype(float)


def _refuse_beyond_the_data(network: Network, f: Real) -> None:
    low, high = (network.band and network.band.data) or (0.0, math.inf)
    if f.min() < low * (1 - TYPED_EDGE) or f.max() > high * (1 + TYPED_EDGE):
        cause = f"the data runs from {low:.7g} to {high:.7g} Hz, and says nothing beyond."
        raise RefusalError("outside-band", cause, "Ask for frequencies within that.")


def _port_numbers(circuit: Circuit, network: Network, ports: Sequence[str] | None) -> list[int]:
    number = {network.owners[b].name.casefold(): k for k, b in enumerate(network.resistors)}
    known = [each.name for each in circuit.elements if each.name.casefold() in number]
    if not known:
        cause = "the circuit has no resistor, and so no port."
        raise InputError("no-ports", cause, "End each line in its impedance, as in Rin in 0 50.")
    names = known if ports is None else [ports] if isinstance(ports, str) else list(ports)
    keys = [str(name).casefold() for name in names]
    remedy = f"Choose among {name_list(known)}, each once."
    if unknown := [str(name) for name, key in zip(names, keys, strict=True) if key not in number]:
        raise InputError("unknown-element", f"there is no resistor {unknown[0]}.", remedy)
    if not keys or len(set(keys)) < len(keys):
        cause = "a port is named twice." if keys else "no port is named."
        raise InputError("bad-argument", cause, remedy)
    return [number[key] for key in keys]


def _scattering(
    equations: DampedEquations, solve: Solve, frequencies: Real, ports: list[int]
) -> Complex:
    network, count = equations.network, len(ports)
    # A port's voltage is that of its first node, unless that is ground.
    signs = np.array([1 if network.ends[network.resistors[k]][0] else -1 for k in ports])
    rows, roots = (
        equations.basis.size + np.array(ports),
        signs * equations.resistances[ports] ** 0.5,
    )
    sources = np.zeros((equations.size, count))
    sources[rows, range(count)] = 2 * roots
    s, S = -2j * math.pi * frequencies, np.empty((len(frequencies), count, count), dtype=complex)
    for batch in equations.batches(len(s), count):
        charges = solve(s[batch], np.tile(sources, len(s[batch])))[rows]
        S[batch] = charges.reshape(count, -1, count).transpose(1, 0, 2) * s[batch, None, None]
    return np.asarray(np.eye(count) + roots[:, None] * S.conj())


def _passive(S: Complex, is_lossless: bool) -> tuple[Complex, float]:
    """S with no gain, and with no loss if the circuit has none; and how far it was from that."""
    if not np.isfinite(S).all():
        raise ill_conditioned()
    excess = np.linalg.eigvalsh(S.conj().transpose(0, 2, 1) @ S) - 1
    defects = (np.abs(excess) if is_lossless else excess).max(axis=1)
    if defects.max() > LARGEST_DEFECT:
        raise ill_conditioned()
    left, sizes, right = np.linalg.svd(S[defects > PASSIVE])
    S[defects > PASSIVE] = left * sizes.clip(float(is_lossless), 1.0)[:, None] @ right
    return S, float(defects.max())
