"""The largest change of f01 with the offset charges."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from cqz.design.answering import answer
from cqz.design.estimates import Effort, Estimate, Question, combined, withheld
from cqz.quantum.labels.ladders import Ladder, Quantized

#: Up to this many islands, each is set apart from the others. More are moved together.
MOST_SEPARATE_ISLANDS = 3
#: Islands that a junction joins can have their extremes between 0 and 1/2, as at 1/3 for three
#: equal junctions. The search for those starts with this step, and halves it down to the second.
FIRST_STEP, LAST_STEP = 1 / 6, 1e-4
#: The shares of the tolerance for each of the two f01, and for what the search may leave.
F01_SHARE, SEARCH_SHARE = 0.4, 0.1

Offsets = tuple[float, ...]


def charge_dispersions(
    system: Quantized, ladders: Sequence[Ladder], effort: Effort
) -> list[Estimate]:
    scans = {
        index: _Scan(system, index, [each for each in ladders if each.subsystem == index], effort)
        for index in {ladder.subsystem for ladder in ladders}
    }
    return [scans[ladder.subsystem].dispersion(ladder) for ladder in ladders]


class _Scan:
    """The f01 of some ladders of one subsystem, at the offsets that have been tried."""

    def __init__(
        self, system: Quantized, index: int, ladders: list[Ladder], effort: Effort
    ) -> None:
        self._system, self._ladders, self._tolerance = system, ladders, effort.tolerance
        self._effort = replace(effort, tolerance=F01_SHARE * effort.tolerance)
        members = system.subsystems[index].by_member
        self._islands = [site for site in members if site < system.form.periodic]
        self._are_joined = sum(members[site].shares_cosine for site in self._islands) > 1
        self._found: dict[Offsets, dict[str, Estimate]] = {}

    def dispersion(self, ladder: Ladder) -> Estimate:
        count = len(self._islands)
        if not count:
            return Estimate(0.0)
        corners = [(0.0,) * count, (0.5,) * count]
        if count <= MOST_SEPARATE_ISLANDS:
            corners = list(product((0.0, 0.5), repeat=count))
        elif self._are_joined:
            return withheld(
                f"junctions join its {count} islands, and their offsets are too many to search"
            )
        extremes = [(sign, self._extreme(ladder, corners, sign)) for sign in (1, -1)]
        for offsets, found in self._found.items():
            if (f01 := found[ladder.name]).value is None:
                where = ", ".join(f"{offset:.3g}" for offset in offsets[:MOST_SEPARATE_ISLANDS])
                return f01._replace(reason=f"at an offset charge of {where}, {f01.reason}")
        return combined(extremes)

    def _f01(self, ladder: Ladder, offsets: Offsets) -> Estimate:
        # The levels are even and periodic in the offsets.
        offsets = tuple(round(offset - round(offset), 12) for offset in offsets)
        offsets = tuple(0.5 if offset == -0.5 else offset + 0.0 for offset in offsets)
        if offsets not in self._found:
            charges = self._system.form.offset_charges.copy()
            charges[self._islands] = offsets
            questions = [Question("f01", (each,)) for each in self._ladders]
            answers = answer(self._system.with_offset_charges(charges), questions, self._effort, {})
            self._found[offsets] = {e.name: a for e, a in zip(self._ladders, answers, strict=True)}
        return self._found[offsets][ladder.name]

    def _extreme(self, ladder: Ladder, corners: list[Offsets], sign: int) -> Estimate:
        def height(offsets: Offsets) -> float:
            value = self._f01(ladder, offsets).value
            return -np.inf if value is None else sign * value

        best, step, unsure = max(corners, key=height), FIRST_STEP, 0.0
        directions = [d for d in product((-1, 0, 1), repeat=len(best) * self._are_joined) if any(d)]
        directions = [each for each in directions if np.count_nonzero(each) <= 2]
        span = height(best) - min(map(height, corners))
        while directions and step > LAST_STEP and SEARCH_SHARE * self._tolerance < span < np.inf:
            around = [tuple(np.add(best, np.multiply(step, each)).tolist()) for each in directions]
            if (
                height(rival := max(around, key=height))
                > height(best) + SEARCH_SHARE * self._tolerance / 4
            ):
                best = rival
                continue
            # A smooth top lies within half a step, and so within a quarter of the drop.
            unsure = span = (height(best) - min(map(height, around))) / 4
            if best in corners and step < FIRST_STEP:
                # A corner is stationary by symmetry.
                unsure = 0.0
                break
            step /= 2
        found = self._f01(ladder, best)
        return found._replace(error=found.error + unsure)
