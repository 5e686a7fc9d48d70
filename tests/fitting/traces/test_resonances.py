"""Fits of traces that are made from the closed form, so that the truth is known."""

from collections import Counter

import numpy as np
import pytest
from scipy.signal import lfilter

import cqz
from tests.benchmarks.random_traces import line, trial

pytestmark = pytest.mark.filterwarnings("ignore::cqz.CqzWarning")

F0 = 6e9
F = F0 + np.linspace(-4e6, 4e6, 301)


def measured(S, noise=0.003, f=F, seed=0):
    rough = np.random.default_rng(seed).normal(size=(len(f), 2)) @ [noise, 1j * noise]
    return f, 30 * np.exp(-2j * np.pi * f * 70e-9) * (S + rough)


def codes(result):
    return [each.code for each in result.warnings]


def holds(found, **truths):
    return all(abs(getattr(found, k) - v) < 3.5 * found.uncertainties[k] for k, v in truths.items())


@pytest.mark.parametrize("geometry", ["notch", "reflection"])
@pytest.mark.parametrize("convention", [np.asarray, np.conj])
def test_a_clean_trace_gives_its_own_values(geometry, convention):
    f, S = measured(line(F, geometry, F0, 4e4, 1e4, 0.4) * np.exp((F - F0) / 5e7), noise=0)
    result = cqz.resonances((f, convention(S)))
    (found,) = result.resonances
    assert result.geometry == geometry
    values = found.linewidth_hz, found.Q_loaded, found.Q_internal, found.Q_coupling
    assert (*values, found.asymmetry_rad) == pytest.approx((7.5e5, 8e3, 4e4, 1e4, 0.4), rel=1e-7)
    assert found.frequency_hz == pytest.approx(F0, abs=0.1)


def test_transmission_tells_only_the_loaded_q():
    result = cqz.resonances(measured(line(F, "transmission", F0, 4e4, 1e4) + 0.02j))
    (found,) = result.resonances
    assert result.geometry == "transmission" and holds(found, Q_loaded=8e3, frequency_hz=F0)
    assert found.Q_internal is found.Q_coupling is found.uncertainties["Q_internal"] is None


def test_stated_deviations_are_the_true_ones():
    counts, errors = Counter(), []
    for seed in range(18):
        own, found = trial("plain", seed)
        counts.update(own)
        errors += [error for name, error in found if name != "linewidth_hz"]
    assert (counts["found"], counts["false"]) == (18, 0)
    # The root mean square of some 45 independent normal errors is 1 +- 0.11.
    assert 0.73 < np.sqrt(np.mean(np.square(errors))) < 1.27


def test_noise_and_ripple_are_no_resonance():
    rng = np.random.default_rng(3)
    drift = lfilter([0.01], [1, -0.8], rng.normal(size=(len(F), 2)) @ [1, 1j])
    ripple = 0.05 * np.exp(2j * np.pi * (F - F0) / 5e6)
    traces = [measured(level, 0.1, seed=seed) for seed in range(8) for level in (0, 1)]
    for trace in [*traces, measured(1 + drift), measured(1 + ripple), measured(0, 0)]:
        result = cqz.resonances(trace)
        assert not result.resonances and codes(result) == ["no-resonance"]


def test_stitched_segments_in_any_order():
    centres = [5.8e9, 6e9, 6.002e9]
    parts = [np.linspace(5.7e9, 6.1e9, 401), *(c + np.linspace(-2e6, 2e6, 101) for c in centres)]
    f = np.concatenate(parts)
    f, S = measured(np.prod([line(f, "notch", c, 5e4, 2e4, 0.2) for c in centres], axis=0), f=f)
    found = cqz.resonances((f, S), "notch").resonances
    for each, centre in zip(found, centres, strict=True):
        assert holds(each, frequency_hz=centre, Q_internal=5e4, Q_coupling=2e4)
    order = np.random.default_rng(0).permutation(len(f))
    assert cqz.resonances((f[order], S[order]), "notch").resonances == found


def test_segments_with_their_own_gain():
    gain = np.where(np.abs(F - F0) > 1.5e6, 1.03 * np.exp(0.03j), 1)
    even, stepped = (
        cqz.resonances(measured(line(F, "notch", F0, 4e4, 1e4) * each), "notch")
        for each in (1, gain)
    )
    (found,) = stepped.resonances
    assert holds(found, frequency_hz=F0, Q_internal=4e4, Q_coupling=1e4) and not codes(stepped)
    assert found.uncertainties["Q_loaded"] < 2 * even.resonances[0].uncertainties["Q_loaded"]


def test_smoothing_does_not_shrink_the_uncertainty():
    """A running mean of the noise over five points leaves its slow part, which is what counts."""
    noise = np.random.default_rng(1).normal(size=(len(F) + 4, 2)) @ [0.02, 0.02j]
    rough, smooth = (
        cqz.resonances((F, line(F, "notch", F0, 4e4, 1e4) + each), "notch")
        for each in (noise[2:-2], np.convolve(noise, np.full(5, 0.2), "valid"))
    )
    spreads = [each.resonances[0].uncertainties["Q_loaded"] for each in (rough, smooth)]
    assert spreads[1] == pytest.approx(spreads[0], rel=0.3)
    assert (codes(rough), codes(smooth)) == ([], ["correlated-residuals"])


def test_a_line_that_is_no_circle_is_one_rough_resonance():
    jumped = F + 1.5e5 * np.sign(F - F0 + 1e5)
    result = cqz.resonances(measured(line(jumped, "notch", F0, 4e4, 1e4)), "notch")
    assert len(result.resonances) == 1 and "rough-fit" in codes(result)


def test_loss_that_does_not_show_has_only_a_bound():
    result = cqz.resonances(measured(line(F, "notch", F0, 1e8, 1e4), 0.03), "notch")
    (found,) = result.resonances
    assert found.Q_internal is None and 1e5 < found.Q_internal_at_least < 1e8
    assert holds(found, Q_coupling=1e4) and codes(result) == ["unresolved-loss"]


def test_a_wrong_geometry_gives_no_negative_q():
    result = cqz.resonances(measured(line(F, "reflection", F0, 4e4, 1e4)), "notch")
    assert result.resonances[0].Q_internal is None and codes(result) == ["wrong-geometry"]


def test_a_glitch_is_no_resonance():
    result = cqz.resonances(measured(line(F, "notch", F0, 4e4, 1e4) + 0.3 * (F == F[70])), "notch")
    (found,) = result.resonances
    assert holds(found, Q_internal=4e4) and codes(result) == ["stray-points"]


@pytest.mark.parametrize(
    "trace", [3, (F, F), (F, F[1:] + 0j), (F, np.nan * 1j * F), ([], F[:0] * 1j)]
)
def test_bad_arrays_are_refused(trace):
    with pytest.raises(cqz.InputError):
        cqz.resonances(trace)
