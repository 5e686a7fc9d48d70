"""Each command that solves or prints one input."""

import json
import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy.special import mathieu_a, mathieu_b

from cqz import __version__
from cqz.netlist import FORMATS
from tests.cli.running import (
    REFERENCE,
    TANK,
    TRANSMON,
    cqz,
    objects,
    plasma,
    resonance,
    rows,
    write,
)

PAPER_OMEGA = [0.434761, 0.73029, 1.20569, 2.61227]


def test_version_and_help():
    assert cqz("--version").stdout == f"cqz {__version__}\n"
    words = cqz("analyze", "--help").stdout
    assert all(name in words for name in FORMATS)


def test_transmon_in_each_format():
    path = write("q.yaml", TRANSMON)
    (result,) = objects("analyze", path)
    (mode,) = result["modes"]
    assert (result["format"], result["name"], result["source"]) == ("cqz.analysis/1", "q", path)
    assert mode["frequency_hz"] == approx(plasma(), rel=1e-12)
    assert mode["anharmonicity_hz"] == approx(-250e6, rel=1e-12)
    assert mode["dressed_frequency_hz"] == approx(plasma() - 250e6, rel=1e-12)
    assert mode["participation"] == approx({"J1": 1, "J1.C": 1})
    assert mode["phase_zpf"] == approx({"J1": (2 * 0.25 / 15) ** 0.25})
    (row,) = rows("analyze", path)
    assert float(row["frequency_hz"]) == mode["frequency_hz"]
    table = cqz("analyze", path).stdout
    assert re.search(r"0 +J1 +5.477226 GHz +5.227226 GHz +-250.00 MHz", table)
    assert "5477.226 MHz" in cqz("analyze", path, "--unit", "mhz").stdout


def test_the_papers_circuit_prints_in_radians_per_second():
    table = cqz("analyze", "-", stdin=cqz("example", "black_box").stdout).stdout
    printed = re.findall(r"^ +\d +\w+ +([\d.]+) rad/s", table, re.MULTILINE)
    assert list(map(float, printed)) == approx(PAPER_OMEGA, rel=5e-6)


@pytest.mark.parametrize("command", ["analyze", "matrices", "hamiltonian"])
def test_tables_are_ascii_and_fit_the_page(command):
    for name in ("black_box", "coupler_with_readout", "circulator_transmons", "wide_range"):
        table = cqz(command, REFERENCE / f"{name}.yaml", "--detail").stdout
        wide = [line for line in table.splitlines() if len(line) > 80 and name not in line]
        assert table.isascii() and not wide


def test_bias_and_free_particles_are_told():
    netlist = "elements: [J1 q 0 EJ=10GHz EC=200MHz, J2 q 0 EJ=10GHz flux=0.25]"
    table = cqz("analyze", "-", stdin=netlist).stdout
    assert f"equilibrium phase (rad): J1 {-math.pi / 4:.4f}, J2 {math.pi / 4:.4f}" in table
    assert "free particle: the charge of" in cqz("analyze", REFERENCE / "series_lcc.yaml").stdout


def test_no_oscillator_is_an_answer():
    netlist = "elements: [C1 a 0 1fF, C2 a 0 2fF]"
    assert "no oscillator" in cqz("analyze", "-", "--plot", "none.png", stdin=netlist).stdout
    assert objects("analyze", "-", stdin=netlist)[0]["modes"] == []


def test_options_reach_the_solver():
    path = write("t.yaml", TANK + "  - C2 b 0 400fF\n  - L2 b 0 10nH\n")

    def frequencies(*options):
        return [mode["frequency_hz"] for mode in objects("analyze", path, *options)[0]["modes"]]

    assert frequencies("--modes", 1) == approx([resonance() / 2])
    assert frequencies("--modes", 1, "--near", "5GHz") == approx([resonance()])
    assert frequencies("-p", "c=1fF", "-p", "C=25fF")[1] == approx(2 * resonance())
    opened = objects("analyze", REFERENCE / "black_box.yaml", "--open-junctions")[0]
    assert opened["sectors"] == {"oscillators": 2, "free": 2, "nondynamical": 2}


def test_matrices_in_each_format():
    path = write("t.yaml", TANK)
    cqz("matrices", path, "-o", "m.npz")
    with np.load("m.npz") as saved:
        assert list(saved["flux_coordinates"]) == ["C1"]
        assert saved["omega"] == approx([2 * math.pi * resonance()])
        assert objects("matrices", path)[0]["H"] == saved["H"].tolist()
    entries = {(r["matrix"], r["row"]): float(r["value"]) for r in rows("matrices", path)}
    assert (entries["C", "C1"], entries["L", "L1"]) == approx((100e-15, 10e-9), rel=1e-12, abs=0)


def test_williamson_of_the_isotropic_oscillator():
    path = write("h.txt", "4 0 0 0\n0 4 0 0\n0 0 1 0\n0 0 0 1\n")
    (result,) = objects("williamson", path, "--invariants")
    S = np.array(result["S"])
    assert result["omega"] == approx([2, 2])
    assert S.T @ np.diag([4, 4, 1, 1]) @ S == approx(2 * np.eye(4))
    assert len(result["invariants"]["quadratic"]) == 4
    assert "4 quadratic invariants" in cqz("williamson", path, "--invariants").stdout
    omega = [r["value"] for r in rows("williamson", path, "--invariants") if r["matrix"] == "omega"]
    assert list(map(float, omega)) == approx([2, 2])
    cqz("williamson", path, "--invariants", "-o", "w.npz")
    with np.load("w.npz") as saved:
        assert saved["quadratic"].shape == (4, 4, 4)


def test_a_printed_invariant_has_the_right_factors():
    table = cqz("williamson", "-", "--invariants", stdin="4 1\n1 1\n").stdout
    assert "= 2 x0^2 + 1 x0 x1 + 0.5 x1^2" in table


def test_an_indefinite_matrix_is_an_error_that_names_its_file():
    assert cqz("williamson", write("h.txt", "1 0\n0 -1\n"), code=2).stderr.startswith("h.txt")


def test_black_box_hamiltonian():
    path = write("q.yaml", TRANSMON)
    (cosine,) = objects("hamiltonian", path)[0]["cosines"]
    assert math.hypot(*cosine["coefficients"][0]) == approx((2 * 0.25 / 15) ** 0.25)
    assert cosine["quartic_hz"] == approx(-15e9 / 24)
    terms = {row["term"]: float(row["real"]) for row in rows("hamiltonian", path)}
    assert (terms["energy_hz"], terms["frequency_hz"]) == approx((15e9, plasma()))
    assert "U = -15.00000 GHz cos(phi)" in cqz("hamiltonian", path).stdout


def test_two_tier_hamiltonian():
    command = ("hamiltonian", write("q.yaml", TRANSMON), "--route", "two-tier")
    (result,) = objects(*command)
    assert result["charging_hz"] == [[approx(250e6)]]
    assert result["variables"][0]["kind"] == "periodic"
    assert "EC_0,0 = 250.000 MHz" in cqz(*command).stdout
    assert {"charging_hz", "winding"} <= {row["term"] for row in rows(*command)}


def test_spectrum_has_mathieus_levels():
    path, q = write("q.yaml", TRANSMON), 15 / (2 * 0.25)
    exact = 250e6 * (np.array([mathieu_b(2, q), mathieu_a(2, q)]) - mathieu_a(0, q))
    (result,) = objects("spectrum", path, "--levels", 3, "--tol", "1kHz", "--matrix-elements", "J1")
    assert result["converged"] is True
    assert [level["energy_hz"] for level in result["levels"]] == approx([0, *exact], abs=1e3)
    assert result["dressed"][0]["anharmonicity_hz"] == approx(exact[1] - 2 * exact[0], abs=3e3)
    assert "charge" in {operator["quantity"] for operator in result["matrix_elements"]}
    assert float(rows("spectrum", path)[1]["energy_hz"]) == approx(exact[0], abs=1e4)
    assert f"{exact[0] / 1e9:.4f}"[:-1] in cqz("spectrum", path, "--matrix-elements", "J1").stdout


def test_convert_keeps_the_circuit():
    deck = write("tank.cir", "tank\nC1 a 0 100f\nL1 a 0 10n\nR1 a 0 1meg\n.end\n")
    assert "R1 a 0 1Mohm" in cqz("convert", deck).stdout
    cqz("convert", deck, "--resistors", "open", "--strict", "-o", "tank.yaml", code=3)
    assert "R1" in cqz("convert", deck, "--resistors", "open", "-o", "tank.yaml").stderr
    assert objects("analyze", "tank.yaml")[0]["modes"][0]["frequency_hz"] == approx(resonance())


def test_examples():
    assert re.search(r"^transmon_readout +A transmon", cqz("example").stdout, re.MULTILINE)
    landau = cqz("williamson", "-", "--format", "json", stdin=cqz("example", "landau").stdout)
    assert json.loads(landau.stdout)["sectors"]["nondynamical"] == 1
    assert "Did you mean black_box?" in cqz("example", "blackbox", code=2).stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "analyze t.yaml -p C",
        "analyze t.yaml -p Cx=1fF",
        "analyze t.yaml --near 6",
        "analyze t.yaml --modes 0",
        "analyze t.yaml --from word",
        "analyze - -",
        "analyze t.yaml --plot x.jpeg",
        "analyze t.yaml t.yaml --plot x.png",
        "spectrum t.yaml --tol=-1kHz",
        "spectrum t.yaml --max-memory 2",
        "spectrum t.yaml --format csv --matrix-elements L1",
        "matrices t.yaml -o m.npz --format csv",
        "matrices .",
        "check t.yaml --levels 3",
        "check t.yaml --rtol nan",
        "check - --update",
        "sweep t.yaml C=1fF,2fF --levels 3",
        "sweep t.yaml C=1fF,2fF --spectrum --modes 1",
        "sweep t.yaml C=1fF,2fF --spectrum --levels 1000000000 -j 2",
        "sweep t.yaml C=1fF,2fF --seed 0",
        "sweep t.yaml C=1fF,2fF --resume",
        "sweep t.yaml C=1fF,2fF L1=1nH,2nH L1.flux=0,1 --plot x.png",
    ],
)
def test_bad_usage_is_explained(arguments):
    write("t.yaml", TANK)
    result = cqz(*arguments.split(), code=2)
    assert result.stderr and not result.stdout
