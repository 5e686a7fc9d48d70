"""Fit synthetic traces, and count how often the truth lies within two stated deviations.

    python -m tests.benchmarks.random_traces plain 0 200

The signal-to-noise ratio is the circle's radius over the noise in each quadrature. The kinds are
`plain`; `faint`, where the ratio is the background's instead; `correlated` noise; a `rippled`
background; `several` resonances; and `empty`, with no resonance, where any that is found is false.
"""

import argparse
import time
import warnings
from collections import Counter

import numpy as np
from scipy.signal import lfilter

import cqz

GEOMETRIES = ("notch", "reflection", "transmission")
KINDS = ("plain", "faint", "correlated", "rippled", "several", "empty")


def line(f, geometry, f0, Qi, Qc, asymmetry=0.0):
    """As in Probst and others, Rev. Sci. Instrum. 86, 024706, with 1 / Qc the real part."""
    Ql = 1 / (1 / Qi + 1 / Qc)
    circle = Ql / Qc * (1 + 1j * np.tan(asymmetry)) / (1 + 2j * Ql * (f / f0 - 1))
    return {"notch": 1 - circle, "reflection": 1 - 2 * circle, "transmission": circle}[geometry]


def _frequencies(rng, centre, span, count):
    """Even steps, or a coarse sweep and a fine one that were stitched together."""
    if rng.random() < 0.7:
        return centre + span * np.linspace(-0.5, 0.5, count)
    parts = [np.linspace(-0.5, 0.5, count // 2 + 1), np.linspace(-0.2, 0.2, count // 2 + 1)]
    return centre + span * np.concatenate(parts)


def synthetic(kind, seed):
    """The frequencies, the trace, its geometry, and the true values of each resonance."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    geometry = GEOMETRIES[seed % 3]
    f0, Ql = rng.uniform(4e9, 8e9), 10 ** rng.uniform(3, 5.5)
    count = int(rng.integers(2, 7)) if kind == "several" else 1
    centres = f0 * (1 + np.cumsum(rng.uniform(3, 30, count)) / Ql)
    span = np.ptp(centres) + f0 / Ql * 10 ** rng.uniform(0.7, 1.5)
    middle = (centres[0] + centres[-1]) / 2 + rng.uniform(-1, 1) * f0 / Ql
    f = _frequencies(rng, middle, span, int(rng.choice([201, 401, 801, 1601])) * count)
    truths, lines, radii = [], [], []
    for centre in centres:
        loaded, ratio = Ql * rng.uniform(0.8, 1.25), 10 ** rng.uniform(-1, 2)
        Qi, Qc = loaded * (1 + ratio), loaded * (1 + 1 / ratio)
        lines.append(line(f, geometry, centre, Qi, Qc, rng.uniform(-0.6, 0.6)))
        radii.append(loaded / Qc / (1 if geometry == "reflection" else 2))
        truth = {"frequency_hz": centre, "linewidth_hz": centre / loaded, "Q_loaded": loaded}
        truths.append(
            truth | ({} if geometry == "transmission" else {"Q_internal": Qi, "Q_coupling": Qc})
        )
    S = np.sum(lines, axis=0) if geometry == "transmission" else np.prod(lines, axis=0)
    x = (f - middle) / span
    if kind == "empty":
        S, truths = np.full(len(f), float(geometry != "transmission")), []
    if kind == "rippled" or (kind == "empty" and seed % 4 == 1):
        S = S * (
            1 + rng.uniform(0, 0.05) * np.exp(2j * np.pi * (rng.uniform(0.2, 3) * x + rng.random()))
        )
    S = S * (1 + rng.uniform(-0.1, 0.1) * x) * np.exp(-2j * np.pi * f * rng.uniform(0, 100e-9))
    noise = rng.normal(size=(len(f), 2)) @ [1, 1j]
    if kind == "correlated" or (kind == "empty" and seed % 4 == 2):
        memory = rng.uniform(0.5, 0.9)
        noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)
    signal = 1.0 if kind == "faint" and geometry != "transmission" else min(radii)
    S = (S + noise * signal / 10 ** rng.uniform(1, 3)) * 10 ** rng.uniform(-4, 1.5)
    return f, S.conj() if rng.random() < 0.3 else S, geometry, truths


def trial(kind, seed):
    """Counts of what was found, and the error of each value over its stated deviation."""
    f, S, geometry, truths = synthetic(kind, seed)
    with warnings.catch_warnings(action="ignore", category=cqz.CqzWarning):
        result = cqz.resonances((f, S), geometry)
    counts, errors, left = Counter(each.code for each in result.warnings), [], [*result.resonances]
    for truth in truths:
        near = [
            e for e in left if abs(e.frequency_hz - truth["frequency_hz"]) < truth["linewidth_hz"]
        ]
        counts["found" if near else "missed"] += 1
        for found in near[:1]:
            left.remove(found)
            for name, value in truth.items():
                if getattr(found, name) is not None:
                    errors.append(
                        (name, (getattr(found, name) - value) / found.uncertainties[name])
                    )
                elif found.Q_internal_at_least:
                    counts[
                        "bound holds" if found.Q_internal_at_least <= value else "bound fails"
                    ] += 1
    counts["false"] += len(left)
    return counts, errors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("start", type=int)
    parser.add_argument("stop", type=int)
    arguments = parser.parse_args()
    counts, errors, start = Counter(), {}, time.process_time()
    for seed in range(arguments.start, arguments.stop):
        own, found = trial(arguments.kind, seed)
        counts.update(own)
        for name, error in found:
            errors.setdefault(name, []).append(abs(error))
        worst = max((abs(error) for _, error in found), default=0)
        if own["missed"] or own["false"] or worst > 4.5:
            print(f"seed {seed}: {dict(own)}, worst {worst:.1f} deviations")
    for name, sizes in errors.items():
        one, two = (np.mean(np.array(sizes) <= limit) for limit in (1, 2))
        print(
            f"{name:13} {len(sizes)} values, {one:.1%} within one deviation, {two:.1%} within two"
        )
    each = (time.process_time() - start) / (arguments.stop - arguments.start)
    print(dict(counts), f"{each:.3f} s for each trace")


if __name__ == "__main__":
    main()
