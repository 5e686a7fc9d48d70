"""No command writes over a file that its run reads, or over one that is read-only."""

import ntpath
import os
import shutil
from pathlib import Path

import pytest

from cqz.netlist.editing import editor
from tests.cli.running import TANK, cqz, start, write

FAULTS = Path(__file__).parents[1] / "faults"


@pytest.fixture
def matrix():
    for name in ("cap.yaml", "cap.csv"):
        shutil.copyfile(FAULTS / name, name)
    yield
    assert Path("cap.csv").read_bytes() == (FAULTS / "cap.csv").read_bytes()
    assert not [name for name in os.listdir() if name.endswith((".tmp", ".journal", ".partial"))]


@pytest.mark.parametrize(
    "command",
    [
        *("quantities", "analyze", "spectrum", "coherence", "hamiltonian", "matrices", "check"),
        "convert",
        "response {} 5GHz:6GHz:3",
        "sweep {} Cr=300fF,400fF",
        "fit {} --vary Lr --target f01(Lr)=7GHz",
        "sensitivity",
    ],
)
def test_a_matrix_that_the_netlist_names(command, matrix):
    words = (command if "{}" in command else f"{command} {{}}").format("cap.yaml").split()
    assert "cap.csv is an input" in cqz(*words, "-o", "./cap.csv", code=2).stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_netlist_of_a_batch_names_it(jobs, matrix):
    cqz("analyze", write("a.yaml", TANK), "cap.yaml", "a.yaml", "-j", jobs, "-o", "cap.csv", code=2)


def test_under_another_name_and_by_another_option(matrix):
    os.link("cap.csv", "same.png")
    cqz("analyze", "cap.yaml", "--plot", "same.png", code=2)
    cqz("draw", "cap.yaml", "-o", "same.png", code=2)
    cqz("check", "cap.yaml", "--junit", "cap.csv", code=2)


def test_a_netlist_that_fails_before_it_reads_the_matrix(matrix):
    write("cap.yaml", "name: [never closed\n" + Path("cap.yaml").read_text())
    said = cqz("analyze", write("a.yaml", TANK), "cap.yaml", "-o", "cap.csv", code=2).stderr
    assert "cap.csv may be an input" in said
    assert said.count("cap.yaml:") == 2
    cqz("check", "cap.yaml", "--junit", "cap.csv", code=2)


def test_a_comment_names_no_input():
    write("out.json", "old")
    broken = write("a.yaml", "# results go to out.json\nelements: [")
    cqz("analyze", write("b.yaml", TANK), broken, "--format", "json", "-o", "out.json", code=2)
    assert "b.yaml" in Path("out.json").read_text()


def test_an_include_of_an_include():
    write("deck.cir", "* tank\n.include parts/first.inc\nC1 a 0 100f\n")
    write("parts/first.inc", ".include second.txt\n")
    inner = write("parts/second.txt", "L1 a 0 10n\n")
    cqz("analyze", "deck.cir", "-o", inner, code=2)
    assert Path(inner).read_text() == "L1 a 0 10n\n"


def test_network_data():
    for name in ("narrow_band.yaml", "narrow_band.s1p"):
        shutil.copyfile(FAULTS / name, name)
    cqz("response", "narrow_band.yaml", "6GHz:7GHz:3", "-o", "narrow_band.s1p", code=2)
    assert Path("narrow_band.s1p").read_bytes() == (FAULTS / "narrow_band.s1p").read_bytes()


def test_a_baseline():
    cqz("check", "--update", write("t.yaml", TANK))
    stored = Path("t.baseline.json").read_text()
    cqz("check", "t.yaml", "-o", "t.baseline.json", code=2)
    cqz("check", ".", "--junit", "t.baseline.json", code=2)
    assert Path("t.baseline.json").read_text() == stored


@pytest.mark.parametrize("command", ["analyze t.yaml", "sweep t.yaml C=1fF,2fF"])
def test_a_read_only_target(command):
    write("t.yaml", TANK)
    Path(write("old.csv", "kept")).chmod(0o444)
    assert "read-only" in cqz(*command.split(), "-o", "old.csv", code=2).stderr
    assert (Path("old.csv").read_text(), sorted(os.listdir())) == ("kept", ["old.csv", "t.yaml"])


@pytest.mark.parametrize(
    ("folder", "path"), [("C:\\out", "../chip/cap.csv"), ("D:\\out", "C:/chip/cap.csv")]
)
def test_a_named_file_stays_in_reach_across_windows_drives(folder, path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "path", ntpath)
        assert editor._path_from(folder, "C:\\chip\\cap.csv") == path


@pytest.mark.parametrize("name", ["x.z1p", "x.Y2P", "x.snp"])
def test_no_table_is_saved_under_the_name_of_network_data(name):
    netlist = write("t.yaml", TANK + "  - R1 a 0 50\n")
    assert "S parameters" in cqz("response", netlist, "5GHz:6GHz:3", "-o", name, code=2).stderr
    assert not Path(name).exists()


@pytest.mark.parametrize("name", ["x.s2p", "x.png"])
def test_nor_under_that_of_a_picture_or_by_another_command(name):
    cqz("analyze", write("t.yaml", TANK), "-o", name, code=2)
    assert not Path(name).exists()


def test_a_netlist_behind_standard_input():
    with open(write("t.yaml", TANK)) as netlist:
        assert start("analyze", "-", "-o", "t.yaml", stdin=netlist).wait() == 2
    assert Path("t.yaml").read_text() == TANK
