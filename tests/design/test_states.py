"""`linewidth(Y, STATE)` and the response in a state of the qubits."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import cqz
from cqz.circuit.quantity_names import parse_quantity
from cqz.design.chips.readout import responses
from cqz.report.plots.response import draw_states
from tests.circuits import circuit, codes, reference
from tests.quantum.complex_levels import Reference
from tests.reference.chips.make_chip import chip

pytestmark = pytest.mark.filterwarnings("ignore::cqz.CqzWarning")

LINES = ["J1 q 0 EJ=15GHz C=75fF", "Cg q r 5fF", "Cr r 0 400fF", "Lr r 0 1.2nH"]
LINES += ["Ck r out 12fF", "Rout out 0 50"]
MATCHED = [*LINES[:4], "Cj r p 1.2fF", "Cp p 0 375fF", "Lp p 0 1.2nH", "Ck p out 31fF", LINES[-1]]


def text_of(lines):
    return "elements:\n" + "".join(f"  - {line}\n" for line in lines)


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize("lines", [LINES, MATCHED], ids=["alone", "matched"])
def test_the_reflection_has_the_poles_of_the_complex_levels(lines, level):
    """A lossless one-port reflects (f - p) / (f - p*) for each pole p, times a slow phase."""
    independent = Reference(text_of(lines))
    poles = np.array([independent.pole(mode, level).value for mode in independent.modes])
    f = poles.real.mean() + np.linspace(-30e6, 30e6, 61)
    found = cqz.response(circuit(*lines), f, state=f"J1:{level}")
    rest = found.S[:, 0, 0] / np.prod((f[:, None] - poles) / (f[:, None] - poles.conj()), axis=1)
    phase = np.unwrap(np.angle(rest))
    assert found.state == f"J1:{level}"
    # The next level's poles would leave 0.2 or more.
    assert np.ptp(phase - np.polyval(np.polyfit(f - f[30], phase, 1), f - f[30])) < 0.01


def test_a_qubit_shows_at_its_f01():
    driven = circuit("J1 q 0 EJ=15GHz C=75fF", "Cd q d 1fF", "Rd d 0 50")
    E = cqz.spectrum(circuit("J1 q 0 EJ=15GHz C=76fF"), 3).energies
    f = np.array([E[1], E[2] - E[1], cqz.analyze(driven).frequencies[0]])
    found = {state: cqz.response(driven, f, state=state) for state in ("ground", "J1:1", None)}
    turned = {state: (each.S[:, 0, 0].real < 0.5).tolist() for state, each in found.items()}
    assert (turned["ground"], turned[None]) == ([1, 0, 0], [0, 0, 1])
    assert ["rough-transitions" in codes(each) for each in found.values()] == [False, True, False]


def test_a_linear_circuit_has_only_its_ground_state():
    tank = circuit(*LINES[2:])
    found = cqz.quantities(tank, ["linewidth(Lr, ground)", "linewidth(Lr)"]).values
    assert found[0].value == found[1].value > 0
    f = [7.1e9, 7.2e9]
    assert cqz.response(tank, f, state="ground").S == approx(cqz.response(tank, f).S)
    with pytest.raises(cqz.InputError, match="no qubit"):
        cqz.quantities(tank, ["linewidth(Lr, Lr:1)"])


@pytest.mark.parametrize(
    ("state", "code"),
    [
        ("J1", "unknown-state"),
        ("J1:-1", "unknown-state"),
        ("ground J1:1", "unknown-state"),
        ("J9:1", "unknown-mode"),
        ("Lr:1", "unknown-mode"),
        ("J1:1 j1:2", "unknown-mode"),
        ("J1:9", "bad-argument"),
    ],
)
def test_a_bad_state_is_an_input_error(state, code):
    for ask in (
        lambda: cqz.quantities(circuit(*LINES), [f"linewidth(Lr, {state})"]),
        lambda: cqz.response(circuit(*LINES), [7e9], state=state),
    ):
        with pytest.raises(cqz.InputError) as caught:
            ask()
        assert caught.value.code == code


def test_the_ways_to_write_a_state_are_one_quantity():
    def key(state):
        return parse_quantity(f"linewidth(Lr, {state})").key

    assert key("J1:1 J2:2") == key("j2 : 2  J1:1 J3:0") != key("J1:2 J2:1")
    assert key("ground") == key("J1:0") != parse_quantity("linewidth(Lr)").key


def test_a_qubit_of_several_variables_has_no_states():
    loop = ["J1 q 0 EJ=30GHz C=3fF", "J2 q b EJ=21GHz C=2fF flux=0.5", "J3 b 0 EJ=30GHz C=3fF"]
    wiring = circuit(*loop, *LINES[1:])
    (found,) = cqz.quantities(wiring, ["linewidth(Lr, ground)"]).values
    assert (found.value, found.converged, "one variable" in found.reason) == (None, False, True)
    with pytest.raises(cqz.RefusalError) as caught:
        cqz.response(wiring, [7e9], state="ground")
    assert caught.value.code == "no-states"


def test_a_state_works_in_a_sweep_and_a_fit():
    wiring, name = reference("chips/matched_filter"), "linewidth(1, J1:1)"
    swept = cqz.sweep(wiring, {"Ck": [31e-15, 33e-15]}, [name])
    assert swept[name][0] == approx(15.9814e6, abs=2e3)
    fitted = cqz.fit(wiring, ["Ck"], {name: swept[name][1]})
    assert fitted.params["Ck"] == approx(33e-15, rel=1e-4)


def test_the_plot_finds_the_feedline_and_the_dips_between_the_points():
    whole, states = cqz.loads(chip(2, {"squids", "flux_lines", "drive_lines"})), ["ground", "Ja1:1"]
    figure = Figure()
    draw_states(responses(whole, [6.5e9, 7.5e9], None, states), None, figure)
    close_up = figure.axes[1]
    assert figure.axes[0].get_title() == "Rin0 to Rout0"
    assert [line.get_label() for line in close_up.lines] == states
    dips = [1e9 * line.get_xdata()[line.get_ydata().argmin()] for line in close_up.lines]
    found = cqz.quantities(whole, ["f01(Tr1)", "chi(Ja1, Tr1)", "linewidth(Tr1)"]).values
    f, chi, width = (each.value for each in found)
    assert dips == approx([f, f + chi], abs=0.2 * width)


def test_too_many_resistors_leave_the_ends_of_the_lines_as_ports(monkeypatch):
    monkeypatch.setattr("cqz.modes.damped.response.MOST_ENTRIES", 100)
    found = cqz.response(cqz.loads(chip(7)), [6e9, 7e9])
    assert (found.ports, "some-ports" in codes(found)) == (("Rin0", "Rout0", "Rin1", "Rout1"), True)
