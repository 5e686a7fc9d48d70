import csv
import io
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cqz.report import text
from cqz.report.encodings import csv_lines, json_line
from cqz.report.ranking import largest_by_row, largest_pairs

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)


@pytest.mark.parametrize(
    ("hertz", "unit", "digits", "expected"),
    [
        (5.387688808e9, None, 7, "5.387689 GHz"),
        (-2071.78, None, 5, "-2.0718 kHz"),
        (250.0, None, 2, "250 Hz"),
        (0.0691944, None, 4, "0.06919 Hz"),
        (1 / math.pi, "rad/s", 3, "2.00 rad/s"),
        (5e9, "MHz", 7, "5000.000 MHz"),
        (math.inf, None, 2, "-"),
    ],
)
def test_frequencies_take_a_fitting_unit(hertz, unit, digits, expected):
    assert text.frequency(hertz, unit, digits) == expected


@seeded
@given(st.floats(1e-20, 1e20))
def test_a_printed_frequency_reads_back(hertz):
    number, unit = text.frequency(hertz, None).split()
    assert float(number) * text.HERTZ_PER_UNIT[unit] == pytest.approx(hertz, rel=5e-7, abs=0)


def test_columns_line_up_on_a_screen():
    lines = text.columns([["量子", "1"], ["e\u0301", "2"], ["a\n", "3"]], "<>")
    assert lines == ["量子  1", "e\u0301     2", "a\\n   3"]


@seeded
@given(st.text(st.characters(exclude_categories=())), st.sampled_from(["", "=", "\t=", " @", "-"]))
def test_any_name_is_one_inert_cell(name, start):
    lines = csv_lines([[start + name, -1.5]])
    ((cell, number),) = csv.reader(io.StringIO(lines.encode().decode()))
    assert cell.isprintable() and not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert number == "-1.5"


def test_cells_are_quoted_as_the_standard_library_quotes_them():
    rows, buffer = [["zz(J1, J2)", 'a "b"', '"', "", None, " c ", 3, 1e-20]] * 2, io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    assert csv_lines(rows) == buffer.getvalue()


def test_what_is_not_finite_becomes_null_or_an_empty_cell():
    assert json.loads(json_line({"a": [{"b": math.inf}, 0.1]})) == {"a": [{"b": None}, 0.1]}
    assert csv_lines([[math.nan, True, np.float64(0.1)]]) == ",true,0.1\n"


@pytest.mark.parametrize("size", [0, 3, 200])
def test_the_largest_entries_are_those_of_a_full_sort(size):
    matrix = np.random.default_rng(size).normal(size=(size, size))
    names = list(map(str, range(size)))
    ranked = [sorted(zip(names, row, strict=True), key=lambda e: -abs(e[1]))[:8] for row in matrix]
    assert largest_by_row(matrix, names, 8) == ranked
    pairs = [(i, j, matrix[i, j]) for i in range(size) for j in range(i + 1, size)]
    assert largest_pairs(matrix, 8) == sorted(pairs, key=lambda pair: -abs(pair[2]))[:8]
