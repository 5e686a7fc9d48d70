"""The lowest levels of a whole circuit, in the order of their energies."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cqz.arrays import Array, Complex
from cqz.circuit import Circuit
from cqz.defaults import DefaultTolerance
from cqz.errors import RefusalError
from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.eigensystem.exact import ExactLevels
from cqz.quantum.eigensystem.level_counts import levels_in_a_well
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.estimates import ZERO, Estimate, unless_too_wide
from cqz.quantum.levels import MODEL_SHARE, Request, lowest_sums, out_of_reach
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.site_bases import SiteBasis
from cqz.quantum.solver_choice import NORMAL_MODES
from cqz.quantum.stiff.choice import LevelsWanted
from cqz.quantum.subsystems import Term

#: To find the levels asked for among those of a model, up to this multiple of them are solved.
MOST_SPARE = 8
#: Where there are single variables, whose errors are far smaller, they are left the rest of this.
COUPLED_SHARE = 0.9


def lowest_levels(
    circuit: Circuit, count: int, effort: Effort, *, takes_bands: bool = False
) -> "LowestLevels":
    """There may be fewer than `count`, as in a circuit with no mode."""
    solved = count
    while True:
        found = _within_its_model(circuit, solved, effort, takes_bands)
        model = found.model
        # Levels of modes that only the model has were left out, and others must take their place.
        is_short = len(found.levels) < count and model.corrections and solved < MOST_SPARE * count
        if not (is_short and any(model.absence(each) is None for each in model.ladders)):
            found.levels, found.choices = found.levels[:count], found.choices[:count]
            return found
        solved *= 2


def _within_its_model(
    circuit: Circuit, count: int, effort: Effort, takes_bands: bool
) -> "LowestLevels":
    """A model holds up to an energy that the linear modes suggest, and those may understate it."""
    may_settle = isinstance(effort.tolerance, DefaultTolerance)
    scope = LevelsWanted(effort.tolerance, count, may_settle=may_settle)
    found = LowestLevels(model := reduce_circuit(circuit, scope), count, effort, takes_bands)
    highest, band = found.levels[-1].value, model.band
    is_beyond_lines = band is not None and band.data is None and highest > band.high
    if is_beyond_lines or highest > model.window:
        again = reduce_circuit(circuit, scope._replace(window=highest))
        if is_beyond_lines or again.form.names != model.form.names:
            return LowestLevels(again, count, effort, takes_bands)
    return found


class LowestLevels:
    """Level k is the product of level `choices[k, p]` of each of the `parts` p.

    `levels` are the energies above the ground state, with the model's corrections. A band's is
    its lower edge, and bands that are too wide to be levels are refused unless `takes_bands`.
    """

    def __init__(self, model: Model, count: int, effort: Effort, takes_bands: bool = False) -> None:
        self.model, self.parts = model, list[ExactLevels]()
        self.tolerance = effort.tolerance
        #: What each subsystem was solved for.
        self.request = Request(count, _share(model, count) * effort.tolerance, effort.memory)
        for index, subsystem in enumerate(model.subsystems):
            if (pair := model.pair_in(index)) and levels_in_a_well(model, index, count) < count:
                if not takes_bands:
                    raise pair.too_wide()
                from cqz.quantum.bands.alone import BandsAlone

                self.parts.append(BandsAlone(model, pair, effort, count))
                continue
            self.parts.append(ExactLevels(model, index, effort, count, self.request.tolerance))
            is_useless = self.parts[-1].levels.are_meaningless(subsystem.slowest)
            if is_useless and pair and self.parts[-1].bands is None:
                raise pair.too_large()
            if is_useless and not (pair or self.request.takes_any_answer):
                raise out_of_reach(len(subsystem.variables))
        self.eigensystem = Eigensystem(model, dict(enumerate(self.parts)))
        own = [part.levels.energies - part.levels.energies[0] for part in self.parts]
        self.choices: Array = lowest_sums(own, count)[1]
        self.levels: list[Estimate] = [
            sum((part.level(k) for part, k in zip(self.parts, row, strict=True) if k), ZERO)
            for row in self.choices.tolist()
        ]
        if not np.isfinite([(each.value, each.error) for each in self.levels]).all():
            cause = "the circuit's energies overflow."
            raise RefusalError("ill-conditioned", cause, "Check its values.")
        if model.corrections:
            self._correct()
        if not takes_bands:
            self.require_discrete(count)

    def require_discrete(self, count: int) -> None:
        """Refuse if any of so many levels stands for a band that is wider than the tolerance."""
        if (pair := self.model.pair) is not None:
            kept = (
                unless_too_wide(each, self.tolerance, is_level=True) for each in self.levels[:count]
            )
            if any(each.value is None for each in kept):
                raise pair.too_wide()

    def _correct(self) -> None:
        """Add the corrections, and drop the levels of modes that are not the circuit's."""
        states = list(map(self.quanta, self.choices.tolist()))
        levels = list(map(self.eigensystem.corrected, self.levels, states))
        absent = {each.name for each in self.model.ladders if self.model.absence(each)}
        kept = [k for k, each in enumerate(states) if absent.isdisjoint(e.name for e in each or ())]
        kept.sort(key=lambda k: levels[k].value)
        self.levels, self.choices = [levels[k] for k in kept], self.choices[kept]

    def quanta(self, choice: Sequence[int]) -> list[Ladder] | None:
        """A level's label: each mode once for each of its quanta. None if no state dominates."""
        quanta: list[Ladder] = []
        for part, level in zip(self.parts, choice, strict=True):
            if (own := part.labelled.label(level)) is None:
                return None
            quanta += (part.labelled.ladders[k] for k in own)
        return quanta

    @cached_property
    def method(self) -> str:
        return (
            "+".join(sorted({each for part in self.parts for each in part.method.split("+")}))
            or NORMAL_MODES
        )

    @property
    def basis_size(self) -> int:
        sizes = []
        for part in self.parts:
            if part.bands:
                sizes.append(part.bands.basis_size)
                continue
            levels = part.levels
            first, *others = levels.space.bases
            lone = first.primitive.size if isinstance(first, SiteBasis) and not others else 0
            sizes.append(lone or len(levels.vectors))
        return sum(sizes)

    @property
    def footprint(self) -> float:
        """About how many numbers it holds: the levels' states, and each variable's own.

        That of a group of variables with a basis of its own is not known, and counts as infinite.
        """
        if self.model.pair:
            return math.inf
        solved = [part.levels for part in self.parts]
        bases = (basis for each in solved for basis in each.space.bases)
        own = (e.primitive.size**2 if isinstance(e, SiteBasis) else math.inf for e in bases)
        return sum(each.vectors.size for each in solved) + sum(own)

    def matrix(self, terms: Sequence[Term]) -> Complex:
        """<k| O |l> for a Hermitian sum of terms, each of which acts within one subsystem."""
        constant = sum(each.coefficient for each in terms if not each.factors)
        matrix = constant * np.eye(len(self.choices), dtype=complex)
        for p, (subsystem, part) in enumerate(zip(self.model.subsystems, self.parts, strict=True)):
            if own := subsystem.own_terms(terms):
                matrix += self._of_part(p, part.matrix(own))
        # Other tools test exactly whether it is Hermitian.
        return np.asarray((matrix + matrix.conj().T) / 2)

    def raising(self, ladder: Ladder) -> Complex:
        """<k| a^+ |l> for one of the model's ladders, in the same gauge."""
        transitions = self.parts[ladder.subsystem].labelled.transitions
        matrix = transitions.gauge.conj()[:, None] * transitions.raising(ladder) * transitions.gauge
        return self._of_part(ladder.subsystem, matrix)

    def _of_part(self, p: int, matrix: Array) -> Complex:
        others, own = np.delete(self.choices, p, axis=1), self.choices[:, p]
        return np.asarray((others[:, None] == others).all(axis=2) * matrix[np.ix_(own, own)])


def _share(model: Model, count: int) -> float:
    """Each subsystem's share of the tolerance. One of the lowest N levels can hold excitations of
    log2(N) subsystems, and the lines' LC ladders have taken their own share.
    """
    coupled = max(sum(len(each.sites) > 1 for each in model.subsystems), 1)
    share = COUPLED_SHARE if any(len(each.sites) == 1 for each in model.subsystems) else 1.0
    share *= 1 if model.band is None else 1 - MODEL_SHARE
    return share / min(coupled, max(count.bit_length() - 1, 1))
