"""The map of a chip has its links where the lattice has them, in the colours of their values."""

import numpy as np
import pytest

from tests.circuits import coupler_lattice
from tests.cli.running import objects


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
