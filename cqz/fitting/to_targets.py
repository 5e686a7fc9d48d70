"""The values nearest to a netlist's that give some quantities their targets."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import lsq_linear

from cqz.arrays import Real
from cqz.circuit.formulas import read_quantity
from cqz.defaults import DEFAULT_QUANTITY_TOLERANCE, Tolerance
from cqz.design import Quantities
from cqz.errors import CqzError, RefusalError
from cqz.fitting.evaluator import Workers, numbers, quantities_at
from cqz.fitting.parameters import ParameterSpace
from cqz.fitting.search import Outcome, descend, search
from cqz.fitting.targets import Target
from cqz.netlist import Quantity
from cqz.netlist.adjustable import Adjustable
from cqz.quantum.solver_choice import EMBEDDED_ATOMS, NORMAL_MODES
from cqz.runs.solvers import QuantitySolver

#: Of a coordinate, for derivatives. Their errors, from curvature and from noise, are then alike.
STEP = 1e-3
#: Embedded atoms have no basis, and so less noise. A resonator beside its filter needs this step.
FINE_STEP = 1e-4
#: A whole number moves in stairs, and has a slope only over several of them.
COARSE_STEP = 0.05
#: Slopes serve again within this distance, if they foretell the values there to this share.
NEAR, FORETOLD = 0.1, 0.1
#: Spare freedom is used in this many rounds at most, each of which must gain the second number.
MOST_ROUNDS, LEAST_SHORTENING = 12, 1e-5
#: In such a round, a miss counts this many times more than the distance.
STIFFNESS = 1e4
#: Tolerances may overlap if the best ratios leave no miss of more than this many.
OVERLAP = 1e3
#: A nearer answer is sought from this share of the way to the one found.
SHORT_OF = 0.8

#: How far a value is from a target.
Measure = Callable[[Target, float], float]


class TargetFit:
    def __init__(
        self,
        design: Adjustable,
        space: ParameterSpace,
        targets: list[Target],
        tol: Tolerance,
        workers: Workers,
    ) -> None:
        self._design, self._space, self._workers = design, space, workers
        self.targets, self._names = targets, [each.name for each in targets]
        #: The tolerance of a target that states none.
        self.usual = tol
        self._known: dict[bytes, list[float]] = {}
        finest = min(each.level_tolerance(tol) for each in targets)
        self.tolerance = finest if finest < math.inf else DEFAULT_QUANTITY_TOLERANCE
        start = space.values(space.start)
        QuantitySolver(tuple(self._names)).series().check_names(design.build(start))
        self._first = self._solved([start])[0]
        self._step = STEP
        starts = numbers(self._first, len(targets))
        self.targets = [each.sized(v, tol) for each, v in zip(targets, starts, strict=True)]
        self._precisions = np.array([each.precision(tol) for each in self.targets])
        #: A place, its values and their slopes.
        self._last: tuple[Real, Real, Real] | None = None
        if isinstance(self._first, Quantities):
            if {each.method for each in self._first.values} <= {EMBEDDED_ATOMS, NORMAL_MODES}:
                self._step = FINE_STEP
            # Arrays and junctions on lines have errors that no effort removes.
            loose = (each.error or 0.0 for each in self._first.unresolved if each.unit == "Hz")
            self.tolerance = max([self.tolerance, *(2 * error for error in loose)])
        if any(part.traits.is_whole for name in self._names for part in read_quantity(name).parts):
            self._step = COARSE_STEP

    def _solved(self, places: Sequence[dict[str, Quantity]]) -> list[Quantities | CqzError]:
        return quantities_at(self._design, places, self._names, self.tolerance, self._workers)

    def result_at(self, values: dict[str, Quantity]) -> Quantities:
        (found,) = self._solved([values])
        if isinstance(found, CqzError):
            raise found
        return found

    def _values(self, places: Sequence[Real]) -> Real:
        new = [x for x in places if x.tobytes() not in self._known]
        for x, found in zip(new, self._solved([self._space.values(x) for x in new]), strict=True):
            self._known[x.tobytes()] = numbers(found, len(self.targets))
        return np.array([self._known[x.tobytes()] for x in places])

    def _misses(self, measure: Measure, places: Sequence[Real]) -> Real:
        return np.array(
            [list(map(measure, self.targets, row)) for row in self._values(places).tolist()]
        )

    def residuals(self, measure: Measure, x: Real) -> Real:
        return np.asarray(self._misses(measure, [x])[0])

    def _slopes(self, x: Real) -> Real:
        """Of the values, with a row for each coordinate. The last ones are kept for as long as
        they foretell each step, since new ones cost a solution for each coordinate.
        """
        (here,) = self._values([x])
        if self._last is not None:
            start, there, slopes = self._last
            move = x - start
            missed, unsure = here - there - move @ slopes, np.abs(move) @ np.abs(slopes)
            if np.abs(move).max() < NEAR and (np.abs(missed) <= FORETOLD * unsure).all():
                # Broyden's update, which makes them exact along the step.
                self._last = x, here, slopes + np.outer(move, missed) / (move @ move or 1.0)
                return self._last[2]
        steps = self._space.steps(x, self._step)
        changes = self._values(list(x + steps)) - here
        for k in np.flatnonzero((np.isnan(changes) & ~np.isnan(here)).any(axis=1)):
            changes[k] = here - self._values([x - steps[k]])[0]
        if any(at_corner := [e.traits.is_positive and not e.value for e in self.targets]):
            # A size has a corner at zero. A step away from that has the true slope, and rises more.
            backwards = here - self._values(list(x - steps))
            changes = np.where(np.array(at_corner) & (-backwards > changes), backwards, changes)
        self._last = x, here, changes / steps.diagonal()[:, None]
        return self._last[2]

    def jacobian(self, measure: Measure, x: Real) -> Real:
        """Taken from the values' own slopes, so that the corner at a bound does not blunt it."""
        (here,), slopes = self._values([x]), self._slopes(x)
        changes = self._step * slopes
        nearby = (here + STEP * changes).tolist()
        moved = np.array([list(map(measure, self.targets, row)) for row in nearby])
        return np.asarray((moved - self.residuals(measure, x)).T / (STEP * self._step))

    def _is_close(self, x: Real) -> bool:
        return bool((np.abs(self.residuals(Target.miss, x)) <= self._precisions).all())

    def _is_met(self, x: Real) -> bool:
        return all(map(Target.is_met, self.targets, self._values([x])[0].tolist()))

    def _descend(self, measure: Measure, start: Real) -> Real:
        if self._is_close(start):
            return start
        functions = partial(self.residuals, measure), partial(self.jacobian, measure)
        return descend(*functions, self._space, start, self._is_close)

    def _costs(self, places: Sequence[Real]) -> list[float]:
        costs = (self._misses(Target.ratio, places) ** 2).sum(axis=1)
        return list(np.where(np.isnan(costs), np.inf, costs).tolist())

    def _outcome(self, start: Real) -> Outcome:
        x = self._descend(Target.ratio, start)
        is_near = (np.abs(self.residuals(Target.excess, x)) < OVERLAP).all()
        if is_near and not self._is_met(x):
            within = self._descend(Target.excess, x)
            x = within if self._is_met(within) else x
        return Outcome(x, self._costs([x])[0], self._is_met(x))

    def solve(self) -> Real:
        best = self._outcome(self._space.start)
        # Frequencies place the modes, and so decide which side of a resonance each is on.
        placing = [each.traits.is_level for each in self.targets]
        if not best.is_good and any(placing) and not all(placing):
            other = self._outcome(self._descend(_if_placing, self._space.start))
            best = other if other.is_good or other.cost < best.cost else best
        best = search(self._space, best, self._costs, self._outcome, nearest_first=True)
        if math.isinf(best.cost):
            raise self._refusal()
        if best.is_good and any(each.is_bias for each in self._space.varied):
            # A bias has its mirror image about each sweet spot, and a descent may have leapt over.
            start = self._space.start
            other = self._outcome(start + SHORT_OF * (best.x - start))
            is_nearer = np.linalg.norm(other.x) < np.linalg.norm(best.x) - STEP
            best = other if other.is_good and is_nearer else best
        if best.is_good:
            return self._least_change(best.x) if self._is_close(best.x) else best.x
        return self._descend(Target.excess, best.x)

    def _refusal(self) -> CqzError:
        if isinstance(self._first, CqzError):
            return self._first
        lacking = next(each for each in self._first.values if each.value is None)
        cause = (
            f"there is no {lacking.name}, here or at any values that were tried: {lacking.reason}."
        )
        return RefusalError("withheld", cause, "Name another quantity, or start elsewhere with -p.")

    def _least_change(self, x: Real) -> Real:
        """Slide along the designs that meet the targets, towards the netlist's own values."""
        space, share = self._space, 1.0
        for _ in range(MOST_ROUNDS):
            if len(x) > sum(not each.bound for each in self.targets):
                # Slopes that are good enough to arrive by do not tell the way along the valley.
                self._last = None
            slopes = np.nan_to_num(self.jacobian(Target.ratio, x))
            slopes /= np.linalg.norm(slopes, axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
            matrix = np.vstack([STIFFNESS * slopes, np.eye(len(x))])
            wanted, room = np.pad(-x, (len(slopes), 0)), (space.lower - x, space.upper - x)
            step = share * lsq_linear(matrix, wanted, room, method="bvls").x
            if np.linalg.norm(x) - np.linalg.norm(x + step) < LEAST_SHORTENING:
                break
            nearer = self._descend(Target.ratio, x + step)
            if self._is_close(nearer) and np.linalg.norm(nearer) < np.linalg.norm(x):
                x = nearer
            else:
                share /= 2
        return x

    def weights(self, x: Real) -> Real:
        """How many times its precision the most affected target moves with each coordinate."""
        slopes = np.nan_to_num(self.jacobian(lambda _, found: found, x), posinf=0.0, neginf=0.0)
        return np.asarray((np.abs(slopes) / self._precisions[:, None]).max(axis=0))


def _if_placing(target: Target, found: float) -> float:
    return target.ratio(found) if target.traits.is_level else 0.0
