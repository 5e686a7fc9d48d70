"""What modes that a field solver did not find leave in doubt about the quantities of a drive.

These depend on detunings in too many ways for a formula. So each is found again with one qubit
moved by its doubt, for one qubit after another, and the changes are added to its error.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from cqz.accuracy import MISSING_MODES
from cqz.assembly.distributed.eigenmodes import missing_modes
from cqz.circuit import Circuit, Element
from cqz.circuit.circuit import with_fields
from cqz.circuit.eigenmodes.network import ModeNetwork
from cqz.circuit.quantity_names import DRIVEN
from cqz.defaults import Tolerance
from cqz.design.relative import AnySeries, judged
from cqz.design.results import Quantities, Value, explained
from cqz.design.verdict import Convergence
from cqz.modes.distributed.missing import SIXTH_ORDER
from cqz.netlist.adjustable import Adjustable

#: These are in proportion to an anharmonicity.
OF_KERR = ("stark", "zx")
#: The variance of a transmon's phase at EJ / EC = 30, which few exceed.
LARGEST_VARIANCE = 0.26


class WithMissingModes:
    """`driven` makes a series of those of the names of `series` that need a drive."""

    def __init__(
        self, series: AnySeries, driven: Callable[[], AnySeries], tolerance: Tolerance
    ) -> None:
        self._series, self._driven, self._tolerance = series, driven, tolerance
        self.is_light, self.check_names = series.is_light, series.check_names

    def __call__(self, circuit: Circuit) -> Quantities:
        (found,) = self._widened([circuit], [self._series(circuit)])
        assert isinstance(found, Quantities)
        return found

    def solve_all(self, circuits: Sequence[Circuit]) -> list[Quantities | Exception]:
        return self._widened(circuits, self._series.solve_all(circuits))

    def _widened(
        self, circuits: Sequence[Circuit], found: list[Quantities | Exception]
    ) -> list[Quantities | Exception]:
        if not circuits or not missing_modes(circuits[0].elements):
            return found
        # Circuits that differ only in their drives must still share their elements.
        distinct = {id(each.elements): each.elements for each in circuits}
        variants = {key: _moved_qubits(elements) for key, elements in distinct.items()}
        rows = [[_with(each, own) for own in variants[id(each.elements)]] for each in circuits]
        columns = [self._driven().solve_all(column) for column in zip(*rows, strict=False)]
        return [
            self._judged(own, others, circuit) if isinstance(own, Quantities) else own
            for circuit, own, *others in zip(circuits, found, *columns, strict=True)
        ]

    def _judged(
        self, result: Quantities, others: list[Quantities | Exception], circuit: Circuit
    ) -> Quantities:
        share = max((each.share for each in missing_modes(circuit.elements)), default=0.0)
        verdict, place = Convergence(self._tolerance), 0
        for own in result.values:
            if own.kind in DRIVEN:
                values = [
                    e.values[place].value if isinstance(e, Quantities) else None for e in others
                ]
                own, place = _with_changes(own, values, share), place + 1
            verdict.judge(own)
        return replace(judged(result, verdict), unresolved=tuple(verdict.unresolved))


def _with_changes(own: Value, others: list[float | None], share: float) -> Value:
    """Where a moved qubit leaves no value at all, the whole of this one is in doubt."""
    if own.value is None:
        return own
    error = sum(abs(own.value - (each or 0.0)) for each in others)
    error += abs(own.value) * SIXTH_ORDER * share * LARGEST_VARIANCE * (own.kind in OF_KERR)
    terms = {**own.error_terms, MISSING_MODES: max(error, own.error_terms.get(MISSING_MODES, 0.0))}
    return explained(own._replace(error=sum(terms.values())), own.method, terms)


def _moved_qubits(elements: Sequence[Element]) -> list[tuple[Element, ...]]:
    """The network is changed, and not the junction, which a drive may modulate.

    Half the variance lowers EJ, and the other half stands for the change of the Kerr term.
    """
    shares = {each.junction: each.stiffness + each.variance for each in missing_modes(elements)}
    found = []
    for position, network in enumerate(elements):
        if not isinstance(network, ModeNetwork):
            continue
        for port in range(len(network.ratios.ports)):
            if share := shares.get(network.junction_names(port)[0]):
                junctions = tuple(
                    each._replace(LJ=each.LJ / (1 + share * (own == port)))
                    for each, (own, _) in zip(network.junctions, network.ratios.places, strict=True)
                )
                moved = replace(network, junctions=junctions)
                found.append((*elements[:position], moved, *elements[position + 1 :]))
    return found


def _with(circuit: Circuit, elements: Sequence[Element]) -> Circuit:
    """A drive still finds the parameters of the netlist, since none of them sets a network."""
    copy = with_fields(circuit, elements=elements)
    if any(each.parameter for each in circuit.drives) and (design := Adjustable.behind(circuit)):
        object.__setattr__(copy, "origin", (design.netlist, design.fixed))
    return copy
