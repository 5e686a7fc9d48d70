"""The wave that arrives through a port."""

import math
from dataclasses import replace

import numpy as np

from cqz.circuit import Circuit, Line, Resistor
from cqz.circuit.base import node_key
from cqz.circuit.quantity_names import folded
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.ports import PER_HERTZ
from cqz.quantum.driven.modulation import Modulation, Sources, linear


def through_port(circuit: Circuit, equations: DampedEquations, port: str) -> Modulation:
    """A wave of power P is a source of the peak voltage 2 sqrt(2 P R) in series with R."""
    network, lines = equations.network, _lines_left_out(port, circuit, equations)
    names = [folded(network.owners[branch].name) for branch in network.resistors]
    sources, k = Sources.none(network, 1), names.index(folded(port))
    sources.voltages[k] = 2 * math.sqrt(2 * network.resistances[k])

    def arriving(f: float) -> float:
        """A wave's energy decays at the rate w / Q while it is in a line."""
        noise, scale = network.noise, equations.tangents.factor(np.array(PER_HERTZ * f))
        usual = float(scale) / (noise.Q_cap or math.inf) + 1 / (noise.Q_ind or math.inf)
        delays = (e.impedance_and_delay[1] * (1 / e.Q if e.Q else usual) for e in lines)
        return math.exp(-math.pi * f * sum(delays))

    return replace(linear(network, sources), arriving=arriving)


def _lines_left_out(port: str, circuit: Circuit, equations: DampedEquations) -> list[Line]:
    """The matched lines from a port inwards, which the network has replaced by their load."""
    kept, found = {each.name for each in equations.network.owners}, []
    lines = [e for e in circuit.elements if isinstance(e, Line) and e.name not in kept]
    (load,) = (
        e for e in circuit.elements if isinstance(e, Resistor) and folded(e.name) == folded(port)
    )
    at = set(map(node_key, load.nodes))
    while ahead := [each for each in lines if at in _ends(each)]:
        lines.remove(line := ahead[0])
        found.append(line)
        at = _ends(line)[1 - _ends(line).index(at)]
    return found


def _ends(line: Line) -> list[set[str]]:
    return [set(map(node_key, port)) for port in line.ports]
