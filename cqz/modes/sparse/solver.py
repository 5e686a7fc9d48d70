"""The sparse path: some modes of a large circuit, with their Kerr terms, and nothing dense."""

import math

import numpy as np
from scipy.linalg import qr

from cqz.arrays import Array, Real
from cqz.assembly.dynamics import apply_mass
from cqz.assembly.rounding import rounding_notices
from cqz.errors import Notice, RefusalError, name_list
from cqz.modes.damped.lossless import lossless_approximation
from cqz.modes.damped.solver import some_damped_modes
from cqz.modes.dense.oscillators import LARGEST_RESIDUAL, ill_conditioned
from cqz.modes.kerr import cubic_cosines, cubic_kerr, quartic_kerr
from cqz.modes.linearise import Linearised
from cqz.modes.shapes import Shapes, localise, overlaps
from cqz.modes.solution import Solution, nearest_indices, some_shapes
from cqz.modes.sparse.nodal_equations import NodalPencil
from cqz.modes.sparse.node_basis import typical_omega
from cqz.modes.sparse.response import NodalResponse
from cqz.modes.sparse.spectrum_slicing import (
    LARGEST_CLUSTER,
    ModeCounter,
    Window,
    backward_error,
    solve_window,
)

#: Mode shapes hold an entry for each branch and mode; this many take about 2 GB in all.
MOST_SHAPE_ENTRIES = 40_000_000
#: Loss reorders modes, and overdamps some. This many more lossless ones are followed, by turns.
SPARE_MODES = (4, 16, 64)
#: The lossless modes hold at least this much of a damped one that they can be said to turn into.
RECOGNISED = 0.5


def sparse_solution(linear: Linearised, count: int, near: float | None) -> Solution:
    """With loss, the counting and the sums over all modes are done without the loss."""
    network = lossless_approximation(linear.network)
    values = np.array(network.values)
    stiffness = _stiffness(linear)
    pencil = NodalPencil(network, values, stiffness)
    count = min(count, pencil.total)
    if count * network.stored > MOST_SHAPE_ENTRIES:
        raise RefusalError(
            "too-large",
            f"{count:,} modes of {network.stored:,} elements would not fit in memory.",
            f"Ask for at most {MOST_SHAPE_ENTRIES // network.stored} with --modes, and use --near "
            "to reach the others.",
        )
    notices = rounding_notices(pencil.rounded)
    if count == 0:
        shapes = Shapes(network, np.empty(0), np.empty((network.stored, 0)), values, stiffness, 0.0)
        c, none = shapes.phase_coefficients(), np.empty(0)
        return Solution(shapes, c, np.empty((0, 0)), none, none, "sparse", notices, None, [])
    # An odd factor keeps clear of the median row's own resonance.
    counter = ModeCounter(pencil, typical_omega(*pencil.row_sizes) / math.e)
    if network is linear.network:
        shapes = _lossless_modes(counter, count, near, stiffness, notices)
    else:
        shapes = _damped_modes(linear, counter, count, near, notices)
    shapes = some_shapes(shapes, nearest_indices(shapes.frequencies, count, near))
    return _with_kerr_terms(linear, counter, shapes, notices)


def _lossless_modes(
    counter: ModeCounter, count: int, near: float | None, stiffness: Real, notices: list[Notice]
) -> Shapes:
    """At least those asked for."""
    windows = _windows(counter, count, near)
    if any(window.carried > max(LARGEST_CLUSTER, 2 * count) for window in windows):
        text = "More modes share one frequency than were solved for; these are some of them."
        notices[:] = dict.fromkeys(
            [
                *notices,
                Notice("large-degeneracy", f"{text} Their Kerr terms depend on that choice."),
            ]
        )
    values = np.array(counter.pencil.network.values)
    return _shapes(counter.pencil, windows, count, values, stiffness)


def _damped_modes(
    linear: Linearised, counter: ModeCounter, count: int, near: float | None, notices: list[Notice]
) -> Shapes:
    for spare in SPARE_MODES:
        asked = min(count + spare + count // 4, counter.pencil.total)
        lossless = _lossless_modes(counter, asked, near, linear.stiffness(), notices)
        shapes = some_damped_modes(linear, lossless)
        if len(shapes.frequencies) >= count or asked == counter.pencil.total:
            break
    kept = nearest_indices(shapes.frequencies, count, near)
    held = overlaps(lossless, some_shapes(shapes, kept)).sum(axis=0)
    if held.min(initial=1.0) < RECOGNISED or len(kept) < count:
        text = (
            "The loss changes these modes beyond recognition, so there may be others among them. "
            "Without --modes and --near, none is missed."
        )
        notices.append(Notice("modes-may-be-missed", text))
    return shapes


def _stiffness(linear: Linearised) -> Real:
    network, stiffness = linear.network, linear.stiffness()
    unstable = np.flatnonzero((stiffness <= 0) & ~network.is_inductive)
    if len(unstable):
        raise RefusalError(
            "negative-capacitance",
            f"the bias gives {name_list([network.names[b] for b in unstable])} a negative "
            "capacitance, with which the sparse solver cannot count modes.",
            "Leave out --modes and --near, or analyze a smaller part of the circuit.",
        )
    return stiffness


def _windows(counter: ModeCounter, count: int, near: float | None) -> list[Window]:
    if near is None:
        return counter.windows(0, count)
    total = counter.pencil.total
    omega = 2 * math.pi * near
    # Far outside the spectrum P would overflow, or lose its count to rounding.
    lowest, highest = counter.bracket(0, total)
    below = counter.below(min(max(omega, lowest), highest))
    windows = counter.windows(max(below - count, 0), min(below + count, total))
    # A window matters unless `count` modes are surely closer than any of its own.
    farthest = sorted((max(omega - w.low, w.high - omega), w.stop - w.first) for w in windows)
    enough = int(np.searchsorted(np.cumsum([size for _, size in farthest]), count))
    return [w for w in windows if max(w.low - omega, omega - w.high) <= farthest[enough][0]]


def _shapes(
    pencil: NodalPencil, windows: list[Window], count: int, values: Real, stiffness: Real
) -> Shapes:
    network = pencil.network
    omegas, efforts, residual = [], [], 0.0
    for window in windows:
        whole = window.carried <= max(LARGEST_CLUSTER, 2 * count)
        start = None if whole else _confined_start(pencil, window, count)
        omega, psi = solve_window(pencil, window, start)
        residual = max(residual, backward_error(pencil, omega, psi))
        if residual > LARGEST_RESIDUAL:
            raise ill_conditioned()
        x = pencil.efforts(psi, omega, values, stiffness)
        energies = stiffness @ (x.conj() * apply_mass(network, values, x)).real
        omegas.append(omega)
        efforts.append(x / np.sqrt(energies))
    frequencies = np.concatenate(omegas) / (2 * math.pi)
    shapes = Shapes(network, frequencies, np.hstack(efforts), values, stiffness, residual)
    localise(shapes)
    return shapes


def _confined_start(pencil: NodalPencil, window: Window, count: int) -> Array:
    """The cluster's response to forces at single nodes, which is as confined as it allows."""
    count = min(count, window.stop - window.first)
    solve = pencil.solver((window.low + window.high) / 2)
    root = np.sqrt(pencil.scale_at(window.low))[:, None]
    sample = root * solve(root * np.random.default_rng(0).standard_normal((pencil.size, count)))
    forces = np.zeros_like(sample)
    forces[qr(sample.T, mode="r", pivoting=True)[1][:count], range(count)] = 1
    return np.asarray(solve(root * forces))


def _with_kerr_terms(
    linear: Linearised, counter: ModeCounter, shapes: Shapes, notices: list[Notice]
) -> Solution:
    pencil, frequencies = counter.pencil, shapes.frequencies
    c = shapes.phase_amplitudes()
    leaders = np.array([group.leader for group in linear.network.parallel], dtype=np.intp)
    weights = np.abs(c[leaders]) ** 2
    cubic, quartic = linear.of_groups(3), linear.of_groups(4)
    chi = quartic_kerr(shapes.damping.residues[leaders] if shapes.damping else weights, quartic)
    variances, shifts = np.empty(0), np.zeros(len(frequencies))
    if len(leaders) and len(frequencies):
        masses = shapes.values / np.where(shapes.network.is_inductive, 1.0, shapes.stiffness)
        low, high = counter.bracket(0, pencil.total)
        response = NodalResponse(pencil, leaders, masses, low)
        variances = response.variances(weights.max(axis=1), low, high)
        shifts = (quartic * variances) @ weights / 2
        bent = cubic_cosines(cubic, quartic)
        if len(bent):
            response = NodalResponse(pencil, leaders[bent], masses, low)
            every = np.arange(len(frequencies))
            found, _ = cubic_kerr(frequencies, c[leaders[bent]], cubic[bent], response, every)
            chi, shifts = chi + found, shifts + found.sum(axis=1) / 2
            if len(frequencies) < pencil.total:
                text = "The dressed frequencies lack the cubic terms' shift from modes not listed."
                notices = [*notices, Notice("partial-dressing", text)]
    method = "sparse" if shapes.damping is None else "sparse-damped"
    return Solution(shapes, c, chi, shifts, variances, method, notices, None, [])
