"""The parameters that the top level, or one instance of a subcircuit, can see."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Self

from cqz.circuit.declaration import Key
from cqz.circuit.dimensions import HERTZ, NUMBER
from cqz.circuit.units import Measure, energy_remedy
from cqz.errors import InputError, Notice, name_list, quote, shorten
from cqz.netlist.description import Block, Entry, Parameter, called
from cqz.netlist.error_list import AlreadyReported, ErrorList, suggest
from cqz.netlist.values.arithmetic import CONSTANTS
from cqz.netlist.values.expressions import FLUX_QUANTUM, IN_FLUX_QUANTA, NAME, Expression, Scalar
from cqz.netlist.values.keys import checked_number

_ANGULAR = "angular-frequency"
_UNIT = re.compile("[afpnu][FH]|(?i:[kMGT]?Hz|ohm)|[num][AV]|[um]?eV")


class Scope:
    """The top level, or with a `caller` an instance, which sets the parameters `given` itself."""

    def __init__(
        self,
        params: Mapping[str, Parameter],
        errors: ErrorList,
        caller: "Scope | None" = None,
        given: Collection[str] = (),
    ) -> None:
        self._params = params
        self._errors = errors
        self._caller = caller
        self._given = given
        self._top: Scope | None = caller and (caller._top or caller)
        self._values: dict[str, Measure | None] = {}

    def inside(self, instance: Entry, subcircuit: Block) -> "Scope":
        given = called(instance)[1]
        return Scope({**subcircuit.params, **given}, self._errors, self, given)

    def owner(self, key: str) -> "Scope | None":
        """Where the name `key` is defined: here, or else at the top level."""
        if key in self._params:
            return self
        return self._top and self._top.owner(key)

    def needs(self, key: str) -> Iterator[tuple["Scope", str]]:
        """The parameters in the formula of the parameter `key`, each with its owner."""
        value, context = self._params[key].value, self._context_of(key)
        for name in value.names if isinstance(value, Expression) else ():
            owner = context.owner(name)
            if owner is self and name == key and self._top is not None:
                # In a subcircuit, Cg: {2*Cg} refers to the Cg of the top level.
                owner = self._top.owner(name) or self
            if owner is not None:
                yield owner, name

    def _context_of(self, key: str) -> "Scope":
        """The scope in which the parameter's formula is written."""
        return self._caller if self._caller and key in self._given else self

    def evaluated(self) -> Self:
        """Evaluate every parameter, in the order in which they need each other."""
        for key, parameter in self._params.items():
            if not isinstance(parameter.value, Expression):
                self._values[key] = self._value_of(parameter)
            elif key not in self._values:
                self._settle(key)
        return self

    def order(self) -> list[str]:
        """The keys of the evaluated parameters, each after those that its formula needs."""
        return list(self._values)

    def assign(self, key: str, value: Measure) -> None:
        """Give a parameter a new value. Those that depend on it then need `refresh`."""
        self._values[key] = value

    def refresh(self, key: str) -> None:
        """Evaluate a parameter's formula again."""
        # Its old value would hide the top level's parameter of the same name.
        del self._values[key]
        self._values[key] = self._context_of(key)._value_of(self._params[key])

    def lookup(self, key: str) -> Measure:
        if key in self._values:
            value = self._values[key]
            if value is None:
                raise AlreadyReported
            return value
        if self._top is not None and key in self._top._values:
            return self._top.lookup(key)
        if key in CONSTANTS:
            return CONSTANTS[key]
        raise KeyError(key)

    def measure(self, expression: Expression) -> Measure:
        try:
            return expression.evaluate(self.lookup)
        except KeyError as error:
            key = error.args[0]
        name = next((n for n in NAME.findall(expression.text) if n.casefold() == key), key)
        remedy = suggest(name, self._names(), "Define it under params:, or in a deck with .param.")
        if _UNIT.fullmatch(name):
            remedy = f"If {name} is a unit, a node is missing before its number."
            if len(expression.steps) > 1:
                remedy = f"A unit needs a number before it: write 1{name}."
        elif FLUX_QUANTUM.fullmatch(name):
            remedy = IN_FLUX_QUANTA
        raise InputError("unknown-parameter", f"there is no parameter {quote(name)}.", remedy)

    def number(self, value: Scalar, key: Key) -> float:
        if not isinstance(value, Expression):
            return value
        measure = self.measure(value)
        # An energy may be in any unit, unless the formula itself tries to turn it into hertz.
        if measure.lacks_two_pi and (key.dimension != HERTZ or measure.pis < 0):
            message = (
                f"{quote(value.braced)} uses a value in rad/s, which enters a formula in hertz, "
                f"2 pi times smaller, so {key.name} may be wrong. Give the value as a frequency f "
                "in Hz, and write 2*pi*f for the angular frequency."
            )
            self._errors.warnings.setdefault(_ANGULAR, Notice(_ANGULAR, message))
        try:
            return checked_number(key, measure, value.braced)
        except InputError as error:
            if error.code == "missing-unit":
                error.remedy = self._where_unit_belongs(value, measure)
            raise

    def _where_unit_belongs(self, expression: Expression, measure: Measure) -> str:
        places = []
        for key in dict.fromkeys(expression.names):
            owner = self.owner(key)
            if owner and self.lookup(key).dimension == NUMBER:
                parameter = owner._params[key]
                line = parameter.location and parameter.location.line
                places.append(shorten(parameter.name) + (f" (line {line})" if line else ""))
        remedy = f"Give the parameter {' or '.join(places)} a unit."
        if not places:
            return "Give a value in the formula its unit, as in {2*15GHz}."
        if len(expression.steps) > 1:
            return remedy
        return f"{remedy} {energy_remedy(measure.value, '')}"

    def _value_of(self, parameter: Parameter) -> Measure | None:
        """The parameter's value as seen from here, or None if an error is on the list."""
        value = parameter.value
        try:
            value = self.measure(value) if isinstance(value, Expression) else value
        except InputError as error:
            self._errors.add(error, parameter.location, parameter.name)
            return None
        except AlreadyReported:
            return None
        # A bare parameter may be any quantity in SI units.
        return value.loosened() if value and value.dimension == NUMBER else value

    def _names(self) -> Iterator[str]:
        yield from (parameter.name for parameter in self._params.values())
        if self._top is not None:
            yield from self._top._names()

    def _unsettled(self, key: str) -> Iterator[str]:
        return (
            name for owner, name in self.needs(key) if owner is self and name not in self._values
        )

    def _settle(self, first: str) -> None:
        # A chain of parameters may be longer than Python's stack is deep.
        path = {first: self._unsettled(first)}
        while path:
            key, needs = path.popitem()
            needed = next(needs, None)
            if needed is None:
                self._values.setdefault(key, self._context_of(key)._value_of(self._params[key]))
                continue
            path[key] = needs
            if needed in path:
                self._report_cycle(list(path)[list(path).index(needed) :])
            else:
                path[needed] = self._unsettled(needed)

    def _report_cycle(self, keys: list[str]) -> None:
        self._values.update(dict.fromkeys(keys))
        first, *others = (self._params[key] for key in keys)
        through = name_list([shorten(other.name) for other in others])
        cause = f"it is defined in terms of itself{f', through {through}' if others else ''}."
        error = InputError("circular-parameter", cause, "Give one of them a value of its own.")
        self._errors.add(error, first.location, first.name)
