"""A resonator's frequency against the flux of the SQUID that pulls it, from a dense matrix."""

import numpy as np

from tests.quantum.nodal import EC_TIMES_C, EL_TIMES_L

NAMES = ("offset", "period", "Cg", "L")
NETLIST = """\
params: {{bias: 0, offset: {offset!r}, period: {period!r}, Cg: {Cg!r} F, L: {L!r} H}}
elements:
  - Ja q 0 EJ=9GHz C=75fF
  - Jb q 0 EJ=7GHz flux={{(bias - offset) / period}}
  - Cg q r {{Cg}}
  - Cr r 0 400fF
  - Lr r 0 {{L}}
"""


def quantities(flux, Cg, L, charges=31, photons=6):
    """Each state is the level that the two modes' own fields reach best from the one below."""
    EC = EC_TIMES_C * np.linalg.inv([[75e-15 + Cg, -Cg], [-Cg, 400e-15 + Cg]])
    n, a = np.diag(np.arange(charges) - charges // 2), np.diag(np.sqrt(np.arange(1, photons)), 1)
    EJ, EL = abs(9 + 7 * np.exp(2j * np.pi * flux)), EL_TIMES_L / L
    qubit = 4 * EC[0, 0] * n @ n - EJ / 2 * (np.eye(charges, k=1) + np.eye(charges, k=-1))
    field = np.kron(np.eye(charges), a + a.T)
    H = np.kron(qubit, np.eye(photons)) + np.kron(
        np.eye(charges), np.sqrt(8 * EC[1, 1] * EL) * a.T @ a
    )
    H += 8 * EC[0, 1] * (EL / (32 * EC[1, 1])) ** 0.25 * np.kron(n, a + a.T)
    levels, states = np.linalg.eigh(H)
    photon, qubit = (
        np.abs(states[:, 0] @ each @ states).argmax()
        for each in (field, np.kron(n, np.eye(photons)))
    )
    both = 1 + np.abs(states[:, qubit] @ field @ states[:, 1:]).argmax()
    E = 1e9 * (levels - levels[0])
    return {
        "f01(Lr)": E[photon],
        "f01(Ja)": E[qubit],
        "chi(Ja, Lr)": E[both] - E[photon] - E[qubit],
    }


def frequency(flux, Cg, L):
    return quantities(flux, Cg, L)["f01(Lr)"]


def experiment(seed, count=21, noise=2e4):
    """The true values, a netlist that is up to a quarter off, and the points."""
    rng = np.random.default_rng(seed)
    values = rng.uniform([-0.2, 1.1, 4e-15, 1.1e-9], [0.2, 1.7, 7e-15, 1.3e-9]).tolist()
    truth = dict(zip(NAMES, values, strict=True))
    bias = np.linspace(-1, 1, count)
    points = [frequency((each - values[0]) / values[1], *values[2:]) for each in bias]
    shares = dict(zip(NAMES, [0, *1 + rng.uniform(-1, 1, 3) * [0.25, 0.25, 0.02]], strict=True))
    start = {name: float(truth[name] * shares[name]) for name in NAMES}
    data = {"bias": bias, "frequency": points + noise * rng.normal(size=count)}
    return truth, NETLIST.format(**start), data


NOISES = {"f01(Lr)": 2e4, "f01(Ja)": 1e6, "chi(Ja, Lr)": 5e3}


def named(seed, columns, is_crossing=False, count=21, off=0.1):
    """The same with a column for each quantity, and a netlist that is up to `off` off."""
    rng = np.random.default_rng(seed)
    L = 2.4e-9 if is_crossing else 1.2e-9
    values = rng.uniform([-0.1, 1.1, 4e-15, 0.95 * L], [0.1, 1.7, 7e-15, 1.05 * L]).tolist()
    truth = dict(zip(NAMES, values, strict=True))
    shares = dict(zip(NAMES, [0, *1 + rng.uniform(-off, off, 3) * [1, 1, 0.2]], strict=True))
    bias = np.linspace(-1, 1, count)
    rows = [quantities((each - values[0]) / values[1], *values[2:]) for each in bias]
    data = {"bias": bias}
    for name in columns:
        data[f"{name} (Hz)"] = [row[name] + NOISES[name] * rng.normal() for row in rows]
    return truth, NETLIST.format(**{n: float(truth[n] * shares[n]) for n in NAMES}), data
