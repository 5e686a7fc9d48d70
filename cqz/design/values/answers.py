"""Which method gives each of a circuit's quantities.

There are two: the exact levels of a lossless `Model`, and atoms embedded in the lossy network. The
one that suits the circuit goes first. The other is asked for what the first lacks or leaves
unconverged, and the value with the smaller error stands.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from cqz.accuracy import LINE_MODES, LOSS
from cqz.circuit import Circuit
from cqz.circuit.quantity_names import QuantityName
from cqz.deferred import later
from cqz.design.mode_names import NoMeaningError
from cqz.design.results import despite_bands
from cqz.design.values.choice import chip_values, is_costly, is_first_choice
from cqz.design.values.exact import ModelValues
from cqz.design.values.found import Found, or_withheld
from cqz.design.values.linear import LINEAR
from cqz.design.verdict import Convergence
from cqz.errors import InputError, Notice, RefusalError
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.solver_choice import EMBEDDED_ATOMS
from cqz.quantum.stiff.choice import LevelsWanted

if TYPE_CHECKING:
    from cqz.design.values.embedded import ChipValues

#: With more elements than this, finding every mode of a circuit with lines takes seconds.
MANY_ELEMENTS = 40
#: Where the methods differ, a twin's correction for the loss may be the cause, by up to this many
#: times its own estimate. That much of the difference is added to its error.
LOSS_DOUBT = 10.0


class Answers:
    """To `names`, or with none to a data sheet. A name whose error has one of the codes
    `tolerated` is withheld instead.
    """

    def __init__(
        self,
        circuit: Circuit,
        names: Sequence[QuantityName],
        effort: Effort,
        scope: LevelsWanted,
        tolerated: Collection[str],
    ) -> None:
        self._circuit, self._names, self._tolerated = circuit, names, tolerated
        #: With the tolerance that was aimed at.
        self.effort = effort
        self.exact = ModelValues(circuit, tolerated, scope)
        #: None stands for a quantity that no method has given so far.
        self._found: dict[QuantityName, Found | None] = dict.fromkeys(names)
        self.unlisted: tuple[str, ...] = ()
        self.is_exact_alone = True

    @cached_property
    def _chip(self) -> "ChipValues | None":
        return chip_values(self._circuit, self._names)

    @cached_property
    def _starts_embedded(self) -> bool:
        if any(name.state is not None for name in self._names):
            return True
        kinds = {name.kind for name in self._names}
        # Linear quantities need no atoms, but a chip has too many modes to find them all.
        is_linear = bool(kinds) and kinds <= {"level", *LINEAR}
        if kinds == {"level"} or (is_linear and len(self._circuit.elements) <= MANY_ELEMENTS):
            return False
        return is_first_choice(self._circuit)

    def check_names(self) -> None:
        """Raise if a name is unknown in this circuit, without solving for any level."""
        names = list(self._names)
        if self._starts_embedded and (chip := self._chip):
            names = [each for each in names if each.state is None and chip.is_small]
            for name in (each for each in self._names if each not in names):
                or_withheld(name, partial(chip.check, name), self._tolerated)
        self.exact.take_names(names)

    def solve(self) -> list[tuple[QuantityName, Found]]:
        if self._starts_embedded:
            self._ask_the_atoms()
        elif costly := [name for name in self._names if is_costly(self._circuit, name)]:
            self._ask_the_atoms(costly)
        has_sheet = bool(self._found)
        try:
            self._ask_the_levels()
        except RefusalError:
            if not self._starts_embedded:
                self._ask_the_atoms()
            if not self._found or any(map(self._is_missed, self._found)):
                raise
        if not (self._starts_embedded and has_sheet):
            self._ask_the_atoms_again()
        names = self._names or [name for name in self._found if not self._is_dispensable(name)]
        return [(name, own) for name in names if (own := self._found[name])]

    @property
    def notices(self) -> list[Notice]:
        of_atoms = self._chip.notices if not self.is_exact_alone and self._chip else []
        # Both methods size the fast modes' effect, each in its own way.
        told = {each.code for each in of_atoms} & {"fast-modes"}
        of_levels = (each for each in self.exact.notices if each.code not in told)
        return list(dict.fromkeys([*of_atoms, *of_levels]))

    def resistors(self) -> Any:
        """What each becomes in the lossless circuit, from which the exact levels start.

        Embedded atoms have no use for that, so it is then found only when it is read.
        """
        if self.exact.resistors or self.is_exact_alone or self._chip is None:
            return self.exact.resistors
        from cqz.modes.damped.lossless import lossless_approximation

        network = self._chip.chip.embedding.linear.network
        return later(lambda: lossless_approximation(network).treatment)

    def _ask_the_atoms(self, only: Sequence[QuantityName] = ()) -> None:
        if (chip := self._chip) is None:
            return
        for name in only or self._names:
            self._found[name] = or_withheld(name, partial(chip.find, name), self._tolerated)
        if not self._names and (sheet := chip.data_sheet()):
            self._found, self.unlisted = sheet, chip.unlisted
        self.is_exact_alone = not any(self._found.values())

    def _ask_the_levels(self) -> None:
        exact = self.exact
        if not self._found:
            exact.take_data_sheet()
            self.unlisted = exact.unlisted
        else:
            # A name that is given twice keeps both its places, for a sweep to share the solution.
            exact.take_names([name for name in self._names or self._found if self._is_open(name)])
        self.effort = exact.solve(self.effort)
        for name, found in zip(exact.names, exact.found, strict=True):
            self._offer(name, found)

    def _ask_the_atoms_again(self) -> None:
        for name, own in self._found.items():
            if own and not self._is_converged(name, own) and (chip := self._chip):
                with suppress(InputError, NoMeaningError):
                    self._offer(name, chip.find(name))
                self.is_exact_alone &= self._found[name] is own

    def _is_open(self, name: QuantityName) -> bool:
        """Whether the exact levels are to be asked for it."""
        if self._is_missed(name):
            return True
        if self._chip is None or not self._chip.is_small or name.state is not None:
            return False
        found = self._found[name]
        if found is None or found.estimate.value is None or not self._is_converged(name, found):
            return True
        # They may reach the aim where this value only settles. But with lines they take seconds,
        # and a twin cannot vouch for a shift. For g they define the bare states.
        if name.unit != "Hz" or found.estimate.error <= self.effort.tolerance:
            return False
        return name.kind == "g" or not (self._chip.has_lines or name.kind in ("chi", "zz"))

    def _is_missed(self, name: QuantityName) -> bool:
        return self._found[name] is None and not self._is_dispensable(name)

    def _is_dispensable(self, name: QuantityName) -> bool:
        """A sheet of embedded atoms has some quantities only if they come out converged."""
        if self._names or self.is_exact_alone or not (self._chip and name in self._chip.extras):
            return False
        return (found := self._found[name]) is None or not self._is_converged(name, found)

    def _is_converged(self, name: QuantityName, found: Found) -> bool:
        verdict = Convergence(self.effort.tolerance)
        verdict.add(name, *found)
        (judged,) = verdict.values
        return judged.converged and despite_bands(judged) is judged

    def _offer(self, name: QuantityName, new: Found | None) -> None:
        """A physical reason to withhold a value gives way only to a converged one."""
        old = self._found.get(name)
        if old is None or new is None:
            is_better = old is None
        elif new.estimate.value is None:
            is_better = old.estimate.is_out_of_reach and not new.estimate.is_out_of_reach
        elif old.estimate.value is None:
            is_better = old.estimate.is_out_of_reach or self._is_converged(name, new)
        else:
            self._found[name] = _closer(name, old, new)
            return
        if is_better:
            self._found[name] = new


def _closer(name: QuantityName, first: Found, second: Found) -> Found:
    """Of the values by the two methods, the one with the smaller error."""
    atoms, levels = (first, second) if first.estimate.method == EMBEDDED_ATOMS else (second, first)
    # The two methods' g differ by their bare states.
    apart = abs(atoms.estimate.value - levels.estimate.value) * (name.kind != "g")
    if apart > atoms.estimate.error + levels.estimate.error:
        # A lossless twin lacks the overlap of modes that a qubit has pulled together, unawares.
        return atoms if levels.estimate.error_terms.keys() & {LOSS, LINE_MODES} else levels
    doubt = min(apart, LOSS_DOUBT * levels.estimate.error_terms.get(LOSS, 0.0))
    levels = levels._replace(estimate=levels.estimate.with_error(LOSS, doubt))
    return levels if levels.estimate.error < atoms.estimate.error else atoms
