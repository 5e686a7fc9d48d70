"""The reference method for lossy circuits, against closed forms and plainer methods."""

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import constants, linalg

from tests.quantum.complex_levels import FINE, Effort, Reference
from tests.quantum.readout_circuits import netlist, random_pair, random_readout

REDUCED_FLUX = constants.hbar / (2 * constants.e)
READOUT = ["J1 q 0 EJ=15GHz C=75fF", "Cg q r 7fF", "Cr r 0 400fF", "Lr r 0 1.2nH"]
FILTER = ["Cj r p 1.2fF", "Cp p 0 375fF", "Lp p 0 1.2nH", "Ck p out 31fF", "Rout out 0 50"]
SQUID = ["Ja q 0 EJ=9GHz C=80fF", "Jb q s EJ=6GHz C=2fF", "Ls s 0 15pH flux=0.2"]
#: Rounding in Hz of a dense eigensolver, for matrices that reach a few thousand GHz.
DENSE_ROUNDING = 0.05


def agrees(result, truth, slack=0.0):
    return abs(result.value - truth) <= result.error + slack


def series(*admittances):
    return 1 / sum(1 / each for each in admittances)


@pytest.mark.parametrize("lines", [False, True])
def test_a_linear_qubit_has_the_poles_of_the_network(lines):
    """Without the remainder, the qubit's frequency and width would be off by kilohertz."""
    tanks = ["Cr r 0 400fF", "Lr r 0 1.2nH", "Cp p 0 375fF", "Lp p 0 1.2nH"]
    stubs = ["Tr r 0 Z0=50 TD=36ps", "Tp p 0 Z0=50 TD=34ps"]
    qubit = ["J1 q 0 EJ=0GHz C=75fF", "Lq q 0 11nH", "Cd q d 0.2fF", "Rd d 0 50", "Cg q r 12fF"]
    port = ["Cj r p 3fF", "Ck p out 40fF", "Rout out 0 50"]
    found = Reference(netlist(qubit + port + (stubs if lines else tanks)))

    def admittance(f):
        s = -2j * mpmath.pi * f * 1e9
        r, p = (s * C + 1 / (s * 1.2e-9) for C in (400e-15, 375e-15))
        if lines:
            r, p = (mpmath.coth(s * delay) / 50 for delay in (36e-12, 34e-12))
        p += series(s * 40e-15, 1 / 50)
        r += series(s * 3e-15, p)
        q = s * 75e-15 + 1 / (s * 11e-9) + series(s * 0.2e-15, 1 / 50)
        # The factors clear the poles of the admittance, which lie beside its zeros.
        return (q + series(s * 12e-15, r)) * (r + s * 12e-15) * (p + s * 3e-15) * 1e9

    def root(near):
        with mpmath.workdps(30):
            return 1e9 * complex(mpmath.findroot(admittance, (near / 1e9, near / 1e9 + 1e-6)))

    qubit_pole = root(found.f01().value)
    assert agrees(found.f01(), qubit_pole.real) and found.f01().error < 300
    assert (
        agrees(found.decay(), -2 * qubit_pole.imag)
        and found.decay().error < 1e-3 * found.decay().value
    )
    assert agrees(found.anharmonicity(), 0) and len(found.modes) == 2
    for mode in found.modes:
        pole = root(found.pole(mode, 0).value)
        assert all(agrees(found.pole(mode, level), pole) for level in range(3))
        assert found.pole(mode, 1).error < 100


def plain(C, junctions, L, photons=9, charges=12):
    """H in Hz for transmons and then one resonator, in the node charges and Fock states."""
    S = 4 * constants.e**2 / constants.h * np.linalg.inv(C)
    EL = REDUCED_FLUX**2 / (constants.h * L)
    n = np.diag(np.arange(-charges, charges + 1.0))
    cos = (np.eye(len(n), k=1) + np.eye(len(n), k=-1)) / 2
    a = np.diag(np.sqrt(np.arange(1, photons)), 1)
    parts = []
    for k, EJ in enumerate(junctions):
        energies, states = linalg.eigh(S[k, k] / 2 * n @ n - EJ * cos, subset_by_index=(0, 9))
        parts.append((np.diag(energies), states.T @ n @ states))
    parts.append((np.sqrt(S[-1, -1] * EL) * a.T @ a, (EL / S[-1, -1] / 4) ** 0.25 * (a + a.T)))

    def embed(factors):
        total = np.eye(1)
        for k, (own, _) in enumerate(parts):
            total = np.kron(total, factors.get(k, np.eye(len(own))))
        return total

    H = sum(embed({k: own}) for k, (own, _) in enumerate(parts))
    for j, k in zip(*np.triu_indices(len(parts), 1), strict=True):
        H += S[j, k] * embed({j: parts[j][1], k: parts[k][1]})
    energies, states = linalg.eigh(H)
    return energies[np.argmax(states**2, axis=1)].reshape([len(own) for own, _ in parts])


def test_two_qubits_without_loss_match_plain_diagonalisation():
    second = ["J2 b 0 EJ=13GHz C=80fF", "Cb b r 5fF", "Cc q b 0.3fF"]
    found = Reference(netlist(READOUT + second))
    C = 1e-15 * np.array([[82.3, -0.3, -7], [-0.3, 85.3, -5], [-7, -5, 412]])
    E = plain(C, [15e9, 13e9], 1.2e-9, charges=20)
    # Ten levels of each qubit leave the plain method an error of a fraction of a hertz.
    assert agrees(found.zz(), E[1, 1, 0] - E[1, 0, 0] - E[0, 1, 0] + E[0, 0, 0], 1.0)
    assert agrees(found.anharmonicity(1), E[0, 2, 0] - 2 * E[0, 1, 0] + E[0, 0, 0], 1.0)
    for state in found.states:
        assert agrees(found.pole(0, state), E[state][1] - E[state][0], 1.0)


def test_a_fluxonium_matches_finite_differences():
    """Its resonator is so weakly coupled that it moves the levels by under a hertz."""
    lines = ["J1 q 0 EJ=4GHz C=20fF", "Lq q 0 160nH flux=0.37", "Cg q r 1e-5fF", *READOUT[2:]]
    found = Reference(netlist(lines))
    phi, step = np.linspace(-20, 20, 241, retstep=True)
    apart = np.arange(1, len(phi))
    squared = linalg.toeplitz([np.pi**2 / 3, *(2 * (-1.0) ** apart / apart**2)]) / step**2
    U = REDUCED_FLUX**2 / (constants.h * 160e-9) / 2 * (phi + 2 * np.pi * 0.37) ** 2
    kinetic = 2 * constants.e**2 / (constants.h * 20.00001e-15) * squared
    E = linalg.eigvalsh(kinetic + np.diag(U - 4e9 * np.cos(phi)))
    assert agrees(found.f01(), E[1] - E[0], DENSE_ROUNDING)
    assert agrees(found.anharmonicity(), E[2] - 2 * E[1] + E[0], DENSE_ROUNDING)


def test_a_squid_on_a_flux_line_matches_its_effective_junction():
    line = ["Lf f 0 100pH", "Kf Ls Lf 0.05", "Rf f 0 50"]
    found = Reference(netlist([*SQUID, *line, "Cg q r 1fF", *READOUT[2:]]))
    # The arm's vacuum fluctuations weaken its junction, which moves f01 by 18 MHz.
    variance = constants.hbar * np.sqrt(15e-12 * (1 / 2e-15 + 1 / 81e-15)) / (2 * REDUCED_FLUX**2)
    arm = 6e9 * np.exp(-variance / 2 + 2j * np.pi * 0.2)
    EJ = abs(9e9 + arm)
    E = plain(1e-15 * np.array([[83, -1], [-1, 401]]), [EJ], 1.2e-9)
    # What that leaves out is of the order of f01 EJb / EL, which is 2.5 MHz.
    assert found.f01().value == approx(E[1, 0] - E[0, 0], abs=2.5e6)
    # The line puts a voltage M w I in the arm, whose current I flows through its junction and C.
    w, EC = 2 * np.pi * found.f01().value, constants.e**2 / (2 * constants.h * 83e-15)
    stiffness = constants.h * (arm * np.conj(9e9 + arm)).real / EJ * found.f01().value ** 2
    current = stiffness / (8 * EJ * EC) / REDUCED_FLUX**2 - w**2 * 2e-15
    rate = current**2 * 0.05**2 * 15e-12 * 100e-12 / (50 * 83e-15)
    # This golden rule is harmonic, and errs by about the zero-point variance of the phase.
    assert found.decay().value == approx(rate / (2 * np.pi), rel=np.sqrt(2 * EC / EJ))


def test_a_matched_filter_agrees_with_a_master_equation():
    found = Reference(netlist(READOUT + FILTER))
    w = 2 * np.pi * 7.2e9
    shunting = 31e-15 / (1 + (w * 31e-15 * 50) ** 2)
    C = 1e-15 * np.array([[82, -7, 0], [-7, 408.2, -1.2], [0, -1.2, 376.2 + shunting * 1e15]])
    S = 4 * constants.e**2 / constants.h * np.linalg.inv(C)
    kappa = w**2 * 31e-15 * shunting * 50 / C[2, 2] / (2 * np.pi)
    EL, n = REDUCED_FLUX**2 / (constants.h * 1.2e-9), np.diag(np.arange(-15.0, 16))
    own, states = linalg.eigh(S[0, 0] / 2 * n @ n - 7.5e9 * (np.eye(31, k=1) + np.eye(31, k=-1)))
    a, one = np.diag(np.sqrt([1, 2, 3]), 1), np.eye(4)
    r, p = np.kron(np.eye(6), np.kron(a, one)), np.kron(np.eye(24), a)
    nq = np.kron((states.T @ n @ states)[:6, :6], np.eye(16))
    nr, np_ = ((EL / S[k, k] / 4) ** 0.25 * (b + b.T) for k, b in ((1, r), (2, p)))
    H = np.kron(np.diag(own[:6]), np.eye(16)) + S[0, 1] * nq @ nr + S[0, 2] * nq @ np_
    H += np.sqrt(S[1, 1] * EL) * r.T @ r + np.sqrt(S[2, 2] * EL) * p.T @ p + S[1, 2] * nr @ np_
    # Jumps only lower the state, so the Liouvillian's poles are differences of these levels.
    E, vectors = np.linalg.eig(H - 0.5j * kappa * p.T @ p)
    weights = abs(vectors) ** 2
    poles = [
        np.sort(E[np.argsort(weights[k + 1] + weights[k + 4])[-2:]] - E[np.argmax(weights[k])])
        for k in (0, 16)
    ]
    # A local loss errs by a few times kappa / w, which is half a percent.
    for mode in found.modes:
        assert found.chi(mode).value == approx((poles[1] - poles[0])[mode].real, rel=0.02)
        for level in (0, 1):
            width = -2 * poles[level][mode].imag
            assert found.linewidth(mode, level).value == approx(width, rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_the_errors_cover_a_finer_pass(seed):
    text, _ = random_readout(seed)
    found = Reference(text)
    finer = Reference(text, fine=Effort(6.5, 55, 150, 8, 40, 4.0, 0.6, 1e3))
    assert agrees(found.f01(), finer.f01().value) and found.f01().error < 10
    assert agrees(found.decay(), finer.decay().value)
    for mode in found.modes:
        assert agrees(found.chi(mode), finer.chi(mode).value) and found.chi(mode).error < 10
        for state in found.states:
            assert agrees(found.pole(mode, state), finer.pole(mode, state).value)


@pytest.mark.parametrize(
    ("text", "aims"),
    [random_readout(1), random_readout(1, stubs=True), random_pair(1)],
    ids=["tank", "stub", "bus"],
)
def test_a_random_circuit_is_near_its_aims(text, aims):
    """The design is of first order, so it misses by about the coupling capacitors' share."""
    pole = Reference(text).pole(0, (0, 0) if "bus" in aims else 0).value
    assert pole.real == approx(np.min(aims["fr"]), rel=0.01)
    assert -2 * pole.imag == approx(np.min(aims["linewidth"]), rel=0.1)


def test_the_errors_cover_the_fifth_harmonic_of_a_line():
    text, _ = random_readout(13, stubs=True)
    found, finer = Reference(text), Reference(text, fine=FINE._replace(highest_pole=6.0))
    # If the tail falls as 1 / 4 and then 1 / 6, this step is a third of the whole.
    for quantity in (Reference.f01, Reference.anharmonicity):
        assert 3 * abs(quantity(found).value - quantity(finer).value) < quantity(found).error


def test_an_element_outside_the_method_is_refused():
    with pytest.raises(ValueError, match="does not cover"):
        Reference(netlist([READOUT[0] + " ng=0.25", *READOUT[1:]]))
