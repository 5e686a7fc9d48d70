"""The `drives:` block: its values, its errors, and its keys under `-p`, ranges and fits."""

import math
import statistics

import pytest

import cqz
from cqz.fitting.parameters import ParameterSpace
from cqz.netlist import Quantity, parse_netlist, read_netlist, to_yaml
from cqz.netlist.adjustable import Adjustable
from cqz.netlist.editing.rewriting import rewritten
from cqz.runs.sweeps.preparation import sweep_plan
from tests.netlist.support import SAMPLES, close, codes, refusal

SAMPLE = SAMPLES / "drives.yaml"
HEAD = """\
params: {flux: 0.2, P: -30 dBm, E: 15 GHz}
elements:
  - J1 q 0 EJ={E} C=80fF
  - L1 q 0 300nH flux={flux}
  - Cd q d 0.1fF
  - Rd d 0 50
"""


def text_with(*drives):
    return HEAD + "drives:\n" + "".join(f"  {each}\n" for each in drives)


def test_each_kind_is_read_in_si_units_with_the_spelling_of_its_element():
    assert cqz.load(SAMPLE).drives == (
        cqz.Drive("xy", port="X1.Rxy", power=1e-12, frequency=5e9),
        cqz.Drive("weak", port="X2.Rxy", power=cqz.load(SAMPLE).drive("WEAK").power),
        cqz.Drive("strong", port="X2.Rxy", power=2.5e-12),
        cqz.Drive("pump", parameter="flux", amplitude=0.02, frequency=190e6),
        cqz.Drive("local", parameter="X2.bias", amplitude=0.01),
        cqz.Drive("push", parameter="J1.EJ", amplitude=1e8),
        cqz.Drive("shake", parameter="Cc.C", amplitude=5e-17),
        cqz.Drive("test", charge="X1.J1", amplitude=5e7, frequency=9.6e9),
    )


@pytest.mark.parametrize(
    "power",
    [
        *["-90 dBm", "-90dBm", "\u221290 dBm", "\u201390\xa0dbm", "-9e1 DBM", "1 pW", "1e-12 W"],
        *["1e-12", "0.001nW", "{-90 dBm}", "{P - 60 dB}", "{P - 70dB + 10dB}", "{P/1e6}"],
        *["{10 * -100dBm}", "{(10uV)^2/(2*50ohm)}", "{1mW * 10^(-90/10)}"],
    ],
)
def test_a_picowatt_in_any_spelling(power):
    assert cqz.loads(text_with(f'xy: {{port: Rd, power: "{power}"}}')).drives[0].power == close(
        1e-12
    )
    set_later = cqz.loads(text_with("xy: {port: Rd, power: 1 W}"), **{"XY.Power": power})
    assert (set_later.drives[0].power, codes(set_later)) == (close(1e-12), [])


@pytest.mark.parametrize(
    ("drive", "code", "words"),
    [
        ("d: {port: R9, power: 1pW}", "bad-drive", "Name Rd."),
        ("d: {port: Cd, power: 1pW}", "bad-drive", "Cd is of type capacitor"),
        ("d: {charge: L1, amplitude: 1MHz}", "bad-drive", "Name J1 or Cd."),
        ("d: {parameter: flx, amplitude: 0.1}", "unknown-parameter", "Did you mean flux?"),
        ("d: {parameter: d.amplitude, amplitude: 0.1}", "bad-drive", "a key of a drive"),
        ("d: {parameter: noise.Q_cap, amplitude: 0.1}", "bad-drive", "a key of the noise"),
        ("d: {parameter: J1.N, amplitude: 1}", "bad-drive", "a count"),
        ("d: {port: Rd, charge: J1, power: 1pW}", "bad-drive", "port and charge"),
        ("d: {power: 1pW}", "missing-key", "{port: Rd"),
        ("d: {port: Rd}", "missing-key", "needs power"),
        ("d: {parameter: flux}", "missing-key", "needs amplitude"),
        ("d: {port: Rd, amplitude: 1uV}", "bad-drive", "takes power, not amplitude"),
        ("d: {port: Rd, powr: 1pW}", "unknown-key", "Did you mean power?"),
        ("d: {port: [Rd], power: 1pW}", "bad-structure", "one value"),
        ("d: Rd", "bad-structure", "a mapping"),
        ("d: {port: Rd, power: -90}", "missing-unit", "Write -90dBm"),
        ("d: {port: Rd, power: 10}", "missing-unit", "Write 10dBm"),
        ("d: {port: Rd, power: -90 dB}", "unknown-unit", "in dBm"),
        ("d: {port: Rd, power: -1 pW}", "bad-value", "cannot be negative"),
        ("d: {port: Rd, power: 9999 dBm}", "bad-value", "finite"),
        ("d: {port: Rd, power: 1 uV}", "wrong-unit", "dBm or watts"),
        ("d: {port: Rd, power: {P - 60dBm}}", "bad-expression", "write - 60 dB"),
        ("d: {port: Rd, power: {P + 3}}", "wrong-unit", "a power"),
        ("d: {port: Rd, power: {E - 3dB}}", "wrong-unit", "only a power"),
        ("d: {port: Rd, power: 1pW, frequency: -5GHz}", "bad-value", "must be positive"),
        ("d: {port: Rd, power: 1pW, frequency: 5}", "missing-unit", "5GHz"),
        ("d: {charge: J1, amplitude: 50}", "missing-unit", "50MHz"),
        ("d: {charge: J1, amplitude: -5MHz}", "bad-value", "Drop the sign"),
        ("d: {parameter: flux, amplitude: 5MHz}", "wrong-unit", "flux has none"),
        ("d: {parameter: E, amplitude: 0.1}", "missing-unit", "E is in Hz"),
        ("d: {parameter: J1.C, amplitude: 1nH}", "wrong-unit", "J1.C is in F"),
        ("d: {parameter: J1.C, amplitude: {E}}", "wrong-unit", "needs farads"),
        ("rd: {port: Rd, power: 1pW}", "duplicate-name", "on line 6"),
        ("noise: {port: Rd, power: 1pW}", "duplicate-name", "noise_drive"),
        ("a b: {port: Rd, power: 1pW}", "bad-drive", "letters, digits"),
    ],
)
def test_an_error_has_its_line_cause_and_remedy(drive, code, words):
    error = refusal(cqz.loads, text_with(drive))
    assert (error.code, error.location.line, error.others) == (code, 8, ())
    assert words in f"{error.message} {error.remedy}" and error.remedy


def test_an_element_with_an_error_is_not_reported_missing_as_well():
    text = text_with("a: {port: Rd, power: 1pW}", "b: {parameter: Rd.R, amplitude: 1}")
    error = refusal(cqz.loads, text.replace("0 50", "0 50nH"))
    assert (error.location.line, error.others) == (6, ())


def test_a_drive_may_have_the_name_of_the_parameter_that_it_modulates():
    text = text_with("flux: {parameter: flux, amplitude: 0.01}")
    circuit = cqz.loads(text, flux=0.3, **{"flux.amplitude": 0.02})
    assert (circuit.elements[1].flux, circuit.drives[0].amplitude) == (0.3, 0.02)


def test_what_a_quantity_lacks_is_told_with_its_remedy():
    circuit = cqz.load(SAMPLE)
    error = refusal(circuit.drive("local").required_frequency, "stark(local, J1)")
    assert error.location.line == 23 and "-p local.frequency=" in error.remedy
    assert "xy, weak" in refusal(circuit.drive, "z").remedy
    assert "xy.power and xy.freq" in refusal(cqz.load, SAMPLE, **{"xy.amplitude": 1}).remedy


def test_removing_resistors_removes_their_drives_alone():
    for policy in ("open", "short"):
        circuit = cqz.load(SAMPLE, None, policy)
        assert [each.name for each in circuit.drives] == ["pump", "local", "push", "shake", "test"]
        assert "--resistors" in refusal(circuit.drive, "xy").remedy


def test_an_older_file_may_keep_its_anchors_under_this_key():
    assert (
        cqz.loads(
            "drives: {C: &c 5fF}\nelements: [{name: C1, type: capacitor, nodes: [a, 0], C: *c}]"
        ).drives
        == ()
    )


def test_drives_change_no_other_result():
    plain, driven = cqz.loads(HEAD), cqz.loads(text_with("xy: {port: Rd, power: 1 mW}"))
    found = [cqz.sensitivity(each, ["f01(J1)"]) for each in (plain, driven)]
    assert found[0].params == found[1].params and found[0].values == found[1].values
    assert found[0].warnings == found[1].warnings
    assert "xy.power" in Adjustable.of(driven).numbers(["XY"])


def test_conversion_keeps_every_drive_and_formula():
    netlist, given = read_netlist(SAMPLE), {"push.frequency": "1GHz", "J1.LJ": "9nH"}
    text = to_yaml(netlist, given, ())
    assert "power: -90 dBm" in text and "{P - 70 dB}" in text and "2.5 pW" in text
    assert cqz.loads(text).drives == netlist.build(given).drives


def test_a_range_in_dbm_steps_evenly_in_dbm_and_one_in_watts_in_watts():
    def powers(text, samples=None):
        plan = sweep_plan(read_netlist(SAMPLE), {}, [text], samples, 0)
        assert plan.idle == ()
        return [value for point in plan.points() for value in point.params.values()]

    assert powers("xy.power=-100dBm:-80dBm:5") == close([10 ** (-13 + k / 2) for k in range(5)])
    assert powers("P=10dBm:-10dBm:3") == close([1e-2, 1e-3, 1e-4])
    assert powers("xy.power=0W:4pW:3") == close([0, 2e-12, 4e-12])
    drawn = [10 * math.log10(each) + 30 for each in powers("xy.power~0.5dB", 2000)]
    assert statistics.mean(drawn) == pytest.approx(-90, abs=0.05)
    assert statistics.stdev(drawn) == pytest.approx(0.5, rel=0.1)
    for bad in ("xy.power=-10dBm:0:3", "xy.power=-100dBm:1pW:3", "xy.power~1dBm"):
        assert refusal(powers, bad).code == "bad-sweep"


def test_a_table_shows_the_unit_that_was_typed_and_the_arrays_have_watts():
    circuit = cqz.loads(text_with("xy: {port: Rd, power: -90 dBm}"))
    found = cqz.sweep(circuit, {"xy.power": "-20dBm:0dBm:3", "xy.frequency": [5e9]})
    assert found["xy.power"][:, 0] == close([1e-5, 1e-4, 1e-3])
    head, *rows = str(found).split("\n\n")[1].splitlines()
    assert "xy.power (dBm)" in head and [row.split()[0] for row in rows] == ["-20", "-10", "0"]
    assert "xy.power (pW)" in str(cqz.sweep(circuit, "xy.power=0W:4pW:3"))


def test_a_fitted_power_is_rounded_and_written_in_the_unit_of_the_file():
    design = Adjustable.of(SAMPLE)
    space = ParameterSpace(design, ["xy.power=-150dBm:0dBm", "strong.power", "P"])
    # Each wave has three times its amplitude, which is 9.542 dB.
    values = space.rounded(space.start + math.log(3), 0 * space.start + 1e3)
    values |= {"local.amplitude": Quantity(0.03, ""), "push.frequency": Quantity(2e8, "Hz")}
    content, notices = rewritten(design, values, {}, str(SAMPLE))
    expected = SAMPLE.read_text("utf-8")
    for old, new in [
        ("-90 dBm", "-80.458 dBm"),
        ("-30 dBm", "-20.458 dBm"),
        ("2.5 pW", "22.5 pW"),
        ("0.01\n", "0.03\n"),
        ("0.1 GHz", "0.1 GHz, frequency: 200 MHz"),
    ]:
        expected = expected.replace(old, new)
    assert (content.decode().replace("\r", ""), notices) == (expected, [])
    assert parse_netlist(content, "new.yaml").build().drives == design.build(values).drives
