"""A map shows narrow resonances, and explains its marks."""

import numpy as np
import pytest
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from cqz.report.plots.maps import MapPanel, MapSide, departures, draw_maps


def drawn(heights, collides=None, causes=None, is_departure=False):
    figure = Figure(layout="constrained")
    x, y = (MapSide(*[np.arange(float(n))] * 2, "", False) for n in heights.shape)
    collides = np.zeros(heights.shape, dtype=bool) if collides is None else collides
    shown = MapPanel("", "", heights, collides, causes or {}, is_departure)
    draw_maps(figure, [figure.add_subplot()], x, y, [shown])
    return figure


@pytest.mark.parametrize("seed", range(5))
def test_a_spike_on_a_cubic_departs_by_its_height_and_its_neighbours_do_not(seed):
    rng = np.random.default_rng(seed)
    x = 7e9 + 1e8 * np.cumsum(rng.uniform(0.2, 1, 30))
    column = np.polyval(rng.normal(size=4), x / 1e9 - 8)
    column[12] += 1e-3
    column[[3, 13]] = np.nan
    expected = np.where(np.isnan(column), np.nan, 1e-3 * (np.arange(30) == 12))
    assert departures(x, column[:, None])[:, 0] == pytest.approx(expected, abs=1e-10, nan_ok=True)


def test_too_few_values_tell_of_no_departure():
    assert np.isnan(departures(np.array([0.0, 1, 1, 2, 3]), np.ones((5, 2)))).all()


@pytest.mark.parametrize("across", [True, False])
def test_a_line_of_a_thousandth_is_dark_on_white_in_either_direction(across):
    x, y = np.indices((20, 20))
    line = (x if across else y) == 9
    mesh = drawn(1000 + x**2 - y**3 / 10 + line, is_departure=True).axes[0].collections[0]
    darkness = np.asarray(mesh.norm(mesh.get_array())).reshape(20, 20).T
    assert darkness[line].min() > 0.7 and darkness[~line].max() < 1e-9


def test_a_pole_does_not_take_the_colour_scale_but_a_slope_keeps_its_ends():
    slope = np.linspace(0, 1, 400).reshape(20, 20)
    assert drawn(slope).axes[0].collections[0].get_clim() == (0, 1)
    slope[5, 5] = 1e3
    assert drawn(slope).axes[0].collections[0].get_clim() == pytest.approx((0, 1), abs=0.03)


def test_each_kind_of_mark_and_each_resonance_is_in_the_legend():
    heights, collides = np.ones((3, 3)), np.zeros((3, 3), dtype=bool)
    assert not drawn(heights).legends
    heights.flat[[1, 2, 8]], collides.flat[[1, 2, 5]] = np.nan, True
    figure = drawn(heights, collides, {1: "first", 2: "second", 5: "second"})
    (legend,) = figure.legends
    colours = {each.get_label(): to_rgba(each.get_color()) for each in legend.legend_handles}
    kinds = ["collision", "withheld", "no value, or not converged", "second", "first"]
    assert [label.partition(":")[0] for label in colours] == kinds
    _, dots, crosses = figure.axes[0].collections
    assert dots.get_offsets().tolist() == [[1, 2]]
    assert crosses.get_offsets().tolist() == [[0, 1], [0, 2]]
    assert list(map(tuple, crosses.get_facecolors())) == [colours["first"], colours["second"]]


def test_a_map_over_power_in_dbm_and_a_frequency_that_the_file_omits(plot):
    """Far from any resonance, a weak drive's Stark shift is proportional to its power."""
    netlist = "elements: [J1 q 0 EJ=20GHz EC=0.2GHz, Cd q d 0.1fF, Rd d 0 50]\n"
    netlist += "drives: {xy: {port: Rd, power: -90 dBm}}"
    ranges = "xy.power=-60dBm:-80dBm:5", "xy.frequency=6.5GHz,7GHz"
    shifts, resonances = plot("sweep", netlist, *ranges, "-q", "stark(xy, J1)").axes[:2]
    assert (shifts.get_xlabel(), shifts.get_xlim()) == ("xy.power (dBm)", (-82.5, -57.5))
    heights = np.asarray(shifts.collections[0].get_array())
    assert heights[:, 1:] / heights[:, :-1] == pytest.approx(np.full((2, 4), 10**0.5), rel=0.01)
    assert resonances.get_title() == "its resonances"
