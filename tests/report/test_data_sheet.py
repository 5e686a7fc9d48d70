"""The tables of a data sheet, and the rules by which its rows are chosen."""

import random
import re

import numpy as np
import pytest

import cqz
from cqz.design import sheet_rules as rules
from cqz.report.data_sheet import arranged, with_error
from cqz.report.printer import Style
from cqz.report.views.quantities import VIEW
from tests.circuits import circuit
from tests.report.sheets import chip_sheet, sheet_of, value

SI = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3, "Hz": 1, "us": 1e-6}


def read(cell):
    """A value, its error, and the unit of its last digit."""
    number, digits, power = re.fullmatch(r"(-?[\d.]+)\((\d+)\)(e-?\d+)?", cell).groups()
    scale = float(f"1{power or ''}")
    step = 10.0 ** -len(number.partition(".")[2]) * scale
    return float(number) * scale, int(digits) * step, step


def test_the_brackets_never_understate_an_error_nor_inflate_it():
    rng = random.Random(0)
    for _ in range(2000):
        size = 10 ** rng.uniform(-9, 9)
        number, error = size * rng.choice([1, -1]), size * 10 ** rng.uniform(-9, 0.5)
        shown, stated, step = read(with_error(number, error, size * 1e-5))
        assert error * (1 - 1e-9) <= stated <= max(1.11 * error, error + step)
        assert abs(shown - number) <= stated * (0.5 + 1e-9)


@pytest.mark.parametrize("count", [1, 2, 100])
@pytest.mark.parametrize("qubit", ["Ja", "module.transmon.J"])
def test_each_value_stands_in_its_row_and_column_with_its_own_error(count, qubit):
    sheet, cells = chip_sheet(count, qubit), {}
    assert max(map(len, str(sheet).splitlines())) <= 80
    for table in str(sheet).split("\n\n")[1:-1]:
        head, units, *rows = table.replace("charge d", "charge_d").splitlines()
        kinds = head.split()[-len(units.split()) :]
        for row in map(str.split, rows):
            names, own = row[: -len(kinds)], row[-len(kinds) :]
            for kind, unit, cell in zip(kinds, units.split(), own, strict=True):
                modes = names[1:] if kind in ("frequency", "linewidth") else names
                cells[kind, *modes] = np.array(read(cell)) * SI[unit]
    assert len(cells) == len(sheet.values)
    for each in sheet.values:
        shown, error, step = cells[each.kind, *each.modes]
        assert shown == pytest.approx(each.value, abs=0.51 * step)
        assert each.error <= error * (1 + 1e-9) < each.error + 1.01 * step


def test_a_readout_a_bus_and_a_stray_coupling_are_told_apart():
    chis = {("Lr", "J1"): 2e5, ("J1", "Lp"): 1e6, ("J2", "Lr"): 3e3, ("J1", "Lb"): 4e5}
    chis["J2", "Lb"] = 2e5
    values = [value("f01", (X,), 5e9, 1) for X in ("J1", "J2", "J3")]
    values += [value("frequency", (Y,), 7e9, 1) for Y in ("Lr", "Lp", "Lb")]
    values += [value("chi", pair, -chi, 1) for pair, chi in chis.items()]
    sheet = arranged(values)
    assert list(sheet.qubits) == [("J1",), ("J2",), ("J3",)]
    assert list(sheet.readout) == [("J1", "Lp"), ("J1", "Lr")]
    assert list(sheet.resonators) == [("Lb",)]
    assert list(sheet.couplings) == [("J2", "Lr"), ("J1", "Lb"), ("J2", "Lb")]


def test_the_qubits_of_a_large_chip_are_in_the_order_of_their_names():
    sheet, names = arranged(chip_sheet(12).values[::-1]), [f"Ja{k}" for k in range(12)]
    assert [key[0] for key in sheet.qubits] == names == [key[0] for key in sheet.readout][::2]
    assert list(sheet.pairs)[:3] == [("Ja0", "Ja1"), ("Ja0", "Ja4"), ("Ja1", "Ja2")]


def test_a_row_of_zeros_is_left_out_unless_it_is_in_doubt():
    values = [value("f01", (X,), 5e9, 1) for X in "ABC"]
    values += [value(kind, ("A", "B"), 3, 5) for kind in ("g", "zz")]
    values += [value(kind, ("A", "C"), 3, 5e4, converged=False) for kind in ("g", "zz")]
    (row,) = re.findall(r"(?m)^A +[BC] .*", str(sheet_of(values)))
    assert (row.split()[1], row.count("*")) == ("C", 2)


def test_a_value_that_spoils_the_verdict_is_named_though_it_has_no_cell():
    values = [value("f01", ("J1",), 5e9, 1), value("frequency", ("Lr",), 7e9, 1)]
    values += [value("chi", ("J1", "Lr"), 1e6, 1), value("anharmonicity", ("Lr",), 1, 1e4, False)]
    assert "--detail: anharmonicity(Lr)." in str(sheet_of(values))


def test_the_fate_of_the_resistors_is_a_detail():
    plain, detailed = (VIEW.table(chip_sheet(1), Style(detail=each)) for each in (False, True))
    assert ("Rin" in plain, "Rin" in detailed) == (False, True)


def test_times_and_linewidths_are_listed_only_where_loss_is_stated():
    def kinds(*more):
        lines = ("J1 q 0 EJ=15GHz C=75fF", "Cg q r 5fF", "Lr r 0 1.2nH", *more)
        return {each.kind: each.value for each in cqz.quantities(circuit(*lines)).values}

    assert kinds("Cr r 0 400fF").keys().isdisjoint({"T1", "T2", "linewidth"})
    lossy = kinds("Cr r 0 400fF Q=1e4")
    assert lossy["linewidth"] == pytest.approx(lossy["frequency"] / 1e4, rel=0.02)
    assert lossy["T2"] == pytest.approx(2 * lossy["T1"], rel=0.01)


def test_the_standing_waves_of_a_feedline_are_not_listed():
    """Between two loads of 400 ohm, the line has a mode near 7 GHz whose Q is about 6."""
    qubit = ("J1 q 0 EJ=15GHz C=75fF", "Cg q r 5fF", "Cr r 0 400fF", "Lr r 0 1.1nH", "Ck r a 3fF")
    chip = circuit(*qubit, "Tf a b Z0=50 TD=70ps", "Ra a 0 400", "Rb b 0 400")
    assert any(label.startswith("Tf") for label in cqz.analyze(chip).labels)
    sheet = cqz.quantities(chip)
    assert ({mode for each in sheet.values for mode in each.modes}, sheet.unlisted) == (
        {"J1", "Lr"},
        (),
    )


def test_a_broad_filter_is_no_feedline_and_nor_is_a_tapped_resonator():
    Q, in_feedlines = np.array([[1.2, 25, 25, 2000], [0, 0, 1, 1]])
    assert rules.are_of_a_feedline(Q * 1e6, np.full(4, 1e6), in_feedlines).tolist() == [1, 0, 1, 0]


def test_a_qubit_has_its_resonator_its_filter_and_its_bus_but_no_harmonic():
    frequencies = np.array([6.79, 6.81, 13.6, 6.93, 6.0, 7.5]) * 1e9
    participations = np.array(
        [[1e-3, 2e-3, 3e-4, 1e-7, 4e-3, 1e-9], [1e-8, 1e-7, 1e-9, 2e-3, 1e-3, 1e-8]]
    )
    assert rules.resonator_pairs(frequencies, participations) == [
        (0, 4),
        (0, 1),
        (0, 0),
        (1, 3),
        (1, 4),
    ]


def test_a_qubit_that_is_read_out_is_no_coupler():
    row, qubits = np.eye(7, k=1, dtype=bool), np.ones(7, dtype=bool)
    row[0, 1], row[0, 6] = False, True
    assert (0, 5) in rules.listed_pairs(row, qubits)
    assert (0, 5) not in rules.listed_pairs(row, qubits, read_out=[6])
