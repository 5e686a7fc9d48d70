import numpy as np
import pandas
import pytest

import cqz
from tests.circuits import codes
from tests.cli.running import TANK, resonance
from tests.fitting.fluxonium import levels

tank_frequency = np.vectorize(resonance)


def test_a_grid_has_an_axis_for_each_range():
    found = cqz.sweep(cqz.loads(TANK), {"C": [1e-13, "200fF"], "L1": "1nH:3nH:3"}, "f01(L1)")
    expected = tank_frequency(np.array([1e-9, 2e-9, 3e-9]), np.array([[1e-13], [2e-13]]))
    assert (np.abs(found["F01( l1 )"] - expected) <= found.errors["f01(L1)"] + 1e-4).all()
    frame = pandas.DataFrame(found.to_dict())
    assert list(frame) == ["C", "L1", "f01(L1)", "error.f01(L1)"]
    np.testing.assert_allclose(frame["f01(L1)"], tank_frequency(frame["L1"], frame["C"]))


def test_levels_come_as_one_array():
    fluxes = np.linspace(0, 0.5, 30)
    found = cqz.sweep(cqz.example("fluxonium", flux=0.1), {"flux": fluxes}, levels=4)
    np.testing.assert_allclose(found.energies, levels(8.9e9, 2.5e9, 0.5e9, fluxes), atol=1e4)
    assert (found["flux"] == fluxes).all()
    assert list(found.errors) == ["level(1)", "level(2)", "level(3)"]


def test_values_from_loading_hold_through_a_sweep_of_modes():
    found = cqz.sweep(cqz.loads(TANK, L1="4nH"), "C=100fF,400fF")
    assert found["frequency(0)"] == pytest.approx(tank_frequency(4e-9, [1e-13, 4e-13]))


def test_a_circuit_made_in_python_is_swept_by_its_keys():
    made = cqz.Circuit(
        [cqz.Capacitor("C1", ("a", "0"), 1e-13), cqz.Inductor("L1", ("a", "0"), 1e-8)]
    )
    found = cqz.sweep(made, {"L1": np.array([1e-9, 4e-9])}, jobs=2)
    assert found["frequency(0)"] == pytest.approx(tank_frequency([1e-9, 4e-9]))


def test_a_point_that_fails_leaves_a_gap_and_a_warning():
    with pytest.warns(cqz.CqzWarning, match="At 1 of 3 points, first at point 0"):
        found = cqz.sweep(cqz.loads(TANK), {"C": [-1e-13, 1e-13, 4e-13]}, ["frequency(0)"])
    assert np.isnan(found["frequency(0)"]).tolist() == [True, False, False]
    assert codes(found) == {"bad-value"}
    assert "failed: bad-value" in repr(found)


def test_a_spread_has_its_verdicts():
    tank = cqz.loads(f"{TANK}expect: {{frequencies: [{resonance()} Hz +- 1%]}}")
    found = cqz.sweep(tank, {"C": "~2%"}, samples=50, seed=3)
    assert (
        found.passed == (np.abs(tank_frequency(1e-8, found["C"]) / resonance() - 1) <= 0.01)
    ).all()
    assert f"({found.passed.sum()} of 50)" in str(found)


@pytest.mark.parametrize(
    ("ranges", "options", "code"),
    [
        ({}, {}, "bad-sweep"),
        ({"C": []}, {}, "bad-sweep"),
        ({"C": [[1e-13]]}, {}, "bad-sweep"),
        ({"C": [None]}, {}, "bad-sweep"),
        ({"C": [np.nan]}, {}, "bad-value"),
        ({"D": [1]}, {}, "unknown-parameter"),
        ("C=1fF,2fF", {"quantities": ["f01(J9)"]}, "unknown-mode"),
        ("C=1fF,2fF", {"quantities": ["f01(L1)"], "levels": 3}, "bad-argument"),
        ("C=1fF,2fF", {"samples": 3}, "bad-argument"),
        ("C=1fF,2fF", {"levels": 0}, "bad-argument"),
    ],
)
def test_bad_requests(ranges, options, code):
    with pytest.raises(cqz.InputError) as caught:
        cqz.sweep(cqz.loads(TANK), ranges, **options)
    assert caught.value.code == code
