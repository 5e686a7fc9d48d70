"""Lines and network data from the command line."""

from pathlib import Path
from unittest import mock

import pytest
from pytest import approx

from cqz.netlist.touchstone import element
from tests.cli.running import REFERENCE, cqz, objects, rows, write

FITTED = REFERENCE / "touchstone" / "hanger.yaml"
STUB = "params: {TD: 50 ps}\nelements:\n  - T1 a 0 Z0=50 TD={TD}\n"
#: A tank with Q = R sqrt(C / L) = 50, at 1 / (2 pi sqrt(L C)).
TANK = "elements:\n  - C1 a 0 25pF\n  - L1 a 0 25pH\n  - R1 a 0 50\n"


def frequencies(*arguments):
    (record,) = objects("analyze", *arguments)
    return [mode["frequency_hz"] for mode in record["modes"]]


@pytest.mark.parametrize("folder", ["lines", "touchstone"])
def test_the_references_hold(folder):
    assert "FAIL" not in cqz("check", REFERENCE / folder).stdout


def test_the_band_is_set_by_the_option_or_else_the_netlist():
    path = write("stub.yaml", STUB + "max_frequency: 30 GHz\n")
    assert frequencies(path) == approx([5e9, 15e9, 25e9])
    (record,) = objects("analyze", path, "--max-frequency", "10GHz")
    assert (record["band_hz"], record["sectors"], len(record["modes"])) == ([0, 1e10], None, 1)
    again = write("again.yaml", cqz("convert", path, "-p", "T1.TD=30ps").stdout)
    assert frequencies(again) == approx([0.25 / 30e-12, 0.75 / 30e-12])


def test_a_sweep_of_a_lines_delay():
    found = rows("sweep", write("stub.yaml", STUB), "TD=25ps:50ps:2", "-q", "frequency(T1)")
    assert [float(row["frequency(T1)"]) for row in found] == approx([1e10, 5e9])


def test_a_bare_file_has_its_resonances_with_matched_ports():
    cqz("response", write("tank.yaml", TANK), "4GHz:9GHz:201", "-o", "tank.s1p")
    (record,) = objects("analyze", "tank.s1p")
    (mode,) = record["modes"]
    assert mode["frequency_hz"] == approx(6.3661977e9 * (1 - 1e-4) ** 0.5)
    assert mode["linewidth_hz"] == approx(6.3661977e9 / 50)
    assert record["band_hz"] == [4e9, 9e9] and record["fit_errors"]["network"] < 1e-8


def test_convert_writes_the_fit_as_a_netlist_and_draws_it():
    cqz("convert", FITTED, "-o", "alone.yaml", "--plot", "fit.svg")
    assert "hanger.s3p" not in Path("alone.yaml").read_text()
    assert frequencies("alone.yaml") == approx(frequencies(FITTED), rel=1e-12)
    cqz("check", "alone.yaml")
    assert "largest error in S" in Path("fit.svg").read_text()


def test_a_sweep_fits_once():
    with (
        mock.patch.object(element, "_fit", element._fit.__wrapped__),
        mock.patch.object(element, "passive_fit", wraps=element.passive_fit) as fit,
    ):
        assert len(rows("sweep", FITTED, "J1.EJ=12GHz:16GHz:5", "-q", "frequency(J1)")) == 5
    assert fit.call_count == 1


def test_the_wrong_number_of_ports_is_an_error_at_the_element():
    data = FITTED.with_name("hanger.s3p")
    line = f"{{name: chip, type: touchstone, file: '{data}', ports: [[q, 0]]}}"
    error = cqz("analyze", write("chip.yaml", f"elements:\n  - {line}\n"), code=2).stderr
    assert "chip.yaml:2" in error and "the data has 3" in error
