"""The numbers of one circuit. Solvers load when they are called, so each costs only its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from cqz.defaults import (
    DEFAULT_LEVELS,
    DEFAULT_MEMORY,
    DEFAULT_QUANTITY_TOLERANCE,
    DEFAULT_TOLERANCE,
)
from cqz.errors import InputError
from cqz.library.arguments import Frequency, Size, circuit_of, hertz, size, tolerance, warned
from cqz.netlist.adjustable import CircuitOrPath
from cqz.runs.solvers import QuantitySolver

if TYPE_CHECKING:
    from cqz.design import Quantities
    from cqz.design.decoherence.results import Coherence
    from cqz.design.pulses.results import Driven
    from cqz.modes import Analysis, BlackBoxHamiltonian
    from cqz.modes.damped.response import Response
    from cqz.quantum import Spectrum, TwoTierHamiltonian


def quantities(
    circuit: CircuitOrPath,
    names: Sequence[str] = (),
    tol: Frequency = DEFAULT_QUANTITY_TOLERANCE,
    *,
    progress: Callable[[int, float], None] | None = None,
    memory: Size = DEFAULT_MEMORY,
) -> Quantities:
    """f01, anharmonicity, g, chi, ZZ, T1 and more, by name and from the exact levels.

    chi and zz are E(11) - E(10) - E(01) + E(00). A quantity that has no meaning, since two states
    are mixed, has the value None and a reason.

    Args:
        circuit: A `Circuit`, or the path of a netlist.
        names: Such as "f01(J1)" and "zz(J1, J2)". With none, it gives the data sheet.
        tol: The largest error of each frequency, or a share of it such as "0.1%".
        progress, memory: As for `spectrum`.

    Example:
        >>> found = cqz.quantities(cqz.example("transmon_readout"), ["chi(J1, Lr)"], tol="100Hz")
        >>> round(found["chi(J1, Lr)"] / 1e3)
        -1085
    """
    solver = QuantitySolver(names, tolerance(tol), size(memory), progress=progress)
    return warned(solver(circuit_of(circuit)))


def analyze(
    circuit: CircuitOrPath,
    *,
    modes: int | None = None,
    near: Frequency | None = None,
    open_junctions: bool = False,
    max_frequency: Frequency | None = None,
) -> Analysis:
    """The normal modes at the lowest minimum, with their leading Kerr terms and their linewidths.

    Args:
        circuit: A `Circuit`, or the path of a netlist.
        modes: Keep only this many: the lowest, or those closest to `near`. Either lets a large
            circuit be solved sparsely.
        near: A frequency.
        open_junctions: Open the junctions and short the phase slips.
        max_frequency: Leave out the modes above it. With lines, the default is 20 GHz.

    Example:
        >>> modes = cqz.analyze(cqz.example("transmon_readout"))
        >>> modes.labels, (modes.frequencies / 1e9).round(3)
        (('J1', 'Lr'), array([5.388, 7.226]))
    """
    from cqz.modes import analyze as solve

    limits = {"near": hertz("near", near), "max_frequency": hertz("max_frequency", max_frequency)}
    return warned(solve(circuit_of(circuit), modes=modes, open_junctions=open_junctions, **limits))


def spectrum(
    circuit: CircuitOrPath,
    levels: int = DEFAULT_LEVELS,
    tol: Frequency = DEFAULT_TOLERANCE,
    *,
    matrix_elements: Sequence[str] = (),
    progress: Callable[[int, float], None] | None = None,
    memory: Size = DEFAULT_MEMORY,
) -> Spectrum:
    """The lowest levels with the full cosines, in a basis that is chosen and grown as need be.

    Args:
        circuit: A `Circuit`, or the path of a netlist.
        levels: How many, with the ground state.
        tol: The largest error of each. If it is out of reach, `converged` is false.
        matrix_elements: The elements whose charge and phase between the levels are wanted.
        progress: It is called with the basis size and the largest error after each step.
        memory: The most that the basis may take.

    Example:
        >>> (cqz.spectrum(cqz.example("fluxonium"), levels=3).energies / 1e9).round(4)
        array([0.    , 0.3634, 9.3863])
    """
    from cqz.design.spectrum import spectrum as solve

    options: dict[str, Any] = {"progress": progress, "memory": size(memory)}
    found = solve(
        circuit_of(circuit), levels, hertz("tol", tol), matrix_elements=matrix_elements, **options
    )
    return warned(found)


def coherence(
    circuit: CircuitOrPath,
    tol: Frequency = DEFAULT_QUANTITY_TOLERANCE,
    *,
    memory: Size = DEFAULT_MEMORY,
) -> Coherence:
    """T1, Tphi and T2 of each mode, channel by channel, where 1 / T2 = 1 / 2 T1 + 1 / Tphi.

    The channels are the circuit's resistors, its Qs and its `noise`. A circuit with none gets
    typical values, and a warning.

    Args:
        circuit: A `Circuit`, or the path of a netlist.
        tol, memory: Of the levels, as for `spectrum`.

    Example:
        >>> round(cqz.coherence(cqz.example("hanger"))["J1"].T1 * 1e6)
        148
    """
    from cqz.design.decoherence.coherence import coherence as solve

    return warned(solve(circuit_of(circuit), hertz("tol", tol), memory=size(memory)))


def driven(
    circuit: CircuitOrPath,
    levels: int = DEFAULT_LEVELS,
    *,
    drives: Sequence[str] | None = None,
    tol: Frequency = DEFAULT_TOLERANCE,
    memory: Size = DEFAULT_MEMORY,
) -> Driven:
    """H(t) in the lowest levels, and the collapse operators of `coherence`, for QuTiP.

    Args:
        circuit: A `Circuit`, or the path of a netlist.
        levels: How many, with the ground state. A warning tells if the drives need more.
        drives: The names of those to take: by default all. Each needs a frequency.
        tol, memory: Of the levels, as for `spectrum`.

    Example:
        >>> cqz.driven(cqz.example("transmon_readout"), levels=3).labels
        ('ground', 'J1:1', 'Lr:1')
    """
    from cqz.design.pulses.driven import driven as solve

    return warned(solve(circuit_of(circuit), levels, drives, hertz("tol", tol), size(memory)))


def response(
    circuit: CircuitOrPath,
    frequencies: Any,
    ports: Sequence[str] | None = None,
    state: str | None = None,
) -> Response:
    """The S parameters of the linearised circuit, with the convention exp(+j omega t).

    Args:
        circuit: A `Circuit`, or the path of a netlist.
        frequencies: A list or an array of them, or a range such as "6GHz:8GHz:201".
        ports: The resistors that are matched ports, in order. By default all are.
        state: Such as "ground" or "J1:1". The qubits are then in those exact levels, and no longer
            linearised, so that this is what a weak probe of the real chip sees.

    Example:
        >>> found = cqz.response(cqz.example("hanger"), "6.9GHz:7.1GHz:201")
        >>> found.ports, found.S.shape
        (('Rin', 'Rout'), (201, 2, 2))
    """
    from cqz.modes.damped.response import response as solve
    from cqz.runs.sweeps.ranges import frequency_range

    if isinstance(frequencies, str) and ":" in frequencies:
        frequencies = frequency_range(frequencies)
    elif isinstance(frequencies, list | tuple):
        frequencies = [hertz("frequencies", each) for each in frequencies]
    if state is not None:
        from cqz.design.chips.readout import responses

        return warned(
            responses(circuit_of(circuit), hertz("frequencies", frequencies), ports, [state])[0]
        )
    return warned(solve(circuit_of(circuit), hertz("frequencies", frequencies), ports))


def hamiltonian(
    circuit: CircuitOrPath, route: str = "black-box"
) -> BlackBoxHamiltonian | TwoTierHamiltonian:
    """The quantum Hamiltonian, H / h = sum_m f_m a_m^+ a_m + the cosines, as its coefficients.

    Args:
        circuit: A `Circuit`, or the path of a netlist.
        route: "black-box" has the normal modes about the equilibrium. "two-tier" has the
            oscillators that remain with the junctions open, and the charges that couple to them.

    Example:
        >>> H = cqz.hamiltonian(cqz.example("transmon_readout"))
        >>> H.cosines[0].name, abs(H.cosines[0].coefficients).round(3)
        ('J1', array([0.423, 0.023]))
    """
    from cqz.modes import black_box_hamiltonian
    from cqz.quantum import two_tier_hamiltonian

    if route not in ("black-box", "two-tier"):
        raise InputError("bad-argument", f"route is {route!r}.", 'Give "black-box" or "two-tier".')
    if route == "two-tier":
        return warned(two_tier_hamiltonian(circuit_of(circuit)))
    return warned(black_box_hamiltonian(circuit_of(circuit)))
