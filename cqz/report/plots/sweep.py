"""Pictures of a sweep: curves over one axis, maps over two, and histograms of a spread."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cqz.arrays import Mask, Real
from cqz.circuit import Expectations
from cqz.circuit.formulas import read_quantity
from cqz.circuit.quantity_names import DRIVEN
from cqz.errors import InputError
from cqz.report.plots.bands import EdgesByBand, draw_butterfly
from cqz.report.plots.canvas import axis_label, caption, frequency_scale, log_scale
from cqz.report.plots.maps import NEIGHBOURS, MapPanel, MapSide, draw_maps
from cqz.report.text import as_shown, is_level, prefix_for, scale_for, traits
from cqz.report.views.spread import QUANTITY_NAMES, yield_text
from cqz.runs.checks.compare import Targets, Wanted, pair_up
from cqz.runs.checks.expect import expected_targets
from cqz.runs.sweeps.chunks import PointResult, first_index, is_named
from cqz.runs.sweeps.points import Plan
from cqz.runs.sweeps.ranges import Axis
from cqz.runs.sweeps.results import Sweep
from cqz.runs.sweeps.statistics import Tally

#: The colours repeat after ten curves.
_MOST_CURVES = 10
#: For maps and histograms, which take a panel for each mode.
_MOST_PANELS = 6
_PANEL_COLUMNS = 3
#: Resonances are a cell wide, so their maps are this much larger.
_RESONANCE_ZOOM = 1.4
#: Points of a curve get a mark while they are few enough to tell apart.
_MOST_MARKS = 30
#: A histogram is at least this share of its values wide, or its bins would divide rounding errors.
_NARROWEST_RANGE = 1e-6
#: A limit is drawn up to this many widths of its histogram away from it.
_FARTHEST_LIMIT = 10
#: Times, rates, ratios and shifts that span more than this factor get a logarithmic axis.
_LINEAR_SPAN = 50
#: A legend gives a curve up to this many labels.
_MOST_LABELS = 3
#: More than the pixels of a picture, and 160 MB of numbers to hold.
_MOST_POINTS = 1_000_000
_COLLISION = {"s": 22, "edgecolors": "tab:red", "linewidths": 0.8, "zorder": 3}


class Series(NamedTuple):
    """Curves that share an axis. `values` run over the curves, the places and the samples."""

    label: str
    names: list[str]
    values: Any
    #: For each curve, the limits that `expect:` sets, in the axis's unit.
    limits: list[list[float]]
    #: For each curve and place, whether its states collide there, in any sample.
    collides: Mask
    #: That of the quantities, or their JSON key.
    kind: str
    #: For each curve, what a drive mixes at each place where it does.
    causes: Sequence[Mapping[int, str]] = ()


class SweepPlot:
    """Holds the quantities, or the lowest modes or levels, of every point until the end."""

    def __init__(
        self, plan: Plan, unit: str | None, expected: Targets, judged: tuple[str, ...]
    ) -> None:
        self._plan, self._unit, self._expected = plan, unit, expected
        self._axes = [axis for axis in plan.axes if axis.size > 1] or list(plan.axes[:1])
        if len(self._axes) > 2 or plan.size > _MOST_POINTS:
            cause = f"a plot has up to two ranges and {_MOST_POINTS:,} points."
            raise InputError("bad-usage", cause, "Hold the other values fixed.")
        self._values: dict[str, Real] = {}
        #: For each quantity, the places at which it is marked as a collision, and why.
        self._collisions: dict[str, dict[int, str]] = {}
        self._mode_counts = np.zeros(plan.size, dtype=np.int32)
        self._tally = Tally({}, judged)
        #: For each number of modes or levels, the labels that each of them has had, in order.
        self._labels: dict[int, list[dict[str, None]]] = {}
        #: Bands are drawn whether or not they are converged, which few resistances allow.
        self._bands: dict[int, EdgesByBand] = {}

    def add(self, rows: list[PointResult]) -> None:
        for row in rows:
            self._tally.samples += 1
            self._tally.passed += bool(row.passed)
            if row.bands and len(self._axes) == 1 and not self._plan.spreads:
                self._bands[row.number] = row.bands
        for row in (row for row in rows if row.is_sound):
            self._mode_counts[row.number] = len(row.values.get("frequency_hz", ()))
            for name, cause in row.collisions.items():
                self._collisions.setdefault(name, {})[row.number // self._plan.samples] = cause
            seen = self._labels.setdefault(
                len(row.labels), [{} for _ in row.labels[: _MOST_CURVES + 1]]
            )
            for labels, label in zip(seen, row.labels, strict=False):
                labels[label] = None
            for quantity in (key for key in row.values if key != "dressed_frequency_hz"):
                if quantity not in self._values:
                    curves = 1 if is_named(quantity) else _MOST_CURVES
                    self._values[quantity] = np.full((curves, self._plan.size), np.nan)
                shown = row.values[quantity][first_index(quantity) :][:_MOST_CURVES]
                self._values[quantity][: len(shown), row.number] = shown

    def _align_modes(self) -> None:
        """Where a point lacks a mode, move the others to the curves of the nearest full point."""
        counts, most = self._mode_counts, int(self._mode_counts.max())
        short = np.flatnonzero((counts > 0) & (counts < most))
        if not len(short):
            return
        from scipy.ndimage import distance_transform_edt

        shape = (*(axis.size for axis in self._axes), self._plan.samples)
        nearest = distance_transform_edt((counts < most).reshape(shape), return_indices=True)[1]
        nearest = np.ravel_multi_index(tuple(nearest), shape).ravel()
        frequencies, curves = self._values["frequency_hz"], min(most, _MOST_CURVES)
        for point in short:
            full = [Wanted(value, 0.0) for value in frequencies[:curves, nearest[point]]]
            # Any further modes may belong to curves that are not drawn.
            kept = max(curves - (most - int(counts[point])), 0)
            pairs = pair_up(full, frequencies[:kept, point].tolist())
            for values in (v for key, v in self._values.items() if not is_named(key)):
                moved = values[list(pairs.values()), point]
                values[:, point] = np.nan
                values[list(pairs), point] = moved
        counts[short] = 0

    def draw(self, figure: Any) -> None:
        if self._bands:
            self._draw_bands(figure)
            return
        self._align_modes()
        kinds: dict[str, list[str]] = {}
        for name in filter(is_named, self._values):
            kinds.setdefault(read_quantity(name).kind, []).append(name)
        named = [self._of_kind(kind, names) for kind, names in kinds.items()]
        listed = [self._by_index(quantity) for quantity in self._values if not is_named(quantity)]
        named, listed = ([each for each in some if each.names] for some in (named, listed))
        # A map or a histogram takes a whole panel, so those leave out the anharmonicities.
        panels = [curve for each in named + listed[:1] for curve in _one_by_one(each)]
        if not panels:
            figure.set_size_inches(5, 1.5)
            figure.text(0.5, 0.4, "No point has a value to draw.", ha="center")
        elif self._plan.spreads and self._plan.places == 1:
            _draw_histograms(figure, panels, self._tally)
        elif len(self._axes) == 1:
            _draw_curves(figure, self._axes[0], named + listed)
        else:
            _draw_maps(figure, self._axes, panels)

    def _draw_bands(self, figure: Any) -> None:
        x, order, label = _coordinates(axis := self._axes[0])
        points = [self._bands.get(number, ()) for number in order.tolist()]
        panel = draw_butterfly(figure, x, points, self._unit)
        panel.set_xlabel(label)
        if axis.logarithmic and x[0] > 0:
            log_scale(panel, "x")

    def _of_kind(self, kind: str, names: list[str]) -> Series:
        names = [name for name in names if np.isfinite(self._values[name]).any()]
        wanted = [(read_quantity(each.name).key, each.limits) for each in self._expected.quantities]
        limits = [
            [x for key, xs in wanted if key == read_quantity(name).key for x in xs]
            for name in names
        ]
        values = np.array([self._values[name][0] for name in names])
        series = self._scaled(kind, kind, list(map(caption, names)), values, limits)
        for collides, name in zip(series.collides, names, strict=True):
            collides[list(self._collisions.get(name, ()))] = True
        if kind in DRIVEN:
            series = series._replace(causes=[self._collisions.get(name, {}) for name in names])
        return series

    def _by_index(self, quantity: str) -> Series:
        values, of_levels = self._values[quantity], quantity == "energy_hz"
        values = values[~np.isnan(values).all(axis=1)]
        first, seen = first_index(quantity), dict(enumerate(self._labels[max(self._labels)]))
        names = [
            _curve_name(
                f"{'level' if of_levels else 'mode'} {k}", list(filter(None, seen.get(k, ())))
            )
            for k in range(first, first + len(values))
        ]
        by_key = {"energy_hz": self._expected.levels, "frequency_hz": self._expected.frequencies}
        limits = [[value - margin, value + margin] for value, margin in by_key.get(quantity) or ()]
        limits = (limits + [[]] * len(names))[: len(names)]
        label = "energy / h" if of_levels else QUANTITY_NAMES[quantity]
        return self._scaled(quantity, label, names, values, limits)

    def _scaled(
        self, quantity: str, label: str, names: list[str], values: Real, limits: list[list[float]]
    ) -> Series:
        masked = np.ma.masked_invalid(values)
        highest = float(np.abs(masked).max()) if names else 0.0
        scale, unit = scale_for(highest, traits(quantity).unit, self._unit)
        if is_level(quantity):
            scale, unit = frequency_scale(highest, self._unit)
        shape = (len(names), self._plan.places, self._plan.samples)
        limits = [[limit / scale for limit in each] for each in limits]
        scaled, nowhere = (masked / scale).reshape(shape), np.zeros(shape[:2], dtype=bool)
        return Series(axis_label(label, unit), names, scaled, limits, nowhere, quantity)


def _curve_name(place: str, labels: list[str]) -> str:
    """A mode or level is counted from below, so a crossing changes its label."""
    shown = [*labels[:_MOST_LABELS], *["..."] * (len(labels) > _MOST_LABELS)]
    return caption(f"{place} ({' / '.join(shown)})" if labels else place)


def _one_by_one(series: Series) -> Iterator[Series]:
    for k, name in enumerate(series.names):
        own = series.values[k], series.limits[k : k + 1], series.collides[k]
        yield Series(series.label, [name], *own, series.kind, series.causes[k : k + 1])


def _coordinates(axis: Axis) -> tuple[Real, Any, str]:
    """The axis's values in ascending order, the order that gives them, and a label."""
    unit = "dBm" if axis.in_decibels else axis.unit
    values = np.array([as_shown(axis.value(index), unit) for index in range(axis.size)])
    scale, unit = prefix_for(np.abs(values).max(), unit)
    ending = axis.name.casefold().rpartition(".")[2]
    unit = unit or {"flux": "flux quanta", "ng": "Cooper pairs"}.get(ending, "")
    order = values.argsort()
    return values[order] / scale, order, axis_label(axis.name, unit)


def _draw_curves(figure: Any, axis: Axis, series: list[Series]) -> None:
    figure.set_size_inches(6.4, 2 + 1.6 * len(series))
    # The anharmonicities of modes go below their frequencies, and share their legend.
    is_repeat = [k > 0 and each.names == series[k - 1].names for k, each in enumerate(series)]
    heights = [1 if repeats else 2 for repeats in is_repeat]
    panels = figure.subplots(len(series), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    x, order, x_label = _coordinates(axis)
    for panel, each, repeats in zip(panels, series, is_repeat, strict=True):
        label, names, values, _, collides, kind, *_ = each
        for name, samples in zip(names, values[:, order], strict=True):
            mean = samples.mean(axis=1)
            # A point between two gaps is on no line.
            gaps = np.pad(np.ma.getmaskarray(mean), 1, constant_values=True)
            marked = (gaps[:-2] & gaps[2:]) | (len(x) <= _MOST_MARKS)
            panel.plot(x, mean, marker=".", markevery=marked.tolist(), label=name)
            if samples.shape[1] > 1:
                deviation = samples.std(axis=1, ddof=1)
                panel.fill_between(x, mean - deviation, mean + deviation, alpha=0.25)
        _mark_collisions(panel, x, values[:, order].mean(axis=2), collides[:, order])
        panel.set_ylabel(label)
        # A forbidden matrix element is rounding, which would take up most of such an axis.
        spans_decades = (
            not traits(kind).follows_tolerance and values.min() > traits(kind).least_error
        )
        if spans_decades and values.max() > _LINEAR_SPAN * values.min():
            log_scale(panel, "y")
        elif kind in ("zz", "chi"):
            _show_small_shifts(panel, np.abs(values.compressed()))
        panel.grid(alpha=0.3)
        if not repeats:
            note = "mean and std" if values.shape[2] > 1 else None
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), title=note)
    panels[-1].set_xlabel(x_label)
    if axis.logarithmic and x[0] > 0:
        log_scale(panels[-1], "x")


def _mark_collisions(panel: Any, x: Real, curves: Any, collides: Mask) -> None:
    """A ring on each such value, and a cross on the axis where the value is withheld for it."""
    is_withheld = np.ma.getmaskarray(curves)
    if (rings := collides & ~is_withheld).any():
        places, heights = x[np.nonzero(rings)[1]], curves[rings]
        panel.scatter(places, heights, facecolors="none", label="collision", **_COLLISION)
    if len(gaps := x[(collides & is_withheld).any(axis=0)]):
        on_axis = {"transform": panel.get_xaxis_transform(), "clip_on": False, "marker": "X"}
        panel.scatter(gaps, 0 * gaps, color="tab:red", label="withheld", **on_axis, **_COLLISION)


def _show_small_shifts(panel: Any, sizes: Real) -> None:
    """A resonance would flatten the range where ZZ passes through zero, which is what matters."""
    small = float(np.quantile(sizes, 0.25))
    if sizes.max() > _LINEAR_SPAN * small > 0:
        panel.set_yscale("symlog", linthresh=10 ** math.floor(math.log10(small)))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.set_ylabel(f"{panel.get_ylabel()}, log scale")


def _panels(figure: Any, titles: list[str], zoom: float = 1.0) -> list[Any]:
    count = min(len(titles), _MOST_PANELS)
    columns = 2 if count == 4 else min(count, _PANEL_COLUMNS)
    rows = math.ceil(count / columns)
    figure.set_size_inches(0.8 + 3.6 * zoom * columns, 0.4 + 2.8 * zoom * rows)
    return [figure.add_subplot(rows, columns, k + 1, title=titles[k]) for k in range(count)]


def _draw_maps(figure: Any, axes: list[Axis], series: list[Series]) -> None:
    sides, orders = [], []
    for axis in axes:
        shown, order, label = _coordinates(axis)
        values = np.array([axis.value(k) for k in order.tolist()])
        sides.append(MapSide(shown, values, label, axis.logarithmic))
        orders.append(order)
    places = np.arange(axes[0].size * axes[1].size).reshape(axes[0].size, -1)[np.ix_(*orders)]
    maps = [each for one in series for each in _maps_of(one, places)][:_MOST_PANELS]
    zoom = _RESONANCE_ZOOM if any(each.is_departure for each in maps) else 1.0
    draw_maps(
        figure, _panels(figure, [each.title for each in maps], zoom), sides[0], sides[1], maps
    )


def _maps_of(series: Series, places: Any) -> Iterator[MapPanel]:
    """`places` are the numbers of the cells. A resonance moves a Stark shift by far less than its
    own size, so that has a second map, without its smooth part.
    """
    heights, is_one = series.values.mean(axis=1).filled(np.nan)[places], series.values.shape[1] == 1
    (told,), cells = series.causes or ({},), enumerate(places.ravel().tolist())
    causes = {cell: told[place] for cell, place in cells if place in told} if told else {}
    label = series.label if is_one else f"mean {series.label}"
    yield (plain := MapPanel(series.names[0], label, heights, series.collides[places], causes))
    if series.kind == "stark" and max(places.shape) > NEIGHBOURS:
        label = label.replace(series.kind, "departure from a smooth curve", 1)
        yield plain._replace(title="its resonances", label=label, is_departure=True)


def _draw_histograms(figure: Any, series: list[Series], tally: Tally) -> None:
    for panel, (label, _, samples, (limits,), *_) in zip(
        _panels(figure, [each.names[0] for each in series]), series, strict=False
    ):
        solved = samples.compressed()
        margin = _NARROWEST_RANGE * (np.abs(solved).max() or 1.0)
        edges = math.ceil(2 * len(solved) ** (1 / 3)) + 1
        bins = np.linspace(solved.min() - margin, solved.max() + margin, edges)
        panel.hist(solved, bins=bins, edgecolor="white", linewidth=0.4)
        panel.axvline(solved.mean(), color="black", linewidth=0.8)
        _draw_limits(panel, limits, bins[0], bins[-1])
        panel.locator_params(axis="x", nbins=4)
        panel.set(xlabel=label, ylabel="samples")
    if tally.share is not None:
        figure.supxlabel(yield_text(tally), size="medium")


def _draw_limits(panel: Any, limits: list[float], lowest: float, highest: float) -> None:
    """A limit so far off that it would squeeze the bars into a line is written at the edge."""
    room = _FARTHEST_LIMIT * (highest - lowest)
    for limit in limits:
        if lowest - room <= limit <= highest + room:
            panel.axvline(limit, color="tab:red", linestyle="--", linewidth=1)
            continue
        side, words = (0, f"< limit {limit:.6g}") if limit < lowest else (1, f"limit {limit:.6g} >")
        height = 0.97 - 0.07 * limits.index(limit)
        where = {"ha": ("left", "right")[side], "va": "top", "transform": panel.transAxes}
        panel.text(0.02 + 0.96 * side, height, words, color="tab:red", **where)


def draw_sweep(result: Sweep, unit: str | None, figure: Any) -> None:
    expect = result._plan.example()[1].expect or Expectations()
    plot = SweepPlot(result._plan, unit, expected_targets(expect), result._judged)
    plot.add(list(result._rows))
    plot.draw(figure)
