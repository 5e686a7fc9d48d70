"""Flux sweeps and a fit, beside scqubits and SQcircuit at the smallest cutoffs that suffice.

cqz runs its command in this process, from reading the netlist to the text of its CSV. A peer builds
its model once, and then only sets the flux and diagonalises.
"""

import csv
import io
from functools import partial

import numpy as np
import scqubits
import SQcircuit
from click.testing import CliRunner
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

import cqz
from cqz.circuit.constants import EC_TIMES_C
from cqz.cli import main
from cqz.quantum.hamiltonian.quantize import _recent
from tests.benchmarks.peer_spectra import with_zeta
from tests.benchmarks.timing import best_time, row
from tests.cli.running import ROOT
from tests.fitting.fluxonium import NAMES, experiment

POINTS = 200
#: A peer's cutoffs are tuned on every so many points, and the slow ones are timed on those.
EVERY = 10
#: The coupler's capacitance matrix in femtofarads, in the order X1, X2, coupler.
COUPLER = np.array([[79.15, -0.15, -4], [-0.15, 79.15, -4], [-4, -4, 78]])


def timed(call, repeats):
    """With the better of one BLAS thread and all."""
    with threadpool_limits(1):
        alone, result = best_time(call, repeats)
    return min(alone, best_time(call, repeats)[0]), result


def command(name, *arguments):
    path = str(ROOT / "netlists" / f"{name}.yaml")
    # A command starts with no circuit's variables at hand.
    _recent.cache_clear()
    done = CliRunner().invoke(main, ["sweep", path, *arguments, "--format=csv"])
    assert done.exit_code == 0, done.output
    return done.stdout


def fluxonium(cutoff, fluxes, energies=(8.9, 2.5, 0.5), count=6):
    qubit, found = scqubits.Fluxonium(*energies, flux=0, cutoff=cutoff), []
    for qubit.flux in fluxes:
        found.append(qubit.eigenvals(count))
    return 1e9 * (np.array(found) - np.array(found)[:, :1])


def zero_pi(setting, fluxes):
    grid, found = scqubits.Grid1d(-17, 17, setting[0]), []
    values = {"EJ": 5, "EL": 0.13, "ECJ": 10, "EC": 0.15, "ng": 0, "flux": 0}
    qubit = scqubits.ZeroPi(grid=grid, ncut=setting[1], **values)
    for qubit.flux in fluxes:
        found.append(with_zeta(qubit.eigenvals(4), 6))
    return 1e9 * (np.array(found) - np.array(found)[:, :1])


def zz_among(levels):
    levels = 1e9 * (levels - levels[0])
    shifts = levels[3:] - levels[1] - levels[2]
    return shifts[np.abs(shifts).argmin()]


def scqubits_zz(setting, fluxes):
    EC, (ncut, kept) = np.linalg.inv(COUPLER) * EC_TIMES_C * 1e6, setting
    qubits = [scqubits.Transmon(EJ, EC[k, k], 0, ncut, kept) for k, EJ in enumerate((13, 14, 30))]
    space, found = scqubits.HilbertSpace(qubits), []
    for a, b in ((0, 1), (0, 2), (1, 2)):
        space.add_interaction(g=8 * EC[a, b], op1=qubits[a].n_operator, op2=qubits[b].n_operator)
    for flux in fluxes:
        qubits[2].EJ = 30 * np.cos(np.pi * flux)
        found.append(zz_among(space.eigenvals(7)))
    return np.array(found)


def sqcircuit_zz(cutoff, fluxes):
    loop, C, J = SQcircuit.Loop(), partial(SQcircuit.Capacitor, unit="fF"), SQcircuit.Junction
    branches = {(0, 1): [C(75), J(13)], (0, 2): [C(75), J(14)], (1, 2): [C(0.15)]}
    branches |= {(0, 3): [C(70), J(15, loops=[loop]), J(15, loops=[loop])]}
    model, found = SQcircuit.Circuit(branches | {(1, 3): [C(4)], (2, 3): [C(4)]}), []
    model.set_trunc_nums([cutoff] * 3)
    for flux in fluxes:
        loop.set_flux(flux)
        found.append(zz_among(model.diag(7)[0]))
    return np.array(found)


def peer_time(solver, settings, fluxes, expected, tolerance):
    """In seconds for all the fluxes, and the setting."""
    for setting in settings:
        if np.abs(solver(setting, fluxes[::EVERY]) - expected[::EVERY]).max() < tolerance:
            return EVERY * timed(partial(solver, setting, fluxes[::EVERY]), 5)[0], setting
    return np.inf, None


def report(work, ours, peers):
    listed = ", ".join(f"{name} {s:.2f} s at {setting}" for name, (s, setting) in peers.items())
    row(work, f"{ours:.3f} s, {min(s for s, _ in peers.values()) / ours:.1f} x faster ({listed})")


def columns(text, names):
    return np.array([[float(r[name]) for name in names] for r in csv.DictReader(io.StringIO(text))])


def level_sweeps():
    fluxes, named = np.linspace(0, 0.5, POINTS), [f"--quantity=level({k})" for k in range(1, 6)]
    grids = [(n, q) for n in (60, 70, 80, 100, 150) for q in (6, 7, 8, 10)]
    for name, key, solver, settings in (
        ("fluxonium", "flux", fluxonium, range(30, 120, 5)),
        ("zero_pi", "J1.flux", zero_pi, grids),
    ):
        sweep = partial(command, name, f"{key}=0:0.5:{POINTS}")
        labelled, text = timed(partial(sweep, "--spectrum"), 10)
        levels = columns(text, ["energy_hz"]).reshape(POINTS, 6)
        bare, text = timed(partial(sweep, *named, "--tol=10kHz"), 10)
        np.testing.assert_allclose(
            columns(text, [n.partition("=")[2] for n in named]), levels[:, 1:], atol=1e4
        )
        peers = {"scqubits": peer_time(solver, settings, fluxes, levels, 1e4)}
        report(f"{name}, levels", bare, peers)
        report(f"{name}, with labels", labelled, peers)


def zz_sweep():
    fluxes, name = np.linspace(0, 0.2, POINTS), "zz(X1, X2)"
    sweep = partial(command, "tunable_coupler", f"flux=0:0.2:{POINTS}", "-q", name)
    ours, text = timed(sweep, 10)
    zz, sizes = columns(text, [name])[:, 0], [(n, k) for k in (4, 5, 6, 7) for n in (9, 11, 13)]
    peers = {
        "scqubits' HilbertSpace": peer_time(scqubits_zz, sizes, fluxes, zz, 1e3),
        "SQcircuit": peer_time(sqcircuit_zz, range(8, 16), fluxes, zz, 1e3),
    }
    report("the coupler's ZZ", ours, peers)
    for work, more in (("g", ("-q", "g(X1, X2)")), ("a Q", ("-p", "noise.Q_cap=3e6"))):
        seconds, text = timed(partial(sweep, *more), 10)
        np.testing.assert_allclose(columns(text, [name])[:, 0], zz, atol=1e3)
        row(f"the same with {work}", f"{seconds:.3f} s, {seconds / ours:.1f} x the plain sweep")


def fluxonium_fits():
    """The peer is told each point's transition, and cqz is not."""
    times = []
    for seed in range(5):
        truth, netlist, data, transitions = experiment(seed)
        fluxes = (data["bias"] - truth["offset"]) / truth["period"]
        uppers, true = [int(each[2]) for each in transitions], [truth[n] / 1e9 for n in NAMES[:3]]
        ours, found = timed(lambda n=netlist, d=data: cqz.fit(cqz.loads(n), NAMES[:3], data=d), 3)
        exact = fluxonium(150, fluxes[::EVERY], true, 4)
        cutoff = next(
            c
            for c in range(15, 150, 5)
            if np.abs(fluxonium(c, fluxes[::EVERY], true, 4) - exact).max() < 1e4
        )

        def misses(energies, cutoff=cutoff, fluxes=fluxes, uppers=uppers, data=data):
            return fluxonium(cutoff, fluxes, energies, 4)[range(POINTS), uppers] - data["frequency"]

        start = np.array(list(found.start.values())) / 1e9
        peer, theirs = timed(partial(least_squares, misses, start), 1)
        apart = np.abs(1e9 * theirs.x - list(found.params.values()))
        assert (apart < 0.3 * np.array(list(found.uncertainties.values()))).all()
        times.append((ours, peer))
    ours, peer = np.mean(times, axis=0)
    row("a fluxonium's fit", f"{ours:.2f} s, {peer / ours:.1f} x faster (scqubits {peer:.2f} s)")
