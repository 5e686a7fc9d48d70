"""The pictures of a sweep hold the values of closed forms."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from cqz.netlist import parse_netlist
from cqz.report.plots.sweep import Series, SweepPlot, _draw_curves
from cqz.runs.checks.compare import Targets
from cqz.runs.sweeps.chunks import PointResult
from cqz.runs.sweeps.points import Plan
from cqz.runs.sweeps.ranges import Axis
from tests.cli.running import TANK, TRANSMON, objects, plasma, resonance


def drawn_frequencies(*arguments):
    """In GHz, from the capacitances that the sweep draws, and the tank's closed form."""
    points = [each for each in objects("sweep", "-", *arguments, stdin=TANK) if "point" in each]
    values = [(point["params"].get("L1", 10e-9), point["params"]["C"]) for point in points]
    return np.array([resonance(*each) for each in values]) / 1e9


def test_curves_of_modes(plot):
    upper, lower = plot("sweep", TRANSMON, "EJ=20GHz,10GHz,15GHz").axes
    expected = [[EJ, plasma(EJ * 1e9) / 1e9] for EJ in (10, 15, 20)]
    assert (upper.get_ylabel(), lower.get_xlabel()) == ("frequency (GHz)", "EJ (GHz)")
    assert upper.lines[0].get_xydata() == pytest.approx(np.array(expected))
    assert lower.get_ylabel() == "anharmonicity (MHz)"
    assert np.asarray(lower.lines[0].get_ydata()) == pytest.approx([-250] * 3)


def test_curves_of_levels(plot):
    (axes,) = plot("sweep", TANK, "C=100fF,400fF", "--spectrum", "--levels", 3).axes
    first = np.array([1, 0.5]) * resonance() / 1e9
    curves = {line.get_label(): np.asarray(line.get_ydata()) for line in axes.lines}
    assert curves == {
        "level 1 (L1:1)": pytest.approx(first),
        "level 2 (L1:2)": pytest.approx(2 * first),
    }


def test_a_band_is_one_deviation_about_the_mean(plot):
    arguments = ("L1=10nH,20nH", "C~5%", "--samples", 20)
    samples = drawn_frequencies(*arguments).reshape(2, 20)
    mean, deviation = samples.mean(axis=1), samples.std(axis=1, ddof=1)
    axes = plot("sweep", TANK, *arguments).axes[0]
    assert np.asarray(axes.lines[0].get_ydata()) == pytest.approx(mean)
    x, y = axes.collections[0].get_paths()[0].vertices.T
    edges = [[y[np.isclose(x, L)].min(), y[np.isclose(x, L)].max()] for L in (10, 20)]
    assert edges == pytest.approx(np.transpose([mean - deviation, mean + deviation]))


def test_a_map_has_each_value_at_its_place(plot):
    axes = plot("sweep", TANK, "C=300fF,100fF,200fF", "L1=20nH,10nH").axes[0]
    (mesh,) = axes.collections
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("C (fF)", "L1 (nH)")
    corners = np.asarray(mesh.get_coordinates())
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    assert centres.tolist() == pytest.approx(
        np.array([[[C, L] for C in (100, 200, 300)] for L in (10, 20)])
    )
    expected = [[resonance(L * 1e-9, C * 1e-15) / 1e9 for C, L in row] for row in centres]
    assert np.asarray(mesh.get_array()) == pytest.approx(np.array(expected))


def test_a_histogram_counts_the_samples_in_each_bin(plot):
    arguments = ("C~5%", "--samples", 60)
    samples = drawn_frequencies(*arguments)
    (axes,) = plot("sweep", TANK, *arguments).axes
    starts = np.array([bar.get_x() for bar in axes.patches])
    counts = np.histogram(samples, [*starts, starts[-1] + axes.patches[-1].get_width()])[0]
    assert counts.sum() == 60
    assert [bar.get_height() for bar in axes.patches] == counts.tolist()
    assert axes.lines[0].get_xdata() == pytest.approx([samples.mean()] * 2)


def test_curves_keep_their_modes_where_one_vanishes():
    figure = Figure()
    plan = Plan(parse_netlist(TRANSMON, "q.yaml"), {}, (Axis("J1.flux", "", (0, 1), 3),))
    plot = SweepPlot(plan, "GHz", Targets("expect"), ())
    points = [[2e9, 7e9], [7.1e9], [2e9, 7e9]]
    plot.add(
        [PointResult(k, {}, "", 0, {}, {"frequency_hz": f}, None) for k, f in enumerate(points)]
    )
    plot.draw(figure)
    curves = [np.ma.filled(line.get_ydata(), np.nan) for line in figure.axes[0].lines]
    np.testing.assert_allclose(curves, [[2, np.nan, 2], [7, 7.1, 7]])


def test_curves_of_quantities_have_a_panel_for_each_kind(plot):
    arguments = ("C=100fF,400fF", "-q", "f01(L1)", "-q", "level(2)", "-q", "level(3)")
    upper, lower = plot("sweep", TANK, *arguments).axes
    first = np.array([1, 0.5]) * resonance() / 1e9
    assert (upper.get_ylabel(), upper.lines[0].get_label()) == ("f01 (GHz)", "f01(L1)")
    assert np.asarray(upper.lines[0].get_ydata()) == pytest.approx(first)
    assert np.array([line.get_ydata() for line in lower.lines]) == pytest.approx(
        np.outer([2, 3], first)
    )


def test_a_resonance_hides_neither_small_shifts_nor_a_point_between_gaps():
    values = np.ma.masked_invalid([*np.linspace(-0.02, 0.02, 36), np.nan, 50, np.nan, 1, 1])
    series = Series(
        "zz (MHz)",
        ["zz(J1, J2)"],
        values.reshape(1, -1, 1),
        [[]],
        np.zeros((1, len(values)), bool),
        "zz",
    )
    _draw_curves(figure := Figure(), Axis("flux", "", (0, 1), len(values)), [series])
    (panel,) = figure.axes
    assert panel.get_yscale() == "symlog"
    assert np.flatnonzero(panel.lines[0].get_markevery()).tolist() == [37]


def test_a_legend_has_the_labels_that_a_mode_takes(plot):
    netlist = TRANSMON + "  - Cg q r 1fF\n  - Cr r 0 400fF\n  - Lr r 0 1.5nH\n"
    legend = plot("sweep", netlist, "EJ=10GHz,30GHz").axes[0].get_legend()
    assert [each.get_text() for each in legend.get_texts()] == [
        "mode 0 (J1 / Lr)",
        "mode 1 (Lr / J1)",
    ]


def test_a_histogram_shows_the_limits_and_the_yield(plot):
    arguments = ("C~5%", "--samples", 40)
    passed = np.count_nonzero(np.abs(drawn_frequencies(*arguments) - 5) < 0.1)
    figure = plot("sweep", TANK + "expect: {quantities: {f01(L1): 5 GHz +- 100 MHz}}", *arguments)
    assert [line.get_xdata()[0] for line in figure.axes[0].lines[1:]] == pytest.approx([4.9, 5.1])
    assert f"({passed} of 40)" in figure.get_supxlabel()


PAIR = "elements: [J1 a 0 EJ=15GHz C=80fF, J2 b 0 EJ=15GHz C=80fF, Cc a b 1fF]"


def test_collisions_are_marked_on_a_curve(plot):
    """g is 31 MHz, and 1 GHz of EJ moves f01 by 180 MHz. A tenth is mixed in at 8 g / 3, and a
    third at g / sqrt(2).
    """
    (axes,) = plot("sweep", PAIR, "J2.EJ=14GHz,14.7GHz,15GHz,16GHz", "-q", "f01(J1)", code=3).axes
    marks = {each.get_label(): each.get_offsets()[:, 0].tolist() for each in axes.collections}
    assert marks == {"collision": [14.7], "withheld": [15.0]}


def test_collisions_are_marked_on_a_map(plot):
    ranges = "J2.EJ=14.7GHz,16GHz", "Cc=0.1fF,1fF"
    axes = plot("sweep", PAIR, *ranges, "-q", "f01(J1)").axes[0]
    assert axes.collections[1].get_offsets().tolist() == [[14.7, 1.0]]


def test_a_value_that_loss_leaves_in_doubt_is_still_drawn(plot):
    netlist = (Path(__file__).parents[2] / "reference" / "loss" / "purcell.yaml").read_text()
    arguments = "J1.EJ=14GHz,15GHz", "-q", "level(1)", "--tol", "1Hz"
    (axes,) = plot("sweep", netlist, *arguments, code=3).axes
    assert np.ma.count(axes.lines[0].get_ydata()) == 2
