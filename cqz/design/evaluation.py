"""Quantities by name: from the names to their definitions, and from the estimates to values."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from cqz.accuracy import BASIS, FITTED_DATA, require_positive
from cqz.assembly.distributed.band import band_of
from cqz.circuit import Circuit
from cqz.circuit.quantity_names import TIMES, QuantityName, as_number, parse_quantity
from cqz.defaults import (
    DEFAULT_LEVELS,
    DEFAULT_MEMORY,
    DEFAULT_QUANTITY_TOLERANCE,
    DefaultTolerance,
)
from cqz.design.charge_dispersion import charge_dispersions
from cqz.design.data_sheet import HIGHEST_MODE, data_sheet
from cqz.design.definitions import DEFINITIONS
from cqz.design.mode_names import LadderNames, ModeNames, NoMeaningError
from cqz.design.results import Quantities
from cqz.design.sweeping import QuantityAnchor, quantity_anchor
from cqz.design.verdict import Convergence
from cqz.errors import InputError, Notice, RefusalError
from cqz.modes.analysis import every_mode
from cqz.modes.bare import bare_modes
from cqz.modes.distributed.bands import band_notices, linewidth_errors, listed
from cqz.modes.linearise import linearise
from cqz.modes.shapes import Shapes
from cqz.quantum.eigensystem.bare_states import are_bare_sites
from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.eigensystem.exact import LEVEL_SHARE
from cqz.quantum.eigensystem.lowest import LowestLevels, lowest_levels
from cqz.quantum.eigensystem.questions import MOST_LEVELS, Effort, Question, TaskRunner, one_by_one
from cqz.quantum.eigensystem.solve import QuantityFunction, evaluate
from cqz.quantum.estimates import Estimate, withheld
from cqz.quantum.levels import Request
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.reduced_basis.anchors import is_light, solve_together, suits_a_family
from cqz.quantum.solver_choice import COARSEST, NORMAL_MODES
from cqz.quantum.stiff.choice import LevelsWanted
from cqz.quantum.stiff.summary import array_modes, omitted_levels

#: A data sheet leaves out what needs more levels than this, which would take minutes: in general,
#: and of four or more variables that are strongly coupled.
MOST_LEVELS_UNASKED = (150, 10)
#: A linear frequency is good to its residual, and to no better than this share.
ROUNDING = 1e-14
#: The same for a linewidth, which may come from a mode's faintest parts.
LINEWIDTH_ROUNDING = 1e-9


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
        spread: TaskRunner | None = None,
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
        self._scope = LevelsWanted(LEVEL_SHARE * float(tol), highest_mode=HIGHEST_MODE)
        numbers = [
            as_number(name.arguments[0]) or 0 for name in self._names if name.kind == "level"
        ]
        if max(numbers, default=0) >= MOST_LEVELS:
            cause = f"level({max(numbers)}) is too high: cqz finds {MOST_LEVELS:,} levels."
            raise InputError("bad-argument", cause, "Name the state's modes instead.")

    def __call__(self, circuit: Circuit) -> Quantities:
        return self._anchored(circuit)[0]

    def solve_all(self, circuits: Sequence[Circuit]) -> list[Quantities | Exception]:
        """Circuits of one wiring, solved together. One that fails has its error in its place."""
        return solve_together(circuits, self._anchored)

    def is_light(self, circuit: Circuit) -> bool:
        """Whether `solve_all` takes hundreds of such circuits in about a second."""
        request = Request(DEFAULT_LEVELS, self._scope.tolerance, self._effort.memory)
        return self._suit_a_family and is_light(circuit, request)

    @property
    def _suit_a_family(self) -> bool:
        return bool(self._names) and all(e.kind in (*DEFINITIONS, "level") for e in self._names)

    def _anchored(self, circuit: Circuit) -> tuple[Quantities, QuantityAnchor | None]:
        self._effort.starts.next_circuit()
        work = _Work(circuit, self._tolerated, self._scope)
        if self._names:
            work.take_names(self._names)
        else:
            work.take_data_sheet()
        effort = self._effort
        if work.functions or work.dispersions or work.times:
            # A kilohertz says nothing of a circuit in natural units.
            fastest = max(site.frequency for site in work.model.sites.values())
            effort = replace(effort, tolerance=min(effort.tolerance, COARSEST * fastest))
            work.solve_modes(effort)
        if work.levels:
            work.solve_levels(replace(self._effort, purpose="levels"))
        if not self._names:
            work.finish_data_sheet()
        tolerance = effort.tolerance
        verdict = Convergence(tolerance)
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
        models = [each.model for each in (work.eigensystem, work.lowest) if each]
        if not (self._suit_a_family and models and all(map(suits_a_family, models))):
            return result, None
        definitions = [work.functions.get(k) or work.levels.get(k) for k in range(len(work.names))]
        request = Request(1, tolerance * (LEVEL_SHARE if work.functions else 1), effort.memory)
        return result, quantity_anchor(models[0], result, definitions, work.eigensystem, request)

    def check_names(self, circuit: Circuit) -> None:
        """Raise if a name is unknown in this circuit, without solving for any level."""
        with suppress(RefusalError):
            _Work(circuit, ("ambiguous-mode",), self._scope).take_names(self._names)


class _Work:
    """What one circuit's quantities need, each under its place in `names`."""

    def __init__(self, circuit: Circuit, tolerated: tuple[str, ...], scope: LevelsWanted) -> None:
        """A name whose error has one of the codes `tolerated` is withheld instead."""
        self._circuit, self._tolerated, self._scope = circuit, tolerated, scope
        self.names: list[QuantityName] = []
        self.modes: dict[int, tuple[str, ...]] = {}
        self.functions: dict[int, QuantityFunction] = {}
        self.dispersions: dict[int, Ladder] = {}
        self.times: dict[int, tuple[str, Ladder]] = {}
        self.resistors: Mapping[str, str] = {}
        self.levels: dict[int, int] = {}
        self.estimates: dict[int, Estimate] = {}
        self.notices: list[Notice] = []
        self.unlisted: tuple[str, ...] = ()
        self.eigensystem: Eigensystem | None = None
        self.lowest: LowestLevels | None = None

    @cached_property
    def model(self) -> Model:
        return self._noted(reduce_circuit(self._circuit, self._scope))

    def _noted(self, model: Model) -> Model:
        self.notices += model.notices
        self.resistors = model.hamiltonian.network.treatment
        return model

    @cached_property
    def _ladders(self) -> LadderNames:
        return LadderNames(self.model)

    @cached_property
    def _normal_modes(self) -> ModeNames:
        """These need no quantization, which refuses some circuits that have modes."""
        linear = linearise(self._circuit)
        modes = every_mode(linear)
        self.notices += linear.notices + modes.notices + band_notices(modes.shapes)
        return ModeNames(bare_modes(modes.shapes))

    def take_data_sheet(self) -> None:
        entries, self.unlisted = data_sheet(self.model)
        for k, (kind, ladders) in enumerate(entries):
            name = QuantityName(kind, tuple(ladder.name for ladder in ladders))
            self.names.append(name)
            if kind not in ("frequency", "linewidth"):
                self._ask(k, kind, (kind == "g" and self._bare_pair(*name.arguments)) or ladders)

    def finish_data_sheet(self) -> None:
        """Add the values of the linearised circuit. With no level beside them they are no sheet."""
        solved = list(self.estimates.values())
        has_levels = any(each.value is not None for each in solved)
        for k, name in enumerate(self.names):
            if k in self.estimates:
                continue
            if has_levels:
                self._take_unasked(k, name)
            else:
                self.estimates[k], self.modes[k] = solved[0], name.arguments

    def _take_unasked(self, k: int, name: QuantityName) -> None:
        """The faults and warnings of the linearised circuit are not the whole sheet's."""
        notices = list(self.notices)
        try:
            self._take(k, name)
        except NoMeaningError as reason:
            self.estimates[k] = withheld(str(reason))
        except (InputError, RefusalError) as error:
            self.estimates[k] = withheld(error.message.removesuffix("."))
        self.notices, self.modes[k] = notices, name.arguments

    def _bare_pair(self, *names: str) -> tuple[Ladder, ...] | None:
        """Sites of linear elements are normal modes, and so have no coupling left between them."""
        pair = self._ladders.bare_pair(*names)
        return pair if pair and are_bare_sites(self.model, Question(pair)) else None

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
            if reason := self.model.absence(ladder):
                raise NoMeaningError(reason)
            if self.model.is_above_the_band(ladder):
                raise NoMeaningError(f"{ladder.name} lies above max_frequency")
        if kind == "charge_dispersion":
            self.dispersions[k] = ladders[0]
        elif kind in TIMES:
            self.times[k] = kind, ladders[0]
        else:
            keywords = {"branches": branches} if branches else {}
            self.functions[k] = lambda each: DEFINITIONS[kind](each, *ladders, **keywords)

    def solve_modes(self, effort: Effort) -> None:
        """The quantities that name modes of the exact levels."""
        found, self.eigensystem = evaluate(self.model, list(self.functions.values()), effort)
        found += charge_dispersions(self.model, list(self.dispersions.values()), effort)
        if self.times:
            from cqz.design.decoherence.budgets import Decoherence

            decoherence = Decoherence(self.model, effort)
            times = decoherence.times([ladder for _, ladder in self.times.values()])
            found += (times[ladder.name].of(kind) for kind, ladder in self.times.values())
            has_T2 = any(kind == "T2" for kind, _ in self.times.values())
            self.notices += decoherence.notices + decoherence.dephasing_notices * has_T2
        places = [*self.functions, *self.dispersions, *self.times]
        self.estimates.update(zip(places, found, strict=True))

    def solve_levels(self, effort: Effort) -> None:
        self.lowest = lowest_levels(self._circuit, max(self.levels.values()) + 1, effort)
        model, levels = self._noted(self.lowest.model), self.lowest.levels
        self.notices += omitted_levels(model, array_modes(model), levels[-1].value)
        none = withheld("the circuit has no mode, and so no excited level")
        for k, number in self.levels.items():
            found = levels[number] if number < len(levels) else none
            self.estimates[k] = found if number else replace(found, method=self.lowest.method)


def _frequency(modes: Shapes, mode: int) -> Estimate:
    f, band = float(modes.frequencies[mode]), modes.network.band
    found = Estimate(f, method=NORMAL_MODES).with_error(BASIS, f * max(modes.residual, ROUNDING))
    return found.with_error(FITTED_DATA, f * band.frequency_error if band else 0.0)


def _linewidth(modes: Shapes, mode: int) -> Estimate:
    width = 0.0 if modes.damping is None else float(modes.damping.linewidths[mode])
    found = Estimate(width, method=NORMAL_MODES).with_error(BASIS, width * LINEWIDTH_ROUNDING)
    return found.with_error(FITTED_DATA, float(linewidth_errors(modes)[mode]))
