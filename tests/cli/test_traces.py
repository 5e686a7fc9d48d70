"""`cqz resonances`, and the other commands' answer to a measured trace."""

from pathlib import Path

import numpy as np
import pytest

from tests.benchmarks.random_traces import line
from tests.cli.running import cqz, objects, rows, write

F = 6e9 + np.linspace(-3e6, 3e6, 101)
NOISE = np.random.default_rng(0).normal(size=(101, 2)) @ [1e-3, 1e-3j]
S = 5 * (line(F, "notch", 6e9, 3e4, 1e4) + NOISE)


def two_port(name, S21=S, f=F):
    lines = (f"{x} 0 0 {z.real} {z.imag} 0 0 0 0\n" for x, z in zip(f, S21, strict=True))
    write(name, "# Hz S RI R 50\n" + "".join(lines))
    return name


def test_json_and_the_plot():
    (found,) = objects("resonances", two_port("a.s2p"), "--plot", "a.svg")
    assert (found["format"], found["entry"], found["geometry"]) == (
        "cqz.resonances/1",
        "S21",
        "notch",
    )
    (own,) = found["resonances"]
    truth = {"frequency_hz": 6e9, "linewidth_hz": 8e5, "Q_loaded": 7500, "Q_internal": 3e4}
    for key, value in (truth | {"Q_coupling": 1e4}).items():
        assert abs(own[key] - value) < 3 * own["uncertainties"][key] < 0.01 * value
    assert Path("a.svg").stat().st_size


def test_a_folder_has_a_row_for_every_trace():
    Path("run").mkdir()
    two_port("run/a.s2p")
    two_port("run/b.s2p", 1 + NOISE)
    write("run/c.csv", "nothing\n")
    first, second = rows("resonances", "run", code=2)
    assert float(first["Q_coupling"]) == pytest.approx(1e4, rel=0.01)
    assert (second["Q_loaded"], second["warnings"]) == ("", "no-resonance")
    cqz("resonances", "run/b.s2p", "--strict", code=3)


def test_other_commands_point_here():
    table = "".join(f"{x},{z.real},{z.imag}\n" for x, z in zip(F, S, strict=True))
    write("table.csv", "freq (Hz),re,im\n" + table)
    for name in (two_port("gain.s2p"), two_port("unsorted.s2p", S / 9, F[::-1]), "table.csv"):
        write(
            "chip.yaml",
            f"elements: [{{name: N, type: touchstone, file: {name}, ports: [[a, 0], [b, 0]]}}]",
        )
        for given in (name, "chip.yaml"):
            (error,) = objects("analyze", given, code=2)
            assert "cqz resonances" in error["remedy"]
