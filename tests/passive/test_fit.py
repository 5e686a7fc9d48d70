"""Fits of the S parameters of known circuits."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import cqz
from tests.benchmarks.random_fits import errors, there_and_back
from tests.circuits import circuit, codes, reference

F = np.linspace(2e9, 12e9, 401)
JUNCTION = cqz.Junction("J1", ("q", "0"), 15e9)
READOUT = "Cq q 0 75fF", "Cg q a 5fF", "T1 a 0 Z0=50 TD=35ps", "Ck a m 8fF"


def loads(ports):
    return [cqz.Resistor(f"R{port}", (port, "0"), 50.0) for port in ports]


def network(lines, ports, f=F):
    """What cqz needs of a scikit-rf Network."""
    wiring = cqz.Circuit([*circuit(*lines).elements, *loads(ports)])
    return SimpleNamespace(f=f, s=np.array(cqz.response(wiring, f).S), z0=50.0)


def fitted(data, ports, band=None):
    return cqz.Touchstone("box", [(port, "0") for port in ports], data, band)


def both(lines, ports):
    """The circuit and its fit, with a junction on the first port and loads on the others."""
    insides = circuit(*lines).elements, [fitted(network(lines, ports), ports)]
    return [cqz.Circuit([*inside, JUNCTION, *loads(ports[1:])]) for inside in insides]


@pytest.mark.parametrize(("noise", "allowed"), [(0.0, 1e-5), (1e-4, 1e-3)])
@pytest.mark.parametrize("seed", [0, 3, 6, 7, 88])
def test_a_random_network_comes_back(seed, noise, allowed, tmp_path):
    frequency, anharmonicity, false_modes = errors(*there_and_back(seed, tmp_path, noise))
    assert max(frequency, anharmonicity) < allowed and false_modes == 0


CHIPS = {
    "readout": (READOUT, ["q", "m"]),
    "circulator": (
        [*READOUT, "{name: Y, type: circulator, ports: [[m, 0], [in, 0], [out, 0]], R: 50}"],
        ["q", "in", "out"],
    ),
    "feedline": ([*READOUT, "T2 in m Z0=50 TD=120ps", "T3 m o Z0=48 TD=60ps"], ["q", "in", "o"]),
    "loop": (["Cq q 0 70fF", "Lq q m 30nH", "Lm m 0 10pH", "Lf m f 1nH"], ["q", "f"]),
}


@pytest.mark.parametrize("chip", CHIPS.values(), ids=CHIPS)
def test_a_fit_has_the_circuits_f01_within_its_error(chip):
    true, found = (cqz.quantities(each, ["f01(J1)"], 1e4).values[0] for each in both(*chip))
    assert found.value == approx(true.value, abs=found.error + true.error) and found.error < 2e6


BUS = "Cq q 0 75fF", "Cd d 0 75fF", "Cg q x 5fF", "Ch d y 5fF", "T1 x y Z0=50 TD=70ps"
#: The network and its ports, what is around it, and the quantities.
ROUNDED = {
    "Purcell decay": (
        READOUT,
        ["q", "m"],
        ["J1 q 0 EJ=15GHz", "R1 m 0 50"],
        ["frequency(J1)", "linewidth(J1)", "T1(J1)", "f01(J1)"],
    ),
    "bus": (
        BUS,
        ["q", "d"],
        ["J1 q 0 EJ=15GHz", "J2 d 0 EJ=13GHz"],
        ["f01(J1)", "g(J1, J2)", "zz(J1, J2)"],
    ),
    "fluxonium": (
        ["Cq q 0 19fF", "Cg q a 2fF", READOUT[2]],
        ["q"],
        ["J1 q 0 EJ=4GHz", "L1 q 0 EL=1GHz flux=0.5"],
        ["f01(J1)"],
    ),
    "tunable resonator": (
        ["T1 q a Z0=50 TD=40ps", "Ck a m 8fF"],
        ["q", "m"],
        ["J1 q 0 Ic=1.2uA C=40fF", "R1 m 0 50"],
        ["f01(0)", "anharmonicity(0)"],
    ),
}


@pytest.mark.parametrize("digits", [4, 7])
@pytest.mark.parametrize("case", ROUNDED.values(), ids=ROUNDED)
def test_stated_errors_cover_what_rounded_data_leaves_open(case, digits, tmp_path):
    lines, ports, around, names = case
    data, path = network(lines, ports, np.linspace(1.5e9, 9e9, 376)), tmp_path / "data.txt"
    rows = (
        f"{f} " + " ".join(f"{z.real:.{digits}f} {z.imag:.{digits}f}" for z in S.flat)
        for f, S in zip(data.f, data.s, strict=True)
    )
    path.write_text("# Hz S RI R 50\n" + "\n".join(rows))
    box = fitted(path, ports)
    true = cqz.quantities(circuit(*lines, *around), names, 1e4)
    found = cqz.quantities(cqz.Circuit([box, *circuit(*around).elements]), names, 1e4)
    assert box.at_zero is None
    for one, other in zip(true.values, found.values, strict=True):
        assert other.value == approx(one.value, abs=one.error + other.error), one.name


def test_a_resonators_own_loss_is_fitted():
    lines = ["Cq q 0 75fF", "Cg q a 5fF", "T1 a 0 Z0=50 TD=35ps Q=2e3", "Ck a m 8fF"]
    true, found = (cqz.analyze(each, max_frequency=12e9) for each in both(lines, ["q", "m"]))
    assert found.frequencies == approx(true.frequencies, rel=1e-6)
    # The resonator's own loss is in plain view. The qubit's is the far tail of that.
    assert found.quality_factors[1] == approx(true.quality_factors[1], rel=0.01)
    assert "fitted-loss" in codes(found)
    assert "fitted-loss" not in codes(cqz.analyze(both(READOUT, ["q", "m"])[1]))


def test_a_field_solvers_hanger_has_the_purcell_decay_of_the_circuit():
    true, found = (cqz.coherence(reference(f"{e}/hanger"))["J1"] for e in ("lines", "touchstone"))
    assert (found.f01, found.T1) == approx((true.f01, true.T1), rel=1e-3)


def test_gain_is_refused_with_its_place_and_size():
    data = network(READOUT, ["q", "m"])
    data.s *= 1 + 0.01 * np.exp(-(((F - 9e9) / 1e9) ** 2))[:, None, None]
    with pytest.raises(cqz.InputError, match=r"at 9e\+09 Hz it has a gain of 1\.01 "):
        fitted(data, ["q", "m"])
    assert fitted(data, ["q", "m"], (2e9, 4e9)).limits == (2e9, 4e9)


def test_data_that_runs_backwards_in_time_is_refused():
    data = network(["Cq q 0 750fF"], ["q"], F[::10])
    data.s = data.s.conj()
    with pytest.raises(cqz.RefusalError, match=r"off by .* Hz"):
        fitted(data, ["q"])


@pytest.mark.parametrize(
    ("points", "ports", "code"), [(9, 1, "too-few-points"), (20, 13, "too-large")]
)
def test_limits(points, ports, code):
    data = SimpleNamespace(f=F[:points], s=np.zeros((points, ports, ports)), z0=50)
    with pytest.raises(cqz.InputError) as caught:
        fitted(data, [f"p{k}" for k in range(ports)])
    assert caught.value.code == code


def test_modes_are_listed_in_the_band_alone_and_its_edge_is_warned_of():
    data = network(READOUT, ["q", "m"])
    for top, count, is_warned in ((12e9, 2, False), (7.05e9, 2, True), (6.5e9, 1, False)):
        box = fitted(data, ["q", "m"], (2e9, top))
        found = cqz.analyze(cqz.Circuit([box, JUNCTION, *loads("m")]))
        assert (len(found.frequencies), "band-edge" in codes(found)) == (count, is_warned)
    with pytest.raises(cqz.CqzError) as caught:
        cqz.response(cqz.Circuit([box, *loads("qm")]), [8e9])
    assert caught.value.code == "outside-band"
