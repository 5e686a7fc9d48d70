"""The lumped circuit whose levels are those of a circuit with lines.

Two things are done to it. Each cosine is averaged over the zero-point motion of the modes that the
lines' LC ladders lack. And a line whose waves leave for a load, never to return, becomes a resistor
at each end: shorted like any other load, it would be a resonator that the chip does not have.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cqz.accuracy import LINE_MODES, LOSS
from cqz.arrays import Real
from cqz.assembly import Network, build_network
from cqz.assembly.distributed.lines import without_matched_lines
from cqz.assembly.stamps import one_by_one
from cqz.circuit import (
    Capacitor,
    Circuit,
    CoupledLines,
    Element,
    Junction,
    Line,
    PhaseSlip,
    Resistor,
    lines_in,
    node_key,
)
from cqz.errors import Notice, RefusalError, name_list
from cqz.modes.analysis import every_mode
from cqz.modes.distributed.line_variance import Variances, line_variances
from cqz.modes.linearise import cancelled_names, linearise, lossless_network
from cqz.quantum.levels import MODEL_SHARE
from cqz.quantum.model.correction import Correction, Shift
from cqz.quantum.model.ladders import Ladder

#: If the LC ladders take more than their share of the tolerance, their band grows by this factor,
#: so many times at most, and while that at least halves the error.
GROWTH, MOST_GROWTHS = 1.5, 3
#: A line is a load if every mode loses this share of its energy there in each delay of the line.
FLUSHED = 0.3
#: It is one for sure if it ends in its own impedance, within this share.
NEARLY_MATCHED = 0.3
#: A share of a mode's energy below this is rounding.
NO_SHARE = 1e-14
#: Beyond this variance a phase is no longer in one well, and a level moves by EJ and not by itself.
SPREAD_OUT = 0.5
#: Resistors that leave a qubit its levels add far less than this to a variance.
MOST_OF_RESISTORS = 0.02
#: What they add is spread evenly over some five e-folds of frequency. About this share of it is
#: too slow to be averaged over.
SLOW_SHARE = 0.1


@dataclass(frozen=True)
class LineModes(Correction):
    """The error that the lines' modes above the LC ladders leave: `share` |E| + `fixed` hertz."""

    term = LINE_MODES
    share: float = 0.0
    fixed: float = 0.0

    def of_level(self, energy: float) -> Shift:
        return Shift(error=self.share * abs(energy) + self.fixed)

    def of_interaction(self, first: Ladder, second: Ladder, interaction: float | None) -> Shift:
        """It is a sum of four levels, and their shares need not cancel."""
        return self.of_level(4 * (interaction or 0.0))


class ResistorModes(LineModes):
    """The same for the continuum of a resistor, which is a line with no end."""

    term = LOSS


class LineModel(NamedTuple):
    lossy: Circuit
    #: The same with loads in place of the lines that are flushed.
    loaded: Circuit
    correction: LineModes
    notices: list[Notice]


def line_model(circuit: Circuit, highest: float, tolerance: float) -> LineModel:
    """It holds up to the frequency `highest`, or as far beyond as the tolerance needs."""
    elements = without_matched_lines(one_by_one(circuit.elements))
    circuit = replace(circuit, elements=elements, max_frequency=highest)
    network, error = build_network(circuit), LineModes()
    circuit, notices = _without_cancelled(circuit, cancelled_names(network))
    if notices:
        network = build_network(circuit)
    loads = _flushed(circuit) if network.resistances else set()
    if network.nonlinear:
        variances, error = _variances(network)
        for _ in range(MOST_GROWTHS):
            if error.of_level(highest / 2).error < MODEL_SHARE * tolerance:
                break
            wider = replace(circuit, max_frequency=GROWTH * (circuit.max_frequency or highest))
            found, smaller = _variances(build_network(wider))
            if smaller.of_level(highest).error > error.of_level(highest).error / 2:
                break
            circuit, variances, error = wider, found, smaller
        missing = variances.missing
        if network.resistances:
            # The lossless circuit is what is solved, so it is its variance that must be made up.
            lossless = lossless_network(build_network(_loaded(circuit, loads)))
            own = line_variances(lossless, np.array(lossless.values))
            missing = variances.exact - (own.exact - own.missing)
        circuit = _all_averaged(circuit, network, missing)
    return LineModel(circuit, _loaded(circuit, loads), error, notices)


def with_resistors_vacuum(circuit: Circuit) -> tuple[Circuit, LineModes]:
    """A lumped circuit with the same averaging, for what its resistors add to the variances.

    A drive line's capacitor, for one, loads a qubit only up to 1 / RC, and a short for ever.
    """
    network = build_network(circuit)
    if not (network.nonlinear and network.resistances):
        return circuit, ResistorModes()
    lossy, lossless = (
        line_variances(each, np.array(each.values)).exact
        for each in (network, lossless_network(network))
    )
    # A junction that has its capacitance only through a resistor has no finite variance.
    missing = np.where(np.abs(lossy - lossless) < MOST_OF_RESISTORS, lossy - lossless, 0.0)
    averaged = _all_averaged(
        replace(circuit, elements=one_by_one(circuit.elements)), network, missing
    )
    return averaged, ResistorModes(*_left_open(network, lossless, SLOW_SHARE * np.abs(missing)))


def _all_averaged(circuit: Circuit, network: Network, variances: Real) -> Circuit:
    by_name = dict(zip((each.name for each in network.nonlinear), variances, strict=True))
    averaged = [_averaged(each, by_name.get(each.name, 0.0)) for each in circuit.elements]
    return replace(circuit, elements=averaged)


def _without_cancelled(circuit: Circuit, cancelled: list[str]) -> tuple[Circuit, list[Notice]]:
    """Cosines that cancel on a line have no well, yet would tie all its modes together."""
    ends = {node_key(node) for line in lines_in(circuit.elements) for node in line.nodes}
    gone = [
        each
        for each in circuit.elements
        if isinstance(each, Junction) and each.name in cancelled and each.C
        if (ends - {"0"}).intersection(map(node_key, each.nodes))
    ]
    if not gone:
        return circuit, []
    names = name_list([each.name for each in gone])
    text = f"The cosines of {names} cancel, so they count as capacitors, and add no noise."
    others = [each for each in circuit.elements if each not in gone]
    capacitors = [Capacitor(each.name, each.nodes, each.C, each.ng, each.Q) for each in gone]
    return replace(circuit, elements=others + capacitors), [Notice("cosines-cancel", text)]


def _variances(network: Network) -> tuple[Variances, LineModes]:
    """The error is of second order: a cosine's curvature, and so the variance, varies by level."""
    variances = line_variances(network, np.array(network.values))
    if bare := [
        e for e, v in zip(network.nonlinear, variances.exact, strict=True) if math.isinf(v)
    ]:
        kind = (
            "junction-without-capacitance"
            if bare[0].is_junction
            else "phase-slip-without-inductance"
        )
        raise RefusalError(
            kind,
            f"a line lies straight across {name_list([each.name for each in bare])}, so that the "
            "levels depend on the small capacitance, or inductance, that was left out.",
            "Give each junction its own, as in C=2fF, and each phase slip an L.",
            network.owners[bare[0].branch].location,
        )
    exact, _, uncertain = variances
    return variances, LineModes(*_left_open(network, exact, uncertain))


def _left_open(network: Network, variances: Real, uncertain: Real) -> tuple[float, float]:
    """The share of a level, and the fixed amount, by which uncertain variances may move it."""
    heights = np.array([element.height for element in network.nonlinear])
    share = float((uncertain * np.minimum(variances, SPREAD_OUT)).max())
    return share, float((uncertain * heights * (variances > SPREAD_OUT)).max())


def _averaged(element: Element, variance: float) -> Element:
    """<cos k phi> = exp(-k^2 variance / 2) cos k phi."""
    if isinstance(element, PhaseSlip):
        return replace(element, ES=element.ES * math.exp(-variance / 2))
    if not isinstance(element, Junction):
        return element
    energies = enumerate((element.EJ, *element.harmonics), start=1)
    EJ, *harmonics = (energy * math.exp(-(k**2) * variance / 2) for k, energy in energies)
    return replace(element, EJ=EJ, harmonics=harmonics)


def _apart(element: Element) -> list[Element]:
    """Coupled lines Tc as the separate lines Tc.1, Tc.2 and so on."""
    if not isinstance(element, CoupledLines):
        return [element]
    return [replace(e, name=f"{e.name}.{k}") for k, e in enumerate(element.alone, start=1)]


def _flushed(circuit: Circuit) -> set[str]:
    # A resonator's field reaches into a feedline beside it, and that part is no wave that leaves.
    circuit = replace(circuit, elements=[e for each in circuit.elements for e in _apart(each)])
    # A long cable has many modes, and one that ends nearly matched needs none of them looked at.
    rest = replace(circuit, elements=without_matched_lines(circuit.elements, NEARLY_MATCHED))
    ended = {each.name for each in circuit.elements} - {each.name for each in rest.elements}
    lines = [each for each in rest.elements if isinstance(each, Line) and not each.flux]
    try:
        shapes = every_mode(linearise(rest)).shapes if lines else None
    except RefusalError:
        return ended
    if shapes is None or shapes.damping is None:
        return ended
    shares = dict(zip(shapes.elements, shapes.by_element(shapes.shares()) / 2, strict=True))
    rates = 2 * math.pi * shapes.damping.linewidths
    return ended | {
        line.name
        for line in lines
        if (rates * line.impedance_and_delay[1] >= FLUSHED * (shares[line.name] - NO_SHARE)).all()
    }


def _loaded(circuit: Circuit, flushed: set[str]) -> Circuit:
    elements: list[Element] = []
    for each in circuit.elements:
        parts = _apart(each)
        kept = [k for k, part in enumerate(parts) if part.name not in flushed]
        for line in lines_in(part for part in parts if part.name in flushed):
            Z0, ends = line.impedance_and_delay[0], {p[0]: p for p in line.ports if p[0] != p[1]}
            elements += (
                Resistor(f"{line.name} at {node}", port, Z0) for node, port in ends.items()
            )
        if len(kept) == len(parts) or not any(lines_in([each])):
            elements.append(each)
        elif kept and isinstance(each, CoupledLines):
            elements.append(each.only(kept))
    return replace(circuit, elements=elements)
