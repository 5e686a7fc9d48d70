"""The method for whole chips, against the exact levels of chips that are small enough for both."""

import re

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import cqz
from cqz.quantum import solver_choice
from cqz.quantum.effective import patch
from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.eigensystem.whole_chip import WholeChip
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.stiff.choice import LevelsWanted
from tests.circuits import circuit, codes, coupler_lattice
from tests.design.chips import effective_and_exact, random_chip, shallow_chip


def assert_covered(chip, most_off):
    compared = [
        row for row in effective_and_exact(chip) if None not in (row[1].value, row[2].value)
    ]
    assert len(compared) > 10
    for name, effective, exact in compared:
        assert abs(effective.value - exact.value) <= effective.error + exact.error, name
        # Beyond the default tolerance, the value is solved again from the exact levels.
        assert abs(effective.value - exact.value) <= most_off or effective.error > 1e3, name


@pytest.mark.parametrize("readout", [False, True])
def test_a_row_of_qubits_and_couplers(readout):
    assert_covered(cqz.loads(coupler_lattice(1, 3 - readout, readout=readout)), 200)


@pytest.mark.parametrize("seed", range(1000, 1004))
def test_random_chips_are_within_their_errors(seed):
    assert_covered(random_chip(seed, sizes=(4, 5)), 1000)


@pytest.mark.parametrize("seed", [17, 27])
def test_so_are_transmons_in_shallow_wells(seed):
    assert_covered(shallow_chip(seed), 1000)


@pytest.mark.parametrize("qubit", ["EJ=15GHz C=75fF", "EJ=12GHz C=65fF"])
@pytest.mark.parametrize("line", ["T1 a 0 Z0=50 TD=35ps", "T1 a b Z0=50 TD=70ps"])
def test_so_is_a_transmon_among_the_many_modes_of_a_line(qubit, line):
    chip = circuit(f"J1 q 0 {qubit}", "Cg q a 5fF", line)
    compared = [row for row in effective_and_exact(chip, 100.0, 2) if row[0] != "anharmonicity(T1)"]
    assert len(compared) == 5
    for _, effective, exact in compared:
        assert abs(effective.value - exact.value) <= effective.error + exact.error


def test_only_a_default_tolerance_gives_way_on_a_large_chip():
    chip = cqz.loads(coupler_lattice(5, 5))
    names = [f"anharmonicity(Jq{i}_{j})" for i in (1, 2, 3) for j in (1, 2, 3)]
    by_default, asked = (cqz.quantities(chip, names, *tol) for tol in ([], [1e3]))
    assert 1e3 < max(each.error for each in by_default.values) <= by_default.tolerance < 2e3
    assert (by_default.converged, by_default.warnings, asked.converged) == (True, (), False)


def test_a_patch_gives_what_the_whole_chip_does(monkeypatch):
    chip = cqz.loads(coupler_lattice(4, 4))
    names = ["zz(Jq1_1, Jq1_2)", "anharmonicity(Jq2_2)"]
    on_patches = cqz.quantities(chip, names)
    monkeypatch.setattr(patch, "SIZES", ())
    monkeypatch.setattr(patch, "CORE", 40)
    for local, whole in zip(on_patches.values, cqz.quantities(chip, names).values, strict=True):
        assert 0 < abs(local.value - whole.value) < min(local.error, 100)


def with_spectator(EJ):
    """Four qubits in a row, of which the third can be tuned onto the second."""
    lines = coupler_lattice(1, 4).splitlines()[1:]
    kept = [line.removeprefix("  - ") for line in lines if "Jq0_2 " not in line]
    return circuit(*kept, f"Jq0_2 q0_2 0 EJ={EJ}GHz C=80fF")


@pytest.fixture(scope="module")
def resonant():
    """The spectator's EJ at which the two levels come closest."""

    def splitting(EJ):
        return np.diff(cqz.spectrum(with_spectator(EJ), 5).energies[1:]).min()

    return minimize_scalar(splitting, bounds=(13.4, 13.7), options={"xatol": 1e-3}).x


def test_a_spectator_counts(resonant, monkeypatch):
    name, close = "zz(Jq0_0, Jq0_1)", with_spectator(resonant + 0.008)
    far, near = (cqz.quantities(chip, name)[name] for chip in (with_spectator(14.3), close))
    assert abs(near - far) > 200
    monkeypatch.setattr(solver_choice, "FEWEST_SITES_OF_A_CHIP", 8)
    assert near == pytest.approx(cqz.quantities(close, name, 100)[name], abs=50)


def test_a_collision_is_reported_as_one(resonant):
    found = cqz.quantities(with_spectator(resonant), ["zz(Jq0_0, Jq0_1)", "g(Jq0_1, Jq0_2)"])
    zz, g = found.values
    assert (zz.value, codes(found)) == (None, {"frequency-collision"})
    assert re.match(r"Jq0_1:1 .* is mixed with Jq0_2:1", zz.reason)
    splitting = np.diff(cqz.spectrum(with_spectator(resonant), 5, 100).energies[1:]).min()
    assert g.value == pytest.approx(splitting / 2, rel=0.02)


def test_what_misses_the_tolerance_is_solved_exactly():
    (found,) = cqz.quantities(with_spectator(14.3), "f01(Jq0_1)", tol=10).values
    assert found.error <= 10


def test_a_data_sheet_has_the_neighbours_whether_or_not_a_capacitor_joins_them():
    text = coupler_lattice(2, 2, readout=True)
    for netlist in (text, "".join(line for line in text.splitlines(True) if "- Cd" not in line)):
        pairs = [
            each.modes for each in cqz.quantities(cqz.loads(netlist)).values if each.kind == "g"
        ]
        kinds = ["".join(sorted(mode[1] for mode in pair)) for pair in pairs]
        assert [kinds.count(kind) for kind in ("qq", "cq", "qr")] == [4, 8, 4]
        assert len(kinds) == 16


def test_a_zz_has_none_of_the_errors_of_its_two_qubits_f01():
    model = reduce_circuit(cqz.loads(coupler_lattice(2, 2)), LevelsWanted(1e3))
    eigensystem = Eigensystem(model, {0: WholeChip.of(model, 0, Effort(1e3, 2e9))})
    a, b = (each for each in model.ladders if each.name in ("Jq0_0", "Jq0_1"))
    parts = eigensystem.energy(a), eigensystem.energy(b), eigensystem.interaction(a, b)
    assert eigensystem.energy(a, b).error == pytest.approx(sum(each.error for each in parts))
