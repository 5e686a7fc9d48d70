"""Circuits that are built together equal those built one by one, and share what is unchanged."""

import random

import pytest

import cqz
from cqz.circuit.base import states_a_flux
from cqz.netlist import Netlist, Quantity, parse_netlist
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.parameters.overrides import merged
from cqz.netlist.variants import Variants

CHIP = """\
params:
  flux: {(bias - offset)/period}
  bias: 0.1
  offset: 0.05
  period: 2
  Cg: 4 fF
  EJ: 15 GHz
  w: 40 Grad/s
  scale: 1
  Ls: 5 nH
  top: 12 GHz
  loss: 1e6
  P: -30 dBm
  spare: {1/(bias + 1)}
subcircuits:
  cell:
    ports: [p]
    params: {Cg: {2*Cg}, EJ: 13 GHz, half: {EJ/2}}
    elements:
      - J p 0 EJ={half} C=75fF
      - Jb p 0 EJ={half*sqrt(scale)} flux={flux}
      - C p 0 {Cg}
  pair:
    ports: [p, q]
    params: {E: {EJ}}
    elements:
      - Xa p cell EJ={E}
      - Xb q cell
      - C p q {max(Cg, 3fF)}
elements:
  - X1 a cell
  - X2 b cell EJ={EJ + 1GHz} Cg=1fF
  - X3 c d pair
  - C1 a b 3fF
  - Lr r 0 2nH
  - Rd r 0 1Mohm
  - Cr r 0 {1/((2*pi*w)^2*2nH)}
  - {name: P1, type: phase_slip, nodes: [s, 0], ES: 1 GHz, L: "{Ls}"}
  - K1 Lr P1 0.1
  - {name: M, type: capacitance_matrix, nodes: [a, r], matrix: [[9fF, "{-Cg}"], ["{-Cg}", 9fF]]}
  - {name: N, type: capacitance_matrix, nodes: [c, d], matrix: [[9fF, 1fF], [1fF, 9fF]]}
  - {name: T, type: transformer, left: [[c, 0]], right: [[t, 0]], turns: [[2]]}
  - name: Y
    type: admittance
    ports: [[b, 0]]
    poles:
      - {frequency: "{top/2}", A: [["{2e5*scale}"]]}
noise: {Q_cap: "{loss}"}
max_frequency: {top}
drives:
  xy: {port: Rd, power: "{P - 60 dB}", frequency: "{EJ/3}"}
  pump: {parameter: X1.Cg, amplitude: "{0.1fF*scale}"}
expect:
  frequencies: ["{EJ/3} +- 1 MHz"]
"""
USUAL = {
    **dict.fromkeys(["flux", "bias", "offset", "period", "scale", "K1", "T"], Quantity(0.5, "")),
    **dict.fromkeys(["X1.J.flux", "X3.Xb.Jb.flux", "Lr.flux", "X2.J.ng"], Quantity(0.5, "")),
    **dict.fromkeys(["loss", "noise.Q_ind", "M.Q"], Quantity(1e6, "")),
    **dict.fromkeys(["Cg", "cg", "X1.Cg", "X2.Cg", "C1", "X3.Xa.C"], Quantity(3e-15, "F")),
    **dict.fromkeys(["EJ", "w", "top", "X1.EJ", "X3.E", "X3.Xa.half"], Quantity(1e10, "Hz")),
    **dict.fromkeys(["X1.J.EJ", "X1.J.EJ2", "C1.EC"], Quantity(1e9, "Hz")),
    **dict.fromkeys(["Ls", "Lr", "X1.J.LJ"], Quantity(5e-9, "H")),
    **dict.fromkeys(["P", "xy.power"], Quantity(1e-9, "W")),
    **dict.fromkeys(["xy.frequency", "PUMP.frequency"], Quantity(5e9, "Hz")),
    "pump.amplitude": Quantity(1e-16, "F"),
    "noise.temperature": Quantity(0.02, "K"),
}


def random_value(rng, name, trouble):
    value, unit = USUAL[name]
    value *= rng.uniform(0.5, 1.5)
    if rng.random() > trouble:
        return rng.choice([Quantity(value, unit), value, f"{value!r} {unit}", USUAL[name]])
    odd = [0.0, -1.0, -value, 2.0, 1e200, float("nan"), Quantity(2.0, unit), Quantity(value, "V")]
    return rng.choice([*odd, "{2*offset}", "{Ls}", "3 Grad/s", "4K", "what?"])


def outcome(build, *arguments):
    try:
        circuit = build(*arguments)
    except cqz.InputError as error:
        return None, [(e.code, e.message, e.remedy, e.location) for e in (error, *error.others)]
    return circuit, [(each.location, states_a_flux(each)) for each in circuit.elements]


@pytest.mark.parametrize("seed", range(150))
def test_every_circuit_warning_and_error_is_that_of_a_plain_build(seed):
    rng, netlist = random.Random(seed), parse_netlist(CHIP, "chip.yaml")
    fixed = {name: random_value(rng, name, 0) for name in rng.sample(list(USUAL), rng.randrange(3))}
    names, trouble = rng.sample(list(USUAL), rng.randint(1, 3)), rng.choice([0, 0.1, 0.3])
    idle = netlist.idle_warnings({"spare": 1.0})
    variants, last = Variants(netlist, fixed, idle), None
    for _ in range(10):
        if rng.random() < trouble / 5:
            names = rng.sample(list(USUAL), rng.randrange(3))
        setting = {name: random_value(rng, name, trouble) for name in names}
        circuit, _ = found = outcome(variants.build, setting)
        assert found == outcome(netlist.build, merged(fixed, setting), idle)
        if circuit and last:
            for old, new in zip(last.elements, circuit.elements, strict=True):
                assert old is new or old != new or states_a_flux(old) != states_a_flux(new)
        last = circuit or last


@pytest.mark.parametrize("name", USUAL)
def test_only_the_first_of_many_sound_circuits_is_built_plainly(name, monkeypatch):
    netlist, plain, calls = parse_netlist(CHIP, "chip.yaml"), Netlist.build, []
    monkeypatch.setattr(Netlist, "build", lambda *given: calls.append(given) or plain(*given))
    value, unit = USUAL[name]
    settings = [{name: Quantity(value * factor, unit)} for factor in (1, 1.1, 1.2, 1.3)]
    circuits = list(map(Variants(netlist, {}).build, settings))
    assert len(calls) == 1
    assert circuits == [plain(netlist, setting, ()) for setting in settings]


def test_a_point_that_fails_or_warns_does_not_end_the_sharing():
    netlist = parse_netlist("elements: [J1 a 0 EJ=15GHz C=70fF, C1 a 0 1fF]", "qubit.yaml")
    variants = Variants(netlist, {})
    circuits = [outcome(variants.build, {"C1": C})[0] for C in (1e-15, 2e-15, -1, 3e-15, 80, 4e-15)]
    assert circuits.pop(2) is None
    assert [len(each.warnings) for each in circuits] == [0, 0, 0, 1, 0]
    assert [each.elements[1].C for each in circuits] == [1e-15, 2e-15, 3e-15, 80, 4e-15]
    assert len({id(each.elements[0]) for each in circuits}) == 1


def test_a_mutual_inductance_is_checked_again_when_its_phase_slip_changes():
    variants = Variants(parse_netlist(CHIP, "chip.yaml"), {})
    found = [outcome(variants.build, {"Ls": L})[1] for L in (1e-9, 2e-9, 0.0)]
    assert found[2][0][0] == "bad-mutual"


def test_a_circuit_that_was_made_in_python_shares_its_elements_too():
    matrix = cqz.CapacitanceMatrix("M", ("a",), [[70e-15]])
    design = Adjustable.of(cqz.Circuit([cqz.Junction("J1", ("a", "0"), 15e9), matrix]))
    circuits = design.build_each({"J1.EJ": 12e9}, [{"J1.ng": ng} for ng in (0.1, 0.2, 0.3)])
    junctions = [cqz.Junction("J1", ("a", "0"), 12e9, ng=ng) for ng in (0.1, 0.2, 0.3)]
    assert [each.elements[0] for each in circuits] == junctions
    assert all(each.elements[1] is matrix for each in circuits)
