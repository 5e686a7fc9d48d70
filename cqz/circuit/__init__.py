"""Elements and circuits, as immutable values."""

from cqz.circuit.base import Element, Matrix, Port, is_ground, node_key
from cqz.circuit.circuit import Circuit
from cqz.circuit.elements import CapacitanceMatrix, Capacitor, Inductor, Junction, Mutual, PhaseSlip
from cqz.circuit.expectations import Expectations, Expected
from cqz.circuit.multiports import (
    Admittance,
    BlackBox,
    Circulator,
    Gyrator,
    Impedance,
    Pole,
    Scattering,
    Transformer,
)

__all__ = [
    "Admittance",
    "BlackBox",
    "CapacitanceMatrix",
    "Capacitor",
    "Circuit",
    "Circulator",
    "Element",
    "Expectations",
    "Expected",
    "Gyrator",
    "Impedance",
    "Inductor",
    "Junction",
    "Matrix",
    "Mutual",
    "PhaseSlip",
    "Pole",
    "Port",
    "Scattering",
    "Transformer",
    "is_ground",
    "node_key",
]
