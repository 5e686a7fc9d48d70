"""The sections of `run` on loss."""

import json

import numpy as np

import cqz
from tests.benchmarks import circuits
from tests.benchmarks.timing import CQZ, best_time, process, row
from tests.circuits import coupler_lattice


def lossy_transmons(_):
    import qucat

    (qubits, coupling), leak = circuits.transmon_row(8), 1e8

    def theirs():
        parts = [qucat.C(k + 1, k + 2, coupling) for k in range(len(qubits) - 1)]
        for k, (LJ, C) in enumerate(qubits, start=1):
            parts += [qucat.J(0, k, LJ), qucat.C(0, k, C), qucat.R(0, k, leak)]
        with np.errstate(all="ignore"):
            return qucat.Network(parts).f_k_A_chi()

    text = circuits.transmon_row_netlist(len(qubits))
    text += "".join(f"  - R{k} q{k} 0 {leak}\n" for k in range(len(qubits)))
    ours, found = best_time(lambda: cqz.analyze(cqz.loads(text)), 50)
    peer, (frequencies, linewidths, _, _) = best_time(theirs, 1)
    np.testing.assert_allclose(found.frequencies, frequencies, rtol=1e-6)
    np.testing.assert_allclose(found.linewidths, linewidths, rtol=1e-4)
    row(
        "eight lossy transmons",
        f"{ours * 1e3:.2f} ms, {peer / ours:,.0f} x faster than QuCAT's {peer:.1f} s",
    )


def lossy_lattice(_):
    lossy, lossless = (cqz.loads(circuits.read_out_lattice(20, 25, each)) for each in (True, False))
    ours, found = best_time(lambda: cqz.analyze(lossy), 3)
    without, shorted = best_time(lambda: cqz.analyze(lossless), 3)
    np.testing.assert_allclose(found.frequencies, shorted.frequencies, rtol=1e-4)
    assert (found.linewidths > 0).all()
    row(
        "500 qubits with lossy resonators",
        f"{ours:.2f} s, {ours / without:.1f} x the lossless {without:.2f} s",
    )


def response(_):
    import skrf
    from skrf.circuit import Circuit

    # A qubit and its resonator behind a filter that has an input and an output.
    parts = [
        *[("C", "q", "0", 75e-15), ("L", "q", "0", 11e-9), ("C", "q", "r", 5e-15)],
        *[("C", "r", "0", 400e-15), ("L", "r", "0", 1.2e-9), ("C", "r", "f", 3e-15)],
        *[("C", "f", "0", 340e-15), ("L", "f", "0", 1.1e-9)],
        *[("C", "f", "in", 10e-15), ("C", "f", "out", 90e-15)],
    ]
    f = np.linspace(4e9, 8e9, 10_000)

    def theirs():
        band = skrf.Frequency.from_f(f, unit="Hz")
        medium = skrf.media.DefinedGammaZ0(band, z0=50)
        nodes = {name: [(Circuit.Port(band, name, z0=50), 0)] for name in ("in", "out")}
        nodes["0"] = [(Circuit.Ground(band, "ground"), 0)]
        for k, (kind, *ends, value) in enumerate(parts):
            part = (medium.capacitor if kind == "C" else medium.inductor)(value, name=f"{kind}{k}")
            for side, node in enumerate(ends):
                nodes.setdefault(node, []).append((part, side))
        return Circuit(list(nodes.values())).s_external

    lines = [f"{kind}{k} {a} {b} {value}" for k, (kind, a, b, value) in enumerate(parts)]
    text = circuits.netlist([*lines, "Rin in 0 50", "Rout out 0 50"])
    ours, found = best_time(lambda: cqz.response(cqz.loads(text), f))
    peer, expected = best_time(theirs)
    np.testing.assert_allclose(found.S, expected, atol=1e-7)
    row(
        "a response of 10,000 points",
        f"{ours * 1e3:.0f} ms, {peer / ours:.1f} x faster than scikit-rf's {peer:.2f} s",
    )


def coherence(folder):
    path = folder / "read_out.yaml"
    lines = [
        f"  - Ck{i}_{j} r{i}_{j} o{i}_{j} 8fF\n  - R{i}_{j} o{i}_{j} 0 50\n"
        for i, j in np.ndindex(10, 10)
    ]
    noise = "noise: {Q_cap: 2e6, x_qp: 1e-7, A_cc: 1e-7}\n"
    path.write_text(coupler_lattice(10, 10, readout=True) + "".join(lines) + noise)
    command = [CQZ, "coherence", path, "--format", "json"]
    seconds, memory, output = process(command, codes=(0, 3))
    errors = {
        mode["label"]: max(mode["T1_relative_error"], mode["T2_relative_error"])
        for mode in json.loads(output)["modes"]
    }
    assert sum(label.startswith("Jq") and error <= 0.01 for label, error in errors.items()) == 100
    loose = {label: round(error, 3) for label, error in errors.items() if error > 0.01}
    row("coherence of 100 qubits", f"{seconds:.1f} s, {memory:.2f} GB; beyond 1%: {loose}")
