"""Fit a resonator's curve against flux, with 20 kHz of noise and unnamed transitions.

python -m tests.benchmarks.random_resonators FIRST STOP
"""

import sys
import time

import numpy as np

import cqz
from tests.fitting.pulled_resonator import NAMES, experiment

#: A fit has found the truth if every value is within this many of its uncertainties.
FOUND = 5


def main(first, stop):
    found, silent, seconds = 0, 0, []
    for seed in range(first, stop):
        truth, netlist, data = experiment(seed)
        began = time.perf_counter()
        fit = cqz.fit(cqz.loads(netlist), NAMES, data=data)
        seconds.append(time.perf_counter() - began)
        misses = {name: fit.params[name] - truth[name] for name in NAMES}
        misses["offset"] = np.remainder(misses["offset"] + 0.5, truth["period"]) - 0.5
        is_found = all(abs(misses[name]) < FOUND * (fit.uncertainties[name] or 0) for name in NAMES)
        codes = [each.code for each in fit.warnings]
        found, silent = found + is_found, silent + (not is_found and not codes)
        if codes or not is_found:
            print(f"seed {seed}: found {is_found}, rms {fit.rms:.3g} Hz, {codes}", flush=True)
    print(
        f"{found} of {len(seconds)} found, and {silent} missed in silence; median "
        f"{np.median(seconds):.1f} s, longest {max(seconds):.1f} s"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
