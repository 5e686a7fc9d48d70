"""The linear part of a chip whose modes a field solver found. Its junctions are elements too."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from cqz.circuit.base import Element, Port, states_a_flux
from cqz.circuit.declaration import ElementType, MatrixKey, declared
from cqz.circuit.dimensions import HERTZ
from cqz.circuit.eigenmodes.ratios import Ratios, SimulatedJunction, ratios_of
from cqz.errors import InputError, Notice, name_list

#: The network is dense, so its work grows as the cube of this. No solver is asked for so many.
MOST_MODES = 300
#: A junction that has more than this share of its energy in no mode gets a warning. Its
#: anharmonicity is then in doubt by some percent.
MUCH_MISSING = 0.02
#: At a Q of 1/2 a mode no longer swings.
LEAST_Q = 1.0
#: In hertz. A mode below this was meant in gigahertz.
LOWEST_FREQUENCY = 1e3
#: A solver's modes lie within this factor of each other, and far beyond it rounding would mix them.
WIDEST_SPAN = 1e4


@declared(
    ElementType(
        "eigenmodes",
        (),
        structured=(MatrixKey("frequencies", HERTZ), MatrixKey("Q"), MatrixKey("tan_delta")),
        special=("junctions", "file"),
    )
)
@dataclass(frozen=True, slots=True)
class ModeNetwork(Element):
    """What is left of the simulated chip when the inductances of its junctions are taken out.

    `qualities` has the Q of each mode, or 0 for one without loss.
    """

    frequencies: tuple[float, ...]
    qualities: tuple[float, ...]
    junctions: tuple[SimulatedJunction, ...]
    #: Whether the ratios stay as given, and are not made orthogonal. That suits linear modes only.
    keeps_overlaps: bool = False
    ratios: Ratios = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        self._store("frequencies", tuple(self.frequencies))
        self._check_modes()
        if not 0 < len(self.junctions) <= MOST_MODES:
            cause = f"it has {len(self.junctions)} junctions, but needs from 1 to {MOST_MODES}."
            raise self.error("bad-value", cause, "List each junction that was simulated.")
        for name, LJ, participations in self.junctions:
            self._check_positive(f"the simulated LJ of {name}", LJ)
            self._check_count(f"participations of {name}", len(participations))
            for each in participations:
                self._check_number(f"a participation of {name}", each)
        try:
            ratios = ratios_of(self.junctions)
        except InputError as error:
            raise self.error(error.code, error.message, error.remedy) from None
        self._store("ratios", ratios if self.keeps_overlaps else ratios.orthogonal())

    def _check_modes(self) -> None:
        if not 0 < len(self.frequencies) <= MOST_MODES:
            cause = f"it has {len(self.frequencies)} modes, but needs from 1 to {MOST_MODES}."
            raise self.error("bad-value", cause, "List the lowest modes of the chip.")
        self._check_count("values of Q", len(self.qualities))
        for f, Q in zip(self.frequencies, self.qualities, strict=True):
            self._check_positive("a frequency", f)
            self._check_positive("Q", Q, or_zero=True)
            if 0 < Q < LEAST_Q:
                cause = f"the mode at {f:.6g} Hz has a Q of {Q:g}, so it hardly swings."
                raise self.error("bad-value", cause, "Leave it out, or check that this is its Q.")
        low, high = min(self.frequencies), max(self.frequencies)
        if low < max(LOWEST_FREQUENCY, high / WIDEST_SPAN):
            cause = f"a mode at {low:.6g} Hz is none of a chip's."
            remedy = "Write each with its unit, as in 5.2 GHz. Leave out a solver's static modes."
            raise self.error("bad-value", cause, remedy)

    def _check_count(self, what: str, count: int) -> None:
        if count != len(self.frequencies):
            cause = f"there are {count} {what} for {len(self.frequencies)} modes."
            raise self.error("bad-value", cause, "Give one for each frequency, in their order.")

    @property
    def Q(self) -> float | None:
        """The lowest of its modes', if any has loss."""
        return min(filter(None, self.qualities), default=None)

    @property
    def nodes(self) -> tuple[str, ...]:
        """One for each port. Its junctions lie between that and ground."""
        return tuple(f"{self.name}.{port}" for port in self.ratios.ports)

    @property
    def junction_nodes(self) -> list[Port]:
        nodes = self.nodes
        return [(nodes[k], "0") if sign > 0 else ("0", nodes[k]) for k, sign in self.ratios.places]

    def junction_names(self, port: int) -> list[str]:
        """As the circuit has them: after the names of the instances that hold this element."""
        prefix = self.name[: self.name.rfind(".") + 1]
        pairs = zip(self.junctions, self.ratios.places, strict=True)
        return [prefix + junction.name for junction, (own, _) in pairs if own == port]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        shares = [
            f"{100 * share:.3g}% of the energy of {name_list(self.junction_names(port))}"
            for port, share in enumerate(self.ratios.missing)
            if share > MUCH_MISSING
        ]
        text = (
            f"{self.name}: the modes that were solved for lack {name_list(shares)}. What the rest "
            "could do is part of the stated errors. Solve for more modes. If an inductor shunts "
            "the junction, as in a fluxonium, give the chip as network data or lumped elements."
        )
        return (Notice("missing-modes", text),) if shares else ()

    def flux_errors(self, by_name: Mapping[str, Element]) -> Iterator[InputError]:
        """The modes tell of no loop but that of junctions in parallel."""
        for names in map(self.junction_names, range(len(self.ratios.ports))):
            junction = by_name.get(names[0].casefold())
            if len(names) == 1 and junction is not None and states_a_flux(junction):
                yield junction.error(
                    "bad-value",
                    f"the modes of {self.name} show no loop through it, so it takes no flux.",
                    "List both junctions of a SQUID. If it was simulated as one, change its EJ.",
                )
