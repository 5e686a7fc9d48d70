"""The pictures of wavefunctions hold the numbers of an oscillator's closed form."""

import math

import numpy as np
import pytest

from tests.cli.running import TRANSMON, cqz
from tests.design.test_wavefunctions import distance, hermite

TANK = "elements: [C1 a 0 EC=0.5GHz, L1 a 0 EL=4GHz]"
#: The first has the length 1 and the frequency 4 GHz, and the second has 0.5 and 6.4 GHz.
TANKS = "elements: [C1 a 0 EC=0.5GHz, L1 a 0 EL=4GHz, C2 b 0 EC=0.2GHz, L2 b 0 EL=25.6GHz]"


def test_each_curve_stands_at_its_energy_over_the_potential(plot):
    (axes,) = plot("spectrum", TANK, "--wavefunctions", "--levels", 3, "--unit", "MHz").axes
    (x, U), *curves = (line.get_data() for line in axes.lines)
    assert pytest.approx(2000 * x**2 - 2000, abs=1e-3) == U
    height = (curves[0][1].max()) / hermite(0, x, 1.0).max()
    for n, (_, y) in enumerate(curves):
        assert distance((y - 4000 * n) / height, hermite(n, x, 1.0)) < 1e-6
    assert [each.get_text() for each in axes.texts] == ["0: ground", "1: L1:1", "2: L1:2"]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("phase of L1 (rad)", "energy / h (MHz)")


def test_each_panel_has_its_level_over_contours_of_the_potential(plot):
    *panels, _ = plot("spectrum", TANKS, "--wavefunctions", "--levels", 3).axes
    for panel, (m, n) in zip(panels, [(0, 0), (1, 0), (0, 1)], strict=True):
        mesh, contours = panel.collections
        x, y = np.moveaxis(mesh.get_coordinates(), -1, 0)
        expected = hermite(m, x, 1.0) * hermite(n, y, 0.5)
        assert distance(mesh.get_array(), expected / np.abs(expected).max()) < 1e-6
        assert panel.get_title().endswith(f", {4 * m + 6.4 * n:g} GHz")
        x, y = contours.get_paths()[1].vertices.T
        assert 2 * x**2 + 12.8 * y**2 - 5.2 == pytest.approx(contours.levels[1], abs=0.05)


def test_an_imaginary_part_is_dashed(plot):
    box = "elements: [J1 q 0 EJ=1GHz EC=1GHz ng=0.25]"
    (axes,) = plot("spectrum", box, "--wavefunctions", "--levels", 1).axes
    _, real, imaginary = axes.lines
    assert imaginary.get_linestyle() == "--"
    ends = real.get_ydata()[[0, -1]] + 1j * imaginary.get_ydata()[[0, -1]]
    assert np.angle(ends[1] / ends[0]) == pytest.approx(-math.pi / 2)


def test_the_option_needs_a_picture_and_few_variables(tmp_path):
    assert "Add --plot" in cqz("spectrum", "-", "--wavefunctions", stdin=TRANSMON, code=2).stderr
    three = cqz("example", "tunable_coupler").stdout
    found = cqz(
        "spectrum", "-", "--wavefunctions", "--plot", tmp_path / "a.png", stdin=three, code=3
    )
    assert "one or two variables" in found.stderr
    assert not list(tmp_path.iterdir())
