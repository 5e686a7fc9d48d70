"""The levels of lossy circuits, against lossless ones that match them by hand."""

import math
from dataclasses import replace

import pytest
from pytest import approx

import cqz
from tests.circuits import circuit, codes, reference

READ_OUT = ["J1 q 0 EJ=15GHz C=75fF", "Cg q r 5fF", "Cr r 0 400fF", "Lr r 0 1.2nH"]


@pytest.mark.parametrize("label", ["J1", "Lr"])
def test_a_line_behind_a_capacitor(label):
    """At one frequency, it is a smaller capacitor and a loss that moves nothing at this order."""
    lossy = circuit(*READ_OUT, "Ck r out 12fF", "Rout out 0 50")
    name = f"level({1 + (label == 'Lr')})"
    found = cqz.quantities(lossy, [name], 10.0)
    (value,) = found.values
    x = 2 * math.pi * value.value * 50 * 12e-15
    matched = cqz.quantities(circuit(*READ_OUT, f"Ck r 0 {12e-15 / (1 + x**2)}"), [name], 1.0)
    shorted = cqz.quantities(circuit(*READ_OUT, "Ck r 0 12fF"), [name], 1.0)
    move = matched[name] - shorted[name]
    assert value.value - shorted[name] == approx(move, abs=value.error + 0.06 * move)
    assert (found.resistors, found.basis_converged) == ({"Rout": "short"}, True)
    assert (value.error > 10, found.converged) == (True, False)
    (embedded,) = cqz.quantities(lossy, [f"f01({label})"]).values
    assert embedded.value == approx(value.value, abs=value.error + embedded.error)


def test_a_linear_circuit_has_its_damped_frequencies():
    wiring = reference("loss/matched_circulator")
    expected = [each.value for each in wiring.expect.frequencies]
    assert cqz.spectrum(wiring, 3).energies[1:] == approx(expected, abs=1)
    found = cqz.quantities(wiring, ["f01(0)", "frequency(1)", "linewidth(1)"])
    assert [each.value for each in found.values] == approx([*expected, 6925233], rel=1e-7)


def test_a_broad_filter_takes_nothing_from_chi():
    """Shorted, the filter would be narrow, and would share the resonator's chi."""
    wiring = reference("loss/purcell_filter")
    bare = circuit("J1 q 0 EJ=12GHz C=80fF", "Cg q r 4fF", "Cr r 0 404fF", "Lr r 0 1.2nH")
    ratio = cqz.analyze(wiring).cross_kerr[0, 2] / cqz.analyze(bare).cross_kerr[0, 1]
    found = cqz.quantities(wiring, ["chi(J1, Lr)"])
    expected = ratio * cqz.quantities(bare, ["chi(J1, Lr)"]).values[0].value
    assert found.values[0].value == approx(expected, rel=5e-3)
    assert (codes(found), found.converged) == (set(), True)


def test_each_resistor_is_named_with_its_treatment():
    wiring = circuit(*READ_OUT, "Ck r out 12fF", "Rout out 0 50", "Rleak q 0 1Gohm")
    assert cqz.spectrum(wiring).resistors == {"Rleak": "open", "Rout": "short"}


def test_a_small_resistor_in_a_loop_holds_the_flux():
    lines = ["J1 a 0 EJ=4GHz EC=1GHz flux=0.5"]
    found = cqz.spectrum(circuit(*lines, "L1 a b EL=1GHz", "R1 b 0 1mohm"), 2)
    assert (found.energies[1], codes(found)) == (approx(0.581849e9, abs=1e4), set())


def test_what_the_loss_overdamps_has_no_value():
    wiring = circuit(*READ_OUT, "Cf r f 2fF", "Cp f 0 200fF", "Lp f 0 1nH", "Rp f 0 60")
    found = cqz.quantities(wiring, ["f01(Lp)", "f01(1)"])
    assert "overdamps" in found.values[0].reason
    assert found.values[1].modes == ("Lr",)
    assert [mode.label for mode in cqz.coherence(wiring).modes] == ["J1", "Lr"]
    assert cqz.spectrum(wiring, 5).labels == ("ground", "J1:1", "Lr:1", "J1:2", "J1:1 Lr:1")


def test_a_shorted_junction_is_refused():
    with pytest.raises(cqz.RefusalError) as caught:
        cqz.spectrum(circuit("J1 q 0 EJ=15GHz C=75fF", "R1 q 0 5"))
    assert caught.value.code == "too-lossy"


SQUID = ["J1 q 0 EJ=10GHz C=40fF", "J2 q a EJ=10GHz C=40fF"]


@pytest.mark.parametrize("choke", ["1nH", "200nH"])
def test_no_direct_current_flows_in_a_flux_line(choke):
    lines = [*SQUID, "Lm a 0 20pH flux=0.2"]
    alone = cqz.quantities(circuit(*lines), ["f01(J1)"])["f01(J1)"]
    biased = replace(circuit(*lines, f"Lw a f {choke}", "Rf f 0 50"), noise=cqz.Noise(A_flux=1e-6))
    (found,) = cqz.quantities(biased, ["f01(J1)"]).values
    # At the loop's own mode the choke lies across Lm, and takes that share of its variance, whose
    # whole effect is under 10 MHz. A direct current would move f01 by as much of 1 GHz.
    assert 0 < found.value - alone < 1e7 * 20e-3 / float(choke.removesuffix("nH"))
    assert found.error < 1e6
    loops = [each.element for each in cqz.coherence(biased)["J1"].channels if each.kind == "flux"]
    assert loops == ["J1+J2+Lm"]


def test_a_qubit_in_the_notch_of_its_filter_is_no_less_certain():
    wiring = circuit(*READ_OUT, "Ck r out 12fF", "Rout out 0 50", "Ln out n 2nH", "Cn n 0 480fF")
    (found,) = cqz.quantities(wiring, ["f01(J1)"]).values
    assert (found.value, found.error) == (approx(5.1336e9, abs=1e3), approx(0, abs=1e4))


def test_qubits_that_a_load_mixes_are_not_converged():
    qubits = [f"J{n} {n} 0 EJ=15GHz C=80fF" for n in "ab"]
    assert not cqz.coherence(circuit(*qubits, "Ca a d 1fF", "Cb b d 1fF", "R1 d 0 50")).converged


def damped(L, C, Q):
    """The real part of the complex frequency, with C (1 - j / Q) in place of C."""
    return ((L * C * (1 - 1j / Q)) ** -0.5).real / (2 * math.pi)


def test_each_quantum_of_a_lossy_mode_is_shifted_and_the_levels_stay_in_order():
    """The loss takes the first mode from just above the second to just below it."""
    found = cqz.spectrum(
        circuit("L1 a 0 1nH", "C1 a 0 400fF Q=30", "L2 b 0 1.0004nH", "C2 b 0 400fF")
    )
    low, high = damped(1e-9, 400e-15, 30), damped(1.0004e-9, 400e-15, math.inf)
    assert found.energies == approx([0, low, high, 2 * low, low + high, 2 * high], abs=1)
    assert found.labels == ("ground", "L1:1", "L2:1", "L1:2", "L1:1 L2:1", "L2:2")


def test_levels_of_two_quanta_have_the_shifts_of_their_anharmonicity_and_chi(monkeypatch):
    wiring = circuit("J1 q 0 EJ=15GHz C=75fF Q=50", *READ_OUT[1:])
    levels = cqz.spectrum(wiring, 7, 10.0)
    E = dict(zip(levels.labels, levels.energies, strict=True))
    monkeypatch.setattr("cqz.design.values.answers.chip_values", lambda *_: None)
    found = cqz.quantities(wiring, ["anharmonicity(J1)", "chi(J1, Lr)"], 10.0)
    assert E["J1:2"] - 2 * E["J1:1"] == approx(found["anharmonicity(J1)"], abs=40)
    assert E["J1:1 Lr:1"] - E["J1:1"] - E["Lr:1"] == approx(found["chi(J1, Lr)"], abs=40)


def test_a_broad_filter_takes_nothing_from_g():
    wiring = reference("loss/purcell_filter")
    bare = circuit("J1 q 0 EJ=12GHz C=80fF", "Cg q r 4fF", "Cr r 0 404fF", "Lr r 0 1.2nH")
    ratio = cqz.analyze(wiring).cross_kerr[0, 2] / cqz.analyze(bare).cross_kerr[0, 1]
    found, alone = (cqz.quantities(each, ["g(J1, Lr)"])["g(J1, Lr)"] for each in (wiring, bare))
    assert found == approx(math.sqrt(ratio) * alone, rel=5e-3)


def test_a_level_with_no_label_has_its_shift_by_loss_in_its_error():
    lines = ["J1 a 0 EJ=15GHz C=80fF Q=100", "J2 b 0 EJ=15GHz C=80fF Q=100", "Cc a b 3fF"]
    found = cqz.spectrum(circuit(*lines), 2)
    shift = found.energies[1] * (1 - damped(1, 1, 100) / damped(1, 1, math.inf))
    assert (found.labels[1], found.loss_errors[1]) == ("", approx(shift, rel=0.05))
