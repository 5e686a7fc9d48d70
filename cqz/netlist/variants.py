"""Many circuits of one netlist, with only what depends on the changed names evaluated again."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from cqz.circuit import Circuit, Element, Noise
from cqz.circuit.base import states_a_flux
from cqz.circuit.circuit import with_fields, with_values
from cqz.circuit.drives.drive import with_numbers
from cqz.circuit.drives.targets import CheckedDrives
from cqz.circuit.units import Measure, Quantity
from cqz.errors import InputError, Notice
from cqz.netlist.description import Block, Entry, Parameter, names_in
from cqz.netlist.error_list import AlreadyReported, ErrorList
from cqz.netlist.expansion import Expansion
from cqz.netlist.netlist import Netlist, bulk_allocation
from cqz.netlist.parameters.overrides import Override, merged, read_override, with_value
from cqz.netlist.parameters.scope import Scope
from cqz.netlist.values.expressions import Expression


class Variants:
    """A builder of the circuits that one netlist gives for many settings of the same names.

    `build(setting)` returns or raises what `netlist.build(merged(fixed, setting), idle)` does, in
    a fraction of the time. An element that is as it was in the circuit before is the same object,
    at the same place, so a solver can find what has changed with `is`. If only names that reach
    nothing but drives and `expect:` have changed, even the tuple of the elements is the same.
    """

    def __init__(
        self, netlist: Netlist, fixed: Mapping[str, Override], idle: tuple[Notice, ...] = ()
    ) -> None:
        self._netlist, self._fixed, self._idle = netlist, fixed, idle
        self._last: Circuit | None = None
        self._last_setting: Mapping[str, Override] = {}
        self._template: _Template | None = None
        self._wants_template = True

    def build(self, setting: Mapping[str, Override]) -> Circuit:
        setting = dict(setting)
        if self._last is None:
            # A single circuit would not repay a template.
            circuit = self._plain(setting)
        else:
            circuit = self._quick(setting, self._last) or _sharing(self._plain(setting), self._last)
        if circuit.recipe is not None:
            object.__setattr__(circuit, "recipe", (self._netlist, self._fixed, setting))
        self._last, self._last_setting = circuit, setting
        return circuit

    def _plain(self, setting: Mapping[str, Override]) -> Circuit:
        return self._netlist.build(merged(self._fixed, setting), self._idle)

    def _quick(self, setting: Mapping[str, Override], last: Circuit) -> Circuit | None:
        """None at any error or new warning, so that only the plain build ever words one."""
        try:
            if self._template is not None:
                return self._template.filled(setting, last, self._last_setting)
            if self._wants_template:
                with bulk_allocation(self._netlist.source):
                    self._template = _Template(self._netlist, self._fixed, setting, self._idle)
                circuit = self._template.filled(setting, _sharing(self._template.first, last), {})
                if self._template.keeps_the_circuit(setting, self._last_setting):
                    return with_fields(circuit, elements=last.elements)
                return circuit
        except (InputError, AlreadyReported):
            pass
        except _Unfit:
            # The points that follow are likely to be like this one.
            self._wants_template = False
        self._template = None
        return None


class _Unfit(Exception):
    """A setting is valid, but has other names than the template, a formula, or a warning."""


class _Template(Expansion):
    """An expansion that notes what depends on the names of `setting`, and can evaluate it again.

    Each name, be it of a parameter or of an element's key, is set to a hidden parameter of the
    top level. So there is one kind of change to follow, and the scopes know where it leads.
    """

    def __init__(
        self,
        netlist: Netlist,
        fixed: Mapping[str, Override],
        setting: Mapping[str, Override],
        idle: tuple[Notice, ...],
    ) -> None:
        self._nominal = netlist.description
        # No netlist can give a parameter a name like these.
        self._hidden = {name: f"<{number}>" for number, name in enumerate(setting)}
        self._names = list(setting)
        self._measures: dict[tuple[str, Override], Measure] = {}
        description = netlist.overridden(
            {name: value for name, value in merged(fixed, setting).items() if name not in setting}
        )
        params = {}
        for name, key in self._hidden.items():
            params[key] = Parameter(key, self._read(name, setting[name]), None)
            description = with_value(description, self._nominal, name, Expression(key, (key,)))
        top = replace(description.top, params={**description.top.params, **params})
        warnings = (*description.warnings, *idle)
        super().__init__(replace(description, top=top, warnings=warnings), ErrorList())

        #: The names of the setting that each changing parameter depends on.
        self._changing = {(self.top, key): {name} for name, key in self._hidden.items()}
        #: Those that reach an element, the noise or the band.
        self._circuit_names: set[str] = set()
        #: What must be evaluated again, in order: parameters, and elements with their positions.
        self._formulas: list[tuple[Scope, str]] = []
        self._entries: list[tuple[int, Entry, str, tuple[Any, ...], Scope]] = []
        self._noise: tuple[Entry, Scope] | None = None
        self._drives: list[tuple[int, Entry]] = []
        self.first = self.circuit(netlist.name, netlist.source)
        lists = description.expect.targets.values() if description.expect else ()
        targets = [(each.value, each.tolerance) for targets in lists for each in targets]
        self._expect_changes = self._depends(targets, self.top)
        self._band_changes = self._depends(description.max_frequency or (), self.top)
        self._circuit_names |= self._band_changes
        # These are in the first circuit. From here on, any warning comes from what changes.
        self.warnings.clear()
        self.errors.warnings.clear()

    def add(self, block: Block, scope: Scope, prefix: str, nodes: dict[str, str]) -> None:
        for key in scope.order():
            if names := self._names_behind(scope.needs(key)):
                self._changing[scope, key] = names
                self._formulas.append((scope, key))
        super().add(block, scope, prefix, nodes)

    def add_element(self, entry: Entry, name: str, wiring: tuple[Any, ...], scope: Scope) -> None:
        if names := self._depends(entry.values, scope):
            self._circuit_names |= names
            self._entries.append(
                (len(self.elements), self._settled(entry, scope), name, wiring, scope)
            )
        super().add_element(entry, name, wiring, scope)

    def noise_of(self, entry: Entry, scope: Scope) -> Noise:
        if names := self._depends(entry.values, scope):
            self._circuit_names |= names
            self._noise = entry, scope
        return super().noise_of(entry, scope)

    def add_drive(self, entry: Entry) -> None:
        if values := tuple(pair for pair in entry.values if self._depends(pair, self.top)):
            self._drives.append((len(self.drives), entry._replace(values=values)))
        super().add_drive(entry)

    def keeps_the_circuit(
        self, setting: Mapping[str, Override], before: Mapping[str, Override]
    ) -> bool:
        """Whether the two settings differ only in names that reach drives and `expect:` alone."""
        return list(before) == self._names and all(
            setting[name] == before[name] for name in self._circuit_names
        )

    def filled(
        self, setting: Mapping[str, Override], last: Circuit, before: Mapping[str, Override]
    ) -> Circuit:
        """The circuit for `setting`, as a changed copy of `last`, which was made for `before`."""
        if list(setting) != self._names:
            raise _Unfit
        for name, key in self._hidden.items():
            self.top.assign(key, self._read(name, setting[name]))
        for scope, key in self._formulas:
            scope.refresh(key)
        circuit = last if self.keeps_the_circuit(setting, before) else self._with_elements(last)
        drives = list(last.drives)
        for position, entry in self._drives:
            drives[position] = with_numbers(drives[position], self.drive_numbers(entry))
        expect = self.expectations() if self._expect_changes else last.expect
        circuit = with_fields(circuit, drives=CheckedDrives(drives), expect=expect)
        self.errors.raise_any()
        # Whether a huge value is warned of depends on all the other elements.
        if self.huge or self.warnings or self.errors.warnings:
            raise _Unfit
        return circuit

    def _with_elements(self, last: Circuit) -> Circuit:
        changes = {}
        for position, entry, name, wiring, scope in self._entries:
            element = self.element(entry, name, wiring, scope)
            if element != last.elements[position]:
                changes[position] = element
        circuit = with_values(last, changes)
        if self._noise:
            circuit = replace(circuit, noise=super().noise_of(*self._noise))
        if self._band_changes:
            circuit = replace(circuit, max_frequency=self.max_frequency())
        return circuit

    def _read(self, name: str, given: Override) -> Measure:
        # On a grid each value comes many times.
        is_plain = type(given) is Quantity and type(given.value) is float
        if is_plain and (known := self._measures.get((name, given))):
            return known
        value = read_override(self._nominal, name, given)
        if isinstance(value, Expression):
            raise _Unfit
        if is_plain:
            self._measures[name, given] = value
        return value

    def _settled(self, entry: Entry, scope: Scope) -> Entry:
        """`entry`, with numbers in place of the formulas that do not change."""
        values = dict(entry.values)
        for name, value in entry.values:
            if isinstance(value, Expression) and not self._depends([value], scope):
                values[name] = scope.number(value, entry.declaration.number_keys[name])
        return entry._replace(values=tuple(values.items()))

    def _depends(self, values: Iterable[Any], scope: Scope) -> set[str]:
        """The names of the setting that some values depend on."""
        return self._names_behind((scope.owner(key), key) for key in names_in(values))

    def _names_behind(self, parameters: Iterable[tuple[Any, str]]) -> set[str]:
        return {name for each in parameters for name in self._changing.get(each, ())}


def _sharing(circuit: Circuit, last: Circuit) -> Circuit:
    """`circuit`, with the elements of `last` in place of those that equal them."""
    pairs = enumerate(zip(last.elements, circuit.elements, strict=True))
    return with_values(circuit, {k: old for k, (old, new) in pairs if _is_same(old, new)})


def _is_same(old: Element, new: Element) -> bool:
    return old is new or (old == new and states_a_flux(old) == states_a_flux(new))
