"""A map of Stark shifts beside QuTiP's Floquet modes, and drives on whole chips."""

import time
import warnings

import numpy as np

import cqz
from tests.benchmarks.timing import CQZ, best_time, process, row
from tests.reference.chips.make_chip import chip

TRANSMON = """
elements:
  - J1 q 0 EJ=20GHz EC=0.2GHz ng=0.25
drives:
  d: {charge: J1, amplitude: 1 GHz}
"""
FREQUENCIES, AMPLITUDES = np.linspace(7.5e9, 10e9, 120), np.linspace(0, 2e9, 59)
#: QuTiP takes so many levels, and is timed at every so many of the points along each range.
LEVELS, STRIDE = 20, 6


def by_qutip(frequencies, amplitudes):
    """The step that the floquet package takes at each point, before its fits. In gigahertz."""
    import qutip

    n = np.arange(-41, 42) - 0.25
    E, U = np.linalg.eigh(np.diag(0.8 * n**2) - 10 * (np.eye(83, k=1) + np.eye(83, k=-1)))
    H0 = qutip.Qobj(2 * np.pi * np.diag(E[:LEVELS] - E[0]))
    charge = qutip.Qobj(2 * np.pi * (U.T * n @ U)[:LEVELS, :LEVELS])
    found = np.empty((len(frequencies), len(amplitudes)))
    for (i, j), _ in np.ndenumerate(found):
        f = frequencies[i]
        H = [H0, [amplitudes[j] * charge, lambda t, f=f: np.cos(2 * np.pi * f * t)]]
        basis = qutip.FloquetBasis(H, 1 / f, options={"nsteps": 30_000})
        weights = np.abs(basis.mode(0, data=True).to_array()[:2])
        lower, upper = basis.e_quasi[weights.argmax(axis=1)] / (2 * np.pi)
        found[i, j] = (upper - lower - E[1] + E[0] + f / 2) % f - f / 2
    return found


def stark_map(folder):
    (path := folder / "stark.yaml").write_text(TRANSMON)
    ranges = {"d.frequency": FREQUENCIES, "d.amplitude": AMPLITUDES}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cqz.CqzWarning)
        ours, swept = best_time(lambda: cqz.sweep(cqz.load(path), ranges, ["stark(d, J1)"]), 3)
    some = np.s_[STRIDE // 2 :: STRIDE]
    start = time.perf_counter()
    expected = 1e9 * by_qutip(FREQUENCIES[some] / 1e9, AMPLITUDES[some] / 1e9)
    theirs = (time.perf_counter() - start) * FREQUENCIES.size * AMPLITUDES.size / expected.size
    # Picking a state by its overlap with the undriven one fails at the strongest drives.
    apart = np.abs(swept["stark(d, J1)"][some, some] / expected - 1)
    assert np.nanquantile(apart, 0.8) < 2e-3
    row(
        "a map of 120 x 59 Stark shifts",
        f"{ours:.2f} s, {theirs / ours:.0f} x QuTiP's {theirs:.0f} s",
    )
    arguments = "d.frequency=7.5GHz:10GHz:120", "d.amplitude=0Hz:2GHz:59", "-q", "stark(d, J1)"
    whole = process([CQZ, "sweep", path, *arguments, "--format", "csv"], 3, codes=(3,))[0]
    row("the same, whole process", f"{whole:.2f} s, {theirs / whole:.0f} x")


def driven_chips(folder):
    drives = "drives: {xy: {port: Rd1, power: -85 dBm}, z: {port: Rf1, power: -55 dBm}}\n"
    for count in (2, 9, 100):
        (path := folder / f"driven{count}.yaml").write_text(chip(count) + drives)
        for name in "rabi(xy, ground, Ja1:1)", "zx(xy, Ja1, Ja0)", "rabi(z, Ja0:1 Ja1:1, Ja0:2)":
            seconds = process([CQZ, "quantities", path, "-q", name])[0]
            row(f"{name} of {count} qubits", f"{seconds:.1f} s")
