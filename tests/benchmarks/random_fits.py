"""Random networks to a Touchstone file and back: the same qubit, and no false mode.

python -m tests.benchmarks.random_fits FIRST STOP [NOISE]
"""

import random
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import cqz
from cqz.report.views.response import touchstone

BAND = 2e9, 12e9


def random_network(seed):
    """A qubit's pad among resonators, with up to three more ports; a third have a gyrator."""
    rng = random.Random(f"network {seed}")
    parts, nodes = [cqz.Capacitor("Cq", ("q", "0"), rng.uniform(60e-15, 100e-15))], ["q"]
    for k in range(rng.randint(1, 5)):
        C, f = rng.uniform(200e-15, 500e-15), rng.uniform(3e9, 14e9)
        parts.append(cqz.Capacitor(f"C{k}", (f"r{k}", "0"), C))
        parts.append(cqz.Inductor(f"L{k}", (f"r{k}", "0"), 1 / (C * (2 * np.pi * f) ** 2)))
        parts.append(
            cqz.Capacitor(f"Cc{k}", (f"r{k}", rng.choice(nodes)), rng.uniform(4e-15, 2e-14))
        )
        nodes.append(f"r{k}")
    ports = ["q", *(f"p{k}" for k in range(rng.randint(0, 3)))]
    for port in ports[1:]:
        parts.append(
            cqz.Capacitor(f"C{port}", (port, rng.choice(nodes[1:])), rng.uniform(1e-14, 5e-14))
        )
    if seed % 3 == 0 and len(others := [*nodes[1:], *ports[1:]]) > 1:
        ends = [(node, "0") for node in rng.sample(others, 2)]
        parts.append(cqz.Gyrator("G1", ends, rng.choice([50.0, 300.0, 2000.0])))
    return parts, ports


def there_and_back(seed, folder, noise=0.0, points=1001):
    """The analyses of the network and of its fit, each with a junction and loads."""
    parts, ports = random_network(seed)
    loads = [cqz.Resistor(f"R{port}", (port, "0"), 50.0) for port in ports]
    found = cqz.response(cqz.Circuit([*parts, *loads]), np.linspace(*BAND, points))
    scatter = np.random.default_rng(seed).normal(0, noise, (*found.S.shape, 2)) @ [1, 1j]
    path = Path(folder) / f"network.s{len(ports)}p"
    path.write_text(touchstone(replace(found, S=found.S + scatter)))
    around = [cqz.Junction("J1", ("q", "0"), 15e9), *loads[1:]]
    box = cqz.Touchstone("box", [(port, "0") for port in ports], path)
    return [cqz.analyze(cqz.Circuit([*inside, *around])) for inside in (parts, [box])]


def errors(true, fitted):
    """Of the qubit's frequency and anharmonicity, and the count of the fit's false modes."""
    own, other = (np.abs(each.anharmonicities).argmax() for each in (true, fitted))
    false = [
        f
        for f, width in zip(fitted.frequencies, fitted.linewidths, strict=True)
        if np.abs(true.frequencies - f).min() > 1e-3 * f + 0.02 * width
    ]
    frequency = abs(fitted.frequencies[other] / true.frequencies[own] - 1)
    return frequency, abs(fitted.anharmonicities[other] / true.anharmonicities[own] - 1), len(false)


if __name__ == "__main__":
    noise, worst, lacking, slowest = float((*sys.argv, 0)[3]), np.zeros(3), 0, 0.0
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        with tempfile.TemporaryDirectory() as scratch:
            start = time.perf_counter()
            try:
                true, fitted = there_and_back(seed, scratch, noise)
            except cqz.CqzError as error:
                print(seed, error.message, flush=True)
                continue
        found, slowest = errors(true, fitted), max(slowest, time.perf_counter() - start)
        inside = (true.frequencies > BAND[0]) & (true.frequencies < BAND[1])
        lacking += inside.sum() + found[2] - len(fitted.frequencies)
        worst = np.maximum(worst, found)
        if max(found[:2]) > (1e-3 if noise else 1e-5) or found[2]:
            print(seed, found, flush=True)
    print(
        f"frequency to {worst[0]:.0e}, anharmonicity to {worst[1]:.0e}; at most {worst[2]:.0f} "
        f"false modes; {lacking} modes too faint to show; {slowest:.1f} s at most"
    )
