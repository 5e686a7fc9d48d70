"""What a fit finds. Values are in SI units, with energies as E/h in hertz."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cqz.arrays import Real
from cqz.circuit import Circuit, Expectations
from cqz.circuit.formulas import read_quantity, traits_of
from cqz.errors import CqzError, Notice, name_list
from cqz.fitting.sensitivity import Sensitivity
from cqz.fitting.targets import Target
from cqz.netlist import Quantity
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.editing.rewriting import rewritten
from cqz.runs.checks.expect import expected_targets
from cqz.runs.checks.verdict import Check
from cqz.runs.files import AtomicFile
from cqz.shown import Shown


class Reached(NamedTuple):
    """A target, and the value that the fitted circuit has. That is None if it has no meaning."""

    name: str
    value: float | None
    error: float | None
    unit: str
    target: float
    #: None for a target with a `bound`, which is ">" or "<".
    tolerance: float | None
    bound: str
    met: bool


class FittedPoint(NamedTuple):
    """A measured point, and the transition of the fitted circuit that it was matched with.

    For a column that is headed by a quantity, `transition` is that quantity, and `frequency` and
    `model` are in its `unit`. `model` is NaN where the quantity is withheld.
    """

    line: int
    settings: Mapping[str, float]
    frequency: float
    #: Such as "0-1", or "0-2/2" for two photons.
    transition: str
    model: float
    #: Whether it was left out of the fit.
    is_stray: bool

    @property
    def quantity(self) -> str | None:
        return self.transition if "(" in self.transition else None

    @property
    def value(self) -> float:
        return self.frequency

    @property
    def unit(self) -> str:
        return traits_of(self.transition).unit if self.quantity else "Hz"

    @property
    def is_withheld(self) -> bool:
        return math.isnan(self.model)


def rms_of(points: Iterable[FittedPoint]) -> float | None:
    """The miss of those that were fitted."""
    squares = [(each.frequency - each.model) ** 2 for each in points if not each.is_stray]
    return math.sqrt(math.fsum(squares) / len(squares)) if squares else None


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Shown):
    """What `cqz.fit` returns.

    Attributes:
        met: Whether every target is met, and the curves pass through the data.
        params, uncertainties: The values found by name, and from data their standard deviations.
        circuit: The circuit with those values.
        values, points: Each target, and each measured point, with what the circuit gives.

    Example:
        >>> found = cqz.fit(cqz.example("transmon_readout"), ["EJ"], {"f01(J1)": "5 GHz"})
        >>> round(cqz.quantities(found.circuit)["f01(J1)"] / 1e6)
        5000
    """

    name: str
    source: str
    #: Whether every target is met, and the curves pass through the data.
    met: bool
    params: Mapping[str, float]
    #: Of each of `params`: its value before the fit, and its unit. `units` also has the settings.
    start: Mapping[str, float]
    units: Mapping[str, str]
    #: From data: a standard deviation for each of `params`, or None if the data do not fix it.
    uncertainties: Mapping[str, float | None]
    values: tuple[Reached, ...]
    warnings: tuple[Notice, ...]
    #: With the values found.
    circuit: Circuit
    #: Whether the errors of `values` are small enough to tell if each is met.
    converged: bool = True
    #: Of the targets to `params`.
    sensitivity: Sensitivity | None = None
    points: tuple[FittedPoint, ...] = ()
    #: Of the points in hertz that are not stray.
    rms: float | None = None
    #: Between `params`, in their order.
    correlations: Real | None = None
    _unfitted: Adjustable | None = field(default=None, repr=False)
    #: The targets that the netlist's `expect:` does not hold already.
    _new_targets: tuple[Target, ...] = field(default=(), repr=False)

    @property
    def passed(self) -> bool:
        return self.met

    @property
    def rms_by_quantity(self) -> dict[str, float | None]:
        """The rms miss of each column that is headed by a quantity, in its unit."""
        names = dict.fromkeys(each.quantity for each in self.points if each.quantity)
        return {name: rms_of(e for e in self.points if e.quantity == name) for name in names}

    def netlist(self, path: str) -> tuple[bytes, list[Notice]]:
        """What `save` would write to `path`, and any warning of that."""
        assert self._unfitted is not None
        values = {name: Quantity(value, self.units[name]) for name, value in self.params.items()}
        targets = {each.name: each.text for each in self._new_targets}
        content, warnings = rewritten(self._unfitted, values, targets, path)
        return content, [*warnings, *self._stale_expectations()]

    def _stale_expectations(self) -> Iterator[Notice]:
        """Those that were written for the old values, and are no targets."""
        wanted = expected_targets(self.circuit.expect or Expectations())
        aimed = {read_quantity(each.name).key for each in self.values}
        others = (each for each in wanted.quantities if read_quantity(each.name).key not in aimed)
        with suppress(CqzError):
            failures = (
                Check().judge(self.circuit, [replace(wanted, quantities=(*others,))]).failures
            )
            if names := name_list([*dict.fromkeys(each.quantity for each in failures)], 3):
                text = f"The new values fail expect: in {names}, so cqz check will too."
                yield Notice("stale-expect", f"{text} Update or remove those entries.")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the netlist with the values found, and with the targets in its `expect:`."""
        content = self.netlist(os.fspath(path))[0]
        with AtomicFile(os.fspath(path)) as file:
            file.save(content)
