"""Every command gives the same value, label and verdict for the same question."""

import math
import pickle
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import cqz
from cqz.accuracy import ERROR_TERMS
from cqz.circuit.quantity_names import KINDS
from cqz.design.definitions import DEFINITIONS
from cqz.quantum import solver_choice
from tests.assorted import assorted
from tests.circuits import circuit, coupler_lattice, reference
from tests.cli.running import cqz as run

#: In hertz. It is loose enough for every one of these circuits to be quick.
TOLERANCE = 1e5
#: As a share of a value: what rounding may add to the stated errors.
ROUNDING = 1e-12
#: Every kind of qubit, beside resonators, lines, loss, a gyrator and network data.
SEEDS = pytest.mark.parametrize("seed", [*range(7), 9, 10, 12, 14, *range(16, 20), 32, 35, 48, 64])


@cache
def solved(seed):
    chip = assorted(seed).circuit()
    return chip, cqz.spectrum(chip, 7, TOLERANCE)


def listed(spectrum):
    """Each quantity of a spectrum under its name, with None for one that it withholds."""
    values = {f"f01({e.label})": e.f01 for e in spectrum.dressed}
    values |= {f"anharmonicity({e.label})": e.anharmonicity for e in spectrum.dressed}
    for first, second, kind, value in spectrum.shifts:
        values[f"{'zz' if kind == 'zz' else 'chi'}({first}, {second})"] = value
    for each in spectrum.withheld:
        values[each.name] = None
        if each.needs_levels:
            del values[each.name]
    return values


def assert_same(first, second, error):
    assert (first is None) == (second is None)
    assert first is None or math.isclose(first, second, rel_tol=ROUNDING, abs_tol=error)


def assert_spectrum_agrees(chip, spectrum):
    values = listed(spectrum)
    for found in cqz.quantities(chip, list(values), spectrum.basis_tolerance).values:
        # A shift is a sum of three levels above the ground state, of which one may count twice.
        assert_same(found.value, values[found.name], (found.error or 0) + 3 * spectrum.errors.max())
        assert f"{found.kind}({', '.join(found.modes)})" == found.name
    return values


@SEEDS
def test_a_spectrum_and_quantities(seed):
    chip, spectrum = solved(seed)
    assert assert_spectrum_agrees(chip, spectrum)
    names = [f"level({k})" for k in range(len(spectrum.energies))]
    levels = cqz.quantities(chip, names, TOLERANCE)
    assert [each.value for each in levels.values] == spectrum.energies.tolist()
    assert [each.converged for each in levels.values] == spectrum.converged_levels.tolist()
    assert [each.error_terms for each in levels.values] == list(spectrum.error_terms)


@pytest.mark.parametrize(("tolerance", "is_given"), [(1e6, True), (1e3, False)])
def test_two_transmons_that_a_loose_tolerance_cannot_tell_apart(tolerance, is_given):
    chip = circuit("J1 a 0 EJ=15GHz C=80fF", "J2 b 0 EJ=15GHz C=80.0001fF", "Cc a b 0.001fF")
    values = assert_spectrum_agrees(chip, cqz.spectrum(chip, 6, tolerance))
    assert (values["f01(J1)"] is not None) == is_given
    (found,) = cqz.quantities(chip, ["f01(J1)"], tolerance).values
    # The two levels lie 2 g = f01 Cc / C = 64 kHz apart, or a little more.
    assert (1e4 < found.error_terms.get("degeneracy", 0) < 6.4e4) == is_given


@SEEDS
def test_coherence_and_quantities(seed):
    chip, spectrum = solved(seed)
    budgets = cqz.coherence(chip)
    named = [each for each in budgets.modes if not each.label.startswith("mode ")]
    names = [f"{kind}({each.label})" for each in budgets.modes for kind in ("f01", "T1", "T2")]
    names += [f"T1({label})" for label, _ in budgets.withheld]
    found = cqz.quantities(chip, [name.replace("mode ", "") for name in names]).values
    found, withheld = found[: 3 * len(budgets.modes)], found[3 * len(budgets.modes) :]
    assert [(each.modes[0], each.reason) for each in withheld] == list(budgets.withheld)
    for budget, f01, T1, T2 in zip(budgets.modes, *(found[k::3] for k in range(3)), strict=True):
        # A budget has no error of f01, and may have it from the lossless approximation.
        assert_same(budget.f01, f01.value, f01.error + 1e3 + spectrum.errors.max())
        for time, share, value in zip((budget.T1, budget.T2), budget.errors, (T1, T2), strict=True):
            assert_same(time, value.value, value.error + share * time)
        assert budget.converged == (T1.converged and T2.converged)
        assert budget not in named or f01.modes == (budget.label,)
    assert names


@SEEDS
def test_a_sweep_and_a_fit_and_quantities(seed):
    chip, spectrum = solved(seed)
    names = [name for name, value in listed(spectrum).items() if value is not None][:4]
    names += [re.sub("^(zz|chi)", "g", name) for name in names if "," in name][:1]
    (EJ,) = (each.EJ for each in chip.elements if each.name == "Jq")
    # With lines or stiff junctions each point is solved alone, and a few show as much as many.
    is_quick = not (spectrum.stiff or spectrum.resistors)
    places = EJ * np.linspace(1, 1.001, 25 if is_quick else 3)
    swept = cqz.sweep(chip, {"Jq.EJ": places}, names or ["level(1)"], tol=TOLERANCE)
    middle = len(places) // 2
    there = cqz.loads(assorted(seed).text(), **{"Jq.EJ": places[middle]})
    alone = cqz.quantities(there, list(swept.values), TOLERANCE)
    for found in alone.values:
        value, error = swept[found.name][middle], swept.errors[found.name][middle]
        assert_same(found.value, None if math.isnan(value) else value, (found.error or 0) + error)
    codes = {each.code for each in swept.warnings}
    assert ("not-converged" in codes) == (not alone.converged)
    first = alone.values[0]
    fitted = cqz.fit(chip, ["Jq.EJ"], {first.name: f"{first.value!r} Hz +- 300 kHz"})
    (again,) = cqz.quantities(fitted.circuit, [first.name], TOLERANCE).values
    assert_same(again.value, fitted.values[0].value, again.error + TOLERANCE)
    assert fitted.met and abs(again.value - first.value) <= 3e5 + again.error


@SEEDS
def test_each_error_is_the_sum_of_its_terms(seed):
    chip, spectrum = solved(seed)
    values = [each for each in cqz.quantities(chip, tol=TOLERANCE).values if each.value is not None]
    pairs = [(each.error, each.error_terms) for each in values]
    for error, terms in [*pairs, *zip(spectrum.errors, spectrum.error_terms, strict=True)]:
        assert sum(terms.values()) == pytest.approx(error, rel=1e-12)
        assert set(terms) <= set(ERROR_TERMS)
    assert all(each.method for each in values)


@pytest.mark.parametrize(
    ("chip", "name", "method", "terms"),
    [
        ("fluxonium", "f01(J1)", "single-variable", ["basis"]),
        ("transmon_readout", "chi(J1, Lr)", "product-basis", ["basis"]),
        ("transmon_readout", "frequency(Lr)", "normal-modes", ["basis"]),
        ("purcell_filter", "level(1)", "product-basis", ["basis", "loss"]),
        ("purcell_filter", "f01(J1)", "embedded-atoms", ["higher orders"]),
        (
            "fluxonium_array",
            "f01(Jq)",
            "array-perturbation",
            ["basis", "phase slips", "array modes"],
        ),
        ("hanger", "level(1)", "selected-basis", ["basis", "line modes", "loss"]),
        ((1, 3), "zz(Jq0_0, Jq0_1)", "selected-basis", ["basis"]),
        ((2, 2), "zz(Jq0_0, Jq0_1)", "effective-hamiltonian", ["higher orders"]),
    ],
)
def test_a_value_names_its_method_and_the_terms_of_its_error(chip, name, method, terms):
    chip = cqz.example(chip) if isinstance(chip, str) else cqz.loads(coupler_lattice(*chip))
    found = cqz.quantities(chip, [name])
    (value,), (record,) = found.values, found.to_dict()["values"]
    assert (value.method, list(value.error_terms)) == (method, terms)
    assert (record["method"], record["error_terms"]) == (method, value.error_terms)


def test_a_value_keeps_its_method_and_cannot_be_changed():
    (value,) = cqz.quantities(cqz.example("fluxonium"), ["f01(J1)"]).values
    for other in (value._replace(name="x"), pickle.loads(pickle.dumps(value))):
        assert (other.method, other.error_terms) == ("single-variable", {"basis": value.error})
    with pytest.raises(AttributeError):
        value.method = "another"


def test_fitted_data_adds_to_the_errors_of_levels_and_of_times():
    found = cqz.quantities(reference("touchstone/hanger"), ["f01(J1)", "T1(J1)"])
    assert all("fitted data" in each.error_terms for each in found.values)


def test_uncoupled_parts_name_both_their_methods():
    assert (
        cqz.spectrum(cqz.example("zero_pi")).to_dict()["method"] == "product-basis+single-variable"
    )


@pytest.mark.parametrize("command", ["spectrum", "quantities"])
def test_detail_shows_the_terms(command):
    path = Path(cqz.__file__).parent.parent / "netlists" / "hanger.yaml"
    first = r"(?m)^(level 1|level\(1\)) +[a-z]+-[a-z]+ +\S+ k?Hz \([a-z ]+\)\n"
    detail = run(command, path, "--detail", *["-qlevel(1)"] * (command == "quantities")).stdout
    assert re.search(first + r"( +\+ .*\n)* +\+ \S+ k?Hz \(loss\)$", detail)
    assert max(map(len, detail.splitlines())) <= 80
    assert "(loss)" not in run(command, path).stdout


def test_the_manual_lists_every_method_and_every_term():
    page = (Path(__file__).parent.parent / "docs" / "spectrum.md").read_text("utf-8")

    def rows(heading):
        return set(re.findall(r"(?m)^\| `([a-z -]+)` \|", page.split(heading)[1].split("\n#")[0]))

    constants = {value for name, value in vars(solver_choice).items() if name.isupper()}
    assert rows("\n## Methods\n") == {e for e in constants if isinstance(e, str)} - set(ERROR_TERMS)
    assert rows("\n## Errors\n") == set(ERROR_TERMS)


def test_a_new_quantity_is_one_function_and_its_name(monkeypatch):
    def f23(eigensystem, X):
        return eigensystem.energy(X, X, X) - eigensystem.energy(X, X)

    monkeypatch.setitem(DEFINITIONS, "f23", f23)
    monkeypatch.setitem(KINDS, "f23", KINDS["f01"])
    EJ, n = np.linspace(14e9, 15e9, 30), np.arange(-30, 31)
    swept = cqz.sweep(circuit("J1 q 0 EJ=15GHz EC=250MHz"), {"J1.EJ": EJ}, ["f23(J1)"])
    hop = (np.eye(61, k=1) + np.eye(61, k=-1)) / 2
    levels = np.linalg.eigvalsh(np.diag(1e9 * n**2) - EJ[:, None, None] * hop)
    missed = np.abs(swept["f23(J1)"] - (levels[:, 3] - levels[:, 2]))
    # The reference's own rounding.
    assert (missed <= swept.errors["f23(J1)"] + 0.01).all()
    assert swept.errors["f23(J1)"].max() < 1e3
