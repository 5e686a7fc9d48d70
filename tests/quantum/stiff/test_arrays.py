"""Long arrays, against the symmetric sector and against matrix product states."""

from pathlib import Path

import numpy as np
import pytest

import cqz
from tests.circuits import circuit, codes, reference
from tests.quantum.symmetric_array import random_array, symmetric_levels

NETLISTS = sorted((Path(__file__).parents[2] / "reference").glob("*arrays/*.yaml"))
#: In hertz, as the references state.
REFERENCE_ERROR = 1e3
QUBIT = "Jq q 0 EJ=5GHz EC=1.2GHz flux=0.5"


@pytest.mark.parametrize("path", NETLISTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_errors_cover_the_references(path):
    wiring = cqz.load(path)
    expected = np.array([0, *(level.value for level in wiring.expect.levels)])
    found = cqz.spectrum(wiring, len(expected), 1e5)
    assert (np.abs(found.energies - expected) <= found.errors + REFERENCE_ERROR).all()
    assert found.errors.max() < 1e-3 * expected[-1]
    assert found.converged or path.parent.name == "real_arrays"


@pytest.mark.parametrize("seed", range(100, 106))
def test_random_arrays_of_equal_junctions(seed):
    lines, arguments = random_array(seed)
    found, expected = cqz.spectrum(circuit(*lines), 3, 1e5), 1e9 * symmetric_levels(*arguments, 2)
    assert (np.abs(found.energies[1:] - expected) <= found.errors[1:] + 10).all()
    assert found.labels[1] == "Jq:1"


def test_quantities_of_a_fluxonium_and_its_resonator():
    tank = ["Lr r 0 EL=130GHz", "Cr r 0 EC=0.05GHz", "Cc q r EC=6GHz"]
    wiring = circuit(QUBIT, "Ja q 0 EJ=60GHz EC=0.4GHz N=40", *tank)
    E = 1e9 * symmetric_levels(40, (60, 0.4), (5, 1.2), 0.5, 5, (130, 0.05, 6))
    f01, resonator = E[0], E[np.abs(E - 7.2e9).argmin()]
    both = E[np.abs(E - f01 - resonator).argmin()]
    found = cqz.quantities(wiring, ["f01(Jq)", "f01(Lr)", "zz(Jq, Lr)"], tol=1e5)
    for each, expected in zip(found.values, [f01, resonator, both - f01 - resonator], strict=True):
        assert abs(each.value - expected) <= each.error < 2e5


def test_an_array_on_one_line_is_its_junctions_and_capacitors():
    nodes = ["q", "a", "b", "c", "0"]
    lines = [f"J{k} {nodes[k]} {nodes[k + 1]} EJ=50GHz C=40fF" for k in range(4)]
    lines += [f"C{node} {node} 0 2fF" for node in nodes[1:-1]]
    apart = cqz.analyze(circuit("Jq q 0 EJ=5GHz C=9fF flux=0.3", *lines))
    together = circuit("Jq q 0 EJ=5GHz C=9fF", "Ja q 0 EJ=50GHz C=40fF N=4 Cg=2fF flux=-0.3")
    assert cqz.analyze(together).frequencies == pytest.approx(apart.frequencies, rel=1e-10)


@pytest.mark.parametrize("keys", ["N=0", "N=2.5", "N=1e9", "N=3 Cg=-1fF"])
def test_a_bad_array_is_an_error_with_its_line(keys):
    with pytest.raises(cqz.InputError, match=r":3: Ja: (N|Cg) is"):
        circuit(QUBIT, f"Ja q 0 EJ=50GHz C=40fF {keys}")


def test_the_modes_of_an_array_are_its_plasma_frequency_less_the_charging_energy():
    found = cqz.spectrum(circuit(QUBIT, "Ja q 0 EJ=60GHz EC=0.4GHz N=60"), 3, 1e5)
    transmon = cqz.spectrum(circuit("J1 q 0 EJ=60GHz EC=0.4GHz"), 2).energies[1]
    assert len(found.array_modes) == 59
    for mode in found.array_modes:
        assert abs(mode.frequency - transmon) < mode.error < 0.01 * transmon
    assert not codes(found)


def test_levels_among_the_arrays_modes_come_with_a_warning():
    found = cqz.spectrum(reference("real_arrays/fluxonium_43"), 4, 1e6)
    lowest, *_ = found.array_modes
    assert abs(lowest.frequency - 11.403118e9) < lowest.error
    assert "array-modes-omitted" in codes(found)
    labels = [mode.label for mode in (*found.dressed, *found.array_modes)]
    assert len(set(labels)) == len(labels) == 43
