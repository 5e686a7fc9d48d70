"""The circuits that a parameter drive passes through, wherever its own circuit came from."""

import pickle
from dataclasses import replace

import pytest

import cqz
from cqz.netlist import Quantity, read_netlist
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.drives.modulation import modulated
from cqz.netlist.variants import Variants
from tests.netlist.support import SAMPLES, by_name, close, refusal

SAMPLE = SAMPLES / "drives.yaml"


def moved(circuit, drive, change, key):
    """The new value of `key` in each element that is no longer the same object."""
    (other,) = modulated(circuit, circuit.drive(drive), [change])
    assert other.drives == circuit.drives and other.noise == circuit.noise
    pairs = zip(circuit.elements, other.elements, strict=True)
    return {new.name: getattr(new, key) for old, new in pairs if new is not old}


@pytest.mark.parametrize("load", [cqz.load, lambda path, **set: read_netlist(path).build(set)])
def test_each_element_that_depends_on_the_parameter_moves_and_no_other(load):
    circuit = load(SAMPLE, flux=0.25)
    assert moved(circuit, "pump", -0.05, "flux") == close({"X1.J2": 0.3, "X2.J2": 0.5})
    assert moved(circuit, "local", 0.01, "flux") == close({"X2.J2": 0.56})
    assert moved(circuit, "push", 1e9, "EJ") == close({"J1": 16e9})
    assert moved(circuit, "shake", 1e-16, "C") == close({"Cc": 1.1e-15})
    assert moved(circuit, "pump", 0.0, "flux") == {}


def test_an_amplitude_keeps_its_unit_when_another_key_sets_the_element():
    circuit = cqz.load(SAMPLE, **{"J1.LJ": "10nH"})
    assert moved(circuit, "push", 1e9, "EJ") == close({"J1": by_name(circuit)["J1"].EJ + 1e9})


def test_the_swept_values_are_in_force_also_in_a_worker():
    variants = Variants(read_netlist(SAMPLE), {"X2.bias": 0.0})
    circuits = pickle.loads(pickle.dumps([variants.build({"flux": x}) for x in (0.1, 0.2, 0.3)]))
    for circuit, flux in zip(circuits, (0.1, 0.2, 0.3), strict=True):
        expected = {"X1.J2": flux + 0.11, "X2.J2": flux + 0.01}
        assert moved(circuit, "pump", 0.01, "flux") == close(expected)


def test_circuits_share_their_elements_just_while_only_drives_change():
    variants = Variants(read_netlist(SAMPLE), {})
    places = [(x, a, f) for x in (0.1, 0.2) for a in (0.01, 0.02) for f in (1e8, 2e8)]
    names = "flux", "depth", "pump.frequency"
    circuits = [variants.build(dict(zip(names, each, strict=True))) for each in places]
    assert [(c.drives[3].amplitude, c.drives[3].frequency) for c in circuits] == [
        p[1:] for p in places
    ]
    assert [c.elements is circuits[0].elements for c in circuits] == [True] * 4 + [False] * 4
    assert all(each.elements is circuits[4].elements for each in circuits[4:])
    assert len({each.drive("pump").wiring for each in circuits}) == 1


def test_equal_elements_are_not_shared_whole_if_their_modulation_differs():
    text = "params: {x: 0, gain: 1}\nelements: ['J1 a 0 EJ=9GHz C=9fF flux={gain*x}']\n"
    design = Adjustable.of(cqz.loads(text + "drives: {d: {parameter: x, amplitude: 0.1}}"))
    circuits = design.build_each({}, [{"gain": Quantity(gain, "")} for gain in (1.0, 2.0, 3.0)])
    assert len({id(each.elements) for each in circuits}) == 3
    assert [moved(each, "d", 0.125, "flux")["J1"] for each in circuits] == [0.125, 0.25, 0.375]


def test_a_circuit_from_python_keeps_the_order_of_its_elements():
    pads = cqz.CapacitanceMatrix("pads", ["a"], [["5 fF"]])
    junction = cqz.Junction("J1", ("a", "0"), EJ="9 GHz", flux=0.25)
    drives = [cqz.Drive("d", parameter="j1.flux", amplitude=0.1)]
    circuit = cqz.Circuit([pads, junction], drives=drives)
    assert moved(circuit, "d", 0.25, "flux") == {"J1": 0.5}
    swept = Adjustable.of(circuit).build({"J1.flux": 0.5, "d.amplitude": 0.2})
    assert (moved(swept, "d", 0.25, "flux"), swept.drives[0].amplitude) == ({"J1": 0.75}, 0.2)


def test_a_changed_copy_has_its_netlists_parameters_while_it_has_its_elements():
    loaded = cqz.load(SAMPLE, flux=0.0)
    drive = cqz.Drive("new", parameter="X1.bias", amplitude=0.1)
    copy = replace(loaded, drives=[drive], noise=cqz.Noise(Q_cap=1e6), max_frequency=9e9)
    assert moved(copy, "new", 0.1, "flux") == close({"X1.J2": 0.2})
    again = Adjustable.of(copy).build({"new.amplitude": 0.2})
    assert again == replace(copy, drives=[replace(drive, amplitude=0.2)])
    changed = [replace(e, EJ=1e9) if e.name == "J1" else e for e in loaded.elements]
    other = replace(loaded, elements=changed)
    assert moved(other, "push", 1e8, "EJ") == close({"J1": 1.1e9})
    assert refusal(moved, other, "pump", 0.1, "flux").code == "unknown-parameter"


def test_a_modulation_that_fails_or_does_nothing_names_the_drives_line():
    error = refusal(moved, cqz.load(SAMPLE), "push", -16e9, "EJ")
    assert error.location.line == 26 and "takes J1.EJ to -1 GHz" in error.message
    error = refusal(moved, cqz.load(SAMPLE, **{"X2.J2.flux": 0.1}), "local", 0.1, "flux")
    assert error.location.line == 23 and "no element depends on X2.bias" in error.message
