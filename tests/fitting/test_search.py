"""Which points a search descends from."""

import numpy as np

from cqz.fitting.search import _is_lowest_around


def test_a_point_on_a_slope_is_no_start_although_its_two_nearest_neighbours_lie_uphill():
    places = np.array([[0.0], [1.0], [1.1], [1.2], [-2.0]])
    costs = (places[:, 0] ** 2).tolist()
    assert [k for k in range(5) if _is_lowest_around(k, places, costs)] == [0]
