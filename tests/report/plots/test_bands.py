"""The pictures, tables and records of bands hold the edges of a grid in the Landau gauge."""

from fractions import Fraction

import numpy as np
import pytest

from tests.cli.running import cqz, objects
from tests.quantum.magnetic_cell import ONE_QUANTUM, cell_of, edges_of

PAIR = "elements: [J1 a 0 EJ=3GHz C=10fF, J2 b 0 EJ=2GHz C=10fF, G1 a 0 b 0 4302.134577]"
EXPECTED = cell_of(Fraction(3, 2)).subbands(2)


def bars(collection):
    """A row of left, bottom, right and top for each."""
    return np.array([each.get_extents().extents for each in collection.get_paths()])


def test_json_has_the_bands_and_their_lower_edges_as_levels():
    (record,) = objects("spectrum", "-", "--levels", "2", stdin=PAIR)
    assert [set(each) for each in record["bands"]] == [
        {"low_hz", "high_hz", "error_hz", "subbands"}
    ] * 2
    assert np.array([e["subbands"] for e in record["bands"]]) == pytest.approx(EXPECTED, abs=1e4)
    edges = [[each["low_hz"], each["high_hz"]] for each in record["bands"]]
    assert np.array(edges) == pytest.approx(edges_of(EXPECTED), abs=1e4)
    assert [each["energy_hz"] for each in record["levels"]] == [low for low, _ in edges]
    assert (record["method"], record["flux_per_cell"]) == ("magnetic-bands", 1.5)


def test_csv_has_the_upper_edges_last():
    head, *rows = cqz(
        "spectrum", "-", "--levels", "2", "--format", "csv", stdin=PAIR
    ).stdout.split()
    assert head.endswith(",warnings,band_high_hz")
    highs = [float(row.rpartition(",")[2]) for row in rows]
    assert highs == pytest.approx(EXPECTED[:, -1, 1], abs=1e4)


def test_a_table_has_both_edges_and_on_request_the_subbands():
    table = cqz("spectrum", "-", "--levels", "2", "--detail", stdin=PAIR).stdout
    rows = [line.split() for line in table.splitlines()]
    assert ["1", "1.998143", "GHz", "4.859169", "GHz", "2.8610", "GHz"] in [e[:7] for e in rows]
    assert ["1", "4.052450", "GHz", "4.859169", "GHz"] in rows
    assert max(map(len, table.splitlines())) <= 80


def test_a_spectrum_draws_each_subband(plot):
    (axes,) = plot("spectrum", PAIR, "--levels", "2").axes
    drawn = np.array([bars(each)[:, [1, 3]] for each in axes.collections])
    assert drawn == pytest.approx(EXPECTED / 1e9, abs=1e-5)


def test_flat_bands_have_their_labels_under_their_numbers(plot):
    deep = "elements: [J1 a 0 EJ=15GHz C=80fF, J2 b 0 EJ=12GHz C=80fF, G1 a 0 b 0 50]"
    (axes,) = plot("spectrum", deep, "--levels", "2").axes
    assert [each.get_text() for each in axes.get_xticklabels()] == ["0\nground", "1\nJ2:1"]


def test_a_sweep_over_the_resistance_draws_the_butterfly_though_it_is_not_converged(plot):
    values = ",".join(str(ONE_QUANTUM / flux) for flux in (1.5, 1.2345678, 2.0))
    (axes,) = plot("sweep", PAIR, f"G1={values}", "--spectrum", "--levels", "1", code=3).axes
    drawn = bars(*axes.collections)
    columns = [drawn[drawn[:, 0] == left][:, [1, 3]] for left in np.unique(drawn[:, 0])]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("G1 (kohm)", "energy / h (MHz)")
    assert columns[0] == pytest.approx(cell_of(2).subbands(1)[0] / 1e6, abs=0.01)
    assert columns[1] == pytest.approx(EXPECTED[0] / 1e6, abs=0.01)
    assert len(columns[2]) > 3
