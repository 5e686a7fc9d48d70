"""Mean, spread and yield of the samples at one place of a sweep, in constant memory."""

import math
from dataclasses import dataclass, field

from cqz.runs.sweeps.chunks import PointResult, first_index


@dataclass
class Moments:
    """Welford's running mean and variance."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    lowest: float = math.inf
    highest: float = -math.inf

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self.squares += step * (value - self.mean)
        self.lowest, self.highest = min(self.lowest, value), max(self.highest, value)

    @property
    def deviation(self) -> float:
        return math.sqrt(self.squares / (self.count - 1)) if self.count > 1 else math.nan


@dataclass
class Tally:
    params: dict[str, float]
    #: The keys of `expect:` that the yield is about.
    judged: tuple[str, ...]
    samples: int = 0
    failed: int = 0
    passed: int = 0
    #: Under a quantity's JSON key and the index of its mode or level.
    moments: dict[tuple[str, int], Moments] = field(default_factory=dict)

    def add(self, row: PointResult) -> None:
        self.samples += 1
        self.passed += bool(row.passed)
        if not row.is_sound:
            self.failed += 1
            return
        for quantity, values in row.values.items():
            for index in range(first_index(quantity), len(values)):
                if math.isfinite(values[index]):
                    self.moments.setdefault((quantity, index), Moments()).add(values[index])

    @property
    def share(self) -> float | None:
        """The yield. A sample that could not be solved counts against it."""
        return self.passed / self.samples if self.judged else None
