"""What each type of element adds to a network: its stamp, as SPICE calls it."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import singledispatch

import numpy as np

from cqz.assembly import coupling, ideal
from cqz.assembly.builder import NetworkBuilder
from cqz.assembly.distributed.band import band_of
from cqz.assembly.distributed.eigenmodes import add_modes, missing_modes
from cqz.assembly.distributed.lines import add_coupled_lines, add_line, without_matched_lines
from cqz.assembly.elimination import exact
from cqz.assembly.foster import synthesise
from cqz.assembly.network import Network, Nonlinear
from cqz.assembly.rounding import COMPUTED, uncertainty
from cqz.assembly.winding_flux import moved_off
from cqz.circuit import (
    BlackBox,
    CapacitanceMatrix,
    Capacitor,
    Circuit,
    Circulator,
    CoupledLines,
    Element,
    Gyrator,
    Inductor,
    Junction,
    Line,
    Mutual,
    PhaseSlip,
    Resistor,
    Scattering,
    Transformer,
)
from cqz.circuit.constants import COOPER_PAIR
from cqz.circuit.eigenmodes.network import ModeNetwork
from cqz.errors import InputError


def build_network(
    circuit: Circuit, without: Collection[str] = (), *, every_line: bool = False
) -> Network:
    """The circuit's network. Junctions named in `without` are opened, and phase slips shorted.

    Lines that end in a matched load matter only to the phase at that load, and for `every_line`.
    """
    if not isinstance(circuit, Circuit):
        raise InputError(
            "bad-argument",
            f"expected a Circuit, not {type(circuit).__name__}.",
            "Make one with cqz.load(path), cqz.loads(text) or cqz.Circuit(elements).",
        )
    elements = sorted(circuit.elements, key=lambda element: element.name.casefold())
    if any(isinstance(element, Junction) and element.N > 1 for element in elements):
        elements = one_by_one(elements)
    band = band_of(circuit)
    highest = band.high if band else 0.0
    if band is not None:
        elements = elements if every_line else without_matched_lines(elements)
        # A bias brings cubic terms, which drive the lines at the sum of two frequencies.
        highest *= 2 if any(getattr(element, "flux", 0.0) for element in elements) else 1
    groups = list(coupling.coupled_groups(elements))
    perfect = (winding for group in groups if group.reduced for winding in group.windings)
    biased = [winding for winding in perfect if isinstance(winding, Inductor) and winding.flux]
    if biased and any(
        isinstance(e, Junction | PhaseSlip) and e.name not in without for e in elements
    ):
        elements = moved_off(biased, elements, lambda probed: _network(probed, without, highest))
        groups = list(coupling.coupled_groups(elements))
    network = _network(elements, without, highest, groups)
    if missing := missing_modes(elements):
        network = replace(network, missing=missing)
    is_plain = band is None and circuit.noise is network.noise
    return network if is_plain else replace(network, noise=circuit.noise, band=band)


def one_by_one(elements: Sequence[Element]) -> list[Element]:
    """With each array of junctions written out."""
    return [p for e in elements for p in (e.one_by_one() if isinstance(e, Junction) else [e])]


def stamped_alone(elements: Sequence[Element]) -> Network:
    """The branches of some lumped elements, in the order given and without their mutuals."""
    return _network(one_by_one(elements), (), 0.0, ())


def _network(
    elements: Sequence[Element],
    without: Collection[str],
    highest: float,
    groups: Sequence[coupling.CoupledGroup] | None = None,
) -> Network:
    builder = NetworkBuilder(without, highest)
    groups = list(coupling.coupled_groups(elements)) if groups is None else groups
    builder.coupled = {winding.name for group in groups for winding in group.windings}
    for element in elements:
        stamp(element, builder, element)
    for group in groups:
        builder.add_coupled(group)
    return builder.finish()


@singledispatch
def stamp(element: Element, builder: NetworkBuilder, owner: Element) -> None:
    """Add `element`. Results name its branches after `owner`: itself, or what it is a part of."""
    raise element.error(
        "bad-element",
        f"cqz has no equations for an element of the class {type(element).__name__}.",
        "Build it from the classes that cqz exports, such as cqz.Capacitor and cqz.Admittance.",
    )


@stamp.register
def _capacitor(element: Capacitor, builder: NetworkBuilder, owner: Element) -> None:
    index = builder.branch(owner, element.name, element.nodes, False, element.C)
    if element.ng:
        builder.parts.offsets[index] = -COOPER_PAIR * element.ng
    builder.lossy(element.Q, index)


@stamp.register
def _resistor(element: Resistor, builder: NetworkBuilder, owner: Element) -> None:
    builder.resistors.append(element)


@stamp.register
def _inductor(element: Inductor, builder: NetworkBuilder, owner: Element) -> None:
    builder.winding(element, element.nodes, owner)


@stamp.register
def _mutual(element: Mutual, builder: NetworkBuilder, owner: Element) -> None:
    """It has no branch, and enters with the whole group of inductors that it belongs to."""


@stamp.register
def _junction(element: Junction, builder: NetworkBuilder, owner: Element) -> None:
    if element.name not in builder.without:
        energies = (element.EJ, *element.harmonics)
        # Whole quanta change nothing, and would cost digits.
        phase = 2 * math.pi * math.remainder(element.flux, 1)
        cosine = Nonlinear(element.name, builder.parts.stored, True, energies, phase, -element.ng)
        builder.cosine(owner, element.nodes, cosine)
    if element.C:
        index = builder.branch(owner, f"{element.name}.C", element.nodes, False, element.C)
        builder.lossy(element.Q, index)


@stamp.register
def _phase_slip(element: PhaseSlip, builder: NetworkBuilder, owner: Element) -> None:
    tail, head = element.nodes
    if element.name not in builder.without:
        middle = f"{element.name}\n" if element.L else head
        phase = -2 * math.pi * math.remainder(element.ng, 1)
        branch, energies = builder.parts.stored, (element.ES,)
        cosine = Nonlinear(element.name, branch, False, energies, phase, element.flux)
        builder.cosine(owner, (tail, middle), cosine)
        tail = middle
    elif not element.L:
        builder.multiport(owner, ideal.wire(element.nodes))
    if element.L:
        builder.winding(element, (tail, head), owner)


@stamp.register
def _capacitances(element: CapacitanceMatrix, builder: NetworkBuilder, owner: Element) -> None:
    nodes, matrix, error = coupling.merged_nets(element)
    plain, first = coupling.plain_capacitors(nodes, matrix, error), builder.parts.stored
    if plain is None:
        builder.coupled_capacitors(owner, [(node, "0") for node in nodes], matrix, error)
    for ends, value in plain or ():
        builder.branch(owner, element.name, ends, False, value)
    builder.lossy(element.Q, first)


@stamp.register
def _line(element: Line, builder: NetworkBuilder, owner: Element) -> None:
    add_line(element, builder)


@stamp.register
def _coupled_lines(element: CoupledLines, builder: NetworkBuilder, owner: Element) -> None:
    add_coupled_lines(element, builder)


@stamp.register
def _eigenmodes(element: ModeNetwork, builder: NetworkBuilder, owner: Element) -> None:
    add_modes(element, builder)


@stamp.register
def _gyrator(element: Gyrator, builder: NetworkBuilder, owner: Element) -> None:
    R = element.R
    first = [(0, False, exact(1.0)), (1, True, exact(R))]
    second = [(1, False, exact(1.0)), (0, True, exact(-R))]
    builder.multiport(owner, ideal.Multiport(element.ports, [first, second], abs(R)))


@stamp.register
def _scatterer(element: Circulator | Scattering, builder: NetworkBuilder, owner: Element) -> None:
    """(1 - S) v - R (1 + S) i = 0, with S replaced by the nearest orthogonal matrix."""
    one = np.eye(len(element.ports))
    if isinstance(element, Circulator):
        S, error = np.roll(one, 1, axis=0), COMPUTED
    else:
        typed = np.array(element.S)
        left, _, right = np.linalg.svd(typed)
        S = left @ right
        error = max(COMPUTED, uncertainty(typed).max(), np.abs(S - typed).max())
    F, G = one - S, -(one + S)
    for matrix in (F, G):
        matrix[np.abs(matrix) <= error] = 0
    drift = ideal.random_drift(element.name, np.full_like(S, error))
    equations = ideal.port_terms(F, drift, element.R * G, element.R * drift)
    builder.multiport(owner, ideal.Multiport(element.ports, equations, element.R))


@stamp.register
def _transformer(element: Transformer, builder: NetworkBuilder, owner: Element) -> None:
    builder.multiport(owner, ideal.transformer(element))


@stamp.register
def _black_box(element: BlackBox, builder: NetworkBuilder, owner: Element) -> None:
    parts, turns_error = synthesise(element)
    for part in parts:
        if isinstance(part, Transformer):
            builder.multiport(owner, ideal.transformer(part, turns_error))
        else:
            stamp(part, builder, owner)
