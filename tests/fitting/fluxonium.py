"""Spectroscopy of a fluxonium, from a grid in its phase that owes nothing to cqz."""

import numpy as np

NAMES = ("EJ", "EC", "EL", "offset", "period")
NETLIST = """\
params:
  EJ: {EJ!r} Hz
  EC: {EC!r} Hz
  EL: {EL!r} Hz
  offset: {offset!r}
  period: {period!r}
  bias: 0
elements:
  - J1 q 0 EJ={{EJ}} EC={{EC}}
  - L1 q 0 EL={{EL}} flux={{(bias - offset)/period}}
"""


def levels(EJ, EC, EL, fluxes, count=4, points=141, reach=25.0):
    """Above the ground state, a row for each flux. The kinetic energy is that of sinc functions."""
    phi, step = np.linspace(-reach, reach, points, retstep=True)
    apart = np.subtract.outer(range(points), range(points))
    n2 = np.where(apart, 2 * (-1.0) ** apart / np.maximum(apart**2, 1), np.pi**2 / 3) / step**2
    potentials = EL * (phi + 2 * np.pi * np.array(fluxes)[:, None]) ** 2 / 2 - EJ * np.cos(phi)
    energies = np.array([np.linalg.eigvalsh(4 * EC * n2 + np.diag(U))[:count] for U in potentials])
    return energies - energies[:, :1]


def experiment(seed, count=200, noise=1e6, strays=0, fitted=3, off=0.15):
    """The true values, a netlist whose first `fitted` are `off`, and a point at each bias.

    Each point is one of the three lowest transitions from the ground state.
    """
    rng = np.random.default_rng(seed)
    energies = rng.uniform([3e9, 0.8e9, 0.4e9], [9e9, 2.5e9, 1.5e9]).tolist()
    truth = dict(zip(NAMES, [*energies, rng.uniform(-0.3, 0.3), rng.uniform(1, 2)], strict=True))
    fluxes = np.linspace(-0.1, 0.6, count)
    uppers = rng.integers(1, 4, count)
    frequencies = levels(*energies, fluxes)[range(count), uppers] + noise * rng.normal(size=count)
    frequencies[rng.choice(count, strays, replace=False)] = rng.uniform(1e9, 1e10, strays)
    start = dict(truth)
    for name, sign in zip(NAMES[:fitted], rng.choice([-1, 1], fitted).tolist(), strict=True):
        start[name] += sign * off * (truth["period"] / 2 if name == "offset" else truth[name])
    data = {"bias": truth["offset"] + truth["period"] * fluxes, "frequency": frequencies}
    return truth, NETLIST.format(**start), data, [f"0-{upper}" for upper in uppers]
