"""Second order, echo and photons, against closed forms, plain bases and a master equation."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.constants import h, k

import cqz
from cqz.circuit.constants import EC_TIMES_C, EL_TIMES_L
from cqz.design.decoherence.photons import shot_noise
from tests.benchmarks.random_sweet_spots import against_differences
from tests.circuits import circuit, reference
from tests.cli.running import cqz as run

LOG = abs(math.log(2 * math.pi * 10e-6))
#: Rates over A |df01/dx|, and over A^2 |d2f01/dx2|.
ECHO = 2 * math.pi * math.sqrt(2 * math.log(2))
SECOND_ORDER = 2 * math.pi * math.sqrt(2 * math.log(3e9) ** 2 + 4 * LOG**2)
READOUT = "J1 q 0 EJ=15GHz C=75fF", "Cg q r 5fF", "Lr r 0 1.2nH"


def budget(lines, label="J1", **noise):
    found = cqz.coherence(replace(circuit(*lines), noise=cqz.Noise(**noise)))[label]
    assert found.converged
    return found


def derivatives(f, at, step):
    """The first and the second, from differences of the sixth order."""
    values = [f(at + n * step) for n in range(-3, 4)]
    first = np.dot([-1, 9, -45, 0, 45, -9, 1], values) / (60 * step)
    return first, np.dot([2, -27, 270, -490, 270, -27, 2], values) / (180 * step**2)


def fluxonium(flux, EJ=4e9, EC=1e9, EL=1e9):
    """f01 on a sinc grid."""
    phi, step = np.linspace(-15, 15, 121, retstep=True)
    apart = np.subtract.outer(range(121), range(121))
    n2 = np.where(apart, 2 * (-1.0) ** apart / np.maximum(apart**2, 1), math.pi**2 / 3) / step**2
    U = EL * phi**2 / 2 - EJ * np.cos(phi + 2 * math.pi * flux)
    return np.diff(np.linalg.eigvalsh(4 * EC * n2 + np.diag(U))[:2])[0]


def box_levels(ng, EJ, C, Cg=0.0, Cr=400e-15, Lr=1.2e-9):
    """Of an island and a resonator, in charge and photon states. The levels go by their states."""
    inverse = 8 * EC_TIMES_C * np.linalg.inv([[C + Cg, -Cg], [-Cg, Cr + Cg]])
    n, EL = np.diag(np.arange(-9.0, 10) - ng), EL_TIMES_L / Lr
    own, states = np.linalg.eigh(
        inverse[0, 0] / 2 * n**2 - EJ / 2 * (np.eye(19, k=1) + np.eye(19, k=-1))
    )
    a = np.diag(np.sqrt(np.arange(1, 7)), 1)
    H = np.diag(np.add.outer(own, math.sqrt(inverse[1, 1] * EL) * np.arange(7)).ravel())
    charge = (EL / inverse[1, 1]) ** 0.25 * (a + a.T) / math.sqrt(2)
    energies, vectors = np.linalg.eigh(H + inverse[0, 1] * np.kron(states.T @ n @ states, charge))
    return energies[np.abs(vectors).argmax(axis=1)].reshape(19, 7)


@pytest.mark.parametrize("name", ["echo", "sweet_spot", "hot_line"])
def test_the_references(name):
    assert "ok" in run("check", reference(f"chips/{name}").source).stdout


@pytest.mark.parametrize("flux", [0.5, 0.42, 0.0])
@pytest.mark.parametrize("carrier", ["J1", "L1"])
def test_a_fluxonium_against_a_grid(flux, carrier):
    lines = [
        f"{e} flux={flux}" if e[:2] == carrier else e
        for e in ("J1 q 0 EJ=4GHz EC=1GHz", "L1 q 0 EL=1GHz")
    ]
    found, (slope, curvature) = budget(lines, A_flux=2e-6), derivatives(fluxonium, flux, 1e-3)
    second = SECOND_ORDER * 4e-12 * abs(curvature)
    assert found.totals["flux_second_order"] == approx(second, rel=1e-5)
    echo = ECHO * 2e-6 * math.hypot(slope, 2e-6 * math.sqrt(4 * LOG) * curvature)
    assert 1 / found.T2echo == approx(echo, rel=1e-5)
    assert ("flux" in found.totals) == (flux == 0.42)


def test_a_flux_that_another_inductor_screens():
    """Of two inductors in parallel, each passes on its share of EL."""
    lines = "J1 q 0 EJ=4GHz EC=1GHz", "La q 0 EL=0.7GHz flux=0.6", "Lb q 0 EL=0.3GHz flux=0"
    curvature = derivatives(fluxonium, 0.42, 1e-3)[1]
    rates = [e.rate for e in budget(lines, A_flux=1e-6).channels if e.kind == "flux_second_order"]
    assert rates == approx([SECOND_ORDER * abs(curvature) * (1e-6 * x) ** 2 for x in (0.7, 0.3)])


def test_a_box_at_its_degeneracy_point():
    """For two charge states, f01^2 = EJ^2 + (4 EC (1 - 2 ng))^2."""
    found = budget(["J1 q 0 EJ=1GHz EC=50GHz ng=0.5"], A_ng=1e-4)
    assert 1 / found.T2 == approx(SECOND_ORDER * 1e-8 * 64 * 50e9**2 / 1e9, rel=1e-4)


def test_a_phase_slip_is_the_dual_of_a_box():
    found = budget(["P1 a 0 ES=1GHz", "L1 a 0 EL=10GHz flux=0.5"], "P1", A_flux=1e-6)
    curvature = (4 * math.pi**2 * 10e9) ** 2 / 1e9
    assert 1 / found.T2 == approx(SECOND_ORDER * 1e-12 * curvature, rel=1e-4)


@pytest.mark.parametrize("ng", [0.0, 0.2])
def test_a_transmon_with_its_resonator(ng):
    lines = f"J1 q 0 EJ=9GHz C=55fF ng={ng}", "Cg q r 6fF", "Cr r 0 400fF", "Lr r 0 1.2nH"
    f01 = lambda x: np.diff(box_levels(x, 9e9, 55e-15, 6e-15)[:2, 0])[0]  # noqa: E731
    expected = SECOND_ORDER * 1e-8 * abs(derivatives(f01, ng, 2e-2)[1])
    assert budget(lines, A_ng=1e-4).totals["charge_second_order"] == approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", [9, 11, 20, 33, 59])
def test_every_method_at_a_sweet_spot_is_within_its_error(seed):
    found = against_differences(seed)
    assert len(found) == 2
    assert all(off < 0.02 and share < 1 for off, share in found.values())


def master_equation(chi, kappa, n, size=25):
    """The slowest decay of a qubit's coherence, from the Lindblad equation for <0|rho|1>.

    That is diagonal in the photons' number. chi and kappa are in hertz.
    """
    m = np.arange(size)
    down, up = kappa * (n + 1) * m, kappa * n * (m + 1) * (m < size - 1)
    L = np.diag(1j * chi * m - down - up) + np.diag(down[1:], 1) + np.diag(up[:-1], -1)
    return -2 * math.pi * np.linalg.eigvals(L).real.max()


@pytest.mark.parametrize("chi", [-0.1, 1.0, 30.0])
@pytest.mark.parametrize("n", [1e-3, 0.3])
def test_shot_noise_against_a_master_equation(chi, n):
    assert shot_noise(chi, 1.0, n) == approx(master_equation(chi, 1.0, n), rel=1e-6)


def test_shot_noise_keeps_its_digits_for_few_photons():
    assert shot_noise(1.0, 1.0, 1e-30) == approx(math.pi * 1e-30, rel=1e-9, abs=0)


@pytest.mark.parametrize("Q", [2e3, 1e6], ids=["damped", "slight loss"])
def test_the_photons_of_a_warm_chip(Q):
    E = box_levels(0.0, 15e9, 75e-15, 5e-15)
    f, chi = E[0, 1] - E[0, 0], E[1, 1] - E[1, 0] - E[0, 1] + E[0, 0]
    found = budget([*READOUT, f"Cr r 0 400fF Q={Q}"], temperature=0.08)
    # The other capacitors hold 5 / 405 of the resonator's energy, and lose none.
    expected = master_equation(chi, f / Q * 400 / 405, 1 / math.expm1(h * f / (k * 0.08)))
    (photons,) = (each for each in found.channels if each.kind == "photon")
    assert photons.element in ("Lr", "Cr")
    assert photons.rate == approx(expected, rel=3e-3)
    assert 1 / found.T2echo == approx(1 / found.T2) == approx(0.5 / found.T1 + photons.rate)


def test_each_bath_fills_a_mode_by_its_share_of_the_linewidth():
    def rate(first, second):
        ports = "Ca r a 4fF", f"Ra a 0 50 temperature={first}", "Cb r b 8fF"
        lines = *READOUT, "Cr r 0 400fF", *ports, f"Rb b 0 50 temperature={second}"
        return budget(lines, temperature=0).totals["photon"]

    both = rate("50mK", "50mK")
    assert [rate("50mK", "0"), rate("0", "50mK")] == approx([both / 5, 4 * both / 5], rel=1e-2)


def test_photons_add_linearly_to_gaussian_noise():
    found = budget([*READOUT, "Cr r 0 400fF Q=1e4"], temperature=0.06, A_cc=1e-7, A_ng=1e-2)
    rates = found.totals
    gaussian = math.hypot(rates["critical_current"], rates["charge_second_order"])
    assert 1 / found.Tphi == approx(gaussian + rates["photon"])
    dephasing = [share for each, share in found.shares.items() if not each.relaxes]
    assert sum(dephasing) == approx(1)


def test_a_budget_is_still_a_tuple_of_seven():
    found = cqz.coherence(reference("chips/hot_line"))["J1"]
    for same in (pickle.loads(pickle.dumps(found)), found._replace(label="J1")):
        assert (len(same), same.T2echo, same.echo_error) == (7, found.T2echo, found.echo_error)
    assert 0 < found.echo_error < 0.01
