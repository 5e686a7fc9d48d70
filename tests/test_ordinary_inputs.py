"""Files and calls as users write them, which must be read rightly or refused with their cause."""

import math
import os
import subprocess
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import cqz
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.decoding import Text
from cqz.netlist.tables.measurements import read_measurements
from tests.circuits import circuit, codes
from tests.cli.running import ROOT
from tests.cli.running import cqz as run
from tests.netlist.support import refusal

FAULTS = Path(__file__).parent / "faults"
QUARTER_WAVE = 1 / (4 * 4.2e-3 * math.sqrt(0.41e-6 * 164e-12))


def points(text):
    return read_measurements(Text(text, "t.csv"), Adjustable.of(FAULTS / "fluxonium.yaml").lookup)


@pytest.mark.parametrize(
    "head",
    [
        "frequency (GHz),bias (V)",
        "frequency [GHz]; bias [V]",
        "f01(GHz)\tbias(V)",
        "frequency (GHz) bias (V)",
        "freq/GHz,bias/V",
        '"frequency (GHz)","bias (V)"',
    ],
)
def test_the_frequency_may_come_first(head):
    (delimiter,) = [each for each in ",;\t" if each in head] or " "
    (point,) = points(f"{head}\n5.25{delimiter}-0.2\n").points
    assert (point.frequency, point.setting) == (5.25e9, (-0.2,))


def test_a_bare_unit_stays_with_its_heading_among_spaces():
    (point,) = points("freq GHz bias mV\n5.25 200\n").points
    assert (point.frequency, point.setting) == (5.25e9, (0.2,))


@pytest.mark.parametrize(
    "row", ["#DIV/0!,5.1", "0.1, #WERT!", '"#REF!",5.1', "#N/A,5.1", "Err:502,5"]
)
def test_a_failed_formula_is_no_comment(row):
    found = points(f"bias (V),frequency (GHz)\n#NOTE 3\n{row}\n0.2,5.2 # fine\n")
    assert [each.line for each in found.points] == [4]
    assert (codes(found), "on line 3." in found.warnings[0].message) == ({"skipped-rows"}, True)


def test_a_gap_between_tabs_and_a_heading_in_capitals():
    found = points("F01 (GHZ)\tF02 (GHZ)\tBIAS (MV)\n5.3\t7.9\t-200\n5.4\t\t200\n")
    assert [each[:2] for each in found.points] == [
        ((-0.2,), 5.3e9),
        ((-0.2,), 7.9e9),
        ((0.2,), 5.4e9),
    ]


@pytest.mark.parametrize("missing", ["NaN", "#N/A"])
def test_a_first_row_with_no_frequency_is_not_taken_for_the_headings(missing):
    found = points(f"f (GHz),bias (V),transition\n{missing},0.1,0-1\n5.2,0.2,0-2\n")
    assert [each[:2] for each in found.points] == [((0.2,), 5.2e9)]


def on_data(name, more=""):
    element = f"{{name: chip, type: touchstone, file: '{FAULTS / name}', ports: [[q, 0]]{more}}}"
    return circuit(element, "J1 q 0 EJ=15GHz")


def test_palaces_ports_are_assumed_or_stated():
    """The data is that of the gallery's transmon_readout, seen from 100 ohm."""
    assert "assumed-impedance" in codes(cqz.quantities(on_data("port-S.csv")))
    found = cqz.quantities(on_data("port-S.csv", ", reference: 100"))
    assert (found["f01(J1)"], found.warnings) == (approx(5.13366e9, abs=5e3), ())


def test_a_bare_r_is_fifty_ohm_unless_reference_says_otherwise():
    (pad,), (halved,) = (
        on_data("bare_r.s1p", more).elements[0].at_infinity[0] for more in ("", ", reference: 100")
    )
    assert (pad, halved) == approx((80e-15, 40e-15), rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("name", "reference"),
    [("narrow_band.s1p", "100"), ("port-S.csv", "[50, 50]"), ("port-S.csv", "-5")],
)
def test_a_reference_that_cannot_be(name, reference):
    assert "reference" in str(refusal(on_data, name, f", reference: {reference}"))


def test_python_gets_the_warnings_of_a_fit_to_data():
    with pytest.warns(cqz.CqzWarning, match="assumed-impedance"):
        box = cqz.Touchstone("chip", [("q", "0")], FAULTS / "port-S.csv")
    assert "assumed-impedance" in codes(cqz.analyze(cqz.Circuit([box])))
    stated = cqz.Touchstone("chip", [("q", "0")], FAULTS / "port-S.csv", reference="100 ohm")
    assert stated.at_infinity[0][0] == approx(80e-15, rel=1e-3, abs=0)


@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
def test_waves_on_complex_impedances(waves, tmp_path):
    f, Z0 = np.linspace(4e9, 8e9, 41), np.array([50 + 20j, 30 - 10j])
    C = np.array([[90e-15, -5e-15], [-5e-15, 60e-15]])
    Z = np.linalg.inv(2j * np.pi * f[:, None, None] * C)
    scales = {"power": Z0.real**-0.5, "pseudo": Z0.real**0.5 / abs(Z0), "traveling": Z0**-0.5}
    scale, outgoing = np.diag(scales[waves]), np.diag(Z0.conj() if waves == "power" else Z0)
    S = scale @ (Z - outgoing) @ np.linalg.inv(scale @ (Z + np.diag(Z0)))
    lines = [f"! S-parameter uses the {waves} definition", "# Hz S RI R"]
    for frequency, matrix in zip(f, S, strict=True):
        lines.append(
            " ".join(map(repr, [float(frequency), *matrix.T.ravel().view(float).tolist()]))
        )
        lines.append("! Port Impedance 50 20 30 -10")
    (path := tmp_path / "pads.s2p").write_text("\n".join(lines))
    for data in (path, SimpleNamespace(f=f, s=S, z0=Z0, s_def=waves)):
        box = cqz.Touchstone("pads", [("a", "0"), ("b", "0")], data)
        np.testing.assert_allclose(box.at_infinity, C, rtol=1e-6)


@pytest.mark.parametrize("shunt", [[], ["Lq q 0 20nH"]])
@pytest.mark.parametrize("EJ", ["1GHz", "200GHz"])
def test_a_qubit_far_outside_the_datas_band_is_not_dropped_in_silence(EJ, shunt):
    data = (
        f"{{name: chip, type: touchstone, file: '{FAULTS / 'narrow_band.s1p'}', ports: [[q, 0]]}}"
    )
    assert "band-edge" in codes(cqz.analyze(circuit(data, f"J1 q 0 EJ={EJ}", *shunt)))


@pytest.mark.parametrize(("name", "format"), [("lossless_o", None), ("wrspice_line", "wrspice")])
def test_a_line_by_its_inductance_and_capacitance(name, format):
    found = cqz.analyze(cqz.load(FAULTS / f"{name}.cir", format))
    assert found.frequencies == approx([QUARTER_WAVE])


@pytest.mark.parametrize(
    "cards",
    [
        "T1 a 0 0 0 z0=50 l=0.41u len=4.2m",
        "T1 a 0 0 0 z0=50 c=164p len=4.2m",
        "T1 a 0 0 0 delay=34.44p c=164p len=4.2m",
        "O1 a 0 0 0 cpw len=4.2m\n.model cpw tra(l=0.41u c=164p len=1)",
        ".param d=4.2m\nO1 a 0 0 0 m\n.model m LTRA(nocontrol len={d} L=0.41u C=164p rel=1)",
        "X1 a cell\n.subckt cell p\nO1 p 0 0 0 m\n.ends\n"
        ".model m ltra l=0.41u c=164p len=4.2m truncnr",
    ],
)
def test_other_ways_to_give_that_line(cards):
    (line,) = cqz.loads(f"* a line\n{cards}\n", "wrspice").elements
    assert line.impedance_and_delay == approx((50, 1 / (4 * QUARTER_WAVE)), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("cards", "code"),
    [
        ("O1 a 0 0 0 m\n.model m ltra r=1 l=0.41u c=164p len=4m", "unsupported-element"),
        ("O1 a 0 0 0 other\n.model m ltra l=0.41u c=164p len=4m", "unknown-model"),
        ("O1 a 0 0 0 m\n.model m jj(icrit=1u)", "unknown-model"),
        ("T1 a 0 0 0 z0=50 l=0.41u c=164p", "duplicate-key"),
        ("T1 a 0 0 0 l=0.41u len=4m", "missing-key"),
        (
            ".param d=1\nX1 a cell\n.subckt cell p d=2\nO1 p 0 0 0 m\n.ends\n"
            ".model m ltra l=1n c=1p len={d}",
            "duplicate-name",
        ),
    ],
)
def test_a_line_that_cqz_cannot_take(cards, code):
    assert refusal(cqz.loads, f"* a line\n{cards}\n", "spice").code == code


def test_megahertz_in_a_deck_are_refused_with_their_cause():
    assert "MHz as millihertz" in run("analyze", FAULTS / "megahertz.cir", code=3).stderr


def test_a_ring_is_a_resonator_and_no_short():
    found = cqz.analyze(cqz.load(FAULTS / "ring.yaml"))
    assert ("shorted-element" in codes(found), found.frequencies[2]) == (False, approx(1 / 140e-12))
    assert "shorted-element" in codes(cqz.analyze(circuit("T1 0 0 Z0=50 TD=40ps")))


def test_a_long_cable_is_refused_at_once_where_it_cannot_fit(monkeypatch):
    monkeypatch.setattr("cqz.modes.damped.solver.BYTES_PER_ENTRY", 10**11)
    with pytest.raises(cqz.RefusalError, match="more than there is"):
        cqz.analyze(circuit("T1 a 0 Z0=50 TD=2ns", "R1 a 0 200"))


def test_a_long_line_behind_a_capacitor_has_the_roots_of_its_equation():
    found = cqz.analyze(circuit("T1 a 0 Z0=50 TD=2ns", "C1 a b 8fF", "R1 b 0 25"))
    s = 2j * np.pi * found.frequencies - np.pi * found.linewidths
    assert len(s) == 80
    assert np.abs(1 / np.tanh(s * 2e-9) + 50 / (25 + 1 / (s * 8e-15))).max() < 1e-7


SCRIPT = """
import cqz
{}
tank = cqz.Circuit([Tank("C1", ("a", "0"), 1e-13), cqz.Inductor("L1", ("a", "0"), 1e-8)])
print(*cqz.sweep(tank, {{"L1": [1e-8, 4e-8, 16e-8]}}, jobs=2)["frequency(0)"])
"""


def output_of_script(text, folder):
    (path := folder / "script.py").write_text(text)
    # With a second thread, workers cannot be forked.
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "2"}
    return subprocess.run([sys.executable, path], env=environment, capture_output=True, text=True)


def test_a_script_needs_no_main_guard(tmp_path):
    done = output_of_script(SCRIPT.format("Tank = cqz.Capacitor"), tmp_path)
    expected = [1 / (2 * math.pi * math.sqrt(1e-21)) / k for k in (1, 2, 4)]
    assert (list(map(float, done.stdout.split())), done.stderr) == (approx(expected), "")


def test_a_script_with_classes_of_its_own_is_told_of_the_guard(tmp_path):
    done = output_of_script(SCRIPT.format("class Tank(cqz.Capacitor): pass"), tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert "__main__" in done.stderr.splitlines()[-1]


def test_operators_are_exactly_hermitian():
    found = cqz.spectrum(cqz.example("transmon_readout"), matrix_elements=["J1", "Lr", "Cg"])
    assert all((each.matrix == each.matrix.conj().T).all() for each in found.operators)


def test_single_precision_numbers_are_numbers_like_any():
    EJ, C, tol = np.float32(15e9), np.float32(80e-15), np.float32(1e3)
    with warnings.catch_warnings(action="error"):
        qubit = cqz.Circuit(
            [cqz.Junction("J1", ("q", "0"), EJ, C, flux=np.float32(0))],
            noise=cqz.Noise(Q_cap=np.float32(1e6)),
        )
        loaded = cqz.loads("elements: [J1 q 0 EJ=1GHz C=1fF]", **{"J1.EJ": EJ, "J1.C": C})
        f01 = cqz.quantities(loaded, ["f01(J1)"], tol)["f01(J1)"]
        swept = cqz.sweep(qubit, {"J1.EJ": np.array([EJ])}, ["f01(J1)"], tol=tol)
        fitted = cqz.fit(qubit, {"J1.EJ": (EJ / 2, 2 * EJ)}, {"f01(J1)": np.float32(f01)})
        assert cqz.analyze(qubit, near=np.float32(5e9)).frequencies.dtype == float
    assert swept["f01(J1)"] == approx([f01], abs=1e3)
    assert fitted.params["J1.EJ"] == approx(15e9, rel=1e-6)


@pytest.mark.parametrize(
    ("ranges", "options", "words"),
    [
        ({"J1.EJ": "10GHz:20GHz:100000", "J1.C": "50fF:90fF:100000"}, {}, "10,000,000,000 points"),
        ({"J1.EJ": "~1%"}, {"samples": 10**10}, "10,000,000,000 points"),
        ({"J1.EJ": "~1%"}, {"samples": 0}, "samples is 0"),
    ],
)
def test_a_sweep_that_cannot_be_held_or_has_no_sample(ranges, options, words):
    with pytest.raises(cqz.InputError, match=words):
        cqz.sweep(circuit("J1 q 0 EJ=15GHz C=80fF"), ranges, **options)


def test_too_many_frequencies_are_called_that():
    with pytest.raises(cqz.InputError, match="100,000,000 frequencies are too many"):
        cqz.response(cqz.example("hanger"), "6GHz:8GHz:100000000")


def test_letters_that_the_font_lacks_are_warned_of(tmp_path):
    picture = tmp_path / "x.png"
    assert "[missing-glyph]" in run("draw", FAULTS / "cjk_name.yaml", "-o", picture).stderr
    assert "[missing-glyph]" in run("analyze", FAULTS / "cjk_name.yaml", "--plot", picture).stderr
    with pytest.warns(cqz.CqzWarning, match="lacks 子 and 量"):
        cqz.draw(FAULTS / "cjk_name.yaml", picture)
    with warnings.catch_warnings(action="error", category=cqz.CqzWarning):
        cqz.draw(circuit("Jφé q 0 EJ=15GHz C=80fF"), picture)
