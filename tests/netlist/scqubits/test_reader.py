import math

import pytest

from cqz import load, loads
from tests.netlist.support import PHI, SAMPLES, E, H, by_name, close, codes, refusal


def branches(*rows):
    return "branches:\n" + "".join(f"- [{row}]\n" for row in rows)


def test_values_units_and_parameters():
    circuit = load(SAMPLES / "squid_branches.yaml", EJ="10GHz")
    elements = by_name(circuit)
    first, second = elements["J1"], elements["J2"]
    assert (1e10, close(E**2 / (2 * H * 20e9))) == (first.EJ, first.C)
    assert (second.EJ, second.harmonics, second.C) == (1e10, (1e8,), 0)
    assert close([70e-15, E**2 / (2 * H * 3e8)]) == [elements["C1"].C, elements["C2"].C]
    assert close([PHI**2 / (H * 8e8), 2e-8]) == [elements["L1"].L, elements["L2"].L]
    assert (elements["K1"].inductors, elements["K1"].M) == (("L1", "L2"), 1e-10)
    assert (elements["L1"].Q, elements["L2"].Q) == (5e8, None)
    assert codes(circuit) == ["ignored-parameters"]


@pytest.mark.parametrize("value", ["500", "EML = 500"])
def test_a_mutual_energy(value):
    mutual = loads(branches("L,1,0,1", "L,2,0,1", f"ML,0,1,{value}")).elements[2].M
    assert mutual == close(PHI**2 / (H * 5e11))


@pytest.mark.parametrize(
    ("edges", "closing"),
    [
        (["1,0", "0,1"], [1]),
        (["1,2", "3,4", "2,3", "4,1"], [1]),
        # Node 1 dangles, so the tree grows from node 2.
        (["1,4", "2,3", "3,4", "4,2"], [2]),
        (["5,6", "5,6", "1,0", "1,0", "1,0"], [3, 4, 1]),
    ],
)
def test_each_branch_outside_the_breadth_first_tree_has_a_flux(edges, closing):
    fluxes = {f"flux{n}": n / 10 for n in range(1, len(closing) + 1)}
    circuit = loads(branches(*(f"L,{edge},1" for edge in edges)), **fluxes)
    found = {i: each.flux for i, each in enumerate(circuit.elements) if each.flux}
    assert found == {i: -flux for i, flux in zip(closing, fluxes.values(), strict=True)}


def test_names_that_differ_in_case_stay_apart():
    circuit = loads(branches("JJ,1,0,EJ,1", "JJ,2,0,Ej=3,1", "JJ,3,0,EJ=2,1"))
    assert [each.EJ for each in circuit.elements] == [2e9, 3e9, 2e9]
    assert codes(circuit) == ["renamed-parameter"]


def test_the_second_harmonic_of_version_3():
    circuit = loads(branches("JJ2,1,0,4,1"))
    assert (circuit.elements[0].EJ, circuit.elements[0].harmonics) == (0, (4e9,))
    assert codes(circuit) == ["assumed-dialect"]


def test_indentation_and_the_heading_are_free():
    loose = loads('   -["JJ", 1, 0, 5, 1]\n\n - [c,1,0,2]  # shunt')
    assert loose.elements == loads(branches("JJ,1,0,5,1", "C,1,0,2")).elements


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("JJs,1,0,5,1", "unknown-type"),
        ("JJ,1,0,5", "bad-line"),
        ("C,1,0,0,5", "bad-line"),
        ("C,a,0,5", "bad-line"),
        ("C,1,0,5nH", "wrong-unit"),
        ("C,1,0,5f", "bad-value"),
        ("C,1,0,EC", "unknown-parameter"),
        ("L,1,0,EL=2", "duplicate-key"),
        ("ML,0,7,2", "bad-mutual"),
    ],
)
def test_errors(row, code):
    error = refusal(loads, branches("L,1,0,EL=1", row))
    assert (error.code, error.location.line, error.others) == (code, 3, ())


@pytest.mark.parametrize(
    ("first", "params"), [("-5", {}), ("EJ = -5", {}), ("EJ = -5", {"EJ": 3e9})]
)
def test_a_negative_energy_is_the_same_potential(first, params):
    junction = loads(
        branches("L,1,0,9", f"JJ3,1,0,{first},0.7,0.2,1"), flux1=0.1, **params
    ).elements[1]
    for phase in (0.0, 0.4, 2.0):
        heights = enumerate([junction.EJ, *junction.harmonics], start=1)
        found = sum(E * math.cos(k * (phase + 2 * math.pi * junction.flux)) for k, E in heights)
        written = enumerate([params.get("EJ", -5e9), 0.7e9, 0.2e9], start=1)
        assert found == close(sum(E * math.cos(k * (phase - 0.2 * math.pi)) for k, E in written))
