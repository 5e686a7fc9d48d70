"""Fit synthetic fluxonium spectra with 1 MHz of noise and unnamed transitions.

python -m tests.benchmarks.random_spectroscopy FIRST LAST [PARAMETERS [STRAYS [OFF]]]

The parameters are EJ, EC and EL, and with 5 also the flux's offset and period.
"""

import sys
import time

import numpy as np

import cqz
from tests.fitting.fluxonium import NAMES, experiment

#: A fit has found the truth if every value is within this many of its uncertainties, and those are
#: below the second number, as a share of the value or of the period.
FOUND, SHARP = 5, 0.01


def main(first, last, fitted=3, strays=0, off=0.15):
    pulls, seconds, silent = [], [], 0
    for seed in range(int(first), int(last)):
        names = NAMES[: int(fitted)]
        truth, netlist, data, _ = experiment(seed, strays=int(strays), fitted=len(names), off=off)
        began = time.perf_counter()
        found = cqz.fit(cqz.loads(netlist), names, data=data)
        seconds.append(time.perf_counter() - began)
        sizes = np.array([found.uncertainties[name] or np.inf for name in names])
        pull = np.array([found.params[name] - truth[name] for name in names]) / sizes
        scales = [truth["period" if name == "offset" else name] for name in names]
        if np.abs(pull).max() < FOUND and (sizes / scales).max() < SHARP:
            pulls.append(pull)
        else:
            silent += found.met
            print(f"seed {seed}: missed, with rms {found.rms:.3g} Hz, met {found.met}", flush=True)
    pulls = np.abs(pulls)
    print(
        f"{len(pulls)} of {len(seconds)} found, and {silent} missed in silence; within 1, 2 and 3 "
        f"sigma: {np.mean(pulls < 1):.1%}, {np.mean(pulls < 2):.1%}, {np.mean(pulls < 3):.1%}; "
        f"median {np.median(seconds):.2f} s, longest {max(seconds):.1f} s"
    )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
