"""Times from a network and a transition that is written down by hand, with no Hamiltonian."""

import math
from dataclasses import dataclass, replace

import pytest
from pytest import approx

import cqz
from cqz.assembly import build_network
from cqz.circuit.constants import EC_TIMES_C
from cqz.design.decoherence.sources import islands, loops
from cqz.design.decoherence.times import NoisyNetwork
from cqz.design.decoherence.transitions import PulledMode, SolvedMode
from cqz.quantum.estimates import Estimate
from tests.circuits import circuit

SQUID = "Cq q 0 80fF", "Ja q 0 EJ=9GHz", "Jb q s EJ=6GHz", "Ls s 0 15pH flux=0.1"


@dataclass
class Oscillator:
    """A SQUID's transition, whose f01 moves by 1 GHz for each flux quantum in its loop."""

    f01: float
    decay = None

    @property
    def phases(self):
        return dict.fromkeys(("Ja", "Jb"), math.sqrt(4 * EC_TIMES_C / 80e-15 / self.f01))

    def slope(self, bias):
        return 1e9 * (bias.amounts["Ja"] - bias.amounts["Jb"])

    def curvature(self, _bias):
        return 0.0, 0.0


def test_a_solver_needs_only_the_network():
    noise = cqz.Noise(temperature=0, Q_cap=1e6, A_flux=1e-6)
    wiring = replace(circuit(*SQUID, "Cd q d 0.1fF", "Rd d 0 50 temperature=0.1"), noise=noise)
    noisy, w = NoisyNetwork(build_network(wiring)), 2 * math.pi * 5e9
    pulled = [PulledMode("Lr", 1e9, 7e9, 1e3, losses={"Rd": 0.5})]
    mode = SolvedMode("Ja", Estimate(5e9), Oscillator(5e9), Oscillator(5.001e9), pulled)
    found = noisy.coherence(wiring, {"Ja": noisy.times(mode)})["Ja"]
    # h / k is 0.047992 K per GHz. With chi far above kappa, each photon that arrives dephases.
    assert found.totals == approx(
        {
            "capacitive": w / 1e6 * 80.1 / 80,
            "flux": 2 * math.pi * 4.3989 * 1e3,
            "resistor": 50 * (w * 0.1e-15) ** 2 / 80e-15 / math.tanh(0.047992 * 5 / 0.2),
            "photon": 2 * math.pi * 1e3 * 0.5 / math.expm1(0.047992 * 7 / 0.1),
        },
        rel=1e-4,
    )
    assert 2e-4 < found.errors[0] < 4e-4


@pytest.mark.parametrize(
    "lines",
    [
        ("Lf f 0 100pH", "K1 Ls Lf 0.05", "Rf f 0 50"),
        ("Lf f 0 100nH", "K1 Ls Lf 0.05", "Rf f 0 1"),
        ("Lf f 0 100pH", "K1 Ls Lf 0.05", "Tf f 0 Z0=50 TD=20ps"),
        ("Lf f 0 100pH", "K1 Ls Lf 0.05", "Tf f o Z0=40 TD=20ps", "Rf o 0 50"),
        ("Rf s 0 50", "Cg q r 5fF", "Tr r 0 Z0=50 TD=35ps"),
    ],
)
def test_a_squid_has_one_loop_whatever_its_lines(lines):
    (source,) = loops(build_network(circuit(*SQUID, *lines)))
    ((size, bias),) = source.places
    assert (source.name, size) == ("Ja+Jb+Ls", 1)
    assert abs(bias.amounts["Ja"] - bias.amounts["Jb"]) == approx(1)


def test_a_held_flux_does_not_make_a_loop_of_a_flux_line():
    held = "J1 a 0 EJ=4GHz EC=1GHz", "L1 a m EL=1GHz flux=0.4", "R1 m 0 0.01"
    line = "Lf f 0 100nH", "K1 L1 Lf 0.05", "Rf f 0 1"
    assert [each.name for each in loops(build_network(circuit(*held, *line)))] == ["J1+L1"]


def test_a_superconducting_coil_passes_on_its_noise_by_the_mutual():
    coil = "La f 0 100pH flux=0", "Lb f 0 300pH", "K1 Ls La M=2pH"
    sources = loops(build_network(circuit(*SQUID, *coil)))
    ((_, bias),) = next(each.places for each in sources if "La" in each.name)
    assert abs(bias.amounts["Ja"] - bias.amounts["Jb"]) == approx(2 / 400)


def test_an_island_with_no_junction_passes_on_its_charge_by_its_capacitors():
    wiring = circuit("J1 q 0 EJ=9GHz C=60fF", "Ca q p 5fF", "Cb p 0 15fF", "Rleak q 0 1e9")
    found = {e.name: e.places[0][1].amounts["J1"] for e in islands(build_network(wiring))}
    assert found == approx({"island q": 1, "island p": 0.25})
