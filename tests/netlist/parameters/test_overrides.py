import pickle
import shutil

import numpy as np
import pytest

from cqz import load, loads
from cqz.netlist import Quantity, read_netlist
from tests.netlist.support import PHI, SAMPLES, E, H, by_name, close, netlist, refusal

NETLIST = read_netlist(SAMPLES / "every_element.yaml")


@pytest.mark.parametrize(
    ("name", "given", "element", "field", "value"),
    [
        ("cg", "6fF", "Cr", "C", 480e-15),
        ("Cg", np.float64(6e-15), "X2.Cc", "C", 12e-15),
        ("EJ", 12e9, "X2.J1", "EJ", 6e9),
        ("EJ", Quantity(12e9, "Hz"), "J1", "EJ", 12e9),
        ("Cr", 1e-12, "Cr", "C", 1e-12),
        ("J2", 1e-8, "J2", "EJ", PHI * 1e-8 / H),
        ("J1.LJ", "10nH", "J1", "EJ", PHI**2 / (H * 1e-8)),
        ("J2.flux", "{2*bias}", "J2", "flux", 0.5),
        ("J2.C", 0, "J2", "C", 0),
        ("K1.k", 0.5, "K1", "k", 0.5),
        ("T1", 3, "T1", "turns", ((3,),)),
        ("X1.scale", 2, "X1.J1", "EJ", 30e9),
        ("X2.Cc", "1fF", "X2.Cc", "C", 1e-15),
        ("x1.j1.ej", "3GHz", "X1.J1", "EJ", 3e9),
        ("X1.J1.EJ", "3GHz", "X2.J1", "EJ", 7.5e9),
    ],
)
def test_overrides(name, given, element, field, value):
    found = getattr(by_name(NETLIST.build({name: given}))[element], field)
    assert found == (close(value) if isinstance(value, float) else value)


@pytest.mark.parametrize(
    ("name", "given", "code", "hint"),
    [
        ("EJ", "15", "missing-unit", "15GHz"),
        ("EJ", Quantity(15, ""), "missing-unit", "15GHz"),
        ("Cg", "5nH", "wrong-unit", "farads"),
        ("J1.C", Quantity(5e-9, "H"), "wrong-unit", "farads"),
        ("Cg", float("nan"), "bad-value", "finite"),
        ("Cg", None, "bad-value", "not a value"),
        ("bais", 1, "unknown-parameter", "bias?"),
        ("J1.flx", 1, "unknown-parameter", "J1.flux?"),
        ("X1.J1.EJJ", 1, "unknown-parameter", "X1.J1.EJ?"),
    ],
)
def test_bad_overrides(name, given, code, hint):
    error = refusal(NETLIST.build, {name: given})
    assert error.code == code
    assert hint in error.message + error.remedy


@pytest.mark.parametrize(
    ("name", "value", "unit"),
    [
        ("Cg", 5e-15, "F"),
        ("bias", 0.25, ""),
        ("Cr", 400e-15, "F"),
        ("J1.LJ", PHI**2 / (H * 15e9), "H"),
        ("J1.EC", E**2 / (2 * H * 75e-15), "Hz"),
        ("J2.flux", 0, ""),
        ("X1.Cc", 4e-15, "F"),
        ("X2.J1.EJ", 7.5e9, "Hz"),
        ("X1.K1.M", 1e-9, "H"),
        ("T1.turns", 2, ""),
    ],
)
def test_value_of(name, value, unit):
    assert NETLIST.value_of(name) == (close(value), unit)


def test_value_of_follows_overrides_and_leaves_the_netlist_alone():
    assert NETLIST.value_of("Cr", {"Cg": "1fF"}).value == close(80e-15)
    assert NETLIST.value_of("Cr").value == close(400e-15)


def test_a_parameter_that_is_zero_takes_its_kind_from_its_use():
    text = netlist("J1 a b EJ=1GHz EJ2=second", head="params: {second: 0}")
    assert loads(text, second=1e6).elements[0].harmonics == (1e6,)


def test_parameters_may_have_the_names_of_arguments():
    text = netlist(
        "C1 a b {format * text * resistors}", head="params: {format: 1, text: 1, resistors: 1}"
    )
    assert loads(text, "cqz", format=2, text=3, resistors=5).elements[0].C == 30


def test_a_netlist_travels_without_its_files(tmp_path):
    folder = shutil.copytree(SAMPLES, tmp_path / "copy")
    data = pickle.dumps(read_netlist(folder / "every_element.yaml"))
    shutil.rmtree(folder)
    expected = load(SAMPLES / "every_element.yaml", **{"J1.flux": 0.5})
    assert pickle.loads(data).build({"J1.flux": 0.5}).elements == expected.elements
