"""The section of `run` on fits of network data."""

from types import SimpleNamespace

import numpy as np

import cqz
from tests.benchmarks.timing import best_time, row
from tests.circuits import circuit

PORTS = ["q", "d", "in", "out"]
#: Two qubits' pads, whose resonators hang on a feedline with a slight mismatch.
CHIP = [
    *["Cq q 0 75fF", "Cg q a 5fF", "T1 a 0 Z0=50 TD=35ps", "Ck a m 8fF"],
    *["Cd d 0 80fF", "Ch d b 5fF", "T2 b 0 Z0=50 TD=33ps", "Cl b n 9fF"],
    *["T3 in m Z0=50 TD=120ps", "T4 m n Z0=48 TD=60ps", "T5 n out Z0=50 TD=90ps"],
]


def passive_fits(_):
    f, parts = np.linspace(2e9, 12e9, 2000), circuit(*CHIP).elements
    loads = [cqz.Resistor(f"R{port}", (port, "0"), 50.0) for port in PORTS]
    S = cqz.response(cqz.Circuit([*parts, *loads]), f).S
    around = [cqz.Junction("J1", ("q", "0"), 15e9), *loads[1:]]
    true = cqz.analyze(cqz.Circuit([*parts, *around]), max_frequency=f[-1]).frequencies
    for noise, allowed in ((0.0, 1e-5), (1e-4, 1e-3)):
        scatter = np.random.default_rng(0).normal(0, noise, (*S.shape, 2)) @ [1, 1j]
        data = SimpleNamespace(f=f, s=S + scatter, z0=50.0)
        ports = [(port, "0") for port in PORTS]
        seconds, box = best_time(lambda e=data, p=ports: cqz.Touchstone("box", p, e), 1)
        found = cqz.analyze(cqz.Circuit([box, *around])).frequencies
        np.testing.assert_allclose(found, true, rtol=allowed)
        row(
            f"4 ports, 2,000 points, noise {noise:g}",
            f"{seconds:.1f} s, {len(box.poles)} poles, error {box.fit_error:g}",
        )
