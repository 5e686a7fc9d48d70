"""Measured points beside a netlist: the settings of each, and what a fit to them has to report."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cqz.accuracy import ON_ERRORS, allowed_error
from cqz.arrays import Mask, Real
from cqz.circuit.formulas.powers import spell_with_power
from cqz.circuit.units import spell
from cqz.defaults import RelativeTolerance, Tolerance
from cqz.errors import CqzError, InputError, Location, Notice, name_list
from cqz.fitting.data.columns import ColumnFit, Qualities, assumed_share
from cqz.fitting.data.quantities import QuantityModel
from cqz.fitting.data.transitions import DataFit, Points
from cqz.fitting.evaluator import Workers
from cqz.fitting.levels import LevelModel
from cqz.fitting.parameters import ABSURD, ParameterSpace, Setting
from cqz.fitting.quality import Knowledge, Quality, knowledge, widenings
from cqz.fitting.results import FittedPoint, rms_of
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
        fit, x, qualities, notices = self._solved(space, targets, tolerance, workers)
        is_used = ~qualities.is_stray
        J, errors = fit.slopes(x, is_used, qualities.noise)
        known, values = knowledge(J, errors), space.rounded(x, np.linalg.norm(J, axis=0) / ROUNDING)
        if isinstance(qualities, Quality):
            columns, widening = {"": qualities}, np.full(len(x), qualities.widening)
        else:
            columns = qualities.columns
            widening = widenings(J, qualities.column_of[is_used], [*columns.values()])
        slopes = np.abs([e.slope(k) for e, k in zip(space.varied, x, strict=True)])
        sizes = (widening * known.uncertainties * slopes).tolist()
        points, is_poor = self._points(fit, x, ~is_used), any(e.is_poor for e in columns.values())
        fields = {
            "met": not is_poor,
            "uncertainties": {
                name: size if size < math.inf else None
                for name, size in zip(space.names, sizes, strict=True)
            },
            "points": points,
            "rms": rms_of(each for each in points if each.unit == "Hz"),
            "correlations": known.correlations,
        }
        warnings = [*notices, *self._data.warnings]
        for name, quality in columns.items():
            own = [each for each in points if (each.quantity or "") == name]
            warnings += _of_points(own, quality, self._assumed_units())
        warnings += _of_values(space, known)
        if not is_poor:
            # With no point spare to show the noise, the widening is infinite and would hide all.
            widening = np.where(widening < math.inf, widening, 1.0)
            if (rival := fit.rival(x, qualities, widening * known.uncertainties)) is not None:
                warnings.append(_of_rival(space.values(rival)))
        if at_bounds := space.at_bounds(values):
            text = f"{name_list(at_bounds)}, so the uncertainties mean little. Widen the bounds."
            warnings.append(Notice("at-bound", text))
        return values, fields, warnings

    def _solved(
        self,
        space: ParameterSpace,
        targets: TargetFit | None,
        tolerance: Tolerance,
        workers: Workers,
    ) -> tuple[DataFit | ColumnFit, Real, Quality | Qualities, list[Notice]]:
        """With the warnings of the circuit at the values found."""
        design, points, settings = self._design, self._data.points, self._settings
        lowest = min((each.frequency for each in points if not each.quantity), default=0.0)
        levels = LevelModel(design, space, _in_hertz(tolerance, lowest), workers)
        named = [each for each in points if each.quantity]
        model = named and QuantityModel(design, space, named, settings, tolerance, workers)

        def begun() -> DataFit | ColumnFit:
            if model:
                return ColumnFit(levels, model, points, targets)
            return DataFit(levels, points, settings, targets)

        def checked(x: Real) -> list[Notice]:
            plain = _transitions_of(fit)
            spectra = levels.check(x, self.extremes, plain.count) if plain else []
            return [n for each in spectra for n in each.warnings if n.code not in ON_ERRORS]

        fit = begun()
        checked(space.start)
        (x, quality), used_families = fit.solve(), levels.uses_families
        notices = checked(x)
        if used_families and not levels.uses_families:
            fit = begun()
            x, quality = fit.polished(x)
        if isinstance(fit, ColumnFit):
            notices += _of_quantities(fit, x)
        return fit, x, quality, notices

    def _points(self, fit: DataFit | ColumnFit, x: Real, is_stray: Mask) -> tuple[FittedPoint, ...]:
        """In the order of the file's lines."""
        found: list[tuple[str, float]] = []
        if plain := _transitions_of(fit):
            match = plain.match(x)
            assert match is not None
            names = (str(Transition(*each)) for each in match.transitions.tolist())
            found += zip(names, (plain.frequencies + match.misses).tolist(), strict=True)
        if isinstance(fit, ColumnFit):
            pairs = zip(fit.whole.named, fit.whole.answers(x), strict=True)
            found += [(point.quantity, answer.value) for point, answer in pairs]
        points = (
            FittedPoint(
                point.line,
                {name: each.value for name, each in self._settings[point.setting].items()},
                point.frequency,
                *own,
                is_out,
            )
            for point, own, is_out in zip(fit.whole.points, found, is_stray.tolist(), strict=True)
        )
        return tuple(sorted(points, key=lambda each: each.line))

    def _assumed_units(self) -> str:
        bare = (each.name for each in self._data.settings if not each.unit)
        read = [f"{name} is read in {self.units[name]}" for name in bare if self.units[name]]
        return f" With no unit in its heading, {name_list(read)}." if read else ""


def _in_hertz(tolerance: Tolerance, lowest: float) -> float:
    if isinstance(tolerance, RelativeTolerance):
        return allowed_error(tolerance, lowest, is_level=True)
    return tolerance


def _transitions_of(fit: DataFit | ColumnFit) -> Points | None:
    return fit.whole if isinstance(fit, DataFit) else fit.whole.transitions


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


def _lines(lines: Iterable[int]) -> str:
    own = [*map(str, dict.fromkeys(lines))]
    return f"line{'s' * (len(own) > 1)} {name_list(own)}"


def _of_quantities(fit: ColumnFit, x: Real) -> Iterator[Notice]:
    pairs = list(zip(fit.whole.named, fit.whole.answers(x), strict=True))
    # The value of a mixed state is still that of a true level, which is what was measured.
    silent = (*ON_ERRORS, "frequency-collision")
    notices = (each for _, answer in pairs for each in answer.warnings if each.code not in silent)
    yield from {each.code: each for each in notices}.values()
    for name in dict.fromkeys(point.quantity for point, _ in pairs):
        if own := [(p.line, e.reason) for p, e in pairs if p.quantity == name and e.reason]:
            yield Notice(
                "withheld-points",
                f"Left out, since the fitted circuit has no {name} there: "
                f"{_lines(line for line, _ in own)}. On the first, {own[0][1].rstrip('.')}.",
            )
    for name in fit.short:
        yield Notice(
            "assumed-noise",
            f"Too few points show the noise of {name or 'the transitions'}, so it is taken as "
            f"{100 * assumed_share(name):g}%. Add a column sigma after it.",
        )


def _of_points(points: Sequence[FittedPoint], quality: Quality, assumed: str) -> Iterator[Notice]:
    """Those of one quantity, or all the transitions."""
    name, of = points[0].quantity, f" of {points[0].quantity}" * bool(points[0].quantity)
    rms = spell_with_power(float(f"{rms_of(points) or 0.0:.2g}"), points[0].unit)
    strays = [each.line for each in points if each.is_stray and not each.is_withheld]
    if quality.is_poor:
        out = sum(each.is_stray for each in points)
        misses = f"they miss by {rms}, with " * (out < len(points))
        naming = "check the units and names" if name else "name the transitions"
        yield Notice(
            "misfit",
            f"The curves do NOT explain the data{of}: {misses}{out} of "
            f"{len(points)} points left out. See --plot. Vary a flux offset and period too, "
            f"{naming}, or start nearer with -p.{assumed}",
        )
        return
    if quality.is_systematic:
        yield Notice(
            "systematic-misses",
            f"The curves{of} miss by {rms}, which is more than the points' noise. The circuit may "
            "lack something, and the values may then be off by more than their uncertainties.",
        )
    if strays:
        text = f"Left out, as far off: {len(strays)} of the {len(points)} points{of}"
        yield Notice("stray-points", f"{text}, on {_lines(strays)}.")
    if math.isinf(quality.widening):
        text = f"No point is spare to show the noise{of}. For uncertainties, add a column sigma."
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
