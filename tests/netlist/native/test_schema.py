import json

import jsonschema
import pytest
import yaml

from cqz.circuit.declaration import ELEMENT_TYPES
from cqz.netlist.native.reader import TOP_KEYS
from cqz.netlist.native.schema import netlist_schema
from tests.netlist.support import REFERENCE, SAMPLES, netlist

ROOT = REFERENCE.parent.parent
SCHEMA = json.loads((ROOT / "docs" / "netlist.schema.json").read_text())
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
PATHS = [*(ROOT / "netlists").glob("*.yaml"), *REFERENCE.glob("*.yaml")]


@pytest.mark.parametrize(
    "path",
    sorted([*PATHS, SAMPLES / "every_element.yaml", SAMPLES / "drives.yaml"]),
    ids=lambda p: f"{p.parent.name}/{p.stem}",
)
def test_netlists_are_valid(path):
    assert list(VALIDATOR.iter_errors(yaml.safe_load(path.read_text(encoding="utf-8")))) == []


def test_the_schema_knows_the_keys_that_the_reader_does():
    VALIDATOR.check_schema(SCHEMA)
    assert set(SCHEMA["properties"]) == set(TOP_KEYS)
    for name, element_type in ELEMENT_TYPES.items():
        assert set(SCHEMA["definitions"][name]["properties"]) == set(element_type.key_names)


@pytest.mark.parametrize(
    "drive",
    [
        "{port: R1}",
        "{port: R1, amplitude: 1}",
        "{port: R1, charge: J1, power: 1 pW}",
        "{charge: J1, amplitude: 1 MHz, phase: 0}",
    ],
)
def test_a_faulty_drive_is_invalid(drive):
    assert not VALIDATOR.is_valid(
        yaml.safe_load(netlist("R1 a 0 50", head=f"drives: {{d: {drive}}}"))
    )


def test_the_published_schema_is_up_to_date():
    assert netlist_schema() == SCHEMA, "run python -m cqz.netlist.native.schema, as it says there"


@pytest.mark.parametrize(
    "line",
    [
        "Z1 a b 50",
        "{name: C1, type: capaciter, nodes: [a, b], C: 1}",
        "{name: C1, type: capacitor, nodes: [a, b], C: 1, flux: 1}",
        "{name: C1, type: capacitor, nodes: [a, b], C: 1, EC: 1 GHz}",
        "{name: C1, type: capacitor, nodes: [a], C: 1}",
        "{name: G1, type: gyrator, ports: [[a, 0], [b, 0]]}",
    ],
)
def test_mistakes_are_invalid(line):
    assert not VALIDATOR.is_valid(yaml.safe_load(netlist(line)))
