"""Time cqz beside its peers and LAPACK, and check that the answers agree.

python -m tests.benchmarks.run [SECTION...]
"""

import json
import math
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import scipy.linalg

import cqz
from cqz.circuit.constants import EL_TIMES_L
from tests.benchmarks import circuits
from tests.benchmarks.drives import driven_chips, stark_map
from tests.benchmarks.fits import passive_fits
from tests.benchmarks.loss import coherence, lossy_lattice, lossy_transmons, response
from tests.benchmarks.readout import critical_photons
from tests.benchmarks.real_chips import real_chips
from tests.benchmarks.timing import CQZ, best_time, process, row
from tests.circuits import REFERENCE, coupler_lattice, reference

TOLERANCE = 1e4


def start(folder):
    text = (REFERENCE[0].parent / "transmon_readout.yaml").read_text()
    files = [folder / f"{k}.yaml" for k in range(1000)]
    for k, path in enumerate(files):
        path.write_text(text.replace("EJ=15GHz", f"EJ={12 + k / 200}GHz"))
    commands = (
        [sys.executable, "-c", "import numpy, scipy.linalg, click, yaml, rich"],
        [CQZ, "analyze", files[0]],
    )
    # Taken in turn, so that a busy spell on the machine slows both alike.
    imports, one = np.min(
        [[process(command)[0] for command in commands] for _ in range(30)], axis=0
    )
    row("one small file", f"{one:.3f} s, {one / imports:.2f} x the imports' {imports:.3f} s")
    many, _, output = process([CQZ, "analyze", *files], 3)
    assert output.count("2 oscillators") == len(files)
    row("1,000 small files", f"{many:.2f} s, {many / one:.1f} x one file")


def nodal_matrices(circuit):
    """K and C of grounded transmons with coupling capacitors."""
    index = {e.nodes[0]: k for k, e in enumerate(circuit.elements) if isinstance(e, cqz.Junction)}
    K, C = np.zeros((2, len(index), len(index)))
    for element in circuit.elements:
        ends = [index[node] for node in element.nodes if node != "0"]
        C[np.ix_(ends, ends)] += element.C * (2 * np.eye(len(ends)) - 1)
        K[ends[0], ends[0]] += getattr(element, "EJ", 0) / EL_TIMES_L
    return K, C


def transmons(_):
    import qucat

    qubits, coupling = circuits.transmon_row(8)

    def theirs():
        parts = [qucat.C(k + 1, k + 2, coupling) for k in range(len(qubits) - 1)]
        for k, (LJ, C) in enumerate(qubits, start=1):
            parts += [qucat.J(0, k, LJ), qucat.C(0, k, C)]
        # Its polynomials overflow on the way, and the warnings print them in full.
        with np.errstate(all="ignore"):
            return qucat.Network(parts).f_k_A_chi()

    text = circuits.transmon_row_netlist(len(qubits))
    ours, found = best_time(lambda: cqz.analyze(cqz.loads(text)), 50)
    peer, (frequencies, _, anharmonicities, _) = best_time(theirs, 2)
    np.testing.assert_allclose(found.frequencies, frequencies, rtol=1e-6)
    # QuCAT's anharmonicities lose digits at this size, so LAPACK's modes are the judge of both.
    K, C = nodal_matrices(cqz.loads(text))
    squares, shapes = scipy.linalg.eigh(K, C)
    participation = K.diagonal()[:, None] * shapes**2 / squares
    expected = (
        squares / (2 * np.pi) ** 2 * (participation.T**2 @ (1 / K.diagonal())) / EL_TIMES_L / 8
    )
    np.testing.assert_allclose(-found.anharmonicities, expected, rtol=1e-9)
    row(
        "eight transmons",
        f"{ours * 1e3:.2f} ms, {peer / ours:,.0f} x faster than QuCAT's {peer:.1f} s, whose "
        f"anharmonicities are off by up to {np.abs(anharmonicities / expected - 1).max():.0%}",
    )


def williamson(_):
    from thewalrus.decompositions import williamson as theirs

    factor = np.random.default_rng(0).standard_normal((1000, 1000))
    H = factor @ factor.T / 1000 + 0.1 * np.eye(1000)
    lapack = best_time(lambda: scipy.linalg.eigh(H, driver="evd"))[0]
    ours, form = best_time(lambda: cqz.williamson(H))
    peer, (diagonal, _) = best_time(lambda: theirs(H), 2)
    np.testing.assert_allclose(form.omega, np.sort(diagonal.diagonal()[:500]), rtol=1e-9)
    row(
        "williamson, 1000 x 1000",
        f"{ours:.3f} s, {ours / lapack:.2f} x eigh, {peer / ours:.1f} x faster than thewalrus",
    )


def lattice(_):
    circuit = cqz.loads(circuits.qubit_lattice(25, 40))
    K, C = nodal_matrices(circuit)
    lapack, (squares, _) = best_time(lambda: scipy.linalg.eigh(K, C))
    ours, found = best_time(lambda: cqz.analyze(circuit))
    np.testing.assert_allclose(2 * np.pi * found.frequencies, np.sqrt(squares), rtol=1e-10)
    row("1,000-qubit lattice", f"{ours:.3f} s, {ours / lapack:.2f} x eigh(K, C)")


def lowest_ten(folder, elements, is_lattice, gyrators):
    text, expected = circuits.grid_of(elements, is_lattice, gyrators)
    (folder / "grid.yaml").write_text(text)
    del text
    seconds, memory, output = process(
        [CQZ, "analyze", folder / "grid.yaml", "--modes=10", "--format=json"]
    )
    found = [mode["frequency_hz"] for mode in json.loads(output)["modes"]]
    error = np.abs(np.divide(found, expected[:10]) - 1).max()
    assert error < 1e-6
    return seconds, f"{seconds:.1f} s, {memory:.2f} GB, error {error:.0e}"


def grids(folder):
    for is_lattice in (False, True):
        for gyrators in (False, True):
            (small, first), (large, second) = (
                lowest_ten(folder, size, is_lattice, gyrators) for size in (20_000, 200_000)
            )
            name = ("lattice" if is_lattice else "ladder") + ", gyrators" * gyrators
            row(name, f"20,000: {first}; 200,000: {second}; {large / small:.1f} x")


def million(folder):
    row("ladder of a million elements", lowest_ten(folder, 1_000_000, False, False)[1])


def with_best_threads(call):
    """Small problems are often quicker on one BLAS thread, so each side gets the better choice."""
    from threadpoolctl import threadpool_limits

    repeats = 20 if best_time(call, 1)[0] < 0.1 else 3
    with threadpool_limits(1):
        alone, result = best_time(call, repeats)
    return min(alone, best_time(call, repeats)[0]), result


def spectra(_):
    from cqz.quantum.hamiltonian.quantize import _recent
    from tests.benchmarks.peer_spectra import contenders

    def afresh(circuit, read="energies"):
        _recent.cache_clear()
        return getattr(cqz.spectrum(circuit), read)

    ratios = []
    for name in ("fluxonium", "zero_pi", "tunable_coupler", "coupler_with_readout"):
        circuit = reference(name)
        expected = np.array([0, *(level.value for level in circuit.expect.levels[:5])])
        ours, found = with_best_threads(partial(afresh, circuit))
        np.testing.assert_allclose(found, expected, atol=TOLERANCE)
        labelled = with_best_threads(partial(afresh, circuit, "labels"))[0]
        again = with_best_threads(partial(cqz.spectrum, circuit))[0]
        peers = {}
        for peer, (solver, settings) in contenders(name, circuit).items():
            for setting in settings:
                levels = 1e9 * solver(setting, len(expected))
                if np.abs(levels - levels[0] - expected).max() < TOLERANCE:
                    peers[f"{peer} {setting}"] = with_best_threads(
                        partial(solver, setting, len(expected))
                    )[0]
                    break
        ratios.append(min(peers.values()) / ours)
        listed = ", ".join(f"{peer} {seconds:.4f} s" for peer, seconds in peers.items())
        row(name, f"{ours:.4f} s, {ratios[-1]:.2f} x faster ({listed})")
        row("", f"with labels {labelled:.4f} s; after the same circuit at any flux {again:.4f} s")
    row("spectra, geometric mean", f"{math.prod(ratios) ** (1 / len(ratios)):.1f} x faster")


def sweeps(_):
    from tests.benchmarks.peer_sweeps import fluxonium_fits, level_sweeps, zz_sweep

    level_sweeps()
    zz_sweep()
    fluxonium_fits()


def chip(folder):
    """Enough levels to hold all 91 of up to two excitations, checked at a tighter tolerance."""
    (folder / "chip.yaml").write_text(circuits.chip())
    seconds, memory, output = process(
        [CQZ, "spectrum", folder / "chip.yaml", "--levels=130", "--format=json"]
    )
    levels = json.loads(output)["levels"]
    quanta = [
        sum(int(part.split(":")[1]) for part in level["label"].split()) for level in levels[1:]
    ]
    assert (quanta.count(1), quanta.count(2)) == (12, 78)
    tight = cqz.spectrum(cqz.loads(circuits.chip()), len(levels), TOLERANCE / 10).energies
    moved = np.abs(tight - [level["energy_hz"] for level in levels]).max()
    assert moved < TOLERANCE
    row(
        "chip of 12 modes",
        f"{seconds:.1f} s, {memory:.2f} GB; at 1 kHz the levels move by {moved:.0f} Hz",
    )


def whole_chips(folder):
    """Lattices with a coupler on every link: the pairs of qubits by name, and the data sheet."""
    for side in (5, 10, 20):
        path = folder / f"lattice{side}.yaml"
        path.write_text(coupler_lattice(side, side))
        links = re.findall(r"Cd\S+ (\S+) (\S+)", path.read_text())
        named = [f"-q{kind}(J{a},J{b})" for a, b in links for kind in ("g", "zz")]
        for work, options in (("pairs", named), ("data sheet", [])):
            # A collision withholds its value, and the exit code is then 3.
            command = [CQZ, "quantities", path, *options, "--format=json", "-j2"]
            seconds, memory, output = process(command, codes=(0, 3))
            values = json.loads(output)["values"]
            errors = [each["error"] for each in values if each["value"] is not None]
            row(
                f"{side**2} qubits, {work}",
                f"{seconds:.1f} s, {memory:.2f} GB in the largest process; {len(values)} values, "
                f"{len(values) - len(errors)} withheld, {sum(e > 1e3 for e in errors)} over 1 kHz, "
                f"largest error {max(errors):.0f} Hz",
            )


def real_junctions(folder):
    """Whole processes: stiff junctions to 10 kHz, and arrays to 100 kHz."""
    base = REFERENCE[0].parent
    for path in (*sorted(base.glob("stiff/*.yaml")), *sorted(base.glob("*arrays/*.yaml"))):
        expected = [0, *(level.value for level in cqz.load(path).expect.levels)]
        seconds, energies, errors = timed_levels(path, len(expected))
        missed = np.abs(energies - expected)
        assert (missed <= errors + 1e3).all()
        row(
            f"{path.parent.name}/{path.stem}",
            f"{seconds:.1f} s, off by {missed.max():.3g} Hz, stated {errors.max():.3g} Hz",
        )
    (folder / "long.yaml").write_text(circuits.disordered_fluxonium(300))
    seconds, _, errors = timed_levels(folder / "long.yaml", 6)
    row("300 junctions and a resonator", f"{seconds:.1f} s, stated {errors.max():.3g} Hz")


def timed_levels(path, count):
    tol = "10kHz" if path.parent.name == "stiff" else "100kHz"
    command = [CQZ, "spectrum", path, f"--levels={count}", f"--tol={tol}", "--format=json"]
    seconds, _, output = process(command, 3, codes=(0, 3))
    levels = json.loads(output)["levels"]
    return seconds, *(np.array([each[key] for each in levels]) for key in ("energy_hz", "error_hz"))


def cubic_terms(_):
    command = [CQZ, "analyze", REFERENCE[0].parents[1] / "faults" / "rf_squid_line.yaml"]
    unbiased, biased, every = (
        process([*command, *options], 2)[0]
        for options in (["--modes=3", "-pf=0"], ["--modes=3"], [])
    )
    row(
        "500 biased cells",
        f"3 modes {biased:.1f} s, {biased / unbiased:.1f} x unbiased; all modes {every:.1f} s",
    )


SECTIONS = [
    start,
    grids,
    million,
    chip,
    whole_chips,
    real_chips,
    real_junctions,
    cubic_terms,
    lattice,
    williamson,
    transmons,
    lossy_transmons,
    lossy_lattice,
    response,
    coherence,
    passive_fits,
    critical_photons,
    stark_map,
    driven_chips,
    sweeps,
    spectra,
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for section in SECTIONS:
            if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
                section(Path(scratch))
