"""The map of a chip has its links where the lattice has them, in the colours of their values."""

from itertools import combinations
from unittest import mock

import numpy as np
import pytest
from matplotlib.text import Text

from cqz.report.plots.canvas import figure_bytes
from tests.circuits import coupler_lattice
from tests.cli.running import objects
from tests.report.sheets import chip_sheet, sheet_of, value


def test_a_lattice_is_drawn_square_with_each_pairs_value(plot):
    netlist = coupler_lattice(4, 4)
    (sheet,) = objects("quantities", "-", stdin=netlist)
    figure = plot("quantities", netlist, "--unit", "kHz")
    for axes, kind in zip(figure.axes[:2], ("g(", "zz("), strict=True):
        pairs = [v for v in sheet["values"] if v["name"].startswith(kind) and "Jc" not in v["name"]]
        (links,) = (each for each in axes.collections if each.get_array() is not None)
        assert np.asarray(links.get_array()) == pytest.approx(
            [abs(v["value"]) / 1e3 for v in pairs]
        )
        steps = np.sort(np.abs(np.diff(links.get_segments(), axis=1)[:, 0]), axis=1)
        assert len(steps) == 24
        assert steps[:, 0].max() < 0.15 * steps[:, 1].min()


def test_a_collision_is_marked(plot):
    netlist = "elements: [J1 a 0 EJ=15GHz C=80fF, J2 b 0 EJ=15GHz C=80fF, Cc a b 0.2fF]"
    legends = [axes.get_legend() for axes in plot("quantities", netlist).axes[:2]]
    assert (legends[0], legends[1].get_texts()[0].get_text()) == (None, "collision")


def written(figure):
    """Each label that is drawn, with its rectangle, at the resolution of a saved picture."""
    drawn, draw = [], Text.draw

    def noted(label, renderer):
        draw(label, renderer)
        if label.get_visible() and label.get_text():
            drawn.append((label.get_text(), Text.get_window_extent(label, renderer).extents))

    with mock.patch.object(Text, "draw", noted):
        figure_bytes(figure, "png")
    return list({(words, *box.round(3)): (words, box) for words, box in drawn}.values())


def overlapping(labels):
    boxes = np.array([box for _, box in labels])
    covers = ((boxes[:, None, :2] < boxes[:, 2:]) & (boxes[:, None, 2:] > boxes[:, :2])).all(axis=2)
    return [(labels[a][0], labels[b][0]) for a, b in np.argwhere(np.triu(covers, 1))]


@pytest.mark.parametrize("count", [1, 2, 49])
def test_every_qubit_is_named_and_no_label_covers_another(count):
    labels = written(chip_sheet(count).plot())
    assert overlapping(labels) == []
    assert sum("GHz" in words for words, _ in labels if words.startswith("Ja")) == (
        2 * count if count > 1 else 1
    )


def test_labels_give_way_where_all_pairs_are_coupled():
    names = [f"a_module.transmon{k}.J" for k in range(7)]
    values = [value("f01", (name,), 5e9, 1) for name in names]
    values += [value("zz", pair, -123456, 1) for pair in combinations(names, 2)]
    assert overlapping(written(sheet_of(values).plot())) == []


def test_the_readout_of_each_qubit_stands_over_its_name():
    sheet = chip_sheet(4)
    axes = sheet.plot().axes[2]
    names = [each.get_text() for each in axes.get_xticklabels()]
    lines = {line.get_label(): line.get_data() for line in axes.lines}
    for label, name in [
        ("|chi|", "chi(Ja{0}, Tr{0})"),
        ("linewidth, other mode", "linewidth(Tp{0})"),
    ]:
        found = {names[k]: size for k, size in zip(*lines[label], strict=True)}
        assert found == pytest.approx(
            {f"Ja{k}": abs(sheet[name.format(k)]) / 1e6 for k in range(4)}
        )


def test_a_corner_qubit_whose_neighbours_are_paired_is_not_hidden_as_a_coupler():
    diagonal = [value(kind, ("Ja29", "Ja34"), 1e3, 1) for kind in ("g", "zz")]
    figure = sheet_of([*chip_sheet(36).values, *diagonal]).plot()
    assert any(each.get_text().startswith("Ja35\n") for each in figure.axes[0].texts)
