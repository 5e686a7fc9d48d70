"""Circuits that are solved together give what each gives alone, within the errors stated."""

import numpy as np
import pytest

import cqz
from cqz.design.evaluation import QuantitySeries
from cqz.design.spectrum import SpectrumSeries
from cqz.quantum.reduced_basis import anchors, snapshots
from tests.benchmarks.random_sweeps import compare
from tests.circuits import circuit, codes
from tests.fitting.fluxonium import levels

GALLERY = cqz.__path__[0] + "/../netlists"


@pytest.fixture
def in_full(monkeypatch):
    """The places of the circuits that are solved in full."""
    places, own = [], anchors._Together._in_full
    monkeypatch.setattr(anchors._Together, "_in_full", lambda s, k: places.append(k) or own(s, k))
    return places


def fluxonium(EJ, EC, EL, flux):
    return circuit(f"J1 q 0 EJ={EJ}GHz EC={EC}GHz", f"L1 q 0 EL={EL}GHz flux={flux}")


@pytest.mark.parametrize(
    ("energies", "ends"),
    [
        ((8.9, 2.5, 0.5), (0, 0.5)),
        ((3.4, 1.0, 1.0), (-0.3, 1.4)),
        # Deep wells, of which one is low only between the ends.
        ((20, 0.6, 0.6), (0.1, 1.9)),
        ((2, 1, 5), (0, 1)),
    ],
)
def test_a_fluxonium_has_the_levels_of_a_grid(energies, ends, in_full):
    fluxes = np.linspace(*ends, 120)
    found = SpectrumSeries().solve_all([fluxonium(*energies, flux) for flux in fluxes])
    expected = levels(*np.multiply(energies, 1e9), fluxes[::5], count=6, points=401, reach=30)
    for each, own in zip(found[::5], expected, strict=True):
        assert each.converged
        # The grid's own rounding.
        assert (np.abs(each.energies - own) <= each.errors + 0.1).all()
    assert set(range(0, 120, 5)) - set(in_full)


def test_a_smooth_sweep_solves_few_circuits_in_full(in_full):
    SpectrumSeries().solve_all([fluxonium(8.9, 2.5, 0.5, f) for f in np.linspace(0, 0.5, 200)])
    assert len(in_full) <= 10


def test_labels_are_not_carried_across_the_change_of_wells():
    """Both ends have a plasmon as their first level, and the middle has the other well there."""
    circuits = [fluxonium(25, 0.5, 2.0, flux) for flux in np.linspace(0.25, 0.75, 41)]
    together = SpectrumSeries(4).solve_all(circuits)
    alone = [cqz.spectrum(each, 4) for each in circuits]
    assert len({(each.labels, each.withheld) for each in alone}) > 1
    for key in ("labels", "withheld", "variables"):
        assert [getattr(e, key) for e in together] == [getattr(e, key) for e in alone]


def test_a_crossing_that_comes_and_goes_between_the_ends_is_seen():
    """The tunable qubit is below the other at both ends, and above it at its sweet spot."""
    lines = ["J1 a 0 EJ=15GHz C=80fF", "J2 b 0 EJ=8GHz C=80fF", "Cg a b 0.1fF"]
    circuits = [circuit(*lines, f"J3 b 0 EJ=8GHz flux={f}") for f in np.linspace(-0.2, 0.2, 81)]
    names = ["f01(J1)", "f01(J2)", "zz(J1, J2)"]
    together = QuantitySeries(names, lenient=True).solve_all(circuits)
    assert together[0]["f01(J2)"] < together[0]["f01(J1)"] < together[40]["f01(J2)"]
    for found, each in zip(together[::2], circuits[::2], strict=True):
        alone = QuantitySeries(names, 30, lenient=True)(each)
        assert codes(found) == codes(alone)
        for mine, theirs in zip(found.values, alone.values, strict=True):
            assert mine.value == pytest.approx(theirs.value, abs=(mine.error or 0) + 30)


def test_the_coupler_keeps_its_zz(in_full):
    fluxes = np.linspace(0, 0.2, 41).tolist()
    circuits = [cqz.load(f"{GALLERY}/tunable_coupler.yaml", flux=flux) for flux in fluxes]
    together = QuantitySeries(["zz(X1, X2)", "level(2)"]).solve_all(circuits)
    assert len(in_full) == 2
    for found, each in zip(together[3::9], circuits[3::9], strict=True):
        alone = cqz.quantities(each, ["zz(X1, X2)", "level(2)"], 3)
        for mine, theirs in zip(found.values, alone.values, strict=True):
            assert abs(mine.value - theirs.value) <= mine.error + theirs.error < 1003


def test_a_cooper_pair_box_follows_its_charge_over_several_periods():
    charges, n = np.linspace(-1.2, 1.7, 90), np.arange(-30, 31)
    boxes = [circuit(f"J1 q 0 EJ=4GHz EC=3GHz ng={ng}") for ng in charges]
    for found, ng in zip(SpectrumSeries(3).solve_all(boxes), charges, strict=True):
        H = np.diag(12e9 * (n - ng) ** 2) - 2e9 * (np.eye(61, k=1) + np.eye(61, k=-1))
        own = np.linalg.eigvalsh(H)[:3]
        assert (np.abs(found.energies - own + own[0]) <= found.errors + 0.1).all()
        assert found.variables[0].description.endswith(f"offset charge {ng:.6g}")


def test_an_anharmonicity_is_withheld_where_a_drive_fades_between_the_ends():
    boxes = [circuit(f"J1 q 0 EJ=1.5GHz EC=5GHz ng={ng}") for ng in np.linspace(0, 0.5, 26)]
    alone = [cqz.quantities(each, ["anharmonicity(J1)"]).complete for each in boxes]
    assert "TF" in "".join("FT"[each] for each in alone)
    assert [e.complete for e in QuantitySeries(["anharmonicity(J1)"]).solve_all(boxes)] == alone
    withheld = [each.withheld for each in SpectrumSeries(3).solve_all(boxes)]
    assert withheld == [cqz.spectrum(each, 3).withheld for each in boxes]


def test_an_error_keeps_its_place():
    circuits = [fluxonium(5, 1, 1, flux) for flux in np.linspace(0, 0.3, 30)]
    circuits[11] = circuit("J1 q 0 EJ=5GHz", "L1 q 0 EL=1GHz")
    found = SpectrumSeries().solve_all(circuits)
    assert [k for k, each in enumerate(found) if isinstance(each, Exception)] == [11]
    assert found[11].code == "junction-without-capacitance"


def test_a_flux_that_does_nothing_is_warned_of_between_whole_quanta():
    circuits = [circuit(f"J1 q 0 EJ=15GHz C=80fF flux={f}") for f in np.linspace(0, 1, 21)]
    found = SpectrumSeries().solve_all(circuits)
    assert [codes(each) for each in found[1:-1]] == [{"idle-flux"}] * 19


@pytest.mark.parametrize("seed", range(12))
def test_random_sweeps(seed):
    counts = compare(seed, every=15, most_nodes=2)
    assert [key for key in ("beyond_error", "labels", "withheld", "words") if counts[key]] == []
    assert counts["compared"] or counts["in_full"] == counts["points"]


def test_coupled_levels_claim_no_less_error_than_those_solved_in_full(in_full):
    circuits = [cqz.example("transmon_readout", EJ=EJ) for EJ in np.linspace(14e9, 15e9, 40)]
    found = SpectrumSeries().solve_all(circuits)
    least = np.min([found[k].errors for k in in_full], axis=0)
    assert len(in_full) < 10 and all((each.errors >= least).all() for each in found)


def assert_as_alone(circuits, names, every=9):
    together = QuantitySeries(names).solve_all(circuits)
    for found, each in zip(together[3::every], circuits[3::every], strict=True):
        for mine, theirs in zip(found.values, cqz.quantities(each, names, 3).values, strict=True):
            assert abs(mine.value - theirs.value) <= mine.error + theirs.error < 1003
    return together


def coupler(Q=""):
    lines = [f"J1 a 0 EJ=13GHz C=75fF {Q}", "J2 b 0 EJ=14GHz C=75fF", "Ja c 0 EJ=15GHz C=70fF"]
    lines += ["C1 a c 4fF", "C2 b c 4fF", "C3 a b 0.18fF"]
    return [circuit(*lines, f"Jb c 0 EJ=15GHz flux={f}") for f in np.linspace(0, 0.2, 41)]


def test_g_passes_through_zero_between_two_anchors(in_full):
    found = assert_as_alone(coupler(), ["g(J1, J2)", "g(J1, Ja)", "zz(J1, J2)"], every=4)
    g = [each["g(J1, J2)"] for each in found]
    assert 0 < np.argmin(g) < 40 and len(in_full) == 2
    assert {each.method for each in found[20].values} == {"reduced-basis"}


@pytest.mark.parametrize(
    "lines",
    [
        # Each moves the origin of a variable that is coupled, so that it pushes the other.
        ["J1 q 0 EJ=3GHz EC=1GHz", "L1 q 0 EL=4GHz flux={}", "Lc q r 200nH"],
        ["J1 q 0 EJ=4GHz EC=1GHz ng={}", "Cg q r 2fF"],
        # And this one changes the linear part.
        ["J1 q 0 EJ=15GHz C=75fF", "Cg q r {{(5 + {}) * 1fF}}"],
    ],
)
def test_g_takes_the_bare_states_of_each_point(lines, in_full):
    others, steps = ["Cr r 0 400fF", "Lr r 0 0.7nH"], np.linspace(0.05, 0.3, 30)
    texts = ("\n".join(f"  - {e.format(x)}" for e in (*lines, *others)) for x in steps)
    assert_as_alone([cqz.loads(f"elements:\n{text}") for text in texts], ["g(J1, Lr)"])
    assert len(in_full) < 10


@pytest.mark.parametrize("tolerance", [1e3, 1e5])
def test_the_error_of_g_holds_where_the_bare_states_are_far_from_the_levels(tolerance, in_full):
    lines = ["J1 a 0 EJ=11.37GHz C=79.5fF", "L2 b 0 EL=1.35GHz flux=0.5", "Cc a b 2.35fF"]
    circuits = [circuit(*lines, f"J2 b 0 EJ={EJ}GHz EC=0.97GHz") for EJ in np.linspace(2, 10, 33)]
    found = QuantitySeries(["g(J1, J2)"], tolerance).solve_all(circuits)
    between = sorted(set(range(33)) - set(in_full))
    assert len(between) > 10
    for k in between[::2]:
        (mine,), (fine,) = found[k].values, cqz.quantities(circuits[k], ["g(J1, J2)"], 0.3).values
        assert abs(mine.value - fine.value) <= mine.error + fine.error


@pytest.mark.parametrize(("Q", "anchors"), [("Q=1e5", 2), ("Q=1e4", 41)])
def test_only_a_loss_that_moves_no_level_is_left_out(Q, anchors, in_full):
    assert_as_alone(coupler(Q=Q), ["f01(J1)", "zz(J1, J2)"])
    assert len(in_full) == anchors


def test_a_low_Q_between_two_high_ones_is_not_left_out():
    circuits = [circuit(f"J1 q 0 EJ={15 + k / 100}GHz C=75fF Q=1e6") for k in range(30)]
    circuits[12] = circuit("J1 q 0 EJ=15.12GHz C=75fF Q=100")
    found = QuantitySeries(["f01(J1)"]).solve_all(circuits)
    assert [k for k, each in enumerate(found) if each.values[0].method == "embedded-atoms"] == [12]


@pytest.mark.parametrize(
    "lines",
    [
        ["P1 q 0 ES=4GHz L=200nH", "L1 q 0 300nH flux={}"],
        ["J1 q 0 EJ=4GHz EC=1GHz EJ2={}GHz", "J2 0 q EJ=1GHz flux=0.2"],
        ["J1 q 0 EJ=4GHz EC=1GHz", "C1 q 0 1fF ng={}"],
        # The flux of a perfectly coupled winding is moved to the junction.
        [
            "J1 q 0 EJ=4GHz EC=1GHz",
            "L1 q 0 150nH flux={}",
            "L2 r 0 1nH",
            "K1 L1 L2 1",
            "C2 r 0 1fF",
        ],
        ["J1 q 0 EJ=4GHz EC=1GHz flux={}", "L1 q 0 150nH flux=0.1", "L2 r 0 1nH", "K1 L1 L2 1"],
    ],
)
def test_each_kind_of_bias_reaches_the_points_between(lines, in_full):
    circuits = [circuit(*(e.format(x) for e in lines)) for x in np.linspace(0.05, 0.3, 30)]
    assert_as_alone(circuits, ["level(1)", "level(2)"])
    assert len(in_full) == 2


@pytest.mark.parametrize("series", [SpectrumSeries(3), QuantitySeries(["level(1)"])])
def test_a_family_that_the_anchors_contradict_is_not_believed(series, monkeypatch):
    def spoilt(span, bounds, own=snapshots._Span.solved):
        return own(span, bounds._replace(energies=bounds.energies * (1 + 1e-4)))

    monkeypatch.setattr(snapshots._Span, "solved", spoilt)
    fluxes = np.linspace(0, 0.2, 20)
    found = series.solve_all([fluxonium(5, 1, 1, flux) for flux in fluxes])
    first = [e["level(1)"] if isinstance(e, cqz.Quantities) else e.energies[1] for e in found]
    np.testing.assert_allclose(first, levels(5e9, 1e9, 1e9, fluxes)[:, 1], atol=1e4)
