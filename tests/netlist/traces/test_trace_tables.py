"""One trace, saved in the ways that analysers and scripts save it."""

import numpy as np
import pytest

import cqz
from cqz.netlist.decoding import Text
from cqz.netlist.traces.reader import read_traces
from tests.benchmarks.random_traces import line

F = 6e9 + np.linspace(-3e6, 3e6, 61)
S = 0.1 * line(F, "notch", 6e9, 1e4, 3e4, 0.2) * np.exp(-2j * np.pi * (F - 6e9) * 4e-8)
DB, DEG, RAD = 20 * np.log10(abs(S)), np.angle(S, deg=True), np.angle(S)


def rows(*columns, delimiter=","):
    return "".join(delimiter.join(map(repr, row)) + "\n" for row in np.transpose(columns).tolist())


@pytest.mark.parametrize(
    ("content", "entry"),
    [
        ("!CSV\nBEGIN CH1\nFreq(Hz),S21(DB),S21(DEG)\n" + rows(F, DB, DEG) + "END\n", "S21"),
        (
            "freq[Hz];re:Trc1_S11;im:Trc1_S11;\n"
            + rows(F, S.real, S.imag, delimiter=";").replace(".", ","),
            "S11",
        ),
        ("Q,I,f_GHz,power (dBm)\n" + rows(S.imag, S.real, F / 1e9, 0 * F), None),
        ("power (dBm),f (kHz),S21 (dB),phase (rad)\n" + rows(0 * F, F / 1e3, DB, RAD), "S21"),
        (
            "# frequency_MHz\tlinear mag\tphase_rad\n" + rows(F / 1e6, abs(S), RAD, delimiter="\t"),
            None,
        ),
        ("f (GHz), |S[2][1]| (dB), arg(S[2][1]) (deg.)\n" + rows(F / 1e9, DB, DEG), "S21"),
        ("Freq,S21(DB),S21(DEG)\nMHz,-,-\n" + rows(F / 1e6, DB, DEG), "S21"),
        ("# Hz S DB R 50\n" + rows(F[::-1], DB[::-1], DEG[::-1], delimiter=" "), "S11"),
    ],
    ids=range(8),
)
def test_headed_files(content, entry):
    file = read_traces(Text(content, "trace"))
    (trace,) = file.traces
    np.testing.assert_allclose([trace.frequencies, trace.S], [F, S], rtol=1e-12)
    assert (trace.entry, file.notices, trace.notices) == (entry, (), ())


@pytest.mark.parametrize("pair", [(DB, DEG), (DB, RAD), (abs(S), RAD), (S.real, S.imag)])
def test_bare_columns_are_read_as_they_make_a_circle(pair, tmp_path):
    (path := tmp_path / "bare.txt").write_text("resonator 3\n" + rows(F / 1e9, *pair))
    with pytest.warns(cqz.CqzWarning) as caught:
        result = cqz.resonances(path, "notch")
    np.testing.assert_allclose([result.frequencies, result.S], [F, S], rtol=1e-12)
    assert [each.message.code for each in caught] == ["assumed-unit", "assumed-columns"]


def test_a_power_sweep_is_not_merged_in_silence():
    sweeps = "".join(
        rows(F, power + 0 * F, abs(S) * gain, DEG) for power, gain in ((-9, 1), (0, 2))
    )
    file = read_traces(Text("freq (Hz),power (dBm),linear mag,phase (deg)\n" + sweeps, "sweeps"))
    assert [each.code for each in file.notices] == ["several-sweeps"]
    assert file.traces[0].S.sum() == pytest.approx(3 * S.sum())


def test_columns_can_be_named():
    (trace,) = read_traces(Text(rows(RAD, F / 1e3, F, DB), "bare"), "rad,kHz,-,dB").traces
    np.testing.assert_allclose([trace.frequencies, trace.S], [F, S], rtol=1e-12)


@pytest.mark.parametrize(
    ("content", "line_number", "words"),
    [
        ("f (Hz),S21 (dB)\n" + rows(F, DB), 1, "needs a frequency with dB and phase"),
        ("f (s),re,im\n" + rows(F, DB, DEG), 1, "not a unit of frequency"),
        ("f,re,im\n1,2,3\n2,x,3\n", 3, "not a finite number"),
        ("f,re,im\n1,2,3\n-2,1,3\n", 3, "below zero"),
        ("f,re,im\n1,2,3\nf,dB,deg\n2,1,3\n", 3, "a second table"),
        ("1,x,3\n2,3,4\n3,4,5\n", 1, "not a finite number"),
        ("1 2 3\n2 3 4\n3 4\n", 3, "has 2 cells"),
    ],
    ids=range(7),
)
def test_faults_have_their_line(content, line_number, words):
    with pytest.raises(cqz.InputError, match=words) as caught:
        read_traces(Text(content, "trace.csv"))
    assert caught.value.location.line == line_number
