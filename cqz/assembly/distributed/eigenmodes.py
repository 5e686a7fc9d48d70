"""A `ModeNetwork` as lumped elements, and what its missing modes leave in doubt.

In the terms of `circuit/eigenmodes/ratios.py`, write x = S G^-1 u + N y, where G = S^T S and N is
an orthonormal basis of what moves no junction. Without the junctions, the inductive energy is
y^2 / 2 + u^T (G^-1 - 1) u / 2. So the Foster network is an inductor for each y, a capacitor for
each mode behind a transformer, and a rest between the ports, which is zero if no mode is missing.

That rest stands for modes that lie higher, and not for a loop. As a parabola it would give a
transmon wells beside its own, and levels in them that the chip does not have. So it is a sum of
cosines that follows the parabola throughout the well, and repeats with the junction's phase.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cqz.arrays import Real
from cqz.assembly import ideal
from cqz.assembly.builder import NetworkBuilder
from cqz.assembly.network import MissingModes, Nonlinear
from cqz.assembly.rounding import COMPUTED
from cqz.circuit import Circuit, Element, Junction, Port, Transformer
from cqz.circuit.circuit import with_values
from cqz.circuit.constants import EL_TIMES_L
from cqz.circuit.eigenmodes.network import ModeNetwork
from cqz.circuit.eigenmodes.ratios import NOTHING_MISSING

#: With so many cosines, the rest is its parabola to 0.02% at two radians, where a well ends.
HARMONICS = 12
#: phi^2 / 2 = sum_k c_k (1 - cos k phi) + O(phi^26): the weights of a central second difference.
PARABOLA = tuple(
    2 * (-1) ** (k + 1) * math.comb(2 * HARMONICS, HARMONICS - k)
    / (k * k * math.comb(2 * HARMONICS, HARMONICS))
    for k in range(1, HARMONICS + 1)
)  # fmt: skip
#: A parabola of this share of EJ leaves a cosine only one well, and so may stay an inductor.
ONE_WELL = 0.25
#: In hertz. The missing modes are taken to lie at this or at twice the highest given, whichever is
#: more. Still higher ones only lower EJ, as they do in any measurement of it.
MISSING_FREQUENCY = 40e9
#: A missing mode yields more to a qubit near it: this many times at 0.7 of its frequency.
NEARNESS = 2.0


def add_modes(element: ModeNetwork, builder: NetworkBuilder) -> None:
    ratios, ports = element.ratios, [(node, "0") for node in element.nodes]
    order = np.argsort(element.frequencies, kind="stable")
    S, Q = ratios.amplitudes[order], np.array(element.qualities)[order]
    omega = math.tau * np.array(element.frequencies)[order]
    # A capacitor C (1 - j / Q) gives each mode its complex frequency.
    C = 1 / (omega * (1 + 0.5j * np.divide(1, Q, out=np.zeros_like(Q), where=Q > 0))) ** 2
    # Any scale of x and y would do. This one gives them the impedance of a qubit.
    L = float(ratios.inductances.min())
    modes = [_part(element, f"mode{m}") for m in range(len(omega))]
    for mode, own in zip(modes, C / L, strict=True):
        first = builder.branch(mode, mode.name, (mode.name, "0"), False, own.real)
        builder.lossy(float(-own.real / own.imag) if own.imag else None, first)
    N, nearest = _still_junctions(S, C.real)
    for mode in (modes[m] for m in nearest):
        ports.append((f"{mode.name}.L", "0"))
        builder.branch(mode, ports[-1][0], ports[-1], True, L)
    inverse = np.linalg.inv(S.T @ S)
    turns = np.hstack([S @ inverse * np.sqrt(L / ratios.inductances), N])
    turns[np.abs(turns) < COMPUTED] = 0
    behind = [(mode.name, "0") for mode in modes]
    transformer = Transformer(element.name, behind, ports, turns.T.tolist())
    builder.multiport(element, ideal.transformer(transformer, COMPUTED))
    _add_rest(element, inverse - np.eye(len(inverse)), builder)


def _part(element: ModeNetwork, name: str) -> Element:
    return Element(f"{element.name}.{name}", location=element.location)


def _still_junctions(S: Real, C: Real) -> tuple[Real, list[int]]:
    """N, as the modes with the junctions shorted, and the given mode that each is most like."""
    N = np.linalg.svd(S)[0][:, S.shape[1] :]
    N = N @ np.linalg.eigh(N.T @ (C[:, None] * N))[1]
    weights, nearest = np.abs(N), [0] * N.shape[1]
    for _ in nearest:
        mode, k = map(int, np.unravel_index(weights.argmax(), weights.shape))
        weights[mode] = weights[:, k] = -1
        nearest[k] = mode
    return N * np.sign(N[nearest, range(len(nearest))] + COMPUTED), nearest


def _add_rest(element: ModeNetwork, rest: Real, builder: NetworkBuilder) -> None:
    """The energy u^T `rest` u / 2, as branches between the ports and from each to ground."""
    names, nodes, EJ = element.ratios.ports, element.nodes, EL_TIMES_L / element.ratios.inductances
    EL = np.where(np.abs(rest) > NOTHING_MISSING / len(rest), rest, 0) * np.sqrt(np.outer(EJ, EJ))
    for i, j in zip(*np.triu_indices(len(nodes)), strict=True):
        ends: Port = (nodes[i], "0" if i == j else nodes[j])
        energy = float(EL[i].sum() if i == j else -EL[i, j])
        part = _part(element, f"rest.{names[i]}" + f".{names[j]}" * bool(i != j))
        if i == j and energy > ONE_WELL * EJ[i]:
            builder.branch(part, part.name, ends, True, EL_TIMES_L / energy)
        elif energy and part.name not in builder.without:
            energies = tuple(energy * each for each in PARABOLA)
            cosine = Nonlinear(part.name, builder.parts.stored, True, energies, 0.0, 0.0, True)
            builder.cosine(part, ends, cosine)


def with_given_ratios(circuit: Circuit) -> Circuit:
    """The circuit whose linear modes have the very participations that were given."""
    turned = {
        position: replace(each, keeps_overlaps=True)
        for position, each in enumerate(circuit.elements)
        if isinstance(each, ModeNetwork) and each.ratios.turned
    }
    return with_values(circuit, turned) if turned else circuit


def missing_modes(elements: Sequence[Element]) -> tuple[MissingModes, ...]:
    """For each junction of an eigenmodes element whose modes leave anything in doubt."""
    if not (networks := [each for each in elements if isinstance(each, ModeNetwork)]):
        return ()
    junctions = {each.name: each for each in elements if isinstance(each, Junction)}
    return tuple(doubt for each in networks for doubt in _doubts(each, junctions))


def _doubts(element: ModeNetwork, junctions: dict[str, Junction]) -> Iterator[MissingModes]:
    """A mode at f_h that holds the share D of a junction adds D f_h / 2EJ to its phase's variance.

    Below f_h it is an inductance D LJ in series, where the network has one in parallel. Once the
    junction's inductance is r times the simulated one, the two differ by the share D (r - 1)^2 / r.
    """
    ratios = element.ratios
    if not (ratios.missing.any() or ratios.mended):
        return
    highest = max(MISSING_FREQUENCY, 2 * max(element.frequencies))
    for port, missing in enumerate(ratios.missing.tolist()):
        own = [junctions[name] for name in element.junction_names(port) if name in junctions]
        if not own:
            continue
        angles = [math.tau * each.flux * (-1 if each.nodes[0] == "0" else 1) for each in own]
        now = sum(each.EJ * cmath.exp(1j * angle) for each, angle in zip(own, angles, strict=True))
        simulated = EL_TIMES_L / float(ratios.inductances[port])
        r = simulated / max(abs(now), NOTHING_MISSING * simulated)
        # A flux moves the well along the rest, whose cosines at last leave their parabola.
        well = cmath.phase(now)
        curvature = sum(k * k * c * math.cos(k * well) for k, c in enumerate(PARABOLA, start=1))
        moved = r * (abs(curvature - 1) + missing * r * well**2)
        # A mended ratio is off by as much as a missing share of twice that.
        share = missing + 2 * ratios.mended
        changed = ratios.mended + ratios.turned
        stiffness = share * (NEARNESS * (r - 1) ** 2 / r + moved) + 2 * changed * abs(1 - r)
        variance = share * highest / (2 * simulated)
        doubts = share, stiffness, simulated / r / len(own) ** 2, variance, changed, abs(1 - 1 / r)
        yield from (MissingModes(junction.name, *doubts) for junction in own)
