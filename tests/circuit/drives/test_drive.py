"""Drives that are made in Python."""

from dataclasses import replace

import numpy as np
import pytest

import cqz
from tests.netlist.support import close, refusal

ELEMENTS = [
    cqz.Junction("J1", ("q", "0"), EJ="15 GHz", C="80 fF"),
    cqz.Capacitor("Cd", ("q", "d"), "0.1 fF"),
    cqz.Resistor("Rd", ("d", "0"), 50),
]


def driven(**keys):
    return cqz.Circuit(ELEMENTS, drives=[cqz.Drive(keys.pop("name", "d"), **keys)])


def test_values_take_units_and_names_ignore_case():
    drive = driven(port="rd", power="\u221280 dBm", frequency="5 GHz").drive("D")
    assert (drive.port, drive.power, drive.frequency) == ("Rd", close(1e-11), 5e9)
    assert driven(parameter="Cd", amplitude="1 aF").drives[0].amplitude == 1e-18
    assert type(driven(charge="J1", amplitude=np.float32(1e6)).drives[0].amplitude) is float


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"port": "Rd", "power": -90}, "bad-value"),
        ({"port": "Rd", "power": float("nan")}, "bad-value"),
        ({"port": "Rd", "power": [1e-12]}, "bad-value"),
        ({"port": "Rd", "power": 1e-12, "frequency": 0}, "bad-value"),
        ({"port": "J1", "power": 1e-12}, "bad-drive"),
        ({"port": ELEMENTS[2], "power": 1e-12}, "bad-drive"),
        ({"port": "Rd"}, "missing-key"),
        ({"name": "j1", "port": "Rd", "power": 1e-12}, "duplicate-name"),
        ({"charge": "J1", "amplitude": "1 fF"}, "wrong-unit"),
        ({"parameter": "flux", "amplitude": 0.1}, "unknown-parameter"),
        ({"parameter": "J1.flux", "amplitude": "1 MHz"}, "wrong-unit"),
        ({"parameter": "J1.flux", "amplitude": "much"}, "bad-value"),
    ],
)
def test_a_bad_drive_is_refused(keys, code):
    assert refusal(driven, **keys).code == code


def test_only_drives_with_names_of_their_own_are_taken():
    twice = [cqz.Drive(name, port="Rd", power=1e-12) for name in "dD"]
    assert refusal(cqz.Circuit, ELEMENTS, drives=twice).code == "duplicate-name"
    assert refusal(cqz.Circuit, ELEMENTS, drives={"d": {"port": "Rd"}}).code == "bad-argument"


def test_a_copy_that_has_lost_the_port_fails_only_where_the_drive_is_used():
    copy = replace(driven(port="Rd", power=1e-12), elements=ELEMENTS[:1])
    assert len(cqz.analyze(copy).frequencies) == 1
    assert "no element" in refusal(copy.drive, "d").message


def test_a_frequency_that_was_meant_in_gigahertz_is_warned_of():
    with pytest.warns(cqz.CqzWarning, match="5GHz"):
        cqz.Drive("d", port="Rd", power=1e-12, frequency=5)
    with pytest.warns(cqz.CqzWarning, match="0.05GHz"):
        cqz.Drive("d", charge="J1", amplitude=0.05)
