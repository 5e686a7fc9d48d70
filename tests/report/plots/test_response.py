import numpy as np
from pytest import approx

#: A notch whose internal and coupling Qs are both 2e7 or so, and whose width is 700 Hz.
HANGER = """elements:
  - Rin a 0 50
  - Rout a 0 50
  - Cc a r 0.135fF
  - Cr r 0 400fF Q=2e7
  - Lr r 0 1.3nH
"""


def test_a_resonance_far_narrower_than_a_step_is_drawn_to_its_depth(plot):
    figure = plot("response", HANGER, "4GHz:8GHz:11")
    omega = 1 / np.sqrt(1.3e-9 * 400.135e-15)
    coupling = omega * 25 * 0.135e-15**2 / 400e-15
    depth = 20 * np.log10(5e-8 / (5e-8 + coupling))
    whole, _, close, _ = figure.axes
    assert [axes.lines[1].get_ydata().min() for axes in (whole, close)] == approx(
        [depth] * 2, abs=0.01
    )
    assert "Hz" in close.get_title()


def test_a_reflections_phase_turns_once_with_no_jump(plot):
    tank = "elements: [R1 a 0 50, Cc a r 10fF, Cr r 0 400fF, Lr r 0 1.3nH]"
    figure = plot("response", tank, "6GHz:8GHz:11")
    for axes in figure.axes[1::2]:
        degrees = np.asarray(axes.lines[0].get_ydata())
        assert np.abs(np.diff(degrees)).max() < 45
        assert degrees[0] - degrees[-1] == approx(360, abs=25)
