"""The times of a model's ladders: the levels that they need, in the form of `transitions.py`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cqz.assembly import build_network
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE, TIME_TOLERANCE
from cqz.design.decoherence.harmonic_modes import HarmonicModes
from cqz.design.decoherence.quasiparticles import QuasiparticleElements
from cqz.design.decoherence.results import Channel
from cqz.design.decoherence.times import NoisyNetwork, Rates, Times
from cqz.design.decoherence.transitions import Bias, SolvedMode
from cqz.errors import Notice
from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.eigensystem.exact import DEGENERATE_GROUND, ExactLevels
from cqz.quantum.eigensystem.excitations import Excitations
from cqz.quantum.eigensystem.questions import Effort, Question
from cqz.quantum.eigensystem.solve import Graded, solve
from cqz.quantum.eigensystem.whole_chip import WholeChip
from cqz.quantum.estimates import Estimate, unless_too_wide
from cqz.quantum.levels import Request
from cqz.quantum.model.correction import Shift
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model


class _Reading(NamedTuple):
    """What the levels of one quantum give. Photons need those of two, and are added last."""

    mode: SolvedMode
    rates: Rates
    times: Times


class Decoherence:
    """Without `dephasing`, only T1 is worked out, and the other times mean nothing."""

    def __init__(self, model: Model, effort: Effort, *, dephasing: bool = True) -> None:
        # Coarser levels leave whole states out of the basis, and no comparison shows what they add.
        tolerance = min(effort.tolerance, DEFAULT_QUANTITY_TOLERANCE)
        effort = replace(effort, tolerance=tolerance, most_strong_levels=effort.most_levels)
        self._model, self._effort = model, replace(effort, purpose="times")
        self._has_dephasing = dephasing
        self.noisy = NoisyNetwork(build_network(model.circuit), dephasing=dephasing)
        self.harmonic = HarmonicModes(model, self.noisy, replace(effort, purpose="photons"))
        self._found: list[Times] = []

    @property
    def notices(self) -> list[Notice]:
        return self.noisy.notices

    @property
    def dephasing_notices(self) -> list[Notice]:
        """What T2 assumes or leaves out. None of it bears on T1."""
        return [*self.harmonic.notices, *self.noisy.dephasing_notices(self._found)]

    def times(self, ladders: Sequence[Ladder]) -> dict[str, Times]:
        """Those of each ladder, under its name."""
        ladders = list({each.name: each for each in ladders}.values())
        questions = [[Question([each])] for each in ladders]
        solved = solve(self._model, questions, partial(self._read, ladders), self._effort)
        qubits = [
            (ladder, each.times.T2echo.value)
            for ladder, each in zip(ladders, solved, strict=True)
            if isinstance(each, _Reading) and self._has_dephasing and not ladder.is_resonator
        ]
        pulled, found = self.harmonic.pulled_by(qubits), {}
        for ladder, each in zip(ladders, solved, strict=True):
            if not isinstance(each, _Reading):
                found[ladder.name] = Times.lacking(each)
            elif modes := pulled.get(ladder.name):
                found[ladder.name] = self.noisy.times(each.mode._replace(pulled=modes), each.rates)
            else:
                found[ladder.name] = each.times
        self._found += found.values()
        return found

    def _read(
        self, ladders: list[Ladder], eigensystem: Eigensystem, wanted: list[int]
    ) -> list[Graded[_Reading | Estimate]]:
        asked, found = [ladders[k] for k in wanted], {}
        for index in dict.fromkeys(each.subsystem for each in asked):
            solution = eigensystem.solutions[index]
            assert isinstance(solution, ExactLevels | WholeChip)
            own = [each for each in asked if each.subsystem == index]
            finer, coarser = solution.excitations(own)
            best, rough = self._transitions(finer, 0), self._transitions(coarser, 1)
            for ladder in own:
                f01, name = solution.answer(Question([ladder])), ladder.name
                f01 = unless_too_wide(f01, self._effort.tolerance, is_level=True)
                if finer and name in best and f01.value is not None:
                    further = partial(self._rate_errors, ladder, f01.value)
                    errors = finer.term, finer.least_error, further
                    mode = SolvedMode(name, f01, best[name], rough.get(name), (), *errors)
                    found[name] = self._graded(mode)
                else:
                    found[name] = Graded(f01 if f01.value is None else DEGENERATE_GROUND, 0.0, True)
        return [found[each.name] for each in asked]

    def _graded(self, mode: SolvedMode) -> Graded[_Reading | Estimate]:
        times = self.noisy.times(mode, rates := self.noisy.rates(mode))
        assert times.budget is not None
        excess = times.budget.largest_error / TIME_TOLERANCE
        return Graded(_Reading(mode, rates, times), excess, excess <= 1)

    def _rate_errors(
        self, ladder: Ladder, f01: float, rate: float, radiated: float
    ) -> dict[str, float]:
        return {e.term: e.rate_error(ladder, f01, rate, radiated) for e in self._model.corrections}

    def _transitions(
        self, excitations: Excitations | None, errors_off: int
    ) -> dict[str, "_LadderTransition"]:
        """Those of each ladder by name, with f01 off by so many times the error of its loss."""
        if excitations is None:
            return {}
        elements = _Elements(excitations, Request(1, self._effort.tolerance, self._effort.memory))
        loss, found = self._model.loss, {}
        for k, ladder in enumerate(excitations.ladders):
            f01 = float(excitations.f01[k])
            change, error = loss.of_quantum(ladder, f01) if loss else Shift()
            f01 += change + errors_off * error
            decay = self.harmonic.decay(excitations, k, f01)
            found[ladder.name] = _LadderTransition(elements, k, f01, decay)
        return found


class _Elements:
    """What is asked of one ladder's transition is found for all the ladders, and kept."""

    def __init__(self, excitations: Excitations, request: Request) -> None:
        self.excitations = excitations
        self._halves = QuasiparticleElements(excitations, request)
        nonlinear = excitations.model.hamiltonian.network.nonlinear
        #: The number of each cosine that acts on these ladders.
        self.numbers = {e.name: j for j, e in enumerate(nonlinear) if excitations.acts_on(j)}
        self._half_phases: dict[str, list[float] | None] = {}
        self._slopes: dict[object, list[float]] = {}
        self._curvatures: dict[object, list[tuple[float, float]]] = {}

    def half_phases(self, junction: str) -> list[float] | None:
        if junction not in self._half_phases:
            across = self._halves.of(self.numbers[junction])
            self._half_phases[junction] = None if across is None else np.abs(across).tolist()
        return self._half_phases[junction]

    def slopes(self, bias: Bias) -> list[float]:
        if (key := (bias.kind, *bias.amounts.items())) not in self._slopes:
            excitations, amounts = self.excitations, self._numbered(bias)
            if bias.kind == "critical_current":
                found = [*amounts.values()] @ excitations.potentials[0].change.real[[*amounts]]
            else:
                found = excitations.tuning(excitations.offsets(amounts, bias.kind == "flux"))
            self._slopes[key] = found.tolist()
        return self._slopes[key]

    def curvatures(self, bias: Bias) -> list[tuple[float, float]]:
        if (key := (bias.kind, *bias.amounts.items())) not in self._curvatures:
            offsets = self.excitations.offsets(self._numbered(bias), bias.kind == "flux")
            values, errors = self.excitations.curvatures(offsets)
            self._curvatures[key] = list(zip(values.tolist(), errors.tolist(), strict=True))
        return self._curvatures[key]

    def _numbered(self, bias: Bias) -> dict[int, float]:
        return {self.numbers[name]: x for name, x in bias.amounts.items() if name in self.numbers}


class _LadderTransition:
    """The `ModeTransition` of the ladder that has that `place` among some excitations."""

    def __init__(
        self, elements: _Elements, place: int, f01: float, decay: list[Channel] | None
    ) -> None:
        self._elements, self._place, self.f01, self.decay = elements, place, f01, decay

    @cached_property
    def phases(self) -> Mapping[str, complex]:
        column = self._elements.excitations.phases[:, self._place].tolist()
        return {name: column[j] for name, j in self._elements.numbers.items()}

    def half_phase(self, junction: str) -> float | None:
        found = self._elements.half_phases(junction)
        return None if found is None else found[self._place]

    def slope(self, bias: Bias) -> float:
        return self._elements.slopes(bias)[self._place]

    def curvature(self, bias: Bias) -> tuple[float, float]:
        return self._elements.curvatures(bias)[self._place]
