"""Fit columns of quantities that a dense matrix has made, and count how often the truth is covered.

python -m tests.benchmarks.named_fits --fits 30 --columns "f01(Lr)" "chi(Ja, Lr)"
"""

import argparse
import time
import warnings

import numpy as np

import cqz
from tests.fitting import pulled_resonator


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=30)
    parser.add_argument("--columns", nargs="+", default=["f01(Lr)"])
    parser.add_argument("--crossing", action="store_true", help="the qubit crosses the resonator")
    options, pulls = parser.parse_args(), []
    warnings.simplefilter("ignore")
    for seed in range(options.fits):
        truth, netlist, data = pulled_resonator.named(seed, options.columns, options.crossing)
        start = time.process_time()
        found = cqz.fit(cqz.loads(netlist), list(truth), data=data)
        own = [(v - truth[n]) / (found.uncertainties[n] or np.nan) for n, v in found.params.items()]
        pulls += own * found.met
        seconds, codes = time.process_time() - start, [each.code for each in found.warnings]
        print(f"{seed:3} {seconds:5.1f} s", np.round(own, 1), *codes, flush=True)
    print(f"{np.mean(np.abs(pulls) < 2):.1%} of {len(pulls)} values lie within two uncertainties")


if __name__ == "__main__":
    main()
