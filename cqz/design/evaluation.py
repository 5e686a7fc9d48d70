"""Quantities by name: from the names to questions, and from the answers to values."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from cqz.assembly.distributed.band import band_of
from cqz.circuit import Circuit
from cqz.circuit.quantity_names import TIMES, QuantityName, as_number, parse_quantity
from cqz.defaults import (
    DEFAULT_LEVELS,
    DEFAULT_MEMORY,
    DEFAULT_QUANTITY_TOLERANCE,
    DefaultTolerance,
)
from cqz.design.answers.answering import answer
from cqz.design.answers.bare_states import are_bare_sites
from cqz.design.answers.exact_levels import LEVEL_SHARE
from cqz.design.charge_dispersion import charge_dispersions
from cqz.design.data_sheet import HIGHEST_MODE, data_sheet
from cqz.design.estimates import Effort, Estimate, Question, Spread, one_by_one, withheld
from cqz.design.loans import LENT_KINDS, QuantityLoan, Recipe
from cqz.design.mode_names import LadderNames, ModeNames, NoMeaningError
from cqz.design.results import Quantities
from cqz.design.verdict import Verdict
from cqz.errors import InputError, Notice, RefusalError
from cqz.modes.analysis import every_mode
from cqz.modes.bare import bare_modes
from cqz.modes.distributed.bands import band_notices, linewidth_doubts, listed
from cqz.modes.linearise import linearise
from cqz.modes.shapes import Shapes
from cqz.quantum.labels.ladders import Ladder, Quantized
from cqz.quantum.levels import Request
from cqz.quantum.prepared.borrowing import can_lend, is_light, solve_together
from cqz.quantum.results import Spectrum
from cqz.quantum.solver_choice import COARSEST, WarmStarts
from cqz.quantum.spectrum import MOST_LEVELS, SpectrumSeries, require_positive
from cqz.quantum.stiff.choice import Scope

#: A data sheet leaves out what needs more levels than this, which would take minutes: in general,
#: and of four or more variables that are strongly coupled.
MOST_LEVELS_UNASKED = (150, 10)
#: A linear frequency is good to its residual, and to no better than this share.
ROUNDING = 1e-14
#: The same for a linewidth, which may come from a mode's faintest parts.
LINEWIDTH_ROUNDING = 1e-9
#: A spectrum's warnings of its errors give way to those of the quantities.
_ON_ERRORS = ("not-converged", "loss-mismatch", "beyond-band")


def quantities(
    circuit: Circuit,
    names: Sequence[str] = (),
    tol: float = DEFAULT_QUANTITY_TOLERANCE,
    *,
    progress: Callable[[int, float], None] | None = None,
    memory: float = DEFAULT_MEMORY,
) -> Quantities:
    """The quantities in `names`, such as "f01(J1)" and "zz(J1, J2)", each to `tol` hertz.

    With no names, it gives the data sheet: each mode's quantities, and each coupled pair's. One
    that has no meaning, since two states are mixed, has the value None and a reason. `progress` and
    `memory` are as for `spectrum`.
    """
    return QuantitySeries(names, tol, progress=progress, memory=memory)(circuit)


class QuantitySeries:
    """The quantities of similar circuits, each of which starts from the solution before it.

    If `lenient`, a name that fits no one mode of some circuit is withheld there, and is no error.
    """

    def __init__(
        self,
        names: Sequence[str] = (),
        tol: float = DEFAULT_QUANTITY_TOLERANCE,
        *,
        progress: Callable[[int, float], None] | None = None,
        memory: float = DEFAULT_MEMORY,
        spread: Spread | None = None,
        lenient: bool = False,
    ) -> None:
        require_positive(tol=tol, memory=memory)
        if not isinstance(names, Sequence):
            raise InputError("bad-argument", f"names is {names!r}.", 'Give a list, as ["f01(J1)"].')
        self._names = [
            parse_quantity(each) for each in ([names] if isinstance(names, str) else names)
        ]
        most_levels = (MOST_LEVELS, MOST_LEVELS) if self._names else MOST_LEVELS_UNASKED
        finest = tol if isinstance(tol, DefaultTolerance) else float(tol)
        self._effort = Effort(finest, memory, *most_levels, progress, spread or one_by_one)
        self._tolerated = ("unknown-mode", "ambiguous-mode") if lenient else ()
        self._scope = Scope(LEVEL_SHARE * float(tol), highest_mode=HIGHEST_MODE)
        self._starts: dict[int, WarmStarts] = {}
        numbers = [
            as_number(name.arguments[0]) or 0 for name in self._names if name.kind == "level"
        ]
        if max(numbers, default=0) >= MOST_LEVELS:
            cause = f"level({max(numbers)}) is too high: cqz finds {MOST_LEVELS:,} levels."
            raise InputError("bad-argument", cause, "Name the state's modes instead.")
        self._spectra = SpectrumSeries(
            max(numbers, default=0) + 1, tol, progress=progress, memory=memory
        )

    def __call__(self, circuit: Circuit) -> Quantities:
        return self._lending(circuit)[0]

    def solve_all(self, circuits: Sequence[Circuit]) -> list[Quantities | Exception]:
        """Circuits of one wiring, prepared once. One that fails has its error in its place."""
        return solve_together(circuits, self._lending)

    def is_light(self, circuit: Circuit) -> bool:
        """Whether `solve_all` takes hundreds of such circuits in about a second."""
        request = Request(DEFAULT_LEVELS, self._scope.tolerance, self._effort.memory)
        return self._are_sums and is_light(circuit, request)

    @property
    def _are_sums(self) -> bool:
        return bool(self._names) and all(name.kind in LENT_KINDS for name in self._names)

    def _lending(self, circuit: Circuit) -> tuple[Quantities, QuantityLoan | None]:
        for starts in self._starts.values():
            starts.next_circuit()
        work = _Work(circuit, self._tolerated, self._scope)
        if self._names:
            work.take_names(self._names)
        else:
            work.take_data_sheet()
        effort = self._effort
        if work.questions or work.dispersions or work.times:
            # A kilohertz says nothing of a circuit in natural units.
            fastest = max(site.frequency for site in work.system.sites.values())
            effort = replace(effort, tolerance=min(effort.tolerance, COARSEST * fastest))
            found = answer(work.system, list(work.questions.values()), effort, self._starts)
            found += charge_dispersions(work.system, list(work.dispersions.values()), effort)
            work.estimates.update(zip([*work.questions, *work.dispersions], found, strict=True))
            if work.system.loss or work.system.band or work.times:
                from cqz.design import with_loss

                work.estimates |= with_loss.moved(work.system, work.questions, work.estimates)
                times, notices = with_loss.times(work.system, work.times, effort, self._starts)
                work.estimates |= times
                work.notices += notices
        systems = [work.system] if work.questions else []
        if work.levels:
            spectrum, loan = self._spectra.lending(circuit)
            systems = [*systems, loan.system] if loan else []
            work.notices += [each for each in spectrum.warnings if each.code not in _ON_ERRORS]
            work.resistors = spectrum.resistors
            work.estimates.update(
                (k, _level(spectrum, number)) for k, number in work.levels.items()
            )
        tolerance = effort.tolerance
        verdict = Verdict(tolerance)
        for k, name in enumerate(work.names):
            verdict.add(name, work.modes.get(k, ()), work.estimates[k])
        is_fitted = bool((band := band_of(circuit)) and band.data)
        result = Quantities(
            circuit.name,
            circuit.source,
            tuple(verdict.values),
            verdict.accuracy,
            not self._names,
            work.unlisted,
            (*dict.fromkeys(work.notices), *verdict.notices(is_fitted, not self._names)),
            work.resistors,
            float(tolerance),
            tuple(verdict.unresolved),
        )
        if not (self._are_sums and systems and all(map(can_lend, systems))):
            return result, None
        request = Request(1, tolerance * (LEVEL_SHARE if work.questions else 1), effort.memory)
        return result, QuantityLoan(systems[0], result, work.recipes(), request)

    def check_names(self, circuit: Circuit) -> None:
        """Raise if a name is unknown in this circuit, without solving for any level."""
        with suppress(RefusalError):
            _Work(circuit, ("ambiguous-mode",), self._scope).take_names(self._names)


class _Work:
    """What one circuit's quantities need, each under its place in `names`."""

    def __init__(self, circuit: Circuit, tolerated: tuple[str, ...], scope: Scope) -> None:
        """A name whose error has one of the codes `tolerated` is withheld instead."""
        self._circuit, self._tolerated, self._scope = circuit, tolerated, scope
        self.names: list[QuantityName] = []
        self.modes: dict[int, tuple[str, ...]] = {}
        self.questions: dict[int, Question] = {}
        self.dispersions: dict[int, Ladder] = {}
        self.times: dict[int, tuple[str, Ladder]] = {}
        self.resistors: Mapping[str, str] = {}
        self.levels: dict[int, int] = {}
        self.estimates: dict[int, Estimate] = {}
        self.notices: list[Notice] = []
        self.unlisted: tuple[str, ...] = ()

    @cached_property
    def system(self) -> Quantized:
        system = Quantized(self._circuit, self._scope)
        self.notices += system.notices
        self.resistors = system.model.network.treatment
        return system

    @cached_property
    def _ladders(self) -> LadderNames:
        return LadderNames(self.system)

    @cached_property
    def _normal_modes(self) -> ModeNames:
        """These need no quantization, which refuses some circuits that have modes."""
        linear = linearise(self._circuit)
        modes = every_mode(linear)
        self.notices += linear.notices + modes.notices + band_notices(modes.shapes)
        return ModeNames(bare_modes(modes.shapes))

    def take_data_sheet(self) -> None:
        entries, self.unlisted = data_sheet(self.system)
        for k, (kind, ladders) in enumerate(entries):
            self.names.append(QuantityName(kind, tuple(ladder.name for ladder in ladders)))
            bare = kind == "g" and self._bare_pair(*self.names[-1].arguments)
            self._ask(k, kind, bare or ladders)

    def _bare_pair(self, *names: str) -> tuple[Ladder, ...] | None:
        """Sites of linear elements are normal modes, and so have no coupling left between them."""
        pair = self._ladders.bare_pair(*names)
        return pair if pair and are_bare_sites(self.system, Question("g", pair)) else None

    def take_names(self, names: list[QuantityName]) -> None:
        self.names = names
        for k, name in enumerate(names):
            try:
                self._take(k, name)
            except NoMeaningError as reason:
                self.estimates[k] = withheld(str(reason))
            except InputError as error:
                if error.code not in self._tolerated:
                    error.message = error.message if error.location else f"{name}: {error.message}"
                    raise
                self.estimates[k] = withheld(error.message.removesuffix("."))

    def _take(self, k: int, name: QuantityName) -> None:
        kind, arguments = name
        if kind == "level":
            self.levels[k] = as_number(arguments[0]) or 0
        elif kind in ("frequency", "linewidth"):
            bare, mode = self._normal_modes.bare, self._normal_modes.normal_mode(arguments[0])
            if mode not in listed(bare.normal):
                raise NoMeaningError(f"{bare.labels[mode]} lies outside the band that is listed")
            estimate = _frequency if kind == "frequency" else _linewidth
            self.estimates[k] = estimate(bare.normal, mode)
            self.modes[k] = (bare.labels[mode],)
        elif kind == "g" and (bare_pair := self._bare_pair(*arguments)):
            self._ask(k, kind, bare_pair)
        elif kind == "g" and (shared := self._ladders.shared_pair(*arguments)):
            self._ask(k, kind, *shared)
        else:
            ladders = tuple(map(self._ladders.one, arguments))
            if len({ladder.name for ladder in ladders}) < len(ladders):
                cause = f"{' and '.join(arguments)} are both the mode {ladders[0].name}."
                raise InputError("ambiguous-mode", cause, "Name two modes; cqz analyze lists them.")
            self._ask(k, kind, ladders)

    def _ask(
        self, k: int, kind: str, ladders: tuple[Ladder, ...], branches: tuple[list[int], ...] = ()
    ) -> None:
        self.modes[k] = tuple(ladder.name for ladder in ladders)
        for ladder in ladders:
            if reason := self.system.absence(ladder):
                raise NoMeaningError(reason)
            if self.system.is_above_the_band(ladder):
                raise NoMeaningError(f"{ladder.name} lies above max_frequency")
        if kind == "charge_dispersion":
            self.dispersions[k] = ladders[0]
        elif kind in TIMES:
            self.times[k] = kind, ladders[0]
        elif kind in ("f01", "g"):
            self.questions[k] = Question(kind, ladders, branches)
        else:
            self.questions[k] = Question("shift", (ladders[0], ladders[-1]))

    def recipes(self) -> list[Recipe | None]:
        found = [self.estimates[k] for k in range(len(self.names))]
        return [
            None if e.value is None else self.levels.get(k, e.terms) for k, e in enumerate(found)
        ]


def _frequency(modes: Shapes, mode: int) -> Estimate:
    f, band = float(modes.frequencies[mode]), modes.network.band
    doubt = f * band.frequency_doubt if band else 0.0
    return Estimate(f, float(f * max(modes.residual, ROUNDING) + doubt), loss_error=doubt)


def _linewidth(modes: Shapes, mode: int) -> Estimate:
    width = 0.0 if modes.damping is None else float(modes.damping.linewidths[mode])
    doubt = float(linewidth_doubts(modes)[mode])
    return Estimate(width, width * LINEWIDTH_ROUNDING + doubt, loss_error=doubt)


def _level(spectrum: Spectrum, number: int) -> Estimate:
    if number >= len(spectrum.energies):
        return withheld("the circuit has no mode, and so no excited level")
    energy, error = float(spectrum.energies[number]), float(spectrum.errors[number])
    return Estimate(energy, error, loss_error=spectrum.loss_errors[number])
