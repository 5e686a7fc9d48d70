"""Quantize lumped superconducting circuits. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cqz.errors import CqzError, InputError, RefusalError

if TYPE_CHECKING:
    from cqz.circuit import (
        Admittance,
        CapacitanceMatrix,
        Capacitor,
        Circuit,
        Circulator,
        Gyrator,
        Impedance,
        Inductor,
        Junction,
        Line,
        Mutual,
        Noise,
        PhaseSlip,
        Pole,
        Resistor,
        Scattering,
        Transformer,
    )
    from cqz.design import Quantities, quantities
    from cqz.design.decoherence.coherence import coherence
    from cqz.design.decoherence.results import Coherence
    from cqz.fitting.fit import fit
    from cqz.fitting.results import Fit
    from cqz.fitting.sensitivity import Sensitivity, sensitivity
    from cqz.modes import Analysis, analyze
    from cqz.modes.damped.response import Response, response
    from cqz.netlist import load, loads
    from cqz.netlist.touchstone.element import Touchstone
    from cqz.quantum import Spectrum, spectrum
    from cqz.symplectic import NormalForm, williamson

__version__ = "0.1.0"

__all__ = [
    "Admittance",
    "Analysis",
    "CapacitanceMatrix",
    "Capacitor",
    "Circuit",
    "Circulator",
    "Coherence",
    "CqzError",
    "Fit",
    "Gyrator",
    "Impedance",
    "Inductor",
    "InputError",
    "Junction",
    "Line",
    "Mutual",
    "Noise",
    "NormalForm",
    "PhaseSlip",
    "Pole",
    "Quantities",
    "RefusalError",
    "Resistor",
    "Response",
    "Scattering",
    "Sensitivity",
    "Spectrum",
    "Touchstone",
    "Transformer",
    "analyze",
    "coherence",
    "fit",
    "load",
    "loads",
    "quantities",
    "response",
    "sensitivity",
    "spectrum",
    "williamson",
]

_LAYER_OF = {
    "Analysis": "modes",
    "analyze": "modes",
    "load": "netlist",
    "loads": "netlist",
    "Touchstone": "netlist.touchstone.element",
    "Spectrum": "quantum",
    "spectrum": "quantum",
    "Quantities": "design",
    "quantities": "design",
    "Coherence": "design.decoherence.results",
    "coherence": "design.decoherence.coherence",
    "Response": "modes.damped.response",
    "response": "modes.damped.response",
    "Fit": "fitting.results",
    "fit": "fitting.fit",
    "Sensitivity": "fitting.sensitivity",
    "sensitivity": "fitting.sensitivity",
    "NormalForm": "symplectic",
    "williamson": "symplectic",
}


def __getattr__(name: str) -> Any:
    # Layers load on first use, so that `cqz --help` needs no numpy.
    if name not in __all__:
        raise AttributeError(f"module 'cqz' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"cqz.{_LAYER_OF.get(name, 'circuit')}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
