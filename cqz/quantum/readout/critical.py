"""The critical photon number of a small model: its bases, its error, and how fragile it is.

One run follows the branches from the vacuum. Every other run has a larger basis or a slightly
changed model, and repeats only those steps of the first at which another level is near.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.quantum.readout.branches import (
    LEFT,
    SMOOTH,
    STEEPEST,
    Branch,
    Crossing,
    Shell,
    Step,
    TransmonAndMode,
)
from cqz.quantum.readout.small_model import SmallModel, TransmonLevels

#: A branch is followed no farther than this many photons, which no readout uses; nor beyond this
#: swing of the phase, at which J_0 of it, and with that the well, vanishes; nor until the field
#: spreads a level over more than this many photons, for which a run would take minutes.
MOST_PHOTONS, MOST_SWING, MOST_SPREAD = 10_000, 2.4, 25.0
#: A shell holds up to this swing, and each later one up to this many times as much.
FIRST_SWING, WIDER = 0.2, 1.4
#: A photon made together with a quantum of the transmon takes the energy f + f01. The first basis
#: reaches this many such steps to either side, besides the photons that the field spreads a level
#: over. Each larger one has a step more, and so many more levels.
FEWEST_STEPS, MORE_LEVELS = 2.4, 3
#: Two bases agree if they give the same number, and mean levels that differ by less than this share
#: of their distance from the threshold.
AGREEMENT = 0.25
MOST_SIZES = 5
#: A step is safe from a change of the model if every other level is this many times as far away as
#: the change moves it. The smallest basis counts as a change by this share of the mode's frequency.
SAFELY, BASIS_SHARE = 4.0, 1e-3
#: EJ is changed by these shares. A junction drifts by as much from one day to the next.
DRIFTS = (-3e-4, 3e-4, -1.5e-4, 1.5e-4)
#: The number has jumped, and not moved with its resonance, if by more than this share and these
#: photons.
JUMP_SHARE, JUMP_PHOTONS = 0.05, 3
#: In hertz. A change of the model by less flips one resonance in a million.
NEGLIGIBLE = 10.0


class Change(NamedTuple):
    """Of a model: in units of its doubts of the levels and of the coupling; in hertz, of the mode's
    frequency; and as shares, of the coupling and of EJ.
    """

    levels: float = 0.0
    coupling: float = 0.0
    frequency: float = 0.0
    coupling_share: float = 0.0
    EJ: float = 0.0

    def of(self, levels: TransmonLevels) -> TransmonAndMode:
        model, doubts, slopes = levels
        energies = model.energies + self.levels * doubts.energies + self.EJ * slopes
        factor = 1 + self.coupling * doubts.coupling + self.coupling_share
        return TransmonAndMode(energies, model.frequencies + self.frequency, factor * model.V)

    def size(self, levels: TransmonLevels, count: int, photons: int) -> float:
        """In hertz: the most that it moves one of the lowest `count` levels against another."""
        old, new = levels.model, self.of(levels)
        absorbed = old.energies[count] / old.frequencies[0]
        stark = STEEPEST * math.sqrt(photons) * abs(new.V[0, 1] - old.V[0, 1])
        moved = np.ptp((new.energies - old.energies)[:count])
        return float(moved + absorbed * abs(self.frequency) + stark)


UNCHANGED = Change()


class _Path:
    """The steps of one branch so far. Those of a `guide` are taken over where they are safe from a
    change of `margin` hertz.
    """

    def __init__(
        self, branch_at: Callable[[int], Branch], guide: Sequence[Step], margin: float
    ) -> None:
        self._branch_at, self._guide, self._margin = branch_at, guide, margin
        self._numbers = [each.n for each in guide]
        self.steps = [guide[0] if guide and self._is_safe(guide[0]) else branch_at(0).step(0, None)]

    @property
    def last(self) -> Step:
        return self.steps[-1]

    def _is_safe(self, step: Step) -> bool:
        is_low = step.mean_level < step.shell.start + LEFT / 2
        return is_low and step.overlap > SMOOTH and step.clearance > SAFELY * self._margin

    def advance(self, limit: int) -> None:
        last = self.last
        if (k := bisect_right(self._numbers, last.n)) < len(self._guide):
            before, ahead = self._guide[k - 1], self._guide[k]
            is_clear = ahead.n == last.n + 1 or self._is_safe(before)
            if (
                before.n == last.n
                and is_clear
                and self._is_safe(ahead)
                and _are_alike(before, last)
            ):
                self.steps.append(ahead)
                return
            limit = min(limit, ahead.n)
        self.steps.append(self._branch_at(last.n).after(last, limit - last.n))


def _are_alike(one: Step, other: Step) -> bool:
    if one is other:
        return True
    return bool(
        abs(np.vdot(one.state, one.shell.taken_from(other.shell, other.state))) ** 2 > SMOOTH
    )


class Run(NamedTuple):
    """The branches in the basis of that size, up to the first step at which one has left."""

    size: int
    paths: list[list[Step]]
    end: Step

    @property
    def photons(self) -> int | None:
        return self.end.n if self.end.has_left else None

    def agrees_with(self, other: "Run") -> bool:
        for own, theirs in zip(self.paths, other.paths, strict=True):
            known = {each.n: each.mean_level for each in theirs}
            for step in (each for each in own if each.n in known):
                distance = abs(step.shell.start + LEFT - step.mean_level)
                if abs(step.mean_level - known[step.n]) > AGREEMENT * distance:
                    return False
        return self.photons == other.photons


class CriticalPhotons:
    """For the branches that start in the levels `starts`."""

    def __init__(self, model: SmallModel, starts: Sequence[int]) -> None:
        self._model, self._starts = model, starts
        swings = MOST_SWING / max(min(model.swing, model.linear_swing), np.finfo(float).eps)
        count = model.levels_needed(most := min(MOST_PHOTONS, swings**2))
        # One solution serves all the bases, since each has its own phases.
        self.levels = model.levels(count + MORE_LEVELS * MOST_SIZES)
        spreads = MOST_SPREAD / max(self._spreads(count).max(), np.finfo(float).eps)
        #: How far a branch is followed.
        self.limit = max(int(min(most, spreads**2)), 1)
        self._shell, self._branch = cache(self._shell_of), cache(self._branch_of)
        #: The first basis that agrees with the one before it gives `run`.
        self.run, self._rough = self._settled(UNCHANGED, self._run(0, UNCHANGED, None))
        #: The run that has gone farthest, and how much its model was changed.
        self._guide = self._rough, 0.0

    def _stage(self, n: int) -> int:
        swing = self._model.swing * math.sqrt(n)
        return math.ceil(math.log(max(swing / FIRST_SWING, 1.0), WIDER))

    def _spreads(self, count: int) -> Real:
        """A level of charge q is spread over photons as J_m(z). This is z / sqrt(n) = 2 g q / f."""
        model = self.levels.model
        return np.asarray(2 * np.linalg.norm(model.V[:count], axis=1) / model.frequencies[0])

    def _shell_of(self, size: int, stage: int, start: int) -> Shell:
        swings = FIRST_SWING * WIDER**stage / max(self._model.swing, np.finfo(float).eps)
        photons = min(swings**2, self.limit)
        count = self._model.levels_needed(photons) + MORE_LEVELS * size
        model = self.levels.model
        spread = math.sqrt(photons) * self._spreads(count)
        steps = (FEWEST_STEPS + size) * (1 + model.energies[1] / model.frequencies[0])
        return Shell(model, start, np.rint(steps + spread).astype(np.intp))

    def _branch_of(self, size: int, stage: int, start: int, change: Change) -> Branch:
        return Branch(change.of(self.levels), self._shell(size, stage, start))

    def _run(self, size: int, change: Change, guide: Run | None, margin: float = 0.0) -> Run:
        def path(k: int, start: int) -> _Path:
            def branch_at(n: int) -> Branch:
                return self._branch(size, self._stage(n), start, change)

            return _Path(branch_at, guide.paths[k] if guide else [], margin)

        paths = [path(k, start) for k, start in enumerate(self._starts)]
        while True:
            behind = min(paths, key=lambda each: (each.last.n, not each.last.has_left))
            if behind.last.has_left or behind.last.n >= self.limit:
                return Run(size, [each.steps for each in paths], behind.last)
            behind.advance(self.limit)

    def _settled(self, change: Change, rough: Run) -> tuple[Run, Run]:
        """The runs in the last two bases."""
        while True:
            run = self._run(rough.size + 1, change, rough, BASIS_SHARE * self._model.frequency)
            if run.agrees_with(rough) or run.size == MOST_SIZES:
                return run, rough
            rough = run

    @property
    def basis_error(self) -> int:
        return abs(self.run.end.n - self._rough.end.n)

    @property
    def resonance(self) -> Crossing | None:
        """None if the branch leaves by degrees. A gap of 2 EC joins many levels."""
        end = self.run.end
        branch = self._branch(self.run.size, self._stage(end.n), end.shell.start, UNCHANGED)
        found = branch.resonance(end)
        return found if found and found.gap < 2 * self._model.EC else None

    def changed(self, change: Change, within: float = 0.0) -> Run:
        """The run of a changed model. One that ends `within` so many photons of the first is not
        checked in a larger basis.
        """
        n = self.run.end.n
        margin = change.size(self.levels, self._model.levels_needed(n), n)
        if margin < NEGLIGIBLE:
            return self.run
        guide, its_margin = self._guide
        rough = self._run(guide.size, change, guide, margin + its_margin)
        if rough.end.n > (1 + JUMP_SHARE) * guide.end.n:
            self._guide = rough, margin
        return rough if abs(rough.end.n - n) <= within else self._settled(change, rough)[0]

    def model_error(self, frequency: float, coupling_share: float) -> int:
        """The most that the number moves within the model's doubts, to which the caller adds those
        of the mode's frequency and of its coupling. A level that moves up is met at the same photon
        number as by a lower frequency, so these two go together.
        """
        changes = [
            Change(up, sign, -up * frequency, sign * coupling_share)
            for up in (-1, 1)
            for sign in (-1, 1)
        ]
        runs = [self.changed(each, 1) for each in changes]
        # A narrow resonance may lie between those ends, and a drift of EJ may have found it.
        drift = self.levels.doubts.energies[1] / abs(self.levels.slopes[1] - self.levels.slopes[0])
        runs += [run for each, run in self.jumps.items() if abs(each) <= drift]
        return max(abs(run.end.n - self.run.end.n) for run in runs)

    @cached_property
    def jumps(self) -> dict[float, Run]:
        """By the change of EJ: the runs that end at another resonance, or at none."""
        n, found = self.run.end.n, dict[float, Run]()
        within = max(JUMP_SHARE * n, JUMP_PHOTONS)
        for drift in DRIFTS:
            run = self.changed(Change(EJ=drift), within)
            if all(abs(run.end.n - other.end.n) > within for other in (self.run, *found.values())):
                found[drift] = run
        return found
