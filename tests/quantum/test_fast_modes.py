"""Modes far above the levels, against node quantization with every mode in the basis."""

import math
import random
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import e, h, hbar
from scipy.special import roots_hermite

import cqz
from cqz.circuit.quantity_names import parse_quantity
from cqz.design.values.choice import chip_values
from cqz.quantum.fast.notice import fast_mode_notices
from tests.circuits import circuit, codes

CHIPS = Path(__file__).parents[1] / "reference" / "chips"
#: In hertz, for a capacitance in farads and an inductance in henries.
EC_TIMES_C, EL_TIMES_L = e**2 / (2 * h), (hbar / (2 * e)) ** 2 / h


def squid_hamiltonian(EJ, Cj, L, flux, C, ng=0.0, charges=14, points=11):
    """A SQUID whose second arm has the inductor, in charge states times a Gauss-Hermite grid.

    The island's phase is theta + l x, where x is the inductor's phase and l makes the capacitance
    matrix diagonal. It returns H and x.
    """
    total = C + sum(Cj)
    share = Cj[1] / total
    EC, EL = EC_TIMES_C / (Cj[1] * (1 - share)), EL_TIMES_L / L
    y = roots_hermite(points)[0]
    step = np.diag(np.sqrt(np.arange(1, points) / 2), 1)
    on_grid = np.linalg.eigh(step + step.T)[1]
    oscillator = on_grid.T @ np.diag(math.sqrt(8 * EC * EL) * np.arange(points)) @ on_grid
    x, n = y * (8 * EC / EL) ** 0.25, np.arange(-charges, charges + 1)
    waves = EJ[0] * np.exp(1j * share * x)
    waves += EJ[1] * np.exp(1j * ((share - 1) * x + 2 * math.pi * flux))
    hop = np.kron(np.eye(len(n), k=-1), np.diag(waves)) / 2
    H = np.kron(np.diag(4 * EC_TIMES_C / total * (n - ng) ** 2), np.eye(points))
    H = H + np.kron(np.eye(len(n)), oscillator) - hop - hop.conj().T
    return H, np.kron(np.eye(len(n)), np.diag(x))


def squid_levels(*values, count=5):
    energies = np.linalg.eigvalsh(squid_hamiltonian(*values)[0])[:count]
    return energies - energies[0]


def squid(EJ, Cj, L, flux, C, ng=0.0, name=""):
    return [
        f"Ja{name} q{name} 0 EJ={EJ[0]}Hz C={Cj[0]}",
        f"Jb{name} q{name} s{name} EJ={EJ[1]}Hz C={Cj[1]}",
        f"Ls{name} s{name} 0 {L} flux={flux}",
        f"Cq{name} q{name} 0 {C} ng={ng}",
    ]


def random_squid(seed):
    """From a transmon to a charge qubit, and with equal junctions at half a flux quantum."""
    rng = random.Random(seed)
    EJ = [rng.uniform(3e9, 25e9) for _ in range(2)]
    Cj, L = [rng.uniform(1e-15, 4e-15) for _ in range(2)], 10 ** rng.uniform(-11.7, -10.4)
    if seed % 4 == 3:
        return [EJ[0]] * 2, Cj, L, 0.5, 80e-15, rng.choice([0, 0.2])
    return EJ, Cj, L, rng.uniform(0, 1), rng.choice([15e-15, 80e-15]), rng.uniform(0, 0.5)


TRANSMON = [9e9, 6e9], [2e-15, 2e-15], 15e-12, 0.09, 81e-15


@pytest.mark.parametrize("seed", range(12))
def test_the_stated_error_covers_the_levels_and_is_not_far_above_it(seed):
    values = random_squid(seed)
    found = cqz.spectrum(circuit(*squid(*values)), 5, tol=3e5)
    missed = np.abs(found.energies - squid_levels(*values))
    assert (found.method, found.converged) == ("single-variable", True)
    assert (missed <= found.errors).all()
    # Terms below a share of this loose tolerance are dropped, and join the error.
    assert found.errors.max() < 30 * missed.max() + 3e3


@pytest.mark.parametrize("L", [15e-12, 60e-12, 200e-12])
def test_a_mode_is_kept_where_the_tolerance_needs_it(L):
    values = [20e9, 15e9], [2e-15, 3e-15], L, 0.3, 70e-15
    exact, methods = squid_levels(*values), []
    for tol in (1e7, 1e5, 1e3, 30):
        found = cqz.spectrum(circuit(*squid(*values)), 5, tol)
        assert found.converged
        assert (np.abs(found.energies - exact) <= found.errors + 1).all()
        assert "fast-modes" in codes(found)
        methods.append(found.method)
    assert (methods[0], methods[-1]) == ("single-variable", "product-basis")


@pytest.mark.parametrize("tol", [None, 100])
def test_two_squids_with_an_inductor_in_each_arm(tol):
    chip = cqz.load(CHIPS / "squid_arms.yaml")
    found = cqz.spectrum(chip, 5, tol) if tol else cqz.spectrum(chip, 5)
    assert (found.converged, found.stiff) == (True, ())
    assert found.errors.max() < 1e3
    assert found.energies[1:] == pytest.approx([e.value for e in chip.expect.levels], abs=2e3)


def test_flux_lines_keep_their_levels_and_their_decay():
    chip = cqz.load(CHIPS / "flux_lines.yaml")
    found = cqz.quantities(chip, [each.name for each in chip.expect.quantities])
    assert found.converged
    for name, expected in ((each.name, each.value) for each in chip.expect.quantities):
        limit = {"rel": 0.01} if name.startswith("T1") else {"abs": 1e5}
        assert found[name] == pytest.approx(expected, **limit)


def test_the_flux_in_the_small_inductor_follows_the_qubit():
    H, x = squid_hamiltonian(*TRANSMON)
    states = np.linalg.eigh(H)[1][:, :3]
    found = cqz.spectrum(circuit(*squid(*TRANSMON)), 3, matrix_elements=["Ls"])
    exact = np.abs(states.conj().T @ x @ states)
    assert found.method == "single-variable"
    assert np.abs(found.operator("Ls", "phase")) == pytest.approx(exact, abs=3e-3 * exact.max())


def chain(count, inductance):
    lines = [f"Cc{k} q{k} q{k + 1} 1.5fF" for k in range(count - 1)]
    for k in range(count):
        EJ = [9e9 + 1.7e9 * (k % 3) + 0.2e9 * k, 6e9]
        lines += squid(EJ, [2e-15, 2e-15], inductance, 0.1 + 0.02 * k, 81e-15, name=str(k))
    return circuit(*lines)


def test_a_whole_chip_takes_squids_with_loop_inductors():
    names = ["f01(Ja3)", "anharmonicity(Ja3)", "zz(Ja3, Ja4)", "g(Ja3, Ja4)"]
    rough = cqz.quantities(chain(7, 15e-12), names, 3e4)
    exact = cqz.spectrum(chain(7, 15e-12), 8, 1e3)
    assert {each.method for each in rough.values} == {"effective-hamiltonian"}
    assert rough.converged
    level = exact.labels.index("Ja3:1")
    error = rough.values[0].error + exact.errors[level]
    assert rough[names[0]] == pytest.approx(exact.energies[level], abs=error)
    assert error < 3e3


def test_a_shared_inductor_couples_two_qubits():
    """It is their only coupling, and the linear circuit's is g = L sqrt(w1 w2 / L1 L2) / 2."""
    lines = ["J1 a s EJ=200GHz C=2fF", "J2 b s EJ=200GHz C=2fF", "Ls s 0 0.5pH"]
    found = cqz.spectrum(circuit(*lines, "Ca a 0 1pF", "Cb b 0 1pF"), 3, 1e5)
    assert "higher orders" in found.error_terms[1]
    expected = found.energies[1] * 200e9 * 0.5e-12 / EL_TIMES_L
    assert np.diff(found.energies)[1] == pytest.approx(expected, rel=0.06)


def test_the_notice_gives_the_shift_and_the_factor_that_undoes_it():
    EJ, Cj, L, flux, C = TRANSMON
    found = cqz.spectrum(circuit(*squid(*TRANSMON)), 2)
    (text,) = (each.message for each in found.warnings if each.code == "fast-modes")
    shift, factor = (float(re.search(p, text)[1]) for p in (r"Ja by (\S+) MHz", r"Jb by (\S+)\."))
    lines = [f"Ja q 0 EJ={EJ[0]}Hz", f"Jb q 0 EJ={EJ[1]}Hz flux={flux}", f"Cq q 0 {C + sum(Cj)}"]
    without = cqz.spectrum(circuit(*lines), 2).energies[1]
    # The inductance itself lowers f01 by half a megahertz.
    assert 1e6 * shift == pytest.approx(found.energies[1] - without, abs=1e6)
    undone = cqz.spectrum(circuit(*squid([EJ[0], factor * EJ[1]], Cj, L, flux, C)), 2)
    assert undone.energies[1] == pytest.approx(without, abs=1e6)


def test_a_small_effect_gets_no_notice():
    assert not fast_mode_notices({"J1": (5e9, -1e6)}, {"J1": 1e-3}, 1e12)
    (notice,) = fast_mode_notices({"J1": (5e9, -5e7)}, {"J1": 0.04, "J2": 1e-6}, 1e12)
    assert re.search(r"from 1,000 GHz up .* J1 by -50 MHz\. .* of J1 by 1\.0202\.$", notice.message)


def test_decay_through_a_large_loop_inductor_allows_for_its_flux():
    """The golden rule is 4 pi EL |x01|^2 / Q. The inductor's own flux changes that by 1%."""
    values = [25e9, 12e9], [2e-15, 2e-15], 60e-12, 0.5, 80e-15
    H, x = squid_hamiltonian(*values)
    states = np.linalg.eigh(H)[1]
    expected = 4 * math.pi * EL_TIMES_L / 60e-12 * abs(states[:, 0].conj() @ x @ states[:, 1]) ** 2
    lines = "".join(f"  - {line}\n" for line in squid(*values))
    chip = cqz.loads("noise: {temperature: 0, Q_ind: 1e4}\nelements:\n" + lines)
    (found,) = cqz.quantities(chip, "T1(Ja)", tol=1e6).values
    assert found.method == "single-variable"
    assert abs(found.value - 1e4 / expected) < found.error < 2e-3 * found.value
    # Embedded atoms have the loop to first order only, and must say so.
    embedded = chip_values(chip).find(parse_quantity("T1(Ja)")).estimate
    assert found.error < abs(embedded.value - 1e4 / expected) < embedded.error
