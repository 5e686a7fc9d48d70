"""Damped modes of random wirings against their characteristic polynomials, in 200 digits.

python -m tests.benchmarks.random_lossy FIRST STOP [Q]
"""

import sys

import numpy as np

import cqz
from tests.exact import damped_exactly, random_lossy_wiring

#: cqz gives no linewidth below 1e-22 of the frequency. Errors are measured against this at least.
NARROWEST = 1e-16


def errors(seed, with_quality_factors):
    """The largest relative errors of a frequency and of a linewidth; None for a wrong count."""
    circuit = random_lossy_wiring(seed, with_quality_factors)
    frequencies, linewidths, overdamped = damped_exactly(circuit)
    found = cqz.analyze(circuit)
    if len(found.frequencies) != len(frequencies):
        return None
    if not with_quality_factors and found.overdamped != overdamped:
        return None
    scale = np.maximum(linewidths, NARROWEST * frequencies)
    exact, own = frequencies + 1j * linewidths, found.frequencies + 1j * found.linewidths
    # Modes of one frequency may come in either order.
    partner = np.abs(exact[:, None] - own).argmin(axis=1) if len(own) else []
    return (
        np.abs(found.frequencies / frequencies - 1).max(initial=0.0),
        (np.abs(found.linewidths[partner] - linewidths) / scale).max(initial=0.0),
    )


if __name__ == "__main__":
    worst, failed = np.zeros(2), 0
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        try:
            found = errors(seed, "Q" in sys.argv)
        except cqz.RefusalError as refusal:
            found = refusal.code
        if isinstance(found, tuple):
            worst = np.maximum(worst, found)
        if not isinstance(found, tuple) or found[0] > 1e-8 or found[1] > 1e-5:
            failed += 1
            print(seed, found or "wrong count", flush=True)
    print(f"{failed} failed; frequencies to {worst[0]:.0e}, linewidths to {worst[1]:.0e}")
