"""Quantize lumped superconducting circuits. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cqz.errors import CqzError, CqzWarning, InputError, RefusalError
from cqz.shown import use_display

if TYPE_CHECKING:
    from cqz.circuit import (
        Admittance,
        CapacitanceMatrix,
        Capacitor,
        Circuit,
        Circulator,
        CoupledLines,
        Drive,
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
    from cqz.design import Quantities
    from cqz.design.decoherence.results import Coherence
    from cqz.design.pulses.results import Driven
    from cqz.fitting.results import Fit
    from cqz.fitting.sensitivity import Sensitivity
    from cqz.fitting.traces.results import Resonances
    from cqz.library.circuits import draw, example, load, loads
    from cqz.library.fitting import fit, sensitivity
    from cqz.library.measuring import resonances
    from cqz.library.solving import (
        analyze,
        coherence,
        driven,
        hamiltonian,
        quantities,
        response,
        spectrum,
    )
    from cqz.library.sweeping import sweep
    from cqz.modes import Analysis
    from cqz.modes.damped.response import Response
    from cqz.netlist.eigenmodes.element import Eigenmodes
    from cqz.netlist.touchstone.element import Touchstone
    from cqz.quantum import Spectrum
    from cqz.runs.sweeps.results import Sweep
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
    "CoupledLines",
    "CqzError",
    "CqzWarning",
    "Drive",
    "Driven",
    "Eigenmodes",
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
    "Resonances",
    "Response",
    "Scattering",
    "Sensitivity",
    "Spectrum",
    "Sweep",
    "Touchstone",
    "Transformer",
    "analyze",
    "coherence",
    "draw",
    "driven",
    "example",
    "fit",
    "hamiltonian",
    "load",
    "loads",
    "quantities",
    "resonances",
    "response",
    "sensitivity",
    "spectrum",
    "sweep",
    "williamson",
]

#: Any other name is in `circuit`.
_NAMES_IN = {
    "design": "Quantities",
    "design.decoherence.results": "Coherence",
    "design.pulses.results": "Driven",
    "fitting.results": "Fit",
    "fitting.sensitivity": "Sensitivity",
    "fitting.traces.results": "Resonances",
    "library.circuits": "draw example load loads",
    "library.fitting": "fit sensitivity",
    "library.measuring": "resonances",
    "library.solving": "analyze coherence driven hamiltonian quantities response spectrum",
    "library.sweeping": "sweep",
    "modes": "Analysis",
    "modes.damped.response": "Response",
    "netlist.eigenmodes.element": "Eigenmodes",
    "netlist.touchstone.element": "Touchstone",
    "quantum": "Spectrum",
    "runs.sweeps.results": "Sweep",
    "symplectic": "NormalForm williamson",
}
_LAYER_OF = {name: layer for layer, names in _NAMES_IN.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    # Layers load on first use, so that `cqz --help` needs no numpy.
    if name not in __all__:
        raise AttributeError(f"module 'cqz' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"cqz.{_LAYER_OF.get(name, 'circuit')}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _display() -> Any:
    from cqz.report import display

    return display


use_display(_display)
