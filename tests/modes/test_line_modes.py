"""Modes and S parameters of circuits with lines, against tan and cot, and measured resonators."""

import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import cqz
from tests.circuits import circuit, codes, reference
from tests.netlist.support import PHI
from tests.quantum.galvanic import unimon_modes

#: What the manual promises of a listed frequency.
PROMISED = 1e-8


@pytest.mark.parametrize(("end", "first"), [("0", 0.25), ("open", 0.5)])
@pytest.mark.parametrize("delay", [35e-12, 1.01e-9])
def test_a_bare_line_has_its_harmonics_below_20_ghz(end, first, delay):
    found = cqz.analyze(circuit(f"T1 a {end} Z0=50 TD={delay}"))
    assert found.frequencies == approx(np.arange(first, 20e9 * delay, 0.5) / delay, rel=PROMISED)
    assert found.sectors is None and not found.warnings


@pytest.mark.parametrize("seed", range(8))
def test_a_loaded_line_has_the_roots_of_its_admittance(seed):
    rng = random.Random(seed)
    Z0, delay, C = rng.uniform(20, 200), rng.uniform(2e-11, 3e-10), 10 ** rng.uniform(-15, -11)
    found = cqz.analyze(circuit(f"T1 a 0 Z0={Z0} TD={delay}", f"C1 a 0 {C}"), max_frequency=6e10)

    def susceptance(x):
        return x / delay * C * Z0 * math.sin(x) - math.cos(x)

    roots = [brentq(susceptance, k * math.pi, (k + 0.5) * math.pi) for k in range(40)]
    expected = np.array(roots) / (2 * math.pi * delay)
    assert found.frequencies == approx(expected[expected < 6e10], rel=PROMISED)


def test_modes_and_near_reach_beyond_the_band():
    line = circuit("T1 a 0 Z0=50 TD=50ps")
    assert cqz.analyze(line, modes=9).frequencies == approx(np.arange(5e9, 9e10, 1e10), PROMISED)
    assert cqz.analyze(line, modes=1, near=2.04e11).frequencies == approx([2.05e11], PROMISED)


def test_a_mismatched_load_damps_each_echo():
    found = cqz.analyze(circuit("T1 a 0 Z0=50 TD=50ps", "R1 a 0 950"))
    assert found.frequencies == approx([5e9, 15e9], rel=PROMISED)
    assert found.linewidths == approx([-math.log(0.9) / (2 * math.pi * 50e-12)] * 2, rel=1e-7)


def test_a_lines_q_is_that_of_its_modes():
    found = cqz.analyze(circuit("T1 a 0 Z0=50 TD=50ps Q=1e5"))
    assert found.quality_factors == approx([1e5, 1e5], rel=1e-7)


def test_a_matched_line_has_no_mode_and_only_delays():
    line = circuit("R1 a 0 50", "T1 a b Z0=50 TD=400ps", "R2 b 0 50")
    assert len(cqz.analyze(line).frequencies) == 0
    f = np.linspace(1e9, 4e10, 30)
    expected = np.multiply.outer(np.exp(-2j * math.pi * f * 400e-12), [[0, 1], [1, 0]])
    np.testing.assert_allclose(cqz.response(line, f).S, expected, atol=1e-7)


def test_a_quarter_wave_transformer_matches():
    line = circuit("R1 a 0 50", "T1 a b Z0=100 F=6GHz", "R2 b 0 200")
    assert np.abs(cqz.response(line, [6e9, 12e9]).S[:, 0, 0]) == approx([0, 0.6], abs=1e-8)


@pytest.mark.parametrize("share", [0.5, 0.13, 0.999])
def test_cutting_a_line_changes_nothing(share):
    around = "J1 q 0 EJ=15GHz C=75fF", "Cg q a 6fF", "Cx b out 10fF", "R1 out 0 50"
    parts = f"T1 a m Z0=50 TD={share * 71e-12}", f"T2 m b Z0=50 TD={(1 - share) * 71e-12}"
    whole, cut = (cqz.analyze(circuit(*around, *e)) for e in (["T1 a b Z0=50 TD=71ps"], parts))
    assert cut.frequencies == approx(whole.frequencies, rel=PROMISED)
    assert cut.dressed_frequencies == approx(whole.dressed_frequencies, rel=PROMISED)
    assert cut.linewidths == approx(whole.linewidths, rel=1e-6)
    assert cut.cross_kerr == approx(whole.cross_kerr, rel=1e-6)


@pytest.mark.parametrize("name", ["half_wave", "gyrator_between_lines", "hanger"])
def test_no_number_depends_on_the_band(name):
    wiring = reference(f"lines/{name}")
    narrow, wide = (cqz.analyze(wiring, max_frequency=top) for top in (8e9, 2e11))
    assert len(narrow.frequencies) == 2 < len(wide.frequencies)
    assert narrow.frequencies == approx(wide.frequencies[:2], rel=PROMISED)
    assert narrow.dressed_frequencies == approx(wide.dressed_frequencies[:2], rel=PROMISED)
    assert narrow.cross_kerr == approx(wide.cross_kerr[:2, :2], rel=1e-6)


#: Goeppl and others, J. Appl. Phys. 104, 113904 (2008).
@pytest.mark.parametrize(
    ("Ck", "f", "Q"),
    [
        (56.4, 2.2678, 370),
        (48.6, 2.2763, 490),
        (42.9, 2.2848, 750),
        (35.4, 2.2943, 1100),
        (26.4, 2.3086, 1700),
    ],
)
def test_measured_resonators(Ck, f, Q):
    ends = "R1 in 0 50", f"C1 in a {Ck}fF", f"C2 b out {Ck}fF", "R2 out 0 50"
    found = cqz.analyze(circuit("T1 a b Z0=59.7 length=28.449mm eps_eff=5.05", *ends))
    assert found.frequencies[0] == approx(f * 1e9, rel=0.003)
    assert found.quality_factors[0] == approx(Q, rel=0.11)


@pytest.mark.parametrize("carrier", ["J1", "T1", "T2"])
def test_a_line_closes_a_flux_loop(carrier):
    lines = "J1 a b EJ=19GHz C=1.4fF", "T1 0 a Z0=97 TD=33ps", "T2 b 0 Z0=97 TD=33ps"
    found = cqz.analyze(circuit(*(e + " flux=0.2" * e.startswith(carrier) for e in lines)))
    beta = 2 * 97 * 33e-12 * 19e9 * 6.62607015e-34 / PHI**2
    phase = brentq(lambda x: x + beta * math.sin(x) - 0.4 * math.pi, 0, math.pi)
    assert abs(found.equilibrium_phases[0]) == approx(phase, rel=1e-9)


def test_a_unimon_with_its_junction_open():
    wiring = circuit("J1 a b EJ=19GHz C=1.4fF", "T1 a 0 Z0=97 TD=33ps", "T2 b 0 Z0=97 TD=33ps")
    expected = [*unimon_modes(1.4e-15, 97, 33e-12, 1)[0], 0.25 / 33e-12]
    assert cqz.analyze(wiring, open_junctions=True).frequencies == approx(expected, rel=PROMISED)


def test_a_bare_junction_on_a_line_says_that_its_dressing_has_a_cutoff():
    assert "partial-dressing" in codes(
        cqz.analyze(circuit("J1 a 0 EJ=90GHz", "T1 a b Z0=50 F=5GHz"))
    )


def test_a_line_in_the_wrong_unit_is_refused():
    with pytest.raises(cqz.RefusalError, match="wavelengths"):
        cqz.analyze(circuit("T1 a 0 Z0=50 TD=35us"))
