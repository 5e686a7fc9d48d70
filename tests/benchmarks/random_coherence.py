"""T1 and T2 of random chips by the method for whole chips, against their exact levels.

python -m tests.benchmarks.random_coherence FIRST STOP
"""

import sys
from dataclasses import replace
from unittest import mock

import numpy as np

import cqz
from cqz.design.decoherence import coherence
from cqz.quantum import solver_choice
from cqz.quantum.eigensystem import solve
from tests.design.chips import random_chip

NOISE = cqz.Noise(Q_cap=1e6, Q_ind=5e8, x_qp=1e-7, A_flux=1e-6, A_ng=1e-4, A_cc=1e-7)
#: One lossy line, which most modes reach only through others.
LINE = [cqz.Capacitor("Ck", ("n2", "o"), 3e-15), cqz.Resistor("R", ("o", "0"), 50)]


@mock.patch.object(coherence, "chip_values", lambda *_: None)
def effective_against_exact(seed):
    """For each time that counts as converged, how far off it is, and that over its stated error."""
    chip, found = random_chip(seed), []
    for lossy in (replace(chip, noise=NOISE), cqz.Circuit([*chip.elements, *LINE])):
        with (
            mock.patch.object(solver_choice, "FEWEST_SITES_OF_A_CHIP", 2),
            mock.patch.object(solve, "MOST_EXACT_SITES", 0),
        ):
            effective = cqz.coherence(lossy)
        with mock.patch.object(solver_choice, "FEWEST_SITES_OF_A_CHIP", 100):
            exact = {mode.label: mode for mode in cqz.coherence(lossy).modes}
        for mode in (each for each in effective.modes if each.converged and each.label in exact):
            for key, error in zip(("T1", "T2"), mode.errors, strict=True):
                if error:
                    off = abs(getattr(mode, key) / getattr(exact[mode.label], key) - 1)
                    found.append((off, off / error))
    return found


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]), int(sys.argv[2]))
    offs, shares = np.array([each for seed in seeds for each in effective_against_exact(seed)]).T
    print(
        f"{len(offs)} times, off by {np.median(offs):.0e} in the median and {offs.max():.0e} at "
        f"most; {(shares > 1).sum()} exceed their error, by a factor of up to {shares.max():.1f}"
    )
