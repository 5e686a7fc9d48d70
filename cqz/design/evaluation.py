"""Quantities by name, or a data sheet: from a circuit to its values and the verdict on them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from cqz.accuracy import require_positive
from cqz.assembly.distributed.band import is_fitted
from cqz.circuit import Circuit
from cqz.circuit.quantity_names import DRIVEN, as_number, parse_quantity
from cqz.defaults import (
    DEFAULT_LEVELS,
    DEFAULT_MEMORY,
    DEFAULT_QUANTITY_TOLERANCE,
    DefaultTolerance,
)
from cqz.design.data_sheet import HIGHEST_MODE
from cqz.design.definitions import DEFINITIONS
from cqz.design.results import Quantities
from cqz.design.sweeping import QuantityAnchor, quantity_anchor
from cqz.design.values.answers import Answers
from cqz.design.verdict import Convergence
from cqz.errors import InputError, RefusalError
from cqz.quantum.eigensystem.exact import LEVEL_SHARE
from cqz.quantum.eigensystem.questions import MOST_LEVELS, Effort, TaskRunner, one_by_one
from cqz.quantum.levels import Request
from cqz.quantum.reduced_basis.anchors import is_light, solve_together, suits_a_family
from cqz.quantum.stiff.choice import LevelsWanted

if TYPE_CHECKING:
    from cqz.design.relative import AnySeries

#: A data sheet leaves out what needs more levels than this, which would take minutes: in general,
#: and of four or more variables that are strongly coupled.
MOST_LEVELS_UNASKED = (150, 10)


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
        self._scope = LevelsWanted(
            LEVEL_SHARE * float(tol),
            highest_mode=HIGHEST_MODE,
            may_settle=isinstance(tol, DefaultTolerance),
        )
        numbers = [
            as_number(name.arguments[0]) or 0 for name in self._names if name.kind == "level"
        ]
        if max(numbers, default=0) >= MOST_LEVELS:
            cause = f"level({max(numbers)}) is too high: cqz finds {MOST_LEVELS:,} levels."
            raise InputError("bad-argument", cause, "Name the state's modes instead.")

    @classmethod
    def of(cls, names: Sequence[str], tol: float, **options: Any) -> "AnySeries":
        """The same for names of which some may need a drive."""
        series = cls(names, tol, **options)
        if all(name.kind not in DRIVEN for name in series._names):
            return series
        from cqz.design.drives.series import DrivenSeries
        from cqz.design.values.missing_driven import WithMissingModes

        rest = [str(name) for name in series._names if name.kind not in DRIVEN]
        others = cls(rest, tol, **options) if rest else None
        settings = series._effort, series._scope, series._tolerated
        driven = [name for name in series._names if name.kind in DRIVEN]
        return WithMissingModes(
            DrivenSeries(series._names, others, *settings),
            lambda: DrivenSeries(driven, None, *settings),
            series._effort.tolerance,
        )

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
        answers = Answers(circuit, self._names, self._effort, self._scope, self._tolerated)
        found, work, effort = answers.solve(), answers.exact, answers.effort
        verdict = Convergence(tolerance := effort.tolerance)
        for name, own in found:
            verdict.add(name, *own)
        result = Quantities(
            circuit.name,
            circuit.source,
            tuple(verdict.values),
            verdict.accuracy,
            not self._names,
            answers.unlisted,
            (*answers.notices, *verdict.notices(is_fitted(circuit), not self._names)),
            answers.resistors(),
            float(tolerance),
            tuple(verdict.unresolved),
        )
        models = [each.model for each in (work.eigensystem, work.lowest) if each]
        is_plain = answers.is_exact_alone and len(work.names) == len(found)
        if not (self._suit_a_family and is_plain and models and all(map(suits_a_family, models))):
            return result, None
        definitions = [work.functions.get(k) or work.levels.get(k) for k in range(len(work.names))]
        request = Request(1, tolerance * (LEVEL_SHARE if work.functions else 1), effort.memory)
        return result, quantity_anchor(models[0], result, definitions, work.eigensystem, request)

    def check_names(self, circuit: Circuit) -> None:
        """Raise if a name is unknown in this circuit, without solving for any level."""
        with suppress(RefusalError):
            Answers(
                circuit, self._names, self._effort, self._scope, ("ambiguous-mode",)
            ).check_names()
