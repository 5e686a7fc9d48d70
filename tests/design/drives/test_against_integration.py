"""Rates and shifts agree with the Schroedinger equation in time, however the netlist is written."""

import random
import re
from functools import cache

import pytest

import cqz
from tests.quantum.driven_circuits import random_driven, with_faint_loss

#: The others take a second or more each, and are left to `tests/benchmarks/random_driven.py`.
QUICK = """
    transmon charge_qubit stark_far stark_near stark_strong drive_line floating
    through_resonator flux_line fluxonium_by_flux squid squid_stark
    parametric_gate cross_resonance cross_resonance_by_line sideband modulated_EJ modulated_ng
    shared_parameter modulated_capacitor modulated_coupling modulated_inductor flux_qubit gyrator
    phase_slip squid_with_inductor
"""


@cache
def case(family):
    # The first fluxonium needs a slow drive, and so many steps.
    sketch = random_driven(family, int(family == "fluxonium_by_flux"))
    return sketch.text, sketch.expected()


def disagreements(text, expected):
    """A value that is withheld or not converged is one too."""
    found = cqz.quantities(cqz.loads(text), list(expected)).values
    return [
        (own, other)
        for own, other in zip(found, expected.values(), strict=True)
        if own.value is None
        or not own.converged
        or abs(own.value - other.value) > own.error + other.error
    ]


@pytest.mark.parametrize("family", QUICK.split())
def test_a_random_circuit_is_within_its_stated_errors(family):
    assert disagreements(*case(family)) == []


@pytest.mark.parametrize(
    "family", ["transmon", "stark_far", "fluxonium_by_flux", "squid_stark", "cross_resonance"]
)
def test_the_method_for_chips_is_too(family):
    text, expected = case(family)
    assert disagreements(with_faint_loss(text), expected) == []


def with_flux_on(text, carrier):
    """The sign of a circuit's only flux changes nothing, so it stays as it is."""
    (flux,) = re.findall(r" flux=\S+", text)
    text, count = re.subn(rf"- {carrier} .*", rf"\g<0>{flux}", text.replace(flux, ""))
    assert count == 1
    return re.sub(r"parameter: \w+\.flux", f"parameter: {carrier}.flux", text)


def with_two_inductors(text, between=""):
    def split(match):
        L = float(match[1])
        return f"- L1 q m L={0.3 * L}nH{between}\n  - L2 m 0 L={0.7 * L}nH"

    text, count = re.subn(r"- L1 q 0 L=(\S+)nH", split, text)
    assert count == 1
    return text


#: The elements that are given the flux in turn. One with a minus sign is turned round as well.
CARRIERS = {
    "squid": "Ja -Ja -Jb",
    "flux_qubit": "J1 -J2 -J3",
    "fluxonium_by_flux": "J1 -J1 L1 -L1",
    "squid_with_inductor": "Ja -Jb Ls",
    "flux_line": "Ja -Ls",
}


def carried_by(text, carrier):
    text = with_flux_on(text, carrier.lstrip("-"))
    if not carrier.startswith("-"):
        return text
    return re.sub(rf"- {carrier[1:]} (\w+) (\w+)", rf"- {carrier[1:]} \2 \1", text)


@pytest.mark.parametrize(
    ("family", "carrier"), [(key, each) for key in CARRIERS for each in CARRIERS[key].split()]
)
def test_any_element_of_a_loop_may_carry_its_flux_either_way_round(family, carrier):
    text, expected = case(family)
    assert disagreements(carried_by(text, carrier), expected) == []


@pytest.mark.parametrize("carrier", ["J1", "-L1", "L2"])
def test_two_inductors_in_series_carry_a_flux_as_one_does(carrier):
    text, expected = case("fluxonium_by_flux")
    assert disagreements(carried_by(with_two_inductors(text), carrier), expected) == []


def test_nor_does_the_carrier_matter_with_a_capacitor_between_the_inductors():
    text = with_two_inductors(case("fluxonium_by_flux")[0], "\n  - Cm m 0 3fF")
    names = ["rabi(d, ground, J1:1)", "resonance(d, ground, J1:1)", "stark(d, J1)"]
    first = cqz.quantities(cqz.loads(with_flux_on(text, "J1")), names).values
    for other in (carried_by(text, "L1"), carried_by(text, "-L2")):
        assert disagreements(other, dict(zip(names, first, strict=True))) == []


def disguised(text, expected):
    """With other names for the elements, the nodes and the drive, and in another order."""
    head, elements, tail = re.split(r"(?<=elements:\n)|(?=drives:)", text)
    lines, rng = elements.splitlines(keepends=True), random.Random(text)
    rng.shuffle(lines)
    words = [line.split()[1:4] for line in lines]
    names = {name: f"{name[0]}x{k}" for k, (name, _, _) in enumerate(words)}
    for node in [node for _, *nodes in words for node in nodes if node != "0"]:
        names.setdefault(node, f"n{len(names)}")
    names["d"] = "tone"

    def renamed(text):
        return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text)

    expected = {renamed(name): expected[name] for name in reversed(expected)}
    return renamed("".join([head, *lines, tail])), expected


@pytest.mark.parametrize(
    "family",
    ["cross_resonance", "floating", "flux_line", "squid"],
)
def test_names_and_order_do_not_matter(family):
    assert disagreements(*disguised(*case(family))) == []
