import json
import math
from dataclasses import replace

import numpy as np

import cqz
from cqz.errors import Notice
from cqz.quantum import PairShift
from cqz.report.printer import Printer, Style
from cqz.report.views import analysis, spectrum


def chain(size):
    qubits = [cqz.Junction(f"J{k}", (f"q{k}", "0"), 15e9 + 1e8 * k, 70e-15) for k in range(size)]
    links = [cqz.Capacitor(f"C{k}", (f"q{k - 1}", f"q{k}"), 1e-15) for k in range(1, size)]
    return cqz.Circuit(qubits + links)


def test_a_large_chip_is_cut_short_unless_detail_is_asked_for():
    result = cqz.analyze(chain(60))
    brief, full = (
        json.loads(Printer(analysis.VIEW, Style("json", None, detail))("chip", result).text)
        for detail in (False, True)
    )
    assert (np.shape(brief["cross_kerr_hz"]), np.shape(full["cross_kerr_hz"])) == (
        (50, 50),
        (60, 60),
    )
    shares = full["modes"][30]["participation"]
    assert len(shares) == 60 + 60 + 59
    assert list(brief["modes"][30]["participation"]) == sorted(shares, key=shares.get)[::-1][:8]
    table = Printer(analysis.VIEW, Style())("chip", result).text
    assert "largest cross-Kerr terms (12 of 1770 pairs)" in table
    assert max(map(len, table.splitlines())) <= 80


def test_an_unconverged_spectrum_is_marked_in_each_format():
    result = cqz.Spectrum(
        name="q",
        source="q.yaml",
        converged=False,
        tolerance=1e4,
        energies=np.array([0, 5e9, 9e9]),
        errors=np.array([0, 1e3, math.inf]),
        labels=("ground", "J1:1", ""),
        dressed=(),
        shifts=(PairShift("J1", "J2", "zz", -2439.1),),
        variables=(),
        hamiltonian=np.diag([0, 5e9, 9e9]),
        operators=(),
        basis_size=10,
        warnings=(Notice("not-converged", "Out of memory."),),
    )
    table, record, rows = (
        Printer(spectrum.VIEW, Style(format))("q.yaml", result)
        for format in ("table", "json", "csv")
    )
    assert table.exit_code == 3 and "NOT CONVERGED" in table.text
    assert table.text.count("(not converged)") == 1
    assert "(within error) -2 kHz" in table.text
    closer = replace(result, errors=np.array([0, 20.0, 70.0]))
    assert " -2.4 kHz" in spectrum.VIEW.table(closer, Style())
    assert table.messages == "q.yaml: warning: Out of memory. [not-converged]\n"
    assert json.loads(record.text)["levels"][2]["error_hz"] is None
    assert rows.text.splitlines()[2] == "q.yaml,q,2,9000000000.0,,,false,not-converged,"
