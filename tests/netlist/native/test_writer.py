import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cqz import loads
from cqz.netlist import parse_netlist, read_netlist, to_yaml
from tests.netlist.support import REFERENCE, SAMPLES, netlist

PATHS = [p for p in SAMPLES.iterdir() if p.name not in ("models.inc", "hamiltonian.csv")]


def survives(original, overrides=None):
    direct = original.build(overrides or {})
    again = loads(to_yaml(original, overrides or {}, direct.warnings))
    return (again.name, again.elements, again.expect) == (
        direct.name,
        direct.elements,
        direct.expect,
    )


@pytest.mark.parametrize("path", sorted([*PATHS, *REFERENCE.glob("*.yaml")]), ids=lambda p: p.name)
def test_a_converted_file_builds_the_same_circuit(path):
    assert survives(read_netlist(path, resistors="short"))


def test_overrides_are_written_in():
    overrides = {"EJ": 1.234567890123e10, "X1.J1.LJ": "9nH", "X1.L1": 1e-9, "X2.Cc": "{Cg/3}"}
    assert survives(read_netlist(SAMPLES / "every_element.yaml"), overrides)


def test_the_result_is_readable_and_keeps_its_parameters():
    original = read_netlist(SAMPLES / "squid_branches.yaml")
    text = to_yaml(original, {}, original.build().warnings)
    assert text.startswith("# ignored-parameters: ")
    assert {"  EJ: 12 GHz", "  flux2: 0", "  - C1 1 0 70fF"} <= set(text.splitlines())
    overrides = {"flux1": 0.3, "EL": "1GHz"}
    assert loads(text, **overrides).elements == original.build(overrides).elements


NAMES = st.text(st.characters(max_codepoint=0x2FFF), min_size=1, max_size=6).filter(str.strip)


@settings(derandomize=True, deadline=None)
@given(NAMES, NAMES, st.floats(1e-30, 1e30))
def test_any_names_and_values_survive(name, node, value):
    mapping = {"name": "C" + name, "type": "capacitor", "nodes": [node, "0"], "C": value}
    assert survives(parse_netlist(netlist(json.dumps(mapping)), "a.yaml"))
