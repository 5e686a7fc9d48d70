"""Measured points beside a netlist: the settings of each, and what a fit to them has to report."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cqz.accuracy import ON_ERRORS, allowed_error
from cqz.circuit.units import spell
from cqz.defaults import RelativeTolerance, Tolerance
from cqz.errors import CqzError, InputError, Location, Notice, name_list
from cqz.fitting.evaluator import Workers
from cqz.fitting.levels import LevelModel
from cqz.fitting.parameters import ABSURD, ParameterSpace, Setting
from cqz.fitting.quality import Knowledge, Quality, knowledge
from cqz.fitting.results import FittedPoint
from cqz.fitting.to_data import DataFit
from cqz.fitting.to_targets import TargetFit
from cqz.netlist import Quantity, source_name
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.decoding import Text, read_bytes
from cqz.netlist.tables.measurements import Measurements, measurements_from, read_measurements
from cqz.netlist.tables.transitions import Transition

#: Values are rounded so far that the curves move by this many standard errors.
ROUNDING = 0.02


class Experiment:
    def __init__(
        self, design: Adjustable, data: str | os.PathLike[str] | Mapping[str, Sequence[Any]]
    ) -> None:
        self._design = design
        if isinstance(data, str | os.PathLike):
            self._data = read_measurements(Text(read_bytes(data), source_name(data)), design.lookup)
        else:
            self._data = measurements_from(data, design.lookup)
        self._settings = _settings(design, self._data)
        ordered = [self._settings[place] for place in sorted(self._settings)]
        #: The first setting, the one in the middle, and the last.
        self.extremes = [ordered[k] for k in sorted({0, len(ordered) // 2, len(ordered) - 1})]
        self.units = {name: each.unit for name, each in ordered[0].items()}

    def fitted(
        self,
        space: ParameterSpace,
        targets: TargetFit | None,
        tolerance: Tolerance,
        workers: Workers,
    ) -> tuple[dict[str, Quantity], dict[str, Any], list[Notice]]:
        """The values, the fields of `Fit` that data give, and the warnings."""
        settings = {name.casefold() for name in self.units}
        if both := [name for name in space.names if name.casefold() in settings]:
            cause = f"{both[0]} is a column of the data, so it cannot be fitted."
            remedy = "For an offset, write flux={bias - offset} in the netlist, and vary offset."
            raise InputError("bad-fit", cause, remedy)
        if isinstance(tolerance, RelativeTolerance):
            lowest = min(point.frequency for point in self._data.points)
            tolerance = allowed_error(tolerance, lowest, is_level=True)
        model = LevelModel(self._design, space, tolerance, workers)
        fit = DataFit(model, self._data.points, self._settings, targets)
        model.check(space.start, self.extremes, fit.whole.count)
        (x, quality), used_families = fit.solve(), model.uses_families
        spectra = model.check(x, self.extremes, fit.whole.count)
        if used_families and not model.uses_families:
            fit = DataFit(model, self._data.points, self._settings, targets)
            x, quality = fit.polished(x)
        J, errors = fit.slopes(x, ~quality.is_stray, quality.noise)
        known, values = knowledge(J, errors), space.rounded(x, np.linalg.norm(J, axis=0) / ROUNDING)
        sizes = known.uncertainties * np.abs(
            [e.slope(k) for e, k in zip(space.varied, x, strict=True)]
        )
        match = fit.whole.match(x)
        assert match is not None
        points = tuple(
            FittedPoint(
                point.line,
                {name: each.value for name, each in self._settings[point.setting].items()},
                point.frequency,
                str(Transition(*transition)),
                point.frequency + miss,
                is_stray,
            )
            for point, transition, miss, is_stray in zip(
                self._data.points,
                match.transitions.tolist(),
                match.misses.tolist(),
                quality.is_stray.tolist(),
                strict=True,
            )
        )
        fields = {
            "met": not quality.is_poor,
            "uncertainties": {
                name: size if size < math.inf else None
                for name, size in zip(space.names, (quality.widening * sizes).tolist(), strict=True)
            },
            "points": points,
            "rms": quality.rms,
            "correlations": known.correlations,
        }
        warnings = [n for each in spectra for n in each.warnings if n.code not in ON_ERRORS]
        warnings += [
            *self._data.warnings,
            *_of_points(points, quality, self._assumed_units()),
            *_of_values(space, known),
        ]
        if not quality.is_poor:
            # With no point spare to show the noise, the widening is infinite and would hide all.
            widening = quality.widening if quality.widening < math.inf else 1.0
            if (rival := fit.rival(x, quality, widening * known.uncertainties)) is not None:
                warnings.append(_of_rival(space.values(rival)))
        if at_bounds := space.at_bounds(values):
            text = f"{name_list(at_bounds)}, so the uncertainties mean little. Widen the bounds."
            warnings.append(Notice("at-bound", text))
        return values, fields, warnings

    def _assumed_units(self) -> str:
        bare = (each.name for each in self._data.settings if not each.unit)
        read = [f"{name} is read in {self.units[name]}" for name in bare if self.units[name]]
        return f" With no unit in its heading, {name_list(read)}." if read else ""


def _settings(design: Adjustable, data: Measurements) -> dict[tuple[float, ...], Setting]:
    """A column's unit is dropped if the netlist's formulas work with bare numbers."""
    lines = {point.setting: point.line for point in reversed(data.points)}
    columns = []
    for (name, unit, scale), values in zip(data.settings, zip(*lines, strict=True), strict=True):
        own, farthest = design.value_of(name), max(values, key=abs)
        if (
            own.unit
            and not unit
            and own.value
            and not 1 / ABSURD < abs(farthest / own.value) < ABSURD
        ):
            remedy = f"Put its unit in the heading: {name} is {spell(*own, ' ')} in the netlist."
            raise InputError(
                "missing-unit", f"the column {name} has no unit.", remedy, Location(data.source)
            )
        if own.unit and unit and own.unit != unit:
            cause = f"the column {name} is in {unit}, but the netlist has it in {own.unit}."
            raise InputError("wrong-unit", cause, "Change one of them.", Location(data.source))
        try:
            design.build({name: Quantity(farthest, unit or own.unit)})
        except CqzError as error:
            if own.unit or error.code != "wrong-unit":
                raise _at_line(
                    error, data, lines[next(p for p in lines if farthest in p)]
                ) from None
            columns.append([(name, Quantity(value / scale, "")) for value in values])
        else:
            columns.append([(name, Quantity(value, unit or own.unit)) for value in values])
    return {place: dict(column[k] for column in columns) for k, place in enumerate(lines)}


def _at_line(error: CqzError, data: Measurements, line: int) -> CqzError:
    return InputError(error.code, error.message, error.remedy, Location(data.source, line))


def _of_points(points: Sequence[FittedPoint], quality: Quality, assumed: str) -> Iterator[Notice]:
    rms = spell(float(f"{quality.rms:.2g}"), "Hz", " ")
    strays = [str(each.line) for each in points if each.is_stray]
    if quality.is_poor:
        yield Notice(
            "misfit",
            f"The curves do NOT explain the data: they miss by {rms}, with {len(strays)} of "
            f"{len(points)} points left out. See --plot. Vary a flux offset and period too, "
            f"name the transitions, or start nearer with -p.{assumed}",
        )
        return
    if quality.is_systematic:
        yield Notice(
            "systematic-misses",
            f"The curves miss by {rms}, which is more than the points' noise. The circuit may lack "
            "something, and the values may then be off by more than their uncertainties.",
        )
    if strays:
        where = f"line{'s' * (len(strays) > 1)} {name_list(list(dict.fromkeys(strays)))}"
        text = f"Left out, as far off: {len(strays)} of the {len(points)} points, on {where}."
        yield Notice("stray-points", text)
    if math.isinf(quality.widening):
        text = "No point is spare to show the noise. For uncertainties, add a column sigma."
        yield Notice("unknown-noise", text)


def _of_rival(values: Mapping[str, Quantity]) -> Notice:
    spelt = [
        f"{name} = {spell(float(f'{v:.4g}'), unit, ' ')}" for name, (v, unit) in values.items()
    ]
    return Notice(
        "rival-fit",
        f"Other values fit as well, far outside the uncertainties: {name_list(spelt)}. Measure "
        "more points, name their transitions, or give bounds with --vary.",
    )


def _of_values(space: ParameterSpace, known: Knowledge) -> Iterator[Notice]:
    tied = {k for members, _ in known.inseparable for k in members}
    for members, loss in known.inseparable:
        names = name_list([space.names[k] for k in members])
        text = f"The data cannot tell {names} apart: other values would fit as well."
        if loss < math.inf:
            text = f"The data hardly tell {names} apart, at a {loss:.0f}-fold uncertainty."
        yield Notice("inseparable", f"{text} Hold one fixed, or measure another transition.")
    pairs = enumerate(zip(space.names, known.uncertainties.tolist(), strict=True))
    if idle := [name for k, (name, size) in pairs if size > 1 and k not in tied]:
        yield Notice("undetermined", f"The data say nothing of {name_list(idle)}.")
