"""A circuit's quantities from its `Model`: from names to their definitions, and to estimates."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property, partial

from cqz.circuit import Circuit
from cqz.circuit.quantity_names import TIMES, QuantityName, as_number, parse_state
from cqz.design.charge_dispersion import charge_dispersions
from cqz.design.data_sheet import data_sheet
from cqz.design.definitions import DEFINITIONS, energy, g_of_states
from cqz.design.mode_names import LadderNames, ModeNames, NoMeaningError, as_two_modes, same_states
from cqz.design.values.elements import element_function
from cqz.design.values.found import NO_STATES, Found, or_withheld
from cqz.design.values.linear import cubic_value, linear_value
from cqz.errors import InputError, Notice, RefusalError
from cqz.modes.analysis import every_mode
from cqz.modes.bare import bare_modes
from cqz.modes.distributed.bands import band_notices
from cqz.modes.linearise import Linearised, linearise
from cqz.quantum.eigensystem.bare_states import are_bare_sites
from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.eigensystem.lowest import LowestLevels, lowest_levels
from cqz.quantum.eigensystem.questions import Effort, Question
from cqz.quantum.eigensystem.solve import QuantityFunction, evaluate
from cqz.quantum.estimates import Estimate, withheld
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.solver_choice import COARSEST
from cqz.quantum.stiff.choice import LevelsWanted
from cqz.quantum.stiff.summary import array_modes, omitted_levels


class ModelValues:
    """What one circuit's quantities need, each under its place in `names`."""

    def __init__(self, circuit: Circuit, tolerated: Collection[str], scope: LevelsWanted) -> None:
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
    def _linear(self) -> Linearised:
        return linearise(self._circuit)

    @cached_property
    def _normal_modes(self) -> ModeNames:
        """These need no quantization, which refuses some circuits that have modes."""
        linear = self._linear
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

    def _finish_data_sheet(self) -> None:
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
            if lacking := or_withheld(name, partial(self._take, k, name), self._tolerated):
                self.estimates[k] = lacking.estimate

    def _take(self, k: int, name: QuantityName) -> None:
        if (short := as_two_modes(name)) != name:
            # A mode that stays in its ground state must exist too.
            for each in name.modes:
                self._ladders.fitting(each)
        kind, arguments = name = short
        if kind == "level":
            self.levels[k] = as_number(arguments[0]) or 0
        elif name.state is not None and self._normal_modes.bare.normal.network.nonlinear:
            self._normal_modes.normal_mode(arguments[0])
            self.estimates[k] = Estimate(None, reason=NO_STATES, is_out_of_reach=True)
        elif name.state is not None and parse_state(name.state):
            cause = f"the circuit has no qubit to put in the state {name.state}."
            raise InputError("unknown-mode", cause, f"Write {kind}({arguments[0]}).")
        elif kind in ("frequency", "linewidth"):
            names = self._normal_modes
            found = linear_value(kind, names.bare, names.normal_mode(arguments[0]))
            self.modes[k], self.estimates[k] = found
        elif kind == "g3":
            names = self._normal_modes
            found = cubic_value(self._linear, names.bare, names.normal_mode(arguments[0]))
            self.modes[k], self.estimates[k] = found
        elif name.states:
            self._ask_of_states(k, name)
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

    def _ask_of_states(self, k: int, name: QuantityName) -> None:
        states = self._ladders.bare_states(*name.states) if name.kind == "g" else None
        if not (states and are_bare_sites(self.model, Question.between(states[0], states[1]))):
            states = [self._ladders.quanta(each) for each in name.states]
        first, second = states[0], states[-1]
        self.modes[k] = tuple(dict.fromkeys(each.name for state in states for each in state))
        if name.kind == "energy":
            self.functions[k] = partial(energy, state=first)
        elif name.kind != "g":
            self.functions[k] = element_function(self._circuit, self.model, name, first, second)
        elif [each.name for each in first] == [each.name for each in second]:
            raise same_states(name.states)
        else:
            self.functions[k] = partial(g_of_states, first=first, second=second)

    def _ask(
        self, k: int, kind: str, ladders: tuple[Ladder, ...], branches: tuple[list[int], ...] = ()
    ) -> None:
        self.modes[k] = tuple(ladder.name for ladder in ladders)
        self._ladders.require_levels(ladders)
        if kind == "charge_dispersion":
            self.dispersions[k] = ladders[0]
        elif kind in TIMES:
            self.times[k] = kind, ladders[0]
        else:
            keywords = {"branches": branches} if branches else {}
            self.functions[k] = lambda each: DEFINITIONS[kind](each, *ladders, **keywords)

    def solve(self, effort: Effort) -> Effort:
        """All that has been taken. It returns the effort with the tolerance that was aimed at."""
        used = effort
        if self.functions or self.dispersions or self.times:
            # A kilohertz says nothing of a circuit in natural units.
            fastest = max(site.frequency for site in self.model.sites.values())
            used = replace(effort, tolerance=min(effort.tolerance, COARSEST * fastest))
            self._solve_modes(used)
        if self.levels:
            self._solve_levels(replace(effort, purpose="levels"))
        if len(self.estimates) < len(self.names):
            self._finish_data_sheet()
        return used

    @property
    def found(self) -> list[Found]:
        return [Found(self.modes.get(k, ()), self.estimates[k]) for k in range(len(self.names))]

    def _solve_modes(self, effort: Effort) -> None:
        """The quantities that name modes of the exact levels."""
        found, self.eigensystem = evaluate(self.model, list(self.functions.values()), effort)
        found += charge_dispersions(self.model, list(self.dispersions.values()), effort)
        if self.times:
            from cqz.design.decoherence.budgets import Decoherence

            has_T2 = any(kind != "T1" for kind, _ in self.times.values())
            decoherence = Decoherence(self.model, effort, dephasing=has_T2)
            times = decoherence.times([ladder for _, ladder in self.times.values()])
            found += (times[ladder.name].of(kind) for kind, ladder in self.times.values())
            self.notices += decoherence.notices + decoherence.dephasing_notices * has_T2
        places = [*self.functions, *self.dispersions, *self.times]
        self.estimates.update(zip(places, found, strict=True))

    def _solve_levels(self, effort: Effort) -> None:
        count = max(self.levels.values()) + 1
        self.lowest = lowest_levels(self._circuit, count, effort, takes_bands=True)
        model, levels = self._noted(self.lowest.model), self.lowest.levels
        self.notices += omitted_levels(model, array_modes(model), levels[-1].value)
        none = withheld("the circuit has no mode, and so no excited level")
        for k, number in self.levels.items():
            found = levels[number] if number < len(levels) else none
            self.estimates[k] = found if number else replace(found, method=self.lowest.method)
