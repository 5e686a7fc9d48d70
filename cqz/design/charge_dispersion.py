"""The largest change of f01 with the offset charges."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from cqz.accuracy import BASIS, PHASE_SLIPS
from cqz.design.definitions import f01
from cqz.quantum.eigensystem.level_counts import uncoupled_levels
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.eigensystem.solve import evaluate
from cqz.quantum.estimates import Estimate, withheld
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.solver_choice import WarmStarts, methods_for

#: Up to this many islands, each is set apart from the others. More are moved together.
MOST_SEPARATE_ISLANDS = 3
#: Islands that a junction joins can have their extremes between 0 and 1/2. Their f01 is sampled at
#: this many offsets along each, by their number, and its Fourier series searched on a finer grid.
SAMPLES, FINE_GRID = {2: 5, 3: 3}, 64
#: The search goes on from there in halving steps, down to this.
LAST_STEP = 1e-4
#: The shares of the tolerance for each of the two f01, and for what the search may leave.
F01_SHARE, SEARCH_SHARE = 0.4, 0.1

Offsets = tuple[float, ...]


def charge_dispersions(model: Model, ladders: Sequence[Ladder], effort: Effort) -> list[Estimate]:
    scans = {
        index: _Scan(model, index, [each for each in ladders if each.subsystem == index], effort)
        for index in {ladder.subsystem for ladder in ladders}
    }
    return [scans[ladder.subsystem].dispersion(ladder) for ladder in ladders]


class _Scan:
    """The f01 of some ladders of one subsystem, at the offsets that have been tried."""

    def __init__(self, model: Model, index: int, ladders: list[Ladder], effort: Effort) -> None:
        self._model, self._ladders, self._tolerance = model, ladders, effort.tolerance
        # A default tolerance stays one. But a dispersion is a difference, and cannot settle.
        tolerance = type(effort.tolerance)(F01_SHARE * effort.tolerance)
        self._effort = replace(effort, tolerance=tolerance, may_settle=False)
        self._subsystem = model.subsystems[index]
        members = self._subsystem.by_member
        self._islands = [site for site in members if site < model.form.periodic]
        self._are_joined = sum(members[site].shares_cosine for site in self._islands) > 1
        size = model.form.size
        self._signs = (1,) if model.form.Q[:size, size:].any() else (1, -1)
        self._found: dict[Offsets, dict[str, Estimate]] = {}

    def dispersion(self, ladder: Ladder) -> Estimate:
        found = self._over_islands(ladder)
        for each in self._model.corrections:
            if found.value and (error := each.dispersion_error(ladder, found.value)):
                found = found.with_error(each.term, error)
        if found.value is None or not self._subsystem.tunnelling:
            return found
        model = self._model
        if model.pair and model.form.periodic == model.hamiltonian.lattice.periodic:
            # A conjugate pair is in a well too, but never had an offset.
            return found
        # The islands of junctions that stay in their wells have lost their offsets.
        slips = self._subsystem.slips(uncoupled_levels(self._model, ladder, 2))[1]
        return found.with_error(PHASE_SLIPS, float(slips))

    def _over_islands(self, ladder: Ladder) -> Estimate:
        count = len(self._islands)
        if not count:
            return Estimate(0.0, method=methods_for(self._subsystem)[-1])
        corners = [(0.0,) * count, (0.5,) * count]
        if count <= MOST_SEPARATE_ISLANDS:
            corners = list(product((0.0, 0.5), repeat=count))
        elif self._are_joined:
            return withheld(
                f"junctions join its {count} islands, and their offsets are too many to search"
            )
        highest, lowest = (self._extreme(ladder, corners, sign) for sign in (1, -1))
        for offsets, found in self._found.items():
            if (own := found[ladder.name]).value is None:
                where = ", ".join(f"{offset:.3g}" for offset in offsets[:MOST_SEPARATE_ISLANDS])
                return replace(own, reason=f"at an offset charge of {where}, {own.reason}")
        # Where f01 is flat, both are one solution, whose error then stands for the others'.
        width = highest - lowest
        return width.with_error(BASIS, highest.error + lowest.error - width.error)

    def _f01(self, ladder: Ladder, offsets: Offsets) -> Estimate:
        # The levels are periodic in the offsets, and even in them unless a gyrator acts.
        offsets = min(tuple(round(sign * each, 12) % 1 for each in offsets) for sign in self._signs)
        offsets = tuple(round(each - round(each), 12) + 0.0 for each in offsets)
        if offsets not in self._found:
            charges = self._model.form.offset_charges.copy()
            charges[self._islands] = offsets
            model = self._model.with_offset_charges(charges)
            wanted = [partial(f01, X=each) for each in self._ladders]
            answers, _ = evaluate(model, wanted, replace(self._effort, starts=WarmStarts()))
            self._found[offsets] = {e.name: a for e, a in zip(self._ladders, answers, strict=True)}
        return self._found[offsets][ladder.name]

    def _extreme(self, ladder: Ladder, corners: list[Offsets], sign: int) -> Estimate:
        def height(offsets: Offsets) -> float:
            value = self._f01(ladder, offsets).value
            return -np.inf if value is None else sign * value

        best, unsure, enough = max(corners, key=height), 0.0, SEARCH_SHARE * self._tolerance
        if self._are_joined and enough < height(best) - min(map(height, corners)) < np.inf:
            top = _top_of_series(height, len(best))
            # A corner is stationary by symmetry, and needs no search.
            if height(top) > height(best):
                best, unsure = _local_top(height, top, enough)
        found = self._f01(ladder, best)
        return found.with_error(BASIS, unsure)


def _top_of_series(height: Callable[[Offsets], float], count: int) -> Offsets:
    size = SAMPLES[count]
    grid = product([k / size for k in range(size)], repeat=count)
    samples = np.nan_to_num([height(offsets) for offsets in grid], neginf=0.0)
    series, orders = np.zeros((FINE_GRID,) * count, complex), np.fft.fftfreq(size, 1 / size)
    series[np.ix_(*[orders.round().astype(int)] * count)] = np.fft.fftn(
        samples.reshape((size,) * count)
    )
    top = np.unravel_index(np.fft.ifftn(series).real.argmax(), series.shape)
    return tuple(int(k) / FINE_GRID for k in top)


def _local_top(
    height: Callable[[Offsets], float], best: Offsets, enough: float
) -> tuple[Offsets, float]:
    """The top near `best`, and how much higher it may yet be."""
    directions = [d for d in product((-1, 0, 1), repeat=len(best)) if 0 < np.count_nonzero(d) <= 2]
    step, unsure = 1 / FINE_GRID, np.inf
    while step > LAST_STEP and unsure > enough:
        around = [tuple(np.add(best, np.multiply(step, each)).tolist()) for each in directions]
        if height(rival := max(around, key=height)) > height(best) + enough / 4:
            best = rival
        else:
            # A smooth top lies within half a step, and so within a quarter of the drop.
            step, unsure = step / 2, (height(best) - min(map(height, around))) / 4
    return best, unsure
