"""Shortcuts for the tests of the readers, and constants that do not come from cqz."""

from pathlib import Path

import pytest
from scipy import constants

from cqz import InputError, loads

SAMPLES = Path(__file__).parent / "samples"
REFERENCE = Path(__file__).parent.parent / "reference"

E, H = constants.e, constants.h
PHI = constants.hbar / (2 * E)


def close(value):
    """Without pytest's absolute tolerance, which would accept any capacitance."""
    return pytest.approx(value, rel=1e-13, abs=0)


def netlist(*lines, head=""):
    return head + "\nelements:\n" + "".join(f"  - {line}\n" for line in lines)


def element(line, head=""):
    return loads(netlist(line, head=head)).elements[0]


def by_name(circuit):
    return {each.name: each for each in circuit.elements}


def codes(circuit):
    return [warning.code for warning in circuit.warnings]


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return caught.value
